"""Group the empty sites and stray atoms of a crystal, leave out those at its edges, and pair off the rest."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from cloud_comp.analysis.defects.points.host import Host
from cloud_comp.analysis.defects.points.open_sites import Sites
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.analysis.lattice.recovery.patch import SITE_TOLERANCE
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.core.tree import PeriodicTree

MAX_STRAYS = 8  # atoms off their sites that are counted together; more make a loop or a cascade
MAX_HOLE = 80  # empty sites in one hole; a larger one is a pore or a crack
SMALL_HOLE = 6  # empty sites; a larger hole beside vacuum is that vacuum
DIVACANCY = 2  # empty sites; at a surface, more in one place are the vacuum, and enclose nothing
LINK = 1.3  # in local spacings: sites and atoms this near belong to one cluster
DISPLACED = 0.55  # in local spacings: heat never takes an atom further from its site
# Share of a shell that must hold atoms. A site in a close-packed surface has 0.75, and an adatom up to 0.42.
ENCLOSED_SITE, ENCLOSED_ATOM = 0.8, 0.55
RELAXED = 0.2  # tolerances by which the shell around a defect may have moved outwards
TAKES_THE_SITE = 2.0  # tolerances, within which a foreign atom leaves no room for the sheet's own


@dataclass(frozen=True)
class Cluster:
    """Empty sites and stray atoms that lie together, once the nearest have been paired off."""

    vacancies: Ints  # rows of the holes
    interstitials: Ints
    sitters: Ints
    seats: Ints
    around: Ints  # its atoms, and those beside it
    is_sound: bool  # its surplus can be named


def find_clusters(host: Host, strays: Ints, holes: Sites, disturbed: Bools) -> tuple[list[Cluster], bool]:
    """The clusters inside the crystal, and whether any atom was passed over for lying at its edge."""
    system, template = host.system, host.template
    points = np.vstack([holes.position, system.positions[strays]])
    if not len(points):
        return [], False
    spacing = float(np.median(template.tolerance)) / SITE_TOLERANCE
    label, is_atom = link_points(system.box, points, LINK * spacing), np.arange(len(points)) >= len(holes)
    sites = np.concatenate([holes.site, np.full(len(strays), template.reach.argmax())])
    index, _, distance = system.tree.nearest(points, 2 * MAX_SHELL)
    shell = distance <= (template.reach + RELAXED * template.tolerance)[sites, None]
    own, n_holes = shell & host.member[index], np.bincount(label, ~is_atom)[label]
    fellows = _fellow_holes(host, points, sites, holes) - ~is_atom
    enclosed = own.sum(axis=1) + fellows >= np.where(is_atom, ENCLOSED_ATOM, ENCLOSED_SITE) * template.n_shell[sites]
    inner = host.interior[index[:, :MIN_SHELL]].all(axis=1) & (not host.is_open)
    enclosed |= inner
    # A sheet may lie on anything, so there a foreign atom matters only if it takes the site.
    foreign = host.foreign[index] & (
        distance < TAKES_THE_SITE * template.tolerance[sites, None] if host.is_open else shell
    )
    excused = foreign.any(axis=1) | (own & disturbed[index]).any(axis=1)
    if host.is_open:
        wide = n_holes > SMALL_HOLE  # along the edge of a ribbon or a flake, empty sites enclose each other
        excused |= ~enclosed | wide if host.dimensionality < 2 else wide & (distance[:, 0] > LINK * spacing)
    else:
        first = np.linalg.norm(template.vector[sites, template.n_first[sites] - 1], axis=1) + template.tolerance[sites]
        beside = own & (distance < first[:, None])
        deep = (2 * beside.sum(axis=1) > template.n_first[sites]) & (beside & host.interior[index]).any(axis=1)
        enclosed &= inner | is_atom | (n_holes > 1) | deep  # or it is a notch in a step
        excused |= ~inner & (~enclosed | ~(own & host.interior[index]).any(axis=1) | (n_holes > SMALL_HOLE))
    kept = np.bincount(label, excused) == 0
    clusters = []
    for rows in group_indices(np.where(kept[label], (np.cumsum(kept) - 1)[label], -1), int(kept.sum())):
        empty, atoms = rows[~is_atom[rows]], strays[rows[is_atom[rows]] - len(holes)]
        around = np.union1d(atoms, index[rows][own[rows] & (distance[rows] < LINK * spacing)])
        clusters.append(_settle(host, holes, empty, atoms, around, bool(enclosed[rows].all()), spacing))
    return clusters, bool((~kept[label] & (is_atom | (host.is_open and host.dimensionality >= 2))).any())


def _fellow_holes(host: Host, points: Floats, sites: Ints, holes: Sites) -> Ints:
    """The empty sites in the shell of each point. At a surface they are the vacuum, so there only two count."""
    if not len(holes):
        return np.zeros(len(points), int)
    reach = host.template.reach
    distance = PeriodicTree(host.system.box, holes.position, float(reach.max())).nearest(points, SMALL_HOLE + 1)[2]
    return (distance[:, : None if host.is_open else DIVACANCY + 1] <= reach[sites, None]).sum(axis=1)


def _settle(
    host: Host, holes: Sites, empty: Ints, atoms: Ints, around: Ints, enclosed: bool, spacing: float
) -> Cluster:
    """So a dumbbell is one interstitial, a split vacancy one vacancy, and a jump in progress nothing."""
    system, none = host.system, np.zeros(0, int)
    if not enclosed or len(atoms) > MAX_STRAYS or len(empty) > MAX_HOLE:
        return Cluster(none, none, none, none, around, False)
    distance = np.linalg.norm(system.box.shortest(holes.position[empty, None] - system.positions[atoms]), axis=2)
    # An atom would rather move one spacing further than change sublattice.
    rows, columns = linear_sum_assignment(
        distance + spacing * ~host.natives[holes.site[empty, None], system.numbers[atoms]]
    )
    vacant = np.delete(empty, rows)
    displaced = len(empty) == len(atoms) and (distance[rows, columns] > DISPLACED * spacing).any()
    seats, vacant = holes.site[empty[rows]], vacant[host.full[holes.site[vacant]]]
    return Cluster(vacant, np.delete(atoms, columns), atoms[columns], seats, around, not displaced)
