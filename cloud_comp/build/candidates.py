"""The ranked list of matches, each with the box that it would be built in."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.build.layers import Layer
from cloud_comp.build.matching import MAX_CANDIDATES, STRAIN_DIGITS, Matches, basis_of
from cloud_comp.build.options import TOP_SHARE, Search
from cloud_comp.build.orthogonal import MAX_MULTIPLE
from cloud_comp.build.plane import Vectors, determinants, reduced, supercells, tidying
from cloud_comp.core.arrays import Bools, Floats, Ints

RIGHT_ANGLE_TOLERANCE = 0.05  # degrees; covers the digits that a relaxed cell loses, and is then sheared away

Matrix = tuple[tuple[int, int], tuple[int, int]]


@dataclass(frozen=True)
class Candidate:
    """One way to match the layers. Strains are fractions; a positive one is tension."""

    strain: float  # the mismatch: the largest change of length, in any direction, that one layer alone would need
    n_atoms: int  # in the structure that is built
    twist: float  # degrees that the top layer is turned, anticlockwise seen from above
    bottom_matrix: Matrix  # the matched cell, in rows of the bottom layer's primitive vectors
    top_matrix: Matrix
    bottom_strain: float  # the principal strain of larger magnitude
    top_strain: float
    box_matrix: Matrix  # the box, in rows of the matched cell's vectors
    orthogonal: bool  # whether that box is


def shared_vectors(lower: Vectors, upper: Vectors, twist: float | Floats, strain_on: str) -> Vectors:
    """The vectors (..., 2) on which two matched supercells meet, in the bottom layer's frame."""
    turned = upper * np.exp(1j * np.radians(np.expand_dims(twist, -1)))
    return TOP_SHARE[strain_on] * lower + (1 - TOP_SHARE[strain_on]) * turned


def rank_candidates(matches: Matches, bottom: Layer, top: Layer, search: Search) -> list[Candidate]:
    """By strain, then atom count, then twist."""
    turns = tidying(matches.bottom, basis_of(bottom))
    matches = replace(matches, bottom=turns @ matches.bottom, top=turns @ matches.top)
    lower, upper = matches.bottom @ basis_of(bottom), matches.top @ basis_of(top)
    shared = shared_vectors(lower, upper, matches.twist, search.strain_on)
    boxes, orthogonal = _boxes(shared, MAX_MULTIPLE if search.orthogonal else 1)
    n_matched = determinants(matches.bottom) * len(bottom.cell) + determinants(matches.top) * len(top.cell)
    n_atoms = n_matched * determinants(boxes)
    share = TOP_SHARE[search.strain_on]
    bottom_strain, top_strain = (
        np.take_along_axis(strains, np.abs(strains).argmax(axis=1)[:, None], axis=1)[:, 0].round(STRAIN_DIGITS) + 0.0
        for strains in ((1 - share) * (1 / matches.stretches - 1), share * (matches.stretches - 1))
    )
    off_twist = np.abs(matches.twist - (search.twist or 0.0)).round(4)
    order = np.lexsort((off_twist, n_matched, n_atoms, matches.strain))[:MAX_CANDIDATES]
    return [
        Candidate(
            strain=float(matches.strain[i]),
            n_atoms=int(n_atoms[i]),
            twist=round(float(matches.twist[i]), 9) + 0.0,
            bottom_matrix=_plain(matches.bottom[i]),
            top_matrix=_plain(matches.top[i]),
            bottom_strain=float(bottom_strain[i]),
            top_strain=float(top_strain[i]),
            box_matrix=_plain(boxes[i]),
            orthogonal=bool(orthogonal[i]),
        )
        for i in order
    ]


def _boxes(shared: Vectors, max_multiple: int) -> tuple[Ints, Bools]:
    """The smallest rectangular multiple of each cell (n, 2), or else the cell itself."""
    boxes, found = np.tile(np.eye(2, dtype=int), (len(shared), 1, 1)), np.zeros(len(shared), bool)
    for multiple in range(1, max_multiple + 1):
        for matrix in supercells(multiple):
            rest = np.flatnonzero(~found)
            # If a lattice has a rectangular basis, that is its shortest one.
            trial = reduced(np.tile(matrix, (len(rest), 1, 1)), shared[rest])
            first, second = np.einsum("nij,nj->in", trial, shared[rest])
            square = np.abs(np.angle(second / first, deg=True) - 90) <= RIGHT_ANGLE_TOLERANCE
            boxes[rest[square]], found[rest[square]] = trial[square], True
    return tidying(boxes, shared) @ boxes, found


def _plain(matrix: Ints) -> Matrix:
    (a, b), (c, d) = matrix.tolist()
    return (a, b), (c, d)
