"""Builds the report's per-atom labels."""

import numpy as np

from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.chemistry.species import classify_groups
from cloud_comp.analysis.defects.coordination import bonds_around
from cloud_comp.analysis.defects.flags import FLAGS, flag_defects
from cloud_comp.analysis.surfaces.roles import ROLES
from cloud_comp.core.arrays import Floats
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.parameters import Parameters
from cloud_comp.result import Doubt, Labels, Material


def label_atoms(findings: Findings, materials: list[Material], doubts: list[Doubt], parameters: Parameters) -> Labels:
    """Return the report's labels, which agree with the validated `materials`. Each has one entry for each atom."""
    system, phases, survey = findings.sample.system, findings.phases, findings.survey
    names = np.array([material.phase.name for material in materials], dtype=object)
    partners, partner_phases = _interface_partners(findings, names)
    vacancies = [(d.position, d.element) for m in materials for d in m.point_defects if d.kind == "vacancy"]
    has_grains = np.array([material.n_grains > 0 for material in materials])[phases.partition.component]
    in_core, molecule, guest = survey.in_core & has_grains, _molecule_formulas(findings), np.full(len(system), None)
    for doubt in doubts:
        in_core[list(doubt.atoms)] &= doubt.kind not in ("seam", "dislocation")
        if doubt.kind in ("molecule", "guest", "crowded"):
            molecule[list(doubt.atoms)] = None
    for group in (group for material in materials for group in material.guests):
        guest[list(group.atoms)] = group.kind
    flags = flag_defects(
        system,
        in_crystal=survey.in_crystal,
        defects=[defect for material in materials for defect in material.point_defects],
        unexplained=[region for material in materials for region in material.unexplained],
        in_core=in_core,
        density=survey.local_density,
        parameters=parameters,
    )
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
        grain=np.where(has_grains & (findings.grains.label >= 0), findings.grains.label.astype(object), np.array(None)),
        planar_defect=np.where(has_grains, survey.planar_defect, np.array(None)),
        defect=np.array(FLAGS, object)[flags],
        guest=guest,
        molecule=molecule,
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
