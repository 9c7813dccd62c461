"""The builder's form: two layers, and how to match and stack them."""

import re
from dataclasses import dataclass, replace
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from cloud_comp.build.options import SPECS, THICKNESS
from cloud_comp.parameters import Spec

from ..jobs.uploads import upload_field
from ..markup import text
from ..markup.fields import number_entry, problem_line
from ..markup.widgets import aria, segmented
from .library import MATERIALS

SIDES = ("top", "bottom")  # in the order in which they lie
DEFAULT_MILLER = "001"
_AS_A_BULK = "This is no slab or sheet with vacuum around it, so it is cut as a bulk."
MAX_SHIFT = 1000.0  # Å


@dataclass(frozen=True)
class Number:
    label: str
    spec: Spec  # in the unit of the form


_PER_CENT = replace(SPECS["mismatch"], default=3.0, high=100 * SPECS["mismatch"].high, unit="%")
NUMBERS = {
    "mismatch": Number("Mismatch", _PER_CENT),
    "max_determinant": Number("Max determinant", SPECS["max_determinant"]),
    "twist": Number("Twist", SPECS["twist"]),
    "twist_tolerance": Number("Twist tolerance", SPECS["twist_tolerance"]),
    "distance": Number("Distance", SPECS["distance"]),
    "vacuum": Number("Vacuum", SPECS["vacuum"]),
    **{
        f"shift-{axis}": Number(
            f"Shift {axis}", Spec(0.0, -MAX_SHIFT, MAX_SHIFT, "Å", f"Moves the top layer along {axis}.")
        )
        for axis in "xy"
    },
    **{f"{side}-thickness": Number("Thickness", THICKNESS) for side in SIDES},
}
# The other controls whose values the job takes.
CHOICES = (
    *(f"{side}-{name}" for side in SIDES for name in ("source", "elements", "miller", "termination")),
    *("strain_on", "orthogonal", "order"),
)


def setting_words(name: str, value: float) -> str:
    """Return a setting and a value for it as the form has them: "Mismatch to 1.76%"."""
    amount = f"{100 * value:g}%" if name == "mismatch" else f"{value:g}"
    return f"{NUMBERS[name].label} to {amount}"


def in_form_words(sentence: str) -> str:
    """Return a message of the builder or a reader with the form's labels in place of Python's names."""
    labels = {name: number.label for name, number in NUMBERS.items() if "_" in name} | {"type_map": "list of elements"}
    return re.sub("|".join(labels), lambda name: labels[name[0]], sentence)


def form() -> html.Div:
    matching = [_number(name) for name in ("mismatch", "max_determinant", "twist", "twist_tolerance")]
    strain = segmented("builder-strain_on", {"top": "Top", "bottom": "Bottom", "both": "Both"}, "top")
    stacking = [_number(name) for name in ("distance", "vacuum", "shift-x", "shift-y")]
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
    elements = dbc.Input(id=part("elements"), placeholder="Si, O")
    plane = dbc.Input(id=part("miller"), value=DEFAULT_MILLER)
    cut = [
        _field("Plane (hkl)", plane, "Miller indices in the conventional cell, such as 111, 1-10 or 0001."),
        _number(f"{side}-thickness"),
    ]
    face = html.Label(
        [html.Span("Termination"), dbc.Select(id=part("termination"), value="0")], className="builder-row"
    )
    return _card(
        f"{side.capitalize()} layer",
        html.Div([html.Label(choice, **aria(label=f"{side} material")), upload], className="builder-source"),
        html.Div(_field("Elements of types 1, 2, …", elements, ""), id=part("types"), hidden=True),
        html.Small(_AS_A_BULK, id=part("bulk"), className="muted", hidden=True),
        html.Div(cut, id=part("cut"), className="builder-fields", hidden=True),
        html.Div(face, id=part("face"), hidden=True, title="The plane that faces the other layer."),
    )


def _card(title: str, *content: Any) -> html.Section:
    return html.Section([html.H2(title, className="eyebrow"), *content], className="card")


def _number(name: str) -> html.Label:
    label, spec = NUMBERS[name].label, NUMBERS[name].spec
    entry = number_entry(f"builder-{name}", spec, spec.default, placeholder="any" if spec.default is None else "")
    unit = {"": "", "degrees": " (°)"}.get(spec.unit, f" ({spec.unit})")
    return _field(label + unit, entry, spec.help, problem_line(f"builder-{name}", label, spec))


def _field(label: str, control: Any, help: str, problem: html.Small | None = None) -> html.Label:
    line = problem_line(control.id) if problem is None else problem
    return html.Label([html.Span(label), control, line], className="field", title=help)
