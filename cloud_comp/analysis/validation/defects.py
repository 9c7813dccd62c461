"""Tests of the point defects and dislocations that a crystal is said to have."""

from dataclasses import replace

import numpy as np

from cloud_comp.analysis.validation.draft import Atoms, Verdict, atoms_of, with_defects
from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import NUMBERS
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.report.dislocations import line_density
from cloud_comp.report.sentence.features import MAX_UNEXPLAINED_FRACTION
from cloud_comp.report.words import counted
from cloud_comp.result import Doubt, Material, PointDefect

MAX_OVERLAP_REACH = 4.0  # Å within which an overlap may make or hide a defect
MAX_SEAM_DEPTH = 4.0  # Å from the file's outermost atoms; a dislocation's core is about as wide
MAX_LINE_DENSITY = 0.01  # per Å²; lines 1 nm apart are the structure of a boundary, or noise
MIN_USUAL_FRACTION = 0.9  # of an element's atoms with the same bonds, for those to be its usual ones


def check_near_overlaps(material: Material, atoms: Atoms) -> Verdict:
    """A native defect or an adatom must lie clear of the atoms that overlap, which mimic them."""
    members = atoms.members[material.id]
    if material.lattice is None or not len(clashes := members[atoms.overlapping[members]]):
        return None
    tree = PeriodicTree(atoms.system.box, atoms.system.positions[clashes], MAX_OVERLAP_REACH)
    is_near = tree.count_within(atoms.system.positions, MAX_OVERLAP_REACH) > 0
    # Where extra atoms account for every clash, they are interstitials that were put too close.
    n_extra = sum(each.kind == "interstitial" for each in material.point_defects)
    certain = ("substitution", "interstitial") if len(clashes) <= 2 * n_extra else ("substitution",)
    kept = [each for each in material.point_defects if each.kind in certain or not is_near[list(each.atoms)].any()]
    facets = tuple(replace(each, adatoms=tuple(a for a in each.adatoms if not is_near[a])) for each in material.facets)
    weaker = replace(with_defects(material, kept), facets=facets)
    return _defect_verdict(material, weaker, "Atoms overlap there.")


def check_order(material: Material, atoms: Atoms) -> Verdict:
    """A native defect needs a crystal around it that is mostly sound."""
    if sum(len(each.atoms) for each in material.unexplained) <= MAX_UNEXPLAINED_FRACTION * material.n_atoms:
        return None
    return _defect_verdict(material, without_native_defects(material), "Too much of the crystal is disordered.")


def check_vacancies(material: Material, atoms: Atoms) -> Verdict:
    """The neighbours of a vacancy in a compound must lack a bond. In an element they may rebond to each other."""
    vacancies = [
        each for each in material.point_defects if each.kind == "vacancy" and each.atoms and each.element in NUMBERS
    ]
    if not vacancies or len(formula_amounts(material.formula)) < 2:
        return None
    numbers, neighbours, members = atoms.system.numbers, atoms.system.neighbours, atoms.members[material.id]
    partners = (neighbours.bonded[members] * numbers[neighbours.index[members]]).sum(axis=1)  # a code for its bonds
    has_usual_bonds = np.zeros(len(numbers), bool)
    for element in np.unique(numbers[members]):
        own = numbers[members] == element
        is_usual = partners[own] == np.bincount(partners[own]).argmax()
        has_usual_bonds[members[own]] = is_usual & (is_usual.mean() > MIN_USUAL_FRACTION)
    kept = [
        each for each in material.point_defects if each not in vacancies or not has_usual_bonds[list(each.atoms)].all()
    ]
    if len(kept) == len(material.point_defects):
        return None
    return _defect_verdict(material, with_defects(material, kept), "The atoms around it have all their bonds.")


def check_seams(material: Material, atoms: Atoms) -> Verdict:
    """A dislocation must not lie in the faces of a box that was built around another, and so does not repeat."""
    structure = atoms.structure
    if structure.lattice is None or not all(structure.pbc) or len(material.dislocations) < 2:
        return None
    inverse = np.linalg.inv(structure.lattice)
    fractional, reach = structure.positions @ inverse, MAX_SEAM_DEPTH * np.linalg.norm(inverse, axis=0)
    faces = (fractional.min(axis=0) + fractional.max(axis=0) - 1) / 2

    def in_faces(points: Floats) -> np.ndarray:
        gaps = points @ inverse - faces
        return np.abs(gaps - np.rint(gaps)) < reach

    lines = tuple(each for each in material.dislocations if not in_faces(np.array(each.points)).all(axis=0).any())
    regions = tuple(
        each for each in material.unexplained if not in_faces(structure.positions[list(each.atoms)]).all(axis=0).any()
    )
    if not 0 < len(lines) < len(material.dislocations) or len(regions) == len(material.unexplained):
        return None
    members = atoms.members[material.id]
    spanned = in_faces(np.vstack([each.points for each in lines])).any(axis=0)  # the faces that a true line crosses
    seam = members[(in_faces(structure.positions[members]) & ~spanned).any(axis=1)]
    claim = counted(len(material.dislocations) - len(lines), "dislocation")
    doubt = Doubt("seam", claim, "The crystal does not fit across the box's faces.", tuple(seam.tolist()))
    return replace(material, dislocations=lines, unexplained=regions), doubt


def check_line_density(material: Material, atoms: Atoms) -> Verdict:
    """Dislocations must have crystal between them."""
    if not material.dislocations or line_density([material]) <= MAX_LINE_DENSITY:
        return None
    claim, members = counted(len(material.dislocations), "dislocation"), tuple(atoms.members[material.id].tolist())
    doubt = Doubt(
        "dislocation", claim, "They lie so close that they are the structure of a boundary, or noise.", members
    )
    return replace(material, dislocations=()), doubt


def without_native_defects(material: Material) -> Material:
    """Return a material with no adatoms, and no point defects but substitutions."""
    kept: list[PointDefect] = [each for each in material.point_defects if each.kind == "substitution"]
    return replace(with_defects(material, kept), facets=tuple(replace(each, adatoms=()) for each in material.facets))


def _defect_verdict(material: Material, weaker: Material, reason: str) -> Verdict:
    dropped = [each for each in material.point_defects if each not in weaker.point_defects]
    if weaker == material:
        return None
    claim = counted(len(dropped), "point defect") if dropped else "a complete account of its defects and adatoms"
    return weaker, Doubt("point_defect", claim, reason, atoms_of(dropped))
