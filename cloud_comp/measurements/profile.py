"""The composition profile across an interface, and its width and roughness.

A graded interface and a rough one have the same mean profile. They are told apart by the local height of the step:
its spread is the roughness, and the profile measured from it gives the width.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array
from scipy.special import ndtr, ndtri

from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.measurements.mean_surface import Zone
from cloud_comp.measurements.results import Profile
from cloud_comp.measurements.specimen import Specimen, alphabetical

WIDTH_IN_SIGMAS = float(2 * ndtri(0.9))  # from 10 to 90% of an error function
MIN_COMPOSITION_STEP = 0.1  # length of the change in the elements' fractions; with less there is no step to measure
MIN_RELATIVE_CHANGE = 0.25  # in an element's fraction, over the sum of both sides'; with less it is shared
PATCH_SIGMA = 1.5  # Å; a local height is that of a Gaussian patch so wide, which holds a few columns of atoms
PROFILE_STEP, PROFILE_SIGMA = 0.25, 0.8  # Å between the points of a profile, and over which each atom is spread
MIN_PROFILE_COVER = 0.1  # atoms at one distance, over the median; the profile ends where fewer remain
_WINDOW_SIGMAS, _WINDOW_MARGIN = 2.5, 2.0  # how far from the surface the step reaches: in its sigmas, and Å more
_MIN_SLOPE_SIGMA = 2.0  # Å; a narrower weight would see single atomic planes
_N_PATCHES = 24  # that one atom may be part of
_FIT_BIN, _FIT_POINTS, _FIT_ROUNDS = 0.1, 13, 4


@dataclass(frozen=True)
class Step:
    """An error function from one level to another."""

    centre: float  # Å
    sigma: float  # Å
    low: float
    high: float

    def __call__(self, depth: Floats) -> Floats:
        return self.low + (self.high - self.low) * ndtr((depth - self.centre) / max(self.sigma, 1e-6))

    @property
    def reach(self) -> float:
        """How far from its centre, in Å, the step is felt."""
        return _WINDOW_SIGMAS * self.sigma + _WINDOW_MARGIN


@dataclass(frozen=True)
class Transition:
    step: Step  # of the mean profile
    width: float | None
    roughness: float


def fit_step(depth: Floats, values: Floats) -> Step:
    """Return the error function that fits `values` best; the sharpest, if several fit between two atomic planes."""
    bins, which, counts = np.unique(np.rint(depth / _FIT_BIN), return_inverse=True, return_counts=True)
    z, weights, means = bins * _FIT_BIN, counts / counts.sum(), np.bincount(which, values) / counts
    max_sigma = max(np.ptp(z) / 4, _FIT_BIN)
    centre, root, span = 0.0, np.sqrt(max_sigma) / 2, 1.0
    for _ in range(_FIT_ROUNDS):  # each on a finer grid around the best of the last
        grid = np.linspace(-span, span, _FIT_POINTS)
        centres, roots = np.meshgrid(centre + grid * max_sigma / 2, root + grid * np.sqrt(max_sigma) / 2)
        centres, sigmas = centres.ravel(), roots.ravel().clip(0, np.sqrt(max_sigma)) ** 2
        shapes = ndtr((z - centres[:, None]) / np.maximum(sigmas, 1e-6)[:, None])
        centred = shapes - (shapes @ weights)[:, None]
        covariance = centred @ (weights * means)
        heights = covariance / np.maximum(centred**2 @ weights, 1e-12)
        best = np.argmax(np.abs(heights) * covariance - 1e-6 * sigmas - 1e-8 * np.abs(centres))
        centre, root, span = float(centres[best]), np.sqrt(sigmas[best]), span / 3
    low = float(weights @ means - heights[best] * (shapes[best] @ weights))
    return Step(centre, float(sigmas[best]), low, low + float(heights[best]))


@dataclass(frozen=True)
class Order:
    """How far each atom's element speaks for the second material. Arrays are (n_atoms,)."""

    value: Floats  # its mean is 0 in the first material and 1 in the second
    is_telling: Bools  # all but the atoms of a sublattice that both share, as the As of GaAs and AlAs


def composition_order(specimen: Specimen, between: tuple[int, int]) -> Order | None:
    """Return the change in composition from the first material to the second, or None if there is hardly any."""
    numbers = specimen.system.numbers
    first, second = (
        np.bincount(numbers[centres], minlength=len(SYMBOLS)) / len(centres)
        for centres in (specimen.regions[each].centres for each in between)
    )
    change = second - first
    if np.linalg.norm(change) < MIN_COMPOSITION_STEP:
        return None
    is_telling = np.abs(change) >= MIN_RELATIVE_CHANGE * (first + second)
    if not change[is_telling].min(initial=0) < 0 < change[is_telling].max(initial=0):  # the Si that gives way to Ge
        is_telling[:] = True
    return Order(((change - first @ change) / (change @ change))[numbers], is_telling[numbers])


def step_values(zone: Zone, order: Order | None) -> Floats:
    """Return the values that step from 0 to 1 across a zone: its composition, or else which material an atom is in."""
    return zone.in_second.astype(float) if order is None else order.value[zone.atoms]


