"""SHELX's .res and .ins files, and those of AIRSS. The readers of ASE and pymatgen drop their symmetry."""

import re
from functools import partial

import numpy as np

from cloud_comp.core.elements import SYMBOLS, symbol_number
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.crystal.sites import Sites, build_crystal, cell_vectors
from cloud_comp.io.crystal.symmetry import IDENTITY, Operations, centred, parse_operation
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import bare_rows, text_of, truncated
from cloud_comp.io.naming.labels import listed_elements
from cloud_comp.io.naming.stated import Stated
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers

# LATT -> its centring translations, in sixths
_CENTRINGS = {
    1: [],
    2: [[3, 3, 3]],
    3: [[4, 2, 2], [2, 4, 4]],
    4: [[0, 3, 3], [3, 0, 3], [3, 3, 0]],
    5: [[0, 3, 3]],
    6: [[3, 0, 3]],
    7: [[3, 3, 0]],
}
_ATOM = re.compile(r"(?!Q\d)[A-Z]\S* +[1-9]\d*( +[-+.\dE]+){3,}")  # Q marks a peak of the difference map
# Instructions whose numbers could pass for an atom's.
_NOT_ATOMS = "ZERR UNIT TWIN BASF FVAR WGHT OMIT HKLF CELL SIZE AFIX SUMP GRID MOVE FRAG L.S. CGLS PLAN ABIN DEFS DAMP"
_SPECIAL = 0.1  # Å; a site that an operation moves less than this lies on it


def recognises(lines: Lines) -> bool:
    return lines.has(rb"(?i)^CELL( +[\d.]+){7}") and lines.has(rb"(?i)^(SFAC|TITL|LATT)\b")


def frames(lines: Lines) -> list[Frame]:
    starts = lines.find_all(rb"(?i)^CELL ")
    stops = [*starts[1:], len(lines)]
    return [Frame(partial(_read, lines, start, stop)) for start, stop in zip(starts, stops, strict=False)]


def _read(lines: Lines, start: int, stop: int, type_map: TypeMap) -> AtomicStructure:
    text = re.sub(r"(?ms)^FRAG.*?^FEND|= *\n", " ", re.sub("(?m)^REM.*", "", text_of(lines, start, stop).upper()))
    text, *rest = re.split(r"(?m)^ *(?:END|HKLF)\b", text, maxsplit=1)
    if not rest:
        raise truncated("res file", "its END line")
    rows = bare_rows(text, "!")

    def entries(keyword: str) -> list[str]:
        return [row[4:].strip() for row in rows if row.startswith(f"{keyword} ")]

    lattice = cell_vectors(leading_numbers(entries("CELL")[0])[1:7])
    operations = _operations(int((entries("LATT") or ["1"])[0]), entries("SYMM"))
    species = [word.lstrip("$").capitalize() for word in " ".join(entries("SFAC")).split() if not leading_numbers(word)]
    variables = leading_numbers(" ".join(entries("FVAR")))
    atoms = [row.split() for row in rows if _ATOM.fullmatch(row) and row.split()[0][:4] not in _NOT_ATOMS.split()]
    values = np.array([[_value(float(word), variables) for word in [*words, "11"][2:6]] for words in atoms])
    scaled = values[:, :3]
    numbers, warnings = listed_elements([species[int(words[1]) - 1] for words in atoms], type_map, scaled @ lattice)
    # The occupancy of a site on a symmetry element is stated divided by the number of operations that keep it.
    moves = np.einsum("oij,sj->soi", operations[:, :, :3], scaled) + operations[:, :, 3] - scaled[:, None]
    keeping = (np.linalg.norm((moves - np.round(moves)) @ lattice, axis=2) < _SPECIAL).sum(axis=1)
    sites = Sites(numbers, scaled, (values[:, 3] * keeping).clip(0, 1), warnings)
    amounts = zip(map(symbol_number, species), leading_numbers(" ".join(entries("UNIT"))), strict=False)
    unit = " ".join(f"{SYMBOLS[number]}{amount:g}" for number, amount in amounts if number)
    return build_crystal(sites, lattice, {"listed": operations}, Stated(unit))


def _operations(latt: int, symm: list[str]) -> Operations:
    """A positive LATT adds the inversion."""
    operations = np.concatenate([IDENTITY, *([parse_operation(text)] for text in symm)])
    operations = np.concatenate([operations, -operations]) if latt > 0 else operations
    return centred(operations, np.array([[0, 0, 0], *_CENTRINGS[abs(latt)]]) / 6)


def _value(coded: float, variables: list[float]) -> float:
    """10 + p is p, held fixed. 10 m + p is p times the m-th free variable, and its negative p times 1 less that."""
    tens = round(abs(coded) / 10)
    rest = coded - np.copysign(10 * tens, coded)
    if tens < 2:
        return float(rest)
    return float(rest * (variables[tens - 1] if coded > 0 else variables[tens - 1] - 1))
