"""The heterostructure builder's page. Each change flows on: layers, then candidates, then the built structure."""

import re
from dataclasses import replace
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props

from cloud_comp import InputError
from cloud_comp.build.options import SPECS, Placement, Search
from cloud_comp.io import read_structure
from cloud_comp.io.write import Format, structure_text
from cloud_comp.structure import AtomicStructure

from ..jobs.store import Source, Store
from ..markup import text
from ..markup.widgets import segmented
from ..scene.viewer import register_viewer, viewer
from .form import DEFAULT_MILLER, SIDES, form
from .layers import register_layer
from .library import PRESETS
from .results import COLUMNS, count_caption, headline, stack_picture, strain_plot, table_rows

DOWNLOADS: dict[Format, tuple[str, str]] = {
    "poscar": ("POSCAR", "vasp"),
    "cif": ("CIF", "cif"),
    "extxyz": ("XYZ", "xyz"),
}
_PER_CENT = replace(SPECS["mismatch"], high=100 * SPECS["mismatch"].high, unit="%")


def layout() -> html.Div:
    presets = [
        html.Button(text.formula(preset.title), id={"builder-preset": place}, className="button")
        for place, preset in enumerate(PRESETS)
    ]
    invitation = [
        html.H1("Stack two crystals"),
        html.P("Choose or upload a top and a bottom layer: sheets, slabs, or bulks to cut. Or start from a pair."),
        html.Div(presets, className="builder-presets"),
    ]
    downloads = [
        html.Button(label, id=f"builder-download-{format}", className="button", title=f"Download as {label}")
        for format, (label, _) in DOWNLOADS.items()
    ]
    actions = [*downloads, html.Button("Analyse", id="builder-analyse", className="button primary")]
    candidates = [
        html.Div(
            [
                html.H2(id="builder-count", className="eyebrow"),
                segmented("builder-order", {"strain": "Least strain", "size": "Fewest atoms"}, "strain"),
            ],
            className="builder-row",
        ),
        html.Div(id="builder-plot-holder"),
        html.Div(
            [
                html.Div([html.Span(name) for name in COLUMNS], className="builder-columns builder-heading"),
                dbc.RadioItems(id="builder-choice", options=[]),
            ],
            className="builder-table",
        ),
    ]
    result = [
        html.Header([html.Div(id="builder-headline"), html.Div(actions, className="builder-actions")]),
        html.Section(candidates, className="card builder-candidates"),
        html.Div(viewer("builder"), className="card builder-scene"),
    ]
    main = [
        html.Div(id="builder-notices", role="status"),
        html.Div(invitation, id="builder-invitation"),
        html.Div(result, id="builder-result", hidden=True),
    ]
    stores = [dcc.Store(id="builder-pairing"), dcc.Store(id="builder-file"), dcc.Download(id="builder-download")]
    return html.Div([form(), html.Div(main, className="builder-main"), *stores], id="builder", className="builder")


def register(app: Dash, store: Store) -> None:
    register_viewer(app, "builder")
    for side in SIDES:
        register_layer(app, store, side)
    _register_presets(app)
    _register_search(app, store)
    _register_choice(app, store)
    _register_build(app, store)
    _register_exits(app, store)


def _register_presets(app: Dash) -> None:
    @app.callback(Input({"builder-preset": ALL}, "n_clicks"), prevent_initial_call=True)
    def fill_in(_: Any) -> None:
        preset = PRESETS[ctx.triggered_id["builder-preset"]]
        values = {name: getattr(preset, name) for name in ("mismatch", "distance", "max_determinant")}
        for side in SIDES:
            values |= {f"{side}-source": getattr(preset, side), f"{side}-miller": preset.miller or DEFAULT_MILLER}
        for name, value in values.items():
            set_props(f"builder-{name}", {"value": value})


def _register_search(app: Dash, store: Store) -> None:
    names = ("mismatch", "max_determinant", "twist", "twist_tolerance", "strain_on", "orthogonal")

    @app.callback(
        Output("builder-pairing", "data"),
        Output("builder-plot-holder", "children"),
        Input("builder-bottom-layer", "data"),
        Input("builder-top-layer", "data"),
        *(Input(f"builder-{name}", "value") for name in names),
        running=[(Output("builder", "className"), "builder busy", "builder")],
        prevent_initial_call=True,
    )
    def search(bottom: Any, top: Any, per_cent: Any, *settings: Any) -> tuple[Any, Any]:
        from cloud_comp.build.heterostructure import pair_layers
        from cloud_comp.build.layers import Layer

        failed = [layer for layer in (top, bottom) if layer and "error" in layer]
        if failed or not (bottom and top):
            return (failed[0] if failed else None), None
        try:
            mismatch = (_PER_CENT.checked("mismatch", per_cent) or 0.0) / 100
            lower, upper = (store.get(layer["token"], Layer) for layer in (bottom, top))
            pairing = pair_layers(lower, upper, Search(mismatch, *settings))
        except InputError as error:
            return {"error": str(error)}, None
        # Made here and not in the layout, so that Plotly loads only for those who build.
        config: Any = {"displayModeBar": False}
        plot = dcc.Graph(id="builder-plot", figure=strain_plot(pairing.candidates, 0), config=config, responsive=True)
        return {"token": store.put(pairing)}, plot


