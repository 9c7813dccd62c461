"""Balance a crystal's atoms against its sites, to find vacancies, interstitials and unexplained regions."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.points.clusters import find_clusters
from cloud_comp.analysis.defects.points.host import HostLattice
from cloud_comp.analysis.defects.points.open_sites import PredictedSites, find_open_sites
from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.lattice.mapping.site_map import OffSiteRegions
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.core.arrays import Bools, Ints, group_indices

MAX_POINT_DEFECT_ATOMS = 70  # off-site atoms around one; more make a boundary, a dislocation or a melt
MIN_DEFECT_SPACING = 5.5  # Å; a fault that repeats more closely is a line or a plane
MIN_BURIED_ATOMS = 3  # of an extended region, deep inside the crystal; fewer are only a rough surface
MIN_DISORDERED_LAYER_FRACTION = 0.04  # of a crystal's atoms, under its surface and with no on-site neighbour
# In a bent crystal, a predicted site belongs to an on-site atom if that is near it, and much nearer than any other.
MAX_BENT_SITE_OFFSET = 0.85  # bond lengths
MIN_SECOND_ATOM_RATIO = 1.4  # distance of the second nearest atom over that of the nearest
MAX_MISSING_BESIDE_VACANCY = 2  # neighbours that some atom beside any hole lacks; one on a face lacks more


@dataclass(frozen=True)
class SiteBalance:
    """What is left over when a crystal's atoms are paired with its sites."""

    vacancies: PredictedSites
    interstitials: Ints
    mapped_atoms: Ints  # those with a site, clear of extended defects
    mapped_sites: Ints  # and their sites in the template
    unexplained: tuple[Ints, ...]  # atoms, region by region
    is_complete: bool  # no atom was passed over for lying at a surface, an interface or a planar defect


def balance_sites(host: HostLattice, unmapped: OffSiteRegions, planar: Bools) -> SiteBalance:
    """Pair the host's atoms with its sites, and return the vacancies, interstitials and unexplained regions.

    `unmapped` are the connected regions of atoms that site mapping left out. `planar` marks, over the whole system, the
    atoms of boundaries, stacking faults and dislocations.
    """
    system, own = host.system, host.member[unmapped.atoms]
    extended, percolating = (kind[unmapped.region] & own for kind in _classify_regions(unmapped, planar))
    layers = _disordered_layers(host, unmapped, own, planar)
    disturbed = _mask_with_neighbours(host, np.union1d(unmapped.atoms[extended | layers], np.flatnonzero(planar)))
    undisturbed = host.atoms[~disturbed[host.atoms]]
    on_site, off_site = undisturbed[host.on_site[undisturbed]], undisturbed[~host.on_site[undisturbed]]
    unassigned, empty_sites, assigned, assigned_sites = _assign_to_open_sites(
        host, off_site, find_open_sites(host, _choose_predictors(host, on_site, off_site))
    )
    clusters, skipped_edge_atoms = find_clusters(host, unassigned, empty_sites, disturbed)
    # Off-site atoms that percolate through the crystal are point defects or heat only if all their clusters resolve.
    region = np.full(len(system), -1)
    region[unmapped.atoms[percolating]] = unmapped.region[percolating]
    unresolved = [each.around for each in clusters if not each.is_resolved]
    failed = {each for around in unresolved for each in region[around].tolist()} - {-1}
    resolved = [each for each in clusters if each.is_resolved and failed.isdisjoint(region[each.around].tolist())]
    disordered = unmapped.atoms[extended | (percolating & np.isin(unmapped.region, list(failed)))]
    unexplained = _connected_regions(
        host, [*_buried_regions(host, disordered, planar), unmapped.atoms[layers], *unresolved]
    )

    none = np.zeros(0, int)
    return SiteBalance(
        vacancies=empty_sites[np.concatenate([none, *(each.vacancies for each in resolved)])],
        interstitials=np.concatenate([none, *(each.interstitials for each in resolved)]),
        mapped_atoms=np.concatenate([none, on_site, assigned, *(each.mapped_atoms for each in resolved)]),
        mapped_sites=np.concatenate(
            [none, host.site_map.site[on_site], assigned_sites, *(each.mapped_sites for each in resolved)]
        ),
        unexplained=unexplained,
        is_complete=not skipped_edge_atoms and not disturbed.any(),
    )


def _classify_regions(unmapped: OffSiteRegions, planar: Bools) -> tuple[Bools, Bools]:
    """Return two masks over the off-site regions: extended defects, and the other regions that are periodic.

    The latter are too wide to be the core of one point defect, but may be the cores of many.
    """
    periods, n_regions = unmapped.periods, len(unmapped.periods)
    rank = np.count_nonzero(periods, axis=1)
    large = np.bincount(unmapped.region, minlength=n_regions) > MAX_POINT_DEFECT_ATOMS
    repeats_closely = ((periods > 0) & (periods < MIN_DEFECT_SPACING)).any(axis=1)
    touches_planar = np.bincount(unmapped.region, planar[unmapped.atoms], n_regions) > 0
    extended = repeats_closely | (large & (rank < 2)) | touches_planar
    return extended, ~extended & (rank > 0)


