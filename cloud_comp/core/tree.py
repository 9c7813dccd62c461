"""Nearest-atom searches that see periodic images."""

from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

_BINS_IN_REACH = 5  # makes a bin about one atom wide
_MOST_BINS = 8  # for each image, so that a nearly empty box costs no memory
_WIDENING = 1.08  # a search starts this far beyond where the last one ended
_PLACES = 2**32  # a key is a squared distance in its high bits and an image's place in its low ones
_GROWTH = 1.26  # of a length, which doubles the volume


class PeriodicTree:
    """Points and all their images within `reach` of the box, sorted into cubic bins."""

    def __init__(self, box: Box, positions: Floats, reach: float) -> None:
        scaled, owners = box.fractional(positions), np.arange(len(positions), dtype=np.int32)
        for axis, margin in enumerate(reach / box.heights):
            shifts = np.arange(-np.ceil(margin), np.ceil(margin) + 1)
            moved = scaled[:, axis] + shifts[:, None]
            shift, source = np.nonzero((moved >= -margin) & (moved < 1 + margin))
            scaled, owners = scaled[source], owners[source]
            scaled[:, axis] += shifts[shift]
        images = scaled @ box.matrix + box.origin
        order, *self._bins = _sort_into_bins(images, max(float(reach), 1e-6) / _BINS_IN_REACH)
        self.box, self.reach = box, reach
        self.images: Floats = images.take(order, axis=0)
        self.owners: Ints = owners[order]  # the point that each image copies

    def nearest(self, points: Floats, k: int = 1) -> tuple[Ints, Floats, Floats]:
        """Indices (m, k), vectors (m, k, 3) and distances (m, k) of the nearest images, nearest first.

        Where fewer than `k` lie within reach, the index is -1, the vector 0 and the distance infinite.
        """
        index, vector, distance, _ = self._search(points, k, self.reach)
        return index, vector.astype(float), distance.astype(float)

    def around(self, positions: Floats, own: Ints, k: int) -> tuple[Ints, Floats, Floats]:
        """The same in float32 for the points `own`, which lie at `positions` and are no neighbours of themselves."""
        return self._search(positions, k, self.reach, own)[:3]

    def count_within(self, points: Floats, radius: float) -> Ints:
        return self._search(points, 0, radius)[3]

    def _search(
        self, points: Floats, k: int, reach: float, own: Ints | None = None
    ) -> tuple[Ints, Floats, Floats, Ints]:
        n = len(points)
        own = np.full(n, -1, np.int32) if own is None else own.astype(np.int32)
        found = np.empty((n, k), np.int32), np.empty((n, k, 3), np.float32), np.empty((n, k), np.float32)
        counts, known = np.empty(n, np.int64), (self.images, self.owners, *self._bins)
        run_in_threads(
            _find, n, self.box.wrap(points), own, float(reach), *known, *found, counts, grain=1 + 20_000 // (k + 8)
        )
        return *found, counts


@kernel
def _sort_into_bins(images: Floats, width: float) -> tuple[Any, ...]:
    """The order of the images, where each bin starts in it, and the bins' lowest corner, width and counts."""
    low, high, shape = np.zeros(3), np.zeros(3), np.ones(3, np.int64)
    for i in range(len(images)):
        for axis in range(3):
            low[axis] = min(low[axis], images[i, axis]) if i else images[i, axis]
            high[axis] = max(high[axis], images[i, axis]) if i else images[i, axis]
    while True:
        total = 1.0
        for axis in range(3):
            total *= (high[axis] - low[axis]) // width + 1
        if not total > _MOST_BINS * (len(images) + 1):
            break
        width *= _GROWTH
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
def _find(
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
    k, keys, places = index.shape[1], np.empty(len(images) + 1, np.int64), np.empty(index.shape[1] + 2, np.int64)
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
                        keys[np.uint64(m)] = np.int64(squared * scale) * _PLACES + np.int64(j)
                        m += squared <= radius * radius
            if m >= wanted or radius >= reach:
                break
            radius = min(_GROWTH * radius, reach)
        counts[p] = m
        _rank(keys, _thin_out(keys, m, wanted), places)
        slot = 0
        for n in range(min(m, wanted)):
            j = places[n]
            a, b, c = images[j, 0] - x, images[j, 1] - y, images[j, 2] - z
            length = np.sqrt(a * a + b * b + c * c)
            if slot < k and not (owners[j] == own[p] and length < 1e-6):
                index[p, slot], distance[p, slot] = owners[j], length
                vector[p, slot, 0], vector[p, slot, 1], vector[p, slot, 2] = a, b, c
                slot += 1
        for n in range(slot, k):
            index[p, n], distance[p, n], vector[p, n, 0], vector[p, n, 1], vector[p, n, 2] = -1, np.inf, 0, 0, 0
        if k:
            radius = min(_WIDENING * distance[p, k - 1] + width / 10, reach)


@kernel
def _thin_out(keys: Ints, m: int, wanted: int) -> int:
    """Keep the `wanted` lowest of `m` keys, and not many more, by bisection. Returns how many are left."""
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
def _rank(keys: Ints, m: int, places: Ints) -> None:
    """The places in the lowest keys, in order. Counting the lower keys has no branch, and so beats sorting."""
    for n in range(m):
        key, rank = keys[n], 0
        for other in range(m):
            rank += keys[other] < key
        places[min(rank, len(places) - 1)] = key % _PLACES
