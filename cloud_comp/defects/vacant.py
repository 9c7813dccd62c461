"""The sites that no seated atom holds, as the seated atoms around them place them."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.geometry.box import Box
from cloud_comp.geometry.connectivity import link_points
from cloud_comp.geometry.system import System
from cloud_comp.geometry.tree import PeriodicTree
from cloud_comp.lattice.seating.domains import Seating
from cloud_comp.lattice.seating.template import MAX_SHELL, Template

_HELD = 1.3  # in tolerances: a seated atom's site this near to a predicted one is that site
_EMPTY = 0.65  # in bond lengths: and so is one too near to be a neighbouring site
_CHUNK = 20_000  # voters at a time, which bounds the scratch arrays


@dataclass(frozen=True)
class Sites:
    position: Floats  # (n, 3)
    site: Ints  # (n,) in the template
    domain: Ints  # (n,)

    def __len__(self) -> int:
        return len(self.site)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Sites":
        return Sites(self.position[rows], self.site[rows], self.domain[rows])


def find_open_sites(system: System, template: Template, frames: Floats, seating: Seating, voters: Ints) -> Sites:
    """Sites next to `voters`, and next to those in turn where unseated atoms fill them, as in a dumbbell's cage."""
    homes = system.positions[voters] + _offsets(frames, seating, voters)
    sources = Sites(homes, seating.site[voters], seating.domain[voters])
    found = _merge(system.box, template, _vote(system, template, frames, seating, sources))
    for _ in range(2):
        index, vector, distance = system.tree.nearest(found.position)
        filled = (distance[:, 0] < _HELD * template.tolerance[found.site]) & (seating.domain[index[:, 0]] < 0)
        # Halfway to its atom, a site follows a bend without taking on all of a defect's relaxation.
        sources = Sites(found.position + vector[:, 0] / 2, found.site, found.domain)[filled]
        further = _merge(system.box, template, _vote(system, template, frames, seating, sources))
        if not len(further):
            break
        known = PeriodicTree(system.box, found.position, 3.0).nearest(further.position)[2][:, 0]
        new = known > _HELD * template.tolerance[further.site]
        if not new.any():
            break
        found = _concatenate([found, further[new]])
    return found


def _offsets(frames: Floats, seating: Seating, atoms: Ints) -> Floats:
    return np.einsum("...i,...ij->...j", seating.offset[atoms], frames[seating.domain[atoms]])


def _vote(system: System, template: Template, frames: Floats, seating: Seating, sources: Sites) -> Sites:
    """Every slot in the sources' shells that is not a seated atom's site."""
    votes = [sources[:0]]
    for start in range(0, len(sources), _CHUNK):
        part = sources[start : start + _CHUNK]
        row, slot = np.nonzero(np.arange(MAX_SHELL) < template.n_shell[part.site, None])
        steps = (template.vector[part.site, :MAX_SHELL] @ frames[part.domain])[row, slot]
        sites = Sites(part.position[row] + steps, template.target[part.site[row], slot], part.domain[row])
        index, vector, _ = system.tree.nearest(sites.position, 2)
        gap = np.linalg.norm(vector + _offsets(frames, seating, index), axis=2)
        limit = np.maximum(_HELD * template.tolerance, _EMPTY * np.linalg.norm(template.vector[:, 0], axis=1))
        held = (index >= 0) & (seating.domain[index] >= 0) & (gap < limit[sites.site, None])
        votes.append(sites[~held.any(axis=1)])
    return _concatenate(votes)


def _merge(box: Box, template: Template, votes: Sites) -> Sites:
    """One site at the mean of each cluster of votes."""
    if not len(votes):
        return votes
    label = link_points(box, votes.position, 0.8 * float(template.tolerance.min()))
    first = votes[np.unique(label, return_index=True)[1]]
    gaps = box.shortest(votes.position - first.position[label])
    mean = np.column_stack([np.bincount(label, column) for column in gaps.T]) / np.bincount(label)[:, None]
    return Sites(first.position + mean, first.site, first.domain)


def _concatenate(parts: list[Sites]) -> Sites:
    return Sites(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("position", "site", "domain")))
