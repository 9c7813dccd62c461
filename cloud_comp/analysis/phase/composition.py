"""A crystal's formula, read from its sites."""

from functools import cache

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import FIRST_MOLECULAR_SPECIES
from cloud_comp.analysis.lattice.occupancy import FULL, Occupancy
from cloud_comp.analysis.phase.catalogue.contents import Match
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.analysis.phase.traits import is_reversed, roles_of
from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import HYDROGEN, SPECIES_ELECTRONEGATIVITY, SPECIES_IS_METAL
from cloud_comp.core.formulas import MIN_ANION_ELECTRONEGATIVITY, P_BLOCK_METALS, Terms, customary_order

FIRST_SHELL = 1.25  # over the distance to the nearest anion
NEARLY_WHOLE = 0.04  # by which the count of a mobile element may miss a whole number, as surfaces hold some
LARGE_CATION = 1.0  # Pauling units; the alkali metals and the heavy alkaline earths, which always come first


def crystal_terms(part: Occupancy, match: Match | None) -> Terms:
    """Whole numbers for an ordered crystal, and fractions of a formula unit where sites are shared or partly filled."""
    amounts = part.amounts.sum(axis=0)
    for species, count in part.molten.items():
        amounts[species] += count
    if match and match.is_cut:  # the bulk's proportions, which no termination changes
        amounts = _in_bulk(match, amounts)
    elif part.molten or (part.amounts.max(axis=1) < FULL).any():
        full = np.bincount(part.kind)
        amounts /= match.fit.cells * np.gcd.reduce(match.fit.type.counts) if match else np.gcd.reduce(full)
    else:
        amounts /= np.gcd.reduce(np.rint(amounts).astype(int))
    roaming = np.isin(np.arange(len(amounts)), list(part.molten))
    amounts = np.where(
        roaming & (np.abs(amounts - np.rint(amounts)) < NEARLY_WHOLE * amounts), np.rint(amounts), amounts
    )
    present = {species: float(amounts[species]) for species in np.flatnonzero(amounts).tolist()}
    return [(species, present[species]) for species in _order(present, match)]


def _in_bulk(match: Match, counted: Floats) -> Floats:
    counts = np.array(match.fit.type.counts) / np.gcd.reduce(match.fit.type.counts)
    filled = match.table.sum(axis=1)
    amounts = counts @ (match.table / np.maximum(filled, 1e-9)[:, None])
    loose = np.where(amounts > 0, 0.0, counted * amounts.sum() / counted[amounts > 0].sum())
    return amounts + loose


def _order(amounts: dict[int, float], match: Match | None) -> list[int]:
    """As is customary, unless the type has cations of unlike coordination: CoAl2O4, PdCrO2, LiNi0.8Mn0.1Co0.1O2."""
    elements = {species: amount for species, amount in amounts.items() if species < FIRST_MOLECULAR_SPECIES}
    customary = [*sorted(amounts.keys() - elements.keys(), key=lambda each: -amounts[each]), *customary_order(elements)]
    if match is None or len(amounts) < 3 or HYDROGEN in amounts or is_reversed(match.fit.type, roles_of(match)):
        return customary
    entry, table = match.fit.type, match.table
    if entry.is_named_by_model and roles_of(match) == [{number} for number in entry.elements]:
        return list(entry.elements)
    role = {species: int(table[:, species].argmax()) for species in amounts if table[:, species].any()}
    if (np.count_nonzero(table, axis=0) > 1).any():  # an inverse spinel is written as the normal one
        unit = [count / np.gcd.reduce(entry.counts) for count in entry.counts]
        if sorted(amounts.values()) != sorted(unit) or len(set(unit)) < len(unit):
            return customary
        role = {species: unit.index(amount) for species, amount in amounts.items()}
    is_salt = entry.family is not None and SPECIES_ELECTRONEGATIVITY[list(amounts)].max() >= MIN_ANION_ELECTRONEGATIVITY
    rank = _coordination_ranks(entry) if is_salt else [0] * len(table)

    def place(species: int) -> tuple[int, int, float]:
        fellows = [other for other in customary if role.get(other) == role.get(species)]
        shared = any(amounts[other] % 1 for other in fellows) and not P_BLOCK_METALS.issuperset(fellows)
        return (
            rank[role[species]] if species in role else 0,
            customary.index(fellows[0]),
            -round(amounts[species], 2) * shared,
        )

    by_site = sorted(customary, key=place)
    keeps_first = (
        SPECIES_ELECTRONEGATIVITY[customary[0]] > LARGE_CATION or SPECIES_ELECTRONEGATIVITY[by_site[0]] <= LARGE_CATION
    )
    return by_site if keeps_first and SPECIES_IS_METAL[by_site[-1]] == SPECIES_IS_METAL[customary[-1]] else customary


@cache
def _coordination_ranks(entry: StructureType) -> list[int]:
    """For each role, the first role of the type that has as many of its last element around it."""
    anions = entry.sites[entry.roles == len(entry.counts) - 1]
    steps, around = np.indices((3, 3, 3)).reshape(3, -1).T - 1, []
    for role in range(len(entry.counts) - 1):
        gaps = anions - entry.sites[entry.roles == role][0]
        distances = np.linalg.norm(((gaps - np.rint(gaps))[:, None] + steps) @ entry.primitive, axis=2)
        around.append(int(np.count_nonzero(distances < FIRST_SHELL * distances.min())))
    return [*map(around.index, around), len(around)]
