"""The atoms of files made to show fields: XCrySDen's XSF, and Gaussian's cube."""

import io
import re
from functools import partial

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.frame import BOHR, Frame, failed_frame
from cloud_comp.io.library import as_file, bare_rows, from_atoms, text_of, truncated
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers

_PERIODICITY = ("MOLECULE", "POLYMER", "SLAB", "CRYSTAL")
_CUBE_ROW = re.compile(r"-?\d+( +-?\d*\.\d+(e[+-]?\d+)?){3}", re.IGNORECASE)
_TOUCHING_MINUS = re.compile(rb"\d-")
_PIECE = 1 << 22  # bytes of a grid that are counted at a time


def recognises_xsf(lines: Lines) -> bool:
    first = lines[lines.next_filled(0)]
    return re.fullmatch(r"ANIMSTEPS +\d+|ATOMS( +1)?|MOLECULE", first) is not None or lines.has(
        rb"^ *PRIM(VEC|COORD)\b"
    )


def xsf_frames(lines: Lines) -> list[Frame]:
    grids = lines.find(rb"^ *BEGIN_?BLOCK")
    rows = bare_rows(text_of(lines, 0, grids))
    kind = next((row for row in rows if row in _PERIODICITY), "CRYSTAL")
    found: list[Frame] = []
    cell: list[str] = []
    for at, row in enumerate(rows):
        if row.startswith("PRIMVEC"):
            cell = [kind, "PRIMVEC", *rows[at + 1 : at + 4]] if kind != "MOLECULE" else []
        elif row.startswith("PRIMCOORD") or (row.startswith("ATOMS") and not cell):
            found.append(Frame(partial(_read_xsf, cell, rows, at)))
    steps = int(rows[0].split()[1]) if rows and rows[0].startswith("ANIMSTEPS") else 1
    is_whole = len(found) >= steps and (grids == len(lines) or lines.has(rb"^ *END_?BLOCK", grids))
    return found if is_whole else [*found, failed_frame(truncated("XSF file", "its last step or grid is whole"))]


def _read_xsf(cell: list[str], rows: list[str], heading: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.xsf import read_xsf

    if rows[heading].startswith("PRIMCOORD"):
        check_atom_count(count := int(rows[heading + 1].split()[0]))
        if len(sites := rows[heading + 2 : heading + 2 + count]) < count:
            raise truncated("XSF file", "its last atom")
    else:
        stop = next((at for at in range(heading + 1, len(rows)) if re.match("[A-Z]{4}", rows[at])), len(rows))
        sites = rows[heading + 1 : stop]
    words = [site.split() for site in sites]
    plain = [" ".join([row[0] if row[0].isdigit() else "X", *row[1:4]]) for row in words]
    atoms = read_xsf(as_file([*cell, "PRIMCOORD", f"{len(sites)} 1", *plain] if cell else ["ATOMS", *plain]))
    labels = [symbol if row[0].isdigit() else row[0] for row, symbol in zip(words, atoms.symbols, strict=True)]
    return from_atoms(atoms, type_map, labels)


def recognises_cube(lines: Lines) -> bool:
    is_grid = all(_CUBE_ROW.fullmatch(lines[at]) for at in range(3, 6))
    return is_grid and _CUBE_ROW.match(lines[2]) is not None and len(leading_numbers(lines[6])) == 5


def cube_frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read_cube, lines))]


def _holds_values(lines: Lines, start: int, count: float) -> bool:
    """Return whether `count` numbers follow. In fixed columns, a negative one may touch the one before it."""
    pieces = range(lines.offset_of(start), len(lines.text), _PIECE)
    words = sum(len(lines.text[at : at + _PIECE].split()) for at in pieces)
    touching = (len(_TOUCHING_MINUS.findall(lines.text, at, at + _PIECE + 1)) for at in pieces)
    return words >= count or words + sum(touching) >= count


def _read_cube(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    from ase.io.cube import read_cube

    check_atom_count(count := abs(int(lines[2].split()[0])))
    shape = [int(lines[at].split()[0]) for at in range(3, 6)]
    if not _holds_values(lines, 6 + count, abs(np.prod(shape, dtype=float))):
        raise truncated("cube file", "its grid is whole")
    header = ["", "castep2cube" * ("castep2cube" in lines[1]), f"{count} 0 0 0"]
    axes = [lines[at].removeprefix("-") for at in range(3, 6)]
    atoms = read_cube(io.StringIO("\n".join([*header, *axes, text_of(lines, 6, 6 + count)])), read_data=False)["atoms"]
    if shape[0] < 0:  # marks lengths in Å, which ASE takes for bohr
        atoms.set_cell(atoms.cell / BOHR, scale_atoms=True)
    return from_atoms(atoms, type_map, remarks=["A cube file states no cell, so its grid is taken as a periodic one."])
