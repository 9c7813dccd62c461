"""The heterostructure builder's page. Each change flows on: layers, then candidates, then the built structure."""

import re
from dataclasses import replace
from typing import Any

import dash_bootstrap_components as dbc
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props

from cloud_comp import InputError
from cloud_comp.build.options import SPECS, Placement, Search
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io import read_structure
from cloud_comp.io.write import Format, structure_text

from ..jobs.pool import JobPool, Outcome, worker_store
from ..jobs.store import Source, Store
from ..markup import text
from ..markup.widgets import progress_card, segmented
from ..scene.viewer import viewer
from .form import DEFAULT_MILLER, SIDES, form
from .layers import register_layer
from .library import PRESETS
from .results import COLUMNS, count_caption, headline, stack_model, strain_plot, table_rows
from .steps import VISITOR, Steps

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
    unseen = [
        progress_card("building", "Building…", id="builder-cancel"),
        *(dcc.Store(id=f"builder-{name}") for name in ("visitor", "pairing", "picture", "file")),
        dcc.Download(id="builder-download"),
    ]
    return html.Div([form(), html.Div(main, className="builder-main"), *unseen], id="builder", className="builder")


def register(app: Dash, store: Store, pool: JobPool) -> None:
    steps = Steps(pool)
    app.clientside_callback(
        "() => crypto.getRandomValues(new Uint32Array(4)).join()",
        Output("builder-visitor", "data"),
        Input("builder", "id"),
    )
    app.clientside_callback(
        "(token, scheme) => { window.cloudComp.viewer('builder').show(token, {scheme}); }",
        Input("builder-picture", "data"),
        State("scheme", "value"),
        prevent_initial_call=True,
    )

    @app.callback(Input("builder-cancel", "n_clicks"), VISITOR, prevent_initial_call=True)
    def cancel(_: int, visitor: str) -> None:
        steps.cancel(visitor)

    for side in SIDES:
        register_layer(app, steps, side)
    _register_presets(app)
    _register_search(app, steps)
    _register_choice(app, store)
    _register_build(app, steps)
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


def _register_search(app: Dash, steps: Steps) -> None:
    names = ("mismatch", "max_determinant", "twist", "twist_tolerance", "strain_on", "orthogonal")

    @app.callback(
        output=[Output("builder-pairing", "data"), Output("builder-plot-holder", "children")],
        inputs={
            "bottom": Input("builder-bottom-layer", "data"),
            "top": Input("builder-top-layer", "data"),
            "settings": {name: Input(f"builder-{name}", "value") for name in names},
            "visitor": VISITOR,
        },
        prevent_initial_call=True,
    )
    def search(bottom: Any, top: Any, settings: dict[str, Any], visitor: str) -> tuple[Any, Any]:
        failed = [layer for layer in (top, bottom) if layer and "error" in layer]
        if failed or not (bottom and top):
            return (failed[0] if failed else None), None
        found = steps.run(visitor, "search", _paired, bottom["token"], top["token"], settings)
        if "error" in found:
            return found, None
        # Made here and not in the layout, so that Plotly loads only for those who build.
        config: Any = {"displayModeBar": False}
        return {"token": found["token"]}, dcc.Graph(
            id="builder-plot", figure=found["plot"], config=config, responsive=True
        )


def _paired(bottom: str, top: str, settings: dict[str, Any]) -> Outcome:
    from cloud_comp.build.heterostructure import pair_layers
    from cloud_comp.build.layers import Layer

    store, mismatch = worker_store(), (_PER_CENT.checked("mismatch", settings["mismatch"]) or 0.0) / 100
    search = Search(**{**settings, "mismatch": mismatch})
    pairing = pair_layers(store.get(bottom, Layer), store.get(top, Layer), search)
    return {"token": store.put(pairing), "plot": strain_plot(pairing.candidates, 0)}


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


def _register_build(app: Dash, steps: Steps) -> None:
    @app.callback(
        output={
            "notices": Output("builder-notices", "children"),
            "hide_invitation": Output("builder-invitation", "hidden"),
            "hide_result": Output("builder-result", "hidden"),
            "headline": Output("builder-headline", "children"),
            "picture": Output("builder-picture", "data"),
            "file": Output("builder-file", "data"),
        },
        inputs={
            "found": Input("builder-pairing", "data"),
            "chosen": Input("builder-choice", "value"),
            "placement": {
                name: Input(f"builder-{name}", "value") for name in ("distance", "vacuum", "shift-x", "shift-y")
            },
            "visitor": VISITOR,
        },
        prevent_initial_call=True,
    )
    def build(found: Any, chosen: int | None, placement: dict[str, Any], visitor: str) -> dict[str, Any]:
        empty = {"hide_invitation": False, "hide_result": True, "headline": None, "picture": no_update, "file": None}
        if not found:
            return {**empty, "notices": []}
        built = found if "error" in found else steps.run(visitor, "build", _built, found["token"], chosen, placement)
        if "error" in built:
            return {**empty, "hide_invitation": True, "notices": html.P(built["error"], className="notice error")}
        set_props("builder-plot", {"figure": built.pop("plot")})
        return built | {"hide_invitation": True, "hide_result": False}


def _built(token: str, chosen: int | None, placement: dict[str, Any]) -> Outcome:
    from cloud_comp.build.heterostructure import Pairing

    store = worker_store()
    pairing = store.get(token, Pairing)
    distance, vacuum = placement["distance"], placement["vacuum"]
    shift = placement["shift-x"] or 0.0, placement["shift-y"] or 0.0
    built = pairing.build(chosen or 0, Placement(distance, vacuum or 0.0, shift))
    structure = read_structure(built.structure)
    name = re.sub(r"[^\w-]+", "_", f"{pairing.top.name} on {pairing.bottom.name}").strip("_")[:80]
    return {
        "plot": strain_plot(pairing.candidates, chosen or 0),
        "notices": [html.P(sentence, className="notice warning") for sentence in built.warnings],
        "headline": headline(pairing, built),
        # The camera stays put while the key does, so a shift can be watched from above.
        "picture": store.put(stack_model(f"{token} {chosen} {distance} {vacuum}", structure)),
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
        output=Output("builder-download", "data"),
        inputs={
            "clicks": [Input(f"builder-download-{format}", "n_clicks") for format in DOWNLOADS],
            "built": State("builder-file", "data"),
        },
        prevent_initial_call=True,
    )
    def download(clicks: Any, built: Any) -> Any:
        try:
            source = as_file(built, ctx.triggered_id.removeprefix("builder-download-"))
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
