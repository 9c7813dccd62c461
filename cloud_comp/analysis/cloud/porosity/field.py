"""The clearance (distance to the nearest sphere's surface) on a periodic grid, and the spheres' Voronoi network."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.cloud.grid import Grid
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

MAX_EXACT_CLEARANCE = 1.0  # Å; measured from every atom. Further out, grid points try their neighbours' spheres
_MAX_SAME_CENTRE_SQUARED = 0.01  # Å²; centres closer than this are one atom seen from two grid points
_MIN_SWEEP_GAIN = 0.02  # Å; a smaller gain is below the grid's accuracy, and calls for no further sweep
_FIRST_STRIDE = 0.32  # of a face's edge; with its halves it reaches a little past the rim
_MAX_FACE_GAIN = 1.5  # in `Grid.slack`; no point of the three faces at a cube's corner is much clearer than the corner


@dataclass(frozen=True)
class ClearanceField:
    """The distance from each grid point to the nearest sphere's surface, and which sphere that is."""

    grid: Grid  # with every plane
    clearance: Floats  # one value a grid point
    sphere: Floats  # (*shape, 4) the vector to the nearest sphere's centre, and its radius


@dataclass(frozen=True)
class VoronoiNetwork:
    """The Voronoi edges of the spheres, as steps between the cubes of the grid, which are its nodes."""

    first: Ints
    second: Ints
    shift: Ints  # (n_edges, 3) cells between the two
    clearance: Floats  # radius of the largest ball that takes the step

    def where(self, mask: Bools) -> "VoronoiNetwork":
        """Return the network with only the edges in `mask`."""
        return VoronoiNetwork(self.first[mask], self.second[mask], self.shift[mask], self.clearance[mask])


def inside_spheres(grid: Grid, centres: Floats, radii: Floats) -> Bools:
    """Return a mask of the grid points that lie inside any sphere."""
    return _clearance_near_spheres(grid, centres, radii, 0.0, np.empty((0, 0, 0, 4), np.float32)) < np.inf


def clearance_field(grid: Grid, centres: Floats, radii: Floats) -> ClearanceField:
    """Compute the clearance at every grid point, among spheres at Cartesian `centres`."""
    sphere = np.full((*grid.shape, 4), np.nan, np.float32)
    clearance = _clearance_near_spheres(grid, centres, radii, MAX_EXACT_CLEARANCE, sphere)
    far = np.flatnonzero(np.isinf(clearance))
    while _propagate_spheres(far, grid.steps, clearance, sphere):
        far = far[::-1].copy()
    return ClearanceField(grid, clearance, sphere)


def voronoi_network(field: ClearanceField, min_clearance: float) -> VoronoiNetwork:
    """Return the Voronoi edges whose clearance is over `min_clearance` Å.

    An edge crosses each face of a grid cube whose corners are nearest to three or more different spheres.
    """
    shape, steps = field.grid.shape, field.grid.steps
    widths = np.zeros((3, *shape), np.float32)
    run_in_threads(
        _measure_faces,
        shape[0],
        steps,
        min_clearance,
        field.grid.slack,
        field.clearance,
        field.sphere,
        widths,
        grain=32,
    )
    axis, second = np.divmod(np.flatnonzero(widths), field.clearance.size)
    stride, length = np.array([shape[1] * shape[2], shape[2], 1])[axis], np.array(shape)[axis]
    wraps = second // stride % length == 0
    shift = np.zeros((len(axis), 3), np.int32)
    shift[np.flatnonzero(wraps), axis[wraps]] = 1
    return VoronoiNetwork(second + stride * (wraps * length - 1), second, shift, widths.reshape(3, -1)[axis, second])


def _clearance_near_spheres(grid: Grid, centres: Floats, radii: Floats, reach: float, sphere: Floats) -> Floats:
    """Return the clearance at the grid points within `reach` Å of a sphere, and infinity elsewhere.

    `sphere`, unless it is empty, receives each such point's nearest sphere.
    """
    clearance, inverse = np.full(grid.shape, np.inf, np.float32), np.linalg.inv(grid.steps)
    in_steps, per_length = (centres - grid.box.origin) @ inverse, np.linalg.norm(inverse, axis=0)
    _lower_clearance(in_steps, radii.astype(float), reach, grid.steps, per_length, clearance, sphere)
    return clearance


