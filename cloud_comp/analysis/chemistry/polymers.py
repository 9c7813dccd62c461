"""The common polymers, known by the bonds between their groups, such as CH-CH3."""

import csv
from collections import Counter
from functools import cache
from importlib.resources import files

import numpy as np

from cloud_comp.analysis.chemistry.species import group_text
from cloud_comp.analysis.geometry.neighbours import N_NEIGHBOURS
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, find_in
from cloud_comp.core.elements import HYDROGEN

ODD_BONDS = 0.06  # share that may differ from the repeat's: the two ends of the shortest polyethylene make 0.05


def polymer_name(system: System, atoms: Ints) -> str | None:
    """`atoms` are whole chains. A copolymer or a blend has no name."""
    found = _count_bonds(system, atoms)
    for name, shares in _known().items():
        shared = sum(min(share * found.total(), found[bond]) for bond, share in shares.items())
        if shared > (1 - ODD_BONDS) * found.total():
            return name
    return None


def _count_bonds(system: System, atoms: Ints) -> Counter[str]:
    numbers, neighbours = system.numbers.astype(int), system.neighbours
    atoms = atoms[numbers[atoms] != HYDROGEN]
    bonded, (places, within) = neighbours.bonded[atoms], find_in(atoms, neighbours.index[atoms])
    hydrogens = (bonded & (numbers[neighbours.index[atoms]] == HYDROGEN)).sum(axis=1)
    codes, group = np.unique(numbers[atoms] * N_NEIGHBOURS + hydrogens, return_inverse=True)
    texts = [group_text(*divmod(code, N_NEIGHBOURS)) for code in codes.tolist()]
    row, slot = np.nonzero(bonded & within)
    found = Counter[str]()
    for pair, count in enumerate(np.bincount(group[row] * len(texts) + group[places[row, slot]]).tolist()):
        found["-".join(sorted(texts[end] for end in divmod(pair, len(texts))))] += count
    return found


@cache
def _known() -> dict[str, dict[str, float]]:
    """Each polymer's share of each bond."""
    known = {}
    for row in csv.DictReader(files("cloud_comp.core").joinpath("data/polymers.csv").read_text().splitlines()):
        terms = (term.rpartition("*") for term in row["bonds_in_a_repeat"].split())
        counts = {bond: int(count or 1) for count, _, bond in terms}
        known[row["name"]] = {bond: count / sum(counts.values()) for bond, count in counts.items()}
    return known
