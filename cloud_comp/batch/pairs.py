"""Compares a pair of files in each of many folders. This process reads and writes all files; workers only compare."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import astuple, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from cloud_comp.batch.run import bar_interval
from cloud_comp.comparison.run import compare
from cloud_comp.comparison.sources import Side, read_sides
from cloud_comp.errors import InputError
from cloud_comp.report.tables import csv_text
from cloud_comp.report.words import shortened, spreadsheet_text
from cloud_comp.runtime.terminal import printable
from cloud_comp.runtime.workers import Failure, Pool, failure_of, result_or_failure


@dataclass(frozen=True)
class PairRow:
    """One row of the table. Field names are its columns."""

    folder: str
    changes: str = ""  # their kinds, or "none"
    sentence: str = ""
    status: str = "pending"  # ok, failed or pending
    problem: str = "The run was stopped before it had finished this folder."
    max_displacement: str = ""  # Å
    warnings: str = ""


def find_pairs(names: Sequence[str], folders: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Return the folders, among those named and below them, that hold both files, and those that hold only one."""
    if any(map(os.path.isabs, names)):
        raise InputError("--pairs takes the names of two files within each folder, such as POSCAR CONTCAR.")
    if missing := [folder for folder in folders if not folder.exists()]:
        raise InputError(f"There is no folder {str(missing[0])!r}.")
    found: dict[Path, Path] = {}
    for folder in folders:
        for place, below, _ in os.walk(folder):
            below[:] = sorted(name for name in below if not name.startswith("."))
            found.setdefault(Path(place).resolve(), Path(place))
    held = {place: sum(os.path.lexists(place / name) for name in names) for place in found.values()}
    if 2 not in held.values():
        places = shortened([repr(str(folder)) for folder in folders])
        raise InputError(f"No folder at or below {places} holds both {names[0]!r} and {names[1]!r}.")
    return [place for place in held if held[place] == 2], [place for place in held if held[place] == 1]


class Campaign:
    """The table of many folders. It has a row for each from the start, so it can be saved whenever the run ends."""

    def __init__(self, names: Sequence[str], folders: Sequence[Path]) -> None:
        self._names, self._folders = names, folders
        self.rows = [PairRow(str(folder)) for folder in folders]

    def run(self, pool: Pool, reading: Mapping[str, Any], options: Mapping[str, Any], *, show_progress: bool) -> None:
        """Fill the rows. `reading` holds the arguments of `read_sides`, and `options` the others of `compare`."""
        bar = tqdm(total=len(self.rows), unit=" pairs", disable=not show_progress, mininterval=bar_interval())
        with bar, closing(pool(partial(_cells, dict(options)), self._tasks(reading))) as results:
            for number, cells in results:
                folder = self.rows[number].folder
                if isinstance(cells, Failure):
                    bar.write(printable(f"{folder}: {cells.reason}"), file=sys.stderr)
                    cells = {"status": "failed", "problem": cells.reason}
                self.rows[number] = PairRow(folder, **cells)
                bar.update()

    def to_csv(self) -> str:
        header = [column.name for column in fields(PairRow)]
        return csv_text([header, *(map(spreadsheet_text, astuple(row)) for row in self.rows)])

    def _tasks(self, reading: Mapping[str, Any]) -> Iterator[tuple[int, tuple[Side, Side] | Failure]]:
        for number, folder in enumerate(self._folders):
            yield number, result_or_failure(partial(read_sides, *(folder / name for name in self._names), **reading))


def _cells(options: Mapping[str, Any], sides: tuple[Side, Side] | Failure) -> dict[str, str] | Failure:
    """Compare one pair on a worker, and return its cells or the reason why it failed."""
    if isinstance(sides, Failure):
        return sides
    try:
        found = compare(*sides, **options)
    except Exception as error:
        return failure_of(error)
    return {
        "changes": ", ".join(dict.fromkeys(change.kind for change in found.changes)) or "none",
        "sentence": found.sentence,
        "status": "ok",
        "problem": "",
        "max_displacement": "" if found.max_displacement is None else f"{found.max_displacement:.3f}",
        "warnings": " ".join(found.warnings),
    }
