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
_REMARK_LINE = re.compile(rb"(?m)^ *(?:#.*)?\n")
_LABEL_LENGTH = 16  # characters kept of a label: its element stands at the start
_TYPED_DECIMALS = 3  # a last number with this many is taken as whole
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
        found = f"it holds {quoted(text)}" if text else "it is empty or missing"
        raise InputError(f"Line {index + 1} should hold {meaning}, but {found}.")
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"Line {index + 1} has NaN or infinity in {meaning}.")
    return numbers


def is_cut_number(word: str, *, like: str) -> bool:
    """Return whether `word` has lost digits that matter, given that the numbers before it are all written `like` this.

    A few decimals fewer may have been typed so, and change little. A lost exponent changes everything.
    """
    own, usual = (len(each.partition(".")[2]) for each in (word, like))
    has_exponent = re.search(r"[eEdD][+-]?\d+$", like) is not None
    return own < usual if has_exponent else own < min(usual - 1, _TYPED_DECIMALS)


class Table:
    """`count` lines from line `start` on, one for each atom. Any of `comments` starts a remark.

    With `skip_remarks`, lines that are blank or hold only a # remark may stand among them.
    """

    def __init__(
        self, lines: Lines, start: int, count: int, comments: bytes = b"#", *, skip_remarks: bool = False
    ) -> None:
        check_atom_count(count)
        self.start, self.count, self.stop = start, count, start + count
        self._skipped: list[int] = []
        self._text = self._rows(lines, comments)
        self.widths = _words_per_line(self._text)
        if skip_remarks and not self.widths.all():
            for found in _REMARK_LINE.finditer(lines.text, lines.offset_of(start)):
                if (index := lines.index_at(found.start())) >= self.stop:
                    break
                self._skipped.append(index)
                self.stop += 1
            self._text = self._rows(lines, comments)
            self.widths = _words_per_line(self._text)
        if self.widths.min() < max(self.widths.max(), 3):  # a wide negative number can touch the one before it
            self._text = _GLUED_MINUS.sub(rb"\1 ", self._text)
            self.widths = _words_per_line(self._text)
        if self.stop == len(lines) and not lines.ends_cleanly:
            self._refuse_cut_number(lines)

    def _rows(self, lines: Lines, comments: bytes) -> bytes:
        """Return the table's text without its remarks."""
        if self.stop > len(lines):
            raise InputError(
                f"The file ends at line {len(lines)}, after {max(self.count - self.stop + len(lines), 0):,} of "
                f"{self.count:,} atoms: it is truncated or its atom count is wrong."
            )
        text = lines.block(self.start, self.stop)
        if self._skipped:
            text = _REMARK_LINE.sub(b"", text)
        return re.sub(rb"[%s].*" % comments, b"", text) if any(mark in text for mark in comments) else text

    def line_number(self, row: int) -> int:
        """Return the number, from 1, of the file's line that holds a row."""
        index = self.start + row
        for skipped in self._skipped:
            index += skipped <= index
        return index + 1

    def row(self, row: int) -> list[str]:
        return self._text.split(b"\n", row + 1)[row].decode().split()

    def words(self) -> list[list[str]]:
        """Return the words of every row."""
        return [row.split() for row in self._text.decode().split("\n")[: self.count]]

    def require_width(self, least: int, most: int | None = None) -> None:
        wrong = self.widths < least if most is None else (self.widths < least) | (self.widths > most)
        if not wrong.any():
            return
        row = int(wrong.argmax())
        line, width = self.line_number(row), int(self.widths[row])
        if width <= 1:
            raise InputError(
                f"Line {line} should hold atom {row + 1:,} of {self.count:,}, but does not: "
                "a line is missing or incomplete, or the atom count is wrong."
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
            line = self.line_number(int(np.isfinite(values).all(axis=1).argmin()))
            raise InputError(f"Line {line} has NaN or infinity where a number should be.")
        return values

    def integers(self, column: int) -> Ints:
        values = self.numbers([column])[:, 0]
        if (wrong := (values != np.round(values)) | (values < 0) | (values > 1e15)).any():
            row = int(wrong.argmax())
            raise InputError(f"Line {self.line_number(row)} has {values[row]:g} where a type number should be.")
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
        for row, text in enumerate(io.BytesIO(self._text)):
            words = text.decode().split()
            for word in (words[column] for column in columns if column < len(words)):
                if not _NUMBER.fullmatch(word):
                    return InputError(f"Line {self.line_number(row)} has {quoted(word)} where a number should be.")
        return InputError(f"The atoms from line {self.start + 1} on are not in columns of numbers.")

    def _refuse_cut_number(self, lines: Lines) -> None:
        """A file cut inside its very last number still parses, but that number has fewer digits than its column."""
        if self.count <= _ALIKE_ROWS:
            return
        rows = [lines[index].split()[-2:] for index in range(len(lines) - _ALIKE_ROWS - 1, len(lines))]
        *above, last = [[len(word.partition(".")[2]) for word in row] for row in rows]
        alike = len(last) == 2 and all(row == above[0] for row in above) and len(above[0]) == 2
        if alike and last[0] == above[0][0] and is_cut_number(rows[-1][1], like=rows[0][1]):
            raise InputError(f"The file ends inside the last number of line {len(lines)}, so it is truncated.")


def _words_per_line(text: bytes) -> Ints:
    codes = np.frombuffer(text, np.uint8)
    filled = (codes != ord(" ")) & (codes != ord("\n"))
    word_ends = np.flatnonzero(filled[:-1] > filled[1:])
    return np.diff(np.searchsorted(word_ends, np.flatnonzero(codes == ord("\n"))), prepend=0)
