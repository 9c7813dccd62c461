"""Connected pieces of periodic graphs, the translations that join a piece to its own images, and flood fills."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in
from cloud_comp.core.box import Box
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.runtime.kernels import kernel


@dataclass(frozen=True)
class Pieces:
    """The connected pieces of a periodic graph, and the dimensionality of each."""

    label: Ints  # (n_nodes,) piece of each node, numbered by first node
    image: Ints  # (n_nodes, 3) cell shifts that make each piece whole
    rank: Ints  # (n_pieces,) dimensionality: 0 a finite piece, 3 a network
    periods: Ints  # (n_pieces, 3, 3) in cell vectors; the non-zero rows are a basis of the translations

    def __len__(self) -> int:
        return len(self.rank)

    def translations(self, piece: int, matrix: Floats) -> Floats:
        """Return the Cartesian translations (rank, 3) that map a piece onto itself, in the cell `matrix`."""
        rows = self.periods[piece]
        return rows[rows.any(axis=1)] @ matrix


def connect(n_nodes: int, first: Ints, second: Ints, shift: Ints | None = None) -> Pieces:
    """Find the connected pieces of a periodic graph.

    Edge e joins node `first[e]` to the image of node `second[e]` that lies `shift[e]` cells away.
    """
    shift = np.zeros((len(first), 3), np.int32) if shift is None else shift
    first, second, shift = (np.ascontiguousarray(part, np.int32) for part in (first, second, shift))
    label, image, periods = _connect(n_nodes, first, second, shift)
    return Pieces(label, image, periods.any(axis=2).sum(axis=1), periods)


def connect_atoms(system: System, links: Bools, groups: Ints | None = None) -> Pieces:
    """Find the pieces that `links`, a mask over the neighbour list, joins. With `groups`, only like labels join."""
    inverse, neighbours = system.box.inverse, system.neighbours
    groups = np.zeros(len(system), np.int32) if groups is None else groups.astype(np.int32)
    first, second, shift = _edges(neighbours.index, neighbours.vector, links, groups, system.positions, inverse)
    return connect(len(system), first, second, shift)


def connect_among(system: System, atoms: Ints, links: Bools) -> Pieces:
    """Find the pieces among the ascending `atoms`. `links` (len(atoms), k) masks their nearest k neighbours."""
    places, among = find_in(atoms, system.neighbours.index[atoms, : links.shape[1]])
    first, slot = np.nonzero(among & links)
    second, positions = places[first, slot], system.positions[atoms]
    ends = positions[first] + system.neighbours.vector[atoms[first], slot]
    return connect(len(atoms), first, second, system.box.cells_in(ends - positions[second]))


def connect_nearest(system: System, atoms: Ints, count: int) -> Pieces:
    """Find the pieces among the ascending `atoms`, each joined to those among its `count` nearest neighbours."""
    return connect_among(system, atoms, np.ones((len(atoms), count), bool))


def link_points(box: Box, points: Floats, radius: float) -> Ints:
    """Return a cluster label for each point. Points within `radius` Å of each other, in any image, share one."""
    tree = PeriodicTree(box, points, radius)
    index = tree.nearest(points, int(tree.count_within(points, radius).max(initial=1)))[0]
    return connect(len(points), np.nonzero(index >= 0)[0], index[index >= 0]).label


def label_pieces(index: Ints, classes: Ints, links: Bools | None = None) -> Ints:
    """Return a label for each node, shared by linked neighbours of one class and numbered by first node.

    `index` (n_nodes, k) lists neighbours, and `links` masks it. Quicker than `connect`, as it ignores periodic images.
    """
    links = index >= 0 if links is None else links
    return _label_pieces(np.ascontiguousarray(index, np.int32), np.ascontiguousarray(links), classes.astype(np.int64))


def borders_other_label(index: Ints, labels: Ints, links: Bools | None = None) -> Bools:
    """Return which nodes have a linked neighbour of another label. `links` masks the neighbour list `index`."""
    links = index >= 0 if links is None else links
    return _borders_other_label(
        np.ascontiguousarray(index, np.int32), np.ascontiguousarray(links), labels.astype(np.int32)
    )


def flood(labels: Ints, index: Ints, links: Bools | None = None, shells: int | None = None) -> Ints:
    """Return `labels` with each -1 replaced by the label of the nearest labelled neighbour in `index` (n_nodes, k).

    Labels spread one neighbour shell at a time along `links`, for `shells` steps or else as far as they can.
    """
    labels, waiting = np.append(labels, labels.dtype.type(-1)), np.flatnonzero(labels < 0)
    for _ in range(len(waiting) if shells is None else shells):
        around = labels[index[waiting] if links is None else np.where(links[waiting], index[waiting], -1)]
        labels[waiting] = around[np.arange(len(waiting)), (around >= 0).argmax(axis=1)]
        if (left := labels[waiting] < 0).all():
            break
        waiting = waiting[left]
    return labels[:-1]


@kernel
def _borders_other_label(index: Ints, links: Bools, labels: Ints) -> Bools:
    found = np.zeros(len(labels), np.bool_)
    for i in range(len(labels)):
        others = 0
        for slot in range(index.shape[1]):
            others += links[i, slot] & (labels[index[i, slot]] != labels[i])
        found[i] = others > 0
    return found


@kernel
def _label_pieces(index: Ints, links: Bools, classes: Ints) -> Ints:
    """Return the labels of `label_pieces`, by union-find."""
    parent = np.arange(len(classes))
    for i in range(len(classes)):
        for slot in range(index.shape[1]):
            if links[i, slot] and classes[index[i, slot]] == classes[i]:
                a, b = parent[i], parent[index[i, slot]]
                while a != b:  # Rem's union, which shortens both paths on the way
                    a, b = max(a, b), min(a, b)
                    above = parent[a]
                    parent[a] = min(above, b)
                    a = b if above == a else above
    count = 0
    for i in range(len(classes)):
        is_root = parent[i] == i
        parent[i] = count if is_root else parent[parent[i]]
        count += is_root
    return parent


@kernel
def _edges(
    index: Ints, vector: Floats, links: Bools, groups: Ints, positions: Floats, inverse: Floats
) -> tuple[Ints, Ints, Ints]:
    """Return the two atoms and the cell shift of each link within a group. `inverse` is that of the cell matrix."""
    size, found = np.count_nonzero(links), 0
    first, second, shift = np.empty(size, np.int32), np.empty(size, np.int32), np.empty((size, 3), np.int32)
    for i in range(len(index)):
        for slot in range(index.shape[1]):
            if links[i, slot] and groups[i] == groups[index[i, slot]]:
                j = index[i, slot]
                x = positions[i, 0] + vector[i, slot, 0] - positions[j, 0]
                y = positions[i, 1] + vector[i, slot, 1] - positions[j, 1]
                z = positions[i, 2] + vector[i, slot, 2] - positions[j, 2]
                first[found], second[found] = i, j
                for axis in range(3):
                    shift[found, axis] = np.rint(x * inverse[0, axis] + y * inverse[1, axis] + z * inverse[2, axis])
                found += 1
    return first[:found], second[:found], shift[:found]


@kernel
def _find_root(node: int, parent: Ints, offset: Ints) -> int:
    """Return a node's root in the union-find forest, and attach the node to it with its cell offset updated."""
    root, x, y, z = node, 0, 0, 0
    while parent[root] != root:
        x, y, z = x + offset[root, 0], y + offset[root, 1], z + offset[root, 2]
        root = parent[root]
    while node != root:
        above, dx, dy, dz = parent[node], offset[node, 0], offset[node, 1], offset[node, 2]
        parent[node], offset[node, 0], offset[node, 1], offset[node, 2] = root, x, y, z
        node, x, y, z = above, x - dx, y - dy, z - dz
    return root


