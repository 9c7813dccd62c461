"""Point defects that lie together, as groups with their usual names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.defects.points.host import Host
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.core.arrays import group_indices
from cloud_comp.core.elements import CARBON
from cloud_comp.result import PointDefect

ADJACENT = 1.25  # bond lengths: a first neighbour that has relaxed away, but no second one
FRENKEL = 2.5  # bond lengths within which an interstitial is taken to have left a vacancy
_PREFIXES = {1: "", 2: "di", 3: "tri"}


def group_defects(host: Host, defects: Sequence[PointDefect], first_group: int) -> list[PointDefect]:
    """The same defects, with groups numbered from `first_group`."""
    if not defects:
        return []
    template, positions = host.template, np.array([defect.position for defect in defects])
    bond = float(np.linalg.norm(template.vector[np.arange(len(template.n_first)), template.n_first - 1], axis=1).max())
    label = link_points(host.system.box, positions, ADJACENT * bond)
    lone = np.flatnonzero(np.bincount(label)[label] == 1)
    if {"vacancy", "interstitial"} <= {defects[place].kind for place in lone.tolist()}:
        near = link_points(host.system.box, positions[lone], FRENKEL * bond)
        for rows in group_indices(near):
            if _is_frenkel_pair([defects[place] for place in lone[rows]]):
                label[lone[rows]] = label[lone[rows[0]]]
    label = np.unique(label, return_inverse=True)[1]
    is_diamond = bool((host.crystal.site_numbers == CARBON).all()) and host.crystal.crystal_system == "cubic"
    names = [_name([defects[place] for place in rows], is_diamond) for rows in group_indices(label)]
    return [
        replace(defect, group=first_group + group, group_name=names[group])
        for defect, group in zip(defects, label.tolist(), strict=True)
    ]


def _is_frenkel_pair(members: Sequence[PointDefect]) -> bool:
    kinds = sorted(member.kind for member in members)
    return kinds == ["interstitial", "vacancy"] and members[0].element == members[1].element


def _name(members: Sequence[PointDefect], is_diamond: bool) -> str | None:
    """It tells all that the group holds: "He2–divacancy cluster"."""
    if len(members) == 1:
        return None
    if _is_frenkel_pair(members):
        return f"{members[0].element} Frenkel pair"
    kinds = Counter(member.kind for member in members)
    vacancies = kinds.pop("vacancy", 0)
    atoms = Counter(member.element for member in members if member.kind != "vacancy")
    formula = "".join(f"{element}{count if count > 1 else ''}" for element, count in sorted(atoms.items()))
    noun = "pair" if len(members) == 2 else "cluster"
    holes = f"{_PREFIXES.get(vacancies, f'{vacancies}-')}vacancy"
    if not atoms:
        return holes if vacancies in _PREFIXES else f"{holes} cluster"
    if is_diamond and vacancies == 1 and set(kinds) == {"substitution"}:
        return f"{formula}V centre"
    if vacancies:
        return f"{formula}{' antisite' * ('antisite' in kinds)}–{holes} {noun}"
    what = "–".join(sorted(kinds))
    return f"{'–'.join(sorted(str(member.element) for member in members)) if noun == 'pair' else formula} {what} {noun}"
