"""Build one model for each crystalline body: its lattice, what occupies its sites, and the site of each atom."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.choice import MIN_MAPPED_FRACTION, choose_lattice
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain, SiteAssignment
from cloud_comp.analysis.lattice.mapping.grains import GrainMap, map_grains
from cloud_comp.analysis.lattice.mapping.growth import count_on_site, map_body, map_sheets, surroundings
from cloud_comp.analysis.lattice.mapping.site_map import OffSiteRegions, SiteMap
from cloud_comp.analysis.lattice.occupancy import Occupancy, find_occupancy
from cloud_comp.analysis.lattice.plausibility import is_plausible_lattice, may_have_lattice
from cloud_comp.core.arrays import Bools, Ints, group_indices

MAX_SMALL_BODIES, MIN_LARGE_BODY_ATOMS = 60, 1000  # of bodies with fewer atoms than this, only the largest are searched
MAX_STEP_ERROR = 0.25  # lattice steps by which a measured period may miss a whole number; a stacking fault adds a third
MIN_STACKED_SHARE = 0.95  # of the atoms that one domain maps, where sheets are stacked as a crystal


@dataclass(frozen=True)
class CrystalModel:
    """The crystal of one body, with its domains, grains and site occupancies. Indices refer to the coarse system."""

    atoms: Ints  # ascending: the body, less its guests
    domains: tuple[Domain, ...]
    grains: GrainMap  # one entry for each of `atoms`
    parts: tuple[Occupancy, ...]  # one for each different crystal among the grains, that of the largest first
    off_site: OffSiteRegions  # the regions whose atoms are on no site
    sheets: tuple[Ints, ...]  # if the bonds make two or more sheets


@dataclass(frozen=True)
class Crystals:
    """The crystal models of all bodies, and the site mapping that they share."""

    coarse: CoarseSystem
    site_map: SiteMap
    models: tuple[CrystalModel | None, ...]  # one for each body; None where it has no lattice

    def without(self, body: int) -> "Crystals":
        """Return a copy in which one body has no lattice, and its atoms no sites."""
        domain, models = self.site_map.domain.copy(), list(self.models)
        if model := models[body]:
            domain[model.atoms], models[body] = -1, None
        return Crystals(self.coarse, replace(self.site_map, domain=domain), tuple(models))


def model_crystals(
    coarse: CoarseSystem,
    bonding: Bonding,
    scarce: Bools,
    bodies: Sequence[Body],
    *,
    may_be_crystal: Sequence[bool],
    interior: Bools,
    is_listed: Callable[[Crystal], bool],
) -> Crystals:
    """Find the lattice of each body, map its atoms to sites, and group them into grains.

    `bodies` are without their guests. Unless `may_be_crystal` is true for a body, only its whole periodic cell is tried
    as a crystal. `scarce` and `interior` (n_atoms,) mark the atoms of rare elements, and those away from surfaces and
    interfaces. `is_listed` tells a catalogued structure type from a supercell.
    """
    system, first_atom = coarse.system, coarse.first_atom
    assignment, skipped = SiteAssignment.empty(len(system)), skipped_small_bodies(bodies)
    models: list[CrystalModel | None] = [None] * len(bodies)
    for body in bodies:
        atoms = coarse.points_of(body.atoms)
        if body.id in skipped or not may_have_lattice(coarse, bonding, body, atoms):
            continue
        sheets = _separate_sheets(bonding, first_atom, atoms)
        domains = choose_lattice(
            system, body, atoms, assignment, search_patches=may_be_crystal[body.id], is_listed=is_listed
        )
        stacked: list[int] = []
        if sheets and may_be_crystal[body.id] and not _is_stacked_crystal(domains, sheets, body):
            domains, stacked = _map_by_sheet(system, atoms, sheets, assignment, domains)
        if not domains or not is_plausible_lattice(
            domains, coarse, bonding, body, n_atoms=len(atoms), is_listed=is_listed
        ):
            assignment.domain[atoms] = -1
            continue
        domains = _fit_to_periods(domains, body, len(atoms))
        grains = map_grains(domains, surroundings(system, atoms), atoms, assignment, stacked)
        assignment.domain[atoms[~grains.on_site]] = -1
        parts = _occupancies(
            system, atoms, domains, grains, assignment, scarce=scarce[first_atom], interior=interior[first_atom]
        )
        placed = np.sort(np.concatenate([part.atoms for part in parts]))
        off_site = OffSiteRegions.among(system, placed[assignment.domain[placed] < 0])
        models[body.id] = CrystalModel(atoms, tuple(domains), grains, tuple(parts), off_site, tuple(sheets))
    return Crystals(coarse, SiteMap.of(assignment), tuple(models))


def skipped_small_bodies(bodies: Sequence[Body]) -> set[int]:
    """Return the ids of the small bodies that are not searched, because there are too many."""
    small = sorted(
        (body for body in bodies if len(body.atoms) < MIN_LARGE_BODY_ATOMS), key=lambda body: -len(body.atoms)
    )
    return {body.id for body in small[MAX_SMALL_BODIES:]}


def _occupancies(
    system: System,
    atoms: Ints,
    domains: list[Domain],
    grains: GrainMap,
    assignment: SiteAssignment,
    *,
    scarce: Bools,
    interior: Bools,
) -> list[Occupancy]:
    """Return the site occupancies of each different crystal among the grains, that of the largest grain first."""
    parts = []
    for main in {id(each.crystal): each for each in reversed(grains.main_domains)}.values():
        alike = np.array([other.crystal is main.crystal for other in grains.main_domains])
        own = atoms[alike[np.maximum(grains.grain, 0)]]
        parts.append(find_occupancy(system, domains, assignment, main, own, scarce=scarce, interior=interior))
    return sorted(parts, key=lambda part: part.crystal is not grains.main_domains[0].crystal)


def _fit_to_periods(domains: list[Domain], body: Body, n_atoms: int) -> list[Domain]:
    """Return the domains, with the cell of a periodic single crystal strained to fit the body's periods exactly.

    The periods must be whole lattice steps, which fixes the cell better than thermally displaced bonds do.
    """
    main = domains[0]
    if (
        len(domains) > 1
        or body.dimensionality < 3
        or main.crystal.is_sheet
        or len(main.atoms) < MIN_MAPPED_FRACTION * n_atoms
    ):
        return domains
    steps = body.periods @ np.linalg.inv(main.crystal.primitive @ main.frame)
    if np.abs(steps - np.rint(steps)).max() > MAX_STEP_ERROR or not np.rint(np.linalg.det(np.rint(steps))):
        return domains
    return [replace(main, frame=np.linalg.solve(np.rint(steps) @ main.crystal.primitive, body.periods))]


def _separate_sheets(bonding: Bonding, first_atom: Ints, atoms: Ints) -> list[Ints]:
    """Return the atoms of each bonded sheet, if there are several and they hold all `atoms`; otherwise none."""
    network, rank = bonding.network[first_atom[atoms]], bonding.network_rank[first_atom[atoms]]
    layered = (rank == 2) | bonding.honeycomb[first_atom[atoms]]
    if not layered.all() or network.min() < 0 or network.min() == network.max():
        return []
    label = np.unique(network, return_inverse=True)[1]
    return [atoms[rows] for rows in group_indices(label)]


def _is_stacked_crystal(domains: list[Domain], sheets: list[Ints], body: Body) -> bool:
    """Return whether the sheets repeat as one three-dimensional crystal."""
    if not domains or domains[0].crystal.is_sheet or (len(sheets) < 3 and body.dimensionality < 3):
        return False
    return len(domains[0].atoms) >= MIN_STACKED_SHARE * sum(map(len, sheets))


def _map_by_sheet(
    system: System, atoms: Ints, sheets: list[Ints], assignment: SiteAssignment, body_domains: list[Domain]
) -> tuple[list[Domain], list[int]]:
    """Map the body sheet by sheet, and return its domains and the index of each sheet's largest one.

    If the sheets are of several kinds, or fewer atoms are mapped than in `body_domains`, it is mapped whole again.
    """
    domains, stacked = map_sheets(system, sheets, assignment)
    if not body_domains or (
        len(stacked) == len(sheets) and count_on_site(domains) >= MIN_STACKED_SHARE * count_on_site(body_domains)
    ):
        return domains, stacked
    return map_body(system, atoms, assignment, body_domains[0].crystal), []
