"""Tracks vacancies and interstitials from frame to frame, and detects their hops.

A defect's site is found again from the atoms that stood around it. The limits below are in neighbour spacings.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.trajectory.events.lasting import max_flicker_frames
from cloud_comp.trajectory.identity import MAX_UNSEEN_FRAMES, AtomKeys
from cloud_comp.trajectory.story import Event, Frame, TrackedDefect
from cloud_comp.trajectory.summary import DefectSite, FrameSummary

MIN_HOP_LENGTH = 0.5  # beyond this another site is nearer, and no atom vibrates so far
MAX_TRANSIT_DISTANCE = 1.2  # an interstitial this close to a vacancy is an atom between two sites
MAX_MATCH_DISTANCE = 3.0  # a few hops; a defect further away is the same one only if there is no other
_N_NEAREST_DEFECTS = 4  # that are considered as matches


@dataclass(frozen=True)
class _Sighting:
    """A defect as it was last seen."""

    defect: TrackedDefect
    site: DefectSite  # its reference atoms are given by key here, not by index
    ordinal: int  # of the frame, among those analysed
    is_settled: bool  # it was not in the middle of a hop


@dataclass(frozen=True)
class _Hop:
    defect: TrackedDefect
    ordinal: int
    length: float  # Å
    is_far: bool  # longer than MAX_MATCH_DISTANCE


class Hops:
    """Gives each vacancy and interstitial a track, and records its hops."""

    def __init__(self) -> None:
        self._known: dict[int, _Sighting] = {}  # by track
        self._sightings: Counter[int] = Counter()
        self._hops: list[_Hop] = []

    def add(self, ordinal: int, atoms: AtomKeys, summary: FrameSummary, bodies: Ints) -> tuple[TrackedDefect, ...]:
        """Match the next frame's defects to the known ones, and return them with their tracks.

        `bodies` holds the track of each of the frame's materials.
        """
        self._known = {
            track: seen for track, seen in self._known.items() if ordinal - seen.ordinal <= MAX_UNSEEN_FRAMES
        }
        if summary.positions is None:
            return ()
        defects = [replace(defect, material=int(bodies[defect.material])) for defect in summary.frame.defects]
        sites, box = summary.sites, summary.box
        expected = {}
        for track, seen in self._known.items():
            if (positions := _relocate_site(seen.site, atoms, summary.positions, box)) is not None:
                expected[track] = positions
        tree = PeriodicTree(
            box, np.array([site.positions[0] for site in sites]), MAX_MATCH_DISTANCE * max(s.spacing for s in sites)
        )
        matches = self._matches(defects, sites, expected, tree)
        for at, site in enumerate(sites):
            track = matches.get(at, len(self._sightings))
            defects[at] = replace(defects[at], track=track)
            self._sightings[track] += 1
            in_transit = _is_in_transit(at, defects, site, tree)
            if at in matches and in_transit:
                self._known[track] = replace(self._known[track], ordinal=ordinal)
                continue
            if at in matches and self._known[track].is_settled:
                lengths = np.linalg.norm(box.shortest(site.positions[:, None] - expected[track]), axis=2)
                if lengths.min() > MIN_HOP_LENGTH * site.spacing:
                    length = float(lengths[1, 1])
                    self._hops.append(_Hop(defects[at], ordinal, length, length > MAX_MATCH_DISTANCE * site.spacing))
            anchored = replace(site, reference_atoms=atoms.keys[site.reference_atoms])
            self._known[track] = _Sighting(defects[at], anchored, ordinal, not in_transit)
        return tuple(defects)

    def events(self, frames: Sequence[Frame]) -> Iterator[Event]:
        """Yield the hops of the defects that were seen in enough frames.

        A short-lived thermal defect is easily mistaken for another, so its hops are not reported.
        """
        min_sightings = min(max_flicker_frames(len(frames)) + 2, len(frames))
        for hop in self._hops:
            defect = hop.defect
            if self._sightings[defect.track] >= (max(len(frames) / 2, min_sightings) if hop.is_far else min_sightings):
                sentence = f"{_defect_phrase(defect)} hops by {hop.length:.1f} Å"
                yield Event("hop", frames[hop.ordinal].index, (defect.material,), sentence, defect.track)

    def _matches(
        self, defects: list[TrackedDefect], sites: Sequence[DefectSite], expected: dict[int, Floats], tree: PeriodicTree
    ) -> dict[int, int]:
        """Return the track of each defect that continues one, by its index. The nearest pairs are matched first.

        `expected` holds each track's last site, in this frame's coordinates. A lone unmatched defect then takes the
        lone unmatched track of its kind and material, however far away.
        """
        candidates = []
        if expected:
            index, _, distance = tree.nearest(
                np.array([positions[0] for positions in expected.values()]), _N_NEAREST_DEFECTS
            )
            for track, near, lengths in zip(expected, index.tolist(), distance.tolist(), strict=True):
                seen = self._known[track]
                for at, length in zip(near, lengths, strict=True):
                    if at >= 0 and _kind_and_element(defects[at]) == _kind_and_element(seen.defect):
                        candidates.append(
                            (length > MIN_HOP_LENGTH * sites[at].spacing, -seen.ordinal, length, track, at)
                        )
        matches: dict[int, int] = {}
        free = set(expected)
        for *_, track, at in sorted(candidates):
            if at not in matches and track in free:
                matches[at] = track
                free.remove(track)
        unmatched: dict[object, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for at in set(range(len(defects))) - matches.keys():
            unmatched[_kind_and_element(defects[at]), defects[at].material][0].append(at)
        latest = max((seen.ordinal for seen in self._known.values()), default=0)
        for seen in (self._known[track] for track in free if self._known[track].ordinal == latest):
            unmatched[_kind_and_element(seen.defect), seen.defect.material][1].append(seen.defect.track)
        return matches | {new[0]: old[0] for new, old in unmatched.values() if len(new) == len(old) == 1}


def _defect_phrase(defect: TrackedDefect) -> str:
    """Return a phrase such as "the O vacancy"."""
    return f"the {defect.element} {defect.kind}" if defect.element else f"the {defect.kind}"


def _kind_and_element(defect: TrackedDefect) -> tuple[str, str | None]:
    return defect.kind, defect.element


def _relocate_site(site: DefectSite, atoms: AtomKeys, positions: Floats, box: Box) -> Floats | None:
    """Return where an earlier `site` is in this frame, (2, 3); None if most of its reference atoms have left."""
    indices = atoms.indices_of(site.reference_atoms)
    estimates = positions[indices[indices >= 0]] + site.offsets[indices >= 0]
    apart = box.shortest(estimates - estimates[:, None])
    agree = np.linalg.norm(apart, axis=2) < MIN_HOP_LENGTH * site.spacing
    if 2 * agree.sum(axis=1).max(initial=0) < len(indices):
        return None
    best = agree.sum(axis=1).argmax()
    return site.positions - site.positions[0] + estimates[best] + apart[best, agree[best]].mean(axis=0)


def _is_in_transit(at: int, defects: list[TrackedDefect], site: DefectSite, tree: PeriodicTree) -> bool:
    """Return whether defect `at` is mid-hop: an atom is entering it, or a defect of the opposite kind is close."""
    index, _, distance = tree.nearest(site.positions[:1], _N_NEAREST_DEFECTS)
    return not site.is_clear or any(
        defects[other].kind != defects[at].kind for other in index[distance < MAX_TRANSIT_DISTANCE * site.spacing]
    )
