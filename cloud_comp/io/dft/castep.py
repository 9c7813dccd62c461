"""CASTEP's .cell input, its .castep output, and the .geom and .md files of a run."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import Sites, build_crystal, cell_vectors
from cloud_comp.io.crystal.symmetry import IDENTITY
from cloud_comp.io.frame import Frame, checked_lattice
from cloud_comp.io.library import as_file, bare_rows, from_atoms, from_labels, text_of, truncated, unfinished
from cloud_comp.io.naming.labels import listed_elements
from cloud_comp.io.quantities import angstroms_per, vector
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table, quoted

_BLOCK = re.compile(r"(?ims)^%block +(lattice|positions)_(cart|abc|frac|abs)$(.*?)(^%endblock|\Z)")
_MIXTURE = re.compile(r"(?i)mixture *[:=]? *\( *\d+ +([\d.]+)")
_SYMBOL_OF_NUMBER = {str(number): symbol for number, symbol in enumerate(SYMBOLS) if number}
# In the output: the headings of the cell, the atoms and the mixed sites, and the notice of a second try at a step.
_HEADING = rb"^ *(Real Lattice\(|x +(Element +Atom|Mixture) +Fractional coord|\w+ *: (improving|reverting) )"
_TABLE_END = rb"^ *x{20}"
_COORDINATES = r"(-?\d+\.\d+) *(-?\d+\.\d+) *(-?\d+\.\d+)"
_ATOM_ROW = re.compile(rf"x +([A-Za-z]\S*) +(?:\[.*\] *)?\d+ +{_COORDINATES}.*")
_MIXTURE_ROW = re.compile(rf"x +(?:\d+ +{_COORDINATES} +)?([A-Za-z]\S*) +(?:\[.*\] *)?(\d*\.\d+) *x")


@dataclass(frozen=True)
class _Site:
    label: str
    coordinates: Sequence[float]  # fractional
    share: float = 1.0


@dataclass(frozen=True)
class _Configuration:
    """The lines of an output at which one configuration's cell, atoms and mixed sites are headed; 0 for none."""

    cell: int = 0
    atoms: int = 0
    mixture: int = 0


def recognises_cell(lines: Lines) -> bool:
    return lines.has(rb"(?i)^ *%block +(lattice_cart|lattice_abc|positions_frac|positions_abs)\b")


def recognises_output(lines: Lines) -> bool:
    return lines.has(rb"CCC +AA +SSS +TTTTT +EEEEE +PPPP|(Welcome to|Materials Studio).* CASTEP")


def recognises_run(lines: Lines) -> bool:
    return lines.has(rb"\A\s*BEGIN header") and lines.has(rb"<-- [Ech]")


def cell_frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read_cell, lines))]


