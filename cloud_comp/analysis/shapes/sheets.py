"""Sheets that are held together weakly: how many, how far apart, and how they are turned."""

from dataclasses import dataclass
from itertools import pairwise
from math import lcm

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.phase.naming import MONOLAYER, Identity
from cloud_comp.analysis.shapes.bonds import networks
from cloud_comp.analysis.shapes.stacking import hands, name_stacking
from cloud_comp.core.arrays import Floats, Ints, find_in, unit
from cloud_comp.core.elements import IS_METAL
from cloud_comp.result import Layers

# A flake's thickness over its width, for a honeycomb and for a thicker sheet; more is a bowl, a cage or a tube.
FLAT, THICK_FLAT = 0.2, 0.4
PARALLEL = np.radians(10)  # between the normals of sheets that lie on each other
CLOSEST = 2.0  # Å between the middles of two sheets; closer ones lie side by side
CRUMPLED = 8.0  # Å; disordered carbon that is thicker is a film
ONE_PLANE = 1.0  # Å; a metal that is thicker is a slab
UNTWISTED = 0.15  # degrees; heat turns a small flake as far
EQUAL = 0.04  # relative difference between lattice vectors that strain explains
NO_RISE = 0.5  # Å; a cell vector that rises less lies in the sheets, but for their ripples


@dataclass(frozen=True)
class Sheet:
    atoms: Ints
    height: float  # of its middle
    row: Floats | None  # a unit vector along its lattice; None without one
    fold: int  # turns about the normal that bring its lattice onto itself
    hand: complex  # see `hands`


@dataclass(frozen=True)
class Stack:
    sheets: tuple[Sheet, ...]  # in order along `normal`
    normal: Floats
    layers: Layers


def find_stack(system: System, bonding: Bonding, crystals: Crystals, host: Body, identity: Identity) -> Stack | None:
    """`host` is a material less its guests."""
    atoms, model = host.atoms, crystals.models[host.id]
    # A ribbon or a flake of a known sheet has no plane of periods to show it.
    is_cut = host.dimensionality < 2 and bool(identity.type and identity.reference and identity.reference.is_sheet)
    network = bonding.network[atoms]
    in_sheet = (bonding.network_rank[atoms] == 2) | (is_cut & (network >= 0)) | bonding.honeycomb[atoms]
    if not in_sheet.all() or network.max() < 0 or not (identity.phase.is_crystalline or bonding.honeycomb[atoms].all()):
        return None
    if (
        np.ptp(network[network >= 0]) == 0
        and host.dimensionality < 3
        and not _is_one_sheet(system, bonding, host, identity)
    ):
        return None
    pieces = networks(system, bonding, atoms)
    normal = pieces[0].open_axes()[-1]
    normal = normal * np.sign(normal @ [1e-4, 1e-2, 1])
    if not all(_is_flat(piece, normal, FLAT if bonding.honeycomb[atoms].all() else THICK_FLAT) for piece in pieces):
        return None
    if _are_slabs(bonding, pieces, normal, identity):
        return None
    rises = np.abs(host.periods @ normal)
    period = _common_measure(rises) if host.dimensionality == 3 else None
    if period:
        heights = np.array([(piece.positions @ normal).mean() % period for piece in pieces])
    else:
        heights = np.array([(host.positions[find_in(atoms, piece.atoms)[0]] @ normal).mean() for piece in pieces])
    order = np.argsort(heights)
    gaps = np.diff(heights[order], append=[heights.min() + period] if period else [])
    if (gaps < CLOSEST).any() or (host.dimensionality == 3 and not period):
        return None
    sheets = tuple(
        Sheet(
            pieces[place].atoms,
            float(heights[place]),
            *_lattice_row(crystals, model, pieces[place].atoms, normal),
            hands(system, bonding, pieces[place].atoms, normal),
        )
        for place in order
    )
    twists = tuple(twist_between(lower, upper, normal) for lower, upper in pairwise(sheets))
    stacking = None
    if len(gaps) and all(twist == 0 for twist in twists) and all(sheet.fold == 6 for sheet in sheets):
        stacking = name_stacking(system, [pieces[p] for p in order], [each.hand for each in sheets], gaps, normal)
    return Stack(sheets, normal, Layers(len(sheets), float(gaps.mean()) if len(gaps) else None, twists, stacking))


def _is_one_sheet(system: System, bonding: Bonding, host: Body, identity: Identity) -> bool:
    """Whether one bonded network is a monolayer, and not a thin slab of some bulk."""
    if bonding.honeycomb[host.atoms].all():
        return identity.phase.is_crystalline or bool(host.spreads()[-1] < CRUMPLED)
    if identity.reference is None or not identity.reference.is_sheet:
        return False
    thickness = np.ptp(host.positions @ host.open_axes()[-1])
    if IS_METAL[system.numbers[host.atoms]].all():
        return bool(thickness < ONE_PLANE)
    return identity.type is not None or bool(thickness < MONOLAYER)


