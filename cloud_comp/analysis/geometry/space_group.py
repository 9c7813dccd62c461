"""The one place that calls spglib. Cells have one vector a row, and None means that no symmetry could be found."""

import os
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import spglib

from cloud_comp.core.arrays import Floats, Ints

os.environ.setdefault("SPGLIB_WARNING", "OFF")  # or its C core reports every retry on stderr

Symmetry = spglib.SpglibDataset

_METRIC_STEPS = 6  # makes the dot products of a reduced sc, fcc or bcc cell whole numbers
_SITE_STEPS = 4  # the sites of diamond, fluorite and perovskite lie on quarters of it
_MISS_IN_SHIFTS = 3  # an operation doubles a shift, and spglib sets its origin on an atom that is shifted too
_FLAT_METRIC = 0.5  # least eigenvalue, in those steps; a skew cell may round to one with no volume
_ROUNDING = 1e-5  # the precision for an ideal crystal, which has no other error
_FIRST_CUBIC = 195  # space group


def symmetry_dataset(cell: Floats, scaled: Floats, numbers: Ints, precision: float) -> Symmetry | None:
    """The symmetry whose operations miss no atom by more than `precision` Å."""
    return _ask(spglib.get_symmetry_dataset, (cell, scaled, numbers), symprec=precision)


def operations(cell: Floats, scaled: Floats, numbers: Ints, precision: float) -> Symmetry | None:
    """The same, for its group, rotations and transformation matrix alone.

    spglib is slowest on the commonest crystals, the simple cubic ones, so it is asked once for each ideal one.
    """
    metric, sites = cell @ cell.T, (scaled - scaled[0]) * _SITE_STEPS
    whole = np.rint(metric * _METRIC_STEPS / metric.diagonal().min())
    stretches = np.sqrt(np.abs(np.linalg.eigvals(np.linalg.solve(metric, whole))))
    strained = np.ptp(stretches) / stretches.mean() * np.sqrt(metric.diagonal().max())
    shifted = np.linalg.norm((sites - np.rint(sites)) @ cell, axis=1).max() / _SITE_STEPS
    if max(strained, shifted) < precision / _MISS_IN_SHIFTS and np.linalg.eigvalsh(whole)[0] > _FLAT_METRIC:
        kinds, steps = np.unique(numbers, return_inverse=True)[1], np.rint(sites).astype(int) % _SITE_STEPS
        ideal = _of_ideal(tuple(whole.ravel().tolist()), tuple(steps.ravel().tolist()), tuple(kinds.tolist()))
        if ideal and ideal.number >= _FIRST_CUBIC:
            return ideal
    return symmetry_dataset(cell, scaled, numbers, precision)


@lru_cache(maxsize=256)
def _of_ideal(metric: tuple[float, ...], steps: tuple[int, ...], kinds: tuple[int, ...]) -> Symmetry | None:
    cell = np.linalg.cholesky(np.reshape(metric, (3, 3)))
    return symmetry_dataset(cell, np.reshape(steps, (-1, 3)) / _SITE_STEPS, np.array(kinds), _ROUNDING)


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
