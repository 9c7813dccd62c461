"""Choose the rows of any table of named columns by an expression."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import reduce

import numpy as np

from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.selection.column import Cells, Column, read_column
from cloud_comp.selection.syntax import (
    And,
    Comparison,
    Contains,
    ExpressionError,
    IsTrue,
    Node,
    Not,
    OneOf,
    Or,
    Token,
    parse,
)

Vocabularies = Mapping[str, Callable[[], Collection[str]]]

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MISSING = ("none", "None", "null")
_BOOLEANS = {"true": 1.0, "false": 0.0}
_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}


def select_rows(expression: str, columns: Mapping[str, Cells], vocabularies: Vocabularies | None = None) -> Bools:
    """Return a mask of the rows for which an expression holds.

    Args:
        expression: Such as `kind in (slab, sheet) and energy < -3.5`.
        columns: The cells of each label, all of one length. Only those that the expression names are read.
        vocabularies: For a label whose text comes from a fixed set, a function that returns the set. Any other
            word is then an error, where it would otherwise match no row.

    A missing cell equals `none`, and is neither less nor more than a number. A list matches if any of its entries
    does. `!=` is always the opposite of `==`.

    Raises:
        ExpressionError: The expression is malformed, or does not suit the table. It is an `InputError`.
    """
    return _Table(columns, vocabularies or {}).rows(parse(expression))


def nearest_word(word: str, known: Collection[str]) -> str:
    """Return the known word that was most likely meant: a slip in spelling or case, or else a part of a longer one."""
    by_lower_case, wanted = {each.lower(): each for each in sorted(known)}, word[:80].lower()
    close = get_close_matches(wanted, by_lower_case, n=1, cutoff=0.75)
    longer = sorted((each for each in by_lower_case if wanted in each), key=len)
    return by_lower_case[(close or longer or get_close_matches(wanted, by_lower_case, n=1, cutoff=0))[0]]


class _Table:
    """The columns, each read once, and the meaning of each kind of node."""

    def __init__(self, cells: Mapping[str, Cells], vocabularies: Vocabularies) -> None:
        self.cells, self.vocabularies = cells, vocabularies
        self.columns: dict[str, Column] = {}

    def rows(self, node: Node) -> Bools:
        match node:
            case Or(operands):
                return reduce(np.logical_or, map(self.rows, operands))
            case And(operands):
                return reduce(np.logical_and, map(self.rows, operands))
            case Not(operand):
                return ~self.rows(operand)
            case OneOf(label, values):
                return self.one_of(label, values)
            case Contains(label, value):
                if label.text not in self.cells and value.text in self.cells:
                    raise ExpressionError(f"The expression needs a list in brackets in place of {label}.", label)
                return self.one_of(label, [value])
            case IsTrue(label):
                column = self.column(label)
                if column.kind not in ("boolean", "empty"):
                    raise ExpressionError(f"{label} is not true or false, so compare it with a value.", label)
                return column.any_in_row(column.values == 1)
            case Comparison(left, operator, right):
                is_value_first = left.text not in self.cells and right.text in self.cells
                if is_value_first:
                    return self.compare(right, _MIRRORED[operator], left)
                return self.compare(left, operator, right)

    def column(self, label: Token) -> Column:
        if label.text not in self.cells:
            offer = f"; the nearest is {nearest_word(label.text, list(self.cells))!r}" if len(self.cells) else ""
            raise ExpressionError(f"{label} is not a label{offer}.", label)
        if label.text not in self.columns:
            self.columns[label.text] = read_column(self.cells[label.text])
        return self.columns[label.text]

    def compare(self, label: Token, operator: str, other: Token) -> Bools:
        column = self.column(label)
        if operator in _ORDERS:
            if column.kind in ("text", "boolean"):
                raise ExpressionError(f"{label} is not a number, so compare it by ==, != or 'in'.", label)
            return column.any_in_row(_ORDERS[operator](column.values, self.numbers(label, other)))
        if column.kind == "number" and other.text not in _MISSING:
            equal = column.any_in_row(column.values == self.numbers(label, other))
        else:
            equal = self.one_of(label, [other])
        return equal if operator == "==" else ~equal

    def numbers(self, label: Token, other: Token) -> Floats | float:
        """Return what a numeric label is compared with: a number, or the values of another such label."""
        if other.text in self.cells and not _NUMBER.fullmatch(other.text):
            first, second = self.column(label), self.column(other)
            if second.kind in ("number", "empty") and first.rows is None and second.rows is None:
                return second.values
        return _number(label, other)

    def one_of(self, label: Token, values: Sequence[Token]) -> Bools:
        column = self.column(label)
        given = [value for value in values if value.kind == "quoted" or value.text not in _MISSING]
        matches = column.any_in_row(np.isin(column.values, [self.code(label, value) for value in given]))
        return matches | column.missing if len(given) < len(values) else matches

    def code(self, label: Token, value: Token) -> float:
        """Return the number that stands for a value in a label's column; NaN, which equals nothing, if none does."""
        column = self.column(label)
        if column.kind == "number":
            return _number(label, value)
        if column.kind == "boolean":
            if value.text.lower() not in _BOOLEANS:
                raise ExpressionError(f"{label.text} is true or false, and {value} is neither.", value)
            return _BOOLEANS[value.text.lower()]
        if value.text not in column.codes and label.text in self.vocabularies:
            known = self.vocabularies[label.text]()
            if value.text not in known:
                alike = [text for text in column.codes if value.text.lower() in text.lower()]
                nearest = nearest_word(value.text, alike or {*known, *column.codes})
                raise ExpressionError(f"{value} is not a value of {label.text}; the nearest is {nearest!r}.", value)
        return column.codes.get(value.text, np.nan)


def _number(label: Token, value: Token) -> float:
    if not _NUMBER.fullmatch(value.text):
        raise ExpressionError(f"{label.text} is compared with {value}, which is not a number.", value)
    return float(value.text)
