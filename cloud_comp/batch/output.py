"""The folder that a batch writes: reports, and a journal of what is done."""

import hashlib
import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from cloud_comp.batch.sources import relative_place
from cloud_comp.collection.row import Cells
from cloud_comp.errors import InputError
from cloud_comp.io.output import write_file
from cloud_comp.report.load import Report, load_report

_JOURNAL_NAME = ".journal"
_LONGEST_STEM = 80  # characters


class Output:
    """The journal has one line for each finished frame: its report's name, and a digest of its input and settings.

    Where no report is kept, the frame's cells follow as JSON.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._journal = folder, folder / _JOURNAL_NAME
        with self.writing():
            folder.mkdir(parents=True, exist_ok=True)
            self._journal.touch()
            with self._journal.open(encoding="ascii", errors="replace") as journal:
                entries = (line.rstrip("\n").partition(" ") for line in journal)
                self._done = {name: entry for name, _, entry in entries}

    def report_stem(self, file: Path) -> str:
        """Readable, different for every path, and the same whatever else is in the batch."""
        place = hashlib.sha256(os.fsencode(relative_place(file, self.folder))).hexdigest()[:12]
        stem = re.sub(r"[^A-Za-z0-9.-]+", "_", f"{file.parent.resolve().name}_{file.name}")
        return f"{stem[-_LONGEST_STEM:].lstrip('._-') or 'structure'}.{place}"

    def finished_report(self, name: str, digest: str) -> Report | None:
        try:
            return load_report((self.folder / name).read_bytes()) if self._done.get(name) == digest else None
        except (OSError, InputError):  # deleted or damaged since
            return None

    def finished_cells(self, name: str, digest: str) -> Cells | None:
        noted, _, cells = self._done.get(name, "").partition(" ")
        try:
            return json.loads(cells) if noted == digest else None
        except ValueError:  # cut short by a crash
            return None

    def forget(self, name: str) -> None:
        """Drop a report whose input has changed, before it can be taken for the new one's."""
        if self._done.pop(name, None):
            self._note(name, "")
            with self.writing():
                (self.folder / name).unlink(missing_ok=True)

    def save_report(self, name: str, digest: str, text: str) -> None:
        write_file(self.folder / name, text)
        self._note(name, digest)

    def save_cells(self, name: str, digest: str, cells: Cells) -> None:
        self._note(name, f"{digest} {json.dumps(cells)}")

    def temporary_file(self) -> IO[bytes]:
        """Open a file that goes when it is closed. It is here, as the system's temporary folder may be in memory."""
        with self.writing():
            return tempfile.TemporaryFile(dir=self.folder, prefix=".")

    @contextmanager
    def writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"The folder {str(self.folder)!r} cannot be written: {str(error.strerror).lower()}."
            ) from None

    def _note(self, name: str, entry: str) -> None:
        with self.writing(), self._journal.open("a", encoding="ascii") as journal:
            journal.write(f"\n{name} {entry}")  # starts its own line, even after one that a crash cut short


def report_name(stem: str, frame: int) -> str:
    return f"{stem}.{frame:05d}.json"
