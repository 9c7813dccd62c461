"""The volume of each atom's Voronoi cell, cut from its neighbour list.

Qhull and freud's Voro++ tessellate the whole box. This cuts only the cells that are asked for, from neighbours that are
already known, and in under a third of freud's time for each.
"""

import numpy as np

from cloud_comp.core.arrays import Floats, Ints, subsample
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

MAX_CELL_RADIUS = 4.0  # Å to a cell's furthest corner, beyond which it reaches into vacuum; caesium's is at 3.4
UNBOUNDED_RATIO = 2.5  # times that radius; further neighbours do not close a cell that reaches so far
N_FAR_NEIGHBOURS = 160  # for the cells of open networks, which the shared neighbour list may not settle
_N_SPACING_ATOMS = 1000
_CHUNK_ATOMS = 20_000  # that are searched again at once
_MAX_FACE_CORNERS = 64
_SAME_PLANE = 1e-9
_UNSETTLED = -1.0


def voronoi_volumes(tree: PeriodicTree, positions: Floats, vectors: Floats, atoms: Ints) -> Floats:
    """Return the Voronoi volume in Å³ of each of `atoms`, or NaN where its cell reaches into vacuum.

    `tree` holds all the `positions`. `vectors` (n_atoms, k, 3) lead to each atom's neighbours, the nearest first.
    """
    spacing = float(np.median(np.linalg.norm(subsample(vectors[:, 0], _N_SPACING_ATOMS), axis=1)))
    max_radius = min(max(MAX_CELL_RADIUS, spacing), tree.reach / 2)
    volumes = _volumes(vectors, atoms, max_radius)
    unsettled = np.flatnonzero(volumes == _UNSETTLED)
    for start in range(0, len(unsettled), _CHUNK_ATOMS):
        rows = unsettled[start : start + _CHUNK_ATOMS]
        far = tree.around(positions[atoms[rows]], atoms[rows], N_FAR_NEIGHBOURS)[1]
        volumes[rows] = _volumes(far, np.arange(len(rows)), max_radius)
    return np.where(volumes == _UNSETTLED, np.nan, volumes)


def _volumes(vectors: Floats, rows: Ints, max_radius: float) -> Floats:
    volumes = np.empty(len(rows))
    run_in_threads(_fill_volumes, len(rows), vectors, rows.astype(np.int64), max_radius, volumes)
    return volumes


@kernel
def _fill_volumes(start: int, stop: int, vectors: Floats, rows: Ints, max_radius: float, volumes: Floats) -> None:
    """Fill `volumes` with the sum of the pyramids on each cell's faces, or NaN, or `_UNSETTLED` if neighbours run out.

    Every face shares a corner with another, so none belongs to a neighbour beyond twice the furthest corner so far.
    """
    k, corners = vectors.shape[1], np.empty((2, _MAX_FACE_CORNERS, 2))
    near = np.empty((k, 4))  # each neighbour's vector and distance
    for row in range(start, stop):
        count = 0
        for n in range(k):
            for axis in range(3):
                near[n, axis] = vectors[rows[row], n, axis]
            near[n, 3] = np.sqrt(near[n, 0] ** 2 + near[n, 1] ** 2 + near[n, 2] ** 2)
            if near[n, 3] == 0:  # the end of the list, or two atoms in one place
                break
            count += 1
        volume, radius, is_settled = 0.0, 0.0, count < k
        for n in range(count):
            if n and near[n, 3] > 2 * radius * (1 - 1e-5):
                is_settled = True
                break
            area, furthest = _cut_face(near, count, n, UNBOUNDED_RATIO * max_radius, corners)
            volume, radius = volume + area * near[n, 3] / 6, max(radius, furthest)
            if radius >= UNBOUNDED_RATIO * max_radius:
                is_settled = True
                break
        if not is_settled:
            volumes[row] = _UNSETTLED
        else:
            volumes[row] = volume if 0 < radius <= max_radius else np.nan


@kernel
def _cut_face(near: Floats, count: int, n: int, half_side: float, corners: Floats) -> tuple[float, float]:
    """Return the area of the face shared with neighbour `n`, and the distance to its furthest corner; zeros if none.

    It starts as a square in the bisecting plane, and the other neighbours' planes cut it down (Sutherland and Hodgman).
    """
    height = near[n, 3] / 2
    x, y, z = near[n, 0] / near[n, 3], near[n, 1] / near[n, 3], near[n, 2] / near[n, 3]
    ux, uy, uz = (y, -x, 0.0) if abs(z) < 0.7 else (0.0, z, -y)
    norm = np.sqrt(ux * ux + uy * uy + uz * uz)
    ux, uy, uz = ux / norm, uy / norm, uz / norm
    vx, vy, vz = y * uz - z * uy, z * ux - x * uz, x * uy - y * ux
    side, size, squared = 0, 4, height**2 + 2 * half_side**2
    for c in range(4):
        corners[0, c, 0], corners[0, c, 1] = half_side * (1 - 2 * (0 < c < 3)), half_side * (1 - 2 * (c > 1))
    for m in range(count):
        if near[m, 3] ** 2 > 4 * squared:
            break
        a = near[m, 0] * ux + near[m, 1] * uy + near[m, 2] * uz
        b = near[m, 0] * vx + near[m, 1] * vy + near[m, 2] * vz
        limit = near[m, 3] ** 2 / 2 - height * (near[m, 0] * x + near[m, 1] * y + near[m, 2] * z)
        if abs(a) + abs(b) + abs(limit) < _SAME_PLANE:  # its own, or that of a second atom in the same place
            if m < n:
                return 0.0, 0.0
            continue
        p, q, kept, widest = corners[side, size - 1, 0], corners[side, size - 1, 1], 0, 0.0
        before = a * p + b * q - limit
        for c in range(min(size, _MAX_FACE_CORNERS // 2)):
            r, s = corners[side, c, 0], corners[side, c, 1]
            now = a * r + b * s - limit
            if (before > 0) != (now > 0):
                share = before / (before - now)
                p, q = p + share * (r - p), q + share * (s - q)
                corners[1 - side, kept, 0], corners[1 - side, kept, 1] = p, q
                kept, widest = kept + 1, max(widest, p * p + q * q)
            if now <= 0:
                corners[1 - side, kept, 0], corners[1 - side, kept, 1] = r, s
                kept, widest = kept + 1, max(widest, r * r + s * s)
            p, q, before = r, s, now
        side, size, squared = 1 - side, kept, height**2 + widest
        if size < 3:
            return 0.0, 0.0
    area = 0.0
    for c in range(size):
        following = (c + 1) % size
        area += corners[side, c, 0] * corners[side, following, 1] - corners[side, c, 1] * corners[side, following, 0]
    return abs(area) / 2, np.sqrt(squared)
