"""Writes tables as CSV text."""

import csv
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Return the rows as CSV with Unix line endings, and with every cell quoted that holds any line break."""
    lines: list[str] = []
    # Before Python 3.13 the writer quotes only the characters of its own line ending, so it is given both.
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(rows)
    return "".join(f"{line[:-2]}\n" for line in lines)
