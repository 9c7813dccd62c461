"""Dislocation lines among the atoms as they are drawn."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.figures.placement import Placement
from cloud_comp.report.exports import Report

# From Paul Tol's colours, less those near the blues and greys of the atoms behind.
COLOURS = ("#117733", "#CC3311", "#AA4499", "#DDAA33", "#332288", "#882255", "#999933", "#000000")
_REACH = 10.0  # Å from a line to the nearest atom of its core, at most


@dataclass(frozen=True)
class Family:
    label: str
    colour: str
    steps: Floats  # (n, 2, 3)


def line_families(report: Report, placement: Placement, shifts: Floats) -> list[Family]:
    """Each step of a line lies by its nearest core atom, so lines wrap where the atoms do. `shifts` tile the cell."""
    lines = [line for part in report["components"] for line in part.get("dislocations", ())]
    core = placement.positions[[flag == "dislocation" for flag in report["labels"]["defect"]]] if lines else ()
    if not len(core):
        return []
    tree, families = PeriodicTree(placement.cell, np.asarray(core), _REACH), []
    for place, name in enumerate(dict.fromkeys(line["family"] for line in lines)):
        paths = [np.array(line["points"]).reshape(-1, 3) for line in lines if line["family"] == name]
        steps = np.concatenate([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
        index, vector, _ = tree.nearest(steps.mean(axis=1))
        steps += np.asarray(core)[index] - vector - steps.mean(axis=1, keepdims=True)
        tiled = (steps[index[:, 0] >= 0] + shifts[:, None, None]).reshape(-1, 2, 3)
        families.append(Family(name, COLOURS[place % len(COLOURS)], tiled))
    return families
