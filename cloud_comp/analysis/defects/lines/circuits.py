"""Walks along bonds, adding up their ideal vectors."""

import numpy as np

from cloud_comp.analysis.defects.lines.axes import Axes, are_joined
from cloud_comp.analysis.defects.lines.bonds import SAME_VECTOR, Bonds
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

MAX_STEPS = 20  # bonds in a way around a core; that of an unrelaxed interface is flat and wide
_MAX_VISITS = 8000  # atoms within that many steps


@kernel
def find_dislocated(bonds: Bonds, cells: Floats) -> Ints:
    """For each row, its piece of bonded atoms; or -1 if no circuit in that piece fails to close.

    Without a line, every atom has one displacement from the lattice, by whichever way it is reached.
    """
    piece, displacement = np.full(len(bonds.atom), -2), np.zeros((len(bonds.atom), 3))
    queue = np.empty(len(bonds.atom), np.int64)
    for root in range(len(piece)):
        if piece[root] != -2:
            continue
        queue[0], piece[root], done, queued, closes = root, root, 0, 1, True
        while done < queued:
            row, done = queue[done], done + 1
            for n in range(bonds.other.shape[1]):
                other, gap = bonds.other[row, n], 0.0
                if other < 0:
                    continue
                for axis in range(3):
                    moved = displacement[row, axis] + bonds.actual[row, n, axis]
                    for k in range(3):
                        moved -= bonds.ideal[row, n, k] * cells[bonds.domain[root], k, axis]
                    if piece[other] == -2:
                        displacement[other, axis] = moved
                    gap += (displacement[other, axis] - moved) ** 2
                closes &= gap < SAME_VECTOR**2
                if piece[other] == -2:
                    queue[queued], piece[other], queued = other, root, queued + 1
        for place in range(queued if closes else 0):
            piece[queue[place]] = -1
    return piece


@kernel
def walk_edges(first: Ints, second: Ints, vector: Floats, piece: Ints, bonds: Bonds, axes: Axes) -> Floats:
    """The ideal vector of each edge, by the fewest bonds from row `first` to the `second` that lies `vector` away.

    It is NaN where there is no short way. The edges are sorted by `first`.
    """
    found, wanted = np.full((len(first), 3), np.nan), np.full(len(piece), -1)
    # One visit for each image of an atom; `latest` and `earlier` chain those of one atom.
    rows, steps, earlier = np.zeros(_MAX_VISITS, np.int64), np.zeros(_MAX_VISITS, np.int64), np.full(_MAX_VISITS, -1)
    place, ideal, latest = np.zeros((_MAX_VISITS, 3)), np.zeros((_MAX_VISITS, 3)), np.full(len(piece), -1)
    stop = 0
    while stop < len(first):
        start, origin, left = stop, first[stop], 0
        while stop < len(first) and first[stop] == origin:
            end, stop = second[stop], stop + 1
            if piece[end] == piece[origin] and are_joined(axes, bonds.domain[origin], bonds.domain[end]):
                wanted[end], left = origin, left + 1
        rows[0], latest[origin], done, queued = origin, 0, 0, 1
        while left and done < queued and steps[done] < MAX_STEPS and queued < _MAX_VISITS - bonds.other.shape[1]:
            row = rows[done]
            for n in range(bonds.other.shape[1]):
                other = bonds.other[row, n]
                if other < 0:
                    continue
                for axis in range(3):
                    place[queued, axis] = place[done, axis] + bonds.actual[row, n, axis]
                    ideal[queued, axis] = ideal[done, axis] + bonds.ideal[row, n, axis]
                visit = latest[other]
                while visit >= 0 and not _coincide(place, visit, place, queued):
                    visit = earlier[visit]
                if visit >= 0:
                    continue
                for edge in range(start, stop if wanted[other] == origin else start):
                    if second[edge] == other and _coincide(vector, edge, place, queued):
                        left -= 1
                        for axis in range(3):
                            found[edge, axis] = ideal[queued, axis]
                rows[queued], steps[queued], earlier[queued] = other, steps[done] + 1, latest[other]
                latest[other], queued = queued, queued + 1
            done += 1
        for visit in range(queued):
            latest[rows[visit]] = -1
    return found


@kernel
def _coincide(first: Floats, i: int, second: Floats, j: int) -> bool:
    gap = 0.0
    for axis in range(3):
        gap += (first[i, axis] - second[j, axis]) ** 2
    return gap < SAME_VECTOR**2
