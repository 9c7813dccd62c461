"""Writes a trajectory's events as one sentence. Each event arrives with a clause, such as "fcc Cu melts"."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cloud_comp.report.words import counted, in_words, listed, times
from cloud_comp.trajectory.events.lasting import min_body_size
from cloud_comp.trajectory.story import Event, Frame

MAX_LISTED_EVENTS = 5  # the rest are only counted
MAX_LISTED_MATERIALS = 4  # likewise


def as_sentence(event: Event) -> Event:
    """Return the event with its clause made into a full sentence."""
    return replace(event, sentence=f"In {_when(event)}, {event.sentence}.")


def trajectory_sentence(frames: Sequence[Frame], events: Sequence[Event], *, complete: bool = True) -> str:
    """Return what happens in a trajectory, and where its analysis ends if it is not `complete`."""
    sentence = _events_sentence(frames, events)
    return sentence if complete else f"{sentence} The analysis is incomplete: it ends at frame {frames[-1].index}."


def _events_sentence(frames: Sequence[Frame], events: Sequence[Event]) -> str:
    """Return the main events in order, and then the defects' hops."""
    span = counted(len(frames), "frame")
    if not events:
        return f"No event is found in {span} of {_usual_materials(frames)}."
    main_events = [event for event in events if event.kind != "hop"]
    clauses = [f"{event.sentence} ({_when(event)})" for event in main_events[:MAX_LISTED_EVENTS]]
    if rest := main_events[MAX_LISTED_EVENTS:]:
        clauses.append(f"{in_words(len(rest), 'more event')} {'follows' if len(rest) == 1 else 'follow'}")
    sequence = ", then ".join(clauses)
    if not (hops := [event for event in events if event.kind == "hop"]):
        return f"Over {span}, {sequence}."
    if main_events:
        return f"Over {span}, {sequence}; {_hops_clause(frames, hops)}."
    return f"Over {span} of {_usual_materials(frames)}, {_hops_clause(frames, hops)}."


def _when(event: Event) -> str:
    """Return an event's frame, or the frames that its reactions span."""
    return f"frames {event.frame} to {event.last_frame}" if event.last_frame else f"frame {event.frame}"


def _usual_materials(frames: Sequence[Frame]) -> str:
    """Return the names of the set of materials that most frames hold, without molecules and fragments."""

    def names_in(frame: Frame) -> tuple[str, ...]:
        min_atoms = min(min_body_size(frame.n_atoms), max(material.n_atoms for material in frame.materials))
        return tuple(sorted({material.name for material in frame.materials if material.n_atoms >= min_atoms}))

    states = Counter(map(names_in, frames))
    names = list(states.most_common(1)[0][0])
    if len(names) > MAX_LISTED_MATERIALS:
        names[MAX_LISTED_MATERIALS - 1 :] = [in_words(len(names) - MAX_LISTED_MATERIALS + 1, "other material")]
    return listed(names)


def _hops_clause(frames: Sequence[Frame], hops: Sequence[Event]) -> str:
    """Return a clause that counts the hops, such as "one vacancy hops twice"."""
    tracks = {event.defect for event in hops}
    kinds = Counter({d.track: d.kind for frame in frames for d in frame.defects if d.track in tracks}.values())
    subject = listed([in_words(count, kind) for kind, count in kinds.items()])
    return f"{subject} hops {times(len(hops))}" if len(tracks) == 1 else f"{subject} hop {times(len(hops))} in all"
