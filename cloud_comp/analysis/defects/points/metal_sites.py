"""Single-atom sites: a metal held in a hole of a honeycomb, such as FeN4 in graphene."""

from dataclasses import replace

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Ints, as_triple, find_in
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.result import PointDefect

HOLE = 2.5  # Å from the metal to the empty sites of its hole, however far it stands out of the sheet
MINOR = 0.25  # share of the sheet's atoms below which an element is its dopant


def metal_site(
    system: System, sheet: Ints, metal: int, known: list[PointDefect], group: int
) -> tuple[list[PointDefect], list[PointDefect]]:
    """The site's defects as one `group`, and the rest of the `known` ones. `sheet` holds the ascending atoms."""
    neighbours, numbers = system.neighbours, system.numbers
    around = neighbours.index[metal][neighbours.bonded[metal]]
    ligands, counts = around[find_in(sheet, around)[1]], np.bincount(numbers[sheet])
    natives = np.flatnonzero(counts >= MINOR * len(sheet))
    usual = SYMBOLS[natives[0]] if len(natives) == 1 else None

    def at(kind: str, atom: int, atoms: Ints, element: str | None, replaces: str | None) -> PointDefect:
        position = as_triple(system.box.wrap(system.positions[atom]))
        return PointDefect(kind, position, tuple(atoms.tolist()), element, replaces)

    def is_member(defect: PointDefect) -> bool:
        if defect.kind != "vacancy":
            return defect.atoms[0] in (metal, *ligands)
        gap = system.box.shortest(np.array([defect.position]) - system.positions[metal])
        return bool(np.linalg.norm(gap) < HOLE)

    rest = [defect for defect in known if not is_member(defect)]
    named = {defect.atoms[0]: defect for defect in known if defect.kind == "substitution"}
    foreign = [metal, *np.unique(ligands[~np.isin(numbers[ligands], natives)]).tolist()]
    members = [
        named.get(atom) or at("substitution", atom, np.array([atom]), SYMBOLS[numbers[atom]], usual) for atom in foreign
    ]
    holes = [defect for defect in known if defect.kind == "vacancy" and is_member(defect)]
    # One missing atom leaves three with a loose bond, which the metal takes; a fourth shows a second one missing.
    members += holes or [at("vacancy", metal, np.sort(ligands), usual, None)] * (len(ligands) > 3)
    elements, held = np.unique(numbers[ligands], return_counts=True)
    shell = "".join(f"{SYMBOLS[z]}{n if n > 1 else ''}" for z, n in zip(elements[::-1], held[::-1], strict=True))
    name = f"{SYMBOLS[numbers[metal]]}{shell} site" if len(members) > 1 else None
    return [replace(member, group=group, group_name=name) for member in members], rest
