"""Colours and short names that the figures and the page share."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from colorsys import hls_to_rgb
from functools import cache
from importlib.metadata import distribution
from typing import Any

import numpy as np
import yaml
from scipy.optimize import linear_sum_assignment

from cloud_comp.analysis.phase.catalogue.user_types import load_catalogue
from cloud_comp.core.elements import NUMBERS
from cloud_comp.errors import InputError
from cloud_comp.report.exports import Report

# Okabe and Ito's colours, which stay distinct with every common colour deficiency, then three of Paul Tol's.
SAFE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
PALETTE = (*SAFE, "#332288", "#882255", "#999933")
NEUTRAL, VACANCY = "#B4BCC8", "#D81B60"
ROLE_COLOURS = {"bulk": NEUTRAL, "surface": PALETTE[0], "interface": PALETTE[1], "vertex": PALETTE[3]}
_FIXED_ELEMENTS = {"H": "#E8EAEE", "C": "#555B66", "O": "#D55E00", "N": "#0072B2", "Si": "#56B4E9", "Au": "#E69F00"}
SCHEMES = ("vesta", "jmol", "colour-blind")  # of the elements
_GRAIN_HUES = 89  # before they repeat; a Fibonacci number, so steps of 34 keep each hue far from the last few


def colour(index: int) -> str:
    return PALETTE[index % len(PALETTE)]


def grain_colour(index: int) -> str:
    """There are often more grains than safe colours, and two that touch should differ."""
    if index < len(PALETTE):
        return PALETTE[index]
    step = index % _GRAIN_HUES
    return hex_code(255 * value for value in hls_to_rgb(34 * step / _GRAIN_HUES % 1, 0.42 + 0.11 * (step % 3), 0.5))


def hex_code(channels: Iterable[float]) -> str:
    """From red, green and blue between 0 and 255."""
    return "#" + "".join(f"{round(value):02X}" for value in channels)


def rgb(code: str) -> list[float]:
    return [int(code[start : start + 2], 16) / 255 for start in (1, 3, 5)]


def element_colours(symbols: Iterable[str], scheme: str = "colour-blind") -> dict[str, str]:
    if scheme not in SCHEMES:
        raise InputError(f"colours must be one of {', '.join(SCHEMES)}, not {scheme!r}.")
    present = sorted(set(symbols), key=NUMBERS.__getitem__)
    if scheme == "colour-blind":
        return _safe_colours(present)
    return {symbol: _customary()[scheme].get(symbol, NEUTRAL) for symbol in present}


@cache
def _customary() -> dict[str, dict[str, str]]:
    """Crystal Toolkit's tables, read from its file: importing the package takes seconds."""
    path = distribution("crystal-toolkit").locate_file("crystal_toolkit/core/ElementColorSchemes.yaml")
    tables = yaml.load(path.read_text(), yaml.BaseLoader)  # any other loader reads nobelium's No as false
    return {
        name.lower(): {symbol: hex_code(map(int, channels)) for symbol, channels in table.items()}
        for name, table in tables.items()
    }


def _safe_colours(present: list[str]) -> dict[str, str]:
    """A different safe colour for each element, as near as possible to its customary one."""
    chosen = {symbol: _FIXED_ELEMENTS[symbol] for symbol in present if symbol in _FIXED_ELEMENTS}
    rest = [symbol for symbol in present if symbol not in chosen]
    free = [code for code in SAFE if code not in chosen.values()]
    if len(free) < len(rest):
        free += (PALETTE[len(SAFE) :] + PALETTE * len(rest))[: len(rest) - len(free)]
    customary = np.array([rgb(code) for code in element_colours(rest, "jmol").values()]).reshape(-1, 3)
    distance = np.linalg.norm(customary[:, None] - np.array([rgb(code) for code in free]), axis=2)
    chosen |= {rest[row]: free[column] for row, column in zip(*linear_sum_assignment(distance), strict=True)}
    return {symbol: chosen[symbol] for symbol in present}


def phase_word(name: str) -> str:
    """The catalogue's words for a phase's name: `A1_Cu_fcc` is "fcc"."""
    entries = load_catalogue(None).named(name)
    return entries[0].words if entries else name.replace("_", " ")


def phase_tag(phase: Mapping[str, Any]) -> str:
    """The words for a material's phase. A report of version 1 holds only its name."""
    return phase.get("words") or phase_word(phase["name"])


def material_names(report: Report, tracks: Sequence[int] = ()) -> dict[int, str]:
    """Each material's formula; its phase, and then its id or its number among `tracks`, tell namesakes apart."""
    materials = {part["id"]: part for part in report["components"] if part["kind"] == "material"}
    names = {number: part["formula"] for number, part in materials.items()}
    uses = Counter(names.values())
    for number, part in materials.items():
        if uses[names[number]] > 1:
            names[number] = f"{phase_tag(part['phase'])} {part['formula']}"
    uses = Counter(names.values())
    shown = tracks or range(len(report["components"]))
    return {number: name if uses[name] == 1 else f"{name} #{shown[number]}" for number, name in names.items()}
