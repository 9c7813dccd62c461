"""Detects what molecules and adsorbates do: they dissociate, associate, adsorb, desorb and change their sites."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.comparison.reactions import Chemistry, Reaction, react
from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import IS_METAL
from cloud_comp.report.words import times
from cloud_comp.trajectory.events.lasting import max_flicker_frames
from cloud_comp.trajectory.identity import AtomKeys
from cloud_comp.trajectory.story import Event, Frame
from cloud_comp.trajectory.summary import FrameSummary

MIN_GROUPED = 3  # like reactions, from which they are told as one event with a number
_OPPOSITES = {"dissociates": "associates", "associates": "dissociates", "adsorbs": "desorbs", "desorbs": "adsorbs"}


@dataclass(frozen=True)
class _Record:
    reaction: Reaction
    ordinal: int  # of the first frame after it
    keys: frozenset[int]  # of its atoms
    tracks: frozenset[int]  # of their bodies


class Reactions:
    """Records the reactions between successive frames, and reports those that last."""

    def __init__(self) -> None:
        self._last: tuple[AtomKeys, Chemistry] | None = None
        self._records: list[_Record] = []

    def add(self, ordinal: int, atoms: AtomKeys, summary: FrameSummary, track: Ints) -> None:
        """Record the next frame; `track` holds the track of each atom's body."""
        contacts = summary.contacts
        # Metal atoms that land on a metal and wander over it are its growth, which has its own events.
        if IS_METAL[contacts.numbers].all():
            self._last = None
        elif self._last is None:
            self._last = atoms, Chemistry.of(contacts)
        else:
            step = react(self._last[1], contacts, self._last[0].indices_of(atoms.keys))
            for each in step.reactions:
                keys, tracks = (frozenset(values[each.atoms].tolist()) for values in (atoms.keys, track))
                self._records.append(_Record(each, ordinal, keys, tracks))
            self._last = atoms, step.new

    def events(self, frames: Sequence[Frame]) -> Iterator[Event]:
        """Yield the lasting reactions. Many alike are one event, in the frame of the first."""
        alike: dict[str, list[_Record]] = defaultdict(list)
        for record in self._lasting(len(frames)):
            alike[record.reaction.clause(past=False)].append(record)
        for clause, records in alike.items():
            for group in [records] if len(records) >= MIN_GROUPED else [[each] for each in records]:
                first, last = frames[group[0].ordinal].index, frames[group[-1].ordinal].index
                how_often = f" {times(len(group))}" if len(group) > 1 else ""
                tracks = tuple(np.unique([track for each in group for track in each.tracks]).tolist())
                event = Event(group[0].reaction.kind, first, tracks, clause + how_often, count=len(group))
                yield replace(event, last_frame=last) if last > first else event

    def _lasting(self, n_frames: int) -> list[_Record]:
        """Return the reactions, in order, that are not undone within a few frames and are seen in more than one.

        A site that is only passed through is left out, so that top, bridge, fcc is one move from top to fcc.
        """
        kept: dict[int, _Record] = {}
        open_records: dict[tuple[frozenset[int], str], int] = {}  # the latest, by its atoms and kind
        for number, record in enumerate(self._records):
            reaction = record.reaction
            earlier = kept.get(at := open_records.pop((record.keys, _OPPOSITES.get(reaction.kind, reaction.kind)), -1))
            if earlier and record.ordinal - earlier.ordinal <= max_flicker_frames(n_frames):
                del kept[at]
                if reaction.kind != "changes_site" or earlier.reaction.sites[0] == reaction.sites[1]:
                    continue
                record = replace(
                    record, reaction=replace(reaction, sites=(earlier.reaction.sites[0], reaction.sites[1]))
                )
            kept[number], open_records[record.keys, reaction.kind] = record, number
        return [record for record in kept.values() if record.ordinal < n_frames - 1 or n_frames == 2]
