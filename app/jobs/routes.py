"""The routes by which `assets/jobs.js` starts, follows and cancels jobs.

The browser makes a job's token, and sends the whole request with every question. So a question can be repeated after
a lost answer or a reload, and never starts a second job. A browser lets no other site send a PUT or a DELETE.
"""

from collections.abc import Mapping

import flask
from dash import Dash

from .pool import JobPool, Status
from .task import JobKind

MAX_REQUEST = 8 * 2**20  # bytes of JSON
_TOKEN = "<string(minlength=32, maxlength=64):token>"


def register_jobs(app: Dash, pool: JobPool, kinds: Mapping[str, JobKind]) -> None:
    @app.server.put(f"/_jobs/<any({', '.join(kinds)}):kind>/{_TOKEN}")
    def ask(kind: str, token: str) -> Status:
        if (flask.request.content_length or 0) > MAX_REQUEST:
            flask.abort(flask.Response("The request is too large for the page.", 413, mimetype="text/plain"))
        if not isinstance(request := flask.request.get_json(force=True, silent=True), dict):
            flask.abort(flask.Response("A job's request is a JSON object.", 400, mimetype="text/plain"))
        return pool.ask(token, kinds[kind], request, flask.request.args.get("seen", -1, type=int))

    @app.server.delete(f"/_jobs/<kind>/{_TOKEN}")
    def cancel(kind: str, token: str) -> Status:
        return pool.cancel(token)
