"""Formulas, numbers and indices as a person writes them."""

import math
import re
from typing import Any

from dash import html

from cloud_comp.report.typeset import LOW_DIGITS, SUBSCRIPT
from cloud_comp.report.typeset import plain_formula as plain_formula

_SPACE_GROUP = re.compile(r"(?<!\w)[PABCIFR](?:[2346]_[1-5]|-?[12346]|[/abcdemn])+(?!\w)")

Markup = list[Any]  # text and Dash components


def formula(text: str) -> Markup:
    """`SiO2 (10-10)`, with the formula's numbers lowered and a bar over each negative index."""
    parts = SUBSCRIPT.split(text)
    return [piece for index, part in enumerate(parts) for piece in ([html.Sub(part)] if index % 2 else barred(part))]


def barred(text: str) -> Markup:
    """Indices or a space group, such as `Fd-3m` or `P6_3/mmc`, as crystallographers print them."""
    parts = [part for part in re.split(r"([-_]\d)", text) if part]
    return [_marked(part[0], part[1]) if re.fullmatch(r"[-_]\d", part) else part for part in parts]


def _marked(sign: str, digit: str) -> html.Sub | html.Span:
    return html.Sub(digit) if sign == "_" else html.Span([html.I("-"), digit], className="bar")


def plain_screw_axes(text: str) -> str:
    """Lower the screw axes of any space group in running text, where markup cannot go: `I4₁/amd`."""
    return _SPACE_GROUP.sub(lambda group: re.sub(r"_(\d)", lambda axis: axis[1].translate(LOW_DIGITS), group[0]), text)


def indices(text: str) -> Markup:
    """Miller indices with bars. Where spaces part them, as in `(1 -10 2)`, a bar covers the whole number."""
    parts = re.split(r"-(\d+)" if " " in text else r"-(\d)", text)
    return [_marked("-", part) if index % 2 else part for index, part in enumerate(parts) if part]


def typeset(text: str, style: str) -> Markup:
    """A span of the sentence, in its style."""
    return [text] if style == "plain" else {"formula": formula, "space_group": barred, "indices": indices}[style](text)


def number(value: float) -> str:
    """Three significant digits, never with an exponent."""
    if abs(value) < 5e-5:
        return "0"
    decimals = 2 - math.floor(math.log10(abs(float(f"{value:.3g}"))))
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def length(angstroms: float) -> str:
    return f"{angstroms:.1f}\N{NBSP}Å" if angstroms < 100 else f"{number(angstroms / 10)}\N{NBSP}nm"


def area(square_angstroms: float) -> str:
    return (
        f"{number(square_angstroms)}\N{NBSP}Å²"
        if square_angstroms < 100
        else f"{number(square_angstroms / 100)}\N{NBSP}nm²"
    )


def volume(cubic_angstroms: float) -> str:
    return (
        f"{number(cubic_angstroms)}\N{NBSP}Å³"
        if cubic_angstroms < 1000
        else f"{number(cubic_angstroms / 1000)}\N{NBSP}nm³"
    )


def words(name: str) -> str:
    """A report's label as words."""
    return name.replace("_", " ")
