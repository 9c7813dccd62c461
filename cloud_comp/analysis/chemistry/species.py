"""Groups molecules into species, each with its composition, conventional formula and common name."""

import csv
from collections import Counter
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding, hydrogen_partners
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, find_in, group_indices
from cloud_comp.core.elements import HYDROGEN, NUMBERS, SYMBOLS
from cloud_comp.core.formulas import count_formula

_NITROGEN = NUMBERS["N"]


@dataclass(frozen=True)
class MolecularSpecies:
    """One kind of molecule, molecular ion or lone atom."""

    formula: str  # as chemists write it: CH3NH3
    name: str | None
    counts: tuple[tuple[int, int], ...]  # (atomic number, number of atoms) of each element
    is_ion: bool  # it could not be neutral with all its electrons paired

    @property
    def size(self) -> int:
        return sum(count for _, count in self.counts)


def classify_groups(system: System, atoms: Ints, group: Ints) -> tuple[list[MolecularSpecies], Ints]:
    """Return the distinct species among groups of atoms, and each atom's index into that list.

    `atoms` is ascending, and `group` labels each with its molecule or side group. Two groups are of one species if they
    have the same heavy atoms, each with the same number of hydrogens.
    """
    if not len(atoms):
        return [], np.zeros(0, int)
    neighbours, numbers = system.neighbours, system.numbers[atoms]
    bonded = neighbours.bonded[atoms]
    hydrogens = np.zeros(len(atoms), int)
    if (is_hydrogen := numbers == HYDROGEN).any():
        rows_of_partners, inside = find_in(atoms, hydrogen_partners(system)[atoms[is_hydrogen]])
        hydrogens = np.bincount(rows_of_partners[inside], minlength=len(atoms)) * ~is_hydrogen
    group = np.unique(group, return_inverse=True)[1]
    # A hash: groups of one species have the same sum of these random codes.
    codes = np.random.default_rng(0).integers(1, 2**30, (len(SYMBOLS), bonded.shape[1] + 1))[numbers, hydrogens]
    _, examples, species_of = np.unique(np.bincount(group, codes), return_index=True, return_inverse=True)
    members = group_indices(np.where(examples[species_of[group]] == group, species_of[group], -1), len(examples))
    onium = (numbers == _NITROGEN) & (bonded.sum(axis=1) == 4) & (hydrogens > 0)
    molecular_species = [identify_species(numbers[rows], hydrogens[rows], bool(onium[rows].any())) for rows in members]
    return molecular_species, species_of[group]


def classify_molecules(system: System, bonding: Bonding, atoms: Ints) -> tuple[list[MolecularSpecies], Ints]:
    """Return the species of the molecules of `atoms`, as `classify_groups` does. A lone atom is its own species."""
    return classify_groups(system, atoms, np.where(bonding.molecule[atoms] >= 0, bonding.molecule[atoms], -1 - atoms))


def group_formula(number: int, hydrogens: int) -> str:
    """Return the formula of an atom with its hydrogens, such as CH3, from its atomic number and their count."""
    return SYMBOLS[number] + {0: "", 1: "H"}.get(hydrogens, f"H{hydrogens}")


def identify_species(numbers: Ints, hydrogens: Ints, is_onium: bool) -> MolecularSpecies:
    """Return the species of one molecule, from each atom's atomic number and count of bonded hydrogens.

    `is_onium` says that it has a protonated, four-coordinated nitrogen, as ammonium does.
    """
    heavy = numbers != HYDROGEN
    parts = map(group_formula, numbers[heavy], hydrogens[heavy])
    known = _listed_molecules().get(" ".join(sorted(parts))) if hydrogens.sum() == (~heavy).sum() else None
    formula, name = known or (count_formula(numbers), None)
    counts = tuple(sorted(Counter(numbers.tolist()).items()))
    return MolecularSpecies(formula, name, counts, is_onium or bool(numbers.sum() % 2))


@cache
def _listed_molecules() -> dict[str, tuple[str, str | None]]:
    """Return the formula and name of each listed molecule, keyed by its sorted groups, such as "CH3 OH"."""
    rows = csv.DictReader(files("cloud_comp.core").joinpath("data/molecules.csv").read_text().splitlines())
    return {" ".join(sorted(row["heavy_atoms"].split())): (row["formula"], row["name"] or None) for row in rows}
