"""Measure one interface: its profile, and the suboxides and dangling bonds in it."""

from collections.abc import Sequence

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import NUMBERS, OXYGEN
from cloud_comp.measurements.bonds import bulk_coordination
from cloud_comp.measurements.mean_surface import SMOOTHING_LENGTH, MeanSurface, Zone, find_mean_surface, find_zone
from cloud_comp.measurements.network import Network
from cloud_comp.measurements.profile import (
    Order,
    composition_order,
    composition_profile,
    fit_step,
    measure_transition,
    step_values,
)
from cloud_comp.measurements.results import InterfaceMeasurements
from cloud_comp.measurements.specimen import Specimen

PROFILE_REACHES = (15.0, 30.0, 60.0)  # Å to each side; the first that holds the whole step is taken
MIN_PLATEAU = 4.0  # Å of profile beyond the step, which fix the composition on that side
SMOOTHING_IN_SIGMAS = 10.0  # of a curved step; a surface smoothed over less follows its random mixing, and hides it
MIN_AREA = 25.0  # Å²; a smaller contact, unless it repeats with the box, is a few atoms and has no profile
MIN_BOND_DEPTH = 4.0  # Å to each side within which broken bonds are the interface's: two bonds
_SEMICONDUCTORS = (NUMBERS["Si"], NUMBERS["Ge"])
_SQUARE_ANGSTROMS_PER_CM2 = 1e16


def measure_interfaces(specimen: Specimen, networks: Sequence[Network | None]) -> list[InterfaceMeasurements]:
    """Measure each interface of the report once. `networks` are the materials', by id."""
    pairs = [
        ((region.material["id"], each["with"]), each["area"])
        for region in specimen.regions
        for each in region.material["interfaces"]
        if region.material["id"] < each["with"]
    ]
    broken = _broken_bonds(specimen, networks) if pairs else np.zeros(0)
    return [
        _measure_interface(specimen, between, area, broken if any(networks[each] for each in between) else None)
        for between, area in pairs
    ]


def _measure_interface(
    specimen: Specimen, between: tuple[int, int], area: float, broken: Floats | None
) -> InterfaceMeasurements:
    """Measure the interface between two materials. `broken` counts each atom's dangling bonds, if it can have any."""
    surface = find_mean_surface(specimen, *between)
    if surface is None or (area < MIN_AREA and not surface.cross_section):
        return InterfaceMeasurements(between=between, area=area, is_flat=bool(surface and surface.is_flat))
    area, order = surface.cross_section or area, composition_order(specimen, between)
    zone, sigma = _zone_around_step(specimen, surface, between, order)
    if not surface.is_flat and (smoothing := SMOOTHING_IN_SIGMAS * sigma) > 2**0.5 * SMOOTHING_LENGTH:
        surface = find_mean_surface(specimen, *between, smoothing) or surface
        zone, _ = _zone_around_step(specimen, surface, between, order)
    if zone is None:
        return InterfaceMeasurements(between=between, area=area, is_flat=surface.is_flat)
    transition = measure_transition(specimen, zone, order)
    is_near = np.abs(zone.depth - transition.step.centre) <= max(transition.step.reach, MIN_BOND_DEPTH)
    atoms, per_cm2 = _buried(specimen, zone.atoms[is_near]), _SQUARE_ANGSTROMS_PER_CM2 / area
    return InterfaceMeasurements(
        between=between,
        area=area,
        is_flat=surface.is_flat,
        profile=composition_profile(specimen, zone, transition.step.centre),
        width=transition.width,
        roughness=transition.roughness,
        suboxides=_suboxides(specimen, between, atoms, per_cm2),
        dangling_bonds=None if broken is None else float(broken[atoms].sum()) * per_cm2,
    )


def _zone_around_step(
    specimen: Specimen, surface: MeanSurface, between: tuple[int, int], order: Order | None
) -> tuple[Zone | None, float]:
    """Return a zone that holds the whole step, or None if it lacks a side; and the step's standard deviation in Å."""
    for reach in PROFILE_REACHES:
        zone = find_zone(specimen, surface, between, reach)
        if zone.in_second.all() or not zone.in_second.any():
            return None, 0.0
        step = fit_step(zone.depth, step_values(zone, order))
        if step.reach + MIN_PLATEAU <= reach:
            break
    return zone, step.sigma


def _buried(specimen: Specimen, atoms: Ints) -> Ints:
    """Return those of `atoms` that are on no free surface: their Voronoi cells, or their neighbours', are closed."""
    is_open = np.isnan(specimen.volumes)
    is_in_hollow = (specimen.role[atoms] == "surface") & specimen.bonds_to(atoms, is_open).any(axis=1)
    return atoms[~is_open[atoms] & ~is_in_hollow]


def _broken_bonds(specimen: Specimen, networks: Sequence[Network | None]) -> Floats:
    """Return how many bonds each atom of a covalent network lacks, beside its like in the interior. A cap mends one."""
    counts, is_covalent = specimen.bonded.sum(axis=1), np.zeros(len(specimen.system), bool)
    for network in filter(None, networks):
        is_covalent |= network.is_former | network.is_ligand
    return np.where(is_covalent, np.nan_to_num(bulk_coordination(specimen, counts) - counts).clip(0), 0.0)


def _suboxides(specimen: Specimen, between: tuple[int, int], atoms: Ints, scale: float) -> dict[int, float] | None:
    """Return `scale` times the Si or Ge `atoms` with 1, 2 and 3 oxygen neighbours; None unless it meets its oxide."""
    numbers = specimen.system.numbers
    pure, oxide = sorted((set(specimen.regions[each].hosts.tolist()) for each in between), key=lambda x: OXYGEN in x)
    if not pure <= set(_SEMICONDUCTORS) or OXYGEN not in oxide or pure.isdisjoint(oxide):
        return None
    atoms = atoms[np.isin(numbers[atoms], _SEMICONDUCTORS)]
    counts = np.bincount(specimen.bonds_to(atoms, numbers == OXYGEN).sum(axis=1), minlength=4)
    return {n: scale * int(counts[n]) for n in (1, 2, 3)}
