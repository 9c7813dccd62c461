"""The answer of the tool `compare`. It holds nothing for each atom, and its lists are cut short."""

from pydantic import BaseModel, Field

from cloud_comp.comparison.results import Comparison
from cloud_comp.mcp.answers import MOST_LISTED


class Difference(BaseModel):
    kind: str
    sentence: str
    n_atoms: int
    atoms: list[int] = Field(description=f"The first {MOST_LISTED}, from 0: of `after`, or of `before` if removed")


class Compared(BaseModel):
    sentence: str
    before: str = Field(description="What the first structure is")
    after: str = Field(description="What the second is")
    matched_by: str | None = Field(description="How the atoms were matched: order or position; null if they were not")
    max_displacement: float | None = Field(description="Å, less any drift and strain of the whole")
    n_changes: int
    changes: list[Difference] = Field(description=f"The first {MOST_LISTED}")
    warnings: list[str]


def compared(comparison: Comparison) -> Compared:
    """Return the sentences of a comparison, and the first few atoms of each change."""
    furthest = comparison.max_displacement
    return Compared(
        sentence=comparison.sentence,
        before=comparison.before.summary.sentence,
        after=comparison.after.summary.sentence,
        matched_by=comparison.matched_by,
        max_displacement=None if furthest is None else round(furthest, 3),
        n_changes=len(comparison.changes),
        changes=[
            Difference(
                kind=each.kind, sentence=each.sentence, n_atoms=len(each.atoms), atoms=[*each.atoms[:MOST_LISTED]]
            )
            for each in comparison.changes[:MOST_LISTED]
        ],
        warnings=list(comparison.warnings),
    )
