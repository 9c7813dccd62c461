"""Analyses a whole trajectory. Workers analyse the frames, while this process reads them and tracks the results."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.analysis.phase.catalogue.user_types import load_catalogue, read_types
from cloud_comp.analysis.pipeline import Progress, run_stages
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import MissingElementsError, Snapshot, stream_frames
from cloud_comp.parameters import Parameters
from cloud_comp.runtime.terminal import interrupt_deferred
from cloud_comp.runtime.workers import Failure, Pool, failure_of, shared_pool
from cloud_comp.trajectory.story import Story
from cloud_comp.trajectory.summary import FrameSummary, summarise
from cloud_comp.trajectory.tracker import Tracker

MAX_FRAMES_AHEAD = 512  # that may be finished while an earlier one is not; bounds the memory


@dataclass(frozen=True)
class _FrameInfo:
    """What is kept of a frame while a worker analyses it."""

    ordinal: int  # among the frames taken, from 0
    index: int  # in the file
    step: int | None
    time: float | None
    fraction_done: float
    unread: bool  # it could not be read


def analyze_trajectory(
    source: Any,
    *,
    frames: slice | Iterable[int] | int | None = None,
    type_map: Mapping[Any, str | None] | None = None,
    format: str | None = None,
    prototypes: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    workers: int | None = None,
    **parameters: float | None,
) -> Story:
    """Find what happens in a trajectory, and when: melting, changes of phase, merging, defect hops and more.

    Args:
        source: The path of a file with several frames, or an iterable of structures or paths.
        frames: Which to take, as in `slice(None, None, 10)` or `[0, 5, -1]`; all by default.
        type_map, format, prototypes, **parameters: As for `analyze`.
        progress: Called as `progress(stage, fraction_done)` after each frame, and at the end.
        workers: How many frames are analysed at once; by default, one for each core.

    Raises:
        InputError: The source or a parameter cannot be used, or no frame can.
    """
    snapshots = stream_frames(source, type_map=type_map, format=format, frames=frames)
    return follow(snapshots, shared_pool(workers), {**parameters, "prototypes": prototypes}, progress)


def follow(
    snapshots: Iterable[Snapshot],
    pool: Pool,
    options: Mapping[str, Any],
    progress: Progress | None = None,
    *,
    on_stop: Callable[[Story], None] | None = None,
) -> Story:
    """Analyse the `snapshots` on a pool of workers, track them in order, and return the trajectory's report.

    `options` are the parameters and `prototypes`. A wrong one stops the run at once, instead of failing every frame.
    If Ctrl-C or an error stops the run after some frames, `on_stop` gets their report before the exception goes on.
    """
    parameters = dict(options)
    prototypes = read_types(parameters.pop("prototypes", None))
    settings = Parameters.from_options(parameters)
    tracker = Tracker(settings)
    announce = progress or (lambda stage, fraction: None)
    work = partial(_analyse_frame, settings, prototypes)
    try:
        with closing(_results_in_order(snapshots, pool, work)) as results:
            for info, result in results:
                with interrupt_deferred():
                    if isinstance(result, Failure):
                        tracker.fail(info.index, result.reason, unread=info.unread)
                    else:
                        tracker.add(info.index, info.step, info.time, result)
                announce(f"Frame {info.index}", info.fraction_done)
        story = tracker.story()
    except (KeyboardInterrupt, InputError, MemoryError):
        if on_stop and tracker.frames:
            on_stop(tracker.story(complete=False))
        raise
    announce("Done", 1.0)
    return story


def _analyse_frame(
    settings: Parameters, prototypes: Mapping[str, Any], structure: AtomicStructure | Failure
) -> FrameSummary | Failure:
    """Analyse one frame on a worker, and return its summary or the reason why it failed."""
    if isinstance(structure, Failure):
        return structure
    try:
        system = prepare(structure, settings.gap_threshold)
        analysis = run_stages(structure, system, settings, load_catalogue(prototypes), lambda stage, fraction: None)
        return summarise(structure, analysis, system)
    except Exception as error:
        return failure_of(error)


def _results_in_order(
    snapshots: Iterable[Snapshot], pool: Pool, work: Callable[[Any], Any]
) -> Generator[tuple[_FrameInfo, Any], None, None]:
    """Yield each frame's result in the file's order, although the workers finish in any order."""
    tasks = (_task(ordinal, snapshot) for ordinal, snapshot in enumerate(snapshots))
    finished: dict[int, tuple[_FrameInfo, Any]] = {}
    ordinal, has_more = 0, True

    def tasks_while_there_is_room() -> Iterator[tuple[_FrameInfo, Any]]:
        nonlocal has_more
        for task in tasks:
            yield task
            if len(finished) >= MAX_FRAMES_AHEAD:
                return
        has_more = False

    while has_more:
        with closing(pool(work, tasks_while_there_is_room())) as results:
            for info, result in results:
                finished[info.ordinal] = info, result
                while ordinal in finished:
                    yield finished.pop(ordinal)
                    ordinal += 1


def _task(ordinal: int, snapshot: Snapshot) -> tuple[_FrameInfo, AtomicStructure | Failure]:
    """Return a frame's details, and the structure to analyse or the failure to read it."""
    structure = snapshot.structure
    if isinstance(structure, MissingElementsError) and ordinal == 0:  # every frame would fail alike
        raise structure
    unread = isinstance(structure, InputError)
    info = _FrameInfo(ordinal, snapshot.index, snapshot.step, snapshot.time, snapshot.fraction_done, unread)
    return info, Failure(str(structure)) if isinstance(structure, InputError) else structure
