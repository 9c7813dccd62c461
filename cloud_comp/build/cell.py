"""A periodic cell with its atoms, and the few things that every part of the builder does to one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymatgen.core import Lattice, Structure
from pymatgen.util.coord import lattice_points_in_supercell

from cloud_comp.analysis.geometry.space_group import point_group, standard_cell, symmetry_dataset
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import read_structure

SYMMETRY_TOLERANCE = 0.05  # Å; above the scatter of a converged relaxation, below a real distortion
MAX_INPUT_ATOMS = 20_000  # the search for the primitive cell is quadratic
MAX_OUTPUT_ATOMS = 500_000  # a pymatgen Structure holds one Python object an atom


@dataclass(frozen=True)
class Cell:
    lattice: Floats  # (3, 3), one vector a row
    positions: Floats  # (n_atoms, 3) Cartesian
    numbers: Ints  # (n_atoms,)

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def fractional(self) -> Floats:
        return self.positions @ np.linalg.inv(self.lattice)

    @property
    def volume(self) -> float:
        return abs(float(np.linalg.det(self.lattice)))

    def transformed(self, matrix: Floats) -> "Cell":
        """Every row vector multiplied by `matrix`: a rotation or a strain."""
        return Cell(self.lattice @ matrix, self.positions @ matrix, self.numbers)

    def wrapped(self) -> "Cell":
        scaled = self.fractional
        # The margin puts an atom on a face at 0, never at 1 - 1e-16.
        return Cell(self.lattice, np.maximum(scaled - np.floor(scaled + 1e-9), 0.0) @ self.lattice, self.numbers)

    def supercell(self, matrix: Ints) -> "Cell":
        """The cell `matrix @ lattice`, with one image of each atom for each of the |det| coset shifts."""
        check_size(len(self) * abs(round(np.linalg.det(matrix))))
        lattice = matrix @ self.lattice
        shifts = lattice_points_in_supercell(matrix) @ lattice
        positions = (self.positions[:, None] + shifts).reshape(-1, 3)
        return Cell(lattice, positions, np.repeat(self.numbers, len(shifts))).wrapped()

    def primitive(self) -> "Cell":
        """The smallest repeating cell, with its shortest vectors, in the same Cartesian frame."""
        lattice, scaled, numbers = self._search(standard_cell, primitive=True)
        if len(numbers) == len(self):
            return Cell(reduce_basis(self.lattice), self.positions, self.numbers)
        return Cell(reduce_basis(lattice), scaled @ lattice, numbers)

    def standard(self) -> "Cell":
        """spglib's conventional cell, with any small strain or displacement left in."""
        lattice, scaled, numbers = self._search(standard_cell)
        return Cell(lattice, scaled @ lattice, numbers)

    def space_group(self) -> int:
        return int(self._search(symmetry_dataset).number)

    def rotations(self) -> Ints:
        """The point group (n, 3, 3). A lattice vector with coefficients `m` goes to `m @ rotation`."""
        return point_group(self._search(symmetry_dataset)).transpose(0, 2, 1)

    def to_structure(self, **site_properties: list[Any]) -> Structure:
        scaled = np.round(self.wrapped().fractional, 12) + 0.0
        lattice = Lattice(np.round(self.lattice, 12) + 0.0)
        return Structure(lattice, self.numbers.tolist(), scaled, site_properties=site_properties or None)

    def _search(self, function: Callable[..., Any], **options: Any) -> Any:
        found = function(self.lattice, self.fractional, self.numbers, SYMMETRY_TOLERANCE, **options)
        if found is None:
            raise InputError("The symmetry of the structure cannot be found; look for atoms that overlap.")
        return found


def check_size(n_atoms: int) -> None:
    if n_atoms > MAX_OUTPUT_ATOMS:
        raise InputError(f"The result would hold {n_atoms:,} atoms, and the limit is {MAX_OUTPUT_ATOMS:,}.")


def read_periodic(source: Any, type_map: Mapping[int, str] | None) -> AtomicStructure:
    """Read a source that repeats along two or three axes."""
    structure = read_structure(source, type_map=type_map)
    structure = structure.one_cell or structure  # a random supercell has no small repeat to match
    if structure.lattice is None or sum(structure.pbc) < 2:
        raise InputError("The structure must have a cell that is periodic along at least two axes.")
    if len(structure.numbers) > MAX_INPUT_ATOMS:
        count = len(structure.numbers)
        raise InputError(f"The structure has {count:,} atoms; give a cell of at most {MAX_INPUT_ATOMS:,}.")
    return structure
