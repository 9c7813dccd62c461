"""The builder's settings once: default, range, unit and help. The command line and the page derive from them."""

import math
import re
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.parameters import Spec

MAX_MISMATCH = 0.25
MAX_DETERMINANT = 5000
MAX_AT_ANY_TWIST = 1000  # cells; larger supercells are too many to search without a twist to narrow them
MAX_MILLER_INDEX = 12
TOP_SHARE = {"top": 1.0, "bottom": 0.0, "both": 0.5}  # of the mismatch, for each value of `strain_on`

SPECS = {
    "mismatch": Spec(0.03, 0.0, MAX_MISMATCH, "", "Largest mismatch between the two supercells."),
    "distance": Spec(3.5, 0.5, 20.0, "Å", "Gap between the facing atomic planes of the two layers."),
    "vacuum": Spec(12.0, 0.0, 1000.0, "Å", "Gap between the stack and its image; 0 gives a superlattice."),
    "max_determinant": Spec(8, 1, MAX_DETERMINANT, "", "Most primitive cells in a layer's supercell.", integer=True),
    "twist": Spec(None, -360.0, 360.0, "degrees", "Turn of the top layer, anticlockwise from above; any if not set."),
    "twist_tolerance": Spec(0.5, 0.001, 30.0, "degrees", "How far a match may lie from the twist that was asked for."),
}
THICKNESS = Spec(10.0, 0.1, 500.0, "Å", "Least thickness of a slab that is cut from a bulk.")


@dataclass(frozen=True)
class Search:
    """Which matches to look for."""

    mismatch: float
    max_determinant: int
    twist: float | None
    twist_tolerance: float
    strain_on: str
    orthogonal: bool

    def __post_init__(self) -> None:
        for name in ("mismatch", "max_determinant", "twist", "twist_tolerance"):
            object.__setattr__(self, name, SPECS[name].checked(name, getattr(self, name)))
        if self.max_determinant > MAX_AT_ANY_TWIST and self.twist is None:
            raise InputError(f"A max_determinant of over {MAX_AT_ANY_TWIST:,} needs a twist to search near.")
        if not isinstance(self.strain_on, str) or self.strain_on not in TOP_SHARE:
            raise InputError(f"strain_on must be one of {', '.join(TOP_SHARE)}, not {self.strain_on!r}.")


@dataclass(frozen=True)
class Placement:
    """Where the top layer goes."""

    distance: float
    vacuum: float
    shift: tuple[float, float]

    def __post_init__(self) -> None:
        for name in ("distance", "vacuum"):
            object.__setattr__(self, name, SPECS[name].checked(name, getattr(self, name)))
        try:
            x, y = (float(part) for part in self.shift)
        except (TypeError, ValueError):
            x = y = math.nan
        if isinstance(self.shift, str) or not math.hypot(x, y) < 1e6:
            raise InputError(f"shift must be two lengths in Å, along x and y, not {self.shift!r}.")
        object.__setattr__(self, "shift", (x, y))


def miller_indices(value: Any) -> tuple[int, int, int]:
    """Three indices without a common factor, from (h, k, l), (h, k, i, l) or text such as "1-10" or "1 -1 0"."""
    parts = value
    if isinstance(value, str):
        text = value.strip().strip("()")
        parts = re.split(r"[\s,]+", text) if re.search(r"[\s,]", text) else re.findall(r"-?.", text)
        parts = [int(part) if re.fullmatch(r"-?[0-9]{1,6}", part) else None for part in parts]
    indices = list(parts) if hasattr(parts, "__iter__") else []
    if len(indices) not in (3, 4) or not all(isinstance(index, Integral) for index in indices) or not any(indices):
        raise InputError(f"Miller indices are three or four whole numbers, not all zero, such as 111; got {value!r}.")
    if len(indices) == 4 and indices.pop(2) != -indices[0] - indices[1]:
        raise InputError(f"In four indices (h k i l), i must equal -(h + k), which {value!r} does not meet.")
    first, second, third = (int(index) // math.gcd(*indices) for index in indices)
    if max(abs(first), abs(second), abs(third)) > MAX_MILLER_INDEX:
        raise InputError(f"Miller indices may be at most {MAX_MILLER_INDEX}, not {value!r}.")
    return first, second, third
