"""Finds the guests that lie within their host: the solutes of a fluid, and the molecules in pores."""

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import IS_IONIC_METAL
from cloud_comp.analysis.chemistry.molecules import MAX_MOLECULE_ATOMS, MAX_SMALL_MOLECULE_ATOMS
from cloud_comp.analysis.chemistry.species import classify_groups, classify_molecules
from cloud_comp.analysis.materials.guests.body import BondedBody
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import CARBON, OXYGEN

MAX_SOLUTE_RATIO = 0.2  # of the commonest molecule's number; with more, the two make a mixture or a molten salt
MAX_TUBE_WALL_SPREAD = 0.4  # of the mean radius; the atoms of a solid wire spread over all of it


def find_solutes(sample: CloudSample, atoms: Ints) -> Bools:
    """Mark the molecules and ions among a fluid's `atoms` that its commonest far outnumber."""
    species, of_atom = classify_molecules(sample.system, sample.bonding, atoms)
    counts, sizes = np.bincount(of_atom), np.array([each.size for each in species])
    main = counts.argmax()
    few = (counts / sizes < MAX_SOLUTE_RATIO * counts[main] / sizes[main]) & (counts < counts[main] / 2)
    if sizes[main] > MAX_MOLECULE_ATOMS:  # chains of many lengths are one material
        is_unlike = [dict(each.counts).keys() != dict(species[main].counts).keys() for each in species]
        few &= (sizes <= MAX_SMALL_MOLECULE_ATOMS) | ((sizes <= MAX_MOLECULE_ATOMS) & is_unlike)
    return few[of_atom] & (counts[few].sum() < len(atoms) / 2)


def find_pore_guests(body: BondedBody) -> Bools:
    """Mark the molecules that lie in a framework or a tube with no bond to it, other than its own ions."""
    bonding, atoms, found = body.sample.bonding, body.body.atoms, np.zeros(len(body), bool)
    rows, rank = bonding.in_compact_molecule[atoms], np.median(bonding.network_rank[atoms[body.solid]])
    if not rows.any() or rank == 2 or (rank == 3) != (body.body.dimensionality == 3):
        return found
    if rank < 2:
        return rows & _in_bore(body)
    species, of_atom = classify_groups(body.sample.system, atoms[rows], body.molecule[rows])
    # The net of an open oxide stands without its alkali and organic cations, which only fill it.
    is_oxide, net = np.mean(body.numbers[body.solid] == OXYGEN) > 0.5, body.solid & ~IS_IONIC_METAL[body.numbers]
    is_open_oxide = is_oxide and body.holds_together(net)
    loose = body.ties(net) == 0 if is_open_oxide else bonding.network_rank[atoms] < rank
    own_elements = set(body.numbers[body.solid].tolist())  # a melt of silica sheds bits of itself; its O2 is a guest
    is_own = [
        (each.is_ion and not (is_oxide and CARBON in elements and each.size > 4))
        or (len(elements) > 1 and elements <= own_elements)
        for each, elements in ((each, set(dict(each.counts))) for each in species)
    ]
    found[rows] = ((np.bincount(of_atom, loose[rows]) > np.bincount(of_atom) / 2) & ~np.array(is_own))[of_atom]
    return found


def _in_bore(body: BondedBody) -> Bools:
    """Mark the atoms of the molecules that lie within the solid's wall, if the solid is a tube."""
    across = body.body.positions @ body.body.open_axes(body.solid)[-2:].T
    radii = np.linalg.norm(across - across[body.solid].mean(axis=0), axis=1)
    wall = radii[body.solid]
    is_hollow = np.quantile(wall, 0.1) > (1 - MAX_TUBE_WALL_SPREAD) * wall.mean()
    is_within = body.sum_by_molecule(radii - wall.mean()) < 0
    return is_hollow & is_within & (body.ties(body.solid) == 0)
