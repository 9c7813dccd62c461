"""Point defects from frame to frame, and their hops.

A site is found again from the atoms that stood around it. Distances here are in spacings between neighbours.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.trajectory.events.lasting import brief
from cloud_comp.trajectory.identity import MEMORY, Atoms
from cloud_comp.trajectory.story import Event, Frame, TrackedDefect
from cloud_comp.trajectory.summary import Site, Summary

MOVED = 0.5  # beyond this another site is nearer, and no atom vibrates so far
IN_FLIGHT = 1.2  # an interstitial this close to a vacancy is an atom between two sites
REACH = 3.0  # a few hops between frames; a defect further away is the same only if there is no other
_RIVALS = 4  # nearest defects that are considered


@dataclass(frozen=True)
class _Sighting:
    defect: TrackedDefect
    site: Site  # whose anchors are keys here
    place: int
    is_settled: bool


@dataclass(frozen=True)
class _Hop:
    defect: TrackedDefect
    place: int
    length: float  # Å
    is_far: bool


class Hops:
    def __init__(self) -> None:
        self._known: dict[int, _Sighting] = {}  # by track
        self._sightings: Counter[int] = Counter()
        self._hops: list[_Hop] = []

    def add(self, place: int, atoms: Atoms, summary: Summary, bodies: Ints) -> tuple[TrackedDefect, ...]:
        """This frame's defects, with their tracks."""
        self._known = {track: seen for track, seen in self._known.items() if place - seen.place <= MEMORY}
        if summary.positions is None:
            return ()
        defects = [replace(defect, material=int(bodies[defect.material])) for defect in summary.frame.defects]
        sites, box = summary.sites, summary.box
        expected = {}
        for track, seen in self._known.items():
            if (places := _found_again(seen.site, atoms, summary.positions, box)) is not None:
                expected[track] = places
        tree = PeriodicTree(box, np.array([site.places[0] for site in sites]), REACH * max(s.spacing for s in sites))
        matches = self._matches(defects, sites, expected, tree)
        for at, site in enumerate(sites):
            track = matches.get(at, len(self._sightings))
            defects[at] = replace(defects[at], track=track)
            self._sightings[track] += 1
            in_flight = _in_flight(at, defects, site, tree)
            if at in matches and in_flight:
                self._known[track] = replace(self._known[track], place=place)
                continue
            if at in matches and self._known[track].is_settled:
                lengths = np.linalg.norm(box.shortest(site.places[:, None] - expected[track]), axis=2)
                if lengths.min() > MOVED * site.spacing:
                    length = float(lengths[1, 1])
                    self._hops.append(_Hop(defects[at], place, length, length > REACH * site.spacing))
            anchored = replace(site, anchors=atoms.keys[site.anchors])
            self._known[track] = _Sighting(defects[at], anchored, place, not in_flight)
        return tuple(defects)

    def events(self, frames: Sequence[Frame]) -> Iterator[Event]:
        """A defect that heat makes and soon unmakes is easily taken for another such, so its hops are not told."""
        lasting = min(brief(len(frames)) + 2, len(frames))
        for hop in self._hops:
            defect = hop.defect
            if self._sightings[defect.track] >= (max(len(frames) / 2, lasting) if hop.is_far else lasting):
                sentence = f"{defect_words(defect)} hops by {hop.length:.1f} Å"
                yield Event("hop", frames[hop.place].index, (defect.material,), sentence, defect.track)

    def _matches(
        self, defects: list[TrackedDefect], sites: Sequence[Site], expected: dict[int, Floats], tree: PeriodicTree
    ) -> dict[int, int]:
        """The track of each defect that has one. The nearest pairs go first."""
        candidates = []
        if expected:
            index, _, distance = tree.nearest(np.array([places[0] for places in expected.values()]), _RIVALS)
            for track, near, lengths in zip(expected, index.tolist(), distance.tolist(), strict=True):
                seen = self._known[track]
                for at, length in zip(near, lengths, strict=True):
                    if at >= 0 and _sort(defects[at]) == _sort(seen.defect):
                        candidates.append((length > MOVED * sites[at].spacing, -seen.place, length, track, at))
        matches: dict[int, int] = {}
        free = set(expected)
        for *_, track, at in sorted(candidates):
            if at not in matches and track in free:
                matches[at] = track
                free.remove(track)
        left: dict[object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for at in set(range(len(defects))) - matches.keys():
            left[_sort(defects[at]), defects[at].material][0].append(at)
        latest = max((seen.place for seen in self._known.values()), default=0)
        for seen in (self._known[track] for track in free if self._known[track].place == latest):
            left[_sort(seen.defect), seen.defect.material][1].append(seen.defect.track)
        return matches | {new[0]: old[0] for new, old in left.values() if len(new) == len(old) == 1}


def defect_words(defect: TrackedDefect) -> str:
    return f"the {defect.element} {defect.kind}" if defect.element else f"the {defect.kind}"


def _sort(defect: TrackedDefect) -> tuple[str, str | None]:
    return defect.kind, defect.element


def _found_again(site: Site, atoms: Atoms, positions: Floats, box: Box) -> Floats | None:
    """Where a site's places are now, unless most of the atoms around it have left."""
    places = atoms.places_of(site.anchors)
    guesses = positions[places[places >= 0]] + site.offsets[places >= 0]
    apart = box.shortest(guesses - guesses[:, None])
    agree = np.linalg.norm(apart, axis=2) < MOVED * site.spacing
    if 2 * agree.sum(axis=1).max(initial=0) < len(places):
        return None
    best = agree.sum(axis=1).argmax()
    return site.places - site.places[0] + guesses[best] + apart[best, agree[best]].mean(axis=0)


def _in_flight(at: int, defects: list[TrackedDefect], site: Site, tree: PeriodicTree) -> bool:
    index, _, distance = tree.nearest(site.places[:1], _RIVALS)
    return not site.is_clear or any(
        defects[other].kind != defects[at].kind for other in index[distance < IN_FLIGHT * site.spacing]
    )
