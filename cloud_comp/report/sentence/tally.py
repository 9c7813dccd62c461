"""Counts of several sorts of thing, kept short."""

from collections import Counter
from collections.abc import Iterator

from cloud_comp.report.words import in_words

MOST_SORTS = 4  # of one kind of guest or defect that are named; the rest are counted


def tallied(counts: Counter[tuple[str, str]], kind: str) -> Iterator[str]:
    """Each key is a noun, and words that follow it."""
    ranked = counts.most_common()
    shown = ranked if len(ranked) <= MOST_SORTS else ranked[: MOST_SORTS - 1]
    yield from (f"{in_words(count, noun)} {after}".strip() for (noun, after), count in shown)
    if rest := counts.total() - sum(count for _, count in shown):
        yield in_words(rest, f"other {kind}")
