"""Measure the interfaces between materials: their area, width, crossing bonds and contact planes."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.cloud.territory import Territories
from cloud_comp.analysis.geometry.partition import Body, Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.surfaces.epitaxy import InterfaceSide, index_interface
from cloud_comp.analysis.surfaces.roles import Roles
from cloud_comp.core.arrays import Ints, group_indices, sums_by
from cloud_comp.core.elements import ELECTRONEGATIVITY, SYMBOLS
from cloud_comp.result import Interface

_SQUARE_ANGSTROMS_PER_NM2 = 100
_MAX_ONE_FACE_SPAN = 2.0  # Å; contact atoms whose heights span less belong to one face
_N_VOLUME_NEIGHBOURS = 20  # the sphere that holds this many neighbours gives an atom's volume


class _MixingZone(NamedTuple):
    """The atoms on one side of an interface that neighbour the other material's, each repeated by its weight."""

    body: Body
    contact_atoms: Ints  # once for each contact across the interface
    diffused_atoms: Ints  # see `_diffused_atoms`


def describe_interfaces(
    system: System,
    partition: Partition,
    bodies: list[Body],
    *,
    roles: Roles,
    territories: Territories,
    crystal_of: Callable[[Ints], Crystal | None],
) -> dict[int, list[Interface]]:
    """Return the interfaces of each material, by its id. Each interface is listed on both of its sides.

    `crystal_of(atoms)` is the crystal on which most of those atoms lie.
    """
    neighbours, component = system.neighbours, partition.component
    touching = neighbours.touching[roles.crossing_atom, roles.crossing_slot]
    atom, slot = roles.crossing_atom[touching], roles.crossing_slot[touching]
    other = neighbours.index[atom, slot]
    forward = component[atom] < component[other]  # each contact once
    atom, slot, other = atom[forward], slot[forward], other[forward]
    pairs, pair_of = np.unique(component[atom].astype(np.int64) * len(bodies) + component[other], return_inverse=True)
    interfaces: dict[int, list[Interface]] = {body.id: [] for body in bodies}
    for pair, contacts in zip(pairs.tolist(), group_indices(pair_of, len(pairs)), strict=True):
        a, b = divmod(pair, len(bodies))
        if not (area := territories.contact_areas.get((a, b), 0.0)):
            continue
        zones = [
            _MixingZone(bodies[a], atom[contacts], _diffused_atoms(system, partition, bodies[a], bodies[b])),
            _MixingZone(bodies[b], other[contacts], _diffused_atoms(system, partition, bodies[b], bodies[a])),
        ]
        width = _interface_width(system, zones, _interface_gap(system, atom[contacts], slot[contacts]), area)
        bonds = _bond_densities(system, atom[contacts], slot[contacts], area)
        atoms_a, atoms_b = np.unique(atom[contacts]), np.unique(other[contacts])
        side_a = InterfaceSide(bodies[a], atoms_a, crystal_of(atoms_a))
        side_b = InterfaceSide(bodies[b], atoms_b, crystal_of(atoms_b))
        hkl_a, hkl_b, epitaxy_a, epitaxy_b = index_interface(system, side_a, side_b)
        interfaces[a].append(Interface(b, area, width, bonds, hkl_a, hkl_b, epitaxy_a is not None, epitaxy_a))
        interfaces[b].append(Interface(a, area, width, bonds, hkl_b, hkl_a, epitaxy_b is not None, epitaxy_b))
    return interfaces


def _interface_gap(system: System, atom: Ints, slot: Ints) -> float:
    """Return the distance in Å between the two facing layers, from the contacts of `atom` with its neighbour `slot`.

    Each contact is projected on the mean direction of its atom's contacts.
    """
    vectors, group = system.neighbours.vector[atom, slot], np.unique(atom, return_inverse=True)[1]
    return float(np.linalg.norm(sums_by(group, vectors), axis=1).sum() / len(atom))


def _diffused_atoms(system: System, partition: Partition, body: Body, partner: Body) -> Ints:
    """Return the body's dopants that are of the partner's host elements, each repeated for both ends of its bonds."""
    is_partner_host = (partition.guest[partner.atoms] == Guest.NONE) & ~partition.scarce[partner.atoms]
    partner_elements = np.unique(system.numbers[partner.atoms[is_partner_host]])
    atoms = body.atoms[partition.scarce[body.atoms] & np.isin(system.numbers[body.atoms], partner_elements)]
    return np.repeat(atoms, 2 * system.neighbours.bonded[atoms].sum(axis=1))


def _interface_width(system: System, zones: list[_MixingZone], gap: float, area: float) -> float:
    """Return the depth in Å over which the two materials' atoms are in contact; `gap` if the interface is abrupt.

    Between two layers it comes from the variance of the heights, and otherwise from the mixed volume over the area.
    """
    if all(zone.body.dimensionality == 2 for zone in zones):
        variances, offsets = zip(*map(_variance_and_offset, zones), strict=True)
        return float(np.sqrt(6 * sum(variances) + 3 * (gap + sum(offsets)) ** 2 - 2 * gap**2))
    neighbours = system.neighbours
    diffused = np.concatenate([zone.diffused_atoms for zone in zones])
    mixed = np.union1d(diffused, neighbours.index[diffused][neighbours.bonded[diffused]])
    behind_contact = np.setdiff1d(mixed, np.concatenate([zone.contact_atoms for zone in zones]))
    radii = np.minimum(neighbours.distance[behind_contact, _N_VOLUME_NEIGHBOURS - 1], system.tree.reach)
    return gap + float((4 / 3 * np.pi * radii**3 / _N_VOLUME_NEIGHBOURS).sum() / area)


def _variance_and_offset(zone: _MixingZone) -> tuple[float, float]:
    """Return the variance of the heights in a layer's mixing zone, and how far their mean is from the contact atoms."""
    heights = zone.body.positions @ zone.body.open_axes()[0]
    contact = heights[np.searchsorted(zone.body.atoms, zone.contact_atoms)]
    mixed = np.append(contact, heights[np.searchsorted(zone.body.atoms, zone.diffused_atoms)])
    middle = np.median(heights)
    if np.ptp(contact) > max(np.ptp(heights) / 2, _MAX_ONE_FACE_SPAN):  # a superlattice's two faces are measured as one
        contact, mixed = np.abs(contact - middle), np.abs(mixed - middle)
    return float(mixed.var()), abs(float(mixed.mean() - contact.mean()))


def _bond_densities(system: System, atom: Ints, slot: Ints, area: float) -> dict[str, float]:
    """Return the bonds per nm² among the contacts of `atom` with its neighbour `slot`, by element pair ("Si-O")."""
    bonded = system.neighbours.bonded[atom, slot]
    ends = zip(system.numbers[atom[bonded]], system.numbers[system.neighbours.index[atom, slot][bonded]], strict=True)
    counts: Counter[str] = Counter()
    for pair, count in Counter(ends).items():
        ordered = sorted(pair, key=lambda number: (ELECTRONEGATIVITY[number], number))
        counts["-".join(SYMBOLS[number] for number in ordered)] += count
    return {name: count * _SQUARE_ANGSTROMS_PER_NM2 / area for name, count in counts.most_common()}
