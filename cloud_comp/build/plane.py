"""Lattices in a plane, many at a time. A vector is a complex number x + iy, so a rotation is a product."""

from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_comp.core.arrays import Bools, Floats, Ints

Vectors = NDArray[np.complexfloating[Any, Any]]


def as_vectors(rows: Floats) -> Vectors:
    return rows[..., 0] + 1j * rows[..., 1]


def as_rows(vectors: Vectors) -> Floats:
    return np.stack([vectors.real, vectors.imag], axis=-1)


def cross(first: Any, second: Any) -> Any:
    return (first.conjugate() * second).imag


def determinants(matrices: Ints) -> Ints:
    return matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] * matrices[..., 1, 0]


def adjugates(matrices: Ints) -> Ints:
    """Each inverse times its determinant."""
    return matrices[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])


# Every change of basis that can lead from one shortest basis of a lattice to another.
_SMALL = np.array(list(product((1, 0, -1), repeat=4))).reshape(-1, 2, 2)
BASIS_CHANGES = _SMALL[np.abs(determinants(_SMALL)) == 1]


def keeps_shape(changes: Ints, rows: Floats, tolerance: float) -> Bools:
    """Which of the changes (g, 2, 2) leave the lengths and the angle of each basis (..., 2, 2) alone: (..., g)."""
    metric = (rows @ rows.swapaxes(-1, -2))[..., None, :, :]
    error = np.abs(changes @ metric @ changes.swapaxes(-1, -2) - metric)
    lengths = np.linalg.norm(rows, axis=-1)[..., None, :]
    return (error <= 2 * tolerance * lengths[..., :, None] * lengths[..., None, :]).all(axis=(-1, -2))


def tidying(matrices: Ints, basis: Vectors) -> Ints:
    """For each reduced cell, the turn onto an equal cell that brings its matrix nearest to a diagonal one."""
    turns = BASIS_CHANGES[determinants(BASIS_CHANGES) == 1]
    rows = as_rows(np.einsum("...ij,...j->...i", matrices, basis))
    traces = np.einsum("gij,nji->ng", turns, matrices)
    return turns[np.where(keeps_shape(turns, rows, 1e-6), traces, -np.inf).argmax(axis=1)]


@lru_cache(maxsize=64)
def supercells(determinant: int) -> Ints:
    """One (2, 2) matrix, the Hermite normal form, for each superlattice of that many cells."""
    heights = [height for height in range(1, determinant + 1) if determinant % height == 0]
    height, offset = np.repeat(heights, heights), np.concatenate([np.arange(height) for height in heights])
    return np.stack([determinant // height, offset, 0 * height, height], axis=1).reshape(-1, 2, 2)


def reduced(matrices: Ints, basis: Vectors) -> Ints:
    """The same superlattices with their shortest vectors, the shorter first, by Gauss's algorithm.

    `matrices` is (n, 2, 2) and `basis` is (2,) or (n, 2). Each determinant keeps its sign.
    """
    matrices, basis = matrices.copy(), np.broadcast_to(basis, (len(matrices), 2))
    active = np.arange(len(matrices))
    while len(active):
        first, second = np.einsum("nij,nj->in", matrices[active], basis[active])
        steps = np.ceil((second / first).real - 0.5 + 1e-7).astype(int)  # 120° rather than 60°
        matrices[active, 1] -= steps[:, None] * matrices[active, 0]
        active = active[np.abs(second - steps * first) < np.abs(first) * (1 - 1e-7)]
        matrices[active] = matrices[active, ::-1] * np.array([[1], [-1]])
    return matrices


def completions(first: Ints, basis: Vectors, limit: int) -> Ints:
    """The second vectors (n, 2) of all reduced supercells of up to `limit` cells whose shorter vector is `first`."""
    common = int(np.gcd(*first))
    x, y = (first // common).tolist()
    up = pow(x, -1, abs(y)) if y else x
    beside = np.array([(x * up - 1) // y if y else 0, up])  # with (x, y) it spans one cell
    row, offset = np.divmod(np.arange(common, (limit // common + 1) * common), common)
    seconds = np.outer(row, beside) + np.outer(offset, (x, y))
    seconds -= np.outer(np.rint((seconds @ basis / (first @ basis)).real).astype(int), first)
    return seconds[np.abs(seconds @ basis) >= abs(first @ basis) * (1 - 1e-7)]


def spread(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """Every value of each range(start, stop), after the index of the range that it comes from."""
    counts = np.maximum(stops - starts, 0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(counts.sum()) - (np.cumsum(counts) - counts - starts)[owner]


def points_near(centres: Vectors, radii: Floats, basis: Vectors) -> tuple[Ints, Ints]:
    """The lattice points in each disc: the index of the disc, and the (n, 2) coefficients of the point."""
    local, (_, second), radii = centres / basis[0], basis / basis[0], radii / abs(basis[0])
    disc, row = _whole_numbers_within(local.imag / second.imag, radii / second.imag)
    offset = local[disc] - row * second
    chord, column = _whole_numbers_within(offset.real, np.sqrt(np.abs(radii[disc] ** 2 - offset.imag**2)))
    return disc[chord], np.stack([column, row[chord]], axis=1)


def _whole_numbers_within(centres: Floats, reach: Floats) -> tuple[Ints, Ints]:
    """Return every whole number within `reach` of each centre, after the index of that centre."""
    return spread(np.ceil(centres - reach).astype(int), np.floor(centres + reach).astype(int) + 1)
