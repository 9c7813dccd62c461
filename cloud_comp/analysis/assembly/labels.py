"""Builds the report's per-atom labels."""

import numpy as np

from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.chemistry.species import classify_groups
from cloud_comp.analysis.composition.guests import GUEST_NAMES
from cloud_comp.analysis.defects.coordination import bonds_around
from cloud_comp.analysis.surfaces.roles import ROLES
from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.result import Labels, Material


def label_atoms(findings: Findings, materials: list[Material]) -> Labels:
    """Return the report's labels, each an array with one entry for each atom."""
    system, phases, survey = findings.sample.system, findings.phases, findings.survey
    names = np.array([material.phase.name for material in materials], dtype=object)
    partners, partner_phases = _interface_partners(findings, names)
    vacancies = [(d.position, d.element) for m in materials for d in m.point_defects if d.kind == "vacancy"]
    return Labels(
        element=np.array(SYMBOLS, dtype=object)[system.numbers],
        component=phases.partition.component,
        role=ROLES[findings.roles.role],
        partners=partners,
        partner_phases=partner_phases,
        coordination=bonds_around(system, vacancies).sum(axis=1),
        local_density=survey.local_density,
        phase=names[phases.partition.component],
        phase_trusted=phases.trusted,
        phase_confidence=_rounded(phases.confidence),
        prototype=phases.prototype,
        amorphous_probability=_rounded(phases.amorphous_probability),
        d0=_rounded(phases.d0),
        grain=np.where(findings.grains.label >= 0, findings.grains.label.astype(object), np.array(None)),
        planar_defect=survey.planar_defect,
        defect=survey.defect,
        guest=GUEST_NAMES[findings.guests],
        molecule=_molecule_formulas(findings),
    )


def _molecule_formulas(findings: Findings) -> np.ndarray:
    """Return the formula of each atom's molecule, or None outside molecules."""
    system, molecule = findings.sample.system, findings.sample.bonding.molecule
    formulas, atoms = np.full(len(system), None), np.flatnonzero(molecule >= 0)
    molecular_species, species_of = classify_groups(system, atoms, molecule[atoms])
    formulas[atoms] = np.array([each.formula for each in molecular_species], object)[species_of]
    return formulas


def _rounded(values: Floats) -> Floats:
    """Round to three decimals, with 0 for NaN and infinity, which JSON cannot hold."""
    return np.nan_to_num(values.astype(float), posinf=0.0).round(3)


def _interface_partners(findings: Findings, phase_names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each atom, a tuple of the other materials at its interface, and a tuple of their phases."""
    system, roles = findings.sample.system, findings.roles
    partners, names = np.empty(len(system), object), np.empty(len(system), object)
    partners.fill(())
    names.fill(())
    others = findings.phases.partition.component[system.neighbours.index[roles.crossing_atom, roles.crossing_slot]]
    for key in np.unique(roles.crossing_atom * len(phase_names) + others).tolist():
        atom, other = divmod(key, len(phase_names))
        partners[atom], names[atom] = (*partners[atom], other), (*names[atom], phase_names[other])
    return partners, names
