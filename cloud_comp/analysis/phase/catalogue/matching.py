"""Which structure type a recovered crystal is, or derives from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.symmetry import MAX_STRAIN, noise_level
from cloud_comp.analysis.phase.catalogue.contents import DISTORTED, Contents, Match
from cloud_comp.analysis.phase.catalogue.derivatives import (
    RARE_COST,
    VARIANT_STRAIN,
    aristotype,
    as_cut,
    as_variants,
    cheapest,
)
from cloud_comp.analysis.phase.catalogue.fitting import Fit, fit_type
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.elements import NUMBERS

# Compounds of one type differ in their axis ratios and free coordinates by up to this strain, and shift in bonds.
EXACT_STRAIN, EXACT_SHIFT = 0.22, 0.14
UNSHIFTED = 0.02  # bonds; with less, a crystal is only strained
LIKELY_NOISE = 2  # standard errors of a site, by which heat shifts a fit
BLURRED = 0.1  # bonds of noise, which hide the near twins of a rare type
CLOSE_SHIFT = EXACT_SHIFT / 2  # bonds, beyond noise, up to which a crystal of other symmetry has a type's sites
TIE = 0.3  # two bulk crystals that explain a slab this equally cannot be told apart
WIDEST_CUT = 10  # bonds across the repeat of a cut; a wider one lies on countless planes of any bulk
ROAMING = [NUMBERS[symbol] for symbol in ("H", "Li", "Na")]  # small ions that take many places in one framework
ALL_BUT_NATIVE = 1.5 * DISTORTED  # shift in bonds up to which a crystal keeps the type of its own elements
ONE_PLANE = 0.03  # of a sheet's cell, or 0.6 Å: heat buckles a flat plane so much
_MIRRORED = {78: 76, 95: 91, 96: 92, 145: 144, 153: 151, 154: 152, 170: 169, 172: 171, 179: 178, 181: 180, 213: 212}


class Catalogue:
    """Structure types, indexed for matching. The user's own come first, and win a tie."""

    def __init__(self, types: Sequence[StructureType], own: Sequence[StructureType], version: str) -> None:
        self.own, self.version = tuple(own), version
        self.parents = [*own, *(entry for entry in types if entry.family)]
        self._by_size: dict[tuple[bool, int], list[StructureType]] = defaultdict(list)
        self._by_name: dict[str, list[StructureType]] = defaultdict(list)
        for entry in (*own, *types):
            self._by_size[entry.sheet, sum(entry.counts)].append(entry)
            self._by_name[entry.name].append(entry)

    def named(self, name: str) -> list[StructureType]:
        return self._by_name.get(name, [])

    def is_listed(self, crystal: Crystal) -> bool:
        """Whether some type has the crystal's very sites. Any slab is a sheet, so there it must name the elements."""
        found = self._same_sites(Contents.of(crystal))
        if found is None or not crystal.is_sheet:
            return found is not None
        entry, role = found[0].type, found[0].role
        return bool(entry.only) and entry.allows([set(crystal.site_numbers[role == each]) for each in np.unique(role)])

    def match(self, contents: Contents, proposed: Mapping[str, float]) -> Match | None:
        """`proposed` holds the classifier's confidence in some names, which only ever decides a close call."""
        everything = np.arange(len(contents.kind))
        if not contents.loose and (found := self._same_sites(contents)):
            same, has_its_group = found
            is_sharp = noise_level(contents.crystal.uncertainty) <= BLURRED * contents.pattern.bond
            is_exact = has_its_group and contents.is_ordered and (bool(same.type.family) or is_sharp)
            return Match(same, contents, everything, is_exact)
        trials, species = [(contents, everything)], contents.species[contents.kind]
        roaming = np.intersect1d(species, ROAMING)
        for first in reversed(range(len(roaming))):  # the lighter may belong to the framework, as Li does beside Na
            if len(np.unique(contents.kind[framework := ~np.isin(species, roaming[first:])])) > 1:
                trials.append((contents.only(framework), everything[framework]))
        proposed = {**proposed, **dict.fromkeys((entry.name for entry in self.own), 1.0)}
        for trial, rows in trials:
            variants = list(self._variants(trial, trial is not contents, proposed))
            fit = cheapest(variants, proposed)
            if trial.crystal.is_sheet and (fit is None or fit.shift > DISTORTED):
                hints = proposed if len(trial.species) > 1 else {}  # two layers of a metal are fcc as much as hcp
                cut = cheapest(self._cuts(trial, proposed), hints, TIE)
                if cut and (fit is None or cut.shift < DISTORTED):  # a plain cut, rather than a distorted monolayer
                    return Match(cut, trial, rows, False, is_cut=True)
            if fit:
                return Match(aristotype(fit, variants, trial), trial, rows, False)
        return None

    def _same_sites(self, contents: Contents) -> tuple[Fit, bool] | None:
        """The type with one role for each kind of site, and whether it has the crystal's space group."""
        alike = self._by_size[contents.crystal.is_sheet, len(contents.kind)]
        alike = [entry for entry in alike if tuple(sorted(entry.counts)) == contents.counts]
        if not alike:
            return None
        groups = [handless(number) for number, _ in contents.groups] or [0]
        tried = [entry for entry in alike if handless(entry.space_group) in groups]
        exact = min(
            self._one_to_one(contents, tried, EXACT_STRAIN, EXACT_SHIFT),
            key=lambda fit: self._rank(fit) + RARE_COST * (handless(fit.type.space_group) != groups[0]),
            default=None,
        )
        others = [entry for entry in alike if entry not in tried]
        heat = UNSHIFTED + LIKELY_NOISE * contents.noise
        common = [entry for entry in others if entry.family]

        def best(entries: list[StructureType], strain: float, shift: float) -> Fit | None:
            return min(self._one_to_one(contents, entries, strain, shift), key=self._rank, default=None)

        if exact and set(exact.type.elements) == set(contents.species):
            return exact, True
        if exact and (exact.type.family or exact.type in self.own):
            # Carbon that is all but flat has the symmetry of silicene, and is graphene.
            native = [entry for entry in common if set(entry.elements) == set(contents.species)]
            rival = best(native, MAX_STRAIN, ALL_BUT_NATIVE)
            return (rival, False) if rival else (exact, True)
        # Strained copper has the symmetry of indium, and is fcc all the same. A metal film bears more than a compound.
        if strained := best(common, VARIANT_STRAIN if len(contents.counts) == 1 else MAX_STRAIN, heat):
            return strained, False
        if exact:
            return exact, True
        close = best(others, MAX_STRAIN, CLOSE_SHIFT + heat)
        return (close, False) if close else None

    def _rank(self, fit: Fit) -> float:
        return fit.cost - RARE_COST * (bool(fit.type.family) + 2 * (fit.type in self.own))

    @staticmethod
    def _one_to_one(contents: Contents, entries: Iterable[StructureType], strain: float, shift: float) -> Iterator[Fit]:
        for entry in entries:
            fit = fit_type(contents.pattern, entry, 1, strain)
            if fit and fit.shift <= shift and len(set(zip(contents.kind, fit.role, strict=True))) == len(entry.counts):
                yield fit

    def _variants(self, contents: Contents, stripped: bool, proposed: Mapping[str, float]) -> Iterator[Fit]:
        """Common types of which the crystal may be a superstructure, and any with its sites and symmetry."""
        size, sheet, groups = len(contents.kind), contents.crystal.is_sheet, [number for number, _ in contents.groups]
        isopointal = [entry for entry in self._by_size[sheet, size] if entry.space_group in groups]
        for entry in dict.fromkeys([*self.parents, *isopointal]):
            if entry.sheet == sheet and not (stripped and len(entry.counts) < 3):
                yield from as_variants(entry, contents, entry.name in proposed)

    def _cuts(self, contents: Contents, proposed: Mapping[str, float]) -> Iterator[Fit]:
        """Bulk types from which a slab too thin to repeat across itself may have been cut."""
        counts = np.bincount(contents.kind)
        ratio = sorted(counts // np.gcd.reduce(counts))
        if np.ptp(contents.pattern.points @ np.linalg.inv(contents.pattern.cell)[:, 2]) < ONE_PLANE:
            return
        if np.linalg.norm(contents.pattern.cell[:2], axis=1).prod() > (WIDEST_CUT * contents.pattern.bond) ** 2:
            return
        alike = [
            entry
            for cells in range(1, np.gcd.reduce(counts) + 1)
            for entry in self._by_size[False, cells * sum(ratio)]
            if len(ratio) > 2 and sorted(entry.counts) == [cells * part for part in ratio]
        ]
        named = [entry for name in proposed for entry in self.named(name)]
        for entry in dict.fromkeys([*self.parents, *named, *alike]):
            if not entry.sheet and (fit := as_cut(entry, contents, entry.name in proposed)):
                yield fit


def handless(space_group: int) -> int:
    """One number for a space group and its mirror image."""
    return _MIRRORED.get(space_group, space_group)
