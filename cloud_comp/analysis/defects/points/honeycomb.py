"""The defects of graphene and its like that no comparison with sites can name."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.defects.points.metal_sites import metal_site
from cloud_comp.analysis.defects.points.stone_wales import find_stone_wales
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import IS_METAL
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.result import PointDefect, Region

DISTURBED = 5.5  # Å from a turned bond or a metal atom to the furthest atom that it pushes off its site


def with_honeycomb_defects(
    system: System, sheet: Ints, points: Sequence[PointDefect], regions: Sequence[Region], is_established: bool
) -> tuple[tuple[PointDefect, ...], tuple[Region, ...]]:
    """Turned bonds and metal sites take the place of what was made of the atoms that they disturb.

    `sheet` holds the ascending atoms of the honeycomb. If its account `is_established`, no bond can have turned.
    """
    if not is_established and (turned := find_stone_wales(system, sheet)):
        is_near = _reach_of(system, np.array([defect.position for defect in turned]))
        points = [
            *(each for each in points if not (_is_frenkel(each) and is_near(np.array([each.position])))),
            *(replace(each, group=len(points) + number) for number, each in enumerate(turned)),
        ]
        regions = [each for each in regions if not is_near(system.positions[list(each.atoms)])]
    if len(metals := sheet[IS_METAL[system.numbers[sheet]]]):
        is_near = _reach_of(system, system.positions[metals])
        points = _with_metal_sites(system, sheet, metals, list(points))
        regions = [each for each in regions if not is_near(system.positions[list(each.atoms)])]
    return tuple(points), tuple(regions)


def _is_frenkel(defect: PointDefect) -> bool:
    return "Frenkel" in (defect.group_name or "")


def _with_metal_sites(system: System, sheet: Ints, metals: Ints, points: list[PointDefect]) -> list[PointDefect]:
    for metal in metals.tolist():
        members, rest = metal_site(system, sheet, metal, points, -1 - metal)
        points = [*rest, *members]
    sizes = Counter(each.group for each in points)
    return [each if sizes[each.group] > 1 else replace(each, group_name=None) for each in points]


def _reach_of(system: System, centres: Floats) -> Callable[[Floats], bool]:
    """A test of whether some points all lie where defects at these centres disturb a sheet."""
    tree = PeriodicTree(system.box, centres, DISTURBED)
    return lambda points: bool(np.isfinite(tree.nearest(points)[2]).all())
