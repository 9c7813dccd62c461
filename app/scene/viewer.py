"""A scene with its view buttons, legend and axes. Setting the store `NAME-picture` draws in it."""

from dash import Dash, Input, dcc, html
from dash_mp_components import CrystalToolkitScene

from ..markup.widgets import data


def viewer(name: str) -> html.Div:
    """Fills its parent. A click on an atom puts its index in the store `NAME-picked`."""

    def button(view: str, label: str, title: str) -> html.Button:
        return html.Button(label, id=f"{name}-view-{view}", title=title, **data(view=view))

    buttons = [button(axis, axis, f"Look along {axis}") for axis in "abc"]
    return html.Div(
        [
            html.Div(id=f"{name}-mount", className="viewer-mount"),
            html.Div(className="viewer-marks"),
            html.Div(className="viewer-axes"),
            html.Div(className="viewer-legend", id=f"{name}-legend"),
            html.Div(className="viewer-note", id=f"{name}-note", role="status"),
            html.Div(
                [
                    html.Div([*buttons, button("home", "Reset", "Back to the first view")], className="button-group"),
                    html.Div(button("png", "PNG", "Save this view as a picture"), className="button-group"),
                ],
                className="viewer-tools",
            ),
            *(dcc.Store(id=f"{name}-{part}") for part in ("picture", "skins", "picked")),
        ],
        id=f"{name}-viewer",
        className="viewer",
        **data(viewer=name),
    )


def register_viewer(app: Dash, name: str) -> None:
    # The browser makes the scene anew for each structure, so Dash must be told that the page uses its library.
    scene = CrystalToolkitScene(id=f"{name}-scene")
    watched = {
        "draw": [Input(f"{name}-picture", "data"), Input(f"{name}-skins", "data")],
        "follow": [Input(scene, "currentCameraState")],
        "save": [Input(scene, "imageDataTimestamp")],
    }
    for function, inputs in watched.items():
        arguments = ", ".join(f"value{index}" for index in range(len(inputs)))
        call = f"({arguments}) => {{ window.cloudComp.viewer({name!r}).{function}({arguments}); }}"
        app.clientside_callback(call, inputs, prevent_initial_call=True)
