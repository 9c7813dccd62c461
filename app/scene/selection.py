"""The atoms that the page's selection stands for. It is a list of keys, of chips and of these four other kinds:

| Key | Atoms |
|---|---|
| `where:z > 9` | Those for which the expression holds |
| `cut:c,0,50` | Those drawn between two planes across an axis, in per cent of the structure's extent |
| `with:17`, `without:17` | One that was clicked into the selection, or out of it |

Expressions and cuts narrow the chips, and clicks have the last word. `assets/selection.js` writes these keys.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np

from cloud_comp import InputError
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.measurements.columns import MeasuredColumns
from cloud_comp.report.exports import Report
from cloud_comp.selection.atoms import select_atoms

from .chips import select
from .model import Model

_CLICKS = ("with", "without")
_CUT = re.compile(r"([abc]),(\d{1,3}),(\d{1,3})")


class NotMeasuredError(InputError):
    """An expression names a measured value, and the atoms have not been measured."""


def selected_atoms(
    model: Model, report: Report, keys: Sequence[str], measured: Mapping[str, Floats] | None = None
) -> Bools:
    """Return a mask of the selected atoms; without keys, there are none.

    Raises:
        ExpressionError: An expression cannot be used on this report.
        NotMeasuredError: It needs the `measured` columns, and there are none.
    """
    n_atoms, parts = len(model.bodies), [key.partition(":") for key in keys]
    chips = ["".join(part) for part in parts if part[0] not in ("where", "cut", *_CLICKS)]
    columns = measured or MeasuredColumns(_refuse_unmeasured)
    masks = [select_atoms(report, value, columns) for kind, _, value in parts if kind == "where"]
    masks += [_within_cut(model, value) for kind, _, value in parts if kind == "cut"]
    if (of_chips := select(model.categories, chips, n_atoms)) is not None:
        masks.append(of_chips)
    mask: Bools = np.logical_and.reduce(masks) if masks else np.zeros(n_atoms, bool)
    for kind, _, value in parts:
        if kind in _CLICKS and value.isdecimal() and int(value) < n_atoms:  # another frame may have fewer atoms
            mask[int(value)] = kind == "with"
    return mask


def _refuse_unmeasured() -> NoReturn:
    raise NotMeasuredError("The expression needs the atoms to be measured; the Measure tab does that.")


def _within_cut(model: Model, cut: str) -> Bools:
    """Mark the atoms that the scene shows under a cut, themselves or as a periodic image."""
    if not (match := _CUT.fullmatch(cut)):
        raise InputError("A cut is an axis and two percentages, such as c,0,50.")
    geometry, start, stop = model.stage.geometry(None), int(match[2]), int(match[3])
    planes = geometry["cuts"][match[1]]
    # In the browser's precision and order, so that an atom on a plane falls on the same side here as there.
    x, y, z = (geometry["positions"].astype(np.float32).astype(float) * planes["normal"]).T
    least = planes["low"] + planes["span"] * start / 100 if start > 0 else -np.inf
    most = planes["low"] + planes["span"] * stop / 100 if stop < 100 else np.inf
    along, mask = x + y + z, np.zeros(len(model.bodies), bool)
    mask[model.drawing.placement.originals[(along >= least) & (along <= most)]] = True
    return mask
