"""The parameter form, and the dialog that asks for elements."""

from collections.abc import Mapping
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, Output, State, html, no_update, set_props

from cloud_comp.core.elements import NUMBERS
from cloud_comp.io.species import LEAVE_OUT_WORDS
from cloud_comp.parameters import SPECS, Spec

from ..markup.fields import number_entry, problem_line
from ..markup.widgets import aria, data, popover
from .own_types import own_types_field


def parameter_panel() -> html.Details:
    footer = [
        html.Button("Reset", id="reset-parameters", className="button", **data(action="reset-parameters")),
        html.Button("Run again", id="run-again", className="button primary needs-result", **data(action="run")),
    ]
    intro = html.P("The defaults, shown in grey, suit ordinary structures.", className="muted")
    fields = html.Div(
        [intro, own_types_field(), *(_field(name, spec) for name, spec in SPECS.items())], className="popover-body"
    )
    label = ["Parameters", html.Span(id="parameters-changed", className="badge")]
    return popover("parameters", label, [fields, html.Div(footer, className="popover-footer")])


def _field(name: str, spec: Spec) -> html.Label:
    limits = ", ".join(map(str, spec.choices)) or f"{spec.low:,.10g} to {spec.high:,.10g} {spec.unit}".strip()
    default = "auto" if spec.default is None else f"{spec.default:.10g}"
    entry = number_entry(f"parameter-{name}", spec, name=name, placeholder=default)
    return html.Label(
        [
            html.Code(name),
            entry,
            html.Span(spec.unit, className="muted"),
            problem_line(f"parameter-{name}", name, spec),
            html.Small([spec.help, " ", html.Span(limits, className="range")]),
        ],
        className="parameter",
    )


def element_dialog(question: Mapping[str, Any]) -> html.Div:
    """Return the dialog that asks for the elements of a request's `types`, with any earlier answer filled in."""
    given = question["request"].get("type_map", {})
    types = list(dict.fromkeys([*given, *map(str, question["types"])]))
    first = next((kind for kind in types if kind not in given), types[0])

    def entry(kind: str) -> dbc.Input:
        return dbc.Input(id={"atom-type": kind}, value=given.get(kind, ""), maxlength=4, autofocus=kind == first)

    name, fields = question["name"], [html.Label([f"Type {kind}", entry(kind)], className="field") for kind in types]
    buttons = [
        html.Button("Cancel", className="button", **data(action="dismiss-dialog")),
        html.Button("Analyse", id="use-elements", className="button primary"),
    ]
    content: list[Any] = [
        html.H2("Which elements are these?", id="dialog-title"),
        html.P(
            f"{name} does not say. Give each type a symbol, such as Si, or none to leave it out.", className="muted"
        ),
        html.Div(fields, className="type-fields"),
        html.P(id="element-problem", className="problem", role="alert"),
        html.Div(buttons, className="dialog-buttons"),
    ]
    return html.Div(content, className="dialog card", role="dialog", **aria(modal="true", labelledby="dialog-title"))


def register_forms(app: Dash) -> None:
    """The store `question` holds what the dialog asks, or None. `assets/analysis.js` reads the parameters."""
    fields = [*(Input(f"parameter-{name}", "value") for name in SPECS), Input("own-types", "data")]
    for inputs in (fields, [Input("shown", "data")]):  # apart, or typing would wait for a result that is on its way
        app.clientside_callback("() => { window.cloudComp.analysis.checkForm(); }", *inputs, prevent_initial_call=True)

    @app.callback(Output("dialog", "children"), Input("question", "data"), prevent_initial_call=True)
    def ask(question: Mapping[str, Any] | None) -> html.Div | None:
        return element_dialog(question) if question and "types" in question else None

    app.clientside_callback(
        "question => { if (question?.answered) window.cloudComp.analysis.open(question.answered); }",
        Input("question", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("element-problem", "children"),
        Input("use-elements", "n_clicks"),
        Input({"atom-type": ALL}, "n_submit"),
        State({"atom-type": ALL}, "id"),
        State({"atom-type": ALL}, "value"),
        State("question", "data"),
        prevent_initial_call=True,
    )
    def use_elements(clicks: int, submits: list[int], fields: list[Any], entries: list[str], question: Any) -> Any:
        if not clicks and not any(submits):  # the dialog has only just appeared
            return no_update
        symbols = [(entry or "").strip().capitalize() for entry in entries]
        type_map = {field["atom-type"]: symbol for field, symbol in zip(fields, symbols, strict=True)}
        if problem := element_problem(type_map):
            return problem
        set_props("question", {"data": {"answered": question["request"] | {"type_map": type_map}}})
        return no_update


def element_problem(type_map: Mapping[str, str]) -> str | None:
    """Return what is wrong with the elements that were typed for a file's types, if anything is."""
    for kind, symbol in type_map.items():
        if symbol not in NUMBERS and symbol.lower() not in LEAVE_OUT_WORDS:
            return f"{symbol} is not an element." if symbol else f"Type {kind} needs an element."
    return None
