"""Fitting a recovered crystal's sites to those of one structure type, by a linear map between their lattices."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from cloud_comp.analysis.phase.catalogue.site_assignment import STRAIN_COST_UNIT, assign_sites
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.arrays import Floats, Ints, subsample
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import ELECTRONEGATIVITY

CUT_SCALE_TOLERANCE = 0.09  # fraction by which bond lengths may misjudge the size of the cell behind a slab
MAX_BOND_MISMATCH = 0.25  # fraction by which bond lengths differ between two crystals of one type and one cell
MAX_RELAXED_SITE_FRACTION = 0.12  # of a slab's sites, which its surfaces may have moved off the bulk's
ELECTRONEGATIVITY_COST_UNIT = 10.0  # Pauling units from the model's element that cost 1: only breaks a tie
MAX_AXIAL_STRAIN_FRACTION = 2 / 3  # a strain at constant volume changes one axis by no more
SHEAR_MARGIN = 1.2  # on the allowed shear, since a pair of axes is only part of the strain
RELAXED_SKIN_DEPTH = 0.6  # bond lengths from a slab's outermost sites, where relaxation may leave sites empty
MIN_SHEET_HEIGHT_RATIO = 0.5  # a fit that compresses a sheet further maps several planes onto one
_MAX_LATTICE_MAPS = 4000  # the least strained that are tried, which bounds the time
_MAX_SEARCHED_VECTORS = 60_000  # among which an axis is sought; a longer axis would fit by chance
_N_BOND_SAMPLES = 24  # sites from which the mean bond is measured
_DIGITS = np.array([1 << 20, 1 << 10, 1])  # packs three steps into one integer


@dataclass(frozen=True)
class Pattern:
    """Sites to be matched. A sheet repeats along the first two rows of its cell only."""

    cell: Floats  # (3, 3), reduced
    points: Floats  # (n, 3) Cartesian; a sheet lies whole
    kind: Ints  # (n,) each site's kind, from 0
    electronegativity: Floats  # (n_kinds,)
    is_sheet: bool

    @cached_property
    def bond(self) -> float:
        return mean_bond(self.cell[: 2 if self.is_sheet else 3], self.points)

    @cached_property
    def anchored(self) -> tuple[Floats, Floats]:
        """The sites (n, 3) relative to an anchor site, and their heights (n,) above it, which are zero in a bulk.

        The anchor is of the rarest kind, and near the middle of a sheet.
        """
        normal = np.cross(self.cell[0], self.cell[1])
        heights = self.points @ normal / np.linalg.norm(normal) * self.is_sheet
        depth = np.abs(heights - heights.mean())
        anchor = np.lexsort((depth, np.bincount(self.kind)[self.kind], depth > max(depth.max() / 2, depth.min())))[0]
        return self.points - self.points[anchor], heights - heights[anchor]


@dataclass(frozen=True)
class Fit:
    """A mapping of a pattern's sites onto a structure type, with measures of how well they agree."""

    type: StructureType
    matrix: Floats  # takes the type's row vectors into the pattern's frame
    sublattice: Ints  # (n,) of each site of the pattern; -1 for one that fell on no site
    fill: Floats  # (n_sublattices,) fraction of each sublattice's sites that the pattern has
    cells: float  # of the type in one of the pattern; in a cut, per cell of its plane
    strain: float  # by which some direction is stretched against another
    shift: float  # root mean square, in bond lengths
    cost: float  # of strain, shift and chemistry together; see the units in site_assignment.py


def mean_bond(periods: Floats, points: Floats) -> float:
    """Return the mean distance from a site to its nearest neighbour, periodic images included."""
    steps = (np.indices((3,) * len(periods)).reshape(len(periods), -1).T - 1) @ periods
    gaps = subsample(points, _N_BOND_SAMPLES)[:, None] - points
    gaps -= np.rint(gaps @ np.linalg.pinv(periods)) @ periods
    squares = ((gaps[:, :, None] + steps) ** 2).sum(axis=3).reshape(len(gaps), -1)
    return float(np.sqrt(np.where(squares > 1e-6, squares, np.inf).min(axis=1)).mean())


@dataclass(frozen=True)
class _ReducedType:
    """A structure type in its reduced cell, in which the nearest image is found by rounding."""

    cell: Floats  # reduced
    scaled: Floats  # (n, 3) fractional coordinates of the sites
    bond: float  # Å; see `mean_bond`
    rotations: Ints  # the point group, acting on rows of whole steps along `cell`


