"""What the report lists but the sentence leaves out, as it says more of the file's making than of the material."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from cloud_comp.core.arrays import Bools
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.result import GuestGroup, Material

MAX_OVERLAPS_PER_GUEST = 0.1  # overlapping atoms in a group of guests; with more, the overlap made that species
MAX_UNEXPLAINED_FRACTION = 0.25  # of a crystal's atoms; with more, it is partly ordered and not merely flawed
MAX_HOST_SPECIES = 4  # of a fluid's molecules, whose fragments and pairs are looked for
_NEVER_BARE = ("H", "C", "N", "O")  # among molecules, unless crowding has torn one


def without_artefacts(materials: Sequence[Material], overlapping: Bools) -> list[Material]:
    """Return the materials less their doubtful guests and defects. `overlapping` marks atoms, (n_atoms,)."""
    by_id, has_overlaps, cleaned = {each.id: each for each in materials}, overlapping.any(), []
    for material in materials:
        neighbours = [by_id[interface.with_] for interface in material.interfaces]
        is_bulk_fluid = material.dimensionality == 3 and is_fluid(material)  # with a gas in it, it is a dense gas
        guests = tuple(
            group
            for group in material.guests
            if not (group.kind == "gas" and is_bulk_fluid)
            and not _is_debris(group, material)
            and not _belongs_to_neighbour(group, material, neighbours)
            and not _is_made_by_overlap(group, overlapping)
        )
        kept = replace(material, guests=guests)
        n_unexplained = sum(len(region.atoms) for region in material.unexplained)
        is_damaged = n_unexplained > MAX_UNEXPLAINED_FRACTION * material.n_atoms
        cleaned.append(without_native_defects(kept) if has_overlaps or is_damaged else kept)
    return cleaned


def without_native_defects(material: Material) -> Material:
    """Return it with no adatoms, and no point defects but substitutions. An overlap or a cut face mimics the others."""
    facets = tuple(replace(facet, adatoms=()) for facet in material.facets)
    dopants = tuple(replace(each, group_name=None) for each in material.point_defects if each.kind == "substitution")
    return replace(material, point_defects=dopants, facets=facets, all_accounted=False)


def _is_made_by_overlap(group: GuestGroup, overlapping: Bools) -> bool:
    """Whether so many atoms of these outer guests overlap others that the species is not real."""
    if group.kind in ("solute", "dopant"):
        return False
    return bool(overlapping[list(group.atoms)].sum() >= MAX_OVERLAPS_PER_GUEST * group.count)


def _is_debris(group: GuestGroup, material: Material) -> bool:
    """Whether a solute is one of two fragments of the fluid's own molecule, or two molecules packed too close."""
    if group.kind != "solute":
        return False
    if group.formula in _NEVER_BARE:
        return True
    own = _atom_counts(group.formula)
    hosts = [_atom_counts(each.formula) for each in material.molecules[:MAX_HOST_SPECIES]]
    is_fragment = any(own + _atom_counts(other.formula) in hosts for other in material.guests)
    return is_fragment or any(own == first + second for first, second in combinations_with_replacement(hosts, 2))


def _belongs_to_neighbour(group: GuestGroup, material: Material, neighbours: Sequence[Material]) -> bool:
    """Whether these are a few atoms of the next material's elements, where no lattice shows on which side they are."""
    is_atom = group.kind in ("dopant", "adsorbate") and len(group.atoms) == group.count
    return (
        is_atom
        and material.lattice is None
        and any(each.composition.get(group.formula, 0) > group.count for each in neighbours)
    )


def _atom_counts(formula: str) -> Counter[int]:
    return Counter({number: round(amount) for number, amount in formula_amounts(formula).items()})
