"""What each proposed region holds, and whom it touches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.connectivity import label_pieces
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

LEAST_LIKENESS = 0.05  # credited to regions with no element in common, so that contact still ranks them
CORE_POWER = 4  # of the share of an atom's cloud that is its own region's: the layer on a border counts a quarter


@dataclass(frozen=True)
class RegionTable:
    sample: CloudSample
    labels: Ints  # (n_atoms,) connected regions, numbered from 0
    counts: Floats  # (n_regions, n_species)
    foreign: Floats  # (n_atoms,) share of the cloud at the atom that comes from other regions
    on_border: Bools  # (n_atoms,) touches another region
    pairs: Ints  # (n_pairs, 2) regions that touch, in both orders, sorted by the first
    overlap: Floats  # (n_pairs,) the first's `foreign` that is due to the second, in atoms
    bonds: Floats  # (n_pairs,)
    links: Floats  # (n_pairs,) bonds, less those between a honeycomb sheet and its substrate

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def sizes(self) -> Floats:
        return self.counts.sum(axis=1)

    def mean(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.labels, values, len(self)) / self.sizes

    def tally(self, weights: Floats | Bools) -> Floats:
        """(n_regions, n_species): the sum of a per-atom weight."""
        slots = self.labels * self.sample.n_species + self.sample.species
        return np.bincount(slots, weights, self.counts.size).astype(float).reshape(self.counts.shape)

    def tally_bonds(self, weights: Floats) -> Floats:
        """(2, n_regions, n_species, n_species): each region's bonds, all and internal, with their atoms' weights."""
        sample, counts = self.sample, np.zeros((2, *self.counts.shape, self.sample.n_species))
        _count_bonds(sample.system.neighbours.index, sample.bonding.links, self.labels, sample.species, weights, counts)
        return counts

    @cached_property
    def core_weights(self) -> Floats:
        """Atoms near a border count little: the border's exact course should not decide a composition."""
        return (1 - self.foreign) ** CORE_POWER + 1e-6

    @cached_property
    def fractions(self) -> Floats:
        weighted = self.tally(self.core_weights)
        return weighted / weighted.sum(axis=1, keepdims=True)

    @cached_property
    def contrast(self) -> Floats:
        """(n_pairs,) the share of atoms that would have to change to turn one composition into the other."""
        return np.abs(self.fractions[self.pairs[:, 0]] - self.fractions[self.pairs[:, 1]]).sum(axis=1) / 2

    def pairs_of(self, region: int) -> slice:
        return slice(*np.searchsorted(self.pairs[:, 0], [region, region + 1]))

    @cached_property
    def closest_pair(self) -> Ints:
        """For each region, its pair with the most contact and the least contrast; -1 if it touches nothing."""
        order = np.argsort(self.overlap * (1 + LEAST_LIKENESS - self.contrast) ** 2, kind="stable")
        best = np.full(len(self), -1)
        best[self.pairs[order, 0]] = order
        return best


def tabulate_regions(sample: CloudSample, classes: Ints) -> RegionTable:
    """Of the connected pieces of each class."""
    neighbours = sample.system.neighbours
    labels = label_pieces(neighbours.index, classes, neighbours.touching)
    count = int(labels.max()) + 1
    counts = np.bincount(labels * sample.n_species + sample.species, minlength=count * sample.n_species)
    contacts = neighbours.index, neighbours.touching, neighbours.bonded, sample.bonding.links
    order = np.argsort(labels, kind="stable")
    foreign, on_border, table = _survey_borders(order, labels, count, sample.weights, sample.totals, *contacts)
    overlap, bonds, links = table[:, 2:].T
    pairs = table[:, :2].astype(np.int64)
    return RegionTable(
        sample, labels, counts.reshape(count, -1) * 1.0, foreign, on_border, pairs, overlap, bonds, links
    )


@kernel
def _count_bonds(index: Ints, links: Bools, labels: Ints, species: Ints, weights: Floats, counts: Floats) -> None:
    for i in range(len(labels)):
        for slot in range(index.shape[1]):
            if links[i, slot]:
                j = index[i, slot]
                counts[0, labels[i], species[i], species[j]] += weights[i]
                counts[1, labels[i], species[i], species[j]] += weights[i] * (labels[j] == labels[i])


@kernel
def _survey_borders(
    order: Ints,
    labels: Ints,
    count: int,
    weights: Floats,
    totals: Floats,
    index: Ints,
    touching: Bools,
    bonded: Bools,
    links: Bools,
) -> tuple[Floats, Bools, Floats]:
    """Per atom, the foreign share and whether it touches another region; and rows (a, b, overlap, bonds, links)."""
    foreign, on_border = np.zeros(len(labels)), np.zeros(len(labels), np.bool_)
    table, rows = np.empty((min(count * count, 16 * len(labels)), 5)), 0
    sums, seen, n_seen = np.zeros((count, 4)), np.empty(count, np.int64), 0
    for place in range(len(order)):
        i = order[place]
        for slot in range(index.shape[1]):
            other = labels[index[i, slot]]
            if index[i, slot] < 0 or other == labels[i]:
                continue
            if sums[other, 0] == 0:
                seen[n_seen] = other
                n_seen += 1
            share = weights[i, slot] / totals[i]
            foreign[i] += share
            on_border[i] |= touching[i, slot]
            sums[other, 0] += share + 1e-12
            sums[other, 1] += bonded[i, slot]
            sums[other, 2] += links[i, slot]
            sums[other, 3] += touching[i, slot]
        if place + 1 == len(order) or labels[order[place + 1]] != labels[i]:
            for other in seen[:n_seen]:
                if sums[other, 3] > 0 and rows < len(table):
                    table[rows, 0], table[rows, 1] = labels[i], other
                    table[rows, 2], table[rows, 3], table[rows, 4] = sums[other, 0], sums[other, 1], sums[other, 2]
                    rows += 1
                sums[other, 0] = sums[other, 1] = sums[other, 2] = sums[other, 3] = 0.0
            n_seen = 0
    return foreign, on_border, table[:rows]
