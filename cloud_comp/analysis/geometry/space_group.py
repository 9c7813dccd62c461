"""Space groups and standard cells; the one place that calls spglib.

Cells have one vector a row, `scaled` positions are fractional, and None means that no symmetry could be found.
"""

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
_ERROR_PER_SHIFT = 3  # an operation doubles a shift, and spglib sets its origin on an atom that is shifted too
_MIN_METRIC_EIGENVALUE = 0.5  # in `_METRIC_STEPS`; a skew cell may round to one with no volume
_IDEAL_PRECISION = 1e-5  # for an ideal crystal, which has no error but rounding
_FIRST_CUBIC_GROUP = 195


def symmetry_dataset(cell: Floats, scaled: Floats, numbers: Ints, precision: float) -> Symmetry | None:
    """Return spglib's dataset for the symmetry whose operations miss no atom by more than `precision` Å."""
    return _call_spglib(spglib.get_symmetry_dataset, (cell, scaled, numbers), symprec=precision)


def operations(cell: Floats, scaled: Floats, numbers: Ints, precision: float) -> Symmetry | None:
    """Return `symmetry_dataset` more quickly, valid only for its group, rotations and transformation matrix.

    spglib is slowest on the commonest crystals, the simple cubic ones. So a cell close to an ideal cubic one is rounded
    to it, and the answer is cached.
    """
    metric, sites = cell @ cell.T, (scaled - scaled[0]) * _SITE_STEPS
    rounded_metric = np.rint(metric * _METRIC_STEPS / metric.diagonal().min())
    stretches = np.sqrt(np.abs(np.linalg.eigvals(np.linalg.solve(metric, rounded_metric))))
    strain_error = np.ptp(stretches) / stretches.mean() * np.sqrt(metric.diagonal().max())
    shift_error = np.linalg.norm((sites - np.rint(sites)) @ cell, axis=1).max() / _SITE_STEPS
    if (
        max(strain_error, shift_error) < precision / _ERROR_PER_SHIFT
        and np.linalg.eigvalsh(rounded_metric)[0] > _MIN_METRIC_EIGENVALUE
    ):
        kinds, steps = np.unique(numbers, return_inverse=True)[1], np.rint(sites).astype(int) % _SITE_STEPS
        ideal = _ideal_symmetry(
            tuple(rounded_metric.ravel().tolist()), tuple(steps.ravel().tolist()), tuple(kinds.tolist())
        )
        if ideal and ideal.number >= _FIRST_CUBIC_GROUP:
            return ideal
    return symmetry_dataset(cell, scaled, numbers, precision)


@lru_cache(maxsize=256)
def _ideal_symmetry(metric: tuple[float, ...], steps: tuple[int, ...], kinds: tuple[int, ...]) -> Symmetry | None:
    """Return the symmetry of an ideal cell, from its flattened metric tensor and its sites in `_SITE_STEPS`."""
    cell = np.linalg.cholesky(np.reshape(metric, (3, 3)))
    return symmetry_dataset(cell, np.reshape(steps, (-1, 3)) / _SITE_STEPS, np.array(kinds), _IDEAL_PRECISION)


def standard_cell(
    cell: Floats, scaled: Floats, numbers: Ints, precision: float, *, primitive: bool = False
) -> tuple[Floats, Floats, Ints] | None:
    """Return the conventional or primitive cell, its fractional positions and its atomic numbers.

    It stays in the same Cartesian frame, with any small strain left in.
    """
    options = {"symprec": precision, "to_primitive": primitive, "no_idealize": True}
    return _call_spglib(spglib.standardize_cell, (cell, scaled, numbers), **options)


def point_group(dataset: Symmetry) -> Ints:
    """Return the distinct rotations (n, 3, 3). Fractional coordinates `x` go to `rotation @ x`."""
    return np.unique(dataset.rotations, axis=0).astype(int)


def _call_spglib(function: Callable[..., Any], cell: tuple[Floats, Floats, Ints], **options: Any) -> Any:
    """Call a spglib function quietly, and return None if it fails."""
    with warnings.catch_warnings():
        # spglib is moving from returning None to raising, and warns on each call meanwhile.
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            return function(cell, **options)
        except spglib.SpglibError:
            return None
