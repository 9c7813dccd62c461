"""Puts the doubled atoms, which the analysis set aside, back into the report."""

from collections import Counter
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from cloud_comp.analysis.inputs.examine import Examined
from cloud_comp.core.arrays import Ints
from cloud_comp.result import Labels, Material

_Part = TypeVar("_Part")
_INDEX_FIELDS = ("atoms", "adatoms", "bonded_to")
_OWN_LABELS = ("grain", "planar_defect", "defect", "guest", "molecule")  # a copy is in none of the findings' lists


def renumbered(part: _Part, kept: Ints) -> _Part:
    """Return a part of the report, with each index of an analysed atom replaced by its index as given."""
    if isinstance(part, tuple):
        return tuple(renumbered(each, kept) for each in part)  # type: ignore[return-value]
    if not is_dataclass(part) or isinstance(part, type):
        return part
    changes: dict[str, Any] = {}
    for name in (entry.name for entry in fields(part)):
        value = getattr(part, name)
        if name in _INDEX_FIELDS:
            changes[name] = tuple(kept[list(value)].tolist())
        else:
            changes[name] = int(kept[value]) if name == "anchor" else renumbered(value, kept)
    return replace(part, **changes)


def with_copies(materials: list[Material], labels: Labels, examined: Examined) -> tuple[list[Material], Labels]:
    """Return the materials and labels of all the given atoms. A copy is counted in the material of its original."""
    columns = {entry.name: getattr(labels, entry.name)[examined.row] for entry in fields(labels)}
    is_copy = ~np.isin(np.arange(len(examined.row)), examined.kept)
    for name in _OWN_LABELS:
        columns[name][is_copy] = None
    counted = []
    for material in materials:
        own = columns["component"] == material.id
        composition = dict(Counter(columns["element"][own].tolist()))
        is_complete = material.all_accounted and not is_copy[own].any()
        material = renumbered(material, examined.kept)
        counted.append(replace(material, n_atoms=int(own.sum()), composition=composition, all_accounted=is_complete))
    return counted, Labels(**columns)
