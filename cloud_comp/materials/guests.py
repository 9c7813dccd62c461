"""Dopants, adsorbates and caps: atoms that belong to a material but not to its formula."""

import numpy as np

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.chemistry.sites import compare_bonding, some_of_each
from cloud_comp.elements import CARBON, HYDROGEN, IS_METAL
from cloud_comp.geometry.connectivity import connect_atoms, label_pieces
from cloud_comp.geometry.partition import Body, Guest, Partition, find_bodies
from cloud_comp.geometry.system import System
from cloud_comp.materials.sampling import SURFACE_ONLY, Sample

DOPANT_SHARE = 0.04  # one atom in a 32-atom supercell is a dopant; the boron of Nd2Fe14B (6%) is not
DOPANT_SITE_SHARE = 0.13  # one site in eight is doped; the fifth of La0.8Sr0.2MnO3 is an alloy
SLAB_THICKNESS = 4.8  # Å, three atomic layers: a thinner body is a sheet, whose outer atoms are its own
LOPSIDED = 0.55  # mean unit vector to the neighbours: 0.5 in an fcc (110) face, 0.6 and more on top of a face


def find_guests(sample: Sample, labels: Ints) -> Ints:
    system = sample.system
    guest = np.zeros(len(system), np.int8)
    if sample.n_species == 1 and (sample.units.molecule < 0).all():
        return guest
    outside = _on_the_outside(sample, labels)
    depth = _depth_from_other_materials(sample, labels)
    for body in find_bodies(system, Partition(labels, guest)):
        foreign = _rare(sample, body, labels, depth) | _coating(sample, body, outside[body.atoms])
        foreign = _with_their_molecules(sample, body, foreign, outside[body.atoms])
        if not foreign.all():
            guest[body.atoms[foreign]] = Guest.DOPANT
    if not len(atoms := np.flatnonzero(guest)):
        return guest
    guest[atoms] = _kinds(sample, atoms, guest > 0, outside)
    # The inner and lower atoms of an adsorbed cluster are not dopants.
    cluster = label_pieces(system.neighbours.index, guest > 0, system.neighbours.bonded)[atoms]
    adsorbed = np.bincount(cluster, guest[atoms] == Guest.ADSORBATE) > 0.3 * np.bincount(cluster)
    guest[atoms[adsorbed[cluster] & (guest[atoms] == Guest.DOPANT)]] = Guest.ADSORBATE
    return guest


def _on_the_outside(sample: Sample, labels: Ints) -> Bools:
    """Atoms that face vacuum or a liquid. Molecules are outside as a whole."""
    neighbours, outside = sample.system.neighbours, sample.outside.copy()
    if (loose := sample.units.network < 0).any():
        facing = neighbours.touching & loose[neighbours.index] & (labels[neighbours.index] != labels[:, None])
        outside |= facing.any(axis=1)
    return sample.units.whole_molecules(outside)


def _depth_from_other_materials(sample: Sample, labels: Ints, limit: int = 6) -> Ints:
    """Contacts between each atom and the nearest other material, up to `limit`."""
    neighbours = sample.system.neighbours
    depth = np.full(len(labels), limit)
    if labels.any():
        front = np.flatnonzero((neighbours.touching & (labels[neighbours.index] != labels[:, None])).any(axis=1))
        for steps in range(limit):
            depth[front] = steps
            front = np.unique(neighbours.index[front][neighbours.touching[front]])
            front = front[depth[front] == limit]
    return depth


def _rare(sample: Sample, body: Body, labels: Ints, depth: Ints) -> Bools:
    """Atoms of elements that are scarce in the body, or that only seep in from a neighbouring material."""
    system = sample.system
    numbers, depth = system.numbers[body.atoms], depth[body.atoms]
    shares = np.bincount(numbers) / len(numbers)
    deep = numbers[depth >= np.quantile(depth, 0.67)]
    deep_shares = np.bincount(deep, minlength=len(shares)) / len(deep)
    rare = (shares > 0) & (shares < DOPANT_SHARE)
    if (seeping := (shares > 0) & ~rare & (shares < 0.2) & (deep_shares < DOPANT_SHARE)).any():
        border = body.atoms[depth == 0]
        across = system.neighbours.index[border][system.neighbours.touching[border]]
        for partner in set(labels[across].tolist()) - {body.id}:
            theirs = system.numbers[labels == partner]
            rare |= seeping & (np.bincount(theirs, minlength=len(shares))[: len(shares)] > 2 * shares * len(theirs))
    if shares[rare].sum() > 0.3:  # an alloy of very many elements
        return np.zeros(len(numbers), bool)
    rare &= ~_alloying(system, body, shares, rare & (shares < DOPANT_SHARE))
    for number in np.flatnonzero(rare):
        rare[number] = not _is_building_block(sample, body, numbers == number)
    return rare[numbers]


def _alloying(system: System, body: Body, shares: Floats, rare: Bools) -> Bools:
    """By atomic number: scarce elements that together fill too much of one sublattice to be its dopants."""
    alloying, elements = np.zeros_like(rare), np.flatnonzero(shares)
    if rare.any():
        bonding, hosts = compare_bonding(system, some_of_each(system, body.atoms)), np.flatnonzero(~rare[elements])
        scarce = {
            elements[element]: bonding.stands_in_for(element, hosts)
            for element in np.flatnonzero(rare[elements]).tolist()
        }
        for host in hosts:
            sharing = [number for number, site in scarce.items() if site == host]
            alloying[sharing] = shares[sharing].sum() > DOPANT_SITE_SHARE * shares[[*sharing, elements[host]]].sum()
    return alloying


