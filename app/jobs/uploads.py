"""The route that takes a file from `assets/upload.js`, and the fields that offer it."""

from typing import Any

import flask
from dash import Dash, dcc, html

from cloud_comp import InputError
from cloud_comp.io.limits import MAX_BYTES

from ..markup.widgets import data
from .store import Source, Store

MAX_UPLOAD = MAX_BYTES  # the most that the readers take
TOO_LARGE = f"The page takes files of up to {MAX_UPLOAD / 2**30:g} GiB. Of a long run, give it fewer frames."


def upload_field(identifier: str, label: str, **button: Any) -> html.Div:
    """Return a button that takes files. `assets/upload.js` sends them, and announces their tokens under this id."""
    opener = html.Button(label, className="button", **button)
    field = dcc.Upload(opener, id=identifier, multiple=True, style_active={}, style_reject={})
    return html.Div(field, **data(upload=identifier))


def register_uploads(app: Dash, store: Store) -> None:
    @app.server.put("/_upload")  # a browser lets no other site send a PUT
    def upload() -> flask.Response:
        try:
            token = store.put(Source(flask.request.args.get("name") or "structure", flask.request.get_data()))
        except InputError as error:
            return flask.Response(str(error), 413, mimetype="text/plain")
        return flask.Response(token, mimetype="text/plain")
