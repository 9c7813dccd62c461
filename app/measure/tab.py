"""The Measure tab's markup, callbacks and routes. `assets/measure.js` starts its job when something needs it."""

from collections.abc import Mapping
from typing import Any

import dash_bootstrap_components as dbc
import flask
from dash import Dash, Input, Output, html, no_update

from cloud_comp.measurements.columns import COLUMN_TITLES

from ..jobs.files import attachment, file_stem, stored_or_gone
from ..jobs.store import Store
from ..markup import text
from ..markup.fields import problem_line
from ..markup.widgets import aria, data, labelled, options
from ..scene.colourings import by_measured_value
from ..scene.packing import pack
from .job import REFERENCE_EXAMPLE, Measured
from .sheets import sheet, subjects

_REFERENCE_HELP = f"Lattice constants in Å, to measure strain against: {REFERENCE_EXAMPLE}"


def measure_pane() -> html.Div:
    reference = dbc.Input(id="measure-reference", value="", placeholder="as in Si=5.431", autocomplete="off")
    controls = [
        labelled("Show", dbc.Select([], "0", id="measure-subject")),
        html.Label(
            [html.Span("Unstrained cell", className="muted"), reference],
            className="control grow",
            title=_REFERENCE_HELP,
        ),
        html.Button("Measure", id="measure-again", className="button"),
        html.A("JSON", id="measure-json", download="", className="link", title="All measurements"),
        problem_line("measure-reference"),
    ]
    return html.Div(
        [
            html.Div(controls, className="controls"),
            html.P(id="measure-status", role="status"),
            html.Div(id="measure-sheet"),
        ],
        id="measure-pane",
        **data(columns=" ".join(COLUMN_TITLES)),
        **aria(label="Measurements"),
    )


def register_measure(app: Dash, store: Store) -> None:
    app.clientside_callback(
        "() => { window.cloudComp.measurements.update(); }",
        [Input("result", "data"), Input("tab", "value"), Input("colour-by", "value"), Input("selection", "data")],
        prevent_initial_call=True,
    )

    @app.callback(
        Output("measure-sheet", "children"),
        Output("measure-subject", "options"),
        Output("measure-subject", "value"),
        Output("measure-json", "href"),
        [Input("measured", "data"), Input("tab", "value"), Input("measure-subject", "value")],
        prevent_initial_call=True,
    )
    def show(state: Mapping[str, Any] | None, tab: str, subject: str) -> Any:
        if tab != "measure" or not (token := (state or {}).get("token")):
            return None, no_update, no_update, None
        measured = store.get(token, Measured)
        titles = {key: text.plain_formula(title) for key, title in subjects(measured).items()}
        subject = subject if subject in titles else next(iter(titles))
        return sheet(measured, token, subject), options(titles), subject, f"_measured/{token}/all.json"

    @app.server.get("/_measured/<token>/colourings")
    def measured_colourings(token: str) -> flask.Response:
        columns = stored_or_gone(store, token, Measured).columns
        packed = pack({name: by_measured_value(title, columns[name]) for name, title in COLUMN_TITLES.items()})
        return flask.Response(packed, mimetype="application/octet-stream", headers={"Cache-Control": "no-store"})

    @app.server.get("/_measured/<token>/all.json")
    def download_measurements(token: str) -> flask.Response:
        measured = stored_or_gone(store, token, Measured)
        return attachment(measured.found.to_json(), f"{file_stem(measured.name)}-measurements.json")

    @app.server.get("/_measured/<token>/<table>.csv")
    def download_table(token: str, table: str) -> flask.Response:
        measured = stored_or_gone(store, token, Measured)
        if table not in measured.tables:
            return flask.Response("These measurements have no such table.", 404, mimetype="text/plain")
        return attachment(measured.tables[table], f"{file_stem(measured.name)}-measured-{table}.csv")
