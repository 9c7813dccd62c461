"""A crystal as the catalogue sees it, and its match."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.space_group import Symmetry, operations
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.occupancy import FULL
from cloud_comp.analysis.lattice.symmetry import noise_level
from cloud_comp.analysis.phase.catalogue.fitting import Fit, Pattern
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import IS_CATION_ANION_PAIR, N_SPECIES, SPECIES_ELECTRONEGATIVITY

SYMMETRY_PRECISIONS = (0.01, 0.1)  # Å: of published coordinates, and the usual one for relaxed structures
DISTORTED = 0.05  # shift in bonds, beyond noise, that is worth a word; surfaces relax by less
MOST_NOISE = 3  # standard errors of a site; heat shifts no fit further


@dataclass(frozen=True)
class Contents:
    crystal: Crystal
    sites: Floats  # (n, 3) fractions of its primitive cell
    kind: Ints  # (n,) from 0
    amounts: Floats  # (n, N_SPECIES)
    loose: bool  # it also holds atoms that are on none of these sites

    @classmethod
    def of(cls, crystal: Crystal) -> "Contents":
        kind = np.unique(crystal.site_numbers, return_inverse=True)[1]
        return cls(crystal, crystal.sites, kind, np.eye(N_SPECIES)[crystal.site_numbers], False)

    def only(self, kept: Bools) -> "Contents":
        kind = np.unique(self.kind[kept], return_inverse=True)[1]
        return Contents(self.crystal, self.sites[kept], kind, self.amounts[kept], True)

    @cached_property
    def species(self) -> Ints:
        """The main one of each kind."""
        return self.amounts[np.unique(self.kind, return_index=True)[1]].argmax(axis=1)

    @cached_property
    def counts(self) -> tuple[int, ...]:
        """Of each kind's sites, ascending."""
        return tuple(sorted(np.bincount(self.kind).tolist()))

    @cached_property
    def pattern(self) -> Pattern:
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
        """Whether the sites lie further from the type's than relaxation and heat explain."""
        return fit.shift > DISTORTED + MOST_NOISE * self.noise

    @cached_property
    def symmetries(self) -> list[Symmetry]:
        """At each precision that noise allows, the strictest first."""
        noise = noise_level(self.crystal.uncertainty)
        precisions = sorted({max(precision, noise) for precision in SYMMETRY_PRECISIONS})
        found = (operations(self.crystal.primitive, self.sites, self.kind, each) for each in precisions)
        return [each for each in found if each is not None]

    @property
    def groups(self) -> list[tuple[int, str]]:
        return [(int(each.number), str(each.international)) for each in self.symmetries]

    @cached_property
    def opposed(self) -> Bools:
        """(n_kinds, n_kinds): a cation and an anion."""
        return IS_CATION_ANION_PAIR[np.ix_(self.species, self.species)]

    @property
    def is_ordered(self) -> bool:
        return not self.loose and bool((self.amounts.max(axis=1) > FULL).all())


@dataclass(frozen=True)
class Match:
    fit: Fit
    contents: Contents  # what was fitted
    rows: Ints  # its sites' places among those of the whole crystal
    is_exact: bool
    is_cut: bool = False

    @cached_property
    def table(self) -> Floats:
        """(n_roles, N_SPECIES): the atoms on each of the type's roles."""
        return (self.fit.role == np.arange(len(self.fit.fill))[:, None]) @ self.contents.amounts
