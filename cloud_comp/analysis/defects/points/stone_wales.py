"""Find Stone-Wales defects (Stone and Wales, Chem. Phys. Lett. 128, 501, 1986).

One bond of a honeycomb is rotated by 90°, so that four hexagons become two pentagons and two heptagons.
"""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, as_triple, find_in
from cloud_comp.result import PointDefect

_MAX_RING_GAP = 0.1  # Å between the ends of a path that is a ring, and does not lead to a periodic image


def find_stone_wales(system: System, atoms: Ints) -> list[PointDefect]:
    """Return the Stone-Wales defects among `atoms`, the ascending indices of honeycomb sheets or tubes."""
    neighbours = system.neighbours
    rows, among = find_in(atoms, neighbours.index[atoms, :3])
    # Row -1 stands for a missing bond, and leads nowhere.
    bonded = np.vstack([np.where(among & neighbours.bonded[atoms, :3], rows, -1), [-1, -1, -1]])
    steps = np.vstack([neighbours.vector[atoms, :3], np.zeros((1, 3, 3))])
    pentagons = _rings(bonded, steps, np.arange(len(atoms)), 5)
    in_pentagon = np.isin(np.arange(len(bonded)), pentagons)
    heptagons = _rings(bonded, steps, np.flatnonzero(in_pentagon), 7)
    # A defect's heptagon is walked from either end of the rotated bond, and touches only the pentagons at its ends.
    rotated = heptagons[(in_pentagon[heptagons] == [True, True, True, False, False, False, True]).all(axis=1)]
    bonds, counts = np.unique(rotated[rotated[:, 0] < rotated[:, 1], :2], axis=0, return_counts=True)
    found = []
    for first, second in bonds[counts == 2].tolist():
        middle = system.positions[atoms[first]] + steps[first, bonded[first].tolist().index(second)] / 2
        position = as_triple(system.box.wrap(middle))
        found.append(PointDefect("stone_wales", position, (int(atoms[first]), int(atoms[second])), None, None))
    return found


def _rings(bonded: Ints, steps: np.ndarray, starts: Ints, size: int) -> Ints:
    """Return every closed walk of `size` bonds from `starts` that never doubles back, as (n, size) atoms.

    `bonded` is (n_atoms, 3) neighbours, and `steps` the vectors to them. A walk to a periodic image is not closed.
    """
    paths, ends = starts[:, None], np.zeros((len(starts), 3))
    for _ in range(size):
        ahead = bonded[paths[:, -1]]
        behind = paths[:, -2:-1] if paths.shape[1] > 1 else -1
        path, slot = np.nonzero((ahead >= 0) & (ahead != behind))
        ends = ends[path] + steps[paths[path, -1], slot]
        paths = np.column_stack([paths[path], ahead[path, slot]])
    return paths[np.abs(ends).max(axis=1, initial=0) < _MAX_RING_GAP, :-1]
