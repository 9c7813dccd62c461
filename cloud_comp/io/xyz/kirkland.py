"""The XYZ of Kirkland's and Prismatic's microscope simulations: a title, a box, atoms by number, and -1."""

import re
from functools import partial

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.crystal.solid_solution import whole_atoms
from cloud_comp.io.frame import Frame, make_structure
from cloud_comp.io.library import as_file, text_of, truncated
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines
from cloud_comp.io.text.table import leading_numbers

_FACE = 2.0  # Å to either side of a face of the box: some plane of any crystal lies that near


def recognises(lines: Lines) -> bool:
    box, atom = (leading_numbers(lines[at].replace(",", " ")) for at in (1, 2))
    is_shaped = len(box) == 3 and min(box) > 0 and len(atom) in (5, 6) and atom[0].is_integer() and 0 <= atom[4] <= 1
    return is_shaped and (not lines[0].isdigit() or lines.has(rb"^ *-1 *$"))


def frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read, lines))]


def _read(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    from ase.io.prismatic import read_prismatic

    if (stop := lines.find(rb"^ *-1\b", 2)) == len(lines):
        raise truncated("Kirkland XYZ file", "its closing line, -1")
    check_atom_count(stop - 2)
    box, *rows = (words for row in text_of(lines, 1, stop).splitlines() if (words := re.findall(r"[^\s,]+", row)))
    sites = [" ".join([*words[:5], "0"]) for words in rows]
    # ASE needs all six columns, and two atoms at least.
    atoms = read_prismatic(as_file(["", " ".join(box[:3]), *sites, sites[0], "-1"]))[:-1]
    # The beam runs along z, which repeats only for a unit cell: then its faces are as crowded as the rest.
    depth = atoms.cell[2, 2]
    at_faces = np.abs((atoms.positions[:, 2] + depth / 2) % depth - depth / 2) < _FACE
    repeats = bool(at_faces.mean() >= min(2 * _FACE / depth, 1) / 2)
    warnings = ["The atoms do not fill the box's faces along z, so that axis is taken as open."] * (not repeats)
    structure = make_structure(atoms.numbers, atoms.positions, np.array(atoms.cell), (True, True, repeats), warnings)
    if not np.isfinite(occupancies := atoms.arrays["occupancies"]).all():
        raise ValueError("an occupancy is no number")
    return whole_atoms(structure, occupancies.clip(0, 1))
