"""Fold a patch into one cell of a lattice, to find the sites and their elements."""

import numpy as np

from cloud_comp.analysis.lattice.crystal import Motif
from cloud_comp.analysis.lattice.recovery.patch import Patch
from cloud_comp.analysis.lattice.site_sharing import label_sites
from cloud_comp.core.arrays import Bools, Floats, Ints, means_by
from cloud_comp.runtime.kernels import kernel

MAX_FOLDED_SITES = 800  # in a cell; a patch holds too few copies of a larger one
MIN_SITE_OCCUPANCY = 0.4  # of any site; an interstitial in a supercell of three cells stays below it
MIN_FIXED_OCCUPANCY = 0.65  # of a site that an element keeps to
MIN_FIXED_FRACTION = 0.6  # of an element's atoms on such sites; below it the element is mobile
MIN_SITE_SEPARATION = 1.5  # site tolerances; closer sites cannot both be filled
SHEET_CELL_VACUUM = 20.0  # Å of empty space in a sheet's cell
# A pore empties all sites alike, so this quantile of their occupancies counts as full, down to this occupancy.
FULL_QUANTILE, MIN_POROUS_OCCUPANCY = 0.8, 0.75
KNOWN_SITE_WEIGHT = 4.0  # atoms for which a site of the last round counts, so that an off-site atom does not drag it
_FILLED_MARGIN = 0.4  # Å beyond the outermost atoms within which a site should be filled
_MIN_FOLDED_ATOMS, _MIN_FOLDED_CELLS = 240, 8  # enough to average the heat away, too few to leave a small grain


def fold_patch(
    patch: Patch, basis: Floats, min_occupancy: float = MIN_SITE_OCCUPANCY, *, favour_heavy: bool = False
) -> Motif | None:
    """Return the mean cell of a patch on the lattice `basis`, (2 or 3, 3), which is refined by least squares.

    Returns None unless most atoms fall on a few well-separated sites, each with at least `min_occupancy`. A site
    that holds two elements equally often goes to the lighter, or with `favour_heavy` to the heavier.
    """
    rank = len(basis)
    cell = basis.copy() if rank == 3 else sheet_cell(basis, patch.points)
    cell *= np.sign(np.linalg.det(cell))
    radius = (_MIN_FOLDED_CELLS * abs(np.linalg.det(cell)) * 3 / (4 * np.pi)) ** (1 / 3)
    count = max(_MIN_FOLDED_ATOMS, int(np.searchsorted(np.linalg.norm(patch.points, axis=1), radius)))
    points, numbers, tolerance = patch.points[:count], patch.numbers[:count], patch.tolerance[:count]
    sites: Floats = np.zeros((0, 3))
    for _ in range(2):
        sites, site = cluster_sites(points @ np.linalg.inv(cell), cell, tolerance, sites)
        if len(sites) > 2 * MAX_FOLDED_SITES:
            return None
        n_images = _count_images(patch, cell, sites, float(np.linalg.norm(points[-1])) + 1e-3)
        keep, mobile = _find_occupied_sites(site, numbers, n_images, patch.major_elements(), min_occupancy)
        sites, site = sites[keep], np.where(keep, np.cumsum(keep) - 1, -1)[site]
        on_site = site >= 0
        if not 0 < len(sites) <= MAX_FOLDED_SITES or on_site.mean() < 0.5:
            return None
        # Fit the cell to the atoms' positions against their whole lattice steps.
        site = site[on_site]
        steps = np.rint(points[on_site] @ np.linalg.inv(cell) - sites[site])[:, :rank]
        mean_step, mean_point = means_by(site, steps), means_by(site, points[on_site])
        spread = steps - mean_step[site]
        residual = points[on_site] - mean_point[site] - spread @ cell[:rank]
        correction = np.linalg.solve(spread.T @ spread + np.eye(rank), spread.T @ residual)
        cell[:rank] += correction
        if rank == 2:
            cell = sheet_cell(cell[:2], patch.points)
        sites = (mean_point - mean_step @ cell[:rank]) @ np.linalg.inv(cell)
    if sites_overlap(sites, cell, MIN_SITE_SEPARATION * float(tolerance.min())):
        return None
    distinct = np.unique(patch.atoms[:count][on_site] * MAX_FOLDED_SITES + site, return_index=True)[1]
    scatter = np.sqrt(np.mean((residual - spread @ correction) ** 2) * 3)
    site_numbers = label_sites(site[distinct], numbers[on_site][distinct], favour_heavy=favour_heavy)
    return Motif(
        cell,
        sites,
        site_numbers,
        uncertainty=float(scatter * np.sqrt(len(sites) / len(distinct))),
        misfit=1 - float(np.count_nonzero(numbers[on_site] == site_numbers[site]) / len(numbers)),
        is_sheet=rank == 2,
        anchor=int(patch.atoms[0]),
        mobile=mobile,
    )


