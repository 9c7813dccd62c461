"""Which group of atoms in one frame is which in the next."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.core.arrays import Ints, find_in

MEMORY = 4  # frames for which something that is not seen can still take up its track again
SAME_GROUP = 0.3  # share of the smaller of two groups that they have in common; a growing nucleus keeps more


@dataclass(frozen=True)
class Atoms:
    """Which atom each one of a frame is."""

    keys: Ints

    @cached_property
    def _sorted(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.keys)
        return order, self.keys[order]

    def places_of(self, keys: Ints) -> Ints:
        """Where these atoms are in this frame, or -1."""
        order, ascending = self._sorted
        places, found = find_in(ascending, keys)
        return np.where(found, order[places], -1)

    def carried(self, labels: Ints, to: "Atoms") -> Ints:
        """This frame's labels on another frame's atoms; -1 for those that are new there."""
        places = self.places_of(to.keys)
        return np.where(places >= 0, labels[places], -1)


def overlaps(before: Ints, after: Ints) -> Iterator[tuple[int, int, int]]:
    """(label before, label after, atoms) for each pair that some atoms have. Negative labels are left out."""
    both, width = (before >= 0) & (after >= 0), int(after.max()) + 1
    pairs, counts = np.unique(before[both].astype(np.int64) * width + after[both], return_counts=True)
    return ((*divmod(pair, width), count) for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True))


class Tracks:
    """Numbers that stay with groups of atoms."""

    def __init__(self) -> None:
        self._recent: deque[tuple[Atoms, Ints, Ints]] = deque(maxlen=MEMORY)  # atoms, their groups, those's tracks
        self._count = 0

    def follow(self, atoms: Atoms, group: Ints, n_groups: int, fit: Callable[[int, int], int] | None = None) -> Ints:
        """The track of each group. `fit(track, group)` ranks the pairs that share atoms, and 0 forbids one."""
        tracks, taken = np.full(n_groups, -1), set()
        sizes = np.bincount(group[group >= 0], minlength=n_groups)
        candidates = []
        for age, (old_atoms, old_group, old_tracks) in enumerate(reversed(self._recent)):
            old_sizes = np.bincount(old_group[old_group >= 0])
            for old, new, shared in overlaps(old_atoms.carried(old_group, atoms), group):
                track = int(old_tracks[old])
                rank = fit(track, new) if fit else 1
                if rank and shared >= SAME_GROUP * min(old_sizes[old], sizes[new]):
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
