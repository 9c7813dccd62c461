"""Count primitive rings: those that no shorter path cuts across (Franzblau, Phys. Rev. B 44, 4925, 1991)."""

import numpy as np
from scipy.sparse import csr_array

from cloud_comp.core.arrays import Bools, Floats, Ints, random_sample
from cloud_comp.core.box import Box
from cloud_comp.measurements.network import Network
from cloud_comp.measurements.specimen import Region, Specimen
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

MAX_RING_SIZE = 12  # formers
MAX_SOURCES = 4000  # formers whose rings are counted; more are sampled
BOUNDARY_LINKS = 2  # formers this near to the interior's boundary may have lost a ring of up to eight to it
MIN_DEEP_SOURCES = 20  # formers that must remain for those near the boundary to be left out
_DEPTH = MAX_RING_SIZE // 2


def ring_statistics(specimen: Specimen, region: Region, network: Network) -> dict[int, float] | None:
    """Return by size the number of primitive rings for each former; None if no two formers are linked."""
    system, formers = specimen.system, np.flatnonzero(network.is_former)
    start, end, vectors = _links(specimen, network)
    is_source = specimen.mask(region.centres)[formers]
    if not len(start) or not is_source.any():
        return None
    shifts = system.box.cells_in(system.positions[start] + vectors - system.positions[end])
    first, second = np.searchsorted(formers, start), np.searchsorted(formers, end)
    sources = random_sample(np.flatnonzero(_away_from_boundary(is_source, first, second)), MAX_SOURCES)
    graph = _tiled_graph(len(formers), first, second, shifts, _repeats(system.box, vectors, shifts))
    counts = np.zeros((len(sources), MAX_RING_SIZE + 1), np.int64)
    starts, linked = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    run_in_threads(_count_rings, len(sources), sources, starts, linked, counts, grain=64)
    return {size: total / size / len(sources) for size, total in enumerate(counts.sum(axis=0).tolist()) if total}


def _links(specimen: Specimen, network: Network) -> tuple[Ints, Ints, Floats]:
    """Return the two formers of each link and the vector between them. A link is a bond, or a bridging ligand."""
    neighbours = specimen.system.neighbours
    formers, ligands = np.flatnonzero(network.is_former), np.flatnonzero(network.is_ligand)
    row, slot = np.nonzero(specimen.bonds_to(formers, network.is_former))
    start: Ints = formers[row]
    links = [(start, neighbours.index[start, slot], neighbours.vector[start, slot])]
    row, slot = np.nonzero(specimen.bonds_to(ligands, network.is_former))
    ends, vectors = neighbours.index[ligands[row], slot], neighbours.vector[ligands[row], slot]
    for step in range(1, np.bincount(row).max(initial=0)):
        same = np.flatnonzero(row[step:] == row[:-step])
        links.append((ends[same], ends[same + step], vectors[same + step] - vectors[same]))
    start, end, vector = map(np.concatenate, zip(*links, strict=True))
    return start, end, vector


def _away_from_boundary(is_inside: Bools, first: Ints, second: Ints) -> Bools:
    """Return the mask `is_inside` without its outer nodes, as long as enough remain."""
    for _ in range(BOUNDARY_LINKS):
        deeper = is_inside.copy()
        deeper[first[~is_inside[second]]] = deeper[second[~is_inside[first]]] = False
        is_inside = deeper if deeper.sum() >= MIN_DEEP_SOURCES else is_inside
    return is_inside


def _repeats(box: Box, vectors: Floats, shifts: Ints) -> Ints:
    """Return how often to repeat the box along each axis, so that no path as short as a ring can wind around it."""
    longest = np.abs(vectors @ box.inverse).max(axis=0)
    return np.where(shifts.any(axis=0), np.floor(MAX_RING_SIZE * longest + 1e-3) + 1, 1).astype(int)


def _tiled_graph(n_nodes: int, first: Ints, second: Ints, shifts: Ints, repeats: Ints) -> csr_array:
    """Return the symmetric graph of a supercell. Its first `n_nodes` are those of the original box."""
    cells = np.indices(tuple(repeats)).reshape(3, -1, 1)
    reached = np.ravel_multi_index(tuple(cells + shifts.T[:, None]), tuple(repeats), mode="wrap")
    rows, columns = (np.arange(len(reached))[:, None] * n_nodes + first).ravel(), (reached * n_nodes + second).ravel()
    graph = csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(len(reached) * n_nodes,) * 2)
    return graph + graph.T


