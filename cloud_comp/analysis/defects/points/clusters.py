"""Cluster a crystal's empty sites and off-site atoms, leave out those at its edges, and pair off the rest."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from cloud_comp.analysis.defects.points.host import HostLattice
from cloud_comp.analysis.defects.points.open_sites import PredictedSites
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.analysis.lattice.recovery.patch import RELATIVE_SITE_TOLERANCE
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.core.tree import PeriodicTree

MAX_CLUSTER_OFF_SITE_ATOMS = 8  # more make a dislocation loop or a cascade
MAX_CLUSTER_VACANCIES = 80  # a larger hole is a pore or a crack
MAX_EDGE_VACANCIES = 6  # a larger hole beside vacuum is part of that vacuum
MAX_ENCLOSING_VACANCIES = 2  # at a surface, more empty sites in one place are the vacuum, and enclose nothing
MAX_CLUSTER_LINK = 1.3  # atomic spacings between the sites and atoms of one cluster
MAX_THERMAL_DISPLACEMENT = 0.55  # atomic spacings; heat never takes an atom further from its site
# Filled fraction of an enclosed point's shell. A site in a close-packed surface has 0.75, and an adatom up to 0.42.
MIN_VACANCY_SHELL_FILL, MIN_INTERSTITIAL_SHELL_FILL = 0.8, 0.55
MAX_SHELL_RELAXATION = 0.2  # site tolerances by which the shell around a defect may have moved outwards
MAX_BLOCKING_DISTANCE = 2.0  # site tolerances within which a foreign atom leaves no room for a sheet's own


@dataclass(frozen=True)
class Cluster:
    """Empty sites and off-site atoms that lie together, after atoms have been paired with the nearest sites."""

    vacancies: Ints  # indices into the empty sites
    interstitials: Ints
    mapped_atoms: Ints  # those that were paired with a site
    mapped_sites: Ints  # and their sites in the template
    around: Ints  # its atoms, and those beside it
    is_resolved: bool  # what is left over can be named as point defects


def find_clusters(
    host: HostLattice, off_site: Ints, empty_sites: PredictedSites, disturbed: Bools
) -> tuple[list[Cluster], bool]:
    """Return the clusters inside the crystal, and whether a possible defect was skipped for lying at its edge.

    A cluster is skipped if any of its points lies at a surface, by another material, or by a `disturbed` atom.
    """
    system, template = host.system, host.template
    points = np.vstack([empty_sites.position, system.positions[off_site]])
    if not len(points):
        return [], False
    spacing = float(np.median(template.tolerance)) / RELATIVE_SITE_TOLERANCE
    label = link_points(system.box, points, MAX_CLUSTER_LINK * spacing)
    is_atom = np.arange(len(points)) >= len(empty_sites)
    sites = np.concatenate([empty_sites.site, np.full(len(off_site), template.reach.argmax())])
    index, _, distance = system.tree.nearest(points, 2 * MAX_SHELL)
    shell = distance <= (template.reach + MAX_SHELL_RELAXATION * template.tolerance)[sites, None]
    own_shell, n_empty = shell & host.member[index], np.bincount(label, ~is_atom)[label]
    n_empty_around = _count_empty_in_shell(host, points, sites, empty_sites) - ~is_atom
    min_filled = np.where(is_atom, MIN_INTERSTITIAL_SHELL_FILL, MIN_VACANCY_SHELL_FILL) * template.n_shell[sites]
    inner = host.interior[index[:, :MIN_SHELL]].all(axis=1) & (not host.is_mostly_surface)
    enclosed = inner | (own_shell.sum(axis=1) + n_empty_around >= min_filled)
    wide = n_empty > MAX_EDGE_VACANCIES
    if host.is_mostly_surface:
        # A sheet may lie on anything, so a foreign atom matters only if it takes the site.
        foreign = host.foreign[index] & (distance < MAX_BLOCKING_DISTANCE * template.tolerance[sites, None])
        # Along the edge of a ribbon or a flake, empty sites enclose each other.
        at_edge = ~enclosed | wide if host.dimensionality < 2 else wide & (distance[:, 0] > MAX_CLUSTER_LINK * spacing)
    else:
        foreign = host.foreign[index] & shell
        first_shell = (
            np.linalg.norm(template.vector[sites, template.n_first[sites] - 1], axis=1) + template.tolerance[sites]
        )
        beside = own_shell & (distance < first_shell[:, None])
        deep = (2 * beside.sum(axis=1) > template.n_first[sites]) & (beside & host.interior[index]).any(axis=1)
        enclosed &= inner | is_atom | (n_empty > 1) | deep  # or it is a notch in a step
        at_edge = ~inner & (~enclosed | ~(own_shell & host.interior[index]).any(axis=1) | wide)
    skipped = at_edge | foreign.any(axis=1) | (own_shell & disturbed[index]).any(axis=1)
    kept = np.bincount(label, skipped) == 0
    clusters = []
    for rows in group_indices(np.where(kept[label], (np.cumsum(kept) - 1)[label], -1), int(kept.sum())):
        empty, atoms = rows[~is_atom[rows]], off_site[rows[is_atom[rows]] - len(empty_sites)]
        around = np.union1d(atoms, index[rows][own_shell[rows] & (distance[rows] < MAX_CLUSTER_LINK * spacing)])
        clusters.append(
            _pair_off(
                host, empty_sites, empty, atoms, around=around, enclosed=bool(enclosed[rows].all()), spacing=spacing
            )
        )
    return clusters, bool((~kept[label] & (is_atom | (host.is_mostly_surface and host.dimensionality >= 2))).any())


def _count_empty_in_shell(host: HostLattice, points: Floats, sites: Ints, empty_sites: PredictedSites) -> Ints:
    """Count the empty sites in the shell of each point, itself included.

    At a surface they are the vacuum, so only two others count unless the host is a sheet or a porous framework.
    """
    if not len(empty_sites):
        return np.zeros(len(points), int)
    reach = host.template.reach
    tree = PeriodicTree(host.system.box, empty_sites.position, float(reach.max()))
    distance = tree.nearest(points, MAX_EDGE_VACANCIES + 1)[2]
    n_counted = None if host.is_mostly_surface else MAX_ENCLOSING_VACANCIES + 1
    return (distance[:, :n_counted] <= reach[sites, None]).sum(axis=1)


def _pair_off(
    host: HostLattice,
    empty_sites: PredictedSites,
    empty: Ints,
    atoms: Ints,
    *,
    around: Ints,
    enclosed: bool,
    spacing: float,
) -> Cluster:
    """Cancel the `empty` sites of one cluster against its off-site `atoms`, and return the net defects.

    So a dumbbell is one interstitial, a split vacancy is one vacancy, and a jump in progress is no defect.
    """
    system, none = host.system, np.zeros(0, int)
    if not enclosed or len(atoms) > MAX_CLUSTER_OFF_SITE_ATOMS or len(empty) > MAX_CLUSTER_VACANCIES:
        return Cluster(none, none, none, none, around, False)
    distance = np.linalg.norm(system.box.shortest(empty_sites.position[empty, None] - system.positions[atoms]), axis=2)
    # A site of the wrong sublattice costs as much as one more atomic spacing of distance.
    rows, columns = linear_sum_assignment(
        distance + spacing * ~host.site_species[empty_sites.site[empty, None], system.numbers[atoms]]
    )
    vacant = np.delete(empty, rows)
    displaced = len(empty) == len(atoms) and (distance[rows, columns] > MAX_THERMAL_DISPLACEMENT * spacing).any()
    mapped_sites, vacant = empty_sites.site[empty[rows]], vacant[host.fully_occupied[empty_sites.site[vacant]]]
    return Cluster(vacant, np.delete(atoms, columns), atoms[columns], mapped_sites, around, not displaced)
