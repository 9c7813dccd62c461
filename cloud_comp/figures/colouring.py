"""Colour a report's atoms by any label, for a picture: a legend for kinds, and a colour bar for quantities."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps

from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.errors import InputError
from cloud_comp.figures.palette import (
    NEUTRAL,
    NO_VALUE,
    PALETTE,
    ROLE_COLOURS,
    colour,
    element_colours,
    grain_colour,
    material_names,
    phase_tag,
    phase_word,
    rgb,
)
from cloud_comp.measurements.columns import COLUMN_TITLES
from cloud_comp.report.exports import Report
from cloud_comp.report.typeset import plain_formula
from cloud_comp.selection.atoms import atom_columns
from cloud_comp.selection.table import nearest_word

COLOUR_MAP = "viridis"
MAX_LEGEND_ENTRIES = 16
_TITLES = {
    "component": "Material",
    "d0": "Neighbour distance (Å)",
    "partners": "Touches",
    "partner_phases": "Touches",
    "prototype": "Classifier's guess",
    **{axis: f"{axis} (Å)" for axis in "xyz"},
    **COLUMN_TITLES,
}
_IDENTIFIERS = ("component", "grain")  # numbers that name a thing, and measure nothing


@dataclass(frozen=True)
class Colouring:
    title: str
    colours: Floats  # (n_atoms, 3): red, green and blue, from 0 to 1
    legend: Sequence[tuple[str, str | None]] = ()  # each entry's words, and its colour's code unless it is a remark
    limits: tuple[float, float] | None = None  # the ends of the colour bar, if there is one


def telling_label(report: Report) -> str:
    """Return the first of element, material, grain and role that is not the same for every atom."""
    labels = report["labels"]
    return next(
        (name for name in ("element", "component", "grain", "role") if len({*labels[name]} - {None}) > 1), "element"
    )


def colour_atoms(report: Report, label: str, selected: Bools) -> Colouring:
    """Return each atom's colour. The legend, or the range of the colour bar, is that of the selected atoms."""
    columns = atom_columns(report)
    if label not in columns:
        nearest = nearest_word(str(label), {*columns, *COLUMN_TITLES})
        raise InputError(f"There is no label {label!r} to colour by; the nearest is {nearest!r}.")
    title = _TITLES.get(label, label.replace("_", " ").capitalize())
    values = [tuple(each) or None if isinstance(each, list) else each for each in _as_list(columns[label])]
    kinds, n_values = set(map(type, values)), len(set(values))
    is_quantity = float in kinds or (int in kinds and label not in _IDENTIFIERS and n_values > len(PALETTE))
    if is_quantity:
        return _by_quantity(title, np.array(values, dtype=float), selected)
    codes = _colour_codes(label, values)
    table, shown = np.array([rgb(code) for code in codes.values()]), Counter(np.fromiter(values, object)[selected])
    place = {value: index for index, value in enumerate(codes)}
    return Colouring(title, table[[place[value] for value in values]], _legend(report, label, codes, shown))


def _as_list(cells: Any) -> list[Any]:
    return cells.tolist() if isinstance(cells, np.ndarray) else cells


def _by_quantity(title: str, values: Floats, selected: Bools) -> Colouring:
    """Colour by a number. An atom with NaN is grey."""
    is_known, colours = np.isfinite(values), np.tile(rgb(NEUTRAL), (len(values), 1))
    missing = [] if is_known[selected].all() else [(NO_VALUE, NEUTRAL)]
    if not len(shown := values[selected & is_known]):
        return Colouring(title, colours, missing)
    low, high = float(shown.min()), float(shown.max())
    if f"{low:.4g}" == f"{high:.4g}":  # a colour bar would show only rounding errors
        colours[is_known] = rgb(colour(0))
        return Colouring(title, colours, [(f"{low:.4g}", colour(0)), *missing])
    colours[is_known] = colormaps[COLOUR_MAP]((values[is_known] - low) / (high - low))[:, :3]
    return Colouring(title, colours, missing, limits=(low, high))


def _colour_codes(label: str, values: list[Any]) -> dict[Any, str]:
    """Return each value's colour, in the legend's order. Elements, roles, materials and grains have the page's."""
    present = set(values)
    if label == "element":
        return element_colours(present, "colour-blind" if len(present) <= len(PALETTE) else "jmol")
    if label == "role":
        return {role: code for role, code in ROLE_COLOURS.items() if role in present}
    known = sorted(present - {None})
    codes = {value: grain_colour(value if label in _IDENTIFIERS else rank) for rank, value in enumerate(known)}
    return codes | {None: NEUTRAL}


def _legend(report: Report, label: str, codes: dict[Any, str], shown: Counter[Any]) -> list[tuple[str, str | None]]:
    """List the values that are shown. Of too many, list the commonest and count the rest."""
    materials = material_names(report)
    phases = {part["phase"]["name"]: phase_tag(part["phase"]) for part in report["components"] if "phase" in part}
    is_phase = label in ("phase", "partner_phases", "prototype")

    def words(value: Any) -> str:
        if isinstance(value, tuple):
            return " and ".join(map(words, value))
        if value is None or isinstance(value, bool):
            return str(value).lower()
        if label in ("component", "partners"):
            return plain_formula(materials[value])
        if label in ("formula", "molecule"):
            return plain_formula(value)
        return phases.get(value) or phase_word(value) if is_phase else str(value).replace("_", " ")

    listed = dict(shown.most_common(MAX_LEGEND_ENTRIES))
    entries: list[tuple[str, str | None]] = [(words(value), code) for value, code in codes.items() if value in listed]
    return [*entries, (f"and {len(shown) - len(listed):,} more", None)] if len(shown) > len(listed) else entries
