"""Choosing a component's prototype by a vote among its atoms."""

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, PROTOTYPES
from cloud_comp.analysis.phase.classifier.interface import Predictions
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import N_SPECIES

MAJORITY, MIN_LEAD = 0.5, 1.4  # a name needs this share of the votes, and this many times the share of any other label
MIN_PLURALITY, MIN_PLURALITY_LEAD = 0.35, 2.5  # or a smaller share with a longer lead
# The relatives of a complex prototype share some of its sites, and simple ones come with stacking faults instead.
MIN_COMPLEX_VOTE_SHARE = 0.75  # of the crystalline votes, for a complex prototype in bulk
MIN_SIMPLE_WEIGHT = 12  # training weight from which a prototype counts as simple
MIN_DISTORTION_LEAD = 3.0  # factor by which a distorted prototype must beat its symmetric parent
MIN_STRAINED_VOTE_SHARE = 0.1  # for a prototype that is only a strained parent; it must also have its own elements
# Fraction of the atoms that would have to change sublattice to give the prototype's proportions.
MAX_BULK_STOICHIOMETRY_ERROR = 0.07  # what vacancies explain
MAX_THIN_STOICHIOMETRY_ERROR = 0.13  # what the terminations of a thin piece explain


def name_prototype(predictions: Predictions, sublattice: Ints, numbers: Ints, thin: bool) -> tuple[int, float] | None:
    """Return the label and vote share of the prototype that the atoms agree on, or None if there is none.

    The prototype must have the proportions of `sublattice`, more loosely if the piece is `thin`. `numbers` holds the
    host's atomic numbers.
    """
    shares = predictions.shares()
    families = predictions.family_shares()
    # Atoms without a label abstain, but a few voters cannot speak for all.
    families /= max(families.sum(), MAJORITY)
    family = int(families[:AMORPHOUS].argmax())
    rival = np.delete(families, family).max()
    tolerance = MAX_THIN_STOICHIOMETRY_ERROR if thin else MAX_BULK_STOICHIOMETRY_ERROR
    if families[family] < max(MIN_PLURALITY, MIN_PLURALITY_LEAD * rival):
        rivals = [label for label in np.flatnonzero(MIN_LEAD * families > families[family]) if label != family]
        possible = (label >= AMORPHOUS or stoichiometry_error(int(label), sublattice) <= tolerance for label in rivals)
        if families[family] < MAJORITY or any(possible):
            return None
    crystalline = families.sum() - families[AMORPHOUS]
    if (
        not thin
        and PROTOTYPES[family].weight < MIN_SIMPLE_WEIGHT
        and families[family] < MIN_COMPLEX_VOTE_SHARE * crystalline
    ):
        return None
    # Strained copper looks like indium but is still fcc, so such votes go to the parent unless the elements match.
    elements = set(np.unique(numbers).tolist())
    for variant in np.flatnonzero(family == FAMILY):
        if PROTOTYPES[variant].strained_parent:
            is_own_compound = (
                set(PROTOTYPES[variant].structures[0].shares) == elements and shares[variant] >= MIN_STRAINED_VOTE_SHARE
            )
            source, target = (family, variant) if is_own_compound else (variant, family)
            shares[target], shares[source] = shares[target] + shares[source], 0.0
    members = [int(label) for label in np.flatnonzero((family == FAMILY) & (shares > 0))]
    best = max(members, key=lambda label: shares[label] * (MIN_DISTORTION_LEAD if label == family else 1))
    is_stoichiometric = min(stoichiometry_error(label, sublattice) for label in members) <= tolerance
    return (best, float(shares[best])) if is_stoichiometric else None


def stoichiometry_error(label: int, sublattice: Ints) -> float:
    """Return the fraction of atoms that would have to change sublattice to give the prototype's proportions."""
    found = _padded(np.bincount(sublattice) / len(sublattice))
    wanted = [_padded(np.array(list(cell.shares.values()))) for cell in PROTOTYPES[label].structures]
    # However small a sublattice is, the prototype is not there without it.
    return min((float(np.abs(found - shares).sum()) / 2 for shares in wanted if found[shares > 0].all()), default=1.0)


def _padded(shares: Floats) -> Floats:
    """Return the shares in descending order, padded with zeros to a common length."""
    return np.append(np.sort(shares)[::-1], np.zeros(N_SPECIES - len(shares)))
