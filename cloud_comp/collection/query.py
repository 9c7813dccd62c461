"""Choose the rows of a collection's table by an expression."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args

from cloud_comp.collection.row import KINDS
from cloud_comp.core.arrays import Bools
from cloud_comp.result import ProblemKind
from cloud_comp.selection.table import Vocabularies, select_rows

_VOCABULARIES: Vocabularies = {
    "kind": lambda: KINDS,
    "status": lambda: ("ok", "mismatch", "failed", "pending"),
    "problems": lambda: get_args(ProblemKind),
}
_TEXTS = ("file", "status", "problem", "formula", "sentence", "warnings", "report", "kind")
_LISTS = ("materials", "phases", "shapes", "names", "adsorbates", "sites", "problems", "facet", "defects")
_NO_VALUE = ("", "none", "null")
_BOOLEANS = dict.fromkeys(("T", "True", "true", "TRUE"), True) | dict.fromkeys(("F", "False", "false", "FALSE"), False)
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf)", re.ASCII | re.IGNORECASE)


def matching_rows(expression: str, table: Mapping[str, Sequence[str]]) -> Bools:
    """Return a mask of the rows for which an expression holds, from the text of each column's cells.

    An empty cell is `none`. A cell that lists several things equals each of them, and the whole list too.
    """
    return select_rows(expression, _TypedColumns(table), _VOCABULARIES)


class _TypedColumns(Mapping[str, Sequence[Any]]):
    """The columns as numbers, booleans, lists or text. Only those that are asked for are converted."""

    def __init__(self, table: Mapping[str, Sequence[str]]) -> None:
        self._table = table

    def __getitem__(self, name: str) -> Sequence[Any]:
        cells = self._table[name]
        if name in _LISTS:
            return [[cell, *_entries(name, cell)] for cell in cells]
        return cells if name in _TEXTS else _typed(cells)

    def __contains__(self, name: object) -> bool:
        return name in self._table

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)


def _entries(column: str, cell: str) -> list[str]:
    """Return what a cell lists. "{111}" also goes by "111", and "2 vacancies" by "vacancy"."""
    entries = re.sub(r" and [\d,]+ more$", "", cell).split(", ")
    if column == "facet":
        return entries + [entry.strip("{}") for entry in entries]
    if column == "defects":
        nouns = (entry.partition(" ")[2].replace("vacancies", "vacancy") for entry in entries)
        return entries + [re.sub(r"( atoms?|(?<!wale)s)$", "", noun).replace(" ", "_") for noun in nouns]
    return entries


def _typed(cells: Sequence[str]) -> Sequence[Any]:
    """Return numbers or booleans if every cell that has a value holds one, and otherwise the text."""
    values = {cell for cell in cells if cell.lower() not in _NO_VALUE}
    typed: dict[str, Any] = {value: value for value in values}
    if all(map(_NUMBER.fullmatch, values)):
        typed = {value: float(value) for value in values}
    elif values <= _BOOLEANS.keys():
        typed = dict(_BOOLEANS)
    return [typed.get(cell) for cell in cells]
