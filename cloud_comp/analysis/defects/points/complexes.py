"""Group neighbouring point defects into complexes, and give these their usual names."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cloud_comp.analysis.defects.points.host import HostLattice
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.core.arrays import group_indices
from cloud_comp.core.elements import CARBON
from cloud_comp.result import PointDefect

MAX_COMPLEX_LINK = 1.25  # bond lengths: reaches a first neighbour that has relaxed away, but no second one
MAX_FRENKEL_SEPARATION = 2.5  # bond lengths within which an interstitial is taken to have left a vacancy
_VACANCY_PREFIXES = {1: "", 2: "di", 3: "tri"}


def group_defects(host: HostLattice, defects: Sequence[PointDefect], first_group: int) -> list[PointDefect]:
    """Return the defects with their `group`, numbered from `first_group`, and its `group_name` filled in."""
    if not defects:
        return []
    template, positions = host.template, np.array([defect.position for defect in defects])
    bond = float(np.linalg.norm(template.vector[np.arange(len(template.n_first)), template.n_first - 1], axis=1).max())
    label = link_points(host.system.box, positions, MAX_COMPLEX_LINK * bond)
    lone = np.flatnonzero(np.bincount(label)[label] == 1)
    if {"vacancy", "interstitial"} <= {defects[index].kind for index in lone.tolist()}:
        near = link_points(host.system.box, positions[lone], MAX_FRENKEL_SEPARATION * bond)
        for rows in group_indices(near):
            if is_frenkel_pair([defects[index] for index in lone[rows]]):
                label[lone[rows]] = label[lone[rows[0]]]
    label = np.unique(label, return_inverse=True)[1]
    is_diamond = bool((host.crystal.site_numbers == CARBON).all()) and host.crystal.crystal_system == "cubic"
    names = [_complex_name([defects[index] for index in rows], is_diamond) for rows in group_indices(label)]
    return [
        replace(defect, group=first_group + group, group_name=names[group])
        for defect, group in zip(defects, label.tolist(), strict=True)
    ]


def is_frenkel_pair(members: Sequence[PointDefect]) -> bool:
    """Return whether the defects are exactly one vacancy and one interstitial of the same element."""
    kinds = sorted(member.kind for member in members)
    return kinds == ["interstitial", "vacancy"] and members[0].element == members[1].element


def _complex_name(members: Sequence[PointDefect], is_diamond: bool) -> str | None:
    """Return a name that states all that a complex holds, such as "He2–divacancy cluster"; None for one defect."""
    if len(members) == 1:
        return None
    if is_frenkel_pair(members):
        return f"{members[0].element} Frenkel pair"
    kinds = Counter(member.kind for member in members)
    vacancies = kinds.pop("vacancy", 0)
    atoms = Counter(member.element for member in members if member.kind != "vacancy")
    formula = "".join(f"{element}{count if count > 1 else ''}" for element, count in sorted(atoms.items()))
    noun = "pair" if len(members) == 2 else "cluster"
    vacancy_name = f"{_VACANCY_PREFIXES.get(vacancies, f'{vacancies}-')}vacancy"
    if not atoms:
        return vacancy_name if vacancies in _VACANCY_PREFIXES else f"{vacancy_name} cluster"
    if is_diamond and vacancies == 1 and set(kinds) == {"substitution"}:
        return f"{formula}V centre"
    if vacancies:
        return f"{formula}{' antisite' if 'antisite' in kinds else ''}–{vacancy_name} {noun}"
    elements = "–".join(sorted(str(member.element) for member in members)) if len(members) == 2 else formula
    return f"{elements} {'–'.join(sorted(kinds))} {noun}"
