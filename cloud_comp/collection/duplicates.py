"""Find the structures that a collection holds more than once: by fingerprint, and then by the exact test."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.collection.fingerprint import Fingerprint, environments
from cloud_comp.collection.superposition import DISTANCE_TOLERANCE, distance_mismatch
from cloud_comp.core.arrays import Floats
from cloud_comp.core.structure import AtomicStructure

# Å. Whatever is within 0.001 Å of so close a copy has already been matched with its original.
MAX_CLOSE_COPY_MISMATCH = DISTANCE_TOLERANCE / 2


def find_duplicates(
    fingerprints: Sequence[Fingerprint | None], structure_at: Callable[[int], AtomicStructure]
) -> dict[int, int]:
    """Return, for each row that repeats an earlier one, the first row with the same structure.

    Args:
        fingerprints: One for each row, or None for a row that takes no part.
        structure_at: Fetches a row's structure. It is asked only about rows whose fingerprints agree, two at a time.
    """
    groups = defaultdict(list)
    for row, each in enumerate(fingerprints):
        if each is not None:
            groups[each.group].append((row, each.lengths))
    found: dict[int, int] = {}
    for members in groups.values():
        rows, lengths = zip(*members, strict=True)
        found.update(_in_group(rows, np.array(lengths, dtype=float), structure_at))
    return dict(sorted(found.items()))


def _in_group(
    rows: Sequence[int], lengths: Floats, structure_at: Callable[[int], AtomicStructure]
) -> Iterator[tuple[int, int]]:
    """Yield (duplicate, original). Each row claims its later copies, so n copies cost n tests and not n²."""
    tree = cKDTree(lengths)
    mismatches = np.full(len(rows), np.inf)  # of each row with its original
    for place, row in enumerate(rows):
        if mismatches[place] <= MAX_CLOSE_COPY_MISMATCH:
            continue
        near = tree.query_ball_point(lengths[place], DISTANCE_TOLERANCE, p=np.inf, return_sorted=True)
        if not (unclaimed := [other for other in near if other > place and mismatches[other] == np.inf]):
            continue
        original = environments(structure_at(row))
        for other in unclaimed:
            if (mismatch := distance_mismatch(original, environments(structure_at(rows[other])))) is not None:
                mismatches[other] = mismatch
                yield rows[other], row
