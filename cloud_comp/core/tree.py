"""Nearest-atom searches that see periodic images."""

from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

_BINS_IN_REACH = 5  # makes a bin about one atom wide
_MAX_BINS_PER_IMAGE = 8  # so that a nearly empty box costs no memory
_START_RADIUS_FACTOR = 1.08  # a search starts this far beyond where the last one ended
_KEY_BASE = 2**32  # a key is a squared distance in its high bits and an image's index in its low ones
_GROWTH_FACTOR = 1.26  # of a length, which doubles the volume


class PeriodicTree:
    """A cell list for neighbour searches: points and their images within `reach` Å of the box, in cubic bins."""

    def __init__(self, box: Box, positions: Floats, reach: float) -> None:
        scaled, owners = box.fractional(positions), np.arange(len(positions), dtype=np.int32)
        for axis, margin in enumerate(reach / box.heights):
            shifts = np.arange(-np.ceil(margin), np.ceil(margin) + 1)
            moved = scaled[:, axis] + shifts[:, None]
            shift, source = np.nonzero((moved >= -margin) & (moved < 1 + margin))
            scaled, owners = scaled[source], owners[source]
            scaled[:, axis] += shifts[shift]
        images = scaled @ box.matrix + box.origin
        order, self._starts, self._low, self._width, self._shape = _sort_into_bins(
            images, max(float(reach), 1e-6) / _BINS_IN_REACH
        )
        self.box, self.reach = box, reach
        self.images: Floats = images.take(order, axis=0)
        self.owners: Ints = owners[order]  # the point that each image copies

    def nearest(self, points: Floats, k: int = 1) -> tuple[Ints, Floats, Floats]:
        """Return indices (m, k), vectors (m, k, 3) and distances (m, k) of each point's `k` nearest images, in order.

        Where fewer than `k` lie within reach, the index is -1, the vector 0 and the distance infinite.
        """
        index, vector, distance, _ = self._search(points, k, self.reach)
        return index, vector.astype(float), distance.astype(float)

    def around(self, positions: Floats, own: Ints, k: int) -> tuple[Ints, Floats, Floats]:
        """Return `nearest` in float32 for the tree's points `own`, at `positions`, leaving out each point itself."""
        return self._search(positions, k, self.reach, own)[:3]

    def count_within(self, points: Floats, radius: float) -> Ints:
        """Return the number of images within `radius` Å of each point."""
        return self._search(points, 0, radius)[3]

    def pair_histogram(self, positions: Floats, kinds: Ints, n_bins: int) -> Ints:
        """Count the ordered pairs of the tree's own `positions` by their two `kinds` and their distance.

        Returns (n_kinds, n_kinds, n_bins), with equal bins from 0 to `reach`.
        """
        n_kinds, parts = int(kinds.max()) + 1, []
        points, kinds = self.box.wrap(positions), kinds.astype(np.int64)
        cell_list = self.images, kinds[self.owners], self._starts, self._low, self._width, self._shape

        def count(start: int, stop: int) -> None:
            parts.append(counts := np.zeros((n_kinds, n_kinds, n_bins), np.int64))
            _count_pairs(points[start:stop], kinds[start:stop], float(self.reach), cell_list, counts)

        run_in_threads(count, len(points))
        return np.sum(parts, axis=0)

    def _search(
        self, points: Floats, k: int, reach: float, own: Ints | None = None
    ) -> tuple[Ints, Floats, Floats, Ints]:
        """Return the three arrays of `nearest`, and the number of images within the radius searched."""
        n = len(points)
        own = np.full(n, -1, np.int32) if own is None else own.astype(np.int32)
        index, counts = np.empty((n, k), np.int32), np.empty(n, np.int64)
        vector, distance = np.empty((n, k, 3), np.float32), np.empty((n, k), np.float32)
        run_in_threads(
            _find_nearest,
            n,
            self.box.wrap(points),
            own,
            float(reach),
            self.images,
            self.owners,
            self._starts,
            self._low,
            self._width,
            self._shape,
            index,
            vector,
            distance,
            counts,
            grain=1 + 20_000 // (k + 8),
        )
        return index, vector, distance, counts


@kernel
def _sort_into_bins(images: Floats, width: float) -> tuple[Any, ...]:
    """Return the images' order by bin, where each bin starts in it, and the bins' lowest corner, width and shape."""
    low, high, shape = np.zeros(3), np.zeros(3), np.ones(3, np.int64)
    for i in range(len(images)):
        for axis in range(3):
            low[axis] = min(low[axis], images[i, axis]) if i else images[i, axis]
            high[axis] = max(high[axis], images[i, axis]) if i else images[i, axis]
    while True:
        total = 1.0
        for axis in range(3):
            total *= (high[axis] - low[axis]) // width + 1
        if not total > _MAX_BINS_PER_IMAGE * (len(images) + 1):
            break
        width *= _GROWTH_FACTOR
    for axis in range(3):
        shape[axis] = int((high[axis] - low[axis]) / width) + 1
    bins, starts = np.zeros(len(images), np.int64), np.zeros(shape[0] * shape[1] * shape[2] + 2, np.int32)
    for i in range(len(images)):
        for axis in range(3):
            bins[i] = bins[i] * shape[axis] + int((images[i, axis] - low[axis]) / width)
        starts[bins[i] + 2] += 1
    for place in range(1, len(starts)):
        starts[place] += starts[place - 1]
    order = np.empty(len(images), np.int32)
    for i in range(len(images)):
        order[starts[bins[i] + 1]] = i
        starts[bins[i] + 1] += 1
    return order, starts, low, width, shape


