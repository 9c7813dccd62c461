"""The host lattice in which point defects are sought: one crystal of one body."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.site_map import SiteMap
from cloud_comp.analysis.lattice.mapping.template import Template
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals
from cloud_comp.analysis.lattice.occupancy import Occupancy
from cloud_comp.core.arrays import Bools, Floats, Ints

MIN_INTERIOR_FRACTION = 0.5  # of a periodic crystal's atoms in the bulk; with fewer, most of them line its pores


@dataclass(frozen=True)
class HostLattice:
    """One crystal of one body, with the mapping of its atoms to sites.

    Indices and masks are those of the whole coarse system, in which a molecule on a site is one point.
    """

    system: System
    crystal: Crystal
    template: Template
    frames: Floats  # (n_domains, 3, 3) take the template's vectors to each domain's
    site_map: SiteMap
    atoms: Ints
    member: Bools  # marks `atoms`
    on_site: Bools  # those of them that are mapped to a site
    foreign: Bools  # other materials, and guests
    interior: Bools  # the bulk; or all its atoms, if it is mostly surface
    is_mostly_surface: bool  # a sheet or a porous framework, in which lying beside vacuum does not mark an edge
    dimensionality: int
    site_species: Bools  # (n_sites, N_SPECIES) the species that belong on each site
    fully_occupied: Bools  # (n_sites,) the site is always filled, so an empty one is a vacancy


def host_lattice(
    crystals: Crystals, model: CrystalModel, part: Occupancy, body: Body, *, bulk: Bools, sublattice: Ints | None
) -> HostLattice:
    """Return the host lattice for one `part` of a body's model.

    `sublattice` labels each site with its sublattice in the structure type. Species that share one may change places
    without making a defect.
    """
    system, n_sites = crystals.coarse.system, len(part.crystal.sites)
    member, foreign = np.zeros(len(system), bool), np.ones(len(system), bool)
    member[part.atoms], foreign[model.atoms] = True, False
    is_own_domain = np.array([*(domain.crystal is part.crystal for domain in model.domains), False])
    on_site = np.zeros(len(system), bool)
    on_site[part.atoms] = is_own_domain[crystals.site_map.domain[part.atoms]]
    is_mostly_surface = _is_mostly_surface(part, body, bulk)
    site_species = part.belongs if sublattice is None else (sublattice[:, None] == sublattice) @ part.belongs
    return HostLattice(
        system=system,
        crystal=part.crystal,
        template=part.template,
        frames=np.array([domain.frame for domain in model.domains]),
        site_map=crystals.site_map,
        atoms=part.atoms,
        member=member,
        on_site=on_site,
        foreign=foreign,
        interior=member if is_mostly_surface else bulk,
        is_mostly_surface=is_mostly_surface,
        dimensionality=body.dimensionality,
        site_species=site_species[:n_sites],
        fully_occupied=part.full[:n_sites],
    )


def _is_mostly_surface(part: Occupancy, body: Body, bulk: Bools) -> bool:
    """Return whether the crystal is a sheet, or is periodic in three directions with most atoms outside the `bulk`."""
    return bool(part.crystal.is_sheet or (body.dimensionality == 3 and bulk[part.atoms].mean() < MIN_INTERIOR_FRACTION))
