"""Finds the ways in which one cell can be laid on another. A "map" is a (3, 3) matrix that multiplies row vectors."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cloud_comp.comparison.state import State
from cloud_comp.core.arrays import Bools, Floats, Ints, unit

MIN_VACUUM = 5.0  # Å without atoms, across which a cell's length says nothing about its matter
MAX_STRAIN = 0.2  # between cells whose atoms are matched by position
MAX_SUPERCELL_STRAIN = 0.06  # a small cell fits a large one in too many ways to allow more
MAX_MAPS = 96  # four times the rotations of a cube
MAX_VECTORS = 300  # of a lattice, that are tried as one edge of the other cell


@dataclass(frozen=True)
class Extent:
    """A structure's atoms in one piece, and the cell vectors along which they go on without end."""

    state: State
    positions: Floats  # (n_atoms, 3)
    repeats: Bools  # (3,) for each axis of its box

    @property
    def periods(self) -> Floats:
        return self.state.system.box.matrix[self.repeats]

    @property
    def rank(self) -> int:
        return int(self.repeats.sum())

    @property
    def measure(self) -> float:
        """The volume, area or length of its periods."""
        return float(np.sqrt(np.linalg.det(self.periods @ self.periods.T)))


def extents(before: State, after: State) -> tuple[Extent, Extent]:
    """Return both structures without their vacuum, or with it if only one has enough."""
    first, second = _without_vacuum(before), _without_vacuum(after)
    if first.rank != second.rank and sum(before.system.box.periodic) == sum(after.system.box.periodic):
        first, second = (
            Extent(each, each.system.positions, np.array(each.system.box.periodic)) for each in (before, after)
        )
    return first, second


def _without_vacuum(state: State) -> Extent:
    box, positions = state.system.box, state.system.positions.copy()
    scaled, repeats = box.fractional(positions), np.array(box.periodic)
    for axis in np.flatnonzero(repeats):
        levels = np.sort(scaled[:, axis])
        gaps = np.diff(levels, prepend=levels[-1] - 1)
        if gaps.max() * box.heights[axis] >= MIN_VACUUM:
            repeats[axis] = False
            positions[scaled[:, axis] < levels[gaps.argmax()]] += box.matrix[axis]
    return Extent(state, positions, repeats)


def stated_maps(before: Extent, after: Extent) -> list[Floats]:
    """Return the maps from `after` to `before` that the two cells give as they are written.

    The first leaves the vacuum unstrained; the second, if there is one, scales it too.
    """
    old, new = before.state.structure.lattice, after.state.structure.lattice
    if old is None or new is None or not np.array_equal(before.repeats, after.repeats):
        return [np.eye(3)] if before.rank == 0 or after.rank == 0 else []
    periodic = np.array(before.state.structure.pbc) & np.array(after.state.structure.pbc)
    if periodic.sum() == 2:
        old, new = _with_normal(old[periodic]), _with_normal(new[periodic])
    if min(np.linalg.matrix_rank(old), np.linalg.matrix_rank(new)) < 3:
        whole = np.eye(3) + np.linalg.pinv(new[periodic]) @ (old - new)[periodic]
    else:
        whole = np.linalg.solve(new, old)
    if after.rank == 3:
        return [whole]
    if after.rank == 2:
        rigid = np.linalg.solve(_with_normal(after.periods), _with_normal(after.periods @ whole))
    else:
        left, _, right = np.linalg.svd(whole)
        along = np.linalg.pinv(after.periods) @ after.periods
        rigid = along @ whole + (np.eye(3) - along) @ left @ right
    return [rigid, whole] if periodic.all() else [rigid]


def lattice_maps(before: Extent, after: Extent, *, supercell: bool = False) -> Floats:
    """Return the maps (n, 3, 3) that take the two or three periods of `after` to lattice vectors of `before`.

    The least strained come first. None is a reflection. With `supercell`, `after` may hold many cells of `before`.
    """
    old, new = before.periods, after.periods
    limit, lengths = MAX_SUPERCELL_STRAIN if supercell else MAX_STRAIN, np.linalg.norm(new, axis=1)
    chosen = np.zeros((1, 0, 3))
    for row, length in enumerate(lengths):
        reach = np.ceil((1 + limit) * length * np.linalg.norm(np.linalg.pinv(old), axis=0)).astype(int)
        vectors = _whole_points(-reach, reach) @ old
        errors = np.abs(np.linalg.norm(vectors, axis=1) / length - 1)
        nearest = np.argsort(errors, kind="stable")[:MAX_VECTORS]
        vectors = vectors[nearest[errors[nearest] <= limit]]
        cosines = np.einsum("crx,vx->cvr", unit(chosen), unit(vectors))
        skew = np.abs(cosines - unit(new[:row]) @ unit(new[row])).max(axis=2, initial=0)
        earlier, latest = np.nonzero(skew <= 2 * limit)
        best = np.argsort(skew[earlier, latest], kind="stable")[: MAX_MAPS * MAX_VECTORS // 10]
        chosen = np.concatenate([chosen[earlier[best]], vectors[latest[best], None]], axis=1)
    maps = np.linalg.inv(_with_normal(new)) @ _with_normal(chosen)
    n_cells = np.rint(np.abs(np.linalg.det(chosen @ np.linalg.pinv(old))))
    strain = np.abs(np.linalg.svd(maps, compute_uv=False) - 1).max(axis=1)
    fits = (np.linalg.det(maps) > 0) & (strain <= limit) & ((n_cells > 1) if supercell else (n_cells == 1))
    misfit = strain + np.abs(n_cells * len(before.state) / len(after.state) - 1)
    return maps[fits][np.argsort(misfit[fits].round(6), kind="stable")[:MAX_MAPS]]


def supercell_of(small: Extent, periods: Floats) -> State:
    """Return the supercell of `small` that has these `periods`, which are vectors of its lattice."""
    multiples = np.rint(periods @ np.linalg.pinv(small.periods))
    corners = np.array(list(product((0, 1), repeat=small.rank))) @ multiples
    points = _whole_points(corners.min(axis=0).astype(int), corners.max(axis=0).astype(int))
    inside = (np.floor(points @ np.linalg.inv(multiples) + 1e-9) == 0).all(axis=1)
    lattice = small.state.system.box.matrix.copy()
    lattice[small.repeats] = multiples @ small.periods
    return small.state.repeated((points[inside] @ small.periods)[:, None] + small.positions, lattice)


def _whole_points(low: Ints, high: Ints) -> Ints:
    """Return all points with whole coordinates from `low` to `high`, inclusive."""
    return np.indices((high - low + 1).tolist()).reshape(len(low), -1).T + low


def _with_normal(periods: Floats) -> Floats:
    """Return three vectors (..., 3, 3): the `periods`, and their unit normal if they are only two."""
    if periods.shape[-2] == 3:
        return periods
    return np.concatenate([periods, unit(np.cross(periods[..., 0, :], periods[..., 1, :]))[..., None, :]], axis=-2)
