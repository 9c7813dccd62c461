"""What the second line of an XYZ frame says: the entries of extended XYZ, a cell, a step and a time."""

import re

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import cell_vectors
from cloud_comp.io.frame import BOHR, Clock
from cloud_comp.io.own_values import STANDARD_KEYS, in_quotes, unquoted
from cloud_comp.io.text.table import finite_numbers, leading_numbers, quoted

_ENTRY = re.compile(
    r"""(?<![^\s,;#"'])([\w-]+)["']?\s*=\s*("(?:\\.|[^"\\])*+"|'[^']*'|\{[^}]*\}|\[[^=]*\]|\S*)""", re.IGNORECASE
)
_OWN_ENTRY = re.compile(
    r"""("(?:\\.|[^"\\])*+"|[^\s=,;]+)(?:\s*=\s*("(?:\\.|[^"\\])*+"|'[^']*'|\{[^{}]*\}|\[[^=]*\]|\S*))?"""
)
_STEP = re.compile(r"""(?i)(?<![\w-])(?:(?:time_?|md_?)?step *[=:]|i =) *["']?(\d{1,18})(?![\d.])""")
_TIME = re.compile(r"""(?i)(?<![\w-])time *[=:] *["']?(\d{1,18}(?:\.\d*)?(?:e[+-]?\d\d?)?)(?![\d:-])""")
_FLAGS = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}
_IPI_CELL = re.compile(r"CELL[({\[](abcABC|GENH|H)[)}\]]:(.*)")
_IPI_UNITS = {"angstrom": 1.0, "ase": 1.0, "atomic_unit": BOHR, "bohr": BOHR, "nanometer": 10.0}
_BARE_CELL = re.compile(r"(?i)#? *(?:(cell|box|lattice|pbc)\w* *[:=]? *)?([-+.\de ,]+)")
_PROTRUSION = 5.0  # Å that a whole molecule may reach out of a periodic cell
_EXACTLY = 0.005  # share of its cell by which wrapped atoms fall short of it
_FILLED = (0.5, 1.5)  # the atoms of a periodic model span this much of its cell, along two axes at least


def entries(comment: str) -> dict[str, str]:
    """Return the values by key in lower case. Words within a quoted value are no keys.

    Keys may be in any case, but a user's own `lattice=fcc` yields to the format's `Lattice`.
    """
    pairs = _ENTRY.findall(comment)
    found = {key.lower(): value for key, value in sorted(pairs, key=lambda pair: pair[0] in STANDARD_KEYS)}
    if (value := found.get("lattice")) is not None:
        is_prose = "properties" not in found and not re.search(r"[\"'{\[]", value)  # as in "lattice = 5.64 A"
        is_users_own = "Lattice" not in dict(pairs) and len(leading_numbers(" ".join(_words(value)))) < 2
        if is_prose or is_users_own:
            del found["lattice"]
    return found


def own_entries(comment: str) -> dict[str, str]:
    """Return the entries that describe neither the cell nor the columns, with keys and values as they are written.

    In extended XYZ a word without a value is a flag. In a plain file it is prose, and the line is kept as `comment`.
    """
    standard = entries(comment).keys() & {key.lower() for key in STANDARD_KEYS}
    found = [(unquoted(each[1]), each[2]) for each in _OWN_ENTRY.finditer(comment)]
    spellings = {key.lower(): key for key, _ in sorted(found, key=lambda pair: pair[0] in STANDARD_KEYS)}
    taken = {spellings.get(key) for key in standard}
    own = [(key, value) for key, value in found if key not in taken]
    if standard:
        return {key: "T" if value is None else value or '""' for key, value in own}
    pairs = {key: in_quotes(unquoted(value.rstrip(",;"))) for key, value in own if value}
    if _IPI_CELL.search(comment):  # its units would be applied once more to a file that repeated it
        return pairs
    return pairs if len(pairs) == len(own) else pairs | {"comment": in_quotes(comment)}


