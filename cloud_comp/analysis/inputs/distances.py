"""Detects unphysical distances: overlapping atoms, and lengths in the wrong unit."""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import CARBON, COVALENT_RADII, HYDROGEN, NOBLE_GASES, NUMBERS, SYMBOLS
from cloud_comp.io.frame import BOHR

# Nearest-neighbour distances, over the sum of covalent radii:
MIN_BOND_RATIO = 0.55  # closer atoms overlap; the shortest real bonds, such as the quintuple Cr-Cr, are at 0.63
MAX_DUPLICATE_RATIO = 0.05  # atoms this close are copies, in any unit
MAX_NANOMETRE_RATIO = 0.3  # for the median; lengths in nm give 0.1
MAX_ANGSTROM_RATIO = 1.55  # for the median; lengths in bohr give 1.89, and no bonded solid exceeds 1.3
_MAX_BOHR_RATIO = 2.6  # beyond this, atoms would not bond even if the lengths were in bohr
_MIN_CARBON_BEAD_RATIO = 2.2  # diamond in bohr gives 1.9, and united-atom methane 2.6
# Other limits:
MAX_DUPLICATE_DISTANCE = 0.02  # Å; atoms this close are one that was listed twice, and rounded differently
MAX_OVERLAPPING_FRACTION = 0.15  # of the atoms; the seams of an unrelaxed polycrystal hold a few per cent
MAX_PACKED_SHELL_RATIO = 1.15  # third-nearest over nearest distance; it is above 1.4 in a gas
MAX_BEAD_SPACING = 6.0  # Å between the beads of a coarse-grained model
_BEAD_ELEMENTS = [NUMBERS[symbol] for symbol in ("C", "N", "O")]


def overlap_warning(system: System, overlapping: Ints, index: Ints) -> str:
    """Count the `overlapping` atoms, and name the closest. `index` gives each atom's place in the input."""
    nearest, distance = system.neighbours.index[:, 0], system.neighbours.distance[:, 0]
    atom = overlapping[distance[overlapping].argmin()]
    first, second = sorted((atom, nearest[atom]))
    pair = f"{SYMBOLS[system.numbers[first]]} {index[first]} and {SYMBOLS[system.numbers[second]]} {index[second]}"
    return (
        f"{len(overlapping):,} atoms overlap another; the closest, {pair} (counting from 0), "
        f"are {distance[atom]:.2f} Å apart."
    )


def overlapping_atoms(system: System) -> Bools:
    """Mark the atoms that are closer to their nearest neighbour than any real bond allows."""
    radii = COVALENT_RADII[system.numbers]
    return system.neighbours.distance[:, 0] < MIN_BOND_RATIO * (radii + radii[system.neighbours.index[:, 0]])


def _is_atom_in_a_box(system: System) -> bool:
    """Return whether the structure is one isolated atom in a large periodic box.

    It has up to six nearest images, whereas the one atom in a metal's cell has eight or twelve.
    """
    distance = system.neighbours.distance[0]
    return bool(
        len(system) == 1 and distance[0] > MAX_BEAD_SPACING and distance[6] > MAX_PACKED_SHELL_RATIO * distance[0]
    )


def unit_warning(system: System) -> str | None:
    """Return a warning if the distances between neighbours show that the lengths are not in Å; otherwise None."""
    atoms = np.flatnonzero(np.isfinite(system.neighbours.distance[:, 0]) & ~np.isin(system.numbers, NOBLE_GASES))
    if (heavy := system.numbers[atoms] != HYDROGEN).any():  # in a hydride, hydrogen is nearest to its like, unbonded
        atoms = atoms[heavy]
    if not len(atoms) or _is_atom_in_a_box(system):
        return None
    distance, radii = system.neighbours.distance[atoms, :3], COVALENT_RADII[system.numbers]
    ratio = np.median(distance[:, 0] / (radii[atoms] + radii[system.neighbours.index[atoms, 0]]))
    length = float(np.median(distance[:, 0]))
    packed = np.median(distance[:, 2] / np.maximum(distance[:, 0], 1e-9)) < MAX_PACKED_SHELL_RATIO
    apart = f"Neighbouring atoms are typically {length:.2f} Å apart"
    if MAX_DUPLICATE_RATIO < ratio < MAX_NANOMETRE_RATIO:
        return f"{apart}, which suggests nm; lengths were read as Å."
    # Packed atoms of C, N or O alone stand for whole molecules, unless carbon's distance is that of a bond in bohr.
    is_bead_like = ratio > _MIN_CARBON_BEAD_RATIO or CARBON not in system.numbers
    beads = packed and np.isin(system.numbers, _BEAD_ELEMENTS).all() and is_bead_like
    if ratio <= MAX_ANGSTROM_RATIO or (beads and length < MAX_BEAD_SPACING):
        return None
    if ratio < _MAX_BOHR_RATIO:
        return f"{apart}, too far to bond, which suggests bohr ({length * BOHR:.2f} Å); lengths were read as Å."
    if packed:
        return f"{apart}, too far to bond, yet evenly packed; check the unit, as lengths were read as Å."
    return None
