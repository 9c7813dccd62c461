"""The timeline's markup and routes. `assets/timeline.js` starts its job, draws it and moves through the frames."""

import json
from collections.abc import Callable
from typing import Any

import flask
from dash import Dash, html

from cloud_comp.trajectory.series import series_table

from ..analyse.analysis import Run
from ..jobs.files import attachment, file_stem, stored_or_gone
from ..jobs.store import Store
from ..markup.widgets import aria, data
from .plots import timeline_of

_DOWNLOADS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "json": ("-trajectory.json", json.dumps),
    "csv": ("-series.csv", series_table),
}


def timeline() -> html.Section:
    def button(move: str, label: str) -> html.Button:
        return html.Button(id=f"timeline-{move}", title=label, **data(move=move), **aria(label=label))

    moves = [button("back", "Previous frame"), button("play", "Play or pause"), button("next", "Next frame")]
    cancel = html.Button("Cancel", id="timeline-cancel", className="link", **data(cancel="trajectory"))
    running = [html.Span(id="timeline-count", role="status"), cancel]
    links = [html.A(kind.upper(), id=f"download-story-{kind}", download="", className="link") for kind in _DOWNLOADS]
    head = [
        html.Strong(id="story-sentence"),
        html.Span(running, id="timeline-running", **data(job="trajectory", running="no")),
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
        ],
        id="timeline",
        hidden=True,
        **aria(label="Timeline"),
    )


def register_timeline(app: Dash, store: Store) -> None:
    @app.server.get("/_story/<token>/timeline")
    def drawn_story(token: str) -> dict[str, Any]:
        return timeline_of(token, stored_or_gone(store, token, Run))

    @app.server.get(f"/_story/<token>/<any({', '.join(_DOWNLOADS)}):kind>")
    def download_story(token: str, kind: str) -> flask.Response:
        run = stored_or_gone(store, token, Run)
        ending, write = _DOWNLOADS[kind]
        return attachment(write(run.story), file_stem(run.name) + ending)
