"""A crystal's formula, read from its sites."""

from functools import cache

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import FIRST_MOLECULAR_SPECIES
from cloud_comp.analysis.lattice.occupancy import MIN_FULL_OCCUPANCY, Occupancy
from cloud_comp.analysis.phase.catalogue.contents import Match
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.analysis.phase.traits import is_antitype, sublattice_species
from cloud_comp.core.elements import HYDROGEN, SPECIES_ELECTRONEGATIVITY, SPECIES_IS_METAL
from cloud_comp.core.formulas import MIN_ANION_ELECTRONEGATIVITY, P_BLOCK_METALS, Terms, customary_order

MAX_ANION_SHELL_RATIO = 1.25  # to the distance of the nearest anion, for another to be in the first shell
MOBILE_COUNT_TOLERANCE = 0.04  # by which a mobile element's amount may miss a whole number, as surfaces hold some
MAX_LEADING_CATION_ELECTRONEGATIVITY = 1.0  # Pauling; alkali and heavy alkaline-earth metals always come first


def crystal_terms(part: Occupancy, match: Match | None) -> Terms:
    """Return a crystal's formula as (species, amount) pairs, in the order in which they are written.

    Amounts are whole for an ordered crystal, and fractions of a formula unit where sites are shared or partly filled.
    """
    amounts = part.amounts.sum(axis=0)
    for species, count in part.molten.items():
        amounts[species] += count
    if match and match.is_cut:  # the bulk's proportions, which no termination changes
        amounts = match.bulk_amounts(amounts)
    elif part.molten or (part.amounts.max(axis=1) < MIN_FULL_OCCUPANCY).any():
        site_counts = np.bincount(part.sublattice)
        amounts /= match.fit.cells * np.gcd.reduce(match.fit.type.counts) if match else np.gcd.reduce(site_counts)
    else:
        amounts /= np.gcd.reduce(np.rint(amounts).astype(int))
    is_mobile = np.isin(np.arange(len(amounts)), list(part.molten))
    amounts = np.where(
        is_mobile & (np.abs(amounts - np.rint(amounts)) < MOBILE_COUNT_TOLERANCE * amounts), np.rint(amounts), amounts
    )
    present = {species: float(amounts[species]) for species in np.flatnonzero(amounts).tolist()}
    return [(species, present[species]) for species in _formula_order(present, match)]


def _formula_order(amounts: dict[int, float], match: Match | None) -> list[int]:
    """Return the species in the order of the formula.

    This is the customary order, unless the type has cations of unlike coordination, which then follow its sites:
    CoAl2O4, PdCrO2, LiNi0.8Mn0.1Co0.1O2.
    """
    elements = {species: amount for species, amount in amounts.items() if species < FIRST_MOLECULAR_SPECIES}
    customary = [*sorted(amounts.keys() - elements.keys(), key=lambda each: -amounts[each]), *customary_order(elements)]
    if (
        match is None
        or len(amounts) < 3
        or HYDROGEN in amounts
        or is_antitype(match.fit.type, sublattice_species(match))
    ):
        return customary
    entry, sublattice_amounts = match.fit.type, match.sublattice_amounts
    if entry.is_named_by_model and sublattice_species(match) == [{number} for number in entry.elements]:
        return list(entry.elements)
    sublattice = {
        species: int(sublattice_amounts[:, species].argmax())
        for species in amounts
        if sublattice_amounts[:, species].any()
    }
    if (np.count_nonzero(sublattice_amounts, axis=0) > 1).any():  # an inverse spinel is written as the normal one
        unit = [count / np.gcd.reduce(entry.counts) for count in entry.counts]
        if sorted(amounts.values()) != sorted(unit) or len(set(unit)) < len(unit):
            return customary
        sublattice = {species: unit.index(amount) for species, amount in amounts.items()}
    is_salt = entry.family is not None and SPECIES_ELECTRONEGATIVITY[list(amounts)].max() >= MIN_ANION_ELECTRONEGATIVITY
    rank = _coordination_ranks(entry) if is_salt else [0] * len(sublattice_amounts)

    def sort_key(species: int) -> tuple[int, int, float]:
        same_sublattice = [other for other in customary if sublattice.get(other) == sublattice.get(species)]
        is_mixed = any(amounts[other] % 1 for other in same_sublattice) and not P_BLOCK_METALS.issuperset(
            same_sublattice
        )
        return (
            rank[sublattice[species]] if species in sublattice else 0,
            customary.index(same_sublattice[0]),
            -round(amounts[species], 2) * is_mixed,
        )

    by_site = sorted(customary, key=sort_key)
    keeps_first = (
        SPECIES_ELECTRONEGATIVITY[customary[0]] > MAX_LEADING_CATION_ELECTRONEGATIVITY
        or SPECIES_ELECTRONEGATIVITY[by_site[0]] <= MAX_LEADING_CATION_ELECTRONEGATIVITY
    )
    return by_site if keeps_first and SPECIES_IS_METAL[by_site[-1]] == SPECIES_IS_METAL[customary[-1]] else customary


@cache
def _coordination_ranks(entry: StructureType) -> list[int]:
    """Rank a type's sublattices for its formula, so that cations of one coordination number rank equal.

    A cation's rank is the index of the first such sublattice. The type's last element, taken as the anion, comes last.
    """
    anions = entry.sites[entry.sublattice == len(entry.counts) - 1]
    steps, coordination = np.indices((3, 3, 3)).reshape(3, -1).T - 1, []
    for sublattice in range(len(entry.counts) - 1):
        gaps = anions - entry.sites[entry.sublattice == sublattice][0]
        distances = np.linalg.norm(((gaps - np.rint(gaps))[:, None] + steps) @ entry.primitive, axis=2)
        coordination.append(int(np.count_nonzero(distances < MAX_ANION_SHELL_RATIO * distances.min())))
    return [*map(coordination.index, coordination), len(coordination)]
