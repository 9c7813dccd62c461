"""Totals of dislocations, in figures and in words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from cloud_comp.report.words import in_words, per_square_metre
from cloud_comp.result import Dislocation, Material

MOST_LINES = 3  # groups of lines that are told one by one; more are a tangle, told by its totals
MOST_FAMILIES = 3  # of a tangle that are named
CORE_TO_CORE = 0.01  # per Å²; lines 1 nm apart are the structure of a boundary, or noise
_KINDS = {
    "perfect": "dislocation",
    "shockley": "Shockley partial",
    "frank": "Frank partial",
    "stair_rod": "stair-rod dislocation",
    "hirth": "Hirth dislocation",
    "partial": "partial dislocation",
}


def lengths_by_family(materials: Sequence[Material]) -> dict[str, float]:
    return _lengths(line for material in materials for line in material.dislocations)


def line_density(materials: Sequence[Material]) -> float:
    """Per Å², in those of the materials that have a lattice."""
    length = sum(lengths_by_family(materials).values())
    return length / sum(each.volume for each in materials if each.lattice) if length else 0.0


def dislocation_words(materials: Sequence[Material]) -> Iterator[str]:
    lines = [line for material in materials for line in material.dislocations]
    if not lines or line_density(materials) > CORE_TO_CORE:
        return
    density = per_square_metre(line_density(materials))
    wholes = Counter({line.network: _noun(line) for line in lines if _is_part(line)}.values())
    told = [in_words(count, noun) for noun, count in wholes.items()]
    rest = [line for line in lines if not _is_part(line)]
    groups = Counter(map(_noun, rest))
    if len(groups) > MOST_LINES or any(node is not None for line in rest for node in line.nodes):
        # A vector of no known kind is mostly that of a step in a boundary, and noise sets its indices.
        lengths = list(_lengths(line for line in rest if line.kind != "partial").items())
        parts = [f"{_nm(length)} of {family}" for family, length in lengths[:MOST_FAMILIES]]
        noun = "misfit dislocation" if all(line.form == "misfit" for line in rest) else "dislocation"
        details = "; ".join(filter(None, [", ".join(parts), density]))
        yield from (*told, f"{_nm(sum(line.length for line in rest))} of {noun}s ({details})")
        return
    *first, last = told + [in_words(count, noun) for noun, count in groups.items()]
    yield from (*first, f"{last} ({_nm(sum(line.length for line in lines))} of line, {density})")


def _is_part(line: Dislocation) -> bool:
    """Of a tetrahedron or a loop that several lines make up."""
    return line.form not in ("line", "misfit") and line.nodes != (None, None)


def _noun(line: Dislocation) -> str:
    """Of the line, or of the whole that it is a part of."""
    if line.form == "fault_tetrahedron":
        return "stacking-fault tetrahedron"
    if line.form.endswith("loop"):
        return f"{'dissociated' if _is_part(line) else line.family} {line.form}"
    character = "" if line.kind != "perfect" else f"{line.character} "
    return f"{line.family} {'misfit ' if line.form == 'misfit' else character}{_KINDS[line.kind]}"


def _lengths(lines: Iterable[Dislocation]) -> dict[str, float]:
    lengths: dict[str, float] = defaultdict(float)
    for line in lines:
        lengths[line.family] += line.length
    return dict(sorted(lengths.items(), key=lambda entry: -entry[1]))


def _nm(length: float) -> str:
    return f"{length / 10:,.{1 if length < 1000 else 0}f} nm"
