"""A report's atoms and their labels as objects of ASE, pymatgen and pandas. Each library is imported on first use."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import OPEN_AXIS_PADDING, enclose
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.measurements.columns import measured_columns
from cloud_comp.report.exports import Report, label_array, structure_of
from cloud_comp.result import Analysis, Measured
from cloud_comp.selection.atoms import atom_columns

if TYPE_CHECKING:
    from ase import Atoms
    from pandas import DataFrame
    from pymatgen.core import Molecule, Structure


def ase_atoms(report: Report, atoms: Ints) -> "Atoms":
    """Return these atoms in the input's cell. Their labels are in `arrays`, just as extended XYZ holds them."""
    from ase import Atoms

    structure = structure_of(report, atoms)
    made = Atoms(structure.numbers, structure.positions, cell=structure.lattice, pbc=structure.pbc)
    for name, array in _label_arrays(report, atoms).items():
        made.new_array(name, array)
    return made


def lammps_data(report: Report, atoms: Ints) -> str:
    """Write these atoms as a LAMMPS data file of the atomic style, in a box with vacuum along each open axis.

    The types are all of the input's elements in alphabetical order, so that they are the same for any selection.
    """
    made, text = ase_atoms(report, atoms), io.StringIO()
    if len(open_axes := np.flatnonzero(~made.pbc)):
        made.cell[open_axes] = 0
        made.center(vacuum=OPEN_AXIS_PADDING / 2, axis=open_axes.tolist())
    made.set_cell(made.cell.array * [[1], [1], [made.cell.handedness]])  # LAMMPS has no left-handed box
    made.wrap()
    made.write(text, format="lammps-data", specorder=sorted(set(report["labels"]["element"])), masses=True)
    return text.getvalue()


def pymatgen_sites(report: Report, atoms: Ints) -> "Structure | Molecule":
    """Return these atoms as a `Structure`, or as a `Molecule` if no axis is periodic. Labels are site properties."""
    from pymatgen.core import Lattice, Molecule, Structure

    structure = structure_of(report, atoms)
    elements = structure.numbers.tolist()
    labels = {name: array.tolist() for name, array in _label_arrays(report, atoms).items()}
    if not any(structure.pbc):
        return Molecule(elements, structure.positions, site_properties=labels)
    lattice = Lattice(_three_vectors(structure_of(report)), pbc=structure.pbc)
    return Structure(lattice, elements, structure.positions, coords_are_cartesian=True, site_properties=labels)


def data_frame(analysis: Analysis, atoms: Ints, measured: Measured) -> "DataFrame":
    """Return one row for each of these atoms, under its index in the input, with its position, formula and labels."""
    from pandas import DataFrame

    columns = {**atom_columns(analysis), **(measured_columns(analysis, measured) if measured else {})}
    return DataFrame(columns).astype({"grain": "Int64"}).set_index("index").take(atoms)


def _label_arrays(report: Report, atoms: Ints) -> dict[str, NDArray[Any]]:
    """Return these atoms' labels, with none of them None: ASE could not write that, and pymatgen would warn of it."""
    return {name: label_array(name, values)[atoms] for name, values in report["labels"].items() if name != "element"}


def _three_vectors(structure: AtomicStructure) -> Floats:
    """Return the lattice. If open axes leave it without a volume, they get vectors that span the atoms and vacuum."""
    lattice, is_open = np.array(structure.lattice), ~np.array(structure.pbc)
    if np.linalg.matrix_rank(lattice) < 3:
        lattice[is_open] = enclose(structure).matrix[is_open]
        lattice[np.flatnonzero(is_open)[-1]] *= np.sign(np.linalg.det(lattice))  # right-handed
    return lattice
