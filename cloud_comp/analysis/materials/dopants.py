"""Finds the elements that are too rare to define a material. Only its crystal can show whether they have sites."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.connectivity import borders_other_label
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Ints, group_indices

MAX_DOPANT_FRACTION = 0.04  # one atom in a 32-atom supercell is a dopant; the boron of Nd2Fe14B (6%) is not
MAX_SHEET_DOPANT_FRACTION = 0.15  # the four N of one FeN4 site in 4 × 4 cells of graphene; C3N and BC3 are compounds
MAX_INTERMIXED_FRACTION = 0.2  # of a material, for a neighbour's element that has only crossed the border
MAX_TOTAL_DOPANT_FRACTION = 0.3  # where the rare elements together make up more, they are an alloy
MIN_INTERIOR_QUANTILE = 2 / 3  # of depths, from which atoms show what a material holds away from its borders
MIN_SOURCE_RATIO = 2  # of an element's share in the neighbour that it came from, over its share here
_MAX_DEPTH = 6  # contacts from a border, beyond which all atoms count as equally deep


def find_scarce(system: System, bonding: Bonding, labels: Ints, host: Bools) -> Bools:
    """Mark the `host` atoms of elements that are rare in their solid, or that only came in from a neighbouring one."""
    scarce, depth = np.zeros(len(labels), bool), _depth_from_other_materials(system, labels)
    for label, atoms in enumerate(group_indices(np.where(host, labels, -1), int(labels.max()) + 1)):
        numbers = system.numbers[atoms]
        shares = np.bincount(numbers) / len(numbers)
        if np.count_nonzero(shares) < 2:
            continue
        is_doped_sheet = bonding.honeycomb[atoms].all() and shares.max() > 1 - MAX_TOTAL_DOPANT_FRACTION
        rare = shares < (MAX_SHEET_DOPANT_FRACTION if is_doped_sheet else MAX_DOPANT_FRACTION)
        deep = numbers[depth[atoms] >= np.quantile(depth[atoms], MIN_INTERIOR_QUANTILE)]
        is_shallow = np.bincount(deep, minlength=len(shares)) < MAX_DOPANT_FRACTION * len(deep)
        if (intermixed := (shares < MAX_INTERMIXED_FRACTION) & is_shallow & ~rare).any():
            border = atoms[depth[atoms] == 0]
            across = system.neighbours.index[border][system.neighbours.touching[border]]
            for partner in set(labels[across].tolist()) - {label}:
                theirs = np.bincount(system.numbers[labels == partner], minlength=len(shares))
                rare |= intermixed & (theirs[: len(shares)] > MIN_SOURCE_RATIO * shares * theirs.sum())
        # Among molecules, a rare atom is a node, a counter-ion or a part of a molecule, or it is a solute already.
        is_molecular = (bonding.molecule[atoms] >= 0).mean() > 0.5
        is_dopant = (bonding.molecule[atoms] >= 0) | (not is_molecular)
        scarce[atoms] = rare[numbers] & is_dopant & (shares[rare].sum() <= MAX_TOTAL_DOPANT_FRACTION)
    return scarce


def _depth_from_other_materials(system: System, labels: Ints) -> Ints:
    """Return the number of contacts between each atom and the nearest other material."""
    neighbours, depth = system.neighbours, np.full(len(labels), _MAX_DEPTH)
    if labels.any():
        front = np.flatnonzero(borders_other_label(neighbours.index, labels, neighbours.touching))
        for steps in range(_MAX_DEPTH):
            depth[front] = steps
            front = np.unique(neighbours.index[front][neighbours.touching[front]])
            front = front[depth[front] == _MAX_DEPTH]
    return depth
