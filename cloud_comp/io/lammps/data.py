"""LAMMPS data files."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import Frame, checked_lattice, make_structure
from cloud_comp.io.lammps.box import box_vectors, length_unit
from cloud_comp.io.species import TypeMap, listed, mass_elements, name_types
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import Table, finite_numbers, is_integer, leading_numbers, quoted
from cloud_comp.io.topology import molecules_of_bonds

# Atom style -> column of the type, column of x, and number of columns without image flags.
# Where the file does not name its style, the first that fits is taken.
_STYLES = {
    "atomic": (1, 2, 5),
    "molecular": (2, 3, 6),
    "charge": (1, 3, 6),
    "full": (2, 4, 7),
    "sphere": (1, 4, 7),
    "dipole": (1, 3, 9),
    "bond": (2, 3, 6),
    "angle": (2, 3, 6),
    "amoeba": (2, 4, 7),
    "ellipsoid": (1, 4, 7),
    "body": (1, 4, 7),
    "dpd": (1, 3, 6),
    "spin": (1, 2, 9),
    "electron": (1, 5, 8),
    "dielectric": (1, 3, 14),
    "edpd": (1, 4, 7),
    "mdpd": (1, 3, 6),
    "line": (2, 5, 8),
    "tri": (2, 5, 8),
    "peri": (1, 4, 7),
    "rheo": (1, 4, 7),
    "rheo/thermal": (1, 5, 8),
    "bpm/sphere": (2, 5, 8),
    "sph": (1, 5, 8),
    "smd": (1, 10, 13),
    "template": (4, 5, 8),
    "wavepacket": (1, 8, 11),
    "hybrid": (1, 2, 5),
    "tdpd": (1, 2, 5),
    "dielectric with molecules": (2, 4, 15),  # as the program reads it; its manual omits the molecule
}
_ANY_WIDTH = ("hybrid", "tdpd")
_GUESSED_STYLES = list(_STYLES)[:5]
_IMAGE_FLAGS = 3
_SECTION = re.compile(rb"(?i)\n *(atoms|masses|atom +type +labels) *(?:#(.*))?(?=\n)")
_HEADER_LINE = re.compile(rb"(?im)^ *(?:\d+ +atom +types|\S+ +\S+ +xlo +xhi|\S+ +\S+ +\S+ +avec)\b")
_BONDS, _BOND_COUNT = re.compile(rb"(?i)\n *(bonds) *(?:#.*)?(?=\n)"), re.compile(rb"(?im)^ *(\d{1,9}) +bonds\b")
_HEADER_BYTES = 20_000
_SHRINK_WRAP_GAP = 1e-3  # of the box length; LAMMPS leaves 1e-4 of the first box's length beyond the outermost atoms

_Sections = dict[str, tuple[int, str]]  # name -> its line and comment


def recognises(lines: Lines) -> bool:
    return _HEADER_LINE.search(lines.text, lines.offset_of(1), _HEADER_BYTES) is not None


def frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read, lines))]


def _read(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    sections: _Sections = {
        " ".join(found[1].decode().lower().split()): (lines.index_at(found.start(1)), (found[2] or b"").decode())
        for found in _SECTION.finditer(lines.text)
    }
    if "atoms" not in sections and not recognises(lines):  # only its name suggested this format
        raise InputError("The file is not LAMMPS data: it has neither the header nor an Atoms section.")
    if "atoms" not in sections:
        raise InputError("The LAMMPS data file has no Atoms section, so it gives no positions.")
    header = _header(lines, sections["atoms"][0])
    table = Table(lines, _first_entry(lines, sections["atoms"][0]), _count(header, "atoms"))
    table.require_width(max(int(table.widths[0]), _STYLES["atomic"][2]))
    after = lines.next_filled(table.start + table.count)
    if leading_numbers(lines[after]):
        raise InputError(f"The atom count is wrong: the header says {table.count:,}, but line {after + 1} holds more.")
    masses, labels = _masses_and_labels(lines, sections)
    type_numbers = {label: kind for kind, label in labels.items()}
    n_types = _count(header, "atom types") if "atom types" in header else None
    style, types, warnings = _atom_style(table, sections["atoms"][1], n_types, type_numbers)
    positions = table.numbers(range(_STYLES[style][1], _STYLES[style][1] + 3))
    evidence = "the masses and type names" if masses and labels else "the masses" if masses else "the type names"
    numbers, naming = name_types(types, type_map, mass_elements(masses, labels), evidence, labels)
    lattice, origin = _box(header)
    units = re.search(r"units *= *(\w+)", lines[0].lower())
    scale, conversion = length_unit(units[1] if units else "")
    positions, lattice, origin = positions * scale, lattice * scale, origin * scale
    checked_lattice(lattice)
    open_axes = _shrink_wrapped((positions - origin) @ np.linalg.inv(lattice)) & ("write_data" in lines[0])
    boundaries = "A LAMMPS data file does not state its boundaries, so the box is taken as periodic"
    if open_axes.any():
        axes = listed([axis for axis, is_open in zip("xyz", open_axes, strict=True) if is_open])
        boundaries += f", except along {axes}, where it is shrink-wrapped around the atoms"
    return make_structure(
        numbers,
        positions,
        lattice,
        list(~open_axes),
        [*naming, *warnings, *conversion, f"{boundaries}."],
        molecules=_molecules(lines, table, style),
    )


def _molecules(lines: Lines, table: Table, style: str) -> Ints | None:
    """Return each atom's molecule by the Bonds section, or else by the molecule ids. A damaged section is ignored."""
    section, count = _BONDS.search(lines.text), _BOND_COUNT.search(lines.text, 0, _HEADER_BYTES)
    with suppress(InputError):
        if section and count and int(count[1]):
            bonds = Table(lines, _first_entry(lines, lines.index_at(section.start(1))), int(count[1]))
            bonds.require_width(4)
            return molecules_of_bonds(table.integers(0), bonds.numbers([2, 3]).astype(int))
        if _STYLES[style][0] == 2:  # the molecule id comes before the type
            return table.integers(1) - 1
    return None


