"""VASP's OUTCAR and vasprun.xml. Each ionic step is a frame, and ASE sees only that step's cell and positions."""

import io
import re
from bisect import bisect, bisect_left
from functools import partial
from itertools import pairwise
from typing import Any

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import from_atoms, from_labels, text_of, unfinished
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.own_values import OwnValues, from_numbers
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table

_END_OF_RUN = rb"General timing and accounting"
_COUNT_WIDTH = 4  # characters
_ENERGY_LINES = 4  # from the heading of a step's energies to the last of them
_CLIPPED_SYMBOLS = {b"<c>X </c>": b"<c>Xe</c>", b"<c>r </c>": b"<c>Zr</c>"}  # a fault of some versions of VASP


def recognises_outcar(lines: Lines) -> bool:
    return lines.has(rb"^ *POTCAR: +\S") and lines.has(rb"^ *(vasp\.\d|VRHFIN *=|ions per type)")


def recognises_xml(lines: Lines) -> bool:
    return b"<modeling>" in lines.block(0, 5)


def outcar_frames(lines: Lines) -> list[Frame]:
    """Return the ionic steps of each run. OUTCARs that were joined hold several, each with its own species."""
    counts, banners = lines.find_all(rb"^ *ions per type"), lines.find_all(rb"^ *vasp\.\d")
    if not counts and not banners:
        raise InputError("The file lists pseudopotentials as an OUTCAR does, but holds no run.")
    potentials, cells = lines.find_all(rb"^ *POTCAR:"), lines.find_all(rb"^ *direct lattice vectors")
    tables = lines.find_all(rb"^ *POSITION +TOTAL-FORCE")
    # A run starts at its banner, or without one at the first POTCAR after the run before it.
    firsts = [lines.find(rb"^ *POTCAR:", before) for before in [0, *counts[:-1]]]
    starts = [max([first, *banners[: bisect(banners, at)]]) for first, at in zip(firsts, counts, strict=False)]
    found: list[Frame] = []
    for start, count, stop in zip(starts, counts, [*starts[1:], len(lines)], strict=False):
        if count + 1 == len(lines):  # the line may be cut
            break
        header = _header(lines, start, count, potentials[bisect_left(potentials, start) : bisect(potentials, count)])
        steps = [at for at in tables[bisect(tables, count) : bisect(tables, stop)] if at + 2 + header["natoms"] < stop]
        steps = _without_predictions(lines, steps, header["natoms"])
        for at in steps:
            place = bisect_left(tables, at)
            around = range(max(count, tables[place - 1] if place else 0), min([stop, *tables[place + 1 : place + 2]]))
            read = partial(_read_step, lines, header, cells[bisect(cells, at) - 1], at)
            found.append(Frame(read, own_values=partial(_step_values, lines, header["natoms"], at, around)))
        if not steps and lines.find(_END_OF_RUN, count) < stop:  # a run that finds no forces, such as GW
            found.append(Frame(partial(_read_start, lines, header, cells[bisect(cells, stop) - 1], count)))
    return found + unfinished("OUTCAR", lines.has(_END_OF_RUN, max([0, *banners, *counts, *tables])))


def _header(lines: Lines, start: int, count_line: int, potentials: list[int]) -> dict[str, Any]:
    """Return a run's species and their counts, in the form that ASE's parsers take."""
    from ase.io.vasp_parsers import vasp_outcar_parsers as parsers

    rows = [lines[at] for at in potentials]
    n_species = (len(rows) + 1) // 2  # each is printed twice
    total = re.search(r"NIONS *= *(\d+)", text_of(lines, start, count_line))
    counts = _ion_counts(lines, count_line, n_species, int(total[1]) if total else None)
    check_atom_count(sum(counts))
    rows.append(f"ions per type = {' '.join(map(str, counts))}")
    return dict(parsers.OutcarHeaderParser([parsers.SpeciesTypes(), parsers.IonsPerSpecies()]).build(rows))


def _ion_counts(lines: Lines, at: int, n_species: int, total: int | None) -> list[int]:
    """Return the ions of each species. In VASP's columns of four, 1,000 touches its neighbour and 10,000 is ****."""
    text = lines.block(at, at + 1).decode().partition("=")[2].rstrip()
    columns = [text[max(end - _COUNT_WIDTH, 0) : end].strip() for end in range(len(text), 0, -_COUNT_WIDTH)][::-1]
    continued = lines[at + 1].split() if re.fullmatch(r"[\d ]+", lines[at + 1]) else []
    for words in (text.split() + continued, [word for word in columns if word] + continued):
        known = sum(int(word) for word in words if word.isdigit())
        if total and words.count("****") == 1:
            words = [str(total - known) if word == "****" else word for word in words]
        if len(words) == n_species and all(map(str.isdigit, words)) and total in (None, sum(map(int, words))):
            return list(map(int, words))
    raise InputError(
        f'The OUTCAR\'s "ions per type", on line {at + 1}, does not give a count for each of its {n_species} species: '
        "give the run's vasprun.xml, XDATCAR or CONTCAR instead."
    )


