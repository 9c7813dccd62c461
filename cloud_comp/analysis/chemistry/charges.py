"""Whether a formula can be neutral in the usual oxidation states of its elements."""

from collections.abc import Mapping

import numpy as np

from cloud_comp.core.elements import ANION_CHARGES, CATION_CHARGES, ELECTRONEGATIVITY, SYMBOLS

MAX_CHARGE_IMBALANCE = 0.03  # of the anions' charge; a defect or a rounded amount leaves as much


def charge_ranges(amounts: Mapping[int, float]) -> list[tuple[float, float]]:
    """Return the ranges of charge that the other species can have, over that of the main anion; 1 is neutral.

    `amounts` are by species. The main anion is the most electronegative element. Any other non-metal may be an anion or
    a cation, and each choice gives one range. A molecule on a site may be neutral or a singly charged cation. The list
    is empty if there are no ions.
    """
    elements = {number: amount for number, amount in amounts.items() if number < len(SYMBOLS) and amount}
    anion = max(elements, key=ELECTRONEGATIVITY.__getitem__, default=0)
    if not ANION_CHARGES[anion] or not any(CATION_CHARGES[each, 1] for each in elements if each != anion):
        return []
    ranges = [np.array([0.0, sum(amounts.values()) - sum(elements.values())])]
    for number in elements.keys() - {anion}:
        options = [each for each in (CATION_CHARGES[number], -ANION_CHARGES[[number, number]]) if each.any()]
        ranges = [each + elements[number] * option for each in ranges for option in options or [np.zeros(2)]]
    return [(low, high) for low, high in (np.array(ranges) / (ANION_CHARGES[anion] * elements[anion])).tolist()]


def is_unbalanced(amounts: Mapping[int, float]) -> bool:
    """Return whether a formula has cations and anions, and no usual oxidation states make it neutral."""
    ranges = charge_ranges(amounts) or [(1, 1)]
    return not any(low - MAX_CHARGE_IMBALANCE <= 1 <= high + MAX_CHARGE_IMBALANCE for low, high in ranges)


def is_better_balanced(amounts: Mapping[int, float], other: Mapping[int, float]) -> bool:
    """Return whether `amounts` can be neutral and `other` cannot, as Bi2Te3 can and BiTe cannot."""
    return is_unbalanced(other) and not is_unbalanced(amounts)