def _header(lines: Lines, stop: int) -> dict[str, tuple[int, str]]:
    """Keyword -> its line, and the values before it."""
    header: dict[str, tuple[int, str]] = {}
    for index in range(min(stop, lines.index_at(_HEADER_BYTES))):
        text = " ".join(lines[index].partition("#")[0].lower().split())
        if entry := re.fullmatch(r"(.+) (atoms|atom types|[xyz]lo [xyz]hi|xy xz yz|[abc]vec|abc origin)", text):
            if index or entry[2] == "atoms":  # the first line is the title, unless that was forgotten
                header[entry[2]] = index, entry[1]
        elif index and header and text[:1].isalpha() and not re.search(r" \d", text):  # the first section
            break
        elif index and (len(leading_numbers(text)) > 1 or "xy xz" in text):  # a lost tilt would straighten the cell
            raise InputError(f"Line {index + 1} of the header, {quoted(text)}, has no known keyword.")
    return header


def _first_entry(lines: Lines, heading: int) -> int:
    """LAMMPS skips the line after a heading, whatever it holds. Other writers start the entries there."""
    words = lines[heading + 1].split()
    return lines.next_filled(heading + (1 if any(map(leading_numbers, words)) else 2))


def _count(header: dict[str, tuple[int, str]], keyword: str) -> int:
    if keyword not in header:
        raise InputError(f"The header of the LAMMPS data file does not give the number of {keyword}.")
    index, value = header[keyword]
    if not is_integer(value):
        raise InputError(f"Line {index + 1} should give the number of {keyword}, not {quoted(value)}.")
    return int(value)


