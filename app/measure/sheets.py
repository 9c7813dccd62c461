"""What the Measure tab shows of one material, of one interface, or of the atoms: figures, plots and their files."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import plotly.graph_objects as go
from dash import dcc, html

from cloud_comp.figures.measurements import TITLES, material_figures, profile_figure, value_histograms
from cloud_comp.figures.plots import with_subscripts
from cloud_comp.measurements.columns import COLUMN_TITLES
from cloud_comp.measurements.results import InterfaceMeasurements, MaterialMeasurements
from cloud_comp.measurements.summary import Row, atom_rows, interface_rows, material_rows, region_words
from cloud_comp.result import plain

from ..analyse.explore import GRAPH
from ..markup import text
from ..markup.widgets import data
from .job import Measured

_PLOT_ORDER = ("rdf", "rings", "angles", "qn")
_COMPACT: Any = {"margin": {"l": 60, "r": 8, "t": 26, "b": 42}, "font_size": 12}
_MAX_LINES = 8  # of one figure; the rest are folded


def subjects(measured: Measured) -> dict[str, str]:
    """Return the title of each sheet, by its key."""
    found, names = measured.found, measured.names
    titles = {str(each.id): names[each.id] for each in found.materials}
    titles |= {_pair(each): " | ".join(names[side] for side in each.between) for each in found.interfaces}
    return titles | {"atoms": "Each atom"}


def sheet(measured: Measured, token: str, subject: str) -> html.Div:
    """Return the sheet with this key. `token` is that of `measured`, for the addresses of its files."""
    found = measured.found
    if subject == "atoms":
        remark, figures, plots = _atoms(measured, token)
    elif subject.isdigit():
        remark, figures, plots = _material(measured, token, found.materials[int(subject)])
    else:
        interface = next(each for each in found.interfaces if _pair(each) == subject)
        remark, figures, plots = _interface(measured, token, interface)
    title = html.H2(text.formula(subjects(measured)[subject]), className="card-title")
    return html.Div(
        [html.Div([title, html.P(remark, className="muted"), *figures]), html.Div(plots, className="measure-plots")],
        className="measure-sheet",
        key=f"{token}-{subject}",  # so that no plot keeps the zoom of the one before
    )


def _material(measured: Measured, token: str, material: MaterialMeasurements) -> tuple[str, list[Any], list[Any]]:
    figures = material_figures(plain(material))
    plots = [
        _plot(TITLES[key], figures[key], _table_link(token, f"{key}-{material.id}"))
        for key in _PLOT_ORDER
        if key in figures
    ]
    remark = f"Measured {region_words(material)}: mean ± standard deviation (count)."
    strain = [_reference_note(measured)] if material.strain is not None else []
    return remark, [_figures(material_rows(material)), *strain, _table_link(token, "materials", "All materials")], plots


def _interface(measured: Measured, token: str, interface: InterfaceMeasurements) -> tuple[str, list[Any], list[Any]]:
    figures = [_figures(interface_rows(interface)), _table_link(token, "interfaces", "All interfaces")]
    if interface.profile is None:
        return "The contact is too small for a profile.", figures, []
    profile = profile_figure(plain(interface), {key: with_subscripts(name) for key, name in measured.names.items()})
    plot = _plot("Composition profile", profile, _table_link(token, f"profile-{_pair(interface)}"))
    return "Here width and roughness are told apart. The width on its card includes both.", figures, [plot]


def _atoms(measured: Measured, token: str) -> tuple[str, list[Any], list[Any]]:
    plots = [
        _plot(COLUMN_TITLES[name], figure, html.Button("Colour the atoms", className="link", **data(colour=name)))
        for name, figure in value_histograms(measured.columns).items()
    ]
    figures = [_figures(atom_rows(measured.found)), _reference_note(measured), _table_link(token, "atoms", "All atoms")]
    return "Mean ± standard deviation, and range, of the atoms that have a value.", figures, plots


def _reference_note(measured: Measured) -> html.P:
    cells = "; ".join(f"{name} = {', '.join(f'{x:g}' for x in cell)}" for name, cell in measured.reference.items())
    given = f"Unstrained cells: {cells}. " if cells else ""
    rule = "A crystal with no unstrained cell is compared with its own mean cell, made a cube if it is cubic."
    return html.P(given + rule, className="muted")


def _pair(interface: InterfaceMeasurements) -> str:
    return "{}-{}".format(*interface.between)


def _figures(rows: Iterable[Row]) -> html.Dl:
    lines: Mapping[str, list[html.Div]] = {label: list(map(_line, texts)) for label, texts in rows if texts}
    cells: list[Any] = []
    for label, shown in lines.items():
        rest = shown[_MAX_LINES:]
        folded = [html.Details([html.Summary(f"{len(rest):,} more"), *rest], className="more")] if rest else []
        cells += [html.Dt(label[0].upper() + label[1:]), html.Dd([*shown[:_MAX_LINES], *folded])]
    return html.Dl(cells)


def _line(words: str) -> html.Div:
    """Return a line of figures that wraps at its commas, and not inside a figure."""
    return html.Div([html.Span(part) for part in re.split(r"(?<=, )", words)])


def _plot(title: str, figure: go.Figure, action: Any) -> html.Section:
    graph = dcc.Graph(figure=figure.update_layout(_COMPACT), config=GRAPH, responsive=True, className="measure-graph")
    return html.Section([html.Header([html.H3(title), action]), graph], className="measure-plot")


def _table_link(token: str, table: str, of: str = "") -> html.A:
    label = f"{of} as CSV" if of else "CSV"
    return html.A(label, href=f"_measured/{token}/{table}.csv", download="", className="link")
