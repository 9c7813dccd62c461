"""Find an atom whose neighbours show a known crystal in a new orientation."""

import numpy as np

from cloud_comp.analysis.lattice.mapping.template import (
    MATCHED,
    MAX_SHELL,
    SCATTER,
    STRETCH,
    Surroundings,
    Template,
    fit,
)
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

_SAMPLED = 3000  # atoms above which grains have many seeds each, so a failed seed's neighbours are skipped
# Least sines between the two bonds that fix a frame: of the atom, and of the site, where heat may have moved them.
WIDE_ANGLE, ANY_ANGLE = 0.7, 0.3
WHOLE_SHELL = 0.9  # share of its slots that a seed finds filled, which allows one vacancy


@kernel
def find_seed(
    start: int, atoms: Ints, spent: Bools, template: Template, near: Surroundings, domain: Ints, frame: Floats
) -> tuple[int, int]:
    """The next place in `atoms` whose whole shell fits a site in some `frame`, and that site (-1 if none)."""
    local, pairs, out = np.empty((MAX_SHELL, 3)), np.empty((MAX_SHELL, 3), np.int64), np.empty(9)
    actual, ideal, back, seen = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3)), np.empty((8, 3))
    for place in range(start, len(atoms)):
        atom, count = atoms[place], 0
        if domain[atom] >= 0 or spent[atom]:
            continue
        on_site = 0
        for n in range(len(seen)):
            other = near.neighbour[atom, n]
            if other >= 0 and near.member[other]:
                on_site += domain[other] >= 0
                for axis in range(3):
                    seen[count, axis] = near.vector[atom, n, axis]
                count += 1
        second = 1
        while second < count and _triad(seen, 0, second, actual) < WIDE_ANGLE:
            second += 1
        if on_site > 0 or second >= count:
            continue
        best, least = -1, np.inf
        for site in range(len(template.number)):
            if template.has_sites[near.number[atom]] and near.number[atom] != template.number[site]:
                continue
            slots, slack = template.vector[site], STRETCH * template.tolerance[site]
            for a in range(template.n_shell[site]):
                for b in range(template.n_shell[site]):
                    if _shape_gap(seen, 0, second, slots, a, b) > slack or _triad(slots, a, b, ideal) < ANY_ANGLE:
                        continue
                    for row in range(3):
                        for column in range(3):
                            back[row, column] = 0.0
                            for k in range(3):
                                back[row, column] += actual[k, row] * ideal[k, column]
                    strays = fit(atom, site, back, template, near, local, pairs, out)
                    if strays == 0 and out[MATCHED] >= WHOLE_SHELL * template.n_shell[site] and out[SCATTER] < least:
                        best, least = site, out[SCATTER]
                        for row in range(3):
                            for column in range(3):
                                frame[row, column] = back[column, row]
        if best >= 0:
            return place, best
        for n in range(3 if len(atoms) > _SAMPLED else 0):
            spent[near.neighbour[atom, n]] = True
    return len(atoms), -1


@kernel
def _shape_gap(first: Floats, i: int, j: int, second: Floats, k: int, m: int) -> float:
    """The largest difference between the sides of two triangles, each spanned by two rows."""
    a, b, c, x, y, z = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for axis in range(3):
        a, b, c = a + first[i, axis] ** 2, b + first[j, axis] ** 2, c + (first[i, axis] - first[j, axis]) ** 2
        x, y, z = x + second[k, axis] ** 2, y + second[m, axis] ** 2, z + (second[k, axis] - second[m, axis]) ** 2
    return max(abs(np.sqrt(a) - np.sqrt(x)), abs(np.sqrt(b) - np.sqrt(y)), abs(np.sqrt(c) - np.sqrt(z)))


@kernel
def _triad(vectors: Floats, i: int, j: int, axes: Floats) -> float:
    """Fill `axes` with a right-handed frame built on two rows, and return the sine of their angle."""
    a = np.sqrt(vectors[i, 0] ** 2 + vectors[i, 1] ** 2 + vectors[i, 2] ** 2)
    b = np.sqrt(vectors[j, 0] ** 2 + vectors[j, 1] ** 2 + vectors[j, 2] ** 2)
    plus, minus = 1e-12, 1e-12
    for axis in range(3):
        axes[0, axis] = vectors[i, axis] / a + vectors[j, axis] / b
        axes[1, axis] = vectors[i, axis] / a - vectors[j, axis] / b
        plus, minus = plus + axes[0, axis] ** 2, minus + axes[1, axis] ** 2
    for axis in range(3):
        axes[0, axis] /= np.sqrt(plus)
        axes[1, axis] /= np.sqrt(minus)
    for axis in range(3):
        p, q = (axis + 1) % 3, (axis + 2) % 3
        axes[2, axis] = axes[0, p] * axes[1, q] - axes[0, q] * axes[1, p]
    return np.sqrt(plus * minus) / 2
