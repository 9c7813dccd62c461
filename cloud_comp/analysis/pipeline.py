"""Runs the stages of the analysis, in order."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from cloud_comp.analysis.assembly.assemble import assemble
from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.chemistry.molecules import find_bonding
from cloud_comp.analysis.cloud.density import Cloud, make_cloud
from cloud_comp.analysis.cloud.porosity.measure import has_pores_to_measure, measure_porosity
from cloud_comp.analysis.cloud.territory import draw_territories
from cloud_comp.analysis.cloud.vacuum import Vacuum, find_vacuum
from cloud_comp.analysis.defects.survey import survey_defects
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.hosts.choice import choose_reading
from cloud_comp.analysis.hosts.corrections import Corrections
from cloud_comp.analysis.hosts.reading import Reader, Reading
from cloud_comp.analysis.inputs.examine import Examined, examine
from cloud_comp.analysis.lattice.oriented import orient_grains
from cloud_comp.analysis.materials.regions import find_regions
from cloud_comp.analysis.materials.sampling import sample_cloud
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.surfaces.facets.find import facets_by_body
from cloud_comp.analysis.surfaces.roles import with_vertices
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.parameters import Parameters
from cloud_comp.result import Alternative, Analysis
from cloud_comp.runtime.threads import one_blas_thread

Progress = Callable[[str, float], None]  # called with a stage's title and the fraction done
MAX_ALTERNATIVES = 3


@dataclass(frozen=True)
class _Groundwork:
    """What is known of a structure before any host is chosen, and so is shared by all its readings."""

    structure: AtomicStructure  # as it was given
    examined: Examined
    cloud: Cloud
    vacuum: Vacuum
    reader: Reader
    warnings: tuple[str, ...]


@one_blas_thread
def run_stages(
    structure: AtomicStructure,
    system: System,
    settings: Parameters,
    catalogue: Catalogue,
    announce: Progress,
    *,
    corrections: Mapping[str, Any] | None = None,
) -> Analysis:
    """Analyse one structure, given its prepared `system`, and return the report. `announce` is called at each stage."""
    given = Corrections.from_json(corrections, len(system))
    examined = examine(structure, system, pbc=given.pbc, gap=settings.gap_threshold)
    system = examined.system

    announce("Building the density cloud", 0.15)
    with ThreadPoolExecutor(1) as background:  # no stage fills two cores by itself
        pending_bonding = background.submit(find_bonding, system)
        cloud = make_cloud(system, settings)
        vacuum = find_vacuum(system, cloud, settings)

    announce("Finding materials", 0.25)
    sample = sample_cloud(system, pending_bonding.result(), cloud.widths, vacuum.exposed)
    regions = find_regions(sample, settings)
    reader = Reader(sample, regions.partition, catalogue, settings)
    groundwork = _Groundwork(structure, examined, cloud, vacuum, reader, (*structure.warnings, *regions.warnings))

    announce("Recovering and naming crystals", 0.4)
    reading, runners_up = choose_reading(reader, given.take(examined.kept))
    analysis = _describe(groundwork, reading, given, announce)
    alternatives = {analysis.summary.sentence: given}
    for runner_up in runners_up[:MAX_ALTERNATIVES]:
        other = runner_up.corrections.take(examined.row)
        rival = _describe(groundwork, choose_reading(reader, runner_up.corrections)[0], other, lambda *_: None)
        if not any(doubt.kind == "formula" for doubt in rival.summary.doubts):  # or the atoms refute it
            alternatives.setdefault(rival.summary.sentence, other)
    offered = tuple(Alternative(sentence, each.to_json()) for sentence, each in alternatives.items())[1:]
    announce("Done", 1.0)
    return replace(analysis, summary=replace(analysis.summary, alternatives=offered))


def _describe(groundwork: _Groundwork, reading: Reading, corrections: Corrections, announce: Progress) -> Analysis:
    """Find the facets, defects, shapes and pores of one reading, and return its validated report."""
    sample, settings, structure = groundwork.reader.sample, groundwork.reader.parameters, groundwork.examined.structure
    system, bodies, crystals, identities = sample.system, reading.bodies, reading.crystals, reading.identities
    announce("Finding facets and defects", 0.75)
    has_pores = has_pores_to_measure(structure, bodies, groundwork.vacuum)
    with ThreadPoolExecutor(1) as background:
        territories = background.submit(
            draw_territories, system, groundwork.cloud, groundwork.vacuum, reading.partition
        )
        porosity = background.submit(lambda: measure_porosity(system, settings.probe_radius) if has_pores else None)
        grains = orient_grains(crystals, [(each.reference, each.has_planes) for each in identities])
        facets = facets_by_body(system, bodies, reading.roles.outermost, grains.crystal_of)
        defects = survey_defects(
            system,
            bodies,
            crystals,
            identities=identities,
            grains=grains,
            facets=facets,
            bulk=reading.roles.bulk,
            bonding=sample.bonding,
            placed_at_random=structure.placed_at_random,
            parameters=settings,
        )
        announce("Measuring shapes and pores", 0.9)

    findings = Findings(
        sample=sample,
        grid=groundwork.cloud.grid,
        vacuum=groundwork.vacuum,
        phases=reading.phases,
        bodies=bodies,
        territories=territories.result(),
        roles=with_vertices(reading.roles, bodies, facets),
        crystals=crystals,
        identities=identities,
        grains=grains,
        facets=facets,
        survey=defects,
        porosity=porosity.result(),
    )
    return assemble(
        groundwork.structure,
        groundwork.examined,
        findings,
        parameters=settings,
        catalogue=groundwork.reader.catalogue.version,
        corrections=corrections.to_json(),
        warnings=(*groundwork.warnings, *reading.phases.warnings),
    )
