"""Find every pair of supercells of two layers that a small strain brings together, once each.

The search follows Zur and McGill (J. Appl. Phys. 55, 378, 1984): the supercells of each size are listed, reduced to
their shortest vectors, and compared. Here a match is judged by its principal strains, not by its sides and angle.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.build.layers import Layer
from cloud_comp.build.options import MAX_AT_ANY_TWIST, MAX_MISMATCH, Search
from cloud_comp.build.plane import (
    Vectors,
    adjugates,
    as_vectors,
    completions,
    cross,
    determinants,
    points_near,
    reduced,
    spread,
    supercells,
)
from cloud_comp.core.arrays import Bools, Floats, Ints

MAX_CANDIDATES = 5000
MAX_LARGE_CANDIDATES = 100  # of a search beyond MAX_AT_ANY_TWIST cells
STRAIN_DIGITS = 6  # strains that agree this far tie, and size decides
_SLACK = 10.0**-STRAIN_DIGITS


@dataclass(frozen=True)
class Matches:
    """Row i of `top`, stretched and turned, becomes row i of `bottom`."""

    bottom: Ints  # (n, 2, 2) multiples of the bottom layer's primitive vectors
    top: Ints  # (n, 2, 2)
    stretches: Floats  # (n, 2) singular values of the map from the top supercell to the bottom one
    strain: Floats  # (n,) the larger of the two relative changes that they mean
    twist: Floats  # (n,) degrees

    @property
    def cells(self) -> Ints:
        """(n,) the primitive cells in the larger of the two supercells."""
        return np.maximum(determinants(self.bottom), determinants(self.top))

    def __len__(self) -> int:
        return len(self.strain)

    def __getitem__(self, rows: Ints | Bools) -> "Matches":
        return Matches(**{name: column[rows] for name, column in vars(self).items()})

    @classmethod
    def joined(cls, parts: list["Matches"]) -> "Matches":
        return cls(**{name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])})


def basis_of(layer: Layer) -> Vectors:
    return as_vectors(layer.cell.lattice[:2])


def find_matches(bottom: Layer, top: Layer, search: Search, keep: int = MAX_CANDIDATES) -> Matches:
    """The `keep` least strained matches, and those that tie with the last of them."""
    if search.max_determinant > MAX_AT_ANY_TWIST:
        return _near_twist(bottom, top, search, min(keep, MAX_LARGE_CANDIDATES))
    *_, best = _best_so_far(bottom, top, search, keep)
    return best


def smallest_match(bottom: Layer, top: Layer, search: Search) -> Matches:
    """Return the one match that needs the lowest `max_determinant`, or none."""
    for size, matches in enumerate(_best_so_far(bottom, top, search, MAX_CANDIDATES), start=1):
        if len(matches) and matches.cells.min() <= size:
            break
    return matches[np.lexsort((matches.strain, matches.cells))[:1]]


def _best_so_far(bottom: Layer, top: Layer, search: Search, keep: int) -> Iterator[Matches]:
    """Yield the best matches after each size of the bottom supercell, enumerated as by Zur and McGill.

    A full list tightens the tolerance.
    """
    lower, upper = basis_of(bottom), basis_of(top)
    points = _first_vectors(upper, search.max_determinant, MAX_MISMATCH)
    best = None
    for size in range(1, search.max_determinant + 1):
        cells = reduced(supercells(size), lower)
        cell, point = _alike(cells[:, 0] @ lower, points @ upper, search)
        found = _completed(cells[cell], lower, points[point], upper, search)
        found = _distinct(found, bottom.rotations, top.rotations, search.twist or 0.0)
        best = found if best is None else Matches.joined([best, found])
        if len(best) >= keep:
            search = replace(search, mismatch=float(np.partition(best.strain, keep - 1)[keep - 1]))
            best = best[best.strain <= search.mismatch]
        yield best


def _near_twist(bottom: Layer, top: Layer, search: Search, keep: int) -> Matches:
    """Few vectors match at a small strain and a given twist, so only their cells are tried, at ever larger strains."""
    lower, upper, limit = basis_of(bottom), basis_of(top), search.max_determinant
    firsts, points = _first_vectors(lower, limit, 0), _first_vectors(upper, limit, search.mismatch)
    firsts = firsts[firsts @ [2 * limit, 1] > 0]  # a cell and its opposite are one
    for halvings in range(int(search.mismatch / (10 * _SLACK)).bit_length(), -1, -1):
        trial = replace(search, mismatch=search.mismatch / 2**halvings)
        parts = [_completed(np.zeros((0, 2, 2), int), lower, points[:0], upper, trial)]
        for first, point in zip(*_alike(firsts @ lower, points @ upper, trial), strict=True):
            cells = np.stack(np.broadcast_arrays(firsts[first], completions(firsts[first], lower, limit)), axis=1)
            parts.append(_completed(cells, lower, np.tile(points[point], (len(cells), 1)), upper, trial))
        found = _distinct(Matches.joined(parts), bottom.rotations, top.rotations, search.twist or 0.0)
        if len(found) >= keep:
            return found[found.strain <= np.partition(found.strain, keep - 1)[keep - 1]]
    return found


def _first_vectors(basis: Vectors, limit: int, mismatch: float) -> Ints:
    """Those that can be the first of a reduced supercell, shortest first. Hermite's constant bounds their length."""
    reach = math.sqrt(2 / math.sqrt(3) * limit * cross(basis[0], basis[1])) / (1 - mismatch - _SLACK) ** 2
    points = points_near(np.zeros(1, complex), np.array([reach]), basis)[1]
    return points[np.argsort(np.abs(points @ basis))][1:]


