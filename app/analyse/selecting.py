"""The controls around the chips: the expression's field, and what can be said of the selected atoms."""

from typing import Any

import dash_bootstrap_components as dbc
import flask
import numpy as np
from dash import Dash, Input, Output, html

from cloud_comp import InputError

from ..jobs.files import stored_or_gone
from ..jobs.store import Store
from ..markup.fields import problem_line
from ..markup.widgets import aria, data
from ..scene.packing import pack
from ..scene.selection import NotMeasuredError, selected_atoms
from .analysis import Result
from .corrections import STATEMENTS
from .measured import stored_columns


def expression_field() -> html.Div:
    """Return the field, and under it the place for the parts of the selection that are no chips."""
    manner: Any = {"autocomplete": "off", "placeholder": "role == surface and z > 9"}
    field = html.Label([html.Span("Where", className="muted"), dbc.Input(id="expression", value="", **manner)])
    cut = html.Button("Select what the cut keeps", id="select-cut", className="link", hidden=True)
    parts = [field, problem_line("expression"), html.Div(id="selection-parts"), cut]
    return html.Div(parts, className="expression", spellCheck="false")


def correction_panel() -> html.Div:
    """Return the buttons that correct the answer. The style sheet shows them only with a selection."""
    buttons = [
        html.Button(words, id=f"say-{key}", className="button", **data(say=key)) for key, words in STATEMENTS.items()
    ]
    periodicity = html.Div([html.Span("Periodic along", className="muted"), html.Span(id="periodicity")])
    heading = html.H2("These atoms are", className="eyebrow")
    parts = [heading, html.Div(buttons), periodicity]
    return html.Div(parts, id="correct", role="group", **aria(label="Correct the answer"))


def register_selecting(app: Dash, store: Store) -> None:
    app.clientside_callback(
        f"count => Array({len(STATEMENTS)}).fill(!parseInt(count))",
        [Output(f"say-{key}", "disabled") for key in STATEMENTS],
        Input("selection-count", "children"),
    )
    app.clientside_callback(
        "([from, to]) => from === 0 && to === 100", Output("select-cut", "hidden"), Input("cut-range", "value")
    )
    app.clientside_callback(
        "() => { window.cloudComp.selection.list(); }",
        [Input("selection", "data"), Input("result", "data"), Input("measured", "data")],
        prevent_initial_call=True,
    )

    @app.server.get("/_scene/<token>/selection")
    def selection(token: str) -> flask.Response:
        """Send one bit an atom. A selection that cannot be used has no atoms, and comes with its fault."""
        result, fault = stored_or_gone(store, token, Result), {}
        columns = stored_columns(store, flask.request.args.get("measured"), token)
        try:
            mask = selected_atoms(result, result.with_tracks, flask.request.args.getlist("chip"), columns)
        except InputError as error:
            mask = np.zeros(len(result.bodies), bool)
            fault = {"problem": str(error), "start": getattr(error, "start", 0), "stop": getattr(error, "stop", 0)}
            fault["unmeasured"] = isinstance(error, NotMeasuredError)
        packed = pack({"mask": np.packbits(mask, bitorder="little"), **fault})
        return flask.Response(packed, mimetype="application/octet-stream", headers={"Cache-Control": "no-store"})