@kernel
def _count_rings(start: int, stop: int, sources: Ints, starts: Ints, linked: Ints, counts: Ints) -> None:
    """Fill `counts` with the number of primitive rings of each size through each source.

    Such a ring is two shortest paths from the source, which end at one node or at the two ends of a link.
    """
    n_nodes, ring = len(starts) - 1, np.empty(MAX_RING_SIZE, np.int64)
    place, scratch_place = np.full(n_nodes, -1), np.full(n_nodes, -1)
    nodes, depth = np.empty(n_nodes, np.int64), np.empty(n_nodes, np.int64)
    scratch = scratch_place, np.empty(n_nodes, np.int64), np.empty(n_nodes, np.int64)
    for row in range(start, stop):
        size = _search_outwards(sources[row], _DEPTH, starts, linked, (place, nodes, depth))
        first_path, paths = _shortest_paths(size, starts, linked, (place, nodes, depth))
        n_inner = 0
        while n_inner < size and depth[n_inner] <= _DEPTH // 2:
            n_inner += 1
        distances = _inner_distances(n_inner, size, (starts, linked), (place, nodes, depth), scratch)
        for u in range(1, size):
            half = depth[u]
            for link in range(starts[nodes[u]] - 1, starts[nodes[u] + 1]):  # the first turn is for the node itself
                v = u if link < starts[nodes[u]] else place[linked[link]]
                length = 2 * half + (v != u)
                if v < u or depth[v] != half or not 3 <= length <= MAX_RING_SIZE:
                    continue
                for a in range(first_path[u], first_path[u + 1]):
                    for b in range(a + 1 if v == u else first_path[v], first_path[v + 1]):
                        # The commonest shortcut is one that leaves the source's first neighbour.
                        if distances[paths[a, 1], paths[b, length - half - 1]] < half:
                            continue
                        for step in range(1, half + 1):
                            ring[step], ring[length - step] = paths[a, step], paths[b, step]
                        ring[0] = 0
                        counts[row, length] += _has_no_shortcut(ring, length, distances)
        for u in range(size):
            place[nodes[u]] = -1


@kernel
def _search_outwards(source: int, max_depth: int, starts: Ints, linked: Ints, found: tuple[Ints, Ints, Ints]) -> int:
    """Search breadth first, and return the number of nodes within `max_depth` links of the source.

    `found` receives each node's place in the order of discovery (-1 before), and by place the nodes and their depths.
    """
    place, nodes, depth = found
    place[source], nodes[0], depth[0], done, size = 0, source, 0, 0, 1
    while done < size and depth[done] < max_depth:
        for link in range(starts[nodes[done]], starts[nodes[done] + 1]):
            if place[linked[link]] < 0:
                place[linked[link]], nodes[size], depth[size] = size, linked[link], depth[done] + 1
                size += 1
        done += 1
    return size


@kernel
def _shortest_paths(size: int, starts: Ints, linked: Ints, found: tuple[Ints, Ints, Ints]) -> tuple[Ints, Ints]:
    """Return where each found node's rows start in a table of all shortest paths from the source, and the table."""
    place, nodes, depth = found
    first_path = np.zeros(size + 1, np.int64)
    first_path[1] = 1
    for u in range(1, size):
        first_path[u + 1] = first_path[u]
        for link in range(starts[nodes[u]], starts[nodes[u] + 1]):
            v = place[linked[link]]
            if v >= 0 and depth[v] < depth[u]:
                first_path[u + 1] += first_path[v + 1] - first_path[v]
    paths, n_paths = np.zeros((first_path[size], _DEPTH + 1), np.int64), 1
    for u in range(1, size):
        for link in range(starts[nodes[u]], starts[nodes[u] + 1]):
            v = place[linked[link]]
            if v >= 0 and depth[v] < depth[u]:
                for path in range(first_path[v], first_path[v + 1]):
                    for step in range(depth[u]):
                        paths[n_paths, step] = paths[path, step]
                    paths[n_paths, depth[u]] = u
                    n_paths += 1
    return first_path, paths


@kernel
def _inner_distances(
    n_inner: int, size: int, graph: tuple[Ints, Ints], found: tuple[Ints, Ints, Ints], scratch: tuple[Ints, Ints, Ints]
) -> Ints:
    """Return the links (n_inner, size) from each of the first found nodes to all of them, up to `_DEPTH`."""
    (place, nodes, _), (other_place, other_nodes, other_depth) = found, scratch
    distances = np.full((n_inner, size), _DEPTH, np.int8)
    for u in range(n_inner):
        for v in range(_search_outwards(nodes[u], _DEPTH - 1, graph[0], graph[1], scratch)):
            other_place[other_nodes[v]] = -1
            if place[other_nodes[v]] >= 0:
                distances[u, place[other_nodes[v]]] = other_depth[v]
    return distances


@kernel
def _has_no_shortcut(ring: Ints, length: int, distances: Ints) -> bool:
    """Return whether opposite nodes of a ring are as far apart in the graph as along it.

    Of two opposite nodes, the one found first is always near enough to the source to have a row in `distances`.
    """
    for step in range(length):
        u, v = ring[step], ring[(step + length // 2) % length]
        if distances[min(u, v), max(u, v)] < length // 2:
            return False
    return True
