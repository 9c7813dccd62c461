"""Test whether translations map atoms onto atoms.

An atom's partner is the atom at which it arrives, within a tolerance, when it is translated. The search for partners
depends on how the atoms are held:

- in a periodic system: `find_partners` and `matched_fraction`;
- in a finite cluster, on which thousands of vectors are tried: `index_grid` and `find_cluster_partners`;
- as a few points in a plane: `matched_fraction_in_plane`;
- in a cell of any size that repeats exactly: `remove_repeats`.
"""

import numpy as np
from numpy.typing import NDArray

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats, Ints, find_in
from cloud_comp.runtime.kernels import kernel

NO_PARTNER = -1
_VOXEL = 0.4  # Å; under half of any distance between two atoms
_HALF_DIAGONAL = 0.9  # voxels, from the middle of one to its corners
_SORTING_BIN = 0.3  # Å; too small to hold two atoms
_BIN_OFFSET = 0.2371  # bins; keeps special positions off their edges


def find_partners(
    system: System,
    points: Floats,
    vectors: Floats,
    *,
    among: Ints,
    tolerance: Floats | float,
    numbers: Ints | None = None,
) -> tuple[Ints, Floats]:
    """Translate every point by every vector, and find the atom at which it arrives.

    A partner is one of the ascending atoms `among` and lies within `tolerance` (Å). If the points' atomic `numbers` are
    given, it is also of the same element. Returns its row in `among` or `NO_PARTNER`, (n_vectors, n_points), and the
    vector from each translated point to the nearest atom, (n_vectors, n_points, 3).
    """
    shape = len(vectors), len(points)
    nearest, residual, distance = system.tree.nearest((points + vectors[:, None]).reshape(-1, 3))
    row, is_among = find_in(among, nearest.reshape(shape))
    is_partner = is_among & (distance.reshape(shape) < tolerance)
    if numbers is not None:
        is_partner &= system.numbers[among[row]] == numbers
    return np.where(is_partner, row, NO_PARTNER), residual.reshape((*shape, 3))


def matched_fraction(
    system: System, atoms: Ints, vectors: Floats, *, among: Ints, tolerance: float, either_way: bool = False
) -> Floats:
    """Return, for each vector, the fraction of `atoms` that it maps onto one of the atoms `among`, of any element.

    With `either_way` the opposite vector may do so instead, so that the rim of a finite face does not count against it.
    """
    tried = np.vstack([vectors, -vectors]) if either_way else vectors
    partner, _ = find_partners(system, system.positions[atoms], tried, among=among, tolerance=tolerance)
    is_matched = partner != NO_PARTNER
    if either_way:
        is_matched = is_matched[: len(vectors)] | is_matched[len(vectors) :]
    return is_matched.mean(axis=1)


def matched_fraction_in_plane(
    points: NDArray[np.complex128], vectors: NDArray[np.complex128], tolerance: float
) -> Floats:
    """Return, for each vector, the fraction of `points` that it or its opposite maps onto one of them.

    Both are given as x + iy. Every pair is compared, which is quickest for a few dozen points.
    """
    is_pair = np.abs(points[:, None] - points - vectors[:, None, None]) < tolerance
    return (is_pair.any(axis=1) | is_pair.any(axis=2)).mean(axis=1)


def index_grid(points: Floats, tolerance: Floats, radius: float) -> Ints:
    """Return a cubic grid about the origin that holds each point's index within `tolerance` of it, and -1 elsewhere.

    All points lie within `radius` of the origin.
    """
    reach = int(np.ceil(tolerance.max() / _VOXEL))
    half = int(radius / _VOXEL) + reach + 2
    strides = np.array([(2 * half + 1) ** 2, 2 * half + 1, 1])
    offsets = np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach
    lengths = np.linalg.norm(offsets, axis=1)
    centres = (np.rint(points / _VOXEL).astype(int) + half) @ strides
    grid, labels = np.full((2 * half + 1) ** 3, -1, np.int16), np.arange(len(points), dtype=np.int16)
    n_within = np.count_nonzero(lengths <= tolerance.max() / _VOXEL + _HALF_DIAGONAL)
    for offset in offsets[np.argsort(-lengths)][-n_within:] @ strides:
        grid[centres + offset] = labels  # nearer voxels are written last
    return grid.reshape((2 * half + 1,) * 3)


