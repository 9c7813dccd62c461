"""What the split into regions leaves astray: loose molecules in vacuum, and atoms on the wrong side of a border."""

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.analysis.geometry.connectivity import flood
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.materials.guests.molecules import solutes
from cloud_comp.analysis.materials.merging import pore_fillers
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.borders import keep_molecules_whole
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import COVALENT_RADII, HYDROGEN, IS_METAL, OXYGEN

SMALLEST_DROP = 12.5  # molecules or lone atoms; a drop needs a thirteenth to have an inside
OWN_ELEMENT = 0.05  # share of a body from which an element is its own, so that the body may have shed it
FIRMLY_BOUND = 1.12  # over the sum of covalent radii; CO on Au has 0.95, and water on Pt 1.16


def rehome_strays(table: RegionTable) -> Ints:
    """Each atom's material, numbered from 0."""
    labels = _off_the_sheets(table.sample, _gather_strays(table))
    return _to_their_holders(table.sample, _out_of_the_liquids(table.sample, labels))


def _gather_strays(table: RegionTable) -> Ints:
    """Loose molecules and atoms in vacuum are no component each: they join a body of their elements, or form a gas."""
    system, labels = table.sample.system, table.labels
    bonding = table.sample.bonding
    molecules = table.mean(1 / bonding.molecule_sizes) * table.sizes
    stray = (table.mean(bonding.network < 0) == 1) & (molecules < SMALLEST_DROP) & (table.closest_pair < 0)
    home, gas, solid = np.arange(len(table)), np.full(len(labels), -1), table.mean(bonding.network >= 0) > 0.5
    passing = solid[labels] & (bonding.network_rank == 0) & (bonding.network < 0)
    share = table.tally(~(solid[labels] & (bonding.network < 0))) / table.sizes[:, None]
    fluid = (table.mean(bonding.network_rank == 0) > 0.5) & ~solid
    own = (share > OWN_ELEMENT) | ((share > 0) & fluid[:, None])  # a liquid may shed any of its solutes
    present = table.counts > 0
    kinds, kind_of = np.unique(present[stray], axis=0, return_inverse=True)
    first_atoms = np.unique(labels, return_index=True)[1]
    for kind, elements in enumerate(kinds):
        members = np.flatnonzero(stray)[kind_of.ravel() == kind]
        hosts = np.flatnonzero((~stray & own[:, elements].all(axis=1))[labels])
        if len(hosts):
            home[members] = labels[_nearest(system, hosts, first_atoms[members])]
        else:
            home[members] = members[0]
            if molecules[members].sum() >= SMALLEST_DROP:  # what only brushes a solid is part of this gas too
                gas[passing & elements[table.sample.species]] = members[0]
    fillers, framework = pore_fillers(table)
    home[fillers], gas[fillers[labels]] = framework, -1
    return np.unique(np.where(gas >= 0, gas, home[labels]), return_inverse=True)[1].astype(np.int32)


def _off_the_sheets(sample: CloudSample, labels: Ints) -> Ints:
    """What only touches a honeycomb belongs to any other material that it touches."""
    neighbours, honeycomb = sample.system.neighbours, sample.bonding.honeycomb
    on_sheet = (np.bincount(labels, honeycomb) > np.bincount(labels) / 2)[labels]
    if not (lying := on_sheet & ~honeycomb).any() or on_sheet.all():
        return labels
    lying &= ~sample.bonding.whole_molecules((neighbours.bonded & honeycomb[neighbours.index]).sum(axis=1) > 0)
    moved = flood(np.where(on_sheet, -1, labels), neighbours.index, neighbours.touching & lying[:, None])
    return keep_molecules_whole(sample, np.where(moved >= 0, moved, labels))


def _out_of_the_liquids(sample: CloudSample, labels: Ints) -> Ints:
    """What sticks out of a solid's covalent network stays with it, as do OH and any solute that its metal binds."""
    system, bonding, index = sample.system, sample.bonding, sample.system.neighbours.index
    in_liquid = (np.bincount(labels, bonding.network < 0) > np.bincount(labels) / 2)[labels]
    if in_liquid.all() or not in_liquid.any():
        return labels
    metal = IS_METAL[system.numbers]
    tied = in_liquid & ~metal & (bonding.network >= 0)
    hydroxyl = in_liquid & (system.numbers == OXYGEN) & (bonding.molecule_sizes == 2)
    hydroxyl &= system.numbers[index[:, 0]] == HYDROGEN
    solute, radii = np.zeros_like(metal), COVALENT_RADII[system.numbers]
    solute[in_liquid] = solutes(sample, np.flatnonzero(in_liquid))
    tied |= solute & bonding.in_compact_molecule
    solute &= bonding.in_compact_molecule & (system.numbers != HYDROGEN)
    bound = solute[:, None] & (system.neighbours.distance < FIRMLY_BOUND * (radii[:, None] + radii[index]))
    to_metal = system.neighbours.bonded & (hydroxyl[:, None] | bound) & ~in_liquid[index]
    links = np.where(metal[index], to_metal, bonding.links & tied[:, None])
    moved = flood(np.where(in_liquid, -1, labels), index, links)
    return keep_molecules_whole(sample, np.where(moved >= 0, moved, labels))


def _to_their_holders(sample: CloudSample, labels: Ints) -> Ints:
    """A molecule that its elements drew to one solid, but that is bonded only to another, belongs to that."""
    neighbours, bonding = sample.system.neighbours, sample.bonding
    in_solid = (np.bincount(labels, bonding.molecule < 0) > np.bincount(labels) / 2)[labels]
    if not labels.any() or not len(rows := np.flatnonzero(bonding.in_compact_molecule & in_solid)):
        return labels
    index, molecule = neighbours.index[rows], bonding.molecule[rows]
    held = neighbours.bonded[rows] & (bonding.molecule[index] < 0) & in_solid[index]
    at_home = np.isin(molecule, molecule[(held & (labels[index] == labels[rows, None])).any(axis=1)])
    row, slot = np.nonzero(held & ~at_home[:, None])
    holder = np.full(bonding.molecule.max() + 2, -1)
    holder[molecule[row]] = labels[index[row, slot]]
    return np.where(holder[bonding.molecule] >= 0, holder[bonding.molecule], labels).astype(labels.dtype)


def _nearest(system: System, hosts: Ints, atoms: Ints) -> Ints:
    """For each atom, the host that is nearest in any image, however far that is."""
    shifts = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ system.box.matrix
    distance, nearest = cKDTree(system.positions[hosts]).query(system.positions[atoms] + shifts[:, None])
    return hosts[nearest[distance.argmin(axis=0), np.arange(len(atoms))]]
