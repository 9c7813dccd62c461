"""Array type names, grouping by label, and look-ups."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def group_indices(labels: Ints, n_groups: int) -> list[Ints]:
    """For each label in `range(n_groups)`, the ascending indices that carry it. Negative labels are left out."""
    order = np.argsort(labels, kind="stable")
    edges = np.searchsorted(labels[order], np.arange(n_groups + 1))
    return [order[start:stop] for start, stop in pairwise(edges)]


def find_in(members: Ints, atoms: Ints) -> tuple[Ints, Bools]:
    """The place of each atom in the ascending `members`, and whether it is there at all."""
    if len(members) and atoms.size > members[-1]:  # a table is then quicker than a search
        table = np.zeros(members[-1] + 1, np.intp)
        table[members] = np.arange(len(members))
        places = table.take(atoms, mode="clip")
    else:
        places = np.minimum(np.searchsorted(members, atoms), len(members) - 1)
    return places, members[places] == atoms


def spread(items: Ints, most: int) -> Ints:
    """An even sample."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).astype(np.int64)]
