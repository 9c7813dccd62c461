"""The scene's own frame: centred on the structure, with a to the right and the normal of the ab plane up."""

from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.figures.field import AXES
from cloud_comp.figures.placement import Placement

SMALL_CELL = 20.0  # Å across; such a cell stays in view, and so does a repeated one of twice the size
# Where the first view is from: clear of the rows of cubic and hexagonal cells, and higher for what is flat.
_FROM_AHEAD, _FROM_ABOVE = (0.35, 0.4, 1.0), (0.35, 0.75, 1.0)


class Stage:
    def __init__(self, placement: Placement) -> None:
        self.placement = placement
        a, b, c = placement.cell.matrix
        up = np.cross(a, b) * np.sign(np.cross(a, b) @ c)
        axes = np.array([a, up, np.cross(a, up)])
        self.turn = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T
        turned = placement.positions @ self.turn
        self.size, corners = np.ptp(turned, axis=0), placement.edges.reshape(-1, 3) @ self.turn
        across = np.ptp(corners, axis=0).max()
        self.small_cell = bool(across < SMALL_CELL * (2 if len(placement.shifts) > 1 else 1))
        if self.small_cell or across < 1.5 * self.size.max():  # a roomier cell would push the atoms aside
            turned = np.vstack([turned, corners])
        self.centre = (turned.min(axis=0) + turned.max(axis=0)) / 2

    def __call__(self, points: Floats) -> Floats:
        return points @ self.turn - self.centre

    def geometry(self, channel: Floats | None) -> dict[str, Any]:
        """The atoms and the cell, with what the camera and the cut need to know of them."""
        cell = self.placement.cell
        positions, edges = self(self.placement.positions), self(self.placement.edges)
        vectors = cell.matrix @ self.turn
        normals = np.linalg.inv(vectors).T
        aslant = _FROM_ABOVE if self.size[1] < 0.7 * self.size.max() else _FROM_AHEAD
        home = np.array(aslant) if channel is None else channel @ self.turn
        return {
            "positions": positions,
            "edges": edges if any(cell.periodic) else edges[:0],
            "reach": float(max(np.linalg.norm(points, axis=-1).max() for points in (positions, edges))) + 4,
            "home": (home / np.linalg.norm(home)).tolist(),
            "small_cell": self.small_cell,
            "axes": {axis: (row / np.linalg.norm(row)).tolist() for axis, row in zip(AXES, vectors, strict=True)},
            "cuts": {
                axis: {"normal": normal.tolist(), "low": float(along.min()), "span": float(np.ptp(along))}
                for axis, normal, along in zip(AXES, normals, normals @ positions.T, strict=True)
            },
        }
