"""Keeps apart the molecules that a file states, where packing has pushed them within a bond's length."""

from dataclasses import replace

import numpy as np

from cloud_comp.analysis.geometry.connectivity import label_pieces
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import COVALENT_RADII, HYDROGEN, IS_METAL

MAX_INNER_BOND_RATIO = 1.2  # over the sum of covalent radii, for a bond that an intruding atom has screened
N_NEAREST = 8  # neighbours, among which are all the covalent bonds of a crowded atom


def with_stated_molecules(system: System, molecules: Ints) -> System:
    """Return the system without the covalent bonds between two stated molecules that are both whole.

    Two kinds of stated molecule keep their bonds: those that have fallen apart, as in a reactive run, and those of
    which most are bonded to others, as the residues of a polymer are.
    """
    neighbours, numbers = system.neighbours, system.numbers
    index, bonded = neighbours.index[:, :N_NEAREST], neighbours.bonded[:, :N_NEAREST]
    covalent = ~IS_METAL[numbers] & (molecules >= 0)
    across = bonded & covalent[:, None] & covalent[index] & (molecules[:, None] != molecules[index])
    if not across.any():
        return system
    stated, radii, is_hydrogen = (
        np.unique(molecules, return_inverse=True)[1],
        COVALENT_RADII[numbers],
        numbers == HYDROGEN,
    )
    is_short = neighbours.distance[:, :N_NEAREST] < MAX_INNER_BOND_RATIO * (radii[:, None] + radii[index])
    within = (stated[:, None] == stated[index]) & (bonded | (is_short & ~(is_hydrogen[:, None] & is_hydrogen[index])))
    pieces = label_pieces(index, stated, within)
    is_whole = np.bincount(stated[np.unique(pieces, return_index=True)[1]]) == 1
    sizes = np.bincount(stated)
    # A chain's residues are joined at a bond's usual length, and clashing molecules at any.
    is_joined = np.bincount(stated, (across & is_short & ~is_hydrogen[:, None] & ~is_hydrogen[index]).any(axis=1)) > 0
    is_free = is_whole & (sizes > 1) & (2 * np.bincount(sizes, is_joined) < np.bincount(sizes))[sizes]
    clash = across & is_free[stated][:, None] & is_free[stated][index]
    mended = neighbours.bonded.copy()
    mended[:, :N_NEAREST] = (bonded & ~clash) | (within & (is_free[stated] & covalent)[:, None] & covalent[index])
    return replace(system, neighbours=replace(neighbours, bonded=mended, touching=neighbours.touching | mended))
