"""FHI-aims: geometry.in, and the output of a run."""

import io
from functools import partial

import numpy as np

from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.frame import Frame
from cloud_comp.io.library import bare_rows, from_atoms, text_of, unfinished
from cloud_comp.io.species import TypeMap
from cloud_comp.io.text.lines import Lines


def recognises_geometry(lines: Lines) -> bool:
    return lines.has(rb"^ *(lattice_vector|atom_frac|atom)( +[-+.\d]\S*){3}") and not recognises_output(lines)


def recognises_output(lines: Lines) -> bool:
    return lines.has(rb"^ *(Invoking FHI-aims|\| Number of atoms +:)")


def geometry_frames(lines: Lines) -> list[Frame]:
    return [Frame(partial(_read_geometry, lines))]


def _read_geometry(lines: Lines, type_map: TypeMap) -> AtomicStructure:
    from ase.io.aims import parse_geometry_lines

    rows = [row.split() for row in bare_rows(text_of(lines))]
    sites = [row for row in rows if row[0] in ("atom", "atom_frac")]
    vectors = [row for row in rows if row[0] == "lattice_vector"]
    if len(vectors) not in (0, 3) or (not vectors and any(row[0] == "atom_frac" for row in sites)):
        raise ValueError("a cell has three vectors")
    if not lines.ends_cleanly and any(keyword.startswith(" ".join(rows[-1])) for keyword in ("atom_frac", "lattice")):
        raise ValueError("the last keyword is cut")
    # ASE would evaluate the expressions of constraints, and takes only one kind of coordinate, so it sees no more.
    atoms = parse_geometry_lines([" ".join(row) for row in vectors] + [f"atom {' '.join(row[1:4])} X" for row in sites])
    is_scaled = np.array([row[0] == "atom_frac" for row in sites], dtype=bool)
    atoms.positions[is_scaled] = atoms.positions[is_scaled] @ atoms.cell
    return from_atoms(atoms, type_map, [row[4] for row in sites])


def output_frames(lines: Lines) -> list[Frame]:
    from ase.io.aims import read_aims_output

    is_finished = lines.has(rb"Have a nice day")
    steps = read_aims_output(io.StringIO(text_of(lines)), slice(None), non_convergence_ok=True)
    steps = steps if is_finished else steps[:-1]
    return [Frame(partial(from_atoms, atoms)) for atoms in steps] + unfinished("FHI-aims output", is_finished)
