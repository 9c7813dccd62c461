"""What holds for every analysis, whatever the structure."""

from collections import Counter

import numpy as np
import pytest

from cloud_comp.analysis.phase.catalogue.matching import without_handedness
from cloud_comp.analysis.phase.catalogue.user_types import load_catalogue
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.formulas import formula_terms
from cloud_comp.report.load import load_report
from cloud_comp.report.referents import referred_atoms


def check_invariants(analysis):
    report = load_report(analysis.to_json())  # the schema holds, and ids and indices resolve
    spans_make_the_sentence(analysis, report)
    counts_add_up(analysis)
    errors_are_mentioned(analysis.summary)
    for material in analysis.materials:
        own = analysis.labels.component == material.id
        atoms_agree_with_labels(material, own, analysis.labels)
        interfaces_are_mutual(material, analysis)
        name_agrees_with_lattice(material)
        accounts_balance(material, analysis)
        details_agree(material, own)
        lines_are_whole(material, analysis)


def spans_make_the_sentence(analysis, report):
    assert "".join(span.text for span in analysis.summary.spans) == analysis.summary.sentence
    for referent in filter(None, (span["refers_to"] for span in report["summary"]["spans"])):
        assert referent["materials"]
        # The segments of a five-fold particle are counted from its motif, and may have no lattice.
        assert referent["kind"] == "grain" or len(referred_atoms(report, referent))


def errors_are_mentioned(summary):
    if any(problem.severity == "error" for problem in summary.problems):
        assert not summary.sentence.endswith("no point defects.")


def counts_add_up(analysis):
    summary, materials = analysis.summary, analysis.materials
    assert sum(material.n_atoms for material in materials) == analysis.model.n_atoms
    assert Counter(summary.roles) == Counter(analysis.labels.role.tolist())
    assert (summary.n_materials, summary.n_vacuum_regions) == (
        len(materials),
        len(analysis.components) - len(materials),
    )
    assert 2 * summary.n_interfaces == sum(len(material.interfaces) for material in materials)
    assert summary.point_defects == Counter(d.kind for material in materials for d in material.point_defects)
    grains = [grain.id for material in materials for grain in material.grains]
    assert len(grains) == len(set(grains))
    groups = [group for material in materials for group in {defect.group for defect in material.point_defects}]
    assert len(groups) == len(set(groups))


def atoms_agree_with_labels(material, own, labels):
    assert material.composition == Counter(labels.element[own].tolist())
    assert material.n_atoms == own.sum()
    assert set(labels.phase[own]) == {material.phase.name}
    assert material.n_grains == len(material.grains)
    assert {grain.id: grain.n_atoms for grain in material.grains} == Counter(
        grain for grain in labels.grain[own] if grain is not None
    )
    guests = {atom: group.kind for group in material.guests for atom in group.atoms}
    assert guests == {atom: labels.guest[atom] for atom in np.flatnonzero(own & labels.guest.astype(bool))}
    for part in (*material.facets, *material.point_defects, *material.unexplained):
        assert own[list(part.atoms)].all()


def details_agree(material, own):
    assert not material.layers or len(material.layers.twists) == material.layers.count - 1
    assert not material.motif or material.dimensionality == 0
    for guest in material.guests:
        assert len(guest.sites) in (0, guest.count)
        for site in guest.sites:
            assert site.anchor in guest.atoms
            assert own[list(site.bonded_to)].all()
            assert (site.kind == "physisorbed") == (not site.bonded_to)
    sizes = Counter(defect.group for defect in material.point_defects)
    assert all((defect.group_name is None) == (sizes[defect.group] == 1) for defect in material.point_defects)
    for boundary in material.grain_boundaries:
        assert set(boundary.grains) <= {grain.id for grain in material.grains}


def interfaces_are_mutual(material, analysis):
    for interface in material.interfaces:
        (back,) = (other for other in analysis.components[interface.with_].interfaces if other.with_ == material.id)
        assert (back.area, back.hkl, back.partner_hkl) == (interface.area, interface.partner_hkl, interface.hkl)


def name_agrees_with_lattice(material):
    phase, lattice = material.phase, material.lattice
    assert 0 <= phase.confidence <= 1
    assert (phase.match is None) == (phase.name in ("amorphous", "unknown", "unlisted_crystal"))
    planes = [(facet.hkl, facet.normal) for facet in material.facets if facet.hkl]
    if lattice is None:
        assert phase.match in (None, "local")
        assert not planes
        assert not any(interface.hkl for interface in material.interfaces)
        return
    assert phase.is_crystalline
    assert phase.match != "local"
    types = load_catalogue(None).named(phase.name)
    if types and "zeolite" not in phase.words:  # a framework has many cells, and is told by its net
        assert (
            without_handedness(lattice.space_group_number) in {without_handedness(entry.space_group) for entry in types}
            or "ice" in phase.words
        )
    if material.n_grains == 1 and material.dimensionality == 2:
        for hkl, normal in planes[:1]:
            expected = np.linalg.solve(lattice.conventional, hkl)
            assert abs(expected @ normal) > 0.99 * np.linalg.norm(expected)


def lines_are_whole(material, analysis):
    core = (analysis.labels.defect == "dislocation") & (analysis.labels.component == material.id)
    assert not (material.all_accounted and (material.dislocations or core.any()))
    assert core.any() or not material.dislocations
    for line in material.dislocations:
        assert np.linalg.norm(np.diff(line.points, axis=0), axis=1).sum() == pytest.approx(line.length, rel=0.01)
        assert line.closed == np.allclose(line.points[0], line.points[-1], atol=0.1, rtol=0)
        assert analysis.summary.dislocation_lengths[line.family] >= line.length


def accounts_balance(material, analysis):
    """In a crystal that fills its cell, sites less atoms is vacancies less interstitials."""
    in_formula = {SYMBOLS[number] for number, _ in formula_terms(material.formula)}
    in_guests = {analysis.labels.element[atom] for group in material.guests for atom in group.atoms}
    assert in_formula <= material.composition.keys() <= in_formula | in_guests
    flagged = np.flatnonzero((analysis.labels.defect == "unexplained") & (analysis.labels.component == material.id))
    assert flagged.tolist() == sorted(atom for region in material.unexplained for atom in region.atoms)
    assert ("unexplained" in analysis.summary.sentence) or not material.unexplained or len(analysis.materials) > 6
    assert not (material.all_accounted and material.unexplained)
    if "no point defects" in analysis.summary.sentence:
        assert material.all_accounted
        assert not material.point_defects
    types = load_catalogue(None).named(material.phase.name)
    alone = len(analysis.components) == 1 and not any(group.kind != "dopant" for group in material.guests)
    if alone and material.all_accounted and material.phase.match == "exact" and types and not material.molecules:
        cells = round(abs(np.linalg.det(analysis.model.lattice) / np.linalg.det(material.lattice.primitive)))
        kinds = Counter(defect.kind for defect in material.point_defects)
        sites = material.n_atoms + kinds["vacancy"] - kinds["interstitial"]
        assert material.dimensionality < 3 or cells * sum(types[0].counts) == pytest.approx(
            sites, rel=0.04 * (cells > 2000)
        )
