"""Describe traced lines for the report: Burgers vector indices and family, character, and the kind of loop."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.defects.lines.axes import TWINNED_DENOMINATOR, SharedAxes
from cloud_comp.analysis.defects.lines.curves import Curve
from cloud_comp.analysis.defects.lines.hosts import LineHosts
from cloud_comp.analysis.defects.lines.network import closed_network_paths, ends_by_node
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.core.arrays import Floats, Ints, as_triple, unit
from cloud_comp.report.words import miller_text
from cloud_comp.result import Dislocation

MAX_PURE_LINE_ANGLE = np.radians(18.0)  # mean deviation of an edge or screw line; bcc's 71° line is mixed
MIN_PRISMATIC_COSINE = 0.3  # between a loop's normal and its Burgers vector; below it is a glide loop
MIN_MISFIT_ATOM_FRACTION = 0.2  # of the atoms beside a line, in a second material, if it lies in their interface
MAX_LOOP_MOMENT_RATIO = 0.5  # second singular value over first; above it, there is more than one flat loop
MIN_STAIR_ROD_FRACTION = 0.6  # of a stacking-fault tetrahedron's line length; its corners are often cut off
MAX_PERFECT_BURGERS_ERROR = 0.05  # in lattice vectors; a partial misses a whole number by a sixth or more
_N_TETRAHEDRON_CORNERS, _N_TETRAHEDRON_EDGES = 4, 6
_PARTIALS = {
    "1/6<112>": "shockley",
    "1/3<111>": "frank",
    "1/6<110>": "stair_rod",
    "1/3<100>": "hirth",
    "1/3<1-100>": "shockley",
    "1/2<0001>": "frank",
    "1/6<2-203>": "frank",
}


class _IndexedBurgers(NamedTuple):
    """A Burgers vector in the axes of one domain's grain."""

    domain: int
    burgers: Floats
    indices: str
    family: str
    kind: str


def describe_network(
    hosts: LineHosts, axes: SharedAxes, curves: list[Curve], number: int, first_node: int
) -> list[tuple[int, Dislocation]]:
    """Return each line of the connected network `number`, with the body that it lies in.

    Its junctions are numbered from `first_node`.
    """
    ends = ends_by_node(curves)
    junctions = [node for node, met in ends.items() if len({index for index, _ in met}) > 1]
    nodes = {node: first_node + index for index, node in enumerate(junctions)}
    named = [_describe_line(hosts, axes, curve, number, nodes) for curve in curves]
    lines = [line for _, line in named]
    stair_rod_fraction = sum(line.length for line in lines if line.kind == "stair_rod") / sum(
        line.length for line in lines
    )
    if (
        len(ends) == len(junctions) >= _N_TETRAHEDRON_CORNERS
        and len(lines) >= _N_TETRAHEDRON_EDGES
        and stair_rod_fraction > MIN_STAIR_ROD_FRACTION
    ):
        form = "fault_tetrahedron"
    elif lines[0].closed and len(lines) == 1 and lines[0].kind == "shockley":
        form = "glide_loop"  # it cannot climb, however its path bends where it closes through a void
    else:
        is_one_line = len(lines) == 1 or any(line.kind != "perfect" for line in lines)
        form = _loop_form(curves, axes.cell[curves[0].domains[0]]) if is_one_line else "line"
    return [(body, line if line.form == "misfit" else replace(line, form=form)) for body, line in named]


def _describe_line(
    hosts: LineHosts, axes: SharedAxes, curve: Curve, network: int, nodes: dict[int, int]
) -> tuple[int, Dislocation]:
    """Return the body that one curve lies in, and its dislocation. `nodes` maps junctions to their reported numbers."""
    bodies = np.array([host.body for host in hosts.crystals])[hosts.crystal[curve.domains]]
    host_bodies = np.flatnonzero(
        np.bincount(bodies) >= min(MIN_MISFIT_ATOM_FRACTION * len(bodies), np.bincount(bodies).max())
    )
    beside = Counter(curve.domains[bodies == host_bodies[0]].tolist()).most_common()
    candidates = [_index_burgers(hosts, axes, domain, curve.burgers) for domain, _ in beside]
    # A line in a twin plane has indices in both twins, and its usual ones in the twin that it came from.
    domain, burgers, indices, family, kind = min(candidates, key=lambda candidate: candidate.kind == "partial")
    path, direction = curve.path, unit(curve.burgers @ axes.cell[domain])
    path = path + hosts.system.box.wrap(path.mean(axis=0)) - path.mean(axis=0)
    return int(host_bodies[0]), Dislocation(
        burgers=as_triple(burgers),
        indices=indices,
        family=family,
        kind=kind,
        length=curve.length,
        character=_character(path, direction),
        closed=curve.is_loop,
        form="misfit" if len(host_bodies) > 1 else "line",
        network=network,
        nodes=(nodes.get(curve.start), nodes.get(curve.end)),
        points=tuple(map(tuple, path.round(3).tolist())),
    )


