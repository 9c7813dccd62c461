"""Each atom's "window": its nearest neighbours within its own material, which is all that the classifier sees."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.tree import PeriodicTree


@dataclass(frozen=True)
class Windows:
    """Neighbours within one set of atoms, nearest first. Empty slots have index -1 and infinite distance."""

    index: Ints  # (m, 48) int32, into the set
    vector: Floats  # (m, 48, 3) float32
    distance: Floats  # (m, 48) float32

    def __len__(self) -> int:
        return len(self.index)


def own_windows(system: System, atoms: Ints, moved: Floats | None = None) -> Windows:
    """Return the windows of `atoms` (ascending) with all other atoms removed, so an interface looks like a surface.

    `moved` (m, 3), if given, replaces the atoms' positions.
    """
    shared = system.neighbours
    if len(atoms) == len(system) and moved is None:
        return Windows(shared.index, shared.vector, shared.distance)
    # Indices into the set: -2 for an atom outside it, and the last entry keeps an empty slot at -1.
    local = np.full(len(system) + 1, -2, np.int32)
    local[atoms], local[-1] = np.arange(len(atoms)), -1
    index, vector, distance = local[shared.index[atoms]], shared.vector[atoms], shared.distance[atoms]
    stale = np.flatnonzero((index == -2).any(axis=1) | (moved is not None))
    if len(stale):
        positions = system.positions[atoms] if moved is None else moved
        tree = PeriodicTree(system.box, positions, system.tree.reach)
        index[stale], vector[stale], distance[stale] = tree.around(positions[stale], stale, index.shape[1])
    return Windows(index, vector, distance)
