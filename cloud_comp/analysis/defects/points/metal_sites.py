"""Single-atom sites: a metal held in a hole of a honeycomb, such as FeN4 in graphene."""

from dataclasses import replace

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, as_triple, find_in
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.result import PointDefect

MAX_METAL_VACANCY_DISTANCE = 2.5  # Å to the empty sites of its hole, however far it stands out of the sheet
MIN_SHEET_ELEMENT_FRACTION = 0.25  # of the sheet's atoms; a rarer element is a dopant


def describe_metal_site(
    system: System, sheet: Ints, metal: int, known: list[PointDefect], group: int
) -> tuple[list[PointDefect], list[PointDefect]]:
    """Return the defects that make up one metal atom's site, and the rest of the `known` defects.

    The first are the metal, its dopant ligands and the vacancies under it, as one `group` with a name such as "FeN4
    site". `sheet` holds the honeycomb's atoms, ascending.
    """
    neighbours, numbers = system.neighbours, system.numbers
    around = neighbours.index[metal][neighbours.bonded[metal]]
    ligands, counts = around[find_in(sheet, around)[1]], np.bincount(numbers[sheet])
    sheet_elements = np.flatnonzero(counts >= MIN_SHEET_ELEMENT_FRACTION * len(sheet))
    sheet_symbol = SYMBOLS[sheet_elements[0]] if len(sheet_elements) == 1 else None

    def defect_at(kind: str, atom: int, atoms: Ints, element: str | None, replaces: str | None) -> PointDefect:
        position = as_triple(system.box.wrap(system.positions[atom]))
        return PointDefect(kind, position, tuple(atoms.tolist()), element, replaces)

    def is_member(defect: PointDefect) -> bool:
        if defect.kind != "vacancy":
            return defect.atoms[0] in (metal, *ligands)
        gap = system.box.shortest(np.array([defect.position]) - system.positions[metal])
        return bool(np.linalg.norm(gap) < MAX_METAL_VACANCY_DISTANCE)

    rest = [defect for defect in known if not is_member(defect)]
    named = {defect.atoms[0]: defect for defect in known if defect.kind == "substitution"}
    foreign = [metal, *np.unique(ligands[~np.isin(numbers[ligands], sheet_elements)]).tolist()]
    members = [
        named.get(atom) or defect_at("substitution", atom, np.array([atom]), SYMBOLS[numbers[atom]], sheet_symbol)
        for atom in foreign
    ]
    vacancies = [defect for defect in known if defect.kind == "vacancy" and is_member(defect)]
    # One missing atom leaves three dangling bonds, which the metal takes; a fourth ligand shows a second vacancy.
    members += vacancies or (
        [defect_at("vacancy", metal, np.sort(ligands), sheet_symbol, None)] if len(ligands) > 3 else []
    )
    elements, n_ligands = np.unique(numbers[ligands], return_counts=True)
    shell = "".join(f"{SYMBOLS[z]}{n if n > 1 else ''}" for z, n in zip(elements[::-1], n_ligands[::-1], strict=True))
    name = f"{SYMBOLS[numbers[metal]]}{shell} site" if len(members) > 1 else None
    return [replace(member, group=group, group_name=name) for member in members], rest
