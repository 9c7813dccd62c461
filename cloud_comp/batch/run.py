"""A batch from start to end. This process reads and writes all files; workers only analyse."""

import hashlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from cloud_comp.batch.inputs import find_files
from cloud_comp.batch.ledger import Ledger
from cloud_comp.batch.output import Output, report_name
from cloud_comp.batch.sources import Source, Sources, save_sources, source_of
from cloud_comp.batch.spool import Spool
from cloud_comp.batch.tables import Row, file_cell, write_tables
from cloud_comp.batch.task import Done, Settings, analyse, cells_of, edition
from cloud_comp.collection.fingerprint import Fingerprint, fingerprint
from cloud_comp.collection.row import MAX_VALUE_LENGTH, Cells
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.separate_frames import SeparateFrame, separate_frames
from cloud_comp.runtime.terminal import printable
from cloud_comp.runtime.workers import Failure, Pool, failure_of


@dataclass(frozen=True)
class _Job:
    file: Path
    frame: int
    own: Mapping[str, str]
    report_name: str
    digest: str  # of its input and the settings
    place: int  # of its structure in the spool


_Task = tuple[_Job, tuple[AtomicStructure, Settings]]


def run_batch(
    paths: Sequence[Path], folder: Path, settings: Settings, pool: Pool, *, show_progress: bool = False
) -> list[Row]:
    """Write the summary table, the census and, if wanted, a report for each frame. What is up to date is kept."""
    inputs = find_files(paths, folder)
    if inputs.remark:
        print(printable(inputs.remark), file=sys.stderr)
    output, is_complete = Output(folder), False
    bar = tqdm(total=len(inputs.files), unit=" structures", disable=not show_progress, mininterval=bar_interval())
    ledger = Ledger(inputs.files, bar)
    with bar, output.temporary_file() as scratch:
        batch = _Batch(settings, output, ledger, Spool(scratch))
        try:
            with closing(pool(analyse, (task for file in inputs.files for task in batch.tasks(file)))) as results:
                for job, result in results:
                    batch.finish(job, result)
            ledger.mark_duplicates(batch.spool.get)
            is_complete = True
        finally:
            if len(ledger):
                write_tables(folder, ledger.table())
                save_sources(folder, Sources(batch.sources, settings.type_map, settings.format, is_complete))
    return ledger.table()


class _Batch:
    """Turns files into tasks, and their results into rows."""

    def __init__(self, settings: Settings, output: Output, ledger: Ledger, spool: Spool) -> None:
        self.settings, self.output, self.ledger, self.spool = settings, output, ledger, spool
        self.sources: dict[str, Source] = {}
        self._analysis = (settings.checked(), settings.parameters.get("corrections"))
        # Saved cells hold a verdict, which cannot be given anew without a report.
        self._verdict = hashlib.sha256(repr(settings.expectation).encode()).hexdigest()[:16]

    def tasks(self, file: Path) -> Iterator[_Task]:
        """Yield the frames that need analysing. Those that are done or cannot be read go straight to the ledger."""
        self.sources[file_cell(file)] = source_of(file, self.output.folder)
        stem, count = self.output.report_stem(file), 0
        for count, frame in enumerate(self._frames(file), start=1):
            if isinstance(frame, Failure):
                if count == 1:
                    self.output.forget(report_name(stem, 0))
                self.ledger.fail(file, None, frame)
            else:
                self.ledger.expect(file, round(count / frame.fraction_done) if frame.fraction_done else count)
                yield from self._task(file, frame, report_name(stem, frame.index))
        self.ledger.expect(file, count, is_exact=True)

    def finish(self, job: _Job, result: Done | Failure) -> None:
        if isinstance(result, Failure):
            self.ledger.fail(job.file, job.frame, result, job.own)
        elif result.text is None:
            self.output.save_cells(job.report_name, f"{job.digest}-{result.made_with}-{self._verdict}", result.cells)
            self._add(job, result.cells, result.fingerprint)
        else:
            self.output.save_report(job.report_name, f"{job.digest}-{result.made_with}", result.text)
            self._add(job, {**result.cells, "report": job.report_name}, result.fingerprint)

    def _frames(self, file: Path) -> Iterator[SeparateFrame | Failure]:
        """Yield a file's frames, and last why the rest cannot be read, if that is so."""
        settings = self.settings
        try:
            yield from separate_frames(file, type_map=settings.type_map, format=settings.format, frames=settings.frames)
        except Exception as error:
            yield failure_of(error)

    def _task(self, file: Path, frame: SeparateFrame, name: str) -> Iterator[_Task]:
        own = _own_cells(frame)
        try:
            if isinstance(structure := frame.structure(), InputError):
                raise structure
        except Exception as error:
            self.output.forget(name)
            self.ledger.fail(file, frame.index, failure_of(error), own)
            return
        with self.output.writing():
            job = _Job(file, frame.index, own, name, self._digest(structure), self.spool.add(structure))
        if cells := self._finished(job):
            self._add(job, cells, fingerprint(structure), reused=True)
        else:
            self.output.forget(name)
            yield job, (structure, self.settings)

    def _finished(self, job: _Job) -> Cells | None:
        """Return the cells of a frame that an earlier run has done."""
        digest = f"{job.digest}-{edition()}"
        if report := self.output.finished_report(job.report_name, digest):
            return {**cells_of(report, self.settings.expectation), "report": job.report_name}
        if self.settings.keep_reports:
            return None
        return self.output.finished_cells(job.report_name, f"{digest}-{self._verdict}")

    def _add(self, job: _Job, cells: Cells, found: Fingerprint, *, reused: bool = False) -> None:
        shared = {sys.intern(key): sys.intern(cell) if isinstance(cell, str) else cell for key, cell in cells.items()}
        self.ledger.add(Row(job.file, job.frame, shared, job.own, reused), found, job.place)

    def _digest(self, structure: AtomicStructure) -> str:
        """Of the input and the settings. It is a frame's own, so a trajectory that grows keeps its reports."""
        lattice = None if structure.lattice is None else structure.lattice.tolist()
        facts = (*self._analysis, lattice, structure.pbc, structure.warnings)
        return hashlib.sha256(
            repr(facts).encode() + structure.numbers.tobytes() + structure.positions.tobytes()
        ).hexdigest()


def _own_cells(frame: SeparateFrame) -> dict[str, str]:
    """Return a frame's own values for the table. A sound structure does not fail for them: `select` names the fault."""
    try:
        own = frame.own_values()
    except InputError:
        return {}
    return {sys.intern(key): text for key, text in own.texts.items() if len(text) <= MAX_VALUE_LENGTH} if own else {}


def bar_interval() -> float:
    """Seconds between redraws: rare where they would pile up in a log."""
    return 0.1 if sys.stderr.isatty() else 30.0
