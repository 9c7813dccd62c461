"""Fold a patch into one cell of a lattice, to find the sites and what sits on them."""

import numpy as np

from cloud_comp.analysis.lattice.crystal import Motif
from cloud_comp.analysis.lattice.recovery.patch import Patch
from cloud_comp.core.arrays import Bools, Floats, Ints, means_by
from cloud_comp.core.elements import IS_CATION_ANION_PAIR
from cloud_comp.runtime.kernels import kernel

MAX_SITES = 800  # in a cell; a patch holds too few copies of a larger one
FULL_SITE = 0.65  # occupancy of a site that an element keeps to
MIN_OCCUPANCY = 0.4  # of any site; an interstitial in a supercell of three cells stays below it
MIN_SEATED = 0.6  # share of an element's atoms that sit on full sites; below it the element is mobile
SHARED_SITE = 0.15  # share of a site that makes a second element a partner in an alloy
SHEET_GAP = 20.0  # Å of empty space in a sheet's cell
SITES_APART = 1.5  # tolerances; closer sites cannot both be filled
# A pore empties all sites alike, so this quantile of their occupancies counts as full, down to this occupancy.
FULLEST, POROUS = 0.8, 0.75
KNOWN_WEIGHT = 4.0  # atoms for which a site of the last round counts, so that a stray does not drag it off
FEWEST_PARTNERS = 2  # atoms of a second element on a site; one is a defect
_SKIN = 0.4  # Å beyond the outermost atoms within which a site should be filled
_MIN_ATOMS, _MIN_CELLS = 240, 8  # to fold: enough to average the heat away, too few to leave a small grain


def fold(patch: Patch, basis: Floats, least: float = MIN_OCCUPANCY) -> Motif | None:
    """None unless most atoms fall on a few well-separated sites, each with the `least` occupancy."""
    rank = len(basis)
    cell = basis.copy() if rank == 3 else sheet_cell(basis, patch.points)
    cell *= np.sign(np.linalg.det(cell))
    reach = (_MIN_CELLS * abs(np.linalg.det(cell)) * 3 / (4 * np.pi)) ** (1 / 3)
    count = max(_MIN_ATOMS, int(np.searchsorted(np.linalg.norm(patch.points, axis=1), reach)))
    points, numbers, tolerance = patch.points[:count], patch.numbers[:count], patch.tolerance[:count]
    sites: Floats = np.zeros((0, 3))
    for _ in range(2):
        sites, site = gather_sites(points @ np.linalg.inv(cell), cell, tolerance, sites)
        if len(sites) > 2 * MAX_SITES:
            return None
        images = _count_images(patch, cell, sites, float(np.linalg.norm(points[-1])) + 1e-3)
        keep, mobile = _keep_occupied(site, numbers, images, patch.major_elements(), least)
        sites, site = sites[keep], np.where(keep, np.cumsum(keep) - 1, -1)[site]
        on_site = site >= 0
        if not 0 < len(sites) <= MAX_SITES or on_site.mean() < 0.5:
            return None
        steps = np.rint(points[on_site] @ np.linalg.inv(cell) - sites[site[on_site]])[:, :rank]
        mean_step, mean_point = means_by(site[on_site], steps), means_by(site[on_site], points[on_site])
        spread = steps - mean_step[site[on_site]]
        error = points[on_site] - mean_point[site[on_site]] - spread @ cell[:rank]
        correction = np.linalg.solve(spread.T @ spread + np.eye(rank), spread.T @ error)
        cell[:rank] += correction
        if rank == 2:
            cell = sheet_cell(cell[:2], patch.points)
        sites = (mean_point - mean_step @ cell[:rank]) @ np.linalg.inv(cell)
    if sites_overlap(sites, cell, SITES_APART * float(tolerance.min())):
        return None
    distinct = np.unique(patch.atoms[:count][on_site] * MAX_SITES + site[on_site], return_index=True)[1]
    scatter = np.sqrt(np.mean((error - spread @ correction) ** 2) * 3)
    kinds = _site_numbers(site[on_site][distinct], numbers[on_site][distinct])
    uncertainty = float(scatter * np.sqrt(len(sites) / len(distinct)))
    misfit = 1 - float(np.count_nonzero(numbers[on_site] == kinds[site[on_site]]) / len(numbers))
    return Motif(cell, sites, kinds, uncertainty, misfit, rank == 2, int(patch.atoms[0]), mobile)


