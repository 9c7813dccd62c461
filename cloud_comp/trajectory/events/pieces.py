"""Merging, splitting and breaking: changes in what hangs together."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.report.words import in_words, listed
from cloud_comp.trajectory.events.lasting import brief, fewest_in_body, main_formulas
from cloud_comp.trajectory.identity import Atoms, Tracks, overlaps
from cloud_comp.trajectory.story import Event, Frame
from cloud_comp.trajectory.summary import Shares, Summary, alike

MOSTLY = 0.75  # of a piece's atoms, if it is a part of another frame's piece
_NOUNS = ("body", "wire", "slab", "body")  # by dimensionality
_UNDOES = {"merges": "splits", "splits": "merges", "breaks": "heals", "heals": "breaks"}


@dataclass(frozen=True)
class _Change:
    kind: str  # a key of _UNDOES
    place: int  # of the first frame after it
    pieces: frozenset[int]  # their tracks
    n_parts: int
    rank: int  # dimensionality of the parts together
    bodies: tuple[int, ...]


@dataclass(frozen=True)
class _State:
    atoms: Atoms
    piece: Ints  # of each atom; -1 outside the pieces that are large enough
    body: Ints  # each atom's track
    # One entry for each piece.
    tracks: Ints
    sizes: Ints
    ranks: Ints

    def bodies(self, pieces: Sequence[int]) -> set[int]:
        """The largest body of each."""
        return {int(np.bincount(self.body[self.piece == piece]).argmax()) for piece in pieces}


class _Pieces:
    def __init__(self) -> None:
        self._tracks = Tracks()
        self._last: _State | None = None
        self.changes: list[_Change] = []

    def add(self, place: int, atoms: Atoms, piece: Ints, ranks: Ints | None, body: Ints) -> None:
        sizes = np.bincount(piece[piece >= 0], minlength=1)
        kept = np.flatnonzero(sizes >= fewest_in_body(len(piece)))
        piece = Atoms(kept).places_of(piece) if len(kept) else np.full(len(piece), -1)
        tracks = self._tracks.follow(atoms, piece, len(kept))
        now = _State(atoms, piece, body, tracks, sizes[kept], 0 * kept if ranks is None else ranks[kept])
        if self._last:
            self.changes += _changes(place, self._last, now)
        self._last = now

    def lasting(self, n_frames: int) -> list[_Change]:
        kept: list[_Change] = []
        for change in self.changes:
            recent = (old for old in reversed(kept) if change.place - old.place <= brief(n_frames))
            undone = next((old for old in recent if old.kind == _UNDOES[change.kind] and _same(old, change)), None)
            if undone:
                kept.remove(undone)
            else:
                kept.append(change)
        return [change for change in kept if change.kind != "heals"]


class Connections:
    """Follows whole pieces, and also pieces of one substance, such as particles on a support or in a liquid."""

    def __init__(self) -> None:
        self._wholes, self._lumps = _Pieces(), _Pieces()

    def add(self, place: int, atoms: Atoms, summary: Summary, track: Ints) -> None:
        self._wholes.add(place, atoms, summary.whole, summary.whole_ranks, track)
        self._lumps.add(place, atoms, summary.lump, None, track)

    def events(self, frames: Sequence[Frame], shares: dict[int, Shares]) -> Iterator[Event]:
        changes, margin = self._wholes.lasting(len(frames)), brief(len(frames))

        def is_news(change: _Change) -> bool:
            """Where one material ends is less sure than where matter ends, so both states must be seen to last."""
            one_substance = all(alike(shares[change.bodies[0]], shares[body]) for body in change.bodies)
            nearby = (other for other in changes if abs(other.place - change.place) <= margin)
            told = any(set(other.bodies) & set(change.bodies) for other in nearby)
            return one_substance and not told and margin <= change.place <= len(frames) - margin

        for change in changes + list(filter(is_news, self._lumps.lasting(len(frames)))):
            yield _event(change, frames)


def _same(first: _Change, second: _Change) -> bool:
    return first.n_parts == second.n_parts and bool(first.pieces & second.pieces)


def _changes(place: int, old: _State, new: _State) -> Iterator[_Change]:
    links = list(overlaps(old.atoms.carried(old.piece, new.atoms), new.piece))
    backwards = [(second, first, shared) for first, second, shared in links]
    for kinds, many, one, pairs in (("merges", "heals"), old, new, links), (("splits", "breaks"), new, old, backwards):
        parts_of = defaultdict(list)
        for part, whole, shared in pairs:
            if shared >= MOSTLY * many.sizes[part]:
                parts_of[whole].append(part)
        for whole, parts in parts_of.items():
            sizes = many.sizes[parts]
            found = []
            # Where atoms cannot be told apart, a small piece may seem to have gone into a large one that has not grown.
            if len(parts) > 1 and one.sizes[whole] >= (sizes.sum() + sizes.max()) / 2:
                found.append((kinds[0], len(parts)))
            if one.ranks[whole] > many.ranks[parts].max() and sizes.sum() >= MOSTLY * one.sizes[whole]:
                found.append((kinds[1], 1))
            for kind, n_parts in found:
                pieces = frozenset([int(one.tracks[whole]), *many.tracks[parts].tolist()])
                bodies = tuple(sorted(many.bodies(parts) | one.bodies([whole])))
                yield _Change(kind, place, pieces, n_parts, int(one.ranks[whole]), bodies)


def _event(change: _Change, frames: Sequence[Frame]) -> Event:
    index, formulas = frames[change.place].index, main_formulas([frames[change.place - 1]], change.bodies)
    if change.kind == "merges":
        return Event("merges", index, change.bodies, f"{in_words(change.n_parts, 'body')} of {listed(formulas)} merge")
    body = f"a {_NOUNS[change.rank]} of {formulas[0]}"
    if change.kind == "splits":
        return Event("splits", index, change.bodies, f"{body} splits into {in_words(change.n_parts, 'part')}")
    return Event("breaks", index, change.bodies, f"{body} breaks")
