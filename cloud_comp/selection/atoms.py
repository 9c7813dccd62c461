"""Choose atoms of an analysis or of its report: by an expression, a mask or indices."""

from collections import ChainMap
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from cloud_comp.analysis.phase.catalogue.types import shipped_types
from cloud_comp.analysis.phase.classifier.classes import NAMES
from cloud_comp.core.arrays import Bools
from cloud_comp.core.elements import NUMBERS
from cloud_comp.errors import InputError
from cloud_comp.report.exports import Report
from cloud_comp.result import Analysis, Where
from cloud_comp.selection.column import Cells
from cloud_comp.selection.table import Vocabularies, select_rows


def _phase_names() -> Collection[str]:
    return {"amorphous", "unlisted_crystal", "unknown", *NAMES, *(entry.name for entry in shipped_types())}


_NEIGHBOUR_FLAGS = ("low_cn", "high_cn", "low_density", "high_density")
_DEFECT_ATOMS = ("interstitial", "substitution", "antisite", "stone_wales", "dislocation", "unexplained")
_VOCABULARIES: Vocabularies = {
    "element": lambda: NUMBERS,
    "role": lambda: ("bulk", "surface", "interface", "vertex"),
    "guest": lambda: ("dopant", "adsorbate", "cap", "solute", "gas", "foreign"),
    "planar_defect": lambda: ("grain_boundary", "twin", "stacking_fault"),
    "defect": lambda: (*_NEIGHBOUR_FLAGS, *_DEFECT_ATOMS),
    "phase": _phase_names,
    "partner_phases": _phase_names,
    "prototype": _phase_names,
}


def atom_columns(result: Analysis | Report) -> dict[str, Cells]:
    """Return all that an expression can name: each atom's index, position, labels, and its material's formula."""
    if isinstance(result, Analysis):
        positions, labels = result.model.positions, vars(result.labels)
        formulas = [material.formula for material in result.materials]
    else:
        positions, labels = np.array(result["model"]["positions"], dtype=float), result["labels"]
        formulas = [part.get("formula") for part in result["components"]]
    x, y, z = positions.T
    formula = np.array(formulas, dtype=object)[labels["component"]]
    return {"index": np.arange(len(x)), "x": x, "y": y, "z": z, **labels, "formula": formula}


def select_atoms(result: Analysis | Report, where: Where, more_columns: Mapping[str, Cells] | None = None) -> Bools:
    """Return a mask of the atoms that `where` chooses; None chooses all.

    `more_columns` are further labels. Only those that the expression names are read.
    """
    n_atoms = result.model.n_atoms if isinstance(result, Analysis) else result["model"]["n_atoms"]
    if where is None:
        return np.ones(n_atoms, bool)
    if isinstance(where, str):
        columns: list[Any] = [more_columns or {}, atom_columns(result)]  # a ChainMap's type asks for mutable ones
        return select_rows(where, ChainMap(*columns), _VOCABULARIES)
    return _mask_of(where, n_atoms)


def _mask_of(where: Any, n_atoms: int) -> Bools:
    """Return a mask, or indices, as a checked mask."""
    unusable = InputError("where must be an expression, one boolean for each atom, or a list of atom indices.")
    if not isinstance(where, Iterable) or isinstance(where, bytes | Mapping):
        raise unusable
    try:
        given = np.array(where if isinstance(where, np.ndarray) else list(where))
    except ValueError:  # lists of unequal lengths
        raise unusable from None
    if given.ndim != 1 or (given.size and given.dtype.kind not in "biu"):
        raise unusable
    if given.dtype == bool:
        if len(given) != n_atoms:
            raise InputError(f"The mask has {len(given):,} entries, but there are {n_atoms:,} atoms.")
        return given
    if len(outside := given[(given < 0) | (given >= n_atoms)]):
        raise InputError(f"There is no atom {outside[0]}: the indices run from 0 to {n_atoms - 1}.")
    if len(given) == n_atoms > 2 and given.max() <= 1:
        raise InputError("A mask must hold booleans: as indices, these zeros and ones would choose two atoms at most.")
    mask = np.zeros(n_atoms, bool)
    mask[given.astype(int)] = True
    return mask
