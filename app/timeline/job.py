"""The job behind the timeline: analyse every frame, and now and then hand over the story so far."""

import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

from cloud_comp import InputError, analyze
from cloud_comp.io import Snapshot, stream_frames
from cloud_comp.parameters import Parameters
from cloud_comp.result import plain
from cloud_comp.runtime.workers import failure_of
from cloud_comp.trajectory.summary import summarise
from cloud_comp.trajectory.tracker import Tracker

from ..analyse.analysis import Run, frame_result, source_of
from ..analyse.own_types import own_structures
from ..jobs.task import Outcome, Request, Task
from ..scene.tracked import Colours

MOST_KEPT = 3_000_000  # atoms in all the frames whose results are kept; later ones are analysed again when shown
_PAUSE, _PAUSE_A_FRAME = 0.5, 0.005  # seconds between stories, which grow with the run
_STORIES_KEPT = 3  # the browser may still ask for one that has just been replaced


@dataclass
class _Checkpoint:
    """All that the job has done, from which it carries on after a pause."""

    tracker: Tracker
    next_frame: int = 0
    room: int = MOST_KEPT
    results: dict[int, str] = field(default_factory=dict)
    colours: Colours = field(default_factory=dict)


def run_tracking(task: Task, request: Request) -> Outcome:
    """`request` is that of the first frame's analysis, with its `n_frames` and the `scene` that it is drawn in."""
    store, source, parameters = task.store, source_of(request, task.store), request["parameters"]
    prototypes = own_structures(request["own_types"], store)
    done = _Checkpoint(Tracker(Parameters.from_options(parameters)))
    with suppress(InputError):
        done = store.take(task.earlier.get("checkpoint"), _Checkpoint)

    def add(snapshot: Snapshot) -> None:
        if isinstance(structure := snapshot.structure, InputError):
            return done.tracker.fail(snapshot.index, str(structure), unread=True)
        try:
            analysis = analyze(structure, prototypes=prototypes, progress=lambda *_: task.stop_if_asked(), **parameters)
            summary = summarise(structure, analysis)
        except Exception as error:
            return done.tracker.fail(snapshot.index, failure_of(error).reason, unread=False)
        frame = done.tracker.add(snapshot.index, snapshot.step, snapshot.time, summary)
        done.room -= frame.n_atoms
        if done.room > 0:
            result = frame_result(source.name, analysis.to_dict(), request["scene"], plain(frame), done.colours)
            done.results[frame.index] = store.put(result)

    def stored_story(*, complete: bool) -> str:
        story = done.tracker.story(complete=complete).to_dict()
        return store.put(Run(source.name, story, request["scene"], done.results, done.colours))

    published, due = deque[str](), 0.0  # the tokens of a story and of its checkpoint, in turn
    for snapshot in stream_frames(
        source.data, name=source.name, type_map=request.get("type_map"), frames=slice(done.next_frame, None)
    ):
        add(snapshot)
        done.next_frame = snapshot.index + 1
        if time.monotonic() > due and done.tracker.frames and done.next_frame < request["n_frames"]:
            published += [stored_story(complete=False), store.put(done)]
            while len(published) > 2 * _STORIES_KEPT:
                store.cache.delete(published.popleft())
            stage = f"{done.next_frame:,} of {request['n_frames']:,} frames"
            task.report(stage=stage, story=published[-2], checkpoint=published[-1])
            due = time.monotonic() + _PAUSE + _PAUSE_A_FRAME * len(done.tracker.frames)
    for checkpoint in list(published)[1::2]:
        store.cache.delete(checkpoint)
    return {"story": stored_story(complete=True)}
