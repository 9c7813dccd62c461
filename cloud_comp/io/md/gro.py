"""GROMACS's .gro files."""

import re
from functools import partial

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import Frame, failed_frame
from cloud_comp.io.library import as_file, from_atoms, text_of, truncated
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.naming.labels import residue_label
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers
from cloud_comp.io.topology import molecules_of_residues

_ATOM = re.compile(r"[ \d]{4}\d.{10}[ \d]{4}\d( *-?\d+\.\d{3,}){3}")
_NM = 10.0  # Å
_CLOCK = re.compile(r"\bt= *(-?\d+\.?\d*)(?: +step= *(\d+))?")


def recognises(lines: Lines) -> bool:
    return lines[1].isdigit() and _ATOM.match(text_of(lines, 2, 3)) is not None


def frames(lines: Lines) -> list[Frame]:
    found: list[Frame] = []
    start = 0
    while start < len(lines):
        count = int(lines[start + 1]) if lines[start + 1].isdigit() else len(lines)
        if start + count + 3 > len(lines):
            return [*found, failed_frame(truncated("GRO file", "the box line of its last frame"))]
        found.append(Frame(partial(_read, lines, start + 2, count), partial(_clock, lines[start])))
        start += count + 3
    return found


def _clock(title: str) -> tuple[int | None, float | None]:
    found = _CLOCK.search(title)
    return int(found[2]) if found and found[2] else None, float(found[1]) if found else None


def _read(lines: Lines, start: int, count: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.gromacs import read_gromacs

    check_atom_count(count)
    rows, box = text_of(lines, start, start + count).splitlines(), lines[start + count]
    if len(leading_numbers(box)) not in (3, 9) or len(box.split()) not in (3, 9):
        raise InputError(f"Line {start + count + 1} should hold the box, of three or nine numbers, but does not.")
    # The columns are as wide as their decimal points are apart, and ASE knows only eight, so it reads just the box.
    point = rows[0].index(".", 20)
    width = rows[0].index(".", point + 1) - point
    atoms = read_gromacs(as_file(["", "", f"    1UNK      X    1{'   0.000' * 3}", box]))[[0] * count]
    atoms.positions = [[_NM * float(row[at : at + width]) for at in range(20, 20 + 3 * width, width)] for row in rows]
    names = [(row[10:15].strip(), row[5:10].strip()) for row in rows]
    labels = [name if name in type_map else residue_label(name, residue) for name, residue in names]
    is_open = start + count + 1 == len(lines) and not lines.has_last_break
    return from_atoms(
        atoms,
        type_map,
        labels,
        ["The GRO file ends within its box line, which may be cut."] * is_open,
        molecules=molecules_of_residues([row[:10] for row in rows]),
    )
