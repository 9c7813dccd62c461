"""One model for each crystalline body: its lattice, what sits on its sites, and where each of its atoms sits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.choice import MOSTLY, choose_lattice
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.doubts import is_borne_out, may_have_lattice
from cloud_comp.analysis.lattice.mapping.domains import Domain, Seats
from cloud_comp.analysis.lattice.mapping.grains import GrainMap, map_grains
from cloud_comp.analysis.lattice.mapping.growth import count_seated, seat_body, seat_sheets, surroundings
from cloud_comp.analysis.lattice.mapping.site_map import SiteMap, Unseated
from cloud_comp.analysis.lattice.occupancy import Occupancy, find_occupancy
from cloud_comp.core.arrays import Bools, Ints, group_indices

MAX_SMALL_BODIES, SMALL_BODY = 60, 1000  # of bodies with fewer atoms than this, only the largest are searched
WHOLE_STEP = 0.25  # lattice steps by which a measured period may miss a whole number; a stacking fault adds a third
STACKED = 0.95  # share of the atoms that one domain seats, where sheets are stacked as a crystal


@dataclass(frozen=True)
class CrystalModel:
    """Indices are those of occupants."""

    atoms: Ints  # ascending: the body, less its guests
    domains: tuple[Domain, ...]
    grains: GrainMap  # one entry for each of `atoms`
    parts: tuple[Occupancy, ...]  # one for each different crystal among the grains, that of the largest first
    unseated: Unseated
    sheets: tuple[Ints, ...]  # if the bonds make two or more sheets


@dataclass(frozen=True)
class Crystals:
    coarse: CoarseSystem
    site_map: SiteMap
    models: tuple[CrystalModel | None, ...]  # one for each body

    def without(self, body: int) -> "Crystals":
        domain, models = self.site_map.domain.copy(), list(self.models)
        if model := models[body]:
            domain[model.atoms], models[body] = -1, None
        return Crystals(self.coarse, replace(self.site_map, domain=domain), tuple(models))


def model_crystals(
    coarse: CoarseSystem,
    bonding: Bonding,
    scarce: Bools,
    bodies: Sequence[Body],
    hopeful: Sequence[bool],
    interior: Bools,
    is_listed: Callable[[Crystal], bool],
) -> Crystals:
    """`bodies` are without their guests, and patches are searched only in `hopeful` ones.

    `is_listed` tells a known structure type from a supercell.
    """
    system, first = coarse.system, coarse.first_atom
    seats, skipped = Seats.empty(len(system)), beyond_budget(bodies)
    models: list[CrystalModel | None] = [None] * len(bodies)
    for body in bodies:
        atoms = coarse.among(body.atoms)
        if body.id in skipped or not may_have_lattice(coarse, bonding, body, atoms):
            continue
        sheets = _sheets(bonding, first, atoms)
        domains, stacked = choose_lattice(system, body, atoms, seats, hopeful[body.id], is_listed), list[int]()
        if sheets and hopeful[body.id] and not _is_stack(domains, sheets, body):
            domains, stacked = _seat_by_sheet(system, atoms, sheets, seats, domains)
        if not domains or not is_borne_out(domains, coarse, bonding, body, len(atoms), is_listed):
            seats.domain[atoms] = -1
            continue
        domains = _fitted_to_the_cell(domains, body, len(atoms))
        grains = map_grains(domains, surroundings(system, atoms), atoms, seats, stacked)
        seats.domain[atoms[~grains.on_site]] = -1
        parts = _parts(system, atoms, domains, grains, seats, scarce[first], interior[first])
        placed = np.sort(np.concatenate([part.atoms for part in parts]))
        unseated = Unseated.among(system, placed[seats.domain[placed] < 0])
        models[body.id] = CrystalModel(atoms, tuple(domains), grains, tuple(parts), unseated, tuple(sheets))
    return Crystals(coarse, SiteMap.of(seats), tuple(models))


def beyond_budget(bodies: Sequence[Body]) -> set[int]:
    """The ids of the small bodies that are too many to search."""
    small = sorted((body for body in bodies if len(body.atoms) < SMALL_BODY), key=lambda body: -len(body.atoms))
    return {body.id for body in small[MAX_SMALL_BODIES:]}


def _parts(
    system: System, atoms: Ints, domains: list[Domain], grains: GrainMap, seats: Seats, scarce: Bools, interior: Bools
) -> list[Occupancy]:
    """One for each different crystal among the grains, that of the largest first."""
    parts = []
    for leader in {id(each.crystal): each for each in reversed(grains.leaders)}.values():
        alike = np.array([other.crystal is leader.crystal for other in grains.leaders])
        own = atoms[alike[np.maximum(grains.grain, 0)]]
        parts.append(find_occupancy(system, domains, seats, leader, own, scarce, interior))
    return sorted(parts, key=lambda part: part.crystal is not grains.leaders[0].crystal)


def _fitted_to_the_cell(domains: list[Domain], body: Body, n_atoms: int) -> list[Domain]:
    """A single crystal's periods are whole lattice steps, which fixes its cell better than hot bonds do."""
    main = domains[0]
    if len(domains) > 1 or body.dimensionality < 3 or main.crystal.is_sheet or len(main.atoms) < MOSTLY * n_atoms:
        return domains
    steps = body.periods @ np.linalg.inv(main.crystal.primitive @ main.frame)
    if np.abs(steps - np.rint(steps)).max() > WHOLE_STEP or not np.rint(np.linalg.det(np.rint(steps))):
        return domains
    return [replace(main, frame=np.linalg.solve(np.rint(steps) @ main.crystal.primitive, body.periods))]


def _sheets(bonding: Bonding, first: Ints, atoms: Ints) -> list[Ints]:
    """The separate bonded sheets, if they hold every atom and there are several."""
    network, rank = bonding.network[first[atoms]], bonding.network_rank[first[atoms]]
    layered = (rank == 2) | bonding.honeycomb[first[atoms]]
    if not layered.all() or network.min() < 0 or network.min() == network.max():
        return []
    label = np.unique(network, return_inverse=True)[1]
    return [atoms[rows] for rows in group_indices(label)]


def _is_stack(domains: list[Domain], sheets: list[Ints], body: Body) -> bool:
    """Whether the sheets repeat as one three-dimensional crystal."""
    if not domains or domains[0].crystal.is_sheet or (len(sheets) < 3 and body.dimensionality < 3):
        return False
    return len(domains[0].atoms) >= STACKED * sum(map(len, sheets))


def _seat_by_sheet(
    system: System, atoms: Ints, sheets: list[Ints], seats: Seats, before: list[Domain]
) -> tuple[list[Domain], list[int]]:
    """Sheet by sheet, unless they are of several kinds or that seats fewer atoms than `before`."""
    domains, stacked = seat_sheets(system, sheets, seats)
    if not before or (len(stacked) == len(sheets) and count_seated(domains) >= STACKED * count_seated(before)):
        return domains, stacked
    return seat_body(system, atoms, seats, before[0].crystal), []
