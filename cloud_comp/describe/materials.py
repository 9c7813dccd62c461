"""Each component's entry in the report."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.cloud.grid import Grid
from cloud_comp.cloud.territory import Territories
from cloud_comp.cloud.vacuum import Vacuum
from cloud_comp.defects.survey import Survey
from cloud_comp.describe.formula import count_elements
from cloud_comp.describe.guests import guest_kinds, list_guests
from cloud_comp.describe.shape import measure_shape
from cloud_comp.describe.substance import describe_substance
from cloud_comp.describe.voids import find_voids, vacuum_shape, wall_areas
from cloud_comp.elements import SYMBOLS
from cloud_comp.geometry.partition import Body, Guest
from cloud_comp.lattice.model import Crystals
from cloud_comp.lattice.oriented import Grains
from cloud_comp.materials.sampling import Sample
from cloud_comp.phase.identify import PhaseMap
from cloud_comp.phase.naming import Identity
from cloud_comp.result import Component, Facet, GuestGroup, Interface, Material, Porosity, Vector
from cloud_comp.surfaces.interfaces import describe_interfaces
from cloud_comp.surfaces.roles import Roles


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
    crystals: Crystals
    identities: tuple[Identity, ...]
    grains: Grains
    facets: list[tuple[Facet, ...]]
    survey: Survey
    porosity: Porosity | None

    @cached_property
    def guests(self) -> Ints:
        return guest_kinds(self.phases.partition, self.crystals, self.sample.units)


def describe_components(findings: Findings) -> tuple[Component, ...]:
    """The materials, and then the vacuum regions."""
    system, units, partition = findings.sample.system, findings.sample.units, findings.phases.partition
    bodies, territories = findings.bodies, findings.territories
    walls = wall_areas(findings.vacuum, partition.component, len(bodies))
    guests = list_guests(system, units, partition.component, findings.guests)
    interfaces = describe_interfaces(system, partition, bodies, findings.roles, territories, findings.grains.crystal_of)
    inside = findings.roles.bulk
    materials = [
        _material(findings, body, walls, guests.get(body.id, ()), tuple(interfaces[body.id]), inside) for body in bodies
    ]
    return (*materials, *_vacuums(findings.vacuum, bodies, walls))


def _material(
    findings: Findings,
    body: Body,
    walls: csr_array,
    guests: tuple[GuestGroup, ...],
    interfaces: tuple[Interface, ...],
    inside: Bools,
) -> Material:
    system, units, territories = findings.sample.system, findings.sample.units, findings.territories
    identity, defects, model = (
        findings.identities[body.id],
        findings.survey.of_body[body.id],
        findings.crystals.models[body.id],
    )
    occupants, volume = findings.crystals.occupants, float(territories.volumes[body.id])
    own = findings.guests[body.atoms] == Guest.NONE
    host = body.only(own) if own.any() else body
    substance = describe_substance(system, units, occupants, host, identity, inside)
    voids = find_voids(body, walls, findings.vacuum, findings.grid)
    shape = measure_shape(system, units, host, volume, sum(interface.area for interface in interfaces), voids)
    counts = count_elements(system.numbers[body.atoms])
    integrals = {SYMBOLS[number]: float(territories.density_integrals[number][body.id]) for number in counts}
    return Material(
        id=body.id,
        kind="material",
        shape=shape.label,
        dimensionality=body.dimensionality,
        volume=volume,
        centroid=_vector(territories.centroids[body.id]),
        surface_area=voids.surface_area,
        formula=substance.formula,
        composition={SYMBOLS[number]: count for number, count in counts.items()},
        n_atoms=len(body.atoms),
        density_stoichiometry={name: part / max(sum(integrals.values()), 1e-12) for name, part in integrals.items()},
        guests=guests,
        phase=identity.phase,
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
        interfaces=interfaces,
        facets=findings.facets[body.id],
        lattice=findings.grains.lattice(body.id),
        n_grains=len(findings.grains.of_body[body.id]),
        grains=findings.grains.of_body[body.id],
        point_defects=defects.points,
        name=substance.name,
        molecules=substance.molecules,
        mobile=tuple(map(occupants.symbol, model.parts[0].molten)) if model else (),
        unexplained=defects.unexplained,
        all_accounted=defects.is_established,
    )


def _vacuums(vacuum: Vacuum, bodies: list[Body], walls: csr_array) -> list[Component]:
    in_network = walls.T @ np.array([body.dimensionality == 3 for body in bodies], float) > 0
    areas = walls.sum(axis=0)
    return [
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


def _vector(values: Floats) -> Vector:
    return float(values[0]), float(values[1]), float(values[2])
