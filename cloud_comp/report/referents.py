"""The atoms that a span of the sentence refers to."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.report.details import Part, crystal_facets, defect_name, facet_family, guest_name, tube_name

# The kinds that a material lists: each entry's value, and its atoms. An entry with the value None is left out.
_LISTED: Mapping[str, Callable[[Part], Iterable[tuple[str | None, Sequence[int]]]]] = {
    "point_defect": lambda part: ((defect_name(each), each["atoms"]) for each in part["point_defects"]),
    "complex": lambda part: ((each["group_name"], each["atoms"]) for each in part["point_defects"]),
    "unexplained": lambda part: (("region", each["atoms"]) for each in part["unexplained"]),
    "guest": lambda part: ((guest_name(each), each["atoms"]) for each in part["guests"]),
    "site": lambda part: (
        (site["kind"], [site["anchor"], *site["bonded_to"]]) for guest in part["guests"] for site in guest["sites"]
    ),
    "facet": lambda part: ((facet_family(each), each["atoms"]) for each in crystal_facets(part)),
    "adatom": lambda part: (("adatom", each["adatoms"]) for each in part["facets"] if each["adatoms"]),
    "tube": lambda part: ((tube_name(each), each["atoms"]) for each in part["tubes"]),
}


def listed_atoms(materials: Iterable[Part], kind: str) -> dict[str, list[int]]:
    """Return the atoms of one kind of finding that materials list, by value: {"CO adsorbate": [36, 37]}."""
    groups: dict[str, list[int]] = defaultdict(list)
    for material in materials:
        for value, atoms in _LISTED[kind](material):
            if value:
                groups[value] += atoms
    return groups


def referred_atoms(report: Mapping[str, Any], referent: Part) -> Ints:
    """Return the indices, ascending, of the atoms that a span's `refers_to` stands for."""
    kind, values, labels = referent["kind"], referent["values"], report["labels"]
    if kind in _LISTED:
        groups = listed_atoms((report["components"][number] for number in referent["materials"]), kind)
        return np.unique(np.array([atom for value in values or groups for atom in groups.get(value, ())], int))
    if kind == "dislocation":
        is_meant = [flag == "dislocation" for flag in labels["defect"]]
    else:  # the kind is a label's name
        is_meant = [label in values if values else label is not None for label in labels[kind]]
    return np.flatnonzero(np.isin(labels["component"], referent["materials"]) & is_meant)
