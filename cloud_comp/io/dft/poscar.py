"""VASP's POSCAR, CONTCAR and XDATCAR, and the structure at the head of files such as CHGCAR."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import symbol_number
from cloud_comp.core.formulas import formula_terms
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import PERIODIC, Clock, Frame, checked_lattice, make_structure, stub_after
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import LEFT_OUT, TypeMap, label_elements, name_types
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table, finite_numbers, is_integer, leading_numbers, quoted

_JARGON = {
    "BCC",
    "FCC",
    "HCP",
    "SC",
    "CIF",
    "POS",
    "CON",
    "NP",
    "NPT",
    "SCF",
    "OK",
}  # not formulas, though spelt as such
_ENGLISH = {"In", "As", "At", "No", "Be", "He", "Am", "I"}
_CONFIGURATION = re.compile(r"(?i)(direct|cartesian) +configuration|konfig")
_PLACEHOLDER = re.compile(r"(?i)(type|atom|species|x)_?\d*")
_TITLE_MISFIT = 0.1  # largest difference in any element's share between a title's formula and the counts


@dataclass(frozen=True)
class _Header:
    start: int  # the title's line
    title: str
    lattice: Floats
    scale: Floats  # of Cartesian coordinates
    species: list[str]  # empty in VASP 4
    counts: list[int]
    stop: int  # the line after the counts


def recognises(lines: Lines) -> bool:
    """Two sound cell vectors are enough, so that a fault in the third is named as such.

    KPOINTS has the same shape, but for a word in place of the first vector. Three rows alone are another format's cell.
    """
    start = _title_line(lines)
    scale, *vectors = _numbers_per_line(lines, start)
    return scale >= 1 and vectors[0] >= 1 and vectors.count(3) >= 2 and [scale, *vectors] != [3, 3, 3, 0]


def _numbers_per_line(lines: Lines, start: int) -> list[int]:
    """How many numbers the four lines after a title hold."""
    return [len(leading_numbers(_bare(lines[start + offset]))) for offset in range(1, 5)]


def _title_line(lines: Lines) -> int:
    """0, unless blank lines or remarks stand above the title."""
    first = lines.next_filled(0)
    return next((at for at in (first, first - 1) if at > 0 and _numbers_per_line(lines, at) == [1, 3, 3, 3]), 0)


def frames(lines: Lines) -> list[Frame]:
    header = _header(lines, _title_line(lines))
    return _frames_from(lines, header, header.stop)


def _frames_from(lines: Lines, header: _Header, mode: int) -> list[Frame]:
    """`mode` is the line that says Direct or Cartesian."""
    found: list[Frame] = []
    while True:
        mode += lines[mode][:1] in ("s", "S")  # Selective dynamics
        stop = mode + 1 + sum(header.counts)
        read, resume = partial(_read, lines, header, mode), partial(_frames_from, header=header, mode=mode)
        found.append(Frame(read, partial(_clock, lines, mode), start=mode, stop=stop, resume=resume))
        is_run = _CONFIGURATION.match(lines[mode]) is not None
        # Old versions put a blank line before each frame. A CONTCAR has one before its velocities only.
        if _CONFIGURATION.match(lines[stop]) or (not lines[mode] and not lines[stop] and stop < len(lines)):
            mode = stop
        elif _starts_frame(lines, stop):
            header = _header(lines, stop)
            mode = header.stop
        elif is_run and (mode := lines.find(rb"(?i)^ *(direct|cartesian) +configuration", mode + 1)) < len(lines):
            if _starts_frame(lines, title := mode - (header.stop - header.start)):  # the run goes on after damage
                header = _header(lines, title)
        else:
            return found + stub_after(lines, found[-1]) * is_run


def _clock(lines: Lines, mode: int) -> Clock:
    step = re.search(r"= *(\d{1,18})", lines[mode])
    return int(step[1]) if step else None, None


def _starts_frame(lines: Lines, start: int) -> bool:
    """Whether a whole header is repeated here, as in the XDATCAR of a changing cell."""
    if _numbers_per_line(lines, start) != [1, 3, 3, 3]:
        return False
    try:
        _header(lines, start)
    except InputError:  # the lattice velocities of a CONTCAR begin in the same way
        return False
    return True


def _bare(line: str) -> str:
    return re.split("[#!]", line, maxsplit=1)[0].strip()


def _header(lines: Lines, start: int) -> _Header:
    scales = _bare(lines[start + 1])
    n_scales = 3 if len(leading_numbers(scales)) >= 3 else 1
    scale = np.array(finite_numbers(scales, n_scales, start + 1, "the POSCAR's scale factor"))
    rows = range(start + 2, start + 5)
    lattice = np.array([finite_numbers(_bare(lines[at]), 3, at, "a cell vector") for at in rows])
    if n_scales == 1 and scale[0] < 0:  # the cell's volume
        volume = abs(np.linalg.det(lattice))
        scale = np.cbrt(-scale / volume) if volume else scale * 0
    checked_lattice(lattice * scale)
    index = start + 5
    species: list[str] = []
    while (words := _bare(lines[index]).split()) and not leading_numbers(words[0]):
        if words[0].lower().startswith(("direct", "cartesian", "selective")):
            break
        species += words
        index += 1
    counts: list[int] = []
    while (words := _bare(lines[index]).split()) and is_integer(words[0]):
        numbers = words[: len(leading_numbers(" ".join(words)))]
        if not all(re.fullmatch(r"\d{1,18}", word) for word in numbers):
            break
        counts += map(int, numbers)
        index += 1
        if len(counts) >= len(species) > 0:
            break
    if not counts:
        found = f"it holds {quoted(lines[index])}" if lines[index] else "it is empty or missing"
        raise InputError(f"Line {index + 1} should hold the number of atoms of each species, but {found}.")
    if species and len(species) != len(counts):
        raise InputError(f"Line {start + 6} names {len(species)} species, but line {index} has {len(counts)} counts.")
    check_atom_count(sum(counts))
    return _Header(start, lines[start], lattice * scale, scale, species, counts, index)


def _read(lines: Lines, header: _Header, mode: int, type_map: TypeMap) -> AtomicStructure:
    if len(leading_numbers(lines[mode])) >= 3:
        raise InputError(f"Line {mode + 1} should say Direct or Cartesian, but it holds coordinates.")
    count = sum(header.counts)
    table = Table(lines, mode + 1, count, comments=b"#!")
    values = table.numbers(range(3))
    after = table.start + count
    if len(leading_numbers(lines[after])) >= 3 and "." in lines[after]:
        raise InputError(
            f"The atom count is wrong: line {header.stop} adds up to {count:,}, but line {after + 1} holds more."
        )
    positions = values * header.scale if re.match("(?i)c|k(?!onfig)", lines[mode]) else values @ header.lattice
    numbers, warnings = _named(header, type_map) if header.species else _unnamed(lines, header, table, type_map)
    return make_structure(numbers, positions, header.lattice, PERIODIC, warnings)


def _named(header: _Header, type_map: TypeMap) -> tuple[Ints, list[str]]:
    """Numbers in the `type_map` count the species. They overrule only a line of placeholders, such as Type_1 or A B."""
    elements, warnings = label_elements(label for label in header.species if label not in type_map)
    types = np.repeat(np.arange(1, len(header.counts) + 1), header.counts)
    labels = {kind: header.species[kind - 1] for kind in np.unique(types).tolist()}
    unknown = {kind: label for kind, label in labels.items() if elements.get(label) == 0}
    for kind, label in unknown.items():
        if kind not in type_map and not _PLACEHOLDER.fullmatch(label):
            raise InputError(f"Line {header.start + 6} has the unknown element {quoted(label)}.")
    if not unknown:
        type_map = {key: number for key, number in type_map.items() if isinstance(key, str) or number == LEFT_OUT}
    named = {kind: elements[label] for kind, label in labels.items() if elements.get(label)}
    numbers, naming = name_types(types, type_map, named, None, labels)
    return numbers, warnings + naming


def _unnamed(lines: Lines, header: _Header, table: Table, type_map: TypeMap) -> tuple[Ints, list[str]]:
    """VASP 4 has no species line, but writers put the elements after the coordinates or in the title."""
    types = np.repeat(np.arange(1, len(header.counts) + 1), header.counts)
    present, first = np.unique(types, return_index=True)
    labelled = dict(zip(present.tolist(), (_trailing_element(lines[table.start + row]) for row in first), strict=True))
    if all(labelled.values()):
        return name_types(types, type_map, labelled, "the labels after the coordinates")
    titled = _title_elements(header.title, header.counts)
    return name_types(types, type_map, dict(enumerate(titled, start=1)), "the title, as there is no species line")


def _trailing_element(line: str) -> int:
    words = re.sub("[#!]", " ", line).split()[3:]
    if len(words) >= 3 and all(re.fullmatch(r"(?i)\.?(t|f|true|false)\.?", word) for word in words[:3]):
        words = words[3:]
    label = next((word for word in words if not leading_numbers(word)), "")
    return symbol_number(re.sub(r"[^A-Za-z].*", "", label))


def _title_elements(title: str, counts: list[int]) -> list[int]:
    """The element of each species, if the title names just as many and agrees with the counts; else nothing."""
    words = [word for word in re.findall(r"[A-Za-z][A-Za-z\d]*", title) if word not in _JARGON]
    in_prose = not all(map(formula_terms, words))
    terms = [term for word in words if not (in_prose and word in _ENGLISH) for term in formula_terms(word)]
    if len(terms) != len(counts) and all(map(symbol_number, words)):  # symbols in odd letter case
        terms = [(symbol_number(word), 1.0) for word in words]
    if len(terms) != len(counts):
        return []
    elements, amounts = np.array([number for number, _ in terms]), np.array([amount for _, amount in terms])
    if (amounts == 1).all():
        return elements.tolist()
    shares = np.array(counts) / sum(counts)
    by_amount = np.argsort(amounts)[np.argsort(np.argsort(shares))]
    for order in (np.arange(len(terms)), by_amount)[: 1 + (len(set(amounts)) == len(amounts))]:
        if np.abs(amounts[order] / amounts.sum() - shares).max() <= _TITLE_MISFIT:
            return elements[order].tolist()
    return []
