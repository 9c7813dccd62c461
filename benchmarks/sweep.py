"""Counts how often random junctions, alloys and covered surfaces come back as what went in."""

import argparse
from collections import Counter
from itertools import permutations

import numpy as np

from benchmarks.random_guests import GuestCase, random_guests
from benchmarks.random_structures import Case, random_junction, random_single
from cloud_comp import Analysis, analyze
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.formulas import formula_terms

FORMULA_TOLERANCE = 0.05  # share of atoms


def matches(formula: str, expected: dict[str, float], tolerance: float = FORMULA_TOLERANCE) -> bool:
    amounts: dict[str, float] = {}
    for number, amount in formula_terms(formula):
        amounts[SYMBOLS[number]] = amounts.get(SYMBOLS[number], 0) + amount
    if amounts.keys() != expected.keys():
        return False
    total = sum(amounts.values())
    return sum(abs(amounts[symbol] / total - expected[symbol]) for symbol in amounts) / 2 <= tolerance


def has_its_guests(case: Case | GuestCase, analysis: Analysis) -> bool:
    found: Counter[str] = Counter()
    for group in (group for material in analysis.materials for group in material.guests):
        found[group.formula] += group.count
    return not isinstance(case, GuestCase) or found == case.guests


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--junctions", type=int, default=200)
    parser.add_argument("--singles", type=int, default=100)
    parser.add_argument("--guests", type=int, default=300)
    arguments = parser.parse_args()
    counts = {random_junction: arguments.junctions, random_single: arguments.singles, random_guests: arguments.guests}
    for make, count in counts.items():
        right = 0
        for number in range(count):
            case = make(np.random.default_rng([arguments.seed, number]))
            analysis = analyze(case.atoms)
            found = [material.formula for material in analysis.materials]
            orders = permutations(found) if len(found) == len(case.materials) else ()
            if any(all(map(matches, order, case.materials)) for order in orders) and has_its_guests(case, analysis):
                right += 1
            else:
                print(f"miss {number}: {case.title}, {len(case.atoms)} atoms: {analysis.summary.sentence}", flush=True)
        print(f"{make.__name__}: {right}/{count} right", flush=True)


if __name__ == "__main__":
    main()
