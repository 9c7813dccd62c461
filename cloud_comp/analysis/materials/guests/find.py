"""Gives each atom its kind of guest: gas, solute, adsorbate, cap or none."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import MAX_MOLECULE_ATOMS, MIN_BODY_ATOMS
from cloud_comp.analysis.geometry.connectivity import borders_other_label
from cloud_comp.analysis.geometry.partition import Guest, find_bodies
from cloud_comp.analysis.materials.guests.body import BondedBody
from cloud_comp.analysis.materials.guests.dissolved import find_pore_guests, find_solutes
from cloud_comp.analysis.materials.guests.outer import find_outer_atoms
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Ints


def find_guests(sample: CloudSample, labels: Ints, *, host: Bools, adsorbed: Bools) -> Ints:
    """Return each atom's `Guest`, given its material in `labels`.

    The atoms in `host` are known to be no guests, and those in `adsorbed` to lie on their material.
    """
    bonding, guest = sample.bonding, np.zeros(len(labels), np.int8)
    outside = _outside(sample, labels)
    for whole in find_bodies(sample.system, labels):
        if whole.scattered:
            continue
        # Coarse beads may touch nothing and still lie in the midst of their liquid, and no polymer evaporates.
        apart = whole.atoms[~whole.attached & sample.outside[whole.atoms]]
        apart = apart[bonding.molecule_sizes[apart] <= MAX_MOLECULE_ATOMS]
        is_caged = len(apart) and sample.n_species > 1 and np.median(bonding.network_rank[whole.atoms]) == 3
        guest[apart] = Guest.SOLUTE if is_caged else Guest.GAS
        attached = whole.only(whole.attached)
        body = BondedBody(sample, attached, outside[attached.atoms])
        # The bonded fragments of a hot element are no molecules of another substance.
        is_pure = np.ptp(body.numbers) == 0 and bonding.molecule_sizes[attached.atoms].max() < MIN_BODY_ATOMS
        if not is_pure or adsorbed[attached.atoms].any():
            guest[attached.atoms] = _guests_of(body, host[attached.atoms], adsorbed[attached.atoms])
    return np.where(host, Guest.NONE, np.where(adsorbed & (guest != Guest.CAP), Guest.ADSORBATE, guest)).astype(np.int8)


def _outside(sample: CloudSample, labels: Ints) -> Bools:
    """Mark the atoms that face vacuum or a liquid. A molecule is outside as a whole."""
    neighbours, outside, is_fluid = sample.system.neighbours, sample.outside, sample.bonding.is_fluid
    if is_fluid.any():
        outside = outside | borders_other_label(
            neighbours.index, labels, neighbours.touching & is_fluid[neighbours.index]
        )
    return sample.bonding.whole_molecules(outside)


def _guests_of(body: BondedBody, host: Bools, adsorbed: Bools) -> Ints:
    """Return the `Guest` of each of one body's atoms."""
    if not body.solid.any():
        return np.where(find_solutes(body.sample, body.body.atoms), Guest.SOLUTE, Guest.NONE)
    in_pores = find_pore_guests(body)
    outer = (find_outer_atoms(body, in_pores, host) | adsorbed) & ~host
    if (in_pores | outer).all():
        return np.zeros(len(body), int)
    kinds = [in_pores, outer & _ends_a_bond(body, outer, ~outer & ~in_pores), outer]
    return np.select(kinds, [Guest.SOLUTE, Guest.CAP, Guest.ADSORBATE], Guest.NONE)


def _ends_a_bond(body: BondedBody, outer: Bools, host: Bools) -> Bools:
    """Mark the `outer` hydrogen atoms that saturate a covalent bond of the `host`. On a metal they are adsorbates."""
    rows = outer & ~body.heavy
    if not rows.any():
        return rows
    in_a_metal = body.metal & (body.count_bonds(body.metal, body.metal) > 0)
    in_a_metal |= body.metal & body.sample.bonding.honeycomb[body.body.atoms]
    return (body.count_bonds(rows, body.heavy) == 1) & (body.count_bonds(rows, host & body.heavy & ~in_a_metal) == 1)
