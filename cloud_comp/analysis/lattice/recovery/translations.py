"""The translations that map a patch onto itself, and the lattices that they span."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.lattice.recovery.patch import Patch
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.runtime.kernels import kernel

MAX_MISSES = 0.3  # share of atoms that a translation may send to an empty place: heat, defects, reconstruction
MIN_OVERLAP = 0.2  # share of atoms that it must keep inside the body; three layers of hcp give a third
SHEET_OVERLAP = 1 / 3  # the same within a sheet; the step from one wall of a tube to the other keeps a fifth
# A translation breaks an ordering when it spoils this much more than the better ones; chance gives smaller steps.
ORDERING_RATIO, ORDERING_STEP = 1.5, 0.07
# Å. One element shifted by more than this while another stays put is a distortion, not heat (tetragonal ZrO2).
DISTORTION = 0.45
BENT = 0.05  # rad by which a ripple tilts a sheet's translations
SMALLER_CELL = 0.75  # of the last cell; a true sublattice has at most a half
INDEPENDENT = 1.2  # tolerances by which a vector must leave the line or plane of others
CONFIRMED = 0.6  # share of a lattice's tested vectors along each axis that must be translations
RARE = 2.5  # times the atoms of the rarest major element; such elements vote
SHORTEST, LONGEST = 1.0, 0.8  # of a translation: in Å, and in radii of the patch, beyond which too few atoms stay in it
SAME_VECTOR = 0.8  # tolerances between two ballots for one translation
FAIR_VOTE = 0.15  # of the favourite's; a translation across a thin slab has few pairs to vote for it
SHORT_FIRST = 0.15  # power of the length that divides a vector's promise, so that a multiple ranks behind its part
CORE_PART, SMALLEST_CORE = 6, 120  # one atom in so many, or this many, lie so near the seed that they stay in the patch
FEWEST_LANDED = 24  # atoms that must stay inside the body, or a quarter of a tiny one's; fewer agree by chance
IN_PLANE = 0.5  # tolerances by which heat lifts a translation out of its sheet
_HEAT_RATIO = 3.0  # thermal amplitudes of a crystal's elements differ by less than this
_SKIN = 0.3  # Å beyond the outermost atoms that still counts as inside the body
_VOXEL = 0.4  # Å; under half of any distance between two atoms
_HALF_DIAGONAL = 0.9  # voxels, from the middle of one to its corners
# These bound the time.
_N_ANCHORS, _N_TRIAL, _N_TESTED = 24, 32, 300  # atoms: from which ballots start, of a quick trial, and of the test
_N_PROMISING, _N_SHORT = 20, 28  # vectors that are tested: the best in each direction, and the shortest
_MAX_BALLOTS, _THINNING = 9000, 6  # with more ballots, one in so many is kept


@dataclass(frozen=True)
class Translations:
    vectors: Floats  # (n, 3), shortest first, one of each opposite pair
    misses: Floats  # (n,) share of atoms sent to an empty place inside the body
    faults: Floats  # (n,) the same, plus those sent to another element or to a displaced one
    overlap: Floats  # (n,) share of atoms sent onto another
    tested: Bools  # enough atoms of each major element stayed inside the body
    is_cell_vector: Bools  # it maps atoms onto their own periodic images


@dataclass(frozen=True)
class Candidate:
    basis: Floats  # (2 or 3, 3), reduced
    faults: float  # along the basis vector that has most
    is_box: bool  # the lattice is only that of the simulation cell


def find_translations(patch: Patch) -> Translations:
    """Let like atoms vote for difference vectors, then try the favourites on the core of the patch."""
    grid = _paint(patch.points, patch.tolerance, patch.radius)
    vectors = _propose(patch, grid)
    core = slice(0, _core(patch), 1 + _core(patch) // _N_TESTED)
    points, numbers, tolerance = patch.points[core], patch.numbers[core], patch.tolerance[core]
    signs = np.repeat([1.0, -1.0], len(points))[:, None]
    points, numbers, tolerance = np.tile(points, (2, 1)), np.tile(numbers, 2), np.tile(tolerance, 2)
    partner, error = _land(vectors, points, signs[:, 0], tolerance, patch.points, grid)
    targets = points + vectors[:, None] * signs
    in_ball = np.einsum("ijk,ijk->ij", targets, targets) < (patch.radius - tolerance) ** 2
    hit = in_ball & (partner >= 0)
    miss = in_ball & ~hit
    miss[miss] = patch.depth(targets[miss]) > -_SKIN
    spoilt = miss | (hit & (patch.numbers[partner] != numbers))
    landed = np.maximum((hit | miss).sum(axis=1), 1)
    overlap = hit.sum(axis=1) / np.maximum(in_ball.sum(axis=1), 1)
    tested = (overlap >= MIN_OVERLAP) & (landed >= min(FEWEST_LANDED, len(points) // 4))
    groups = [group for number in patch.major_elements() if (group := numbers == number).any()]
    groups = groups or [np.ones(len(numbers), bool)]  # an alloy of so many elements that none is major
    shifts = [(error * hit)[:, group].sum(axis=1) / np.maximum(hit[:, group].sum(axis=1), 1) for group in groups]
    for group in groups:
        tested &= hit[:, group].any(axis=1)
    # The least shift under any translation measures the heat. A cell vector, which is always exact, does not.
    least = np.min(shifts, axis=0, initial=np.inf)
    is_cell_vector = (hit & (patch.atoms[partner] == np.tile(patch.atoms[core], 2))).any(axis=1)
    heat = least[tested & ~is_cell_vector & (miss.sum(axis=1) <= MAX_MISSES * landed)].min(initial=np.inf)
    for group, shift in zip(groups, shifts, strict=True):
        spoilt |= hit & group & (shift > max(DISTORTION, _HEAT_RATIO * heat))[:, None]
    order = np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")
    misses, faults = miss.sum(axis=1) / landed, spoilt.sum(axis=1) / landed
    return Translations(
        vectors[order], misses[order], faults[order], overlap[order], tested[order], is_cell_vector[order]
    )


def span_lattices(found: Translations, tolerance: float, normal: Floats | None = None) -> list[Candidate]:
    """Nested lattices, from the one that respects every ordering to the one that ignores the most.

    They have three dimensions, or two if the `normal` of a sheet is given.
    """
    usable, rank = found.tested & (found.misses <= MAX_MISSES), 3 if normal is None else 2
    if normal is not None:
        usable &= found.overlap >= SHEET_OVERLAP
        usable &= np.abs(found.vectors @ normal) < IN_PLANE * tolerance + BENT * np.linalg.norm(found.vectors, axis=1)
    faults = np.sort(found.faults[usable])
    steps = faults[:-1][faults[1:] >= ORDERING_RATIO * faults[:-1] + ORDERING_STEP]
    subsets = [usable & (found.faults <= limit) for limit in steps]
    lattices: list[Candidate] = []
    for subset in [*subsets, usable]:
        lattice = _span(found, subset, tolerance)
        if lattice is None or len(lattice.basis) != rank:
            continue
        if not lattices or cell_size(lattice.basis) < SMALLER_CELL * cell_size(lattices[-1].basis):
            lattices.append(lattice)
    return lattices


def cell_size(basis: Floats) -> float:
    """The volume of three row vectors, or the area of two."""
    return float(np.sqrt(np.linalg.det(basis @ basis.T)))


def _span(found: Translations, subset: Bools, tolerance: float) -> Candidate | None:
    """The lattice of the shortest independent vectors, if its other vectors are translations too."""
    vectors = found.vectors[subset]
    rest = vectors
    chosen: list[int] = []
    while len(chosen) < 3 and (apart := np.flatnonzero(np.linalg.norm(rest, axis=1) > INDEPENDENT * tolerance)).size:
        chosen.append(apart[0])
        rest = _across(rest, rest[apart[0]])
    if len(chosen) < 2:
        return None
    basis = reduce_basis(vectors[chosen])
    steps = np.rint(found.vectors @ np.linalg.pinv(basis))
    belongs = found.tested & (np.linalg.norm(found.vectors - steps @ basis, axis=1) < tolerance)
    agreed = belongs & subset
    along = [belongs & (steps[:, axis] != 0) for axis in range(len(basis))]
    if np.linalg.matrix_rank(steps[agreed]) < len(basis) or any(subset[rows].mean() < CONFIRMED for rows in along):
        return None
    weights = 1 / np.linalg.norm(found.vectors[agreed], axis=1, keepdims=True)
    basis = np.linalg.lstsq(steps[agreed] * weights, found.vectors[agreed] * weights)[0]
    faults = max(float(found.faults[rows].mean()) for rows in along)
    return Candidate(basis, faults, bool(found.is_cell_vector[subset][chosen].all()))


def _propose(patch: Patch, grid: Ints) -> Floats:
    """Mean difference vectors between like atoms: the most promising ones, and the shortest with a fair vote."""
    major = patch.major_elements()
    counts = np.bincount(patch.numbers)[major]
    # The rarer elements have the fewest vectors that are not translations, which matters in large cells.
    wanted = np.isin(patch.numbers, major[counts <= RARE * counts.min()] if len(major) else patch.numbers)
    anchors = np.flatnonzero(wanted)[:_N_ANCHORS]
    differences = patch.points[wanted] - patch.points[anchors, None]
    lengths = np.linalg.norm(differences, axis=2)
    alike = patch.numbers[wanted] == patch.numbers[anchors, None]
    keep = alike & (lengths > SHORTEST) & (lengths < LONGEST * patch.radius)
    ballots = differences[keep]
    if len(ballots) > _MAX_BALLOTS:  # a trial on a few atoms is cheaper than a vote among thousands of vectors
        ballots = differences[::_THINNING][keep[::_THINNING]]
        ballots = ballots[np.argsort(-_try(patch, grid, ballots), kind="stable")[: _MAX_BALLOTS // _THINNING]]
    tolerance = float(np.median(patch.tolerance))
    means, votes = _vote(ballots, SAME_VECTOR * tolerance)
    means = means[votes >= FAIR_VOTE * votes.max(initial=0)]
    if not len(means):
        return means
    promise, lengths = _try(patch, grid, means), np.linalg.norm(means, axis=1)
    ranking = np.argsort(-promise / lengths**SHORT_FIRST, kind="stable")
    chosen, rest = [np.argsort(lengths, kind="stable")[:_N_SHORT]], means[ranking]
    # A layered crystal has hundreds of translations in its plane that are shorter than the first across it.
    while len(chosen) <= 3 and (apart := np.flatnonzero(np.linalg.norm(rest, axis=1) > INDEPENDENT * tolerance)).size:
        chosen.append(ranking[apart[:_N_PROMISING]])
        rest = _across(rest, rest[apart[0]])
    return means[np.unique(np.concatenate(chosen))]


def _try(patch: Patch, grid: Ints, vectors: Floats) -> Floats:
    """The share of a few atoms that each vector or its opposite sends to a like atom; half for an unlike one."""
    core = _core(patch)
    few = np.arange(0, core, max(core // _N_TRIAL, 1))
    signs = np.resize([1.0, -1.0], len(few))
    partner, _ = _land(vectors, patch.points[few], signs, patch.tolerance[few], patch.points, grid)
    points = patch.points[few] * signs[:, None]
    reach = np.sum(vectors**2, axis=1)[:, None] + 2 * vectors @ points.T + np.sum(points**2, axis=1)
    in_ball = reach < (patch.radius - patch.tolerance[few]) ** 2
    score = (in_ball & (partner >= 0)) * (1 + (patch.numbers[partner] == patch.numbers[few])) / 2
    return score.sum(axis=1) / (in_ball.sum(axis=1) + 1)


def _core(patch: Patch) -> int:
    return min(len(patch.points), max(len(patch.points) // CORE_PART, SMALLEST_CORE))


def _across(vectors: Floats, direction: Floats) -> Floats:
    return vectors - np.outer(vectors @ direction, direction) / (direction @ direction)


@kernel
def _vote(vectors: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """Running means of the clusters of vectors, a vector and its opposite counting as one."""
    means, votes, count = np.empty((len(vectors), 3)), np.zeros(len(vectors), np.int64), 0
    for v in range(len(vectors)):
        x, y, z = vectors[v, 0], vectors[v, 1], vectors[v, 2]
        best, least, sign = count, tolerance * tolerance, 1.0
        for c in range(count):
            dot = x * means[c, 0] + y * means[c, 1] + z * means[c, 2]
            gap = x * x + y * y + z * z + means[c, 0] ** 2 + means[c, 1] ** 2 + means[c, 2] ** 2 - 2 * abs(dot)
            if gap < least:
                best, least, sign = c, gap, 1.0 if dot > 0 else -1.0
        if best == count:
            means[count, 0], means[count, 1], means[count, 2] = x, y, z
            count += 1
        votes[best] += 1
        for axis in range(3):
            means[best, axis] += (sign * vectors[v, axis] - means[best, axis]) / votes[best]
    return means[:count], votes[:count]


def _paint(points: Floats, tolerance: Floats, radius: float) -> Ints:
    """A cubic grid around the origin that holds, near each point, that point's index, and -1 elsewhere."""
    reach = int(np.ceil(tolerance.max() / _VOXEL))
    half = int(radius / _VOXEL) + reach + 2
    strides = np.array([(2 * half + 1) ** 2, 2 * half + 1, 1])
    offsets = np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach
    lengths = np.linalg.norm(offsets, axis=1)
    centres = (np.rint(points / _VOXEL).astype(int) + half) @ strides
    grid, labels = np.full((2 * half + 1) ** 3, -1, np.int16), np.arange(len(points), dtype=np.int16)
    within = np.count_nonzero(lengths <= tolerance.max() / _VOXEL + _HALF_DIAGONAL)
    for offset in offsets[np.argsort(-lengths)][-within:] @ strides:
        grid[centres + offset] = labels  # nearer voxels are painted last
    return grid.reshape((2 * half + 1,) * 3)


