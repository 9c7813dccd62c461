"""Fills the page when a result arrives: the sentence, warnings, chips and cards."""

from typing import Any

from dash import Dash, Input, Output, State, html, no_update
from dash.exceptions import PreventUpdate

from cloud_comp.figures.palette import SCHEMES, element_colours

from ..jobs.pool import Outcome
from ..jobs.store import Store
from ..markup import text
from ..markup.widgets import aria, data, swatch
from ..scene.chips import Category, Chip, telling
from ..scene.colourings import BY_CHIP
from .analysis import Result
from .cards import cards
from .downloads import file_stem
from .links import linked_sentence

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
    "warnings": "children",
    "chips": "children",
    "other-chips": "children",
    "other-count": "children",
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
        first = telling(result.categories, len(result.bodies))
        groups = {name: _category(name, category) for name, category in result.categories.items()}
        rerun = (request.get("again") or "frame" in request) and not outcome.get("restored")
        return {
            "result": outcome["result"],
            "shown": request,
            "selection": (selection or []) if request.get("moved") else [],
            "main-picked": None,
            "shell": "yes",
            "main-viewer": file_stem(result.name),
            "file-name": result.name,
            "sentence": linked_sentence(result),
            "warnings": [html.Li(warning, className="notice warning") for warning in summary["warnings"]],
            "chips": [groups[name] for name in first],
            "other-chips": [group for name, group in groups.items() if name not in first],
            "other-count": f"{len(groups) - len(first)} more labels",
            "cards": cards(result),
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
        dot = [_element_swatch(chip) if name == "element" else swatch(chip.colour)] * (name in BY_CHIP)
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