@kernel
def _find_nearest(
    start: int,
    stop: int,
    points: Floats,
    own: Ints,
    reach: float,
    images: Floats,
    owners: Ints,
    starts: Ints,
    low: Floats,
    width: float,
    shape: Ints,
    index: Ints,
    vector: Floats,
    distance: Floats,
    counts: Ints,
) -> None:
    """Fill the results of `PeriodicTree._search` for points `start` to `stop`, widening each search as needed."""
    k, keys, nearest = index.shape[1], np.empty(len(images) + 1, np.int64), np.empty(index.shape[1] + 2, np.int64)
    scale, radius = 2**30 / max(reach, 1e-6) ** 2, min(width, reach) if k else reach
    for p in range(start, stop):
        x, y, z, wanted = points[p, 0], points[p, 1], points[p, 2], k + (own[p] >= 0)
        while True:
            u, v, w, span, m = (x - low[0]) / width, (y - low[1]) / width, (z - low[2]) / width, radius / width, 0
            first, last = min(max(int(w - span), 0), shape[2]), min(max(int(w + span) + 1, 0), shape[2])
            for a in range(max(int(u - span), 0), min(int(u + span) + 1, shape[0])):
                for b in range(max(int(v - span), 0), min(int(v + span) + 1, shape[1])):
                    column = (a * shape[1] + b) * shape[2]
                    for j in range(np.uint64(starts[column + first]), np.uint64(starts[column + last])):
                        squared = (images[j, 0] - x) ** 2 + (images[j, 1] - y) ** 2 + (images[j, 2] - z) ** 2
                        keys[np.uint64(m)] = np.int64(squared * scale) * _KEY_BASE + np.int64(j)
                        m += squared <= radius * radius
            if m >= wanted or radius >= reach:
                break
            radius = min(_GROWTH_FACTOR * radius, reach)
        counts[p] = m
        _order_lowest(keys, _keep_lowest(keys, m, wanted), nearest)
        slot = 0
        for n in range(min(m, wanted)):
            j = nearest[n]
            a, b, c = images[j, 0] - x, images[j, 1] - y, images[j, 2] - z
            length = np.sqrt(a * a + b * b + c * c)
            if slot < k and not (owners[j] == own[p] and length < 1e-6):
                index[p, slot], distance[p, slot] = owners[j], length
                vector[p, slot, 0], vector[p, slot, 1], vector[p, slot, 2] = a, b, c
                slot += 1
        for n in range(slot, k):
            index[p, n], distance[p, n], vector[p, n, 0], vector[p, n, 1], vector[p, n, 2] = -1, np.inf, 0, 0, 0
        if k:
            radius = min(_START_RADIUS_FACTOR * distance[p, k - 1] + width / 10, reach)


@kernel
def _count_pairs(points: Floats, kinds: Ints, reach: float, cell_list: tuple[Any, ...], counts: Ints) -> None:
    """Add to `counts` every image within `reach` of each point, except the point itself."""
    images, image_kinds, starts, low, width, shape = cell_list
    span, scale = reach / width, counts.shape[2] / reach
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        u, v, w = (x - low[0]) / width, (y - low[1]) / width, (z - low[2]) / width
        first, last = max(int(w - span), 0), min(int(w + span) + 1, shape[2])
        for a in range(max(int(u - span), 0), min(int(u + span) + 1, shape[0])):
            for b in range(max(int(v - span), 0), min(int(v + span) + 1, shape[1])):
                column = (a * shape[1] + b) * shape[2]
                for j in range(np.uint64(starts[column + first]), np.uint64(starts[column + last])):
                    squared = (images[j, 0] - x) ** 2 + (images[j, 1] - y) ** 2 + (images[j, 2] - z) ** 2
                    if 1e-12 < squared < reach * reach:
                        counts[kinds[p], image_kinds[j], min(int(np.sqrt(squared) * scale), counts.shape[2] - 1)] += 1


@kernel
def _keep_lowest(keys: Ints, m: int, wanted: int) -> int:
    """Move the `wanted` lowest of `m` keys, and not many more, to the front by bisection. Return how many are kept."""
    low, high = 0, 2**62 + 2**61
    while wanted and m > 2 * wanted + 8:
        middle, below = low + (high - low) // 2, 0
        for n in range(m):
            below += keys[n] < middle
        if below < wanted:
            low = middle
            continue
        high, below = middle, 0
        for n in range(m):
            keys[below] = keys[n]
            below += keys[n] < middle
        m = below
    return m if wanted else 0


@kernel
def _order_lowest(keys: Ints, m: int, nearest: Ints) -> None:
    """Fill `nearest` with the image indices in the lowest of `m` keys, in order.

    Counting the lower keys has no branch, and so beats sorting.
    """
    for n in range(m):
        key, rank = keys[n], 0
        for other in range(m):
            rank += keys[other] < key
        nearest[min(rank, len(nearest) - 1)] = key % _KEY_BASE
