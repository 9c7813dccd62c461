"""The finer things that can be expected of a material: its layers, adsorbates and defects, a twist, a Σ and more."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cloud_comp.core.formulas import formula_amounts, formula_shares
from cloud_comp.errors import InputError
from cloud_comp.report.details import tube_name
from cloud_comp.report.words import indefinite, shortened

Entry = Mapping[str, Any]

TWIST_TOLERANCE = 0.15  # degrees: a tenth for the measurement, and half as much for rounding
_SITES = "top|bridge|fcc|hcp|hollow|subsurface|physisorbed|octahedral|tetrahedral|dumbbell|crowdion"
_COUNT, _FORMULA = r"([1-9]\d{0,6} *[x×] *)?", r"([A-Z][a-z]?([1-9]\d?)?)+"
_MOTIFS = "icosahedron|decahedron|octahedron|truncated_octahedron|cuboctahedron|cube|tetrahedron"


@dataclass(frozen=True)
class Detail:
    pattern: str  # of one value
    advice: str
    found: Callable[[Entry], list[str | None]]  # in a material, written as a user would
    agree: Callable[[str, str], bool] = lambda wanted, found: wanted.lower() == found


def _sites(material: Entry) -> list[str | None]:
    adsorbed = [site["kind"] for guest in material["guests"] for site in guest["sites"]]
    return adsorbed + [defect["site"] for defect in material["point_defects"]]


def _twists(material: Entry) -> list[str | None]:
    twists = [*(material["layers"] or {}).get("twists", ()), *(side["twist"] for side in material["interfaces"])]
    return [f"{twist:.2f}°" for twist in twists if twist is not None]


def _numbers(text: str) -> list[float]:
    return sorted(map(float, re.findall(r"[\d.]+", text)))


def _same_numbers(wanted: str, found: str) -> bool:
    return _numbers(wanted) == _numbers(found)


def _same_formula(wanted: str, found: str) -> bool:
    first, second = formula_shares(wanted), formula_shares(found)
    return first.keys() == second.keys() and all(abs(first[number] - second[number]) < 1e-6 for number in first)


def _layer_count(material: Entry) -> list[str | None]:
    count = material["layers"]["count"] if material["layers"] else material["atomic_layers"]
    return [count and str(count)]


def _adsorbates(material: Entry) -> list[str | None]:
    groups = [guest for guest in material["guests"] if guest["kind"] in ("adsorbate", "cap")]
    return _with_counts([guest["formula"] for guest in groups for _ in range(guest["count"])])


def _dopants(material: Entry) -> list[str | None]:
    """Return the foreign elements on the host's sites, and any others that the report calls dopants."""
    counts = Counter({guest["formula"]: guest["count"] for guest in material["guests"] if guest["kind"] == "dopant"})
    counts |= Counter(_defect_elements(material, "substitution"))
    return _with_counts(list(counts.elements()))


def _defect_elements(material: Entry, kind: str) -> list[str]:
    return [defect["element"] or "mixed site" for defect in material["point_defects"] if defect["kind"] == kind]


def _with_counts(formulas: list[str]) -> list[str | None]:
    return [f"{count}x{formula}" for formula, count in Counter(formulas).items()]


def _counted_species(text: str) -> tuple[int | None, dict[int, float]]:
    """Read "2xCO" as a count and the amounts of its elements. "CO" has no count."""
    count, formula = re.fullmatch(r"(?:(\d+) *[x×] *)?(.*)", text).groups()  # type: ignore[union-attr]
    return int(count) if count else None, formula_amounts(formula)


def _same_species(wanted: str, found: str) -> bool:
    (count, amounts), (found_count, found_amounts) = _counted_species(wanted), _counted_species(found)
    return amounts == found_amounts and count in (None, found_count)


def _element_detail(found: Callable[[Entry], list[str | None]]) -> Detail:
    return Detail(f"{_COUNT}[A-Z][a-z]?", "write an element, such as O, or 2xO for exactly two", found, _same_species)


DETAILS = {
    "layers": Detail(r"[1-9]\d{0,5}", "write a whole number, such as 4", _layer_count),
    "adsorbate": Detail(
        _COUNT + _FORMULA, "write a formula, such as CO, or 2xCO for exactly two", _adsorbates, _same_species
    ),
    "vacancy": _element_detail(lambda material: _with_counts(_defect_elements(material, "vacancy"))),
    "interstitial": _element_detail(lambda material: _with_counts(_defect_elements(material, "interstitial"))),
    "dopant": _element_detail(_dopants),
    "site": Detail(f"(?i:{_SITES})", f"choose from {_SITES.replace('|', ', ')}", _sites),
    "termination": Detail(
        _FORMULA,
        "write a formula, such as TiO2",
        lambda material: [facet["termination"] for facet in material["facets"]],
        _same_formula,
    ),
    "twist": Detail(
        r"\d{1,2}(\.\d+)?°?",
        "write it in degrees, such as 21.8",
        _twists,
        lambda wanted, found: abs(_numbers(wanted)[0] - _numbers(found)[0]) <= TWIST_TOLERANCE,
    ),
    "tube": Detail(
        r"\(\d{1,3}, *\d{1,3}\)|\d{1,3}, *\d{1,3}",
        "write its indices, such as (6,5)",
        lambda material: [tube_name(tube) for tube in material["tubes"]],
        _same_numbers,
    ),
    "sigma": Detail(
        r"Σ?[1-4]?[13579]",
        "write an odd number up to 49",
        lambda material: [each["sigma"] and f"Σ{each['sigma']}" for each in material["grain_boundaries"]],
        _same_numbers,
    ),
    "motif": Detail(
        f"(?i:{_MOTIFS})", f"choose from {_MOTIFS.replace('|', ', ')}", lambda material: [material["motif"]]
    ),
}


def checked_detail(key: str, value: str) -> str:
    names_elements = DETAILS[key].agree in (_same_formula, _same_species)
    if not re.fullmatch(DETAILS[key].pattern, value) or (names_elements and not _counted_species(value)[1]):
        noun = "a number of layers" if key == "layers" else indefinite(key)
        raise InputError(f"{value!r} is not {noun}; {DETAILS[key].advice}.")
    return value


def judge_detail(key: str, wanted: str, material: Entry) -> tuple[str, bool]:
    """What the material has, and whether that which is wanted is among it."""
    found = list(dict.fromkeys(filter(None, DETAILS[key].found(material))))
    return shortened(found) or "none", any(DETAILS[key].agree(wanted, each) for each in found)