@kernel
def _lower_clearance(
    centres: Floats, radii: Floats, reach: float, steps: Floats, per_length: Floats, clearance: Floats, sphere: Floats
) -> None:
    """Lower `clearance` within `reach` of each sphere, whose centre is given in grid steps."""
    ni, nj, nk = clearance.shape
    for atom in range(len(radii)):
        limit = max(radii[atom] + reach, 0.0)
        u, v, w = centres[atom, 0], centres[atom, 1], centres[atom, 2]
        du, dv, dw = limit * per_length[0], limit * per_length[1], limit * per_length[2]
        for i in range(int(np.ceil(u - du)), int(np.floor(u + du)) + 1):
            for j in range(int(np.ceil(v - dv)), int(np.floor(v + dv)) + 1):
                a, b = i % ni, j % nj
                for k in range(int(np.ceil(w - dw)), int(np.floor(w + dw)) + 1):
                    x = (u - i) * steps[0, 0] + (v - j) * steps[1, 0] + (w - k) * steps[2, 0]
                    y = (u - i) * steps[0, 1] + (v - j) * steps[1, 1] + (w - k) * steps[2, 1]
                    z = (u - i) * steps[0, 2] + (v - j) * steps[1, 2] + (w - k) * steps[2, 2]
                    if x * x + y * y + z * z < limit * limit:
                        c = k if 0 <= k < nk else k % nk
                        gap = np.sqrt(x * x + y * y + z * z) - radii[atom]
                        if gap < clearance[a, b, c]:
                            clearance[a, b, c] = gap
                            if len(sphere):
                                sphere[a, b, c, 0], sphere[a, b, c, 1] = x, y
                                sphere[a, b, c, 2], sphere[a, b, c, 3] = z, radii[atom]


@kernel
def _propagate_spheres(points: Ints, steps: Floats, clearance: Floats, sphere: Floats) -> bool:
    """Let each of `points` try the spheres of its six neighbours, and return whether any came notably closer."""
    ni, nj, nk = clearance.shape
    changed = False
    for point in points:
        i, j, k = point // (nj * nk), point // nk % nj, point % nk
        for axis in range(3):
            for sign in range(-1, 2, 2):
                a = (i + sign) % ni if axis == 0 else i
                b = (j + sign) % nj if axis == 1 else j
                c = (k + sign) % nk if axis == 2 else k
                x = sphere[a, b, c, 0] + sign * steps[axis, 0]
                y = sphere[a, b, c, 1] + sign * steps[axis, 1]
                z = sphere[a, b, c, 2] + sign * steps[axis, 2]
                gap = np.sqrt(x * x + y * y + z * z) - sphere[a, b, c, 3]
                if gap < clearance[i, j, k]:
                    changed |= gap < clearance[i, j, k] - _MIN_SWEEP_GAIN
                    clearance[i, j, k] = gap
                    sphere[i, j, k, 0], sphere[i, j, k, 1] = x, y
                    sphere[i, j, k, 2], sphere[i, j, k, 3] = z, sphere[a, b, c, 3]
    return changed


@kernel
def _measure_faces(
    start: int,
    stop: int,
    steps: Floats,
    min_clearance: float,
    slack: float,
    clearance: Floats,
    sphere: Floats,
    widths: Floats,
) -> None:
    """Set `widths[axis, i, j, k]` to the clearance of the Voronoi edge, if any, through each face of the grid.

    That face lies between cube (i, j, k) and the cube before it along `axis`.
    """
    ni, nj, nk = clearance.shape
    near = np.empty((4, 4))
    for axis in range(3):
        p, q = (axis + 1) % 3, (axis + 2) % 3
        for i in range(start, stop):
            for j in range(nj):
                for k in range(nk):
                    if clearance[i, j, k] < min_clearance - _MAX_FACE_GAIN * slack:
                        continue
                    count, highest = 0, -np.inf
                    for corner in range(4):
                        s, t = corner // 2, corner % 2
                        a, b, c = (
                            i + s * (p == 0) + t * (q == 0),
                            j + s * (p == 1) + t * (q == 1),
                            k + s * (p == 2) + t * (q == 2),
                        )
                        a, b, c = a * (a < ni), b * (b < nj), c * (c < nk)
                        highest = max(highest, clearance[a, b, c])
                        for x in range(3):
                            near[count, x] = sphere[a, b, c, x] + (s - 0.5) * steps[p, x] + (t - 0.5) * steps[q, x]
                        near[count, 3] = sphere[a, b, c, 3]
                        is_new = True
                        for other in range(count):
                            apart = 0.0
                            for x in range(3):
                                apart += (near[count, x] - near[other, x]) ** 2
                            is_new &= apart > _MAX_SAME_CENTRE_SQUARED
                        count += is_new
                    if count >= 3 and highest > min_clearance - slack:
                        width = _max_face_clearance(near, count, steps, p, q)
                        widths[axis, i, j, k] = width if width > min_clearance else 0.0


@kernel
def _max_face_clearance(near: Floats, count: int, steps: Floats, p: int, q: int) -> float:
    """Return the highest clearance on the face spanned by axes p and q, by ever smaller steps from its middle.

    The first `count` rows of `near` are spheres: the vector to each from that middle, and its radius.
    """
    best, s, t, stride = -np.inf, 0.0, 0.0, _FIRST_STRIDE
    for _ in range(4):
        s0, t0 = s, t
        for trial in range(9):
            s1, t1 = s0 + (trial // 3 - 1) * stride, t0 + (trial % 3 - 1) * stride
            gap = np.inf
            for atom in range(count):
                squared = 0.0
                for x in range(3):
                    squared += (near[atom, x] - s1 * steps[p, x] - t1 * steps[q, x]) ** 2
                gap = min(gap, np.sqrt(squared) - near[atom, 3])
                if gap <= best:
                    break
            if gap > best:
                best, s, t = gap, s1, t1
        stride /= 2
    return best
