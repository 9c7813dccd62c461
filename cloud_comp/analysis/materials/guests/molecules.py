"""Guests that are molecules: solutes of a fluid, the contents of pores, and what lies on a surface."""

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import IS_IONIC_METAL
from cloud_comp.analysis.chemistry.molecules import (
    MAX_FLAKE_HYDROGEN,
    MAX_LIGHT_ELEMENT,
    MAX_MOLECULE_ATOMS,
    MAX_SMALL_MOLECULE_ATOMS,
)
from cloud_comp.analysis.chemistry.species import classify_groups, classify_molecules
from cloud_comp.analysis.materials.guests.host import Host, sum_by_molecule
from cloud_comp.analysis.materials.sampling import MIN_ADSORBED_FRACTION, CloudSample
from cloud_comp.analysis.materials.scarcity import SCARCE_SHARE
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import CARBON, HYDROGEN, OXYGEN

SOLUTE_RATIO = 0.2  # of the commonest molecule's number; with more, the two make a mixture or a molten salt
AROUND = 4.5  # Å; reaches past the cavity that the hydroxyl of a clay points into
LEANING = 0.17  # length of the mean unit vector to the solid around a molecule, if it is on or in a surface
COAT = 0.22  # most of a solid's atoms that an element lying only on it makes up: one layer on four
FULLY_BONDED = 0.9  # the quantile of an element's bond counts that stands for its bulk


def solutes(sample: CloudSample, atoms: Ints) -> Bools:
    """In a fluid: the molecules and ions that the commonest far outnumber. A polymer counts by its atoms."""
    molecular_species, sort = classify_molecules(sample.system, sample.bonding, atoms)
    counts, sizes = np.bincount(sort), np.array([each.size for each in molecular_species])
    main = counts.argmax()
    few = (counts / sizes < SOLUTE_RATIO * counts[main] / sizes[main]) & (counts < counts[main] / 2)
    if sizes[main] > MAX_MOLECULE_ATOMS:  # chains of many lengths are one material
        elements = dict(molecular_species[main].counts).keys()
        few &= (sizes <= MAX_SMALL_MOLECULE_ATOMS) | [
            each.size <= MAX_MOLECULE_ATOMS and dict(each.counts).keys() != elements for each in molecular_species
        ]
    return few[sort] & (counts[few].sum() < len(atoms) / 2)


def in_pores(host: Host) -> Bools:
    """Neutral molecules that lie in a framework or a tube, with no bond to it."""
    bonding, body, solid, found = host.sample.bonding, host.body, host.solid, np.zeros(len(host.solid), bool)
    rows, rank = (
        np.flatnonzero(bonding.in_compact_molecule[body.atoms]),
        np.median(bonding.network_rank[body.atoms[solid]]),
    )
    is_tube = rank <= 1 and bonding.honeycomb[body.atoms[solid]].mean() > 0.5
    if not len(rows) or not (is_tube or rank == body.dimensionality == 3):
        return found
    molecular_species, sort = classify_groups(host.sample.system, body.atoms[rows], host.molecule[rows])
    apart = bonding.network_rank[body.atoms[rows]] < rank if rank else ~_is_one_sided(host, rows) & ~host.bridges(rows)
    is_oxide = np.mean(host.numbers[solid] == OXYGEN) > 0.5  # whose cations, as a zeolite's, only fill it
    net = solid & ~IS_IONIC_METAL[host.numbers]
    if is_oxide and not apart.all() and net.sum() < solid.sum() and host.is_one_piece(net):
        neighbours, atoms = host.sample.system.neighbours, body.atoms[rows]
        ties = (neighbours.bonded[atoms] & np.isin(neighbours.index[atoms], body.atoms[net])).sum(axis=1)
        apart = sum_by_molecule(host.molecule[rows], ties * (host.numbers[rows] != HYDROGEN)) == 0
    detached = np.bincount(sort, apart) > np.bincount(sort) / 2
    own = set(np.unique(host.numbers[solid]).tolist())  # a melt of silica sheds bits of itself; its O2 is a guest
    is_part = [
        (each.is_ion and not (is_oxide and {CARBON, HYDROGEN} <= elements)) or (len(elements) > 1 and elements <= own)
        for each, elements in ((each, set(dict(each.counts))) for each in molecular_species)
    ]
    found[rows] = (detached & ~np.array(is_part))[sort]
    if is_tube:
        across = body.positions @ body.open_axes(solid)[-2:].T
        radii = np.linalg.norm(across - across[solid].mean(axis=0), axis=1)
        found &= radii < radii[solid].mean()
    return found


