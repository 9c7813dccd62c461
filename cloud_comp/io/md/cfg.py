"""AtomEye's CFG files, standard and extended."""

import io
import re
from functools import partial

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import CARBON, NUMBERS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.frame import PERIODIC, Frame, make_structure
from cloud_comp.io.library import bare_rows, from_labels, text_of
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import TypeMap, mass_elements, name_types
from cloud_comp.io.text.lines import Lines

_START = rb"^ *Number of particles *="
_SCALE = re.compile(r"(?m)^A *= *(\S+)")
_STRAIN = re.compile(r"(?m)^eta\( *([123]) *, *([123]) *\) *= *(\S+).*")


def recognises(lines: Lines) -> bool:
    return lines[lines.next_filled(0)].startswith("Number of particles")


def frames(lines: Lines) -> list[Frame]:
    starts = lines.find_all(_START)
    stops = [*starts[1:], len(lines)]
    return [Frame(partial(_read, lines, start, stop)) for start, stop in zip(starts, stops, strict=False)]


def _read(lines: Lines, start: int, stop: int, type_map: TypeMap) -> AtomicStructure:
    from ase.io.cfg import read_cfg

    check_atom_count(int(lines[start].partition("=")[2].split()[0]))
    text = "\n".join(map(_plain, bare_rows(text_of(lines, start, stop))))
    atoms = read_cfg(io.StringIO(_STRAIN.sub("", text)))
    stretch = _stretch(text)
    positions, lattice, masses = atoms.positions @ stretch, np.array(atoms.cell) @ stretch, atoms.get_masses()
    distinct, first, which = np.unique(masses, return_index=True, return_inverse=True)
    kinds = np.argsort(np.argsort(first)) + 1  # count from 1, in the order of the file
    weighed = mass_elements(dict(zip(kinds.tolist(), distinct.tolist(), strict=True)), {})
    # LAMMPS writes C for every atom whose element was not set with dump_modify.
    is_default = (atoms.numbers == CARBON).all() and set(weighed.values()) != {CARBON}
    if atoms.numbers.all() and not is_default:
        return from_labels(atoms.get_chemical_symbols(), positions, lattice, type_map, masses=masses)
    numbers, warnings = name_types(kinds[which], type_map, weighed, "the masses")
    return make_structure(numbers, positions, lattice, PERIODIC, warnings)


def _stretch(text: str) -> Floats:
    """Return A sqrt(1 + 2 eta), (3, 3), from the length scale and the Lagrangian strain. ASE applies neither."""
    strain = np.zeros((3, 3))
    for row, column, value in _STRAIN.findall(text):
        strain[int(row) - 1, int(column) - 1] = strain[int(column) - 1, int(row) - 1] = float(value)
    squares, axes = np.linalg.eigh(np.eye(3) + 2 * strain)
    if not squares.min() > 0:
        raise InputError("The CFG file's strain, eta, leaves its cell no volume.")
    scale = float(stated[1]) if (stated := _SCALE.search(text)) else 1.0
    return scale * (axes * np.sqrt(squares)) @ axes.T


def _plain(row: str) -> str:
    """Without what ASE stumbles over: names that are no symbols, and those of further columns."""
    words = row.split()
    if row.startswith("auxiliary"):
        return f"{row.partition('=')[0]}= column{re.sub(r'[^0-9]', '', words[0])}"
    if len(words) == 1 and row[0].isalpha():
        return row.capitalize() if row.capitalize() in NUMBERS else "X"
    return row
