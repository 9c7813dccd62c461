"""Samples the density cloud at the atoms, by direct sums over their neighbours, so that no grid is involved."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import HYDROGEN
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

MIN_ADSORBED_FRACTION = 0.8  # of an element's atoms on a body's outside, if it is only adsorbed
MAX_SAMPLED_ELEMENTS = 16  # rarer elements are pooled: they cannot define a region, and would cost memory
COARSE_BLUR_PASSES = 5  # which together reach about 3.5 Å


@dataclass(frozen=True)
class CloudSample:
    """A structure with its bonding and its cloud at each atom: the input for splitting it into materials."""

    system: System
    bonding: Bonding
    exposed: Bools  # (n_atoms,) faces vacuum
    species: Ints  # (n_atoms,) its element's rank by abundance, from 0 to n_species - 1
    n_species: int
    weights: Floats  # (n_atoms, n_neighbours) each neighbour's Gaussian at the atom
    totals: Floats  # (n_atoms,) the sum of a row of weights

    def one_hot(self) -> Floats:
        """Return (n_atoms, n_species), with 1 for each atom's own species and 0 elsewhere."""
        return np.eye(self.n_species, dtype=np.float32)[self.species]

    @cached_property
    def outside(self) -> Bools:
        """Whether each atom faces vacuum, is in a molecule that does, or is covered only by hydrogen."""
        outside = self.bonding.whole_molecules(self.exposed)
        outside[self.system.neighbours.index[self.exposed & (self.system.numbers == HYDROGEN), 0]] = True
        return outside

    @cached_property
    def local_composition(self) -> tuple[Floats, Floats]:
        """The composition of the neighbours' cloud at each atom, and its shot noise; both (n_atoms, n_species)."""
        everywhere, totals = np.zeros_like(self.species), self.totals[:, None]
        squares = replace(self, weights=self.weights**2).sum_neighbours(self.one_hot(), everywhere, 0.0)[0]
        return self.sum_neighbours(self.one_hot(), everywhere, 0.0)[0] / totals, squares / totals / totals

    @cached_property
    def coarse_composition(self) -> Floats:
        """The composition at each atom, blurred over more than one shell of neighbours, (n_atoms, n_species)."""
        field = self.one_hot()
        for _ in range(COARSE_BLUR_PASSES):
            field = self.smooth(field, np.zeros_like(self.species))
        return field

    def sum_neighbours(self, values: Floats, groups: Ints, own_weight: float) -> tuple[Floats, Floats]:
        """Sum `values` (n_atoms, k) over each atom's neighbours in its own group, with their Gaussian weights.

        The atom itself counts with `own_weight`. Returns the sums, and the total weight (n_atoms,) behind each row.
        """
        sums, totals = np.empty_like(values), np.empty(len(values), np.float32)
        index, groups = self.system.neighbours.index, groups.astype(np.int32, copy=False)
        run_in_threads(_sum_neighbours, len(values), index, self.weights, groups, values, own_weight, sums, totals)
        return sums, totals

    def smooth(self, values: Floats, groups: Ints) -> Floats:
        """Return `values` (n_atoms, k) after one pass of Gaussian blur, which does not cross between `groups`."""
        sums, totals = self.sum_neighbours(values, groups, 1.0)
        return sums / totals[:, None]


def sample_cloud(system: System, bonding: Bonding, widths: Floats, exposed: Bools) -> CloudSample:
    """Evaluate each neighbour's Gaussian at each atom, with the `widths` (n_atoms,) in Å."""
    counts = np.bincount(system.numbers)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    species = np.minimum(ranks, MAX_SAMPLED_ELEMENTS - 1).astype(np.int32)[system.numbers]
    distance = system.neighbours.distance
    weights = np.exp(distance**2 * (-0.5 / widths[:, None] ** 2).astype(np.float32))
    weights -= weights[:, -1:].copy()  # a shell that the neighbour list cuts short must weigh nothing
    totals = np.maximum(weights.sum(axis=1), 1e-20)
    return CloudSample(system, bonding, exposed, species, int(species.max()) + 1, weights, totals)


@kernel
def _sum_neighbours(
    start: int,
    stop: int,
    index: Ints,
    weights: Floats,
    groups: Ints,
    values: Floats,
    own_weight: float,
    sums: Floats,
    totals: Floats,
) -> None:
    """Fill rows `start` to `stop` of `sums` and `totals`, for `CloudSample.sum_neighbours`."""
    last = values.shape[1] - 1
    for i in range(start, stop):
        for a in range(0, last + 1, 3):  # three columns at a time, as looking up the neighbour is most of the cost
            b, c, total = min(a + 1, last), min(a + 2, last), np.float32(own_weight)
            x, y, z = total * values[i, a], total * values[i, b], total * values[i, c]
            for slot in range(index.shape[1]):
                j = np.uint32(max(index[i, slot], 0))  # an empty slot weighs nothing
                weight = weights[i, slot] if groups[j] == groups[i] else np.float32(0)
                total += weight
                x, y, z = x + weight * values[j, a], y + weight * values[j, b], z + weight * values[j, c]
            sums[i, a], sums[i, b], sums[i, c], totals[i] = x, y, z, total
