"""Small pieces of markup that several parts of the page use."""

from collections.abc import Mapping
from typing import Any

import dash_bootstrap_components as dbc
from dash import html


def data(**values: str) -> dict[str, Any]:
    """`data-*` attributes, by which the scripts in assets/ find what was clicked."""
    return {f"data-{name}": value for name, value in values.items()}


def aria(**values: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in values.items()}


def swatch(colour: str) -> html.Span:
    return html.Span(className="swatch", style={"background": colour})


def options(labels: Mapping[str, str]) -> Any:
    return [{"value": key, "label": label} for key, label in labels.items()]


def segmented(identifier: str, labels: Mapping[str, str], value: str, look: str = "segmented") -> dbc.RadioItems:
    return dbc.RadioItems(options(labels), value, id=identifier, className=look)


def progress_card(name: str, job: str, cancel_id: str) -> html.Div:
    """Return the card that floats over the page while a job of this kind runs or waits. `assets/jobs.js` fills it."""
    card = [
        html.Strong(id=f"{name}-stage", role="status"),
        html.Button("Cancel", id=cancel_id, className="button", **data(cancel=job)),
        html.Div(html.Div(className="progress-bar"), className="progress-track"),
    ]
    return html.Div(card, id=name, className="card progress", **data(job=job, running="no"))


def labelled(label: str, control: Any, look: str = "control") -> html.Div:
    return html.Div([html.Span(label, className="muted"), control], className=look, role="group", **aria(label=label))


def popover(identifier: str, label: Any, content: list[Any]) -> html.Details:
    """A button that unfolds a panel. A click elsewhere, or Escape, folds it."""
    summary = html.Summary(label, className="button")
    return html.Details([summary, html.Div(content, className="popover-panel")], id=identifier, className="popover")


def facts(rows: Mapping[str, Any]) -> html.Dl:
    """Names beside their values. Rows with nothing to say are left out."""
    cells = [cell for name, value in rows.items() if value for cell in (html.Dt(name), html.Dd(value))]
    return html.Dl(cells, className="facts")