@cache
def _reduced_type(entry: StructureType) -> _ReducedType:
    cell, rank = entry.primitive.copy(), 2 if entry.sheet else 3
    cell[:rank] = reduce_basis(cell[:rank])
    points, change = entry.sites @ entry.primitive, cell @ np.linalg.inv(entry.conventional)
    rotations = np.rint(change @ entry.rotations.transpose(0, 2, 1) @ np.linalg.inv(change)).astype(np.int64)
    return _ReducedType(cell, points @ np.linalg.inv(cell), mean_bond(cell[:rank], points), rotations)


def fit_type(pattern: Pattern, entry: StructureType, cells: int | None, max_strain: float) -> Fit | None:
    """Return the cheapest fit of the pattern to a supercell of `cells` primitive cells of a type, or None.

    With `cells=None`, a sheet is fitted as a slab cut from the type's bulk.
    """
    reduced, rank = _reduced_type(entry), 2 if pattern.is_sheet else 3
    axes = pattern.cell[:rank]
    if cells is None:
        scale, scale_tolerance = reduced.bond / pattern.bond, CUT_SCALE_TOLERANCE
    else:
        sizes = [np.sqrt(np.linalg.det(rows @ rows.T)) for rows in (reduced.cell[:rank], axes)]
        scale, scale_tolerance = (cells * sizes[0] / sizes[1]) ** (1 / rank), 0.0
        if abs(np.log(scale * pattern.bond / reduced.bond)) > MAX_BOND_MISMATCH:
            return None
    slack = MAX_AXIAL_STRAIN_FRACTION * max_strain + scale_tolerance
    steps = _images_of_axes(reduced, axes * scale, slack=slack, shear=max_strain, is_sheet=entry.sheet, cells=cells)
    if not len(steps):
        return None
    images = steps @ reduced.cell
    if pattern.is_sheet:  # its normal keeps the scale of its plane, and may point either way
        normal, across = np.cross(axes[0], axes[1]), np.cross(images[:, 0], images[:, 1])
        across *= np.sqrt(np.linalg.norm(normal) / np.linalg.norm(across, axis=1, keepdims=True))
        images = np.concatenate([np.concatenate([images, sign * across[:, None]], axis=1) for sign in (1, -1)])
        axes, steps = np.vstack([axes, normal]), np.concatenate([steps, steps])
    maps = np.linalg.inv(axes) @ images
    strain = _strain(maps)
    order = np.argsort(strain, kind="stable")[: min(np.count_nonzero(strain <= max_strain), _MAX_LATTICE_MAPS)]
    points, heights = pattern.anchored
    costs = (
        np.abs(pattern.electronegativity[:, None] - ELECTRONEGATIVITY[list(entry.elements)])
        / ELECTRONEGATIVITY_COST_UNIT
    )
    max_off_site = int(MAX_RELAXED_SITE_FRACTION * len(points)) if cells is None else 0
    site, tilt = np.full(len(points), -1), np.zeros(3)
    best, cost, shift = assign_sites(
        maps[order],
        strain[order] / STRAIN_COST_UNIT,
        points,
        heights,
        pattern.kind.astype(np.int64),
        costs,
        max_off_site,
        reduced.cell,
        np.linalg.inv(reduced.cell),
        reduced.scaled,
        entry.sublattice.astype(np.int64),
        reduced.bond,
        site,
        tilt,
    )
    if best < 0:
        return None
    best, sublattice = order[best], np.where(site >= 0, entry.sublattice[site], -1)
    matrix = maps[best] + np.outer(axes[2] / np.linalg.norm(axes[2]), tilt)
    if np.linalg.det(matrix) / np.linalg.det(maps[best]) < MIN_SHEET_HEIGHT_RATIO:
        return None
    if cells is None:
        fill, n_cells = _fill_of_cut(entry, steps[best], points @ matrix, site)
    else:
        fill, n_cells = (
            np.bincount(sublattice, minlength=len(entry.counts)) / np.array(entry.counts) / cells,
            float(cells),
        )
        if np.bincount(site).max() > cells:
            return None
    final_strain = float(strain[best] if entry.sheet else _strain(matrix[None])[0])
    cost += (final_strain - strain[best] - np.linalg.norm(tilt)) / STRAIN_COST_UNIT
    return Fit(entry, np.linalg.inv(matrix), sublattice, fill, n_cells, final_strain, shift, float(cost))


