"""Materials of another composition that come or go."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from cloud_comp.trajectory.events.lasting import brief, fewest_in_body
from cloud_comp.trajectory.story import Event, EventKind, Frame
from cloud_comp.trajectory.summary import Shares, Summary, alike

STAYS = 0.25  # of the run: a material that is there for less, and goes again, was a stage of some other change
REARRANGED = 0.25  # of a material's atoms, that must have other neighbours; or only the verdict on them has changed
SURE = 0.9  # with this many, even a run's first frame is believed by itself


_Composition = tuple[tuple[str, float], ...]  # shares to the nearest twentieth, so that there are few different ones


class Substances:
    def __init__(self) -> None:
        self._contacts: list[dict[str, float]] = []
        self._bodies: dict[_Composition, list[tuple[int, int]]] = defaultdict(list)  # (place of the frame, id in it)

    def add(self, summary: Summary) -> None:
        for body, (material, shares) in enumerate(zip(summary.frame.materials, summary.shares, strict=True)):
            if material.n_atoms >= fewest_in_body(summary.frame.n_atoms) and material.shape != "gas":
                self._bodies[_rounded(shares)].append((len(self._contacts), body))
        self._contacts.append(summary.contacts)

    def events(self, frames: Sequence[Frame]) -> Iterator[Event]:
        for bodies in self._by_substance():
            sizes = np.zeros(len(frames))
            for place, body in bodies:
                sizes[place] += frames[place].materials[body].n_atoms
            for (_, start, turn), (comes, _, stop) in pairwise(_spells((sizes > 0).tolist())):
                before, after = Counter(self._contacts[start]), Counter(self._contacts[stop - 1])
                first, last = (turn, stop) if comes else (start, turn)
                rearranged = ((before - after) + (after - before)).total() / sizes[first:last].max()
                if stop - turn >= 2 and rearranged >= (SURE if turn - start < 2 else REARRANGED):
                    own = [frames[place].materials[body] for place, body in bodies if first <= place < last]
                    kind: EventKind = "appears" if comes else "vanishes"
                    [(name, _)] = Counter(material.name for material in own).most_common(1)
                    tracks = tuple(sorted({material.track for material in own}))
                    yield Event(kind, frames[turn].index, tracks, f"{name} {kind}")

    def _by_substance(self) -> list[list[tuple[int, int]]]:
        """Each composition goes with the commonest that it is like."""
        groups: dict[_Composition, list[tuple[int, int]]] = defaultdict(list)
        for each in sorted(self._bodies, key=lambda each: -len(self._bodies[each])):
            groups[next((main for main in groups if alike(dict(main), dict(each))), each)] += self._bodies[each]
        return list(groups.values())


def _rounded(shares: Shares) -> _Composition:
    return tuple((element, round(20 * share) / 20) for element, share in shares.items() if round(20 * share))


def _spells(present: list[bool]) -> list[tuple[bool, int, int]]:
    """(is there, start, stop) of each lasting state. The shortest passing one gives way first."""
    states = [(state, len(list(run))) for state, run in groupby(present)]
    least = max(brief(len(present)) + 1, STAYS * len(present))
    while len(states) > 2:
        at = min(range(1, len(states) - 1), key=lambda at: (states[at][1], states[at][0]))
        if states[at][1] >= least:
            break
        states[at - 1 : at + 2] = [(states[at - 1][0], sum(length for _, length in states[at - 1 : at + 2]))]
    edges = np.cumsum([0, *(length for _, length in states)]).tolist()
    return [(state, *span) for (state, _), span in zip(states, pairwise(edges), strict=True)]
