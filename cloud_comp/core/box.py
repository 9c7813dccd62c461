"""The working cell: compact, and periodic along every axis."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.structure import AtomicStructure

OPEN_AXIS_PADDING = 30.0  # Å of vacuum along a non-periodic axis: no search or cloud reaches across it


@dataclass(frozen=True)
class Box:
    """A cell in the input's Cartesian frame.

    Periodic axes span the input's lattice with its shortest vectors. Other axes are perpendicular to those
    and padded with vacuum, so later stages treat all three as periodic.
    """

    matrix: Floats  # (3, 3), one vector a row
    origin: Floats  # (3,)
    periodic: tuple[bool, bool, bool]  # which axes were periodic in the input

    @property
    def volume(self) -> float:
        return abs(float(np.linalg.det(self.matrix)))

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.inv(self.matrix)

    @cached_property
    def heights(self) -> Floats:
        """The distances (3,) between opposite faces, in Å."""
        return 1 / np.linalg.norm(self.inverse, axis=0)

    def fractional(self, points: Floats) -> Floats:
        """Return the fractional coordinates of Cartesian points, wrapped into [0, 1)."""
        scaled = (points - self.origin) @ self.inverse
        scaled -= np.floor(scaled)
        return np.where(scaled < 1.0, scaled, 0.0)

    def wrap(self, points: Floats) -> Floats:
        """Return the periodic image of each Cartesian point that lies inside the box."""
        return self.fractional(points) @ self.matrix + self.origin

    def cells_in(self, vectors: Floats) -> Ints:
        """Return the whole cell shift nearest to each Cartesian vector."""
        return np.rint(vectors @ self.inverse).astype(np.int32)

    def shortest(self, vectors: Floats) -> Floats:
        """Return the minimum image of each vector; exact if that is shorter than half the smallest height."""
        return vectors - self.cells_in(vectors) @ self.matrix


def reduce_basis(vectors: Floats) -> Floats:
    """Return the shortest (Minkowski-reduced) basis of a lattice of up to three row vectors, each kept in its row."""
    basis = np.array(vectors, dtype=float)
    while True:
        before = basis.copy()
        for i, j in permutations(range(len(basis)), 2):
            overlap = basis[i] @ basis[j] / (basis[j] @ basis[j])
            if abs(overlap) > 0.5 + 1e-6:
                basis[i] -= np.round(overlap) * basis[j]
        for i, j, k in permutations(range(len(basis)), 3):
            for step in (basis[j] + basis[k], basis[j] - basis[k], -basis[j] - basis[k]):
                if np.linalg.norm(basis[i] + step) < np.linalg.norm(basis[i]) * (1 - 1e-6):
                    basis[i] += step
        if np.array_equal(before, basis):
            return basis


def open_directions(periods: Floats, positions: Floats) -> Floats:
    """Return unit vectors perpendicular to `periods`, along the principal axes of `positions`, longest first."""
    free = np.linalg.svd(periods)[2][len(periods) :] if len(periods) else np.eye(3)
    spread = (positions - positions.mean(axis=0)) @ free.T
    return np.linalg.eigh(spread.T @ spread)[1].T[::-1] @ free


def enclose(structure: AtomicStructure) -> Box:
    """Return a structure's working box: its reduced lattice, padded with vacuum along the non-periodic axes."""
    periodic = np.array(structure.pbc)
    matrix, origin = np.zeros((3, 3)), np.zeros(3)
    if structure.lattice is not None and periodic.any():
        matrix[periodic] = reduce_basis(structure.lattice[periodic])
    if not periodic.all():
        directions = open_directions(matrix[periodic], structure.positions)
        along = structure.positions @ directions.T
        matrix[~periodic] = directions * (np.ptp(along, axis=0) + OPEN_AXIS_PADDING)[:, None]
        origin = (along.min(axis=0) - OPEN_AXIS_PADDING / 2) @ directions
    return Box(matrix, origin, structure.pbc)
