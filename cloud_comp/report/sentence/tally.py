"""Counts of several kinds of guest or defect, kept short."""

from collections import Counter
from collections.abc import Iterator

from cloud_comp.report.phrase import Phrase, Text, spaced
from cloud_comp.report.words import in_words

MAX_TALLIED = 4  # species of one kind of guest or defect that are named; the rest are counted together

Item = tuple[Phrase, Text]  # a noun in the singular, and the words that follow it


def tallied(counts: Counter[Item], kind: str) -> Iterator[Phrase]:
    """Yield each item with its count, the commonest first, and the rarest together as "five other `kind`s"."""
    ranked = counts.most_common()
    shown = ranked if len(ranked) <= MAX_TALLIED else ranked[: MAX_TALLIED - 1]
    yield from (spaced(in_words(count, noun), after) for (noun, after), count in shown)
    if rest := counts.total() - sum(count for _, count in shown):
        yield spaced(in_words(rest, f"other {kind}"))
