"""Join crossings into lines, and take out the detail that is finer than a core."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from cloud_comp.analysis.defects.lines.curves import SAME_IMAGE, Curve
from cloud_comp.analysis.defects.lines.tessellation import Crossings
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.core.arrays import Floats, group_indices

# In spacings.
CORE_WIDTH = 2.0  # nodes or lines that are closer than this cannot be told apart
SHORTEST_LOOP = 8.0  # goes round seven atoms; anything smaller is a cluster of point defects
SHORTEST_LINE = 4.0  # with free ends; a shorter one is a ledge in a surface or boundary

Ends = dict[int, list[tuple[int, bool]]]  # by node: each curve that meets it, and whether it starts there


def join_crossings(crossings: Crossings, spacings: Floats) -> list[list[Curve]]:
    """The connected networks of lines. `spacings` are by domain."""
    steps = zip(crossings.nodes.tolist(), crossings.burgers, crossings.points, crossings.domains, strict=True)
    curves = [Curve(a, b, burgers, points, near, spacings[near[0]]) for (a, b), burgers, points, near in steps]
    count = -1
    while len(curves) != count:
        count = len(curves)
        curves = [each for each in _chained(curves) if not each.is_loop or each.length > SHORTEST_LOOP * each.spacing]
        curves = _contracted(_chained(_bundled(curves)))
    if not curves:
        return []
    nodes, ends = np.unique([(each.start, each.end) for each in curves], return_inverse=True)
    pieces = connect(len(nodes), *ends.reshape(-1, 2).T)
    groups = group_indices(pieces.label[ends.reshape(-1, 2)[:, 0]], len(pieces))
    return [network for network in ([curves[place] for place in rows] for rows in groups) if _is_extended(network)]


def ends_of(curves: list[Curve]) -> Ends:
    ends: Ends = defaultdict(list)
    for place, curve in enumerate(curves):
        ends[curve.start].append((place, True))
        ends[curve.end].append((place, False))
    return ends


def closed_paths(network: list[Curve]) -> list[Floats] | None:
    """The paths, shifted so that they meet; unless one has a free end, or the network joins its own image."""
    ends = ends_of(network)
    place, reached = {network[0].start: np.zeros(3)}, [network[0].start]
    for node in reached:
        leaving = [network[at] if starts else network[at].reversed() for at, starts in ends[node]]
        if not _is_null(np.sum([curve.burgers for curve in leaving], axis=0)):
            return None
        for curve in leaving:
            if curve.end not in place:
                place[curve.end] = place[node] + curve.span
                reached.append(curve.end)
            if np.linalg.norm(place[curve.end] - place[node] - curve.span) > SAME_IMAGE:
                return None
    return [curve.path - curve.points[0] + place[curve.start] for curve in network]


def _is_null(burgers: Floats) -> bool:
    return bool(burgers @ burgers < 1e-6)


def _is_extended(network: list[Curve]) -> bool:
    repeats = any(each.start == each.end for each in network)
    return repeats or sum(each.length / each.spacing for each in network) > SHORTEST_LINE


def _chained(curves: list[Curve]) -> list[Curve]:
    """Curves become one where only two meet, with one Burgers vector."""
    ends, used, chains = ends_of(curves), set[int](), []

    def onward(last: Curve) -> list[Curve]:
        found = []
        while len(ends[last.end]) == 2 and (free := [end for end in ends[last.end] if end[0] not in used]):
            place, starts = free[0]
            following = curves[place] if starts else curves[place].reversed()
            if not _is_null(following.burgers - last.burgers):
                break
            used.add(place)
            found.append(last := following)
        return found

    for place, curve in enumerate(curves):
        if place not in used:
            used.add(place)
            ahead, behind = onward(curve), onward(curve.reversed())
            chains.append(_end_to_end([*(each.reversed() for each in behind[::-1]), curve, *ahead]))
    return chains


def _end_to_end(parts: list[Curve]) -> Curve:
    if len(parts) == 1:
        return parts[0]
    steps = np.vstack([parts[0].points[:1], *(part.points[1:] - part.points[:-1] for part in parts)])
    domains = np.concatenate([part.domains for part in parts])
    return replace(parts[0], end=parts[-1].end, points=steps.cumsum(axis=0), domains=domains)


def _bundled(curves: list[Curve]) -> list[Curve]:
    """Curves that run side by side between the same nodes add up."""
    between: dict[tuple[int, int], list[Curve]] = defaultdict(list)
    for curve in curves:
        bundles = between[min(curve.start, curve.end), max(curve.start, curve.end)]
        for place, bundle in enumerate(bundles):
            if beside := next((each for each in (curve, curve.reversed()) if _runs_beside(bundle, each)), None):
                bundles[place] = replace(bundle, burgers=bundle.burgers + beside.burgers)
                break
        else:
            bundles.append(curve)
    return [bundle for bundles in between.values() for bundle in bundles if not _is_null(bundle.burgers)]


def _runs_beside(first: Curve, second: Curve) -> bool:
    if first.start != second.start or first.is_loop or np.linalg.norm(first.span - second.span) > SAME_IMAGE:
        return False
    apart = cdist(first.path - first.points[0], second.path - second.points[0])
    return bool(max(apart.min(axis=0).max(), apart.min(axis=1).max()) < CORE_WIDTH * first.spacing)


def _is_short(curve: Curve) -> bool:
    width = CORE_WIDTH * curve.spacing
    return bool(np.linalg.norm(curve.span) <= width) and curve.length <= width  # the span costs far less to find


def _contracted(curves: list[Curve]) -> list[Curve]:
    """Short curves at a junction shrink into it, the shortest first, and at each node only one."""
    ends, moved, gone = ends_of(curves), dict[int, tuple[int, Floats]](), set()
    short = [(place, curve) for place, curve in enumerate(curves) if _is_short(curve)]
    for place, curve in sorted(short, key=lambda entry: entry[1].length):
        at_junction = max(len(ends[curve.start]), len(ends[curve.end])) > 1
        if at_junction and curve.start != curve.end and moved.keys().isdisjoint((curve.start, curve.end)):
            moved[curve.start], moved[curve.end] = (curve.start, curve.span / 2), (curve.start, -curve.span / 2)
            gone.add(place)

    def reattached(curve: Curve) -> Curve:
        if curve.start not in moved and curve.end not in moved:
            return curve
        (start, before), (end, after) = (moved.get(node, (node, np.zeros(3))) for node in (curve.start, curve.end))
        points = np.vstack([curve.points[0] + before, curve.points[1:-1], curve.points[-1] + after])
        return replace(curve, start=start, end=end, points=points)

    return [reattached(curve) for place, curve in enumerate(curves) if place not in gone]
