"""The materials of one name, with the bonds of their atoms, as each test of a problem sees them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.validation.draft import Atoms
from cloud_comp.core.arrays import Bools, Floats, Ints, random_sample
from cloud_comp.core.elements import IS_METAL, SYMBOLS
from cloud_comp.result import Material, Problem, ProblemKind

N_SHELL = 18  # neighbours, which hold the ligands of the largest cation
MAX_SAMPLE = 2000  # atoms that stand for a whole material


@dataclass(frozen=True)
class Shells:
    """Some atoms and their nearest neighbours. Arrays are (m, N_SHELL) unless they say otherwise."""

    atoms: Ints  # (m,)
    numbers: Ints  # (m,)
    partners: Ints  # the neighbours' atomic numbers
    index: Ints
    distance: Floats
    bonded: Bools

    @classmethod
    def of(cls, atoms: Atoms, chosen: Ints) -> "Shells":
        numbers, neighbours = atoms.system.numbers, atoms.system.neighbours
        index, distance = neighbours.index[chosen, :N_SHELL], neighbours.distance[chosen, :N_SHELL]
        return cls(chosen, numbers[chosen], numbers[index], index, distance, neighbours.bonded[chosen, :N_SHELL])

    def look_up(self, table: np.ndarray) -> np.ndarray:
        """Return the entry for each atom and neighbour, from a table by their atomic numbers."""
        return table[self.numbers[:, None], self.partners]


@dataclass(frozen=True)
class Substance:
    """All the materials of one name, which are judged together."""

    materials: Sequence[Material]  # the largest first
    atoms: Atoms

    @property
    def name(self) -> str:
        return self.materials[0].formula

    @cached_property
    def host(self) -> Ints:
        """Its atoms that are no guests, ascending."""
        return np.sort(np.concatenate([self.atoms.host(each) for each in self.materials]))

    @cached_property
    def numbers(self) -> Ints:
        return self.atoms.system.numbers[self.host]

    @cached_property
    def elements(self) -> list[int]:
        return np.flatnonzero(np.bincount(self.numbers)).tolist()

    @cached_property
    def has_metal(self) -> bool:
        return bool(IS_METAL[self.elements].any())

    @cached_property
    def sample(self) -> Shells:
        """Some atoms of each element, with their neighbours."""
        most = MAX_SAMPLE // len(self.elements)
        chosen = [random_sample(self.host[self.numbers == number], most) for number in self.elements]
        return Shells.of(self.atoms, np.concatenate(chosen))

    @cached_property
    def defect_atoms(self) -> Ints:
        """The atoms of its reported point defects, and those around its vacancies."""
        return np.array([atom for each in self.materials for part in each.point_defects for atom in part.atoms], int)


def substances_of(materials: Sequence[Material], atoms: Atoms) -> list[Substance]:
    """Group the materials by name. One that has only guests is left out."""
    groups = defaultdict(list)
    for material in sorted(materials, key=lambda material: -material.n_atoms):
        groups[material.name].append(material)
    return [substance for group in groups.values() if len((substance := Substance(group, atoms)).host)]


def problem(kind: ProblemKind, sentence: str, atoms: Ints, *, is_error: bool) -> Problem:
    return Problem(kind, "error" if is_error else "warning", sentence, tuple(np.unique(atoms).tolist()))


def pair_name(first: int, second: int) -> str:
    return f"{SYMBOLS[first]}-{SYMBOLS[second]}"


def place_of(atoms: Atoms, atom: int) -> str:
    """Write an atom's position as it was given: "(1.4, 0.0, 2.7)"."""
    return "({:.1f}, {:.1f}, {:.1f})".format(*atoms.structure.positions[atom].round(1) + 0.0)


def against_usual(length: float, usual: float) -> str:
    """Write a length beside the usual one: "2.04 Å, 13% under the usual 2.35 Å"."""
    side = "under" if length < usual else "over"
    return f"{length:.2f} Å, {abs(length / usual - 1):.0%} {side} the usual {usual:.2f} Å"
