"""What holds for every analysis, whatever the structure."""

from collections import Counter

import numpy as np

from cloud_comp.report.load import load_report


def check_invariants(analysis):
    load_report(analysis.to_json())  # the schema holds, and ids and indices resolve
    counts_add_up(analysis)
    for material in analysis.materials:
        own = analysis.labels.component == material.id
        atoms_agree_with_labels(material, own, analysis.labels)
        interfaces_are_mutual(material, analysis)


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
    for part in (*material.facets, *material.point_defects):
        assert own[list(part.atoms)].all()


def interfaces_are_mutual(material, analysis):
    for interface in material.interfaces:
        (back,) = (other for other in analysis.components[interface.with_].interfaces if other.with_ == material.id)
        assert (back.area, back.hkl, back.partner_hkl) == (interface.area, interface.partner_hkl, interface.hkl)
