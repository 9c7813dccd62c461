"""The usual lengths of bonds, as tables by the atomic numbers of the two atoms."""

import numpy as np

from cloud_comp.analysis.chemistry.molecules import HALF_H2_BOND
from cloud_comp.analysis.hosts.gaps import BOND_SOFTNESS
from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import (
    CATION_CHARGES,
    COVALENT_RADII,
    ELECTRONEGATIVITY,
    HYDROGEN,
    IS_METAL,
    METALLIC_RADII,
    NUMBERS,
    VALENCE_ELECTRONEGATIVITY,
    VALENCE_RADII,
)

MIN_CONTACT_RATIO = 0.7  # of a single bond; a triple bond has 0.75, and so have the closest atoms of a melt
MAX_IONIC_CONTACT_RATIO = 0.8  # a bond between a metal and a non-metal is never too short above this
MAX_BOND_VALENCES = (1.5, 1.5, 2.8, 2.8, 3.5)  # of one bond, by the metal's highest charge; the BaO molecule has 2.5
DIAMOND_RADII = {"C": 0.77, "Si": 1.175, "Ge": 1.225}  # Å; half the bond of the element
POLAR_CONTRACTION = 0.15  # Å by which a metallic bond may shorten, for each Pauling unit between its atoms
HYDRIDE_RADIUS = 0.65  # Å, of hydrogen in the most electropositive metals
METALLIC_OVER_COVALENT = 1.2  # the ratio of the two radii, for the metals that have only a covalent one


def _sums(radii: Floats) -> Floats:
    return radii[:, None] + radii


def _unit_valence_lengths() -> Floats:
    """Return the length of a bond of valence 1 (O'Keeffe and Brese, 1991), or NaN where an element has no data."""
    radius = np.where(VALENCE_RADII > 0, VALENCE_RADII, np.nan)
    root = np.sqrt(VALENCE_ELECTRONEGATIVITY)
    contraction = np.outer(radius, radius) * (root[:, None] - root) ** 2 / _sums(VALENCE_ELECTRONEGATIVITY * radius)
    lengths, tetrahedral = _sums(radius) - contraction, [NUMBERS[symbol] for symbol in DIAMOND_RADII]
    radii = np.array(list(DIAMOND_RADII.values()))
    lengths[tetrahedral, tetrahedral] = 2 * radii
    lengths[tetrahedral[1:], tetrahedral[:0:-1]] = radii[1:].sum()  # Si-Ge
    return lengths


def _shortest_contacts() -> Floats:
    """Return the distance under which two atoms are too close for any bond, hot or cold."""
    highest = np.take(MAX_BOND_VALENCES, CATION_CHARGES[:, 1], mode="clip")
    valence = np.where(IS_METAL[:, None], highest[:, None], highest)
    ionic = UNIT_VALENCE_LENGTH - BOND_SOFTNESS * np.log(valence)
    is_ionic = (IS_METAL[:, None] != IS_METAL) & np.isfinite(ionic)
    return np.where(
        is_ionic,
        np.minimum(ionic, MAX_IONIC_CONTACT_RATIO * SINGLE_BOND_LENGTH),
        MIN_CONTACT_RATIO * SINGLE_BOND_LENGTH,
    )


# Radii in a metal. Ga, Sn and Bi have open structures too, whose bonds are of covalent length.
_LARGE = np.where(METALLIC_RADII > 0, METALLIC_RADII, METALLIC_OVER_COVALENT * COVALENT_RADII)
_SMALL = np.where(METALLIC_RADII > 0, METALLIC_RADII, COVALENT_RADII)
_SMALL[NUMBERS["Ga"]] = COVALENT_RADII[NUMBERS["Ga"]]
_SMALL[NUMBERS["Ac"]] = _SMALL[NUMBERS["La"]]  # the table lacks it, and its covalent radius is far too large
_DIVALENT = [NUMBERS["Eu"], NUMBERS["Yb"]]  # as elements; the table has their trivalent radii
_LARGE[_DIVALENT] = np.maximum(COVALENT_RADII[_DIVALENT], _LARGE[NUMBERS["Ca"]])
_LARGE[HYDROGEN] = HYDRIDE_RADIUS
SHORT_METALLIC_LENGTH = _sums(_SMALL) - POLAR_CONTRACTION * np.abs(ELECTRONEGATIVITY[:, None] - ELECTRONEGATIVITY)
LONG_METALLIC_LENGTH = _sums(_LARGE)
SINGLE_BOND_LENGTH = _sums(np.maximum(np.minimum(_SMALL, COVALENT_RADII), HALF_H2_BOND))
UNIT_VALENCE_LENGTH = _unit_valence_lengths()
SHORTEST_CONTACT = _shortest_contacts()
