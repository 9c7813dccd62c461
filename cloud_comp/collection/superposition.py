"""The exact test for duplicates: a rotation and a shift that lay one structure on another, atom for atom.

Three atoms fix the motion. One is an anchor with a rare environment, so that few atoms of the other structure can
stand for it. The cells need not be alike, or of one size: each must only be a period of the other structure too.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from cloud_comp.collection.fingerprint import Environments
from cloud_comp.core.arrays import Floats, Ints, even_sample, unit

DISTANCE_TOLERANCE = 0.005  # Å between the neighbour distances of duplicates: well over 0.001, and well under 0.02
POSITION_TOLERANCE = 0.05  # Å between an atom near the anchor and its counterpart
MAX_DRIFT = 0.003  # Å more for each Å from the anchor, since a slight strain or rotation adds up
AXIS_LENGTH = 4.0  # Å from the anchor, within which the two other atoms are sought first
MIN_AXIS_OFFSET = 0.5  # Å of the second of them from the line to the first, for a rotation that noise cannot upset
MAX_LINEAR_OFFSET = 0.01  # Å; atoms this close to one line leave the rotation about it free
N_PROBES = 16  # atoms on which a rotation is tried before all the rest


def distance_mismatch(first: Environments, second: Environments) -> float | None:
    """Return by how much the neighbour distances of two duplicates differ at most, in Å, or None if they are none.

    A mirror image is a duplicate only if a rotation gives it too.
    """
    by_rarity = _by_rarity(first)
    anchor = int(by_rarity[0])
    axes, offsets = _axes(first, anchor), _offsets(first, anchor)
    probes = np.concatenate([by_rarity[: N_PROBES // 2], even_sample(np.arange(len(offsets)), N_PROBES // 2)])
    is_alike = np.abs(second.by_element - first.by_element[anchor]).max(axis=1) <= DISTANCE_TOLERANCE
    is_same_element = second.structure.numbers == first.structure.numbers[anchor]
    for counterpart in np.flatnonzero(is_alike & is_same_element).tolist():
        rotations = _rotations(axes, second, counterpart)
        trials = np.concatenate([offsets[probes], first.periods]) @ rotations
        atoms = np.tile([*probes, *[anchor] * len(first.periods)], len(rotations))
        mismatches = _mismatches(first, atoms, trials.reshape(-1, 3), second, counterpart).reshape(trials.shape[:2])
        for rotation in rotations[(mismatches <= DISTANCE_TOLERANCE).all(axis=1)]:
            mismatch = _lies_within(first, anchor, rotation, second, counterpart)
            if mismatch <= DISTANCE_TOLERANCE:
                mismatch = max(mismatch, _lies_within(second, counterpart, rotation.T, first, anchor))
            if mismatch <= DISTANCE_TOLERANCE:
                return mismatch
    return None


def _lies_within(moved: Environments, anchor: int, rotation: Floats, fixed: Environments, counterpart: int) -> float:
    """Return the largest mismatch if `moved`, repeated without end, lies on atoms of `fixed`; else infinity."""
    atoms = np.arange(len(moved.distances))
    mismatch = _mismatches(moved, atoms, _offsets(moved, anchor) @ rotation, fixed, counterpart).max()
    for period in moved.periods @ rotation:
        if mismatch > DISTANCE_TOLERANCE:
            break
        found, _, misses = fixed.tree.nearest(fixed.structure.positions + period)
        is_period = (fixed.structure.numbers[found[:, 0]] == fixed.structure.numbers).all()
        if not is_period or misses.max() > _allowed_miss(period):
            return np.inf
    return float(mismatch)


def _mismatches(moved: Environments, atoms: Ints, offsets: Floats, fixed: Environments, origin: int) -> Floats:
    """Return how far the neighbour distances of `atoms` are from those of the atoms at `offsets` from `origin`.

    That is infinite where `fixed` has no atom of the same element there.
    """
    if not len(atoms):
        return np.empty(0)
    found, _, misses = fixed.tree.nearest(fixed.structure.positions[origin] + offsets)
    found, is_near = found[:, 0], misses[:, 0] <= _allowed_miss(offsets)
    is_same_element = fixed.structure.numbers[found] == moved.structure.numbers[atoms]
    differences = np.abs(fixed.distances[found] - moved.distances[atoms]).max(axis=1)
    return np.where(is_near & is_same_element, differences, np.inf)


def _allowed_miss(offsets: Floats) -> Floats:
    return POSITION_TOLERANCE + MAX_DRIFT * np.linalg.norm(offsets, axis=-1)


def _by_rarity(around: Environments) -> Ints:
    """Return the atoms in the order of how many others have about the same element and mean neighbour distance."""
    marks = around.by_element.mean(axis=1, dtype=float) + 2 * around.tree.reach * around.structure.numbers
    ascending = np.sort(marks)
    below, above = (np.searchsorted(ascending, marks + sign * DISTANCE_TOLERANCE) for sign in (-1, 1))
    return np.argsort(above - below, kind="stable")


def _offsets(around: Environments, origin: int) -> Floats:
    """Return the vector from an atom to the nearest image of every atom."""
    box, offsets = around.box, around.structure.positions - around.structure.positions[origin]
    return offsets - (box.cells_in(offsets) * box.periodic) @ box.matrix


def _offsets_within(around: Environments, origin: int, radius: float) -> Floats:
    """Return the vectors from an atom to every image within `radius` Å, which may lie far beyond the tree's reach."""
    box, offsets = around.box, _offsets(around, origin)
    counts = np.floor(radius / box.heights + 0.5).astype(int) * box.periodic
    shifts = np.array(list(product(*(range(-count, count + 1) for count in counts)))) @ box.matrix
    images = (offsets + shifts[:, None]).reshape(-1, 3)
    return images[np.linalg.norm(images, axis=1) <= radius]


