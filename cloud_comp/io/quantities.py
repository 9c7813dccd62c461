"""Numbers as the inputs of DFT programs allow them: as arithmetic, and in a unit of length."""

import re
from collections.abc import Sequence

from cloud_comp.errors import InputError
from cloud_comp.io.frame import BOHR
from cloud_comp.io.text.table import leading_numbers, quoted

_ANGSTROMS = {
    **dict.fromkeys(("a", "ang", "angstrom"), 1.0),
    **dict.fromkeys(("bohr", "a0"), BOHR),
    **{"pm": 0.01, "nm": 10.0, "cm": 1e8, "m": 1e10},
}
_NUMERAL = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?")
_OPERATORS = re.compile(r"(?:[-+*/^()]|sqrt){1,50}")  # all that may stand between the numerals


def angstroms_per(unit: str) -> float:
    """Return the length in Å of a unit such as `Bohr` or `[nm]`."""
    if (name := unit.strip('[]"').lower()) not in _ANGSTROMS:
        raise InputError(f"The file gives lengths in the unknown unit {quoted(unit)}.")
    return _ANGSTROMS[name]


def vector(words: Sequence[str]) -> list[float]:
    """Return the values of the first three words."""
    if len(words) < 3:
        raise InputError(f"The file has {quoted(' '.join(words))} where three numbers should be.")
    return [value_of(word) for word in words[:3]]


def value_of(word: str) -> float:
    """Return the value of a number such as `2.5d0`, or of arithmetic on numbers such as `1-1/3` or `3^0.5/2`."""
    if number := leading_numbers(word):
        return number[0]
    from ase.utils.parsemath import eval_expression

    try:
        if _OPERATORS.fullmatch(_NUMERAL.sub("", word.lower())):
            floats = _NUMERAL.sub(lambda numeral: repr(value_of(numeral[0])), word.lower())
            return float(eval_expression(floats.replace("^", "**")))
    except (ArithmeticError, KeyError, SyntaxError, TypeError, ValueError):
        pass
    raise InputError(f"The file has {quoted(word)} where a number should be.")
