"""The parameter form, and the dialog that asks for elements."""

from collections.abc import Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, Output, State, html

from cloud_comp.parameters import SPECS, Spec

from ..markup.widgets import aria, data, popover
from .own_types import own_types_field

FIELDS = {"parameter": ALL}  # in the order of SPECS


def parameter_panel() -> html.Details:
    footer = [
        html.Button("Reset", id="reset-parameters", className="button"),
        html.Button("Run again", id="run-again", className="button primary needs-result"),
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
    # A text field, since a number field reports what is out of range as empty, which would mean the default.
    entry = dbc.Input(id={"parameter": name}, name=name, value="", placeholder=default, inputmode="decimal")
    return html.Label(
        [
            html.Code(name),
            entry,
            html.Span(spec.unit, className="muted"),
            html.Small([spec.help, " ", html.Span(limits, className="range")]),
        ],
        className="parameter",
    )


def element_dialog(name: str, types: Sequence[int | str]) -> html.Div:
    fields = [
        html.Label(
            [f"Type {number}", dbc.Input(id={"atom-type": number}, maxlength=4, autofocus=number == types[0])],
            className="field",
        )
        for number in types
    ]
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


def register_parameter_panel(app: Dash) -> None:
    app.clientside_callback(
        "(clicks, values) => values.map(() => '')",
        Output(FIELDS, "value"),
        Input("reset-parameters", "n_clicks"),
        State(FIELDS, "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "values => values.filter(value => value?.trim()).length || ''",
        Output("parameters-changed", "children"),
        Input(FIELDS, "value"),
    )