def grafted(host: Host) -> Bools:
    """Groups on a honeycomb or a porous carbon that hold an element which it mostly lacks, so no dangling carbon."""
    bonding, atoms = host.sample.bonding, host.body.atoms
    is_carbon = host.is_framework and np.mean(host.numbers[host.numbers != HYDROGEN] == CARBON) > 1 - SCARCE_SHARE
    hanging = (bonding.honeycomb[atoms] | is_carbon) & (bonding.anchor[atoms] != atoms)
    # The hydrogen on the rings of a sheet that is all holes, such as a COF, is its own.
    rim = (host.numbers == HYDROGEN) & (host.sample.system.neighbours.bonded[bonding.anchor[atoms]].sum(axis=1) == 3)
    rim &= bonding.network_rank[atoms] >= 2
    hanging &= ~rim | (rim.mean() < MAX_FLAKE_HYDROGEN)
    foreign = (np.bincount(host.numbers, hanging) > np.bincount(host.numbers) / 2)[host.numbers]
    group = host.clusters(hanging)
    return hanging & np.isin(group, group[hanging & foreign])


def visitors(host: Host) -> Bools:
    """Molecules and groups on a surface, unless the solid holds their like within."""
    found, rows = np.zeros(len(host.solid), bool), np.flatnonzero(host.molecule >= 0)
    if not len(rows):
        return found
    sort = classify_groups(host.sample.system, host.body.atoms[rows], host.molecule[rows])[1]
    on_top = np.where(_is_one_sided(host, rows), host.outside.any(), host.outside[rows] & ~host.bridges(rows))
    found[rows] = (np.bincount(sort, on_top) >= MIN_ADSORBED_FRACTION * np.bincount(sort))[sort] & on_top
    if not host.is_one_piece(host.solid):  # linkers and polyanions hold the rest together
        found[rows] &= (np.bincount(sort, host.bridges(rows)) < np.bincount(sort) / 2)[sort]
    return _less_lattice_atoms(host, found)


def _is_one_sided(host: Host, rows: Ints) -> Bools:
    """A ligand may be hidden by its neighbours, but it is never enclosed by the solid."""
    neighbours, atoms, molecule = host.sample.system.neighbours, host.body.atoms[rows], host.molecule[rows]
    contacts = (neighbours.distance[atoms] < AROUND) & (host.sample.bonding.molecule[neighbours.index[atoms]] < 0)
    contacts &= (host.numbers[rows] != HYDROGEN)[:, None]
    pulls = np.einsum("ik,ikx->xi", contacts / np.maximum(neighbours.distance[atoms], 1e-6), neighbours.vector[atoms])
    pull = np.linalg.norm([sum_by_molecule(molecule, column) for column in pulls], axis=0)
    return pull >= LEANING * sum_by_molecule(molecule, contacts.sum(axis=1))


def _less_lattice_atoms(host: Host, found: Bools) -> Bools:
    """An oxygen that keeps over half of its bonds to the lattice is the oxide's, though it holds a proton.

    A heavy anion needs only half, as the outer Te of Bi2Te3 has.
    """
    neighbours, atoms, numbers = host.sample.system.neighbours, host.body.atoms, host.numbers
    bonds = (neighbours.bonded[atoms] & (host.sample.bonding.molecule[neighbours.index[atoms]] < 0)).sum(axis=1)
    solid = numbers[host.solid]
    of_lattice = np.union1d(numbers[host.solid & ~host.outside], np.flatnonzero(np.bincount(solid) > COAT * len(solid)))
    for number in np.intersect1d(numbers[found], of_lattice):
        usual = np.quantile(bonds[host.solid & (numbers == number)], FULLY_BONDED)
        found = found & ~((numbers == number) & (2 * bonds + (number > MAX_LIGHT_ELEMENT) > usual))
    return found
