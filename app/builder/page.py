"""The heterostructure builder's page. `assets/builder.js` runs its job, and puts the outcome in place."""

import json

import dash_bootstrap_components as dbc
import flask
from dash import Dash, Input, html

from cloud_comp.io.write import Format, structure_text

from ..jobs.files import attachment, stored_or_gone
from ..jobs.store import Store
from ..markup import text
from ..markup.widgets import data, progress_card, segmented
from ..scene.viewer import viewer
from .form import CHOICES, DEFAULT_MILLER, NUMBERS, SIDES, form
from .library import PRESETS, Preset
from .results import COLUMNS, Built

DOWNLOADS: dict[Format, tuple[str, str]] = {
    "poscar": ("POSCAR", "vasp"),
    "cif": ("CIF", "cif"),
    "extxyz": ("XYZ", "xyz"),
}


def builder_page() -> html.Div:
    presets = [
        html.Button(text.formula(preset.title), className="button", **data(preset=json.dumps(_fields(preset))))
        for preset in PRESETS
    ]
    invitation = [
        html.H1("Stack two crystals"),
        html.P("Choose or upload a top and a bottom layer: sheets, slabs, or bulks to cut. Or start from a pair."),
        html.Div(presets, className="builder-presets"),
    ]
    downloads = [
        html.Button(
            label,
            id=f"builder-download-{format}",
            className="button",
            title=f"Download as {label}",
            **data(exit=format),
        )
        for format, (label, _) in DOWNLOADS.items()
    ]
    actions = [
        *downloads,
        html.Button("Analyse", id="builder-analyse", className="button primary", **data(exit="analyse")),
    ]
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
    parts = [form(), html.Div(main, className="builder-main"), progress_card("building", "build", "builder-cancel")]
    return html.Div(parts, id="builder", className="builder", **data(controls=json.dumps(CHOICES)))


def _fields(preset: Preset) -> dict[str, str]:
    values = {name: f"{getattr(preset, name):g}" for name in ("mismatch", "distance", "max_determinant")}
    for side in SIDES:
        values |= {f"{side}-source": getattr(preset, side), f"{side}-miller": preset.miller or DEFAULT_MILLER}
    return values


def register_builder(app: Dash, store: Store) -> None:
    app.clientside_callback(
        "() => { window.cloudComp.builder.changed(); }",
        *(Input(f"builder-{name}", "value") for name in (*NUMBERS, *CHOICES)),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        """click => {
            if (!click) return;
            window.cloudComp.builder.choose(click.points[0].customdata[0]);
            window.cloudComp.set("builder-plot", {clickData: null}); // or the same point again would be no change
        }""",
        Input("builder-plot", "clickData"),
        prevent_initial_call=True,
    )

    @app.server.get(f"/_built/<token>/<any({', '.join(DOWNLOADS)}):format>")
    def download_built(token: str, format: Format) -> flask.Response:
        built = stored_or_gone(store, token, Built)
        return attachment(structure_text(built.structure, format), f"{built.name}.{DOWNLOADS[format][1]}")
