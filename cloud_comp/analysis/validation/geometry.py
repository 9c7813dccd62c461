"""Tests of a material's sizes and angles, and of the cell that it was given."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.validation.draft import Atoms, Verdict
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.result import Doubt, Material

MAX_ROUGH_EXCESS, ATOM_WIDTH = 1.3, 3.0  # a factor and Å by which a rough layer is thicker than a flat one
MAX_ISOLATED_GUEST_SPECIES = 5  # on one isolated body; more are the loose ends of a cut
MIN_BOX_ATOMS = 150  # fewer leave the corners to chance
MIN_CORNER_OFFSET = 2 / 3  # half sides from the middle, along all three axes
MIN_CORNER_FRACTION = 0.025  # of the atoms: 1/27 in a box, 0.01 in a ball
MAX_BOX_OFFSET = 1.2  # half sides from the middle; a sharp box has no atom beyond, and a droplet's rim has
MAX_OUTSIDE_FRACTION = 0.03  # of the coordinates, that lie beyond that offset
SYMMETRY_TOLERANCES = (0.01, 0.03, 0.1, 0.25)  # Å
MIN_BOX_CELL_FRACTION = 0.75  # of the box, for a cell that is the box; the next smaller is a half
MAX_CHECKED_CELL_ATOMS = 300  # spglib takes seconds on more
_HEXAGONAL = ("hexagonal", "trigonal")


def check_size(material: Material, atoms: Atoms) -> Verdict:
    """A thickness or a diameter must be no larger than the body."""
    widest = float(np.linalg.norm(material.extents[material.dimensionality :]))
    if material.thickness is None or material.thickness <= widest + ATOM_WIDTH:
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


def check_space_group(material: Material, atoms: Atoms) -> Verdict:
    """Where an unlisted crystal's cell is the box itself, its atoms must show its space group at two tolerances."""
    lattice, phase, box, host = material.lattice, material.phase, atoms.system.box, atoms.host(material)
    if lattice is None or phase.match or not phase.space_group or material.dimensionality < 3:
        return None
    if len(host) > MAX_CHECKED_CELL_ATOMS or abs(np.linalg.det(lattice.primitive)) < MIN_BOX_CELL_FRACTION * box.volume:
        return None
    scaled, numbers = box.fractional(atoms.system.positions[host]), atoms.system.numbers[host]
    found = (symmetry_dataset(box.matrix, scaled, numbers, each) for each in SYMMETRY_TOLERANCES)
    agreeing = (each for each in found if each and each.number == lattice.space_group_number)
    if len(list(islice(agreeing, 2))) == 2:
        return None
    name = material.name.removesuffix(f" ({phase.space_group})")
    doubt = Doubt("space_group", f"the space group {phase.space_group}", "It depends on the tolerance.", ())
    return replace(material, name=name, phase=replace(phase, space_group=None)), doubt


def check_twists(material: Material, materials: Sequence[Material]) -> Verdict:
    """A twist must be between two lattices that are smaller than the box, and under 60° if both are hexagonal."""

    def is_box(each: Material) -> bool:
        area = np.linalg.norm(np.cross(each.lattice.primitive[0], each.lattice.primitive[1])) if each.lattice else 0
        return each.phase.match is None and float(area) > MIN_BOX_CELL_FRACTION * each.extents[0] * each.extents[1]

    def is_hexagonal(each: Material) -> bool:
        return each.lattice is not None and each.lattice.crystal_system in _HEXAGONAL

    wrong = [
        each
        for each in material.interfaces
        if each.twist is not None
        and (
            is_box(material)
            or is_box(materials[each.with_])
            or (each.twist > 60 and is_hexagonal(material) and is_hexagonal(materials[each.with_]))
        )
    ]
    if not wrong:
        return None
    interfaces = tuple(replace(each, twist=None) if each in wrong else each for each in material.interfaces)
    doubt = Doubt("twist", f"a twist of {wrong[0].twist:.1f}°", "The sheets are too distorted to have one.", ())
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
