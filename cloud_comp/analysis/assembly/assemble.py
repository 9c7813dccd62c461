"""Assembles the report from the findings of the stages, once they are validated."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from cloud_comp.analysis.assembly.caveats import analysis_warnings
from cloud_comp.analysis.assembly.components import describe_components
from cloud_comp.analysis.assembly.doubled import renumbered, with_copies
from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.assembly.labels import label_atoms
from cloud_comp.analysis.geometry.partition import find_bodies
from cloud_comp.analysis.inputs.examine import Examined
from cloud_comp.analysis.lattice.symmetry import cell_space_group
from cloud_comp.analysis.problems.find import find_problems, input_problems
from cloud_comp.analysis.surfaces.roles import ROLES
from cloud_comp.analysis.validation.draft import Atoms
from cloud_comp.analysis.validation.validate import validate
from cloud_comp.core.formulas import count_formula
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.parameters import Parameters
from cloud_comp.report.dislocations import lengths_by_family, line_density
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.report.sentence.write import write_sentence
from cloud_comp.result import Analysis, GridSummary, Material, Model, Summary


def assemble(
    structure: AtomicStructure,
    examined: Examined,
    findings: Findings,
    *,
    parameters: Parameters,
    catalogue: str,
    corrections: dict[str, Any],
    warnings: Iterable[str],
) -> Analysis:
    """Return the whole result for the `structure` as it was given. `catalogue` is the version of the types."""
    components, sample = describe_components(findings), findings.sample
    drafts = [component for component in components if isinstance(component, Material)]
    atoms = Atoms(
        examined.structure, sample.system, sample.bonding, findings.phases.partition.component, findings.roles.bulk
    )
    has_wrong_units = any(each.kind == "units" for each in examined.doubts)
    materials, doubts = validate(drafts, atoms, has_wrong_units=has_wrong_units)
    materials, problems = find_problems(materials, atoms, doubts, has_wrong_units=has_wrong_units)
    labels = label_atoms(findings, materials, doubts, parameters)
    is_wire = _is_segmented_wire(materials, findings)
    if len(examined.kept) < len(examined.row):
        (materials, labels), doubts = with_copies(materials, labels, examined), [*renumbered((*doubts,), examined.kept)]
        problems = [*renumbered((*problems,), examined.kept)]
    model = Model(
        formula=count_formula(structure.numbers),
        n_atoms=len(structure.numbers),
        lattice=None if structure.lattice is None else tuple(map(tuple, structure.lattice.tolist())),  # type: ignore[arg-type]
        pbc=examined.structure.pbc,
        positions=examined.structure.positions if len(examined.kept) == len(examined.row) else structure.positions,
        grid=GridSummary(findings.grid.full_shape, float(np.linalg.norm(findings.grid.steps, axis=1).max())),
        parameters=asdict(parameters),
        space_group=cell_space_group(examined.structure),
        catalogue=catalogue,
        corrections=corrections or None,
    )
    summary = Summary(
        sentence="",
        spans=(),
        n_materials=len(materials),
        n_vacuum_regions=len(components) - len(materials),
        n_interfaces=sum(len(material.interfaces) for material in materials) // 2,
        is_segmented_wire=is_wire,
        roles=dict(
            zip(ROLES, np.bincount(findings.roles.role[examined.row], minlength=len(ROLES)).tolist(), strict=True)
        ),
        point_defects=dict(Counter(defect.kind for material in materials for defect in material.point_defects)),
        dislocation_lengths=lengths_by_family(line for material in materials for line in material.dislocations),
        dislocation_density=line_density(materials),
        porosity=findings.porosity,
        warnings=(*warnings, *(each.reason for each in examined.doubts), *analysis_warnings(findings, parameters)),
        doubts=(*examined.doubts, *doubts),
        alternatives=(),
        problems=tuple(sorted((*input_problems(examined), *problems), key=lambda each: each.severity != "error")),
    )
    analysis = Analysis(model, labels, (*materials, *components[len(materials) :]), summary)
    sentence = write_sentence(analysis)
    return replace(analysis, summary=replace(summary, sentence=str(sentence), spans=sentence.spans))


def _is_segmented_wire(materials: list[Material], findings: Findings) -> bool:
    """Return whether finite solids that touch each other together make one endless wire."""
    if not all(each.dimensionality == 0 and each.interfaces and not is_fluid(each) for each in materials):
        return False
    (whole,) = find_bodies(findings.sample.system, np.zeros_like(findings.phases.partition.component))
    return whole.dimensionality == 1 and bool(whole.attached.all())
