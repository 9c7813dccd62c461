"""Find the repeat unit, however large, of a bulk or slab that has thermal displacements but no defects."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.geometry.translation import NO_PARTNER, find_partners
from cloud_comp.analysis.lattice.crystal import Motif
from cloud_comp.analysis.lattice.recovery.motif import sheet_cell, sites_overlap
from cloud_comp.analysis.lattice.recovery.patch import site_tolerances
from cloud_comp.analysis.lattice.recovery.translations import independent_rows
from cloud_comp.core.arrays import Floats, Ints, means_by
from cloud_comp.core.box import reduce_basis

MAX_RESIDUAL_RATIO = 1.3  # true translations leave like residuals; one that ignores a distortion leaves larger ones
MAX_ROUNDING_RESIDUAL = 0.005  # Å, what a file's decimals give to a cold crystal
MIN_SLAB_OVERLAP = 0.3  # fraction of a slab's atoms that a translation must keep inside it
MAX_HEIGHT_NOISE = 0.3  # Å along a slab's normal; so near its outermost atoms, heat decides whether a place is inside
MIN_INDEPENDENT_OFFSET = 0.5  # Å by which a vector must leave the line or plane of others; heat moves a mean less
MAX_COPY_DISPLACEMENT = 1.0  # Å; heat takes no atom further from its site
MIN_MEAN_SITE_DISTANCE = 0.5  # Å; no bond is so short
_PROBES_BY_ROUND = (1, 3, 12, 96)  # atoms on which candidate vectors are tried
_MAX_FIRST_VECTORS, _MAX_LAST_VECTORS = 3000, 150  # in the first round and in the last, which bounds the time
_MIN_REFINING_PROBES = 4  # fewer atoms are too noisy to refine a vector
_OUTSIDE = -2  # in place of a partner, for an atom that is translated out of the slab


@dataclass(frozen=True)
class _PeriodicBody:
    """A bulk or a slab on which translations are tried."""

    system: System
    body: Body
    tolerance: Floats  # (n_atoms,) Å
    normal: Floats  # of a slab; zero in bulk

    def translate(self, rows: Ints, vectors: Floats) -> tuple[Ints, Floats]:
        """Return the partners and residuals of some atoms as `find_partners` does, or `_OUTSIDE` beyond a slab."""
        positions, atoms = self.body.positions, self.body.atoms
        numbers = self.system.numbers[atoms[rows]]
        partner, residual = find_partners(
            self.system, positions[rows], vectors, among=atoms, tolerance=self.tolerance[rows], numbers=numbers
        )
        if self.normal.any():
            heights = positions @ self.normal
            from_middle = (positions[rows] + vectors[:, None]) @ self.normal - (heights.max() + heights.min()) / 2
            is_outside = np.abs(from_middle) > np.ptp(heights) / 2 - MAX_HEIGHT_NOISE
            partner[is_outside & (partner == NO_PARTNER)] = _OUTSIDE
        return partner, residual


def fold_repeats(system: System, body: Body, *, as_sheet: bool = False) -> Motif | None:
    """Return the mean of the smallest cell whose translations map every atom onto its own element, or None.

    A slab must also repeat through its thickness, unless it is taken `as_sheet`.
    """
    normal = body.open_axes()[0] if body.dimensionality == 2 else np.zeros(3)
    periodic = _PeriodicBody(system, body, site_tolerances(system, body.atoms)[system.numbers[body.atoms]], normal)
    vectors = np.vstack([_find_exact_translations(periodic), body.periods])
    vectors = vectors[np.abs(vectors @ normal) < MAX_HEIGHT_NOISE] if as_sheet else vectors
    basis = _shortest_basis(vectors, 2 if as_sheet else 3)
    if basis is None:
        return None
    partner, residual = periodic.translate(np.arange(len(body.atoms)), basis)
    matched = partner >= 0
    if (partner == NO_PARTNER).any() or matched.mean(axis=1).min() < MIN_SLAB_OVERLAP:
        return None
    basis += (residual * matched[..., None]).sum(axis=1) / matched.sum(axis=1)[:, None]
    site = connect(len(body.atoms), np.nonzero(matched)[1], partner[matched]).label
    if not as_sheet:
        return _mean_cell(system, body, basis * np.sign(np.linalg.det(basis)), site)
    motif = _mean_cell(system, body, sheet_cell(basis, body.positions), site)
    return motif and replace(motif, sites=motif.sites - np.rint(motif.sites) * [0, 0, 1], is_sheet=True)


def _find_exact_translations(periodic: _PeriodicBody) -> Floats:
    """Return the vectors between atoms of the rarest element that leave no probe atom without a partner.

    They are tried on ever more probes, and must then leave no larger residuals than heat explains.
    """
    body, system = periodic.body, periodic.system
    numbers, heights = system.numbers[body.atoms], body.positions @ periodic.normal
    counts = np.bincount(numbers)
    rarest = np.flatnonzero(numbers == np.where(counts > 0, counts, len(numbers) + 1).argmin())
    anchor = rarest[heights[rarest].argmin()]
    vectors = body.positions[rarest[rarest != anchor]] - body.positions[anchor]
    vectors -= np.rint(vectors @ np.linalg.pinv(body.periods)) @ body.periods
    vectors = vectors[np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")[:_MAX_FIRST_VECTORS]]
    probes, rms = np.random.default_rng(0).permutation(len(numbers)), np.zeros(0)
    for n_probes in _PROBES_BY_ROUND:
        is_last = n_probes == _PROBES_BY_ROUND[-1]
        if not len(vectors := vectors[:_MAX_LAST_VECTORS] if is_last else vectors):
            return vectors
        partner, residual = periodic.translate(probes[:n_probes], vectors)
        matched = (partner >= 0)[..., None]
        n_matched = np.maximum(matched.sum(axis=1), 1)
        mean = (residual * matched).sum(axis=1) / n_matched
        rms = np.sqrt((((residual - mean[:, None]) * matched) ** 2).sum(axis=(1, 2)) / n_matched[:, 0])
        kept = (partner != NO_PARTNER).all(axis=1)
        if is_last:
            kept &= matched.mean(axis=(1, 2)) >= MIN_SLAB_OVERLAP
        vectors, rms = (vectors + mean if n_probes >= _MIN_REFINING_PROBES else vectors)[kept], rms[kept]
    return vectors[rms <= MAX_RESIDUAL_RATIO * rms.min(initial=np.inf) + MAX_ROUNDING_RESIDUAL]


def _shortest_basis(vectors: Floats, rank: int) -> Floats | None:
    """Return the reduced basis of the `rank` shortest independent vectors, or None if there are too few."""
    vectors = vectors[np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")]
    chosen = [rows[0] for rows in independent_rows(vectors, MIN_INDEPENDENT_OFFSET)[:rank]]
    return reduce_basis(vectors[chosen]) if len(chosen) == rank else None


def _mean_cell(system: System, body: Body, basis: Floats, site: Ints) -> Motif | None:
    """Average the copies of each site, given each atom's `site`. Returns None if they do not coincide."""
    first = np.unique(site, return_index=True)[1]
    scaled = (body.positions - body.positions[0]) @ np.linalg.inv(basis)
    offsets = scaled - scaled[first][site]
    offsets -= np.rint(offsets)
    means = means_by(site, offsets)
    displacement = np.linalg.norm((offsets - means[site]) @ basis, axis=1)
    sites = (scaled[first] + means) % 1.0
    if displacement.max() > MAX_COPY_DISPLACEMENT or sites_overlap(sites, basis, MIN_MEAN_SITE_DISTANCE):
        return None  # the slab is too thin for each site's copies to meet
    degrees_of_freedom = max(len(site) - len(first), 1)
    uncertainty = float(np.sqrt((displacement**2).sum() / degrees_of_freedom * len(first) / len(site)))
    numbers, anchor = system.numbers[body.atoms[first]], int(body.atoms[0])
    return Motif(basis, sites, numbers, uncertainty, misfit=0.0, is_sheet=False, anchor=anchor, mobile=())
