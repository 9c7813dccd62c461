"""Elements that are too rare to define a material. Only its crystal can tell whether they have sites of their own."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.connectivity import borders_other_label
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Ints, group_indices
from cloud_comp.core.elements import CARBON, IS_METAL

SCARCE_SHARE = 0.04  # one atom in a 32-atom supercell is scarce; the boron of Nd2Fe14B (6%) is not
SCARCE_IN_GRAPHENE = 0.15  # the four N of one FeN4 site in 4 × 4 cells; C3N and BC3 are compounds
SEEPING_SHARE = 0.2  # most that a neighbour's element can make up of a material and have only crossed the border
MANY_ELEMENTS = 0.3  # where the rare elements together make up more, they are an alloy
COUNTER_IONS = 0.1  # share of a liquid's molecules and ions from which a lone anion is one of its parts
DEEP = 2 / 3  # the quantile of depths from which atoms show what a material holds away from its borders
SOURCE = 2  # times the share in a material, which a neighbour must hold of an element that seeps from it
_DEEPEST = 6  # contacts from a border, beyond which all atoms count as equally deep


def find_scarce(system: System, bonding: Bonding, labels: Ints, host: Bools) -> Bools:
    """Host atoms of elements that are rare in their material, or that only seep in from a neighbouring one."""
    scarce, depth = np.zeros(len(labels), bool), _depth_from_other_materials(system, labels)
    for label, atoms in enumerate(group_indices(np.where(host, labels, -1), int(labels.max()) + 1)):
        numbers = system.numbers[atoms]
        shares = np.bincount(numbers) / len(numbers)
        if np.count_nonzero(shares) == 1:
            continue
        deep = numbers[depth[atoms] >= np.quantile(depth[atoms], DEEP)]
        is_graphene = bonding.honeycomb[atoms].all() and np.mean(numbers == CARBON) > 1 - MANY_ELEMENTS
        rare = shares < (SCARCE_IN_GRAPHENE if is_graphene else SCARCE_SHARE)
        seeping = (shares < SEEPING_SHARE) & (np.bincount(deep, minlength=len(shares)) < SCARCE_SHARE * len(deep))
        if (seeping & ~rare).any():
            border = atoms[depth[atoms] == 0]
            across = system.neighbours.index[border][system.neighbours.touching[border]]
            for partner in set(labels[across].tolist()) - {label}:
                theirs = system.numbers[labels == partner]
                rare |= seeping & (
                    np.bincount(theirs, minlength=len(shares))[: len(shares)] > SOURCE * shares * len(theirs)
                )
        if (bonding.molecule[atoms] >= 0).mean() > 0.5:  # a framework's nodes are few, and hold it together
            is_node = np.bincount(numbers, bonding.network_rank[atoms] >= 2) >= np.bincount(numbers) / 2
            rare &= ~(is_node & IS_METAL[: len(shares)])
        if (alone := bonding.molecule[atoms] < 0).mean() < 0.5:  # and the halide of an ionic liquid matches its cations
            ions = np.bincount(numbers, alone & ~IS_METAL[numbers] & (bonding.network[atoms] < 0))
            rare &= ions < COUNTER_IONS * np.sum(1 / bonding.molecule_sizes[atoms])
        scarce[atoms] = rare[numbers] & (shares[rare].sum() <= MANY_ELEMENTS)
    return scarce


def _depth_from_other_materials(system: System, labels: Ints) -> Ints:
    """Contacts between each atom and the nearest other material."""
    neighbours, depth = system.neighbours, np.full(len(labels), _DEEPEST)
    if labels.any():
        front = np.flatnonzero(borders_other_label(neighbours.index, labels, neighbours.touching))
        for steps in range(_DEEPEST):
            depth[front] = steps
            front = np.unique(neighbours.index[front][neighbours.touching[front]])
            front = front[depth[front] == _DEEPEST]
    return depth