def _read_cell(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    blocks = {}
    for name, kind, text, end in _BLOCK.findall("\n".join(bare_rows(text_of(lines), "#!;"))):
        if not end:
            raise truncated("CASTEP cell file", f"the end of its {name.upper()} block")
        rows = [row.replace(",", " ").split() for row in text.strip().splitlines()]
        unit = angstroms_per(rows.pop(0)[0]) if rows and len(rows[0]) == 1 else 1.0
        blocks[name.lower()] = kind.lower(), unit, rows
    if missing := {"lattice", "positions"} - blocks.keys():
        raise InputError(f"The CASTEP cell file has no {min(missing).upper()} block.")
    kind, unit, rows = blocks["lattice"]
    values = [vector(row) for row in rows]
    lattice = unit * (cell_vectors([*values[0], *values[1]]) if kind == "abc" else np.reshape(values, (3, 3)))
    checked_lattice(lattice)
    kind, unit, rows = blocks["positions"]
    to_fractional = np.eye(3) if kind == "frac" else unit * np.linalg.inv(lattice)
    sites = []
    for row in rows:
        label = row[0] if row[0].isdigit() and int(row[0]) in type_map else _SYMBOL_OF_NUMBER.get(row[0], row[0])
        mixture = _MIXTURE.search(" ".join(row))
        sites.append(_Site(label, (vector(row[1:]) @ to_fractional).tolist(), float(mixture[1]) if mixture else 1.0))
    return _crystal(sites, lattice, type_map)


def _crystal(sites: list[_Site], lattice: Floats, type_map: TypeMap) -> AtomicStructure:
    """Return the structure of these sites, which is a solid solution where elements share one."""
    labels, shares = [site.label for site in sites], np.array([site.share for site in sites])
    scaled = np.reshape([site.coordinates for site in sites], (-1, 3))
    if (shares >= 1).all():
        return from_labels(labels, scaled @ lattice, lattice, type_map)
    numbers, warnings = listed_elements(labels, type_map, scaled @ lattice)
    return build_crystal(Sites(numbers, scaled % 1, shares, warnings), lattice, {"P 1": IDENTITY})


def output_frames(lines: Lines) -> list[Frame]:
    """Return the start of each run in the file, and then each of its iterations.

    Only the tables are read. The readers of ASE and castep_outputs parse the whole log, and fail with any part of it.
    """
    found = _configurations(lines)
    last = max(found[-1].cell, found[-1].atoms, found[-1].mixture) if found else 0
    is_finished = lines.has(rb"^ *(Finalisation|Total) time", last)
    if not is_finished and not lines.has(rb"^ *Final (free )?energy", last):  # it may be only half written
        found = found[:-1]
    frames = [Frame(partial(_read_configuration, lines, each)) for each in found]
    return frames + unfinished("CASTEP output", is_finished)


def _configurations(lines: Lines) -> list[_Configuration]:
    """Return where each iteration's cell and atoms stand. One that prints only either of them keeps the other."""
    found: list[_Configuration] = []
    latest, previous, is_retry = _Configuration(), "", False
    for at in lines.find_all(_HEADING):
        if lines[at].startswith("Real"):
            latest, kind, is_new = replace(latest, cell=at), "cell", True
        elif "Element" in lines[at]:
            latest, kind, is_new = replace(latest, atoms=at, mixture=0), "atoms", previous != "cell"
        elif "Mixture" in lines[at]:
            atoms = latest.atoms if previous == "atoms" else 0
            latest, kind, is_new = (
                replace(latest, atoms=atoms, mixture=at),
                "mixture",
                previous not in ("cell", "atoms"),
            )
        else:
            previous, is_retry = "", True
            continue
        if found and (is_retry or not is_new):
            found.pop()
        found.append(latest)
        previous, is_retry = kind, False
    # A relaxation prints its last iteration again, as its result.
    results = {lines.find(_HEADING, at) for at in lines.find_all(rb"^ *\w+ *: Final Configuration")}
    return [
        each
        for before, each in zip([None, *found], found, strict=False)
        if not (before and results & {each.cell, each.atoms, each.mixture} and _is_repeat(lines, before, each))
    ]


def _is_repeat(lines: Lines, before: _Configuration, after: _Configuration) -> bool:
    if not lines.has(_TABLE_END, max(after.atoms, after.mixture)) or after.cell + 4 > len(lines):
        return False
    same_cell = np.array_equal(_printed_lattice(lines, before.cell), _printed_lattice(lines, after.cell))
    return same_cell and _printed_sites(lines, before) == _printed_sites(lines, after)


def _read_configuration(lines: Lines, configuration: _Configuration, type_map: TypeMap) -> AtomicStructure:
    if not configuration.cell:
        raise InputError("The CASTEP output does not print its cell: give the run's .cell or .geom file.")
    return _crystal(_printed_sites(lines, configuration), _printed_lattice(lines, configuration.cell), type_map)


def _printed_lattice(lines: Lines, heading: int) -> Floats:
    unit = lines[heading].partition("(")[2].partition(")")[0]
    return Table(lines, heading + 1, 3).numbers(range(3)) * angstroms_per(unit)


def _printed_sites(lines: Lines, configuration: _Configuration) -> list[_Site]:
    """Return the plain sites, and then the components of the mixed ones."""
    mixed: list[_Site] = []
    for *coordinates, label, share in _table_rows(lines, configuration.mixture, _MIXTURE_ROW):
        mixed.append(
            _Site(label, tuple(vector(coordinates)) if coordinates[0] else mixed[-1].coordinates, float(share))
        )
    plain = [_Site(label, tuple(vector(row))) for label, *row in _table_rows(lines, configuration.atoms, _ATOM_ROW)]
    taken = {site.coordinates for site in mixed}
    return [site for site in plain if site.coordinates not in taken] + mixed


def _table_rows(lines: Lines, heading: int, pattern: re.Pattern[str]) -> Iterator[tuple[str, ...]]:
    """Yield the fields of each row of a table whose heading takes three lines."""
    for at in range(heading + 3, lines.find(_TABLE_END, heading)) if heading else ():
        if not (row := pattern.fullmatch(lines[at])):
            raise InputError(f"Line {at + 1} of the CASTEP output should hold a site, but holds {quoted(lines[at])}.")
        yield row.groups()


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