def _axes(around: Environments, anchor: int) -> Floats:
    """Return the vectors from the anchor to two atoms that fix a rotation: one if all lie in a line, and none alone."""
    for radius in _growing_radii(around):
        offsets = _offsets_within(around, anchor, radius)
        first = offsets[np.linalg.norm(offsets, axis=1).argmax()]
        off_line = np.linalg.norm(np.cross(offsets, unit(first)), axis=1)
        if off_line.max() >= MIN_AXIS_OFFSET * radius / AXIS_LENGTH:
            break
    n_axes = 0 if np.linalg.norm(first) <= MAX_LINEAR_OFFSET else 1 if off_line.max() <= MAX_LINEAR_OFFSET else 2
    return np.array([first, offsets[off_line.argmax()]])[:n_axes]


def _growing_radii(around: Environments) -> Iterator[float]:
    radius = min(AXIS_LENGTH, around.tree.reach)
    while radius < 2 * np.linalg.norm(around.box.matrix, axis=1).sum():
        yield radius
        radius *= 2


def _rotations(axes: Floats, around: Environments, origin: int) -> Floats:
    """Return the rotations (n, 3, 3) that turn `axes` into vectors from `origin` to other atoms."""
    if not len(axes):
        return np.eye(3)[None]
    lengths, slack = np.linalg.norm(axes, axis=1), _allowed_miss(axes)
    offsets = _offsets_within(around, origin, float((lengths + slack).max()))
    is_as_long = np.abs(np.linalg.norm(offsets, axis=1) - lengths[:, None]) <= slack[:, None]
    firsts = offsets[is_as_long[0]]
    if len(axes) == 1:
        return _triads(axes, _across(axes))[0].T @ _triads(firsts, _across(firsts))
    seconds = offsets[is_as_long[1]]
    third_sides = np.linalg.norm(firsts[:, None] - seconds, axis=2)
    i, j = np.nonzero(np.abs(third_sides - np.linalg.norm(axes[0] - axes[1])) <= slack.sum())
    spans_plane = np.linalg.norm(np.cross(unit(firsts[i]), seconds[j]), axis=1) > MAX_LINEAR_OFFSET / 2
    return _triads(axes[:1], axes[1:])[0].T @ _triads(firsts[i[spans_plane]], seconds[j[spans_plane]])


def _across(vectors: Floats) -> Floats:
    """Return for each vector the Cartesian axis that is most nearly perpendicular to it."""
    return np.eye(3)[np.abs(vectors).argmin(axis=1)]


def _triads(firsts: Floats, seconds: Floats) -> Floats:
    """Return right-handed unit axes (n, 3, 3), with x along the first vector and z normal to both."""
    x, z = unit(firsts), unit(np.cross(firsts, seconds))
    return np.stack([x, np.cross(z, x), z], axis=1)
