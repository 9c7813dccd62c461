"""Words of the sentence and rows of the cards that select their atoms. Each stands for a choice of chips."""

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from dash import html

from ..markup import text
from ..markup.widgets import aria, data
from ..scene.chips import adatom_value, facet_value
from .analysis import Result

Part = Mapping[str, Any]


def keys_of(result: Result, category: str, values: Iterable[Any] | None = None, among: Part | None = None) -> list[str]:
    """The chips with these values, or all of a category, and with `among` that of one material. There may be none."""
    found = [chip.value for chip in result.categories[category].listed] if category in result.categories else []
    if values is not None:
        tracks = result.tracks if category in ("component", "partners") else ()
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
    """The sentence, typeset from its spans. Neighbours that refer to the same atoms make one link."""
    markup = []
    for referent, spans in groupby(result.report["summary"]["spans"], itemgetter("refers_to")):
        words = [piece for span in spans for piece in text.typeset(span["text"], span["style"])]
        keys = _referred_keys(result, referent) if referent else []
        markup += [selecting(words, keys)] if keys else words
    return markup


def _referred_keys(result: Result, referent: Part) -> list[str]:
    """The chips that select a referent's atoms. Its kind is their category."""
    kind, ids, values = referent["kind"], referent["materials"], referent["values"] or None
    holders = keys_of(result, "component", ids)
    if kind == "component":
        return holders
    if kind in ("facet", "adatom"):  # these chips are one material's already
        names = result.names
        if kind == "adatom":
            return keys_of(result, kind, [adatom_value(names[number]) for number in ids])
        return keys_of(result, kind, [facet_value(names[number], family) for number in ids for family in values or ()])
    keys = keys_of(result, kind, values)
    if len(ids) == result.report["summary"]["n_materials"]:
        return keys
    return keys + holders if keys and holders else []
