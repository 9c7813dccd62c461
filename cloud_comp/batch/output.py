"""The folder that a batch writes: reports, the summary table, and a journal of what is done."""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from cloud_comp.batch.task import Cells
from cloud_comp.errors import InputError
from cloud_comp.io.output import write_file
from cloud_comp.report.load import Report, load_report
from cloud_comp.report.tables import csv_text
from cloud_comp.report.words import spreadsheet_text

SUMMARY_NAME = "summary.csv"
COLUMNS = (
    *("file", "frame", "status", "problem", "formula", "n_atoms", "n_materials", "materials", "phases", "shapes"),
    *("n_interfaces", "n_vacuum_regions", "n_grains", "defects", "sentence", "warnings", "report"),
    *("dislocations", "dislocation_density"),
)
_JOURNAL_NAME = ".journal"
_LONGEST_STEM = 80  # characters


@dataclass(frozen=True)
class Row:
    file: Path
    frame: int | None  # None where the file could not be opened
    cells: Cells
    reused: bool = False  # its report was there from an earlier run

    @property
    def status(self) -> str:
        return str(self.cells["status"])


class Output:
    """The journal has one line for each finished report: its name, and a fingerprint of its input and settings."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._journal = folder, folder / _JOURNAL_NAME
        with self._writing():
            folder.mkdir(parents=True, exist_ok=True)
            self._journal.touch()
            entries = (line.partition(" ") for line in self._journal.read_text("ascii", "replace").splitlines())
        self._done = {name: fingerprint for name, _, fingerprint in entries}

    def report_name(self, file: Path, frame: int) -> str:
        """Readable, different for every path, and the same whatever else is in the batch."""
        file = file.parent.resolve() / file.name
        try:
            place = os.path.relpath(file, self.folder.resolve())  # so that a project can move as a whole
        except ValueError:  # on another drive
            place = str(file)
        stem = re.sub(r"[^A-Za-z0-9.-]+", "_", f"{file.parent.name}_{file.name}")[-_LONGEST_STEM:].lstrip("._-")
        return f"{stem or 'structure'}.{hashlib.sha256(os.fsencode(place)).hexdigest()[:12]}.{frame:05d}.json"

    def finished_report(self, name: str, fingerprint: str) -> Report | None:
        try:
            return load_report((self.folder / name).read_bytes()) if self._done.get(name) == fingerprint else None
        except (OSError, InputError):  # deleted or damaged since
            return None

    def forget(self, name: str) -> None:
        """Drop a report whose input has changed, before it can be taken for the new one's."""
        if self._done.pop(name, None):
            with self._writing():
                self._note(name, "")
                (self.folder / name).unlink(missing_ok=True)

    def save_report(self, name: str, fingerprint: str, text: str) -> None:
        write_file(self.folder / name, text)
        with self._writing():
            self._note(name, fingerprint)

    def save_summary(self, rows: Iterable[Row]) -> None:
        records = ({"file": row.file, "frame": row.frame, **row.cells} for row in rows)
        cells = ([_cell(record.get(column)) for column in COLUMNS] for record in records)
        write_file(self.folder / SUMMARY_NAME, csv_text([COLUMNS, *cells]))

    def _note(self, name: str, fingerprint: str) -> None:
        with self._journal.open("a", encoding="ascii") as journal:
            journal.write(f"\n{name} {fingerprint}")  # starts its own line, even after one that a crash cut short

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"The folder {str(self.folder)!r} cannot be written: {str(error.strerror).lower()}."
            ) from None


def _cell(value: object) -> str:
    return "" if value is None else spreadsheet_text(str(value))