@kernel
def _connect(n_nodes: int, first: Ints, second: Ints, shift: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the `label`, `image` and `periods` of `Pieces`, by a union-find that tracks cell offsets.

    A cycle whose shifts do not add up to zero is a translation that maps its piece onto itself.
    """
    parent, offset = np.arange(n_nodes), np.zeros((n_nodes, 3), np.int32)
    for edge in range(len(first)):
        i, j = np.int64(first[edge]), np.int64(second[edge])
        a, b = _find_root(i, parent, offset), _find_root(j, parent, offset)  # type: ignore[arg-type]
        if a != b:
            sign = 1 if a < b else -1
            for axis in range(3):
                offset[max(a, b), axis] = sign * (offset[i, axis] + shift[edge, axis] - offset[j, axis])
            parent[max(a, b)] = min(a, b)
    label, count = np.empty(n_nodes, np.int32), 0
    for node in range(n_nodes):
        root = _find_root(node, parent, offset)
        label[node] = count if root == node else label[root]
        count += root == node
    periods, loop = np.zeros((count, 3, 3), np.int64), np.empty(3, np.int64)
    for edge in range(len(first)):
        for axis in range(3):
            loop[axis] = offset[first[edge], axis] + shift[edge, axis] - offset[second[edge], axis]
        if loop[0] or loop[1] or loop[2]:
            _extend_basis(periods[label[first[edge]]], loop)
    return label, offset, periods


@kernel
def _extend_basis(rows: Ints, loop: Ints) -> None:
    """Add a translation to a triangular integer basis, by Euclid's algorithm on the rows."""
    for pivot in range(3):
        while loop[pivot] != 0:
            if rows[pivot, pivot] != 0:
                times = loop[pivot] // rows[pivot, pivot]
                for axis in range(3):
                    loop[axis] -= times * rows[pivot, axis]
            if loop[pivot] != 0:
                for axis in range(3):
                    rows[pivot, axis], loop[axis] = loop[axis], rows[pivot, axis]