def _register_choice(app: Dash, store: Store) -> None:
    @app.callback(
        Output("builder-choice", "options"),
        Output("builder-choice", "value"),
        Output("builder-count", "children"),
        Input("builder-pairing", "data"),
        Input("builder-order", "value"),
        Input("builder-plot", "clickData", allow_optional=True),
        State("builder-choice", "value"),
        prevent_initial_call=True,
    )
    def choose(found: Any, order: str, click: Any, chosen: int | None) -> tuple[Any, Any, Any]:
        from cloud_comp.build.heterostructure import Pairing

        try:
            candidates = store.get((found or {}).get("token"), Pairing).candidates
        except InputError:
            return [], None, ""  # `build` says why
        if "builder-pairing.data" in ctx.triggered_prop_ids or chosen is None:
            chosen = 0
        elif click:
            chosen = int(click["points"][0]["customdata"][0])
            set_props("builder-plot", {"clickData": None})  # or a later click on the same point would be no change
        elif "builder-order.value" not in ctx.triggered_prop_ids:
            return no_update, no_update, no_update
        return table_rows(candidates, order, chosen), chosen, count_caption(len(candidates))


def _register_build(app: Dash, store: Store) -> None:
    @app.callback(
        output={
            "notices": Output("builder-notices", "children"),
            "hide_invitation": Output("builder-invitation", "hidden"),
            "hide_result": Output("builder-result", "hidden"),
            "headline": Output("builder-headline", "children"),
            "picture": Output("builder-picture", "data"),
            "file": Output("builder-file", "data"),
        },
        inputs=[
            Input("builder-pairing", "data"),
            *(Input(f"builder-{name}", "value") for name in ("choice", "distance", "vacuum", "shift-x", "shift-y")),
        ],
        prevent_initial_call=True,
    )
    def build(found: Any, chosen: int | None, distance: Any, vacuum: Any, x: Any, y: Any) -> dict[str, Any]:
        from cloud_comp.build.heterostructure import Pairing

        empty = {"hide_invitation": False, "hide_result": True, "headline": None, "picture": no_update, "file": None}
        if not found:
            return {**empty, "notices": []}
        try:
            if "error" in found:
                raise InputError(found["error"])
            pairing = store.get(found["token"], Pairing)
            built = pairing.build(chosen or 0, Placement(distance, vacuum or 0.0, (x or 0.0, y or 0.0)))
        except InputError as error:
            return {**empty, "hide_invitation": True, "notices": html.P(str(error), className="notice error")}
        set_props("builder-plot", {"figure": strain_plot(pairing.candidates, chosen or 0)})
        structure = read_structure(built.structure)
        name = re.sub(r"[^\w-]+", "_", f"{pairing.top.name} on {pairing.bottom.name}").strip("_")[:80]
        return {
            "notices": [html.P(sentence, className="notice warning") for sentence in built.warnings],
            "hide_invitation": True,
            "hide_result": False,
            "headline": headline(pairing, built),
            # The camera stays put while the key does, so a shift can be watched from above.
            "picture": {**stack_picture(structure), "key": f"{found['token']} {chosen} {distance} {vacuum}"},
            "file": {"name": name, "token": store.put(structure)},
        }


def _register_exits(app: Dash, store: Store) -> None:
    def as_file(built: Any, format: Format) -> Source:
        try:
            structure = store.get((built or {}).get("token"), AtomicStructure)
        except InputError as error:
            set_props("builder-notices", {"children": html.P(str(error), className="notice error")})
            raise
        return Source(f"{built['name']}.{DOWNLOADS[format][1]}", structure_text(structure, format).encode())

    @app.callback(
        Output("builder-download", "data"),
        *(Input(f"builder-download-{format}", "n_clicks") for format in DOWNLOADS),
        State("builder-file", "data"),
        prevent_initial_call=True,
    )
    def download(*values: Any) -> Any:
        try:
            source = as_file(values[-1], ctx.triggered_id.removeprefix("builder-download-"))
        except InputError:
            return no_update
        return dcc.send_bytes(source.data, source.name)

    @app.callback(
        Output("handover", "data"),
        Input("builder-analyse", "n_clicks"),
        State("builder-file", "data"),
        prevent_initial_call=True,
    )
    def analyse(_: int, built: Any) -> Any:
        try:
            return store.put(as_file(built, "extxyz"))
        except InputError:
            return no_update
