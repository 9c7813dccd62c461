"""A picture of a report for a paper: the atoms, their legend, a scale bar and the axes, as PNG, PDF or SVG."""

import io
import math
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from cloud_comp.core.arrays import Bools, Floats, unit
from cloud_comp.figures.colouring import COLOUR_MAP, Colouring, colour_atoms, telling_label
from cloud_comp.figures.drawing import Drawing, drawing_of
from cloud_comp.figures.field import AXES
from cloud_comp.figures.palette import VACANCY
from cloud_comp.figures.rendering import FADED, render
from cloud_comp.figures.view import CARTESIAN_AXES, view_axes
from cloud_comp.report.exports import Report
from cloud_comp.result import Axis

# Lengths on the paper are in inches.
_LONGER_SIDE = 4.0  # of the atoms' image
_GAP = 0.15  # between that image and what stands beside or below it
_BAR_WIDTH, _BAR_HEIGHT = 0.14, 1.6  # of the colour bar
_ARROW = 0.28  # the length of an axis that lies in the plane of the paper
_MIN_ARROW = 0.25  # a share of that; an axis that looks shorter points at the viewer or away
_INK = "#22262C"
_ARROW_STYLE: dict[str, Any] = {
    "arrowstyle": "-|>",
    "mutation_scale": 7,
    "color": _INK,
    "linewidth": 0.8,
    "shrinkA": 0,
    "shrinkB": 0,
}
_STYLE = {
    "font.size": 9,
    "text.color": _INK,
    "text.parse_math": False,  # a structure type's name is the user's text
    "pdf.fonttype": 42,  # TrueType, as journals ask
    "svg.fonttype": "none",  # text stays editable
}


def picture(
    report: Report,
    format: str,
    *,
    selected: Bools | None = None,
    colour_by: str | None = None,
    axis: Axis | None = None,
    dots_per_inch: int = 300,
) -> bytes:
    """Return the file's content. `selected` atoms stand out, and `colour_by` and `axis` are as in `Analysis.write`."""
    selected = np.ones(report["model"]["n_atoms"], bool) if selected is None else selected
    colouring = colour_atoms(report, telling_label(report) if colour_by is None else colour_by, selected)
    drawing = drawing_of(report)
    view = view_axes(drawing, axis)
    image = render(drawing, view, colouring.colours, selected, round(_LONGER_SIDE * dots_per_inch))
    height, width = np.array(image.pixels.shape[:2]) / dots_per_inch
    content = io.BytesIO()
    with style.context(["default", _STYLE]):
        figure = Figure((width, height), dpi=dots_per_inch)
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set_axis_off()
        axes.imshow(image.pixels, extent=image.extent, origin="lower", aspect="auto", interpolation="none")
        marks = _mark_defects(axes, drawing, view)
        if not selected.all():
            marks.append(_dot("not selected", FADED))
        _add_key(axes, colouring, marks)
        _add_axis_arrows(axes, drawing, view)
        _add_scale_bar(axes, image.extent[1] - image.extent[0])
        figure.savefig(content, format=format, bbox_inches="tight", pad_inches=0.08)
    return content.getvalue()


def _mark_defects(axes: Axes, drawing: Drawing, view: Floats) -> list[Line2D]:
    """Draw vacancies and dislocation lines over the atoms, which would hide them, and return their legend entries."""
    entries = []
    axes.set_autoscale_on(False)
    if vacancies := [defect.position for defect in drawing.defects if defect.kind == "vacancy"]:
        x, y, _ = (np.array(vacancies) @ view).T
        entries += axes.plot(x, y, "s", color=VACANCY, fillstyle="none", markeredgewidth=1.4, label="vacancy")
    for family in drawing.families:
        steps = list((family.steps @ view)[..., :2])
        for colour, width in (("white", 3.2), (family.colour, 2)):  # a white rim parts it from atoms of any colour
            axes.add_collection(LineCollection(steps, colors=colour, linewidths=width, capstyle="round"))
        entries.append(Line2D([], [], color=family.colour, linewidth=2, label=f"{family.label} dislocation"))
    return entries


def _dot(words: str, colour: str | tuple[float, float, float] | None) -> Line2D:
    marker = "o" if colour else ""
    return Line2D([], [], linestyle="", marker=marker, markersize=8, color=colour, mec=_INK, mew=0.4, label=words)


def _add_key(axes: Axes, colouring: Colouring, marks: list[Line2D]) -> None:
    """Put the colour bar, if there is one, and then the legend down the right of the image."""
    width, height = _inches(axes)
    left, top = width + _GAP, height - _GAP / 2
    if colouring.limits:
        top -= _BAR_HEIGHT
        bar = axes.figure.add_axes((left / width, top / height, _BAR_WIDTH / width, _BAR_HEIGHT / height))
        scale = ScalarMappable(Normalize(*colouring.limits), COLOUR_MAP)
        axes.figure.colorbar(scale, bar, label=colouring.title, format="%g").outline.set_linewidth(0.4)
        top -= _GAP
    if entries := [*(_dot(words, code) for words, code in colouring.legend), *marks]:
        axes.legend(
            handles=entries,
            title=None if colouring.limits else colouring.title,
            title_fontproperties={"weight": "bold"},
            alignment="left",
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.1,
            loc="upper left",
            bbox_to_anchor=(left / width, top / height),
        )


def _add_axis_arrows(axes: Axes, drawing: Drawing, view: Floats) -> None:
    """Draw the directions of the cell's axes, or of x, y and z, below the image's left corner."""
    cell = drawing.placement.cell
    names, directions = (AXES, unit(cell.matrix)) if any(cell.periodic) else (CARTESIAN_AXES, np.eye(3))
    arrows = (directions @ view)[:, :2]
    origin = (-0.2 - _ARROW * max(arrows[:, 0].max(), 0), 0.1 - _ARROW * min(arrows[:, 1].min(), 0))
    for name, arrow in zip(names, arrows, strict=True):
        if np.linalg.norm(arrow) > _MIN_ARROW:
            _inch_text(axes, origin + _ARROW * arrow + 0.07 * unit(arrow), name, style="italic")
            tail, head = map(tuple, _in_axes(axes, np.array([origin, origin + _ARROW * arrow])))
            axes.add_patch(FancyArrowPatch(tail, head, transform=axes.transAxes, clip_on=False, **_ARROW_STYLE))


def _add_scale_bar(axes: Axes, angstroms_across: float) -> None:
    """Draw a bar of a round length below the image."""
    per_inch = angstroms_across / _inches(axes)[0]
    decade = 10.0 ** math.floor(math.log10(per_inch))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= per_inch)
    ends = _in_axes(axes, np.array([(_GAP, -0.05), (_GAP + length / per_inch, -0.05)]))
    axes.plot(*ends.T, color=_INK, linewidth=2, solid_capstyle="butt", transform=axes.transAxes, clip_on=False)
    words = f"{length:g} Å" if length < 10 else f"{length / 10:g} nm"
    _inch_text(axes, np.array([_GAP + length / per_inch / 2, -0.17]), words)


def _inches(axes: Axes) -> Floats:
    """Return the image's width and height."""
    return np.array(axes.bbox.size) / axes.figure.dpi


def _in_axes(axes: Axes, inches: Floats) -> Floats:
    """Return points, given in inches from the image's lower left corner, as shares of its width and height."""
    return inches / _inches(axes)


def _inch_text(axes: Axes, inches: Floats, words: str, style: str = "normal") -> None:
    x, y = _in_axes(axes, inches)
    axes.text(x, y, words, style=style, ha="center", va="center", transform=axes.transAxes)
