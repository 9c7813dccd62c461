"""The public function that measures a structure."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from cloud_comp.measurements.bonds import (
    Bonds,
    bond_angles,
    bond_lengths,
    coordination_numbers,
    generalized_coordination,
)
from cloud_comp.measurements.interfaces import measure_interfaces
from cloud_comp.measurements.network import Network, find_network, qn_distribution
from cloud_comp.measurements.rdf import pair_distribution
from cloud_comp.measurements.reference import read_references, unstrained_cells
from cloud_comp.measurements.results import AtomMeasurements, MaterialMeasurements, Measurements
from cloud_comp.measurements.rings import ring_statistics
from cloud_comp.measurements.specimen import Region, Specimen, prepare_specimen
from cloud_comp.measurements.strain import Strains, measure_strains
from cloud_comp.report.load import load_report
from cloud_comp.result import SCHEMA_VERSION, Analysis
from cloud_comp.runtime.threads import one_blas_thread
from cloud_comp.source import report_of

_ANALYSIS_SHARE = 0.4  # of the time, where a source must be analysed first


@one_blas_thread
def measure(
    source: Any, *, reference: Any = None, progress: Callable[[str, float], None] | None = None, **options: Any
) -> Measurements:
    """Measure each material, interface and atom of a structure: bonds, g(r), rings, strain, profiles and more.

    Args:
        source: A finished analysis, its report, or any source that `analyze` takes.
        reference: What strain is measured against. It maps a formula to its unstrained lattice constants in Å, as in
            `{"Si": 5.431, "GaN": (3.189, 5.185)}`, or to a source that holds that crystal. One source alone serves for
            all of its crystals.
        progress: Called as `progress(stage, fraction_done)` when each stage starts, and at the end.
        **options: Those of `analyze`, for a source that needs analysing.

    Raises:
        InputError: The source, the reference or an option cannot be used.
    """
    announce, references = progress or (lambda stage, fraction: None), read_references(reference)
    start = 0.0 if isinstance(source, Analysis | Mapping) else _ANALYSIS_SHARE
    if start:
        options["progress"] = lambda stage, fraction: announce(stage, start * fraction) if fraction < 1 else None
    report = report_of(source, **options)
    if report.get("schema_version") != SCHEMA_VERSION:
        report = load_report(json.dumps(report))

    def begin(stage: str, fraction: float) -> None:
        announce(stage, start + (1 - start) * fraction)

    begin("Finding bonds", 0.0)
    specimen = prepare_specimen(report)
    regions = specimen.regions
    unstrained = unstrained_cells(references, [region.material for region in regions])

    begin("Measuring strain", 0.15)
    strains = measure_strains(specimen, unstrained)

    begin("Measuring each atom", 0.4)
    atoms = _measure_each_atom(specimen, strains)

    begin("Measuring bonds, g(r) and rings", 0.55)
    networks = [find_network(specimen, region) for region in regions]
    materials = [_measure_material(specimen, *each, strains) for each in zip(regions, networks, strict=True)]

    begin("Measuring interfaces", 0.85)
    interfaces = measure_interfaces(specimen, networks)
    announce("Done", 1.0)
    return Measurements(tuple(materials), tuple(interfaces), atoms)


@one_blas_thread
def measure_atoms(analysis: Analysis) -> AtomMeasurements:
    """Return only the `atoms` of `measure`, with no reference."""
    specimen = prepare_specimen(analysis.to_dict())
    return _measure_each_atom(specimen, measure_strains(specimen, {}))


def _measure_each_atom(specimen: Specimen, strains: Strains) -> AtomMeasurements:
    return AtomMeasurements(specimen.volumes, strains.shear, strains.volumetric, generalized_coordination(specimen))


def _measure_material(
    specimen: Specimen, region: Region, network: Network | None, strains: Strains
) -> MaterialMeasurements:
    material, bonds = region.material, Bonds.of(specimen, region)
    angles, angle_distribution = bond_angles(specimen, bonds)
    coordination, coordination_std = coordination_numbers(bonds)
    return MaterialMeasurements(
        id=material["id"],
        formula=material["formula"],
        region="interior" if region.is_interior else "whole",
        n_atoms=len(region.centres),
        density=material["density"],
        bonds=bond_lengths(specimen, bonds),
        angles=angles,
        angle_distribution=angle_distribution,
        coordination=coordination,
        coordination_std=coordination_std,
        rdf=pair_distribution(specimen, region),
        qn=qn_distribution(specimen, region, network) if network else None,
        rings=ring_statistics(specimen, region, network) if network else None,
        strain=strains.tensors.get(material["id"]),
    )
