"""Array type names, grouping by label, look-ups, samples and directions."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def group_indices(labels: Ints, n_groups: int | None = None) -> list[Ints]:
    """Return for each label the ascending indices that carry it. Negative labels are left out."""
    n_groups = int(labels.max(initial=-1)) + 1 if n_groups is None else n_groups
    order = np.argsort(labels, kind="stable")
    edges = np.searchsorted(labels[order], np.arange(n_groups + 1))
    return [order[start:stop] for start, stop in pairwise(edges)]


def sums_by(labels: Ints, vectors: Floats) -> Floats:
    """Return for each label the sum of the rows of `vectors` that carry it."""
    return np.column_stack([np.bincount(labels, column) for column in vectors.T])


def means_by(labels: Ints, vectors: Floats) -> Floats:
    """Return for each label the mean of the rows of `vectors` that carry it."""
    return sums_by(labels, vectors) / np.bincount(labels)[:, None]


def find_in(members: Ints, atoms: Ints) -> tuple[Ints, Bools]:
    """Return the index of each of `atoms` in the ascending `members`, and a mask of those that are there at all."""
    if len(members) and atoms.size > members[-1]:  # a table is then quicker than a search
        table = np.zeros(members[-1] + 1, np.intp)
        table[members] = np.arange(len(members))
        places = table.take(atoms, mode="clip")
    else:
        places = np.minimum(np.searchsorted(members, atoms), len(members) - 1)
    return places, members[places] == atoms


def counts_within(ascending: Floats, width: float) -> Ints:
    """Return for each value how many values, from itself on, lie less than `width` above it."""
    return np.searchsorted(ascending, ascending + width) - np.arange(len(ascending))


def unit(vectors: Floats) -> Floats:
    """Return the vectors scaled to length 1 along the last axis. Zero vectors stay zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def as_triple(vector: Floats) -> tuple[float, float, float]:
    x, y, z = vector.tolist()
    return x, y, z


def subsample(items: NDArray[Any], max_count: int) -> NDArray[Any]:
    """Return every n-th item, with a stride that leaves at most `max_count`."""
    return items[:: 1 + len(items) // max_count]


def even_sample(items: Ints, max_count: int) -> Ints:
    """Return `max_count` evenly spaced items from the first to the last, or all if there are fewer."""
    return items[np.linspace(0, len(items) - 1, min(max_count, len(items))).astype(np.int64)]


def random_sample(items: Ints, max_count: int) -> Ints:
    """Return at most `max_count` items, in order and the same on every run. A stride could pick out one sublattice."""
    if len(items) <= max_count:
        return items
    return items[np.sort(np.random.default_rng(0).choice(len(items), max_count, replace=False))]