@kernel
def _land(
    vectors: Floats, sources: Floats, signs: Floats, tolerance: Floats, points: Floats, grid: Ints
) -> tuple[Ints, Floats]:
    """The point on which each source lands (or -1) and how far off. `vectors` are refined in place."""
    partner, error = np.empty((len(vectors), len(sources)), np.int64), np.zeros((len(vectors), len(sources)))
    half = len(grid) // 2
    for v in range(len(vectors)):
        for _ in range(2):
            hits, sx, sy, sz = 1e-9, 0.0, 0.0, 0.0
            for s in range(len(sources)):
                x = sources[s, 0] + signs[s] * vectors[v, 0]
                y = sources[s, 1] + signs[s] * vectors[v, 1]
                z = sources[s, 2] + signs[s] * vectors[v, 2]
                partner[v, s] = -1
                if max(abs(x), abs(y), abs(z)) >= half * _VOXEL:
                    continue
                p = grid[int(x / _VOXEL + half + 0.5), int(y / _VOXEL + half + 0.5), int(z / _VOXEL + half + 0.5)]
                x, y, z = points[p, 0] - x, points[p, 1] - y, points[p, 2] - z
                off = np.sqrt(x * x + y * y + z * z)
                if p >= 0 and off < tolerance[s]:
                    partner[v, s], error[v, s] = p, off
                    hits, sx, sy, sz = hits + 1, sx + signs[s] * x, sy + signs[s] * y, sz + signs[s] * z
            vectors[v, 0] += sx / hits
            vectors[v, 1] += sy / hits
            vectors[v, 2] += sz / hits
    return partner, error
