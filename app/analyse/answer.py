"""Fills the page when a result arrives: the sentence, warnings, chips and cards."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, html, no_update

from cloud_comp.figures.palette import SCHEMES, element_colours, phase_word

from ..jobs.files import file_stem
from ..jobs.store import Store
from ..jobs.task import Outcome
from ..markup import text
from ..markup.widgets import aria, data, swatch
from ..scene.chips import Category, Chip, telling
from ..scene.colourings import BY_CHIP
from ..scene.wording import TITLES
from .analysis import Result, Run
from .cards import cards
from .links import linked_sentence
from .readings import notices, periodicity_switches, readings

OPEN_CHIPS = 12  # in one category; the rest are folded

_OUTPUTS = {
    "result": "data",
    "shown": "data",
    "selection": "data",
    "main-picked": "data",
    "shell": "data-result",
    "main-viewer": "data-stem",
    "file-name": "children",
    "sentence": "children",
    "readings": "children",
    "periodicity": "children",
    "warnings": "children",
    "chips": "children",
    "other-chips": "children",
    "other-count": "children",
    "cards": "children",
    "change-elements": "hidden",
    "download-vtk": "hidden",
    "frame-picker": "hidden",
    "frame-range": "children",
    "frame": "value",
    "colour-by": "value",
    "switches": "value",
    "cut-range": "value",
    "tab": "value",
    "figure-element": "value",
}
_EARLIER = ("shown", "selection", "figure-element")  # what a new result may keep


def register_answer(app: Dash, store: Store) -> None:
    outputs = {name: Output(name, field) for name, field in _OUTPUTS.items()}
    outputs |= {"elements": Output("figure-element", "options")}

    @app.callback(
        output=outputs,
        inputs=[Input("outcome", "data"), *(State(name, _OUTPUTS[name]) for name in _EARLIER)],
        prevent_initial_call=True,
    )
    def show(outcome: Outcome, shown: Outcome | None, selection: list[str] | None, element: str) -> dict[str, Any]:
        """`shown` is the outcome that the controls stand for: the same one after a reload, or the one before."""
        request, shown = outcome["request"], shown or {"request": {}}
        if "story" in outcome:  # a saved one, which has no atoms
            changes = {"shell": "story", "file-name": store.get(outcome["story"], Run).name, "shown": outcome}
            return dict.fromkeys(outputs, no_update) | changes
        result, last = store.get(outcome["result"], Result), outcome["n_frames"] - 1
        summary = result.report["summary"]
        view, symbols = _first_view(result), [chip.value for chip in result.categories["element"].chips]
        is_same_scene = shown.get("scene") == outcome["scene"]  # after a reload, or in another frame
        is_same_file = all(shown["request"].get(key) == request.get(key) for key in ("source", "example"))
        is_newly_corrected = shown["request"].get("corrected") != request.get("corrected")
        selection = (selection or []) if is_same_scene and not is_newly_corrected else []
        categories = _with_absent_chips(result.categories, selection)
        chosen = {key.partition(":")[0] for key in selection}
        first = telling(result.categories, len(result.bodies))
        if request.get("moved"):
            first = [name for name in categories if name in first or name in chosen]
        groups = {name: _category(name, category) for name, category in categories.items()}
        return {
            "result": outcome["result"],
            "shown": outcome,
            "selection": selection,
            "main-picked": None,
            "shell": "yes",
            "main-viewer": file_stem(result.name),
            "file-name": result.name,
            "sentence": linked_sentence(result),
            "readings": readings(result, outcome),
            "periodicity": periodicity_switches(result),
            "warnings": notices(result),
            "chips": [groups[name] for name in first],
            "other-chips": [group for name, group in groups.items() if name not in first],
            "other-count": f"{len(groups) - len(first)} more labels",
            "cards": cards(result),
            "change-elements": not request.get("type_map"),
            "download-vtk": not summary["dislocation_lengths"],
            "frame-picker": last == 0,
            "frame-range": f"of 0 to {last:,}",
            "frame": str(request.get("frame", 0)),
            "figure-element": no_update if is_same_scene and element in symbols else "all",
            "elements": ["all", *symbols],
            # Another run of the same file keeps the user's way of looking at it.
            **(dict.fromkeys(view, no_update) if is_same_scene or (is_same_file and request.get("again")) else view),
            **({"colour-by": view["colour-by"]} if is_newly_corrected else {}),  # so that a new material shows
        }


def _with_absent_chips(categories: Mapping[str, Category], selection: Sequence[str]) -> dict[str, Category]:
    """Add an empty chip for each chosen one that this frame lacks, so that it can be seen and switched off."""
    found = dict(categories)
    for name, _, value in (key.partition(":") for key in selection):
        category = found.get(name, Category(name, ()))
        if name in TITLES and all(chip.value != value for chip in category.listed):
            label = phase_word(value) if name == "phase" else f"#{value}" if name in ("component", "grain") else value
            found[name] = replace(category, chips=(*category.chips, Chip(value, label, np.zeros(0, np.int32))))
    return found


def _first_view(result: Result) -> dict[str, Any]:
    """Show whatever sets the parts of this structure apart."""
    report = result.report
    grains = len(result.categories["grain"].chips) if "grain" in result.categories else 0
    colouring = "component" if report["summary"]["n_materials"] > 1 else "grain" if grains > 1 else "element"
    return {
        "colour-by": colouring,
        "switches": result.switches,
        "cut-range": [0, 100],
        "tab": "structure",
    }


def _element_swatch(chip: Chip) -> html.Span:
    """With its colour in every scheme, of which the style sheet shows the chosen one."""
    colours = {f"--{scheme}": element_colours([chip.value], scheme)[chip.value] for scheme in SCHEMES}
    return html.Span(className="swatch element", style=colours | {"--colour-blind": chip.colour})


def _category(name: str, category: Category) -> html.Div:
    def button(chip: Chip) -> html.Button:
        label = text.formula(chip.label) if category.formulas else [chip.label]
        dot = (
            [_element_swatch(chip) if name == "element" else swatch(chip.colour)]
            if name in BY_CHIP and len(chip.atoms)
            else []
        )
        return html.Button(
            [*dot, html.Span(label), " ", html.Small(f"{len(chip.atoms)}")],
            className="label-chip",
            title=f"{category.title}: {chip.label}",
            **data(chip=f"{name}:{chip.value}"),
            **aria(pressed="false"),
        )

    chips = category.listed
    content: list[Any] = [html.H2(category.title, className="eyebrow"), *map(button, chips[:OPEN_CHIPS])]
    if rest := chips[OPEN_CHIPS:]:
        content.append(html.Details([html.Summary(f"{len(rest)} more"), *map(button, rest)], className="more"))
    return html.Div(content, className="chip-group", role="group", **data(category=name), **aria(label=category.title))
