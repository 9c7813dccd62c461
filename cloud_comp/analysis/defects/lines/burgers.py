"""Put traced lines into the report's terms."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.defects.lines.axes import FINEST, Axes
from cloud_comp.analysis.defects.lines.curves import Curve
from cloud_comp.analysis.defects.lines.hosts import Hosts
from cloud_comp.analysis.defects.lines.network import closed_paths, ends_of
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.core.arrays import Floats, Ints, as_triple, unit
from cloud_comp.report.words import miller_text
from cloud_comp.result import Dislocation

PURE = np.radians(18.0)  # mean angle within which a line is edge or screw; the 71 degree line of bcc is mixed
PRISMATIC = 0.3  # cosine between a loop's normal and its Burgers vector, below which it has only sheared the crystal
SHARED = 0.2  # share of the atoms beside a line that a second material holds, if the line lies in their interface
ONE_LOOP = 0.5  # a network's second moment over its first, above which it encloses more than one flat area
STAIR_RODS = 0.6  # share of the length of a tetrahedron's edges; its corners are often cut off
WHOLE = 0.05  # lattice steps by which a perfect Burgers vector may miss; a partial misses by a sixth or more
_CORNERS, _EDGES = 4, 6  # of a tetrahedron
_PARTIALS = {
    "1/6<112>": "shockley",
    "1/3<111>": "frank",
    "1/6<110>": "stair_rod",
    "1/3<100>": "hirth",
    "1/3<1-100>": "shockley",
    "1/2<0001>": "frank",
    "1/6<2-203>": "frank",
}


class _Reading(NamedTuple):
    """A Burgers vector in the axes of one domain's grain."""

    domain: int
    burgers: Floats
    indices: str
    family: str
    kind: str


def name_network(
    hosts: Hosts, axes: Axes, curves: list[Curve], number: int, first_node: int
) -> list[tuple[int, Dislocation]]:
    """Each line of one network, with the body that it lies in. Its nodes are numbered from `first_node`."""
    ends = ends_of(curves)
    junctions = [node for node, met in ends.items() if len({place for place, _ in met}) > 1]
    nodes = {node: first_node + place for place, node in enumerate(junctions)}
    named = [_name(hosts, axes, curve, number, nodes) for curve in curves]
    lines = [line for _, line in named]
    rods = sum(line.length for line in lines if line.kind == "stair_rod") / sum(line.length for line in lines)
    if len(ends) == len(junctions) >= _CORNERS and len(lines) >= _EDGES and rods > STAIR_RODS:
        form = "fault_tetrahedron"
    elif lines[0].closed and len(lines) == 1 and lines[0].kind == "shockley":
        form = "glide_loop"  # it cannot climb, however its path bends where it closes through a void
    else:
        is_one_line = len(lines) == 1 or any(line.kind != "perfect" for line in lines)
        form = _loop_form(curves, axes.cell[curves[0].domains[0]]) if is_one_line else "line"
    return [(body, line if line.form == "misfit" else replace(line, form=form)) for body, line in named]


def _name(hosts: Hosts, axes: Axes, curve: Curve, network: int, nodes: dict[int, int]) -> tuple[int, Dislocation]:
    bodies = np.array([host.body for host in hosts.crystals])[hosts.crystal[curve.domains]]
    holders = np.flatnonzero(np.bincount(bodies) >= min(SHARED * len(bodies), np.bincount(bodies).max()))
    beside = Counter(curve.domains[bodies == holders[0]].tolist()).most_common()
    readings = [_read(hosts, axes, domain, curve.burgers) for domain, _ in beside]
    # A line in a twin plane has indices in both twins, and its usual ones in the twin that it came from.
    domain, burgers, indices, family, kind = min(readings, key=lambda reading: reading.kind == "partial")
    path, direction = curve.path, unit(curve.burgers @ axes.cell[domain])
    path = path + hosts.system.box.wrap(path.mean(axis=0)) - path.mean(axis=0)
    return int(holders[0]), Dislocation(
        burgers=as_triple(burgers),
        indices=indices,
        family=family,
        kind=kind,
        length=curve.length,
        character=_character(path, direction),
        closed=curve.is_loop,
        form="misfit" if len(holders) > 1 else "line",
        network=network,
        nodes=(nodes.get(curve.start), nodes.get(curve.end)),
        points=tuple(map(tuple, path.round(3).tolist())),
    )


def _read(hosts: Hosts, axes: Axes, domain: int, in_family: Floats) -> _Reading:
    crystal, burgers = hosts.grains[domain], in_family @ axes.grain_cell[domain]
    finest = np.rint(FINEST * burgers @ np.linalg.inv(crystal.conventional)).astype(int)
    family, steps = _family(crystal, finest), burgers @ np.linalg.inv(crystal.primitive)
    partial = _PARTIALS.get(family, "partial") if hosts.crystal_of(domain).fault_planes else "partial"
    kind = "perfect" if np.abs(steps - np.rint(steps)).max() < WHOLE else partial
    return _Reading(domain, burgers, _written(_on_axes(crystal, finest), "[]"), family, kind)


def _character(path: Floats, direction: Floats) -> str:
    cosines = np.abs(unit(np.diff(path, axis=0)) @ direction)
    angle = np.arccos(cosines.clip(max=1)).mean()
    return "screw" if angle < PURE else "edge" if angle > np.pi / 2 - PURE else "mixed"


def _loop_form(curves: list[Curve], cell: Floats) -> str:
    """By the moment of a finite network: Burgers vector times enclosed area, which a loop keeps as it dissociates.

    A circuit through a loop, along its right-handed normal, gains a plane if the loop is one of extra atoms.
    """
    if (paths := closed_paths(curves)) is None:
        return "line"
    areas = np.array([np.cross(path[:-1], path[1:]).sum(axis=0) / 2 for path in paths])
    moment = (np.array([curve.burgers for curve in curves]) @ cell).T @ areas
    first, second, _ = np.linalg.svd(moment, compute_uv=False)
    if second > ONE_LOOP * first:
        return "line"
    cosine = np.trace(moment) / first
    return "glide_loop" if abs(cosine) < PRISMATIC else "vacancy_loop" if cosine > 0 else "interstitial_loop"


def _on_axes(crystal: Crystal, finest: Ints) -> Ints:
    """In thirds of the `finest` steps, and with four indices on hexagonal axes."""
    u, v, w = finest
    hexagonal = crystal.crystal_system in ("hexagonal", "trigonal")
    return np.array([2 * u - v, 2 * v - u, -u - v, 3 * w]) if hexagonal else 3 * finest


def _family(crystal: Crystal, finest: Ints) -> str:
    """The equivalent vector that people write: <110>, <112>, <11-20>, <1-100>."""

    def custom(indices: list[int]) -> tuple[int, ...]:
        negative = [each < 0 for each in indices]
        return sum(negative), *(each == 0 for each in indices), *negative, *map(abs, indices)

    turned = _on_axes(crystal, (np.concatenate([crystal.rotations, -crystal.rotations]) @ finest).T).T
    return _written(np.array(min(turned.tolist(), key=custom)), "<>")


def _written(on_axes: Ints, brackets: str) -> str:
    divisor = int(np.gcd.reduce(on_axes))
    factor = Fraction(divisor, 3 * FINEST)
    whole = on_axes // divisor * factor.numerator
    return (f"1/{factor.denominator}" if factor.denominator > 1 else "") + miller_text(whole.tolist(), brackets)
