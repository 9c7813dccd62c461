"""Numbers and labels in columns, read in bulk. Every error names its line."""

import io
import math
import re
from collections.abc import Sequence

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.errors import InputError
from cloud_comp.io.limits import check_atom_count
from cloud_comp.io.text.lines import Lines

INTEGER = r"[+-]?\d{1,18}"
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_FORTRAN_EXPONENTS = bytes.maketrans(b"dD", b"ee")
_GLUED_MINUS = re.compile(rb"(\.\d++)(?=-\d*\.\d)")
_LABEL_LENGTH = 16  # characters kept of a label: its element stands at the start
_ALIKE_ROWS = 4  # rows of one length that show a file to have fixed-width columns


def quoted(text: str) -> str:
    """A piece of the file, short enough for a sentence."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def is_integer(word: str) -> bool:
    return re.fullmatch(INTEGER, word) is not None


def leading_numbers(line: str) -> list[float]:
    """The numbers that a line starts with, NaN included."""
    numbers = []
    for word in line.split():
        if not _NUMBER.fullmatch(word):
            break
        numbers.append(float(word.lower().replace("d", "e")))
    return numbers


def finite_numbers(text: str, count: int, index: int, meaning: str) -> list[float]:
    """The first `count` numbers of `text`, which stands on line `index` and should hold `meaning`."""
    numbers = leading_numbers(text)[:count]
    if len(numbers) < count:
        found = f"it holds {quoted(text)}" if text else "it is empty or the file is truncated"
        raise InputError(f"Line {index + 1} should hold {meaning}, but {found}.")
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"Line {index + 1} has NaN or infinity in {meaning}.")
    return numbers


class Table:
    """`count` lines from line `start` on, one for each atom. Any of `comments` starts a remark."""

    def __init__(self, lines: Lines, start: int, count: int, comments: bytes = b"#") -> None:
        check_atom_count(count)
        self.start, self.count = start, count
        if start + count > len(lines):
            raise InputError(
                f"The file ends at line {len(lines)}, after {max(len(lines) - start, 0):,} of {count:,} atoms: "
                "it is truncated or its atom count is wrong."
            )
        self._text = lines.block(start, start + count)
        if any(mark in self._text for mark in comments):
            self._text = re.sub(rb"[%s].*" % comments, b"", self._text)
        self.widths = _words_per_line(self._text)
        if self.widths.min() < max(self.widths.max(), 3):  # a wide negative number can touch the one before it
            self._text = _GLUED_MINUS.sub(rb"\1 ", self._text)
            self.widths = _words_per_line(self._text)
        if start + count == len(lines) and not lines.ends_cleanly:
            self._refuse_cut_number(lines)

    def row(self, row: int) -> list[str]:
        return self._text.split(b"\n", row + 1)[row].decode().split()

    def require_width(self, least: int, most: int | None = None) -> None:
        wrong = self.widths < least if most is None else (self.widths < least) | (self.widths > most)
        if not wrong.any():
            return
        row = int(wrong.argmax())
        line, width = self.start + row + 1, int(self.widths[row])
        if width <= 1:
            raise InputError(
                f"Line {line} should hold atom {row + 1:,} of {self.count:,}, but does not: "
                "the file is truncated or its atom count is wrong."
            )
        cause = ": it is cut short, or the atom count is wrong" if width < least else ""
        raise InputError(f"Line {line} has {width} columns where {least} are expected{cause}.")

    def numbers(self, columns: Sequence[int]) -> Floats:
        self.require_width(max(columns) + 1)
        try:
            text = io.BytesIO(self._text.translate(_FORTRAN_EXPONENTS).replace(b"*^", b"e"))  # *^ is Mathematica's
            values = np.loadtxt(text, usecols=columns, comments=None, ndmin=2)
        except ValueError:
            raise self._not_a_number(columns) from None
        if not np.isfinite(values).all():
            line = self.start + int(np.isfinite(values).all(axis=1).argmin()) + 1
            raise InputError(f"Line {line} has NaN or infinity where a number should be.")
        return values

    def integers(self, column: int) -> Ints:
        values = self.numbers([column])[:, 0]
        if (wrong := (values != np.round(values)) | (values < 0) | (values > 1e15)).any():
            row = int(wrong.argmax())
            raise InputError(f"Line {self.start + row + 1} has {values[row]:g} where a type number should be.")
        return values.astype(np.int64)

    def ids(self, column: int | None) -> Ints | None:
        """Atom ids are optional, so a column that holds anything else is passed over."""
        try:
            return None if column is None else self.integers(column)
        except InputError:
            return None

    def labels(self, column: int) -> tuple[list[str], Ints]:
        """The distinct words of a column, and which of them each row has."""
        self.require_width(column + 1)
        words = np.loadtxt(io.BytesIO(self._text), f"S{_LABEL_LENGTH}", usecols=column, comments=None, ndmin=1)
        distinct, which = np.unique(words, return_inverse=True)
        return [word.decode() for word in distinct.tolist()], which

    def _not_a_number(self, columns: Sequence[int]) -> InputError:
        for line, text in enumerate(io.BytesIO(self._text), start=self.start + 1):
            words = text.decode().split()
            for word in (words[column] for column in columns if column < len(words)):
                if not _NUMBER.fullmatch(word):
                    return InputError(f"Line {line} has {quoted(word)} where a number should be.")
        return InputError(f"The atoms from line {self.start + 1} on are not in columns of numbers.")

    def _refuse_cut_number(self, lines: Lines) -> None:
        """A file cut inside its very last number still parses, but that number has fewer digits than its column."""
        if self.count <= _ALIKE_ROWS:
            return
        rows = [lines[index].split()[-2:] for index in range(len(lines) - _ALIKE_ROWS - 1, len(lines))]
        *above, last = [[len(word.partition(".")[2]) for word in row] for row in rows]
        alike = len(last) == 2 and all(row == above[0] for row in above) and len(above[0]) == 2
        if alike and last[0] == above[0][0] and last[1] < above[0][1] - 1 and last[1] < 3:
            raise InputError(f"The file ends inside the last number of line {len(lines)}, so it is truncated.")


def _words_per_line(text: bytes) -> Ints:
    codes = np.frombuffer(text, np.uint8)
    filled = (codes != ord(" ")) & (codes != ord("\n"))
    word_ends = np.flatnonzero(filled[:-1] > filled[1:])
    return np.diff(np.searchsorted(word_ends, np.flatnonzero(codes == ord("\n"))), prepend=0)
