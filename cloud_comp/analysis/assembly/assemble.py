"""From the stages' findings to the result."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from cloud_comp.analysis.assembly.caveats import caveats
from cloud_comp.analysis.assembly.components import describe_components
from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.assembly.labels import label_atoms
from cloud_comp.analysis.geometry.partition import find_bodies
from cloud_comp.analysis.lattice.symmetry import cell_space_group
from cloud_comp.analysis.surfaces.roles import ROLES
from cloud_comp.analysis.validation.distances import JUMBLED, overlaps, unit_warning
from cloud_comp.analysis.validation.seams import without_seams
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.formulas import count_formula
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.parameters import Parameters
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.report.sentence.dislocations import lengths_by_family, line_density
from cloud_comp.report.sentence.write import box_sentence, doubt_sentence, write_sentence
from cloud_comp.result import Analysis, Component, GridSummary, Material, Model, Summary

MOST_LOOSE_ENDS = 5  # sorts of guest on one isolated body
SMALLEST_BOX = 150  # atoms; fewer leave the corners to chance
FULL_CORNERS = 0.025  # share of the atoms in the outer third of all three axes: 1/27 in a box, 0.01 in a ball
BLURRED = 0.03  # share of the coordinates that lie a tenth of a side beyond the faces
OUTER_THIRD = 2 / 3  # half sides from the middle
OUTSIDE = 1.2  # half sides from the middle; a sharp box has no atom there, and a droplet's rim has


def assemble(
    structure: AtomicStructure,
    parameters: Parameters,
    findings: Findings,
    catalogue: str,
    warnings: Iterable[str],
) -> Analysis:
    components = describe_components(findings)
    materials = [component for component in components if isinstance(component, Material)]
    model = Model(
        formula=count_formula(structure.numbers),
        n_atoms=len(structure.numbers),
        lattice=None if structure.lattice is None else tuple(map(tuple, structure.lattice.tolist())),  # type: ignore[arg-type]
        pbc=structure.pbc,
        positions=structure.positions,
        grid=GridSummary(findings.grid.full_shape, float(np.linalg.norm(findings.grid.steps, axis=1).max())),
        parameters=asdict(parameters),
        space_group=cell_space_group(structure),
        catalogue=catalogue,
    )
    summary = Summary(
        sentence=_sentence(model, components, materials, findings),
        n_materials=len(materials),
        n_vacuum_regions=len(components) - len(materials),
        n_interfaces=sum(len(material.interfaces) for material in materials) // 2,
        roles=dict(zip(ROLES, np.bincount(findings.roles.role, minlength=len(ROLES)).tolist(), strict=True)),
        point_defects=dict(Counter(defect.kind for material in materials for defect in material.point_defects)),
        dislocation_lengths=lengths_by_family(materials),
        dislocation_density=line_density(materials),
        porosity=findings.porosity,
        warnings=(*warnings, *caveats(findings, parameters)),
    )
    return Analysis(model, label_atoms(findings, materials), components, summary)


def _sentence(model: Model, components: Sequence[Component], materials: list[Material], findings: Findings) -> str:
    if unit_warning(findings.sample.system):
        return doubt_sentence(model, "distances that do not look like Å; until the unit is right")
    if (overlapping := overlaps(findings.sample.system)).mean() > JUMBLED:  # as in reduced units or too small a cell
        return doubt_sentence(model, "many atoms that overlap; until the unit and the cell are right")
    elements = np.array(SYMBOLS, object)[findings.sample.system.numbers]
    if not any(model.pbc) and _is_cut_from_a_bulk(model, materials):
        return box_sentence(materials, elements, np.ptp(model.positions, axis=0))
    if not any(model.pbc) and all(_is_in_pieces(material) for material in materials):
        return doubt_sentence(model, "many odd pieces, as if a periodic model had lost its cell; until it has one")
    up = model.lattice[2] if model.lattice and any(model.lattice[2]) else (0, 0, 1)
    is_framework = len(materials) == 1 and materials[0].dimensionality == 3 and findings.roles.bulk.mean() < 0.5
    framework = findings.porosity if is_framework and not is_fluid(materials[0]) else None
    told = [without_seams(each, model) if isinstance(each, Material) else each for each in components]
    text = write_sentence(told, elements, up, framework, overlapping, _is_segmented_wire(materials, findings))
    is_seamed = any(each is not whole for each, whole in zip(told, components, strict=True))
    return text + " The crystal does not fit across the box's faces." * is_seamed


def _is_segmented_wire(materials: list[Material], findings: Findings) -> bool:
    if not all(each.dimensionality == 0 and each.interfaces and not is_fluid(each) for each in materials):
        return False
    (whole,) = find_bodies(findings.sample.system, np.zeros_like(findings.phases.partition.component))
    return whole.dimensionality == 1 and bool(whole.attached.all())


def _is_in_pieces(material: Material) -> bool:
    """Where a cell's faces cut a framework, they leave more sorts of loose end than any real body has guests."""
    return is_fluid(material) and len(material.guests) > MOST_LOOSE_ENDS


def _is_cut_from_a_bulk(model: Model, materials: list[Material]) -> bool:
    """A liquid or a glass that fills the corners of a rectangular box is a periodic model without its cell."""
    if all(each.phase.is_crystalline or each.shape == "gas" for each in materials) or model.n_atoms < SMALLEST_BOX:
        return False
    if sum(sort.count for each in materials for sort in each.molecules) == 1:
        return False
    # Evenly filled, each side is 12 ** 0.5 standard deviations long.
    scaled = (model.positions - model.positions.mean(axis=0)) / np.maximum(3**0.5 * model.positions.std(axis=0), 1e-9)
    in_corners, outside = np.mean(np.abs(scaled).min(axis=1) > OUTER_THIRD), np.mean(np.abs(scaled) > OUTSIDE)
    return bool(in_corners > FULL_CORNERS and outside < BLURRED)
