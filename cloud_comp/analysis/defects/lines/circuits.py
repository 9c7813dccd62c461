"""Walk along bonds and add up their ideal vectors, as in a Burgers circuit."""

import numpy as np

from cloud_comp.analysis.defects.lines.axes import SharedAxes, are_joined
from cloud_comp.analysis.defects.lines.bonds import MAX_VECTOR_MISMATCH, IdealBonds
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

MAX_PATH_BONDS = 20  # in a path around a core; that of an unrelaxed interface is flat and wide
_MAX_VISITS = 8000  # atoms within that many steps


@kernel
def find_dislocated_pieces(bonds: IdealBonds, cells: Floats) -> Ints:
    """Label the connected pieces of good crystal that hold a dislocation; atoms of other pieces get -1.

    There is one label for each row of `bonds`. Without a dislocation every Burgers circuit closes, so each atom has one
    displacement from the lattice, by whichever path it is reached. `cells` is `SharedAxes.cell`.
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
                closes &= gap < MAX_VECTOR_MISMATCH**2
                if piece[other] == -2:
                    queue[queued], piece[other], queued = other, root, queued + 1
        for entry in range(queued if closes else 0):
            piece[queue[entry]] = -1
    return piece


@kernel
def walk_edges(first: Ints, second: Ints, vector: Floats, piece: Ints, bonds: IdealBonds, axes: SharedAxes) -> Floats:
    """Return the ideal vector of each edge, (n, 3), summed along the shortest path of bonds between its ends.

    An edge runs from row `first` of `bonds` to the image of row `second` that lies `vector` away. Edges are sorted by
    `first`. The result is NaN where there is no short path within one `piece`.
    """
    found, wanted = np.full((len(first), 3), np.nan), np.full(len(piece), -1)
    # One visit for each image of an atom; `latest` and `earlier` chain those of one atom.
    rows, steps, earlier = np.zeros(_MAX_VISITS, np.int64), np.zeros(_MAX_VISITS, np.int64), np.full(_MAX_VISITS, -1)
    position, ideal, latest = np.zeros((_MAX_VISITS, 3)), np.zeros((_MAX_VISITS, 3)), np.full(len(piece), -1)
    stop = 0
    while stop < len(first):
        start, origin, n_wanted = stop, first[stop], 0
        while stop < len(first) and first[stop] == origin:
            end, stop = second[stop], stop + 1
            if piece[end] == piece[origin] and are_joined(axes, bonds.domain[origin], bonds.domain[end]):
                wanted[end], n_wanted = origin, n_wanted + 1
        rows[0], latest[origin], done, queued = origin, 0, 0, 1
        while (
            n_wanted and done < queued and steps[done] < MAX_PATH_BONDS and queued < _MAX_VISITS - bonds.other.shape[1]
        ):
            row = rows[done]
            for n in range(bonds.other.shape[1]):
                other = bonds.other[row, n]
                if other < 0:
                    continue
                for axis in range(3):
                    position[queued, axis] = position[done, axis] + bonds.actual[row, n, axis]
                    ideal[queued, axis] = ideal[done, axis] + bonds.ideal[row, n, axis]
                visit = latest[other]
                while visit >= 0 and not _coincide(position, visit, position, queued):
                    visit = earlier[visit]
                if visit >= 0:
                    continue
                for edge in range(start, stop if wanted[other] == origin else start):
                    if second[edge] == other and _coincide(vector, edge, position, queued):
                        n_wanted -= 1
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
    """Return whether the vectors `first[i]` and `second[j]` are the same, to within `MAX_VECTOR_MISMATCH`."""
    gap = 0.0
    for axis in range(3):
        gap += (first[i, axis] - second[j, axis]) ** 2
    return gap < MAX_VECTOR_MISMATCH**2
