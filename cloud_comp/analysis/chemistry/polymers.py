"""Names common polymers from the bonds between their groups, such as CH-CH3."""

import csv
from collections import Counter
from functools import cache
from importlib.resources import files

import numpy as np

from cloud_comp.analysis.chemistry.species import group_formula
from cloud_comp.analysis.geometry.neighbours import N_NEIGHBOURS
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, find_in
from cloud_comp.core.elements import HYDROGEN

MAX_ODD_BOND_FRACTION = 0.06  # that differ from the repeat unit's; the ends of the shortest polyethylene make 0.05


def polymer_name(system: System, atoms: Ints) -> str | None:
    """Return the name of the listed polymer whose whole chains are `atoms`; None for any other, or for a blend.

    A copolymer has no name either.
    """
    found = _count_bonds(system, atoms)
    for name, fractions in _listed_polymers().items():
        shared = sum(min(fraction * found.total(), found[bond]) for bond, fraction in fractions.items())
        if shared > (1 - MAX_ODD_BOND_FRACTION) * found.total():
            return name
    return None


def _count_bonds(system: System, atoms: Ints) -> Counter[str]:
    """Count the bonds between the heavy atoms of `atoms` by the groups that they join, such as "CH-CH3"."""
    numbers, neighbours = system.numbers.astype(int), system.neighbours
    atoms = atoms[numbers[atoms] != HYDROGEN]
    bonded, (rows, within) = neighbours.bonded[atoms], find_in(atoms, neighbours.index[atoms])
    hydrogens = (bonded & (numbers[neighbours.index[atoms]] == HYDROGEN)).sum(axis=1)
    codes, group = np.unique(numbers[atoms] * N_NEIGHBOURS + hydrogens, return_inverse=True)
    formulas = [group_formula(code // N_NEIGHBOURS, code % N_NEIGHBOURS) for code in codes.tolist()]
    row, slot = np.nonzero(bonded & within)
    found = Counter[str]()
    for pair, count in enumerate(np.bincount(group[row] * len(formulas) + group[rows[row, slot]]).tolist()):
        found["-".join(sorted(formulas[end] for end in divmod(pair, len(formulas))))] += count
    return found


@cache
def _listed_polymers() -> dict[str, dict[str, float]]:
    """Return, for each listed polymer, the fraction of its repeat unit's bonds that is of each kind."""
    known = {}
    for row in csv.DictReader(files("cloud_comp.core").joinpath("data/polymers.csv").read_text().splitlines()):
        terms = (term.rpartition("*") for term in row["bonds_in_a_repeat"].split())
        counts = {bond: int(count or 1) for count, _, bond in terms}
        known[row["name"]] = {bond: count / sum(counts.values()) for bond, count in counts.items()}
    return known
