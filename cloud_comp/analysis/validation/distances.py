"""Warnings about geometry that no real material has."""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools
from cloud_comp.core.elements import CARBON, COVALENT_RADII, HYDROGEN, NOBLE_GASES, NUMBERS, SYMBOLS
from cloud_comp.io.frame import BOHR

# Distances over the sum of covalent radii.
OVERLAP = 0.55  # the shortest real bonds, such as the quintuple Cr-Cr, are at 0.63
ONE_SPOT = 0.05  # atoms this close are copies, in any unit
CROWDED = 0.3  # a typical nearest neighbour this close: lengths in nm give 0.1
STRETCHED = 1.55  # a typical nearest neighbour this far: lengths in bohr give 1.89, and no bonded solid exceeds 1.3
_GAS = 2.6  # beyond this, atoms would not bond even if the lengths were in bohr
JUMBLED = 0.15  # share of the atoms that overlap; the seams of an unrelaxed polycrystal hold a few per cent
PACKED = 1.15  # third-nearest over nearest distance: above 1.4 in a gas
LARGEST_BEAD = 6.0  # Å between the beads of a coarse-grained model
_CARBON_BEAD = 2.2  # diamond in bohr gives 1.9, and united-atom methane 2.6
_BEADS = [NUMBERS[symbol] for symbol in ("C", "N", "O")]


def geometry_warnings(system: System) -> list[str]:
    nearest, distance = system.neighbours.index[:, 0], system.neighbours.distance[:, 0]
    if warning := unit_warning(system):
        return [warning]
    overlapping = np.flatnonzero(overlaps(system))
    if not len(overlapping):
        return []
    atom = overlapping[distance[overlapping].argmin()]
    first, second = sorted((atom, nearest[atom]))
    pair = f"{SYMBOLS[system.numbers[first]]} {first} and {SYMBOLS[system.numbers[second]]} {second}"
    return [
        f"{len(overlapping):,} atoms overlap another; the closest, {pair} (counting from 0), "
        f"are {distance[atom]:.2f} Å apart."
    ]


def overlaps(system: System) -> Bools:
    radii = COVALENT_RADII[system.numbers]
    return system.neighbours.distance[:, 0] < OVERLAP * (radii + radii[system.neighbours.index[:, 0]])


def _is_atom_in_a_box(system: System) -> bool:
    """It has up to six nearest images, whereas the one atom in a metal's cell has eight or twelve."""
    distance = system.neighbours.distance[0]
    return bool(len(system) == 1 and distance[0] > LARGEST_BEAD and distance[6] > PACKED * distance[0])


def unit_warning(system: System) -> str | None:
    """Why the lengths cannot be Å, if so."""
    atoms = np.flatnonzero(np.isfinite(system.neighbours.distance[:, 0]) & ~np.isin(system.numbers, NOBLE_GASES))
    if (heavy := system.numbers[atoms] != HYDROGEN).any():  # in a hydride, hydrogen is nearest to its like, unbonded
        atoms = atoms[heavy]
    if not len(atoms) or _is_atom_in_a_box(system):
        return None
    distance, radii = system.neighbours.distance[atoms, :3], COVALENT_RADII[system.numbers]
    typical = np.median(distance[:, 0] / (radii[atoms] + radii[system.neighbours.index[atoms, 0]]))
    length = float(np.median(distance[:, 0]))
    packed = np.median(distance[:, 2] / np.maximum(distance[:, 0], 1e-9)) < PACKED
    apart = f"Neighbouring atoms are typically {length:.2f} Å apart"
    if ONE_SPOT < typical < CROWDED:
        return f"{apart}, which suggests nm; lengths were read as Å."
    # Packed atoms of C, N or O alone stand for whole molecules, unless carbon's distance is that of a bond in bohr.
    beads = (
        packed and np.isin(system.numbers, _BEADS).all() and (typical > _CARBON_BEAD or CARBON not in system.numbers)
    )
    if typical <= STRETCHED or (beads and length < LARGEST_BEAD):
        return None
    if typical < _GAS:
        return f"{apart}, too far to bond, which suggests bohr ({length * BOHR:.2f} Å); lengths were read as Å."
    return (
        f"{apart}, too far to bond, yet evenly packed; check the unit, as lengths were read as Å." if packed else None
    )
