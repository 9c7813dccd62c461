"""Read chemical formulas, and write them in the order that chemists use."""

import re
from collections.abc import Mapping

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import CARBON, ELECTRONEGATIVITY, HYDROGEN, IS_METAL, NUMBERS, SYMBOLS, symbol_number

# IUPAC's sequence for binary compounds of non-metals, which gives NH3 but H2O.
_IUPAC_SEQUENCE = "Rn Xe Kr Ar Ne He B Si Ge C Sb As P N H Po Te Se S At I Br Cl O F"
_NON_METAL_ORDER = {NUMBERS[symbol]: place for place, symbol in enumerate(_IUPAC_SEQUENCE.split())}
ALKALI, ALKALINE_EARTH = {3, 11, 19, 37, 55, 87}, {4, 12, 20, 38, 56, 88}
_RARE_EARTH = {21, 39, *range(57, 72)}
P_BLOCK_METALS, _LARGE_CATIONS = {13, 31, 49, 50, 81, 82, 83}, {81, 82, 83}
_MONOVALENT = {29, 47}  # as in CuFeS2 and Cs2AgBiBr6
MIN_ANION_ELECTRONEGATIVITY = 2.3  # Pauling units; the Si of Co2MnSi is one more element of an alloy
MIN_TWO_DECIMAL_AMOUNT = 0.05  # below it, two decimals would leave one digit
MIN_ALLOY_METAL_SHARE = 2 / 3  # share of metal atoms from which a compound is written as an alloy
_FORMULA_PART = re.compile(r"(\()|([A-Z][a-z]?|\))(\d{1,9}\.?\d*|\.\d+)?|(\S)")

Terms = list[tuple[int, float]]  # species and their amounts, in the order in which they are written


def write_formula(amounts: Mapping[int, float]) -> str:
    """Return the formula for amounts by atomic number: SiO2, Ni3Al, YBa2Cu3O7, C6H6, In0.53Ga0.47As."""
    return "".join(SYMBOLS[number] + amount_text(amounts[number]) for number in customary_order(amounts))


def customary_order(amounts: Mapping[int, float]) -> list[int]:
    """Return the atomic numbers in the order in which a formula lists them.

    Metals come first, led by alkalis, rare earths and alkaline earths. The other metals go by amount in an alloy, and
    by electronegativity in a compound. Non-metals follow in Hill order if there are both C and H, or else in IUPAC's.
    """
    if not amounts:
        return []
    organic = CARBON in amounts and HYDROGEN in amounts
    metals = sum(amount for number, amount in amounts.items() if IS_METAL[number])
    alloy = (
        metals >= MIN_ALLOY_METAL_SHARE * sum(amounts.values())
        and ELECTRONEGATIVITY[list(amounts)].max() < MIN_ANION_ELECTRONEGATIVITY
    )

    def sort_key(number: int) -> tuple[float, float, str]:
        symbol = SYMBOLS[number]
        if not IS_METAL[number]:
            hill = {CARBON: 0, HYDROGEN: 1}.get(number, 2)
            return 5, hill if organic else _NON_METAL_ORDER.get(number, -1), symbol
        for order, family in enumerate((ALKALI, _RARE_EARTH, ALKALINE_EARTH)):
            if number in family:
                return order, -amounts[number], symbol
        if alloy or all(IS_METAL[each] for each in amounts):
            return 3 + (number in P_BLOCK_METALS), -amounts[number], symbol
        rank = 2.4 if number in _MONOVALENT else 2.5 if number in _LARGE_CATIONS else 3 + (number in P_BLOCK_METALS)
        return rank, float(ELECTRONEGATIVITY[number]), symbol

    return sorted(amounts, key=sort_key)


def amount_text(amount: float) -> str:
    """Return an amount as a formula's subscript: "2", "0.53", and nothing for 1."""
    decimals = 3 if amount < MIN_TWO_DECIMAL_AMOUNT else 2
    text = f"{amount:.{decimals}f}".rstrip("0").rstrip(".")
    return "" if text == "1" else text


def count_formula(numbers: Ints, *, reduced: bool = False) -> str:
    """Return the formula of atoms with these atomic numbers, in lowest terms if `reduced`."""
    elements, counts = np.unique(numbers, return_counts=True)
    counts //= np.gcd.reduce(counts) if reduced else 1
    return write_formula(dict(zip(elements.tolist(), counts.tolist(), strict=True)))


def formula_terms(formula: str) -> list[tuple[int, float]]:
    """Return the (atomic number, amount) pairs of a formula such as Ca(OH)2, in order; empty if it is not one."""
    groups: list[list[tuple[int, float]]] = [[]]
    for opening, symbol, amount, other in _FORMULA_PART.findall(formula):
        if opening:
            groups.append([])
        elif symbol == ")" and len(groups) > 1:
            inner = groups.pop()
            groups[-1] += [(number, count * float(amount or 1)) for number, count in inner]
        elif other or not symbol_number(symbol):
            return []
        else:
            groups[-1].append((symbol_number(symbol), float(amount or 1)))
    return groups[0] if len(groups) == 1 else []


def formula_amounts(formula: str) -> dict[int, float]:
    """Return each element's amount in a formula, by atomic number; empty if it is not a formula."""
    terms = [(number, amount) for number, amount in formula_terms(formula) if amount]
    return {number: sum(amount for other, amount in terms if other == number) for number, _ in terms}


def formula_shares(formula: str) -> dict[int, float]:
    """Return each element's share of a formula's atoms, by atomic number; empty if it is not a formula."""
    amounts = formula_amounts(formula)
    return {number: amount / sum(amounts.values()) for number, amount in amounts.items()}
