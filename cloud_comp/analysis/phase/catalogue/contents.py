"""The input and the result of matching: a crystal's occupied sites, and their match to a structure type."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.space_group import Symmetry, operations
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.occupancy import MIN_FULL_OCCUPANCY
from cloud_comp.analysis.lattice.symmetry import symmetry_noise
from cloud_comp.analysis.phase.catalogue.fitting import Fit, Pattern
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import IS_CATION_ANION_PAIR, N_SPECIES, SPECIES_ELECTRONEGATIVITY

SYMMETRY_PRECISIONS = (0.01, 0.1)  # Å: of published coordinates, and the usual one for relaxed structures
MIN_DISTORTION_SHIFT = 0.05  # bond lengths beyond noise, to be called "distorted"; surfaces relax by less
MAX_THERMAL_SHIFT = 3  # in standard errors of a site; heat shifts no fit further


@dataclass(frozen=True)
class Contents:
    """A crystal's sites and what occupies them."""

    crystal: Crystal
    sites: Floats  # (n, 3) fractions of its primitive cell
    kind: Ints  # (n,) each site's kind, from 0; sites of one kind have the same occupants
    amounts: Floats  # (n, N_SPECIES) occupancies
    has_off_site: bool  # it also holds atoms that are on none of these sites

    @classmethod
    def of(cls, crystal: Crystal) -> "Contents":
        """Return the contents of a crystal with each site filled by its own element."""
        kind = np.unique(crystal.site_numbers, return_inverse=True)[1]
        return cls(crystal, crystal.sites, kind, np.eye(N_SPECIES)[crystal.site_numbers], False)

    def only(self, kept: Bools) -> "Contents":
        """Return the contents with just the `kept` sites; the atoms of the others count as off-site."""
        kind = np.unique(self.kind[kept], return_inverse=True)[1]
        return Contents(self.crystal, self.sites[kept], kind, self.amounts[kept], True)

    @cached_property
    def species(self) -> Ints:
        """The main species on each kind of site."""
        return self.amounts[np.unique(self.kind, return_index=True)[1]].argmax(axis=1)

    @cached_property
    def counts(self) -> tuple[int, ...]:
        """The number of sites of each kind, ascending."""
        return tuple(sorted(np.bincount(self.kind).tolist()))

    @cached_property
    def pattern(self) -> Pattern:
        """The sites in a reduced cell, ready to be fitted."""
        cell, rank = self.crystal.primitive.copy(), 2 if self.crystal.is_sheet else 3
        cell[:rank] = reduce_basis(cell[:rank])
        points = self.sites @ self.crystal.primitive
        points -= np.rint(points @ np.linalg.inv(cell))[:, :rank] @ cell[:rank]
        return Pattern(cell, points, self.kind, SPECIES_ELECTRONEGATIVITY[self.species], self.crystal.is_sheet)

    @property
    def noise(self) -> float:
        """The standard error of a site, in bonds."""
        return self.crystal.uncertainty / self.pattern.bond

    def is_distorted(self, fit: Fit) -> bool:
        """Return whether the sites lie further from the type's than relaxation and heat explain."""
        return fit.shift > MIN_DISTORTION_SHIFT + MAX_THERMAL_SHIFT * self.noise

    @cached_property
    def symmetries(self) -> list[Symmetry]:
        """The symmetry at each precision that the noise allows, the strictest first."""
        noise = symmetry_noise(self.crystal.uncertainty)
        precisions = sorted({max(precision, noise) for precision in SYMMETRY_PRECISIONS})
        found = (operations(self.crystal.primitive, self.sites, self.kind, each) for each in precisions)
        return [each for each in found if each is not None]

    @property
    def groups(self) -> list[tuple[int, str]]:
        """The space-group number and symbol of each of `symmetries`."""
        return [(int(each.number), str(each.international)) for each in self.symmetries]

    @cached_property
    def is_cation_anion_pair(self) -> Bools:
        """(n_kinds, n_kinds): whether two kinds of site hold a cation and an anion."""
        return IS_CATION_ANION_PAIR[np.ix_(self.species, self.species)]

    @property
    def is_ordered(self) -> bool:
        """Whether every site is filled by one species, and no atom is off-site."""
        return not self.has_off_site and bool((self.amounts.max(axis=1) > MIN_FULL_OCCUPANCY).all())


@dataclass(frozen=True)
class Match:
    """The structure type that was chosen for a crystal, with its fit."""

    fit: Fit
    contents: Contents  # what was fitted
    rows: Ints  # its sites' places among those of the whole crystal
    is_exact: bool  # the crystal is of the type, and not a derivative of it
    is_cut: bool = False  # it is a thin slab of the type's bulk

    @cached_property
    def sublattice_amounts(self) -> Floats:
        """(n_sublattices, N_SPECIES): the atoms of each species on each of the type's sublattices."""
        return (self.fit.sublattice == np.arange(len(self.fit.fill))[:, None]) @ self.contents.amounts

    def bulk_amounts(self, counted: Floats) -> Floats:
        """Return each species' amount in a formula unit of the bulk from which a slab was cut.

        Species on none of the type's sites keep their `counted` proportion to the rest.
        """
        counts = np.array(self.fit.type.counts) / np.gcd.reduce(self.fit.type.counts)
        filled = self.sublattice_amounts.sum(axis=1)
        amounts = counts @ (self.sublattice_amounts / np.maximum(filled, 1e-9)[:, None])
        off_site = np.where(amounts > 0, 0.0, counted * amounts.sum() / counted[amounts > 0].sum())
        return amounts + off_site
