"""Predict the open sites: those that no on-site atom holds. Each is empty, or holds an off-site atom."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.defects.points.host import HostLattice
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL
from cloud_comp.core.arrays import Bools, Floats, Ints, means_by
from cloud_comp.core.tree import PeriodicTree

_MAX_PREDICTION_ERROR = 1.3  # site tolerances; a known site this near to a predicted one is that site
_MIN_SITE_SEPARATION = 0.65  # bond lengths; so is one that is too near to be a neighbouring site
_MAX_PREDICTED_SHELLS = 3  # beyond the on-site atoms; a deeper hole is a pore
_SITES_PER_CHUNK = 20_000  # bounds the scratch arrays
_MAX_PREDICTION_LINK = 0.8  # site tolerances; predictions this near each other are of one site
_SITE_SEARCH_RADIUS = 3.0  # Å; beyond any tolerance


@dataclass(frozen=True)
class PredictedSites:
    """Lattice sites, at the positions where their neighbours predict them."""

    position: Floats  # (n, 3)
    site: Ints  # (n,) in the template
    domain: Ints  # (n,)

    def __len__(self) -> int:
        return len(self.site)

    def __getitem__(self, rows: Ints | Bools | slice) -> "PredictedSites":
        return PredictedSites(self.position[rows], self.site[rows], self.domain[rows])


def find_open_sites(host: HostLattice, predictors: Ints) -> PredictedSites:
    """Return the open sites next to the on-site atoms `predictors`.

    The search goes on, shell by shell, from the sites that off-site atoms fill and from those of a closed hole.
    """
    system, template, site_map = host.system, host.template, host.site_map
    site_positions = system.positions[predictors] + _offsets_to_sites(host, predictors)
    found = frontier = _merge_predictions(
        host,
        _predict_neighbour_sites(
            host, PredictedSites(site_positions, site_map.site[predictors], site_map.domain[predictors])
        ),
    )
    for _ in range(_MAX_PREDICTED_SHELLS):
        index, vector, distance = system.tree.nearest(frontier.position, MIN_SHELL)
        filled = (
            (distance[:, 0] < _MAX_PREDICTION_ERROR * template.tolerance[frontier.site])
            & host.member[index[:, 0]]
            & ~host.on_site[index[:, 0]]
        )
        closed = host.interior[index].all(axis=1) & (not host.is_mostly_surface)
        # Halfway to its atom, a site follows a bend without taking on all of a defect's relaxation.
        sources = PredictedSites(
            frontier.position + vector[:, 0] / 2 * filled[:, None], frontier.site, frontier.domain
        )[filled | closed]
        further = _merge_predictions(host, _predict_neighbour_sites(host, sources))
        if not len(further):
            break
        known = PeriodicTree(system.box, found.position, _SITE_SEARCH_RADIUS).nearest(further.position)[2][:, 0]
        frontier = further[known > _MAX_PREDICTION_ERROR * template.tolerance[further.site]]
        found = _concatenate([found, frontier])
    return found


def _offsets_to_sites(host: HostLattice, atoms: Ints) -> Floats:
    """Return the Cartesian vector from each on-site atom to its site."""
    frames = host.frames[np.where(host.on_site[atoms], host.site_map.domain[atoms], 0)]
    return np.einsum("...i,...ij->...j", host.site_map.offset[atoms], frames)


def _predict_neighbour_sites(host: HostLattice, sources: PredictedSites) -> PredictedSites:
    """Return the sites in the shells of `sources` that no on-site atom holds, once for each source that sees them."""
    template, predictions = host.template, [sources[:0]]
    for start in range(0, len(sources), _SITES_PER_CHUNK):
        part = sources[start : start + _SITES_PER_CHUNK]
        row, slot = np.nonzero(np.arange(MAX_SHELL) < template.n_shell[part.site, None])
        steps = (template.vector[part.site, :MAX_SHELL] @ host.frames[part.domain])[row, slot]
        sites = PredictedSites(part.position[row] + steps, template.target[part.site[row], slot], part.domain[row])
        index, vector, _ = host.system.tree.nearest(sites.position, 2)
        gap = np.linalg.norm(vector + _offsets_to_sites(host, index), axis=2)
        limit = np.maximum(
            _MAX_PREDICTION_ERROR * template.tolerance,
            _MIN_SITE_SEPARATION * np.linalg.norm(template.vector[:, 0], axis=1),
        )
        occupied = (index >= 0) & host.on_site[index] & (gap < limit[sites.site, None])
        predictions.append(sites[~occupied.any(axis=1)])
    return _concatenate(predictions)


def _merge_predictions(host: HostLattice, predictions: PredictedSites) -> PredictedSites:
    """Return one site at the mean position of each cluster of predictions."""
    if not len(predictions):
        return predictions
    box, template = host.system.box, host.template
    label = link_points(box, predictions.position, _MAX_PREDICTION_LINK * float(template.tolerance.min()))
    first = predictions[np.unique(label, return_index=True)[1]]
    gaps = box.shortest(predictions.position - first.position[label])
    return PredictedSites(first.position + means_by(label, gaps), first.site, first.domain)


def _concatenate(parts: list[PredictedSites]) -> PredictedSites:
    return PredictedSites(
        np.concatenate([part.position for part in parts]),
        np.concatenate([part.site for part in parts]),
        np.concatenate([part.domain for part in parts]),
    )
