"""B4 and B5: the two supercells, one above the other in a common box."""

from dataclasses import dataclass

import numpy as np
from pymatgen.core import Structure

from cloud_comp.build.candidates import Candidate, shared_vectors
from cloud_comp.build.cell import Cell, check_size
from cloud_comp.build.faces import facing_atoms
from cloud_comp.build.layers import Layer
from cloud_comp.build.matching import basis_of
from cloud_comp.build.options import Placement
from cloud_comp.build.plane import as_rows
from cloud_comp.core.arrays import Floats
from cloud_comp.core.box import Box, reduce_basis
from cloud_comp.core.elements import COVALENT_RADII, ELECTRONEGATIVITY, SYMBOLS
from cloud_comp.core.tree import PeriodicTree

CROWDED = 0.75  # of the sum of covalent radii: shorter than any real bond between two layers


@dataclass(frozen=True)
class Stack:
    cell: Cell
    n_bottom: int  # the bottom layer's atoms come first

    def to_structure(self) -> Structure:
        return self.cell.to_structure(layer=["bottom"] * self.n_bottom + ["top"] * (len(self.cell) - self.n_bottom))


def stack_layers(bottom: Layer, top: Layer, candidate: Candidate, strain_on: str, placement: Placement) -> Stack:
    """The first box vector lies along x and the third along z. The vacuum is shared between the two ends."""
    check_size(candidate.n_atoms)
    box = np.array(candidate.box_matrix)
    lower_matrix, upper_matrix = box @ candidate.bottom_matrix, box @ candidate.top_matrix
    vectors = shared_vectors(lower_matrix @ basis_of(bottom), upper_matrix @ basis_of(top), candidate.twist, strain_on)
    footprint = as_rows(vectors * abs(vectors[0]) / vectors[0])
    if candidate.orthogonal:
        footprint = np.diag(np.abs(vectors))
    lower_origin, upper_origin = _registry(bottom.cell, top.cell)
    lower = _fitted(bottom.cell, lower_origin, lower_matrix, footprint)
    upper = _fitted(top.cell, upper_origin, upper_matrix, footprint)
    above = upper.positions + np.array([*placement.shift, lower.positions[:, 2].max() + placement.distance])
    gap = placement.vacuum or placement.distance
    lattice = np.diag([0, 0, above[:, 2].max() + gap])
    lattice[:2, :2] = footprint
    positions = np.concatenate([lower.positions, above]) + np.array([0, 0, gap / 2])
    return Stack(Cell(lattice, positions, np.concatenate([lower.numbers, upper.numbers])).wrapped(), len(lower))


def crowding_warning(stack: Stack) -> str | None:
    """A sentence if atoms of the two layers, or of the stack and its image, come too close."""
    cell, radii = stack.cell, COVALENT_RADII[stack.cell.numbers]
    box, reach = Box(reduce_basis(cell.lattice), np.zeros(3), (True, True, True)), 2 * CROWDED * radii.max()
    positions = box.wrap(cell.positions)
    index, _, distance = PeriodicTree(box, positions[: stack.n_bottom], reach).nearest(positions[stack.n_bottom :], 1)
    lower, upper = index[:, 0], np.arange(stack.n_bottom, len(cell))
    ratio = distance[:, 0] / (radii[lower] + radii[upper])
    worst = ratio.argmin()
    if ratio[worst] >= CROWDED:
        return None
    names = f"{SYMBOLS[cell.numbers[lower[worst]]]} and {SYMBOLS[cell.numbers[upper[worst]]]}"
    return f"{names} atoms of the two layers are only {distance[worst, 0]:.2f} Å apart; widen the gap or shift a layer."


def _registry(lower: Cell, upper: Cell) -> tuple[Floats, Floats]:
    """The facing atoms that lie one above the other at zero shift: the most ionic pair, such as O over Fe."""
    below, above = facing_atoms(lower, "bottom"), facing_atoms(upper, "top")
    pull = ELECTRONEGATIVITY[upper.numbers[above]] - ELECTRONEGATIVITY[lower.numbers[below], None]
    first, second = np.unravel_index(np.argmax(np.abs(pull) + 1e-6 * pull), pull.shape)
    return lower.positions[below[first]], upper.positions[above[second]]


def _fitted(layer: Cell, origin: Floats, matrix: Floats, footprint: Floats) -> Cell:
    """The supercell on the footprint, grouped by element, with `origin` on the z axis and its lowest atom at 0."""
    order = np.lexsort((layer.positions[:, 2], layer.numbers, ELECTRONEGATIVITY[layer.numbers]))
    positions = layer.positions[order] - (*origin[:2], layer.positions[:, 2].min())
    repeats, strain = np.eye(3, dtype=int), np.eye(3)
    repeats[:2, :2] = matrix
    strain[:2, :2] = np.linalg.solve(matrix @ layer.lattice[:2, :2], footprint)
    return Cell(layer.lattice, positions, layer.numbers[order]).supercell(repeats).transformed(strain)
