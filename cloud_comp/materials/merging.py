"""Regions that differ in composition, and are parts of one material all the same."""

import numpy as np

from cloud_comp.arrays import Bools, Ints
from cloud_comp.elements import IS_METAL
from cloud_comp.geometry.connectivity import connect
from cloud_comp.materials.splitting.census import Census

MOSTLY_BORDER = 0.4  # share of its atoms, in a domain of under 2 nm
FEWEST_DOMAINS = 3  # two make a precipitate, a coating or a junction
ALL_SURFACE = 0.8  # share of a framework's atoms that face its pores


def segregated_domains(census: Census) -> Ints:
    """A label for each region, shared by the small, tangled domains into which one alloy has sorted its elements."""
    if len(census) < FEWEST_DOMAINS:
        return np.arange(len(census))
    metallic = census.mean(IS_METAL[census.sample.system.numbers]) == 1
    present = census.counts > 0
    small = metallic & (census.mean(census.on_border) > MOSTLY_BORDER) & (present.sum(axis=1) >= FEWEST_DOMAINS)
    a, b = census.pairs.T
    joined = small[a] & small[b] & (present[a] == present[b]).all(axis=1)
    label = connect(len(census), a[joined], b[joined]).label
    # Those of a stack or of nested shells touch in a row, with fewer contacts than domains.
    tangled = np.bincount(label[a[joined]], minlength=len(census)) >= 2 * np.bincount(label, minlength=len(census))
    return np.where(tangled[label], label, len(census) + np.arange(len(census)))


def pore_fillers(census: Census) -> tuple[Bools, int]:
    """The regions of loose molecules within a framework that is all surface, and that framework."""
    sample, units = census.sample, census.sample.units
    framed = census.mean(units.network_rank == 3)
    largest, loose = int((framed * census.sizes).argmax()), (census.mean(units.network < 0) == 1) & (framed < 0.5)
    if not loose.any() or framed[largest] < 0.5:
        return np.zeros(len(census), bool), largest
    frame = (census.labels == largest) & (units.network_rank == 3)
    facing = units.whole_molecules(sample.outside | census.on_border)
    return loose & (facing[frame].mean() > ALL_SURFACE), largest