def _without_predictions(lines: Lines, steps: list[int], n_atoms: int) -> list[int]:
    """Return one table for each ionic step. While a force field learns, a step has one marked (ML) and one from DFT."""

    def positions(table: int) -> list[list[str]]:
        return [row.split()[:3] for row in text_of(lines, table + 2, table + 2 + n_atoms).splitlines()]

    repeated = {
        second
        for first, second in pairwise(steps)
        if ("(ML)" in lines[first]) != ("(ML)" in lines[second]) and positions(first) == positions(second)
    }
    return [step for step in steps if step not in repeated]


def _read_start(lines: Lines, header: dict[str, Any], cell: int, run: int, type_map: TypeMap) -> AtomicStructure:
    sites = Table(lines, lines.find(rb"position of ions in cartesian coordinates", run) + 1, header["natoms"])
    lattice = Table(lines, cell + 1, 3).numbers(range(3))
    return from_labels(header["symbols"], sites.numbers(range(3)), lattice, type_map)


def _read_step(lines: Lines, header: dict[str, Any], cell: int, step: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.vasp_parsers import vasp_outcar_parsers as parsers

    text = text_of(lines, cell, cell + 4) + text_of(lines, step, step + 2 + header["natoms"])
    parser = parsers.OutcarChunkParser(header, [parsers.Cell(), parsers.PositionsAndForces()])
    return from_atoms(parser.build(text.splitlines()), type_map)


def _step_values(lines: Lines, n_atoms: int, step: int, around: range) -> OwnValues | None:
    """Return a step's energies, forces and stress. `around` holds the lines between the steps before and after it.

    A force field's predictions are not given, lest they pass for DFT.
    """
    from ase.io.vasp_parsers import vasp_outcar_parsers as parsers

    if "(ML)" in lines[step]:
        return None
    before, after = text_of(lines, around.start, step).splitlines(), text_of(lines, step, around.stop).splitlines()
    stress, energy = parsers.Stress(), parsers.Energy()
    stresses = [at for at in range(len(before)) if stress.has_property(at, before)]
    energies = [at for at in range(len(after) - _ENERGY_LINES) if energy.has_property(at, after)]
    of_frame = dict(energy.parse(energies[0], after)) if energies else {}
    of_frame |= stress.parse(stresses[-1], before) if stresses else {}
    return from_numbers(of_frame, {"forces": Table(lines, step + 2, n_atoms).numbers(range(3, 6))})


def xml_frames(lines: Lines) -> list[Frame]:
    """Return the ionic steps of each run in the file."""
    found = [frame for run in lines.text.split(b"<modeling>")[1:] for frame in _xml_steps(run)]
    return found + unfinished("vasprun.xml", lines[len(lines) - 1].endswith("</modeling>"))


def _xml_steps(run: bytes) -> list[Frame]:
    species = b"".join(_elements(run, b"<atominfo>", b"</atominfo>")[:1])
    for clipped, whole in _CLIPPED_SYMBOLS.items():
        species = species.replace(clipped, whole)
    steps = _elements(run, b"<structure>", b"</structure>")
    if not steps and b"</modeling>" in run:  # a run that moves no ions, such as GW
        steps = _elements(run, b'<structure name="finalpos"', b"</structure>")
    return [Frame(partial(_read_structure, species, step)) for step in steps]


def _elements(text: bytes, opening: bytes, closing: bytes) -> list[bytes]:
    found, stop = [], 0
    while (start := text.find(opening, stop)) >= 0 and (stop := text.find(closing, start)) >= 0:
        found.append(text[start : stop + len(closing)])
    return found


def _read_structure(species: bytes, structure: bytes, type_map: TypeMap) -> AtomicStructure:
    from ase.io.vasp import read_vasp_xml

    structure = re.sub(rb"<structure[^>]*>", b'<structure name="initialpos">', structure, count=1)
    return from_atoms(next(read_vasp_xml(io.BytesIO(b"<modeling>%s%s</modeling>" % (species, structure)))), type_map)
