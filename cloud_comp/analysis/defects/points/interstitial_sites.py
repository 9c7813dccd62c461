"""Classify an interstitial by its position among the sites of the perfect crystal around it."""

import numpy as np

from cloud_comp.analysis.defects.points.host import HostLattice
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL
from cloud_comp.core.arrays import Floats

# Lengths are in units of the crystal's shortest bond. A cage is the tetrahedron or octahedron around an interstice.
MAX_CAGE_SEARCH_RADIUS = 1.75  # holds every corner of a cage, and the sites just beyond
MAX_STRAINED_SITE_SPREAD = 0.35  # between two predictions of one site, which the defect has pushed apart
MAX_CAGE_OFFSET = 0.22  # from the centre of a cage to its atom
MAX_DUMBBELL_HALF_LENGTH = 0.55  # from a site to each of the two atoms that share it
MAX_CROWDION_ASYMMETRY = 0.09  # difference of its distances to its two sites; a [111] dumbbell's is 0.16
MIN_CAGE_ASPECT = 0.55  # a cage's thinnest extent over its widest: 0.71 in bcc
MAX_CROWDION_SPAN = 1.06  # the sum of its distances to its two sites: one bond, and a little for heat
MIN_NEXT_SITE_RATIO = 1.08  # distance of the next site over that of a cage's furthest corner; heat gives less
_SITE_MERGE_RADIUS = 1.3 * MAX_STRAINED_SITE_SPREAD  # about the mean prediction, to take in outliers


def classify_interstitial(host: HostLattice, atom: int) -> str | None:
    """Return "octahedral", "tetrahedral", "dumbbell", "crowdion" or "other" for an interstitial atom.

    Return None if too little crystal lies around it.
    """
    bond = float(np.linalg.norm(host.template.vector[:, 0], axis=1).min())
    sites = _sites_around(host, atom, bond) / bond
    if len(sites) < 4:
        return None
    lengths, neighbours = np.linalg.norm(sites, axis=1), host.system.neighbours
    is_self_interstitial = host.site_species[:, host.system.numbers[atom]].any()
    if (
        is_self_interstitial
        and lengths[0] + lengths[1] < MAX_CROWDION_SPAN
        and lengths[1] - lengths[0] < MAX_CROWDION_ASYMMETRY
    ):
        return "crowdion"
    partners = neighbours.vector[atom, :MAX_SHELL] / bond
    if (
        np.linalg.norm(partners - 2 * sites[0], axis=1).min() < lengths[0] / 2 < MAX_DUMBBELL_HALF_LENGTH / 2
    ):  # it mirrors the atom
        return "dumbbell"
    offsets = {"tetrahedral": _cage_offset(sites, 4), "octahedral": _cage_offset(sites, 6), "other": MAX_CAGE_OFFSET}
    return min(offsets, key=offsets.__getitem__)


def _cage_offset(sites: Floats, n_corners: int) -> float:
    """Return the distance from the atom to the centre of the cage that its nearest `n_corners` sites form.

    `sites` are vectors from the atom, nearest first. It is infinite unless they form a tetrahedron (4) or an octahedron
    (6).
    """
    if len(sites) < n_corners:
        return np.inf
    centre = sites[:n_corners].mean(axis=0)
    cage, beyond = sites[:n_corners] - centre, np.linalg.norm(sites[n_corners:] - centre, axis=1).min(initial=np.inf)
    widest, _, thinnest = np.linalg.svd(cage, compute_uv=False)
    is_closed = (
        thinnest > MIN_CAGE_ASPECT * widest and beyond > MIN_NEXT_SITE_RATIO * np.linalg.norm(cage, axis=1).max()
    )
    has_opposites = np.linalg.norm(cage[:, None] + cage, axis=2).min(axis=1).max() < MAX_STRAINED_SITE_SPREAD
    return float(np.linalg.norm(centre)) if is_closed and has_opposites == (n_corners == 6) else np.inf


def _sites_around(host: HostLattice, atom: int, bond: float) -> Floats:
    """Return the vectors from an atom to the sites around it, (n, 3), nearest first.

    Each is the mean of the positions that the on-site atoms nearby predict for it.
    """
    neighbours, site_map = host.system.neighbours, host.site_map
    slots = np.flatnonzero(host.on_site[neighbours.index[atom]] & (neighbours.index[atom] >= 0))[: 2 * MAX_SHELL]
    predictors = neighbours.index[atom, slots]
    ideal = (
        np.pad(host.template.vector[site_map.site[predictors]], ((0, 0), (1, 0), (0, 0)))
        + site_map.offset[predictors, None]
    )
    frames = host.frames[site_map.domain[predictors]]
    predictions = (neighbours.vector[atom, slots, None] + ideal @ frames).reshape(-1, 3)
    predictions, sites = predictions[np.linalg.norm(predictions, axis=1) < MAX_CAGE_SEARCH_RADIUS * bond], []
    while len(predictions):
        same = np.linalg.norm(predictions - predictions[0], axis=1) < MAX_STRAINED_SITE_SPREAD * bond
        same = np.linalg.norm(predictions - predictions[same].mean(axis=0), axis=1) < _SITE_MERGE_RADIUS * bond
        sites.append(predictions[same].mean(axis=0))
        same[0] = True
        predictions = predictions[~same]
    return np.reshape(sorted(sites, key=lambda site: site @ site), (-1, 3))
