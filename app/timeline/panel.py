"""The timeline's markup, callbacks and downloads. `assets/timeline.js` draws it and moves through the frames.

The store `story` holds the token of the latest `Run`, whether that comes from the job, a saved report or a reload.
"""

import json
from collections.abc import Callable
from typing import Any

import flask
from dash import Dash, Input, Output, State, dcc, html, no_update

from cloud_comp import InputError
from cloud_comp.trajectory.series import series_table

from ..analyse.analysis import Run
from ..analyse.downloads import attachment, file_stem
from ..analyse.forms import FIELDS
from ..analyse.intake import POLL_INTERVAL
from ..jobs.lookup import stored_or_gone
from ..jobs.store import Store
from ..markup.widgets import aria, data
from .job import run_tracking
from .plots import timeline_of

_STORES = ("track-request", "track-outcome", "track-progress", "track-drop", "story", "timeline-data")
_DOWNLOADS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "json": ("-trajectory.json", json.dumps),
    "csv": ("-series.csv", series_table),
}


def timeline() -> html.Section:
    def button(move: str, label: str) -> html.Button:
        return html.Button(id=f"timeline-{move}", title=label, **data(move=move), **aria(label=label))

    moves = [button("back", "Previous frame"), button("play", "Play or pause"), button("next", "Next frame")]
    running = [html.Span(id="timeline-count"), html.Button("Cancel", id="timeline-cancel", className="link")]
    links = [html.A(kind.upper(), id=f"download-story-{kind}", download="", className="link") for kind in _DOWNLOADS]
    head = [
        html.Strong(id="story-sentence"),
        html.Span(running, id="timeline-running", role="status", hidden=True),
        html.Span(links, className="timeline-links"),
    ]
    return html.Section(
        [
            html.Div(head, className="timeline-head"),
            html.Div(id="timeline-notes"),
            html.Div(
                [html.Div(moves, className="button-group"), html.Div(id="timeline-track")], className="timeline-row"
            ),
            html.Div(id="timeline-plots"),
            *(dcc.Store(id=name) for name in _STORES),
        ],
        id="timeline",
        hidden=True,
        **aria(label="Timeline"),
    )


def register_timeline(app: Dash, store: Store) -> None:
    watched = {
        "requested": Input("request", "data"),
        "progressed": Input("track-progress", "data"),
        "finished": Input("track-outcome", "data"),
        "draw": Input("timeline-data", "data"),
        "typed": Input("frame", "value"),
    }
    for function, source in watched.items():
        app.clientside_callback(
            f"value => {{ window.cloudComp.timeline.{function}(value); }}", source, prevent_initial_call=True
        )

    app.callback(
        Output("track-outcome", "data"),
        Input("track-request", "data"),
        State(FIELDS, "value"),
        State("own-types", "data"),
        background=True,
        interval=POLL_INTERVAL,
        running=[(Output("timeline-running", "hidden"), False, True)],
        progress=[Output("track-progress", "data")],
        cancel=[Input("timeline-cancel", "n_clicks"), Input("track-drop", "data")],
        prevent_initial_call=True,
    )(run_tracking)

    @app.callback(Output("timeline-data", "data"), Input("story", "data"), prevent_initial_call=True)
    def load(token: str | None) -> Any:
        try:
            return timeline_of(token or "", store.get(token, Run))
        except InputError:  # replaced by a later one, or expired
            return no_update

    @app.server.get(f"/_story/<token>/<any({', '.join(_DOWNLOADS)}):kind>")
    def download_story(token: str, kind: str) -> flask.Response:
        run = stored_or_gone(store, token, Run)
        ending, write = _DOWNLOADS[kind]
        return attachment(write(run.story), file_stem(run.name) + ending)
