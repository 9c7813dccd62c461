"""A trajectory from start to end. This process reads and follows the frames; workers only analyse them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from cloud_comp.analysis.geometry.system import prepare
from cloud_comp.analysis.phase.catalogue.own import load_catalogue, read_types
from cloud_comp.analysis.pipeline import Progress, run_stages
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.errors import InputError
from cloud_comp.io import MissingElementsError, Snapshot, stream_frames
from cloud_comp.parameters import Parameters
from cloud_comp.runtime.workers import Failure, Pool, failure_of, shared_pool
from cloud_comp.trajectory.story import Story
from cloud_comp.trajectory.summary import Summary, summarise
from cloud_comp.trajectory.tracker import Tracker

MOST_AHEAD = 512  # frames that may be finished while an earlier one is not; bounds the memory


@dataclass(frozen=True)
class _Ticket:
    turn: int
    index: int
    step: int | None
    time: float | None
    fraction_done: float
    unread: bool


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
    """Say what happens in a trajectory, and when.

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
) -> Story:
    """`options` are the parameters and `prototypes`. A wrong one stops the run at once, rather than every frame."""
    parameters = dict(options)
    prototypes = read_types(parameters.pop("prototypes", None))
    settings = Parameters.from_options(parameters)
    tracker = Tracker(settings)
    announce = progress or (lambda stage, fraction: None)
    work = partial(_summary_of, settings, prototypes)
    for ticket, result in _in_order(snapshots, pool, work):
        if isinstance(result, Failure):
            tracker.fail(ticket.index, result.reason, unread=ticket.unread)
        else:
            tracker.add(ticket.index, ticket.step, ticket.time, result)
        announce(f"Frame {ticket.index}", ticket.fraction_done)
    story = tracker.story()
    announce("Done", 1.0)
    return story


def _summary_of(
    settings: Parameters, prototypes: Mapping[str, Any], structure: AtomicStructure | Failure
) -> Summary | Failure:
    """Runs on a worker."""
    if isinstance(structure, Failure):
        return structure
    try:
        system = prepare(structure, settings.gap_threshold)
        analysis = run_stages(structure, system, settings, load_catalogue(prototypes), lambda stage, fraction: None)
        return summarise(structure, analysis, system)
    except Exception as error:
        return failure_of(error)


def _in_order(snapshots: Iterable[Snapshot], pool: Pool, work: Callable[[Any], Any]) -> Iterator[tuple[_Ticket, Any]]:
    tasks = (_task(turn, snapshot) for turn, snapshot in enumerate(snapshots))
    early: dict[int, tuple[_Ticket, Any]] = {}
    turn, more = 0, True

    def while_there_is_room() -> Iterator[tuple[_Ticket, Any]]:
        nonlocal more
        for task in tasks:
            yield task
            if len(early) >= MOST_AHEAD:
                return
        more = False

    while more:
        with closing(pool(work, while_there_is_room())) as results:
            for ticket, result in results:
                early[ticket.turn] = ticket, result
                while turn in early:
                    yield early.pop(turn)
                    turn += 1


def _task(turn: int, snapshot: Snapshot) -> tuple[_Ticket, AtomicStructure | Failure]:
    structure = snapshot.structure
    if isinstance(structure, MissingElementsError) and turn == 0:  # every frame would fail alike
        raise structure
    unread = isinstance(structure, InputError)
    ticket = _Ticket(turn, snapshot.index, snapshot.step, snapshot.time, snapshot.fraction_done, unread)
    return ticket, Failure(str(structure)) if isinstance(structure, InputError) else structure
