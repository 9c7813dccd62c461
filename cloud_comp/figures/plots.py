"""The three figures: isosurfaces, slices and a composition profile."""

import html
import re
from collections.abc import Mapping
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.utils import image_array_to_data_uri
from scipy.ndimage import map_coordinates

from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.errors import InputError
from cloud_comp.figures.bands import MIXED, VACUUM, Bands, find_bands
from cloud_comp.figures.field import AXES, Axis, DensityField, axis_index, isosurface
from cloud_comp.figures.palette import PALETTE, colour, material_names, rgb

SURFACE_VOXELS = 120_000  # keeps a mesh light enough to turn smoothly
SLICE_VOXELS = 1_000_000
SLICE_PIXELS = 40_000
MAX_SLICES = 41

_INK, _GRID = "#1C2533", "#E6E9EF"
AXIS = {"gridcolor": _GRID, "zeroline": False, "ticks": "outside", "tickcolor": _GRID, "title_font_size": 13}
STYLE = {
    "template": "none",
    "font": {"family": "Inter, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif", "size": 13, "color": _INK},
    "margin": {"l": 60, "r": 20, "t": 50, "b": 60},
    "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"},
    "showlegend": True,
}


def isosurfaces(cloud: DensityField, element: str | None = None, level: float = 0.5) -> go.Figure:
    if not isinstance(level, Real) or not 0 < level < 1:
        raise InputError(f"level is a share of the peak density, between 0 and 1, not {level!r}.")
    figure, symbols = go.Figure(layout=STYLE), cloud.elements(element)
    for symbol in symbols:
        values = cloud.density(cloud.symbols == symbol, SURFACE_VOXELS)
        mesh = isosurface(cloud.cell, values, level * float(values.max()))
        (x, y, z), (i, j, k) = mesh.vertices.T.astype(np.float32), mesh.faces.T
        look = {"color": cloud.colours[symbol], "opacity": 0.55 if len(symbols) > 1 else 0.7}
        figure.add_mesh3d(x=x, y=y, z=z, i=i, j=j, k=k, name=symbol, showlegend=True, hoverinfo="name", **look)
    x, y, z = np.pad(cloud.placement.edges, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 3).T
    figure.add_scatter3d(x=x, y=y, z=z, mode="lines", line_color="#8792A2", hoverinfo="skip", showlegend=False)
    size = np.ptp(cloud.placement.edges.reshape(-1, 3), axis=0)
    scene: dict[str, Any] = {
        f"{name}axis": {"title": f"{name} (Å)", "gridcolor": _GRID, "zeroline": False} for name in "xyz"
    }
    scene["aspectratio"] = dict(zip("xyz", 1.7 * size / np.linalg.norm(size), strict=True))
    scene["camera"] = {"eye": {"x": 1.7, "y": -1.3, "z": 0.8}}
    return figure.update_layout(scene=scene, margin={"l": 10, "r": 10, "t": 40, "b": 10})


