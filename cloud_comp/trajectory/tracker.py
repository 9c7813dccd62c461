"""Takes the frames' summaries in order. It holds the atoms of only the last few, and the series of all."""

from collections import Counter
from dataclasses import asdict, replace

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.errors import InputError
from cloud_comp.parameters import Parameters
from cloud_comp.report.words import counted
from cloud_comp.trajectory.events.hops import Hops
from cloud_comp.trajectory.events.phases import PhaseChanges
from cloud_comp.trajectory.events.pieces import Connections
from cloud_comp.trajectory.events.substances import Substances
from cloud_comp.trajectory.identity import Atoms, Tracks
from cloud_comp.trajectory.sentence import as_sentence, tell
from cloud_comp.trajectory.story import FailedFrame, Frame, Story
from cloud_comp.trajectory.summary import ALIKE, Shares, Summary, likeness

MAJORITY = 0.5  # of its composition, which a body keeps from one frame to the next
MOST_WARNINGS = 100  # different ones that are counted; those that quote a figure differ in every frame


class Tracker:
    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self.frames: list[Frame] = []
        self._failures: list[FailedFrame] = []
        self._is_cut_off = False  # the last frame so far could not be read
        self._warnings: Counter[str] = Counter()
        self._bodies, self._grains = Tracks(), Tracks()
        self._molten: dict[int, bool] = {}  # by track, as last seen
        self._shares: dict[int, Shares] = {}  # likewise
        self._phases, self._connections = PhaseChanges(), Connections()
        self._substances, self._hops = Substances(), Hops()

    def add(self, index: int, step: int | None, time: float | None, summary: Summary) -> Frame:
        place, atoms, own = len(self.frames), Atoms(summary.keys), summary.frame
        bodies = self._follow_bodies(atoms, summary)
        grains = self._grains.follow(atoms, summary.grain, 1 + max((g.track for g in own.grains), default=-1))
        self._phases.add(place, atoms, summary, bodies[summary.body], self._shares)
        self._connections.add(place, atoms, summary, bodies[summary.body])
        frame = replace(
            own,
            index=index,
            step=step,
            time=time,
            materials=tuple(replace(each, track=int(bodies[each.track])) for each in own.materials),
            grains=tuple(replace(g, track=int(grains[g.track]), material=int(bodies[g.material])) for g in own.grains),
            defects=self._hops.add(place, atoms, summary, bodies),
        )
        self.frames.append(frame)
        self._substances.add(summary)
        self._warnings.update(w for w in summary.warnings if w in self._warnings or len(self._warnings) < MOST_WARNINGS)
        self._is_cut_off = False
        return frame

    def fail(self, index: int, reason: str, *, unread: bool) -> None:
        self._failures.append(FailedFrame(index, reason))
        self._is_cut_off = unread

    def story(self) -> Story:
        """Of the frames so far."""
        frames, failures = self.frames, self._failures.copy()
        if not frames:
            raise InputError(failures[0].reason)
        found = [
            *self._substances.events(frames),
            *self._connections.events(frames, self._shares),
            *self._phases.events(frames),
            *self._hops.events(frames),
        ]
        found.sort(key=lambda event: (event.frame, event.kind, event.tracks))
        warnings = [text for text, count in self._warnings.items() if 2 * count >= len(frames)]
        if self._is_cut_off:
            last = failures.pop()
            warnings.append(f"The last frame, {last.index}, was left out. {last.reason}")
        if failures:
            first = failures[0]
            warnings.append(f"{counted(len(failures), 'frame')} failed, from frame {first.index} on. {first.reason}")
        events = tuple(as_sentence(event) for event in found)
        parameters = asdict(self._parameters)
        return Story(tell(frames, found), events, tuple(frames), tuple(failures), tuple(warnings), parameters)

    def _follow_bodies(self, atoms: Atoms, summary: Summary) -> Ints:
        molten = [material.phase == "amorphous" for material in summary.frame.materials]

        def fit(track: int, body: int) -> int:
            """A crystal that takes over its melt is still that crystal, however small it was."""
            common = likeness(self._shares[track], summary.shares[body])
            return 2 + (self._molten[track] == molten[body]) if common >= ALIKE else int(common > MAJORITY)

        tracks = self._bodies.follow(atoms, summary.body, len(molten), fit).astype(np.int32)
        self._molten.update(zip(tracks.tolist(), molten, strict=True))
        self._shares.update(zip(tracks.tolist(), summary.shares, strict=True))
        return tracks