def _disordered_layers(host: HostLattice, unmapped: OffSiteRegions, own: Bools, planar: Bools) -> Bools:
    """Mark the off-site atoms of disordered layers: too thin to be a phase, too deep to be surface relaxation."""
    atoms, around = unmapped.atoms, host.system.neighbours.index[unmapped.atoms, :MIN_SHELL]
    is_expected = host.is_mostly_surface or planar.any()
    deep = own & host.interior[atoms] & ~host.on_site[around].any(axis=1) & (not is_expected)
    return (np.bincount(unmapped.region, deep) > MIN_DISORDERED_LAYER_FRACTION * len(host.atoms))[unmapped.region] & own


def _mask_with_neighbours(host: HostLattice, atoms: Ints) -> Bools:
    """Return a mask over the system of `atoms` and their nearest neighbours."""
    marked = np.zeros(len(host.system) + 1, bool)
    marked[atoms] = marked[host.system.neighbours.index[atoms, :MIN_SHELL]] = True
    return marked[:-1]


def _choose_predictors(host: HostLattice, on_site: Ints, off_site: Ints) -> Ints:
    """Return the on-site atoms from which to predict open sites: those that may border a defect.

    Atoms of a plain surface lack neighbours too, but are left out to save time.
    """
    index, missing = host.system.neighbours.index, host.site_map.missing[on_site]
    suspects = on_site[
        (missing > 0) & ((missing <= MAX_MISSING_BESIDE_VACANCY) | host.is_mostly_surface) & host.interior[on_site]
    ]
    nearby, beside_off_site = np.zeros((2, len(host.system)), bool)
    nearby[suspects] = nearby[index[suspects]] = nearby[index[off_site]] = True
    beside_off_site[index[off_site, :MAX_SHELL]] = True
    return on_site[beside_off_site[on_site] | (nearby[on_site] & (missing > 0))]


def _assign_to_open_sites(
    host: HostLattice, off_site: Ints, sites: PredictedSites
) -> tuple[Ints, PredictedSites, Ints, Ints]:
    """Assign off-site atoms to the open `sites` that they plainly occupy.

    Return the atoms that are left, the sites that are empty, the atoms that were assigned, and their template sites.
    """
    index, _, distance = host.system.tree.nearest(sites.position, 2)
    atom = index[:, 0]
    is_close = distance[:, 0] < host.template.tolerance[sites.site]
    belongs = host.site_species[sites.site, host.system.numbers[atom]]
    assigned = is_close & belongs & host.member[atom] & ~host.on_site[atom]
    unassigned = np.setdiff1d(off_site, atom[assigned])
    # One on-site atom, far nearer than all others, shows that the site was mispredicted across a bend.
    bond = np.linalg.norm(host.template.vector[sites.site, 0], axis=1)
    has_one_atom = (
        (distance[:, 0] < MAX_BENT_SITE_OFFSET * bond)
        & (distance[:, 1] > MIN_SECOND_ATOM_RATIO * distance[:, 0])
        & host.member[atom]
    )
    mispredicted = has_one_atom & (len(host.frames) > 1)  # a straight crystal is one domain
    empty = ~assigned & (np.isin(atom, unassigned) | (~mispredicted & host.fully_occupied[sites.site]))
    return unassigned, sites[empty], atom[assigned], sites.site[assigned]


def _buried_regions(host: HostLattice, atoms: Ints, planar: Bools) -> list[Ints]:
    """Return the connected regions of `atoms` that lie clear of surfaces, interfaces and planar defects.

    Disorder next to any of those is expected, and needs no explanation.
    """
    index = host.system.neighbours.index[atoms, :MIN_SHELL]
    other_material = host.foreign & (not host.is_mostly_surface)
    edge = _mask_with_neighbours(host, np.flatnonzero(planar)) | other_material | (~host.interior & host.member)
    regions = _connected_regions(host, [atoms[~edge[atoms] & ~edge[index].any(axis=1)]])
    return [region for region in regions if len(region) >= MIN_BURIED_ATOMS]


def _connected_regions(host: HostLattice, parts: list[Ints]) -> tuple[Ints, ...]:
    """Pool the atoms of `parts`, and split them into connected regions."""
    atoms = np.unique(np.concatenate([np.zeros(0, int), *parts]))
    if not len(atoms):
        return ()
    pieces = connect_nearest(host.system, atoms, MAX_SHELL)
    return tuple(atoms[rows] for rows in group_indices(pieces.label))
