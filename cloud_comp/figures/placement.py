"""Where to draw each atom, so that nothing is cut in two by the cell boundary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.partition import Body, find_bodies
from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.core.box import Box, open_directions
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.parameters import Parameters
from cloud_comp.report.exports import Report, structure_of

MARGIN = 4.0  # Å around the atoms along a non-periodic axis: room for the cloud's tail
OVERHANG = 1.2  # Å that atoms may stand outside the cell, so that a warm layer on a cell face stays together
LEAST_WIDTH = 8.0  # Å; about three rows of atoms, the fewest that read as a crystal
VACUUM_GAP = 5.0  # Å between planes of atoms; a cell is not repeated across more
MOST_TILED_ATOMS = 2000
MOST_WALKED = 20_000  # atoms; a larger structure is made whole without a second search for its neighbours

Piece = tuple[Ints, Bools, Floats]  # a body's atoms, the axes along which it repeats, and its fractional positions


@dataclass(frozen=True)
class Placement:
    positions: Floats  # (n_atoms, 3), periodic images of the input's
    cell: Box  # the input's periodic vectors, moved to hold the atoms; other axes just enclose them
    repeats: tuple[int, ...] = (1, 1, 1)  # cells along each axis; `positions` holds one whole cell after another
    shifts: Floats = field(default_factory=lambda: np.zeros((1, 3)))  # (n_cells, 3), from `cell` to each

    @property
    def originals(self) -> Ints:
        """The input's atom behind each position."""
        return np.arange(len(self.positions)) % (len(self.positions) // len(self.shifts))

    @property
    def without_images(self) -> "Placement":
        return Placement(self.positions[: len(self.positions) // len(self.shifts)] - self.shifts[0], self.cell)

    @property
    def edges(self) -> Floats:
        """The cell's twelve edges, (12, 2, 3)."""
        corners = np.array(list(product((0, 1), repeat=3)))
        pairs = [(corner, corner + step) for step in np.eye(3) for corner in corners if corner @ step == 0]
        return np.array(pairs) @ self.cell.matrix + self.cell.origin


def place_report(report: Report, middle: Floats | None = None) -> Placement:
    """An analysed structure, held together by the same contacts as in its analysis."""
    gap = report["model"]["parameters"].get("gap_threshold") or Parameters.gap_threshold
    return place(structure_of(report), report["labels"]["component"], gap, middle)


def place(
    structure: AtomicStructure,
    component: Sequence[int] | None = None,
    gap: float = Parameters.gap_threshold,
    middle: Floats | None = None,
) -> Placement:
    """With each atom's `component`, every material is whole as well as the structure.

    Along each axis on which everything repeats, the cell moves to have the point `middle` in its middle.
    """
    periodic, matrix = np.array(structure.pbc), _complete_cell(structure)
    inverse = np.linalg.inv(matrix)
    scaled = structure.positions @ inverse
    scaled[:, periodic] %= 1.0
    endless = np.zeros(scaled.shape, bool)  # the atom's body repeats along this axis
    groupings: list[Ints] = [np.zeros(len(scaled), int)]
    if component is not None and len(set(component)) > 1:
        groupings.append(np.unique(component, return_inverse=True)[1])
    pieces = _by_contacts if len(scaled) <= MOST_WALKED else _by_gaps
    for atoms, repeats, whole in pieces(structure, matrix, groupings, gap):
        endless[atoms] = repeats
        if not repeats.all():
            scaled[atoms] = whole + np.round(np.median(scaled[atoms] - whole, axis=0))

    heights, start, span = 1 / np.linalg.norm(inverse, axis=0), np.zeros(3), np.ones(3)
    for axis in range(3):
        along, wraps = scaled[:, axis], endless[:, axis]
        if periodic[axis]:
            moved = middle @ inverse[:, axis] - 0.5 if middle is not None and wraps.all() else 0.0
            start[axis], cut = np.add(_window(along - moved, wraps, OVERHANG / heights[axis]), moved)
            along[wraps] -= np.floor(along[wraps] - cut)
        else:
            start[axis], span[axis] = along.min() - MARGIN, np.ptp(along) + 2 * MARGIN
    return Placement(scaled @ matrix, Box(matrix * span[:, None], start @ matrix, structure.pbc))


def _by_contacts(structure: AtomicStructure, matrix: Floats, groupings: list[Ints], gap: float) -> Iterator[Piece]:
    system = prepare(structure, gap)
    for groups in groupings:
        for body in find_bodies(system, groups):
            yield body.atoms, _repeats_along(body, matrix), body.positions @ np.linalg.inv(matrix)


def _by_gaps(structure: AtomicStructure, matrix: Floats, groupings: list[Ints], gap: float) -> Iterator[Piece]:
    """A body ends where a whole plane of the cell is clear of it. One with no such plane is drawn wrapped."""
    inverse, periodic = np.linalg.inv(matrix), np.array(structure.pbc)
    for groups in groupings:
        for atoms in group_indices(groups, int(groups.max()) + 1):
            scaled = structure.positions[atoms] @ inverse
            widths, clear = _widest_gaps(scaled % 1.0)
            repeats = periodic & (widths / np.linalg.norm(inverse, axis=0) < gap)
            yield atoms, repeats, scaled - periodic * np.floor(scaled - clear)


def _widest_gaps(scaled: Floats) -> tuple[Floats, Floats]:
    """Along each axis, the width and the middle of the widest stretch without atoms. All are fractional."""
    levels = np.sort(scaled, axis=0)
    gaps = np.diff(levels, axis=0, append=levels[:1] + 1)
    widest = gaps.argmax(axis=0), np.arange(3)
    return gaps[widest], levels[widest] + gaps[widest] / 2


def tiled(placement: Placement) -> Placement:
    """A small cell among enough of its periodic images to look like a crystal. A larger one stays as it is."""
    cell = placement.cell
    gaps = _widest_gaps(cell.fractional(placement.positions))[0] * cell.heights
    wanted = np.ceil(LEAST_WIDTH / np.linalg.norm(cell.matrix, axis=1)).astype(int)
    repeats = np.where((gaps < VACUUM_GAP) & cell.periodic, wanted, 1)
    if repeats.prod() == 1 or repeats.prod() * len(placement.positions) > MOST_TILED_ATOMS:
        return placement
    shifts = (
        np.array(list(np.ndindex(tuple(repeats)))) - (repeats - 1) // 2
    ) @ cell.matrix  # the cell is in the middle
    positions = (placement.positions + shifts[:, None]).reshape(-1, 3)
    return replace(placement, positions=positions, repeats=tuple(repeats.tolist()), shifts=shifts)


def _complete_cell(structure: AtomicStructure) -> Floats:
    """The periodic vectors, and unit vectors at right angles to them for the other axes."""
    periodic, matrix = np.array(structure.pbc), np.eye(3)
    if structure.lattice is not None and periodic.any():
        matrix[periodic] = structure.lattice[periodic]
        if np.abs(matrix[periodic] @ matrix[~periodic].T).max(initial=0) > 1e-6:
            matrix[~periodic] = open_directions(matrix[periodic], structure.positions)
    return matrix


def _repeats_along(body: Body, matrix: Floats) -> Bools:
    if body.dimensionality == 0:
        return np.zeros(3, bool)
    return np.linalg.norm(matrix - matrix @ np.linalg.pinv(body.periods) @ body.periods, axis=1) < 1e-3


def _window(along: Floats, wraps: Bools, slack: float) -> tuple[float, float]:
    """Where the cell starts on one axis, and where bodies that repeat along it are cut. All are fractional."""
    bounded = along[~wraps]
    if len(bounded) and (bounded.min() < -slack or bounded.max() > 1 + slack):
        start = float(bounded.min() + bounded.max() - 1) / 2
        return start, start
    below = along[wraps] % 1.0 - 1
    levels = np.sort(np.concatenate([[-slack, 0.0], below[below > -slack]]))
    widest = int(np.diff(levels).argmax())
    return 0.0, float(levels[widest] + levels[widest + 1]) / 2
