"""CASTEP's .cell input, its .castep output, and the .geom and .md files of a run."""

import io
import re
from functools import partial

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import Sites, build_crystal
from cloud_comp.io.crystal.symmetry import IDENTITY
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import as_file, bare_rows, from_atoms, text_of, truncated, unfinished
from cloud_comp.io.naming.labels import listed_elements
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import quoted

_BLOCK = re.compile(r"(?ims)^%block +(lattice_cart|lattice_abc|positions_frac|positions_abs)$(.*?)^%endblock")
_UNITS = {"ang": "ang", "angstrom": "ang", "bohr": "bohr", "a0": "bohr", "nm": "nm", "pm": "pm", "cm": "cm", "m": "m"}
_MIXTURE = re.compile(r"(?i)mixture *[:=]? *\( *\d+ +([\d.]+)")


def recognises_cell(lines: Lines) -> bool:
    return lines.has(rb"(?i)^ *%block +(lattice_cart|lattice_abc|positions_frac|positions_abs)\b")


def recognises_output(lines: Lines) -> bool:
    return lines.has(rb"CCC +AA +SSS +TTTTT +EEEEE +PPPP|(Welcome to|Materials Studio).* CASTEP")


def recognises_run(lines: Lines) -> bool:
    return lines.has(rb"\A\s*BEGIN header") and lines.has(rb"<-- [Ech]")


def cell_frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read_cell, lines))]


def _read_cell(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    from ase.io.castep import read_castep_cell

    text = "\n".join(bare_rows(text_of(lines), "#!;"))
    blocks = {name.lower(): rows.strip().splitlines() for name, rows in _BLOCK.findall(text)}
    if {name.partition("_")[0] for name in blocks} != {"lattice", "positions"}:
        raise truncated("CASTEP cell file", "both its LATTICE and its POSITIONS block are whole")
    sites, plain = [], []
    for name, rows in blocks.items():
        units = [row.lower() for row in rows[:1] if len(row.split()) == 1]
        if units and units[0] not in _UNITS:
            raise InputError(f"The CASTEP cell file has the unknown unit {quoted(units[0])}.")
        rows = rows[len(units) :]
        if name.startswith("positions"):
            sites, rows = rows, [" ".join(["X", *row.split()[1:4]]) for row in rows]
        plain += [f"%block {name}", *(_UNITS[unit] for unit in units), *rows, f"%endblock {name}"]
    # With any lower tolerance, ASE starts CASTEP to ask for its keywords.
    atoms = read_castep_cell(as_file(plain), calculator_args={"keyword_tolerance": 3})
    labels = [row.split()[0] for row in sites]
    shares = np.array([float(share[1]) if (share := _MIXTURE.search(row)) else 1.0 for row in sites])
    if (shares >= 1).all():
        return from_atoms(atoms, type_map, labels)
    numbers, warnings = listed_elements(labels, type_map, atoms.positions)
    mixed = Sites(numbers, atoms.get_scaled_positions(), shares, warnings)
    return build_crystal(mixed, np.array(atoms.cell), {"P 1": IDENTITY})


def output_frames(lines: Lines) -> list[Frame]:
    from ase.io.castep import read_castep_castep

    if not lines.has(rb"Finalisation time"):
        raise truncated("CASTEP output", "its run does")
    return [Frame(partial(from_atoms, atoms)) for atoms in read_castep_castep(io.StringIO(text_of(lines)), slice(None))]


def run_frames(lines: Lines) -> list[Frame]:
    cells = lines.find_all(rb"<-- h *$")[::3]
    count = len(_tagged(lines, cells[0], (cells[1:] or [len(lines)])[0], "R"))
    stops = [*cells[1:], len(lines)]
    found = [Frame(partial(_read_step, lines, start, stop, count)) for start, stop in zip(cells, stops, strict=True)]
    is_begun = len(_tagged(lines, cells[-1], len(lines), "F")) == count and not lines[len(lines) - 1].endswith("<-- F")
    return found + unfinished("CASTEP run", not is_begun)


def _tagged(lines: Lines, start: int, stop: int, tag: str) -> list[str]:
    return [row for row in text_of(lines, start, stop).splitlines() if row.rstrip().endswith(f"<-- {tag}")]


def _read_step(lines: Lines, start: int, stop: int, count: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.castep.geom_md_ts import read_castep_geom

    sites = _tagged(lines, start, stop, "R")
    if not len(sites) == len(_tagged(lines, start, stop, "F")) == count > 0:
        raise truncated("CASTEP run", "the forces of its last step")
    rows = [*_tagged(lines, start, stop, "h"), *(f"X {row.split(maxsplit=1)[1]}" for row in sites)]
    atoms = read_castep_geom(as_file([" BEGIN header", "", " END header", "", *rows, ""]))
    return from_atoms(atoms, type_map, [row.split()[0] for row in sites])
