"""ASE's .traj and .db. Only arrays and plain values are taken: its own readers build what a file names."""

import io
import json
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import Clock, Frame
from cloud_comp.io.library import from_atoms, truncated
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.objects import noted_clock
from cloud_comp.io.own_values import OwnValues, from_numbers
from cloud_comp.io.species import TypeMap

TRAJ_MAGIC = rb"(- of Ulm|AFFormat)ASE-Traj"
DB_MAGIC = rb"(?s)SQLite format 3\x00.*CREATE TABLE systems"
_HEADER_KEYS = ("numbers", "pbc")  # which a frame of a trajectory repeats only where they change
_RESULTS = ("energy", "free_energy", "magmom")  # a calculator's numbers
_RESULT_VECTORS = ("stress", "dipole")
_RESULTS_OF_ATOMS = ("forces", "magmoms", "charges")
_ARRAYS = ("tags", "masses", "momenta", "initial_magmoms", "initial_charges")  # of the atoms themselves
_TRAJ_NAMES = {"initial_magmoms": "magmoms", "initial_charges": "charges"}


def from_arrays(numbers: Any, positions: Any, cell: Any, pbc: Any, type_map: TypeMap) -> AtomicStructure:
    from ase import Atoms

    check_atom_count(len(numbers))
    if not 0 <= min(numbers) <= max(numbers) <= 118:
        raise InputError("The file has an atomic number that is no element's.")
    return from_atoms(Atoms(numbers, np.reshape(positions, (-1, 3)), cell=cell, pbc=pbc), type_map)


def traj_frames(data: bytes) -> list[Frame]:
    from ase.io.ulm import Reader

    reader = Reader(io.BytesIO(data))
    return [
        Frame(
            partial(_read_traj, reader, at), partial(_clock, reader, at), own_values=partial(_traj_values, reader, at)
        )
        for at in range(len(reader))
    ]


def _read_traj(reader: Any, index: int, type_map: TypeMap) -> AtomicStructure:
    item = reader[index]
    numbers, pbc = (getattr(item if key in item else reader, key) for key in _HEADER_KEYS)
    return from_arrays(numbers, item.positions, item.cell, pbc, type_map)


def _traj_values(reader: Any, index: int) -> OwnValues:
    item = reader[index]
    results = item.get("calculator", {})
    of_frame = {key: results.get(key) for key in (*_RESULTS, *_RESULT_VECTORS)}
    of_atoms = {key: results.get(key) for key in (*_RESULTS_OF_ATOMS, "energies")}
    arrays = {key: item.get(_TRAJ_NAMES.get(key, key)) for key in _ARRAYS}
    arrays["masses"] = (item if "numbers" in item else reader).get("masses")
    found = {key: value for key, value in of_frame.items() if value is not None}
    return from_numbers(item.get("info", {}) | found, arrays | of_atoms)


def _clock(reader: Any, index: int) -> Clock:
    try:
        return noted_clock(reader[index].get("info"))
    except Exception:  # reading the frame itself says what is wrong
        return None, None


def db_frames(data: bytes) -> list[Frame]:
    import sqlite3

    page = int.from_bytes(data[16:18])
    if len(data) < (1 << 16 if page == 1 else page) * int.from_bytes(data[28:32]):
        raise truncated("ASE database", "its last page")
    with closing(sqlite3.connect(":memory:")) as database:
        database.deserialize(data[:18] + b"\1\1" + data[20:])  # marked as needing no log beside it
        # A view or a generated column would compute what the file dictates.
        kinds = database.execute("SELECT type FROM sqlite_master WHERE name = 'systems' COLLATE NOCASE").fetchall()
        if kinds != [("table",)] or any(column[-1] for column in database.execute("PRAGMA table_xinfo(systems)")):
            raise InputError("The file is an SQLite database, but not one of ASE's.")
        database.row_factory = sqlite3.Row
        rows = database.execute("SELECT * FROM systems ORDER BY id").fetchall()
    return [
        Frame(
            partial(_read_row, row["numbers"], row["positions"], row["cell"], row["pbc"]),
            own_values=partial(_row_values, row),
        )
        for row in rows
    ]


def _row_values(row: Any) -> OwnValues:
    cells, n_atoms = {key: value for key, value in dict(row).items() if value is not None}, len(row["numbers"]) // 4
    of_frame = {key: cells[key] for key in _RESULTS if key in cells}
    of_frame |= {key: np.frombuffer(cells[key], "<f8") for key in _RESULT_VECTORS if key in cells}
    of_atoms = {
        key: np.frombuffer(cells[key], "<i4" if key == "tags" else "<f8").reshape(n_atoms, -1)
        for key in (*_ARRAYS, *_RESULTS_OF_ATOMS)
        if key in cells
    }
    return from_numbers(json.loads(cells.get("key_value_pairs", "{}")) | of_frame, of_atoms)


def _read_row(numbers: bytes, positions: bytes, cell: bytes, pbc: int, type_map: TypeMap) -> AtomicStructure:
    lattice, periodic = np.frombuffer(cell, "<f8").reshape(3, 3), [bool(pbc & bit) for bit in (1, 2, 4)]
    return from_arrays(np.frombuffer(numbers, "<i4"), np.frombuffer(positions, "<f8"), lattice, periodic, type_map)
