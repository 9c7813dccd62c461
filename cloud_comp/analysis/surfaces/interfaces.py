"""The interfaces between materials: area, width, crossing bonds and planes."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from cloud_comp.analysis.cloud.territory import Territories
from cloud_comp.analysis.geometry.partition import Body, Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.surfaces.epitaxy import index_interface
from cloud_comp.analysis.surfaces.roles import Roles
from cloud_comp.core.arrays import Ints, group_indices, sums_by
from cloud_comp.core.elements import ELECTRONEGATIVITY, SYMBOLS
from cloud_comp.result import Interface

_SQUARE_ANGSTROMS_PER_NM2 = 100
_SHEET = 2.0  # Å; contact atoms closer together than this are one face
_BALL = 20  # neighbours whose sphere gives an atom's volume


def describe_interfaces(
    system: System,
    partition: Partition,
    bodies: list[Body],
    roles: Roles,
    territories: Territories,
    crystal_of: Callable[[Ints], Crystal | None],
) -> dict[int, list[Interface]]:
    """By component. Each interface is listed on both sides."""
    neighbours, component = system.neighbours, partition.component
    touching = neighbours.touching[roles.crossing_atom, roles.crossing_slot]
    atom, slot = roles.crossing_atom[touching], roles.crossing_slot[touching]
    other = neighbours.index[atom, slot]
    forward = component[atom] < component[other]
    atom, slot, other = atom[forward], slot[forward], other[forward]
    pairs, which = np.unique(component[atom].astype(np.int64) * len(bodies) + component[other], return_inverse=True)
    found: dict[int, list[Interface]] = {body.id: [] for body in bodies}
    for pair, crossings in zip(pairs.tolist(), group_indices(which, len(pairs)), strict=True):
        a, b = divmod(pair, len(bodies))
        if not (area := territories.contact_areas.get((a, b), 0.0)):
            continue
        side_a, side_b = np.unique(atom[crossings]), np.unique(other[crossings])
        gap = _gap(system, atom[crossings], slot[crossings])
        ends = (bodies[a], atom[crossings], bodies[b]), (bodies[b], other[crossings], bodies[a])
        sides = [(body, facing, _seeped(system, partition, body, partner)) for body, facing, partner in ends]
        width = _width(system, sides, gap, area)
        bonds = _bond_densities(system, atom[crossings], slot[crossings], area)
        crystals = crystal_of(side_a), crystal_of(side_b)
        hkl_a, hkl_b, epitaxy_a, epitaxy_b = index_interface(system, bodies[a], bodies[b], side_a, side_b, *crystals)
        found[a].append(Interface(b, area, width, bonds, hkl_a, hkl_b, epitaxy_a is not None, epitaxy_a))
        found[b].append(Interface(a, area, width, bonds, hkl_b, hkl_a, epitaxy_b is not None, epitaxy_b))
    return found


def _gap(system: System, atom: Ints, slot: Ints) -> float:
    """The distance between the two facing layers: contacts projected on each atom's mean contact direction."""
    vectors, which = system.neighbours.vector[atom, slot], np.unique(atom, return_inverse=True)[1]
    return float(np.linalg.norm(sums_by(which, vectors), axis=1).sum() / len(atom))


def _seeped(system: System, partition: Partition, body: Body, partner: Body) -> Ints:
    """The body's dopants that are of the partner's own elements, each once for both ends of each of its bonds."""
    theirs = np.unique(
        system.numbers[partner.atoms[(partition.guest[partner.atoms] == Guest.NONE) & ~partition.scarce[partner.atoms]]]
    )
    atoms = body.atoms[partition.scarce[body.atoms] & np.isin(system.numbers[body.atoms], theirs)]
    return np.repeat(atoms, 2 * system.neighbours.bonded[atoms].sum(axis=1))


def _width(system: System, sides: list[tuple[Body, Ints, Ints]], gap: float, area: float) -> float:
    """The depth over which contacts between the two materials' atoms spread; `gap` where the change is abrupt."""
    if all(body.dimensionality == 2 for body, _, _ in sides):
        variances, recesses = zip(*(_zone_across_plane(*side) for side in sides), strict=True)
        return float(np.sqrt(6 * sum(variances) + 3 * (gap + sum(recesses)) ** 2 - 2 * gap**2))
    neighbours = system.neighbours
    seeped = np.concatenate([atoms for _, _, atoms in sides])
    zone = np.union1d(seeped, neighbours.index[seeped][neighbours.bonded[seeped]])
    behind = np.setdiff1d(zone, np.concatenate([facing for _, facing, _ in sides]))
    radii = np.minimum(neighbours.distance[behind, _BALL - 1], system.tree.reach)
    return gap + float((4 / 3 * np.pi * radii**3 / _BALL).sum() / area)


def _zone_across_plane(body: Body, facing: Ints, seeped: Ints) -> tuple[float, float]:
    """The variance of the zone's heights, and how far its middle lies behind the contact layer."""
    heights = body.positions @ body.open_axes()[0]
    contact, zone = (heights[np.searchsorted(body.atoms, atoms)] for atoms in (facing, np.append(facing, seeped)))
    middle = np.median(heights)
    if np.ptp(contact) > max(np.ptp(heights) / 2, _SHEET):  # a superlattice's two faces are measured as one
        contact, zone = np.abs(contact - middle), np.abs(zone - middle)
    return float(zone.var()), abs(float(zone.mean() - contact.mean()))


def _bond_densities(system: System, atom: Ints, slot: Ints, area: float) -> dict[str, float]:
    bonded = system.neighbours.bonded[atom, slot]
    ends = zip(system.numbers[atom[bonded]], system.numbers[system.neighbours.index[atom, slot][bonded]], strict=True)
    densities: Counter[str] = Counter()
    for pair, count in Counter(ends).items():
        ordered = sorted(pair, key=lambda number: (ELECTRONEGATIVITY[number], number))
        densities["-".join(SYMBOLS[number] for number in ordered)] += count
    return {name: count * _SQUARE_ANGSTROMS_PER_NM2 / area for name, count in densities.most_common()}
