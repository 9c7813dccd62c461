"""Fitting a crystal as a superstructure of a type or as a slab cut from one, and choosing among such fits."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.phase.catalogue.contents import Contents
from cloud_comp.analysis.phase.catalogue.fitting import Fit, fit_type
from cloud_comp.analysis.phase.catalogue.proportions import could_derive
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.core.elements import (
    ELECTRONEGATIVITY,
    IS_METAL,
    MIN_IONIC_DIFFERENCE,
    MIN_POLAR_DIFFERENCE,
    SPECIES_ELECTRONEGATIVITY,
    SPECIES_IS_METAL,
)

MAX_VARIANT_STRAIN = 0.15  # under half the strain that turns fcc into bcc
# In bond lengths, by the number of sublattices. Any dense packing is near a simple type by chance.
MAX_VARIANT_SHIFTS = {1: 0.1, 2: 0.15, 3: 0.2}
MIN_VARIANT_FILLING = 0.7  # fraction of a type's sites that a partly filled variant fills
MIN_FRAMEWORK_FILLING = 0.5  # the same for a framework without its mobile ions
MIN_CUT_FILLING = 0.8  # of each sublattice inside a slab; the rest may be point defects
# Terms of a fit's cost.
VACANCY_COST = 6.0  # times the fraction of the type's sites that are vacant
LEFTOVER_COST = 1.5  # for off-site atoms that no empty sublattice accounts for
RARE_TYPE_COST = 0.5  # for a type of no family
PROPOSED_GAIN = 0.7  # taken off, times the classifier's confidence in the type
MAX_IN_PLANE_HEIGHT = 0.5  # Å; sites this close in height are in one plane of a slab
MAX_SUPERSTRUCTURE_CELLS = 32  # of a type, in the cell of its variant


def fit_as_superstructure(entry: StructureType, contents: Contents, is_proposed: bool) -> Iterator[Fit]:
    """Yield the crystal's valid fits as a superstructure of a type, for each supercell that could hold its sites.

    `is_proposed` says that the classifier proposed the type, which loosens the limit on the shift.
    """
    if len(entry.counts) == 1 and contents.is_cation_anion_pair.any():  # a salt cannot derive from an element's type
        return
    size, sites = len(contents.kind), sum(entry.counts)
    max_cells = (
        size
        / sites
        / (MIN_FRAMEWORK_FILLING if contents.has_off_site else MIN_VARIANT_FILLING if len(entry.counts) > 1 else 1)
    )
    for cells in range(-(-size // sites), min(int(max_cells + 1e-9), MAX_SUPERSTRUCTURE_CELLS) + 1):
        if could_derive(contents.counts, tuple(sorted(cells * count for count in entry.counts)), contents.has_off_site):
            fit = fit_type(contents.pattern, entry, cells, MAX_VARIANT_STRAIN)
            if fit and (validated := _validated(fit, contents, 1.0, is_proposed)):
                yield validated


def fit_as_cut(entry: StructureType, contents: Contents, is_proposed: bool) -> Fit | None:
    """Return a thin slab's fit as a cut of a bulk type, or None.

    The slab must hold at least half a cell of the type, and most sites of each kind must map onto the type's.
    """
    counts = np.bincount(contents.kind)
    if len(entry.counts) > len(counts) + contents.has_off_site or sum(entry.counts) > 2 * counts.sum():
        return None
    fit = fit_type(contents.pattern, entry, None, MAX_VARIANT_STRAIN)
    if fit is None or (np.bincount(contents.kind, fit.sublattice >= 0) <= counts / 2).any():
        return None
    # Unless each sublattice recurs at another height, metals are merely stacked, and X-M-X is not a cut of MX.
    assigned, heights = fit.sublattice[fit.sublattice >= 0], contents.pattern.anchored[1]
    recurs = all(
        np.ptp(heights[fit.sublattice == sublattice]) >= MAX_IN_PLANE_HEIGHT for sublattice in np.unique(assigned)
    )
    is_alloy = SPECIES_IS_METAL[contents.species].all() and len(counts) > 2 and len(entry.counts) > 1
    is_uneven = len(entry.counts) == 2 and np.ptp(np.bincount(assigned, minlength=2) / entry.counts) > 0
    if ((is_alloy or is_uneven) and not recurs) or _mixes_unlike(fit, contents):
        return None
    return _validated(fit, contents, MIN_CUT_FILLING, is_proposed)


def cheapest_fit(fits: Iterable[Fit], proposed: Mapping[str, float], margin: float = 0.0) -> Fit | None:
    """Return the cheapest fit, favouring `proposed` types; None if one of another family comes within `margin`."""
    ranked = sorted(
        ((fit.cost - PROPOSED_GAIN * proposed.get(fit.type.name, 0.0), fit) for fit in fits), key=lambda pair: pair[0]
    )
    if not ranked:
        return None
    best_cost, best = ranked[0]
    rivals = (fit for cost, fit in ranked[1:] if cost < best_cost + margin)
    return None if any(not _are_same_family(best.type, rival.type) for rival in rivals) else best


def aristotype(best: Fit, fits: list[Fit], contents: Contents) -> Fit:
    """Return `best`, or if the crystal is distorted from it, the simplest type that groups the sites the same way.

    So a crystal that is only near some tilted perovskite is called a distorted perovskite.
    """
    if not contents.is_distorted(best):
        return best
    grouping = best.sublattice[:, None] == best.sublattice
    alike = [
        fit
        for fit in fits
        if np.array_equal(fit.sublattice[:, None] == fit.sublattice, grouping) and fit.fill.min() == best.fill.min()
    ]
    return min(alike, key=lambda fit: (sum(fit.type.counts), -len(fit.type.rotations), fit.cost))


def _mixes_unlike(fit: Fit, contents: Contents) -> bool:
    """Return whether a compound's cut puts chemically unlike elements on one sublattice.

    If that were allowed, any dense layers would fit some type.
    """
    species = contents.species[contents.kind]
    held = (species[fit.sublattice == sublattice] for sublattice in np.unique(fit.sublattice[fit.sublattice >= 0]))
    return not SPECIES_IS_METAL[species].all() and any(
        np.ptp(SPECIES_ELECTRONEGATIVITY[each]) > MIN_POLAR_DIFFERENCE
        or SPECIES_IS_METAL[each].any() != SPECIES_IS_METAL[each].all()
        for each in held
    )


def _validated(fit: Fit, contents: Contents, min_filling: float, is_proposed: bool) -> Fit | None:
    """Return the fit with the cost of vacancies and rarity added, or None if it is too poor or chemically wrong.

    A sublattice counts as full from `min_filling`, which is below 1 only for a cut.
    """
    entry, underfilled = fit.type, fit.fill < min_filling - 1e-9
    n_sublattices = min(int(np.count_nonzero(fit.fill)), max(MAX_VARIANT_SHIFTS), len(contents.species))
    if (
        not n_sublattices
        or fit.shift > MAX_VARIANT_SHIFTS[max(MAX_VARIANT_SHIFTS) if is_proposed else n_sublattices]
        or fit.strain > MAX_VARIANT_STRAIN
        or underfilled.sum() > 1
    ):
        return None
    has_off_site_sublattice = bool(
        contents.has_off_site and (fit.fill == 0).any()
    )  # they stand for the empty sublattice
    has_vacancies = underfilled.any() and not has_off_site_sublattice
    if has_vacancies and (min_filling < 1 or not fit.fill.all()):
        return None
    electronegativity, is_pair = SPECIES_ELECTRONEGATIVITY[contents.species], contents.is_cation_anion_pair
    of_model = ELECTRONEGATIVITY[list(entry.elements)]
    occupies = np.zeros((len(electronegativity), len(underfilled)), bool)  # (n_kinds, n_sublattices)
    occupies[contents.kind[fit.sublattice >= 0], fit.sublattice[fit.sublattice >= 0]] = True
    mixes_cation_and_anion = (is_pair & (occupies @ occupies.T)).any()
    lacks_anions = has_off_site_sublattice and fit.fill[of_model.argmax()] == 0
    # One departure at a time: nearly anything is an ordered and partly filled variant of something.
    departs_twice = has_vacancies and (occupies.sum(axis=0).max() > 1 or occupies.sum(axis=1).max() > 1)
    type_is_alloy = IS_METAL[list(entry.elements)].mean() > 0.5 and np.ptp(of_model) < MIN_IONIC_DIFFERENCE
    is_salt_on_alloy = is_pair.any() and type_is_alloy
    anion_on_anion_sites = occupies[electronegativity.argmax(), of_model.argmax()]
    misplaces_anion = np.ptp(of_model) > MIN_IONIC_DIFFERENCE and not anion_on_anion_sites and not entry.anti
    if mixes_cation_and_anion or lacks_anions or departs_twice or is_salt_on_alloy or misplaces_anion:
        return None
    vacant = (
        0.0 if has_off_site_sublattice or min_filling < 1 else 1 - float(fit.fill @ entry.counts) / sum(entry.counts)
    )
    has_leftovers = contents.has_off_site and not has_off_site_sublattice
    extra = VACANCY_COST * vacant + LEFTOVER_COST * has_leftovers + RARE_TYPE_COST * (not entry.family)
    return replace(fit, cost=fit.cost + extra)


def _are_same_family(first: StructureType, second: StructureType) -> bool:
    return first.name == second.name or (first.family is not None and first.family == second.family)
