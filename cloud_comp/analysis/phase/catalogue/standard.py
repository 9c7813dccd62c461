"""The structure type of any periodic cell, in its standard setting."""

from collections.abc import Sequence
from math import gcd
from typing import Any

import gemmi
import numpy as np

from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.phase.catalogue.types import StructureType, centred_heights
from cloud_comp.analysis.phase.unit_cell import UnitCell
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.formulas import formula_terms, write_formula
from cloud_comp.errors import InputError

PRECISION = 0.01  # Å by which a symmetry may miss a site: what files with four decimals keep to
SHEET_VACUUM = 40.0  # Å; no neighbour search reaches across it
LAST_ORTHORHOMBIC = 74  # up to this space group, a crystal can have several standard cells
_OBLIQUE = 1.25  # ratio of the products of the edges of a customary cell and of the reduced one, at most


def type_of_cell(
    name: str,
    cell: Floats,
    scaled: Floats,
    numbers: Sequence[int] | Ints,
    *,
    words: str | None = None,
    model: str | None = None,
    sheet: bool = False,
    source: str = "",
    precision: float = PRECISION,
) -> StructureType:
    """The type of a periodic cell (rows in Å), made symmetric. A cell in a standard setting keeps its axes.

    A sheet repeats along the first two rows. `model` orders the elements, and `words` default to "<name>-type".
    """
    cell, scaled, numbers = np.array(cell, float), np.array(scaled, float), np.array(numbers, int)
    found = None
    if len(numbers) and abs(np.linalg.det(cell)) > 0 and np.isfinite(scaled).all():
        cell, scaled = _in_vacuum(cell, scaled) if sheet else (cell, scaled)
        found = symmetry_dataset(cell, scaled, numbers, precision)
    if found is None:
        raise InputError(
            f"The structure given for the type '{name}' is no crystal: it has no atoms, no cell, or overlaps."
        )
    group = gemmi.find_spacegroup_by_number(found.number)
    lattice, fractions = _standard_axes(found, group, cell)
    in_primitive = numbers[np.unique(found.mapping_to_primitive, return_index=True)[1]].tolist()
    amounts = {number: in_primitive.count(number) for number in set(in_primitive)}
    model = model or write_formula({number: n // gcd(*amounts.values()) for number, n in amounts.items()})
    elements = tuple(dict.fromkeys(number for number, _ in formula_terms(model)))
    if set(elements) != set(amounts):
        raise InputError(f"The formula {model} does not have the elements of the type '{name}'.")
    counts = tuple(amounts[number] for number in elements)
    symmetry = int(found.number), str(found.international)
    geometry = cell_parameters(lattice), _orbits(found, fractions)
    return StructureType(
        name, words or f"{name}-type", model, elements, counts, *symmetry, *geometry, source, sheet=sheet
    )


def _in_vacuum(cell: Floats, scaled: Floats) -> tuple[Floats, Floats]:
    """The sheet in a cell whose third vector is its normal, and longer than any conventional axis in its plane."""
    lifted = centred_heights(scaled[:, 2])
    positions = np.column_stack(
        [scaled[:, :2], scaled[:, 2] + np.rint(lifted - scaled[:, 2] - lifted[0] + scaled[0, 2])]
    )
    positions = positions @ cell
    normal = np.cross(cell[0], cell[1]) / np.linalg.norm(np.cross(cell[0], cell[1]))
    height = np.ptp(positions @ normal) + max(SHEET_VACUUM, 2 * np.linalg.norm(cell[:2], axis=1).sum())
    cell = np.array([cell[0], cell[1], np.ceil(height) * normal])
    return cell, positions @ np.linalg.inv(cell)


def _standard_axes(found: Any, group: gemmi.SpaceGroup, cell: Floats) -> tuple[Floats, Floats]:
    """The conventional cell, and the fractions in it of spglib's standardised atoms."""
    lattice, scaled = found.std_lattice, found.std_positions
    change = np.linalg.inv(found.transformation_matrix)  # from spglib's fractions to those of the given cell
    if found.number <= LAST_ORTHORHOMBIC and abs(np.linalg.det(change) - 1) < 1e-6 and _is_compact(cell, lattice):
        origin = _standard_origin(found, group)
        if origin is not None:
            return np.linalg.inv(change).T @ lattice, scaled @ change.T - origin
    return lattice, scaled


def _is_compact(cell: Floats, standard: Floats) -> bool:
    """Customary cells are at most a little more oblique than spglib's."""
    return bool(np.linalg.norm(cell, axis=1).prod() < _OBLIQUE * np.linalg.norm(standard, axis=1).prod())


def _standard_origin(found: Any, group: gemmi.SpaceGroup) -> Floats | None:
    """Where, from spglib's origin, the given axes show the standard operations. None if nowhere."""
    change = np.linalg.inv(found.transformation_matrix)
    rotations, translations = UnitCell(group.xhm(), [], "", "").operations
    theirs, shifts = change @ rotations @ np.linalg.inv(change), translations @ change.T
    same = np.abs(theirs[:, None] - rotations).max(axis=(2, 3)) < 1e-6
    origins = np.indices((4, 4, 4)).reshape(3, -1).T / 4
    moved = shifts + np.einsum("kij,nj->nki", theirs - np.eye(3), origins)
    gaps = moved[:, :, None] - translations
    fits = (same & (np.abs(gaps - np.rint(gaps)).max(axis=3) < 1e-6)).any(axis=2).all(axis=1)
    return origins[fits.argmax()] if fits.any() else None


def _orbits(found: Any, scaled: Floats) -> str:
    orbits = np.empty(found.mapping_to_primitive.max() + 1, int)
    orbits[found.mapping_to_primitive] = found.crystallographic_orbits
    first = np.unique(orbits[found.std_mapping_to_primitive], return_index=True)[1]
    sites = zip(found.std_types[first], scaled[first].round(6) % 1.0, strict=True)
    return "; ".join(f"{SYMBOLS[number]} {_text(point)}" for number, point in sites)


def cell_parameters(lattice: Floats) -> str:
    lengths = np.linalg.norm(lattice, axis=1)
    cosines = [lattice[j] @ lattice[k] / (lengths[j] * lengths[k]) for j, k in ((1, 2), (0, 2), (0, 1))]
    return _text(np.r_[lengths, np.degrees(np.arccos(cosines))].round(5))


def _text(values: Floats) -> str:
    return " ".join(f"{value:.6f}".rstrip("0").rstrip(".") for value in values)
