"""Tests of a material's sizes and angles, and of the cell that it was given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.validation.draft import Atoms, Verdict
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.result import Doubt, Material

MAX_SIZE_EXCESS = 1.1  # of a size over the extent of the atoms, whose own radii add a little
MAX_ROUGH_EXCESS, ATOM_WIDTH = 1.3, 3.0  # a factor and Å by which a rough layer is thicker than a flat one
MAX_ISOLATED_GUEST_SPECIES = 5  # on one isolated body; more are the loose ends of a cut
MIN_BOX_ATOMS = 150  # fewer leave the corners to chance
MIN_CORNER_OFFSET = 2 / 3  # half sides from the middle, along all three axes
MIN_CORNER_FRACTION = 0.025  # of the atoms: 1/27 in a box, 0.01 in a ball
MAX_BOX_OFFSET = 1.2  # half sides from the middle; a sharp box has no atom beyond, and a droplet's rim has
MAX_OUTSIDE_FRACTION = 0.03  # of the coordinates, that lie beyond that offset
_HEXAGONAL = ("hexagonal", "trigonal")


def check_size(material: Material, atoms: Atoms) -> Verdict:
    """A thickness or a diameter must be no larger than the body."""
    widest = float(np.linalg.norm(material.extents[material.dimensionality :]))
    if material.thickness is None or material.thickness <= MAX_SIZE_EXCESS * widest:
        return None
    doubt = Doubt("size", f"a size of {material.thickness:.1f} Å", f"The body is only {widest:.1f} Å across.", ())
    return replace(material, thickness=widest), doubt


def check_thickness(material: Material, atoms: Atoms) -> Verdict:
    """A layer must fill its thickness, or those of a stack would add up to more than the stack's.

    One that interlocks with the next gets the thickness of a flat layer of its volume.
    """
    if material.dimensionality != 2 or not material.interfaces or material.cavities or material.tunnels:
        return None
    thickness, flat = material.thickness or 0, material.volume / (material.extents[0] * material.extents[1])
    if thickness <= MAX_ROUGH_EXCESS * flat + ATOM_WIDTH:
        return None
    reason = f"It does not fill that, and a flat layer of its volume has {flat:.1f} Å."
    return replace(material, thickness=flat), Doubt("size", f"a thickness of {thickness:.1f} Å", reason, ())


def check_twists(material: Material, materials: Sequence[Material]) -> Verdict:
    """The twist between two hexagonal sheets must be under 60°. More comes from the axes of a strained cell."""

    def is_hexagonal(each: Material) -> bool:
        return each.lattice is not None and each.lattice.crystal_system in _HEXAGONAL

    wrong = [
        each
        for each in material.interfaces
        if (each.twist or 0) > 60 and is_hexagonal(material) and is_hexagonal(materials[each.with_])
    ]
    if not wrong:
        return None
    interfaces = tuple(replace(each, twist=None) if each in wrong else each for each in material.interfaces)
    doubt = Doubt("twist", f"a twist of {wrong[0].twist:.1f}°", "The sheets are too strained to have one.", ())
    return replace(material, interfaces=interfaces), doubt


def is_cut_from_a_bulk(materials: Sequence[Material], atoms: Atoms) -> bool:
    """Return whether a liquid or a glass fills a box to its corners, as a periodic model without its cell does."""
    positions = atoms.structure.positions
    if all(each.phase.is_crystalline or each.shape == "gas" for each in materials) or len(positions) < MIN_BOX_ATOMS:
        return False
    if sum(species.count for each in materials for species in each.molecules) == 1:
        return False
    # Evenly filled, each side is 12 ** 0.5 standard deviations long.
    offsets = np.abs(positions - positions.mean(axis=0)) / np.maximum(3**0.5 * positions.std(axis=0), 1e-9)
    in_corners, outside = np.mean(offsets.min(axis=1) > MIN_CORNER_OFFSET), np.mean(offsets > MAX_BOX_OFFSET)
    return bool(in_corners > MIN_CORNER_FRACTION and outside < MAX_OUTSIDE_FRACTION)


def is_in_pieces(material: Material) -> bool:
    """Return whether it has more species of guest than a real body would, as a framework cut by a cell's faces does."""
    return is_fluid(material) and len(material.guests) > MAX_ISOLATED_GUEST_SPECIES
