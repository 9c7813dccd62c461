"""The boundary between each pair of grains that touch."""

import numpy as np

from cloud_comp.analysis.defects.contacts import Contact, find_contacts
from cloud_comp.analysis.defects.misorientation import coincidence, index_axis, rotations_between
from cloud_comp.analysis.geometry.connectivity import flood
from cloud_comp.analysis.lattice import miller
from cloud_comp.analysis.lattice.crystal import Crystal, nearest_rotation
from cloud_comp.analysis.lattice.mapping.grains import misorientation
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.model import WHOLE_STEP, CrystalModel, Crystals
from cloud_comp.analysis.lattice.oriented import Grains
from cloud_comp.core.arrays import Floats, unit
from cloud_comp.result import Grain, GrainBoundary, Miller

CORNER = 20.0  # Å²; grains with less contact meet along an edge or at a corner
LEAST_AREA = 5.0  # Å², about what one atom covers; no boundary's excess is spread over less
PURE = np.radians(10)  # between the axis and the plane of a tilt boundary, or the normal of a twist boundary
EXACTLY = np.radians(2)  # the same for a larger rotation, of which there are so many that one is near by chance
ROUGHNESS = 1.0  # Å by which the two ends of a measured boundary may be misplaced
ZONE = 2  # shells of neighbours, on either side of the contact, in which a solute has segregated
LEAST_INTERIOR = 0.25  # share of the atoms that must lie outside the zones, to give the grains' own composition
# The planes up to index n lie about this angle over n to this power apart.
PLANE_GAP, CROWDING = np.radians(15), 1.5
_NM2 = 100.0  # Å²


def describe_boundaries(crystals: Crystals, grains: Grains, body: int) -> tuple[GrainBoundary, ...]:
    """The largest first."""
    model, own = crystals.models[body], grains.of_body[body]
    if model is None or len(own) < 2:
        return ()
    system, leaders = crystals.coarse.system, model.grains.leaders
    label = np.full(len(system) + 1, -1)
    label[model.atoms] = model.grains.grain
    density = np.count_nonzero(model.grains.grain == 0) / (np.pi / 6 * own[0].diameter ** 3)
    contacts = dict(find_contacts(system, model.atoms, label, density))
    excesses = _excesses(crystals, model, list(contacts.values()))
    found = []
    for ((a, b), contact), excess in zip(contacts.items(), excesses, strict=True):
        if leaders[a].crystal is not leaders[b].crystal:
            continue
        if leaders[a].crystal.is_sheet:
            angle = float(np.degrees(misorientation(leaders[a], leaders[b])))
            pair = own[a].id, own[b].id
            found.append(GrainBoundary(pair, angle, (0, 0, 1), None, None, (None, None), "tilt", None, {}))
        elif contact.area > CORNER or len(contact.periods):
            found.append(_boundary(grains, own[a], own[b], contact, excess))
    return tuple(sorted(found, key=lambda boundary: -(boundary.area or 0)))


def _excesses(crystals: Crystals, model: CrystalModel, contacts: list[Contact]) -> list[dict[str, float]]:
    """A solute is any species but the commonest on each site."""
    system, numbers = crystals.coarse.system, crystals.coarse.system.numbers[model.atoms]
    main = np.concatenate([[*part.amounts.argmax(axis=1), *part.molten] for part in model.parts])
    solutes = np.setdiff1d(np.flatnonzero(np.bincount(numbers)), main)
    if not len(solutes):
        return [{} for _ in contacts]
    zone = np.full(len(system), -1)
    for number, contact in enumerate(contacts):
        zone[contact.atoms] = number
    for shells in range(ZONE, -1, -1):  # narrow grains leave room for less
        near = flood(zone, system.neighbours.index[:, :MIN_SHELL], shells=shells)[model.atoms]
        if np.mean(near < 0) >= LEAST_INTERIOR or (not shells and (near < 0).any()):
            surplus = {
                crystals.coarse.symbol(solute): np.bincount(
                    near + 1, (numbers == solute) - np.mean(numbers[near < 0] == solute), len(contacts) + 1
                )[1:]
                for solute in solutes.tolist()
            }
            return [
                {name: float(counts[number] * _NM2 / max(contact.area, LEAST_AREA)) for name, counts in surplus.items()}
                for number, contact in enumerate(contacts)
            ]
    return [{} for _ in contacts]


def _boundary(grains: Grains, one: Grain, other: Grain, contact: Contact, excess: dict[str, float]) -> GrainBoundary:
    first, second = (_fitted(grains.crystals[grain.id], contact.periods) for grain in (one, other))
    rotations = rotations_between(first, second)
    (axis,) = miller.customary(first, None, [index_axis(first, rotations[0])])[1]
    planes = (_plane(first, contact), _plane(second, contact)) if grains.has_planes[one.id] else (None, None)
    kind = None if contact.normal is None else _kind(first, rotations, contact.normal)
    angle = float(np.degrees(np.linalg.norm(rotations[0])))
    sigma, deviation = coincidence(first, rotations[0])
    return GrainBoundary((one.id, other.id), angle, axis, sigma, deviation, planes, kind, contact.area, excess)


def _fitted(crystal: Crystal, periods: Floats) -> Crystal:
    """A periodic boundary repeats after whole lattice steps, which orients a narrow grain better than its bonds do."""
    steps, cell = periods @ np.linalg.inv(crystal.primitive), crystal.conventional
    unstrained = np.linalg.cholesky((crystal.rotations.mT @ cell @ cell.T @ crystal.rotations).mean(axis=0))
    crystal = crystal.deformed(np.linalg.solve(cell, unstrained @ nearest_rotation(np.linalg.solve(unstrained, cell))))
    if len(periods) != 2 or np.abs(steps - np.rint(steps)).max() > WHOLE_STEP:
        return crystal
    ideal, actual = (unit(np.vstack([rows, np.cross(*rows)])) for rows in (np.rint(steps) @ crystal.primitive, periods))
    return crystal.deformed(nearest_rotation(np.linalg.pinv(ideal) @ actual))


def _plane(crystal: Crystal, contact: Contact) -> Miller | None:
    if contact.normal is None:
        return None
    if len(contact.periods) == 2:
        hkl = miller.index_periods(crystal, contact.periods, contact.normal)
    else:
        doubt = miller.STRAINED_TILT + ROUGHNESS / np.sqrt(contact.area)
        hkl = miller.index_normal(crystal, contact.normal, doubt)
        # Planes of high indices lie so close that one of them fits any normal that is not well known.
        hkl = hkl if hkl and max(map(abs, hkl)) ** CROWDING * doubt < PLANE_GAP else None
    return miller.customary(crystal, hkl, [])[0] if hkl else None


def _kind(crystal: Crystal, rotations: Floats, normal: Floats) -> str:
    """By the smallest rotation; or else by a larger one about a main axis, such as 129.5° about [110]."""
    angles = np.linalg.norm(rotations, axis=1)
    slopes = np.arcsin(np.minimum(np.abs(unit(rotations) @ normal), 1))
    tilts = np.minimum(slopes, np.pi / 2 - slopes)
    is_smallest = angles < angles[0] + EXACTLY / 2
    for place in np.flatnonzero(tilts < np.where(is_smallest, PURE, EXACTLY)):
        is_half_turn = angles[place] >= np.pi - EXACTLY
        if is_smallest[place] or (not is_half_turn and max(map(abs, index_axis(crystal, rotations[place]))) == 1):
            return "tilt" if slopes[place] < np.pi / 4 else "twist"
    return "mixed"
