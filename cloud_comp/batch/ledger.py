"""The rows of a running batch, and the progress bar that counts them."""

import sys
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from cloud_comp.batch.tables import Row
from cloud_comp.collection.duplicates import find_duplicates
from cloud_comp.collection.fingerprint import Fingerprint
from cloud_comp.collection.row import Cells
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.runtime.terminal import printable
from cloud_comp.runtime.workers import Failure

_PENDING: Cells = {"status": "pending", "problem": "The batch was stopped before it had finished this file."}


@dataclass(frozen=True, slots=True)
class _Entry:
    row: Row
    fingerprint: Fingerprint | None = None
    place: int = -1  # of its structure in the spool


class Ledger:
    def __init__(self, files: Sequence[Path], bar: tqdm) -> None:
        self._entries: list[_Entry] = []
        self._n_frames = dict.fromkeys(files, 1)  # a guess, until a file is read to its end
        self._read: set[Path] = set()
        self._bar = bar

    def __len__(self) -> int:
        return len(self._entries)

    def expect(self, file: Path, n_frames: int, *, is_exact: bool = False) -> None:
        self._bar.total += n_frames - self._n_frames[file]
        self._n_frames[file] = n_frames
        if is_exact:
            self._read.add(file)

    def add(self, row: Row, fingerprint: Fingerprint | None = None, place: int = -1) -> None:
        self._entries.append(_Entry(row, fingerprint, place))
        if row.status != "ok":
            frame = f", frame {row.frame}" if row.frame else ""
            self._bar.write(printable(f"{row.file}{frame}: {row.cells['problem']}"), file=sys.stderr)
        self._bar.update()

    def fail(self, file: Path, frame: int | None, failure: Failure, own: Mapping[str, str] | None = None) -> None:
        self.add(Row(file, frame, {"status": "failed", "problem": failure.reason}, own or {}))

    def mark_duplicates(self, structure_at: Callable[[int], AtomicStructure]) -> None:
        """Fill in `duplicate_of`. `structure_at` fetches a structure by the place that `add` was given."""
        entries = self._in_order()
        found = find_duplicates([each.fingerprint for each in entries], lambda row: structure_at(entries[row].place))
        for duplicate, original in found.items():
            entries[duplicate].row.cells["duplicate_of"] = original

    def table(self) -> list[Row]:
        """Return the rows in the order of the files, with one more for each file that is not finished."""
        return [entry.row for entry in self._in_order()]

    def _in_order(self) -> list[_Entry]:
        done = Counter(entry.row.file for entry in self._entries)
        unfinished = (file for file, count in self._n_frames.items() if done[file] < count or file not in self._read)
        entries = self._entries + [_Entry(Row(file, None, _PENDING)) for file in unfinished]
        places = {file: place for place, file in enumerate(self._n_frames)}
        return sorted(entries, key=lambda each: (places[each.row.file], each.row.frame is None, each.row.frame or 0))
