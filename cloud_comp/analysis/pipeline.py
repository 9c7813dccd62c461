"""Runs the stages of the analysis, in order."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from cloud_comp.analysis.assembly.assemble import assemble
from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.chemistry.molecules import find_bonding
from cloud_comp.analysis.cloud.density import make_cloud
from cloud_comp.analysis.cloud.porosity.measure import has_pores_to_measure, measure_porosity
from cloud_comp.analysis.cloud.territory import draw_territories
from cloud_comp.analysis.cloud.vacuum import find_vacuum
from cloud_comp.analysis.defects.survey import survey_defects
from cloud_comp.analysis.geometry.partition import find_bodies
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.oriented import orient_grains
from cloud_comp.analysis.materials.regions import find_regions
from cloud_comp.analysis.materials.sampling import sample_cloud
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.compounds import as_one_compound
from cloud_comp.analysis.phase.crystals import find_crystals
from cloud_comp.analysis.phase.identify import identify_phases
from cloud_comp.analysis.phase.naming import name_phases
from cloud_comp.analysis.surfaces.facets.find import facets_by_body
from cloud_comp.analysis.surfaces.roles import assign_roles, with_vertices
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.parameters import Parameters
from cloud_comp.result import Analysis
from cloud_comp.runtime.threads import one_blas_thread

Progress = Callable[[str, float], None]  # called with a stage's title and the fraction done


@one_blas_thread
def run_stages(
    structure: AtomicStructure, system: System, settings: Parameters, catalogue: Catalogue, announce: Progress
) -> Analysis:
    """Analyse one structure, given its prepared `system`, and return the report. `announce` is called at each stage."""
    announce("Building the density cloud", 0.15)
    with ThreadPoolExecutor(1) as background:  # no stage fills two cores by itself
        pending_bonding = background.submit(find_bonding, system)
        cloud = make_cloud(system, settings)
        vacuum = find_vacuum(system, cloud, settings)

    announce("Finding materials", 0.25)
    bonding = pending_bonding.result()
    sample = sample_cloud(system, bonding, cloud.widths, vacuum.exposed)
    regions = find_regions(sample, settings)

    announce("Telling phases apart", 0.4)
    phases = as_one_compound(system, identify_phases(sample, regions.partition, settings), catalogue)
    partition = phases.partition
    bodies = find_bodies(system, partition.component, partition.guest)
    roles = assign_roles(system, partition, vacuum.exposed, settings.classify_radius)

    announce("Recovering and naming crystals", 0.65)
    has_pores = has_pores_to_measure(structure, bodies, vacuum)
    with ThreadPoolExecutor(1) as background:
        territories = background.submit(draw_territories, system, cloud, vacuum, partition)
        porosity = background.submit(lambda: measure_porosity(system, settings.probe_radius) if has_pores else None)
        crystals = find_crystals(sample, phases, bodies, bulk=roles.bulk, catalogue=catalogue, parameters=settings)
        identities, crystals = name_phases(sample, phases, bodies, crystals, catalogue)
        grains = orient_grains(crystals, [(each.reference, each.has_planes) for each in identities])

        announce("Finding facets and defects", 0.8)
        facets = facets_by_body(system, bodies, roles.outermost, grains.crystal_of)
        survey = survey_defects(
            system,
            bodies,
            crystals,
            identities=identities,
            grains=grains,
            facets=facets,
            bulk=roles.bulk,
            bonding=bonding,
            placed_at_random=structure.placed_at_random,
            parameters=settings,
        )

        announce("Measuring shapes and pores", 0.9)

    findings = Findings(
        sample=sample,
        grid=cloud.grid,
        vacuum=vacuum,
        phases=phases,
        bodies=bodies,
        territories=territories.result(),
        roles=with_vertices(roles, bodies, facets),
        crystals=crystals,
        identities=identities,
        grains=grains,
        facets=facets,
        survey=survey,
        porosity=porosity.result(),
    )
    warnings = [*structure.warnings, *regions.warnings, *phases.warnings]
    analysis = assemble(structure, settings, findings, catalogue.version, warnings)
    announce("Done", 1.0)
    return analysis
