"""Tests whether two touching regions differ by more than chance, or the position of a cut, would explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import rel_entr

from cloud_comp.analysis.materials.sampling import MIN_ADSORBED_FRACTION
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.core.elements import HYDROGEN, IS_METAL

MIN_MATERIAL_DIFFERENCE = 0.05  # fraction of atoms or bonds; with less, two regions are one material, unevenly doped
BORDER_COST = 0.2  # nats per atom of overlap: a freely drawn border finds that much in a random alloy
REGION_COST = 6.0  # nats, plus the logarithm of the number of places where a region could have been found
MIN_DISPERSION = 0.03  # credited to a perfectly ordered compound
MAX_ORDERED_DISPERSION = 0.2  # a region with more is not an ordered compound
MIN_ATOMS_PER_METAL = 6  # with fewer of each, their surroundings seem alike by chance
MIN_BLURRED_CONTRAST = 0.25  # fraction that survives a coarse blur; the clusters of one alloy keep less
MAX_INTERIOR_FOREIGN = 0.02  # foreign share of the cloud at an atom that is typical of its region
VACUUM_AS_FOREIGN = 0.3  # the foreign share that facing vacuum counts for
MIN_BARE_FRACTION = 0.1  # of a region, under its adsorbates; with less, they are the region
MAX_TRACE_FRACTION = 0.02  # so rare an element gives a border no freedom to fit
MAX_CLUSTER_CONTRAST = 0.6  # that the clusters of one alloy may reach
CONTRAST_PER_NEW_BOND = 1.5  # above 1, as some bonds of a new atom are of kinds that both regions have
EXTRA_ELEMENT_COST = 2.0  # nats for each element beyond two, by which a border may also be fitted
MIN_STRENGTH_TO_BLUR = 0.5  # weaker pairs merge anyway, and are spared the coarse blur
_MIN_COMPOSITION_VARIANCE = 1e-4  # heat alone gives an ordered compound as much
_SUBLATTICE_FACTOR = 2.0  # an alloy on one sublattice shows half the dispersion of a free mixture


@dataclass(frozen=True)
class Evidence:
    """How strongly each pair of touching regions differs. Arrays are (n_pairs,) unless they say otherwise.

    Dispersion is the variance of the local composition over that of a random mixture: near 0 in an ordered compound,
    and 1 in a random alloy.
    """

    table: RegionTable

    @cached_property
    def _weights(self) -> Floats:
        """How typical of its region each atom is, (n_atoms,): large far from borders and surfaces."""
        return (MAX_INTERIOR_FOREIGN + self.table.foreign + VACUUM_AS_FOREIGN * self.table.sample.exposed) ** -2.0

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        """The variance of the composition around like atoms, as observed and as in a random mixture.

        Both are (n_regions, n_species).
        """
        table, weights, sample = self.table, self._weights, self.table.sample
        site_weights, scale = np.maximum(table.tally(weights), 1e-30), table.mean(weights)
        observed, random = np.zeros_like(table.counts), np.zeros_like(table.counts)
        for species, (around, noise) in enumerate(zip(*(part.T for part in sample.local_composition), strict=True)):
            means = table.tally(weights * around) / site_weights
            observed[:, species] = table.mean(weights * (around - means[table.labels, sample.species]) ** 2) / scale
            random[:, species] = table.mean(weights * noise) * (1 - table.fractions[:, species]) / scale
        return observed, random

    @cached_property
    def disordered(self) -> Bools:
        """Whether each region is chemically disordered, (n_regions,)."""
        observed, random = (variance.sum(axis=1) for variance in self._variances)
        return observed > MAX_ORDERED_DISPERSION * random + _MIN_COMPOSITION_VARIANCE

    @cached_property
    def difference(self) -> Floats:
        """The contrast in composition, limited to what new elements or new kinds of bond confirm.

        Two slices of one crystal differ in composition by where they were cut. But a cut only removes bonds, so neither
        slice has any that the other lacks.
        """
        table = self.table
        bonds, internal = table.tally_bonds(self._weights) / np.maximum(table.tally(self._weights), 1e-30)[..., None]
        adsorbed = table.tally(table.sample.outside) >= MIN_ADSORBED_FRACTION * table.counts
        # A cluster adsorbed on one slice brings new elements, but says nothing of the slice itself.
        fractions = np.where(adsorbed & (table.fractions < MIN_MATERIAL_DIFFERENCE), 0.0, table.fractions)

        def novelty(own: np.ndarray, other: np.ndarray) -> Floats:
            """Return the fraction of the bonds within regions `own` that regions `other` lack."""
            excess = np.maximum(internal[own] - bonds[other], 0).sum(axis=2) / (internal[own].sum(axis=2) + 1e-9)
            return (np.where(table.counts[other] == 0, 1.0, excess) * fractions[own]).sum(axis=1)

        a, b = table.pairs.T
        inside = table.mean(~table.on_border & ~table.sample.exposed)
        thinner, thicker = np.where(inside[a] <= inside[b], [a, b], [b, a])
        return np.minimum(self._bare_contrast, CONTRAST_PER_NEW_BOND * novelty(thinner, thicker))

    @property
    def _bare_contrast(self) -> Floats:
        """The contrast without molecules and non-metals on the outside: adsorbates do not make top layers a film."""
        table, sample = self.table, self.table.sample
        adsorbed = (
            table.tally(sample.outside & ~IS_METAL[sample.system.numbers]) >= MIN_ADSORBED_FRACTION * table.counts
        )
        protons = (sample.system.numbers == HYDROGEN) & (sample.bonding.molecule_sizes == 2)
        kept = table.core_weights * ~(sample.outside & sample.bonding.in_compact_molecule) * ~protons
        bare = np.where(adsorbed, 0.0, table.tally(kept) / table.tally(table.core_weights).sum(axis=1, keepdims=True))
        total = bare.sum(axis=1, keepdims=True)
        bare = np.where(total > MIN_BARE_FRACTION, bare / np.maximum(total, 1e-9), table.fractions)
        return np.minimum(table.contrast, np.abs(bare[table.pairs[:, 0]] - bare[table.pairs[:, 1]]).sum(axis=1) / 2)

    @cached_property
    def _blurred_contrast(self) -> Floats:
        """The fraction of the contrast that survives a coarse blur: half for 10 Å layers, less for tangled regions."""
        table = self.table
        coarse = np.column_stack([table.mean(values) for values in table.sample.coarse_composition.T])
        unblurred, (a, b) = table.counts / table.sizes[:, None], table.pairs.T
        kept = np.abs(coarse[a] - coarse[b]).sum(axis=1) / np.maximum(
            np.abs(unblurred[a] - unblurred[b]).sum(axis=1), 1e-9
        )
        return np.minimum(kept, 1.0)

    @cached_property
    def strength(self) -> Floats:
        """The evidence that the two are different materials, over the evidence needed; from 1 they stay apart.

        It is a log-likelihood ratio. Ordered compounds fluctuate far less than random mixtures, so it is divided by the
        measured dispersion: NiAl and Ni3Al differ in a cell too small to tell two alloys apart.
        """
        table = self.table
        a, b = table.pairs.T
        first, second, size_a, size_b = table.fractions[a], table.fractions[b], table.sizes[a], table.sizes[b]
        pooled = (size_a[:, None] * first + size_b[:, None] * second) / (size_a + size_b)[:, None]
        gain = size_a * rel_entr(first, pooled).sum(axis=1) + size_b * rel_entr(second, pooled).sum(axis=1)
        relevance = (first - second) ** 2 / np.maximum(first + second, 1e-9) ** 2
        observed, random = ((relevance * (variance[a] + variance[b])).sum(axis=1) for variance in self._variances)
        dispersion = observed / np.maximum(random, _MIN_COMPOSITION_VARIANCE)
        # With a few atoms each of many metals, no fluctuation can be seen.
        metals = table.tally(IS_METAL[table.sample.system.numbers]) > 0
        few = (metals.sum(axis=1) > 2) & (table.sizes < MIN_ATOMS_PER_METAL * metals.sum(axis=1))
        # Nor is a liquid an ordered compound, though each of its molecules is.
        dispersion[(few[a] & few[b]) | (table.is_fluid[a] & table.is_fluid[b])] = 1.0
        # Regions with few elements in common cannot be two samples of one alloy, however noisy each is.
        spread = np.clip(np.minimum(_SUBLATTICE_FACTOR * dispersion, 2 * (1 - table.contrast)), MIN_DISPERSION, 1.0)
        # A liquid mixes molecules, not atoms.
        spread /= table.mean(1 / table.sample.bonding.molecule_sizes)[table.pairs].max(axis=1)
        extra_elements = np.maximum((pooled > MAX_TRACE_FRACTION).sum(axis=1) - 2, 0)
        needed = (
            2 * BORDER_COST * table.overlap
            + REGION_COST
            + EXTRA_ELEMENT_COST * extra_elements
            + np.log(size_a + size_b)
        )
        strength = np.minimum(gain / spread / needed, self.difference / MIN_MATERIAL_DIFFERENCE)
        if (doubtful := (strength >= MIN_STRENGTH_TO_BLUR) & (table.contrast < MAX_CLUSTER_CONTRAST)).any():
            # In an alloy, the border was fitted to the same atoms that give the evidence, which overstates it.
            discounted = (
                gain / spread / needed * np.where(dispersion > MAX_ORDERED_DISPERSION, self._blurred_contrast**2, 1.0)
            )
            strength[doubtful] = np.minimum.reduce(
                [strength, discounted, self._blurred_contrast / MIN_BLURRED_CONTRAST]
            )[doubtful]
        # Graphene that lies on diamond has the same atoms, and is another material all the same.
        bonding = table.sample.bonding
        sheet, lattice = table.mean(bonding.honeycomb) == 1, table.mean(bonding.network_rank >= 2) == 1
        substrate = lattice & (table.mean(bonding.honeycomb) == 0)
        return np.where(((sheet[a] & substrate[b]) | (sheet[b] & substrate[a])) & (table.bonds == 0), np.inf, strength)
