"""Find the weakly bound sheets of a layered material: their number, spacing, twist angles and stacking."""

from dataclasses import dataclass
from itertools import pairwise
from math import lcm

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.phase.naming import MAX_MONOLAYER_THICKNESS, Identity
from cloud_comp.analysis.shapes.bonds import bonded_networks
from cloud_comp.analysis.shapes.stacking import are_antiparallel, name_stacking, threefold_orientation
from cloud_comp.core.arrays import Floats, Ints, find_in, unit
from cloud_comp.core.elements import IS_METAL
from cloud_comp.result import Layers

# A flake's thickness over its width, for a honeycomb and for a thicker sheet; more is a bowl, a cage or a tube.
MAX_HONEYCOMB_FLAKE_ASPECT, MAX_THICK_FLAKE_ASPECT = 0.2, 0.4
MAX_SHEET_TILT = np.radians(10)  # between the normals of sheets that lie on each other
MIN_SHEET_SPACING = 2.0  # Å between the middles of two sheets; closer ones lie side by side
MAX_CRUMPLED_SHEET_THICKNESS = 8.0  # Å; disordered carbon that is thicker is a film
MAX_METAL_SHEET_THICKNESS = 1.0  # Å; a metal that is thicker is a slab
MIN_SHEET_TWIST = 0.15  # degrees; thermal motion rotates a small flake as far
MAX_NET_STRAIN = 0.04  # relative difference between two lattice vectors that count as equally long
MAX_RIPPLE_RISE = 0.5  # Å; a cell vector that rises less lies in the sheets, but for their ripples


@dataclass(frozen=True)
class Sheet:
    """One bonded sheet of a stack, and how its lattice is oriented in the plane."""

    atoms: Ints
    height: float  # Å along the stack's normal, of its middle
    lattice_direction: Floats | None  # (3,) a unit vector along a row of its lattice; None without a lattice
    rotation_order: int  # its lattice has a 2-, 4- or 6-fold axis along the normal; 1 without a lattice
    orientation: complex  # see `threefold_orientation`


@dataclass(frozen=True)
class SheetStack:
    """The parallel sheets that make up one material."""

    sheets: tuple[Sheet, ...]  # in order along `normal`
    normal: Floats
    layers: Layers  # what the report says of them


def find_stack(
    system: System, bonding: Bonding, crystals: Crystals, host: Body, identity: Identity
) -> SheetStack | None:
    """Return the sheets of a material that is a monolayer or a stack of flat, parallel sheets; otherwise None.

    `host` is the material without its guests.
    """
    atoms, model = host.atoms, crystals.models[host.id]
    if not _is_made_of_sheets(system, bonding, host, identity):
        return None
    pieces = bonded_networks(system, bonding, atoms)
    if pieces[0].dimensionality == 3:
        return None
    normal = pieces[0].open_axes()[-1]
    normal = normal * np.sign(normal @ [1e-4, 1e-2, 1])  # towards +z, or failing that +y or +x
    max_aspect = MAX_HONEYCOMB_FLAKE_ASPECT if bonding.honeycomb[atoms].all() else MAX_THICK_FLAKE_ASPECT
    if not all(_is_flat(piece, normal, max_aspect) for piece in pieces) or _are_slabs(
        bonding, pieces, normal, identity
    ):
        return None
    period = _stacking_period(np.abs(host.periods @ normal)) if host.dimensionality == 3 else None
    if period:
        heights = np.array([(piece.positions @ normal).mean() % period for piece in pieces])
    else:
        heights = np.array([(host.positions[find_in(atoms, piece.atoms)[0]] @ normal).mean() for piece in pieces])
    order = np.argsort(heights)
    pieces, heights = [pieces[index] for index in order], heights[order]
    gaps = np.diff(heights, append=[heights.min() + period] if period else [])
    if (gaps < MIN_SHEET_SPACING).any() or (host.dimensionality == 3 and not period):
        return None
    sheets = []
    for piece, height in zip(pieces, heights.tolist(), strict=True):
        direction, rotation_order = _lattice_direction(crystals, model, piece.atoms, normal)
        orientation = threefold_orientation(system, bonding, piece.atoms, normal)
        sheets.append(Sheet(piece.atoms, height, direction, rotation_order, orientation))
    twists = tuple(twist_between(lower, upper, normal) for lower, upper in pairwise(sheets))
    stacking = None
    if len(gaps) and all(twist == 0 for twist in twists) and all(sheet.rotation_order == 6 for sheet in sheets):
        stacking = name_stacking(system, pieces, [sheet.orientation for sheet in sheets], gaps, normal)
    spacing = float(gaps.mean()) if len(gaps) else None
    return SheetStack(tuple(sheets), normal, Layers(len(sheets), spacing, twists, stacking))


