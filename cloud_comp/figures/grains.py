"""A polycrystal's grain sizes and misorientations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from cloud_comp.errors import InputError
from cloud_comp.figures.palette import colour
from cloud_comp.figures.plots import AXIS, STYLE, marked_up_names

ANGLE_STEP = 2.5  # degrees; a twin's 60° lies in the middle of a bar
WIDEST_CUBIC = 62.8  # degrees of misorientation


def polycrystals(report: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    return [part for part in report["components"] if len(part.get("grains", ())) > 1]


def grain_statistics(report: Mapping[str, Any]) -> go.Figure:
    materials, names = polycrystals(report), marked_up_names(report)
    if not materials:
        raise InputError("No material has more than one grain, so there are no grains to plot.")
    figure = make_subplots(rows=2, vertical_spacing=0.16).update_layout(STYLE, barmode="stack", bargap=0.08)
    largest = max(grain["diameter"] for part in materials for grain in part["grains"]) / 10
    step = next(step for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, np.ceil(largest / 20)) if largest <= 20 * step)
    sizes = {"start": 0, "end": largest + step, "size": step}
    angles = {"start": -ANGLE_STEP / 2, "end": 180 + ANGLE_STEP, "size": ANGLE_STEP}
    boundaries = [each for part in materials for each in part["grain_boundaries"]]
    by_area = all(each["area"] for each in boundaries)
    for part in materials:
        look = {"name": names[part["id"]], "legendgroup": part["id"], "marker_color": colour(part["id"])}
        figure.add_histogram(x=[grain["diameter"] / 10 for grain in part["grains"]], xbins=sizes, row=1, col=1, **look)
        own = part["grain_boundaries"]
        weights = {"y": [each["area"] / 100 if by_area else 1 for each in own], "histfunc": "sum"}
        figure.add_histogram(
            x=[each["angle"] for each in own], xbins=angles, showlegend=False, row=2, col=1, **weights, **look
        )
    widest = max([WIDEST_CUBIC, *(each["angle"] for each in boundaries)]) + ANGLE_STEP
    return figure.update_layout(
        xaxis=AXIS | {"title_text": "Grain diameter (nm)", "range": [0, largest + step], "showgrid": False},
        yaxis=AXIS | {"title_text": "Grains"},
        xaxis2=AXIS | {"title_text": "Misorientation (°)", "range": [0, widest], "showgrid": False},
        yaxis2=AXIS | {"title_text": "Boundary area (nm²)" if by_area else "Boundaries"},
    )
