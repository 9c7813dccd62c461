"""What a collection holds, counted from its rows: as a table, and as one line of words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from cloud_comp.collection.row import KINDS
from cloud_comp.report.words import counted, indefinite

MAX_NAMED_MATERIALS = 4  # of one kind; of more, the rarer ones are counted together
_NOUNS = ("molecule", "particle", "wire", "interface", "sheet", "slab")  # kinds that can be counted as they are
_FEATURES = {
    "adsorbate": "with an adsorbate",
    "grain_boundary": "with a grain boundary",
    "dislocation": "with a dislocation",
    "point_defect": "with point defects",
}
_OTHERS = ("other bulk", "other disordered")  # which follow those that are named
_POINT_DEFECTS = ("vacancy", "interstitial", "substitution", "antisite")


class Record(Protocol):
    """A row's cells by column, such as a dict."""

    def get(self, column: str, /) -> Any: ...


@dataclass(frozen=True)
class Group:
    """The rows that have one kind and the same materials."""

    kind: str
    materials: str
    count: int  # with the duplicates
    n_duplicates: int
    n_with_problems: int
    example: int  # the first of them that has no problem, or else the first; a row's number from 0


def census(rows: Sequence[Record]) -> list[Group]:
    """Return the groups, the largest first. Rows that could not be analysed have no kind, and are in none."""
    members = defaultdict(list)
    for number, row in enumerate(rows):
        if row.get("kind"):
            members[row.get("kind"), row.get("materials")].append(number)
    groups = [
        Group(
            kind,
            materials,
            count=len(numbers),
            n_duplicates=sum(_is_duplicate(rows[number]) for number in numbers),
            n_with_problems=sum(bool(rows[number].get("problems")) for number in numbers),
            example=min(numbers, key=lambda number: bool(rows[number].get("problems"))),
        )
        for (kind, materials), numbers in members.items()
    ]
    return sorted(groups, key=lambda group: (-group.count, KINDS.index(group.kind), group.materials))


def census_line(rows: Sequence[Record]) -> str:
    """Return "412 frames: 180 bulk bcc Mo, 21 with a vacancy, 21 slabs in 13 planes, 6 with problems, 2 duplicates".

    Each frame is counted once by its kind or as failed. Those with problems and the duplicates are counted again.
    """
    by_kind = defaultdict(list)
    for row in rows:
        by_kind[row.get("kind") or ""].append(row)
    failed = by_kind.pop("", [])
    tallies = [tally for kind, alike in by_kind.items() for tally in _tallies(kind, alike)]
    parts = [words for _, words in sorted(tallies, key=lambda tally: (tally[1].endswith(_OTHERS), -tally[0], tally[1]))]
    if n_failed := sum(row.get("frame") is not None for row in failed):
        parts.append(f"{n_failed:,} failed")
    if n_with_problems := sum(bool(row.get("problems")) for row in rows):
        parts.append(f"{n_with_problems:,} with problems")
    if n_duplicates := sum(map(_is_duplicate, rows)):
        parts.append(counted(n_duplicates, "duplicate"))
    total = counted(len(rows) - len(failed) + n_failed, "frame")  # a file that cannot be opened is no frame
    return f"{total}: {', '.join(parts)}" if parts else total


def _is_duplicate(row: Record) -> bool:
    return row.get("duplicate_of") not in (None, "")


def _tallies(kind: str, rows: Sequence[Record]) -> Iterable[tuple[int, str]]:
    """Return the rows of one kind as one count or several, each with its words."""
    if kind in _NOUNS:
        planes = {row.get("facet") for row in rows} if kind == "slab" else set()
        are_all_known = len(planes) > 1 and "" not in planes
        return [(len(rows), counted(len(rows), kind) + (f" in {len(planes):,} planes" if are_all_known else ""))]
    if kind in _FEATURES:
        counts = Counter(_single_defect(row) or _FEATURES[kind] for row in rows)
    else:
        counts = Counter(
            f"bulk {row.get('names')}" if kind == "bulk" else f"disordered {row.get('materials')}" for row in rows
        )
        if len(counts) > MAX_NAMED_MATERIALS:
            counts = Counter(dict(counts.most_common(MAX_NAMED_MATERIALS - 1)))
            counts[f"other {kind}"] = len(rows) - counts.total()
    return [(count, f"{count:,} {words}") for words, count in counts.items()]


def _single_defect(row: Record) -> str:
    """Return "with a vacancy" for a crystal whose only flaw that is, and otherwise nothing."""
    defect = row.get("defects").removeprefix("1 ")
    return f"with {indefinite(defect)}" if row.get("kind") == "point_defect" and defect in _POINT_DEFECTS else ""