def _is_made_of_sheets(system: System, bonding: Bonding, host: Body, identity: Identity) -> bool:
    """Return whether every atom lies in a two-dimensional bonded network that is crystalline or a honeycomb."""
    network, honeycomb = bonding.network[host.atoms], bonding.honeycomb[host.atoms]
    # A ribbon or a flake of a known sheet has no plane of periods to show it.
    is_cut = host.dimensionality < 2 and bool(identity.type and identity.reference and identity.reference.is_sheet)
    in_sheet = (bonding.network_rank[host.atoms] == 2) | (is_cut & (network >= 0)) | honeycomb
    if not in_sheet.all() or network.max() < 0 or not (identity.phase.is_crystalline or honeycomb.all()):
        return False
    is_single = np.ptp(network[network >= 0]) == 0 and host.dimensionality < 3
    return not is_single or _is_monolayer(system, bonding, host, identity)


def _is_monolayer(system: System, bonding: Bonding, host: Body, identity: Identity) -> bool:
    """Return whether a body of one bonded network is a monolayer, and not a thin slab of some bulk."""
    if bonding.honeycomb[host.atoms].all():
        return identity.phase.is_crystalline or bool(host.spreads()[-1] < MAX_CRUMPLED_SHEET_THICKNESS)
    if identity.reference is None or not identity.reference.is_sheet:
        return False
    thickness = np.ptp(host.positions @ host.open_axes()[-1])
    if IS_METAL[system.numbers[host.atoms]].all():
        return bool(thickness < MAX_METAL_SHEET_THICKNESS)
    return identity.type is not None or bool(thickness < MAX_MONOLAYER_THICKNESS)


def _are_slabs(bonding: Bonding, pieces: list[Body], normal: Floats, identity: Identity) -> bool:
    """Return whether all pieces are thicker than their crystal's cell, and so are slabs cut from it, not its sheets."""
    if identity.type is None or identity.type.sheet or bonding.honeycomb[pieces[0].atoms].all():
        return False
    longest_vector = np.linalg.norm((identity.reference or identity.type).primitive, axis=1).max()
    return all(np.ptp(piece.positions @ normal) > longest_vector for piece in pieces)


def _is_flat(piece: Body, normal: Floats, max_aspect: float) -> bool:
    """Return whether a piece lies across `normal`, and is periodic in 2D or under `max_aspect` as thick as wide."""
    if piece.dimensionality > 2 or abs(piece.open_axes()[-1] @ normal) < np.cos(MAX_SHEET_TILT):
        return False
    return piece.dimensionality == 2 or bool(piece.spreads()[-1] < max_aspect * piece.spreads()[-2])


def _stacking_period(rises: Floats) -> float:
    """Return the height after which a stack repeats: the greatest common divisor of the cell vectors' `rises`."""
    period = 0.0
    for rise in rises.tolist():
        while rise > MAX_RIPPLE_RISE:  # Euclid's algorithm
            period, rise = rise, abs(period - round(period / rise) * rise)
    return period


