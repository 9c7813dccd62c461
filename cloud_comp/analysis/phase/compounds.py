"""A listed compound is one material, though its thick blocks or its outermost atoms look like others."""

from dataclasses import replace

import numpy as np

from cloud_comp.analysis.geometry.partition import Body, Partition, find_bodies
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.choice import slab_as_sheet
from cloud_comp.analysis.lattice.recovery.whole import MAX_THERMAL_CELL_ATOMS
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.crystals import periodic_cell
from cloud_comp.analysis.phase.identify import PhaseMap, Proposal

THICKEST_BLOCK = 25.0  # Å; the perovskite block of a five-layer Aurivillius phase has 20
PLAIN_STACK = 3  # so few layers of unlike elements repeat nothing


def as_one_compound(system: System, phases: PhaseMap, catalogue: Catalogue) -> PhaseMap:
    """One component with no guests, if all atoms together are a flawless bulk or slab of a listed type."""
    partition, nothing = phases.partition, np.zeros_like(phases.partition.component)
    if len(system) > MAX_THERMAL_CELL_ATOMS or (len(partition) == 1 and not partition.guest.any()):
        return phases
    (whole,) = find_bodies(system, nothing)
    if whole.dimensionality < 2 or not whole.attached.all() or not _may_be_blocks(system, partition, whole):
        return phases
    cell = periodic_cell(system, whole)
    crystals = (cell and cell.crystal, slab_as_sheet(system, whole, whole.atoms))
    if not any(crystal and catalogue.is_listed(crystal) for crystal in crystals):
        return phases
    joined = Partition(nothing, np.zeros_like(partition.guest), nothing.astype(bool))
    return replace(phases, partition=joined, proposals=(Proposal("unlisted_crystal", 1.0, phases.proposals[0].method),))


def _may_be_blocks(system: System, partition: Partition, whole: Body) -> bool:
    """Spares an ordinary junction the search."""
    if len(partition) == 1:
        return True
    bodies = find_bodies(system, partition.component)
    if any(body.dimensionality < 3 and body.spreads().min() > THICKEST_BLOCK for body in bodies):
        return False
    unlike = len({np.unique(system.numbers[body.atoms]).tobytes() for body in bodies}) == len(bodies)
    stacked = all(body.dimensionality == whole.dimensionality for body in bodies)
    return not (unlike and stacked and len(bodies) <= PLAIN_STACK)
