"""Searches for the rotation, strain and shift that lay one structure on another, whatever the order of their atoms.

A few atoms of `after`, the anchors, are each put on the atoms of `before` with the most similar surroundings, in every
orientation that the cell or the anchor's neighbours allow. These trials are scored on a few atoms, and the best of them
on more. Atoms with unusual surroundings are among both, so that a defect is laid on a defect.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.comparison.matching.cells import Extent
from cloud_comp.core.arrays import Floats, Ints, random_sample, unit
from cloud_comp.core.tree import PeriodicTree

MAX_SITE_OFFSET = 0.8  # Å from a site, for an atom that is on it
MAX_SITE_OFFSET_IN_BONDS = 0.4  # the same in its shortest bond; at 0.5 it could be on the next site
MAX_TRIANGLE_MISFIT = 0.5  # Å, in the sides of two triangles of neighbours that may be the same
N_SHELL = 16  # neighbours that make an atom's surroundings
N_ANCHORS = 4  # with unusual surroundings, and as many with the usual ones
MIN_PARTNERS = 12  # atoms that each anchor is tried on
ATOMS_PER_PARTNER = 2000  # a large structure has more atoms that look alike
MIN_DEFECT_ODDNESS = 0.5  # Å by which a neighbour is out of place beside a defect, and seldom in a warm crystal
MAX_DEFECT_PARTNERS = 20  # times as many partners, for an anchor beside a defect
N_FIRST_PROBES, N_PROBES = 16, 128  # atoms on which all trials, and then the best, are scored
N_SHORTLISTED = 32
STATED_BONUS = 0.002  # of a score from 0 to 1: the cells as they are written win a tie
_SURROUNDINGS_WEIGHT = 0.3  # of an atom's score


@dataclass(frozen=True)
class Alignment:
    """Takes a point of `after` to `point @ linear + shift` in `before`."""

    linear: Floats  # (3, 3)
    shift: Floats  # (3,)

    def apply(self, points: Floats) -> Floats:
        return points @ self.linear + self.shift


def site_tolerances(system: System) -> Floats:
    """Return how far, in Å, each atom may be from a site and still be on it."""
    return np.minimum(MAX_SITE_OFFSET, MAX_SITE_OFFSET_IN_BONDS * system.neighbours.distance[:, 0].clip(0.5))


def best_rotation(points: Floats, targets: Floats) -> Floats:
    """Return the rotations (..., 3, 3) that take vectors (..., n, 3) nearest to `targets` (Kabsch, 1976)."""
    left, _, right = np.linalg.svd(points.swapaxes(-1, -2) @ targets)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def best_strain(points: Floats, targets: Floats) -> Floats:
    """Return the maps that take vectors nearest to `targets`; along a direction that they lack, a rotation."""
    transposed = points.swapaxes(-1, -2)
    stiffness = points.shape[-2] * np.eye(3)  # as if the points spread by 1 Å more, and did so unstrained
    return np.linalg.solve(
        transposed @ points + stiffness, transposed @ targets + stiffness @ best_rotation(points, targets)
    )


class Search:
    """The search for one pair of structures. A batch of trials is their maps (n, 3, 3) and their shifts (n, 3)."""

    def __init__(self, before: Extent, after: Extent) -> None:
        self._before, self._after = before, after
        self._old, self._new = before.state.system, after.state.system
        self.tree = PeriodicTree(self._old.box, self._old.positions, MAX_SITE_OFFSET)
        self._tolerance = site_tolerances(self._new)
        self._old_shells, self._new_shells = _surroundings(self._old), _surroundings(self._new)
        self._oddness = _oddness(self._new.numbers, self._new_shells)
        self._by_oddness = np.argsort(-self._oddness, kind="stable")

    def best(self, maps: Floats | None, stated: list[Floats], *, effort: int = 1) -> Alignment | None:
        """Return the best alignment. Without the `maps` that the cells allow, rotations come from neighbours."""
        scored = [self._scored_trials(anchor, maps, effort) for anchor in self._anchors()]
        linear = np.concatenate([np.reshape(stated, (-1, 3, 3)), *(each[0] for each in scored)])
        shift = np.concatenate([np.zeros((len(stated), 3)), *(each[1] for each in scored)])
        if not len(linear):
            return None
        probes = self._probes(N_PROBES)
        linear, shift = self._refined(linear, shift, probes, turn=False)
        scores = self._scores(linear, shift, probes)
        scores[: len(stated)] += STATED_BONUS
        return Alignment(linear[scores.argmax()], shift[scores.argmax()])

    def _anchors(self) -> list[int]:
        atoms = self._by_oddness[np.isin(self._new.numbers[self._by_oddness], self._old.numbers)]
        return list(dict.fromkeys([*atoms[:N_ANCHORS].tolist(), *random_sample(atoms, N_ANCHORS).tolist()]))

    def _probes(self, count: int) -> Ints:
        """Return about `count` atoms: the oddest, and twice as many others."""
        odd, others = np.split(self._by_oddness, [count // 3])
        return np.concatenate([odd, random_sample(others, count - len(odd))])

    def _scored_trials(self, anchor: int, maps: Floats | None, effort: int) -> tuple[Floats, Floats]:
        """Return the best few trials that put `anchor` on an atom of its element."""
        alike = np.flatnonzero(self._old.numbers == self._new.numbers[anchor])
        differences = np.abs(self._old_shells[alike] - self._new_shells[anchor])
        is_as_odd = differences.max(axis=1) < self._oddness[anchor] / 2
        unlikeness, n_partners = differences.sum(axis=1), max(MIN_PARTNERS, len(alike) // ATOMS_PER_PARTNER)
        if maps is not None and self._oddness[anchor] >= MIN_DEFECT_ODDNESS:  # any like defect may be the right one
            n_partners = max(n_partners, min(int(is_as_odd.sum()), MAX_DEFECT_PARTNERS * n_partners))
        place = self._after.positions[anchor]
        if is_finite := maps is None and self._after.rank != 1:  # the depth under its surface tells atoms apart too
            old_radii = np.linalg.norm(self._before.positions[alike] - self._before.positions.mean(axis=0), axis=1)
            unlikeness += np.abs(old_radii - np.linalg.norm(place - self._after.positions.mean(axis=0)))
        partners = alike[np.argsort(unlikeness)[: effort * n_partners]]
        turns = [self._local_rotations(anchor, each) if maps is None else maps for each in partners]
        linear = np.concatenate(turns)
        shift = np.repeat(self._before.positions[partners], list(map(len, turns)), axis=0) - place @ linear
        n_kept = effort * N_SHORTLISTED // N_ANCHORS
        if not is_finite:
            best = np.argsort(-self._scores(linear, shift, self._probes(N_FIRST_PROBES)), kind="stable")[:n_kept]
            return linear[best], shift[best]
        # Neighbours give a rough rotation, so it is refined on ever larger spheres around the anchor.
        outwards = np.argsort(np.linalg.norm(self._after.positions - place, axis=1))
        centre_offset = self._after.positions.mean(axis=0) @ linear + shift - self._before.positions.mean(axis=0)
        scores = self._scores(linear, shift, outwards[:N_FIRST_PROBES])
        scores -= np.linalg.norm(centre_offset, axis=1) / max(np.ptp(self._after.positions, axis=0).max(), 1.0)
        best = np.argsort(-scores, kind="stable")[:n_kept]
        linear, shift = linear[best], shift[best]
        for size in _growing_sizes(len(outwards)):
            linear, shift = self._refined(linear, shift, random_sample(outwards[:size], N_PROBES // 2), turn=True)
        return linear, shift

    def _local_rotations(self, anchor: int, partner: int) -> Floats:
        """Return the maps that take two neighbours of `anchor`, or one and a wire's axis, to those of `partner`."""
        own, others = self._new.neighbours.vector[anchor, :6], self._old.neighbours.vector[partner, :N_SHELL]
        own, others = own.astype(float), others.astype(float)
        firsts, stretch = others, np.eye(3)
        first = own[0]
        if self._before.rank == self._after.rank == 1:
            (axis,), (other_axis,) = self._after.periods, self._before.periods
            stretch = stretch + (self._before.measure / self._after.measure - 1) * np.outer(unit(axis), unit(axis))
            own, others = own - np.outer(own @ unit(axis), unit(axis)), others @ _across(other_axis)
            first, firsts = unit(axis), np.array([1, -1])[:, None] * unit(other_axis)
        second = own[np.linalg.norm(np.cross(unit(own), unit(first)), axis=1).round(1).argmax()]
        pairs = np.stack(np.broadcast_arrays(firsts[:, None], others[None]), axis=2).reshape(-1, 2, 3)
        misfit = np.abs(_sides(pairs) - _sides(np.array([first, second]))).max(axis=1)
        pairs = pairs[misfit <= max(MAX_TRIANGLE_MISFIT, misfit.min())]
        return stretch @ best_rotation(np.array([first, second]), pairs)

    def _nearest(self, linear: Floats, shift: Floats, probes: Ints) -> tuple[Ints, Floats, Floats]:
        """Return, for each trial and probe, the atom that it lands on, the vector to it, and a fit from 0 to 1."""
        points = self._after.positions[probes] @ linear + shift[:, None]
        index, vector, distance = self.tree.nearest(points.reshape(-1, 3))
        fit = 1 - (distance.reshape(points.shape[:2]) / self._tolerance[probes]) ** 2
        return index.reshape(fit.shape), vector.reshape(points.shape), fit.clip(0)

    def _scores(self, linear: Floats, shift: Floats, probes: Ints) -> Floats:
        index, _, fit = self._nearest(linear, shift, probes)
        unlikeness = np.abs(self._old_shells[index] - self._new_shells[probes]).max(axis=2).clip(max=1)
        fit *= np.where(self._old.numbers[index] == self._new.numbers[probes], 1.0, 0.5)
        return (fit * (1 - _SURROUNDINGS_WEIGHT * unlikeness)).mean(axis=1)

    def _refined(self, linear: Floats, shift: Floats, probes: Ints, *, turn: bool) -> tuple[Floats, Floats]:
        """Return the trials, moved onto the atoms that the probes have landed on; `turn` changes their maps too."""
        _, vector, fit = self._nearest(linear, shift, probes)
        weights, points = (fit > 0)[..., None] + 1e-9, self._after.positions[probes]
        targets = points @ linear + shift[:, None] + vector
        centre, target = ((weights * each).sum(axis=1) / weights.sum(axis=1) for each in (points, targets))
        if turn:
            linear = best_strain(weights * (points - centre[:, None]), weights * (targets - target[:, None]))
        return linear, target - np.einsum("tx,txy->ty", centre, linear)


