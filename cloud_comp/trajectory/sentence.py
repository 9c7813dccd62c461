"""The story in one sentence. Events come here with a clause each, such as "fcc Cu melts"."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from cloud_comp.report.words import counted, in_words, listed
from cloud_comp.trajectory.events.lasting import fewest_in_body
from cloud_comp.trajectory.story import Event, Frame

MOST_TOLD = 5  # events; the rest are counted
MOST_NAMED = 4  # materials


def as_sentence(event: Event) -> Event:
    return replace(event, sentence=f"In frame {event.frame}, {event.sentence}.")


def tell(frames: Sequence[Frame], events: Sequence[Event]) -> str:
    span = counted(len(frames), "frame")
    if not events:
        return f"No event is found in {span} of {_usual_materials(frames)}."
    large = [event for event in events if event.kind != "hop"]
    clauses = [f"{event.sentence} (frame {event.frame})" for event in large[:MOST_TOLD]]
    if rest := large[MOST_TOLD:]:
        clauses.append(f"{in_words(len(rest), 'more event')} follow{'s' * (len(rest) == 1)}")
    story = ", then ".join(clauses)
    if not (hops := [event for event in events if event.kind == "hop"]):
        return f"Over {span}, {story}."
    if large:
        return f"Over {span}, {story}; {_hops(frames, hops)}."
    return f"Over {span} of {_usual_materials(frames)}, {_hops(frames, hops)}."


def _usual_materials(frames: Sequence[Frame]) -> str:
    def names_in(frame: Frame) -> tuple[str, ...]:
        fewest = min(fewest_in_body(frame.n_atoms), max(material.n_atoms for material in frame.materials))
        return tuple(sorted({material.name for material in frame.materials if material.n_atoms >= fewest}))

    states = Counter(map(names_in, frames))
    names = list(states.most_common(1)[0][0])
    if len(names) > MOST_NAMED:
        names[MOST_NAMED - 1 :] = [in_words(len(names) - MOST_NAMED + 1, "other material")]
    return listed(names)


def _hops(frames: Sequence[Frame], hops: Sequence[Event]) -> str:
    tracks = {event.defect for event in hops}
    kinds = Counter({d.track: d.kind for frame in frames for d in frame.defects if d.track in tracks}.values())
    times = {1: "once", 2: "twice"}.get(len(hops)) or in_words(len(hops), "time")
    who = listed([in_words(count, kind) for kind, count in kinds.items()])
    return f"{who} hops {times}" if len(tracks) == 1 else f"{who} hop {times} in all"
