"""Detects melting, freezing and transformations between crystal phases.

An event is a large rise or fall, a swing, in the net number of a body's atoms that have entered a phase. A material's
phase is all or nothing, and flickers near a threshold, so the classifier's votes for the single atoms must swing with
it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.ndimage import median_filter

from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.comparison.materials import unstrained_phase
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import IS_METAL, NUMBERS
from cloud_comp.trajectory.events.lasting import main_formulas, min_body_size
from cloud_comp.trajectory.identity import AtomKeys, count_shared_atoms
from cloud_comp.trajectory.story import Event, EventKind, Frame
from cloud_comp.trajectory.summary import AtomicFractions, CodedNames, FrameSummary, is_same_substance

MIN_SWING_FRACTION = 0.3  # of a body's atoms, that change phase in an event
MIN_MINOR_SWING_FRACTION = 0.15  # of a body's atoms; enough if the swing also consumes most of the shrinking phase
MIN_CONSUMED_FRACTION = 0.75  # of the shrinking phase, in such a minor swing
MIN_EXCHANGED_FRACTION = 0.2  # of the smaller of two materials; fewer atoms cross a resting interface between frames
MIN_VOTE_SUPPORT = 0.3  # votes that change, for each atom that changes phase; heat alone changes fewer
MIN_LIQUID_NEIGHBOUR_LOSS = 0.1  # fraction lost between frames; a solid loses fewer, even while it is drawn
AMORPHOUS, UNKNOWN = "amorphous", "unknown"


@dataclass(frozen=True)
class _Shift:
    """The net gain of atoms by each phase since the last frame, among those that went from one track to another."""

    ordinal: int  # of the frame, among those analysed
    tracks: tuple[int, int]  # before and after, which may be the same
    phases: Mapping[str, int]  # by the phase of the atoms' material
    votes: Mapping[str, int]  # by the classifier's vote for each atom


@dataclass(frozen=True)
class _Swing:
    """A rise or fall of a curve from one extreme to the next. Frames are given by their ordinals."""

    start: int
    half: int  # the frame in which half of the change is done
    end: int
    size: float  # atoms; negative for a fall


class PhaseChanges:
    """Records how many atoms change phase between frames, and reports the large changes."""

    def __init__(self) -> None:
        self._codes = {UNKNOWN: 0}
        self._last: tuple[AtomKeys, Ints, Ints, Ints] | None = None  # with each atom's track, phase and vote
        self._shifts: list[_Shift] = []
        self._exchanging: set[tuple[int, int]] = set()  # pairs of tracks that exchange atoms, and so are one body
        self._shells: Ints | None = None  # of the last frame
        self._flowing: set[int] = set()  # tracks that have been seen to flow

    def add(
        self,
        ordinal: int,
        atoms: AtomKeys,
        summary: FrameSummary,
        track: Ints,
        fractions: Mapping[int, AtomicFractions],
    ) -> None:
        """Record the next frame, given the `track` of each atom's body and the composition of each track."""
        phase, vote = self._coded(summary.phase), self._coded(summary.vote)
        if self._last:
            old_atoms, *old_labels = self._last
            old_track, old_phase, old_vote = (old_atoms.transfer_labels(each, atoms) for each in old_labels)
            phase = np.where(phase > 0, phase, old_phase.clip(0))  # "unknown" is no change
            old_sizes, sizes = Counter(self._last[1].tolist()), Counter(track.tolist())
            if self._shells is not None and summary.shells is not None:
                lost = _neighbours_lost(old_atoms, self._shells, atoms, summary.shells)
                self._flowing.update(np.flatnonzero(np.bincount(track, lost - MIN_LIQUID_NEIGHBOUR_LOSS) > 0).tolist())
            min_atoms = min_body_size(len(track))
            for old, new, shared in count_shared_atoms(old_track, track):
                smaller = min(old_sizes[old], sizes[new])
                if smaller >= min_atoms and _can_change_phase(fractions[old], fractions[new]):
                    if shared >= MIN_EXCHANGED_FRACTION * smaller:
                        self._exchanging.add((old, new))
                    own = (old_track == old) & (track == new) & (old_phase > 0)
                    phase_gains = self._gains(old_phase[own], phase[own])
                    vote_gains = self._gains(old_vote[own], vote[own])
                    self._shifts.append(_Shift(ordinal, (old, new), phase_gains, vote_gains))
        self._last, self._shells = (atoms, track, phase, vote), summary.shells

    def events(self, frames: Sequence[Frame]) -> Iterator[Event]:
        """Yield the changes of phase of each family of tracks that exchange atoms."""
        if not self._exchanging:
            return
        n_tracks = 1 + max(max(shift.tracks) for shift in self._shifts)
        before, after = np.array(list(self._exchanging)).T
        family = connect(n_tracks, before, after).label
        shifts = defaultdict(list)
        for shift in self._shifts:
            first, second = family[list(shift.tracks)]
            if first == second:
                shifts[first].append(shift)
        for own in shifts.values():
            if any(shift.phases for shift in own):
                yield from _PhaseHistory(frames, own, self._flowing).events()

    def _coded(self, names: CodedNames) -> Ints:
        """Return each atom's phase as a code that means the same in every frame."""
        return np.array([self._codes.setdefault(name, len(self._codes)) for name in names.names], np.int16)[names.code]

    def _gains(self, before: Ints, after: Ints) -> dict[str, int]:
        """Return the net number of atoms that each phase gains between two arrays of codes."""
        net = np.bincount(after, minlength=len(self._codes)) - np.bincount(before, minlength=len(self._codes))
        return {name: int(net[code]) for name, code in self._codes.items() if net[code]}


