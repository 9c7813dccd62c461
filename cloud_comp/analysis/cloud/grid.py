"""The voxel grid over the working box."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.fft import next_fast_len

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.errors import InputError

CORNERS = np.array(list(product((-1, 1), repeat=3)))
_DEFAULT_MARGIN = 25.0  # Å; no Gaussian reaches so far


@dataclass(frozen=True)
class Grid:
    """A periodic grid of voxels, without the planes far from every atom, so that a nearly empty box costs no memory.

    Voxel (i, j, k) is centred on `box.origin + (planes[0][i], planes[1][j], planes[2][k]) @ steps`.
    """

    box: Box
    full_shape: tuple[int, int, int]  # with no plane left out
    planes: tuple[Ints, Ints, Ints]  # ascending, along each axis

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.planes[0]), len(self.planes[1]), len(self.planes[2])

    @property
    def steps(self) -> Floats:
        """The edge vectors (3, 3) of one voxel."""
        return self.box.matrix / np.array(self.full_shape)[:, None]

    @property
    def voxel_volume(self) -> float:
        return abs(float(np.linalg.det(self.steps)))

    @property
    def slack(self) -> float:
        """The greatest distance, in Å, from a voxel's centre to any point in it."""
        return float(np.linalg.norm(CORNERS @ self.steps, axis=1).max()) / 2

    def plane_weights(self, axis: int) -> Floats:
        """Return how many planes of the full grid each kept plane along `axis` stands for."""
        kept = self.planes[axis]
        return np.diff(kept, append=kept[0] + self.full_shape[axis]).astype(float)

    def coordinates(self, points: Floats) -> Floats:
        """Return the continuous voxel indices (m, 3) of Cartesian points near atoms."""
        full = self.box.fractional(points) * self.full_shape
        for axis, kept in enumerate(self.planes):
            if len(kept) < self.full_shape[axis]:
                full[:, axis] = np.searchsorted(kept, full[:, axis].astype(int)) + full[:, axis] % 1.0
        return full

    def points(self, coordinates: Floats | Ints) -> Floats:
        """Return the Cartesian positions (m, 3) of continuous voxel indices, which may lie outside the box."""
        full = np.array(coordinates, dtype=float)
        for axis, kept in enumerate(self.planes):
            if len(kept) < self.full_shape[axis]:
                cells, plane = np.divmod(np.floor(full[:, axis]).astype(int), len(kept))
                full[:, axis] = cells * self.full_shape[axis] + kept[plane] + full[:, axis] % 1.0
        return full @ self.steps + self.box.origin


def whole_grid(box: Box, spacing: float) -> Grid:
    """Return the coarsest grid that is no coarser than `spacing` Å, with no plane left out."""
    a, b, c = (int(np.ceil(length / spacing)) for length in np.linalg.norm(box.matrix, axis=1))
    return Grid(box, (a, b, c), (np.arange(a), np.arange(b), np.arange(c)))


def make_grid(box: Box, positions: Floats, spacing: float, max_voxels: int, margin: float = _DEFAULT_MARGIN) -> Grid:
    """Return a grid for Fourier transforms, no coarser than `spacing`, without planes over `margin` Å from all atoms.

    Raises `InputError` if it would have more than `max_voxels`.
    """
    lengths = np.linalg.norm(box.matrix, axis=1)
    a, b, c = (next_fast_len(max(2, int(np.ceil(length / spacing - 1e-6))), real=True) for length in lengths)
    scaled = box.fractional(positions)
    x, y, z = (
        _planes_near(scaled[:, axis], count, int(np.ceil(margin / box.heights[axis] * count)))
        for axis, count in enumerate((a, b, c))
    )
    if (voxels := len(x) * len(y) * len(z)) > max_voxels:
        raise InputError(
            f"This structure needs {voxels:,} voxels at a spacing of {spacing:.2f} Å, above the limit of "
            f"{max_voxels:,}; raise max_voxels if there is memory for it (about 20 bytes a voxel), or raise sigma."
        )
    return Grid(box, (a, b, c), (x, y, z))


def _planes_near(scaled: Floats, count: int, margin: int) -> Ints:
    """Return which of `count` planes along one axis lie within `margin` planes of a fractional coordinate.

    A few more are kept, to make their number a fast length for Fourier transforms.
    """
    occupied = np.unique((scaled * count).astype(np.int64))
    gaps = np.diff(occupied, append=occupied[0] + count)
    kept = np.minimum(gaps, 2 * margin + 1)
    if kept.sum() == count or (target := next_fast_len(int(kept.sum()), real=True)) >= count:
        return np.arange(count)
    widest = gaps.argmax()
    kept[widest] = min(gaps[widest], kept[widest] + target - kept.sum())
    runs = [
        np.r_[start : start + (keep + 1) // 2, start + gap - keep // 2 : start + gap]
        for start, gap, keep in zip(occupied, gaps, kept, strict=True)
    ]
    return np.sort(np.concatenate(runs) % count)
