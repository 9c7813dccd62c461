"""XYZ and extended XYZ."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import ISOLATED, NO_CELL, PERIODIC, Frame, make_structure, periodic_axes
from cloud_comp.io.naming.labels import table_elements
from cloud_comp.io.naming.stated import Stated, content_of, disagreements, mass_disagreements
from cloud_comp.io.naming.types import column_elements
from cloud_comp.io.own_values import AtomColumn, OwnValues
from cloud_comp.io.species import LEFT_OUT, TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table, finite_numbers, is_integer, leading_numbers, quoted
from cloud_comp.io.xyz import comment

_VECTOR_LINE = re.compile(r"(?:vec[123]|tv) +\S", re.IGNORECASE)  # cell vectors after the atoms, as AMS writes them
# Names that programs give to the columns of extended XYZ.
_POSITIONS = ("pos", "positions", "position", "coords")
_SPECIES = ("species", "element", "elements", "symbols", "symbol")
_ATOMIC_NUMBERS = ("z", "numbers", "atomic_numbers")
_TYPES = ("type", "types", "atom_types")
_MASSES = ("mass", "masses")
_FEW_TYPES = 4  # numbers up to here that include 2 are far more often types than helium


def recognises(lines: Lines) -> bool:
    start = lines.next_filled(0)
    count, first_atom = _atom_count(lines[start]), lines[start + 2]
    is_kpoints = count == 0 and bool(leading_numbers(first_atom))  # with no title: 0, a word, the mesh
    return count is not None and _is_atom(first_atom) and not is_kpoints


def _is_atom(line: str) -> bool:
    return sum(bool(leading_numbers(word)) for word in line.split()) >= 3


def frames(lines: Lines) -> list[Frame]:
    found: list[Frame] = []
    start = lines.next_filled(lines.first)
    if _atom_count(lines[start]) is None:
        raise InputError(
            f"Line {start + 1} of an XYZ file should hold the number of atoms, not {quoted(lines[start])}."
        )
    while (count := _atom_count(lines[start])) is not None:
        stop = start + 2 + count
        read, clock = partial(_read, lines, start, count), partial(comment.clock, lines[start + 1])
        own_values = partial(_own_values, lines, start, count)
        found.append(Frame(read, clock, own_values=own_values, start=start, stop=stop, resume=frames))
        after = lines.next_filled(_cell_lines(lines, stop).stop)
        start = after if _atom_count(lines[after]) is not None else _next_frame(lines, start + 2)
    return found


def _next_frame(lines: Lines, index: int) -> int:
    """Where frames go on after one that is damaged or has a trailer."""
    while (index := lines.find(rb"^ *\d+ *$", index)) < len(lines) and not _is_atom(lines[index + 2]):
        index += 1
    return index


def _atom_count(line: str) -> int | None:
    count = re.fullmatch(r"\+?(\d{1,18})(?:\.0*)?(?: +[^\d\s.+-].*)?", line)
    return int(count[1]) if count else None


def _cell_lines(lines: Lines, start: int) -> range:
    return range(start, next((at for at in range(start, start + 3) if not _VECTOR_LINE.match(lines[at])), start + 3))


def _read(lines: Lines, start: int, count: int, type_map: TypeMap) -> AtomicStructure:
    table = Table(lines, start + 2, count)
    entries = comment.entries(lines[start + 1])
    if "properties" in entries:
        columns, width = _columns(entries["properties"])
        table.require_width(min(width, int(table.widths[0])))
    else:
        columns = {"species": 0, "pos": 1}
    if (first := _first_of(columns, _POSITIONS)) is None:
        raise InputError(f"The Properties on line {start + 2} have no pos column, as in pos:R:3.")
    positions = table.numbers(range(first, first + 3))
    vector_lines = _cell_lines(lines, start + 2 + count)
    warnings = _check_what_follows(lines, start, count, lines.next_filled(vector_lines.stop))
    if ipi := comment.ipi_cell(lines[start + 1], start + 1):
        positions = positions * ipi[1]
    numbers, naming = _elements(table, columns, lines[start + 1], type_map, positions)
    lattice: Floats | None
    if "lattice" in entries:
        lattice = comment.lattice(entries["lattice"], start + 1)
    elif vector_lines:
        vectors = [finite_numbers(lines[at].split(maxsplit=1)[1], 3, at, "a cell vector") for at in vector_lines]
        lattice = np.pad(vectors, ((0, 3 - len(vectors)), (0, 0)))
        entries["pbc"] = ("T" * len(vectors)).ljust(3, "F")
    elif ipi:
        lattice = ipi[0]
    elif (lattice := comment.bare_cell(lines[start + 1], positions)) is not None:
        flags = entries["pbc"] = comment.held_axes(lattice, positions)
        doubt = ", periodic only along the axes on which the atoms lie within it" * ("F" in flags)
        warnings.append(f"The numbers on the comment line were read as the cell{doubt}.")
    pbc: Sequence[bool] = comment.pbc(entries["pbc"], start + 1) if "pbc" in entries else PERIODIC
    if lattice is not None:
        pbc, opened = periodic_axes(lattice, pbc)
        warnings += opened
    elif any(pbc):
        pbc = ISOLATED
        warnings.append(NO_CELL)
    if re.search(r": *0\.", entries.get("occupancy", "")):
        warnings.append("The partial occupancies on the comment line were ignored; give the CIF to have them used.")
    structure = make_structure(numbers, positions, lattice, pbc, naming + warnings, ids=table.ids(columns.get("id")))
    formula = entries.get("formula", entries.get("chemical_formula", "")).strip("\"'")
    doubts = disagreements(content_of(structure.numbers), Stated(formula)) if formula else []
    return replace(structure, warnings=(*structure.warnings, *doubts))


def _own_values(lines: Lines, start: int, count: int) -> OwnValues:
    return OwnValues(comment.own_entries(lines.original(start + 1)), partial(_own_columns, lines, start, count))


def _own_columns(lines: Lines, start: int, count: int) -> list[AtomColumn]:
    """Return the columns that the Properties name besides the species and positions."""
    properties = comment.entries(lines[start + 1]).get("properties", "")
    places, _ = _columns(properties)
    written = {_first_of(places, _SPECIES), _first_of(places, _POSITIONS)}
    parts = [part.strip() for part in properties.strip("\"' :").split(":")]
    rows = Table(lines, start + 2, count).words() if places else []
    n_words = min(map(len, rows), default=0)
    columns, first = [], 0
    for name, kind, width in zip(parts[0::3], parts[1::3], parts[2::3], strict=False):
        if not re.fullmatch(r"\d{1,6}", width) or (stop := first + int(width)) > n_words:
            break
        if first not in written and stop > first:
            columns.append(AtomColumn(name, kind.upper(), int(width), [" ".join(row[first:stop]) for row in rows]))
        first = stop
    return columns


def _check_what_follows(lines: Lines, start: int, count: int, after: int) -> list[str]:
    if after >= len(lines) or _atom_count(lines[after]) is not None:
        return []
    # A row of numbers after rows of symbols is a trailer, such as the frequencies of QM9.
    if _is_atom(lines[after]) and (lines[after][0].isalpha() or not lines[start + 1 + count][:1].isalpha()):
        raise InputError(f"The atom count is wrong: line {start + 1} says {count:,}, but line {after + 1} holds more.")
    return [f"The text from line {after + 1} on is not part of an XYZ frame and was ignored."]


def _columns(properties: str) -> tuple[dict[str, int], int]:
    """The first column of each property and the number of columns, as far as the name:type:width triples are sound."""
    parts = properties.strip("\"' :").lower().split(":")
    columns: dict[str, int] = {}
    column = 0
    for name, width in zip(parts[0::3], parts[2::3], strict=False):
        if not re.fullmatch(r"\d{1,6}", width):
            break
        columns.setdefault(name.strip(), column)
        column += int(width)
    return columns, column


def _first_of(columns: dict[str, int], names: tuple[str, ...]) -> int | None:
    return next((columns[name] for name in names if name in columns), None)


def _elements(
    table: Table, columns: dict[str, int], remark: str, type_map: TypeMap, positions: Floats
) -> tuple[Ints, list[str]]:
    species, atomic, types, mass = (_first_of(columns, n) for n in (_SPECIES, _ATOMIC_NUMBERS, _TYPES, _MASSES))
    labels = [] if species is None else table.labels(species)[0]
    numbered = bool(labels) and all(is_integer(label.lower().removeprefix("type_")) for label in labels)
    if species is not None and not numbered and (labels != ["X"] or types is None):
        kinds = None if types is None else table.ids(types)
        unwanted = [kind for kind, number in type_map.items() if number == LEFT_OUT and isinstance(kind, int)]
        left_out = None if kinds is None else LEFT_OUT * np.isin(kinds, unwanted)
        numbers, warnings = table_elements(table, species, type_map, positions, left_out)
        return numbers, warnings + ([] if mass is None else mass_disagreements(numbers, table.numbers([mass])[:, 0]))
    if atomic is not None:
        return table.integers(atomic), []
    if species is not None and all(map(is_integer, labels)) and types is None and mass is None:
        present = {int(label) for label in labels}
        if not present <= type_map.keys() and not _are_types(present, remark):
            return table.integers(species), ["The numbers in the element column were read as atomic numbers."]
    if (types := species if numbered else types) is None and mass is None:
        raise InputError("The file's Properties have no species column, so its elements are unknown.")
    return column_elements(table, type_map, positions, types=types, mass=mass)


def _are_types(kinds: set[int], remark: str) -> bool:
    """Whether integers count atom types, as LAMMPS writes them, rather than protons."""
    from_lammps = remark.lower().startswith("atoms. timestep")
    counted = kinds == set(range(1, len(kinds) + 1)) or (2 in kinds and max(kinds) <= _FEW_TYPES)
    return from_lammps or counted or min(kinds) < 1 or max(kinds) >= len(SYMBOLS)