def _lattice_direction(
    crystals: Crystals, model: CrystalModel | None, atoms: Ints, normal: Floats
) -> tuple[Floats | None, int]:
    """Return a unit vector along a lattice row of the sheet of `atoms`, and the order of the lattice's rotation axis.

    A sheet without a lattice gives (None, 1). The crystal is rotated to fit this sheet's own bonds, since one domain
    may span sheets a degree apart.
    """
    coarse, site_map = crystals.coarse, crystals.site_map
    atoms = coarse.points_of(atoms)
    main_domain = int(np.bincount(site_map.domain[atoms] + 1).argmax()) - 1
    if model is None or main_domain < 0:
        return None, 1
    domain, on_site = model.domains[main_domain], atoms[site_map.domain[atoms] == main_domain]
    neighbours = coarse.system.neighbours
    row, slot = np.nonzero(site_map.slot[on_site] >= 0)
    atom = on_site[row]
    ideal = domain.template.vector[site_map.site[atom], site_map.slot[atom, slot]] @ domain.frame
    actual = neighbours.vector[atom, slot]
    in_sheet = find_in(atoms, neighbours.index[atom, slot])[1]
    crystal = domain.crystal.deformed(domain.frame)
    hkl = miller.index_normal(crystal, normal, MAX_SHEET_TILT)
    if hkl is None or len(on_site) < len(atoms) / 2:
        return None, 1
    a, b = miller.plane_net(crystal, hkl)
    b = b * np.copysign(1, a @ b)  # at an acute angle
    short, long, diagonal = *sorted(np.linalg.norm([a, b], axis=1)), np.linalg.norm(a - b)
    rotation_order, direction = 2, min(a, b, key=lambda vector: vector @ vector)
    if long / short - 1 < MAX_NET_STRAIN:
        if abs(diagonal / long - 1) < MAX_NET_STRAIN:
            rotation_order = 6
        elif abs(diagonal / long / np.sqrt(2) - 1) < MAX_NET_STRAIN:
            rotation_order = 4
        else:  # a centred rectangular net
            direction = a + b
    x = unit(direction - (direction @ normal) * normal)
    to_complex = x + 1j * np.cross(normal, x)  # maps a vector to x + iy in the sheet's plane
    angle = np.angle(np.vdot(ideal[in_sheet] @ to_complex, actual[in_sheet] @ to_complex))
    if rotation_order > 2:  # strain rotates the equivalent rows differently, so they are averaged
        rows = np.array([a, b, a - b][: rotation_order // 2]) @ to_complex
        angle += np.angle(np.exp(1j * rotation_order * np.angle(rows)).sum()) / rotation_order
    return (to_complex * np.exp(-1j * angle)).real, rotation_order


def twist_between(first: Sheet, second: Sheet, normal: Floats) -> float | None:
    """Return the unsigned twist angle between two sheets in degrees; None if either has no lattice.

    It is up to 30 for hexagonal sheets, or up to 60 if both have only threefold symmetry, as hBN and MoS2 do.
    """
    a, b = first.lattice_direction, second.lattice_direction
    if a is None or b is None:
        return None
    period = 360 / lcm(first.rotation_order, second.rotation_order)
    angle = np.degrees(np.arctan2(np.cross(a, b) @ normal, a @ b))
    twist = float(abs((angle + period / 2) % period - period / 2))
    if twist < MIN_SHEET_TWIST:
        return 0.0
    is_antiparallel = period == 60 and are_antiparallel(first.orientation, second.orientation)
    return round(60 - twist if is_antiparallel else twist, 3)


def twist_across(system: System, first: SheetStack | None, second: SheetStack | None) -> float | None:
    """Return the twist in degrees between the sheets with which two materials touch; None if there is no one angle."""
    if first is None or second is None or abs(first.normal @ second.normal) < np.cos(MAX_SHEET_TILT):
        return None
    twists = [
        twist_between(own, other, first.normal)
        for own in (first.sheets[0], first.sheets[-1])
        for other in (second.sheets[0], second.sheets[-1])
        if _lie_on_each_other(system, own, other, first.normal)
    ]
    known = [twist for twist in twists if twist is not None]
    return known[0] if known and len(known) == len(twists) and np.ptp(known) < MIN_SHEET_TWIST else None


def _lie_on_each_other(system: System, first: Sheet, second: Sheet, normal: Floats) -> bool:
    """Return whether two sheets touch face to face, and not edge to edge."""
    neighbours = system.neighbours
    contact = neighbours.touching[first.atoms] & find_in(second.atoms, neighbours.index[first.atoms])[1]
    rises = np.abs(neighbours.vector[first.atoms][contact] @ normal)
    return bool(contact.any() and np.median(rises) > MIN_SHEET_SPACING)
