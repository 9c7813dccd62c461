"""From the answers of one component's atoms to a prototype."""

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, PROTOTYPES
from cloud_comp.analysis.phase.classifier.interface import Predictions
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import N_SPECIES

MAJORITY, LEAD = 0.5, 1.4  # a name needs this share of the votes, and this many times the share of any other answer
CLEAR_SHARE, CLEAR_LEAD = 0.35, 2.5  # or a smaller share with a longer lead
# The relatives of a complex prototype share some of its sites, and simple ones come with stacking faults instead.
COMPLEX_SHARE = 0.75  # of the crystalline votes, which a complex prototype needs in bulk
SIMPLE = 12  # training weight from which a prototype counts as simple
TWIN_LEAD = 3.0  # a distorted twin must beat its symmetric parent by this factor
NATIVE_TWIN = 0.1  # least share of a twin that is only a strained parent; it must also be made of its own elements
# Share of the atoms that would have to change role: vacancies allow the first, terminations of a thin piece the second.
BULK_STOICHIOMETRY, THIN_STOICHIOMETRY = 0.07, 0.13


def name_prototype(predictions: Predictions, roles: Ints, numbers: Ints, thin: bool) -> tuple[int, float] | None:
    """The label of the prototype that the atoms agree on, with its share of the votes."""
    shares = predictions.shares()
    families = predictions.family_shares()
    # Atoms without an answer abstain, but a few voters cannot speak for all.
    families /= max(families.sum(), MAJORITY)
    family = int(families[:AMORPHOUS].argmax())
    rival = np.delete(families, family).max()
    tolerance = THIN_STOICHIOMETRY if thin else BULK_STOICHIOMETRY
    if families[family] < max(CLEAR_SHARE, CLEAR_LEAD * rival):
        rivals = [label for label in np.flatnonzero(LEAD * families > families[family]) if label != family]
        possible = (label >= AMORPHOUS or stoichiometry_error(int(label), roles) <= tolerance for label in rivals)
        if families[family] < MAJORITY or any(possible):
            return None
    crystalline = families.sum() - families[AMORPHOUS]
    if not thin and PROTOTYPES[family].weight < SIMPLE and families[family] < COMPLEX_SHARE * crystalline:
        return None
    # Strained copper looks like indium and is fcc all the same; indium is not.
    elements = set(np.unique(numbers).tolist())
    for twin in np.flatnonzero(family == FAMILY):
        if PROTOTYPES[twin].strained_parent:
            native = set(PROTOTYPES[twin].structures[0].shares) == elements and shares[twin] >= NATIVE_TWIN
            giver, taker = (family, twin) if native else (twin, family)
            shares[taker], shares[giver] = shares[taker] + shares[giver], 0.0
    members = [int(label) for label in np.flatnonzero((family == FAMILY) & (shares > 0))]
    best = max(members, key=lambda label: shares[label] * (TWIN_LEAD if label == family else 1))
    return (
        (best, float(shares[best]))
        if min(stoichiometry_error(label, roles) for label in members) <= tolerance
        else None
    )


def stoichiometry_error(label: int, roles: Ints) -> float:
    """The share of atoms that would have to change role to give the prototype's proportions."""
    found = _padded(np.bincount(roles) / len(roles))
    wanted = [_padded(np.array(list(cell.shares.values()))) for cell in PROTOTYPES[label].structures]
    # However rare a role is, the prototype is not there without it.
    return min((float(np.abs(found - shares).sum()) / 2 for shares in wanted if found[shares > 0].all()), default=1.0)


def _padded(shares: Floats) -> Floats:
    return np.append(np.sort(shares)[::-1], np.zeros(N_SPECIES - len(shares)))
