"""Load the libraries, the network and every kernel, so that no user's analysis waits for them."""

import numpy as np

from cloud_comp.api import analyze
from cloud_comp.core.arrays import Floats
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.measurements.run import measure
from cloud_comp.result import Analysis

_SILICON = 5.43  # Å, the edge of its cubic cell
_FCC = np.array([(0, 0, 0), (0, 2, 2), (2, 0, 2), (2, 2, 0)]) / 4


def warm_up() -> list[Analysis]:
    """Analyse small structures that between them reach every kernel; a test names any that they miss."""
    analyses = [
        analyze(structure)
        for structure in (_porous_crystal(), _slab_under_glass(), _random_atoms(), _screw_dislocation())
    ]
    measure(analyses[1])
    return analyses


def _diamond(nx: int, ny: int, nz: int) -> Floats:
    """Return the positions in a block of nx by ny by nz cubic cells of silicon."""
    cells = np.array(list(np.ndindex(nx, ny, nz)))
    return (cells[:, None] + np.vstack([_FCC, _FCC + 0.25])).reshape(-1, 3) * _SILICON


def _porous_crystal() -> AtomicStructure:
    sites = _diamond(7, 7, 6)
    sites = sites[np.linalg.norm(sites - 2 * _SILICON, axis=1) > 7.0]
    return AtomicStructure(np.full(len(sites), 14), sites, np.diag([7, 7, 6]) * _SILICON, (True, True, True))


def _screw_dislocation() -> AtomicStructure:
    sites = _diamond(6, 6, 1)
    x, y = (sites[:, :2] - 2.9 * _SILICON).T
    sites[:, 2] += _SILICON * np.arctan2(x, y) / (2 * np.pi)
    return AtomicStructure(np.full(len(sites), 14), sites, np.diag([9, 9, 1]) * _SILICON, (False, False, True))


def _random_atoms() -> AtomicStructure:
    positions = np.random.default_rng(0).uniform(0, 9, (40, 3))
    return AtomicStructure(np.full(40, 14), positions, np.eye(3) * 9, (True, True, True))


def _slab_under_glass() -> AtomicStructure:
    crystal = _diamond(3, 3, 3)
    glass = crystal + np.random.default_rng(0).normal((0, 0, 3 * _SILICON), 0.45, crystal.shape)
    numbers, cell = np.repeat([14, 32], len(crystal)), np.diag([3, 3, 12]) * _SILICON
    return AtomicStructure(numbers, np.vstack([crystal, glass]), cell, (True, True, True))


if __name__ == "__main__":
    warm_up()
