"""Find where two grains touch, and measure the area, the normal and the periods of their contact."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.core.arrays import Floats, Ints, group_indices, sums_by, unit
from cloud_comp.core.box import reduce_basis

FLAT_PATCH_WIDTH = 12.0  # Å; a boundary counts as flat over this distance
MIN_PROJECTED_AREA_FRACTION = 0.85  # of a flat boundary: its area seen along its normal, over its whole area


@dataclass(frozen=True)
class GrainContact:
    """The surface along which two grains touch."""

    area: float  # Å²
    normal: Floats | None  # None if it is curved
    periods: Floats  # (0 to 2, 3) translations under which its largest piece repeats; none if it is curved
    atoms: Ints  # on either side, with repeats


def find_contacts(
    system: System, atoms: Ints, label: Ints, density: float
) -> Iterator[tuple[tuple[int, int], GrainContact]]:
    """Yield each pair of grains that touch, with their contact.

    `label` is each atom's grain, or -1, and `density` is in atoms per Å³. The neighbour vectors that cross a surface
    add up to a multiple of its vector area, however rough it is, and so give both its area and its normal.
    """
    neighbours, n_grains = system.neighbours, int(label.max()) + 1
    around = label[neighbours.index[atoms, :MAX_SHELL]]
    row, slot = np.nonzero((around > label[atoms, None]) & (label[atoms, None] >= 0))
    if not len(row):
        return
    first = atoms[row]
    second, vector = neighbours.index[first, slot], neighbours.vector[first, slot].astype(float)
    pairs, pair = np.unique(label[first] * n_grains + label[second], return_inverse=True)
    nodes, ends = np.unique(pair * len(system) + np.stack([first, second]), return_inverse=True)
    shift = system.box.cells_in(system.positions[first] + vector - system.positions[second])
    start, end = ends.reshape(2, -1)
    pieces = connect(len(nodes), start, end, shift)
    piece = pieces.label[start].astype(np.int64)
    # Scale each crossing vector to the vector area that it stands for.
    vector *= 6 / density / np.mean((neighbours.distance[first, :MAX_SHELL] ** 2).sum(axis=1))
    divisions = np.maximum(system.box.heights // FLAT_PATCH_WIDTH, 1).astype(int)
    block = np.ravel_multi_index(
        tuple((system.box.fractional(system.positions[first]) * divisions).astype(int).T), divisions
    )
    patches, patch = np.unique(piece * divisions.prod() + block, return_inverse=True)
    areas = np.bincount(patches // divisions.prod(), np.linalg.norm(sums_by(patch, vector), axis=1))
    vector_areas = sums_by(piece, vector)
    for key, rows in zip(pairs.tolist(), group_indices(pair, len(pairs)), strict=True):
        parts = np.unique(piece[rows])
        largest = int(parts[areas[parts].argmax()])
        periods, area = reduce_basis(pieces.translations(largest, system.box.matrix)), float(areas[parts].sum())
        vector_area = np.sign(vector_areas[parts] @ vector_areas[largest]) @ vector_areas[parts]
        normal = unit(vector_area) if np.linalg.norm(vector_area) > MIN_PROJECTED_AREA_FRACTION * area else None
        if normal is None:
            periods = periods[:0]
        elif len(periods) == 2:
            face = np.cross(periods[0], periods[1])
            normal, area = unit(face), float(np.linalg.norm(face) * (pieces.rank[parts] == 2).sum())
        elif len(periods) == 1:
            normal = unit(normal - periods[0] * (normal @ periods[0]) / (periods[0] @ periods[0]))
        nearest = rows[slot[rows] < MIN_SHELL]
        yield divmod(key, n_grains), GrainContact(area, normal, periods, np.append(first[nearest], second[nearest]))
