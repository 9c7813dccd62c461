"""What a file says of a frame besides its atoms and cell: an energy, forces, a label. They are kept as text."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

STANDARD_KEYS = ("Lattice", "Properties", "pbc")  # of extended XYZ: they describe the cell and the columns
_PLAIN_WORD = re.compile(r"[\w.+-]+")
_PROPERTY_TYPES = {"f": "R", "i": "I", "u": "I", "b": "L"}  # extended XYZ's letter for each of NumPy's kinds
_VOIGT_PLACES = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])


@dataclass(frozen=True)
class AtomColumn:
    """A property of each atom, as extended XYZ writes it."""

    name: str
    type: str  # R, I, L or S
    width: int
    rows: list[str]  # for each atom, `width` words


@dataclass(frozen=True)
class OwnValues:
    entries: Mapping[str, str] = field(default_factory=dict)  # of the whole frame, as extended XYZ writes them
    columns: Callable[[], Sequence[AtomColumn]] = tuple  # made on demand, since a table has no use for them

    @property
    def texts(self) -> dict[str, str]:
        """The entries without their quotes."""
        return {key: unquoted(value) for key, value in self.entries.items()}


def from_numbers(of_frame: Mapping[str, Any], of_atoms: Mapping[str, Any]) -> OwnValues:
    """Return Python and NumPy values as text. Those that are None are left out."""
    stress = of_frame.get("stress")
    if isinstance(stress, list | np.ndarray) and len(stress) == 6:  # extended XYZ has the whole tensor, not Voigt's six
        of_frame = {**of_frame, "stress": np.asarray(stress)[_VOIGT_PLACES]}
    entries = {str(key): _entry(value) for key, value in of_frame.items() if value is not None}
    arrays = {name: np.reshape(value, (len(value), -1)) for name, value in of_atoms.items() if value is not None}
    return OwnValues(
        entries, lambda: [_column(*each) for each in arrays.items() if each[1].dtype.kind in _PROPERTY_TYPES]
    )


def in_quotes(text: str) -> str:
    """Return text as one key or value of extended XYZ: on one line, and quoted unless it is a plain word."""
    if _PLAIN_WORD.fullmatch(text):
        return text
    return '"' + re.sub(r'(["\\])', r"\\\1", " ".join(text.splitlines())) + '"'


def unquoted(value: str) -> str:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
        return re.sub(r'\\(["\\])', r"\1", value[1:-1])
    return value


def _entry(value: Any) -> str:
    if isinstance(value, str):
        return in_quotes(value)
    if not isinstance(value, dict):
        try:
            array = np.asarray(value)
        except ValueError:  # lists of unequal lengths
            array = np.empty(0, object)
        is_vector_or_tensor = array.ndim < 2 or array.shape == (3, 3)
        if array.dtype.kind in _PROPERTY_TYPES and array.size and is_vector_or_tensor:
            return in_quotes(_words(array.ravel(order="F").tolist()))
    return in_quotes("_JSON " + json.dumps(value, default=lambda each: np.asarray(each).tolist()))  # as ASE does


def _column(name: str, array: NDArray[Any]) -> AtomColumn:
    return AtomColumn(name, _PROPERTY_TYPES[array.dtype.kind], array.shape[1], list(map(_words, array.tolist())))


def _words(numbers: list[Any]) -> str:
    return " ".join("FT"[number] if isinstance(number, bool) else repr(number) for number in numbers)
