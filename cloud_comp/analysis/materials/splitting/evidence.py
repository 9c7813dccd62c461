"""Whether two touching regions differ by more than chance, or the place of a cut, would make them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import rel_entr

from cloud_comp.analysis.materials.sampling import SURFACE_ONLY
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.core.elements import HYDROGEN, IS_METAL

LEAST_DIFFERENCE = 0.05  # below this share of atoms or bonds, two regions are one material, differently doped
BORDER_COST = 0.2  # nats per atom of overlap: a freely drawn border finds that much in a random alloy
REGION_COST = 6.0  # nats, plus the logarithm of the number of places where a region could have been found
ORDERED = 0.03  # the dispersion credited to a perfectly ordered compound
DISORDERED = 0.2  # the dispersion above which a region is no ordered compound
FEW_OF_EACH = 6  # atoms of an element, below which their surroundings seem alike by chance
INTERWOVEN = 0.25  # regions that keep less of their contrast under a coarse blur are the clusters of one alloy
DEEP, EXPOSED = 0.02, 0.3  # foreign share of the cloud: below which an atom is typical, and that vacuum counts for
LEAST_BARE = 0.1  # share of a region that must lie under its coat, or the coat is the region
TRACE = 0.02  # share below which an element gives a border no freedom to fit
CLUSTERED = 0.6  # contrast that the clusters of one alloy may reach
NOVEL_BONDS = 1.5  # contrast that a share of new bonds bears out, as some bonds of a new atom are of old kinds
FREEDOM_COST = 2.0  # nats for each element beyond two, by which a border may also be fitted
NEARLY = 0.5  # of the evidence needed; weaker pairs are spared the coarse blur
_LEAST_VARIANCE = 1e-4  # of a composition; heat alone gives an ordered compound as much
_SUBLATTICE_ORDER = 2.0  # an alloy on one sublattice shows half the dispersion of a free mixture


@dataclass(frozen=True)
class Evidence:
    """Each array has one entry a pair of the census, unless it says otherwise."""

    table: RegionTable

    @cached_property
    def _weights(self) -> Floats:
        """Per atom: the typical sites of a region are those far from its borders and surfaces."""
        return (DEEP + self.table.foreign + EXPOSED * self.table.sample.exposed) ** -2.0

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        """(n_regions, n_species): of the composition round like atoms, as observed and for a random mixture."""
        table, weights, sample = self.table, self._weights, self.table.sample
        site_weights, scale = np.maximum(table.tally(weights), 1e-30), table.mean(weights)
        observed, random = np.zeros_like(table.counts), np.zeros_like(table.counts)
        for species, (around, noise) in enumerate(zip(*(part.T for part in sample.surroundings), strict=True)):
            means = table.tally(weights * around) / site_weights
            observed[:, species] = table.mean(weights * (around - means[table.labels, sample.species]) ** 2) / scale
            random[:, species] = table.mean(weights * noise) * (1 - table.fractions[:, species]) / scale
        return observed, random

    @cached_property
    def disordered(self) -> Bools:
        """(n_regions,)"""
        observed, random = (variance.sum(axis=1) for variance in self._variances)
        return observed > DISORDERED * random + _LEAST_VARIANCE

    @cached_property
    def difference(self) -> Floats:
        """The contrast in composition, as far as new elements or bonds bear it out.

        Two slices of one crystal differ in composition by where they were cut. But a cut only removes bonds,
        so neither slice has any that the other lacks.
        """
        table = self.table
        bonds, internal = table.tally_bonds(self._weights) / np.maximum(table.tally(self._weights), 1e-30)[..., None]
        on_top = table.tally(table.sample.outside) >= SURFACE_ONLY * table.counts
        # A cluster that lies on one slice is new, and says nothing of the slice.
        shares = np.where(on_top & (table.fractions < LEAST_DIFFERENCE), 0.0, table.fractions)

        def novelty(own: np.ndarray, other: np.ndarray) -> Floats:
            excess = np.maximum(internal[own] - bonds[other], 0).sum(axis=2) / (internal[own].sum(axis=2) + 1e-9)
            return (np.where(table.counts[other] == 0, 1.0, excess) * shares[own]).sum(axis=1)

        a, b = table.pairs.T
        inside = table.mean(~table.on_border & ~table.sample.exposed)
        thinner, thicker = np.where(inside[a] <= inside[b], [a, b], [b, a])
        return np.minimum(self._bare_contrast, NOVEL_BONDS * novelty(thinner, thicker))

    @property
    def _bare_contrast(self) -> Floats:
        """Without the molecules and non-metals on a region's outside: adsorbates do not make its top layers a film."""
        table, sample = self.table, self.table.sample
        coat = table.tally(sample.outside & ~IS_METAL[sample.system.numbers]) >= SURFACE_ONLY * table.counts
        protons = (sample.system.numbers == HYDROGEN) & (sample.bonding.molecule_sizes == 2)
        kept = table.core_weights * ~(sample.outside & sample.bonding.compact) * ~protons
        bare = np.where(coat, 0.0, table.tally(kept) / table.tally(table.core_weights).sum(axis=1, keepdims=True))
        share = bare.sum(axis=1, keepdims=True)
        bare = np.where(share > LEAST_BARE, bare / np.maximum(share, 1e-9), table.fractions)
        return np.minimum(table.contrast, np.abs(bare[table.pairs[:, 0]] - bare[table.pairs[:, 1]]).sum(axis=1) / 2)

    @cached_property
    def _persistence(self) -> Floats:
        """The share of the contrast that a coarse blur leaves: half for layers of 10 Å, less for tangled regions."""
        table = self.table
        coarse = np.column_stack([table.mean(values) for values in table.sample.coarse_composition.T])
        plain, (a, b) = table.counts / table.sizes[:, None], table.pairs.T
        kept = np.abs(coarse[a] - coarse[b]).sum(axis=1) / np.maximum(np.abs(plain[a] - plain[b]).sum(axis=1), 1e-9)
        return np.minimum(kept, 1.0)

    @cached_property
    def strength(self) -> Floats:
        """The evidence that the two are different materials, over the evidence needed.

        It is a log-likelihood ratio. Ordered compounds fluctuate far less than random mixtures, so it is divided
        by the measured dispersion: NiAl and Ni3Al differ in a cell too small to tell two alloys apart.
        """
        table = self.table
        a, b = table.pairs.T
        first, second, size_a, size_b = table.fractions[a], table.fractions[b], table.sizes[a], table.sizes[b]
        pooled = (size_a[:, None] * first + size_b[:, None] * second) / (size_a + size_b)[:, None]
        gain = size_a * rel_entr(first, pooled).sum(axis=1) + size_b * rel_entr(second, pooled).sum(axis=1)
        relevance = (first - second) ** 2 / np.maximum(first + second, 1e-9) ** 2
        observed, random = ((relevance * (variance[a] + variance[b])).sum(axis=1) for variance in self._variances)
        dispersion = observed / np.maximum(random, _LEAST_VARIANCE)
        # With a few atoms each of many metals, no fluctuation can be seen.
        metals = table.tally(IS_METAL[table.sample.system.numbers]) > 0
        few = (metals.sum(axis=1) > 2) & (table.sizes < FEW_OF_EACH * metals.sum(axis=1))
        # Nor is a liquid an ordered compound, though each of its molecules is.
        fluid = table.mean((table.sample.bonding.network < 0) & (table.sample.bonding.network_rank == 0)) > 0.5
        dispersion[(few[a] & few[b]) | (fluid[a] & fluid[b])] = 1.0
        # Regions with few elements in common are no two samples of one alloy, however noisy each is.
        spread = np.clip(np.minimum(_SUBLATTICE_ORDER * dispersion, 2 * (1 - table.contrast)), ORDERED, 1.0)
        # A liquid mixes molecules, not atoms.
        spread /= np.maximum(*table.mean(1 / table.sample.bonding.molecule_sizes)[table.pairs.T])
        freedom = np.maximum((pooled > TRACE).sum(axis=1) - 2, 0)
        needed = 2 * BORDER_COST * table.overlap + REGION_COST + FREEDOM_COST * freedom + np.log(size_a + size_b)
        strength = np.minimum(gain / spread / needed, self.difference / LEAST_DIFFERENCE)
        if (doubtful := (strength >= NEARLY) & (table.contrast < CLUSTERED)).any():
            # In an alloy, the border has been drawn to fit the very atoms that now testify for it.
            honest = gain / spread / needed * np.where(dispersion > DISORDERED, self._persistence**2, 1.0)
            strength[doubtful] = np.minimum.reduce([strength, honest, self._persistence / INTERWOVEN])[doubtful]
        # Graphene that lies on diamond has the same atoms, and is another material all the same.
        bonding = table.sample.bonding
        sheet, lattice = table.mean(bonding.honeycomb) == 1, table.mean(bonding.network_rank >= 2) == 1
        substrate = lattice & (table.mean(bonding.honeycomb) == 0)
        return np.where(((sheet[a] & substrate[b]) | (sheet[b] & substrate[a])) & (table.bonds == 0), np.inf, strength)
