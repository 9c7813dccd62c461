"""Each material's dopants, adsorbates and caps, grouped for the report."""

from collections import defaultdict

import numpy as np

from cloud_comp.arrays import group_indices
from cloud_comp.chemistry.notation import write_formula
from cloud_comp.describe.formula import count_elements
from cloud_comp.geometry.connectivity import label_pieces
from cloud_comp.geometry.partition import Guest, Partition
from cloud_comp.geometry.system import System
from cloud_comp.result import GuestGroup

GUEST_NAMES = np.array([None, *(kind.name.lower() for kind in list(Guest)[1:])], dtype=object)


def list_guests(system: System, partition: Partition, molecule: np.ndarray) -> dict[int, tuple[GuestGroup, ...]]:
    """By component. Bonded adsorbate atoms count as one molecule or cluster."""
    atoms = np.flatnonzero(partition.guest)
    if not len(atoms):
        return {}
    joins = (partition.guest == Guest.ADSORBATE) | ((partition.guest > 0) & (molecule >= 0))
    classes = np.where(joins, -1 - partition.guest.astype(np.int64), np.arange(len(system)))
    unit = label_pieces(system.neighbours.index, classes, system.neighbours.bonded)[atoms]
    unit = np.unique(unit, return_inverse=True)[1]
    found: dict[tuple[int, str, str], list[list[int]]] = defaultdict(list)
    for members in group_indices(unit, int(unit.max()) + 1):
        first, formula = atoms[members[0]], write_formula(count_elements(system.numbers[atoms[members]]))
        key = int(partition.component[first]), GUEST_NAMES[partition.guest[first]], formula
        found[key].append(atoms[members].tolist())
    groups: dict[int, tuple[GuestGroup, ...]] = {}
    for (component, kind, formula), copies in sorted(found.items()):
        group = GuestGroup(kind, formula, len(copies), tuple(sorted(atom for copy in copies for atom in copy)))
        groups[component] = (*groups.get(component, ()), group)
    return groups