def sheet_cell(basis: Floats, points: Floats) -> Floats:
    normal = np.cross(*basis)
    normal /= np.linalg.norm(normal)
    return np.vstack([basis, normal * (np.ptp(points @ normal) + SHEET_GAP)])


def _count_images(patch: Patch, cell: Floats, sites: Floats, radius: float) -> Ints:
    """How many copies of each site lie inside the body and within `radius` of the seed."""
    span = np.ceil(radius * np.linalg.norm(np.linalg.inv(cell), axis=0) + 0.5).astype(int)
    cells = np.indices(tuple(2 * span + 1)).reshape(3, -1).T - span
    images = ((sites - np.rint(sites)) @ cell)[:, None] + cells @ cell
    inside = np.einsum("ijk,ijk->ij", images, images) <= radius**2
    inside[inside] = patch.depth(images[inside]) > -_SKIN
    return inside.sum(axis=1)


def _keep_occupied(site: Ints, numbers: Ints, images: Ints, major: Ints, least: float) -> tuple[Bools, tuple[int, ...]]:
    """Which sites are real, as those of stray atoms and of mobile elements are not; and the mobile elements."""
    counts = np.bincount(site, minlength=len(images))
    occupancy = counts / np.maximum(images, 1)
    occupancy /= np.clip(np.quantile(occupancy[site], FULLEST), POROUS, 1.0)
    keep, mobile = occupancy >= least, []
    for number in np.intersect1d(numbers, major):
        own = site[numbers == number]
        if np.mean(occupancy[own] >= FULL_SITE) < MIN_SEATED:
            keep &= 2 * np.bincount(own, minlength=len(keep)) <= counts
            mobile.append(int(number))
    return keep, tuple(mobile)


@kernel
def _squared_gap(first: Floats, i: int, second: Floats, j: int, cell: Floats) -> float:
    """In Å², between the nearest images of two rows of fractions."""
    a, b, c = first[i, 0] - second[j, 0], first[i, 1] - second[j, 1], first[i, 2] - second[j, 2]
    a, b, c, square = a - np.rint(a), b - np.rint(b), c - np.rint(c), 0.0
    for axis in range(3):
        square += (a * cell[0, axis] + b * cell[1, axis] + c * cell[2, axis]) ** 2
    return square


@kernel
def sites_overlap(sites: Floats, cell: Floats, limit: float) -> bool:
    """Whether two sites are too close for both to be filled."""
    for i in range(len(sites)):
        for j in range(i):
            if _squared_gap(sites, i, sites, j, cell) < limit**2:
                return True
    return False


def _site_numbers(site: Ints, numbers: Ints) -> Ints:
    counts = np.zeros((site.max() + 1, numbers.max() + 1), int)
    np.add.at(counts, (site, numbers), 1)
    kinds = counts.argmax(axis=1)
    shared = (counts >= SHARED_SITE * counts.sum(axis=1, keepdims=True)) & (counts >= FEWEST_PARTNERS)
    shared &= ~IS_CATION_ANION_PAIR[
        kinds, : counts.shape[1]
    ]  # a reconstructed face may put an anion where a cation would be
    for partners in shared[shared.sum(axis=1) > 1]:
        alloyed = np.isin(kinds, kinds[partners[counts.argmax(axis=1)]])
        kinds[alloyed] = kinds[alloyed].min()
    return kinds


@kernel
def gather_sites(scaled: Floats, cell: Floats, tolerance: Floats, known: Floats) -> tuple[Floats, Ints]:
    """Cluster fractional points modulo the cell by running means, starting from `known` sites."""
    sites, weight = np.empty((len(known) + len(scaled), 3)), np.zeros(len(known) + len(scaled))
    label, count = np.empty(len(scaled), np.int64), len(known)
    for s in range(count):
        sites[s, 0], sites[s, 1], sites[s, 2], weight[s] = known[s, 0], known[s, 1], known[s, 2], KNOWN_WEIGHT
    for p in range(len(scaled)):
        best, least = count, tolerance[p] ** 2
        for s in range(count):
            gap = _squared_gap(scaled, p, sites, s, cell)
            if gap < least and (best == count or 2 * weight[s] > weight[best]):
                best, least = s, gap
        if best == count:
            sites[count, 0], sites[count, 1], sites[count, 2] = scaled[p, 0], scaled[p, 1], scaled[p, 2]
            count += 1
        label[p] = best
        weight[best] += 1
        for axis in range(3):
            step = scaled[p, axis] - sites[best, axis]
            sites[best, axis] += (step - np.rint(step)) / weight[best]
    return sites[:count], label
