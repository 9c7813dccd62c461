"""Per-atom defect flags that heat alone never raises."""

from collections.abc import Sequence

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.parameters import Parameters
from cloud_comp.result import PointDefect, Region

FLAGS = (
    None,
    "low_cn",
    "high_cn",
    "low_density",
    "high_density",
    "interstitial",
    "substitution",
    "antisite",
    "stone_wales",
    "unexplained",
    "dislocation",
)
LOW_CN, HIGH_CN, LOW_DENSITY, HIGH_DENSITY = 1, 2, 3, 4


def count_local_density(system: System, radius: float) -> Ints:
    """Neighbours within `radius` of each atom."""
    distance = system.neighbours.distance
    counts = np.count_nonzero(distance <= radius, axis=1)
    crowded = np.flatnonzero(counts == distance.shape[1])
    if len(crowded):
        counts[crowded] = system.tree.count_within(system.positions[crowded], radius) - 1
    return counts


def flag_defects(
    system: System,
    member: Bools,
    defects: Sequence[PointDefect],
    regions: Sequence[Region],
    core: Bools,
    density: Ints,
    parameters: Parameters,
) -> Ints:
    """Each atom's place in `FLAGS`: the defects' own atoms, and those that lost or gained neighbours through them."""
    flags = np.zeros(len(system), int)
    vacancies = [defect for defect in defects if defect.kind == "vacancy"]
    extras = [defect for defect in defects if defect.kind == "interstitial"]
    if vacancies or extras:
        gained, lost = (_within(system, member, group, parameters.density_radius) for group in (extras, vacancies))
        atoms, place = np.unique(np.concatenate([gained, lost]), return_inverse=True)
        change = np.bincount(place, np.repeat([1, -1], [len(gained), len(lost)]))
        changed = np.abs(change) > parameters.density_tolerance * (density[atoms] - change)
        flags[atoms[changed]] = np.where(change > 0, HIGH_DENSITY, LOW_DENSITY)[changed]
    rows = [defect.atoms[0] for defect in extras]
    crowded = system.neighbours.index[rows][system.neighbours.bonded[rows]]
    flags[crowded[member[crowded]]] = HIGH_CN
    flags[[atom for defect in vacancies for atom in defect.atoms]] = LOW_CN
    flags[core] = FLAGS.index("dislocation")
    for defect in defects:
        if defect.kind != "vacancy":
            flags[list(defect.atoms)] = FLAGS.index(defect.kind)
    flags[[atom for region in regions for atom in region.atoms]] = FLAGS.index("unexplained")
    return flags


def _within(system: System, member: Bools, defects: Sequence[PointDefect], radius: float) -> Ints:
    """The crystals' atoms within `radius` of each defect, one after the other."""
    points: Floats = np.array([defect.position for defect in defects]).reshape(-1, 3)
    index, _, distance = system.tree.nearest(points, system.neighbours.index.shape[1])
    return index[(distance <= radius) & member[index]]