@kernel
def find_cluster_partners(
    vectors: Floats, sources: Floats, signs: Floats, tolerance: Floats, points: Floats, grid: Ints
) -> tuple[Ints, Floats]:
    """Translate each source by each vector times its own sign, and find the one of `points` at which it arrives.

    `grid` is the points' `index_grid`. Returns the partner or `NO_PARTNER`, and the distance to it, both
    (n_vectors, n_sources). `vectors` are refined in place by their mean residual.
    """
    partner, distance = np.empty((len(vectors), len(sources)), np.int64), np.zeros((len(vectors), len(sources)))
    half = len(grid) // 2
    for v in range(len(vectors)):
        for _ in range(2):
            n_matched, sx, sy, sz = 1e-9, 0.0, 0.0, 0.0
            for s in range(len(sources)):
                x = sources[s, 0] + signs[s] * vectors[v, 0]
                y = sources[s, 1] + signs[s] * vectors[v, 1]
                z = sources[s, 2] + signs[s] * vectors[v, 2]
                partner[v, s] = NO_PARTNER
                if max(abs(x), abs(y), abs(z)) >= half * _VOXEL:
                    continue
                p = grid[int(x / _VOXEL + half + 0.5), int(y / _VOXEL + half + 0.5), int(z / _VOXEL + half + 0.5)]
                x, y, z = points[p, 0] - x, points[p, 1] - y, points[p, 2] - z
                length = np.sqrt(x * x + y * y + z * z)
                if p >= 0 and length < tolerance[s]:
                    partner[v, s], distance[v, s] = p, length
                    n_matched, sx, sy, sz = n_matched + 1, sx + signs[s] * x, sy + signs[s] * y, sz + signs[s] * z
            vectors[v, 0] += sx / n_matched
            vectors[v, 1] += sy / n_matched
            vectors[v, 2] += sz / n_matched
    return partner, distance


def remove_repeats(cell: Floats, scaled: Floats, numbers: Ints, tolerance: float) -> tuple[Floats, Floats, Ints]:
    """Divide a cell along its axes for as long as the parts are copies of each other, within `tolerance` (Å).

    Takes and returns the cell, the fractional positions and the atomic numbers.
    """
    cell, scaled = cell.copy(), scaled % 1.0
    for axis in range(3):
        for n_parts in (2, 3, 5, 7, 11, 13, 17, 19, 23):
            while not (np.bincount(numbers) % n_parts).any():
                part, folded = cell.copy(), scaled.copy()
                part[axis] /= n_parts
                folded[:, axis] = folded[:, axis] * n_parts % 1.0
                if (kept := _one_of_each_copy(part, folded, numbers, n_parts, tolerance)) is None:
                    break
                cell, scaled, numbers = part, folded[kept], numbers[kept]
    return cell, scaled, numbers


def _one_of_each_copy(cell: Floats, scaled: Floats, numbers: Ints, n_copies: int, tolerance: float) -> Ints | None:
    """Return one atom for each position in the cell, or None unless each holds `n_copies` atoms of one element."""
    offsets = scaled - scaled[0]
    if np.count_nonzero(np.linalg.norm((offsets - np.rint(offsets)) @ cell, axis=1) < tolerance) != n_copies:
        return None
    # Sorted by bin, copies lie next to each other.
    bins = np.maximum(np.linalg.norm(cell, axis=1) // _SORTING_BIN, 1).astype(int)
    key = np.ravel_multi_index(((scaled * bins + _BIN_OFFSET).astype(int) % bins).T, bins)
    copies = np.argsort(key, kind="stable").reshape(-1, n_copies)
    offsets = scaled[copies] - scaled[copies[:, :1]]
    if np.abs((offsets - np.rint(offsets)) @ cell).max() > tolerance or np.ptp(numbers[copies], axis=1).any():
        return None
    return copies[:, 0]
