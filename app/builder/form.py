"""The builder's form: two layers, and how to match and stack them."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html

from cloud_comp.build.options import SPECS, THICKNESS

from ..jobs.uploads import upload_field
from ..markup import text
from ..markup.widgets import aria, segmented
from .library import MATERIALS

SIDES = ("top", "bottom")  # in the order in which they lie
DEFAULT_MILLER = "001"


def form() -> html.Div:
    matching = [
        _number("mismatch", "Mismatch (%)", 3, SPECS["mismatch"].help),
        _setting("max_determinant", "Max determinant"),
        _setting("twist", "Twist (°)", placeholder="any"),
        _setting("twist_tolerance", "Twist tolerance (°)"),
    ]
    strain = segmented("builder-strain_on", {"top": "Top", "bottom": "Bottom", "both": "Both"}, "top")
    stacking = [
        _setting("distance", "Distance (Å)"),
        _setting("vacuum", "Vacuum (Å)"),
        *(_number(f"shift-{axis}", f"Shift {axis} (Å)", 0, f"Moves the top layer along {axis}.") for axis in "xy"),
    ]
    return html.Div(
        [
            *(_layer(side) for side in SIDES),
            _card(
                "Matching",
                html.Div(matching, className="builder-fields"),
                html.Div([html.Span("Strain on"), strain], className="builder-row", role="group"),
            ),
            _card(
                "Stacking",
                html.Div(stacking, className="builder-fields"),
                dbc.Checkbox(id="builder-orthogonal", label="Orthogonal box", value=True),
            ),
        ],
        className="builder-form",
    )


def material_options() -> list[Any]:
    return [
        {"value": key, "label": f"{text.plain_formula(key)} ({'sheet' if material.is_sheet else material.kind})"}
        for key, material in MATERIALS.items()
    ]


def _layer(side: str) -> html.Section:
    def part(name: str) -> str:
        return f"builder-{side}-{name}"

    choice = dbc.Select(id=part("source"), options=material_options(), placeholder="Choose a material")
    upload = upload_field(part("upload"), "Upload", title="A slab, a sheet or a bulk")
    elements = dbc.Input(id=part("elements"), placeholder="Si, O", debounce=True)
    plane = dbc.Input(id=part("miller"), value=DEFAULT_MILLER, debounce=True)
    cut = [
        _field("Plane (hkl)", plane, "Miller indices in the conventional cell, such as 111, 1-10 or 0001."),
        _number(f"{side}-thickness", "Thickness (Å)", THICKNESS.default, THICKNESS.help),
    ]
    face = html.Label([html.Span("Termination"), dbc.Select(id=part("termination"))], className="builder-row")
    return _card(
        f"{side.capitalize()} layer",
        html.Div([html.Label(choice, **aria(label=f"{side} material")), upload], className="builder-source"),
        html.Div(_field("Elements of types 1, 2, …", elements, ""), id=part("types"), hidden=True),
        html.Div(cut, id=part("cut"), className="builder-fields", hidden=True),
        html.Div(face, id=part("face"), hidden=True, title="The plane that faces the other layer."),
        dcc.Store(id=part("layer")),
    )


def _card(title: str, *content: Any) -> html.Section:
    return html.Section([html.H2(title, className="eyebrow"), *content], className="card")


def _setting(name: str, label: str, **options: Any) -> html.Label:
    return _number(name, label, SPECS[name].default, SPECS[name].help, **options)


def _number(name: str, label: str, value: float | None, help: str, **options: Any) -> html.Label:
    control = dbc.Input(id=f"builder-{name}", type="number", value=value, step="any", debounce=400, **options)
    return _field(label, control, help)


def _field(label: str, control: Any, help: str) -> html.Label:
    return html.Label([html.Span(label), control], className="field", title=help)
