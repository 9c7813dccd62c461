"""Fills the page when a result arrives: the sentence, warnings, chips and cards."""

from collections.abc import Mapping
from typing import Any

from dash import Dash, Input, Output, State, html, no_update
from dash.exceptions import PreventUpdate

from ..jobs.pool import Outcome
from ..jobs.store import Store
from ..markup import text
from ..markup.widgets import aria, data, swatch
from ..scene.chips import Category, Chip
from ..scene.picture import MAX_ATOMS, suits_sticks
from .analysis import Result
from .cards import cards
from .downloads import file_stem
from .layout import COLOURINGS

OPEN_CHIPS = 16  # in one category; the rest are folded

_OUTPUTS = {
    "result": "data",
    "shown": "data",
    "selection": "data",
    "main-picked": "data",
    "shell": "data-result",
    "main-viewer": "data-stem",
    "file-name": "children",
    "sentence": "children",
    "warnings": "children",
    "chips": "children",
    "cards": "children",
    "frame-picker": "hidden",
    "frame-range": "children",
    "frame": "value",
    "colour-by": "value",
    "switches": "value",
    "cut-range": "value",
    "tab": "value",
    "figure-element": "value",
}


def register_answer(app: Dash, store: Store) -> None:
    outputs = {name: Output(name, field) for name, field in _OUTPUTS.items()}
    outputs |= {"elements": Output("figure-element", "options"), "last-frame": Output("frame", "max")}

    @app.callback(
        output=outputs,
        inputs=[Input("outcome", "data"), State("selection", "data"), State("figure-element", "value")],
        prevent_initial_call=True,
    )
    def show(outcome: Outcome, selection: list[str] | None, element: str) -> dict[str, Any]:
        if "story" in outcome:  # a saved one, which has no atoms
            return dict.fromkeys(outputs, no_update) | {"shell": "story", "file-name": outcome["name"]}
        if "result" not in outcome:
            raise PreventUpdate
        result, request, last = store.get(outcome["result"], Result), outcome["request"], outcome["n_frames"] - 1
        summary = result.report["summary"]
        view, symbols = _first_view(result), [chip.value for chip in result.categories["element"].chips]
        rerun = (request.get("again") or "frame" in request) and not outcome.get("restored")
        return {
            "result": outcome["result"],
            "shown": request,
            "selection": (selection or []) if request.get("moved") else [],
            "main-picked": None,
            "shell": "yes",
            "main-viewer": file_stem(result.name),
            "file-name": result.name,
            "sentence": text.with_formulas(summary["sentence"], _formulas(result)),
            "warnings": [html.Li(warning, className="notice warning") for warning in summary["warnings"]],
            "chips": [_category(name, category) for name, category in result.categories.items()],
            "cards": cards(_with_tracks(result)),
            "frame-picker": last == 0,
            "frame-range": f"of 0 to {last:,}",
            "frame": request.get("frame", 0),
            "last-frame": last,
            "figure-element": no_update if request.get("moved") and element in symbols else "all",
            "elements": ["all", *symbols],
            # Another run of the same file keeps the user's way of looking at it.
            **(dict.fromkeys(view, no_update) if rerun else view),
        }


def _first_view(result: Result) -> dict[str, Any]:
    """Show whatever sets the parts of this structure apart."""
    report = result.report
    grains = len(result.categories["grain"].chips) if "grain" in result.categories else 0
    colouring = "component" if report["summary"]["n_materials"] > 1 else "grain" if grains > 1 else "element"
    switches = {"cell": True, "bonds": suits_sticks(result.scene), "surfaces": len(result.numbers) > MAX_ATOMS}
    return {
        "colour-by": colouring,
        "switches": [name for name, on in switches.items() if on],
        "cut-range": [0, 100],
        "tab": "structure",
    }


def _with_tracks(result: Result) -> Mapping[str, Any]:
    """So that a material's card works the chip of its track."""
    parts = result.report["components"]
    tracked = [part | {"track": track} for part, track in zip(parts, result.tracks, strict=False)]
    return {**result.report, "components": tracked + parts[len(tracked) :]}


def _formulas(result: Result) -> list[str]:
    parts: list[Mapping[str, Any]] = [part for part in result.report["components"] if part["kind"] == "material"]
    return [entry["formula"] for part in parts for entry in (part, *part["guests"])]


def _category(name: str, category: Category) -> html.Div:
    def button(chip: Chip) -> html.Button:
        label = text.formula(chip.label) if category.formulas else [chip.label]
        dot = [swatch(chip.colour)] if name in COLOURINGS else []
        return html.Button(
            [*dot, html.Span(label), " ", html.Small(f"{len(chip.atoms)}")],
            className="label-chip",
            title=f"{category.title}: {chip.value if name in ('phase', 'prototype') else chip.label}",
            **data(chip=f"{name}:{chip.value}"),
            **aria(pressed="false"),
        )

    content: list[Any] = [html.H2(category.title, className="eyebrow"), *map(button, category.chips[:OPEN_CHIPS])]
    if rest := category.chips[OPEN_CHIPS:]:
        content.append(html.Details([html.Summary(f"{len(rest)} more"), *map(button, rest)], className="more"))
    return html.Div(content, className="chip-group", role="group", **data(category=name), **aria(label=category.title))
