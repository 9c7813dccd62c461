"""Which elements take the same kind of site, as their bonds tell."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.elements import SYMBOLS
from cloud_comp.geometry.system import System

ALIKE_BONDS = 0.3  # two elements are bonded alike if their bonded neighbours differ less than this
_SAMPLED_ATOMS = 1000  # of each element


def some_of_each(system: System, atoms: Ints) -> list[Ints]:
    """A bounded sample of the atoms of each element, by ascending atomic number."""
    numbers, rng = system.numbers[atoms], np.random.default_rng(0)
    return [rng.permutation(atoms[numbers == number])[:_SAMPLED_ATOMS] for number in np.unique(numbers)]


@dataclass(frozen=True)
class Bonding:
    """Between each two elements, by ascending atomic number."""

    unlike: Floats  # share of bonds that lead to other elements, or are missing
    misfit: Floats  # relative difference in mean bond length

    def stands_in_for(self, element: int, hosts: Ints) -> int | None:
        """The one of `hosts` whose sites `element` takes; None for an interstitial."""
        hosts = hosts[self.unlike[element, hosts] <= ALIKE_BONDS]
        return int(hosts[(self.unlike + self.misfit)[element, hosts].argmin()]) if len(hosts) else None


def compare_bonding(system: System, samples: list[Ints]) -> Bonding:
    neighbours = system.neighbours
    bonds, lengths = np.zeros((len(samples), len(SYMBOLS))), np.zeros(len(samples))
    for element, atoms in enumerate(samples):
        bonded = neighbours.bonded[atoms]
        bonds[element] = np.bincount(system.numbers[neighbours.index[atoms][bonded]], minlength=len(SYMBOLS)) / len(
            atoms
        )
        lengths[element] = neighbours.distance[atoms][bonded].sum() / max(bonded.sum(), 1)
    unlike = np.abs(bonds[:, None] - bonds).sum(axis=2) / np.maximum((bonds[:, None] + bonds).sum(axis=2), 1e-9)
    return Bonding(unlike, 2 * np.abs(lengths[:, None] - lengths) / np.maximum(lengths[:, None] + lengths, 1e-9))
