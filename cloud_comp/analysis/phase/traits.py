"""A match in words: "rocksalt", "antifluorite", "half-filled O3 layered", "distorted perovskite"."""

import numpy as np

from cloud_comp.analysis.lattice.occupancy import FULL
from cloud_comp.analysis.phase.catalogue.contents import Match
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.elements import (
    ELECTRONEGATIVITY,
    MIN_POLAR_DIFFERENCE,
    SPECIES_ELECTRONEGATIVITY,
    SPECIES_IS_METAL,
    SYMBOLS,
)

STRAINED = 0.05  # strain that is worth a word
ORDERED_SYMMETRY = 16  # space group from which a pattern of elements is a design, and no small random alloy
FIRST_CUBIC = 195  # space group; in any other type the axis ratios are free, and show no strain
HALF = 0.05  # by which a half-filled sublattice may miss one half
MOST_REVERSED = 3  # roles; a type with more holds cations and anions on each kind of site


def type_words(entry: StructureType, roles: list[set[int]], *, as_parent: bool = False) -> str:
    """The words for a type whose roles hold these species."""
    if not entry.allows(roles):
        return f"{entry.model}-type"
    words = entry.family if as_parent and entry.family else entry.words
    if is_reversed(entry, roles) and (entry.anti or entry.counts != (1, 1)):  # rocksalt is its own reverse
        return entry.anti or (f"anti-{words}" if words.endswith("-type") else f"anti-{entry.model}-type")
    return words


def is_reversed(entry: StructureType, roles: list[set[int]]) -> bool:
    """Whether a cation sits where the type has its anion, and an anion elsewhere."""
    model = ELECTRONEGATIVITY[list(entry.elements)]
    anion, held = max(set().union(*roles), key=SPECIES_ELECTRONEGATIVITY.__getitem__), roles[int(model.argmax())]
    ionic = (
        np.ptp(model) > MIN_POLAR_DIFFERENCE
        and not SPECIES_IS_METAL[entry.elements[int(model.argmax())]]
        and not SPECIES_IS_METAL[anion]
    )
    swapped = ionic and held and all(SPECIES_IS_METAL[each] for each in held) and anion < len(SYMBOLS)
    return bool(swapped and len(roles) <= MOST_REVERSED)


def roles_of(match: Match) -> list[set[int]]:
    return [set(np.flatnonzero(row).tolist()) for row in match.table]


def least_fill(match: Match) -> float:
    """Of the type's roles that hold anything."""
    fit = match.fit
    return 1.0 if match.is_cut else float((match.table.sum(axis=1) / fit.cells / fit.type.counts)[fit.fill > 0].min())


def traits(match: Match) -> list[str]:
    """How a derivative departs from its type. Mixed sites need no word, as the formula shows them."""
    if match.is_exact:
        return []
    fit, contents, found = match.fit, match.contents, []
    placed = fit.role >= 0
    kinds = np.bincount(np.unique(fit.role[placed] * len(placed) + contents.kind[placed]) // len(placed))
    symmetric = not match.is_cut and max(number for number, _ in contents.groups or [(1, "")]) >= ORDERED_SYMMETRY
    if kinds.max() > 1 and symmetric:
        inverse = sorted(np.bincount(contents.kind) / fit.cells) == sorted(fit.type.counts)
        found.append("inverse" if inverse else "ordered")
    elif not match.is_cut and contents.is_distorted(fit):
        found.append("distorted")
    elif fit.type.space_group >= FIRST_CUBIC and fit.strain > STRAINED and not match.is_cut:
        found.append("strained")
    if (fill := least_fill(match)) < FULL:
        found = [
            "half-filled" if abs(fill - 0.5) <= HALF else "vacancy-ordered" if contents.is_ordered else "partly filled"
        ]
    return found
