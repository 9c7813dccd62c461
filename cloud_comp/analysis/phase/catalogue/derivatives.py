"""Whether a crystal may be told as a superstructure or a cut of a type, and which of several such accounts is best."""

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

VARIANT_STRAIN = 0.15  # under half the strain that turns fcc into bcc
# The shift up to which a crystal is a variant, by the type's roles. Any dense packing is near a simple one by chance.
VARIANT_SHIFTS = {1: 0.1, 2: 0.15, 3: 0.2}
LEAST_FILLED, LEAST_FRAMEWORK = 0.7, 0.5  # of a type's sites: in a partly filled variant, and without its mobile ions
FILLED_CUT = 0.8  # of each role's sites inside a slab; the rest may be point defects
VACANCY_COST, LEFTOVER_COST, RARE_COST, PROPOSED_GAIN = 6.0, 1.5, 0.5, 0.7  # in the units of a fit's cost
LEVEL = 0.5  # Å; sites this close in height are in one plane of a slab
MOST_CELLS = 32  # of a type, in the cell of its variant


def as_variants(entry: StructureType, contents: Contents, is_proposed: bool) -> Iterator[Fit]:
    """The crystal as a superstructure of the type, for each number of its cells that could hold the sites."""
    if len(entry.counts) == 1 and contents.opposed.any():  # a salt is no element
        return
    size, sites = len(contents.kind), sum(entry.counts)
    most = size / sites / (LEAST_FRAMEWORK if contents.loose else LEAST_FILLED if len(entry.counts) > 1 else 1)
    for cells in range(-(-size // sites), min(int(most + 1e-9), MOST_CELLS) + 1):
        if could_derive(contents.counts, tuple(sorted(cells * count for count in entry.counts)), contents.loose):
            fit = fit_type(contents.pattern, entry, cells, VARIANT_STRAIN)
            if fit and (judged := _judged(fit, contents, 1.0, is_proposed)):
                yield judged


def as_cut(entry: StructureType, contents: Contents, is_proposed: bool) -> Fit | None:
    """A thin slab as a cut of a bulk type. It must hold half a cell of that, and most of each kind must find a site."""
    counts = np.bincount(contents.kind)
    if len(entry.counts) > len(counts) + contents.loose or sum(entry.counts) > 2 * counts.sum():
        return None
    fit = fit_type(contents.pattern, entry, None, VARIANT_STRAIN)
    if fit is None or (np.bincount(contents.kind, fit.role >= 0) <= counts / 2).any():
        return None
    # Unless each role recurs, metals only lie one on another, and X-M-X is no cut of MX.
    roles, heights = fit.role[fit.role >= 0], contents.pattern.from_the_middle[1]
    recurs = all(np.ptp(heights[fit.role == role]) >= LEVEL for role in np.unique(roles))
    is_alloy = SPECIES_IS_METAL[contents.species].all() and len(counts) > 2 and len(entry.counts) > 1
    is_uneven = len(entry.counts) == 2 and np.ptp(np.bincount(roles, minlength=2) / entry.counts) > 0
    if ((is_alloy or is_uneven) and not recurs) or _mixes_unlike(fit, contents):
        return None
    return _judged(fit, contents, FILLED_CUT, is_proposed)


def cheapest(fits: Iterable[Fit], proposed: Mapping[str, float], margin: float = 0.0) -> Fit | None:
    """None if a type of another family comes within `margin` of the best."""
    ranked = sorted(
        ((fit.cost - PROPOSED_GAIN * proposed.get(fit.type.name, 0.0), fit) for fit in fits), key=lambda pair: pair[0]
    )
    if not ranked:
        return None
    least, best = ranked[0]
    rivals = (fit for cost, fit in ranked[1:] if cost < least + margin)
    return None if any(not _are_kin(best.type, rival.type) for rival in rivals) else best


def aristotype(best: Fit, fits: list[Fit], contents: Contents) -> Fit:
    """A crystal that is only near a tilted perovskite is a distorted perovskite, and not that one."""
    if not contents.is_distorted(best):
        return best
    grouping = best.role[:, None] == best.role
    alike = [
        fit
        for fit in fits
        if np.array_equal(fit.role[:, None] == fit.role, grouping) and fit.fill.min() == best.fill.min()
    ]
    return min(alike, key=lambda fit: (sum(fit.type.counts), -len(fit.type.rotations), fit.cost))


def _mixes_unlike(fit: Fit, contents: Contents) -> bool:
    """Whether a compound's cut puts unlike elements on one role, in which way any dense layers fit something."""
    species = contents.species[contents.kind]
    held = (species[fit.role == role] for role in np.unique(fit.role[fit.role >= 0]))
    return not SPECIES_IS_METAL[species].all() and any(
        np.ptp(SPECIES_ELECTRONEGATIVITY[each]) > MIN_POLAR_DIFFERENCE
        or SPECIES_IS_METAL[each].any() != SPECIES_IS_METAL[each].all()
        for each in held
    )


def _judged(fit: Fit, contents: Contents, full: float, is_proposed: bool) -> Fit | None:
    """The fit with what its vacancies cost, unless it is too far or goes against the chemistry of its type."""
    entry, short = fit.type, fit.fill < full - 1e-9
    roles = min(int(np.count_nonzero(fit.fill)), max(VARIANT_SHIFTS), len(contents.species))
    if (
        not roles
        or fit.shift > VARIANT_SHIFTS[max(VARIANT_SHIFTS) if is_proposed else roles]
        or fit.strain > VARIANT_STRAIN
        or short.sum() > 1
    ):
        return None
    taken = bool(contents.loose and (fit.fill == 0).any())  # by the loose atoms
    if short.any() and not taken and (full < 1 or not fit.fill.all()):
        return None
    pull, opposed = SPECIES_ELECTRONEGATIVITY[contents.species], contents.opposed
    shares = np.zeros((len(pull), len(short)), bool)
    shares[contents.kind[fit.role >= 0], fit.role[fit.role >= 0]] = True
    model = ELECTRONEGATIVITY[list(entry.elements)]
    if (opposed & (shares @ shares.T)).any() or (taken and fit.fill[model.argmax()] == 0):
        return None
    # One departure at a time: nearly anything is an ordered and partly filled variant of something.
    if short.any() and not taken and (shares.sum(axis=0).max() > 1 or shares.sum(axis=1).max() > 1):
        return None
    if (
        opposed.any() and IS_METAL[list(entry.elements)].mean() > 0.5 and np.ptp(model) < MIN_IONIC_DIFFERENCE
    ):  # a salt is no alloy
        return None
    if np.ptp(model) > MIN_IONIC_DIFFERENCE and not shares[pull.argmax(), model.argmax()] and not entry.anti:
        return None
    vacant = 0.0 if taken or full < 1 else 1 - float(fit.fill @ entry.counts) / sum(entry.counts)
    extra = VACANCY_COST * vacant + LEFTOVER_COST * (contents.loose and not taken) + RARE_COST * (not entry.family)
    return replace(fit, cost=fit.cost + extra)


def _are_kin(first: StructureType, second: StructureType) -> bool:
    return first.name == second.name or (first.family is not None and first.family == second.family)
