"""Detects changes of connectivity: bodies that merge or split, and periodic ones that break."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.report.words import in_words, listed
from cloud_comp.trajectory.events.lasting import main_formulas, max_flicker_frames, min_body_size
from cloud_comp.trajectory.identity import AtomKeys, Tracks, count_shared_atoms
from cloud_comp.trajectory.story import Event, Frame
from cloud_comp.trajectory.summary import AtomicFractions, FrameSummary, is_same_substance

MIN_INHERITED_FRACTION = 0.75  # of a piece's atoms, if it is a part of another frame's piece
_PIECE_NOUNS = ("body", "wire", "slab", "body")  # by dimensionality
_OPPOSITES = {"merges": "splits", "splits": "merges", "breaks": "heals", "heals": "breaks"}


@dataclass(frozen=True)
class _Change:
    """A change of connectivity between two frames. A piece breaks if it loses a periodic direction."""

    kind: str  # a key of _OPPOSITES
    ordinal: int  # of the first frame after the change
    pieces: frozenset[int]  # their tracks
    n_parts: int
    rank: int  # dimensionality of the parts together
    bodies: tuple[int, ...]  # the tracks of the materials involved


@dataclass(frozen=True)
class _FramePieces:
    """The connected pieces of one frame."""

    atoms: AtomKeys
    piece: Ints  # of each atom; -1 outside the pieces that are large enough
    body: Ints  # each atom's track
    # One entry for each piece.
    tracks: Ints
    sizes: Ints
    ranks: Ints

    def bodies(self, pieces: Sequence[int]) -> set[int]:
        """Return the track of the largest body in each of the `pieces`."""
        return {int(np.bincount(self.body[self.piece == piece]).argmax()) for piece in pieces}


class _PieceHistory:
    """Follows connected pieces from frame to frame, and records how they change."""

    def __init__(self) -> None:
        self._tracks = Tracks()
        self._last: _FramePieces | None = None
        self.changes: list[_Change] = []

    def add(self, ordinal: int, atoms: AtomKeys, piece: Ints, ranks: Ints | None, body: Ints) -> None:
        """Record the next frame, from each atom's `piece` and `body`, and each piece's dimensionality if known."""
        sizes = np.bincount(piece[piece >= 0], minlength=1)
        kept = np.flatnonzero(sizes >= min_body_size(len(piece)))
        piece = AtomKeys(kept).indices_of(piece) if len(kept) else np.full(len(piece), -1)
        tracks = self._tracks.follow(atoms, piece, len(kept))
        now = _FramePieces(
            atoms, piece, body, tracks, sizes[kept], np.zeros_like(kept) if ranks is None else ranks[kept]
        )
        if self._last:
            self.changes += _changes_between(ordinal, self._last, now)
        self._last = now

    def lasting(self, n_frames: int) -> list[_Change]:
        """Return the merges, splits and breaks that are not undone within a few frames."""
        kept: list[_Change] = []
        for change in self.changes:
            recent = (old for old in reversed(kept) if change.ordinal - old.ordinal <= max_flicker_frames(n_frames))
            undone = next(
                (old for old in recent if old.kind == _OPPOSITES[change.kind] and _involve_same_pieces(old, change)),
                None,
            )
            if undone:
                kept.remove(undone)
            else:
                kept.append(change)
        return [change for change in kept if change.kind != "heals"]


class Connections:
    """Follows connected pieces of matter, and of each substance, such as particles on a support or in a liquid."""

    def __init__(self) -> None:
        self._matter, self._substances = _PieceHistory(), _PieceHistory()

    def add(self, ordinal: int, atoms: AtomKeys, summary: FrameSummary, track: Ints) -> None:
        """Record the next frame; `track` holds the track of each atom's body."""
        self._matter.add(ordinal, atoms, summary.piece, summary.piece_ranks, track)
        self._substances.add(ordinal, atoms, summary.substance_piece, None, track)

    def events(self, frames: Sequence[Frame], fractions: dict[int, AtomicFractions]) -> Iterator[Event]:
        """Yield the lasting merges, splits and breaks. `fractions` holds each track's composition."""
        changes, margin = self._matter.lasting(len(frames)), max_flicker_frames(len(frames))

        def is_separate_event(change: _Change) -> bool:
            """Return whether a change within one substance is to be reported, as it is not already.

            A material's border is less certain than a free surface, so both states must be seen to last.
            """
            one_substance = all(
                is_same_substance(fractions[change.bodies[0]], fractions[body]) for body in change.bodies
            )
            nearby = (other for other in changes if abs(other.ordinal - change.ordinal) <= margin)
            is_reported = any(set(other.bodies) & set(change.bodies) for other in nearby)
            return one_substance and not is_reported and margin <= change.ordinal <= len(frames) - margin

        for change in changes + list(filter(is_separate_event, self._substances.lasting(len(frames)))):
            yield _event(change, frames)


def _involve_same_pieces(first: _Change, second: _Change) -> bool:
    """Return whether two changes involve the same pieces."""
    return first.n_parts == second.n_parts and bool(first.pieces & second.pieces)


def _changes_between(ordinal: int, old: _FramePieces, new: _FramePieces) -> Iterator[_Change]:
    """Yield the changes of connectivity between two successive frames."""
    links = list(count_shared_atoms(old.atoms.transfer_labels(old.piece, new.atoms), new.piece))
    backwards = [(second, first, shared) for first, second, shared in links]
    # A split is a merge with time reversed: in both, pieces of the frame `many` make up a piece of the frame `one`.
    for kinds, many, one, pairs in (("merges", "heals"), old, new, links), (("splits", "breaks"), new, old, backwards):
        parts_of = defaultdict(list)
        for part, joined, shared in pairs:
            if shared >= MIN_INHERITED_FRACTION * many.sizes[part]:
                parts_of[joined].append(part)
        for joined, parts in parts_of.items():
            sizes = many.sizes[parts]
            found = []
            # Where atoms cannot be told apart, a small piece may seem to have gone into a large one that has not grown.
            if len(parts) > 1 and one.sizes[joined] >= (sizes.sum() + sizes.max()) / 2:
                found.append((kinds[0], len(parts)))
            if (
                one.ranks[joined] > many.ranks[parts].max()
                and sizes.sum() >= MIN_INHERITED_FRACTION * one.sizes[joined]
            ):
                found.append((kinds[1], 1))
            for kind, n_parts in found:
                pieces = frozenset([int(one.tracks[joined]), *many.tracks[parts].tolist()])
                bodies = tuple(sorted(many.bodies(parts) | one.bodies([joined])))
                yield _Change(kind, ordinal, pieces, n_parts, int(one.ranks[joined]), bodies)


def _event(change: _Change, frames: Sequence[Frame]) -> Event:
    """Return the report's event for a change, with its clause."""
    index, formulas = frames[change.ordinal].index, main_formulas([frames[change.ordinal - 1]], change.bodies)
    if change.kind == "merges":
        return Event("merges", index, change.bodies, f"{in_words(change.n_parts, 'body')} of {listed(formulas)} merge")
    body = f"a {_PIECE_NOUNS[change.rank]} of {formulas[0]}"
    if change.kind == "splits":
        return Event("splits", index, change.bodies, f"{body} splits into {in_words(change.n_parts, 'part')}")
    return Event("breaks", index, change.bodies, f"{body} breaks")
