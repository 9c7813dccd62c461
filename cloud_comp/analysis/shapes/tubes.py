"""Find the walls of a nanotube with their chiral indices (n, m), and the edge type of a nanoribbon."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import MIN_BODY_ATOMS, Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.shapes.bonds import BondList, bonded_networks, sixfold_order
from cloud_comp.core.arrays import Floats, unit
from cloud_comp.result import Tube

MIN_TUBE_RADIUS = 1.2  # Å from the axis to the wall; a (4, 0) tube has 1.6
MAX_WALL_DENT = 0.3  # fraction of the radius by which thermal motion and neighbours dent a wall
MAX_WALL_GAP = 2.0  # Å around a wall without an atom; a wider gap is a slit
MIN_TUBE_WALL_FRACTION = 0.7  # of a tube's atoms; the rest are its caps
MIN_HONEYCOMB_ORDER = 0.6  # of the bonds of one warm honeycomb; a grain boundary or a junction leaves less
MAX_CHIRAL_INDEX_ERROR = 0.25  # by which a measured chiral index may miss a whole number
MAX_TUBE_TAPER = 0.25  # Å by which the radius varies along one tube; the next index adds 0.39
TUBE_SLICE_LENGTH = 5.0  # Å of tube over which the radius is averaged
MAX_RIBBON_MISALIGNMENT = np.radians(2.0)  # between a ribbon's axis and a row of its lattice
MIN_CLEAN_EDGE_FRACTION = 0.7  # of a ribbon's edge atoms that are of one pattern; its ends have the other


def find_tubes(system: System, bonding: Bonding, host: Body, is_hollow: bool) -> tuple[Tube, ...]:
    """Return the nanotube walls of a body that is mostly honeycomb, narrowest first.

    A wall without chiral indices is listed only if the body's shape `is_hollow`.
    """
    atoms = host.atoms[bonding.honeycomb[host.atoms] & (bonding.network_rank[host.atoms] < 2)]
    if len(atoms) <= len(host.atoms) / 2:
        return ()
    walls = [_measure_wall(system, bonding, piece) for piece in bonded_networks(system, bonding, atoms)]
    listed = [wall for wall in walls if wall and (wall.indices or is_hollow)]
    return tuple(sorted(listed, key=lambda wall: wall.diameter))


def _measure_wall(system: System, bonding: Bonding, piece: Body) -> Tube | None:
    """Return the chiral indices and diameter of one honeycomb network; None if it is no closed cylinder."""
    is_finite = piece.dimensionality == 0
    if piece.dimensionality > 1 or (is_finite and len(piece.atoms) < MIN_BODY_ATOMS):
        return None
    frame = np.vstack([unit(piece.periods), piece.open_axes()])  # the tube's axis comes first
    if is_finite:  # the axis is the odd one of the three, which in a short tube is not the longest
        longest, middle, shortest = piece.spreads()
        frame = frame if longest - middle > middle - shortest else frame[::-1]
    axial, x, y = frame @ (piece.positions - piece.positions.mean(axis=0)).T
    radial = x + 1j * y
    radius = float(np.median(np.abs(radial)))
    in_wall = np.abs(np.abs(radial) / max(radius, MIN_TUBE_RADIUS) - 1) < MAX_WALL_DENT
    if in_wall.mean() < MIN_TUBE_WALL_FRACTION:
        return None
    azimuths = np.sort(np.angle(radial[in_wall]))
    if np.diff(azimuths, append=azimuths[0] + 2 * np.pi).max() * radius > MAX_WALL_GAP:
        return None
    bonds = BondList.among(system, bonding, piece.atoms)
    if is_finite and np.ptp(axial) > 2 * radius + TUBE_SLICE_LENGTH:  # caps are no part of the wall's lattice
        in_wall &= np.abs(axial - (axial.max() + axial.min()) / 2) < np.ptp(axial) / 2 - radius
    is_wall_bond = in_wall[bonds.first] & in_wall[bonds.second]
    if not is_wall_bond.any():
        return None
    azimuth_steps = np.angle(radial[bonds.second[is_wall_bond]] / radial[bonds.first[is_wall_bond]])
    indices = _chiral_indices(azimuth_steps, bonds.vector[is_wall_bond] @ frame[0], radius)
    radii = np.abs(radial[in_wall])
    is_uniform = _radius_range(axial[in_wall], radii) < MAX_TUBE_TAPER
    return Tube(indices if is_uniform else None, 2 * float(radii.mean()), tuple(piece.atoms.tolist()))


def _radius_range(axial: Floats, radii: Floats) -> float:
    """Return by how much a tube's mean radius varies between slices, from its atoms' cylindrical coordinates."""
    slices = np.array_split(np.argsort(axial), max(int(np.ptp(axial) / TUBE_SLICE_LENGTH), 1))
    return float(np.ptp([radii[rows].mean() for rows in slices]))


def _chiral_indices(azimuth_steps: Floats, axial_steps: Floats, radius: float) -> tuple[int, int] | None:
    """Return a wall's chiral indices (n, m), from each bond's angle about the axis and its rise along it.

    The wall is unrolled onto an ideal honeycomb, in which its circumference is the chiral vector. So bonds are counted,
    not measured, and strain does no harm. It is None if the wall is not one lattice, or the indices are not whole.
    """
    angles = np.arctan2(axial_steps, azimuth_steps * radius)
    order, bond_angle = sixfold_order(angles)
    if order < MIN_HONEYCOMB_ORDER:
        return None
    ideal_angles = np.rint((angles - bond_angle) * 3 / np.pi) * np.pi / 3
    ideal_bonds = np.column_stack([np.cos(ideal_angles), np.sin(ideal_angles)])
    rolling = np.linalg.lstsq(ideal_bonds, np.column_stack([azimuth_steps, axial_steps]), rcond=None)[0]
    x, y = 2 * np.pi * np.linalg.pinv(rolling)[0]  # once around the tube, in bond lengths
    chiral_vector = complex(x, y) / np.sqrt(3)  # in lattice constants
    chiral_angle = abs(np.angle(chiral_vector) % (np.pi / 3) - np.pi / 6)  # lattice rows lie 30° from the bonds
    m = abs(chiral_vector) * np.sin(chiral_angle) / np.sin(np.pi / 3)
    n = abs(chiral_vector) * np.cos(chiral_angle) - m / 2
    return (round(n), round(m)) if max(abs(n - round(n)), abs(m - round(m))) < MAX_CHIRAL_INDEX_ERROR else None


def ribbon_edges(system: System, bonding: Bonding, host: Body) -> str | None:
    """Return "zigzag" or "armchair" for a ribbon cut from a hexagonal sheet; None if its edges are neither."""
    axis, across = np.vstack([unit(host.periods), host.open_axes()])[:2]
    bonds = BondList.among(system, bonding, host.atoms)
    order, bond_angle = sixfold_order(np.arctan2(bonds.vector @ across, bonds.vector @ axis))
    is_armchair = abs(bond_angle) < MAX_RIBBON_MISALIGNMENT
    is_zigzag = abs(bond_angle) > np.pi / 6 - MAX_RIBBON_MISALIGNMENT
    if order < MIN_HONEYCOMB_ORDER or not (is_armchair or is_zigzag):
        return None
    if bonding.honeycomb[host.atoms].all():  # the atoms of an armchair edge come in pairs, and those of a zigzag alone
        coordination = np.bincount(bonds.first, minlength=len(host.atoms))
        is_paired = np.bincount(bonds.first, coordination[bonds.second] == 2, len(coordination)) > 0
        fits_pattern = (coordination == 2) & (is_paired == is_armchair)
        if fits_pattern.sum() <= MIN_CLEAN_EDGE_FRACTION * (coordination < 3).sum():
            return None
    return "armchair" if is_armchair else "zigzag"
