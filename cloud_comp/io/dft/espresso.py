"""The input and output of Quantum ESPRESSO's pw.x."""

import re
from bisect import bisect
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import symbol_number
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import cell_vectors
from cloud_comp.io.frame import BOHR, Frame
from cloud_comp.io.library import bare_rows, from_atoms, from_labels, text_of, truncated, unfinished
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.quantities import vector
from cloud_comp.io.species import TypeMap, elements_weighing, label_element
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers

_CARD = re.compile(r"(?i)atomic_|cell_parameters|k_points|additional_k|constraints|occupations|hubbard|solvents")
_STRING = re.compile(r"""'[^'\n]*'|"[^"\n]*\"""")
_SYSTEM = re.compile(rf"(?is)&system\b((?:{_STRING.pattern}|[^/&$])*+)(/|[&$]end|&)?")
_HUGE_ARRAY = re.compile(r"[(,:] *\d{6,} *[,:)][\d ,:)]*=|\d{6}\*")  # by an index, or by a count of repeats
# A species in the output: its label, valence and mass, and the element of its pseudopotential.
_PRINTED_SPECIES = re.compile(r"(?m)^ *(\S+) +[\d.]+ +([\d.]+) +([A-Za-z]+) *\( *1\.00\)")
# ibrav -> twice the vectors of its centred cell, in those of the conventional one. ASE reads only ibrav = 0.
_CENTRED = {
    2: [[-1, 0, 1], [0, 1, 1], [-1, 1, 0]],
    3: [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]],
    -3: [[-1, 1, 1], [1, -1, 1], [1, 1, -1]],
    7: [[1, -1, 1], [1, 1, 1], [-1, -1, 1]],
    9: [[1, 1, 0], [-1, 1, 0], [0, 0, 2]],
    -9: [[1, -1, 0], [1, 1, 0], [0, 0, 2]],
    91: [[2, 0, 0], [0, 1, -1], [0, 1, 1]],
    10: [[1, 0, 1], [1, 1, 0], [0, 1, 1]],
    11: [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]],
    13: [[1, 0, -1], [0, 2, 0], [1, 0, 1]],
    -13: [[1, 1, 0], [-1, 1, 0], [0, 0, 2]],
}
_SIMPLE = (1, 4, 5, -5, 6, 8, 12, -12, 14)


def recognises_input(lines: Lines) -> bool:
    return lines.has(rb"(?i)^ *&(system|control)\b") and not recognises_output(lines)


def recognises_output(lines: Lines) -> bool:
    return lines.has(rb"^ *Program PWSCF ")


def input_frames(lines: Lines) -> list[Frame]:
    if lines.has(rb"(?i)^ *(BEGIN_(PATH_INPUT|POSITIONS)|(FIRST|LAST)_IMAGE)"):
        raise InputError("The file is an input of neb.x, whose images are not read: give the run's .axsf file instead.")
    return [Frame(partial(_read_input, lines))]


