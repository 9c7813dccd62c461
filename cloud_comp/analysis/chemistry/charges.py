"""Whether a formula can be neutral in the usual oxidation states of its elements, and in which."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cloud_comp.core.elements import ANION_CHARGES, CATION_CHARGES, CATION_COUNTS, ELECTRONEGATIVITY, SYMBOLS

MAX_CHARGE_IMBALANCE = 0.03  # of the anions' charge; a defect or a rounded amount leaves as much
MIXED_VALENCE_COST = 2.0  # as that of a state which is seven times rarer than the commonest
_MAX_PARTIAL_CHOICES = 100  # the cheapest are kept, which bounds the work for a high-entropy oxide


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


@dataclass(frozen=True)
class StateOptions:
    """The mean oxidation states that an element can have in one compound."""

    costs: Mapping[float, float]  # its usual states, each with minus the logarithm of its likelihood
    lowest: float  # between these two it may be of mixed valence
    highest: float
    mixing_cost: float = MIXED_VALENCE_COST

    def cost_between(self, state: float) -> float:
        """Return the cost of a mean state that is none of the usual ones."""
        return self.mixing_cost + min((cost + abs(state - usual) for usual, cost in self.costs.items()), default=0.0)


def cation_options(number: int) -> StateOptions:
    """Return an element's states as a cation, each the cheaper the more often it occurs in known crystals."""
    lowest, highest = CATION_CHARGES[number].tolist()
    counts = CATION_COUNTS[number] or dict.fromkeys((lowest, highest), 1)
    costs: dict[float, float] = {state: math.log(max(counts.values()) / count) for state, count in counts.items()}
    return StateOptions(costs, min(lowest, *costs), max(highest, *costs))


def neutral_states(amounts: Mapping[int, float], options: Mapping[int, StateOptions]) -> dict[int, float] | None:
    """Return the likeliest oxidation states that make a formula neutral, or None if there are none.

    All elements but at most one have a usual state. That one takes what is left, as the Fe of Fe3O4 takes 8/3.
    """
    found = []
    for free, own in options.items():
        others = {number: each for number, each in options.items() if number != free}
        for charge, (cost, states) in _cheapest_by_charge(amounts, others).items():
            state = -charge / amounts[free]
            slack = MAX_CHARGE_IMBALANCE * sum(-min(q, 0) * amounts[n] for n, q in {**states, free: state}.items())
            for usual, own_cost in own.costs.items():
                if (left := abs(state - usual) * amounts[free]) <= slack:
                    found.append((cost + own_cost + (left > 1e-3) * own.mixing_cost, {**states, free: usual}))
            if own.lowest <= state <= own.highest:
                found.append((cost + own.cost_between(state), {**states, free: state}))
    return min(found, key=lambda each: each[0])[1] if found else None


def _cheapest_by_charge(
    amounts: Mapping[int, float], options: Mapping[int, StateOptions]
) -> dict[float, tuple[float, dict[int, float]]]:
    """Return, for each total charge that usual states give, the cheapest such states and their cost."""
    best: dict[float, tuple[float, dict[int, float]]] = {0.0: (0.0, {})}
    for number, own in options.items():
        longer = [
            (cost + extra, round(charge + state * amounts[number], 6), {**states, number: state})
            for charge, (cost, states) in best.items()
            for state, extra in own.costs.items()
        ]
        best = {}
        for cost, charge, states in sorted(longer, key=lambda each: each[0])[:_MAX_PARTIAL_CHOICES]:
            best.setdefault(charge, (cost, states))
    return best
