"""CP2K's input and restart files. ASE's reader knows no units, scaled coordinates or ABC, and hangs on a cut file."""

import re
from collections import defaultdict
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import symbol_number
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import cell_vectors
from cloud_comp.io.frame import BOHR, Frame
from cloud_comp.io.library import bare_rows, from_labels, refuse_include, text_of, truncated
from cloud_comp.io.species import LEFT_OUT, TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers, quoted

_TITLE = "CP2K input"
_UNITS = {"angstrom": 1.0, "bohr": BOHR, "nm": 10.0, "pm": 0.01, "m": 1e10, "deg": 1.0, "rad": 180 / np.pi}
_VARIABLE = re.compile(r"\$\{(\w+)(?:-([^}]*))?\}|\$(\w+)")
_LONGEST_VALUE = 200  # characters of a variable, so that variables made of variables cannot grow without end

_Rows = list[list[str]]


def recognises(lines: Lines) -> bool:
    return lines.has(rb"(?i)^ *&(force_eval|subsys|global)\b")


def frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read, lines))]


def _read(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    sections = _subsystem(_substituted(bare_rows(text_of(lines), "#!")))
    cell, topology = _keywords(sections["CELL"]), _keywords(sections["TOPOLOGY"])
    atoms = [row for row in sections["COORD"] if row[0].upper() not in ("UNIT", "SCALED")]
    includes = [row[-1] for name in ("CELL", "COORD") for row in sections[name] if row[0].upper() == "@INCLUDE"]
    includes += cell.get("CELL_FILE_NAME", []) * ("A" not in cell and "ABC" not in cell)
    if not atoms or not cell:
        includes += topology.get("COORD_FILE_NAME", []) + _keywords(sections[""]).get("@INCLUDE", [])
    if includes:
        raise refuse_include(_TITLE, includes[0].strip("'\""))
    if not atoms:
        raise InputError("The CP2K input has no atoms in a &COORD section.")
    lattice, options = _lattice(cell) if cell else None, _keywords(sections["COORD"])
    positions = np.array([leading_numbers(" ".join(row[1:4])) for row in atoms])
    if _is_on(options, "SCALED"):
        positions = positions @ np.array(lattice, dtype=float)
    else:
        positions = positions * _unit(options.get("UNIT", ["angstrom"])[0])
    kinds = {name.split()[-1]: _keywords(rows) for name, rows in sections.items() if name.startswith("KIND ")}
    elements = {
        label: LEFT_OUT if _is_on(kind, "GHOST") else symbol_number(kind.get("ELEMENT", [""])[0].strip('"'))
        for label in {row[0] for row in atoms}
        if (kind := kinds.get(label.upper()))
    }
    type_map = {**{label: number for label, number in elements.items() if number}, **type_map}
    pbc = [axis in cell.get("PERIODIC", ["XYZ"])[0].upper() for axis in "XYZ"]
    is_repeated = set(topology.get("MULTIPLE_UNIT_CELL", [])) - {"1"}
    remarks = ["MULTIPLE_UNIT_CELL was not applied: one cell is described."] * bool(is_repeated)
    return from_labels([row[0] for row in atoms], positions, lattice, type_map, pbc, remarks=remarks)


def _substituted(rows: list[str]) -> _Rows:
    """The words of the lines that count, once @SET and @IF are followed."""
    variables: dict[str, str] = {}
    kept, is_skipped = [], False
    for row in rows:
        words = _VARIABLE.sub(lambda use: variables.get((use[1] or use[3]).upper(), use[2] or ""), row).split()
        directive = words[0].upper() if words else "@"
        if directive in ("@IF", "@ENDIF"):
            left, sign, right = [*re.split("(==|/=)", "".join(words[1:]).strip("()").upper()), "", ""][:3]
            holds = (left == right) == (sign == "==") if sign else left not in ("", "0")
            is_skipped = directive == "@IF" and not holds
        elif directive == "@SET" and not is_skipped:
            variables[words[1].upper()] = " ".join(words[2:])[:_LONGEST_VALUE]
        elif words and not is_skipped:
            kept.append(words)
    return kept


def _subsystem(rows: _Rows) -> dict[str, _Rows]:
    """The rows of each section within the first &SUBSYS, by its path from there, such as CELL or KIND O1."""
    start = next((at for at, row in enumerate(rows) if row[0].upper() == "&SUBSYS"), None)
    if start is None and (include := _keywords(rows).get("@INCLUDE")):
        raise refuse_include(_TITLE, include[0].strip("'\""))
    sections: dict[str, _Rows] = defaultdict(list)
    path: list[str] = []
    for row in [] if start is None else rows[start + 1 :]:
        if row[0].upper().startswith("&END"):
            if not path:
                return sections
            path.pop()
        elif row[0].startswith("&"):
            path.append(" ".join(row if row[0].upper() == "&KIND" else row[:1])[1:].upper().replace('"', ""))
        else:
            sections["/".join(path)].append(row)
    raise truncated(_TITLE, "the end of a &SUBSYS section")


def _keywords(rows: _Rows) -> dict[str, list[str]]:
    return {row[0].upper(): row[1:] for row in rows}


def _is_on(keywords: dict[str, list[str]], name: str) -> bool:
    return name in keywords and "".join(keywords[name]).upper().strip(".") in ("", "T", "TRUE", "YES", "ON", "1")


def _lattice(cell: dict[str, list[str]]) -> Floats:
    if "A" in cell:
        return np.array([_values(cell[axis]) for axis in "ABC"])
    return cell_vectors([*_values(cell["ABC"]), *_values(cell.get("ALPHA_BETA_GAMMA", cell.get("ANGLES", ["90"] * 3)))])


def _values(words: list[str]) -> list[float]:
    """Three numbers in Å or degrees, which may follow a unit in brackets."""
    unit = _unit(words[0]) if words[0].startswith("[") else 1.0
    x, y, z = leading_numbers(" ".join(word for word in words if not word.startswith("[")))
    return [x * unit, y * unit, z * unit]


def _unit(name: str) -> float:
    if (bare := name.strip('[]"').lower()) not in _UNITS:
        raise InputError(f"The CP2K input has the unknown unit {quoted(name)}.")
    return _UNITS[bare]
