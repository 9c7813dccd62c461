"""Formulas with their numbers lowered, in plain text."""

import re

SUBSCRIPT = re.compile(r"(?<=[A-Za-z)])(\d+(?:\.\d+)?)")
LOW_DIGITS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def plain_formula(text: str) -> str:
    """Return a formula with subscripts, for where markup cannot go: "SiO₂"."""
    return SUBSCRIPT.sub(lambda digits: digits[0].translate(LOW_DIGITS), text)