def sheet_cell(basis: Floats, points: Floats) -> Floats:
    """Complete a sheet's two lattice vectors with a third along its normal, which spans `points` and a vacuum."""
    normal = np.cross(basis[0], basis[1])
    normal /= np.linalg.norm(normal)
    return np.vstack([basis, normal * (np.ptp(points @ normal) + SHEET_CELL_VACUUM)])


def _count_images(patch: Patch, cell: Floats, sites: Floats, radius: float) -> Ints:
    """Count the copies of each site that lie inside the body and within `radius` of the seed."""
    span = np.ceil(radius * np.linalg.norm(np.linalg.inv(cell), axis=0) + 0.5).astype(int)
    cells = np.indices(tuple(2 * span + 1)).reshape(3, -1).T - span
    images = ((sites - np.rint(sites)) @ cell)[:, None] + cells @ cell
    inside = np.einsum("ijk,ijk->ij", images, images) <= radius**2
    inside[inside] = patch.depth(images[inside]) > -_FILLED_MARGIN
    return inside.sum(axis=1)


def _find_occupied_sites(
    site: Ints, numbers: Ints, n_images: Ints, major_elements: Ints, min_occupancy: float
) -> tuple[Bools, tuple[int, ...]]:
    """Return which sites are real, and the atomic numbers of the mobile elements.

    `site` and `numbers` have a row for each atom. The clusters of off-site atoms and of mobile elements are no sites.
    """
    counts = np.bincount(site, minlength=len(n_images))
    occupancy = counts / np.maximum(n_images, 1)
    occupancy /= np.clip(np.quantile(occupancy[site], FULL_QUANTILE), MIN_POROUS_OCCUPANCY, 1.0)
    keep, mobile = occupancy >= min_occupancy, []
    for number in np.intersect1d(numbers, major_elements):
        visited = site[numbers == number]
        if np.mean(occupancy[visited] >= MIN_FIXED_OCCUPANCY) < MIN_FIXED_FRACTION:
            keep &= 2 * np.bincount(visited, minlength=len(keep)) <= counts
            mobile.append(int(number))
    return keep, tuple(mobile)


@kernel
def _squared_separation(first: Floats, i: int, second: Floats, j: int, cell: Floats) -> float:
    """Return the squared distance (Å²) between the nearest images of two rows of fractional coordinates."""
    a, b, c = first[i, 0] - second[j, 0], first[i, 1] - second[j, 1], first[i, 2] - second[j, 2]
    a, b, c, squared = a - np.rint(a), b - np.rint(b), c - np.rint(c), 0.0
    for axis in range(3):
        squared += (a * cell[0, axis] + b * cell[1, axis] + c * cell[2, axis]) ** 2
    return squared


@kernel
def sites_overlap(sites: Floats, cell: Floats, min_distance: float) -> bool:
    """Return whether any two fractional sites are closer than `min_distance` (Å), and so cannot both be filled."""
    for i in range(len(sites)):
        for j in range(i):
            if _squared_separation(sites, i, sites, j, cell) < min_distance**2:
                return True
    return False


@kernel
def cluster_sites(scaled: Floats, cell: Floats, tolerance: Floats, known: Floats) -> tuple[Floats, Ints]:
    """Cluster fractional points modulo the cell by running means, starting from `known` sites.

    Returns the sites, (n_sites, 3), and each point's site. A point joins a site within its own `tolerance` (Å).
    """
    sites, weight = np.empty((len(known) + len(scaled), 3)), np.zeros(len(known) + len(scaled))
    label, count = np.empty(len(scaled), np.int64), len(known)
    for s in range(count):
        sites[s, 0], sites[s, 1], sites[s, 2], weight[s] = known[s, 0], known[s, 1], known[s, 2], KNOWN_SITE_WEIGHT
    for p in range(len(scaled)):
        best, least = count, tolerance[p] ** 2
        for s in range(count):
            squared = _squared_separation(scaled, p, sites, s, cell)
            if squared < least and (best == count or 2 * weight[s] > weight[best]):
                best, least = s, squared
        if best == count:
            sites[count, 0], sites[count, 1], sites[count, 2] = scaled[p, 0], scaled[p, 1], scaled[p, 2]
            count += 1
        label[p] = best
        weight[best] += 1
        for axis in range(3):
            step = scaled[p, axis] - sites[best, axis]
            sites[best, axis] += (step - np.rint(step)) / weight[best]
    return sites[:count], label
