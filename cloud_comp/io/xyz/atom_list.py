"""A list of atoms with neither a count nor a comment line, as CP2K includes it in a &COORD section."""

import re
from functools import partial

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import ISOLATED, NO_CELL, Frame, make_structure
from cloud_comp.io.library import bare_rows, text_of
from cloud_comp.io.naming.labels import table_elements
from cloud_comp.io.quantities import angstroms_per
from cloud_comp.io.species import TypeMap, label_element
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table, leading_numbers

_UNIT = re.compile(rb"(?im)^ *UNIT +(\S+).*")
_SCALED = re.compile(rb"(?im)^ *SCALED\b *(\.?F|NO|OFF|0)?.*")
_SAMPLE = 50  # lines that are looked at to tell the format


def recognises(lines: Lines) -> bool:
    """Return whether the first lines each hold a label and three numbers, and mostly name an element."""
    start = lines.find(rb"^ *[^\s#!]")
    rows = [row.split() for row in bare_rows(text_of(lines, start, start + _SAMPLE), "#!")]
    rows = [row for row in rows if row[0].upper() not in ("UNIT", "SCALED")]
    whole = rows[:-1] or rows  # the last may be cut, which the reader will say
    are_atoms = all(len(leading_numbers(" ".join(row[1:4]))) == 3 for row in whole)
    return are_atoms and 2 * sum(label_element(row[0])[0] > 0 for row in whole) > len(whole)


def frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read, lines))]


def _read(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    if (scaled := _SCALED.search(lines.text)) and not scaled[1]:
        raise InputError(
            "The list of atoms has SCALED coordinates but no cell: put its &CELL section in the same file."
        )
    scale = angstroms_per(unit[1].decode()) if (unit := _UNIT.search(lines.text)) else 1.0
    text = _SCALED.sub(b"", _UNIT.sub(b"", lines.text)).replace(b"!", b"#")
    atoms = Lines(text if lines.ends_cleanly else text[:-1])
    table = Table(atoms, 0, len(re.findall(rb"(?m)^ *[^\s#]", atoms.text)), skip_remarks=True)
    positions = table.numbers([1, 2, 3])
    if len(leading_numbers(" ".join(table.row(0)[1:]))) == 4 and not (positions[:, 0] % 1).any():
        # GAMESS puts the nuclear charge before the coordinates and Gaussian a flag, but others a charge after them.
        raise InputError(
            "The list of atoms has four numbers in a line, so its coordinates are unclear: keep only those."
        )
    numbers, warnings = table_elements(table, 0, type_map, positions * scale)
    return make_structure(numbers, positions * scale, None, ISOLATED, [*warnings, NO_CELL])
