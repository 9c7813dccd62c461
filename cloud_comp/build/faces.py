"""The outermost atomic plane of a layer: its formula, and choosing a termination by it."""

import re
from collections import Counter
from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np

from cloud_comp.build.cell import Cell
from cloud_comp.core.arrays import Ints
from cloud_comp.errors import InputError

PLANE_DEPTH = 0.3  # Å; the rumpling of an oxide plane stays below it, the buckling of a bilayer above


def facing_atoms(flat: Cell, side: str, depth: float = PLANE_DEPTH) -> Ints:
    """The atoms of the plane that the `bottom` or `top` layer turns to the other."""
    outward = flat.positions[:, 2] * (1 if side == "bottom" else -1)
    return np.flatnonzero(outward > outward.max() - depth)


def choose_termination(names: Sequence[str], wanted: Any) -> int:
    """The place in `names` of a termination that is given by its place or its formula. None is the first."""
    if wanted is None:
        return 0
    if isinstance(wanted, str) and re.fullmatch(r"[0-9]{1,6}", wanted.strip()):
        wanted = int(wanted)
    if isinstance(wanted, Integral) and 0 <= int(wanted) < len(names):
        return int(wanted)
    if isinstance(wanted, str):
        for index, name in enumerate(names):
            if _fractions(name) == _fractions(wanted):
                return index
    choices = ", ".join(f"{index} ({name})" for index, name in enumerate(names))
    raise InputError(f"There is no termination {wanted!r}; the choices are {choices}.")


def _fractions(text: str) -> dict[str, float]:
    counts: Counter[str] = Counter()
    for symbol, count in re.findall(r"([A-Z][a-z]?)([1-9][0-9]{0,5})?", text):
        counts[symbol] += int(count or 1)
    return {symbol: count / counts.total() for symbol, count in counts.items()}