def clock(comment: str) -> Clock:
    step, time = _STEP.search(comment), _TIME.search(comment)
    return int(step[1]) if step else None, float(time[1]) if time else None


def lattice(value: str, index: int) -> Floats | None:
    words = _words(value)
    if len(words) not in (3, 9):
        raise InputError(f"The Lattice on line {index + 1} should have nine numbers in quotes, not {len(words)}.")
    vectors = _vectors(finite_numbers(" ".join(words), len(words), index, "the Lattice"))
    return vectors if vectors.any() else None


def pbc(value: str, index: int) -> tuple[bool, ...]:
    words = [word.strip(".").lower() for word in _words(value)]
    if len(words) == 1:
        words = list(words[0]) if re.fullmatch("[tf01]{3}", words[0]) else words * 3
    if len(words) != 3 or not all(word in _FLAGS for word in words):
        raise InputError(f'The pbc on line {index + 1} should be three flags such as "T T F", not {quoted(value)}.')
    return tuple(_FLAGS[word] for word in words)


def ipi_cell(comment: str, index: int) -> tuple[Floats, float] | None:
    """The cell in Å and the Å per unit of the coordinates, if the line is in the form that i-PI writes."""
    if not (found := _IPI_CELL.search(comment)):
        return None
    vectors = _vectors(finite_numbers(found[2], 6 if found[1] == "abcABC" else 9, index, "the cell"))
    units = dict(re.findall(r"(\w+)\{(\w+)\}", found[2]))
    cell_unit, unit = units.pop("cell", "angstrom"), next(iter(units.values()), "angstrom")
    if unknown := {cell_unit, unit} - _IPI_UNITS.keys():
        raise InputError(f"Line {index + 1} gives lengths in the unknown unit {quoted(unknown.pop())}.")
    return (vectors.T if found[1] == "H" else vectors) * _IPI_UNITS[cell_unit], _IPI_UNITS[unit]


def bare_cell(comment: str, positions: Floats) -> Floats | None:
    """The cell, if the line holds only three lengths, lengths and angles, or three vectors, and the atoms fit it."""
    found = _BARE_CELL.fullmatch(comment)
    numbers = leading_numbers(found[2].replace(",", " ")) if found else []
    if len(numbers) == 7 and numbers[0].is_integer() and 90 in numbers[4:]:  # after the step
        numbers = numbers[1:]
    if not found or len(numbers) not in (3, 6, 9) or (len(numbers) == 3 and min(numbers) <= 0):
        return None
    try:
        vectors = _vectors(numbers)
        spans = np.sort(np.ptp(positions @ np.linalg.inv(vectors), axis=0))
    except (InputError, np.linalg.LinAlgError):
        return None
    is_named = found[1] or numbers[3:].count(90) >= 2
    return vectors if spans[2] < _FILLED[1] and (is_named or spans[1] >= _FILLED[0]) else None


def held_axes(vectors: Floats, positions: Floats) -> str:
    """As pbc flags: whether the atoms lie in a cell at the origin or centred on it, or just fill one, by axis."""
    scaled, margin = positions @ np.linalg.inv(vectors), _PROTRUSION / np.linalg.norm(vectors, axis=1)
    held = [np.abs(scaled - middle).max(axis=0) < 0.5 + margin for middle in (0, 0.5)]
    filled = np.abs(np.ptp(scaled, axis=0) - 1) < _EXACTLY
    return "".join("T" if flag else "F" for flag in held[0] | held[1] | filled)


def _vectors(numbers: list[float]) -> Floats:
    if len(numbers) == 6:
        return cell_vectors(numbers)
    return np.diag(numbers) if len(numbers) == 3 else np.reshape(numbers, (3, 3))


def _words(value: str) -> list[str]:
    return re.sub(r"""["'{}\[\],]""", " ", value).split()
