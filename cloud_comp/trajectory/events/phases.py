"""Melting, freezing and changes of phase.

An episode is a large swing in the net number of a body's atoms that have entered a phase. A material's phase is all
or nothing, and flickers near a threshold, so the atoms' own votes must swing with it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.ndimage import median_filter

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import IS_METAL, NUMBERS
from cloud_comp.trajectory.events.lasting import fewest_in_body, main_formulas
from cloud_comp.trajectory.identity import Atoms, overlaps
from cloud_comp.trajectory.story import Event, EventKind, Frame
from cloud_comp.trajectory.summary import Names, Shares, Summary, alike, unstrained

MUCH = 0.3  # of a body's atoms
LEAST, USED_UP = 0.15, 0.75  # this much of a body will do, if it is this much of the phase that shrinks
EXCHANGE = 0.2  # of the smaller of two materials: more atoms than cross a resting interface between frames
SUPPORT = 0.3  # votes that must change, for each atom that changes phase; heat alone moves fewer
FLOWS = 0.1  # of their closest neighbours, that atoms lose between frames; in a solid, even one being drawn, fewer
AMORPHOUS, UNKNOWN = "amorphous", "unknown"


@dataclass(frozen=True)
class _Shift:
    """Net gains since the frame before, among the atoms that were in one body and are in the same or another."""

    place: int  # of the frame, among those analysed
    tracks: tuple[int, int]
    phases: Mapping[str, int]
    votes: Mapping[str, int]


@dataclass(frozen=True)
class _Swing:
    start: int
    half: int
    end: int
    size: float  # atoms; negative for a fall


class PhaseChanges:
    def __init__(self) -> None:
        self._codes = {UNKNOWN: 0}
        self._last: tuple[Atoms, Ints, Ints, Ints] | None = None  # with each atom's track, phase and vote
        self._shifts: list[_Shift] = []
        self._kin: set[tuple[int, int]] = set()  # tracks that are parts of one body
        self._shells: Ints | None = None  # of the last frame
        self._flowing: set[int] = set()  # tracks that have been seen to flow

    def add(self, place: int, atoms: Atoms, summary: Summary, track: Ints, shares: Mapping[int, Shares]) -> None:
        phase, vote = self._coded(summary.phase), self._coded(summary.vote)
        if self._last:
            old_track, old_phase, old_vote = (self._last[0].carried(each, atoms) for each in self._last[1:])
            phase = np.where(phase > 0, phase, old_phase.clip(0))  # "unknown" is no change
            old_sizes, sizes = Counter(self._last[1].tolist()), Counter(track.tolist())
            if self._shells is not None and summary.shells is not None:
                lost = _neighbours_lost(self._last[0], self._shells, atoms, summary.shells)
                self._flowing.update(np.flatnonzero(np.bincount(track, lost - FLOWS) > 0).tolist())
            fewest = fewest_in_body(len(track))
            for old, new, shared in overlaps(old_track, track):
                smaller = min(old_sizes[old], sizes[new])
                if smaller >= fewest and _can_turn_into(shares[old], shares[new]):
                    if shared >= EXCHANGE * smaller:
                        self._kin.add((old, new))
                    own = (old_track == old) & (track == new) & (old_phase > 0)
                    gains = self._gains(old_phase[own], phase[own]), self._gains(old_vote[own], vote[own])
                    self._shifts.append(_Shift(place, (old, new), *gains))
        self._last, self._shells = (atoms, track, phase, vote), summary.shells

    def events(self, frames: Sequence[Frame]) -> Iterator[Event]:
        if not self._kin:
            return
        n_tracks = 1 + max(max(shift.tracks) for shift in self._shifts)
        family = connect(n_tracks, *np.array(list(self._kin)).T).label
        shifts = defaultdict(list)
        for shift in self._shifts:
            first, second = family[list(shift.tracks)]
            if first == second:
                shifts[first].append(shift)
        for own in shifts.values():
            if any(shift.phases for shift in own):
                yield from _Body(frames, own, self._flowing).events()

    def _coded(self, names: Names) -> Ints:
        return np.array([self._codes.setdefault(word, len(self._codes)) for word in names.words], np.int16)[names.code]

    def _gains(self, before: Ints, after: Ints) -> dict[str, int]:
        net = np.bincount(after, minlength=len(self._codes)) - np.bincount(before, minlength=len(self._codes))
        return {word: int(net[code]) for word, code in self._codes.items() if net[code]}


def _neighbours_lost(old: Atoms, old_shells: Ints, atoms: Atoms, shells: Ints) -> Floats:
    """For each atom, the share of the inner half of its last shell that has left the whole shell."""
    before, now = atoms.places_of(old.keys), old.places_of(atoms.keys)
    closest = before[old_shells[now, : shells.shape[1] // 2]]
    is_kept = (closest[:, :, None] == shells[:, None]).any(axis=2)
    return np.where(now >= 0, (~is_kept & (closest >= 0)).mean(axis=1), 0.0)


def _can_turn_into(first: Shares, second: Shares) -> bool:
    """A crystal that oxidises or dissolves does not melt, but metals melt together."""
    return alike(first, second) or all(IS_METAL[NUMBERS[element]] for element in (*first, *second))


class _Body:
    """A family of tracks that exchange atoms, such as a crystal and its melt, through the whole run."""

    def __init__(self, frames: Sequence[Frame], shifts: list[_Shift], flowing: set[int]) -> None:
        family = {track for shift in shifts for track in shift.tracks}
        self._frames = frames
        self._parts = [[material for material in frame.materials if material.track in family] for frame in frames]
        self._melts = {each.track for parts in self._parts for each in parts if each.phase == AMORPHOUS}
        self._is_liquid = not self._melts.isdisjoint(flowing)
        self._size = max(sum(material.n_atoms for material in parts) for parts in self._parts)
        self._crystals = _running_sums(len(frames), [(shift.place, shift.phases) for shift in shifts])
        self._disorder = self._crystals.pop(AMORPHOUS, np.zeros(len(frames)))
        votes = _running_sums(len(frames), [(shift.place, shift.votes) for shift in shifts])
        self._votes_for = {word: curve for word, curve in votes.items() if word not in (AMORPHOUS, UNKNOWN)}
        self._votes = list(self._votes_for.values())

    def events(self) -> Iterator[Event]:
        of_order = self._changes_of_order()
        for swing in of_order:
            yield self._melting(swing) if swing.size > 0 else self._freezing(swing)
        for phase, curve in self._crystals.items():
            least = MUCH * self._size
            for swing in _timed(_supported(_swings(curve, least), self._votes, exchanged=least), self._votes):
                source, lost = min(self._gains(swing).items(), key=lambda item: item[1])
                froze = any(each.size < 0 and each.start < swing.end and swing.start < each.end for each in of_order)
                if 0 < swing.size <= -2 * lost and not froze:
                    clause = f"{self._name(source, swing.start)} turns into {self._name(phase, swing.end)}"
                    yield self._event("transforms", swing, clause)

    def _changes_of_order(self) -> list[_Swing]:
        told: list[_Swing] = []
        against_order = -sum(self._votes, np.zeros(len(self._frames)))
        for swing in _supported(_swings(self._disorder, LEAST * self._size), [against_order]):
            held = self._atoms(swing.start, disordered=swing.size < 0)
            # A swing that only undoes one that was not told is no news.
            news = np.sign(swing.size) * (self._disorder[swing.end] - self._disorder[told[-1].end if told else 0])
            if abs(swing.size) >= min(MUCH * self._size, USED_UP * held) and news >= LEAST * self._size:
                goes_on = told and (told[-1].size > 0) == (swing.size > 0)  # after a small setback
                told.append(_swing(self._disorder, told.pop().start, swing.end) if goes_on else swing)
        return _timed(told, [against_order])

    def _melting(self, swing: _Swing) -> Event:
        """Drawing or irradiation disorders a solid too, so only what is seen to flow is said to melt."""
        crystal = self._name(self._crystal_of(swing), swing.start)
        if self._atoms(swing.end, disordered=False) >= LEAST * self._size:
            return self._event("melts", swing, f"much of the {crystal} loses its order")
        return self._event("melts", swing, f"{crystal} {'melts' if self._is_liquid else 'loses its order'}")

    def _freezing(self, swing: _Swing) -> Event:
        crystal = self._name(self._crystal_of(swing), swing.end)
        melt = main_formulas(self._frames[: swing.end], self._melts)[0]
        verb = "freezes" if self._is_liquid else "crystallises"
        return self._event("freezes", swing, f"disordered {melt} {verb} into {crystal}")

    def _crystal_of(self, swing: _Swing) -> str:
        """The phase that a change of order takes or gives. Half molten, a body is often misnamed, so votes go first."""
        start = min(swing.start, swing.half - 1)
        votes = {word: curve[swing.end] - curve[start] for word, curve in self._votes_for.items()}
        voted, gains = min(votes, key=lambda word: votes[word] * swing.size), self._gains(swing)
        return voted if voted in gains else min(gains, key=lambda phase: gains[phase] * swing.size)

    def _event(self, kind: EventKind, swing: _Swing, clause: str) -> Event:
        tracks = {material.track for parts in self._parts[swing.start : swing.end + 1] for material in parts}
        return Event(kind, self._frames[swing.half].index, tuple(sorted(tracks)), clause)

    def _atoms(self, place: int, *, disordered: bool) -> int:
        return sum(each.n_atoms for each in self._parts[place] if (each.phase == AMORPHOUS) == disordered)

    def _gains(self, swing: _Swing) -> dict[str, float]:
        """Of each crystal phase; from a frame early, as a crystal may pass through one of disorder."""
        return {phase: curve[swing.end] - curve[max(swing.start - 1, 0)] for phase, curve in self._crystals.items()}

    def _name(self, phase: str, place: int) -> str:
        """As the largest part of that phase is called, in the nearest frame that has one."""
        found = (
            (at, each) for at, parts in enumerate(self._parts) for each in parts if unstrained(each.phase) == phase
        )
        ranked = ((each.phase != phase, abs(at - place), -each.n_atoms, each.name) for at, each in found)
        return min(ranked, default=("crystal",))[-1]


def _running_sums(n_frames: int, gains: list[tuple[int, Mapping[str, int]]]) -> dict[str, Floats]:
    """Without what lasts for only one frame."""
    curves: dict[str, Floats] = defaultdict(lambda: np.zeros(n_frames))
    for place, gain in gains:
        for word, count in gain.items():
            curves[word][place] += count
    return {word: _steadied(curve.cumsum()) for word, curve in curves.items()}


def _steadied(curve: Floats) -> Floats:
    """One pass turns two single frames with one between them into one single frame."""
    while not np.array_equal(steadier := median_filter(curve, 3, mode="nearest"), curve):
        curve = steadier
    return curve


def _swings(curve: Floats, least: float) -> list[_Swing]:
    """The rises and falls of at least `least`, which alternate. Each runs from one extreme to the next."""
    found: list[list[int]] = []
    low = high = 0
    for at, value in enumerate(curve):
        direction = np.sign(curve[found[-1][1]] - curve[found[-1][0]]) if found else 0
        low, high = at if value <= curve[low] else low, at if value >= curve[high] else high
        if direction and direction * (value - curve[found[-1][1]]) > 0:
            found[-1][1] = low = high = at
        elif direction <= 0 and value - curve[low] >= least:
            found.append([low, at])
            low = high = at
        elif direction >= 0 and curve[high] - value >= least:
            found.append([high, at])
            low = high = at
    return [_swing(curve, start, end) for start, end in found]


def _swing(curve: Floats, start: int, end: int) -> _Swing:
    size = float(curve[end] - curve[start])
    done = (curve[start : end + 1] - curve[start]) / size
    return _Swing(start, start + int((done < 0.5).sum()), end, size)


def _timed(swings: list[_Swing], votes: list[Floats]) -> list[_Swing]:
    """Half done by the curve of votes that follows it best: a verdict on a whole body may turn early or late."""
    timed = []
    for at, swing in enumerate(swings):
        first, last = swings[at - 1].half if at else 0, swings[at + 1].half if at + 1 < len(swings) else None
        curves = np.sign(swing.size) * np.array(votes)
        before, after = curves[:, first : swing.half], curves[:, swing.half : last]
        best = (after.max(axis=1) - before.min(axis=1)).argmax()
        start, end = first + int(before[best].argmin()), swing.half + int(after[best].argmax())
        timed.append(replace(swing, half=_swing(curves[best], start, end).half))
    return timed


def _supported(swings: list[_Swing], votes: list[Floats], exchanged: float = 0) -> list[_Swing]:
    """Those across which one of the curves of votes goes the same way, or `exchanged` go from one to another.

    A swing that fails is dropped with the weaker of its neighbours, which only undid it or which it undid.
    """
    swings, curves = swings.copy(), np.array(votes)

    @cache
    def support_of(swing: _Swing, first: int, last: int) -> float:
        # Quartiles, since medians would see only half of a change that takes the whole run.
        before, after = (
            np.percentile(part, [25, 75], axis=1) for part in np.hsplit(curves[:, first:last], [swing.half - first])
        )
        rise, fall = (after[1] - before[0]).max(), (before[1] - after[0]).max()
        along = rise if swing.size > 0 else fall
        return min(rise, fall) / exchanged if exchanged else along / (SUPPORT * abs(swing.size))

    while swings and votes:
        edges = [0, *(swing.half for swing in swings), len(votes[0])]
        support = list(map(support_of, swings, edges, edges[2:]))
        weakest = int(np.argmin(support))
        if support[weakest] >= 1:
            return swings
        if 0 < weakest < len(swings) - 1:
            first = weakest - (support[weakest - 1] < support[weakest + 1])
            del swings[first : first + 2]
        else:
            del swings[weakest]
    return []
