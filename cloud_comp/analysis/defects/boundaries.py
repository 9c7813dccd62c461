"""Describe the boundary between each pair of grains that touch: misorientation, planes, character, segregation."""

import numpy as np

from cloud_comp.analysis.defects.contacts import GrainContact, find_contacts
from cloud_comp.analysis.defects.misorientation import find_coincidence, index_axis, rotations_between
from cloud_comp.analysis.geometry.connectivity import flood
from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.crystal import Crystal, nearest_rotation
from cloud_comp.analysis.lattice.mapping.grains import misorientation
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.model import MAX_STEP_ERROR, CrystalModel, Crystals
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.core.arrays import Floats, unit
from cloud_comp.result import Grain, GrainBoundary, Miller

MIN_BOUNDARY_AREA = 20.0  # Å²; grains with less contact meet along an edge or at a corner
MIN_EXCESS_AREA = 5.0  # Å², about what one atom covers; no solute excess is spread over less
MAX_CHARACTER_ANGLE = np.radians(10)  # from the axis to a tilt boundary's plane, or a twist boundary's normal
# The same for the larger equivalent rotations, of which there are so many that one is near by chance.
MAX_EQUIVALENT_ANGLE = np.radians(2)
BOUNDARY_POSITION_ERROR = 1.0  # Å by which the two ends of a measured boundary may be misplaced
SEGREGATION_SHELLS = 2  # neighbour shells on either side of a boundary in which solutes count as segregated
MIN_GRAIN_INTERIOR_FRACTION = 0.25  # of the atoms, outside those shells, to give the grains' own composition
# The normals of the planes with indices up to n lie about PLANE_ANGLE / n ** PLANE_ANGLE_EXPONENT apart.
PLANE_ANGLE, PLANE_ANGLE_EXPONENT = np.radians(15), 1.5
_NM2 = 100.0  # Å² in a nm²


def describe_boundaries(crystals: Crystals, grains: Grains, body: int) -> tuple[GrainBoundary, ...]:
    """Return the grain boundaries of one body, the largest first. Those between different crystals are left out."""
    model, body_grains = crystals.models[body], grains.of_body[body]
    if model is None or len(body_grains) < 2:
        return ()
    system, main_domains = crystals.coarse.system, model.grains.main_domains
    label = np.full(len(system) + 1, -1)
    label[model.atoms] = model.grains.grain
    density = np.count_nonzero(model.grains.grain == 0) / (np.pi / 6 * body_grains[0].diameter ** 3)
    contacts = dict(find_contacts(system, model.atoms, label, density))
    excesses = _solute_excesses(crystals, model, list(contacts.values()))
    found = []
    for ((a, b), contact), excess in zip(contacts.items(), excesses, strict=True):
        if main_domains[a].crystal is not main_domains[b].crystal:
            continue
        if main_domains[a].crystal.is_sheet:
            angle = float(np.degrees(misorientation(main_domains[a], main_domains[b])))
            pair = body_grains[a].id, body_grains[b].id
            found.append(GrainBoundary(pair, angle, (0, 0, 1), None, None, (None, None), "tilt", None, {}))
        elif contact.area > MIN_BOUNDARY_AREA or len(contact.periods):
            found.append(_describe_boundary(grains, body_grains[a], body_grains[b], contact, excess))
    return tuple(sorted(found, key=lambda boundary: -(boundary.area or 0)))


def _solute_excesses(crystals: Crystals, model: CrystalModel, contacts: list[GrainContact]) -> list[dict[str, float]]:
    """Return the interfacial excess of each solute at each contact, in atoms per nm².

    A solute is any species but the commonest on each site. Its excess is counted against the grain interiors.
    """
    system, numbers = crystals.coarse.system, crystals.coarse.system.numbers[model.atoms]
    solvents = np.concatenate([[*part.amounts.argmax(axis=1), *part.molten] for part in model.parts])
    solutes = np.setdiff1d(np.flatnonzero(np.bincount(numbers)), solvents)
    if not len(solutes):
        return [{} for _ in contacts]
    zone = np.full(len(system), -1)
    for number, contact in enumerate(contacts):
        zone[contact.atoms] = number
    for shells in range(SEGREGATION_SHELLS, -1, -1):  # narrow grains leave room for less
        near = flood(zone, system.neighbours.index[:, :MIN_SHELL], shells=shells)[model.atoms]
        if np.mean(near < 0) >= MIN_GRAIN_INTERIOR_FRACTION or (not shells and (near < 0).any()):
            surplus = {
                crystals.coarse.symbol(solute): np.bincount(
                    near + 1, (numbers == solute) - np.mean(numbers[near < 0] == solute), len(contacts) + 1
                )[1:]
                for solute in solutes.tolist()
            }
            return [
                {
                    name: float(counts[number] * _NM2 / max(contact.area, MIN_EXCESS_AREA))
                    for name, counts in surplus.items()
                }
                for number, contact in enumerate(contacts)
            ]
    return [{} for _ in contacts]


