"""Where an extra atom sits, against the sites of the perfect crystal around it."""

import numpy as np

from cloud_comp.analysis.defects.points.host import Host
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL
from cloud_comp.core.arrays import Floats

# Lengths are in bonds of the crystal.
REACH = 1.75  # holds every corner of a hole, and the sites just beyond
SAME_SITE = 0.35  # between two votes for one site, which the defect has pushed apart
CENTRED = 0.22  # from the middle of a hole
SHARED = 0.55  # from a site to each of the two atoms that share it
MIDWAY = 0.09  # difference between a crowdion's distances to its two sites; a [111] dumbbell's is 0.16
SOLID = 0.55  # a hole's thinnest extent over its widest: 0.71 in bcc
IN_ROW = 1.06  # a crowdion's two distances together: one bond, and a little for heat
CLOSED = 1.08  # distance of the next site over that of a hole's furthest corner; heat alone gives less
SITE_CLUSTER = 1.3 * SAME_SITE  # about the mean of a site's votes, which takes in its outliers


def interstitial_site(host: Host, atom: int) -> str | None:
    """Octahedral, tetrahedral, dumbbell, crowdion or other; None if too little crystal lies around it."""
    bond = float(np.linalg.norm(host.template.vector[:, 0], axis=1).min())
    sites = _sites_around(host, atom, bond) / bond
    if len(sites) < 4:
        return None
    lengths, neighbours = np.linalg.norm(sites, axis=1), host.system.neighbours
    is_native = host.natives[:, host.system.numbers[atom]].any()
    if is_native and lengths[0] + lengths[1] < IN_ROW and lengths[1] - lengths[0] < MIDWAY:
        return "crowdion"
    partners = neighbours.vector[atom, :MAX_SHELL] / bond
    if np.linalg.norm(partners - 2 * sites[0], axis=1).min() < lengths[0] / 2 < SHARED / 2:  # it mirrors the atom
        return "dumbbell"
    misses = {"tetrahedral": _miss(sites, 4), "octahedral": _miss(sites, 6), "other": CENTRED}
    return min(misses, key=misses.__getitem__)


def _miss(sites: Floats, corners: int) -> float:
    """From the atom to the middle of its nearest sites, if those make a tetrahedron or an octahedron."""
    if len(sites) < corners:
        return np.inf
    middle = sites[:corners].mean(axis=0)
    cage, beyond = sites[:corners] - middle, np.linalg.norm(sites[corners:] - middle, axis=1).min(initial=np.inf)
    widest, _, thinnest = np.linalg.svd(cage, compute_uv=False)
    is_closed = thinnest > SOLID * widest and beyond > CLOSED * np.linalg.norm(cage, axis=1).max()
    has_opposites = np.linalg.norm(cage[:, None] + cage, axis=2).min(axis=1).max() < SAME_SITE
    return float(np.linalg.norm(middle)) if is_closed and has_opposites == (corners == 6) else np.inf


def _sites_around(host: Host, atom: int, bond: float) -> Floats:
    """Vectors to the sites, nearest first, each the mean of where the seated atoms nearby expect it."""
    neighbours, site_map = host.system.neighbours, host.site_map
    slots = np.flatnonzero(host.on_site[neighbours.index[atom]] & (neighbours.index[atom] >= 0))[: 2 * MAX_SHELL]
    voters = neighbours.index[atom, slots]
    ideal = (
        np.pad(host.template.vector[site_map.site[voters]], ((0, 0), (1, 0), (0, 0))) + site_map.offset[voters, None]
    )
    votes = (neighbours.vector[atom, slots, None] + ideal @ host.frames[site_map.domain[voters]]).reshape(-1, 3)
    votes, sites = votes[np.linalg.norm(votes, axis=1) < REACH * bond], []
    while len(votes):
        same = np.linalg.norm(votes - votes[0], axis=1) < SAME_SITE * bond
        same = np.linalg.norm(votes - votes[same].mean(axis=0), axis=1) < SITE_CLUSTER * bond
        sites.append(votes[same].mean(axis=0))
        same[0] = True
        votes = votes[~same]
    return np.reshape(sorted(sites, key=lambda site: site @ site), (-1, 3))
