"""Plotly figures of the density cloud, and the 3D scene, for notebooks and for the page."""

from collections.abc import Sequence
from typing import Any

from cloud_comp.errors import InputError
from cloud_comp.figures.field import DensityField
from cloud_comp.figures.grains import grain_statistics
from cloud_comp.figures.palette import element_colours
from cloud_comp.figures.placement import place_report
from cloud_comp.figures.plots import isosurfaces, profile, slices
from cloud_comp.source import report_of


def visualize(
    source: Any,
    kind: str = "isosurface",
    *,
    axis: str | Sequence[float] | None = None,
    element: str | None = None,
    level: float = 0.5,
    colours: str = "vesta",
) -> Any:
    """A figure of an analysis, of its report, or of any source that `analyze` takes.

    `kind` is "isosurface" (each element's density at `level` times its peak), "slice" (planes across `axis`,
    with a slider), "profile" (composition along `axis`, with the component boundaries marked)
    or "grains" (a polycrystal's grain sizes and misorientations); each of these is a Plotly figure.
    "scene" is a Crystal Toolkit `Scene` of the atoms, with the element `colours` "vesta", "jmol" or "colour-blind".
    `axis` is "a", "b" or "c", and for a profile also a Cartesian direction; by default, the most telling one.
    `element` limits the figure to one element.
    """
    if kind not in ("isosurface", "slice", "profile", "grains", "scene"):
        raise InputError(f"kind must be isosurface, slice, profile, grains or scene, not {kind!r}.")
    report = report_of(source)
    if kind == "scene":
        elements = element_colours(report["labels"]["element"], colours)
        from cloud_comp.figures.scene import toolkit_scene

        return toolkit_scene(report, elements)
    if kind == "grains":
        return grain_statistics(report)
    cloud = DensityField(report, place_report(report))
    if kind == "isosurface":
        return isosurfaces(cloud, element, level)
    return slices(cloud, axis, element) if kind == "slice" else profile(cloud, axis, element)