def _describe_boundary(
    grains: Grains, one: Grain, other: Grain, contact: GrainContact, excess: dict[str, float]
) -> GrainBoundary:
    """Return the report's entry for the boundary between two grains of one three-dimensional crystal."""
    first, second = (_refine_orientation(grains.crystals[grain.id], contact.periods) for grain in (one, other))
    rotations = rotations_between(first, second)
    (axis,) = miller.customary_indices(first, None, [index_axis(first, rotations[0])])[1]
    planes = (
        (_boundary_plane(first, contact), _boundary_plane(second, contact))
        if grains.has_planes[one.id]
        else (None, None)
    )
    kind = None if contact.normal is None else _boundary_character(first, rotations, contact.normal)
    angle = float(np.degrees(np.linalg.norm(rotations[0])))
    sigma, deviation = find_coincidence(first, rotations[0])
    return GrainBoundary((one.id, other.id), angle, axis, sigma, deviation, planes, kind, contact.area, excess)


def _refine_orientation(crystal: Crystal, periods: Floats) -> Crystal:
    """Return the crystal without its strain, oriented by the boundary's `periods` if there are two.

    A periodic boundary repeats after whole lattice vectors, which orients a narrow grain better than its bonds do.
    """
    steps, cell = periods @ np.linalg.inv(crystal.primitive), crystal.conventional
    unstrained = np.linalg.cholesky((crystal.rotations.mT @ cell @ cell.T @ crystal.rotations).mean(axis=0))
    crystal = crystal.deformed(np.linalg.solve(cell, unstrained @ nearest_rotation(np.linalg.solve(unstrained, cell))))
    if len(periods) != 2 or np.abs(steps - np.rint(steps)).max() > MAX_STEP_ERROR:
        return crystal
    bases = np.rint(steps) @ crystal.primitive, periods
    ideal, actual = (unit(np.vstack([rows, np.cross(rows[0], rows[1])])) for rows in bases)
    return crystal.deformed(nearest_rotation(np.linalg.pinv(ideal) @ actual))


def _boundary_plane(crystal: Crystal, contact: GrainContact) -> Miller | None:
    """Return the boundary's (hkl) in one grain, or None if it is curved or its normal is too uncertain."""
    if contact.normal is None:
        return None
    if len(contact.periods) == 2:
        hkl = miller.index_periods(crystal, contact.periods, contact.normal)
    else:
        uncertainty = miller.MAX_STRAIN_TILT + BOUNDARY_POSITION_ERROR / np.sqrt(contact.area)
        hkl = miller.index_normal(crystal, contact.normal, uncertainty)
        # Planes of high indices lie so close that one of them fits any normal that is not well known.
        hkl = hkl if hkl and max(map(abs, hkl)) ** PLANE_ANGLE_EXPONENT * uncertainty < PLANE_ANGLE else None
    return miller.customary_indices(crystal, hkl, [])[0] if hkl else None


def _boundary_character(crystal: Crystal, rotations: Floats, normal: Floats) -> str:
    """Return "tilt", "twist" or "mixed", from the angle between the rotation axis and the boundary's `normal`.

    The smallest of the equivalent `rotations` decides; or else a larger one about a <100>, <110> or <111> axis, such as
    129.5° about [110].
    """
    angles = np.linalg.norm(rotations, axis=1)
    inclinations = np.arcsin(np.minimum(np.abs(unit(rotations) @ normal), 1))
    deviations = np.minimum(inclinations, np.pi / 2 - inclinations)
    is_smallest = angles < angles[0] + MAX_EQUIVALENT_ANGLE / 2
    for index in np.flatnonzero(deviations < np.where(is_smallest, MAX_CHARACTER_ANGLE, MAX_EQUIVALENT_ANGLE)):
        is_twofold = angles[index] >= np.pi - MAX_EQUIVALENT_ANGLE
        if is_smallest[index] or (not is_twofold and max(map(abs, index_axis(crystal, rotations[index]))) == 1):
            return "tilt" if inclinations[index] < np.pi / 4 else "twist"
    return "mixed"
