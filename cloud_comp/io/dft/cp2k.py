"""CP2K's input and restart files. ASE's reader knows no units, scaled coordinates or ABC, and hangs on a cut file."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import symbol_number
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import cell_vectors
from cloud_comp.io.frame import Frame, checked_lattice
from cloud_comp.io.library import bare_rows, from_labels, refuse_include, text_of, truncated
from cloud_comp.io.quantities import angstroms_per, value_of, vector
from cloud_comp.io.species import LEFT_OUT, TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import quoted

_TITLE = "CP2K input"
_DEGREES = {"[deg]": 1.0, "[rad]": 180 / np.pi}
# SYMMETRY -> the axes that it makes equally long, and the angles that it sets; None leaves an angle as it is given.
_SYMMETRIES: dict[str, tuple[list[int], tuple[float | None, ...]]] = {
    "MONOCLINIC": ([], (90, None, 90)),
    "MONOCLINIC_GAMMA_AB": ([0, 1], (90, 90, None)),
    "ORTHORHOMBIC": ([], (90, 90, 90)),
    "TETRAGONAL": ([0, 1], (90, 90, 90)),
    "TETRAGONAL_AB": ([0, 1], (90, 90, 90)),
    "TETRAGONAL_AC": ([0, 2], (90, 90, 90)),
    "TETRAGONAL_BC": ([1, 2], (90, 90, 90)),
    "RHOMBOHEDRAL": ([0, 1, 2], (None, None, None)),
    "HEXAGONAL": ([0, 1], (90, 90, 60)),
    "HEXAGONAL_GAMMA_60": ([0, 1], (90, 90, 60)),
    "HEXAGONAL_GAMMA_120": ([0, 1], (90, 90, 120)),
    "CUBIC": ([0, 1, 2], (90, 90, 90)),
}
_VARIABLE = re.compile(r"\$\{(\w+)(?:-([^}]*))?\}|\$(\w+)")
_LONGEST_VALUE = 200  # characters of a variable, so that variables made of variables cannot grow without end

_Rows = list[list[str]]


def recognises(lines: Lines) -> bool:
    return lines.has(rb"(?i)^ *&(force_eval|subsys|global|coord)\b")


def frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read, lines))]


def _read(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    text = "\n".join(bare_rows(text_of(lines), "#!")).replace("\\\n", " ")  # a backslash continues a line
    sections = _subsystem(_substituted(text.splitlines()))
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
    positions = np.array([vector(row[1:]) for row in atoms])
    if _is_on(options, "SCALED"):
        if lattice is None:
            raise InputError("The CP2K input has SCALED coordinates, but no &CELL section.")
        positions = positions @ lattice
    else:
        positions = positions * angstroms_per(options.get("UNIT", ["angstrom"])[0])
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
    """The rows of each section within the first &SUBSYS, by its path from there, such as CELL or KIND O1.

    A file that is meant to be included may hold these sections with no &SUBSYS around them.
    """
    headings = [row[0].upper() for row in rows]
    if "&SUBSYS" in headings:
        rows = rows[headings.index("&SUBSYS") + 1 :]
    elif "&COORD" in headings:
        rows = [*rows, ["&END"]]
    elif include := _keywords(rows).get("@INCLUDE"):
        raise refuse_include(_TITLE, include[0].strip("'\""))
    else:
        raise InputError("The CP2K input has no &SUBSYS section, so it holds no atoms.")
    sections: dict[str, _Rows] = defaultdict(list)
    path: list[str] = []
    for row in rows:
        if row[0].upper().startswith("&END"):
            if not path:
                return sections
            path.pop()
        elif row[0].startswith("&"):
            path.append(" ".join(row if row[0].upper() == "&KIND" else row[:1])[1:].upper().replace('"', ""))
        else:
            sections["/".join(path)].append(row)
    raise truncated(_TITLE, "the &END of each section that holds its structure")


def _keywords(rows: _Rows) -> dict[str, list[str]]:
    return {row[0].upper(): row[1:] for row in rows}


def _is_on(keywords: dict[str, list[str]], name: str) -> bool:
    return name in keywords and "".join(keywords[name]).upper().strip(".") in ("", "T", "TRUE", "YES", "ON", "1")


def _lattice(cell: dict[str, list[str]]) -> Floats:
    if {"A", "B", "C"} <= cell.keys():
        lattice = np.array([_values(cell[axis], angstroms_per) for axis in "ABC"])
    elif "ABC" in cell:
        angles = cell.get("ALPHA_BETA_GAMMA", cell.get("ANGLES", ["90"] * 3))
        lattice = cell_vectors([*_values(cell["ABC"], angstroms_per), *_values(angles, _degrees_per)])
    else:
        raise InputError("The CP2K input's &CELL section has neither ABC nor all of A, B and C.")
    symmetry = "".join(cell.get("SYMMETRY", ["NONE"])).upper()
    return lattice if symmetry in ("NONE", "TRICLINIC") else _with_symmetry(lattice, symmetry)


def _with_symmetry(lattice: Floats, symmetry: str) -> Floats:
    """Return the cell as CP2K makes it fit a SYMMETRY: what must be equal is averaged, and fixed angles are set."""
    from ase.geometry import cell_to_cellpar

    if symmetry not in _SYMMETRIES:
        raise InputError(f"The CP2K input has the unknown cell SYMMETRY {quoted(symmetry)}.")
    equal, fixed = _SYMMETRIES[symmetry]
    lengths, angles = np.split(cell_to_cellpar(checked_lattice(lattice)), 2)
    if fixed == (90, 90, 90):  # b and c become the heights of the cell
        lengths[1:] = 1 / np.linalg.norm(np.linalg.inv(lattice), axis=0)[1:]
    if equal:
        lengths[equal] = lengths[equal].mean()
    if symmetry == "RHOMBOHEDRAL":
        angles[:] = angles.mean()
    return cell_vectors([*lengths, *(value or given for value, given in zip(fixed, angles, strict=True))])


def _values(words: list[str], size_of: Callable[[str], float]) -> list[float]:
    """Return three numbers in Å or degrees. A unit in brackets holds for those after it, up to the next unit."""
    values, unit = [], 1.0
    for word in words:
        if word.startswith("["):
            unit = size_of(word)
        else:
            values.append(value_of(word) * unit)
    if len(values) != 3:
        raise InputError(f"The CP2K input's cell has {quoted(' '.join(words))} where three numbers should be.")
    return values


def _degrees_per(unit: str) -> float:
    if unit.lower() not in _DEGREES:
        raise InputError(f"The CP2K input gives angles in the unknown unit {quoted(unit)}.")
    return _DEGREES[unit.lower()]
