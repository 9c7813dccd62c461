"""Parts of a report as plain text, for terminals and tables."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

PER_SQUARE_METRE = 1e20  # in one per Å²
_HIGHEST_AXIS = 3  # index of a boundary's axis; heat alone turns [111] into [433]
_COINCIDENT = 2.0  # degrees by which heat and strain turn a grain off an exact coincidence
_MOST_SHOWN = 6
_NUMBER_WORDS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run such a cell


def counted(count: int, noun: str) -> str:
    noun = noun.replace("_", " ")
    if count != 1 and noun.endswith("hedron"):
        noun = f"{noun[:-2]}a"
    elif count != 1 and not noun.endswith("s"):
        noun = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"{count:,} {noun}"


def in_words(count: int, noun: str) -> str:
    """As in prose: "one vacancy", "12 vacancies"."""
    digits, _, plural = counted(count, noun).partition(" ")
    return f"{_NUMBER_WORDS[count] if count < len(_NUMBER_WORDS) else digits} {plural}"


def indefinite(noun: str) -> str:
    """With its article: "an octahedron", "an (8,0) tube", "a 1.8 nm slab"."""
    return ("an " if re.match(r"[aeio]|\(?(8|1[18](?!\d))", noun) else "a ") + noun


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def shortened(texts: Sequence[str]) -> str:
    rest = len(texts) - _MOST_SHOWN
    return ", ".join(texts[:_MOST_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")


def family_lengths(lengths: Mapping[str, float]) -> list[str]:
    return [f"{length:,.0f} Å of {family}" for family, length in lengths.items()]


def per_square_metre(density: float) -> str:
    """`density` is per Å²."""
    mantissa, _, exponent = f"{density * PER_SQUARE_METRE:.1e}".partition("e")
    return f"{mantissa}e{int(exponent)} per m²"


def miller_text(indices: Sequence[int], brackets: str = "()") -> str:
    gap = " " if max(map(abs, indices)) > 9 else ""
    return brackets[0] + gap.join(map(str, indices)) + brackets[1]


def plane_text(hkl: Sequence[int], crystal_system: str | None, brackets: str = "()") -> str:
    """With four indices on hexagonal axes."""
    hexagonal = crystal_system in ("hexagonal", "trigonal")
    return miller_text((hkl[0], hkl[1], -hkl[0] - hkl[1], hkl[2]) if hexagonal else hkl, brackets)


def boundary_text(boundary: Mapping[str, Any], crystal_system: str | None) -> str:
    """Such as "Σ5 (310) tilt boundary (36.9° about [100])"."""
    sigma, planes = boundary["sigma"], [tuple(plane) for plane in boundary["planes"] if plane]
    near = "near-" * ((boundary["deviation"] or 0) > _COINCIDENT)
    words: list[Any] = [
        "low-angle" if sigma == 1 else sigma and f"{near}Σ{sigma}",
        len(planes) == 2 and "/".join(plane_text(plane, crystal_system) for plane in dict.fromkeys(planes)),
        "twin" if sigma == 3 else boundary["kind"],
    ]
    has_axis = boundary["area"] and max(map(abs, boundary["axis"])) <= _HIGHEST_AXIS
    axis = f" about {miller_text(boundary['axis'], '[]')}" if has_axis else ""
    return " ".join([*filter(None, words), f"boundary ({boundary['angle']:.1f}°{axis})"])


def segregation_text(segregation: Mapping[str, Any]) -> str:
    element, place, count = segregation["element"], segregation["place"], segregation["n_layers"]
    if place == "layers":
        return f"all its {element} in {in_words(count, 'adjacent layer' if count > 1 else 'layer')}"
    return f"a core of {element}" if place == "core" else f"all its {element} {'on the ' * (place == 'outside')}{place}"


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet shows and does not run."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def defect_counts(report: Mapping[str, Any]) -> dict[str, int]:
    """Point defects by kind, dislocations, unexplained regions, and the atoms of planar defects by kind."""
    materials = [entry for entry in report["components"] if entry["kind"] == "material"]
    counts = Counter(defect["kind"] for material in materials for defect in material["point_defects"])
    counts += Counter("dislocation" for material in materials for _ in material.get("dislocations", ()))
    counts += Counter("unexplained region" for material in materials for _ in material.get("unexplained", ()))
    planar = Counter(report["labels"]["planar_defect"])
    return {**counts, **{f"{kind} atom": count for kind, count in planar.items() if kind}}
