"""One crystal of one material, with all that is needed to look for its defects."""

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


@dataclass(frozen=True)
class Host:
    """Its atoms are occupants, so a molecule on a site is one. Masks cover the whole system."""

    system: System
    crystal: Crystal
    template: Template
    frames: Floats  # (n_domains, 3, 3)
    site_map: SiteMap
    atoms: Ints
    member: Bools  # those atoms
    on_site: Bools  # those of them that have a site
    foreign: Bools  # other materials, and guests
    interior: Bools
    is_open: bool  # a sheet or a framework: it is all surface, so lying beside vacuum says nothing
    dimensionality: int
    natives: Bools  # (n_sites, N_SPECIES) what belongs on each site
    full: Bools  # (n_sites,) an empty one is a defect


def host_of(
    crystals: Crystals, model: CrystalModel, part: Occupancy, body: Body, bulk: Bools, sublattice: Ints | None
) -> Host:
    """Species that share a `sublattice` of the named type may change places without making a defect."""
    system, n_sites = crystals.coarse.system, len(part.crystal.sites)
    member, foreign = np.zeros(len(system), bool), np.ones(len(system), bool)
    member[part.atoms], foreign[model.atoms] = True, False
    own = np.array([*(domain.crystal is part.crystal for domain in model.domains), False])
    on_site = np.zeros(len(system), bool)
    on_site[part.atoms] = own[crystals.site_map.domain[part.atoms]]
    is_open = part.crystal.is_sheet or (body.dimensionality == 3 and bulk[part.atoms].mean() < 0.5)
    natives = part.natives if sublattice is None else (sublattice[:, None] == sublattice) @ part.natives
    return Host(
        system=system,
        crystal=part.crystal,
        template=part.template,
        frames=np.array([domain.frame for domain in model.domains]),
        site_map=crystals.site_map,
        atoms=part.atoms,
        member=member,
        on_site=on_site,
        foreign=foreign,
        interior=member if is_open else bulk,
        is_open=bool(is_open),
        dimensionality=body.dimensionality,
        natives=natives[:n_sites],
        full=part.full[:n_sites],
    )
