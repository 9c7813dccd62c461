"""Settles the material of the molecules that composition alone cannot place: in vacuum, in pores and on borders."""

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.analysis.chemistry.species import classify_molecules
from cloud_comp.analysis.geometry.connectivity import flood
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.materials.guests.dissolved import find_solutes
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.borders import keep_molecules_whole
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import COVALENT_RADII, HYDROGEN, IS_METAL

MIN_DROP_MOLECULES = 12.5  # a drop needs a thirteenth molecule or lone atom to have an inside
MIN_OWN_ELEMENT_FRACTION = 0.05  # of a body, for an element that the body may have shed
MAX_CHEMISORBED_RATIO = 1.12  # over the sum of covalent radii; CO on Au has 0.95, and water on Pt 1.16
MIN_PORE_WALL_FRACTION = 0.8  # of a framework's atoms, that face its pores


def settle_molecules(table: RegionTable) -> Ints:
    """Return each atom's material, numbered from 0."""
    labels = _gather_loose_molecules(table)
    if labels.any() and table.sample.bonding.is_fluid.any():
        labels = _leave_sheets(table.sample, labels)
        labels = _follow_bonds(table.sample, _leave_liquids(table.sample, labels))
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


def _gather_loose_molecules(table: RegionTable) -> Ints:
    """Give molecules and atoms in vacuum to the nearest body of their elements, or else make them one gas."""
    system, labels, bonding = table.sample.system, table.labels, table.sample.bonding
    n_molecules = table.mean(1 / bonding.molecule_sizes) * table.sizes
    loose = (table.mean(bonding.is_fluid) == 1) & (n_molecules < MIN_DROP_MOLECULES) & (table.closest_pair < 0)
    home, gas, in_solid = np.arange(len(table)), np.full(len(labels), -1), ~table.is_fluid[labels]
    brushing = in_solid & (bonding.network_rank == 0) & bonding.is_fluid
    share = table.tally(~(in_solid & bonding.is_fluid)) / table.sizes[:, None]
    may_shed = share > np.where(table.is_fluid, 0, MIN_OWN_ELEMENT_FRACTION)[:, None]  # a liquid sheds any solute
    kinds, kind_of = np.unique(table.counts[loose] > 0, axis=0, return_inverse=True)
    first_atoms = np.unique(labels, return_index=True)[1]
    for kind, elements in enumerate(kinds):
        members = np.flatnonzero(loose)[kind_of.ravel() == kind]
        sources = np.flatnonzero((~loose & may_shed[:, elements].all(axis=1))[labels])
        home[members] = labels[nearest_atoms(system, sources, first_atoms[members])] if len(sources) else members[0]
        if not len(sources) and n_molecules[members].sum() >= MIN_DROP_MOLECULES:
            gas[brushing & elements[table.sample.species]] = members[0]
    fillers, framework = _pore_fillers(table)
    home[fillers], gas[fillers[labels]] = framework, -1
    return np.unique(np.where(gas >= 0, gas, home[labels]), return_inverse=True)[1]


def _pore_fillers(table: RegionTable) -> tuple[Bools, int]:
    """Return the regions of loose molecules within a framework that is all surface, and that framework."""
    sample, bonding = table.sample, table.sample.bonding
    framed = table.mean(bonding.network_rank == 3)
    largest, loose = int((framed * table.sizes).argmax()), (table.mean(bonding.is_fluid) == 1) & (framed < 0.5)
    if not loose.any() or framed[largest] < 0.5:
        return np.zeros(len(table), bool), largest
    facing = bonding.whole_molecules(sample.outside | table.on_border)
    return loose & (
        facing[(table.labels == largest) & (bonding.network_rank == 3)].mean() > MIN_PORE_WALL_FRACTION
    ), largest


def _majority(labels: Ints, marked: Bools) -> Bools:
    """Mark the atoms of the materials in which most atoms are `marked`."""
    return (np.bincount(labels, marked) > np.bincount(labels) / 2)[labels]


