"""B1 and B2: any source becomes a flat layer in its primitive in-plane cell."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from pymatgen.core import Lattice

from cloud_comp.build.cell import SYMMETRY_TOLERANCE, Cell, read_periodic
from cloud_comp.build.faces import choose_termination, facing_atoms
from cloud_comp.build.options import THICKNESS, miller_indices
from cloud_comp.build.plane import BASIS_CHANGES, keeps_shape
from cloud_comp.build.sheets import (
    MIN_VACUUM,
    as_sheet,
    laid_flat,
    plane_gaps,
    plane_rotations,
    primitive_sheet,
    turned_over,
)
from cloud_comp.build.slabs import LAST_ORTHORHOMBIC, conventional_cell, stack_planes
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import COVALENT_RADII, ELECTRONEGATIVITY
from cloud_comp.core.formulas import count_formula
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.report.words import plane_text

LATTICE_NOISE = 1e-3  # relative; what a cell relaxed without symmetry, or printed with few digits, is off by
MAX_BULK_GAP = 3.6  # Å between atomic planes; van der Waals gaps stay below it
MAX_BOND_OVER_RADII = 1.2  # planes of large atoms may lie further apart than that, and still be bonded
MAX_SHEET_BUCKLING = 0.3  # Å, of a honeycomb that is named as a flat one
HEXAGONAL_AXES = range(143, 195)  # the trigonal and hexagonal space groups
_HONEYCOMBS = {"C": "graphene", "BN": "hBN"}


@dataclass(frozen=True)
class Layer:
    """One layer, unstrained, with its normal along z. Twist is measured between the x axes of two layers."""

    cell: Cell  # primitive in the plane; a candidate's matrix multiplies its first two vectors
    rotations: Ints  # (n, 2, 2) its point group, without the operations that turn it over
    name: str  # such as "MoS2" or "Au(111)"
    termination: str  # formula of the plane that faces the other layer
    terminations: tuple[str, ...]  # every choice, in the order that an index refers to
    warnings: tuple[str, ...]


def prepare_layer(
    source: Any,
    side: str,
    miller: Any = None,
    thickness: float | None = None,
    termination: str | int | None = None,
    *,
    type_map: Mapping[int, str] | None = None,
) -> Layer:
    """`side` is `bottom` or `top`; errors and warnings name it."""
    try:
        structure = read_periodic(source, type_map)
        assert structure.lattice is not None
        sheet, notes = as_sheet(structure), list(structure.warnings)
        if sheet is not None:
            if miller is not None or thickness is not None:
                raise InputError("It is already a slab or sheet, so it takes no Miller indices or thickness.")
            cell, names, index = _from_sheet(sheet, side, termination)
            name = _sheet_name(cell)
        elif miller is None:
            raise InputError(
                f"It is not a slab or sheet (one vacuum gap of {MIN_VACUUM:g} Å or more); "
                "to cut it as a bulk, give its Miller indices."
            )
        else:
            hkl, given = miller_indices(miller), Cell(structure.lattice, structure.positions, structure.numbers)
            bulk, space_group = conventional_cell(given)
            notes += _vacuum_notes(given) + _axes_notes(bulk, space_group, bulk is given)
            cell, names, index = _from_bulk(bulk, hkl, side, thickness, termination)
            plane = plane_text(hkl, "hexagonal" if space_group in HEXAGONAL_AXES else None)
            name = count_formula(cell.numbers, reduced=True) + plane
        cell = _without_lattice_noise(cell)
        rotations = plane_rotations(cell)
        rotations = rotations[keeps_shape(rotations, cell.lattice[:2, :2], 1e-6)]
    except InputError as error:
        raise InputError(f"{side.capitalize()} layer: {error}") from error
    warnings = tuple(f"{side.capitalize()} layer: {note}" for note in notes)
    return Layer(cell, rotations, name, names[index], tuple(names), warnings)


def is_bulk(structure: AtomicStructure) -> bool:
    """Whether it has to be cut before it can be a layer."""
    return all(structure.pbc) and as_sheet(structure) is None


def _from_bulk(
    bulk: Cell, hkl: tuple[int, int, int], side: str, thickness: float | None, termination: str | int | None
) -> tuple[Cell, list[str], int]:
    least = THICKNESS.checked("thickness", THICKNESS.default if thickness is None else thickness)
    assert least is not None
    stacking = stack_planes(bulk, hkl)
    names = stacking.terminations(side)
    index = choose_termination(names, termination)
    return _with_standard_basis(stacking.slab(stacking.cuts[index], least)), names, index


def _from_sheet(sheet: Cell, side: str, termination: str | int | None) -> tuple[Cell, list[str], int]:
    """A sheet has two terminations: as it came, and turned over."""
    primitive = primitive_sheet(sheet)
    flat = laid_flat(primitive, primitive.lattice[0])
    ways = [flat, turned_over(flat)]
    names = [count_formula(way.numbers[facing_atoms(way, side)], reduced=True) for way in ways]
    index = choose_termination(names, termination)
    return _with_standard_basis(_in_standard_direction(ways[index])), names, index


def _sheet_name(flat: Cell) -> str:
    """Return a sheet's formula, or "graphene" or "hBN" for those flat honeycombs of two atoms."""
    formula = count_formula(flat.numbers, reduced=True)
    if len(flat) != 2 or np.ptp(flat.positions[:, 2]) > MAX_SHEET_BUCKLING:
        return formula
    shifts = np.array(list(product(range(-2, 3), repeat=2)))
    bonds = np.sort(np.linalg.norm((np.diff(flat.fractional[:, :2], axis=0) % 1 + shifts) @ flat.lattice[:2], axis=1))
    return _HONEYCOMBS.get(formula, formula) if bonds[2] < MAX_BOND_OVER_RADII * bonds[0] < bonds[3] else formula


