"""Periodic connected regions of a voxel mask, and sums over labelled voxels."""

from itertools import product

import numpy as np
from scipy import ndimage

from cloud_comp.analysis.cloud.grid import Grid
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

MIN_MEAN_PHASE = 0.02  # length of the mean phase factor along an axis; below it, a region has no centre on that axis


def label_periodic(mask: Bools, connectivity: int = 6) -> tuple[Ints, Ints]:
    """Return each voxel's connected region in a periodic mask (-1 outside it), and each region's dimensionality."""
    order = {6: 1, 18: 2, 26: 3}[connectivity]
    parts, count = ndimage.label(np.ascontiguousarray(mask), ndimage.generate_binary_structure(3, order))
    shape = np.array(mask.shape)
    links = [np.zeros((0, 5), np.int64)]
    for axis in range(3):
        face = np.insert(np.argwhere(mask.take(-1, axis)), axis, shape[axis] - 1, axis=1)
        for step in product((-1, 0, 1), repeat=3):
            if step[axis] == 1 and np.count_nonzero(step) <= order:
                shift, beyond = np.divmod(face + step, shape)
                link = np.column_stack([parts[tuple(face.T)], parts[tuple(beyond.T)], shift])
                link = link[link[:, 1] > 0]
                links.append(link[np.diff(link, axis=0, prepend=-2).any(axis=1)])
    edges = np.concatenate(links)
    pieces = connect(count, edges[:, 0] - 1, edges[:, 1] - 1, edges[:, 2:])
    return relabel(parts, np.append(-1, pieces.label).astype(np.int32)), pieces.rank


@kernel
def relabel(labels: Ints, table: Ints) -> Ints:
    """Replace each label by its entry in `table`, in place. A label of -1 takes the last entry."""
    flat = labels.ravel()
    for voxel in range(len(flat)):
        flat[voxel] = table[flat[voxel]]
    return labels


def volumes_and_centroids(grid: Grid, labels: Ints, count: int) -> tuple[Floats, Floats]:
    """Return the volume (count,) and the Cartesian centroid (count, 3) of each label from 0 to `count` - 1.

    Centroids are circular means, so the cell boundary does not cut them.
    """
    marginals = np.zeros((count, 3, 2))
    weights = [grid.plane_weights(axis) for axis in range(3)]
    middles = [grid.planes[axis] + (weights[axis] - 1) / 2 for axis in range(3)]
    angles = [2 * np.pi * middles[axis] / grid.full_shape[axis] for axis in range(3)]
    x, y, z = (np.column_stack([w, np.cos(angle), np.sin(angle)]) for w, angle in zip(weights, angles, strict=True))
    voxels = _sum_phases(labels, x, y, z, marginals)
    scaled = np.arctan2(marginals[..., 1], marginals[..., 0]) / (2 * np.pi) % 1.0
    scaled[np.hypot(marginals[..., 0], marginals[..., 1]) < MIN_MEAN_PHASE * voxels[:, None]] = 0.5
    return voxels * grid.voxel_volume, scaled @ grid.box.matrix + grid.box.origin


@kernel
def _sum_phases(labels: Ints, x: Floats, y: Floats, z: Floats, marginals: Floats) -> Floats:
    """Return each label's voxel count, and add its phases' cosines and sines to `marginals` (n_labels, 3, 2).

    `x`, `y` and `z` hold a row (weight, cosine, sine) for each plane along their axis.
    """
    voxels = np.zeros(len(marginals))
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            run = cosine = sine = 0.0
            for k in range(labels.shape[2]):
                label = labels[i, j, k]
                run, cosine, sine = run + z[k, 0], cosine + z[k, 0] * z[k, 1], sine + z[k, 0] * z[k, 2]
                if k + 1 < labels.shape[2] and labels[i, j, k + 1] == label:
                    continue
                if label >= 0:
                    weight = x[i, 0] * y[j, 0]
                    voxels[label] += weight * run
                    for part in range(2):
                        marginals[label, 0, part] += weight * run * x[i, 1 + part]
                        marginals[label, 1, part] += weight * run * y[j, 1 + part]
                    marginals[label, 2, 0] += weight * cosine
                    marginals[label, 2, 1] += weight * sine
                run = cosine = sine = 0.0
    return voxels


@kernel
def sum_by_label(labels: Ints, values: Floats | Bools, count: int) -> Floats:
    """Return the sum of `values` over the voxels of each label from 0 to `count` - 1."""
    sums = np.zeros(count)
    flat_labels, flat_values = labels.ravel(), values.ravel()
    for voxel in range(len(flat_labels)):
        if 0 <= flat_labels[voxel] < count:
            sums[flat_labels[voxel]] += flat_values[voxel]
    return sums


def offsets_within(grid: Grid, radius: float) -> tuple[Ints, Floats]:
    """Return the voxel offsets (m, 3) within `radius` Å, and their Cartesian vectors."""
    limits = np.ceil(radius * np.linalg.norm(np.linalg.inv(grid.steps), axis=0)).astype(int)
    offsets = np.indices(2 * limits + 1).reshape(3, -1).T - limits
    offsets = np.ascontiguousarray(offsets[np.linalg.norm(offsets @ grid.steps, axis=1) <= radius])
    return offsets, offsets @ grid.steps


def wrap_tables(grid: Grid, offsets: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Return the offsets made non-negative, and for each axis a table from index plus offset to wrapped index."""
    pad = np.abs(offsets).max(axis=0)
    x, y, z = (np.arange(-p, n + p) % n for p, n in zip(pad, grid.shape, strict=True))
    return offsets + pad, x, y, z
