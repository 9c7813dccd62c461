"""Peels what lies on a solid off it. The host is the bonded network that is left.

Molecules and side groups go first, and then each element that lies only on the outside, for as long as the rest holds
together. This is only a proposal: `hosts/` weighs it against the reading in which these atoms belong to the crystal.
"""

from dataclasses import replace

import numpy as np

from cloud_comp.analysis.chemistry.molecules import MAX_FLAKE_HYDROGEN, MAX_LIGHT_ELEMENT
from cloud_comp.analysis.chemistry.species import classify_groups
from cloud_comp.analysis.materials.dopants import MAX_DOPANT_FRACTION
from cloud_comp.analysis.materials.guests.body import BondedBody
from cloud_comp.analysis.materials.sampling import MIN_ADSORBED_FRACTION
from cloud_comp.core.arrays import Bools

MAX_LEVEL_FRACTION = 0.25  # of a cluster's atoms; if more lie in the host's top layer, they have segregated there
MAX_COAT_FRACTION = 0.22  # of a solid's atoms, for an element that lies only on it: one layer on four
MAX_FRAGMENT_FRACTION = 0.25  # of the host, for a cluster on it or a piece that only guests hold on
BULK_BOND_QUANTILE = 0.9  # of an element's numbers of bonds, which stands for its number in the bulk


def find_outer_atoms(body: BondedBody, in_pores: Bools, host: Bools) -> Bools:
    """Mark the atoms that lie on a solid body. Those `in_pores` are guests already, and those in `host` are none."""
    groups = (_outer_molecules(body) | _side_groups(body)) & ~in_pores
    outer = groups & ~_of_the_lattice(body, groups) if groups.any() else groups
    if body.outside.any() and not body.is_framework:
        body = replace(body, outside=body.outside | body.touching(outer))
        rest = ~outer & ~in_pores & ~host & (body.molecule < 0)
        elements, counts = np.unique(body.numbers[rest], return_counts=True)
        for element in elements[np.argsort(counts, kind="stable")]:
            own = body.numbers == element
            outer = outer | (rest & _outer_element(body, own & ~outer & ~in_pores, ~own & ~outer & ~in_pores))
        if (outer & rest).any():
            outer |= _held_only_by(body, outer & rest, ~outer & ~in_pores)
    return outer & ~body.solid if outer[body.solid].all() else outer  # such atoms are the nodes between its molecules


def _outer_molecules(body: BondedBody) -> Bools:
    """Mark the molecules on the surface, unless the solid holds their like within or they hold it together."""
    found, rows = np.zeros(len(body), bool), body.molecule >= 0
    if not rows.any():
        return found
    species = classify_groups(body.sample.system, body.body.atoms[rows], body.molecule[rows])[1]
    bridges = body.ties(body.molecule < 0) >= 2
    on_top = np.where(body.is_one_sided, body.outside.any(), body.outside & ~bridges)[rows]
    is_outer = np.bincount(species, on_top) >= MIN_ADSORBED_FRACTION * np.bincount(species)
    if not body.holds_together(body.solid):
        is_outer &= np.bincount(species, bridges[rows]) < np.bincount(species) / 2
    found[rows] = is_outer[species] & on_top
    return found


def _side_groups(body: BondedBody) -> Bools:
    """Mark the groups that hang on a honeycomb or an elemental covalent network, and hold another element.

    A sheet or a framework with very many groups of one atom each, such as a COF, has them as part of its formula.
    """
    bonding, atoms = body.sample.bonding, body.body.atoms
    hanging = bonding.anchor[atoms] != atoms
    is_elemental = np.bincount(body.numbers[~hanging]).max(initial=0) > (1 - MAX_DOPANT_FRACTION) * (~hanging).sum()
    hanging &= bonding.honeycomb[atoms] | (is_elemental & body.outside)
    if not hanging.any():
        return hanging
    rim = hanging & ~body.heavy & (bonding.network_rank[atoms] >= 2)
    rim &= body.sample.system.neighbours.bonded[bonding.anchor[atoms]].sum(axis=1) == 3
    hanging &= ~rim | (rim.mean() < MAX_FLAKE_HYDROGEN)
    foreign = (np.bincount(body.numbers, hanging) > np.bincount(body.numbers) / 2)[body.numbers]
    return hanging & np.isin(bonding.anchor[atoms], bonding.anchor[atoms[hanging & foreign]])


