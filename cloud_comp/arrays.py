"""Array type names, and grouping by label."""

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
    places = np.searchsorted(members, atoms).clip(max=len(members) - 1)
    return places, members[places] == atoms