def _box(header: dict[str, tuple[int, str]]) -> tuple[Floats, Floats]:
    def values(keyword: str, count: int, optional: bool = False) -> list[float]:
        if keyword in header:
            return finite_numbers(header[keyword][1], count, header[keyword][0], f"the box's {keyword}")
        if optional:
            return [0.0] * count
        raise InputError(f"The header of the LAMMPS data file has no {keyword} line, so its cell is unknown.")

    if "avec" in header:
        return np.array([values(f"{axis}vec", 3) for axis in "abc"]), np.array(values("abc origin", 3, True))
    low, high = np.transpose([values(f"{axis}lo {axis}hi", 2) for axis in "xyz"])
    return box_vectors(high - low, values("xy xz yz", 3, True)), low


def _shrink_wrapped(scaled: Floats) -> Bools:
    below, above = scaled.min(axis=0), 1 - scaled.max(axis=0)
    return (below > 1e-2 * _SHRINK_WRAP_GAP) & (below < _SHRINK_WRAP_GAP) & (np.abs(below - above) < 1e-3 * below)


def _entries(lines: Lines, sections: _Sections, name: str) -> Iterator[tuple[int, str, str, str]]:
    """The line, type, value and comment of each entry in a section that has one line for each atom type."""
    index = _first_entry(lines, sections[name][0]) - 1 if name in sections else len(lines)
    while (index := lines.next_filled(index + 1)) < len(lines):
        text, _, comment = lines[index].partition("#")
        words = text.split()
        if len(words) < 2 or not (is_integer(words[0]) or leading_numbers(words[1])):
            return
        yield index, words[0], words[1], " ".join([*words[2:], comment])


def _masses_and_labels(lines: Lines, sections: _Sections) -> tuple[dict[int, float], dict[int, str]]:
    labels = {int(kind): name for _, kind, name, _ in _entries(lines, sections, "atom type labels") if is_integer(kind)}
    type_numbers = {label: kind for kind, label in labels.items()}
    masses = {}
    for index, word, mass, comment in _entries(lines, sections, "masses"):
        if (kind := int(word) if is_integer(word) else type_numbers.get(word)) is None:
            raise InputError(f"Line {index + 1} gives a mass for {quoted(word)}, which is not an atom type.")
        masses[kind] = finite_numbers(mass, 1, index, "a mass")[0]
        if remark := comment.replace("#", " ").split():
            labels.setdefault(kind, remark[0])
    return masses, labels


def _atom_style(
    table: Table, comment: str, n_types: int | None, type_numbers: dict[str, int]
) -> tuple[str, Ints, list[str]]:
    """The atom style, each atom's type, and warnings."""
    stated = next(iter(comment.lower().split()), "")
    stated = stated if stated in _STYLES else stated.partition("/")[0]  # without an accelerator's suffix
    row = table.row(0)
    has_flags = all(map(is_integer, row[-_IMAGE_FLAGS:]))
    widths = (len(row), len(row) - _IMAGE_FLAGS * has_flags)
    if stated == "dielectric" and _STYLES["dielectric with molecules"][2] in widths:
        stated = "dielectric with molecules"
    guesses = [style for style in _GUESSED_STYLES if _STYLES[style][2] in widths]
    if stated in _STYLES:  # some writers name a style that their columns do not follow
        trusted = stated in _ANY_WIDTH or _STYLES[stated][2] in widths or not guesses
        guesses = [stated] if trusted else guesses
    faults = []
    for style in guesses:
        labels, which = table.labels(_STYLES[style][0])
        kinds = np.array([int(label) if is_integer(label) else type_numbers.get(label, 0) for label in labels])[which]
        wrong = (kinds < 1) | (kinds > (n_types or kinds.max()))
        if not wrong.any():
            guessed = style != stated and style != "atomic"
            return style, kinds, [f"The columns of the Atoms section were read as atom style {style}."] * guessed
        faults.append((int(wrong.argmax()), labels[which[wrong.argmax()]]))
        if kinds.min() > 0:  # charges are never all positive whole numbers, so this is the type column, with a fault
            break
    if not faults:
        raise InputError(
            f"The {len(row)} columns on line {table.start + 1} fit none of the usual atom styles: "
            'name the style after the heading, as in "Atoms # dipole".'
        )
    fault, label = max(faults)
    raise InputError(
        f"Line {table.start + fault + 1} has {quoted(label)} where one of the file's atom types should be."
    )