def _of_the_lattice(body: BondedBody, grouped: Bools) -> Bools:
    """Mark the `grouped` atoms that are the solid's own, though they are bonded into a molecule.

    They are of its elements, and keep over half of their bonds to it, as a protonated oxygen of an oxide does. A heavy
    atom needs only half, as the outer Te of Bi2Te3 has. A whole polyhedron of the solid's kind is its own too.
    """
    numbers, host = body.numbers, body.heavy & ~grouped
    shares = np.bincount(numbers, host) / max(host.sum(), 1)
    is_own = (np.bincount(numbers, host & ~body.outside) > 0) | (shares > MAX_COAT_FRACTION)
    found, centres = np.zeros(len(body), bool), np.zeros(len(body), bool)
    for element in np.intersect1d(numbers[grouped & (body.molecule >= 0)], np.flatnonzero(is_own)):
        alike, unlike = numbers == element, is_own[numbers] & (numbers != element)
        usual = np.quantile(body.count_bonds(alike & host, host)[alike & host], BULK_BOND_QUANTILE)
        found |= alike & (2 * body.count_bonds(alike & grouped, host) + (element > MAX_LIGHT_ELEMENT) > max(usual, 1))
        centres |= body.count_bonds(alike & grouped, unlike & grouped) >= max(usual, 3)
    if centres.any():
        centres &= body.ties(host) > 0
        found |= centres | (is_own[numbers] & (body.count_bonds(grouped, centres) > 0))
    return found


def _outer_element(body: BondedBody, own: Bools, core: Bools) -> Bools:
    """Mark those of one element's atoms (`own`) that stand on the `core`, which is the rest of the solid.

    The atoms of a scarce element are judged cluster by cluster. A common one must lie almost wholly on top, and leave
    a core that holds together.
    """
    none, is_scarce = np.zeros(len(body), bool), own.sum() < MAX_DOPANT_FRACTION * (own | core).sum()
    if not (core & body.heavy).any() or not (own & body.outside).any():
        return none
    in_sheet = body.sample.bonding.honeycomb[body.body.atoms]
    if (own & in_sheet & ~body.heavy).any():  # `_side_groups` has left it, as the sheet's own
        return none
    # A thin support has few buried atoms, and those of a small cluster on it are not within it.
    in_core = own & ~body.outside
    if own.mean() < MAX_FRAGMENT_FRACTION:
        in_core &= 2 * body.count_bonds(in_core, own) <= body.count_bonds(in_core, own | core)
    max_buried = min((1 - MIN_ADSORBED_FRACTION) * own.sum(), max(MAX_DOPANT_FRACTION * (~body.outside).sum(), 1))
    if not is_scarce and in_core.sum() > max_buried:
        return none
    cluster = body.pieces(own).label
    if is_scarce:
        core = core & ~_held_only_by(body, own, core)
    is_level = body.level_with(own, core & body.heavy, is_dopant=bool(is_scarce)) | (body.metal & in_sheet)
    sunk = np.bincount(cluster, is_level[own]) >= MAX_LEVEL_FRACTION * np.bincount(cluster)
    on_top = none.copy()
    on_top[own] = (~sunk & (np.bincount(cluster, body.outside[own]) > 0))[cluster]
    if is_scarce and in_core.sum() > MAX_LEVEL_FRACTION * own.sum():
        # It is dissolved in the core. At a kink it has nothing level with it, but keeps half of its bonds.
        bonds = body.count_bonds(own, own | core)
        return on_top & (2 * bonds < np.median(bonds[in_core]))
    if is_scarce:
        return on_top
    is_outer = on_top.sum() >= MIN_ADSORBED_FRACTION * own.sum() and body.holds_together(core & body.heavy)
    on_top[own] = ~sunk[cluster]
    return on_top & is_outer


def _held_only_by(body: BondedBody, guests: Bools, rest: Bools) -> Bools:
    """Mark the small pieces of the `rest` that only `guests` hold on, such as the S of Li2S4 on MoS2."""
    found = np.zeros(len(body), bool)
    if rest.any():
        piece = body.pieces(rest).label
        sizes, held = np.bincount(piece), np.bincount(piece, body.count_bonds(rest, guests)[rest]) > 0
        found[rest] = (held & (sizes < MAX_FRAGMENT_FRACTION * sizes.max()))[piece]
    return found
