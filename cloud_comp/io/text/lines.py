"""From a file's bytes to numbered lines of plain ASCII."""

import codecs
import re
from collections.abc import Mapping

import numpy as np

from cloud_comp.errors import InputError
from cloud_comp.io import limits

_CHUNK = 1 << 24  # bytes
_LONGEST_LINE = 1 << 20  # bytes of a header line that are looked at
_SAMPLE = 4096  # bytes that tell text from binary data
_CONTROL = bytes([*range(8), *range(14, 26), *range(27, 32)])
_COLOUR_CODE = re.compile(rb"\x1b\[[\d;]*m")  # in a log that was captured from a terminal
# What word processors and web pages put in place of spaces, minus signs and quotes.
_TYPOGRAPHY = {"\u00a0\u2007\u2009\u202f\u3000": " ", "\u2212\u2013": "-", "“”": '"', "‘’": "'", "\ufeff\u200b": ""}


class Lines:
    """ASCII text by line. Blank lines at the end are dropped, and a missing line is empty.

    Indices count from 0 at the top of the file, also where the text is a later part of it that starts at line `first`.
    """

    def __init__(self, text: bytes, first: int = 0, originals: Mapping[int, str] | None = None) -> None:
        self.first, self._originals = first, originals or {}
        self.ends_cleanly = text[-1:].isspace()
        self.has_last_break = text.rstrip(b" ").endswith(b"\n")
        self.text = text.rstrip() + b"\n"
        if self.text.count(b"\n") > limits.MAX_LINES:
            raise InputError(f"The file has more than {limits.MAX_LINES:,} lines, the most that can be read.")
        codes = np.frombuffer(self.text, np.uint8)
        ends = [np.flatnonzero(codes[at : at + _CHUNK] == ord("\n")) + at + 1 for at in range(0, len(codes), _CHUNK)]
        self._starts = np.concatenate([[0], *ends])

    def __len__(self) -> int:
        return self.first + len(self._starts) - 1

    def __getitem__(self, index: int) -> str:
        return self.block(index, index + 1)[:_LONGEST_LINE].decode().strip()

    def original(self, index: int) -> str:
        """A line with the characters that it had before it was made ASCII, if those were kept."""
        return self._originals.get(index) or self[index]

    def block(self, start: int, stop: int) -> bytes:
        return self.text[self.offset_of(start) : self.offset_of(stop)]

    def offset_of(self, index: int) -> int:
        """The byte at which a line starts."""
        return int(self._starts[max(min(index, len(self)) - self.first, 0)])

    def index_at(self, offset: int) -> int:
        """The line that holds a byte."""
        return self.first + int(np.searchsorted(self._starts, offset, side="right")) - 1

    def find(self, pattern: bytes, index: int = 0) -> int:
        """The first line from `index` on at which a pattern matches, or the number of lines."""
        found = re.compile(pattern, re.MULTILINE).search(self.text, self.offset_of(index))
        return self.index_at(found.start()) if found else len(self)

    def find_all(self, pattern: bytes) -> list[int]:
        return [self.index_at(found.start()) for found in re.finditer(pattern, self.text, re.MULTILINE)]

    def has(self, pattern: bytes, index: int = 0) -> bool:
        return self.find(pattern, index) < len(self)

    def next_filled(self, index: int) -> int:
        """The first line from `index` on that is neither blank nor a # comment, or the number of lines."""
        return self.find(rb"^ *[^\s#]", index)


def decode(data: bytes) -> Lines:
    """The lines of a file's decompressed content."""
    if encoding := wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    _refuse_binary(data)
    data = plain_ascii(data)
    if not data or data.isspace():
        raise InputError("The file is empty.")
    if (offset := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, offset) + 1
        raise InputError(f"Line {line} holds binary data, so the file is damaged.")
    return Lines(data)


def plain_ascii(data: bytes) -> bytes:
    """Undo what editors, terminals and operating systems do to text."""
    if not data.isascii():
        data = _as_ascii(data)
    if b"\x1b" in data:
        data = _COLOUR_CODE.sub(b"", data)
    return data.replace(b"\r\n", b"\n").translate(bytes.maketrans(b"\r\t\v\f\x1a", b"\n    "))


def non_ascii_lines(data: bytes, first: int) -> dict[int, str]:
    """Return the lines that hold other characters than ASCII, by their index, where the first line has `first`."""
    if data.isascii():
        return {}
    lines = enumerate(data.splitlines(), start=first)
    return {index: _decoded(line).strip() for index, line in lines if not line.isascii()}


def wide_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:_SAMPLE:2], data[1:_SAMPLE:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None


def _refuse_binary(data: bytes) -> None:
    if data.startswith(b"PK\x03\x04") or data[257:262] == b"ustar":
        raise InputError("The file is a zip or tar archive: unpack it first.")
    sample = data[:_SAMPLE]
    if len(sample.translate(None, _CONTROL)) < 0.98 * len(sample):
        raise InputError("The file is binary, not a text file of atoms.")


def _as_ascii(data: bytes) -> bytes:
    """Other characters can only stand in comments, so they become question marks and the code page does not matter."""
    return _decoded(data).encode("ascii", errors="replace")


def _decoded(data: bytes) -> str:
    """Return the text with plain spaces, minus signs and quotes."""
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    for characters, plain in _TYPOGRAPHY.items():
        for character in characters:
            text = text.replace(character, plain)
    return text
