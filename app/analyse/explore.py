"""Looking at a stored result: selections, the scene, one atom's labels and the cloud's figures."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, no_update
from dash.exceptions import PreventUpdate

from cloud_comp.figures.grains import grain_statistics, polycrystals
from cloud_comp.figures.plots import isosurfaces, profile, slices

from ..jobs.store import Store
from .analysis import Result
from .cards import atom_card
from .layout import TABS

_GRAPH: Any = {"displaylogo": False, "showSendToCloud": False, "toImageButtonOptions": {"scale": 2}}


def register_explore(app: Dash, store: Store) -> None:
    token = Input("result", "data")
    controls = ("colour-by", "scheme", "switches", "cut-axis", "cut-range")
    app.clientside_callback(
        "(...values) => window.cloudComp.drawResult(...values)",
        Output("selection-count", "children"),
        [token, Input("selection", "data"), *(Input(name, "value") for name in controls)],
        prevent_initial_call=True,
    )

    def stored(key: str | None) -> Result:
        if key is None:
            raise PreventUpdate
        return store.get(key, Result)

    @app.callback(
        Output("atom-card", "children"),
        Input("main-picked", "data"),
        State("result", "data"),
        prevent_initial_call=True,
    )
    def inspect(atom: int | None, key: str) -> Any:
        return None if atom is None else atom_card(stored(key), atom)

    @app.callback(
        Output("tab", "options"),
        Output("tab", "value", allow_duplicate=True),
        token,
        State("tab", "value"),
        prevent_initial_call=True,
    )
    def offer_tabs(key: str, tab: str) -> Any:
        tabs = TABS | ({"grains": "Grains"} if polycrystals(stored(key).report) else {})
        options = [{"value": name, "label": label} for name, label in tabs.items()]
        return options, no_update if tab in tabs else "structure"

    @app.callback(
        Output("figure-pane", "children"),
        [token, *(Input(name, "value") for name in ("tab", "figure-element", "figure-axis", "figure-level"))],
        prevent_initial_call=True,
    )
    def plot(key: str, tab: str, element: str, axis: str, level: float) -> Any:
        if tab == "structure":
            return None
        cloud, only, along = stored(key).cloud, None if element == "all" else element, None if axis == "auto" else axis
        if tab == "grains":
            if not polycrystals(stored(key).report):  # `offer_tabs` is about to leave this one
                return None
            figure = grain_statistics(stored(key).report)
        elif tab == "isosurface":
            figure = isosurfaces(cloud, only, level).update_layout(uirevision=key)
        else:
            figure = slices(cloud, along, only) if tab == "slice" else profile(cloud, along, only)
        # A graph of its own for each figure: Plotly would otherwise carry slider frames over to the next.
        identifier = f"figure-{tab}" if tab == "isosurface" else f"figure-{tab}-{axis}-{element}"
        return dcc.Graph(figure=figure, id=identifier, config=_GRAPH, responsive=True, className="figure")

    app.clientside_callback(
        "level => `${Math.round(100 * level)}% of the peak`",
        Output("level-value", "children"),
        Input("figure-level", "drag_value"),
    )
    app.clientside_callback("tab => tab", Output("stage", "data-tab"), Input("tab", "value"))
    app.clientside_callback("name => name", Output("workspace", "data-colouring"), Input("colour-by", "value"))
    app.clientside_callback("name => name", Output("workspace", "data-scheme"), Input("scheme", "value"))
    app.clientside_callback(
        "chips => window.cloudComp.pressChips(chips)",
        Output("labels", "className"),
        Input("selection", "data"),
        prevent_initial_call=True,
    )