def _index_burgers(hosts: LineHosts, axes: SharedAxes, domain: int, on_shared_axes: Floats) -> _IndexedBurgers:
    """Index a Burgers vector in the grain of `domain`, and classify it as perfect or as a kind of partial."""
    crystal, burgers = hosts.grains[domain], on_shared_axes @ axes.grain_cell[domain]
    numerators = np.rint(TWINNED_DENOMINATOR * burgers @ np.linalg.inv(crystal.conventional)).astype(int)
    family, steps = _burgers_family(crystal, numerators), burgers @ np.linalg.inv(crystal.primitive)
    partial = _PARTIALS.get(family, "partial") if hosts.crystal_of(domain).fault_planes else "partial"
    kind = "perfect" if np.abs(steps - np.rint(steps)).max() < MAX_PERFECT_BURGERS_ERROR else partial
    return _IndexedBurgers(
        domain, burgers, _format_indices(_direction_indices(crystal, numerators), "[]"), family, kind
    )


def _character(path: Floats, direction: Floats) -> str:
    """Return "screw", "edge" or "mixed", by the mean angle between a path and the unit Burgers vector `direction`."""
    cosines = np.abs(unit(np.diff(path, axis=0)) @ direction)
    angle = np.arccos(cosines.clip(max=1)).mean()
    return "screw" if angle < MAX_PURE_LINE_ANGLE else "edge" if angle > np.pi / 2 - MAX_PURE_LINE_ANGLE else "mixed"


def _loop_form(curves: list[Curve], cell: Floats) -> str:
    """Return "glide_loop", "vacancy_loop" or "interstitial_loop" if a network is one loop, and otherwise "line".

    The test uses its moment, the tensor of Burgers vector times enclosed area, which a loop keeps as it dissociates.
    The sign of the trace gives the kind: a circuit through a loop of extra atoms, along its right-handed normal, gains
    a plane.
    """
    if (paths := closed_network_paths(curves)) is None:
        return "line"
    areas = np.array([np.cross(path[:-1], path[1:]).sum(axis=0) / 2 for path in paths])
    moment = (np.array([curve.burgers for curve in curves]) @ cell).T @ areas
    first, second, _ = np.linalg.svd(moment, compute_uv=False)
    if second > MAX_LOOP_MOMENT_RATIO * first:
        return "line"
    cosine = np.trace(moment) / first
    return "glide_loop" if abs(cosine) < MIN_PRISMATIC_COSINE else "vacancy_loop" if cosine > 0 else "interstitial_loop"


def _direction_indices(crystal: Crystal, numerators: Ints) -> Ints:
    """Return [uvw], or [uvtw] on hexagonal axes, as integers over `3 * TWINNED_DENOMINATOR`.

    `numerators` are [uvw] over `TWINNED_DENOMINATOR`.
    """
    u, v, w = numerators
    hexagonal = crystal.crystal_system in ("hexagonal", "trigonal")
    return np.array([2 * u - v, 2 * v - u, -u - v, 3 * w]) if hexagonal else 3 * numerators


def _burgers_family(crystal: Crystal, numerators: Ints) -> str:
    """Return the family of a Burgers vector as it is customarily written: 1/2<110>, 1/6<112>, 1/3<11-20>."""

    def preference(indices: list[int]) -> tuple[int, ...]:
        negative = [each < 0 for each in indices]
        return sum(negative), *(each == 0 for each in indices), *negative, *map(abs, indices)

    equivalents = _direction_indices(
        crystal, (np.concatenate([crystal.rotations, -crystal.rotations]) @ numerators).T
    ).T
    return _format_indices(np.array(min(equivalents.tolist(), key=preference)), "<>")


def _format_indices(indices: Ints, brackets: str) -> str:
    """Return the result of `_direction_indices` as text in lowest terms, such as "1/6[11-2]"."""
    divisor = int(np.gcd.reduce(indices))
    factor = Fraction(divisor, 3 * TWINNED_DENOMINATOR)
    integers = indices // divisor * factor.numerator
    return (f"1/{factor.denominator}" if factor.denominator > 1 else "") + miller_text(integers.tolist(), brackets)
