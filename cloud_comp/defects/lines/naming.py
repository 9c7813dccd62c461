"""Put traced lines into the report's terms."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.defects.lines.axes import Axes
from cloud_comp.defects.lines.bonds import fault_planes
from cloud_comp.defects.lines.curves import Curve
from cloud_comp.defects.lines.hosts import Hosts
from cloud_comp.defects.lines.network import ends_of
from cloud_comp.defects.lines.tessellation import SIXTHS
from cloud_comp.lattice.crystal import Crystal
from cloud_comp.lattice.miller import unit
from cloud_comp.result import Dislocation
from cloud_comp.words import miller_text

PURE = np.radians(18.0)  # mean angle within which a line is edge or screw; the 71 degree line of bcc is mixed
PRISMATIC = 0.3  # cosine between a loop's normal and its Burgers vector, below which it has only sheared the crystal
SHARED = 0.2  # share of the atoms beside a line that a second material holds, if the line lies in their interface
STAIR_RODS = 0.6  # share of the length of a tetrahedron's edges; its corners are often cut off
_PARTIALS = {
    "1/6<112>": "shockley",
    "1/3<111>": "frank",
    "1/6<110>": "stair_rod",
    "1/3<100>": "hirth",
    "1/3<1-100>": "shockley",
    "1/2<0001>": "frank",
    "1/6<2-203>": "frank",
}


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
    if len(ends) == len(junctions) >= 4 and rods > STAIR_RODS and len(lines) >= 6:
        return [(body, replace(line, form="fault_tetrahedron")) for body, line in named]
    return named


def _name(hosts: Hosts, axes: Axes, curve: Curve, network: int, nodes: dict[int, int]) -> tuple[int, Dislocation]:
    bodies = np.array([host.body for host in hosts.crystals])[hosts.crystal[curve.domains]]
    holders = np.flatnonzero(np.bincount(bodies) >= min(SHARED * len(bodies), np.bincount(bodies).max()))
    domain = int(np.bincount(curve.domains[bodies == holders[0]]).argmax())
    crystal, burgers = hosts.grains[domain], curve.burgers @ axes.grain_cell[domain] / SIXTHS
    sixths = np.rint(SIXTHS * burgers @ np.linalg.inv(crystal.conventional)).astype(int)
    family, steps = _family(crystal, sixths), burgers @ np.linalg.inv(crystal.primitive)
    partial = _PARTIALS.get(family, "partial") if fault_planes(hosts.crystal_of(domain)) else "partial"
    path, direction = curve.path, unit(curve.burgers @ axes.cell[domain])
    path = path + hosts.system.box.wrap(path.mean(axis=0)) - path.mean(axis=0)
    x, y, z = burgers.tolist()
    return int(holders[0]), Dislocation(
        burgers=(x, y, z),
        indices=_written(_on_axes(crystal, sixths), "[]"),
        family=family,
        kind="perfect" if np.abs(steps - np.rint(steps)).max() < 0.05 else partial,
        length=curve.length,
        character=_character(path, direction),
        closed=curve.is_loop,
        form="misfit" if len(holders) > 1 else _loop_form(path, direction) if curve.is_loop else "line",
        network=network,
        nodes=(nodes.get(curve.start), nodes.get(curve.end)),
        points=tuple(map(tuple, path.round(3).tolist())),
    )


def _character(path: Floats, direction: Floats) -> str:
    cosines = np.abs(unit(np.diff(path, axis=0)) @ direction)
    angle = np.arccos(cosines.clip(max=1)).mean()
    return "screw" if angle < PURE else "edge" if angle > np.pi / 2 - PURE else "mixed"


def _loop_form(path: Floats, direction: Floats) -> str:
    """A circuit through a loop, along its right-handed normal, gains a plane if the loop is one of extra atoms."""
    cosine = unit(np.cross(path[:-1] - path[0], path[1:] - path[0]).sum(axis=0)) @ direction
    return "glide_loop" if abs(cosine) < PRISMATIC else "vacancy_loop" if cosine > 0 else "interstitial_loop"


def _on_axes(crystal: Crystal, sixths: Ints) -> Ints:
    """In eighteenths, and with four indices on hexagonal axes."""
    u, v, w = sixths
    hexagonal = crystal.crystal_system in ("hexagonal", "trigonal")
    return np.array([2 * u - v, 2 * v - u, -u - v, 3 * w]) if hexagonal else 3 * sixths


def _family(crystal: Crystal, sixths: Ints) -> str:
    """The equivalent vector that people write: <110>, <112>, <11-20>, <1-100>."""

    def custom(indices: Ints) -> tuple[int, ...]:
        return int((indices < 0).sum()), *(indices == 0).tolist(), *(indices < 0).tolist(), *np.abs(indices).tolist()

    turned = np.unique(np.concatenate([crystal.rotations, -crystal.rotations]) @ sixths, axis=0)
    return _written(min((_on_axes(crystal, each) for each in turned), key=custom), "<>")


def _written(eighteenths: Ints, brackets: str) -> str:
    divisor = int(np.gcd.reduce(eighteenths))
    factor = Fraction(divisor, 3 * SIXTHS)
    whole = eighteenths // divisor * factor.numerator
    return (f"1/{factor.denominator}" if factor.denominator > 1 else "") + miller_text(whole.tolist(), brackets)
