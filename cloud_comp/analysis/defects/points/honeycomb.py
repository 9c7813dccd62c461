"""Name the defects of graphene-like sheets that site mapping cannot: Stone-Wales defects and metal sites."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.defects.points.complexes import is_frenkel_pair
from cloud_comp.analysis.defects.points.metal_sites import describe_metal_site
from cloud_comp.analysis.defects.points.stone_wales import find_stone_wales
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import IS_METAL
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.result import PointDefect, Region

MAX_DISTURBANCE_RADIUS = 5.5  # Å from a rotated bond or a metal to the furthest atom that it pushes off its site


def with_honeycomb_defects(
    system: System, sheet: Ints, points: Sequence[PointDefect], regions: Sequence[Region], is_established: bool
) -> tuple[tuple[PointDefect, ...], tuple[Region, ...]]:
    """Return the point defects and unexplained regions, with Stone-Wales defects and metal sites put in.

    These replace what was reported for the atoms that they displace: a rotated bond looks like Frenkel pairs or
    disorder. `sheet` holds the honeycomb's atoms, ascending. If `is_established`, every atom and site is already
    accounted for, so no bond can have rotated.
    """
    if not is_established and (stone_wales := find_stone_wales(system, sheet)):
        is_near = _nearness_test(system, np.array([defect.position for defect in stone_wales]))
        frenkel = _frenkel_groups(points)
        points = [
            *(each for each in points if not (each.group in frenkel and is_near(np.array([each.position])))),
            *(replace(each, group=len(points) + number) for number, each in enumerate(stone_wales)),
        ]
        regions = [each for each in regions if not is_near(system.positions[list(each.atoms)])]
    if len(metals := sheet[IS_METAL[system.numbers[sheet]]]):
        is_near = _nearness_test(system, system.positions[metals])
        points = _with_metal_sites(system, sheet, metals, list(points))
        regions = [each for each in regions if not is_near(system.positions[list(each.atoms)])]
    return tuple(points), tuple(regions)


def _frenkel_groups(points: Sequence[PointDefect]) -> set[int | None]:
    """Return the numbers of the groups that are Frenkel pairs."""
    groups: dict[int | None, list[PointDefect]] = defaultdict(list)
    for defect in points:
        groups[defect.group].append(defect)
    return {group for group, members in groups.items() if is_frenkel_pair(members)}


def _with_metal_sites(system: System, sheet: Ints, metals: Ints, points: list[PointDefect]) -> list[PointDefect]:
    """Return `points` with one group for each metal's site. A defect that is left alone loses its group's name."""
    for metal in metals.tolist():
        members, rest = describe_metal_site(system, sheet, metal, points, -1 - metal)
        points = [*rest, *members]
    sizes = Counter(each.group for each in points)
    return [each if sizes[each.group] > 1 else replace(each, group_name=None) for each in points]


def _nearness_test(system: System, centres: Floats) -> Callable[[Floats], bool]:
    """Return a test of whether all of some positions lie within `MAX_DISTURBANCE_RADIUS` of the `centres`."""
    tree = PeriodicTree(system.box, centres, MAX_DISTURBANCE_RADIUS)
    return lambda points: bool(np.isfinite(tree.nearest(points)[2]).all())
