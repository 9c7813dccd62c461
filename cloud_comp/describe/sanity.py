"""Warnings about geometry that no real material has."""

import numpy as np

from cloud_comp.elements import COVALENT_RADII, NUMBERS, SYMBOLS
from cloud_comp.geometry.system import System
from cloud_comp.io.frame import BOHR

# Distances over the sum of covalent radii.
OVERLAP = 0.55  # the shortest real bonds, such as the quintuple Cr-Cr, are at 0.63
CROWDED = 0.3  # a typical nearest neighbour this close: lengths in nm give 0.1
STRETCHED = 1.55  # a typical nearest neighbour this far: lengths in bohr give 1.89, and no bonded solid exceeds 1.3
_GAS = 2.6  # beyond this, atoms would not bond even if the lengths were in bohr
_NOBLE_GASES = [NUMBERS[symbol] for symbol in ("He", "Ne", "Ar", "Kr", "Xe", "Rn")]


def geometry_warnings(system: System) -> list[str]:
    nearest, distance = system.neighbours.index[:, 0], system.neighbours.distance[:, 0]
    radii = COVALENT_RADII[system.numbers]
    ratio = distance / (radii + radii[nearest])
    bonding = np.isfinite(distance) & ~np.isin(system.numbers, _NOBLE_GASES)
    if bonding.any():
        typical, length = np.median(ratio[bonding]), np.median(distance[bonding])
        if 0.05 < typical < CROWDED:
            return [
                f"Neighbouring atoms are typically {length:.2f} Å apart, which suggests nm; lengths were read as Å."
            ]
        if STRETCHED < typical < _GAS:
            return [
                f"Neighbouring atoms are typically {length:.2f} Å apart, too far to bond, which suggests bohr "
                f"({length * BOHR:.2f} Å); lengths were read as Å."
            ]
    overlapping = np.flatnonzero(ratio < OVERLAP)
    if not len(overlapping):
        return []
    atom = overlapping[distance[overlapping].argmin()]
    first, second = sorted((atom, nearest[atom]))
    pair = f"{SYMBOLS[system.numbers[first]]} {first} and {SYMBOLS[system.numbers[second]]} {second}"
    return [
        f"{len(overlapping):,} atoms overlap another; the closest, {pair} (counting from 0), "
        f"are {distance[atom]:.2f} Å apart."
    ]
