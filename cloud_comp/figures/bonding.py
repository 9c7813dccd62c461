"""The bonds and the coordination polyhedra among atoms as they are drawn."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.coordination import bonds_around
from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import ELECTRONEGATIVITY, HYDROGEN
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.figures.placement import Placement

FLAT = 0.2  # Å; corners that spread less than this out of a plane enclose nothing


@dataclass(frozen=True)
class DrawnBonds:
    pairs: Ints  # (n_bonds, 2), those that do not leave the drawn cell
    centres: Ints  # (n_polyhedra,)
    starts: Ints  # (n_polyhedra + 1,) where the corners of each begin
    corners: Floats  # (n_corners, 3); they may lie outside the cell, so that every polyhedron is whole


def find_drawn_bonds(placement: Placement, numbers: Ints, vacancies: Iterable[tuple[Floats, str | None]]) -> DrawnBonds:
    """`numbers` has an entry for each of the placement's positions.

    A polyhedron follows Crystal Toolkit's rule: four bonds or more, all of them to more electronegative atoms.
    """
    positions, cell = placement.positions, placement.cell
    system = prepare(AtomicStructure(numbers, positions, cell.matrix * np.c_[list(placement.repeats)], cell.periodic))
    first, slot = np.nonzero(bonds_around(system, vacancies))
    second, arms = system.neighbours.index[first, slot], system.neighbours.vector[first, slot]
    direct = (first < second) & (np.abs(positions[second] - positions[first] - arms).max(axis=1) < 0.05)

    pull = ELECTRONEGATIVITY[numbers]
    counts = np.bincount(first, minlength=len(numbers))
    is_centre = (counts > 3) & (numbers != HYDROGEN)
    is_centre[first[pull[second] <= pull[first]]] = False
    for count in np.unique(counts[is_centre]):
        alike = is_centre & (counts == count)
        around = arms[alike[first]].reshape(-1, count, 3)
        thinnest = np.linalg.svd(around - around.mean(axis=1, keepdims=True), compute_uv=False)[:, -1]
        is_centre[alike] = thinnest > FLAT * np.sqrt(count)
    starts, corners = np.cumsum([0, *counts[is_centre]]), (positions[first] + arms)[is_centre[first]]
    return DrawnBonds(np.column_stack([first, second])[direct], np.flatnonzero(is_centre), starts, corners)
