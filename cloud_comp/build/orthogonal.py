"""`orthogonal_cell` and `redefine_lattice`: the same crystal in another cell."""

import warnings
from collections.abc import Mapping
from itertools import permutations, product
from typing import Any

import numpy as np
from pymatgen.core import Lattice, Structure

from cloud_comp.build.cell import Cell, read_periodic
from cloud_comp.build.sheets import as_sheet, primitive_sheet
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.parameters import Spec

ANGLE_TOLERANCE = 5.0  # degrees from a right angle
NOTICEABLE_SKEW = 0.1  # degrees; more than the noise of a relaxed cell, so the user is told
MAX_MULTIPLE = 8  # primitive cells in the orthogonal one
MAX_COEFFICIENT = 3  # of each primitive vector in an axis
TARGET_TOLERANCE = 2e-3  # relative; lets a target be typed with three or four digits
_ANGLE = Spec(ANGLE_TOLERANCE, 0.0, 15.0, "degrees", "")
_MULTIPLE = Spec(MAX_MULTIPLE, 1, 200, "", "", integer=True)


def orthogonal_cell(
    source: Any,
    *,
    angle_tolerance: float = ANGLE_TOLERANCE,
    max_multiple: int = MAX_MULTIPLE,
    type_map: Mapping[int, str] | None = None,
) -> Structure:
    """The crystal in its smallest cell whose axes are within `angle_tolerance` degrees of orthogonal.

    The source is reduced to its primitive cell first, and the result holds at most `max_multiple` of those.
    A sheet or slab keeps its box height, along the third axis. Nothing is rotated or strained.
    """
    _ANGLE.checked("angle_tolerance", angle_tolerance)
    _MULTIPLE.checked("max_multiple", max_multiple)
    primitive, is_sheet = _primitive(read_periodic(source, type_map))
    matrix = _smallest_orthogonal(primitive, is_sheet, angle_tolerance, max_multiple)
    structure = primitive.supercell(matrix).to_structure()
    skew = np.abs(np.array(structure.lattice.angles) - 90).max()
    if skew > NOTICEABLE_SKEW:
        warnings.warn(f"The cell is {skew:.1f}° from orthogonal; lower angle_tolerance to refuse that.", stacklevel=2)
    return structure


def redefine_lattice(source: Any, cell: Any = None, *, type_map: Mapping[int, str] | None = None) -> Structure:
    """Every atom of the source, expressed in another cell of the same lattice.

    `cell` is an integer matrix (3×3, or 2×2 for the first two axes) that multiplies the source's cell; or three
    lattice vectors as floats, a pymatgen Lattice or a Structure. The default is the `orthogonal_cell`.
    """
    if cell is None:
        return orthogonal_cell(source, type_map=type_map)
    structure, target = read_periodic(source, type_map), _as_matrix(cell)
    if target.dtype.kind == "f":
        fitted = _fit_vectors(structure, target)
        if fitted is not None:
            return fitted.to_structure()
        if isinstance(cell, Lattice) or hasattr(cell, "lattice") or not np.array_equal(target, np.round(target)):
            raise InputError("The target's vectors are not translations of this crystal, so atoms would be lost.")
    assert structure.lattice is not None
    given = Cell(structure.lattice, structure.positions, structure.numbers)
    if not all(structure.pbc):
        given = _boxed(structure)
    return given.supercell(target.astype(int)).to_structure()


def _primitive(structure: AtomicStructure) -> tuple[Cell, bool]:
    assert structure.lattice is not None
    sheet = as_sheet(structure)
    if sheet is not None:
        return primitive_sheet(sheet), True
    return Cell(structure.lattice, structure.positions, structure.numbers).primitive(), False


def _boxed(structure: AtomicStructure) -> Cell:
    """A sheet with an open axis, in its own in-plane cell and with a box height along that axis."""
    sheet = as_sheet(structure)
    assert sheet is not None and structure.lattice is not None
    lattice = np.where(np.array(structure.pbc)[:, None], structure.lattice, sheet.lattice[2])
    return Cell(lattice, sheet.positions, sheet.numbers)