def measure_transition(specimen: Specimen, zone: Zone, order: Order | None) -> Transition:
    """Return the width and roughness of the step in `order`. Without one, the materials' border gives the roughness."""
    values = step_values(zone, order)
    averaged, noise_share = _bond_average(specimen, zone, values)
    step = fit_step(zone.depth, averaged)
    rows = np.abs(zone.depth - step.centre) <= step.reach
    if step.high <= step.low or not rows.any():
        return Transition(step, None, 0.0)
    near, volumes = zone.only(rows), specimen.volumes[zone.atoms[rows]]
    volumes = np.nan_to_num(volumes, nan=np.nanmedian(volumes) if np.isfinite(volumes).any() else 1.0)
    patches, face = _patches(specimen, near, step.centre)
    # A patch's height is that of Gibbs's dividing surface: its excess of the first material, over its area.
    spread = max(step.sigma, _MIN_SLOPE_SIGMA)
    slope = np.exp(-0.5 * ((near.depth - step.centre) / spread) ** 2) / (np.sqrt(2 * np.pi) * spread)
    areas = patches @ (volumes * slope) * (step.high - step.low)
    heights = patches @ (volumes * (step(near.depth) - averaged[rows])) / areas
    level = np.bincount(face, heights) / np.maximum(np.bincount(face), 1)
    relief = heights - level[face]

    def local_depths(patch_heights: Floats) -> Floats:
        nearest = patches.power(3).T
        depth = zone.depth.copy()
        depth[rows] -= nearest @ patch_heights / np.maximum(nearest.sum(axis=1), 1e-300)
        return depth

    # Atoms that mix at random make heights vary too, by as much as their scatter about the local profile implies.
    depth = local_depths(heights)
    scatter = (averaged - fit_step(depth, averaged)(depth))[rows] ** 2 / noise_share[rows]
    noise = np.mean(patches.power(2) @ (volumes**2 * scatter) / areas**2)
    variance = max(float(relief.var() - noise), 0.0)
    if order is None:
        return Transition(step, None, variance**0.5)
    true_share = variance / max(float(relief.var()), 1e-12)
    depth, telling = local_depths(level[face] + true_share * relief), order.is_telling[zone.atoms]
    local = fit_step(depth[telling], values[telling]) if telling.any() else step
    return Transition(step, WIDTH_IN_SIGMAS * local.sigma, variance**0.5)


def _bond_average(specimen: Specimen, zone: Zone, values: Floats) -> tuple[Floats, Floats]:
    """Return `values` after each atom has shared half of itself among its bonded neighbours.

    That evens out a compound's own alternation, as of Si and O, exactly. Also returns the share of the variance of
    independent values that is left.
    """
    place = np.full(len(specimen.system), -1)
    place[zone.atoms] = np.arange(len(zone.atoms))
    row, slot = np.nonzero(specimen.bonds_to(zone.atoms, place >= 0))
    receiver = place[specimen.system.neighbours.index[zone.atoms[row], slot]]
    shares = 1 / np.bincount(row)[row]
    totals, sums, squares = (
        np.bincount(receiver, each, len(values)) for each in (shares, shares * values[row], shares**2)
    )
    return (values + sums) / (1 + totals), (1 + squares) / (1 + totals) ** 2


def _patches(specimen: Specimen, zone: Zone, centre: float) -> tuple[csr_array, Ints]:
    """Return the weight (n_patches, n_atoms) of a zone's atoms in patches that cover the surface, and their faces."""
    distance = np.abs(zone.depth - centre)
    middles = np.flatnonzero(distance <= distance.min() + PATCH_SIGMA)
    tree = PeriodicTree(specimen.system.box, zone.foot[middles], 3 * PATCH_SIGMA)
    index, _, apart = tree.nearest(zone.foot, _N_PATCHES)
    atom, slot = np.nonzero((index >= 0) & (zone.face[middles][index] == zone.face[:, None]))
    weights = np.exp(-0.5 * (apart[atom, slot] / PATCH_SIGMA) ** 2)
    return csr_array((weights, (index[atom, slot], atom)), shape=(len(middles), len(distance))), zone.face[middles]


def composition_profile(specimen: Specimen, zone: Zone, centre: float) -> Profile:
    """Return each element's fraction of the atoms against their distance from the step's `centre`."""
    numbers = specimen.system.numbers[zone.atoms]
    (symbols, places), bins = alphabetical(numbers), np.rint((zone.depth - centre) / PROFILE_STEP).astype(int)
    z, bins = np.arange(bins.min(), bins.max() + 1) * PROFILE_STEP, bins - bins.min()
    groups = [*(places[numbers] == kind for kind in range(len(symbols))), zone.in_second]
    counts = np.array([np.bincount(bins, group, len(z)) for group in groups])
    *elements, second = gaussian_filter1d(counts, PROFILE_SIGMA / PROFILE_STEP, mode="constant")
    total = np.sum(elements, axis=0)
    covered = z[total >= MIN_PROFILE_COVER * np.median(total)]
    kept = (z >= covered[0]) & (z <= covered[-1]) & (total > 0)
    fractions = {symbol: each[kept] / total[kept] for symbol, each in zip(symbols, elements, strict=True)}
    return Profile(z[kept], fractions, second[kept] / total[kept])
