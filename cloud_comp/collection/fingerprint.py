"""A few numbers that are the same for a structure in any orientation, order of atoms and cell.

None of them moves by more than the distances between neighbours do. So duplicates are never kept apart by rounding, as
they would be by a hash, and a search among fingerprints finds them all.
"""

from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.box import Box, enclose
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.core.tree import PeriodicTree

N_NEIGHBOURS = 24  # reaches the third shell of fcc, bcc and diamond
MAX_NEIGHBOUR_DISTANCE = 8.0  # Å; atoms further apart are no neighbours
MAX_SPACINGS = 4.0  # the same limit in mean spacings, which bounds the search in a cell that is far too small
MAX_ELEMENT_OFFSET = 1.0  # Å added to the distance of the heaviest element; about the gap between two shells


@dataclass(frozen=True)
class Fingerprint:
    group: tuple[int, ...]  # equal in duplicates: the number of periodic axes, the elements, and their proportions
    lengths: Floats  # in Å, and as close in duplicates as their neighbour distances are


@dataclass(frozen=True)
class Environments:
    """A structure, and how far each atom is from its neighbours."""

    structure: AtomicStructure
    box: Box
    tree: PeriodicTree
    distances: Floats  # (n_atoms, N_NEIGHBOURS), ascending; the tree's reach where a neighbour is lacking
    by_element: Floats  # the same with an offset for each neighbour's element, so that they tell alloys apart

    @property
    def periods(self) -> Floats:
        """The shortest lattice vectors, (n_periodic_axes, 3)."""
        return self.box.matrix[np.array(self.box.periodic)]


def environments(structure: AtomicStructure) -> Environments:
    box, positions = enclose(structure), structure.positions
    reach = MAX_NEIGHBOUR_DISTANCE
    if all(structure.pbc):
        reach = min(reach, MAX_SPACINGS * (box.volume / len(positions)) ** (1 / 3))
    tree = PeriodicTree(box, positions, reach)
    neighbours, _, distances = tree.around(positions, np.arange(len(positions)), N_NEIGHBOURS)
    distances = np.minimum(distances, np.float32(reach))
    _, ranks = np.unique(structure.numbers, return_inverse=True)
    offsets = (MAX_ELEMENT_OFFSET * ranks / max(ranks.max(), 1)).astype(np.float32)
    # Cut off at the last distance, it does not matter which atoms of a shell that is cut in two were found.
    by_element = np.sort(np.minimum(distances + offsets[neighbours], distances[:, -1:]), axis=1)
    return Environments(structure, box, tree, distances, by_element)


def fingerprint(structure: AtomicStructure) -> Fingerprint:
    """Return the size of the cell for each atom, and each element's least, mean and most distance to each neighbour."""
    around = environments(structure)
    elements, counts = np.unique(structure.numbers, return_counts=True)
    # The cell's volume, area or length. As a logarithm, a strain moves it as far as it does a bond of 1 Å.
    size = np.sqrt(np.linalg.det(around.periods @ around.periods.T))
    lengths = [np.log([size / counts.sum()]) / 3]
    for element in elements:
        rows = around.by_element[structure.numbers == element]
        lengths += [rows.min(axis=0), rows.mean(axis=0, dtype=float), rows.max(axis=0)]
    group = (len(around.periods), *elements.tolist(), *(counts // np.gcd.reduce(counts)).tolist())
    return Fingerprint(group, np.concatenate(lengths).astype(np.float32))
