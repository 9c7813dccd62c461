"""Per-atom defect flags. They follow from the identified defects, so thermal motion alone never raises one."""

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
    """Return the number of neighbours within `radius` Å of each atom."""
    distance = system.neighbours.distance
    counts = np.count_nonzero(distance <= radius, axis=1)
    truncated = np.flatnonzero(counts == distance.shape[1])  # the neighbour list ends inside the radius
    if len(truncated):
        counts[truncated] = system.tree.count_within(system.positions[truncated], radius) - 1
    return counts


def flag_defects(
    system: System,
    *,
    in_crystal: Bools,
    defects: Sequence[PointDefect],
    unexplained: Sequence[Region],
    in_core: Bools,
    density: Ints,
    parameters: Parameters,
) -> Ints:
    """Return each atom's index in `FLAGS`, for the atoms of defects and those that lost or gained neighbours.

    `in_core` marks dislocation cores, and `density` is from `count_local_density`. Of two flags, the later one set
    wins.
    """
    flags = np.zeros(len(system), int)
    vacancies = [defect for defect in defects if defect.kind == "vacancy"]
    interstitials = [defect for defect in defects if defect.kind == "interstitial"]
    if vacancies or interstitials:
        gained, lost = (
            _atoms_near(system, in_crystal, group, parameters.density_radius) for group in (interstitials, vacancies)
        )
        atoms, inverse = np.unique(np.concatenate([gained, lost]), return_inverse=True)
        change = np.bincount(inverse, np.repeat([1, -1], [len(gained), len(lost)]))
        changed = np.abs(change) > parameters.density_tolerance * (density[atoms] - change)
        flags[atoms[changed]] = np.where(change > 0, HIGH_DENSITY, LOW_DENSITY)[changed]
    rows = [defect.atoms[0] for defect in interstitials]
    crowded = system.neighbours.index[rows][system.neighbours.bonded[rows]]
    flags[crowded[in_crystal[crowded]]] = HIGH_CN
    flags[[atom for defect in vacancies for atom in defect.atoms]] = LOW_CN
    flags[in_core] = FLAGS.index("dislocation")
    for defect in defects:
        if defect.kind != "vacancy":
            flags[list(defect.atoms)] = FLAGS.index(defect.kind)
    flags[[atom for region in unexplained for atom in region.atoms]] = FLAGS.index("unexplained")
    return flags


def _atoms_near(system: System, in_crystal: Bools, defects: Sequence[PointDefect], radius: float) -> Ints:
    """Return the crystal atoms within `radius` of each defect, concatenated; an atom near two is listed twice."""
    points: Floats = np.array([defect.position for defect in defects]).reshape(-1, 3)
    index, _, distance = system.tree.nearest(points, system.neighbours.index.shape[1])
    return index[(distance <= radius) & in_crystal[index]]