def _are_slabs(bonding: Bonding, pieces: list[Body], normal: Floats, identity: Identity) -> bool:
    """Pieces that are thicker than their crystal's cell were cut from it, and are not its sheets."""
    if identity.type is None or identity.type.sheet or bonding.honeycomb[pieces[0].atoms].all():
        return False
    repeat = np.linalg.norm((identity.reference or identity.type).primitive, axis=1).max()
    return all(np.ptp(piece.positions @ normal) > repeat for piece in pieces)


def _is_flat(piece: Body, normal: Floats, limit: float) -> bool:
    if piece.dimensionality > 2 or abs(piece.open_axes()[-1] @ normal) < np.cos(PARALLEL):
        return False
    return piece.dimensionality == 2 or bool(piece.spreads()[-1] < limit * piece.spreads()[-2])


def _common_measure(lengths: Floats) -> float:
    """The height after which a stack repeats, from the rises of the cell's vectors."""
    measure = 0.0
    for length in lengths.tolist():
        while length > NO_RISE:
            measure, length = length, abs(measure - round(measure / length) * length)
    return measure


def _lattice_row(
    crystals: Crystals, model: CrystalModel | None, atoms: Ints, normal: Floats
) -> tuple[Floats | None, int]:
    """The crystal is turned to fit this sheet's own bonds, since one domain may span sheets a degree apart."""
    coarse, site_map = crystals.coarse, crystals.site_map
    atoms = coarse.among(atoms)
    number = int(np.bincount(site_map.domain[atoms] + 1).argmax()) - 1
    if model is None or number < 0:
        return None, 1
    domain, on_site = model.domains[number], atoms[site_map.domain[atoms] == number]
    neighbours = coarse.system.neighbours
    row, slot = np.nonzero(site_map.slot[on_site] >= 0)
    atom = on_site[row]
    ideal = domain.template.vector[site_map.site[atom], site_map.slot[atom, slot]] @ domain.frame
    actual = neighbours.vector[atom, slot]
    own = find_in(atoms, neighbours.index[atom, slot])[1]
    crystal = domain.crystal.deformed(domain.frame)
    hkl = miller.index_normal(crystal, normal, PARALLEL)
    if hkl is None or len(on_site) < len(atoms) / 2:
        return None, 1
    first, second = miller.plane_net(crystal, hkl)
    second = second * np.copysign(1, first @ second)
    short, long, diagonal = *sorted(np.linalg.norm([first, second], axis=1)), np.linalg.norm(first - second)
    fold, along = 2, min(first, second, key=lambda vector: vector @ vector)
    if abs(diagonal / long - 1) < EQUAL and long / short - 1 < EQUAL:
        fold = 6
    elif long / short - 1 < EQUAL:
        fold, along = (4, along) if abs(diagonal / long / np.sqrt(2) - 1) < EQUAL else (2, first + second)
    x = unit(along - (along @ normal) * normal)
    plane = x + 1j * np.cross(normal, x)
    turn = np.angle(np.vdot(ideal[own] @ plane, actual[own] @ plane))
    if fold > 2:  # strain turns the equal rows differently, so they are averaged
        rows = np.array([first, second, first - second][: fold // 2]) @ plane
        turn += np.angle(np.exp(1j * fold * np.angle(rows)).sum()) / fold
    return (plane * np.exp(-1j * turn)).real, fold


def twist_between(first: Sheet, second: Sheet, normal: Floats) -> float | None:
    """In degrees, of either hand: up to 30 for hexagonal sheets, or to 60 if a sixth of a turn changes both."""
    if first.row is None or second.row is None:
        return None
    step = 360 / lcm(first.fold, second.fold)
    angle = np.degrees(np.arctan2(np.cross(first.row, second.row) @ normal, first.row @ second.row))
    twist = float(abs((angle + step / 2) % step - step / 2))
    if twist < UNTWISTED:
        return 0.0
    is_opposed = step == 60 and (first.hand * second.hand.conjugate()).real < 0
    return round(60 - twist if is_opposed else twist, 3)


def twist_across(system: System, first: Stack | None, second: Stack | None) -> float | None:
    """Between the sheets with which two materials touch, if there is one such angle."""
    if first is None or second is None or abs(first.normal @ second.normal) < np.cos(PARALLEL):
        return None
    twists = [
        twist_between(own, other, first.normal)
        for own in (first.sheets[0], first.sheets[-1])
        for other in (second.sheets[0], second.sheets[-1])
        if _lie_on_each_other(system, own, other, first.normal)
    ]
    known = [twist for twist in twists if twist is not None]
    return known[0] if known and len(known) == len(twists) and np.ptp(known) < UNTWISTED else None


def _lie_on_each_other(system: System, first: Sheet, second: Sheet, normal: Floats) -> bool:
    """And not edge to edge."""
    neighbours = system.neighbours
    contact = neighbours.touching[first.atoms] & find_in(second.atoms, neighbours.index[first.atoms])[1]
    return bool(contact.any() and np.median(np.abs(neighbours.vector[first.atoms][contact] @ normal)) > CLOSEST)
