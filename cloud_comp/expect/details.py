"""The finer things that can be expected of a material: a site, a termination, a twist, a tube, a Σ or a motif."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from cloud_comp.core.formulas import formula_shares
from cloud_comp.errors import InputError
from cloud_comp.report.details import tube_name
from cloud_comp.report.words import shortened

Entry = Mapping[str, Any]

TWIST_TOLERANCE = 0.15  # degrees: a tenth for the measurement, and half as much for rounding
_SITES = "top|bridge|fcc|hcp|hollow|subsurface|physisorbed|octahedral|tetrahedral|dumbbell|crowdion"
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


DETAILS = {
    "site": Detail(f"(?i:{_SITES})", f"choose from {_SITES.replace('|', ', ')}", _sites),
    "termination": Detail(
        r"([A-Z][a-z]?([1-9]\d?)?)+",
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
    if not re.fullmatch(DETAILS[key].pattern, value) or (key == "termination" and not formula_shares(value)):
        raise InputError(f"{value!r} is not a {key}; {DETAILS[key].advice}.")
    return value


def judge_detail(key: str, wanted: str, material: Entry) -> tuple[str, bool]:
    """What the material has, and whether that which is wanted is among it."""
    found = list(dict.fromkeys(filter(None, DETAILS[key].found(material))))
    return shortened(found) or "none", any(DETAILS[key].agree(wanted, each) for each in found)