def _smallest_orthogonal(primitive: Cell, is_sheet: bool, tolerance: float, max_multiple: int) -> Ints:
    steps = range(-MAX_COEFFICIENT, MAX_COEFFICIENT + 1)
    rows = np.array([row for row in product(steps, repeat=3) if row > (0, 0, 0) and np.gcd.reduce(row) == 1])
    if is_sheet:
        rows = rows[(rows[:, 2] == 0) | (rows == (0, 0, 1)).all(axis=1)]
    vectors = rows @ primitive.lattice
    lengths = np.linalg.norm(vectors, axis=1)
    units = vectors / lengths[:, None]
    skew = np.degrees(np.arcsin(np.abs(units @ units.T).clip(max=1)))
    square = np.triu(skew <= tolerance + 1e-6)
    triples = np.argwhere(square[:, :, None] & square[:, None, :] & square[None, :, :])
    multiples = np.abs(np.round(np.linalg.det(rows[triples])))
    triples, multiples = triples[multiples <= max_multiple], multiples[multiples <= max_multiple]
    if len(triples) == 0:
        raise InputError(
            f"No orthogonal cell exists for this lattice within {tolerance:g}° and {max_multiple} primitive cells."
        )
    worst = skew[triples, np.roll(triples, 1, axis=1)].max(axis=1)
    along_xyz = np.abs(units).max(axis=1)[triples].sum(axis=1)
    best = triples[np.lexsort((-along_xyz, lengths[triples].sum(axis=1).round(2), worst.round(1), multiples))[0]]
    return _in_usual_order(rows[best], primitive, is_sheet)


def _in_usual_order(matrix: Ints, primitive: Cell, is_sheet: bool) -> Ints:
    """The normal or the main symmetry axis comes third, after the shorter and then the longer of the others."""
    rotations = primitive.rotations()
    turns = np.unique(rotations * np.round(np.linalg.det(rotations)).astype(int)[:, None, None], axis=0)
    folds = (matrix @ turns == matrix).all(axis=2).sum(axis=0)
    rank = np.abs(matrix[:, 2]) if is_sheet else np.maximum(folds, 2)
    vectors = matrix @ primitive.lattice
    lengths = np.linalg.norm(vectors, axis=1).round(2)

    def preference(order: tuple[int, ...]) -> tuple[float, ...]:
        return (-rank[order[2]], *lengths[list(order)], -np.abs(vectors[order, range(3)]).sum())

    order = list(min(permutations(range(3)), key=preference))
    signs = np.where(vectors[order, range(3)] < -1e-9, -1, 1)
    if is_sheet:
        signs[2] = 1
    if np.linalg.det(vectors[order] * signs[:, None]) < 0:
        signs[1] *= -1
    return matrix[order] * signs[:, None]


def _as_matrix(cell: Any) -> Any:
    lattice = getattr(cell, "lattice", cell)
    try:
        matrix = np.array(getattr(lattice, "matrix", lattice))
    except ValueError:
        matrix = np.array([])
    if matrix.dtype.kind not in "iuf" or matrix.shape not in ((2, 2), (3, 3)) or not np.isfinite(matrix).all():
        raise InputError("cell must be a 3×3 or 2×2 integer matrix, three lattice vectors, a Lattice or a Structure.")
    if matrix.shape == (2, 2):
        if not np.array_equal(matrix, np.round(matrix)):
            raise InputError("A 2×2 cell must hold whole numbers.")
        matrix = np.array([[*matrix[0], 0], [*matrix[1], 0], [0, 0, 1]], dtype=int)
    if abs(np.linalg.det(matrix)) < 1e-6:
        raise InputError("The target cell is flat: its three vectors lie in one plane.")
    return matrix


def _fit_vectors(structure: AtomicStructure, target: Floats) -> Cell | None:
    """The crystal in the target's cell: in the source's frame if it fits there, otherwise turned onto it."""
    primitive, is_sheet = _primitive(structure)
    matrix = np.round(target @ np.linalg.inv(primitive.lattice)).astype(int)
    error = np.linalg.norm(matrix @ primitive.lattice - target, axis=1) / np.linalg.norm(target, axis=1)
    if error.max() <= TARGET_TOLERANCE:
        return primitive.supercell(matrix)
    mappings = Lattice(primitive.lattice).find_all_mappings(
        Lattice(target), TARGET_TOLERANCE, np.degrees(TARGET_TOLERANCE)
    )
    options = []
    for aligned, _, scale in mappings:
        left, _, right = np.linalg.svd(np.linalg.solve(aligned.matrix, target))
        rotation = left @ right
        upright = not is_sheet or (np.abs(scale[:, 2]).sum() == 1 and scale[:, 2].sum() == 1)
        if np.linalg.det(rotation) > 0 and upright:
            options.append((np.trace(rotation), rotation, scale))
    if not options:
        return None
    _, rotation, scale = max(options, key=lambda option: option[0])
    return primitive.supercell(scale).transformed(rotation)
