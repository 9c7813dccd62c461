"""Each component's entry in the report."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.arrays import Floats
from cloud_comp.cloud.grid import Grid
from cloud_comp.cloud.territory import Territories
from cloud_comp.cloud.vacuum import Vacuum
from cloud_comp.defects.survey import Survey
from cloud_comp.describe.formula import count_elements, name_formula
from cloud_comp.describe.guests import list_guests
from cloud_comp.describe.shape import measure_shape
from cloud_comp.describe.voids import find_voids, vacuum_shape, wall_areas
from cloud_comp.elements import COVALENT_RADII, SYMBOLS
from cloud_comp.geometry.partition import Body, Guest
from cloud_comp.materials.sampling import Sample
from cloud_comp.phase.identify import PhaseMap
from cloud_comp.phase.twins import settle_twins
from cloud_comp.result import Component, Facet, Material, Vector
from cloud_comp.surfaces.interfaces import describe_interfaces
from cloud_comp.surfaces.roles import BULK, Roles


@dataclass(frozen=True)
class Findings:
    """What the stages found, before it is put into the report's terms."""

    sample: Sample
    grid: Grid
    vacuum: Vacuum
    phases: PhaseMap
    bodies: list[Body]
    territories: Territories
    roles: Roles
    survey: Survey
    facets: list[tuple[Facet, ...]]


def describe_components(findings: Findings) -> tuple[Component, ...]:
    """The materials, and then the vacuum regions."""
    sample, vacuum, survey, territories = findings.sample, findings.vacuum, findings.survey, findings.territories
    system, partition, bodies, roles = sample.system, findings.phases.partition, findings.bodies, findings.roles
    walls = wall_areas(vacuum, partition.component, len(bodies))
    guests = list_guests(system, partition, sample.units.molecule)
    interfaces = describe_interfaces(system, partition, bodies, roles, territories, survey.crystal_of)
    inside = roles.role == BULK
    materials = []
    for body in bodies:
        numbers, volume = system.numbers[body.atoms], float(territories.volumes[body.id])
        guest = partition.guest[body.atoms]
        own = guest == Guest.NONE if (guest == Guest.NONE).any() else np.ones(len(guest), bool)
        bare = replace(body, atoms=body.atoms[own], positions=body.positions[own])
        dopants = body.atoms[~own & (guest == Guest.DOPANT)]
        voids = find_voids(body, walls, vacuum, findings.grid)
        contact_area = sum(interface.area for interface in interfaces[body.id])
        layered = bool(np.median(sample.units.network_rank[body.atoms]) == 2)
        shape = measure_shape(bare, COVALENT_RADII[numbers[own]], volume, contact_area, voids, layered)
        phase, lattice = findings.phases.phases[body.id], survey.lattices[body.id]
        if body.scattered:
            phase = replace(phase, name="unknown", aflow=None, confidence=0.0)
        counts = count_elements(numbers)
        integrals = {SYMBOLS[number]: float(territories.density_integrals[number][body.id]) for number in counts}
        material = Material(
            id=body.id,
            kind="material",
            shape=shape.label,
            dimensionality=body.dimensionality,
            volume=volume,
            centroid=_vector(territories.centroids[body.id]),
            surface_area=voids.surface_area,
            formula=name_formula(sample, bare.atoms, dopants, inside, survey.crystals[body.id]),
            composition={SYMBOLS[number]: count for number, count in counts.items()},
            n_atoms=len(body.atoms),
            density_stoichiometry={
                name: part / max(sum(integrals.values()), 1e-12) for name, part in integrals.items()
            },
            guests=guests.get(body.id, ()),
            phase=settle_twins(phase, lattice.space_group_number) if lattice else phase,
            extents=_vector(shape.extents),
            thickness=shape.thickness,
            aspect_ratios=shape.aspect_ratios,
            compactness=shape.compactness,
            sphericity=shape.sphericity,
            inertia_ratios=shape.inertia_ratios,
            cavities=len(voids.cavities),
            cavity_volumes=voids.cavities,
            tunnels=len(voids.tunnels),
            tunnel_volumes=voids.tunnels,
            interfaces=tuple(interfaces[body.id]),
            facets=findings.facets[body.id],
            lattice=lattice,
            n_grains=len(survey.grains[body.id]),
            grains=survey.grains[body.id],
            point_defects=survey.point_defects[body.id],
        )
        materials.append(material)

    in_network = walls.T @ np.array([body.dimensionality == 3 for body in bodies], float) > 0
    areas = walls.sum(axis=0)
    vacuums = [
        Component(
            id=len(bodies) + region,
            kind="vacuum",
            shape=vacuum_shape(rank, in_network[region]),
            dimensionality=rank,
            volume=float(vacuum.volumes[region]),
            centroid=_vector(vacuum.centroids[region]),
            surface_area=float(areas[region]),
        )
        for region, rank in enumerate(vacuum.dimensionality.tolist())
    ]
    return (*materials, *vacuums)


def _vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])
