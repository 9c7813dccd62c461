"""Plotly figures of measurements. An `Entry` is `Measurements.to_dict()`, or a part of it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cloud_comp.core.arrays import Floats
from cloud_comp.figures.palette import NEUTRAL, colour, element_colours
from cloud_comp.figures.plots import AXIS, STYLE, with_subscripts
from cloud_comp.measurements.columns import COLUMN_TITLES

Entry = Mapping[str, Any]

TITLES = {"rdf": "Pair distribution", "angles": "Bond angles", "rings": "Primitive rings", "qn": "Tetrahedra by Qn"}
MAX_SHOWN_CURVES = 6  # the others wait in the legend
MIN_SHOWN_SHARE = 0.05  # of the commonest angle's count; a rarer one's curve is noise, and waits there too
HISTOGRAM_BINS = 40


def material_figures(material: Entry) -> dict[str, go.Figure]:
    """Return the plots that a material has data for, by the keys of `TITLES`."""
    figures = {}
    if rdf := material["rdf"]:
        counts = {pair: material["bonds"].get(pair, {"count": 0})["count"] for pair in rdf["pairs"]}
        shown = sorted(counts, key=lambda pair: -counts[pair])[:MAX_SHOWN_CURVES]
        figures["rdf"] = _curves(rdf["r"], rdf["pairs"], shown, ("r (Å)", "g(r)"))
        figures["rdf"].add_hline(1, line={"color": NEUTRAL, "width": 1, "dash": "dot"}, layer="below")
    if angles := material["angle_distribution"]:
        counts = {triple: each["count"] for triple, each in material["angles"].items()}
        common = [triple for triple in counts if counts[triple] >= MIN_SHOWN_SHARE * max(counts.values())]
        shown = sorted(common, key=lambda triple: -counts[triple])[:MAX_SHOWN_CURVES]
        figure = _curves(angles["angle"], angles["triples"], shown, ("Angle (°)", "Probability per degree"))
        figures["angles"] = figure.update_xaxes(dtick=30)
    if rings := material["rings"]:
        figure = _bars({"rings": rings}, ("Ring size (network formers)", "Rings per former"))
        figures["rings"] = figure.update_xaxes(range=[2.4, max(12, *map(int, rings)) + 0.6]).update_layout(
            showlegend=False
        )
    if qn := material["qn"]:
        figure = _bars(qn, ("Bridging corners", "Share of tetrahedra")).update_yaxes(tickformat=".0%")
        figures["qn"] = figure.update_xaxes(tickvals=list(range(5)), ticktext=[f"Q<sup>{n}</sup>" for n in range(5)])
    return figures


def profile_figure(interface: Entry, names: Mapping[int, str]) -> go.Figure:
    """Return the composition profile of an interface that has one. `names` are the materials', by id, marked up."""
    profile, figure = interface["profile"], go.Figure(layout=STYLE)
    z, colours = profile["z"], element_colours(profile["fractions"])
    for number, (symbol, fractions) in enumerate(profile["fractions"].items()):
        line = {"color": colours[symbol], "width": 2.5, "dash": ("solid", "solid", "dash", "dot")[number % 4]}
        figure.add_scatter(x=z, y=fractions, name=symbol, mode="lines", line=line, hovertemplate="%{y:.1%}")
    if interface["width"] is None:  # the elements show no step
        name, line = f"in {names[interface['between'][1]]}", {"color": NEUTRAL, "width": 2.5, "dash": "dash"}
        figure.add_scatter(x=z, y=profile["second_material"], name=name, line=line, hovertemplate="%{y:.1%}")
    for material, end in zip(interface["between"], (z[0], z[-1]), strict=True):
        figure.add_vrect(0, end, fillcolor=colour(material), opacity=0.1, line_width=0, layer="below")
        figure.add_annotation(text=names[material], x=end / 2, y=0.99, yref="paper", showarrow=False)
    surface = "the interface's plane" if interface["is_flat"] else "the curved interface"
    return figure.update_layout(
        xaxis=AXIS | {"title_text": f"Distance from {surface} (Å)", "hoverformat": ".2f", "showgrid": False},
        yaxis=AXIS | {"title_text": "Share of atoms", "range": [-0.02, 1.15], "tickformat": ".0%", "dtick": 0.25},
        hovermode="x unified",
    )


def value_histograms(columns: Mapping[str, Floats]) -> dict[str, go.Figure]:
    """Return a histogram for each of the atoms' measured columns whose values differ."""
    figures = {}
    for name, column in columns.items():
        values = column[np.isfinite(column)]
        if not len(values) or f"{values.min():.4g}" == f"{values.max():.4g}":
            continue
        counts, edges = np.histogram(values, HISTOGRAM_BINS)
        bars = go.Bar(x=(edges[1:] + edges[:-1]) / 2, y=counts, marker_color=colour(0))
        figures[name] = go.Figure(bars, STYLE).update_layout(
            xaxis=AXIS | {"title_text": COLUMN_TITLES[name], "showgrid": False, "exponentformat": "power"},
            yaxis=AXIS | {"title_text": "Atoms"},
            showlegend=False,
        )
    return figures


def figures_page(measurements: Entry) -> str:
    """Return one HTML page with every plot, which needs no network."""
    names = {each["id"]: f"{with_subscripts(each['formula'])} [{each['id']}]" for each in measurements["materials"]}
    titled = [
        (f"{names[material['id']]}: {TITLES[key]}", figure)
        for material in measurements["materials"]
        for key, figure in material_figures(material).items()
    ]
    titled += [
        (" | ".join(names[each] for each in interface["between"]) + ": Composition", profile_figure(interface, names))
        for interface in measurements["interfaces"]
        if interface["profile"]
    ]
    sections = [
        f'<section style="width: 620px"><h3>{title}</h3>'
        f"{figure.to_html(full_html=False, include_plotlyjs=not place, default_height=380)}</section>"
        for place, (title, figure) in enumerate(titled)
    ]
    head = '<!doctype html><html lang="en"><meta charset="utf-8"><title>Measurements</title>'
    return f'{head}<body style="font-family: sans-serif; display: flex; flex-wrap: wrap; gap: 24px">{"".join(sections)}'


def _curves(x: Sequence[float], curves: Entry, shown: Sequence[str], titles: tuple[str, str]) -> go.Figure:
    """Return a line for each of `curves`. Those that are not `shown` are hidden until their legend is clicked."""
    figure = go.Figure(layout=STYLE)
    for number, name in enumerate([*shown, *(name for name in curves if name not in shown)]):
        look = {"line": {"color": colour(number), "width": 2}, "visible": name in shown or "legendonly"}
        figure.add_scatter(x=x, y=curves[name], name=name, mode="lines", hovertemplate="%{y:.3g}", **look)
    return figure.update_layout(
        xaxis=AXIS | {"title_text": titles[0], "showgrid": False},
        yaxis=AXIS | {"title_text": titles[1], "rangemode": "tozero"},
        hovermode="x unified",
    )


def _bars(series: Entry, titles: tuple[str, str]) -> go.Figure:
    """Return grouped bars. Each of `series` maps whole numbers, written as text, to heights."""
    figure = go.Figure(layout=STYLE)
    for number, (name, heights) in enumerate(series.items()):
        look = {"marker_color": colour(number), "hovertemplate": "%{y:.3g}"}
        figure.add_bar(x=list(map(int, heights)), y=list(heights.values()), name=name, **look)
    return figure.update_layout(
        xaxis=AXIS | {"title_text": titles[0], "dtick": 1, "showgrid": False}, yaxis=AXIS | {"title_text": titles[1]}
    )
