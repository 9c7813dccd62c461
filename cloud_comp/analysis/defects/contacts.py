"""Where two grains touch: the area, the normal and the periods of their contact."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.core.arrays import Floats, Ints, group_indices, sums_by, unit
from cloud_comp.core.box import reduce_basis

PATCH = 12.0  # Å; a boundary counts as flat over this distance
FLAT = 0.85  # a boundary's area seen along its normal, over its whole area


@dataclass(frozen=True)
class Contact:
    area: float
    normal: Floats | None  # None if it is curved
    periods: Floats  # of its largest piece, if it is flat
    atoms: Ints


def find_contacts(
    system: System, atoms: Ints, label: Ints, density: float
) -> Iterator[tuple[tuple[int, int], Contact]]:
    """The vectors between neighbours that cross a surface add up to its area along its normal, however rough it is."""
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
    vector *= 6 / density / np.mean((neighbours.distance[first, :MAX_SHELL] ** 2).sum(axis=1))
    divisions = np.maximum(system.box.heights // PATCH, 1).astype(int)
    block = np.ravel_multi_index(
        tuple((system.box.fractional(system.positions[first]) * divisions).astype(int).T), divisions
    )
    patches, patch = np.unique(piece * divisions.prod() + block, return_inverse=True)
    areas = np.bincount(patches // divisions.prod(), np.linalg.norm(sums_by(patch, vector), axis=1))
    spans = sums_by(piece, vector)
    for key, rows in zip(pairs.tolist(), group_indices(pair, len(pairs)), strict=True):
        parts = np.unique(piece[rows])
        main = int(parts[areas[parts].argmax()])
        periods, area = reduce_basis(pieces.translations(main, system.box.matrix)), float(areas[parts].sum())
        span = np.sign(spans[parts] @ spans[main]) @ spans[parts]
        normal = unit(span) if np.linalg.norm(span) > FLAT * area else None
        if normal is None:
            periods = periods[:0]
        elif len(periods) == 2:
            face = np.cross(*periods)
            normal, area = unit(face), float(np.linalg.norm(face) * (pieces.rank[parts] == 2).sum())
        elif len(periods) == 1:
            normal = unit(normal - periods[0] * (normal @ periods[0]) / (periods[0] @ periods[0]))
        nearest = rows[slot[rows] < MIN_SHELL]
        yield divmod(key, n_grains), Contact(area, normal, periods, np.append(first[nearest], second[nearest]))