def _strain(maps: Floats) -> Floats:
    """Return the strain of each map (k, 3, 3): about the ratio of its greatest stretch to its least, less one."""
    metric = maps @ maps.transpose(0, 2, 1)
    metric /= np.cbrt(np.linalg.det(metric))[:, None, None]
    return np.sqrt(3 / 8) * np.linalg.norm(metric - np.eye(3), axis=(1, 2))


def _images_of_axes(
    reduced: _ReducedType, axes: Floats, *, slack: float, shear: float, is_sheet: bool, cells: int | None
) -> Ints:
    """Find the sets of the type's lattice vectors that have the lengths and angles of `axes`.

    Return them as whole steps (k, rank, 3), with first axes that no symmetry relates. `slack` bounds the relative error
    of a length and `shear` that of a cosine. Each set spans `cells` cells, unless that is None.
    """
    lengths = np.linalg.norm(axes, axis=1)
    span = (lengths.max() * (1 + slack) * np.linalg.norm(np.linalg.inv(reduced.cell), axis=0)).astype(int)
    span[2] *= not is_sheet
    if np.prod(2 * span + 1) > _MAX_SEARCHED_VECTORS:
        return np.zeros((0, len(axes), 3), np.int64)
    steps = np.indices(tuple(2 * span + 1)).reshape(3, -1).T - span
    vectors = steps @ reduced.cell
    norms = np.maximum(np.linalg.norm(vectors, axis=1), 1e-9)
    fits = [np.flatnonzero(np.abs(np.log(norms / length)) <= slack) for length in lengths]
    keys = steps[fits[0]] @ reduced.rotations @ _DIGITS
    chosen = fits[0][keys.max(axis=0) == steps[fits[0]] @ _DIGITS][:, None]
    directions, cosines = vectors / norms[:, None], axes @ axes.T / np.outer(lengths, lengths)
    for axis in range(1, len(axes)):
        angle_error = np.abs(directions[chosen] @ directions[fits[axis]].T - cosines[axis, :axis, None]).max(axis=1)
        rows, columns = np.nonzero(angle_error <= SHEAR_MARGIN * shear)
        chosen = np.column_stack([chosen[rows], fits[axis][columns]])
    found = steps[chosen]
    plane = np.cross(found[:, 0], found[:, 1])
    if cells is None:
        return found[plane.any(axis=1)]
    return found[np.abs((plane * found[:, 2]).sum(axis=1) if len(axes) == 3 else plane[:, 2]) == cells]


def _fill_of_cut(entry: StructureType, steps: Ints, points: Floats, site: Ints) -> tuple[Floats, float]:
    """Return the filled fraction of each sublattice away from a slab's faces, and its thickness in cells.

    `steps` (2, 3) span the slab's plane in the type's lattice, `points` are its sites in the type's frame, and `site`
    holds the type's site for each.
    """
    reduced = _reduced_type(entry)
    plane = np.cross(steps[0], steps[1])
    copies = np.gcd.reduce(plane)
    levels = points @ np.linalg.inv(reduced.cell) @ plane / copies  # in repeats of the plane
    site_levels, placed = reduced.scaled @ plane / copies, site >= 0
    drift = np.angle(np.exp(2j * np.pi * (levels - site_levels[site])[placed]).sum()) / (2 * np.pi)
    levels = np.rint(levels - drift - site_levels[site]) + site_levels[site]
    skin = RELAXED_SKIN_DEPTH * reduced.bond * np.linalg.norm(np.linalg.inv(reduced.cell) @ plane / copies)
    low, high = levels[placed].min() + skin, levels[placed].max() - skin
    n_available = np.bincount(
        entry.sublattice, copies * np.maximum(np.floor(high - site_levels) - np.ceil(low - site_levels) + 1, 0)
    )
    filled = np.bincount(
        entry.sublattice[site[placed & (levels >= low) & (levels <= high)]], minlength=len(n_available)
    )
    is_present = np.bincount(entry.sublattice[site[placed]], minlength=len(n_available)) > 0
    return np.where(n_available > 0, filled / np.maximum(n_available, 1), is_present), len(points) / len(
        site_levels
    ) / copies
