"""What a structure should be, parsed from a line such as "Si:diamond:slab:100 | SiO2:amorphous:10-20A"."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from cloud_comp.core.elements import symbol_number
from cloud_comp.core.formulas import formula_shares
from cloud_comp.errors import InputError
from cloud_comp.expect.details import DETAILS, checked_detail
from cloud_comp.expect.vocabulary import PHASES, SHAPES, phase_words, require_known
from cloud_comp.result import Miller

RULES = ("allowed", "forbidden", "required")
THICKNESS_TOLERANCE = 0.1  # of a thickness that is given without a range
LEAST_THICKNESS_TOLERANCE = 1.5  # Å; where a layer of atoms ends is no better defined than this

_KEYS = ("phase", "shape", "facet", "thickness")
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_THICKNESS = re.compile(rf"([<>]?)=?{_NUMBER}(?:(?:-|\.\.){_NUMBER})?(a|å|nm)?")
_MILLER = re.compile(r"[({]?((?:-?\d){3,4}|-?\d+(?: +-?\d+){2,3})[)}]?")
_EXAMPLE = '"Si:diamond | SiO2:amorphous"'


@dataclass(frozen=True)
class ExpectedMaterial:
    formula: str  # as the user wrote it
    shares: dict[int, float | None]  # by atomic number; None for any proportion
    phase: str | None = None
    shape: str | None = None
    facet: Miller | None = None
    thickness: tuple[float, float] | None = None  # least and most, in Å
    details: tuple[tuple[str, str], ...] = ()  # keys of DETAILS, each with a value


@dataclass(frozen=True)
class Expectation:
    materials: tuple[ExpectedMaterial, ...]
    contacts: dict[tuple[int, int], bool]  # places in `materials` -> whether the two must touch, or must not
    vacuum: str | tuple[float, float]  # one of RULES, or its least and most width in Å
    defects: str  # one of RULES
    physical: bool = False  # it must have no problem that is an error


def parse_expectation(
    expect: str | None = None,
    *,
    touching: str | None = None,
    vacuum: str = "allowed",
    defects: str = "allowed",
    physical: bool = False,
    own_types: Iterable[str] = (),
) -> Expectation:
    """`own_types` are the names of the user's structure types, which are phases too."""
    phases = PHASES.union(*map(phase_words, own_types))
    if not isinstance(physical, bool):
        raise InputError(f"physical must be true or false, not {physical!r}.")
    if defects not in RULES:
        raise InputError(f"defects must be allowed, forbidden or required, not {defects!r}.")
    if expect is None and physical:
        if touching is not None:
            raise InputError("touching needs an expectation that lists the materials.")
        return Expectation((), {}, _vacuum(vacuum), defects, physical)
    if expect is None:
        raise InputError(f"There is nothing to check: give an expectation, such as {_EXAMPLE}, or ask for physical.")
    if not isinstance(expect, str) or not expect.strip():
        raise InputError(f"The expectation must be text that lists the materials, such as {_EXAMPLE}.")
    materials: list[ExpectedMaterial] = []
    contacts: dict[tuple[int, int], bool] = {}
    for chain in re.split(r",(?! *\d)", expect):  # the comma of a tube's (6,5) parts no materials
        first = len(materials)
        materials += [_material(text.strip(), phases) for text in chain.split("|")]
        contacts |= dict.fromkeys(pairwise(range(first, len(materials))), True)
    if touching is not None:
        apart = {(a, b): False for b in range(len(materials)) for a in range(b)}
        contacts = apart | contacts | dict.fromkeys(_pairs(touching, len(materials)), True)
    return Expectation(tuple(materials), dict(sorted(contacts.items())), _vacuum(vacuum), defects, physical)


def _vacuum(rule: Any) -> str | tuple[float, float]:
    try:
        return rule if rule in RULES else _thickness(str(rule).lower())
    except InputError:
        raise InputError(
            f"vacuum must be allowed, forbidden or required, or a width such as >12A or 10-20A, not {rule!r}."
        ) from None


