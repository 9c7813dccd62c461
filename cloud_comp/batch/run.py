"""A batch from start to end. This process reads and writes all files; workers only analyse."""

import hashlib
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from cloud_comp.batch.inputs import find_files
from cloud_comp.batch.output import Output, Row
from cloud_comp.batch.task import Cells, Settings, analyse, cells_of, edition
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io.read import Trajectory, file_content
from cloud_comp.runtime.terminal import printable
from cloud_comp.runtime.workers import Failure, Pool, failure_of

_PENDING: Cells = {"status": "pending", "problem": "The batch was stopped before it had finished this file."}


@dataclass(frozen=True)
class _Job:
    file: Path
    frame: int
    report_name: str
    fingerprint: str


class _Ledger:
    """The rows so far, and the progress bar that counts them."""

    def __init__(self, files: Sequence[Path], show_progress: bool) -> None:
        self.rows: list[Row] = []
        self._n_frames = dict.fromkeys(files, 1)  # until a file is opened
        self.bar = tqdm(total=len(files), unit=" structures", disable=not show_progress, mininterval=bar_interval())

    def expect(self, file: Path, n_frames: int) -> None:
        self._n_frames[file] = n_frames
        self.bar.total += n_frames - 1

    def add(self, row: Row) -> None:
        self.rows.append(row)
        if row.status != "ok":
            frame = f", frame {row.frame}" if row.frame else ""
            self.bar.write(printable(f"{row.file}{frame}: {row.cells['problem']}"), file=sys.stderr)
        self.bar.update()

    def fail(self, file: Path, frame: int | None, failure: Failure) -> None:
        self.add(Row(file, frame, {"status": "failed", "problem": failure.reason}))

    def table(self) -> list[Row]:
        """Return the rows in the order of the files, with one more for each file that is not finished."""
        done = Counter(row.file for row in self.rows)
        pending = [Row(file, None, _PENDING) for file, n_frames in self._n_frames.items() if done[file] < n_frames]
        places = {file: place for place, file in enumerate(self._n_frames)}
        return sorted(self.rows + pending, key=lambda row: (places[row.file], row.frame is None, row.frame or 0))


def run_batch(
    paths: Sequence[Path], folder: Path, settings: Settings, pool: Pool, *, show_progress: bool = False
) -> list[Row]:
    """Write a report for each frame of each file, and the summary table. Reports that are up to date are kept."""
    inputs = find_files(paths, folder)
    if inputs.remark:
        print(printable(inputs.remark), file=sys.stderr)
    files = inputs.files
    output, ledger = Output(folder), _Ledger(files, show_progress)
    tasks = (task for file in files for task in _tasks(file, settings, output, ledger))
    try:
        with closing(pool(analyse, tasks)) as results:
            for job, result in results:
                if isinstance(result, Failure):
                    ledger.fail(job.file, job.frame, result)
                else:
                    output.save_report(job.report_name, f"{job.fingerprint}-{result.made_with}", result.text)
                    ledger.add(Row(job.file, job.frame, {**result.cells, "report": job.report_name}))
    finally:
        ledger.bar.close()
        if ledger.rows:
            output.save_summary(ledger.table())
    return ledger.table()


def _tasks(
    file: Path, settings: Settings, output: Output, ledger: _Ledger
) -> Iterator[tuple[_Job, tuple[AtomicStructure, Settings]]]:
    """The frames of a file that need analysing. Those that are done or cannot be read go straight to the ledger."""
    try:
        trajectory = Trajectory(file_content(file), file.name, settings.type_map, settings.format)
        if not (frames := range(len(trajectory))[settings.frames]):
            raise InputError(f"None of the frames asked for is among the file's {len(trajectory):,}.")
    except Exception as error:
        output.forget(output.report_name(file, 0))
        ledger.fail(file, None, failure_of(error))
        return
    ledger.expect(file, len(frames))
    for frame in frames:
        name = output.report_name(file, frame)
        try:
            structure = trajectory.read(frame)
        except Exception as error:
            output.forget(name)
            ledger.fail(file, frame, failure_of(error))
            continue
        fingerprint = _fingerprint(structure, settings)
        if report := output.finished_report(name, f"{fingerprint}-{edition()}"):
            ledger.add(Row(file, frame, {**cells_of(report, settings.expectation), "report": name}, reused=True))
        else:
            output.forget(name)
            yield _Job(file, frame, name, fingerprint), (structure, settings)


def _fingerprint(structure: AtomicStructure, settings: Settings) -> str:
    """Of the input and the settings. It is a frame's own, so a trajectory that grows keeps its reports."""
    lattice = None if structure.lattice is None else structure.lattice.tolist()
    facts = (settings.checked(), lattice, structure.pbc, structure.warnings)
    return hashlib.sha256(
        repr(facts).encode() + structure.numbers.tobytes() + structure.positions.tobytes()
    ).hexdigest()


def bar_interval() -> float:
    """Seconds between redraws: rare where they would pile up in a log."""
    return 0.1 if sys.stderr.isatty() else 30.0
