"""The walls of a nanotube with their chiral indices, and the edges of a ribbon."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import MIN_BODY_ATOMS, Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.shapes.bonds import Bonds, networks, sixfold
from cloud_comp.core.arrays import Floats, unit
from cloud_comp.result import Tube

NARROWEST_BORE = 1.2  # Å from the axis to the wall; a (4, 0) tube has 1.6
OUT_OF_ROUND = 0.3  # share of the radius by which heat and neighbours dent a wall
WIDEST_GAP = 2.0  # Å round a wall without an atom; a wider one is a slit
IN_WALL = 0.7  # share of a tube's atoms; the rest are its caps
ONE_LATTICE = 0.6  # sixfold order of the bonds of one warm honeycomb; a grain boundary or a junction leaves less
WHOLE_INDEX = 0.25  # by which a measured chiral index may miss a whole number
TAPER = 0.25  # Å of radius along one tube; the next index adds 0.39
SLICE = 5.0  # Å of tube, over which the radius is averaged
ALONG_ROW = np.radians(2.0)  # between a ribbon's axis and a row of its lattice
CLEAN_EDGE = 0.7  # share of a ribbon's edge atoms that are of one pattern; its ends have the other


def find_tubes(system: System, bonding: Bonding, host: Body, is_hollow: bool) -> tuple[Tube, ...]:
    """A wall without indices is listed only if the body's shape `is_hollow`."""
    atoms = host.atoms[bonding.honeycomb[host.atoms] & (bonding.network_rank[host.atoms] < 2)]
    if len(atoms) <= len(host.atoms) / 2:
        return ()
    walls = [_wall(system, bonding, piece) for piece in networks(system, bonding, atoms)]
    return tuple(sorted((w for w in walls if w and (w.indices or is_hollow)), key=lambda wall: wall.diameter))


def _wall(system: System, bonding: Bonding, piece: Body) -> Tube | None:
    if piece.dimensionality > 1 or (not piece.dimensionality and len(piece.atoms) < MIN_BODY_ATOMS):
        return None
    frame = np.vstack([unit(piece.periods), piece.open_axes()])
    if not piece.dimensionality:  # the axis is the odd one of the three, which in a short tube is not the longest
        longest, middle, shortest = piece.spreads()
        frame = frame if longest - middle > middle - shortest else frame[::-1]
    along, x, y = frame @ (piece.positions - piece.positions.mean(axis=0)).T
    across = x + 1j * y
    radius = float(np.median(np.abs(across)))
    in_wall = np.abs(np.abs(across) / max(radius, NARROWEST_BORE) - 1) < OUT_OF_ROUND
    turns = np.sort(np.angle(across[in_wall]))
    if in_wall.mean() < IN_WALL or np.diff(turns, append=turns[0] + 2 * np.pi).max() * radius > WIDEST_GAP:
        return None
    bonds = Bonds.among(system, bonding, piece.atoms)
    if not piece.dimensionality and np.ptp(along) > 2 * radius + SLICE:  # caps are no part of the wall's lattice
        in_wall &= np.abs(along - (along.max() + along.min()) / 2) < np.ptp(along) / 2 - radius
    kept = in_wall[bonds.first] & in_wall[bonds.second]
    if not kept.any():
        return None
    around = np.angle(across[bonds.second[kept]] / across[bonds.first[kept]])
    indices = _chiral_indices(around, bonds.vector[kept] @ frame[0], radius)
    radii = np.abs(across[in_wall])
    is_even = _taper(along[in_wall], radii) < TAPER
    return Tube(indices if is_even else None, 2 * float(radii.mean()), tuple(piece.atoms.tolist()))


def _taper(along: Floats, radii: Floats) -> float:
    slices = np.argsort(along)
    return float(np.ptp([radii[rows].mean() for rows in np.array_split(slices, max(int(np.ptp(along) / SLICE), 1))]))


def _chiral_indices(around: Floats, along: Floats, radius: float) -> tuple[int, int] | None:
    """From each bond's turn about the axis and its rise. Bonds are counted, not measured, so strain does no harm."""
    angles = np.arctan2(along, around * radius)
    order, start = sixfold(angles)
    if order < ONE_LATTICE:
        return None
    ideal = np.rint((angles - start) * 3 / np.pi) * np.pi / 3
    steps = np.column_stack([np.cos(ideal), np.sin(ideal)])
    unrolling = np.linalg.lstsq(steps, np.column_stack([around, along]), rcond=None)[0]
    girth = complex(*(2 * np.pi * np.linalg.pinv(unrolling)[0])) / np.sqrt(3)  # in lattice constants
    chiral = abs(np.angle(girth) % (np.pi / 3) - np.pi / 6)  # lattice rows lie 30° from the bonds
    m = abs(girth) * np.sin(chiral) / np.sin(np.pi / 3)
    n = abs(girth) * np.cos(chiral) - m / 2
    return (round(n), round(m)) if max(abs(n - round(n)), abs(m - round(m))) < WHOLE_INDEX else None


def ribbon_edges(system: System, bonding: Bonding, host: Body) -> str | None:
    """Zigzag or armchair, for a ribbon cut from a hexagonal sheet."""
    axis, across = np.vstack([unit(host.periods), host.open_axes()])[:2]
    bonds = Bonds.among(system, bonding, host.atoms)
    order, start = sixfold(np.arctan2(bonds.vector @ across, bonds.vector @ axis))
    is_armchair = abs(start) < ALONG_ROW
    if order < ONE_LATTICE or not (is_armchair or abs(start) > np.pi / 6 - ALONG_ROW):
        return None
    if bonding.honeycomb[host.atoms].all():  # the atoms of an armchair edge come in pairs, and those of a zigzag alone
        count = np.bincount(bonds.first, minlength=len(host.atoms))
        paired = np.bincount(bonds.first, count[bonds.second] == 2, len(count)) > 0
        if ((count == 2) & (paired == is_armchair)).sum() <= CLEAN_EDGE * (count < 3).sum():
            return None
    return "armchair" if is_armchair else "zigzag"
