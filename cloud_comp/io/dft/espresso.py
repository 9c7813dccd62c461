"""The input and output of Quantum ESPRESSO's pw.x."""

import re
from bisect import bisect
from functools import partial
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.crystal.sites import cell_vectors
from cloud_comp.io.frame import BOHR, Frame
from cloud_comp.io.library import as_file, bare_rows, from_atoms, from_labels, text_of, unfinished
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers

_CARD = re.compile(r"(?im)^ *(atomic_positions|atomic_species|cell_parameters)")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")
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
    return [Frame(partial(_read_input, lines))]


def _read_input(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    from ase.io.espresso import get_atomic_positions, get_cell_parameters, read_fortran_namelist

    text = _FORTRAN_EXPONENT.sub("e", _CARD.sub(lambda card: card[1].upper(), text_of(lines)))
    namelists, cards = read_fortran_namelist(as_file(bare_rows(text, "#!")))
    system = {key.lower().replace(" ", ""): value for key, value in namelists["system"].items()}
    if system.get("space_group"):
        raise InputError("A Quantum ESPRESSO input that gives a space_group is not read: give its output instead.")
    check_atom_count(system["nat"])
    alat: Any = system.get("celldm(1)", system.get("celldm", 0)) * BOHR or system.get("a") or None
    if system["ibrav"]:
        lattice = _bravais_vectors(system) * alat
    else:
        in_units = any(re.match("(?i)CELL_PARAMETERS.*(bohr|angstrom)", card) for card in cards)
        lattice, _ = get_cell_parameters(cards, None if in_units else alat)
    alat = alat or np.linalg.norm(lattice[0])
    labels, positions, _ = zip(*get_atomic_positions(cards, system["nat"], lattice, alat), strict=True)
    species = next((at for at, card in enumerate(cards) if card.startswith("ATOMIC_SPECIES")), len(cards))
    rows = [card.split() for card in cards[species + 1 :][: system.get("ntyp", 0)]]
    masses = {row[0]: mass[0] for row in rows if (mass := leading_numbers(" ".join(row[1:])))}
    weights = np.array([masses.get(label, np.nan) for label in labels])
    return from_labels(labels, positions, np.array(lattice, dtype=float), type_map, masses=weights)


def _bravais_vectors(system: dict[str, Any]) -> Floats:
    """In units of the lattice parameter, and oriented as the program's manual has them."""
    ibrav = system["ibrav"]
    if ibrav not in (*_CENTRED, *_SIMPLE):
        raise InputError(f"The Quantum ESPRESSO input has the unknown ibrav {ibrav!r:.20}.")
    if "a" in system:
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
    header = parse_pwo_start(text_of(lines, run, sites + 1 + count).splitlines())
    if step == sites:
        return from_atoms(header["atoms"], type_map)
    lattice, alat = get_cell_parameters(text_of(lines, step - 6, step).splitlines(), None)
    lattice = header["cell"] if lattice is None else lattice
    card = text_of(lines, step, step + 1 + count).splitlines()
    labels, positions, _ = zip(*get_atomic_positions(card, count, lattice, alat or header["alat"]), strict=True)
    return from_labels(labels, positions, lattice, type_map)
