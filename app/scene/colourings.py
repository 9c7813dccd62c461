"""Ways to colour the atoms. Each is a table of colours, every atom's place in it, and a legend or a colour bar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from plotly.colors import sample_colorscale, unlabel_rgb

from cloud_comp.core.arrays import Floats
from cloud_comp.figures.palette import NEUTRAL, NO_VALUE, SCHEMES, element_colours, hex_code

from ..markup import text
from .chips import Category

Colouring = dict[str, Any]

BY_CHIP = ("element", "component", "phase", "role", "grain")
BY_VALUE = ("coordination", "local_density", "d0", "phase_confidence", "amorphous_probability")
LEVELS = 32  # of a colour bar; Crystal Toolkit's scene needs a group of spheres for each
_RAMP = [hex_code(unlabel_rgb(shade)) for shade in sample_colorscale("Viridis", LEVELS)]
_SIGNED_RAMP = [hex_code(unlabel_rgb(shade)) for shade in sample_colorscale("RdYlBu_r", LEVELS)]
_LEGEND_ENTRIES = 12
_EXTREME_SHARE = 0.01  # of the atoms, which may lie beyond each end of a measured value's colour bar
_MIN_BAR_REACH = 0.1  # of the way from the median to an extreme; less would show only the noise around a lone defect


def by_chip(name: str, category: Category | None, n_atoms: int) -> Colouring:
    chips = category.chips if category else ()
    colours = [chip.colour for chip in chips] if name == "element" else [*dict.fromkeys(chip.colour for chip in chips)]
    places = range(len(chips)) if name == "element" else [colours.index(chip.colour) for chip in chips]
    shade = np.full(n_atoms, len(colours), np.uint8)
    for chip, place in zip(chips, places, strict=True):
        shade[chip.atoms] = place
    label = text.plain_formula if category and category.formulas else str
    legend: list[Any] = [{"label": label(chip.label), "shade": at} for chip, at in zip(chips, places, strict=True)]
    if len(chips) > _LEGEND_ENTRIES or (name == "grain" and len(chips) > _LEGEND_ENTRIES // 2):
        legend = [{"label": f"{len(chips):,} {name}s"}]  # their chips tell the colours
    if (shade == len(colours)).any():
        legend.append({"label": f"in no {name}", "shade": len(colours)})
    colouring = {"shade": shade, "colours": [*colours, NEUTRAL], "legend": legend}
    if name == "element":  # the chips have the colour-blind set, which a trajectory holds still
        tables = {scheme: element_colours([chip.value for chip in chips], scheme) for scheme in SCHEMES[:-1]}
        colouring["schemes"] = {scheme: [table[chip.value] for chip in chips] for scheme, table in tables.items()}
    return colouring


def by_measured_value(title: str, values: Floats) -> Colouring:
    """Colour by a value whose few extremes, as at a dislocation's core, would leave all other atoms in one colour.

    A value with both signs is blue below zero and red above it.
    """
    if not len(known := values[np.isfinite(values)]):
        return by_value(title, values)
    least, low, median, high, most = np.quantile(known, [0, _EXTREME_SHARE, 0.5, 1 - _EXTREME_SHARE, 1])
    low = min(low, median + _MIN_BAR_REACH * (least - median))
    high = max(high, median + _MIN_BAR_REACH * (most - median))
    if low < 0 < high:
        return by_value(title, values, (-max(-low, high), max(-low, high)), _SIGNED_RAMP)
    return by_value(title, values, (low, high) if f"{low:.4g}" != f"{high:.4g}" else None)


def by_value(
    title: str, values: Sequence[float] | Floats, limits: tuple[float, float] | None = None, ramp: list[str] = _RAMP
) -> Colouring:
    """Colour by a number, between `limits` or else from its least to its greatest. An atom with NaN is grey."""
    numbers = np.array(values, dtype=float)
    is_known, shade = np.isfinite(numbers), np.zeros(len(numbers), np.uint8)
    if not is_known.any():
        return {"shade": shade, "colours": [NEUTRAL], "legend": [{"label": f"{title}: {NO_VALUE}", "shade": 0}]}
    known = numbers[is_known]
    low, high = limits or (known.min(), known.max())
    colouring: Colouring
    if f"{low:.4g}" == f"{high:.4g}":  # a colour bar would show only rounding errors
        colouring = {"colours": [_RAMP[LEVELS // 2]], "legend": [{"label": f"{title}: {low:.4g}", "shade": 0}]}
    else:
        shade[is_known] = np.rint((known.clip(low, high) - low) / (high - low) * (LEVELS - 1))
        signs = ("≤" if known.min() < low else "", "", "≥" if known.max() > high else "")
        ticks = [f"{sign}{tick:.4g}" for sign, tick in zip(signs, (low, (low + high) / 2, high), strict=True)]
        colouring = {"colours": ramp, "legend": [], "bar": {"title": title, "ticks": ticks, "colours": ramp}}
    if not is_known.all():
        shade[~is_known] = grey = len(colouring["colours"])
        colouring["colours"] = [*colouring["colours"], NEUTRAL]
        colouring["legend"].append({"label": NO_VALUE, "shade": grey})
    return colouring | {"shade": shade}
