"""The sites that no seated atom holds, as the seated atoms around them place them."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.points.host import Host
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.core.arrays import Bools, Floats, Ints, means_by
from cloud_comp.core.tree import PeriodicTree

_HELD = 1.3  # in tolerances: a seated atom's site this near to a predicted one is that site
_EMPTY = 0.65  # in bond lengths: and so is one too near to be a neighbouring site
_ROUNDS = 3  # shells beyond the seated atoms; a deeper hole is a pore
_CHUNK = 20_000  # voters at a time, which bounds the scratch arrays
_ONE_SITE = 0.8  # in tolerances: votes this near each other are for one site
_SEARCHED = 3.0  # Å; beyond any tolerance


@dataclass(frozen=True)
class Sites:
    position: Floats  # (n, 3)
    site: Ints  # (n,) in the template
    domain: Ints  # (n,)

    def __len__(self) -> int:
        return len(self.site)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Sites":
        return Sites(self.position[rows], self.site[rows], self.domain[rows])


def find_open_sites(host: Host, voters: Ints) -> Sites:
    """Sites next to `voters`, and next to those in turn where unseated atoms fill them or a closed hole goes on."""
    system, template, site_map = host.system, host.template, host.site_map
    homes = system.positions[voters] + _offsets(host, voters)
    found = fresh = _merge(host, _vote(host, Sites(homes, site_map.site[voters], site_map.domain[voters])))
    for _ in range(_ROUNDS):
        index, vector, distance = system.tree.nearest(fresh.position, MIN_SHELL)
        filled = (
            (distance[:, 0] < _HELD * template.tolerance[fresh.site])
            & host.member[index[:, 0]]
            & ~host.on_site[index[:, 0]]
        )
        closed = host.interior[index].all(axis=1) & (not host.is_open)
        # Halfway to its atom, a site follows a bend without taking on all of a defect's relaxation.
        sources = Sites(fresh.position + vector[:, 0] / 2 * filled[:, None], fresh.site, fresh.domain)[filled | closed]
        further = _merge(host, _vote(host, sources))
        if not len(further):
            break
        known = PeriodicTree(system.box, found.position, _SEARCHED).nearest(further.position)[2][:, 0]
        fresh = further[known > _HELD * template.tolerance[further.site]]
        found = _concatenate([found, fresh])
    return found


def _offsets(host: Host, atoms: Ints) -> Floats:
    frames = host.frames[np.where(host.on_site[atoms], host.site_map.domain[atoms], 0)]
    return np.einsum("...i,...ij->...j", host.site_map.offset[atoms], frames)


def _vote(host: Host, sources: Sites) -> Sites:
    """Every slot in the sources' shells that is not a seated atom's site."""
    template, votes = host.template, [sources[:0]]
    for start in range(0, len(sources), _CHUNK):
        part = sources[start : start + _CHUNK]
        row, slot = np.nonzero(np.arange(MAX_SHELL) < template.n_shell[part.site, None])
        steps = (template.vector[part.site, :MAX_SHELL] @ host.frames[part.domain])[row, slot]
        sites = Sites(part.position[row] + steps, template.target[part.site[row], slot], part.domain[row])
        index, vector, _ = host.system.tree.nearest(sites.position, 2)
        gap = np.linalg.norm(vector + _offsets(host, index), axis=2)
        limit = np.maximum(_HELD * template.tolerance, _EMPTY * np.linalg.norm(template.vector[:, 0], axis=1))
        held = (index >= 0) & host.on_site[index] & (gap < limit[sites.site, None])
        votes.append(sites[~held.any(axis=1)])
    return _concatenate(votes)


def _merge(host: Host, votes: Sites) -> Sites:
    """One site at the mean of each cluster of votes."""
    if not len(votes):
        return votes
    box, template = host.system.box, host.template
    label = link_points(box, votes.position, _ONE_SITE * float(template.tolerance.min()))
    first = votes[np.unique(label, return_index=True)[1]]
    gaps = box.shortest(votes.position - first.position[label])
    return Sites(first.position + means_by(label, gaps), first.site, first.domain)


def _concatenate(parts: list[Sites]) -> Sites:
    return Sites(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("position", "site", "domain")))
