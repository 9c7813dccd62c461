"""Divide space among the materials by nearest atom, and measure their volumes and contact areas."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.cloud.areas import at_ends, boundary_edges, edge_areas
from cloud_comp.analysis.cloud.density import Cloud
from cloud_comp.analysis.cloud.grid import Grid, make_grid
from cloud_comp.analysis.cloud.vacuum import Vacuum
from cloud_comp.analysis.cloud.voxels import offsets_within, sum_by_label, volumes_and_centroids, wrap_tables
from cloud_comp.analysis.geometry.connectivity import borders_other_label
from cloud_comp.analysis.geometry.partition import Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

_CLAIM_RADIUS = 2.0  # sigmas round each atom near a border
_MAX_RUN_VOXELS = 64  # in a row, that are given to one atom's material together
_MAX_VOXELS_SUMMED = 150_000  # a larger grid is coarsened before densities are summed over it
_UNCLAIMED = -2  # the label of a voxel of material that has no component yet; vacuum is -1


@dataclass(frozen=True)
class Territories:
    """The measures of each material's territory: the voxels outside the vacuum that are nearest to its atoms."""

    volumes: Floats  # (n_materials,)
    centroids: Floats  # (n_materials, 3)
    contact_areas: dict[tuple[int, int], float]  # by (lower id, higher id)
    density_integrals: dict[int, Floats]  # by atomic number: (n_materials,) in atoms


def draw_territories(system: System, cloud: Cloud, vacuum: Vacuum, partition: Partition) -> Territories:
    """Give each voxel of material to its nearest atom's component, and measure the resulting territories."""
    grid, count = cloud.grid, len(partition)
    labels = np.where(vacuum.labels >= 0, np.int32(-1), np.int32(_UNCLAIMED if count > 1 else 0))
    areas: dict[tuple[int, int], float] = {}
    if count > 1:
        _give_to_nearest_atom(system, cloud, partition.component.astype(np.int32), labels)
        areas = _contact_areas(grid, labels, count)
    volumes, centroids = volumes_and_centroids(grid, labels, count)
    return Territories(volumes, centroids, areas, _density_integrals(cloud, labels, count))


def _density_integrals(cloud: Cloud, labels: Ints, count: int) -> dict[int, Floats]:
    """Return each element's raw density summed over each of `count` territories, in atoms."""
    if labels.size > _MAX_VOXELS_SUMMED and cloud.grid.shape == cloud.grid.full_shape:
        # A sum over so many voxels needs only every other one along each axis.
        fine, coarse = cloud.grid, make_grid(cloud.grid.box, cloud.positions, 2 * cloud.spacing, labels.size)
        scales = np.divide(fine.full_shape, coarse.full_shape)
        nearest = [(kept * scale).astype(int) for kept, scale in zip(coarse.planes, scales, strict=True)]
        cloud, labels = replace(cloud, grid=coarse), labels[np.ix_(*nearest)]
    integrals = {}
    for number in np.unique(cloud.numbers).tolist():
        one_atom = (2 * np.pi * cloud.widths[cloud.numbers == number][0] ** 2) ** 1.5 / cloud.grid.voxel_volume
        integrals[number] = sum_by_label(labels, cloud.raw(number), count) / one_atom
    return integrals


def _give_to_nearest_atom(system: System, cloud: Cloud, component: Ints, labels: Ints) -> None:
    """Set each unclaimed voxel in `labels` to the `component` of its nearest atom."""
    grid = cloud.grid
    radius = _CLAIM_RADIUS * float(cloud.widths.max())
    offsets, vectors = offsets_within(grid, radius + 0.5 * float(np.linalg.norm(grid.steps, axis=1).sum()))
    near_border = np.flatnonzero(borders_other_label(system.neighbours.index, component))
    coordinates = grid.coordinates(system.positions[near_border])
    centres = np.rint(coordinates).astype(np.int64)
    residuals = (coordinates - centres) @ grid.steps
    nearest_squared = np.full(grid.shape, radius**2, np.float32)
    offsets, x, y, z = wrap_tables(grid, offsets)
    _claim(labels, nearest_squared, centres % grid.shape, residuals, component[near_border], vectors, offsets, x, y, z)
    # What is left crosses no border, so one look-up settles a whole run of voxels.
    runs = _unclaimed_runs(labels)
    middles = np.column_stack([runs[:, :2], (runs[:, 2] + runs[:, 3] - 1) / 2]).astype(float)
    _fill_runs(labels, runs, component[system.tree.nearest(grid.points(middles))[0][:, 0]])


@kernel
def _unclaimed_runs(labels: Ints) -> Ints:
    """Return the runs of unclaimed voxels along the last axis, as rows (i, j, start, stop)."""
    runs = np.empty((0, 4), np.int32)
    for filling in range(2):  # count the runs, and then store them
        found = 0
        for i in range(labels.shape[0]):
            for j in range(labels.shape[1]):
                start = 0
                for k in range(labels.shape[2] + 1):
                    claimed = k == labels.shape[2] or labels[i, j, k] != _UNCLAIMED
                    if claimed or k - start == _MAX_RUN_VOXELS:
                        if k > start and filling:
                            runs[found, 0], runs[found, 1], runs[found, 2], runs[found, 3] = i, j, start, k
                        found += k > start
                        start = k + claimed
        if not filling:
            runs = np.empty((found, 4), np.int32)
    return runs


@kernel
def _fill_runs(labels: Ints, runs: Ints, values: Ints) -> None:
    """Set the voxels of each run to that run's value."""
    for run in range(len(runs)):
        for k in range(runs[run, 2], runs[run, 3]):
            labels[runs[run, 0], runs[run, 1], k] = values[run]


@kernel
def _claim(
    labels: Ints,
    nearest_squared: Floats,
    centres: Ints,
    residuals: Floats,
    component: Ints,
    vectors: Floats,
    offsets: Ints,
    x: Ints,
    y: Ints,
    z: Ints,
) -> None:
    """Label the voxels of material around each atom with its component, wherever it is the nearest atom so far.

    An atom lies `residuals` Å from voxel `centres`. `vectors` lead to the voxels around, and `offsets`, `x`, `y` and
    `z` are from `wrap_tables`.
    """
    for atom in range(len(centres)):
        a, b, c = centres[atom, 0], centres[atom, 1], centres[atom, 2]
        u, v, w = residuals[atom, 0], residuals[atom, 1], residuals[atom, 2]
        for o in range(len(offsets)):
            squared = (vectors[o, 0] - u) ** 2 + (vectors[o, 1] - v) ** 2 + (vectors[o, 2] - w) ** 2
            i, j, k = x[a + offsets[o, 0]], y[b + offsets[o, 1]], z[c + offsets[o, 2]]
            if squared < nearest_squared[i, j, k] and labels[i, j, k] != -1:
                nearest_squared[i, j, k], labels[i, j, k] = squared, component[atom]


def _contact_areas(grid: Grid, labels: Ints, count: int) -> dict[tuple[int, int], float]:
    """Return the area in Å² between each pair of territories that meet, by (lower id, higher id)."""
    edges = boundary_edges(labels, 0)
    near, far = at_ends(labels, edges).astype(np.int64)
    pairs, which = np.unique(np.minimum(near, far) * count + np.maximum(near, far), return_inverse=True)
    areas = np.bincount(which, edge_areas(grid, labels, edges), len(pairs))
    return {divmod(int(pair), count): max(float(area), 0.0) for pair, area in zip(pairs, areas, strict=True)}
