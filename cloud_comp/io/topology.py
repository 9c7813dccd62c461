"""The molecules that a file states, by its bonds, its molecule ids or its residues."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cloud_comp.core.arrays import Ints


def molecules_of_residues(keys: Sequence[str]) -> Ints:
    """Number the runs of atoms that have the same residue key. Residue numbers start again in large files."""
    values = np.array(keys)
    return np.cumsum(np.append(False, values[1:] != values[:-1]))


def molecules_of_bonds(ids: Ints, bonds: Ints) -> Ints | None:
    """Return the piece of the bond graph that each atom is in, or -1 for an atom with no bond.

    `bonds` (n_bonds, 2) holds the `ids` of the two atoms. The result is None if one of them does not exist.
    """
    if not len(bonds) or not np.isin(bonds, ids).all():
        return None
    order = np.argsort(ids)
    first, second = order[np.searchsorted(ids, bonds, sorter=order)].T
    labels = connected_components(coo_array((np.ones(len(bonds)), (first, second)), shape=(len(ids),) * 2))[1]
    return np.where(np.bincount(labels)[labels] > 1, labels, -1)
