"""Join domains into grains."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect, flood
from cloud_comp.analysis.lattice.crystal import nearest_rotation
from cloud_comp.analysis.lattice.mapping.domains import Domain, Seats
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Surroundings
from cloud_comp.core.arrays import Bools, Floats, Ints

SAME_ORIENTATION = np.radians(4.0)  # domains closer than this are one grain, cut by a fault
CLEAN_CONTACT = 0.7  # share of seated pairs above which two domains meet without a boundary, as in a bent crystal
# A grain has at least this share of a typical one's seated atoms, within these limits. Less is boundary debris.
MIN_GRAIN_SHARE, MIN_GRAIN, SURE_GRAIN = 0.06, 10, 400
SOLID_SHARE = 0.7  # of some atom's neighbours lie in its grain; the one twinned layer of a fault has half
BOUNDARY_DEPTH = 6  # shells of unseated atoms that still join the nearest grain
TYPICAL_SHARE = 0.5  # of a typical grain's atoms, from which a group is a grain however thin


@dataclass(frozen=True)
class GrainMap:
    """One body's grains, the largest first. Arrays have one entry for each of its atoms."""

    grain: Ints  # -1 far from every grain
    nearest: Ints  # the domain that seats the atom, or else the nearest that is part of a grain; or -1
    on_site: Bools  # in a domain that is part of a grain
    leaders: tuple[Domain, ...]  # each grain's largest domain


def map_grains(domains: list[Domain], near: Surroundings, atoms: Ints, seats: Seats, stacked: list[int]) -> GrainMap:
    """The domains in `stacked` are sheets that lie on each other: one grain, however they have slid or turned."""
    domain = seats.domain[atoms]
    if len(domains) == 1 and (domain == 0).all():
        return GrainMap(domain, domain, domain == 0, (domains[0],))
    links = links_among(near.neighbour, atoms)
    group = _merge(domains, links, domain, seats.turn[atoms])
    group[np.isin(group, group[stacked])] = group[stacked].min(initial=len(group))
    group = np.append(np.where(_is_grain(np.append(group, -1)[domain], links, len(group))[group], group, -1), -1)
    on_site = group[domain] >= 0
    nearest = flood(np.where(on_site, domain, -1), links, shells=BOUNDARY_DEPTH)
    sizes = np.bincount(group[nearest][nearest >= 0], minlength=len(domains))
    ranking = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    rank = np.full(len(domains) + 1, -1)
    rank[ranking] = np.arange(len(ranking))
    leading = {rank[group[d]]: domains[d] for d in np.argsort([len(each.atoms) for each in domains], kind="stable")}
    return GrainMap(rank[group[nearest]], nearest, on_site, tuple(leading[number] for number in range(len(ranking))))


def links_among(index: Ints, atoms: Ints) -> Ints:
    """The places in `atoms` of each one's nearest neighbours. Any other neighbour is a link to the atom itself."""
    place = np.full(len(index) + 1, -1)  # the last entry answers for an empty neighbour slot
    place[atoms] = np.arange(len(atoms))
    links = place[index[atoms, : MIN_SHELL + 2]]
    return np.where(links >= 0, links, np.arange(len(atoms))[:, None])


def misorientation(first: Domain, second: Domain, relations: Floats | None = None) -> float:
    """The smallest rotation between two domains of one crystal, after any of `relations`."""
    between = first.crystal.turns @ nearest_rotation(first.frame @ np.linalg.inv(second.frame))
    traces = np.einsum("aij,bij->ab", between, np.eye(3)[None] if relations is None else relations)
    cosines = (traces - 1) / 2
    if first.crystal.is_sheet:  # a fold or a ripple tilts a sheet, and turns it nowhere
        normal = first.crystal.primitive[2] / np.linalg.norm(first.crystal.primitive[2])
        upright = (between @ normal @ normal)[:, None]
        cosines = np.where(upright > 0, (traces - upright) / (1 + np.abs(upright)), -1.0)
    return float(np.arccos(np.clip(cosines.max(), -1, 1)))


def _merge(domains: list[Domain], links: Ints, domain: Ints, turn: Floats) -> Ints:
    """A group for each domain: those that touch are one grain if they are parallel or only bent."""
    if len(domains) == 1:
        return np.zeros(1, int)
    nearest = flood(domain, links, shells=BOUNDARY_DEPTH)
    first, slot = np.nonzero((nearest[links] > nearest[:, None]) & (nearest[:, None] >= 0))
    second = links[first, slot]
    keys, pair, counts = np.unique(
        nearest[first] * len(domains) + nearest[second], return_inverse=True, return_counts=True
    )
    clean = np.bincount(pair, (domain[first] >= 0) & (domain[second] >= 0), len(keys)) / counts
    pairs = np.column_stack(np.divmod(keys, len(domains)))
    # A bend is spread through the domains, whose rims are turned towards each other; a boundary is abrupt.
    on_site = (domain >= 0).astype(float)
    rims = [
        _mean_around(turn * on_site, links, side) / _mean_around(on_site + 1e-9, links, side)
        for side in (first, second)
    ]
    bend = np.where(clean >= CLEAN_CONTACT, np.bincount(pair, sum(rims), len(keys)) / counts, 0.0)
    joined = [
        domains[a].crystal is domains[b].crystal
        and count >= min(MIN_SHELL, len(domains[a].atoms) / 2, len(domains[b].atoms) / 2)  # more than a corner
        and misorientation(domains[a], domains[b]) < SAME_ORIENTATION + allowance
        for (a, b), allowance, count in zip(pairs, bend, counts, strict=True)
    ]
    return connect(len(domains), *pairs[np.array(joined, bool)].T).label


def _mean_around(values: Floats, links: Ints, atoms: Ints) -> Floats:
    """The mean over two shells around each of `atoms`."""
    distinct, place = np.unique(atoms, return_inverse=True)
    return values[links].mean(axis=1)[links[distinct]].mean(axis=1)[place]


def _is_grain(label: Ints, links: Ints, n_groups: int) -> Bools:
    """Which groups are of typical size, or else large enough and more than one layer thick."""
    on_site = np.flatnonzero(label >= 0)
    sizes = np.bincount(label[on_site], minlength=n_groups)
    solid = (label[links[on_site, :MIN_SHELL]] == label[on_site, None]).mean(axis=1) >= SOLID_SHARE
    typical = np.median(sizes[label[on_site]])
    large = sizes >= np.clip(MIN_GRAIN_SHARE * typical, MIN_GRAIN, SURE_GRAIN)
    return (large & (np.bincount(label[on_site], solid, n_groups) > 0)) | (sizes >= TYPICAL_SHARE * typical)
