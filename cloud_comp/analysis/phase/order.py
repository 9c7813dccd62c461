"""Judge whether atoms that fit no prototype are ordered all the same, by how their local environments repeat.

Repetition alone proves nothing: a glass in a periodic cell repeats with the cell, and users tile such cells.
A crystal has a small repeat unit, or has symmetry within it. Only pairs of environments are compared, so this needs no
lattice, and no translation that holds for the whole body.
"""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.lattice.recovery.whole import MIN_GLASS_CELL_ATOMS
from cloud_comp.analysis.phase.classifier.descriptors import single_atom_descriptors
from cloud_comp.analysis.phase.material import Material
from cloud_comp.core.arrays import Bools, Floats, Ints, even_sample
from cloud_comp.runtime.kernels import kernel

_N_PROBES, _N_CANDIDATES = 48, 2000  # atoms whose copies are sought, and those among which they are
N_COMPARED_NEIGHBOURS = 20  # that must coincide in two environments
MAX_ENVIRONMENT_RMSD = 0.18  # over the mean neighbour distance: above thermal motion, below chance
# Distances between descriptors: of equivalent sites, and beyond which heat hides the likeness. An atom of a glass is
# 2 to 3.8 from the most similar other one.
MAX_EQUIVALENT_DISTANCE, MAX_THERMAL_DISTANCE = 1.3, 2.0
MAX_SAMPLING_RATIO = 1.05  # of two such distances, which sampling alone gives
_HEAD_START = 4  # neighbours' worth of deviation that the first few may use up, before a candidate is given up


@dataclass(frozen=True)
class Repetition:
    """How the local environments of a set of atoms recur."""

    n_unit_atoms: float  # atoms in the repeat unit; all of them where no translation is found
    translated: bool  # most environments recur in the same orientation
    symmetric: bool  # most environments recur in another orientation

    @property
    def proves_order(self) -> bool:
        """Whether a tiled box of glass could not repeat so."""
        return self.symmetric or self.n_unit_atoms < MIN_GLASS_CELL_ATOMS


def find_repetition(material: Material, rows: Ints) -> Repetition:
    """Find whether the environments of some `rows` of a material recur among them, translated or rotated."""
    windows, sublattice = material.windows, material.sublattice
    # Sorting by a property of the environment makes the sample independent of the order of the atoms.
    rows = rows[np.argsort(windows.distance[rows, 5], kind="stable")]
    candidates = even_sample(rows, _N_CANDIDATES)
    probes = even_sample(np.arange(len(candidates)), _N_PROBES)
    same_sublattice = sublattice[candidates[probes], None] == sublattice[candidates]
    comparable = same_sublattice & np.isfinite(windows.distance[candidates, N_COMPARED_NEIGHBOURS])
    is_copy = _environments_coincide(windows.vector[candidates], probes, comparable)
    n_copies = max(float(np.median(is_copy.sum(axis=1))), 1.0)

    descriptors = single_atom_descriptors(windows, sublattice, candidates)[0]
    squares = (descriptors**2).sum(axis=1)
    distance = np.sqrt(np.maximum(squares[probes, None] + squares - 2 * descriptors[probes] @ descriptors.T, 0))
    distance[np.arange(len(probes)), probes] = np.inf
    to_rotated = np.median(np.where(comparable & ~is_copy, distance, np.inf).min(axis=1))
    to_copy = np.median(np.where(is_copy, distance, np.inf).min(axis=1))
    # Translated copies show how far heat alone moves a descriptor; a rotated environment as close is the same site.
    symmetric = to_rotated < MAX_EQUIVALENT_DISTANCE or to_rotated < MAX_SAMPLING_RATIO * to_copy < MAX_THERMAL_DISTANCE
    return Repetition(len(candidates if n_copies > 1 else rows) / n_copies, n_copies > 1, bool(symmetric))


@kernel
def _environments_coincide(vector: Floats, probes: Ints, comparable: Bools) -> Bools:
    """Return, (n_probes, n_atoms), whether each probe's neighbours lie where a `comparable` atom's do, unrotated.

    `vector` (n_atoms, n_neighbours, 3) leads from each atom to its neighbours, and `probes` are rows of it.
    """
    coincide, n = comparable.copy(), N_COMPARED_NEIGHBOURS
    for row in range(len(probes)):
        probe, spacing = vector[probes[row]], 0.0
        for a in range(n):
            spacing += np.sqrt(probe[a, 0] ** 2 + probe[a, 1] ** 2 + probe[a, 2] ** 2) / n
        for column in range(len(vector)):
            other, deviation, a = vector[column], 0.0, 0
            while coincide[row, column] and a < n:
                least = np.inf
                for b in range(2 * n):
                    x, y, z = probe[a, 0] - other[b, 0], probe[a, 1] - other[b, 1], probe[a, 2] - other[b, 2]
                    least = min(least, x * x + y * y + z * z)
                deviation += least
                a += 1
                coincide[row, column] = deviation < min(a + _HEAD_START, n) * (MAX_ENVIRONMENT_RMSD * spacing) ** 2
    return coincide
