"""Each atom's kind of guest."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import MAX_MOLECULE_ATOMS, MIN_BODY_ATOMS
from cloud_comp.analysis.geometry.connectivity import borders_other_label
from cloud_comp.analysis.geometry.partition import Body, Guest
from cloud_comp.analysis.materials.guests.atoms import adatoms, coating, overlayer
from cloud_comp.analysis.materials.guests.host import Host
from cloud_comp.analysis.materials.guests.molecules import grafted, in_pores, solutes, visitors
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import HYDROGEN, IS_METAL


def find_guests(sample: CloudSample, bodies: list[Body], labels: Ints) -> Ints:
    guest, dense = np.zeros(len(labels), np.int8), [body for body in bodies if not body.scattered]
    for body in dense:
        # Coarse beads may touch nothing, and still lie in the midst of their liquid.
        apart = body.atoms[~body.attached & sample.outside[body.atoms]]
        apart = apart[sample.bonding.molecule_sizes[apart] <= MAX_MOLECULE_ATOMS]  # no polymer evaporates
        caged = np.median(sample.bonding.network_rank[body.atoms]) == 3 if len(apart) else False
        guest[apart] = np.where(caged & (sample.n_species > 1), Guest.SOLUTE, Guest.GAS)
    if sample.n_species == 1 and sample.bonding.molecule_sizes.max() < MIN_BODY_ATOMS:  # splinters of a hot element
        return guest
    outside = _on_the_outside(sample, labels)
    for body in (body.only(body.attached) for body in dense):
        host = Host(sample, body, outside[body.atoms])
        if host.solid.any():
            guest[body.atoms] = _guests_of_solid(host)
        else:
            guest[body.atoms[solutes(sample, body.atoms)]] = Guest.SOLUTE
    return guest


def _on_the_outside(sample: CloudSample, labels: Ints) -> Bools:
    """Atoms that face vacuum or a liquid. Molecules are outside as a whole."""
    neighbours, outside = sample.system.neighbours, sample.outside.copy()
    if (loose := sample.bonding.network < 0).any():
        outside |= borders_other_label(neighbours.index, labels, neighbours.touching & loose[neighbours.index])
    return sample.bonding.whole_molecules(outside)


def _guests_of_solid(host: Host) -> Ints:
    enclosed = in_pores(host)
    coat = grafted(host) | (visitors(host) & ~enclosed)
    honeycomb = host.sample.bonding.honeycomb[host.body.atoms]
    if honeycomb.mean() <= 0.5:
        coat |= overlayer(host, ~coat & ~enclosed)
        coat |= coating(host, ~coat & ~enclosed)
    elif host.body.dimensionality < 3 and host.outside[~honeycomb].all():  # nothing is intercalated
        coat |= ~honeycomb & ~enclosed
    coat |= adatoms(host, ~coat & ~enclosed) & ~(honeycomb & IS_METAL[host.numbers])
    if coat[host.solid].all():  # they are the nodes that join its molecules
        coat &= ~host.solid
    guest = np.select([enclosed, coat], [Guest.SOLUTE, Guest.ADSORBATE], Guest.NONE)
    if guest.all():
        return np.zeros_like(guest)
    return np.where(coat & _ends_a_bond(host, guest == Guest.NONE), Guest.CAP, guest) if coat.any() else guest


def _ends_a_bond(host: Host, own: Bools) -> Bools:
    """Hydrogen on a covalent bond of the host's `own` atoms. On a metal it is an adsorbate."""
    neighbours, atoms, metal = host.sample.system.neighbours, host.body.atoms, IS_METAL[host.sample.system.numbers]
    # In an unrelaxed dihydride, two caps lie closer to each other than to their holders.
    heavy = neighbours.bonded[atoms] & (host.sample.system.numbers[neighbours.index[atoms]] != HYDROGEN)
    holder = neighbours.index[atoms, heavy.argmax(axis=1)]
    in_a_metal = metal[holder] & (neighbours.bonded[holder] & metal[neighbours.index[holder]]).any(axis=1)
    in_a_metal |= metal[holder] & host.sample.bonding.honeycomb[holder]
    single = (host.numbers == HYDROGEN) & (heavy.sum(axis=1) == 1)
    return single & np.isin(holder, atoms[own]) & ~in_a_metal