def _stretch_limits(search: Search) -> tuple[float, float]:
    """Bounds on the length of a top vector, over that of the bottom vector which it becomes."""
    margin = search.mismatch + _SLACK
    return (1 - margin, 1 + margin) if search.strain_on == "bottom" else (1 / (1 + margin), 1 / (1 - margin))


def _alike(u: Vectors, vectors: Vectors, search: Search) -> tuple[Ints, Ints]:
    """Each pair of a bottom vector and a top one that may become it. The top ones come shortest first."""
    low, high = _stretch_limits(search)
    lengths = np.abs(vectors)
    cell, point = spread(np.searchsorted(lengths, low * np.abs(u)), np.searchsorted(lengths, high * np.abs(u)))
    if search.twist is not None:
        # A stretch turns any one vector by no more than this.
        leeway = np.degrees(np.arcsin((high - low) / (high + low))) + search.twist_tolerance
        near = _apart(np.angle(u[cell] / vectors[point], deg=True), search.twist) <= leeway
        cell, point = cell[near], point[near]
    return cell, point


def _completed(cells: Ints, lower: Vectors, firsts: Ints, upper: Vectors, search: Search) -> Matches:
    """All matches in which the top lattice's `firsts` become the first vectors of the bottom supercells `cells`."""
    (low, high), (u, v), p = _stretch_limits(search), (cells @ lower).T, firsts @ upper
    # If the first vectors fit, the second one of the top cell lies near the image of the bottom one.
    pair, second = points_near(v * p / u, (high - low) * np.abs(cross(u, v) / u), upper)
    top = np.stack([firsts[pair], second], axis=1)
    sizes = determinants(top)
    allowed = (sizes > 0) & (sizes <= search.max_determinant)
    pair, top = pair[allowed], top[allowed]
    u, v, p, q = u[pair], v[pair], p[pair], top[:, 1] @ upper
    # The map p -> u, q -> v is z -> turn * z + skew * conj(z). Its singular values are |turn| ± |skew|.
    area = -2j * cross(p, q)
    turn, skew = (u * q.conj() - v * p.conj()) / area, np.abs((p * v - q * u) / area)
    stretches = np.abs(turn)[:, None] + np.outer(skew, [1, -1])
    changes = 1 / stretches if search.strain_on == "bottom" else stretches
    strain = np.abs(changes - 1).max(axis=1).round(STRAIN_DIGITS)
    matches = Matches(cells[pair], top, stretches, strain, np.angle(turn, deg=True))
    wanted = strain <= search.mismatch
    if search.twist is not None:
        wanted &= _apart(matches.twist, search.twist) <= search.twist_tolerance
    return matches[wanted]


def _distinct(matches: Matches, bottom_group: Ints, top_group: Ints, twist: float) -> Matches:
    """Drop multiples of smaller matches. Of those that symmetry relates, keep the one nearest to `twist`."""
    # In whole numbers, the top layer's primitive vectors in terms of the bottom layer's: this fixes the interface.
    relation = adjugates(matches.top) @ matches.bottom
    sizes = determinants(matches.top)
    # The 2×2 minors of the two matrices side by side share a factor just when a smaller common cell exists.
    minors = np.column_stack([relation.reshape(-1, 4), sizes, determinants(matches.bottom)])
    smallest = np.flatnonzero(np.gcd.reduce(minors, axis=1) == 1)
    order = smallest[np.lexsort((-matches.twist[smallest], _apart(matches.twist[smallest], twist).round(4)))]
    if len(order) < 2:
        return matches[order]
    # A mirror of one layer alone would change the hand of the other, so operations pair up by determinant.
    left, right = np.nonzero(determinants(top_group)[:, None] == determinants(bottom_group))
    action = np.einsum("gij,gkl->gjkil", top_group[left], bottom_group[right]).reshape(-1, 4, 4)
    images = relation[order].reshape(-1, 4) @ action
    # The first image in lexical order names the class.
    base = 2 * np.abs(images).max() + 1
    leading, trailing = images[..., 0] * base + images[..., 1], images[..., 2] * base + images[..., 3]
    least = leading.min(axis=0)
    keys = np.column_stack([sizes[order], least, np.where(leading == least, trailing, base**2).min(axis=0)])
    return matches[order[np.unique(keys, axis=0, return_index=True)[1]]]


def _apart(angles: Floats, reference: float) -> Floats:
    return np.abs((angles - reference + 180) % 360 - 180)
