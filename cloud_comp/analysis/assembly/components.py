"""Builds the report's entry for each material and each vacuum region."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cloud_comp.analysis.assembly.findings import Findings
from cloud_comp.analysis.cloud.vacuum import Vacuum
from cloud_comp.analysis.composition.formula import count_elements
from cloud_comp.analysis.composition.guests import list_guests
from cloud_comp.analysis.composition.segregation import find_segregation
from cloud_comp.analysis.composition.substance import describe_substance, is_graphene_oxide
from cloud_comp.analysis.defects.boundaries import describe_boundaries
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.shapes.form import find_form
from cloud_comp.analysis.shapes.mass_density import mass_density
from cloud_comp.analysis.shapes.outline import measure_shape
from cloud_comp.analysis.shapes.sheets import twist_across
from cloud_comp.analysis.shapes.voids import find_voids, vacuum_shape, wall_areas
from cloud_comp.analysis.surfaces.interfaces import describe_interfaces
from cloud_comp.core.arrays import Bools, as_triple
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.report.words import GRAPHENE_OXIDE
from cloud_comp.result import Component, GuestGroup, Interface, Material


def describe_components(findings: Findings) -> tuple[Component, ...]:
    """Return the report's components: the materials, and then the vacuum regions."""
    system, bonding, partition = findings.sample.system, findings.sample.bonding, findings.phases.partition
    bodies, territories = findings.bodies, findings.territories
    walls = wall_areas(findings.vacuum, partition.component, len(bodies))
    guests = list_guests(
        system, bonding, partition.component, findings.guests, hosts=findings.solids, faces=findings.faces
    )
    interfaces = describe_interfaces(
        system, partition, bodies, roles=findings.roles, territories=territories, crystal_of=findings.grains.crystal_of
    )
    bulk = findings.roles.bulk
    materials = [
        _describe_material(
            findings,
            body,
            walls=walls,
            guests=guests.get(body.id, ()),
            interfaces=tuple(interfaces[body.id]),
            bulk=bulk,
        )
        for body in bodies
    ]
    return (*materials, *_describe_vacuums(findings.vacuum, bodies, walls))


def _describe_material(
    findings: Findings,
    body: Body,
    *,
    walls: csr_array,
    guests: tuple[GuestGroup, ...],
    interfaces: tuple[Interface, ...],
    bulk: Bools,
) -> Material:
    """Return the report's entry for one body.

    `walls` (n_bodies, n_vacuums) holds the area between each body and each vacuum region, and `bulk` marks the atoms at
    no surface or interface.
    """
    system, bonding, territories = findings.sample.system, findings.sample.bonding, findings.territories
    identity, model = findings.identities[body.id], findings.crystals.models[body.id]
    defects = findings.survey.of_body[body.id]
    coarse, volume = findings.crystals.coarse, float(territories.volumes[body.id])
    host, stack, faces = findings.hosts[body.id], findings.stacks[body.id], findings.faces[body.id]
    substance = describe_substance(system, bonding, coarse, host, identity=identity, inside=bulk)
    voids = find_voids(body, walls, findings.vacuum, findings.grid)
    lattice, grains = findings.grains.lattice(body.id), findings.grains.of_body[body.id]
    shape = measure_shape(
        system,
        bonding,
        host,
        volume=volume,
        contact_area=sum(each.area for each in interfaces),
        voids=voids,
        lattice=lattice,
    )
    form = find_form(
        system, bonding, findings.solids[body.id], shape=shape.label, stack=stack, lattice=lattice, n_grains=len(grains)
    )
    is_flat = not form.tubes and shape.label not in ("hollow_wire", "hollow_sphere")
    counts = count_elements(system.numbers[body.atoms])
    mobile = model.parts[0].delocalised if model else ()
    integrals = {SYMBOLS[number]: float(territories.density_integrals[number][body.id]) for number in counts}
    material = Material(
        id=body.id,
        kind="material",
        shape=shape.label,
        dimensionality=body.dimensionality,
        volume=volume,
        centroid=as_triple(territories.centroids[body.id]),
        surface_area=voids.surface_area,
        formula=substance.formula,
        composition={SYMBOLS[number]: count for number, count in counts.items()},
        n_atoms=len(body.atoms),
        density_stoichiometry={name: part / max(sum(integrals.values()), 1e-12) for name, part in integrals.items()},
        guests=guests,
        phase=identity.phase,
        extents=as_triple(shape.extents),
        thickness=shape.thickness,
        aspect_ratios=shape.aspect_ratios,
        compactness=shape.compactness,
        sphericity=shape.sphericity,
        inertia_ratios=shape.inertia_ratios,
        cavities=len(voids.cavities),
        cavity_volumes=voids.cavities,
        tunnels=len(voids.tunnels),
        tunnel_volumes=voids.tunnels,
        interfaces=tuple(
            replace(each, twist=twist_across(system, stack, findings.stacks[each.with_])) for each in interfaces
        ),
        facets=faces.facets,
        lattice=lattice,
        n_grains=len(grains),
        grains=grains,
        point_defects=defects.points,
        name=GRAPHENE_OXIDE if is_flat and is_graphene_oxide(system, substance, host) else substance.name,
        molecules=substance.molecules,
        is_polymer=substance.is_polymer,
        mobile=tuple(coarse.symbol(each) for each in mobile),
        segregation=find_segregation(system, host, substance.formula, bulk, findings.roles.outermost),
        dislocations=defects.lines,
        n_stacking_faults=defects.n_faults,
        unexplained=defects.unexplained,
        all_accounted=defects.is_established,
        layers=stack.layers if stack else None,
        atomic_layers=None if stack or shape.label == "bridged_slabs" else faces.atomic_layers,
        tubes=form.tubes,
        edges=form.edges,
        motif=form.motif,
        grain_boundaries=describe_boundaries(findings.crystals, findings.grains, body.id),
    )
    return replace(material, density=mass_density(system, material, body.atoms, body.atoms[bulk[body.atoms]]))


def _describe_vacuums(vacuum: Vacuum, bodies: list[Body], walls: csr_array) -> list[Component]:
    """Return the report's entries for the vacuum regions, whose ids follow those of the bodies."""
    in_network = walls.T @ np.array([body.dimensionality == 3 for body in bodies], float) > 0
    areas = walls.sum(axis=0)
    return [
        Component(
            id=len(bodies) + region,
            kind="vacuum",
            shape=vacuum_shape(rank, in_network[region]),
            dimensionality=rank,
            volume=float(vacuum.volumes[region]),
            centroid=as_triple(vacuum.centroids[region]),
            surface_area=float(areas[region]),
        )
        for region, rank in enumerate(vacuum.dimensionality.tolist())
    ]
