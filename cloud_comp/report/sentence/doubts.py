"""What the report lists but the sentence passes over, as it tells more of the file's making than of the material."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from cloud_comp.core.arrays import Bools
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.result import GuestGroup, Material

CRUSHED = 0.1  # overlapping atoms for each guest of a sort, from which the overlap made that sort
PARTLY_ORDERED = 0.25  # share of a crystal's atoms in unexplained regions, from which they are no mere flaws
MOST_HOSTS = 4  # sorts of a fluid's molecules whose pieces and pairs are looked for
_NEVER_BARE = ("H", "C", "N", "O")  # among molecules, unless crowding has torn one


def well_founded(materials: Sequence[Material], overlapping: Bools) -> list[Material]:
    by_id, is_crowded, told = {each.id: each for each in materials}, overlapping.any(), []
    for material in materials:
        neighbours = [by_id[interface.with_] for interface in material.interfaces]
        guests = tuple(
            group
            for group in material.guests
            if not _is_debris(group, material)
            and not (group.kind == "gas" and material.dimensionality == 3 and is_fluid(material))  # it is a dense gas
            and not _has_crossed(group, material, neighbours)
            and (group.kind in ("solute", "dopant") or overlapping[list(group.atoms)].sum() < CRUSHED * group.count)
        )
        kept = replace(material, guests=guests)
        is_damaged = sum(len(region.atoms) for region in material.unexplained) > PARTLY_ORDERED * material.n_atoms
        told.append(without_flaws(kept) if is_crowded or is_damaged else kept)
    return told


def without_flaws(material: Material) -> Material:
    """Less the small departures from its lattice, which an overlap or a cut face makes as readily as a defect."""
    facets = tuple(replace(facet, adatoms=()) for facet in material.facets)
    dopants = tuple(replace(each, group_name=None) for each in material.point_defects if each.kind == "substitution")
    return replace(material, point_defects=dopants, facets=facets, all_accounted=False)


def _is_debris(group: GuestGroup, material: Material) -> bool:
    """One of the two pieces of a fluid's own molecule, or two of its molecules that were packed too close."""
    if group.kind != "solute":
        return False
    if group.formula in _NEVER_BARE:
        return True
    own, hosts = _atoms(group.formula), [_atoms(each.formula) for each in material.molecules[:MOST_HOSTS]]
    is_piece = any(own + _atoms(other.formula) in hosts for other in material.guests)
    return is_piece or any(own == first + second for first, second in combinations_with_replacement(hosts, 2))


def _has_crossed(group: GuestGroup, material: Material, neighbours: Sequence[Material]) -> bool:
    """A few atoms of the next material's elements, where no lattice shows on which side of the border they belong."""
    is_atom = group.kind in ("dopant", "adsorbate") and len(group.atoms) == group.count
    return (
        is_atom
        and material.lattice is None
        and any(each.composition.get(group.formula, 0) > group.count for each in neighbours)
    )


def _atoms(formula: str) -> Counter[int]:
    return Counter({number: round(amount) for number, amount in formula_amounts(formula).items()})
