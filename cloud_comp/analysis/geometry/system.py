"""A structure made ready for analysis."""

from dataclasses import dataclass

from cloud_comp.analysis.geometry.neighbours import Neighbours, find_neighbours
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box, enclose
from cloud_comp.core.elements import COVALENT_RADII, IS_METAL
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.parameters import Parameters
from cloud_comp.runtime.threads import one_blas_thread

MAX_REACH = 14.0  # Å; holds 48 neighbours even in caesium
_MAX_REACH_IN_SPACINGS = 6.0  # bounds the images of a cell that is far too dense, such as one given in nm


@dataclass(frozen=True)
class System:
    """Atoms wrapped into a working box, with their neighbours. The Cartesian frame is the input's."""

    numbers: Ints  # (n_atoms,)
    positions: Floats  # (n_atoms, 3), inside the box
    box: Box
    tree: PeriodicTree
    neighbours: Neighbours

    def __len__(self) -> int:
        return len(self.numbers)


@one_blas_thread
def prepare(structure: AtomicStructure, gap: float = Parameters.gap_threshold) -> System:
    """Wrap a structure into its working box and find its neighbours. Atoms touch across gaps of up to `gap` Å."""
    box = enclose(structure)
    positions = box.wrap(structure.positions)
    reach = min(MAX_REACH, _MAX_REACH_IN_SPACINGS * (box.volume / len(positions)) ** (1 / 3))
    tree = PeriodicTree(box, positions, reach)
    neighbours = find_neighbours(tree, positions, COVALENT_RADII[structure.numbers], IS_METAL[structure.numbers], gap)
    return System(structure.numbers, positions, box, tree, neighbours)
