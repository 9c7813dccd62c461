"""Putting a match into words: "rocksalt", "antifluorite", "half-filled O3 layered", "distorted perovskite"."""

import numpy as np

from cloud_comp.analysis.lattice.occupancy import MIN_FULL_OCCUPANCY
from cloud_comp.analysis.phase.catalogue.contents import Match
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.elements import (
    ELECTRONEGATIVITY,
    MIN_POLAR_DIFFERENCE,
    SPECIES_ELECTRONEGATIVITY,
    SPECIES_IS_METAL,
    SYMBOLS,
)

MIN_REPORTED_STRAIN = 0.05  # for a crystal to be called "strained"
MIN_ORDERED_SPACE_GROUP = 16  # with less symmetry, a pattern of elements may be a small random alloy
FIRST_CUBIC = 195  # space group; in any other type the axis ratios are free, and show no strain
HALF_FILLING_TOLERANCE = 0.05  # by which a half-filled sublattice may miss one half
MAX_ANTITYPE_SUBLATTICES = 3  # a type with more holds cations and anions on each kind of site


def type_words(entry: StructureType, occupants: list[set[int]], *, as_parent: bool = False) -> str:
    """Return the words for a structure type whose sublattices hold the species in `occupants`.

    With `as_parent`, use the name of the type's family, by which its derivatives go.
    """
    if not entry.allows(occupants):
        return f"{entry.model}-type"
    words = entry.family if as_parent and entry.family else entry.words
    if is_antitype(entry, occupants) and (entry.anti or entry.counts != (1, 1)):  # rocksalt is its own reverse
        return entry.anti or (f"anti-{words}" if entry.is_named_by_model else f"anti-{entry.model}-type")
    return words


def is_antitype(entry: StructureType, occupants: list[set[int]]) -> bool:
    """Return whether the crystal is the type's antitype: metals on its anion sites, and an anion elsewhere."""
    electronegativity = ELECTRONEGATIVITY[list(entry.elements)]
    anion_sublattice = int(electronegativity.argmax())
    anion = max(set().union(*occupants), key=SPECIES_ELECTRONEGATIVITY.__getitem__)
    type_is_polar = (
        np.ptp(electronegativity) > MIN_POLAR_DIFFERENCE and not SPECIES_IS_METAL[entry.elements[anion_sublattice]]
    )
    has_anion = anion < len(SYMBOLS) and not SPECIES_IS_METAL[anion]
    on_anion_sites = occupants[anion_sublattice]
    metals_on_anion_sites = bool(on_anion_sites) and all(SPECIES_IS_METAL[each] for each in on_anion_sites)
    return bool(type_is_polar and has_anion and metals_on_anion_sites and len(occupants) <= MAX_ANTITYPE_SUBLATTICES)


def sublattice_species(match: Match) -> list[set[int]]:
    """Return the species on each sublattice of the matched type."""
    return [set(np.flatnonzero(row).tolist()) for row in match.sublattice_amounts]


def lowest_filling(match: Match) -> float:
    """Return the filled fraction of the matched type's emptiest sublattice, ignoring wholly empty ones."""
    fit = match.fit
    return (
        1.0
        if match.is_cut
        else float((match.sublattice_amounts.sum(axis=1) / fit.cells / fit.type.counts)[fit.fill > 0].min())
    )


def departures_from_type(match: Match, *, is_single_grain: bool) -> list[str]:
    """Return the words, such as "ordered" or "distorted", that say how a crystal departs from its type.

    Mixed sites need no word, as the formula shows them. Only a single grain is called strained.
    """
    if match.is_exact:
        return []
    fit, contents, words = match.fit, match.contents, []
    placed = fit.sublattice >= 0
    kinds_per_sublattice = np.bincount(
        np.unique(fit.sublattice[placed] * len(placed) + contents.kind[placed]) // len(placed)
    )
    is_symmetric = (
        not match.is_cut and max(number for number, _ in contents.groups or [(1, "")]) >= MIN_ORDERED_SPACE_GROUP
    )
    if kinds_per_sublattice.max() > 1 and is_symmetric:
        is_inverse = sorted(np.bincount(contents.kind) / fit.cells) == sorted(fit.type.counts)
        words.append("inverse" if is_inverse else "ordered")
    elif not match.is_cut and contents.is_distorted(fit):
        words.append("distorted")
    elif (
        fit.type.space_group >= FIRST_CUBIC
        and fit.strain > MIN_REPORTED_STRAIN
        and not match.is_cut
        and is_single_grain
    ):
        words.append("strained")
    if (fill := lowest_filling(match)) < MIN_FULL_OCCUPANCY:
        words = [
            "half-filled"
            if abs(fill - 0.5) <= HALF_FILLING_TOLERANCE
            else "vacancy-ordered"
            if contents.is_ordered
            else "partly filled"
        ]
    return words