def _vacuum_notes(bulk: Cell) -> list[str]:
    """Return a warning if what is cut as a bulk looks like a molecule in a box, or a slab with too little vacuum."""
    gaps = plane_gaps(bulk.lattice, bulk.positions)
    widest = gaps.max()
    if widest < max(MAX_BULK_GAP, MAX_BOND_OVER_RADII * 2 * COVALENT_RADII[bulk.numbers].max()):
        return []
    if widest >= MIN_VACUUM:
        return [
            "It has vacuum on several sides, like a molecule or a wire, and is cut as a bulk with that vacuum in it."
        ]
    return [f"Its gap of {widest:.1f} Å is under the {MIN_VACUUM:g} Å of a slab, so it is cut as a bulk, gap included."]


def _axes_notes(bulk: Cell, space_group: int, as_given: bool) -> list[str]:
    """Below tetragonal symmetry, people disagree on which axis is which."""
    if as_given or space_group > LAST_ORTHORHOMBIC:
        return []
    a, b, c = Lattice(bulk.lattice).abc
    return [f"Miller indices refer to the cell a = {a:.3f}, b = {b:.3f}, c = {c:.3f} Å of space group {space_group}."]


def _without_lattice_noise(flat: Cell) -> Cell:
    """A nearly hexagonal, square or rectangular lattice made exactly so, or noise would rank the matches."""
    rows = flat.lattice[:2, :2]
    group = BASIS_CHANGES[keeps_shape(BASIS_CHANGES, rows, LATTICE_NOISE)]
    metric = (group @ rows @ rows.T @ group.swapaxes(1, 2)).mean(axis=0)
    squares, axes = np.linalg.eigh(np.linalg.inv(rows) @ metric @ np.linalg.inv(rows).T)
    stretch = np.eye(3)
    stretch[:2, :2] = axes * np.sqrt(squares) @ axes.T
    return flat.transformed(stretch)


def _short_vectors(flat: Cell) -> Floats:
    return np.array([row for row in product((1, 0, -1), repeat=2) if any(row)]) @ reduce_basis(flat.lattice[:2])


def _with_standard_basis(flat: Cell) -> Cell:
    """The shortest vector nearest to x, and the shortest partner anticlockwise from it: 120° if hexagonal."""
    vectors = _short_vectors(flat)
    lengths = np.linalg.norm(vectors, axis=1)
    shortest = vectors[lengths <= lengths.min() * (1 + 2 * LATTICE_NOISE)]
    first = shortest[np.lexsort((-shortest[:, 1], -shortest[:, 0].round(3)))[0]]
    area = abs(np.linalg.det(flat.lattice[:2, :2]))
    fits = np.isclose(np.cross(first, vectors)[:, 2], area)
    partners = vectors[fits & (lengths <= lengths[fits].min() * (1 + 2 * LATTICE_NOISE))]
    second = partners[np.argmin(partners @ first)]
    return Cell(np.array([first, second, flat.lattice[2]]), flat.positions, flat.numbers)


def _in_standard_direction(flat: Cell) -> Cell:
    """A shortest lattice vector goes along x. The atoms decide which, so that like layers align at zero twist."""
    vectors = _short_vectors(flat)
    lengths = np.linalg.norm(vectors, axis=1)
    turned = [laid_flat(flat, vector) for vector in vectors[lengths <= lengths.min() * (1 + 2 * LATTICE_NOISE)]]
    return min(turned, key=lambda way: _arrangement(_with_standard_basis(way)))


def _arrangement(flat: Cell) -> list[tuple[int, ...]]:
    """Element, depth and lateral place of each atom, seen from the highest cation; the same for any origin."""
    kind = np.unique(ELECTRONEGATIVITY[flat.numbers] + flat.numbers * 1e-6, return_inverse=True)[1]
    depth = np.round((flat.positions[:, 2].max() - flat.positions[:, 2]) / SYMMETRY_TOLERANCE / 2).astype(int)
    origins = np.flatnonzero((kind == 0) & (depth == depth[kind == 0].min()))[:12]
    scaled, views = flat.fractional[:, :2], []
    for origin in origins:
        place = np.round((scaled - scaled[origin]) * 24).astype(int) % 24  # halves, thirds and quarters are exact
        views.append(sorted(map(tuple, np.column_stack([kind, depth, place]).tolist())))
    return min(views)
