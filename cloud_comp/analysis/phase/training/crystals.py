"""Balls of ideal crystal, with axis ratios and internal parameters varied as the space group allows."""

import json
from dataclasses import dataclass
from importlib.resources import files

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree

from cloud_comp.analysis.phase.unit_cell import UnitCell
from cloud_comp.core.arrays import Floats, Ints

N_BALL_ATOMS = 1300  # atoms: enough to cut a thin slab and still give its middle atoms whole windows
HELD_OUT_EVERY = 5  # every fifth mineral is kept for evaluation


@dataclass(frozen=True)
class Ball:
    """Atoms around the origin."""

    positions: Floats
    kinds: Ints
    bond: float  # mean distance to the nearest neighbour
    spacing: float  # cube root of the volume per atom
    cell: Floats  # rows; their simple combinations are the directions of cuts


def load_minerals(held_out: bool) -> list[tuple[str, UnitCell]]:
    """Published compounds, each model-labelled with its prototype's name or `unlisted_crystal`."""
    entries = json.loads(files(__package__).joinpath("minerals.json").read_text(encoding="utf-8"))
    chosen = [entry for row, entry in enumerate(entries) if (row % HELD_OUT_EVERY == 2) == held_out]
    return [(entry.pop("name"), UnitCell(**entry)) for entry in chosen]


def occupy(unit: UnitCell, positions: Floats, occupancy: Floats, rng: Generator) -> Ints:
    """Return the sites that hold an atom: partly occupied ones fill at random, no two closer than `unit.apart`."""
    partial = np.flatnonzero(occupancy < 1)
    if not len(partial):
        return np.arange(len(positions))
    clashes = cKDTree(positions[partial]).query_ball_point(positions[partial], unit.apart)
    free, chosen = np.ones(len(partial), bool), []
    for site in np.argsort(rng.exponential(1 / occupancy[partial])):
        if free[site]:
            chosen.append(partial[site])
            free[clashes[site]] = False
    return np.sort(np.r_[np.flatnonzero(occupancy == 1), chosen[: round(occupancy[partial].sum())]])


class CrystalMaker:
    """Cuts randomly varied balls of atoms from one published structure."""

    def __init__(self, unit: UnitCell, sheet: bool = False) -> None:
        self.unit, self.sheet, self.matrix = unit, sheet, unit.matrix
        numbers, scaled, self.occupancy, self.site = unit.atoms
        self.kinds = np.unique(numbers, return_inverse=True)[1]
        self.scaled = scaled - (scaled > 0.5) * np.array([0, 0, 1]) if sheet else scaled
        volume = abs(np.linalg.det(self.matrix)) / self.occupancy.sum()
        self.spacing = float(volume ** (1 / 3))
        self.radius = 7 * unit.cell[0] if sheet else self.spacing * (3 * N_BALL_ATOMS / (4 * np.pi)) ** (1 / 3)
        reach = np.ceil(self.radius * np.linalg.norm(np.linalg.inv(self.matrix), axis=0)).astype(int) + 1
        reach[2] *= not sheet
        cells = np.indices(2 * reach + 1).reshape(3, -1).T - reach
        self.shifts = cells.astype(np.float32)
        diagonal = max(np.linalg.norm(np.array([1, b, c]) @ self.matrix) for b in (-1, 1) for c in (-1, 1))
        self._cell_reach = self.radius + diagonal / 2
        images = (self.scaled + (np.indices((3, 3, 3)).reshape(3, -1).T - 1)[:, None]).reshape(-1, 3) @ self.matrix
        distances = cKDTree(images).query(self.scaled @ self.matrix, 12)[0]
        self.bond = float(np.where(distances > max(unit.apart / 2 + 0.3, 0.01), distances, np.inf).min(axis=1).mean())

    def ball(self, rng: Generator, axes: float, internal: float) -> Ball:
        """Draw a ball. `axes` is the largest relative change of an axis, and `internal` a site's typical shift in
        bonds.
        """
        (rotations, translations), inverse = self.unit.operations, np.linalg.inv(self.matrix)
        cartesian_rotations = self.matrix.T @ rotations @ inverse.T
        strain = rng.normal(size=(3, 3))
        strain = (cartesian_rotations @ (strain + strain.T) @ cartesian_rotations.transpose(0, 2, 1)).mean(axis=0)
        strain -= np.eye(3) * np.trace(strain) / 3
        matrix = self.matrix @ (np.eye(3) + strain * axes / max(np.abs(np.linalg.eigvalsh(strain)).max(), 1e-3))

        # Each site moves, and every operation carries the move to one of its copies; averaging keeps the symmetry.
        moves = np.zeros_like(self.scaled)
        for site in range(self.site.max() + 1 if internal else 0):
            copies = np.flatnonzero(self.site == site)
            offsets = (rotations @ self.scaled[copies[0]] + translations)[:, None] - self.scaled[copies]
            landing = copies[((offsets - offsets.round()) ** 2).sum(axis=2).argmin(axis=1)]
            step = rng.normal(0, internal * self.bond, 3) @ inverse
            np.add.at(moves, landing, rotations @ step * len(copies) / len(rotations))

        centre = self.scaled[rng.integers(len(self.scaled))] @ matrix + rng.normal(0, 0.4 * self.bond, 3)
        corners = self.shifts @ matrix - centre
        corners = corners[np.linalg.norm(corners + matrix.sum(axis=0) / 2, axis=1) < self._cell_reach]
        basis = (self.scaled + moves) @ matrix
        positions = (corners[:, None].astype(np.float32) + basis.astype(np.float32)).reshape(-1, 3)
        inside = np.flatnonzero(np.einsum("ij,ij->i", positions, positions) < self.radius**2)
        inside = inside[occupy(self.unit, positions[inside], self.occupancy[inside % len(self.scaled)], rng)]
        kinds = self.kinds[inside % len(self.scaled)]
        return Ball(positions[inside], kinds, self.bond, self.bond if self.sheet else self.spacing, matrix)
