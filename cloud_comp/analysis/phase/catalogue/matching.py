"""Finding the structure type that a recovered crystal has, or derives from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from cloud_comp.analysis.chemistry.charges import is_better_balanced
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.symmetry import MAX_ELASTIC_STRAIN, symmetry_noise
from cloud_comp.analysis.phase.catalogue.contents import MIN_DISTORTION_SHIFT, Contents, Match
from cloud_comp.analysis.phase.catalogue.derivatives import (
    MAX_VARIANT_STRAIN,
    RARE_TYPE_COST,
    aristotype,
    cheapest_fit,
    fit_as_cut,
    fit_as_superstructure,
)
from cloud_comp.analysis.phase.catalogue.fitting import Fit, fit_type
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.elements import NUMBERS, SPECIES_ELECTRONEGATIVITY

# Compounds of one type differ in their axis ratios and free coordinates by up to these.
MAX_EXACT_STRAIN, MAX_EXACT_SHIFT = 0.22, 0.14  # the shift, like all here, is a root mean square in bond lengths
MAX_PURE_STRAIN_SHIFT = 0.02  # with less, a crystal is only strained
TYPICAL_THERMAL_SHIFT = 2  # in standard errors of a site
MAX_RARE_TYPE_NOISE = 0.1  # bond lengths; more noise hides the difference between a rare type and its relatives
MAX_OTHER_GROUP_SHIFT = MAX_EXACT_SHIFT / 2  # beyond noise, for a crystal of other symmetry to have a type's sites
MIN_CUT_COST_MARGIN = 0.3  # two bulk types that explain a slab more equally cannot be distinguished
UNUSUAL_ELEMENTS_COST = 1.0  # for a type that is not known of such elements, beside one that fits and is
MAX_CUT_REPEAT = 10  # bond lengths across a slab's surface cell; a wider one fits countless planes of any bulk
MOBILE_IONS = [NUMBERS[symbol] for symbol in ("H", "Li", "Na")]  # small ions that take many places in one framework
MAX_OWN_ELEMENTS_SHIFT = 1.5 * MIN_DISTORTION_SHIFT  # for a crystal to keep the type that has its own elements
MAX_FLAT_SHEET_HEIGHT = 0.03  # as a fraction of a sheet's cell, or 0.6 Å: heat buckles a flat plane so much
# The other space group of each enantiomorphic pair.
_MIRRORED = {78: 76, 95: 91, 96: 92, 145: 144, 153: 151, 154: 152, 170: 169, 172: 171, 179: 178, 181: 180, 213: 212}


class Catalogue:
    """Structure types, indexed for matching. The user's types (`own`) come first, and win a tie."""

    def __init__(self, types: Sequence[StructureType], own: Sequence[StructureType], version: str) -> None:
        self.own, self.version = tuple(own), version
        self.parents = [*own, *(entry for entry in types if entry.family)]
        self._by_size: dict[tuple[bool, int], list[StructureType]] = defaultdict(list)
        self._by_name: dict[str, list[StructureType]] = defaultdict(list)
        for entry in (*own, *types):
            self._by_size[entry.sheet, sum(entry.counts)].append(entry)
            self._by_name[entry.name].append(entry)

    def named(self, name: str) -> list[StructureType]:
        """Return every geometry of the type with this name; none if the name is not listed."""
        return self._by_name.get(name, [])

    def is_listed(self, crystal: Crystal) -> bool:
        """Return whether some type has exactly the crystal's sites.

        Any slab is a sheet, so a sheet counts only if its type is restricted to elements that the crystal has.
        """
        found = self._fit_same_sites(Contents.of(crystal))
        if found is None or not crystal.is_sheet:
            return found is not None
        entry, sublattice = found[0].type, found[0].sublattice
        return bool(entry.only) and entry.allows(
            [set(crystal.site_numbers[sublattice == each]) for each in np.unique(sublattice)]
        )

    def match(self, contents: Contents, proposed: Mapping[str, float]) -> Match | None:
        """Return the crystal's best match, or None.

        Types with the same sites are tried first; then superstructures and, for a thin slab, cuts of bulk types; then
        the same without the mobile ions. `proposed` holds the classifier's confidence in some names, which only ever
        decides a close call.
        """
        all_sites = np.arange(len(contents.kind))
        if not contents.has_off_site and (found := self._fit_same_sites(contents)):
            same, has_its_group = found
            is_sharp = symmetry_noise(contents.crystal.uncertainty) <= MAX_RARE_TYPE_NOISE * contents.pattern.bond
            is_exact = has_its_group and contents.is_ordered and (bool(same.type.family) or is_sharp)
            return Match(same, contents, all_sites, is_exact)
        trials, species = [(contents, all_sites)], contents.species[contents.kind]
        mobile = np.intersect1d(species, MOBILE_IONS)
        for first in reversed(range(len(mobile))):  # the lighter may belong to the framework, as Li does beside Na
            if len(np.unique(contents.kind[framework := ~np.isin(species, mobile[first:])])) > 1:
                trials.append((contents.only(framework), all_sites[framework]))
        proposed = {**proposed, **dict.fromkeys((entry.name for entry in self.own), 1.0)}
        for trial, rows in trials:
            variants = list(self._variants(trial, trial is not contents, proposed))
            fit = cheapest_fit(variants, proposed)
            if trial.crystal.is_sheet and (fit is None or fit.shift > MIN_DISTORTION_SHIFT):
                hints = proposed if len(trial.species) > 1 else {}  # two layers of a metal are fcc as much as hcp
                cut = cheapest_fit(self._cuts(trial, proposed), hints, MIN_CUT_COST_MARGIN)
                # A plain cut wins over a distorted monolayer, unless only the sheet's own formula is neutral.
                if cut and (fit is None or cut.shift < MIN_DISTORTION_SHIFT):
                    match = Match(cut, trial, rows, False, is_cut=True)
                    counted = trial.amounts.sum(axis=0)
                    if not is_better_balanced(dict(enumerate(counted)), dict(enumerate(match.bulk_amounts(counted)))):
                        return match
            if fit:
                return Match(aristotype(fit, variants, trial), trial, rows, False)
        return None

    def _fit_same_sites(self, contents: Contents) -> tuple[Fit, bool] | None:
        """Return the best fit with one sublattice per kind of site, and whether its space group is the crystal's.

        A member of a family that is only its strained parent gets that parent, in whose cell people index it.
        """
        found = self._closest_same_sites(contents)
        if found is None or found[0].type.family:
            return found
        alike = self._by_size[contents.crystal.is_sheet, len(contents.kind)]
        parents = [
            each
            for each in alike
            if each.family == found[0].type.words and tuple(sorted(each.counts)) == contents.counts
        ]
        fits = self._one_to_one(contents, parents, MAX_ELASTIC_STRAIN, MAX_EXACT_SHIFT)
        return (parent, False) if (parent := min(fits, key=self._ranking_cost, default=None)) else found

    def _closest_same_sites(self, contents: Contents) -> tuple[Fit, bool] | None:
        """Return the best such fit among all types, preferring the crystal's own space group and elements."""
        alike = self._by_size[contents.crystal.is_sheet, len(contents.kind)]
        alike = [entry for entry in alike if tuple(sorted(entry.counts)) == contents.counts]
        if not alike:
            return None
        groups = [without_handedness(number) for number, _ in contents.groups] or [0]
        same_group = [entry for entry in alike if without_handedness(entry.space_group) in groups]
        exact = min(
            self._one_to_one(contents, same_group, MAX_EXACT_STRAIN, MAX_EXACT_SHIFT),
            key=lambda fit: (
                self._ranking_cost(fit)
                + RARE_TYPE_COST * (without_handedness(fit.type.space_group) != groups[0])
                + _chemistry_cost(fit, contents)
            ),
            default=None,
        )
        others = [entry for entry in alike if entry not in same_group]
        thermal_shift = MAX_PURE_STRAIN_SHIFT + TYPICAL_THERMAL_SHIFT * contents.noise
        common = [entry for entry in others if entry.family]

        def best(entries: list[StructureType], strain: float, shift: float) -> Fit | None:
            return min(self._one_to_one(contents, entries, strain, shift), key=self._ranking_cost, default=None)

        if exact and set(exact.type.elements) == set(contents.species):
            return exact, True
        if exact and (exact.type.family or exact.type in self.own):
            # Nearly flat carbon has the symmetry of silicene, but is still graphene.
            with_own_elements = [entry for entry in common if set(entry.elements) == set(contents.species)]
            rival = best(with_own_elements, MAX_ELASTIC_STRAIN, MAX_OWN_ELEMENTS_SHIFT)
            return (rival, False) if rival else (exact, True)
        # Strained copper has the symmetry of indium, but is still fcc. Metals bear more strain than compounds.
        if strained := best(
            common, MAX_VARIANT_STRAIN if len(contents.counts) == 1 else MAX_ELASTIC_STRAIN, thermal_shift
        ):
            return strained, False
        if exact:
            return exact, True
        close = best(others, MAX_ELASTIC_STRAIN, MAX_OTHER_GROUP_SHIFT + thermal_shift)
        return (close, False) if close else None

    def _ranking_cost(self, fit: Fit) -> float:
        """Return a fit's cost, lowered for a common type and further for one of the user's."""
        return fit.cost - RARE_TYPE_COST * (bool(fit.type.family) + 2 * (fit.type in self.own))

    @staticmethod
    def _one_to_one(
        contents: Contents, entries: Iterable[StructureType], max_strain: float, max_shift: float
    ) -> Iterator[Fit]:
        """Yield the fits, within the limits, that put each kind of site on a sublattice of its own."""
        for entry in entries:
            fit = fit_type(contents.pattern, entry, 1, max_strain)
            if (
                fit
                and fit.shift <= max_shift
                and len(set(zip(contents.kind, fit.sublattice, strict=True))) == len(entry.counts)
            ):
                yield fit

    def _variants(self, contents: Contents, without_mobile: bool, proposed: Mapping[str, float]) -> Iterator[Fit]:
        """Yield fits of the crystal as a superstructure of a common type, or of any with its size and space group."""
        size, sheet, groups = len(contents.kind), contents.crystal.is_sheet, [number for number, _ in contents.groups]
        isopointal = [entry for entry in self._by_size[sheet, size] if entry.space_group in groups]
        for entry in dict.fromkeys([*self.parents, *isopointal]):
            if entry.sheet == sheet and not (without_mobile and len(entry.counts) < 3):
                yield from fit_as_superstructure(entry, contents, entry.name in proposed)

    def _cuts(self, contents: Contents, proposed: Mapping[str, float]) -> Iterator[Fit]:
        """Yield fits to the bulk types from which a slab, too thin to show a third translation, may have been cut."""
        counts = np.bincount(contents.kind)
        ratio = sorted(counts // np.gcd.reduce(counts))
        if np.ptp(contents.pattern.points @ np.linalg.inv(contents.pattern.cell)[:, 2]) < MAX_FLAT_SHEET_HEIGHT:
            return
        if np.linalg.norm(contents.pattern.cell[:2], axis=1).prod() > (MAX_CUT_REPEAT * contents.pattern.bond) ** 2:
            return
        alike = [
            entry
            for cells in range(1, np.gcd.reduce(counts) + 1)
            for entry in self._by_size[False, cells * sum(ratio)]
            if len(ratio) > 2 and sorted(entry.counts) == [cells * part for part in ratio]
        ]
        named = [entry for name in proposed for entry in self.named(name)]
        for entry in dict.fromkeys([*self.parents, *named, *alike]):
            if not entry.sheet and (fit := fit_as_cut(entry, contents, entry.name in proposed)):
                yield fit


def _chemistry_cost(fit: Fit, contents: Contents) -> float:
    """Return the cost of a fit whose type is not known of such elements, or has its anion on another sublattice."""
    species, entry = contents.species[contents.kind], fit.type
    occupants = [set(species[fit.sublattice == each].tolist()) for each in range(len(entry.counts))]
    if entry.allows(occupants):
        return 0.0
    anion = fit.sublattice[SPECIES_ELECTRONEGATIVITY[species].argmax()]
    return UNUSUAL_ELEMENTS_COST * (1 + (anion != SPECIES_ELECTRONEGATIVITY[list(entry.elements)].argmax()))


def without_handedness(space_group: int) -> int:
    """Return one number for both space groups of an enantiomorphic pair, and any other number unchanged."""
    return _MIRRORED.get(space_group, space_group)