def _surroundings(system: System) -> Floats:
    """Return (n_atoms, N_SHELL + 1): the distances to the nearest atoms, and a measure of their elements."""
    distance = system.neighbours.distance[:, :N_SHELL].clip(max=6.0)
    weights = np.exp(-4 * (distance / distance[:, :1].clip(0.5) - 1).clip(0) ** 2)
    elements = np.sqrt(system.numbers, dtype=np.float32)
    contrast = np.abs(elements[system.neighbours.index[:, :N_SHELL]] - elements[:, None]).clip(max=1) * weights
    return np.column_stack([distance, contrast.sum(axis=1) / 2])


def _oddness(numbers: Ints, shells: Floats) -> Floats:
    """Return how far, in Å, each atom's surroundings are from its element's usual ones."""
    oddness = np.zeros(len(numbers))
    for atoms in (np.flatnonzero(numbers == each) for each in np.unique(numbers)):
        usual = np.median(shells[random_sample(atoms, 1000)], axis=0)
        oddness[atoms] = np.abs(shells[atoms] - usual).max(axis=1) + 2 / len(atoms)  # a rare element is odd too
    return oddness


def _growing_sizes(n_atoms: int) -> Iterator[int]:
    size = N_FIRST_PROBES
    while size < n_atoms:
        yield size
        size *= 5
    yield n_atoms


def _sides(pairs: Floats) -> Floats:
    """Return the three sides of the triangle that each pair of vectors (..., 2, 3) spans."""
    return np.linalg.norm(np.concatenate([pairs, np.diff(pairs, axis=-2)], axis=-2), axis=-1)


def _across(axis: Floats) -> Floats:
    """Return the projection onto the plane that is normal to `axis`."""
    return np.eye(3) - np.outer(unit(axis), unit(axis))