def slices(cloud: DensityField, axis: Axis | None = None, element: str | None = None) -> go.Figure:
    """One element as a map of its density, or everything in colours: by material, if there are several."""
    index = axis_index(cloud.axes_by_contrast()[0] if axis is None else axis)
    inks, height = _inks(cloud, element), cloud.cell.heights[index]
    levels = np.linspace(0, 1, min(MAX_SLICES, 2 * int(height) + 3))
    x, y, scaled, names = _plane(cloud, index)
    outside = ((scaled < -1e-6) | (scaled > 1 + 1e-6)).any(axis=0)
    points = np.repeat(scaled[:, None], len(levels), axis=1)
    points[index] = levels[:, None, None]
    sampled = []  # (n_inks, n_slices, n_y, n_x)
    for _, _, atoms in inks:
        values = cloud.density(atoms, SLICE_VOXELS)
        if element is not None:  # to atoms per nm³
            values = values * (1000 * atoms.sum() / cloud.cell.volume / values.mean())
        sampled.append(map_coordinates(values, (points.T * values.shape).T, order=1, mode="grid-wrap").clip(0))

    frame = {"x0": x[0], "dx": x[1] - x[0], "y0": y[0], "dy": y[1] - y[0]}
    if element is None:
        pictures = _mix(np.array(sampled), np.array([rgb(shade) for _, shade, _ in inks]))
        pictures[:, outside] = 255
        traces = [
            go.Image(source=image_array_to_data_uri(picture), zsmooth="fast", hoverinfo="x+y", **frame)
            for picture in pictures
        ]
        key = [
            go.Scatter(x=[None], y=[None], mode="markers", name=name, marker={"color": shade, "size": 12})
            for name, shade, _ in inks
        ]
    else:
        title = f"{element} atoms<br>per nm³"
        scale = {"colorscale": "Cividis", "zmin": 0, "zmax": sampled[0].max(), "colorbar_title": title}
        traces, key = [go.Heatmap(z=np.where(outside, np.nan, z), **scale, **frame) for z in sampled[0]], []

    labels, middle = [f"{level * height:.1f}" for level in levels], len(levels) // 2
    at_once = {"mode": "immediate", "frame": {"duration": 0, "redraw": True}, "transition": {"duration": 0}}
    slider = {
        "active": middle,
        "steps": [{"label": text, "method": "animate", "args": [[text], at_once]} for text in labels],
        "currentvalue": {"prefix": f"Slice across {AXES[index]} at ", "suffix": " Å"},
        "pad": {"t": 50},
        "minorticklen": 0,
        "tickcolor": _GRID,
        "bgcolor": "#B4BCC8",
    }
    frames = [go.Frame(data=[trace], traces=[0], name=text) for trace, text in zip(traces, labels, strict=True)]
    plain = AXIS | {"showgrid": False, "constrain": "domain", "linecolor": _GRID, "mirror": True}
    return go.Figure([traces[middle], *key], STYLE, frames).update_layout(
        sliders=[slider],
        xaxis=plain | {"title_text": names[0], "range": [x[0], x[-1]]},
        yaxis=plain | {"title_text": names[1], "range": [y[0], y[-1]], "autorange": False, "scaleanchor": "x"},
        legend={"itemclick": False, "itemdoubleclick": False},
    )


def _inks(cloud: DensityField, element: str | None) -> list[tuple[str, str, Bools]]:
    """The name, colour and atoms of each part of a slice. Two oxides would look alike if coloured by element."""
    names = marked_up_names(cloud.report)
    if element is not None or len(names) == 1:
        return [(symbol, cloud.colours[symbol], cloud.symbols == symbol) for symbol in cloud.elements(element)]
    inks = []
    for shade in np.unique(cloud.component % len(PALETTE)):
        first, *rest = (name for number, name in names.items() if number % len(PALETTE) == shade)
        name = f"{first} and {len(rest):,} more" if rest else first
        inks.append((name, colour(shade), cloud.component % len(PALETTE) == shade))
    return inks


def marked_up_names(report: Mapping[str, Any]) -> dict[int, str]:
    return {number: with_subscripts(name) for number, name in material_names(report).items()}


def with_subscripts(name: str) -> str:
    """Return a name as Plotly's markup, with the amounts in its formula lowered."""
    return re.sub(r"(?<=[A-Za-z])(\d[\d.]*)", r"<sub>\1</sub>", html.escape(name, quote=False))


def _plane(cloud: DensityField, index: int) -> tuple[Floats, Floats, Floats, tuple[str, str]]:
    """Square pixels over a cell face, long side across: their x and y, fractional coordinates, and axis titles."""
    lengths = np.linalg.norm(cloud.cell.matrix, axis=1)
    first, second = sorted({0, 1, 2} - {index}, key=lambda axis: (-lengths[axis].round(3), axis))
    lean = cloud.cell.matrix[first] @ cloud.cell.matrix[second] / lengths[first]
    width, height = lengths[first] + abs(lean), np.sqrt(lengths[second] ** 2 - lean**2)
    pixel = max(0.2 * cloud.sigma, np.sqrt(width * height / SLICE_PIXELS))
    x = np.linspace(0, width, int(width / pixel) + 2) + min(lean, 0)
    y = np.linspace(0, height, int(height / pixel) + 2)
    scaled = np.zeros((3, len(y), len(x)))
    scaled[second] = y[:, None] / height
    scaled[first] = (x - scaled[second] * lean) / lengths[first]
    upright = f"Along {AXES[second]}" if abs(lean) < 1e-3 else f"Normal to {AXES[first]}"
    return x, y, scaled, (f"Along {AXES[first]} (Å)", f"{upright} (Å)")


