"""Find the translations that map a patch onto itself, and the lattices that they span."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.translation import find_cluster_partners, index_grid
from cloud_comp.analysis.lattice.recovery.patch import Patch
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.runtime.kernels import kernel

# What makes a vector a translation. Fractions are of the atoms.
MAX_UNMATCHED_FRACTION = 0.3  # sent to an empty place: heat, defects, reconstruction
MIN_PATCH_OVERLAP = 0.2  # kept inside the body; three layers of hcp give a third
MIN_SHEET_OVERLAP = 1 / 3  # the same within a sheet; the step from one wall of a tube to the other keeps a fifth
MIN_ATOMS_INSIDE = 24  # that stay inside the body, or a quarter of a tiny one's; fewer agree by chance
# Å. One element shifted by more than this while another stays put is a distortion, not heat (tetragonal ZrO2).
MAX_UNDISTORTED_SHIFT = 0.45
MAX_AMPLITUDE_RATIO = 3.0  # between the thermal amplitudes of a crystal's elements
MAX_RIPPLE_TILT = 0.05  # rad by which a ripple tilts a sheet's translations
MAX_OUT_OF_PLANE = 0.5  # site tolerances by which heat lifts a translation out of its sheet

# What makes translations a lattice.
# A translation breaks an ordering when its mismatch exceeds that of the better ones by this ratio and this step;
# chance gives smaller steps.
MIN_ORDERING_RATIO, MIN_ORDERING_STEP = 1.5, 0.07
MAX_NESTED_CELL_RATIO = 0.75  # of a cell's size to the last one's; a true parent lattice has at most a half
MIN_INDEPENDENT_TOLERANCES = 1.2  # site tolerances by which a vector must leave the line or plane of others
MIN_CONFIRMED_FRACTION = 0.6  # of a lattice's tested vectors along each axis, which must be translations

# Which vectors are tried.
MAX_VOTER_ABUNDANCE = 2.5  # times the atoms of the rarest major element
MIN_TRANSLATION_LENGTH = 1.0  # Å
MAX_TRANSLATION_RADII = 0.8  # radii of the patch; a longer translation keeps too few atoms in it
MAX_VOTE_SPREAD = 0.8  # site tolerances between two difference vectors that vote for one translation
MIN_VOTE_FRACTION = 0.15  # of the favourite's votes; a translation across a thin slab has few pairs to vote for it
LENGTH_PENALTY_POWER = 0.15  # a vector's score is divided by its length to this power, so a multiple ranks behind it
CORE_DIVISOR, MIN_CORE_ATOMS = 6, 120  # one atom in six, or this many, lie so near the seed that they stay in the patch

_INSIDE_MARGIN = 0.3  # Å beyond the outermost atoms that still counts as inside the body
# These bound the time.
_N_ANCHORS, _N_TRIAL, _N_TESTED = 24, 32, 300  # atoms: from which differences start, of a quick trial, and of the test
_N_BEST, _N_SHORTEST = 20, 28  # vectors that are tested: the best in each direction, and the shortest
_MAX_DIFFERENCES, _THINNING = 9000, 6  # with more difference vectors, one in so many is kept


@dataclass(frozen=True)
class Translations:
    """Candidate translations of a patch, and how well each maps it onto itself."""

    vectors: Floats  # (n, 3), shortest first, one of each opposite pair
    unmatched: Floats  # (n,) fraction of atoms sent to an empty place inside the body
    mismatch: Floats  # (n,) the same, plus those sent to another element or to a displaced atom
    overlap: Floats  # (n,) fraction of atoms sent onto another
    tested: Bools  # (n,) enough atoms of each major element stayed inside the body
    is_cell_vector: Bools  # (n,) it maps atoms onto their own periodic images


@dataclass(frozen=True)
class CandidateLattice:
    """A lattice that some of a patch's translations span."""

    basis: Floats  # (2 or 3, 3), reduced
    mismatch: float  # as in `Translations`, along the worst basis vector
    is_box: bool  # the lattice is only that of the simulation cell


