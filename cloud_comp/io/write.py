"""A structure as the text of a POSCAR, CIF or extended XYZ file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Literal

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.box import OPEN_AXIS_PADDING, open_directions
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.own_values import STANDARD_KEYS, AtomColumn, in_quotes

Format = Literal["poscar", "cif", "extxyz"]

_SUFFIXES: dict[str, Format] = {
    ".cif": "cif",
    ".xyz": "extxyz",
    ".extxyz": "extxyz",
    ".vasp": "poscar",
    ".poscar": "poscar",
    ".contcar": "poscar",
}


def format_for_name(name: str | PurePath) -> Format:
    """The format that a file name asks for."""
    path = PurePath(str(name).lower())
    if path.suffix in _SUFFIXES:
        return _SUFFIXES[path.suffix]
    if ("poscar" in path.name or "contcar" in path.name) and path.suffix not in (".gz", ".bz2", ".xz"):
        return "poscar"
    raise InputError(f"The name {PurePath(name).name!r} does not say which format to write: use .cif, .xyz or .vasp.")


def structure_text(structure: AtomicStructure, format: Format) -> str:
    """CIF and extended XYZ keep the order of the atoms; POSCAR groups them by element, as VASP needs.

    POSCAR and CIF are always periodic, so an open axis becomes a cell vector with vacuum.
    """
    writers = {"poscar": _poscar, "cif": _cif, "extxyz": _extxyz}
    if format not in writers:
        raise InputError(f"There is no format {format!r}; the formats are {', '.join(writers)}.")
    symbols = [SYMBOLS[number] for number in structure.numbers.tolist()]
    return "\n".join(writers[format](structure, symbols)) + "\n"


def _extxyz(structure: AtomicStructure, symbols: list[str]) -> list[str]:
    flags = " ".join("FT"[bool(periodic)] for periodic in structure.pbc)
    header = f'Properties=species:S:1:pos:R:3 pbc="{flags}"'
    if structure.lattice is not None:
        header = f'Lattice="{" ".join(f"{value:.10f}" for value in structure.lattice.flat)}" {header}'
    atoms = (f"{symbol:2} {row}" for symbol, row in zip(symbols, _rows(structure.positions), strict=True))
    return [str(len(symbols)), header, *atoms]


def frame_text(structure: AtomicStructure, entries: Mapping[str, str], columns: Sequence[AtomColumn]) -> str:
    """Return one frame of extended XYZ with its own values. Each column has a row for every atom."""
    count, header, *atoms = _extxyz(structure, [SYMBOLS[number] for number in structure.numbers.tolist()])
    properties = "".join(f":{column.name}:{column.type}:{column.width}" for column in columns)
    pairs = (f"{in_quotes(key)}={value}" for key, value in entries.items() if key not in STANDARD_KEYS)
    rows = map(" ".join, zip(atoms, *(column.rows for column in columns), strict=True))
    return "\n".join([count, " ".join([header.replace(":pos:R:3", f":pos:R:3{properties}"), *pairs]), *rows, ""])


def _poscar(structure: AtomicStructure, symbols: list[str]) -> list[str]:
    cell, scaled = _closed_cell(structure)
    counts = Counter(symbols)
    place = {symbol: index for index, symbol in enumerate(counts)}
    order = np.argsort([place[symbol] for symbol in symbols], kind="stable")
    header = [_formula(symbols), "1.0", *_rows(cell), " ".join(counts), " ".join(map(str, counts.values())), "Direct"]
    return header + _rows(scaled[order])


def _cif(structure: AtomicStructure, symbols: list[str]) -> list[str]:
    cell, scaled = _closed_cell(structure)
    if np.linalg.det(cell) < 0:  # lengths and angles imply right-handed axes; without this the crystal is mirrored
        scaled = -scaled % 1.0
    lengths = np.linalg.norm(cell, axis=1)
    unit = cell / lengths[:, None]
    angles = np.degrees(np.arccos([unit[1] @ unit[2], unit[0] @ unit[2], unit[0] @ unit[1]]))
    tags = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    sites = enumerate(zip(symbols, _rows(scaled), strict=True), start=1)
    return [
        f"data_{_formula(symbols).replace(' ', '')[:70]}",
        f"_chemical_formula_sum '{_formula(symbols)}'",
        *(f"_cell_{tag} {value:.10f}" for tag, value in zip(tags, (*lengths, *angles), strict=True)),
        "_symmetry_space_group_name_H-M 'P 1'",
        "_symmetry_Int_Tables_number 1",
        "loop_",
        "_symmetry_equiv_pos_as_xyz",
        "'x, y, z'",
        "loop_",
        *(f"_atom_site_{tag}" for tag in ("label", "type_symbol", "fract_x", "fract_y", "fract_z", "occupancy")),
        *(f"{symbol}{index} {symbol} {row} 1" for index, (symbol, row) in sites),
    ]


def _closed_cell(structure: AtomicStructure) -> tuple[Floats, Floats]:
    """A cell that is periodic along every axis, and the atoms' fractional coordinates in it."""
    periodic, positions = np.array(structure.pbc), structure.positions
    cell = np.zeros((3, 3)) if structure.lattice is None else np.array(structure.lattice, dtype=float)
    if not periodic.all():
        directions = open_directions(cell[periodic], positions) if periodic.any() else np.eye(3)
        cell[~periodic] = directions
        directions[-1] *= np.sign(np.linalg.det(cell))
        along = positions @ directions.T
        cell[~periodic] = directions * (np.ptp(along, axis=0) + OPEN_AXIS_PADDING)[:, None]
        positions = positions + (OPEN_AXIS_PADDING / 2 - along.min(axis=0)) @ directions
    return cell, positions @ np.linalg.inv(cell)


def _formula(symbols: list[str]) -> str:
    return " ".join(f"{symbol}{count}" for symbol, count in Counter(symbols).items())


def _rows(vectors: Floats) -> list[str]:
    return [f"{x:16.10f} {y:16.10f} {z:16.10f}" for x, y, z in vectors.tolist()]