def _leave_sheets(sample: CloudSample, labels: Ints) -> Ints:
    """Give what only touches a honeycomb sheet to any other material that it touches."""
    neighbours, sheet = sample.system.neighbours, sample.bonding.honeycomb
    on_sheet = _majority(labels, sheet)
    if not (lying := on_sheet & ~sheet).any() or on_sheet.all():
        return labels
    lying &= ~sample.bonding.whole_molecules((neighbours.bonded & sheet[neighbours.index]).sum(axis=1) > 0)
    moved = flood(np.where(on_sheet, -1, labels), neighbours.index, neighbours.touching & lying[:, None])
    return keep_molecules_whole(sample, np.where(moved >= 0, moved, labels))


def _leave_liquids(sample: CloudSample, labels: Ints) -> Ints:
    """Give a solid the solutes of a liquid that it binds, and the pieces of itself that lie on it.

    A radical or an ion needs only a bond, and a neutral molecule a short one.
    """
    system, bonding, index = sample.system, sample.bonding, sample.system.neighbours.index
    in_liquid = _majority(labels, bonding.is_fluid)
    if in_liquid.all() or not in_liquid.any():
        return labels
    atoms = np.flatnonzero(in_liquid)
    species, of_atom = classify_molecules(system, bonding, atoms)
    solute, is_radical, is_piece = (np.zeros(len(labels), bool) for _ in range(3))
    solute[atoms] = find_solutes(sample, atoms)
    is_radical[atoms] = np.array([each.is_ion and each.size == 2 for each in species])[of_atom]
    solid_only = set(system.numbers[~in_liquid].tolist()) - set(system.numbers[in_liquid & ~solute].tolist())
    is_piece[atoms] = np.array(
        [(each.size > 1 or len(solid_only) == 1) and dict(each.counts).keys() <= solid_only for each in species]
    )[of_atom]
    radii, heavy = COVALENT_RADII[system.numbers], system.numbers != HYDROGEN
    is_short = system.neighbours.distance < MAX_CHEMISORBED_RATIO * (radii[:, None] + radii[index])
    may_leave = (solute | is_radical) & bonding.in_compact_molecule
    bound = system.neighbours.bonded & (may_leave & heavy)[:, None] & (is_radical[:, None] | is_short)
    lying = system.neighbours.touching & (solute & is_piece)[:, None]
    # The rest of a molecule follows, and so does what sticks out of a covalent network.
    follows = bonding.links & (may_leave[:, None] & (bonding.molecule[:, None] == bonding.molecule[index]))
    covalent = ~IS_METAL[system.numbers] & ~bonding.is_fluid
    links = ((bound | lying) & ~in_liquid[index]) | follows | (bonding.links & covalent[:, None] & covalent[index])
    moved = flood(np.where(in_liquid, -1, labels), index, links)
    return keep_molecules_whole(sample, np.where(moved >= 0, moved, labels))


def _follow_bonds(sample: CloudSample, labels: Ints) -> Ints:
    """Give a molecule that its elements drew to one solid, but that is bonded only to another, to that other."""
    neighbours, bonding = sample.system.neighbours, sample.bonding
    in_solid = _majority(labels, bonding.molecule < 0)
    rows = np.flatnonzero(bonding.in_compact_molecule & in_solid)
    index, molecule = neighbours.index[rows], bonding.molecule[rows]
    held = neighbours.bonded[rows] & (bonding.molecule[index] < 0) & in_solid[index]
    at_home = np.isin(molecule, molecule[(held & (labels[index] == labels[rows, None])).any(axis=1)])
    row, slot = np.nonzero(held & ~at_home[:, None])
    holder = np.full(bonding.molecule.max() + 2, -1)
    holder[molecule[row]] = labels[index[row, slot]]
    return np.where(holder[bonding.molecule] >= 0, holder[bonding.molecule], labels)


def nearest_atoms(system: System, sources: Ints, atoms: Ints) -> Ints:
    """Return, for each atom, the nearest of `sources` in any image, however far that is."""
    shifts = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) @ system.box.matrix
    distance, nearest = cKDTree(system.positions[sources]).query(system.positions[atoms] + shifts[:, None])
    return sources[nearest[distance.argmin(axis=0), np.arange(len(atoms))]]
