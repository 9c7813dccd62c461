"""How closely a recovered crystal's sites fall on those of one structure type, and by which map."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from cloud_comp.analysis.phase.catalogue.laying import STRAIN_UNIT, lay
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.arrays import Floats, Ints, subsample
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import ELECTRONEGATIVITY

SCALE_DOUBT = 0.09  # by which bond lengths may misjudge the size of the cell behind a slab
BOND_DOUBT = 0.25  # and by which they may differ between two crystals of one type and one cell
RELAXED_SHARE = 0.12  # of a slab's sites, which its surfaces may have moved off the bulk's
CHEMISTRY_UNIT = 10.0  # Pauling units between an element and the model's that cost one unit: only breaks a tie
AXIS_SHARE = 2 / 3  # of a strain, which changes one axis by no more while the volume stays
SHEAR_MARGIN = 1.2  # on the allowed shear, since a pair of axes is only part of the strain
SLAB_SKIN = 0.6  # bonds beyond a slab's outermost sites, within which relaxation may have left the type's
LEAST_HEIGHT = 0.5  # of a sheet's own; a fit that squashes it further lays several planes on one
_MOST_MAPS = 4000  # the least strained that are tried, which bounds the time
_LARGEST_SEARCH = 60_000  # lattice vectors among which an axis is sought; a longer axis would fit by chance
_SAMPLE = 24  # sites from which the mean bond is measured
_DIGITS = np.array([1 << 20, 1 << 10, 1])  # packs three steps into one integer


@dataclass(frozen=True)
class Pattern:
    """Sites to be matched. A sheet repeats along the first two rows of its cell only."""

    cell: Floats  # (3, 3), reduced
    points: Floats  # (n, 3) Cartesian; a sheet lies whole
    kind: Ints  # (n,) from 0
    pull: Floats  # (n_kinds,) electronegativity
    is_sheet: bool

    @cached_property
    def bond(self) -> float:
        return mean_bond(self.cell[: 2 if self.is_sheet else 3], self.points)

    @cached_property
    def from_the_middle(self) -> tuple[Floats, Floats]:
        """The sites as seen from one of the rarest kind, mid-way through a sheet; and their heights in a sheet."""
        normal = np.cross(*self.cell[:2])
        heights = self.points @ normal / np.linalg.norm(normal) * self.is_sheet
        depth = np.abs(heights - heights.mean())
        anchor = np.lexsort((depth, np.bincount(self.kind)[self.kind], depth > max(depth.max() / 2, depth.min())))[0]
        return self.points - self.points[anchor], heights - heights[anchor]


@dataclass(frozen=True)
class Fit:
    type: StructureType
    matrix: Floats  # takes the type's row vectors into the pattern's frame
    role: Ints  # (n,) of each site of the pattern; -1 for one that fell on no site
    fill: Floats  # (n_roles,) share of each role's sites that the pattern has
    cells: float  # of the type in one of the pattern; in a cut, per cell of its plane
    strain: float  # by which some direction is stretched against another
    shift: float  # root mean square, in bond lengths
    cost: float


def mean_bond(periods: Floats, points: Floats) -> float:
    """The mean distance from a site to the nearest other."""
    steps = (np.indices((3,) * len(periods)).reshape(len(periods), -1).T - 1) @ periods
    gaps = subsample(points, _SAMPLE)[:, None] - points
    gaps -= np.rint(gaps @ np.linalg.pinv(periods)) @ periods
    squares = ((gaps[:, :, None] + steps) ** 2).sum(axis=3).reshape(len(gaps), -1)
    return float(np.sqrt(np.where(squares > 1e-6, squares, np.inf).min(axis=1)).mean())


@dataclass(frozen=True)
class _Prepared:
    cell: Floats  # reduced
    scaled: Floats
    bond: float
    turns: Ints  # the point group, acting on rows of whole steps along `cell`


@cache
def _prepared(entry: StructureType) -> _Prepared:
    cell, rank = entry.primitive.copy(), 2 if entry.sheet else 3
    cell[:rank] = reduce_basis(cell[:rank])
    points, change = entry.sites @ entry.primitive, cell @ np.linalg.inv(entry.conventional)
    turns = np.rint(change @ entry.rotations.transpose(0, 2, 1) @ np.linalg.inv(change)).astype(np.int64)
    return _Prepared(cell, points @ np.linalg.inv(cell), mean_bond(cell[:rank], points), turns)


def fit_type(pattern: Pattern, entry: StructureType, cells: int | None, max_strain: float) -> Fit | None:
    """The cheapest way to lay the pattern on `cells` cells of a type; with None, to cut a sheet from its bulk."""
    known, rank = _prepared(entry), 2 if pattern.is_sheet else 3
    own = pattern.cell[:rank]
    if cells is None:
        scale, doubt = known.bond / pattern.bond, SCALE_DOUBT
    else:
        sizes = [np.sqrt(np.linalg.det(rows @ rows.T)) for rows in (known.cell[:rank], own)]
        scale, doubt = (cells * sizes[0] / sizes[1]) ** (1 / rank), 0.0
        if abs(np.log(scale * pattern.bond / known.bond)) > BOND_DOUBT:
            return None
    steps = _images_of_axes(known, own * scale, AXIS_SHARE * max_strain + doubt, max_strain, entry.sheet, cells)
    if not len(steps):
        return None
    images = steps @ known.cell
    if pattern.is_sheet:  # its normal keeps the scale of its plane, and may point either way
        normal, across = np.cross(*own), np.cross(images[:, 0], images[:, 1])
        across *= np.sqrt(np.linalg.norm(normal) / np.linalg.norm(across, axis=1, keepdims=True))
        images = np.concatenate([np.concatenate([images, sign * across[:, None]], axis=1) for sign in (1, -1)])
        own, steps = np.vstack([own, normal]), np.concatenate([steps, steps])
    maps = np.linalg.inv(own) @ images
    strain = _strain(maps)
    order = np.argsort(strain, kind="stable")[: min(np.count_nonzero(strain <= max_strain), _MOST_MAPS)]
    points, heights = pattern.from_the_middle
    costs = np.abs(pattern.pull[:, None] - ELECTRONEGATIVITY[list(entry.elements)]) / CHEMISTRY_UNIT
    strays = int(RELAXED_SHARE * len(points)) if cells is None else 0
    found = (points, heights, pattern.kind.astype(np.int64), costs, strays)
    sites = (known.cell, np.linalg.inv(known.cell), known.scaled, entry.roles.astype(np.int64), known.bond)
    site, tilt = np.full(len(points), -1), np.zeros(3)
    best, cost, shift = lay(maps[order], strain[order] / STRAIN_UNIT, *found, *sites, site, tilt)
    if best < 0:
        return None
    best, role = order[best], np.where(site >= 0, entry.roles[site], -1)
    matrix = maps[best] + np.outer(own[2] / np.linalg.norm(own[2]), tilt)
    if np.linalg.det(matrix) / np.linalg.det(maps[best]) < LEAST_HEIGHT:
        return None
    if cells is None:
        fill, cut = _fill_of_cut(known, entry, steps[best], matrix, points, site)
    else:
        fill, cut = np.bincount(role, minlength=len(entry.counts)) / np.array(entry.counts) / cells, float(cells)
        if np.bincount(site).max() > cells:
            return None
    strained = float(strain[best] if entry.sheet else _strain(matrix[None])[0])
    cost += (strained - strain[best] - np.linalg.norm(tilt)) / STRAIN_UNIT
    return Fit(entry, np.linalg.inv(matrix), role, fill, cut, strained, shift, float(cost))


def _strain(maps: Floats) -> Floats:
    """About the ratio of the greatest stretch to the least, less one."""
    metric = maps @ maps.transpose(0, 2, 1)
    metric /= np.cbrt(np.linalg.det(metric))[:, None, None]
    return np.sqrt(3 / 8) * np.linalg.norm(metric - np.eye(3), axis=(1, 2))


def _images_of_axes(known: _Prepared, axes: Floats, slack: float, shear: float, flat: bool, cells: int | None) -> Ints:
    """(k, rank, 3): the sets of the type's lattice vectors that have the shape of `axes`, one of each symmetric set."""
    lengths = np.linalg.norm(axes, axis=1)
    span = (lengths.max() * (1 + slack) * np.linalg.norm(np.linalg.inv(known.cell), axis=0)).astype(int)
    span[2] *= not flat
    if np.prod(2 * span + 1) > _LARGEST_SEARCH:
        return np.zeros((0, len(axes), 3), np.int64)
    steps = np.indices(tuple(2 * span + 1)).reshape(3, -1).T - span
    vectors = steps @ known.cell
    norms = np.maximum(np.linalg.norm(vectors, axis=1), 1e-9)
    fits = [np.flatnonzero(np.abs(np.log(norms / length)) <= slack) for length in lengths]
    keys = steps[fits[0]] @ known.turns @ _DIGITS
    chosen = fits[0][keys.max(axis=0) == steps[fits[0]] @ _DIGITS][:, None]
    ways, cosines = vectors / norms[:, None], axes @ axes.T / np.outer(lengths, lengths)
    for axis in range(1, len(axes)):
        bent = np.abs(ways[chosen] @ ways[fits[axis]].T - cosines[axis, :axis, None]).max(axis=1)
        rows, columns = np.nonzero(bent <= SHEAR_MARGIN * shear)
        chosen = np.column_stack([chosen[rows], fits[axis][columns]])
    found = steps[chosen]
    plane = np.cross(found[:, 0], found[:, 1])
    if cells is None:
        return found[plane.any(axis=1)]
    return found[np.abs((plane * found[:, 2]).sum(axis=1) if len(axes) == 3 else plane[:, 2]) == cells]


