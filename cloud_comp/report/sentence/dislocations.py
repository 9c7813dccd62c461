"""Dislocations in words: a few lines one by one, and a tangle by its totals."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cloud_comp.report.dislocations import lengths_by_family, line_density
from cloud_comp.report.phrase import Phrase, bracketed, indices, joined, refer, spaced
from cloud_comp.report.words import in_words, per_square_metre
from cloud_comp.result import Dislocation, Material

MAX_LISTED_LINES = 3  # kinds of line; more are a tangle
MAX_NAMED_FAMILIES = 3  # of Burgers vectors in a tangle
_KINDS = {
    "perfect": "dislocation",
    "shockley": "Shockley partial",
    "frank": "Frank partial",
    "stair_rod": "stair-rod dislocation",
    "hirth": "Hirth dislocation",
    "partial": "partial dislocation",
}
_LOOPS = {"interstitial_loop": "interstitial loop", "vacancy_loop": "vacancy loop", "glide_loop": "glide loop"}


def dislocation_words(materials: Sequence[Material]) -> Iterator[Phrase]:
    """Yield the materials' loops, tetrahedra and lines. The last phrase gives their length and density."""
    lines = [line for material in materials for line in material.dislocations]
    if not lines:
        return
    density = per_square_metre(line_density(materials))
    composites = Counter({line.network: _noun(line) for line in lines if _is_segment(line)}.values())
    phrases = [in_words(count, noun) for noun, count in composites.items()]
    rest = [line for line in lines if not _is_segment(line)]
    kinds = Counter(map(_noun, rest))
    if len(kinds) > MAX_LISTED_LINES or any(node is not None for line in rest for node in line.nodes):
        yield from (*phrases, _tangle(rest, density))
        return
    *first, last = phrases + [in_words(count, noun) for noun, count in kinds.items()]
    yield from (*first, last + f" ({_length(sum(line.length for line in lines))} of line, {density})")


def _tangle(lines: Sequence[Dislocation], density: str) -> Phrase:
    # A vector of no known kind is mostly that of a step in a boundary, and noise sets its indices.
    lengths = list(lengths_by_family(line for line in lines if line.kind != "partial").items())
    families = [f"{_length(length)} of " + indices(family) for family, length in lengths[:MAX_NAMED_FAMILIES]]
    nouns = "misfit dislocations" if all(line.form == "misfit" for line in lines) else "dislocations"
    details = bracketed(joined([joined(families, ", "), density], "; "))
    return spaced(_length(sum(line.length for line in lines)), "of", refer(nouns, "dislocation"), details)


def _is_segment(line: Dislocation) -> bool:
    """Whether it is one of several lines that make up a tetrahedron or a loop."""
    return line.form not in ("line", "misfit") and line.nodes != (None, None)


def _noun(line: Dislocation) -> Phrase:
    """Return what the line is called, or the tetrahedron or loop that it is a segment of."""
    if line.form == "fault_tetrahedron":
        return refer("stacking-fault tetrahedron", "dislocation")
    if line.form in _LOOPS:
        vector = "dissociated" if _is_segment(line) else indices(line.family)
        return spaced(vector, refer(_LOOPS[line.form], "dislocation"))
    character = "misfit" if line.form == "misfit" else line.character if line.kind == "perfect" else ""
    return spaced(indices(line.family), refer(spaced(character, _KINDS[line.kind]), "dislocation"))


def _length(angstroms: float) -> str:
    return f"{angstroms / 10:,.{1 if angstroms < 1000 else 0}f} nm"
