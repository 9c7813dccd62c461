"""The typed result of a comparison. Lengths are in Å."""

import json
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.report.words import columns, plural, shortened
from cloud_comp.result import Analysis, plain

ReactionKind = Literal["dissociates", "associates", "desorbs", "adsorbs", "changes_site"]
ChangeKind = Literal[
    "transforms", "added", "removed", "substituted", ReactionKind,
    "reconstructs", "bond_made", "bond_broken", "strained",
]  # fmt: skip
MatchedBy = Literal["order", "position"]
_DECIMALS = 4


@dataclass(frozen=True)
class Change:
    kind: ChangeKind
    sentence: str
    atoms: tuple[int, ...]  # indices of `after`, or of `before` for `removed`


@dataclass(frozen=True, eq=False)
class Comparison:
    """Everything that `compare` found. Arrays have one row for each atom of `after`, unless they say otherwise."""

    sentence: str
    changes: tuple[Change, ...]
    matched_by: MatchedBy | None  # None if no atoms could be matched
    mapping: Ints  # the atom's index in `before`, or -1
    vectors: Floats  # (n_atoms, 3) its displacement in the axes of `after`, less drift and strain; NaN if it is new
    aligned_before: Floats  # (n_atoms_before, 3) the atoms of `before`, laid over those of `after`
    strain: Floats | None  # (3, 3) of the whole, in the axes of `before`
    warnings: tuple[str, ...]
    before: Analysis
    after: Analysis

    @property
    def displacements(self) -> Floats:
        """How far each atom moved; NaN if it is new."""
        return np.linalg.norm(self.vectors, axis=1)

    @property
    def max_displacement(self) -> float | None:
        return float(np.nanmax(self.displacements)) if self.matched_by else None

    def to_dict(self) -> dict[str, Any]:
        """Return the comparison in plain JSON types. Of the two analyses it holds only the sentences."""
        is_matched = (self.mapping >= 0).tolist()

        def where_matched(values: list[Any]) -> list[Any]:
            return [value if matched else None for value, matched in zip(values, is_matched, strict=True)]

        return {
            "sentence": self.sentence,
            "before": self.before.summary.sentence,
            "after": self.after.summary.sentence,
            "changes": plain(self.changes),
            "matched_by": self.matched_by,
            "strain": None if self.strain is None else _rounded(self.strain),
            "warnings": list(self.warnings),
            "mapping": where_matched(self.mapping.tolist()),
            "displacements": where_matched(_rounded(self.displacements)),
            "vectors": where_matched(_rounded(self.vectors)),
            "aligned_before": _rounded(self.aligned_before),
        }

    def to_json(self, *, indent: int | None = None) -> str:
        return json.dumps(self.to_dict(), indent=indent, allow_nan=False)

    def __str__(self) -> str:
        rows = [(change.kind, change.sentence, _atom_list(change)) for change in self.changes]
        described = [("Before:", self.before.summary.sentence), ("After:", self.after.summary.sentence)]
        parts = [[self.sentence], columns(described), columns(rows), [f"Warning: {each}" for each in self.warnings]]
        return "\n\n".join("\n".join(lines) for lines in parts if lines)

    def __repr__(self) -> str:
        return f"<Comparison: {self.sentence}>"


def _rounded(values: Floats) -> list[Any]:
    return list((values.round(_DECIMALS) + 0.0).tolist())


def _atom_list(change: Change) -> str:
    text = f"{plural('atom', len(change.atoms))} {shortened(list(map(str, change.atoms)))}"
    return f"{text} of the first structure" if change.kind == "removed" else text