def _neighbours_lost(old: AtomKeys, old_shells: Ints, atoms: AtomKeys, shells: Ints) -> Floats:
    """Return, for each atom, the fraction of its closest neighbours in the last frame that have left its shell.

    The closest are the inner half of the shell, so that vibration alone loses none.
    """
    before, now = atoms.indices_of(old.keys), old.indices_of(atoms.keys)
    closest = before[old_shells[now, : shells.shape[1] // 2]]
    is_kept = (closest[:, :, None] == shells[:, None]).any(axis=2)
    return np.where(now >= 0, (~is_kept & (closest >= 0)).mean(axis=1), 0.0)


def _can_change_phase(first: AtomicFractions, second: AtomicFractions) -> bool:
    """Return whether atoms that pass between these compositions change phase, and do not react.

    A crystal that oxidises or dissolves does not melt, but metals melt together.
    """
    return is_same_substance(first, second) or all(IS_METAL[NUMBERS[element]] for element in (*first, *second))


class _PhaseHistory:
    """The phases, through the whole run, of a family of tracks that exchange atoms, such as a crystal and its melt."""

    def __init__(self, frames: Sequence[Frame], shifts: list[_Shift], flowing: set[int]) -> None:
        family = {track for shift in shifts for track in shift.tracks}
        self._frames = frames
        self._parts = [[material for material in frame.materials if material.track in family] for frame in frames]
        self._melts = {each.track for parts in self._parts for each in parts if each.phase == AMORPHOUS}
        self._is_liquid = not self._melts.isdisjoint(flowing)
        self._size = max(sum(material.n_atoms for material in parts) for parts in self._parts)
        self._crystals = _running_sums(len(frames), [(shift.ordinal, shift.phases) for shift in shifts])
        self._disorder = self._crystals.pop(AMORPHOUS, np.zeros(len(frames)))
        votes = _running_sums(len(frames), [(shift.ordinal, shift.votes) for shift in shifts])
        self._votes_for = {name: curve for name, curve in votes.items() if name not in (AMORPHOUS, UNKNOWN)}
        self._votes = list(self._votes_for.values())

    def events(self) -> Iterator[Event]:
        """Yield the meltings and freezings, and then the transformations of one crystal into another."""
        order_changes = self._changes_of_order()
        for swing in order_changes:
            yield self._melting(swing) if swing.size > 0 else self._freezing(swing)
        for phase, curve in self._crystals.items():
            min_size = MIN_SWING_FRACTION * self._size
            for swing in _timed_by_votes(
                _confirmed_by_votes(_find_swings(curve, min_size), self._votes, exchanged=min_size), self._votes
            ):
                source, lost = min(self._gains(swing).items(), key=lambda item: item[1])
                froze = any(
                    each.size < 0 and each.start < swing.end and swing.start < each.end for each in order_changes
                )
                if 0 < swing.size <= -2 * lost and not froze:
                    clause = f"{self._name(source, swing.start)} turns into {self._name(phase, swing.end)}"
                    yield self._event("transforms", swing, clause)

    def _changes_of_order(self) -> list[_Swing]:
        """Return the swings in the number of disordered atoms that are large enough to report."""
        reported: list[_Swing] = []
        disorder_votes = -sum(self._votes, np.zeros(len(self._frames)))
        for swing in _confirmed_by_votes(
            _find_swings(self._disorder, MIN_MINOR_SWING_FRACTION * self._size), [disorder_votes]
        ):
            available = self._count_atoms(swing.start, disordered=swing.size < 0)
            # A swing that only undoes an unreported one is no event.
            net_change = np.sign(swing.size) * (
                self._disorder[swing.end] - self._disorder[reported[-1].end if reported else 0]
            )
            if (
                abs(swing.size) >= min(MIN_SWING_FRACTION * self._size, MIN_CONSUMED_FRACTION * available)
                and net_change >= MIN_MINOR_SWING_FRACTION * self._size
            ):
                continues = reported and (reported[-1].size > 0) == (swing.size > 0)  # after a small setback
                reported.append(_swing_between(self._disorder, reported.pop().start, swing.end) if continues else swing)
        return _timed_by_votes(reported, [disorder_votes])

    def _melting(self, swing: _Swing) -> Event:
        """Return the event for a rise in disorder.

        Drawing or irradiation disorders a solid too, so only what is seen to flow is said to melt.
        """
        crystal = self._name(self._crystal_of(swing), swing.start)
        if self._count_atoms(swing.end, disordered=False) >= MIN_MINOR_SWING_FRACTION * self._size:
            return self._event("melts", swing, f"much of the {crystal} loses its order")
        return self._event("melts", swing, f"{crystal} {'melts' if self._is_liquid else 'loses its order'}")

    def _freezing(self, swing: _Swing) -> Event:
        """Return the event for a fall in disorder."""
        crystal = self._name(self._crystal_of(swing), swing.end)
        melt = main_formulas(self._frames[: swing.end], self._melts)[0]
        verb = "freezes" if self._is_liquid else "crystallises"
        return self._event("freezes", swing, f"disordered {melt} {verb} into {crystal}")

    def _crystal_of(self, swing: _Swing) -> str:
        """Return the crystal phase that melts or forms in a swing.

        The atoms' votes are preferred, as a half-molten body is often misnamed.
        """
        start = min(swing.start, swing.half - 1)
        votes = {name: curve[swing.end] - curve[start] for name, curve in self._votes_for.items()}
        voted, gains = min(votes, key=lambda name: votes[name] * swing.size), self._gains(swing)
        return voted if voted in gains else min(gains, key=lambda phase: gains[phase] * swing.size)

    def _event(self, kind: EventKind, swing: _Swing, clause: str) -> Event:
        tracks = {material.track for parts in self._parts[swing.start : swing.end + 1] for material in parts}
        return Event(kind, self._frames[swing.half].index, tuple(sorted(tracks)), clause)

    def _count_atoms(self, ordinal: int, *, disordered: bool) -> int:
        """Return the number of atoms in the disordered, or the crystalline, materials of one frame."""
        return sum(each.n_atoms for each in self._parts[ordinal] if (each.phase == AMORPHOUS) == disordered)

    def _gains(self, swing: _Swing) -> dict[str, float]:
        """Return the atoms that each crystal phase gains in a swing.

        The count starts a frame early, as a crystal may pass through one frame of disorder.
        """
        return {phase: curve[swing.end] - curve[max(swing.start - 1, 0)] for phase, curve in self._crystals.items()}

    def _name(self, phase: str, ordinal: int) -> str:
        """Return a name such as "fcc Cu": that of the largest material of this phase, in the nearest frame with one."""
        found = (
            (at, each)
            for at, parts in enumerate(self._parts)
            for each in parts
            if unstrained_phase(each.phase) == phase
        )
        ranked = ((each.phase != phase, abs(at - ordinal), -each.n_atoms, each.name) for at, each in found)
        return min(ranked, default=("crystal",))[-1]


def _running_sums(n_frames: int, gains: list[tuple[int, Mapping[str, int]]]) -> dict[str, Floats]:
    """Return each phase's cumulative gain, (n_frames,), from (frame's ordinal, gains) pairs, without spikes."""
    curves: dict[str, Floats] = defaultdict(lambda: np.zeros(n_frames))
    for ordinal, gain in gains:
        for name, count in gain.items():
            curves[name][ordinal] += count
    return {name: _without_spikes(curve.cumsum()) for name, curve in curves.items()}


def _without_spikes(curve: Floats) -> Floats:
    """Remove one-frame spikes with a median filter, repeated since one pass can make two close spikes into one."""
    while not np.array_equal(filtered := median_filter(curve, 3, mode="nearest"), curve):
        curve = filtered
    return curve


def _find_swings(curve: Floats, min_size: float) -> list[_Swing]:
    """Return the curve's rises and falls of at least `min_size`. They alternate, each from one extreme to the next."""
    found: list[list[int]] = []
    low = high = 0
    for at, value in enumerate(curve):
        direction = np.sign(curve[found[-1][1]] - curve[found[-1][0]]) if found else 0
        low, high = at if value <= curve[low] else low, at if value >= curve[high] else high
        if direction and direction * (value - curve[found[-1][1]]) > 0:
            found[-1][1] = low = high = at
        elif direction <= 0 and value - curve[low] >= min_size:
            found.append([low, at])
            low = high = at
        elif direction >= 0 and curve[high] - value >= min_size:
            found.append([high, at])
            low = high = at
    return [_swing_between(curve, start, end) for start, end in found]


def _swing_between(curve: Floats, start: int, end: int) -> _Swing:
    """Return the swing of a curve between two frames, with the frame in which it is half done."""
    size = float(curve[end] - curve[start])
    done = (curve[start : end + 1] - curve[start]) / size
    return _Swing(start, start + int((done < 0.5).sum()), end, size)


def _timed_by_votes(swings: list[_Swing], votes: list[Floats]) -> list[_Swing]:
    """Return the swings, each with its half-way frame taken from the curve of `votes` that follows it best.

    The phase given to a whole body may change too early. A swing is never moved to an earlier frame, though, as
    its frame must show the change to whoever opens it.
    """
    timed = []
    for at, swing in enumerate(swings):
        first, last = swings[at - 1].half if at else 0, swings[at + 1].half if at + 1 < len(swings) else None
        curves = np.sign(swing.size) * np.array(votes)
        before, after = curves[:, first : swing.half], curves[:, swing.half : last]
        best = (after.max(axis=1) - before.min(axis=1)).argmax()
        start, end = first + int(before[best].argmin()), swing.half + int(after[best].argmax())
        timed.append(replace(swing, half=max(_swing_between(curves[best], start, end).half, swing.half)))
    return timed


def _confirmed_by_votes(swings: list[_Swing], votes: list[Floats], exchanged: float = 0) -> list[_Swing]:
    """Return the swings that the atoms' votes confirm.

    One curve of `votes` must go the same way across the swing; or, if `exchanged` is given, that many votes must pass
    from one curve to another. A swing that fails is dropped with the weaker of its neighbours, which only undid it or
    which it undid.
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
        return min(rise, fall) / exchanged if exchanged else along / (MIN_VOTE_SUPPORT * abs(swing.size))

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