def find_translations(patch: Patch) -> Translations:
    """Propose translations from the vectors between like atoms, and test each, both ways, on the core of the patch."""
    grid = index_grid(patch.points, patch.tolerance, patch.radius)
    vectors = _propose_vectors(patch, grid)
    core = slice(0, _core_size(patch), 1 + _core_size(patch) // _N_TESTED)
    points, numbers, tolerance = patch.points[core], patch.numbers[core], patch.tolerance[core]
    signs = np.repeat([1.0, -1.0], len(points))
    points, numbers, tolerance = np.tile(points, (2, 1)), np.tile(numbers, 2), np.tile(tolerance, 2)
    partner, distance = find_cluster_partners(vectors, points, signs, tolerance, patch.points, grid)

    # These masks are (n_vectors, n_points). An atom that leaves the ball or the body counts neither way.
    targets = points + vectors[:, None] * signs[:, None]
    in_ball = np.einsum("ijk,ijk->ij", targets, targets) < (patch.radius - tolerance) ** 2
    matched = in_ball & (partner >= 0)
    unmatched = in_ball & ~matched
    unmatched[unmatched] = patch.depth(targets[unmatched]) > -_INSIDE_MARGIN
    n_inside, n_unmatched = np.maximum((matched | unmatched).sum(axis=1), 1), unmatched.sum(axis=1)
    overlap = matched.sum(axis=1) / np.maximum(in_ball.sum(axis=1), 1)

    elements = [rows for number in patch.major_elements() if (rows := numbers == number).any()]
    elements = elements or [np.ones(len(numbers), bool)]  # an alloy of so many elements that none is major
    n_matched = np.array([matched[:, rows].sum(axis=1) for rows in elements])
    shifts = np.array([(distance * matched)[:, rows].sum(axis=1) for rows in elements]) / np.maximum(n_matched, 1)
    has_enough_atoms = (overlap >= MIN_PATCH_OVERLAP) & (n_inside >= min(MIN_ATOMS_INSIDE, len(points) // 4))
    tested = has_enough_atoms & (n_matched > 0).all(axis=0)

    # The least shift under any translation measures the heat. A cell vector, which is always exact, does not.
    is_cell_vector = (matched & (patch.atoms[partner] == np.tile(patch.atoms[core], 2))).any(axis=1)
    shows_heat = tested & ~is_cell_vector & (n_unmatched <= MAX_UNMATCHED_FRACTION * n_inside)
    max_shift = max(MAX_UNDISTORTED_SHIFT, MAX_AMPLITUDE_RATIO * shifts[:, shows_heat].min(initial=np.inf))
    displaced = (shifts > max_shift).T @ np.array(elements)
    mismatched = unmatched | (matched & (displaced | (patch.numbers[partner] != numbers)))

    order = np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")
    return Translations(
        vectors=vectors[order],
        unmatched=(n_unmatched / n_inside)[order],
        mismatch=(mismatched.sum(axis=1) / n_inside)[order],
        overlap=overlap[order],
        tested=tested[order],
        is_cell_vector=is_cell_vector[order],
    )


def span_lattices(translations: Translations, tolerance: float, normal: Floats | None = None) -> list[CandidateLattice]:
    """Return nested lattices, from the one that respects every ordering to the one that ignores the most.

    They have three dimensions, or two if the `normal` of a sheet is given. `tolerance` is the site tolerance in Å.
    """
    vectors, rank = translations.vectors, 3 if normal is None else 2
    usable = translations.tested & (translations.unmatched <= MAX_UNMATCHED_FRACTION)
    if normal is not None:
        max_rise = MAX_OUT_OF_PLANE * tolerance + MAX_RIPPLE_TILT * np.linalg.norm(vectors, axis=1)
        usable &= (translations.overlap >= MIN_SHEET_OVERLAP) & (np.abs(vectors @ normal) < max_rise)
    mismatch = np.sort(translations.mismatch[usable])
    limits = mismatch[:-1][mismatch[1:] >= MIN_ORDERING_RATIO * mismatch[:-1] + MIN_ORDERING_STEP]
    subsets = [usable & (translations.mismatch <= limit) for limit in limits]
    lattices: list[CandidateLattice] = []
    for subset in [*subsets, usable]:
        lattice = _span_lattice(translations, subset, tolerance)
        if lattice is None or len(lattice.basis) != rank:
            continue
        if not lattices or cell_size(lattice.basis) < MAX_NESTED_CELL_RATIO * cell_size(lattices[-1].basis):
            lattices.append(lattice)
    return lattices


def cell_size(basis: Floats) -> float:
    """Return the volume of three row vectors, or the area of two."""
    return float(np.sqrt(np.linalg.det(basis @ basis.T)))


def independent_rows(vectors: Floats, min_offset: float) -> list[Ints]:
    """Return, for each of up to three dimensions, the rows of `vectors` that would add it to a basis.

    The basis takes the first row of each. A vector adds a dimension if it leaves the line or plane of the basis so far
    by more than `min_offset` (Å).
    """
    found: list[Ints] = []
    while len(found) < 3 and (rows := np.flatnonzero(np.linalg.norm(vectors, axis=1) > min_offset)).size:
        found.append(rows)
        direction = vectors[rows[0]]
        vectors = vectors - np.outer(vectors @ direction, direction) / (direction @ direction)
    return found


def _span_lattice(translations: Translations, subset: Bools, tolerance: float) -> CandidateLattice | None:
    """Return the lattice of the shortest independent vectors in `subset`, if that holds most of its others too."""
    vectors = translations.vectors
    chosen = [rows[0] for rows in independent_rows(vectors[subset], MIN_INDEPENDENT_TOLERANCES * tolerance)]
    if len(chosen) < 2:
        return None
    basis = reduce_basis(vectors[subset][chosen])
    steps = np.rint(vectors @ np.linalg.pinv(basis))
    on_lattice = translations.tested & (np.linalg.norm(vectors - steps @ basis, axis=1) < tolerance)
    confirmed = on_lattice & subset
    along_axes = [on_lattice & (steps[:, axis] != 0) for axis in range(len(basis))]
    if np.linalg.matrix_rank(steps[confirmed]) < len(basis):
        return None
    if any(subset[rows].mean() < MIN_CONFIRMED_FRACTION for rows in along_axes):
        return None
    weights = 1 / np.linalg.norm(vectors[confirmed], axis=1, keepdims=True)
    basis = np.linalg.lstsq(steps[confirmed] * weights, vectors[confirmed] * weights)[0]
    mismatch = max(float(translations.mismatch[rows].mean()) for rows in along_axes)
    return CandidateLattice(basis, mismatch, bool(translations.is_cell_vector[subset][chosen].all()))


def _propose_vectors(patch: Patch, grid: Ints) -> Floats:
    """Return mean difference vectors between like atoms: those that score best, and the shortest with enough votes."""
    major = patch.major_elements()
    counts = np.bincount(patch.numbers)[major]
    # The rarer elements have the fewest vectors that are not translations, which matters in large cells.
    voting_elements = major[counts <= MAX_VOTER_ABUNDANCE * counts.min()] if len(major) else patch.numbers
    voters = np.isin(patch.numbers, voting_elements)
    anchors = np.flatnonzero(voters)[:_N_ANCHORS]
    pairs = patch.points[voters] - patch.points[anchors, None]
    lengths = np.linalg.norm(pairs, axis=2)
    alike = patch.numbers[voters] == patch.numbers[anchors, None]
    keep = alike & (lengths > MIN_TRANSLATION_LENGTH) & (lengths < MAX_TRANSLATION_RADII * patch.radius)
    differences = pairs[keep]
    if len(differences) > _MAX_DIFFERENCES:  # a trial on a few atoms is cheaper than a vote among thousands of vectors
        differences = pairs[::_THINNING][keep[::_THINNING]]
        ranking = np.argsort(-_trial_scores(patch, grid, differences), kind="stable")
        differences = differences[ranking[: _MAX_DIFFERENCES // _THINNING]]
    tolerance = float(np.median(patch.tolerance))
    means, votes = _cluster_vectors(differences, MAX_VOTE_SPREAD * tolerance)
    means = means[votes >= MIN_VOTE_FRACTION * votes.max(initial=0)]
    if not len(means):
        return means
    scores, lengths = _trial_scores(patch, grid, means), np.linalg.norm(means, axis=1)
    ranking = np.argsort(-scores / lengths**LENGTH_PENALTY_POWER, kind="stable")
    shortest = np.argsort(lengths, kind="stable")[:_N_SHORTEST]
    # A layered crystal has hundreds of translations in its plane that are shorter than the first across it.
    by_dimension = independent_rows(means[ranking], MIN_INDEPENDENT_TOLERANCES * tolerance)
    best = [ranking[rows[:_N_BEST]] for rows in by_dimension]
    return means[np.unique(np.concatenate([shortest, *best]))]


def _trial_scores(patch: Patch, grid: Ints, vectors: Floats) -> Floats:
    """Return the fraction of a few atoms that each vector or its opposite maps onto atoms, and refine the vectors.

    An atom of another element counts half.
    """
    n_core = _core_size(patch)
    rows = np.arange(0, n_core, max(n_core // _N_TRIAL, 1))
    signs = np.resize([1.0, -1.0], len(rows))
    partner, _ = find_cluster_partners(vectors, patch.points[rows], signs, patch.tolerance[rows], patch.points, grid)
    points = patch.points[rows] * signs[:, None]
    squared_radii = np.sum(vectors**2, axis=1)[:, None] + 2 * vectors @ points.T + np.sum(points**2, axis=1)
    in_ball = squared_radii < (patch.radius - patch.tolerance[rows]) ** 2
    score = (in_ball & (partner >= 0)) * (1 + (patch.numbers[partner] == patch.numbers[rows])) / 2
    return score.sum(axis=1) / (in_ball.sum(axis=1) + 1)


def _core_size(patch: Patch) -> int:
    """Return the number of innermost atoms on which translations are tried."""
    return min(len(patch.points), max(len(patch.points) // CORE_DIVISOR, MIN_CORE_ATOMS))


@kernel
def _cluster_vectors(vectors: Floats, tolerance: float) -> tuple[Floats, Ints]:
    """Cluster vectors by running means, a vector and its opposite as one, and return each cluster's mean and size."""
    means, votes, count = np.empty((len(vectors), 3)), np.zeros(len(vectors), np.int64), 0
    for v in range(len(vectors)):
        x, y, z = vectors[v, 0], vectors[v, 1], vectors[v, 2]
        best, least, sign = count, tolerance * tolerance, 1.0
        for c in range(count):
            dot = x * means[c, 0] + y * means[c, 1] + z * means[c, 2]
            squared = x * x + y * y + z * z + means[c, 0] ** 2 + means[c, 1] ** 2 + means[c, 2] ** 2 - 2 * abs(dot)
            if squared < least:
                best, least, sign = c, squared, 1.0 if dot > 0 else -1.0
        if best == count:
            means[count, 0], means[count, 1], means[count, 2] = x, y, z
            count += 1
        votes[best] += 1
        for axis in range(3):
            means[best, axis] += (sign * vectors[v, axis] - means[best, axis]) / votes[best]
    return means[:count], votes[:count]
