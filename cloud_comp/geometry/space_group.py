"""The one place that calls spglib. Cells have one vector a row, and None means that no symmetry could be found."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import spglib

from cloud_comp.arrays import Floats, Ints

os.environ.setdefault("SPGLIB_WARNING", "OFF")  # or its C core reports every retry on stderr

Symmetry = spglib.SpglibDataset


def symmetry_dataset(cell: Floats, scaled: Floats, numbers: Ints, precision: float) -> Symmetry | None:
    """The symmetry whose operations miss no atom by more than `precision` Å."""
    return _ask(spglib.get_symmetry_dataset, (cell, scaled, numbers), symprec=precision)


def standard_cell(
    cell: Floats, scaled: Floats, numbers: Ints, precision: float, *, primitive: bool = False
) -> tuple[Floats, Floats, Ints] | None:
    """The conventional or the primitive cell, in the same Cartesian frame and with any small strain left in."""
    options = {"symprec": precision, "to_primitive": primitive, "no_idealize": True}
    return _ask(spglib.standardize_cell, (cell, scaled, numbers), **options)


def point_group(dataset: Symmetry) -> Ints:
    """The distinct rotations (n, 3, 3). Fractional coordinates `x` go to `rotation @ x`."""
    return np.unique(dataset.rotations, axis=0).astype(int)


def _ask(function: Callable[..., Any], cell: tuple[Floats, Floats, Ints], **options: Any) -> Any:
    with warnings.catch_warnings():
        # spglib is moving from returning None to raising, and warns on each call meanwhile.
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return function(cell, **options)
        except spglib.SpglibError:
            return None
