"""The time and memory of `cloud-comp batch --no-reports` on a training set of frames of about 100 atoms.

The batch is timed as a command, with its start and that of its workers. The loop over `analyze` that it is compared
with is warm, and reads no file. The duplicate search is then timed alone, on the same frames.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import ase.io
import psutil
from ase import Atoms
from ase.build import bulk, fcc111

from cloud_comp import analyze
from cloud_comp.collection.duplicates import find_duplicates
from cloud_comp.collection.fingerprint import fingerprint
from cloud_comp.io import read_structure
from cloud_comp.runtime.threads import usable_cores
from tests.structures import jittered

COPY_EVERY = 10  # frames
MEBIBYTE = 1 << 20


def training_frames(count: int) -> Iterator[Atoms]:
    """Warm crystals, vacancies and slabs. Every tenth frame is the one before it, rotated and in reverse order."""
    copper, molybdenum = bulk("Cu", cubic=True).repeat(3), bulk("Mo", cubic=True).repeat((4, 4, 3))
    models = [copper, molybdenum, molybdenum[1:], fcc111("Pt", (4, 4, 6), vacuum=8, periodic=True)]
    for number in range(count):
        is_copy = number % COPY_EVERY == COPY_EVERY - 1
        seed = number - is_copy
        frame = jittered(models[seed % len(models)], 0.06, seed)
        if is_copy:
            frame = frame[::-1]
            frame.rotate(40, (1, 2, 3), rotate_cell=True)
        frame.info = {"config_type": f"model_{seed % len(models)}", "dft_energy": -3.7 * len(frame) + seed * 1e-4}
        yield frame


def run_batch(count: int, workers: int) -> tuple[float, float, float]:
    """Return the seconds, and the peak memory in MiB of the batch's own process and of its largest worker."""
    with tempfile.TemporaryDirectory() as folder:
        ase.io.write(path := Path(folder, "set.xyz"), training_frames(count))
        options = ["--output", f"{folder}/out", "--no-reports", "--quiet", "--workers", str(workers)]
        own = worker = 0
        start = time.perf_counter()
        process = psutil.Popen([sys.executable, "-m", "cloud_comp", "batch", path, *options], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                own = max(own, process.memory_info().rss)
                worker = max([worker, *(child.memory_info().rss for child in process.children())])
            time.sleep(0.1)
        if process.returncode:
            raise SystemExit(f"The batch ended with the status {process.returncode}.")
        return time.perf_counter() - start, own / MEBIBYTE, worker / MEBIBYTE


def print_times(count: int, workers: int) -> None:
    frames = list(training_frames(count))
    structures = list(map(read_structure, frames))
    for frame in frames[:4]:
        analyze(frame)
    start = time.perf_counter()
    for frame in frames:
        analyze(frame)
    analysed = time.perf_counter()
    fingerprints = list(map(fingerprint, structures))
    marked = time.perf_counter()
    found = find_duplicates(fingerprints, structures.__getitem__)
    loop, search = analysed - start, (marked - analysed) / workers + time.perf_counter() - marked
    whole = run_batch(count, workers)[0]
    print(f"{count:,} frames, {workers} workers: {whole:.1f} s, against {loop:.1f} s; ratio {whole / loop:.2f}")
    print(
        f"{len(found):,} of {count // COPY_EVERY:,} duplicates in {search:.2f} s, with the fingerprints shared among "
        f"the workers; that adds {search / (whole - search):.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2000, help="that are timed")
    parser.add_argument("--memory", type=int, nargs="*", default=[2000, 20000], metavar="FRAMES")
    parser.add_argument("--workers", type=int, default=usable_cores())
    arguments = parser.parse_args()
    print_times(arguments.frames, arguments.workers)
    for count in arguments.memory:
        _, own, worker = run_batch(count, arguments.workers)
        print(f"{count:,} frames: at most {own:.0f} MiB in the batch's process, and {worker:.0f} MiB in a worker")


if __name__ == "__main__":
    main()