def _is_building_block(sample: Sample, body: Body, members: Bools) -> bool:
    """A scarce element is no dopant if the body's main molecule holds it, or if it joins a framework's linkers."""
    molecule = sample.units.molecule[body.atoms]
    if (molecule >= 0).mean() < 0.5:
        return False
    if (np.isin(molecule, molecule[members]) & (molecule >= 0)).mean() >= 0.25:
        return True
    rank = sample.units.network_rank[body.atoms[members]].max()
    if rank == 0:
        return np.unique(molecule[molecule >= 0]).size <= 6 and CARBON in sample.system.numbers[body.atoms]
    rest = np.zeros(len(sample.system), np.int32)
    rest[body.atoms[members]] = 1
    pieces = connect_atoms(sample.system, sample.system.neighbours.bonded, rest)
    return bool(pieces.rank[pieces.label[body.atoms[~members]]].max() < rank)


def _coating(sample: Sample, body: Body, outside: Bools) -> Bools:
    """Atoms of elements found only on the outside of a solid that would stand without them."""
    numbers, units = sample.system.numbers[body.atoms], sample.units
    none = np.zeros(len(numbers), bool)
    loose = units.network[body.atoms] < 0
    if not outside.any() or loose.mean() > 0.75 or (body.dimensionality == 3 and outside.mean() > 0.5):
        return none
    total, buried = np.bincount(numbers), np.bincount(numbers, ~outside)
    coat = ((buried <= (1 - SURFACE_ONLY) * total) & (buried <= DOPANT_SHARE * buried.sum()))[numbers]
    if _holds_together(sample, body.atoms[~coat]) and (
        body.dimensionality == 3 or body.spreads(~coat).min() >= SLAB_THICKNESS
    ):
        metal = IS_METAL[numbers]
        if metal[coat].all() and coat.mean() > 0.4:  # a segregated alloy particle
            return none
        return coat | (loose & outside & (units.network_rank[body.atoms] == 0))
    # A sheet, tube or tiny cluster is all outside. Only what lies on it, or caps it here and there, is foreign.
    hydrogen = numbers == HYDROGEN
    return (loose & outside) | (hydrogen & (hydrogen.mean() < 0.3))


def _holds_together(sample: Sample, atoms: Ints) -> bool:
    """Whether these atoms keep at least two bonds each among themselves."""
    neighbours, numbers = sample.system.neighbours, sample.system.numbers
    some = atoms[:: 1 + len(atoms) // 2000]
    kept = neighbours.bonded[some] & np.isin(numbers[neighbours.index[some]], np.unique(numbers[some]))
    return len(atoms) > 0 and kept.sum() >= 2 * len(some)


def _with_their_molecules(sample: Sample, body: Body, foreign: Bools, outside: Bools) -> Bools:
    """Water or O2 on an oxide is foreign as a whole, but a lattice oxygen that holds a proton is the oxide's."""
    neighbours, molecule = sample.system.neighbours, sample.units.molecule
    own = molecule[body.atoms]
    visiting = own >= 0
    if visiting.mean() > 0.75:  # a solution, or a molecular crystal
        solutes = foreign | (visiting & np.isin(own, own[foreign]))
        return solutes if solutes.mean() < 0.5 else foreign
    if not visiting.any():
        return foreign
    part_of_the_crystal = outside[visiting].mean() < SURFACE_ONLY or visiting.mean() > 0.4 or outside.mean() > 0.9
    if part_of_the_crystal:
        visiting &= np.isin(own, own[foreign])
    atoms = body.atoms[visiting]
    bonded = neighbours.bonded[atoms]
    within = (bonded & (molecule[neighbours.index[atoms]] == molecule[atoms, None])).sum(axis=1)
    visiting[visiting] = 2 * within >= bonded.sum(axis=1)
    return foreign | visiting


def _kinds(sample: Sample, atoms: Ints, foreign: Bools, outside: Bools) -> Ints:
    """The `Guest` of each foreign atom."""
    system, neighbours = sample.system, sample.system.neighbours
    index, bonded, touching = neighbours.index[atoms], neighbours.bonded[atoms], neighbours.touching[atoms]
    metal = IS_METAL[system.numbers]
    held = np.where(bonded.any(axis=1, keepdims=True), bonded, touching)
    directions = neighbours.vector[atoms] / np.maximum(neighbours.distance[atoms], 1e-6)[..., None] * held[..., None]
    lopsided = np.linalg.norm(directions.sum(axis=1), axis=1) > LOPSIDED * held.sum(axis=1)
    on_metal = ~metal[atoms] & ~(bonded & ~metal[index]).any(axis=1)
    in_molecule = (bonded & foreign[index]).any(axis=1) & (sample.units.molecule[atoms] >= 0)
    kinds = np.where(outside[atoms] & (lopsided | on_metal | in_molecule), Guest.ADSORBATE, Guest.DOPANT)
    ends_a_bond = (bonded & ~foreign[index]).any(axis=1) & (bonded.sum(axis=1) == 1) & ~in_molecule
    on_metal_surface = (neighbours.bonded[index[:, 0]] & metal[neighbours.index[index[:, 0]]]).sum(axis=1) > 4
    near_outside = outside[atoms] | outside[index[:, :8]].any(axis=1)
    caps = (system.numbers[atoms] == HYDROGEN) & ends_a_bond & ~on_metal_surface & near_outside
    return np.where(caps, Guest.CAP, kinds)
