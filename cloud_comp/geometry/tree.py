"""Nearest-atom searches that see periodic images."""

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.arrays import Floats, Ints
from cloud_comp.geometry.box import Box
from cloud_comp.threads import thread_count

_THREADED_QUERY = 1000  # points; below this, starting threads costs more than it saves


class PeriodicTree:
    """A k-d tree over points and all their images within `reach` of the box."""

    def __init__(self, box: Box, positions: Floats, reach: float) -> None:
        scaled, owners = box.fractional(positions), np.arange(len(positions), dtype=np.int32)
        for axis, margin in enumerate(reach / box.heights):
            shifts = np.arange(-np.ceil(margin), np.ceil(margin) + 1)
            moved = scaled[:, axis] + shifts[:, None]
            shift, source = np.nonzero((moved >= -margin) & (moved < 1 + margin))
            scaled, owners = scaled[source], owners[source]
            scaled[:, axis] += shifts[shift]
        self.box, self.reach = box, reach
        self.images: Floats = scaled @ box.matrix + box.origin
        self.owners: Ints = owners  # the point that each image copies
        self._tree = cKDTree(self.images, leafsize=32, balanced_tree=False)

    def nearest(self, points: Floats, k: int = 1) -> tuple[Ints, Floats, Floats]:
        """Indices (m, k), vectors (m, k, 3) and distances (m, k) of the nearest images, nearest first.

        Where fewer than `k` lie within reach, the index is -1, the vector 0 and the distance infinite.
        """
        points = self.box.wrap(points)
        distances, found = self._tree.query(points, k, distance_upper_bound=self.reach, workers=_workers(points))
        distances, found = distances.reshape(-1, k), found.reshape(-1, k)
        missing = np.isinf(distances)
        indices = self.owners.take(found, mode="clip")
        vectors = self.images.take(found, axis=0, mode="clip")
        vectors -= points[:, None]
        indices[missing], vectors[missing] = -1, 0.0
        return indices, vectors, distances

    def pairs_within(self, radius: float) -> Ints:
        """(n_pairs, 2) points that are this close in some image."""
        return self.owners[self._tree.query_pairs(radius, output_type="ndarray")]

    def count_within(self, points: Floats, radius: float) -> Ints:
        points = self.box.wrap(points)
        return self._tree.query_ball_point(points, radius, return_length=True, workers=_workers(points))


def _workers(points: Floats) -> int:
    return thread_count() if len(points) >= _THREADED_QUERY else 1
