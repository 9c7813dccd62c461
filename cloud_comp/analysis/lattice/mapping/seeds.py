"""Find the seed of a new domain: an atom whose neighbours show a known crystal in any orientation."""

import numpy as np

from cloud_comp.analysis.lattice.mapping.template import (
    MATCHED,
    MAX_SHELL,
    MAX_THERMAL_STRETCH,
    SCATTER,
    Surroundings,
    Template,
    fit_site,
)
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

_MAX_ATOMS_ALL_TRIED = 3000  # with more, grains have many seeds each, so a failed seed's neighbours are skipped
# Of the angle between the two bonds that fix an orientation: at the atom, and at the site (heat may have moved them).
MIN_ATOM_SINE, MIN_SITE_SINE = 0.7, 0.3
MIN_SEED_FILL = 0.9  # share of its slots that a seed finds filled, which allows one vacancy


@kernel
def find_seed(
    start: int, atoms: Ints, rejected: Bools, template: Template, near: Surroundings, domain: Ints, frame: Floats
) -> tuple[int, int]:
    """Find the first of `atoms[start:]` whose whole neighbour shell fits a site in some orientation.

    Returns its row in `atoms` and the site (-1 if there is no seed), and writes the orientation into `frame` (3, 3).
    Orientations are tried by laying two of the atom's bonds on each pair of slots of the same shape. Atoms in or beside
    a domain are skipped, as are those marked in `rejected`, to which this adds.
    """
    vectors, matches, fit = np.empty((MAX_SHELL, 3)), np.empty((MAX_SHELL, 3), np.int64), np.empty(9)
    actual, ideal, to_template, bonds = np.empty((3, 3)), np.empty((3, 3)), np.empty((3, 3)), np.empty((8, 3))
    for row in range(start, len(atoms)):
        atom, count = atoms[row], 0
        if domain[atom] >= 0 or rejected[atom]:
            continue
        n_mapped = 0
        for n in range(len(bonds)):
            other = near.neighbour[atom, n]
            if other >= 0 and near.member[other]:
                n_mapped += domain[other] >= 0
                for axis in range(3):
                    bonds[count, axis] = near.vector[atom, n, axis]
                count += 1
        second = 1
        while second < count and _bond_axes(bonds, 0, second, actual) < MIN_ATOM_SINE:
            second += 1
        if n_mapped > 0 or second >= count:
            continue
        best, best_scatter = -1, np.inf
        for site in range(len(template.number)):
            if template.has_sites[near.number[atom]] and near.number[atom] != template.number[site]:
                continue
            slots, slack = template.vector[site], MAX_THERMAL_STRETCH * template.tolerance[site]
            for a in range(template.n_shell[site]):
                for b in range(template.n_shell[site]):
                    if (
                        _triangle_mismatch(bonds, 0, second, slots, a, b) > slack
                        or _bond_axes(slots, a, b, ideal) < MIN_SITE_SINE
                    ):
                        continue
                    for i in range(3):
                        for j in range(3):
                            to_template[i, j] = 0.0
                            for k in range(3):
                                to_template[i, j] += actual[k, i] * ideal[k, j]
                    mismatch = fit_site(atom, site, to_template, template, near, vectors, matches, fit)
                    if (
                        mismatch == 0
                        and fit[MATCHED] >= MIN_SEED_FILL * template.n_shell[site]
                        and fit[SCATTER] < best_scatter
                    ):
                        best, best_scatter = site, fit[SCATTER]
                        for i in range(3):
                            for j in range(3):
                                frame[i, j] = to_template[j, i]
        if best >= 0:
            return row, best
        for n in range(3 if len(atoms) > _MAX_ATOMS_ALL_TRIED else 0):
            rejected[near.neighbour[atom, n]] = True
    return len(atoms), -1


@kernel
def _triangle_mismatch(first: Floats, i: int, j: int, second: Floats, k: int, m: int) -> float:
    """Return the largest difference in Å between the sides of two triangles, each spanned by two rows of an array."""
    a, b, c, x, y, z = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for axis in range(3):
        a, b, c = a + first[i, axis] ** 2, b + first[j, axis] ** 2, c + (first[i, axis] - first[j, axis]) ** 2
        x, y, z = x + second[k, axis] ** 2, y + second[m, axis] ** 2, z + (second[k, axis] - second[m, axis]) ** 2
    return max(abs(np.sqrt(a) - np.sqrt(x)), abs(np.sqrt(b) - np.sqrt(y)), abs(np.sqrt(c) - np.sqrt(z)))


@kernel
def _bond_axes(vectors: Floats, i: int, j: int, axes: Floats) -> float:
    """Fill `axes` (3, 3) with a right-handed frame built on vectors i and j, and return the sine of their angle."""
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
