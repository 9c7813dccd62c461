"""LAMMPS text dumps, in the atom and custom styles."""

import math
import re
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import PERIODIC, Clock, Frame, checked_lattice, make_structure, stub_after
from cloud_comp.io.lammps.box import box_vectors, length_unit
from cloud_comp.io.naming.types import column_elements
from cloud_comp.io.species import TypeMap, name_types
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table, finite_numbers, is_integer, leading_numbers, quoted

_ITEM = re.compile(r"item: *(number of atoms|box bounds|atoms|units|\S*)(.*)")
_ATOMS_ITEM = re.compile(rb"(?i): *atoms\b")
_LOCAL_ITEM = rb"(?i)^ *item: *(number of (?!atoms)\w+ *\n *\d|grid)"  # of a dump of bonds, pairs or a grid
_COORDINATES = {"": False, "u": False, "s": True, "su": True}  # suffix of x, y and z -> whether they are scaled
_UNNAMED_COLUMNS = ["id", "type", "xs", "ys", "zs"]  # what versions before 2009 wrote
_LONGEST_HEADER = 40  # lines

_Items = dict[str, tuple[int, list[str]]]


def recognises(lines: Lines) -> bool:
    return lines[lines.next_filled(0)].lower().startswith("item:")


def frames(lines: Lines, units: str | None = None) -> list[Frame]:
    tables = [lines.index_at(found.start()) for found in _ATOMS_ITEM.finditer(lines.text)]
    if not tables:
        is_cut = recognises(lines) and len(lines) - lines.first < _LONGEST_HEADER and not lines.has(_LOCAL_ITEM)
        cause = "it is truncated" if is_cut else "it holds something other than atoms"
        raise InputError(f"The dump has no ITEM: ATOMS section: {cause}.")
    if units is None:  # stated once, in the first frame
        stated = _items(lines, 0, _LONGEST_HEADER).get("units")
        units = lines[stated[0] + 1].lower() if stated else ""
    starts = [lines.first, *(max(table - _LONGEST_HEADER, before + 1) for before, table in pairwise(tables))]
    resume = partial(frames, units=units)
    found = [
        Frame(
            partial(_read, lines, start, table, units), partial(_clock, lines, start, table), start=start, resume=resume
        )
        for start, table in zip(starts, tables, strict=True)
    ]
    count = _value(lines, _items(lines, starts[-1], tables[-1]), "number of atoms")
    found[-1] = replace(found[-1], stop=tables[-1] + 1 + int(count or 0))
    return found + stub_after(lines, found[-1]) * lines[found[-1].stop].lower().startswith("i")


def _value(lines: Lines, items: _Items, name: str) -> float | None:
    numbers = leading_numbers(lines[items[name][0] + 1]) if name in items else []
    return numbers[0] if numbers and math.isfinite(numbers[0]) else None


def _clock(lines: Lines, start: int, heading: int) -> Clock:
    items = _items(lines, start, heading)
    step = _value(lines, items, "timestep")
    return None if step is None else int(step), _value(lines, items, "time")


def _items(lines: Lines, start: int, stop: int) -> _Items:
    """The line and the further words of the last item of each name."""
    matches = ((index, _ITEM.match(" ".join(lines[index].lower().split()))) for index in range(start, stop))
    return {match[1]: (index, match[2].split()) for index, match in matches if match}


