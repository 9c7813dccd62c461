"""Looking at a stored result: selections, the scene, one atom's labels and the cloud's figures."""

from typing import Any

import numpy as np
from dash import Dash, Input, Output, State, dcc, no_update
from dash.exceptions import PreventUpdate

from cloud_comp.arrays import Floats
from cloud_comp.figures.grains import grain_statistics, polycrystals
from cloud_comp.figures.lines import line_families
from cloud_comp.figures.plots import isosurfaces, profile, slices

from ..jobs.store import Store
from ..markup import text
from ..scene.chips import Chip, select
from ..scene.picture import Picture, View, picture, skins
from ..scene.viewer import register_viewer
from .analysis import Result
from .cards import atom_card
from .layout import TABS

_GRAPH: Any = {"displaylogo": False, "showSendToCloud": False, "toImageButtonOptions": {"scale": 2}}


def register_explore(app: Dash, store: Store) -> None:
    register_viewer(app, "main")
    token = Input("result", "data")
    view_inputs = [Input("switches", "value"), Input("cut-axis", "value"), Input("cut-range", "value")]

    def stored(key: str | None) -> Result:
        if key is None:
            raise PreventUpdate
        return store.get(key, Result)

    @app.callback(
        Output("main-picture", "data"),
        Output("selection-count", "children"),
        [token, Input("selection", "data"), Input("colour-by", "value"), *view_inputs],
        prevent_initial_call=True,
    )
    def draw(key: str, chips: list[str], colouring: str, switches: list[str], axis: str, kept: list[int]) -> Any:
        result = stored(key)
        selected = select(result.categories, chips, len(result.numbers))
        view = View(selected, "hide" in switches, "bonds" in switches, "cell" in switches, _cut(axis, kept))
        count = 0 if selected is None else selected.sum()  # with no separators: programs read it
        return result_picture(key, result, colouring, view), f"{count} atom{'' if count == 1 else 's'} selected"

    @app.callback(
        Output("main-skins", "data"),
        [token, *view_inputs],
        State("main-skins", "modified_timestamp"),
        prevent_initial_call=True,
    )
    def wrap(key: str, switches: list[str], axis: str, kept: list[int], used: int | None) -> Any:
        if "surfaces" not in switches:
            return None if used and used > 0 else no_update
        result = stored(key)
        return skins(result.scene_key or key, result.scene, result.surfaces, View(cut=_cut(axis, kept)))

    @app.callback(
        Output("atom-card", "children"),
        Input("main-picked", "data"),
        State("result", "data"),
        prevent_initial_call=True,
    )
    def inspect(atom: int | None, key: str) -> Any:
        return None if atom is None else atom_card(stored(key).report, atom)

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
    app.clientside_callback(
        "chips => window.cloudComp.pressChips(chips)",
        Output("labels", "className"),
        Input("selection", "data"),
        prevent_initial_call=True,
    )


def result_picture(key: str, result: Result, colouring: str, view: View) -> Picture:
    chips: list[Chip] = []
    if category := result.categories.get(colouring):
        label = text.plain_formula if category.formulas else str
        chips = [Chip(chip.value, label(chip.label), chip.atoms, chip.colour) for chip in category.chips]
    families = line_families(result.report, result.placement, result.scene.shifts)
    return picture(result.scene_key or key, result.scene, result.numbers, chips, view, _vacancies(result), families)


def _cut(axis: str, kept: list[int]) -> tuple[str, float, float]:
    return axis, kept[0] / 100, kept[1] / 100


def _vacancies(result: Result) -> Floats:
    """Each vacancy at the periodic image nearest to its first neighbour as that is drawn, in every drawn cell."""
    defects = [defect for part in result.report["components"] for defect in part.get("point_defects", ())]
    vacancies = [defect for defect in defects if defect["kind"] == "vacancy"]
    cell, positions = result.placement.cell, result.placement.positions
    sites = np.array([vacancy["position"] for vacancy in vacancies]).reshape(-1, 3)
    beside = np.array([positions[v["atoms"][0]] if v["atoms"] else v["position"] for v in vacancies]).reshape(-1, 3)
    return (beside + cell.shortest(sites - beside) + result.scene.shifts[:, None]).reshape(-1, 3)
