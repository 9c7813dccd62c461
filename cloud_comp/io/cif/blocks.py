"""Crystallographic information files. Atoms keep the order of their sites, each followed by its symmetry images."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.formulas import formula_shares
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.cif.operations import candidate_operations
from cloud_comp.io.cif.syntax import Block, first_value, read_blocks, unquoted
from cloud_comp.io.crystal.sites import Sites, build_crystal, cell_vectors, gemmi_cell
from cloud_comp.io.crystal.solid_solution import whole_atoms
from cloud_comp.io.frame import ISOLATED, NO_CELL, Frame, checked_lattice, make_structure
from cloud_comp.io.naming.labels import label_numbers
from cloud_comp.io.naming.stated import Stated
from cloud_comp.io.species import TypeMap, label_elements
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers, quoted

_MIXED_SYMBOL = re.compile(r"(\d?\.\d+)(?:\(\d+\))? ?([A-Z][A-Za-z]*)")  # '0.6Mn + 0.4Fe', in the Pauling File
_SERIAL = re.compile(r"\d+")  # of a label; with all made alike, few distinct labels are left to parse
_MODEL_TAG = "_atom_site_pdbx_pdb_model_num"
_SIGNATURE = re.compile(rb"(?im)^ *(?:data_\S*\s++(?:#.*+\s++)*+(?:_|loop_)|_cell[_.]length_a|_atom_site[_.])")
_SIGNATURE_BYTES = 200_000


def recognises(lines: Lines) -> bool:
    return _SIGNATURE.search(lines.text, 0, _SIGNATURE_BYTES) is not None


def frames(lines: Lines) -> list[Frame]:
    blocks = [block for block in read_blocks(lines) if _coordinate_kind(block)]
    if not blocks:
        is_cut = re.fullmatch(r"(?i)loop_|_\S*", lines[len(lines) - 1])  # it ends in a heading without values
        cause = "it is truncated" if is_cut else "it holds no structure, or only the start of one"
        raise InputError(f"The CIF lists no atom sites with coordinates: {cause}.")
    return [Frame(partial(_read, model)) for block in blocks for model in _models(block)]


def _models(block: Block) -> Iterator[Block]:
    """An mmCIF block lists the atoms of all its models, such as an NMR ensemble, in one loop."""
    rows: dict[str, list[int]] = {}
    for row, model in enumerate(models := block.get(_MODEL_TAG, [])):
        rows.setdefault(model, []).append(row)
    if len(rows) < 2:
        yield block
        return
    loop = {
        tag: values for tag, values in block.items() if tag.startswith("_atom_site_") and len(values) == len(models)
    }
    for chosen in rows.values():
        yield block | {tag: [values[row] for row in chosen] for tag, values in loop.items()}


def _coordinate_kind(block: Block) -> str | None:
    return next((kind for kind in ("fract", "cartn") if set(block.get(f"_atom_site_{kind}_x", ())) - {"?"}), None)


def _read(block: Block, type_map: TypeMap) -> AtomicStructure:
    cartesian = _coordinate_kind(block) == "cartn"
    # The Protein Data Bank gives a cube of 1 Å to a model that is no crystal.
    cell = [1.0] * 3 if cartesian and "_cell_length_a" not in block else _cell(block)
    if cartesian and cell[:3] == [1, 1, 1]:
        sites = _sites(block, type_map, None).wanted()
        structure = make_structure(sites.numbers, sites.coordinates, None, ISOLATED, [*sites.warnings, NO_CELL])
        return whole_atoms(structure, sites.occupancies)
    lattice = cell_vectors(cell)
    sites = _sites(block, type_map, None if cartesian else lattice)
    settings, warnings = candidate_operations(block, gemmi_cell(cell))
    if 0 < sum(tag.startswith("_cell_angle_") for tag in block) < 3:
        warnings.append("The cell angles that the CIF leaves out are taken as 90°.")
    scaled = sites.coordinates
    if cartesian:
        lattice, origin = _cartesian_axes(block, lattice)
        scaled = (scaled - origin) @ np.linalg.inv(lattice)
    formula_units, formula_weight, density = (
        _number(first_value(block, tag).partition("(")[0])
        for tag in ("_cell_formula_units_z", "_chemical_formula_weight", "_exptl_crystal_density_diffrn")
    )
    stated = Stated(first_value(block, "_chemical_formula_sum"), formula_units, formula_weight, density)
    return build_crystal(
        replace(sites, coordinates=scaled, warnings=sites.warnings + warnings), lattice, settings, stated
    )


def _cartesian_axes(block: Block, standard: Floats) -> tuple[Floats, Floats]:
    """The cell's vectors and origin among the Cartesian coordinates, from either matrix that a CIF may state."""
    for kind in ("cartn", "fract"):
        entries = {
            re.sub(r"\D", "", tag): values[0]
            for tag, values in block.items()
            if re.match(f"_atom_sites_{kind}_tran(sf)?_(mat|vec)", tag)
        }
        matrix = _numbers([entries.get(row + column, "?") for row in "123" for column in "123"]).reshape(3, 3)
        shift = np.nan_to_num(_numbers([entries.get(row, "0") for row in "123"]))
        if not np.isfinite(matrix).all() or not np.linalg.det(matrix):
            continue
        lattice = matrix.T if kind == "cartn" else np.linalg.inv(matrix).T
        if not np.allclose(lattice @ lattice.T, standard @ standard.T, atol=0.01 * np.square(standard).sum()):
            raise InputError("The CIF's matrix for Cartesian coordinates does not fit its cell's lengths and angles.")
        checked_lattice(lattice)
        # The matrix has few digits, so it gives only the cell's orientation.
        left, _, right = np.linalg.svd(np.linalg.inv(standard) @ lattice)
        return standard @ left @ right, shift if kind == "cartn" else -shift @ lattice
    return standard, np.zeros(3)


