"""Fields that say when they cannot be read. `assets/fields.js` reads them, and writes the message."""

import json
from dataclasses import asdict
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from cloud_comp.parameters import Spec

from .widgets import data


def number_entry(identifier: str, spec: Spec, value: float | None = None, **options: Any) -> dbc.Input:
    """Return the box for a number. Only one with a `placeholder`, which says what that means, may be left empty.

    It is a text box, since a browser's number box reports what it cannot read as empty, and drops a decimal comma.
    """
    text = "" if value is None else f"{value:g}"
    keyboard: Any = "decimal" if spec.low >= 0 else "text"  # a phone's number pad has no minus sign
    return dbc.Input(id=identifier, value=text, inputmode=keyboard, autocomplete="off", **options)


def problem_line(identifier: str, label: str = "", spec: Spec | None = None) -> html.Small:
    """Return the place for a field's message. That of a number also tells the script its label and its limits."""
    rule = data(rule=json.dumps(asdict(spec) | {"label": label, "help": None})) if spec else {}
    return html.Small(id=f"{identifier}-problem", className="problem", role="alert", **rule)
