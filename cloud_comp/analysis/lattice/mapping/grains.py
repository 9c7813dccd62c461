"""Join domains into grains, and measure the misorientation between two domains."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect, flood
from cloud_comp.analysis.lattice.crystal import nearest_rotation
from cloud_comp.analysis.lattice.mapping.domains import Domain, SiteAssignment
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Surroundings
from cloud_comp.core.arrays import Bools, Floats, Ints

MIN_GRAIN_MISORIENTATION = np.radians(4.0)  # domains closer than this are one grain, cut by a fault
MIN_COHERENT_CONTACT = 0.7  # share of on-site pairs from which two domains meet without a boundary, as when bent
# A grain has at least this share of a typical one's on-site atoms, within these limits. Less is boundary debris.
MIN_GRAIN_SHARE, MIN_GRAIN_ATOMS, MAX_DEBRIS_ATOMS = 0.06, 10, 400
MIN_INTERIOR_SHARE = 0.7  # of some atom's neighbours lie in its grain; the one twinned layer of a fault has half
MAX_BOUNDARY_SHELLS = 6  # of off-site atoms that still join the nearest grain
MIN_THIN_GRAIN_SHARE = 0.5  # of a typical grain's atoms, from which a group is a grain however thin


@dataclass(frozen=True)
class GrainMap:
    """One body's grains, the largest first. Arrays have one entry for each of its atoms."""

    grain: Ints  # -1 far from every grain
    nearest: Ints  # the atom's own domain, or else the nearest that is part of a grain; or -1
    on_site: Bools  # in a domain that is part of a grain
    main_domains: tuple[Domain, ...]  # each grain's largest domain


def map_grains(
    domains: list[Domain], near: Surroundings, atoms: Ints, assignment: SiteAssignment, stacked: list[int]
) -> GrainMap:
    """Group one body's domains into grains, and give each of its `atoms` to the nearest grain.

    `stacked` lists the domains of sheets that lie on each other. They are one grain, however they have slid or twisted.
    """
    domain = assignment.domain[atoms]
    if len(domains) == 1 and (domain == 0).all():
        return GrainMap(domain, domain, domain == 0, (domains[0],))
    links = links_among(near.neighbour, atoms)
    group = _group_domains(domains, links, domain, assignment.rotation[atoms])
    group[np.isin(group, group[stacked])] = group[stacked].min(initial=len(group))
    group = np.append(np.where(_is_grain(np.append(group, -1)[domain], links, len(group))[group], group, -1), -1)
    on_site = group[domain] >= 0
    nearest = flood(np.where(on_site, domain, -1), links, shells=MAX_BOUNDARY_SHELLS)
    sizes = np.bincount(group[nearest][nearest >= 0], minlength=len(domains))
    ranking = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    rank = np.full(len(domains) + 1, -1)
    rank[ranking] = np.arange(len(ranking))
    largest = {rank[group[d]]: domains[d] for d in np.argsort([len(each.atoms) for each in domains], kind="stable")}
    return GrainMap(rank[group[nearest]], nearest, on_site, tuple(largest[number] for number in range(len(ranking))))


def links_among(index: Ints, atoms: Ints) -> Ints:
    """Return the rows in `atoms` of each one's nearest neighbours, from the neighbour list `index`.

    A neighbour that is not among `atoms` is replaced by the atom's own row.
    """
    row = np.full(len(index) + 1, -1)  # the last entry answers for an empty neighbour slot
    row[atoms] = np.arange(len(atoms))
    links = row[index[atoms, : MIN_SHELL + 2]]
    return np.where(links >= 0, links, np.arange(len(atoms))[:, None])


def misorientation(first: Domain, second: Domain, relations: Floats | None = None) -> float:
    """Return the smallest rotation angle, in radians, between two domains of one crystal, allowing for its symmetry.

    With `relations` (n, 3, 3), such as twin laws, return the smallest deviation from any of those rotations.
    """
    between = first.crystal.proper_rotations @ nearest_rotation(first.frame @ np.linalg.inv(second.frame))
    traces = np.einsum("aij,bij->ab", between, np.eye(3)[None] if relations is None else relations)
    cosines = (traces - 1) / 2
    if first.crystal.is_sheet:  # only rotation about the normal counts, as a fold or a ripple merely tilts a sheet
        normal = first.crystal.primitive[2] / np.linalg.norm(first.crystal.primitive[2])
        tilt_cosine = (between @ normal @ normal)[:, None]
        cosines = np.where(tilt_cosine > 0, (traces - tilt_cosine) / (1 + np.abs(tilt_cosine)), -1.0)
    return float(np.arccos(np.clip(cosines.max(), -1, 1)))


def _group_domains(domains: list[Domain], links: Ints, domain: Ints, rotation: Floats) -> Ints:
    """Return a group label for each domain. Domains that touch share one if they are parallel or only bent.

    `domain` and `rotation` give each atom's domain and its local rotation from that domain's orientation.
    """
    if len(domains) == 1:
        return np.zeros(1, int)
    nearest = flood(domain, links, shells=MAX_BOUNDARY_SHELLS)
    first, slot = np.nonzero((nearest[links] > nearest[:, None]) & (nearest[:, None] >= 0))
    second = links[first, slot]
    keys, pair, counts = np.unique(
        nearest[first] * len(domains) + nearest[second], return_inverse=True, return_counts=True
    )
    coherence = np.bincount(pair, (domain[first] >= 0) & (domain[second] >= 0), len(keys)) / counts
    pairs = np.column_stack(np.divmod(keys, len(domains)))
    # A bend is spread through the domains, whose rims are rotated towards each other; a boundary is abrupt.
    on_site = (domain >= 0).astype(float)
    rims = [
        _mean_around(rotation * on_site, links, side) / _mean_around(on_site + 1e-9, links, side)
        for side in (first, second)
    ]
    bend = np.where(coherence >= MIN_COHERENT_CONTACT, np.bincount(pair, sum(rims), len(keys)) / counts, 0.0)
    joined = [
        domains[a].crystal is domains[b].crystal
        and count >= min(MIN_SHELL, len(domains[a].atoms) / 2, len(domains[b].atoms) / 2)  # more than a corner
        and misorientation(domains[a], domains[b]) < MIN_GRAIN_MISORIENTATION + allowance
        for (a, b), allowance, count in zip(pairs, bend, counts, strict=True)
    ]
    edges = pairs[np.array(joined, bool)]
    return connect(len(domains), edges[:, 0], edges[:, 1]).label


def _mean_around(values: Floats, links: Ints, atoms: Ints) -> Floats:
    """Return the mean of `values` over two neighbour shells around each of `atoms`."""
    distinct, place = np.unique(atoms, return_inverse=True)
    return values[links].mean(axis=1)[links[distinct]].mean(axis=1)[place]


def _is_grain(label: Ints, links: Ints, n_groups: int) -> Bools:
    """Return which groups of domains are grains: those of typical size, or large enough and over one layer thick."""
    on_site = np.flatnonzero(label >= 0)
    sizes = np.bincount(label[on_site], minlength=n_groups)
    is_interior = (label[links[on_site, :MIN_SHELL]] == label[on_site, None]).mean(axis=1) >= MIN_INTERIOR_SHARE
    typical = np.median(sizes[label[on_site]])
    large = sizes >= np.clip(MIN_GRAIN_SHARE * typical, MIN_GRAIN_ATOMS, MAX_DEBRIS_ATOMS)
    return (large & (np.bincount(label[on_site], is_interior, n_groups) > 0)) | (
        sizes >= MIN_THIN_GRAIN_SHARE * typical
    )