def _numbers(values: list[str]) -> Floats:
    """Without their uncertainties; NaN where there is no number."""
    try:
        return np.array(values, dtype=float)
    except ValueError:
        return np.array([_number(value.strip("'\"").partition("(")[0]) for value in values])


def _number(text: str) -> float:
    if text == ".":  # the dictionary's default, which the ICSD writes for a coordinate of 0
        return 0.0
    if fraction := re.fullmatch(r"(-?\d{1,3})/([1-9]\d{0,2})", text):
        return int(fraction[1]) / int(fraction[2])
    return next(iter(leading_numbers(text)), np.nan)


def _cell(block: Block) -> list[float]:
    values = []
    for name in ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"):
        stated = block.get(f"_cell_{name}") or (["90"] if "angle" in name else None)  # the dictionary's default
        if stated is None:
            raise InputError(f"The CIF has no _cell_{name}, so its cell is unknown.")
        values.append(float(_numbers(stated)[0]))
        if not np.isfinite(values[-1]):
            raise InputError(f"The CIF's _cell_{name} is {quoted(stated[0])} where a number should be.")
    return values


def _sites(block: Block, type_map: TypeMap, lattice: Floats | None) -> Sites:
    """`lattice` is None where the coordinates are Cartesian."""
    tags = [f"{_coordinate_kind(block)}_{axis}" for axis in "xyz"]
    count = len(block[f"_atom_site_{tags[0]}"])

    def column(tag: str) -> list[str]:
        return values if len(values := block.get(f"_atom_site_{tag}", [])) == count else ["?"] * count

    labels, symbols = column("label" if "_atom_site_label" in block else "label_atom_id"), column("type_symbol")
    coordinates = np.transpose([_numbers(column(tag)) for tag in tags])
    occupancies = _numbers(["1" if value in ("?", ".") else value for value in column("occupancy")]).clip(0, 1)
    unplaced = np.all([np.isin(column(tag), "?") for tag in tags], axis=0) | np.isin(
        column("calc_flag"), ("dum", "DUM")
    )
    real = np.flatnonzero(~unplaced & (occupancies != 0))
    if len(broken := real[~np.isfinite(coordinates[real].sum(axis=1) + occupancies[real])]):
        site = broken[0]
        found = " ".join(column(tag)[site] for tag in (["occupancy"] if np.isnan(occupancies[site]) else tags))
        raise InputError(
            f"Site {site + 1} of the CIF, {quoted(labels[site])}, has {quoted(found)} in place of numbers."
        )
    mixtures = {symbol: _MIXED_SYMBOL.findall(symbol) or [("1", symbol)] for symbol in set(symbols)}
    entries = [(site, float(share), symbol) for site in real.tolist() for share, symbol in mixtures[symbols[site]]]
    rows, shares = [site for site, _, _ in entries], [share for _, share, _ in entries]
    names = [
        (symbol, labels[site] if labels[site] in type_map else _SERIAL.sub("1", labels[site]))
        for site, _, symbol in entries
    ]
    formula = formula_shares(first_value(block, "_chemical_formula_sum"))
    positions = coordinates[rows] if lattice is None else coordinates[rows] @ lattice
    numbers, warnings = _elements(names, formula, type_map, positions, lattice)
    if len(real) < count:
        warnings.append(f"Sites of the CIF with no position or no occupancy were left out: {count - len(real):,}.")
    return Sites(numbers, coordinates[rows], occupancies[rows] * shares, warnings)


def _elements(
    names: list[tuple[str, str]],
    formula: dict[int, float],
    type_map: TypeMap,
    positions: Floats,
    lattice: Floats | None,
) -> tuple[Ints, list[str]]:
    """From (type symbol, label) pairs. The label serves where the symbol is absent or is a force field's type."""
    by_symbol, warnings = label_elements(symbol for symbol, _ in names if symbol not in type_map)
    known = {**{symbol: number for symbol, number in by_symbol.items() if number}, **type_map}
    # A symbol such as Qq is a fault, which its label does not mend.
    chosen = [
        symbol if label not in type_map and (symbol in known or re.fullmatch("[A-Z][a-z]", symbol)) else label
        for symbol, label in names
    ]
    distinct, which = np.unique(np.array(chosen, dtype=str), return_inverse=True)
    numbers, more = label_numbers(distinct.tolist(), which, known, positions, lattice, expected=formula)
    if not numbers.all():
        symbol, label = names[(numbers == 0).argmax()]
        raise InputError(f"The CIF has the unknown element {quoted(unquoted(symbol) or label)}.")
    return numbers, warnings + more
