"""Formulas written in the order that chemists use."""

from collections.abc import Mapping

import numpy as np

from cloud_comp.arrays import Ints
from cloud_comp.elements import CARBON, ELECTRONEGATIVITY, HYDROGEN, IS_METAL, NUMBERS, SYMBOLS

# IUPAC's sequence for binary compounds of non-metals, which gives NH3 but H2O.
_SEQUENCE = "Rn Xe Kr Ar Ne He B Si Ge C Sb As P N H Po Te Se S At I Br Cl O F"
_NON_METALS = {NUMBERS[symbol]: place for place, symbol in enumerate(_SEQUENCE.split())}
_ALKALI, _ALKALINE_EARTH = {3, 11, 19, 37, 55, 87}, {4, 12, 20, 38, 56, 88}
_RARE_EARTH = {21, 39, *range(57, 72)}
_P_BLOCK_METALS = {13, 31, 49, 50, 81, 82, 83}


def write_formula(amounts: Mapping[int, float]) -> str:
    """From amounts by atomic number: SiO2, Ni3Al, YBa2Cu3O7, C6H6, In0.53Ga0.47As."""
    organic = CARBON in amounts and HYDROGEN in amounts
    metallic = all(IS_METAL[number] for number in amounts)

    def place(number: int) -> tuple[float, float, str]:
        symbol = SYMBOLS[number]
        if not IS_METAL[number]:
            hill = {CARBON: 0, HYDROGEN: 1}.get(number, 2)
            return 5, hill if organic else _NON_METALS.get(number, -1), symbol
        for rank, family in enumerate((_ALKALI, _RARE_EARTH, _ALKALINE_EARTH)):
            if number in family:
                return rank, -amounts[number], symbol
        if metallic:
            return 3 + (number in _P_BLOCK_METALS), -amounts[number], symbol
        return 3, float(ELECTRONEGATIVITY[number]), symbol

    return "".join(SYMBOLS[number] + _amount(amounts[number]) for number in sorted(amounts, key=place))


def _amount(amount: float) -> str:
    text = f"{amount:.3f}".rstrip("0").rstrip(".")
    return "" if text == "1" else text


def count_formula(numbers: Ints, *, reduced: bool = False) -> str:
    """The formula of some atoms, as they are or in their lowest terms."""
    elements, counts = np.unique(numbers, return_counts=True)
    counts //= np.gcd.reduce(counts) if reduced else 1
    return write_formula(dict(zip(elements.tolist(), counts.tolist(), strict=True)))
