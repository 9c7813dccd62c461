"""Runs every test once, on every material, before the report is written."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from cloud_comp.analysis.inputs.distances import MAX_OVERLAPPING_FRACTION
from cloud_comp.analysis.validation import defects, geometry, substances
from cloud_comp.analysis.validation.draft import Atoms, Verdict, as_composition, without_guests
from cloud_comp.result import Doubt, Material

logger = logging.getLogger(__name__)


def validate(drafts: Sequence[Material], atoms: Atoms, *, has_wrong_units: bool) -> tuple[list[Material], list[Doubt]]:
    """Return the materials with only the claims that pass their tests, and a doubt for each claim that did not."""
    if has_wrong_units:
        return _with_matching_interfaces([as_composition(each, atoms) for each in drafts]), []
    materials, doubts = _check_cell(list(drafts), atoms)
    tests = (
        _check_crowding,
        substances.check_guests,
        substances.check_dopants,
        substances.check_formula,
        substances.check_molecules,
        substances.check_mobility,
        defects.check_near_overlaps,
        defects.check_order,
        defects.check_vacancies,
        defects.check_seams,
        defects.check_line_density,
        geometry.check_space_group,
        geometry.check_size,
        geometry.check_thickness,
        lambda material, _: geometry.check_twists(material, drafts),
    )
    for test in tests:
        for place, material in enumerate(materials):
            if verdict := test(material, atoms):
                materials[place], doubt = verdict
                doubts.append(doubt)
    for doubt in doubts:
        logger.info("Doubted: %s. %s", doubt.claim, doubt.reason)
    return _with_matching_interfaces(materials), list(dict.fromkeys(doubts))


def _check_cell(materials: list[Material], atoms: Atoms) -> tuple[list[Material], list[Doubt]]:
    """The faces of a structure without a cell must be surfaces, and not the cuts of a periodic model."""
    if any(atoms.structure.pbc):
        return materials, []
    if geometry.is_cut_from_a_bulk(materials, atoms):
        outer = [[each for each in material.guests if each.kind not in ("solute", "dopant")] for material in materials]
        inner = [without_guests(each, guests, atoms) for each, guests in zip(materials, outer, strict=True)]
        reason = "The atoms fill a box to its corners, as a periodic model that has lost its cell does."
        return [*map(defects.without_native_defects, inner)], [Doubt("no_cell", "free surfaces", reason, ())]
    if all(map(geometry.is_in_pieces, materials)):
        reason = "There are so many odd pieces that a periodic model seems to have lost its cell."
        doubt = Doubt("pieces", "everything but the atom counts", reason, ())
        return [as_composition(each, atoms) for each in materials], [doubt]
    return materials, []


def _check_crowding(material: Material, atoms: Atoms) -> Verdict:
    """Nothing but its atoms can be claimed of a material in which many of them overlap."""
    members = atoms.members[material.id]
    if (fraction := atoms.overlapping[members].mean()) <= MAX_OVERLAPPING_FRACTION:
        return None
    doubt = Doubt("crowded", material.name, f"{fraction:.0%} of its atoms overlap.", tuple(members.tolist()))
    return as_composition(material, atoms), doubt


def _with_matching_interfaces(materials: list[Material]) -> list[Material]:
    """Return the materials without the interface planes and epitaxy that rest on a lattice that was withdrawn."""
    matching = []
    for material in materials:
        interfaces = []
        for each in material.interfaces:
            own, other = material.lattice is not None, materials[each.with_].lattice is not None
            each = replace(each, hkl=each.hkl if own else None, partner_hkl=each.partner_hkl if other else None)
            interfaces.append(each if own and other else replace(each, epitaxial=False, epitaxy=None))
        matching.append(replace(material, interfaces=tuple(interfaces)))
    return matching
