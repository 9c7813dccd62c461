"""The markup that `assets/scene/viewer.js` draws in, and the route from which it fetches models."""

import flask
from dash import Dash, Input, dcc, html
from dash_mp_components import CrystalToolkitScene

from ..jobs.files import stored_or_gone
from ..jobs.store import Store
from ..markup.widgets import data
from .model import PARTS, Model
from .packing import pack

VIEWERS = ("main", "builder")


def viewer(name: str) -> html.Div:
    """Fills its parent. A click on an atom puts its index in the store `NAME-picked`."""

    def button(view: str, label: str, title: str) -> html.Button:
        return html.Button(label, id=f"{name}-view-{view}", title=title, **data(view=view))

    buttons = [button(axis, axis, f"Look along {axis}") for axis in "abc"]
    remarks = [html.Div(className=f"viewer-{part}", id=f"{name}-{part}", role="status") for part in ("measure", "note")]
    return html.Div(
        [
            html.Div(id=f"{name}-mount", className="viewer-mount"),
            html.Canvas(className="viewer-impostors"),
            html.Canvas(className="viewer-overlay"),
            html.Div(className="viewer-legend", id=f"{name}-legend"),
            html.Div(remarks, className="viewer-remarks"),
            html.Div(
                [
                    html.Div([*buttons, button("home", "Reset", "Back to the first view")], className="button-group"),
                    html.Div(button("png", "PNG", "Save this view as a picture"), className="button-group"),
                ],
                className="viewer-tools",
            ),
            dcc.Store(id=f"{name}-picked"),
        ],
        id=f"{name}-viewer",
        className="viewer",
        **data(viewer=name),
    )


def register_viewers(app: Dash, store: Store) -> None:
    for name in VIEWERS:
        # The browser makes the scene anew for each structure, so Dash must be told that the page uses its library.
        app.clientside_callback(
            f"stamp => {{ if (stamp) window.cloudComp.viewer({name!r}).renderers.toolkit.imageReady?.(); }}",
            Input(CrystalToolkitScene(id=f"{name}-scene"), "imageDataTimestamp"),
            prevent_initial_call=True,
        )

    @app.server.get(f"/_scene/<token>/<any({', '.join(PARTS)}):part>")
    def scene(token: str, part: str) -> flask.Response:
        model = stored_or_gone(store, token, Model)
        headers = {"Cache-Control": "no-store"}
        return flask.Response(pack(getattr(model, part)()), mimetype="application/octet-stream", headers=headers)
