"""Per-atom defect flags that heat alone never raises."""

from collections.abc import Sequence

import numpy as np

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.defects.point import Host
from cloud_comp.geometry.system import System
from cloud_comp.parameters import Parameters
from cloud_comp.result import PointDefect

FLAGS = (None, "low_cn", "high_cn", "low_density", "high_density", "interstitial", "substitution", "antisite")
LOW_CN, HIGH_CN, LOW_DENSITY, HIGH_DENSITY = 1, 2, 3, 4
SHARP_REFERENCE = 0.7  # share of seated atoms without which a crystal is too disordered to compare atoms with
BURIED = 0.75  # share of bulk atoms in a dislocation core; a reconstruction or an interface has fewer
_USUAL_RANGE = (0.02, 0.98)  # quantiles of seated atoms that bound what heat does to a count


def count_local_density(system: System, radius: float) -> Ints:
    """Neighbours within `radius` of each atom."""
    distance = system.neighbours.distance
    counts = np.count_nonzero(distance <= radius, axis=1)
    crowded = np.flatnonzero(counts == distance.shape[1])
    if len(crowded):
        counts[crowded] = system.tree.count_within(system.positions[crowded], radius) - 1
    return counts


def flag_point_defects(
    host: Host, defects: Sequence[PointDefect], density: Ints, parameters: Parameters, flags: Ints
) -> None:
    """Write into `flags` the defects' own atoms, and the atoms that lost or gained neighbours through them."""
    vacancies = [defect for defect in defects if defect.kind == "vacancy"]
    extras = [defect for defect in defects if defect.kind == "interstitial"]
    if vacancies or extras:
        gained, lost = (_within(host, group, parameters.density_radius) for group in (extras, vacancies))
        atoms, place = np.unique(np.concatenate([gained, lost]), return_inverse=True)
        change = np.bincount(place, np.repeat([1, -1], [len(gained), len(lost)]))
        changed = np.abs(change) > parameters.density_tolerance * (density[atoms] - change)
        flags[atoms[changed]] = np.where(change > 0, HIGH_DENSITY, LOW_DENSITY)[changed]
    neighbours, rows = host.system.neighbours, [defect.atoms[0] for defect in extras]
    crowded = neighbours.index[rows][neighbours.bonded[rows]]
    flags[crowded[host.member[crowded]]] = HIGH_CN
    flags[[atom for defect in vacancies for atom in defect.atoms]] = LOW_CN
    for defect in defects:
        if defect.kind != "vacancy":
            flags[defect.atoms[0]] = FLAGS.index(defect.kind)


def flag_cores(host: Host, atoms: Ints, region: Ints, density: Ints, parameters: Parameters, flags: Ints) -> None:
    """Write into `flags` the bulk atoms of dislocations and damaged zones that differ from every seated like atom."""
    seated = host.atoms[host.seating.domain[host.atoms] >= 0]
    if not len(atoms) or len(seated) < SHARP_REFERENCE * len(host.atoms):
        return
    buried = np.bincount(region, host.interior[atoms]) >= BURIED * np.bincount(region)
    atoms, seated = atoms[buried[region] & host.interior[atoms]], seated[host.interior[seated]]
    numbers, bonded = host.system.numbers, host.system.neighbours.bonded
    for number in np.intersect1d(numbers[atoms], numbers[seated]):
        own, usual = atoms[numbers[atoms] == number], seated[numbers[seated] == number]
        usual = usual[:: 1 + len(usual) // 5000]
        low, high = _outside(density[own], density[usual], parameters.density_tolerance)
        flags[own[low]], flags[own[high]] = LOW_DENSITY, HIGH_DENSITY
        low, high = _outside(bonded[own].sum(axis=1), bonded[usual].sum(axis=1), 0.0)
        flags[own[low]], flags[own[high]] = LOW_CN, HIGH_CN


def _outside(values: Ints, usual: Ints, tolerance: float) -> tuple[Bools, Bools]:
    least, most = np.quantile(usual, _USUAL_RANGE)
    middle = np.median(usual)
    return values < min(least, middle * (1 - tolerance)), values > max(most, middle * (1 + tolerance))


def _within(host: Host, defects: Sequence[PointDefect], radius: float) -> Ints:
    """The host's atoms within `radius` of each defect, one after the other."""
    points: Floats = np.array([defect.position for defect in defects]).reshape(-1, 3)
    index, _, distance = host.system.tree.nearest(points, host.system.neighbours.index.shape[1])
    return index[(distance <= radius) & host.member[index]]
