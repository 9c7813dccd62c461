"""Assemble the result from the findings of the stages."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict

import numpy as np

from cloud_comp.analysis.assembly.caveats import analysis_warnings
from cloud_comp.analysis.assembly.components import describe_components
from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.assembly.labels import label_atoms
from cloud_comp.analysis.geometry.partition import find_bodies
from cloud_comp.analysis.lattice.symmetry import cell_space_group
from cloud_comp.analysis.surfaces.roles import ROLES
from cloud_comp.analysis.validation.distances import MAX_OVERLAPPING_FRACTION, overlapping_atoms, unit_warning
from cloud_comp.analysis.validation.seams import without_seams
from cloud_comp.core.formulas import count_formula
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.parameters import Parameters
from cloud_comp.report.dislocations import lengths_by_family, line_density
from cloud_comp.report.phrase import Phrase
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.report.sentence.write import box_sentence, doubt_sentence, write_sentence
from cloud_comp.result import Analysis, Component, GridSummary, Labels, Material, Model, Summary

MAX_ISOLATED_GUEST_SPECIES = 5  # on one isolated body; more are the loose ends of a cut
MIN_BOX_ATOMS = 150  # fewer leave the corners to chance
MIN_CORNER_OFFSET = 2 / 3  # half sides from the middle, along all three axes
MIN_CORNER_FRACTION = 0.025  # of the atoms: 1/27 in a box, 0.01 in a ball
MAX_BOX_OFFSET = 1.2  # half sides from the middle; a sharp box has no atom beyond, and a droplet's rim has
MAX_OUTSIDE_FRACTION = 0.03  # of the coordinates, that lie beyond that offset


def assemble(
    structure: AtomicStructure,
    parameters: Parameters,
    findings: Findings,
    catalogue: str,
    warnings: Iterable[str],
) -> Analysis:
    """Return the whole result. `catalogue` is the version of the structure types, and `warnings` are the reader's."""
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
    labels = label_atoms(findings, materials)
    sentence = _sentence(model, labels, components, findings)
    summary = Summary(
        sentence=str(sentence),
        spans=sentence.spans,
        n_materials=len(materials),
        n_vacuum_regions=len(components) - len(materials),
        n_interfaces=sum(len(material.interfaces) for material in materials) // 2,
        roles=dict(zip(ROLES, np.bincount(findings.roles.role, minlength=len(ROLES)).tolist(), strict=True)),
        point_defects=dict(Counter(defect.kind for material in materials for defect in material.point_defects)),
        dislocation_lengths=lengths_by_family(line for material in materials for line in material.dislocations),
        dislocation_density=line_density(materials),
        porosity=findings.porosity,
        warnings=(*warnings, *analysis_warnings(findings, parameters)),
    )
    return Analysis(model, labels, components, summary)


def _sentence(model: Model, labels: Labels, components: Sequence[Component], findings: Findings) -> Phrase:
    """Describe the structure, or else the fault in the input that keeps it from being described."""
    materials = [component for component in components if isinstance(component, Material)]
    if unit_warning(findings.sample.system):
        return doubt_sentence(model, "distances that do not look like Å; until the unit is right")
    if (
        overlapping := overlapping_atoms(findings.sample.system)
    ).mean() > MAX_OVERLAPPING_FRACTION:  # as in reduced units or too small a cell
        return doubt_sentence(model, "many atoms that overlap; until the unit and the cell are right")
    if not any(model.pbc) and _is_cut_from_a_bulk(model, materials):
        return box_sentence(model, labels, materials)
    if not any(model.pbc) and all(_is_in_pieces(material) for material in materials):
        return doubt_sentence(model, "many odd pieces, as if a periodic model had lost its cell; until it has one")
    seamless = [without_seams(each, model) if isinstance(each, Material) else each for each in components]
    is_wire = _is_segmented_wire(materials, findings)
    sentence = write_sentence(model, labels, seamless, findings.porosity, overlapping=overlapping, is_wire=is_wire)
    has_seam = any(each is not whole for each, whole in zip(seamless, components, strict=True))
    return sentence + " The crystal does not fit across the box's faces." if has_seam else sentence


def _is_segmented_wire(materials: list[Material], findings: Findings) -> bool:
    """Whether finite solids that touch each other together make one endless wire."""
    if not all(each.dimensionality == 0 and each.interfaces and not is_fluid(each) for each in materials):
        return False
    (whole,) = find_bodies(findings.sample.system, np.zeros_like(findings.phases.partition.component))
    return whole.dimensionality == 1 and bool(whole.attached.all())


def _is_in_pieces(material: Material) -> bool:
    """Whether it has more species of guest than a real body would, as a framework cut by a cell's faces does."""
    return is_fluid(material) and len(material.guests) > MAX_ISOLATED_GUEST_SPECIES


def _is_cut_from_a_bulk(model: Model, materials: list[Material]) -> bool:
    """Whether a liquid or a glass fills a rectangular box to its corners, as a periodic model without its cell does."""
    if all(each.phase.is_crystalline or each.shape == "gas" for each in materials) or model.n_atoms < MIN_BOX_ATOMS:
        return False
    if sum(species.count for each in materials for species in each.molecules) == 1:
        return False
    # Evenly filled, each side is 12 ** 0.5 standard deviations long.
    half_sides = np.maximum(3**0.5 * model.positions.std(axis=0), 1e-9)
    offsets = np.abs(model.positions - model.positions.mean(axis=0)) / half_sides
    in_corners, outside = np.mean(offsets.min(axis=1) > MIN_CORNER_OFFSET), np.mean(offsets > MAX_BOX_OFFSET)
    return bool(in_corners > MIN_CORNER_FRACTION and outside < MAX_OUTSIDE_FRACTION)
