"""Find the boundaries between labelled voxels, and measure their areas free of the grid's staircase."""

import numpy as np

from cloud_comp.analysis.cloud.grid import Grid
from cloud_comp.analysis.cloud.voxels import offsets_within, wrap_tables
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

NORMAL_WINDOW = 5.5  # Å: a boundary's normal is averaged over more than the bump of one atom
_SAMPLE_SPACING = 1.2  # Å between the voxels that the window reads
_MAX_MEASURED_EDGES = 300_000  # a larger boundary is measured on an even sample


@kernel
def boundary_edges(labels: Ints, min_label: int) -> Ints:
    """Return the grid edges that cross a boundary between two labels, both of at least `min_label`.

    A row (i, j, k, axis) is the edge from voxel (i, j, k) to the next voxel along `axis`.
    """
    nx, ny, nz = labels.shape
    edges = np.empty((0, 4), np.int32)
    for filling in range(2):  # count the edges, and then store them
        found = 0
        for i in range(nx):
            for j in range(ny):
                here, along_x, along_y = labels[i, j], labels[(i + 1) % nx, j], labels[i, (j + 1) % ny]
                for k in range(nz):
                    beyond = (along_x[k], along_y[k], here[k + 1 if k + 1 < nz else 0])
                    if beyond[0] == beyond[1] == beyond[2] == here[k] or here[k] < min_label:
                        continue
                    for axis in range(3):
                        if beyond[axis] != here[k] and beyond[axis] >= min_label:
                            if filling:
                                edges[found, 0], edges[found, 1], edges[found, 2], edges[found, 3] = i, j, k, axis
                            found += 1
        if not filling:
            edges = np.empty((found, 4), np.int32)
    return edges


@kernel
def at_ends(values: np.ndarray, edges: Ints) -> np.ndarray:
    """Return the `values` (2, n_edges) in the near and the far voxel of each edge."""
    ends, (nx, ny, nz) = np.empty((2, len(edges)), values.dtype), values.shape
    for edge in range(len(edges)):
        i, j, k, axis = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
        ends[0, edge] = values[i, j, k]
        # A negative index counts from the end, which wraps the step.
        ends[1, edge] = values[i + (axis == 0) - nx, j + (axis == 1) - ny, k + (axis == 2) - nz]
    return ends


def edge_areas(grid: Grid, labels: Ints, edges: Ints) -> Floats:
    """Return the area of smooth surface, in Å², that each boundary edge stands for.

    Grid lines along step s pierce a surface of normal n at |n.s| per voxel volume. Weighting the three directions by
    that figure removes the staircase, which would inflate a sphere by half. The weight keeps its sign, so the two walls
    of a bump cancel.
    """
    areas, chosen = np.zeros(len(edges)), np.arange(len(edges))
    if len(edges) > _MAX_MEASURED_EDGES:
        chosen = np.sort(np.random.default_rng(0).choice(len(edges), _MAX_MEASURED_EDGES, replace=False))
    edges, steps = edges[chosen], grid.steps
    near, far = at_ends(labels, edges)
    offsets, vectors = offsets_within(grid, NORMAL_WINDOW)
    sampled = ~(offsets % np.maximum(np.rint(_SAMPLE_SPACING / np.linalg.norm(steps, axis=1)), 1)).any(axis=1)
    offsets, vectors = offsets[sampled], vectors[sampled]
    moments = vectors * (1 - (vectors**2).sum(axis=1, keepdims=True) / NORMAL_WINDOW**2)
    normals = np.zeros((len(edges), 3))
    offsets, x, y, z = wrap_tables(grid, offsets)
    moments, offsets = moments.T.astype(np.float32, order="C"), offsets.T.astype(np.uint32, order="C")
    run_in_threads(_label_gradient, len(edges), labels, edges, near, far, moments, offsets, x, y, z, normals)
    projections = normals @ steps.T
    along = projections[np.arange(len(edges)), edges[:, 3]]
    areas[chosen] = along * np.linalg.norm(normals, axis=1) / np.maximum((projections**2).sum(axis=1), 1e-30)
    return areas * grid.voxel_volume * len(areas) / max(len(chosen), 1)


@kernel
def _label_gradient(
    start: int,
    stop: int,
    labels: Ints,
    edges: Ints,
    near: Ints,
    far: Ints,
    moments: Floats,
    offsets: Ints,
    x: Ints,
    y: Ints,
    z: Ints,
    gradients: Floats,
) -> None:
    """Fill `gradients` (n_edges, 3) with the boundary's smoothed normal, from the `near` label towards the `far`.

    `moments` (3, m) are the weighted vectors to a window's voxels; `offsets`, `x`, `y` and `z` are from `wrap_tables`.
    """
    flat, rows, columns = labels.ravel(), x * labels.shape[1] * labels.shape[2], y * labels.shape[2]
    for edge in range(start, stop):
        xs, ys, zs = rows[edges[edge, 0] :], columns[edges[edge, 1] :], z[edges[edge, 2] :]
        u = v = w = np.float32(0.0)
        for o in range(offsets.shape[1]):
            label = flat[np.uint64(xs[offsets[0, o]] + ys[offsets[1, o]] + zs[offsets[2, o]])]
            side = np.float32(label == far[edge]) - np.float32(label == near[edge])
            u, v, w = u + side * moments[0, o], v + side * moments[1, o], w + side * moments[2, o]
        gradients[edge, 0], gradients[edge, 1], gradients[edge, 2] = u, v, w
