"""Tracks bodies, grains and defects through the frames, and collects the events."""

from collections import Counter
from dataclasses import asdict, replace

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.errors import InputError
from cloud_comp.parameters import Parameters
from cloud_comp.report.words import counted
from cloud_comp.trajectory.events.chemistry import Reactions
from cloud_comp.trajectory.events.hops import Hops
from cloud_comp.trajectory.events.phases import PhaseChanges
from cloud_comp.trajectory.events.pieces import Connections
from cloud_comp.trajectory.events.substances import Substances
from cloud_comp.trajectory.identity import AtomKeys, Tracks
from cloud_comp.trajectory.sentence import as_sentence, trajectory_sentence
from cloud_comp.trajectory.story import FailedFrame, Frame, Story
from cloud_comp.trajectory.summary import (
    MIN_SUBSTANCE_SIMILARITY,
    AtomicFractions,
    FrameSummary,
    composition_similarity,
)

MIN_TRACK_SIMILARITY = 0.5  # of a body's compositions in one frame and the next
MAX_COUNTED_WARNINGS = 100  # different ones; those that quote a figure differ in every frame


class Tracker:
    """Takes the frames' summaries in order. It keeps every frame's entry, but the atoms of only the last few."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.frames: list[Frame] = []
        self._failures: list[FailedFrame] = []
        self._is_cut_off = False  # the last frame so far could not be read
        self._warnings: Counter[str] = Counter()
        self._bodies, self._grains = Tracks(), Tracks()
        self._molten: dict[int, bool] = {}  # by track, as last seen
        self._fractions: dict[int, AtomicFractions] = {}  # likewise
        self._phases, self._connections = PhaseChanges(), Connections()
        self._substances, self._hops, self._reactions = Substances(), Hops(), Reactions()

    def add(self, index: int, step: int | None, time: float | None, summary: FrameSummary) -> Frame:
        """Track the next frame, and return its entry in the report."""
        ordinal, atoms, untracked = len(self.frames), AtomKeys(summary.keys), summary.frame
        bodies = self._follow_bodies(atoms, summary)
        grains = self._grains.follow(atoms, summary.grain, 1 + max((g.track for g in untracked.grains), default=-1))
        self._phases.add(ordinal, atoms, summary, bodies[summary.body], self._fractions)
        self._connections.add(ordinal, atoms, summary, bodies[summary.body])
        self._reactions.add(ordinal, atoms, summary, bodies[summary.body])
        frame = replace(
            untracked,
            index=index,
            step=step,
            time=time,
            materials=tuple(replace(each, track=int(bodies[each.track])) for each in untracked.materials),
            grains=tuple(
                replace(g, track=int(grains[g.track]), material=int(bodies[g.material])) for g in untracked.grains
            ),
            defects=self._hops.add(ordinal, atoms, summary, bodies),
        )
        self.frames.append(frame)
        self._substances.add(summary)
        self._warnings.update(
            w for w in summary.warnings if w in self._warnings or len(self._warnings) < MAX_COUNTED_WARNINGS
        )
        self._is_cut_off = False
        return frame

    def fail(self, index: int, reason: str, *, unread: bool) -> None:
        """Record that a frame gave no result; `unread` says that it could not even be read."""
        self._failures.append(FailedFrame(index, reason))
        self._is_cut_off = unread

    def story(self, *, complete: bool = True) -> Story:
        """Return the report of the frames so far, or raise `InputError` if all have failed.

        Pass `complete=False` while there are frames that have not been analysed, so that the report says so.
        """
        frames, failures = self.frames, self._failures.copy()
        if not frames:
            raise InputError(failures[0].reason if failures else "No frame has been analysed.")
        found = [
            *self._substances.events(frames),
            *self._connections.events(frames, self._fractions),
            *self._phases.events(frames),
            *self._reactions.events(frames),
            *self._hops.events(frames),
        ]
        found.sort(key=lambda event: (event.frame, event.kind, event.tracks))
        warnings = [text for text, count in self._warnings.items() if 2 * count >= len(frames)]
        if self._is_cut_off and complete:
            last = failures.pop()
            warnings.append(f"The last frame, {last.index}, was left out. {last.reason}")
        if failures:
            first = failures[0]
            warnings.append(f"{counted(len(failures), 'frame')} failed, from frame {first.index} on. {first.reason}")
        return Story(
            sentence=trajectory_sentence(frames, found, complete=complete),
            events=tuple(as_sentence(event) for event in found),
            frames=tuple(frames),
            failures=tuple(failures),
            warnings=tuple(warnings),
            parameters=asdict(self._parameters),
            complete=complete,
        )

    def _follow_bodies(self, atoms: AtomKeys, summary: FrameSummary) -> Ints:
        """Return the track of each of a frame's materials."""
        molten = [material.phase == "amorphous" for material in summary.frame.materials]

        def fit(track: int, body: int) -> int:
            """Rank a track for a body: 3 for the same substance and state, 2 for the substance, 1 if similar, or 0.

            So a crystal that consumes its melt keeps its own track, however small it was.
            """
            similarity = composition_similarity(self._fractions[track], summary.fractions[body])
            return (
                2 + (self._molten[track] == molten[body])
                if similarity >= MIN_SUBSTANCE_SIMILARITY
                else int(similarity > MIN_TRACK_SIMILARITY)
            )

        tracks = self._bodies.follow(atoms, summary.body, len(molten), fit).astype(np.int32)
        self._molten.update(zip(tracks.tolist(), molten, strict=True))
        self._fractions.update(zip(tracks.tolist(), summary.fractions, strict=True))
        return tracks
