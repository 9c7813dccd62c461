"""The cloud where it matters most: at the atoms, summed directly over their neighbours and so free of the grid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import HYDROGEN
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

SURFACE_ONLY = 0.8  # share of an element's atoms on the outside at which it only coats a body
MAX_SPECIES = 16  # rarer elements are pooled: they cannot define a region, and would cost memory
COARSE_PASSES = 5  # of the blur, which together reach about 3.5 Å


@dataclass(frozen=True)
class CloudSample:
    """All that the stages from formula map to regions know of a structure."""

    system: System
    bonding: Bonding
    exposed: Bools  # (n_atoms,) faces vacuum
    species: Ints  # (n_atoms,) from 0 to n_species - 1
    n_species: int
    weights: Floats  # like the neighbour list: each neighbour's Gaussian at the atom
    totals: Floats  # (n_atoms,) the sum of a row of weights

    def one_hot(self) -> Floats:
        return np.eye(self.n_species, dtype=np.float32)[self.species]

    @cached_property
    def outside(self) -> Bools:
        """Exposed atoms, those that only hydrogen covers, and the rest of their molecules."""
        outside = self.bonding.whole_molecules(self.exposed)
        outside[self.system.neighbours.index[self.exposed & (self.system.numbers == HYDROGEN), 0]] = True
        return outside

    @cached_property
    def surroundings(self) -> tuple[Floats, Floats]:
        """(n_atoms, n_species) twice: the composition of the neighbours' cloud at each atom, and its shot noise."""
        everywhere, totals = np.zeros_like(self.species), self.totals[:, None]
        squares = replace(self, weights=self.weights**2).gather(self.one_hot(), everywhere, 0.0)[0]
        return self.gather(self.one_hot(), everywhere, 0.0)[0] / totals, squares / totals / totals

    @cached_property
    def coarse_composition(self) -> Floats:
        """(n_atoms, n_species), blurred over more than a shell of neighbours."""
        field = self.one_hot()
        for _ in range(COARSE_PASSES):
            field = self.smooth(field, np.zeros_like(self.species))
        return field

    def gather(self, values: Floats, groups: Ints, own_weight: float) -> tuple[Floats, Floats]:
        """Weighted sums of `values` (n_atoms, k) over each atom's neighbours in its group, and the weight summed."""
        sums, totals = np.empty_like(values), np.empty(len(values), np.float32)
        index, groups = self.system.neighbours.index, groups.astype(np.int32, copy=False)
        run_in_threads(_gather, len(values), index, self.weights, groups, values, own_weight, sums, totals)
        return sums, totals

    def smooth(self, values: Floats, groups: Ints) -> Floats:
        sums, totals = self.gather(values, groups, 1.0)
        return sums / totals[:, None]


def sample_cloud(system: System, bonding: Bonding, widths: Floats, exposed: Bools) -> CloudSample:
    counts = np.bincount(system.numbers)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    species = np.minimum(ranks, MAX_SPECIES - 1).astype(np.int32)[system.numbers]
    distance = system.neighbours.distance
    weights = np.exp(distance**2 * (-0.5 / widths[:, None] ** 2).astype(np.float32))
    weights -= weights[:, -1:].copy()  # a shell that the list cuts in half must count for nothing
    totals = np.maximum(weights.sum(axis=1), 1e-20)
    return CloudSample(system, bonding, exposed, species, int(species.max()) + 1, weights, totals)


@kernel
def _gather(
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
