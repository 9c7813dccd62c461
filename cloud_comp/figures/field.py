"""The density cloud of a report, at a resolution fit for drawing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d
from skimage.measure import marching_cubes

from cloud_comp.analysis.cloud.density import gaussian_density
from cloud_comp.analysis.cloud.grid import make_grid
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.errors import InputError
from cloud_comp.figures.palette import element_colours
from cloud_comp.figures.placement import Placement
from cloud_comp.parameters import Parameters
from cloud_comp.report.exports import Report
from cloud_comp.result import Axis

AXES = ("a", "b", "c")
MAX_ELEMENTS = 10  # the most abundant ones: more surfaces or curves cannot be told apart
LINE_WIDTH = 2.5  # Å; the Gaussian that gathers atoms onto a line: about a bond, so that no line slips between them
_PROFILE_STEP = 0.1  # Å
_MAX_PROFILE_POINTS = 2000


@dataclass(frozen=True)
class Mesh:
    vertices: Floats  # (n, 3)
    faces: Ints  # (m, 3)


def density(cell: Box, positions: Floats, sigma: float, voxels: int) -> Floats:
    """Gaussians on about `voxels` points at most. They widen where the grid is too coarse to carry `sigma`."""
    spacing = max(0.3 * sigma, (cell.volume / voxels) ** (1 / 3))
    grid = make_grid(cell, positions, spacing, Parameters.max_voxels, margin=cell.heights.max())  # keeps every plane
    return gaussian_density(grid, positions, max(sigma, spacing))


def isosurface(cell: Box, values: Floats, level: float) -> Mesh:
    """The surface where `values` equal `level`, closed at the cell's faces."""
    closed = np.pad(np.pad(values, (0, 1), mode="wrap"), 1)
    indices, faces, _, _ = marching_cubes(closed, level)
    scaled = np.clip((indices - 1) / values.shape, 0, 1)
    return Mesh(scaled @ cell.matrix + cell.origin, faces)


class DensityField:
    """A report's atoms, as the figures need them."""

    def __init__(self, report: Report, placement: Placement) -> None:
        self.report, self.placement, self.cell = report, placement, placement.cell
        self.sigma = Parameters.from_options({"sigma": report["model"]["parameters"].get("sigma")}).sigma
        self.symbols = np.array(report["labels"]["element"])
        self.component = np.array(report["labels"]["component"])
        self.colours = element_colours(report["labels"]["element"])

    def elements(self, only: str | None) -> list[str]:
        if only is None:
            return [symbol for symbol, _ in Counter(self.symbols.tolist()).most_common(MAX_ELEMENTS)]
        if not isinstance(only, str) or only not in self.colours:
            raise InputError(f"element must be one of {', '.join(self.colours)}, not {only!r}.")
        return [only]

    def density(self, atoms: Bools, voxels: int) -> Floats:
        return density(self.cell, self.placement.positions[atoms], self.sigma, voxels)

    def profiles(self, axis: Axis, groups: Sequence[Ints], through: Floats | None = None) -> tuple[Floats, Floats]:
        """Distances (n,) along `axis`, and each group's density (n_groups, n), blurred as the cloud is.

        The density is in atoms per Å, over whole planes; or in atoms per Å³, on the line `through` a point.
        """
        if isinstance(axis, str):
            index = axis_index(axis)
            length, mode = self.cell.heights[index], "wrap"
            distance = self.cell.fractional(self.placement.positions)[:, index] * length
        else:
            distance = self.placement.positions @ unit_direction(axis)
            distance += 3 * self.sigma - distance.min()
            length, mode = distance.max() + 3 * self.sigma, "constant"
        edges = np.linspace(0, length, min(int(length / _PROFILE_STEP) + 2, _MAX_PROFILE_POINTS))
        weights = np.ones(len(distance)) if through is None else self._nearness(axis, through)
        counts = np.array([np.histogram(distance[atoms], edges, weights=weights[atoms])[0] for atoms in groups])
        counts /= edges[1]
        return (edges[1:] + edges[:-1]) / 2, gaussian_filter1d(counts, self.sigma / edges[1], mode=mode)

    def _nearness(self, axis: Axis, point: Floats) -> Floats:
        """Each atom's weight, per Å², on the line along `axis` through `point`."""
        offsets, images = self.placement.positions - point, np.zeros((1, 3))
        if isinstance(axis, str):
            across = np.arange(3) != axis_index(axis)
            repeats = across & self.cell.periodic
            scaled = offsets @ np.linalg.inv(self.cell.matrix)
            offsets = (scaled - scaled.round() * repeats) * across @ self.cell.matrix
            reach = np.round(3 * LINE_WIDTH / self.cell.heights).astype(int) * repeats
            images = np.array(list(product(*(range(-n, n + 1) for n in reach)))) @ self.cell.matrix
        else:
            offsets -= np.outer(offsets @ unit_direction(axis), unit_direction(axis))
        weights = np.zeros(len(offsets))
        for image in images:
            weights += np.exp(-((offsets + image) ** 2).sum(axis=1) / (2 * LINE_WIDTH**2))
        return weights / (2 * np.pi * LINE_WIDTH**2)

    def axes_by_contrast(self) -> list[str]:
        """The cell axes, from the one along which the materials change least to the one where they change most."""
        largest = np.argsort(-np.bincount(self.component))[:MAX_ELEMENTS]
        groups = [np.flatnonzero(self.component == number) for number in largest]

        def contrast(axis: str) -> float:
            curves = self.profiles(axis, groups)[1]
            return round(float(curves.std(axis=1).sum() / curves.mean(axis=1).sum()), 2)

        return sorted(AXES, key=contrast)


def axis_index(axis: object) -> int:
    if not isinstance(axis, str) or axis not in AXES:
        raise InputError(f"axis must be a, b or c, not {axis!r}.")
    return AXES.index(axis)


def unit_direction(direction: Sequence[float]) -> Floats:
    try:
        vector = np.asarray(direction, dtype=float)
    except (TypeError, ValueError):
        vector = np.zeros(3)
    if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < np.inf:
        raise InputError(f"A direction must be three numbers that are not all zero, not {direction!r}.")
    return vector / np.linalg.norm(vector)
