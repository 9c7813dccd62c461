"""VASP's OUTCAR and vasprun.xml. Each ionic step is a frame, and ASE sees only that step's cell and positions."""

import io
import re
from bisect import bisect
from functools import partial
from typing import Any

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import from_atoms, from_labels, text_of, unfinished
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table

_CLIPPED_SYMBOLS = {b"<c>X </c>": b"<c>Xe</c>", b"<c>r </c>": b"<c>Zr</c>"}  # a fault of some versions of VASP


def recognises_outcar(lines: Lines) -> bool:
    return lines.has(rb"^ *POTCAR: +\S") and lines.has(rb"^ *(vasp\.\d|VRHFIN *=|ions per type)")


def recognises_xml(lines: Lines) -> bool:
    return b"<modeling>" in lines.block(0, 5)


def outcar_frames(lines: Lines) -> list[Frame]:
    from ase.io.vasp_parsers import vasp_outcar_parsers as parsers

    counts = lines.find(rb"^ *ions per type")
    check_atom_count(sum(map(int, lines[counts].split()[4:])) or 1)
    rows = [lines[at] for at in lines.find_all(rb"^ *POTCAR:") if at < counts] + [lines[counts]]
    header = parsers.OutcarHeaderParser([parsers.SpeciesTypes(), parsers.IonsPerSpecies()]).build(rows)
    cells = lines.find_all(rb"^ *direct lattice vectors")
    steps = [at for at in lines.find_all(rb"^ *POSITION +TOTAL-FORCE") if at + 2 + header["natoms"] < len(lines)]
    found = [Frame(partial(_read_step, lines, header, cells[bisect(cells, at) - 1], at)) for at in steps]
    is_finished = lines.has(rb"General timing and accounting", steps[-1] if steps else 0)
    if is_finished and not steps:  # a run that finds no forces, such as GW
        found = [Frame(partial(_read_start, lines, header, cells[-1]))]
    return found + unfinished("OUTCAR", is_finished)


def _read_start(lines: Lines, header: dict[str, Any], cell: int, type_map: TypeMap) -> AtomicStructure:
    sites = Table(lines, lines.find(rb"position of ions in cartesian coordinates") + 1, header["natoms"])
    lattice = Table(lines, cell + 1, 3).numbers(range(3))
    return from_labels(header["symbols"], sites.numbers(range(3)), lattice, type_map)


def _read_step(lines: Lines, header: dict[str, Any], cell: int, step: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.vasp_parsers import vasp_outcar_parsers as parsers

    text = text_of(lines, cell, cell + 4) + text_of(lines, step, step + 2 + header["natoms"])
    parser = parsers.OutcarChunkParser(header, [parsers.Cell(), parsers.PositionsAndForces()])
    return from_atoms(parser.build(text.splitlines()), type_map)


def xml_frames(lines: Lines) -> list[Frame]:
    species = b"".join(_elements(lines.text, b"<atominfo>", b"</atominfo>")[:1])
    for clipped, whole in _CLIPPED_SYMBOLS.items():
        species = species.replace(clipped, whole)
    is_finished = lines[len(lines) - 1].endswith("</modeling>")
    steps = _elements(lines.text, b"<structure>", b"</structure>")
    if is_finished and not steps:  # a run that moves no ions, such as GW
        steps = _elements(lines.text, b'<structure name="finalpos"', b"</structure>")
    return [Frame(partial(_read_structure, species, step)) for step in steps] + unfinished("vasprun.xml", is_finished)


def _elements(text: bytes, opening: bytes, closing: bytes) -> list[bytes]:
    found, stop = [], 0
    while (start := text.find(opening, stop)) >= 0 and (stop := text.find(closing, start)) >= 0:
        found.append(text[start : stop + len(closing)])
    return found


def _read_structure(species: bytes, structure: bytes, type_map: TypeMap) -> AtomicStructure:
    from ase.io.vasp import read_vasp_xml

    structure = re.sub(rb"<structure[^>]*>", b'<structure name="initialpos">', structure, count=1)
    return from_atoms(next(read_vasp_xml(io.BytesIO(b"<modeling>%s%s</modeling>" % (species, structure)))), type_map)
