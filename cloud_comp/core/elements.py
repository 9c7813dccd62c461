"""Properties of the elements, as arrays indexed by atomic number."""

import csv
from importlib.resources import files

import numpy as np

_ROWS = list(csv.DictReader(files("cloud_comp.core").joinpath("data/elements.csv").read_text().splitlines()))

SYMBOLS: list[str] = [row["symbol"] for row in _ROWS]
NUMBERS: dict[str, int] = {symbol: number for number, symbol in enumerate(SYMBOLS) if number}
HYDROGEN, CARBON, OXYGEN = NUMBERS["H"], NUMBERS["C"], NUMBERS["O"]
NOBLE_GASES = [NUMBERS[symbol] for symbol in ("He", "Ne", "Ar", "Kr", "Xe", "Rn")]
MASSES = np.array([float(row["mass"]) for row in _ROWS])
COVALENT_RADII = np.array([float(row["covalent_radius"]) for row in _ROWS])  # Å, Cordero et al. 2008
ELECTRONEGATIVITY = np.array([float(row["electronegativity"]) for row in _ROWS])  # Pauling; 0 where undefined
IS_METAL = np.array([row["metal"] == "1" for row in _ROWS])
# The usual oxidation states, after Greenwood and Earnshaw's Chemistry of the Elements (1997); 0 where there is none.
CATION_CHARGES = np.array([(int(row["lowest_cation"]), int(row["highest_cation"])) for row in _ROWS])
ANION_CHARGES = np.array([int(row["anion"]) for row in _ROWS])  # without the sign
# From pymatgen's tables, as data/NOTICE says; 0 or empty where there is none.
CATION_COUNTS = [
    {int(state): int(count) for state, count in (each.split(":") for each in row["cation_counts"].split())}
    for row in _ROWS
]  # how often each state occurs in known crystals
METALLIC_RADII = np.array([float(row["metallic_radius"]) for row in _ROWS])  # Å, with twelve neighbours
VALENCE_RADII = np.array([float(row["valence_radius"]) for row in _ROWS])  # Å; O'Keeffe and Brese's r
VALENCE_ELECTRONEGATIVITY = np.array([float(row["valence_electronegativity"]) for row in _ROWS])  # their c
N_SPECIES = 160  # the elements, and after them room for the molecular species that occupy sites
MIN_IONIC_DIFFERENCE = 1.0  # Pauling units: a metal and a non-metal this far apart never share sites
MIN_POLAR_DIFFERENCE = 0.5  # Pauling units: of two elements this far apart, one is the anion
# By species. A molecule on a site counts as a large cation.
SPECIES_ELECTRONEGATIVITY = np.pad(ELECTRONEGATIVITY, (0, N_SPECIES - len(IS_METAL)), constant_values=0.8)
SPECIES_IS_METAL = np.pad(IS_METAL, (0, N_SPECIES - len(IS_METAL)), constant_values=True)
IS_CATION_ANION_PAIR = (SPECIES_IS_METAL[:, None] != SPECIES_IS_METAL) & (
    np.abs(SPECIES_ELECTRONEGATIVITY[:, None] - SPECIES_ELECTRONEGATIVITY) > MIN_IONIC_DIFFERENCE
)  # (N_SPECIES, N_SPECIES)
HYDROGEN_ISOTOPES = {"D": 2.014, "T": 3.016}  # u


def symbol_number(symbol: str) -> int:
    """Return the atomic number of a bare symbol in any letter case, or 0 if it is no element."""
    return 1 if symbol.upper() in HYDROGEN_ISOTOPES else NUMBERS.get(symbol.capitalize(), 0)
