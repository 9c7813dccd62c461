"""The translations that carry every atom of a warm, flawless bulk or slab onto its like, however long they are."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Motif
from cloud_comp.analysis.lattice.recovery.motif import sheet_cell, sites_overlap
from cloud_comp.analysis.lattice.recovery.patch import site_tolerances
from cloud_comp.core.arrays import Floats, Ints, find_in, means_by
from cloud_comp.core.box import reduce_basis

SAME_HEAT = 1.3  # true translations miss alike, to this factor; one that ignores a distortion misses by more
LEAST_OVERLAP = 0.3  # share of a slab's atoms that a translation must keep inside it
SKIN = 0.3  # Å below a slab's outermost atoms, within which heat decides whether a place is inside
ROUNDING = 0.005  # Å, the miss that a file's decimals give to a cold crystal
INDEPENDENT = 0.5  # Å by which a vector must leave the line or plane of others; heat moves a mean less
FURTHEST_COPY, CLOSEST_SITES = 1.0, 0.5  # Å: heat takes no atom further from its site, and no bond is so short
_PROBES = (1, 3, 12, 96)  # atoms on which candidates are tried, round by round
_MOST_CANDIDATES, _MOST_SURVIVORS = 3000, 150  # vectors in the first round and in the last, which bounds the time
_FEW_PROBES = 3  # so few atoms are too noisy to refine a vector


@dataclass(frozen=True)
class _Atoms:
    system: System
    body: Body
    tolerance: Floats
    normal: Floats  # of a slab; zero in bulk

    def land(self, rows: Ints, vectors: Floats) -> tuple[Ints, Floats]:
        """(n_vectors, n_rows): the like atom that each lands on, -1 for none and -2 outside; and the gaps."""
        positions, atoms = self.body.positions, self.body.atoms
        targets, heights = positions[rows] + vectors[:, None], positions @ self.normal
        index, gap, distance = self.system.tree.nearest(targets.reshape(-1, 3))
        place, own = find_in(atoms, index.reshape(len(vectors), -1))
        own &= self.system.numbers[atoms[place]] == self.system.numbers[atoms[rows]]
        own &= distance.reshape(own.shape) < self.tolerance[rows]
        outside = self.normal.any() & (
            np.abs(targets @ self.normal - (heights.max() + heights.min()) / 2) > np.ptp(heights) / 2 - SKIN
        )
        return np.where(own, place, np.where(outside, -2, -1)), gap.reshape(*own.shape, 3)


def fold_repeats(system: System, body: Body, *, as_sheet: bool = False) -> Motif | None:
    """The mean of the smallest cell that repeats with no fault. A slab must repeat across itself, unless `as_sheet`."""
    normal = body.open_axes()[0] if body.dimensionality == 2 else np.zeros(3)
    found = _Atoms(system, body, site_tolerances(system, body.atoms)[system.numbers[body.atoms]], normal)
    vectors = np.vstack([_translations(found), body.periods])
    vectors = vectors[np.abs(vectors @ normal) < SKIN] if as_sheet else vectors
    basis = _shortest_basis(vectors[np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")], 2 if as_sheet else 3)
    if basis is None:
        return None
    rows = np.arange(len(body.atoms))
    partner, gaps = found.land(rows, basis)
    if (partner == -1).any() or (partner >= 0).mean(axis=1).min() < LEAST_OVERLAP:
        return None
    basis += (gaps * (partner >= 0)[..., None]).sum(axis=1) / (partner >= 0).sum(axis=1)[:, None]
    site = connect(len(rows), np.nonzero(partner >= 0)[1], partner[partner >= 0]).label
    if not as_sheet:
        return _mean_cell(system, body, basis * np.sign(np.linalg.det(basis)), site)
    motif = _mean_cell(system, body, sheet_cell(basis, body.positions), site)
    return motif and replace(motif, sites=motif.sites - np.rint(motif.sites) * [0, 0, 1], is_sheet=True)


def _translations(found: _Atoms) -> Floats:
    """Those that survive ever more probes, and then miss no further than heat explains."""
    body, system = found.body, found.system
    numbers, heights = system.numbers[body.atoms], body.positions @ found.normal
    counts = np.bincount(numbers)
    rare = np.flatnonzero(numbers == np.where(counts > 0, counts, len(numbers) + 1).argmin())
    anchor = rare[heights[rare].argmin()]
    vectors = body.positions[rare[rare != anchor]] - body.positions[anchor]
    vectors -= np.rint(vectors @ np.linalg.pinv(body.periods)) @ body.periods
    vectors = vectors[np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")[:_MOST_CANDIDATES]]
    order, misses = np.random.default_rng(0).permutation(len(numbers)), np.zeros(0)
    for count in _PROBES:
        if not len(vectors := vectors[: _MOST_SURVIVORS if count == _PROBES[-1] else None]):
            return vectors
        partner, gaps = found.land(order[:count], vectors)
        hit = (partner >= 0)[..., None]
        mean = (gaps * hit).sum(axis=1) / np.maximum(hit.sum(axis=1), 1)
        misses = np.sqrt((((gaps - mean[:, None]) * hit) ** 2).sum(axis=(1, 2)) / np.maximum(hit.sum(axis=(1, 2)), 1))
        kept = (partner != -1).all(axis=1) & ((count < _PROBES[-1]) | (hit.mean(axis=(1, 2)) >= LEAST_OVERLAP))
        vectors, misses = (vectors + mean * (count > _FEW_PROBES))[kept], misses[kept]
    return vectors[misses <= SAME_HEAT * misses.min(initial=np.inf) + ROUNDING]


def _shortest_basis(vectors: Floats, rank: int) -> Floats | None:
    """The first independent ones of the vectors, which come shortest first."""
    basis, rest = list[Floats](), vectors
    while len(basis) < rank and (apart := np.flatnonzero(np.linalg.norm(rest, axis=1) > INDEPENDENT)).size:
        basis.append(vectors[apart[0]])
        rest = rest - np.outer(rest @ rest[apart[0]], rest[apart[0]]) / (rest[apart[0]] @ rest[apart[0]])
    return reduce_basis(np.array(basis)) if len(basis) == rank else None


def _mean_cell(system: System, body: Body, basis: Floats, site: Ints) -> Motif | None:
    first = np.unique(site, return_index=True)[1]
    scaled = (body.positions - body.positions[0]) @ np.linalg.inv(basis)
    gaps = scaled - scaled[first][site]
    gaps -= np.rint(gaps)
    means = means_by(site, gaps)
    scatter = np.linalg.norm((gaps - means[site]) @ basis, axis=1)
    sites = (scaled[first] + means) % 1.0
    if scatter.max() > FURTHEST_COPY or sites_overlap(sites, basis, CLOSEST_SITES):
        return None  # the slab is too thin for each site's copies to meet
    spare = max(len(site) - len(first), 1)
    uncertainty = float(np.sqrt((scatter**2).sum() / spare * len(first) / len(site)))
    return Motif(basis, sites, system.numbers[body.atoms[first]], uncertainty, 0.0, False, int(body.atoms[0]), ())
