"""Words of the sentence and rows of the cards that select their atoms. Each stands for a choice of chips."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from dash import html

from cloud_comp.figures.palette import material_names
from cloud_comp.report.words import counted

from ..markup import text
from ..markup.widgets import aria, data
from ..scene.chips import crystal_facets, defect_name, facet_family, guest_name
from .analysis import Result

BOUNDARIES = ("grain_boundary", "twin")
_DISLOCATIONS = (
    r"(?:misfit |edge |screw |mixed |partial |stair-rod |Hirth )*dislocations?|(?:Shockley|Frank) partials?"
    r"|(?:interstitial|vacancy|glide)[ _]loops?|stacking-fault tetrahedr(?:on|a)"
)
_STANDS_ALONE = r"(?:(?<=[Tt]he )|(?<= of )(?<!place of ))"  # a formula elsewhere may be an element's or a plane's

Part = Mapping[str, Any]


def keys_of(result: Result, category: str, values: Iterable[Any] | None = None, among: Part | None = None) -> list[str]:
    """The chips with these values, or all of a category, and with `among` that of one material. There may be none."""
    found = [chip.value for chip in result.categories[category].listed] if category in result.categories else []
    if values is not None:
        tracks = result.tracks.get(category)
        wanted = {str(tracks[value] if tracks else value) for value in values}
        found = [value for value in found if value in wanted]
    keys = [f"{category}:{value}" for value in found]
    if among is None or result.report["summary"]["n_materials"] == 1:
        return keys
    own = keys_of(result, "component", [among["id"]])
    return keys + own if keys and own else []


def selecting(content: Any, keys: Sequence[str]) -> Any:
    """A click on it makes these chips the selection."""
    if not keys or not content:
        return content
    manner: Any = {"role": "button", "tabIndex": 0, "title": "Select these atoms"}
    return html.Span(content, className="selects", **manner, **data(chips=json.dumps(keys)), **aria(pressed="false"))


def linked_sentence(result: Result) -> text.Markup:
    materials = [part for part in result.report["components"] if part["kind"] == "material"]
    formulas = [entry["formula"] for part in materials for entry in (part, *part["guests"])]
    phrases: dict[str, dict[str, None]] = defaultdict(dict)
    for pattern, category, values in dict.fromkeys(_phrases(materials, material_names(result.report))):
        phrases[pattern] |= dict.fromkeys(keys_of(result, category, values))
    patterns = sorted((pattern for pattern, keys in phrases.items() if keys), key=len, reverse=True)
    anything = "|".join(f"({pattern})" for pattern in patterns) or "(?!)"
    sentence, markup, done = result.report["summary"]["sentence"], [], 0
    for match in re.finditer(rf"(?<![\w-])(?:{anything})(?![\w-]|\.\d)", sentence):
        keys = list(phrases[patterns[(match.lastindex or 0) - 1]])
        markup += text.with_formulas(sentence[done : match.start()], formulas)
        markup.append(selecting(text.with_formulas(match[0], formulas), keys))
        done = match.end()
    return markup + text.with_formulas(sentence[done:], formulas)


def _phrases(materials: Sequence[Part], names: Mapping[int, str]) -> Iterator[tuple[str, str, tuple[Any, ...] | None]]:
    """What a sentence may say, as a pattern, and the category and values of the chips that it speaks of."""
    for part in materials:
        name = part["name"] or part["formula"]  # a report of version 1 has no names
        if name != part["formula"]:
            yield f"(?i:{re.escape(name[0])}){re.escape(name[1:])}", "component", (part["id"],)
        if name.endswith(("graphite", "graphene")):
            yield "[Gg]raph(?:ene|ite)", "component", (part["id"],)
        yield _STANDS_ALONE + re.escape(part["formula"]), "component", (part["id"],)
        for family in map(facet_family, crystal_facets(part) if len(materials) == 1 else ()):
            yield rf"(?<!Σ\d )(?<!Σ\d\d )\({re.escape(family[1:-1])}\)", "facet", (f"{names[part['id']]} {family}",)
        for defect in part["point_defects"]:
            yield _either(_as_told(defect)), "point_defect", (defect_name(defect),)
            if defect["group_name"]:
                yield _either(defect["group_name"]), "complex", (defect["group_name"],)
        for guest in part["guests"]:
            for noun in ("atom", "molecule") if guest["kind"] == "gas" else (guest["kind"],):
                yield _either(f"{guest['formula']} {noun}"), "guest", (guest_name(guest),)
            for kind in {site["kind"] for site in guest["sites"]}:
                yield rf"{re.escape(kind)}(?: sites?|(?=(?:, \w+)* and \w+ sites))", "site", (kind,)
    yield _DISLOCATIONS, "dislocation", None
    yield "grains|twinned segments", "grain", None
    yield "(?:twin |tilt |twist |mixed )?boundar(?:y|ies)", "planar_defect", BOUNDARIES
    yield "adatoms?", "adatom", None
    yield "unexplained regions?", "unexplained", None
    yield "nanotubes?", "tube", None
    yield "interfaces?", "role", ("interface",)


def _as_told(defect: Part) -> str:
    if defect["kind"] == "stone_wales":
        return "Stone-Wales defect"
    site = "" if defect["site"] in (None, "other") else defect["site"]
    who = f"{defect['element']}-on-{defect['replaces']}" if defect["replaces"] else defect["element"]
    return " ".join(filter(None, [site, who, defect["kind"]]))


def _either(noun: str) -> str:
    """In the plural or the singular."""
    return f"{re.escape(counted(2, noun).partition(' ')[2])}|{re.escape(noun)}"