def _fill_of_cut(
    known: _Prepared, entry: StructureType, steps: Ints, matrix: Floats, points: Floats, site: Ints
) -> tuple[Floats, float]:
    """The share of each role's sites that a slab fills away from its faces, and the cells that it is thick."""
    plane = np.cross(*steps)
    copies = np.gcd.reduce(plane)
    levels = points @ matrix @ np.linalg.inv(known.cell) @ plane / copies  # in repeats of the plane
    own, placed = known.scaled @ plane / copies, site >= 0
    drift = np.angle(np.exp(2j * np.pi * (levels - own[site])[placed]).sum()) / (2 * np.pi)
    levels = np.rint(levels - drift - own[site]) + own[site]
    skin = SLAB_SKIN * known.bond * np.linalg.norm(np.linalg.inv(known.cell) @ plane / copies)
    low, high = levels[placed].min() + skin, levels[placed].max() - skin
    there = np.bincount(entry.roles, copies * np.maximum(np.floor(high - own) - np.ceil(low - own) + 1, 0))
    filled = np.bincount(entry.roles[site[placed & (levels >= low) & (levels <= high)]], minlength=len(there))
    seen = np.bincount(entry.roles[site[placed]], minlength=len(there)) > 0
    return np.where(there > 0, filled / np.maximum(there, 1), seen), len(points) / len(own) / copies
