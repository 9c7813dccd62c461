"""Matches atoms, and groups of atoms, from one frame to the next."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.core.arrays import Ints, find_in

MAX_UNSEEN_FRAMES = 4  # after which something that has vanished can no longer resume its track
MIN_SHARED_ATOM_FRACTION = 0.3  # of the smaller of two groups, if they are one; a growing nucleus keeps more


@dataclass(frozen=True)
class AtomKeys:
    """The identities of a frame's atoms, which hold whatever order the file lists them in."""

    keys: Ints  # (n_atoms,) unique within a frame

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.keys)
        return order, self.keys[order]

    def indices_of(self, keys: Ints) -> Ints:
        """Return the index in this frame of the atom with each key, or -1 if it is absent."""
        order, ascending = self._sorted
        indices, found = find_in(ascending, keys)
        return np.where(found, order[indices], -1)

    def transfer_labels(self, labels: Ints, to: "AtomKeys") -> Ints:
        """Return this frame's per-atom `labels` for the atoms of frame `to`; -1 for those that are new there."""
        indices = self.indices_of(to.keys)
        return np.where(indices >= 0, labels[indices], -1)


def count_shared_atoms(before: Ints, after: Ints) -> Iterator[tuple[int, int, int]]:
    """Yield (label before, label after, number of atoms) for each pair that occurs, skipping negative labels."""
    both, width = (before >= 0) & (after >= 0), int(after.max()) + 1
    pairs, counts = np.unique(before[both].astype(np.int64) * width + after[both], return_counts=True)
    return ((*divmod(pair, width), count) for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True))


class Tracks:
    """Gives each group of atoms, such as a body or a grain, a number that it keeps from frame to frame."""

    def __init__(self) -> None:
        # For each recent frame: its atoms, each atom's group, and each group's track.
        self._recent: deque[tuple[AtomKeys, Ints, Ints]] = deque(maxlen=MAX_UNSEEN_FRAMES)
        self._count = 0

    def follow(self, atoms: AtomKeys, group: Ints, n_groups: int, fit: Callable[[int, int], int] | None = None) -> Ints:
        """Add the next frame, with each atom's `group` or -1, and return the track of each group.

        A group continues a recent track with which it shares enough atoms, or else starts a new one. `fit(track,
        group)` ranks the candidates, and 0 forbids one.
        """
        tracks, taken = np.full(n_groups, -1), set()
        sizes = np.bincount(group[group >= 0], minlength=n_groups)
        candidates = []
        for age, (old_atoms, old_group, old_tracks) in enumerate(reversed(self._recent)):
            old_sizes = np.bincount(old_group[old_group >= 0])
            for old, new, shared in count_shared_atoms(old_atoms.transfer_labels(old_group, atoms), group):
                track = int(old_tracks[old])
                rank = fit(track, new) if fit else 1
                if rank and shared >= MIN_SHARED_ATOM_FRACTION * min(old_sizes[old], sizes[new]):
                    candidates.append((-rank, age, -shared, track, new))
        for *_, track, new in sorted(candidates):
            if tracks[new] < 0 and track not in taken:
                tracks[new] = track
                taken.add(track)
        fresh = np.flatnonzero(tracks < 0)
        tracks[fresh] = self._count + np.arange(len(fresh))
        self._count += len(fresh)
        self._recent.append((atoms, group, tracks))
        return tracks
