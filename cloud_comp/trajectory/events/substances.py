"""Detects materials of a new composition that appear, and those that vanish."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from cloud_comp.trajectory.events.lasting import max_flicker_frames, min_body_size
from cloud_comp.trajectory.story import Event, EventKind, Frame
from cloud_comp.trajectory.summary import AtomicFractions, FrameSummary, is_same_substance

MIN_LIFETIME_FRACTION = 0.25  # of the run; a material that comes and goes in less was a stage of another change
MIN_REARRANGED_FRACTION = 0.25  # of its atoms with new neighbours; with fewer, only their classification changed
MIN_REARRANGED_AFTER_ONE_FRAME = 0.9  # the same, if only the run's first frame shows the earlier state


_Composition = tuple[tuple[str, float], ...]  # atomic fractions to the nearest 0.05, so that few are distinct


class Substances:
    """Records the compositions present in each frame, and reports those that appear or vanish."""

    def __init__(self) -> None:
        self._element_pairs: list[dict[str, float]] = []
        self._bodies: dict[_Composition, list[tuple[int, int]]] = defaultdict(list)  # (frame's ordinal, body's id)

    def add(self, summary: FrameSummary) -> None:
        """Record the next frame's bodies, other than gases and fragments."""
        for body, (material, fractions) in enumerate(zip(summary.frame.materials, summary.fractions, strict=True)):
            if material.n_atoms >= min_body_size(summary.frame.n_atoms) and material.shape != "gas":
                self._bodies[_rounded(fractions)].append((len(self._element_pairs), body))
        self._element_pairs.append(summary.element_pairs)

    def events(self, frames: Sequence[Frame]) -> Iterator[Event]:
        """Yield an event wherever a substance appears or vanishes for good, and its atoms' neighbours change too."""
        for composition, bodies in self._by_substance().items():
            elements = dict(composition)
            sizes = np.zeros(len(frames))
            for ordinal, body in bodies:
                sizes[ordinal] += frames[ordinal].materials[body].n_atoms
            found = []
            for (_, start, change), (appears, _, stop) in pairwise(_lasting_periods((sizes > 0).tolist())):
                before, after = Counter(self._element_pairs[start]), Counter(self._element_pairs[stop - 1])
                first, last = (change, stop) if appears else (start, change)
                # Only the neighbours of its own elements show whether its atoms are still together.
                changes = ((before - after) + (after - before)).items()
                rearranged = (
                    sum(n for pair, n in changes if pair.partition("-")[0] in elements) / sizes[first:last].max()
                )
                if stop - change >= 2 and rearranged >= (
                    MIN_REARRANGED_AFTER_ONE_FRAME if change - start < 2 else MIN_REARRANGED_FRACTION
                ):
                    own = [frames[ordinal].materials[body] for ordinal, body in bodies if first <= ordinal < last]
                    kind: EventKind = "appears" if appears else "vanishes"
                    [(name, _)] = Counter(material.name for material in own).most_common(1)
                    tracks = tuple(sorted({material.track for material in own}))
                    found.append(Event(kind, frames[change].index, tracks, f"{name} {kind}"))
            # A substance that the run ends with has not gone for good, however long it was taken for part of a
            # neighbour, and one that it starts with is not new.
            while found and found[-1].kind == "vanishes" and sizes[-1] > 0:
                found.pop()
            while found and found[0].kind == "appears" and sizes[0] > 0:
                found.pop(0)
            yield from found

    def _by_substance(self) -> dict[_Composition, list[tuple[int, int]]]:
        """Return the recorded bodies by substance. Each composition joins the commonest one that it resembles."""
        groups: dict[_Composition, list[tuple[int, int]]] = defaultdict(list)
        for each in sorted(self._bodies, key=lambda each: -len(self._bodies[each])):
            groups[next((main for main in groups if is_same_substance(dict(main), dict(each))), each)] += self._bodies[
                each
            ]
        return groups


def _rounded(fractions: AtomicFractions) -> _Composition:
    return tuple(
        (element, round(20 * fraction) / 20) for element, fraction in fractions.items() if round(20 * fraction)
    )


def _lasting_periods(present: list[bool]) -> list[tuple[bool, int, int]]:
    """Return (is present, start, stop) for each lasting period. Brief ones are absorbed, the shortest first."""
    states = [(state, len(list(run))) for state, run in groupby(present)]
    min_length = max(max_flicker_frames(len(present)) + 1, MIN_LIFETIME_FRACTION * len(present))
    while len(states) > 2:
        at = min(range(1, len(states) - 1), key=lambda at: (states[at][1], states[at][0]))
        if states[at][1] >= min_length:
            break
        states[at - 1 : at + 2] = [(states[at - 1][0], sum(length for _, length in states[at - 1 : at + 2]))]
    edges = np.cumsum([0, *(length for _, length in states)]).tolist()
    return [(state, *span) for (state, _), span in zip(states, pairwise(edges), strict=True)]