def _pairs(touching: Any, count: int) -> list[tuple[int, int]]:
    words = [] if str(touching).strip().lower() == "none" else str(touching).replace(" ", "").split(",")
    pairs = []
    for word in words:
        pair = sorted({int(place) - 1 for place in word.split("-")}) if re.fullmatch(r"\d{1,6}-\d{1,6}", word) else []
        if len(pair) != 2 or pair[0] < 0 or pair[1] >= count:
            raise InputError(
                f'touching must be "none" or pairs of materials from 1 to {count}, as in "1-2,2-3", not {word!r}.'
            )
        pairs.append((pair[0], pair[1]))
    return pairs


def _material(text: str, phases: frozenset[str]) -> ExpectedMaterial:
    formula, *qualifiers = (part.strip() for part in text.split(":"))
    if surface := re.fullmatch(r"(.+?) *(\([-\d ]+\))", formula):  # Si(111)
        formula, qualifiers = surface[1], [*qualifiers, surface[2]]
    shares: dict[int, float | None] = {**formula_shares(formula)}
    if "-" in formula:
        shares = {symbol_number(symbol.strip()): None for symbol in formula.split("-")}
    if not shares or 0 in shares:
        raise InputError(f"{formula!r} is not a chemical formula; an expectation looks like {_EXAMPLE}.")
    material = ExpectedMaterial(formula, shares)
    for qualifier in qualifiers:
        key, _, value = (part.strip() for part in qualifier.partition("="))
        if value and key.lower() in DETAILS:
            material = replace(material, details=(*material.details, (key.lower(), checked_detail(key.lower(), value))))
            continue
        key, value = _qualifier(qualifier.lower(), phases)
        if getattr(material, key) is not None:
            raise InputError(f"{text!r} gives more than one {key}.")
        material = replace(material, **{key: value})
    return material


def _qualifier(text: str, phases: frozenset[str]) -> tuple[str, Any]:
    key, value = (
        (part.strip() for part in text.split("=", 1)) if re.match(r"[a-z]+ *=", text) else (_key_of(text), text)
    )
    if key in DETAILS:
        raise InputError(f"{key} needs a value; {DETAILS[key].advice}.")
    if key not in _KEYS:
        raise InputError(f"There is nothing called {key!r} to expect; choose from {', '.join((*_KEYS, *DETAILS))}.")
    if key == "facet":
        return key, _miller(value)
    if key == "thickness":
        return key, _thickness(value)
    if not re.fullmatch(r"[a-z][\w'.-]*", value):
        raise InputError(f"{text!r} is not a phase, a shape, a facet such as 111 or a thickness such as 20A.")
    if "=" in text:
        require_known(value, SHAPES if key == "shape" else phases, f"a {key}")
    else:
        require_known(value, SHAPES | phases, "a phase, a shape, a facet or a thickness")
    return key, value


def _key_of(text: str) -> str:
    if _MILLER.fullmatch(text):
        return "facet"
    if (thickness := _THICKNESS.fullmatch(text.replace(" ", ""))) and thickness[4]:
        return "thickness"
    return "shape" if text in SHAPES else "phase"


def _miller(text: str) -> Miller:
    found = _MILLER.fullmatch(text)
    indices = [int(word) for word in re.findall(r"-?\d+" if " " in text else r"-?\d", found[1])] if found else []
    if len(indices) == 4 and sum(indices[:3]) == 0:
        del indices[2]
    if len(indices) != 3 or not any(indices) or max(map(abs, indices)) > 999:
        raise InputError(f"{text!r} is not a facet; write it as 111, 1-10 or 10-11.")
    first, second, third = (index // math.gcd(*indices) for index in indices)
    return first, second, third


def _thickness(text: str) -> tuple[float, float]:
    found = _THICKNESS.fullmatch(text.replace(" ", ""))
    if not found or (found[3] and (found[1] or float(found[3]) < float(found[2]))):
        raise InputError(f"{text!r} is not a thickness; write it as 20A, 15-25A or >2nm.")
    unit = 10 if found[4] == "nm" else 1
    value = float(found[2]) * unit
    if found[3]:
        return value, float(found[3]) * unit
    margin = max(THICKNESS_TOLERANCE * value, LEAST_THICKNESS_TOLERANCE)
    return {"<": (0.0, value), ">": (value, math.inf), "": (max(value - margin, 0.0), value + margin)}[found[1]]
