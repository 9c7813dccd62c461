"""DL_POLY's CONFIG, REVCON and HISTORY."""

import re
from functools import partial

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import Clock, Frame
from cloud_comp.io.library import as_file, from_atoms, text_of, truncated
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers

# levcfg, imcon and the number of atoms. DL_POLY Classic has the step there instead, and after it a time step in ps.
_KEYS = re.compile(r"([012]) +([0-7])(?: +(\d+)(?![\d.]| +(?:0?\.0\d+|\d?\.\d+[Ee]-0\d)$))?(?: .*)?")
_BOX_KEYS = (0, 1, 2, 3, 6)  # the others are cells of other shapes than a parallelepiped


def recognises(lines: Lines) -> bool:
    name = _after_cell(lines, 2)
    is_atom = lines[name][:1].isalpha() and len(leading_numbers(lines[name + 1])) == 3 and "." in lines[name + 1]
    is_cut = len(lines) <= name + 2 and "." in lines[2]  # before the first atom is whole
    return _KEYS.fullmatch(lines[1]) is not None and (is_atom or is_cut or lines[2].startswith("timestep"))


def _after_cell(lines: Lines, index: int) -> int:
    return index + 3 * bool(leading_numbers(lines[index]))


def frames(lines: Lines) -> list[Frame]:
    if not (steps := [at for at in lines.find_all(rb"^timestep ") if at]):
        level, box, count = ((keys := _KEYS.fullmatch(lines[1])) and keys.groups()) or ()
        return [Frame(partial(_read, lines, 2, len(lines), count=int(count or 0), level=int(level), box=int(box)))]
    return [
        Frame(partial(_read_step, lines, start, stop), partial(_clock, lines[start]))
        for start, stop in zip(steps, [*steps[1:], len(lines)], strict=True)
    ]


def _clock(heading: str) -> Clock:
    found = re.match(r"timestep +(\d+)(?: +\S+){4} +(\d+\.\d*)|timestep +(\d+)", heading)
    return int(found[1] or found[3]) if found else None, float(found[2]) if found and found[2] else None


def _read_step(lines: Lines, start: int, stop: int, type_map: TypeMap) -> AtomicStructure:
    count, level, box = map(int, lines[start].split()[2:5])
    return _read(lines, start + 1, stop, type_map, count=count, level=level, box=box)


def _read(
    lines: Lines, start: int, stop: int, type_map: TypeMap, *, count: int, level: int, box: int
) -> AtomicStructure:
    """`count` is 0 where the file does not state it. `level` lines of velocities and forces follow each position."""
    from ase.io.dlp4 import read_single_image

    if box not in _BOX_KEYS:
        raise InputError(f"The DL_POLY file's cell, of imcon {box}, is no parallelepiped, and is not read.")
    first = _after_cell(lines, start)
    rows = text_of(lines, first, stop).splitlines()
    if len(rows) % (level + 2) or len(rows) < count * (level + 2):
        if stop == len(lines) and (not count or len(rows) < count * (level + 2)):
            raise truncated("DL_POLY file", "its last atom")
        raise InputError(f"The DL_POLY file does not have {level + 2} lines for each of its {count:,} atoms.")
    labels = [row.split()[0] for row in rows[:: level + 2]]
    check_atom_count(len(labels))
    cell = text_of(lines, start, first).splitlines() if box else []
    sites = [row for position in rows[1 :: level + 2] for row in ("X", position)]
    atoms = read_single_image(as_file(cell + sites), 0, box, None, False)
    # The columns have fixed widths, so the last line should be as long as that of another atom.
    shortest = min((len(row.rstrip()) for row in rows[level + 1 : -1 : level + 2]), default=len(rows[-1]) + 1)
    is_open = stop == len(lines) and not lines.ends_cleanly and len(rows[-1]) < shortest
    remarks = ["The DL_POLY file's last line is short and has no line break, so its last number may be cut."]
    return from_atoms(atoms, type_map, labels, remarks if is_open else [])
