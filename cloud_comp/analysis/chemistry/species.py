"""The sorts of molecule: what each is made of, how its formula is written, and what it is called."""

import csv
from collections import Counter
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding, hydrogen_holders
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, find_in, group_indices
from cloud_comp.core.elements import HYDROGEN, NUMBERS, SYMBOLS
from cloud_comp.core.formulas import count_formula

_NITROGEN = NUMBERS["N"]


@dataclass(frozen=True)
class MolecularSpecies:
    formula: str  # as chemists write it: CH3NH3
    name: str | None
    counts: tuple[tuple[int, int], ...]  # atomic number and atoms
    is_ion: bool  # it could not be neutral with all its electrons paired

    @property
    def size(self) -> int:
        return sum(count for _, count in self.counts)


def classify_groups(system: System, atoms: Ints, unit: Ints) -> tuple[list[MolecularSpecies], Ints]:
    """The sorts among the molecules, groups or lone atoms that `unit` makes of ascending `atoms`; and each atom's."""
    if not len(atoms):
        return [], np.zeros(0, int)
    neighbours, numbers = system.neighbours, system.numbers[atoms]
    bonded = neighbours.bonded[atoms]
    hydrogens = np.zeros(len(atoms), int)
    if (light := numbers == HYDROGEN).any():
        places, inside = find_in(atoms, hydrogen_holders(system)[atoms[light]])
        hydrogens = np.bincount(places[inside], minlength=len(atoms)) * ~light
    unit = np.unique(unit, return_inverse=True)[1]
    # Molecules with the same heavy atoms, each with as many hydrogens, have the same sum of these codes.
    codes = np.random.default_rng(0).integers(1, 2**30, (len(SYMBOLS), bonded.shape[1] + 1))[numbers, hydrogens]
    _, examples, sort = np.unique(np.bincount(unit, codes), return_index=True, return_inverse=True)
    members = group_indices(np.where(examples[sort[unit]] == unit, sort[unit], -1), len(examples))
    onium = (numbers == _NITROGEN) & (bonded.sum(axis=1) == 4) & (hydrogens > 0)
    molecular_species = [_describe(numbers[rows], hydrogens[rows], bool(onium[rows].any())) for rows in members]
    return molecular_species, sort[unit]


def classify_molecules(system: System, bonding: Bonding, atoms: Ints) -> tuple[list[MolecularSpecies], Ints]:
    """The same for whole molecules. An atom in none is one by itself."""
    return classify_groups(system, atoms, np.where(bonding.molecule[atoms] >= 0, bonding.molecule[atoms], -1 - atoms))


def group_text(number: int, hydrogens: int) -> str:
    """An atom with its hydrogens: CH3."""
    return SYMBOLS[number] + {0: "", 1: "H"}.get(hydrogens, f"H{hydrogens}")


def _describe(numbers: Ints, hydrogens: Ints, is_onium: bool) -> MolecularSpecies:
    heavy = numbers != HYDROGEN
    parts = map(group_text, numbers[heavy], hydrogens[heavy])
    known = _known().get(" ".join(sorted(parts))) if hydrogens.sum() == (~heavy).sum() else None
    formula, name = known or (count_formula(numbers), None)
    counts = tuple(sorted(Counter(numbers.tolist()).items()))
    return MolecularSpecies(formula, name, counts, is_onium or bool(numbers.sum() % 2))


@cache
def _known() -> dict[str, tuple[str, str | None]]:
    rows = csv.DictReader(files("cloud_comp.core").joinpath("data/molecules.csv").read_text().splitlines())
    return {" ".join(sorted(row["heavy_atoms"].split())): (row["formula"], row["name"] or None) for row in rows}
