"""Tabulates the composition of each proposed region, and its contacts with the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.connectivity import label_pieces
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

MIN_REGION_SIMILARITY = 0.05  # credited to regions with no common element, so that contact still ranks them
CORE_WEIGHT_EXPONENT = 4  # on an atom's own-region share of the cloud; the layer on a border counts a quarter


@dataclass(frozen=True)
class RegionTable:
    """A division of the atoms into connected regions, with their compositions and their touching pairs."""

    sample: CloudSample
    labels: Ints  # (n_atoms,) connected regions, numbered from 0
    counts: Floats  # (n_regions, n_species) atoms
    foreign: Floats  # (n_atoms,) share of the cloud at the atom that comes from other regions
    on_border: Bools  # (n_atoms,) touches another region
    pairs: Ints  # (n_pairs, 2) regions that touch, in both orders, sorted by the first
    overlap: Floats  # (n_pairs,) the contact, in atoms: the sum of the first's `foreign` that comes from the second
    bonds: Floats  # (n_pairs,) the number of bonds between the two
    links: Floats  # (n_pairs,) bonds, less those between a honeycomb sheet and its substrate

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def sizes(self) -> Floats:
        """The number of atoms in each region."""
        return self.counts.sum(axis=1)

    def mean(self, values: Floats | Bools) -> Floats:
        """Return each region's mean of the per-atom `values`."""
        return np.bincount(self.labels, values, len(self)) / self.sizes

    @cached_property
    def is_fluid(self) -> Bools:
        """Whether most atoms of each region are fluid, in the sense of `Bonding.is_fluid`."""
        return self.mean(self.sample.bonding.is_fluid) > 0.5

    def tally(self, weights: Floats | Bools) -> Floats:
        """Sum the per-atom `weights` by region and species, (n_regions, n_species)."""
        slots = self.labels * self.sample.n_species + self.sample.species
        return np.bincount(slots, weights, self.counts.size).astype(float).reshape(self.counts.shape)

    def tally_bonds(self, weights: Floats) -> Floats:
        """Count each region's bonds by pair of species, with the per-atom `weights`.

        The result is (2, n_regions, n_species, n_species): all bonds of its atoms, then only those within the region.
        """
        sample, counts = self.sample, np.zeros((2, *self.counts.shape, self.sample.n_species))
        _count_bonds(sample.system.neighbours.index, sample.bonding.links, self.labels, sample.species, weights, counts)
        return counts

    @cached_property
    def core_weights(self) -> Floats:
        """A weight for each atom that is small near a border, whose exact course should not decide a composition."""
        return (1 - self.foreign) ** CORE_WEIGHT_EXPONENT + 1e-6

    @cached_property
    def fractions(self) -> Floats:
        """Each region's atomic fractions, weighted towards its core, (n_regions, n_species)."""
        weighted = self.tally(self.core_weights)
        return weighted / weighted.sum(axis=1, keepdims=True)

    @cached_property
    def contrast(self) -> Floats:
        """For each pair, the fraction of atoms that must change to turn one composition into the other."""
        return np.abs(self.fractions[self.pairs[:, 0]] - self.fractions[self.pairs[:, 1]]).sum(axis=1) / 2

    def pairs_of(self, region: int) -> slice:
        """Return the rows of `pairs` in which `region` comes first."""
        start, stop = np.searchsorted(self.pairs[:, 0], [region, region + 1])
        return slice(start, stop)

    @cached_property
    def closest_pair(self) -> Ints:
        """For each region, the row of `pairs` with the most contact and least contrast; -1 if it touches nothing."""
        order = np.argsort(self.overlap * (1 + MIN_REGION_SIMILARITY - self.contrast) ** 2, kind="stable")
        best = np.full(len(self), -1)
        best[self.pairs[order, 0]] = order
        return best


def tabulate_regions(sample: CloudSample, classes: Ints) -> RegionTable:
    """Return the table whose regions are the connected pieces of each of the per-atom `classes`."""
    neighbours = sample.system.neighbours
    index, touching = neighbours.index, neighbours.touching
    labels = label_pieces(index, classes, touching)
    n_regions = int(labels.max()) + 1
    counts = np.bincount(labels * sample.n_species + sample.species, minlength=n_regions * sample.n_species)
    order = np.argsort(labels, kind="stable")
    foreign, on_border, rows = _survey_borders(
        order,
        labels,
        n_regions,
        sample.weights,
        sample.totals,
        index,
        touching,
        neighbours.bonded,
        sample.bonding.links,
    )
    overlap, bonds, links = rows[:, 2:].T
    pairs = rows[:, :2].astype(np.int64)
    return RegionTable(
        sample, labels, counts.reshape(n_regions, -1) * 1.0, foreign, on_border, pairs, overlap, bonds, links
    )


@kernel
def _count_bonds(index: Ints, links: Bools, labels: Ints, species: Ints, weights: Floats, counts: Floats) -> None:
    """Add each bond to `counts`, for `RegionTable.tally_bonds`."""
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
    n_regions: int,
    weights: Floats,
    totals: Floats,
    index: Ints,
    touching: Bools,
    bonded: Bools,
    links: Bools,
) -> tuple[Floats, Bools, Floats]:
    """Return `foreign` and `on_border` of a `RegionTable`, and a row (a, b, overlap, bonds, links) for each pair.

    `order` lists the atoms region by region.
    """
    foreign, on_border = np.zeros(len(labels)), np.zeros(len(labels), np.bool_)
    table, n_rows = np.empty((min(n_regions * n_regions, 16 * len(labels)), 5)), 0
    sums, seen, n_seen = np.zeros((n_regions, 4)), np.empty(n_regions, np.int64), 0
    for at in range(len(order)):
        i = order[at]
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
        if at + 1 == len(order) or labels[order[at + 1]] != labels[i]:
            for other in seen[:n_seen]:
                if sums[other, 3] > 0 and n_rows < len(table):
                    table[n_rows, 0], table[n_rows, 1] = labels[i], other
                    table[n_rows, 2], table[n_rows, 3], table[n_rows, 4] = (
                        sums[other, 0],
                        sums[other, 1],
                        sums[other, 2],
                    )
                    n_rows += 1
                sums[other, 0] = sums[other, 1] = sums[other, 2] = sums[other, 3] = 0.0
            n_seen = 0
    return foreign, on_border, table[:n_rows]
