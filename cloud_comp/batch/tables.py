"""A batch's two tables as files: one row for each frame, and the census."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cloud_comp.collection.census import census
from cloud_comp.collection.row import COLUMNS, Cells, own_columns
from cloud_comp.errors import InputError
from cloud_comp.io.output import whole_file
from cloud_comp.report.tables import csv_text
from cloud_comp.report.words import spreadsheet_text

SUMMARY_NAME, CENSUS_NAME = "summary.csv", "census.csv"
CENSUS_COLUMNS = ("kind", "materials", "count", "duplicates", "with_problems", "example", "file", "frame", "sentence")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MAX_CELL_LENGTH = 1 << 30  # characters that are read; Python's own limit is below a long list of warnings


@dataclass(frozen=True, slots=True)
class Row:
    file: Path
    frame: int | None  # None where the file could not be opened
    cells: Cells
    own: Mapping[str, str] = field(default_factory=dict)  # the frame's own values
    reused: bool = False  # it was there from an earlier run

    @property
    def status(self) -> str:
        return str(self.cells["status"])

    def get(self, column: str) -> Any:
        """Return the cell in one of `COLUMNS`, or None."""
        return self.file if column == "file" else self.frame if column == "frame" else self.cells.get(column)


def write_tables(folder: Path, rows: Sequence[Row]) -> None:
    own = own_columns(key for row in rows for key in row.own)
    cells = ([*map(row.get, COLUMNS), *map(row.own.get, own)] for row in rows)
    _write(folder / SUMMARY_NAME, [*COLUMNS, *own.values()], cells)
    groups = (
        [each.kind, each.materials, each.count, each.n_duplicates, each.n_with_problems, each.example]
        + [rows[each.example].get(column) for column in CENSUS_COLUMNS[-3:]]
        for each in census(rows)
    )
    _write(folder / CENSUS_NAME, CENSUS_COLUMNS, groups)


def read_summary(folder: Path) -> dict[str, list[str]]:
    """Return the text of each column's cells, without the marks that keep a spreadsheet from running them."""
    path, limit = folder / SUMMARY_NAME, csv.field_size_limit(_MAX_CELL_LENGTH)
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            lines = filter(None, csv.reader(file))
            header = next(lines, [])
            columns: list[list[str]] = [[] for _ in header]
            for line in lines:
                for column, cell in zip(columns, line, strict=True):
                    column.append(_unmarked(cell))
    except OSError as error:
        raise InputError(f"{str(path)!r} cannot be read: {str(error.strerror).lower()}.") from None
    except (ValueError, csv.Error):
        header = []
    finally:
        csv.field_size_limit(limit)
    if not {"file", "frame", "status"} <= set(header):
        raise InputError(f"{str(path)!r} is no longer the table that `batch` wrote: run the batch again.")
    return dict(zip(map(_unmarked, header), columns, strict=True))


def file_cell(file: Path) -> str:
    """Return a file's name as `read_summary` will give it."""
    return _unmarked(_cell(file).encode(errors="backslashreplace").decode())


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with whole_file(path) as file:
        for part in ([header], rows):
            file.writelines(csv_text([map(_cell, row)]).encode(errors="backslashreplace") for row in part)


def _cell(value: object) -> str:
    """Return text that no spreadsheet runs. A negative number is harmless, and stays a number."""
    text = "" if value is None else str(value)
    return text if _SIGNED_NUMBER.fullmatch(text) else spreadsheet_text(text)


def _unmarked(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and spreadsheet_text(cell[1:]) == cell else cell
