"""Compare a crystal's atoms with its sites. What is missing, extra or displaced is named, or is left unexplained."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.points.clusters import find_clusters
from cloud_comp.analysis.defects.points.host import Host
from cloud_comp.analysis.defects.points.open_sites import Sites, find_open_sites
from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.lattice.mapping.site_map import Unseated
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.core.arrays import Bools, Ints, group_indices

MAX_CORE = 70  # unseated atoms around one point defect; more make a boundary, a dislocation or a melt
MIN_DEFECT_SPACING = 5.5  # Å; a fault that repeats more closely is a line or a plane
FEWEST_BURIED = 3  # atoms of an extended region that lie deep inside, if it is more than a rough surface
DISORDERED_SKIN = 0.04  # share of a crystal's atoms that lie under its surface and amid no order at all
# A site is a seated atom's if within this many bonds of it, and this many times nearer to it than to any other.
ASKEW, LONE = 0.85, 1.4
MISSING_BY_VACANCY = 2  # neighbours that some atom beside any hole lacks at most; one on a face lacks more


@dataclass(frozen=True)
class Account:
    vacancies: Sites
    interstitials: Ints
    sitters: Ints  # atoms with a site, clear of extended defects
    seats: Ints  # and their sites
    unexplained: tuple[Ints, ...]  # atoms, region by region
    is_complete: bool  # no atom was passed over for lying at a surface, an interface or a planar defect


def account_for(host: Host, unseated: Unseated, planar: Bools) -> Account:
    """`planar` marks, over the whole system, the atoms of boundaries, faults and dislocations."""
    system, own = host.system, host.member[unseated.atoms]
    extended, doubtful = (kind[unseated.region] & own for kind in _classify_regions(unseated, planar))
    skins = _disordered_skins(host, unseated, own, planar)
    disturbed = _and_beside(host, np.union1d(unseated.atoms[extended | skins], np.flatnonzero(planar)))
    calm = host.atoms[~disturbed[host.atoms]]
    on_site, loose = calm[host.on_site[calm]], calm[~host.on_site[calm]]
    strays, holes, held, held_sites = _take_seats(
        host, loose, find_open_sites(host, _choose_voters(host, on_site, loose))
    )
    clusters, passed_over = find_clusters(host, strays, holes, disturbed)
    # Where unseated atoms join up all through a crystal, they are many defects or heat only if all of them add up.
    region = np.full(len(system), -1)
    region[unseated.atoms[doubtful]] = unseated.region[doubtful]
    failed = {each for cluster in clusters if not cluster.is_sound for each in region[cluster.around].tolist()} - {-1}
    sound = [each for each in clusters if each.is_sound and failed.isdisjoint(region[each.around].tolist())]
    lost = unseated.atoms[extended | (doubtful & np.isin(unseated.region, list(failed)))]
    unsound = [each.around for each in clusters if not each.is_sound]
    unexplained = _regions(host, [*_buried(host, lost, planar), unseated.atoms[skins], *unsound])

    def joined(name: str, *more: Ints) -> Ints:
        return np.concatenate([np.zeros(0, int), *more, *(getattr(cluster, name) for cluster in sound)])

    sitters, seats = joined("sitters", on_site, held), joined("seats", host.site_map.site[on_site], held_sites)
    is_complete = not passed_over and not disturbed.any()
    return Account(holes[joined("vacancies")], joined("interstitials"), sitters, seats, unexplained, is_complete)


def _classify_regions(unseated: Unseated, planar: Bools) -> tuple[Bools, Bools]:
    """For each region: is it an extended defect, and else is it too wide to be one point defect's core."""
    periods, n_regions = unseated.periods, len(unseated.periods)
    rank, large = np.count_nonzero(periods, axis=1), np.bincount(unseated.region, minlength=n_regions) > MAX_CORE
    extended = ((periods > 0) & (periods < MIN_DEFECT_SPACING)).any(axis=1) | (large & (rank < 2))
    extended |= np.bincount(unseated.region, planar[unseated.atoms], n_regions) > 0
    return extended, ~extended & (rank > 0)


def _disordered_skins(host: Host, unseated: Unseated, own: Bools, planar: Bools) -> Bools:
    """Among the unseated: layers too thin to be a phase of their own, and too deep for a surface that has relaxed."""
    atoms, around = unseated.atoms, host.system.neighbours.index[unseated.atoms, :MIN_SHELL]
    deep = own & host.interior[atoms] & ~host.on_site[around].any(axis=1) & (not host.is_open and not planar.any())
    return (np.bincount(unseated.region, deep) > DISORDERED_SKIN * len(host.atoms))[unseated.region] & own


def _and_beside(host: Host, atoms: Ints) -> Bools:
    marked = np.zeros(len(host.system) + 1, bool)
    marked[atoms] = marked[host.system.neighbours.index[atoms, :MIN_SHELL]] = True
    return marked[:-1]


def _choose_voters(host: Host, on_site: Ints, loose: Ints) -> Ints:
    """Seated atoms that may border an open site near a defect. Those of a plain surface are spared the work."""
    index, missing = host.system.neighbours.index, host.site_map.missing[on_site]
    suspects = on_site[(missing > 0) & ((missing <= MISSING_BY_VACANCY) | host.is_open) & host.interior[on_site]]
    nearby, beside_loose = np.zeros((2, len(host.system)), bool)
    nearby[suspects] = nearby[index[suspects]] = nearby[index[loose]] = True
    beside_loose[index[loose, :MAX_SHELL]] = True
    return on_site[beside_loose[on_site] | (nearby[on_site] & (missing > 0))]


def _take_seats(host: Host, loose: Ints, sites: Sites) -> tuple[Ints, Sites, Ints, Ints]:
    """The stray atoms and empty sites that are left, and the atoms that plainly sit on a site, with those sites."""
    index, _, distance = host.system.tree.nearest(sites.position, 2)
    atom = index[:, 0]
    held = (distance[:, 0] < host.template.tolerance[sites.site]) & host.member[atom] & ~host.on_site[atom]
    held &= host.natives[sites.site, host.system.numbers[atom]]
    strays = np.setdiff1d(loose, atom[held])
    # One atom that has a site, far nearer than all others, shows a site predicted askew across a bend.
    bond = np.linalg.norm(host.template.vector[sites.site, 0], axis=1)
    askew = (distance[:, 0] < ASKEW * bond) & (distance[:, 1] > LONE * distance[:, 0]) & host.member[atom]
    askew &= len(host.frames) > 1  # a straight crystal is one domain
    near_stray = np.isin(atom, strays)
    empty = ~held & (near_stray | (~askew & host.full[sites.site]))
    return strays, sites[empty], atom[held], sites.site[held]


def _buried(host: Host, atoms: Ints, planar: Bools) -> list[Ints]:
    """Regions of those clear of surfaces, interfaces and planar defects, which disturb their surroundings by right."""
    index = host.system.neighbours.index[atoms, :MIN_SHELL]
    edge = _and_beside(host, np.flatnonzero(planar))
    edge |= host.foreign & (not host.is_open) | (~host.interior & host.member)
    regions = _regions(host, [atoms[~edge[atoms] & ~edge[index].any(axis=1)]])
    return [region for region in regions if len(region) >= FEWEST_BURIED]


def _regions(host: Host, parts: list[Ints]) -> tuple[Ints, ...]:
    atoms = np.unique(np.concatenate([np.zeros(0, int), *parts]))
    if not len(atoms):
        return ()
    pieces = connect_nearest(host.system, atoms, MAX_SHELL)
    return tuple(atoms[rows] for rows in group_indices(pieces.label))