def _read_input(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    from ase.io.espresso import get_cell_parameters

    rows = bare_rows(text_of(lines), "#!")
    system = _system_namelist("\n".join(rows))
    if system.get("space_group"):
        raise InputError("A Quantum ESPRESSO input that gives a space_group is not read: give its output instead.")
    if missing := [key for key in ("ibrav", "nat") if not isinstance(system.get(key), int)]:
        raise InputError(f"The Quantum ESPRESSO input's &SYSTEM namelist gives no whole number for {missing[0]}.")
    check_atom_count(system["nat"])
    alat: Any = system.get("celldm(1)", 0) * BOHR or system.get("a") or None
    if system["ibrav"]:
        if not alat:
            raise InputError("The Quantum ESPRESSO input has an ibrav, but neither celldm(1) nor A.")
        lattice = _bravais_vectors(system) * alat
    else:
        unit, vectors = _card(rows, "CELL_PARAMETERS", 3)
        card = [f"CELL_PARAMETERS {unit}", *(" ".join(map(str, vector(row))) for row in vectors)]
        lattice, _ = get_cell_parameters(card, None if re.search("bohr|angstrom", unit) else alat)
    unit, sites = _card(rows, "ATOMIC_POSITIONS", system["nat"])
    length = BOHR if "bohr" in unit else 1.0 if "angstrom" in unit else alat or np.linalg.norm(lattice[0])
    coordinates = np.array([vector(row[1:]) for row in sites])
    positions = coordinates @ lattice if "crystal" in unit else coordinates * length
    has_species = any(row.upper().startswith("ATOMIC_SPECIES") for row in rows)
    species = _card(rows, "ATOMIC_SPECIES", system.get("ntyp", 0))[1] if has_species else []
    masses = {row[0]: mass[0] for row in species if (mass := leading_numbers(" ".join(row[1:])))}
    elements = {row[0]: number for row in species if (number := _element(row[0], row[-1], masses.get(row[0], 0)))}
    labels = [row[0] for row in sites]
    weights = np.array([masses.get(label, np.nan) for label in labels])
    return from_labels(labels, positions, np.array(lattice, dtype=float), {**elements, **type_map}, masses=weights)


def _system_namelist(text: str) -> dict[str, Any]:
    """Return the values of &SYSTEM by key in lower case, with `celldm(1)` and so on each under its own."""
    import f90nml

    if not (found := _SYSTEM.search(text)):
        raise InputError("The Quantum ESPRESSO input has no &SYSTEM namelist, so it holds no structure.")
    if not found[2] and "ATOMIC_POSITIONS" in found[1].upper():
        raise InputError("The Quantum ESPRESSO input's &SYSTEM namelist is not closed with a slash.")
    if not found[2]:
        raise truncated("Quantum ESPRESSO input", "the end of its &SYSTEM namelist")
    entries = _STRING.sub("'text'", found[1])  # no string is needed, and f90nml prints its tables at an odd one
    if re.search("['\"]", _STRING.sub("", found[1])):
        raise InputError("The Quantum ESPRESSO input's &SYSTEM namelist has a quote that is not closed.")
    if _HUGE_ARRAY.search(entries):
        raise InputError("The Quantum ESPRESSO input's &SYSTEM namelist has an array that is too long to read.")
    parser = f90nml.Parser()
    parser.global_start_index, parser.sparse_arrays = 1, True
    system = dict(parser.reads(f"&system {entries}\n/")["system"])
    celldm = system.pop("celldm", [])
    system |= {f"celldm({at})": value for at, value in enumerate(celldm if isinstance(celldm, list) else [celldm], 1)}
    return {key: value for key, value in system.items() if value is not None}


def _card(rows: list[str], name: str, count: int) -> tuple[str, list[list[str]]]:
    """Return a card's option in lower case, and the words of its first `count` lines."""
    start = next((at for at, row in enumerate(rows) if row.upper().startswith(name)), None)
    if start is None:
        raise InputError(f"The Quantum ESPRESSO input has no {name} card.")
    body = list(takewhile(lambda row: not _CARD.match(row), rows[start + 1 : start + 1 + count]))
    if len(body) < count and start + 1 + len(body) == len(rows):
        raise truncated("Quantum ESPRESSO input", f"the {count:,} lines of its {name} card")
    if len(body) < count and name != "ATOMIC_SPECIES":
        raise InputError(
            f"The Quantum ESPRESSO input's {name} card has {len(body):,} lines, where {count:,} should be."
        )
    return rows[start][len(name) :].lower(), [row.replace(",", " ").split() for row in body]


def _element(label: str, pseudopotential: str, mass: float) -> int:
    """Return the element of a label such as Feu, by its pseudopotential's name and its mass; 0 leaves it to the label.

    A label is a symbol and any further letter or digit, so `Co` may be a carbon. Two of the three must agree.
    """
    named = symbol_number(re.split(r"[^A-Za-z]", pseudopotential.strip("'\""))[0])
    weighed = elements_weighing(mass) if mass > 1 else set()
    spelt = {symbol_number(label[:2]), symbol_number(label[:1])} - {0}
    plain, is_guess = label_element(label)
    if plain and not is_guess and (plain == named or plain in weighed or named not in weighed):
        return 0
    agreed = ({named} & (spelt | weighed)) or spelt & weighed
    return agreed.pop() if len(agreed) == 1 else 0


def _bravais_vectors(system: dict[str, Any]) -> Floats:
    """In units of the lattice parameter, and oriented as the program's manual has them."""
    ibrav = system["ibrav"]
    if ibrav not in (*_CENTRED, *_SIMPLE):
        raise InputError(f"The Quantum ESPRESSO input has the unknown ibrav {ibrav!r:.20}.")
    if system.get("a"):
        b, c = system.get("b", 0) / system["a"], system.get("c", 0) / system["a"]
        bc, ac, ab = (system.get(f"cos{axes}", 0) for axes in ("bc", "ac", "ab"))
    else:
        b, c, bc, ac, ab = (system.get(f"celldm({index})", 0) for index in range(2, 7))
        ab = ab if ibrav == 14 else bc
    if abs(ibrav) == 5:
        x, y, z = np.sqrt([(1 - ab) / 2, (1 - ab) / 6, (1 + 2 * ab) / 3])
        if ibrav == 5:
            return np.array([[x, -y, z], [0, 2 * y, z], [-x, -y, z]])
        return (z + np.sqrt(2) * y * (1 - 3 * np.eye(3))) / np.sqrt(3)
    lengths = [1, b if abs(ibrav) > 7 else 1, c if abs(ibrav) > 3 else 1]
    cosines = {4: (0, 0, -0.5), 12: (0, 0, ab), 13: (0, 0, ab), -12: (0, ac, 0), -13: (0, ac, 0), 14: (bc, ac, ab)}
    conventional = cell_vectors([*lengths, *np.degrees(np.arccos(cosines.get(ibrav, (0, 0, 0))))])
    return np.array(_CENTRED[ibrav]) / 2 @ conventional if ibrav in _CENTRED else conventional


def output_frames(lines: Lines) -> list[Frame]:
    """The structure at the start of each run, and after each of its steps."""
    runs, found = lines.find_all(rb"^ *bravais-lattice index"), []
    is_finished = lines.has(rb"JOB DONE", runs[-1] if runs else 0)
    starts = lines.find_all(rb"positions \(alat units\)")
    for step in sorted([*starts, *lines.find_all(rb"^ATOMIC_POSITIONS")]):
        # A step that has no energy yet may be only half written.
        if (run := bisect(runs, step)) and (is_finished or lines.has(rb"^!", step)):
            sites = starts[bisect(starts, runs[run - 1])]
            found.append(Frame(partial(_read_step, lines, runs[run - 1], sites, step)))
    return found + unfinished("Quantum ESPRESSO output", is_finished)


def _read_step(lines: Lines, run: int, sites: int, step: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.espresso import get_atomic_positions, get_cell_parameters, parse_pwo_start

    count = int(lines[lines.find(rb"number of atoms/cell", run)].split()[-1])
    start = text_of(lines, run, sites + 1 + count)
    header = parse_pwo_start(start.splitlines())
    species = _PRINTED_SPECIES.findall(start)
    elements = {label: number for label, mass, name in species if (number := _element(label, name, float(mass)))}
    type_map = {**elements, **type_map}
    if step == sites:
        return from_atoms(header["atoms"], type_map, [row.split()[1] for row in start.splitlines()[-count:]])
    lattice, alat = get_cell_parameters(text_of(lines, step - 6, step).splitlines(), None)
    lattice = header["cell"] if lattice is None else lattice
    card = text_of(lines, step, step + 1 + count).splitlines()
    labels, positions, _ = zip(*get_atomic_positions(card, count, lattice, alat or header["alat"]), strict=True)
    return from_labels(labels, positions, lattice, type_map)
