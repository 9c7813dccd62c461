"""Join short segments into networks of dislocation lines, and remove the detail that is finer than a core."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from cloud_comp.analysis.defects.lines.curves import MAX_END_GAP, Curve
from cloud_comp.analysis.defects.lines.tessellation import Crossings
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.core.arrays import Floats, group_indices

# Lengths are in atomic spacings.
MIN_RESOLVED_SEPARATION = 2.0  # nodes or lines that are closer than this cannot be told apart
MIN_LOOP_LENGTH = 8.0  # goes round seven atoms; anything smaller is a cluster of point defects
MIN_OPEN_LINE_LENGTH = 4.0  # with free ends; a shorter one is a ledge in a surface or boundary

Ends = dict[int, list[tuple[int, bool]]]  # by node: each curve that meets it, and whether it starts there


def join_crossings(crossings: Crossings, spacings: Floats) -> list[list[Curve]]:
    """Join the segments into curves, and return each connected network. `spacings` are in Å, by domain."""
    steps = zip(crossings.nodes.tolist(), crossings.burgers, crossings.points, crossings.domains, strict=True)
    curves = [Curve(a, b, burgers, points, near, spacings[near[0]]) for (a, b), burgers, points, near in steps]
    count = -1
    while len(curves) != count:
        count = len(curves)
        curves = [
            each for each in _join_chains(curves) if not each.is_loop or each.length > MIN_LOOP_LENGTH * each.spacing
        ]
        curves = _contract_short_curves(_join_chains(_merge_parallel(curves)))
    if not curves:
        return []
    nodes, ends = np.unique([(each.start, each.end) for each in curves], return_inverse=True)
    start, end = ends.reshape(-1, 2).T
    pieces = connect(len(nodes), start, end)
    groups = group_indices(pieces.label[start], len(pieces))
    return [network for network in ([curves[index] for index in rows] for rows in groups) if _is_extended(network)]


def ends_by_node(curves: list[Curve]) -> Ends:
    """Return the curves that meet at each node: their indices, and whether each starts there."""
    ends: Ends = defaultdict(list)
    for index, curve in enumerate(curves):
        ends[curve.start].append((index, True))
        ends[curve.end].append((index, False))
    return ends


def closed_network_paths(network: list[Curve]) -> list[Floats] | None:
    """Return a network's paths, shifted so that they meet; None if it has a free end or joins its own image."""
    ends = ends_by_node(network)
    position, reached = {network[0].start: np.zeros(3)}, [network[0].start]
    for node in reached:
        leaving = [network[at] if starts else network[at].reversed() for at, starts in ends[node]]
        if not _is_null(np.sum([curve.burgers for curve in leaving], axis=0)):
            return None
        for curve in leaving:
            if curve.end not in position:
                position[curve.end] = position[node] + curve.span
                reached.append(curve.end)
            if np.linalg.norm(position[curve.end] - position[node] - curve.span) > MAX_END_GAP:
                return None
    return [curve.path - curve.points[0] + position[curve.start] for curve in network]


def _is_null(burgers: Floats) -> bool:
    return bool(burgers @ burgers < 1e-6)


def _is_extended(network: list[Curve]) -> bool:
    """Return whether a network is a loop, is periodic, or is long enough to be a dislocation."""
    repeats = any(each.start == each.end for each in network)
    return repeats or sum(each.length / each.spacing for each in network) > MIN_OPEN_LINE_LENGTH


def _join_chains(curves: list[Curve]) -> list[Curve]:
    """Join curves end to end wherever only two meet and they have the same Burgers vector."""
    ends, used, chains = ends_by_node(curves), set[int](), []

    def onward(last: Curve) -> list[Curve]:
        """Return the unused curves that continue `last`, in order, and mark them as used."""
        found = []
        while len(ends[last.end]) == 2 and (free := [end for end in ends[last.end] if end[0] not in used]):
            index, starts = free[0]
            following = curves[index] if starts else curves[index].reversed()
            if not _is_null(following.burgers - last.burgers):
                break
            used.add(index)
            found.append(last := following)
        return found

    for index, curve in enumerate(curves):
        if index not in used:
            used.add(index)
            ahead, behind = onward(curve), onward(curve.reversed())
            chains.append(_end_to_end([*(each.reversed() for each in behind[::-1]), curve, *ahead]))
    return chains


def _end_to_end(parts: list[Curve]) -> Curve:
    """Return one curve through consecutive `parts`, unwrapped across periodic boundaries."""
    if len(parts) == 1:
        return parts[0]
    steps = np.vstack([parts[0].points[:1], *(part.points[1:] - part.points[:-1] for part in parts)])
    domains = np.concatenate([part.domains for part in parts])
    return replace(parts[0], end=parts[-1].end, points=steps.cumsum(axis=0), domains=domains)


def _merge_parallel(curves: list[Curve]) -> list[Curve]:
    """Merge curves that run side by side between the same nodes, adding their Burgers vectors; drop null sums."""
    between: dict[tuple[int, int], list[Curve]] = defaultdict(list)
    for curve in curves:
        bundles = between[min(curve.start, curve.end), max(curve.start, curve.end)]
        for index, bundle in enumerate(bundles):
            if beside := next((each for each in (curve, curve.reversed()) if _runs_beside(bundle, each)), None):
                bundles[index] = replace(bundle, burgers=bundle.burgers + beside.burgers)
                break
        else:
            bundles.append(curve)
    return [bundle for bundles in between.values() for bundle in bundles if not _is_null(bundle.burgers)]


def _runs_beside(first: Curve, second: Curve) -> bool:
    """Return whether two curves have the same start and span, and are nowhere far enough apart to be resolved."""
    if first.start != second.start or first.is_loop or np.linalg.norm(first.span - second.span) > MAX_END_GAP:
        return False
    apart = cdist(first.path - first.points[0], second.path - second.points[0])
    return bool(max(apart.min(axis=0).max(), apart.min(axis=1).max()) < MIN_RESOLVED_SEPARATION * first.spacing)


def _is_short(curve: Curve) -> bool:
    width = MIN_RESOLVED_SEPARATION * curve.spacing
    return bool(np.linalg.norm(curve.span) <= width) and curve.length <= width  # the span costs far less to find


def _contract_short_curves(curves: list[Curve]) -> list[Curve]:
    """Shrink unresolvably short curves into their junctions: the shortest first, and only one at each node."""
    ends, moved, removed = ends_by_node(curves), dict[int, tuple[int, Floats]](), set()
    short = [(index, curve) for index, curve in enumerate(curves) if _is_short(curve)]
    for index, curve in sorted(short, key=lambda entry: entry[1].length):
        at_junction = max(len(ends[curve.start]), len(ends[curve.end])) > 1
        if at_junction and curve.start != curve.end and moved.keys().isdisjoint((curve.start, curve.end)):
            moved[curve.start], moved[curve.end] = (curve.start, curve.span / 2), (curve.start, -curve.span / 2)
            removed.add(index)

    def reattached(curve: Curve) -> Curve:
        if curve.start not in moved and curve.end not in moved:
            return curve
        (start, before), (end, after) = (moved.get(node, (node, np.zeros(3))) for node in (curve.start, curve.end))
        points = np.vstack([curve.points[0] + before, curve.points[1:-1], curve.points[-1] + after])
        return replace(curve, start=start, end=end, points=points)

    return [reattached(curve) for index, curve in enumerate(curves) if index not in removed]
