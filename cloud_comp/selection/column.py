"""A table's column as numbers, so that comparing it with a value is one array operation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from cloud_comp.core.arrays import Bools, Floats, Ints

Cells = Sequence[Any] | NDArray[Any]  # one entry a row: a number, a boolean, text, None, or a list of these
Kind = Literal["number", "boolean", "text", "empty"]  # an empty column has no value to tell its kind by

_LISTS = (list, tuple, np.ndarray)


@dataclass(frozen=True)
class Column:
    kind: Kind
    n_rows: int
    values: Floats  # (n_values,); NaN where one is missing, and for text its entry in `codes`
    codes: dict[str, int] = field(default_factory=dict)
    rows: Ints | None = None  # (n_values,) the row of each value, if the entries are lists

    def any_in_row(self, matches: Bools) -> Bools:
        """Return, from a mask of the values, a mask of the rows that hold at least one of them."""
        return matches if self.rows is None else np.bincount(self.rows[matches], minlength=self.n_rows) > 0

    @property
    def missing(self) -> Bools:
        """A mask of the rows that hold None, NaN, empty text or an empty list."""
        return ~self.any_in_row(~np.isnan(self.values))


def read_column(cells: Cells) -> Column:
    """Return the cells as a column. One that mixes text with numbers is text."""
    if isinstance(cells, np.ndarray) and cells.ndim == 1 and cells.dtype.kind in "biuf":
        return Column("boolean" if cells.dtype == bool else "number", len(cells), cells.astype(float))
    values = cells.tolist() if isinstance(cells, np.ndarray) else list(cells)
    rows = None
    if any(issubclass(kind, _LISTS) for kind in set(map(type, values))):
        lists = [cell if isinstance(cell, _LISTS) else [cell] for cell in values]
        rows = np.repeat(np.arange(len(lists)), list(map(len, lists)))
        values = list(chain.from_iterable(lists))
    values = [None if _is_missing(value) else value for value in values]
    types = set(map(type, values)) - {type(None)}
    if all(issubclass(each, Real | np.bool_) for each in types):
        kind: Kind = "empty" if not types else "boolean" if types <= {bool, np.bool_} else "number"
        return Column(kind, len(cells), np.array(values, dtype=float), rows=rows)
    codes: dict[str, int] = {}
    coded = [math.nan if value is None else codes.setdefault(str(value), len(codes)) for value in values]
    return Column("text", len(cells), np.array(coded, dtype=float), codes, rows)


def _is_missing(value: Any) -> bool:
    return value == "" if isinstance(value, str) else isinstance(value, float) and math.isnan(value)
