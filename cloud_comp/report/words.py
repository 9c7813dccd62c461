"""Counts, lists, indices and other parts of a report in English, for the sentence, terminals and tables."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from cloud_comp.report.phrase import Phrase, bracketed, indices, joined, refer, spaced

PER_SQUARE_METRE = 1e20  # in one per Å²
GRAPHENE_OXIDE = "graphene oxide"  # a material's name, by which the sentence knows to give its groups as one formula
GRAIN_BOUNDARIES = ("grain_boundary", "twin")  # the values of the label `planar_defect` that lie between grains
FIRST_IN_DIGITS = 10  # smaller counts are written as words
_MAX_AXIS_INDEX = 3  # of a boundary's axis that is given; heat alone turns [111] into [433]
_MAX_EXACT_DEVIATION = 2.0  # degrees by which heat and strain rotate a grain off an exact coincidence
_MAX_SHOWN = 6  # items of a shortened list
_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such a cell

Words = TypeVar("Words", str, Phrase)  # a string gives a string, and a phrase a phrase


def plural(noun: Words, count: int = 2) -> Words:
    """Return the noun as it stands after this count. A report's key, such as "stacking_fault", will do as a noun."""
    if isinstance(noun, Phrase):
        last = noun.spans[-1]
        return Phrase((*noun.spans[:-1], replace(last, text=plural(last.text, count))))
    text = noun.replace("_", " ")
    if count == 1 or text.endswith("s"):
        return text
    if text.endswith("hedron"):
        return f"{text[:-2]}a"
    return f"{text[:-1]}ies" if text.endswith("y") else f"{text}s"


def counted(count: int, noun: str) -> str:
    """Count as in a table: "1 vacancy", "12 vacancies"."""
    return f"{count:,} {plural(noun, count)}"


def number_word(count: int) -> str:
    return _NUMBER_WORDS[count] if count < FIRST_IN_DIGITS else f"{count:,}"


def in_words(count: int, noun: Words) -> Words:
    """Count as in prose: "one vacancy", "12 vacancies"."""
    return f"{number_word(count)} " + plural(noun, count)


def indefinite(noun: Words) -> Words:
    """Return the noun with its article: "an octahedron", "an (8,0) tube", "a 1.8 nm slab"."""
    return ("an " if re.match(r"[aeio]|\(?(8|1[18](?!\d))", str(noun)) else "a ") + noun


def listed(items: Sequence[Words]) -> Words:
    """Return "a, b and c" from one item or more."""
    return _with_commas(items[:-1]) + " and " + items[-1] if len(items) > 1 else items[-1]


def shortened(items: Sequence[Words]) -> Words:
    """Return the first few items, and how many more there are. No items give an empty string."""
    rest = len(items) - _MAX_SHOWN
    return _with_commas(items[:_MAX_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")


def _with_commas(items: Sequence[Any]) -> Any:
    return joined(items, ", ") if items and isinstance(items[0], Phrase) else ", ".join(items)


def family_lengths(lengths: Mapping[str, float]) -> list[str]:
    return [f"{length:,.0f} Å of {family}" for family, length in lengths.items()]


def per_square_metre(density: float) -> str:
    """Write a dislocation density, given per Å², as "1.2e16 per m²"."""
    mantissa, _, exponent = f"{density * PER_SQUARE_METRE:.1e}".partition("e")
    return f"{mantissa}e{int(exponent)} per m²"


def miller_text(hkl: Sequence[int], brackets: str = "()") -> str:
    """Write the indices of a plane or a direction: "(1-10)", or with spaces if any has two digits."""
    gap = " " if max(map(abs, hkl)) > 9 else ""
    return brackets[0] + gap.join(map(str, hkl)) + brackets[1]


def plane_text(hkl: Sequence[int], crystal_system: str | None, brackets: str = "()") -> str:
    """Write a plane's indices, four of them on hexagonal axes."""
    hexagonal = crystal_system in ("hexagonal", "trigonal")
    return miller_text((hkl[0], hkl[1], -hkl[0] - hkl[1], hkl[2]) if hexagonal else hkl, brackets)


def boundary_words(boundary: Mapping[str, Any], crystal_system: str | None, *, several: bool = False) -> Phrase:
    """Name a grain boundary, or `several` alike: "Σ5 (310) tilt boundary (36.9° about [100])"."""
    sigma, planes = boundary["sigma"], [tuple(plane) for plane in boundary["planes"] if plane]
    near = "near-" if (boundary["deviation"] or 0) > _MAX_EXACT_DEVIATION else ""
    coincidence = "low-angle" if sigma == 1 else f"{near}Σ{sigma}" if sigma else ""
    named_planes = dict.fromkeys(planes) if len(planes) == 2 else {}
    noun = spaced("twin" if sigma == 3 else boundary["kind"] or "", "boundaries" if several else "boundary")
    has_axis = boundary["area"] and max(map(abs, boundary["axis"])) <= _MAX_AXIS_INDEX
    axis = "about " + indices(miller_text(boundary["axis"], "[]")) if has_axis else ""
    return spaced(
        coincidence,
        joined((indices(plane_text(plane, crystal_system)) for plane in named_planes), "/"),
        refer(noun, "planar_defect", GRAIN_BOUNDARIES),
        bracketed(spaced(f"{boundary['angle']:.1f}°", axis)),
    )


def boundary_text(boundary: Mapping[str, Any], crystal_system: str | None) -> str:
    return str(boundary_words(boundary, crystal_system))


def segregation_text(segregation: Mapping[str, Any]) -> str:
    """Say where an element of an alloy is: "all its Au on the outside", "a core of Pd"."""
    element, place, count = segregation["element"], segregation["place"], segregation["n_layers"]
    if place == "layers":
        return f"all its {element} in {in_words(count, 'adjacent layer' if count > 1 else 'layer')}"
    if place in ("surface", "gradient"):
        first, second = (f"{fraction:.0%}" for fraction in segregation["fractions"])
        if place == "gradient":
            return f"{element} graded from {first} to {second}"
        return f"a surface rich in {element} ({first}, against {second} inside)"
    if place == "core":
        return f"a core of {element}"
    return f"all its {element} {'on the outside' if place == 'outside' else place}"


def other_warnings(warnings: Iterable[str], problems: Sequence[str]) -> list[str]:
    """Return the warnings that are not already said by one of the problems' sentences."""
    return [warning for warning in warnings if not any(sentence.startswith(warning) for sentence in problems)]


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the rows as lines, padded so that their columns align."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def spreadsheet_text(text: str) -> str:
    """Return text that a spreadsheet shows and does not run."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def defect_counts(report: Mapping[str, Any]) -> dict[str, int]:
    """Count the point defects by kind, dislocations, unexplained regions, and the atoms of planar defects by kind."""
    materials = [entry for entry in report["components"] if entry["kind"] == "material"]
    counts = Counter(defect["kind"] for material in materials for defect in material["point_defects"])
    counts += Counter("dislocation" for material in materials for _ in material.get("dislocations", ()))
    counts += Counter("unexplained region" for material in materials for _ in material.get("unexplained", ()))
    planar = Counter(report["labels"]["planar_defect"])
    return {**counts, **{f"{kind} atom": count for kind, count in planar.items() if kind}}
