"""The view in which a porous framework shows its channels."""

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.core.arrays import Floats
from cloud_comp.core.structure import AtomicStructure

_STEPS = 24  # along each side of a cell face: about one an Å


def widest_opening(structure: AtomicStructure) -> tuple[Floats, Floats]:
    """The cell vector along which the widest hole is seen, and a point in the middle of that hole."""
    assert structure.lattice is not None
    lattice = structure.lattice
    scaled = structure.positions @ np.linalg.inv(lattice) % 1.0
    grid, shifts = np.array(list(np.ndindex(_STEPS, _STEPS))) / _STEPS, np.array(list(np.ndindex(3, 3))) - 1
    openings = []
    for axis, along in enumerate(lattice):
        across = np.arange(3) != axis
        face = lattice[across] - np.outer(lattice[across] @ along, along) / (along @ along)
        room, _ = cKDTree((scaled[:, across] + shifts[:, None]).reshape(-1, 2) @ face).query(grid @ face)
        openings.append((room.max(), along, grid[room.argmax()] @ lattice[across] + along / 2))
    return max(openings, key=lambda opening: opening[0])[1:]
