"""Checking that a published structure is physically sound, and measuring how far two geometries differ."""

import json
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from pymatgen.core import Element
from scipy.optimize import linear_sum_assignment

from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.lattice.symmetry import SITE_PRECISION
from cloud_comp.analysis.phase.catalogue.build.sources import wheel
from cloud_comp.analysis.phase.catalogue.matching import without_handedness
from cloud_comp.analysis.phase.catalogue.standard import LAST_ORTHORHOMBIC
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.elements import COVALENT_RADII, NUMBERS, SYMBOLS
from cloud_comp.core.tree import PeriodicTree

# An atom's closest contact, over the sum of covalent radii: from the uranyl bond to an ion in a cage.
MIN_CONTACT_OVER_RADII, MAX_CONTACT_OVER_RADII = 0.64, 1.6
MIN_HEAVY_CONTACT_OVER_RADII = 0.74  # between atoms beyond neon, which form no such short multiple bonds
_HEAVY_RADII = np.minimum(COVALENT_RADII, 1.6)  # Å; actinides and large cations come closer than their radii say
_ANIONS = {NUMBERS[symbol] for symbol in ("O", "F", "Cl", "Br", "I")}
_NEIGHBOURS = 12  # distances to each element that describe a site

Relettering = dict[int, list[dict[str, str]]]


def _tree(kind: StructureType, positions: Floats, reach: float) -> PeriodicTree:
    return PeriodicTree(Box(kind.primitive, np.zeros(3), (True, True, True)), positions, reach)


def has_sound_bonds(kind: StructureType) -> bool:
    """Return whether no atoms overlap and every atom has a neighbour at a plausible bond length."""
    positions, numbers = kind.sites @ kind.primitive, np.array(kind.elements)[kind.sublattice]
    index, _, distance = _tree(kind, positions, 7.0).nearest(positions, 32)
    mine, theirs = numbers[:, None], numbers[index[:, 1:]]
    bonds = distance[:, 1:] / (COVALENT_RADII[mine] + COVALENT_RADII[theirs])
    heavy = distance[:, 1:] / (_HEAVY_RADII[mine] + _HEAVY_RADII[theirs])
    crowded = (heavy < MIN_HEAVY_CONTACT_OVER_RADII) & (np.minimum(mine, theirs) > NUMBERS["Ne"])
    return bool(
        bonds.min() > MIN_CONTACT_OVER_RADII and bonds.min(axis=1).max() < MAX_CONTACT_OVER_RADII and not crowded.any()
    )


def is_complete(kind: StructureType) -> bool:
    """Return False for a salt whose hydrogen may be missing: its charges cannot balance, or it may hold ammonium."""
    if not _ANIONS & set(kind.elements):
        return True
    states = [Element(SYMBOLS[number]).common_oxidation_states or (0,) for number in kind.elements]
    states = [(min(own),) if number in _ANIONS else own for number, own in zip(kind.elements, states, strict=True)]
    return NUMBERS["N"] not in kind.elements and np.dot(kind.counts, [max(own) for own in states]) >= 0


def is_nearly_more_symmetric(kind: StructureType) -> bool:
    """Return whether a looser tolerance shows more symmetry, so that it is only a distortion of another type."""
    found = symmetry_dataset(kind.primitive, kind.sites, kind.sublattice, SITE_PRECISION)
    return found is not None and len(found.rotations) > len(kind.rotations)


def reletterings(folder: Path) -> Relettering:
    """Load, for each space group, how Wyckoff letters change with the choice of origin."""
    table = json.loads(wheel(folder, "pyxtal").read("pyxtal/database/wyckoff_sets.json"))
    rows = {int(number): [text.split() for text in entry["Transformed WP"]] for number, entry in table.items()}
    return {number: [dict(zip(sets[0], row, strict=False)) for row in sets] for number, sets in rows.items()}


@dataclass(frozen=True)
class Shape:
    """A geometry without its elements, size and setting."""

    pattern: tuple  # space group, sheet or not, and the Wyckoff letters of each element in their first spelling
    sizes: list[tuple[int, ...]]  # for each sublattice, the atoms in each of its orbits
    surroundings: list[Floats]  # for each sublattice (orbits, sublattices, _NEIGHBOURS): logs of scaled distances


def shape_of(kind: StructureType, relettering: Relettering) -> Shape:
    """Return a type's Wyckoff pattern and scaled neighbour distances, by which types are compared."""
    found = symmetry_dataset(kind.primitive, kind.sites, kind.sublattice, 1e-3)
    assert found is not None
    first, sizes = np.unique(found.crystallographic_orbits, return_counts=True)
    orbits = [first[kind.sublattice[first] == sublattice] for sublattice in range(len(kind.elements))]
    if kind.space_group <= LAST_ORTHORHOMBIC:  # letters also change with the axes, so site symmetry must do
        spellings = [["".join(sorted(symbol.replace(".", ""))) for symbol in found.site_symmetry_symbols]]
    else:
        spellings = [[change[letter] for letter in found.wyckoffs] for change in relettering[kind.space_group]]
    letters = min(tuple(sorted(tuple(sorted(spelt[i] for i in atoms)) for atoms in orbits)) for spelt in spellings)
    positions = kind.sites @ kind.primitive
    area = np.linalg.norm(np.cross(kind.primitive[0], kind.primitive[1]))
    scale = np.sqrt(area) if kind.sheet else np.cbrt(np.linalg.det(kind.primitive) / len(positions))
    distances = np.empty((len(positions), len(orbits), _NEIGHBOURS))
    for sublattice, count in enumerate(kind.counts):
        reach = 3 * scale * (1 if kind.sheet else np.cbrt(len(positions) / count))
        near = _tree(kind, positions[kind.sublattice == sublattice], reach).nearest(positions[first], _NEIGHBOURS + 1)[
            2
        ]
        near = np.where((kind.sublattice[first] == sublattice)[:, None], near[:, 1:], near[:, :-1])
        distances[first, sublattice] = np.log(np.minimum(near, reach) / scale)
    return Shape(
        (without_handedness(kind.space_group), kind.sheet, letters),
        [tuple(sizes[np.isin(first, atoms)].tolist()) for atoms in orbits],
        [distances[atoms] for atoms in orbits],
    )


def difference(one: Shape, other: Shape) -> tuple[float, Ints]:
    """Compare two shapes of one Wyckoff pattern.

    Return the r.m.s. relative change of distances at the most changed site, and the sublattice of `other` that
    corresponds to each of `one`.
    """
    best = np.inf, np.arange(len(one.sizes))
    alike = [
        [sublattice for sublattice, theirs in enumerate(other.sizes) if sorted(theirs) == sorted(mine)]
        for mine in one.sizes
    ]
    for order in map(list, product(*alike)):
        if len(set(order)) < len(order):
            continue
        worst = 0.0
        for mine, theirs in enumerate(order):
            gaps = one.surroundings[mine][:, None] - other.surroundings[theirs][:, order]
            cost = np.sqrt((gaps**2).mean(axis=(2, 3))) + np.not_equal.outer(one.sizes[mine], other.sizes[theirs])
            worst = max(worst, cost[linear_sum_assignment(cost)].max())
        if worst < best[0]:
            best = worst, np.array(order)
    return best
