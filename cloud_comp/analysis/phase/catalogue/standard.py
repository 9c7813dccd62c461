"""Turning any periodic cell into a structure type, in its standard setting."""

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

TYPE_SYMMETRY_PRECISION = 0.01  # Å by which a symmetry may miss a site: what files with four decimals keep to
SHEET_VACUUM = 40.0  # Å; no neighbour search reaches across it
LAST_ORTHORHOMBIC = 74  # up to this space group, a crystal can have several standard cells
_MAX_EDGE_PRODUCT_RATIO = 1.25  # of a customary cell's three edges to those of spglib's cell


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
    precision: float = TYPE_SYMMETRY_PRECISION,
) -> StructureType:
    """Return the symmetrised structure type of a periodic cell (rows in Å) and fractional coordinates.

    A cell in a standard setting keeps its axes. A sheet repeats along the first two rows. `model` is a formula that
    orders the elements, and `words` default to "<name>-type".
    """
    cell, scaled, numbers = np.array(cell, float), np.array(scaled, float), np.array(numbers, int)
    dataset = None
    if len(numbers) and abs(np.linalg.det(cell)) > 0 and np.isfinite(scaled).all():
        cell, scaled = _in_vacuum(cell, scaled) if sheet else (cell, scaled)
        dataset = symmetry_dataset(cell, scaled, numbers, precision)
    if dataset is None:
        raise InputError(
            f"The structure given for the type '{name}' is no crystal: it has no atoms, no cell, or overlaps."
        )
    group = gemmi.find_spacegroup_by_number(dataset.number)
    lattice, fractions = _standard_axes(dataset, group, cell)
    in_primitive = numbers[np.unique(dataset.mapping_to_primitive, return_index=True)[1]].tolist()
    amounts = {number: in_primitive.count(number) for number in set(in_primitive)}
    model = model or write_formula({number: n // gcd(*amounts.values()) for number, n in amounts.items()})
    elements = tuple(dict.fromkeys(number for number, _ in formula_terms(model)))
    if set(elements) != set(amounts):
        raise InputError(f"The formula {model} does not have the elements of the type '{name}'.")
    counts = tuple(amounts[number] for number in elements)
    return StructureType(
        name=name,
        words=words or f"{name}-type",
        model=model,
        elements=elements,
        counts=counts,
        space_group=int(dataset.number),
        symbol=str(dataset.international),
        parameters=cell_parameters(lattice),
        orbits=_orbits(dataset, fractions),
        source=source,
        sheet=sheet,
    )


def _in_vacuum(cell: Floats, scaled: Floats) -> tuple[Floats, Floats]:
    """Put a sheet in a cell whose third vector is its normal, longer than any conventional axis in its plane."""
    lifted = centred_heights(scaled[:, 2])
    positions = np.column_stack(
        [scaled[:, :2], scaled[:, 2] + np.rint(lifted - scaled[:, 2] - lifted[0] + scaled[0, 2])]
    )
    positions = positions @ cell
    normal = np.cross(cell[0], cell[1]) / np.linalg.norm(np.cross(cell[0], cell[1]))
    height = np.ptp(positions @ normal) + max(SHEET_VACUUM, 2 * np.linalg.norm(cell[:2], axis=1).sum())
    cell = np.array([cell[0], cell[1], np.ceil(height) * normal])
    return cell, positions @ np.linalg.inv(cell)


def _standard_axes(dataset: Any, group: gemmi.SpaceGroup, cell: Floats) -> tuple[Floats, Floats]:
    """Return the conventional cell, and the fractional coordinates in it of spglib's standardised atoms."""
    lattice, scaled = dataset.std_lattice, dataset.std_positions
    change = np.linalg.inv(dataset.transformation_matrix)  # from spglib's fractions to those of the given cell
    if dataset.number <= LAST_ORTHORHOMBIC and abs(np.linalg.det(change) - 1) < 1e-6 and _is_compact(cell, lattice):
        origin = _standard_origin(dataset, group)
        if origin is not None:
            return np.linalg.inv(change).T @ lattice, scaled @ change.T - origin
    return lattice, scaled


def _is_compact(cell: Floats, standard: Floats) -> bool:
    """Return whether a cell is at most a little more oblique than the `standard` one, as customary cells are."""
    return bool(np.linalg.norm(cell, axis=1).prod() < _MAX_EDGE_PRODUCT_RATIO * np.linalg.norm(standard, axis=1).prod())


def _standard_origin(dataset: Any, group: gemmi.SpaceGroup) -> Floats | None:
    """Return the origin, relative to spglib's, at which the given axes show the standard operations; or None."""
    change = np.linalg.inv(dataset.transformation_matrix)
    rotations, translations = UnitCell(group.xhm(), [], "", "").operations
    transformed, shifts = change @ rotations @ np.linalg.inv(change), translations @ change.T
    same = np.abs(transformed[:, None] - rotations).max(axis=(2, 3)) < 1e-6
    origins = np.indices((4, 4, 4)).reshape(3, -1).T / 4
    moved = shifts + np.einsum("kij,nj->nki", transformed - np.eye(3), origins)
    gaps = moved[:, :, None] - translations
    fits = (same & (np.abs(gaps - np.rint(gaps)).max(axis=3) < 1e-6)).any(axis=2).all(axis=1)
    return origins[fits.argmax()] if fits.any() else None


def _orbits(dataset: Any, scaled: Floats) -> str:
    """Write one site of each crystallographic orbit, as "element x y z; ..."."""
    orbits = np.empty(dataset.mapping_to_primitive.max() + 1, int)
    orbits[dataset.mapping_to_primitive] = dataset.crystallographic_orbits
    first = np.unique(orbits[dataset.std_mapping_to_primitive], return_index=True)[1]
    sites = zip(dataset.std_types[first], scaled[first].round(6) % 1.0, strict=True)
    return "; ".join(f"{SYMBOLS[number]} {_text(point)}" for number, point in sites)


def cell_parameters(lattice: Floats) -> str:
    """Write a cell as "a b c alpha beta gamma", in Å and degrees."""
    lengths = np.linalg.norm(lattice, axis=1)
    cosines = [lattice[j] @ lattice[k] / (lengths[j] * lengths[k]) for j, k in ((1, 2), (0, 2), (0, 1))]
    return _text(np.r_[lengths, np.degrees(np.arccos(cosines))].round(5))


def _text(values: Floats) -> str:
    return " ".join(f"{value:.6f}".rstrip("0").rstrip(".") for value in values)