def _mix(densities: Floats, colours: Floats) -> Any:
    """Each pixel takes its parts' colours, the denser more strongly, and fades to white in vacuum."""
    weights, total = densities**3 + 1e-12, densities.sum(axis=0)
    hue = np.tensordot(weights / weights.sum(axis=0), colours, axes=(0, 0))
    strength = (total / max(float(total.max()), 1e-9))[..., None]
    return (255 * (1 - strength * (1 - hue))).astype(np.uint8)


def profile(cloud: DensityField, axis: Axis | None = None, element: str | None = None) -> go.Figure:
    axis = cloud.axes_by_contrast()[-1] if axis is None else axis
    symbols, bands, names = cloud.elements(element), find_bands(cloud, axis), marked_up_names(cloud.report)
    groups = [np.flatnonzero(cloud.symbols == symbol) for symbol in symbols]
    distance, curves = cloud.profiles(axis, groups, bands.through)
    route = "" if bands.core is None else f", on a line through the centre of {names[bands.core]}"
    if route:
        curves *= 1000
        unit = "Atoms per nm³"
    elif isinstance(axis, str) and cloud.cell.periodic.count(True) >= 2:
        curves *= 1000 * cloud.cell.heights[axis_index(axis)] / cloud.cell.volume
        unit = "Atoms per nm³"
    else:  # no cross-section to divide by
        unit = "Atoms per Å"
    figure = go.Figure(layout=STYLE)
    for number, (symbol, curve) in enumerate(zip(symbols, curves, strict=True)):
        # Dashes keep apart the curves of a 1:1 compound, which lie on each other.
        line = {"color": cloud.colours[symbol], "width": 2.5, "dash": ("solid", "solid", "dash", "dot")[number % 4]}
        figure.add_scatter(x=distance, y=curve, name=symbol, mode="lines", line=line, hovertemplate="%{y:.3g}")
    _mark_bands(figure, bands, names)
    along = axis if isinstance(axis, str) else f"({', '.join(f'{value:g}' for value in axis)})"
    return figure.update_layout(
        xaxis=AXIS | {"title_text": f"Distance along {along} (Å){route}", "hoverformat": ".1f", "showgrid": False},
        yaxis=AXIS | {"title_text": unit, "range": [0, 1.15 * curves.max()]},
        hovermode="x unified",
    )


def _mark_bands(figure: go.Figure, bands: Bands, names: Mapping[int, str]) -> None:
    """Shade and name each stretch, with a line at every boundary."""
    distance, owner = bands.distance, bands.owner
    changes = (np.flatnonzero(np.diff(owner)) + 1).tolist()
    full_height = {"yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    dotted = {"color": _INK, "width": 1, "dash": "dot"}
    shapes = [{"type": "line", "x0": distance[at], "x1": distance[at], "line": dotted, **full_height} for at in changes]
    notes = []
    for start, stop in pairwise([0, *changes, len(owner) - 1]):
        number, low, high = int(owner[start]), distance[start], distance[stop]
        name = {VACUUM: "vacuum", MIXED: "several materials"}.get(number) or names[number]
        if number >= 0:
            fill = {"fillcolor": colour(number), "opacity": 0.1, "line_width": 0}
            shapes.append({"type": "rect", "x0": low, "x1": high, **fill, **full_height})
        if stop - start > 0.05 * len(owner):  # room for the name
            notes.append({"text": name, "x": (low + high) / 2, "y": 0.99, "yref": "paper", "showarrow": False})
    figure.update_layout(shapes=shapes, annotations=notes)
