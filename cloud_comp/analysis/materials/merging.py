"""Regions that differ in composition, and are parts of one material all the same."""

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import IS_METAL

MOSTLY_BORDER = 0.4  # share of its atoms, in a domain of under 2 nm
FEWEST_DOMAINS = 3  # two make a precipitate, a coating or a junction
ALL_SURFACE = 0.8  # share of a framework's atoms that face its pores


def segregated_domains(table: RegionTable) -> Ints:
    """A label for each region, shared by the small, tangled domains into which one alloy has sorted its elements."""
    if len(table) < FEWEST_DOMAINS:
        return np.arange(len(table))
    metallic = table.mean(IS_METAL[table.sample.system.numbers]) == 1
    present = table.counts > 0
    small = metallic & (table.mean(table.on_border) > MOSTLY_BORDER) & (present.sum(axis=1) >= FEWEST_DOMAINS)
    a, b = table.pairs.T
    joined = small[a] & small[b] & (present[a] == present[b]).all(axis=1)
    label = connect(len(table), a[joined], b[joined]).label
    # Those of a stack or of nested shells touch in a row, with fewer contacts than domains.
    tangled = np.bincount(label[a[joined]], minlength=len(table)) >= 2 * np.bincount(label, minlength=len(table))
    return np.where(tangled[label], label, len(table) + np.arange(len(table)))


def pore_fillers(table: RegionTable) -> tuple[Bools, int]:
    """The regions of loose molecules within a framework that is all surface, and that framework."""
    sample, bonding = table.sample, table.sample.bonding
    framed = table.mean(bonding.network_rank == 3)
    largest, loose = int((framed * table.sizes).argmax()), (table.mean(bonding.network < 0) == 1) & (framed < 0.5)
    if not loose.any() or framed[largest] < 0.5:
        return np.zeros(len(table), bool), largest
    frame = (table.labels == largest) & (bonding.network_rank == 3)
    facing = bonding.whole_molecules(sample.outside | table.on_border)
    return loose & (facing[frame].mean() > ALL_SURFACE), largest