def _read(lines: Lines, start: int, heading: int, units: str, type_map: TypeMap) -> AtomicStructure:
    items = _items(lines, start, heading + 1)
    for name in ("number of atoms", "box bounds", "atoms"):
        if name not in items:
            raise InputError(f"The dump has no ITEM: {name.upper()} before line {heading + 2}.")
    count_line = items["number of atoms"][0] + 1
    if not is_integer(lines[count_line]):
        raise InputError(f"Line {count_line + 1} should hold the number of atoms, not {quoted(lines[count_line])}.")
    table = Table(lines, heading + 1, int(lines[count_line]), skip_remarks=True)
    after = lines.next_filled(table.stop)
    if after < len(lines) and _is_row(lines[after]):
        raise InputError(f"The atom count is wrong: line {count_line + 1} says {table.count:,}, but the table differs.")
    names = items["atoms"][1] or _UNNAMED_COLUMNS
    table.require_width(len(names), len(names) if items["atoms"][1] else None)
    columns = {name: column for column, name in enumerate(names)}
    box_line, box_words = items["box bounds"]
    lattice, origin, pbc, warnings = _box(lines, box_line, box_words)
    positions = _positions(table, columns, lattice, origin)
    numbers, naming = _elements(table, columns, type_map, positions)
    scale, conversion = length_unit(units)
    ids = table.ids(columns.get("id"))
    molecules = table.numbers([columns["mol"]])[:, 0].astype(int) - 1 if "mol" in columns else None
    return make_structure(
        numbers, positions * scale, lattice * scale, pbc, naming + warnings + conversion, ids=ids, molecules=molecules
    )


def _is_row(line: str) -> bool:
    """Of an atom, and not the next item or a note that a script added, such as "Egb = 0.95"."""
    return any(map(leading_numbers, line.split()[:2]))


def _elements(table: Table, columns: dict[str, int], type_map: TypeMap, positions: Floats) -> tuple[Ints, list[str]]:
    types, label, mass = (columns.get(name) for name in ("type", "typelabel", "mass"))
    element = columns.get("element", columns.get("species"))
    if (types, label, mass, element) != (None,) * 4:
        return column_elements(table, type_map, positions, types=types, mass=mass, element=element, label=label)
    if len(set(type_map.values())) > 1:
        raise InputError(f"The columns on line {table.start} include no element, type or mass to tell the types apart.")
    numbers, _ = name_types(np.ones(table.count, int), type_map, {}, None)
    return numbers, ["The dump has no element, type or mass column, so every atom was taken as type 1."]


def _box(lines: Lines, heading: int, words: list[str]) -> tuple[Floats, Floats, tuple[bool, ...], list[str]]:
    """Cell vectors, origin, periodicity and warnings."""
    width = 4 if "abc" in words else 3 if "xy" in words else 2
    rows = np.array([finite_numbers(lines[at], width, at, "box bounds") for at in range(heading + 1, heading + 4)])
    if width == 4:
        lattice, origin = rows[:, :3], rows[:, 3]
    else:
        xy, xz, yz = rows[:, 2] if width == 3 else (0.0, 0.0, 0.0)
        # The bounds are those of the upright box around the tilted one.
        origin = rows[:, 0] - (min(0, xy, xz, xy + xz), min(0, yz), 0)
        end = rows[:, 1] - (max(0, xy, xz, xy + xz), max(0, yz), 0)
        lattice = box_vectors(end - origin, (xy, xz, yz))
    flags = [word for word in words if re.fullmatch("[pfsm]{1,2}", word)]
    if len(flags) != 3:
        return lattice, origin, PERIODIC, ["The dump has no boundary flags, so its box is taken as periodic."]
    return lattice, origin, tuple(flag[0] == "p" for flag in flags), []


def _positions(table: Table, columns: dict[str, int], lattice: Floats, origin: Floats) -> Floats:
    for suffix, scaled in _COORDINATES.items():
        if all(axis + suffix in columns for axis in "xyz"):
            values = table.numbers([columns[axis + suffix] for axis in "xyz"])
            return values @ lattice + origin if scaled else values
    # Each axis may have its own kind of coordinate, which is one linear equation for the position.
    suffixes = [next((suffix for suffix in _COORDINATES if axis + suffix in columns), None) for axis in "xyz"]
    if None in suffixes:
        raise InputError(f"The columns on line {table.start} include no x y z, xs ys zs or xu yu zu coordinates.")
    is_scaled = np.array([_COORDINATES[suffix or ""] for suffix in suffixes])
    values = table.numbers([columns[f"{axis}{suffix}"] for axis, suffix in zip("xyz", suffixes, strict=True)])
    checked_lattice(lattice)
    equations = np.where(is_scaled, np.linalg.inv(lattice), np.eye(3))
    return (values - origin * ~is_scaled) @ np.linalg.pinv(equations) + origin
