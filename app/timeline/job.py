"""The job behind the timeline: analyse every frame, and now and then hand over the story so far."""

import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cloud_comp import InputError, analyze
from cloud_comp.io import stream_frames
from cloud_comp.parameters import Parameters
from cloud_comp.result import plain
from cloud_comp.runtime.workers import failure_of
from cloud_comp.trajectory.summary import summarise
from cloud_comp.trajectory.tracker import Tracker

from ..analyse.analysis import Run, parse_form, result_of, source_of
from ..analyse.own_types import own_structures
from ..jobs.pool import Outcome, worker_store
from ..scene.tracked import Colours

MOST_KEPT = 3_000_000  # atoms in all the frames whose results are kept; later ones are analysed again when shown
_PAUSE, _PAUSE_A_FRAME = 0.5, 0.005  # seconds between stories, which grow with the run
_STORIES_KEPT = 3  # the browser may still ask for one that has just been replaced


def run_tracking(
    set_progress: Callable[[Any], None], request: Mapping[str, Any], form: Sequence[Any], own_types: Mapping[str, str]
) -> Outcome:
    """`request` is that of the first frame's analysis, with the `scene` that it is drawn in."""
    store, source, options = worker_store(), source_of(request), parse_form(form)
    tracker, tokens = Tracker(Parameters.from_options(options)), deque[str]()
    prototypes = own_structures(own_types, store)
    results: dict[int, str] = {}
    colours: Colours = {}

    def publish() -> str:
        tokens.append(store.put(Run(source.name, tracker.story().to_dict(), request["scene"], results, colours)))
        if len(tokens) > _STORIES_KEPT:
            store.cache.delete(tokens.popleft())
        return tokens[-1]

    room, due = MOST_KEPT, 0.0
    for snapshot in stream_frames(source.data, name=source.name, type_map=request.get("type_map")):
        if isinstance(structure := snapshot.structure, InputError):
            tracker.fail(snapshot.index, str(structure), unread=True)
            continue
        try:
            analysis = analyze(structure, prototypes=prototypes, **options)
            summary = summarise(structure, analysis)
        except Exception as error:
            tracker.fail(snapshot.index, failure_of(error).reason, unread=False)
            continue
        frame = tracker.add(snapshot.index, snapshot.step, snapshot.time, summary)
        if (room := room - frame.n_atoms) > 0:
            result = result_of(source.name, analysis.to_dict(), moving=True)
            results[frame.index] = store.put(result.in_run(request["scene"], plain(frame), colours))
        if time.monotonic() > due:
            set_progress([publish()])
            due = time.monotonic() + _PAUSE + _PAUSE_A_FRAME * len(tracker.frames)
    return {"story": publish()}
