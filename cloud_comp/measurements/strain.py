"""Elastic strain of each crystal and each atom, from the sites to which the atoms are mapped.

Deformations act on row vectors: an unstrained bond v becomes `v @ deformation`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import coarse_grain
from cloud_comp.analysis.chemistry.molecules import find_bonding
from cloud_comp.analysis.geometry.partition import find_bodies
from cloud_comp.analysis.lattice.mapping.domains import Domain
from cloud_comp.analysis.lattice.model import CrystalModel, Crystals, model_crystals
from cloud_comp.analysis.phase.catalogue.user_types import load_catalogue
from cloud_comp.core.arrays import Floats, Ints, unit
from cloud_comp.measurements.specimen import Region, Specimen

MIN_SPAN = 0.02  # determinant of an atom's bond moments, over that of evenly spread bonds; flatter ones fix no strain
MAX_STEP_ERROR = 0.03  # by which a cell's edges may miss simple fractions of the primitive cell's
_DENOMINATORS = (1, 2, 3, 4, 6)
_CHUNK_ATOMS = 20_000


@dataclass(frozen=True)
class Strains:
    tensors: dict[int, Floats]  # (3, 3) by material id, where there is a reference or the crystal is cubic
    shear: Floats  # (n_atoms,) NaN off the sites
    volumetric: Floats


def measure_strains(specimen: Specimen, unstrained: Mapping[int, Floats]) -> Strains:
    """Return the strains against the `unstrained` conventional cells, by material id.

    A cubic crystal that has none is compared with a cube of its own volume, and another with its own mean cell.
    """
    n_atoms, regions = len(specimen.system), [each for each in specimen.regions if each.material["lattice"]]
    if not regions:
        return Strains({}, np.full(n_atoms, np.nan), np.full(n_atoms, np.nan))
    crystals, tensors = _map_to_sites(specimen, regions), dict[int, Floats]()
    invariants = np.full((len(crystals.coarse.system), 2), np.nan)
    for region in regions:
        material, model = region.material, crystals.models[region.material["id"]]
        if model is None or (main := _reported_domain(specimen, region, crystals, model)) is None:
            continue
        points, moments = _bond_moments(crystals, model, main)
        if not (in_main := np.isin(points, main.atoms)).any():
            continue
        in_interior = in_main & specimen.mask(region.centres)[crystals.coarse.first_atom[points]]
        mean = np.linalg.solve(*moments[:, in_interior if in_interior.any() else in_main].sum(axis=1))
        template_cell = _cell_in_template(np.array(material["lattice"]["conventional"]), main)
        cell, is_cubic = template_cell @ mean, material["lattice"]["crystal_system"] == "cubic"
        own_reference = np.eye(3) * np.cbrt(abs(np.linalg.det(cell))) if is_cubic else cell
        reference = unstrained.get(material["id"], own_reference)
        if is_cubic or material["id"] in unstrained:
            tensors[material["id"]] = _stretch(np.linalg.solve(reference, cell)) - np.eye(3)
        invariants[points] = _invariants(np.linalg.solve(reference, template_cell) @ np.linalg.solve(*moments))
    shear, volumetric = invariants[crystals.coarse.of_atom].T
    return Strains(tensors, shear, volumetric)


def _map_to_sites(specimen: Specimen, regions: list[Region]) -> Crystals:
    """Map the atoms of the crystalline `regions` to their sites again, as a report does not keep that."""
    system, bonding, ids = specimen.system, find_bonding(specimen.system), {each.material["id"] for each in regions}
    is_dopant = specimen.guest == "dopant"
    is_host = is_dopant | np.equal(specimen.guest, np.array(None))
    bodies = [body.only(is_host[body.atoms]) for body in find_bodies(system, specimen.component)]
    molecular = [body.atoms for body in bodies if body.id in ids and bonding.in_compact_molecule[body.atoms].any()]
    return model_crystals(
        coarse_grain(system, bonding, molecular, specimen.report["model"]["parameters"]["gap_threshold"]),
        bonding,
        is_dopant,
        bodies,
        may_be_crystal=[body.id in ids for body in bodies],
        interior=specimen.role == "bulk",
        is_listed=load_catalogue(None).is_listed,
    )


def _reported_domain(specimen: Specimen, region: Region, crystals: Crystals, model: CrystalModel) -> Domain | None:
    """Return the main domain of the grain whose lattice the report gives."""
    labels, grains = np.array(specimen.report["labels"]["grain"], object), region.material["grains"]
    grain = model.grains.grain
    if grains:
        grain = grain[labels[crystals.coarse.first_atom[model.atoms]] == grains[0]["id"]]
    if not (grain >= 0).any():
        return None
    domain = model.grains.main_domains[np.bincount(grain[grain >= 0]).argmax()]
    return domain if domain.crystal.is_sheet == region.material["lattice"]["is_sheet"] else None


def _cell_in_template(conventional: Floats, domain: Domain) -> Floats:
    """Return the report's conventional cell in the frame of a domain's template, as whole or simple lattice steps."""
    primitive = domain.crystal.primitive
    steps = conventional @ np.linalg.inv(primitive @ domain.frame)
    n_periodic = 2 if domain.crystal.is_sheet else 3
    for denominator in _DENOMINATORS:
        simple = np.rint(steps[:n_periodic] * denominator) / denominator
        if np.abs(simple - steps[:n_periodic]).max() <= MAX_STEP_ERROR:
            steps[:n_periodic] = simple
            break
    if domain.crystal.is_sheet:
        steps[2] = 0, 0, np.linalg.norm(conventional[2]) / np.linalg.norm(primitive[2])
    return steps @ primitive


def _bond_moments(crystals: Crystals, model: CrystalModel, main: Domain) -> tuple[Ints, Floats]:
    """Return the points on the sites of `main`'s crystal, and the sums (2, n, 3, 3) that fit their deformations.

    Those are the outer products of the template's bonds with themselves, and with the bonds as they are.
    """
    site_map, vectors = crystals.site_map, crystals.coarse.system.neighbours.vector
    is_alike = np.array([*(each.crystal is main.crystal for each in model.domains), False])
    points = model.atoms[is_alike[site_map.domain[model.atoms]]]
    points = points[(site_map.slot[points] < 0).any(axis=1)]  # the others' neighbours were never matched
    moments: Floats = np.empty((2, len(points), 3, 3))
    for start in range(0, len(points), _CHUNK_ATOMS):
        chunk = points[start : start + _CHUNK_ATOMS]
        slots = site_map.slot[chunk]
        slots = slots[:, : np.flatnonzero((slots >= 0).any(axis=0)).max(initial=0) + 1]
        ideal = main.template.vector[site_map.site[chunk, None], slots] * (slots >= 0)[..., None]
        transposed = ideal.transpose(0, 2, 1)
        moments[:, start : start + len(chunk)] = transposed @ ideal, transposed @ vectors[chunk, : slots.shape[1]]
    if main.crystal.is_sheet:
        moments = _in_plane(moments, unit(main.crystal.primitive[2]))
    evenly_spread = (np.trace(moments[0], axis1=1, axis2=2) / 3) ** 3
    is_spanned = np.linalg.det(moments[0]) > MIN_SPAN * evenly_spread
    return points[is_spanned], moments[:, is_spanned]


def _in_plane(moments: Floats, normal: Floats) -> Floats:
    """Return a sheet's moments for the strain in its plane alone: its normal only turns with it."""
    v = np.linalg.svd(normal[None])[2][1]
    u = np.cross(v, normal)
    plane = np.outer(u, u) + np.outer(v, v)
    ideal, mixed = plane @ moments[0] @ plane, plane @ moments[1]
    weight, turned = np.trace(ideal, axis1=1, axis2=2)[:, None, None] / 2, unit(np.cross(u @ mixed, v @ mixed))
    mixed -= (mixed @ turned[..., None]) * turned[:, None]
    return np.array([ideal + weight * np.outer(normal, normal), mixed + weight * normal[:, None] * turned[:, None]])


def _stretch(deformation: Floats) -> Floats:
    """Return the symmetric part of a deformation's polar decomposition, in the frame of the deformed crystal."""
    _, stretches, axes = np.linalg.svd(deformation)
    return axes.T * stretches @ axes


def _invariants(deformations: Floats) -> Floats:
    """Return (n, 2): the von Mises invariant of the Green-Lagrange strain, and the relative change of volume."""
    strain = (deformations @ deformations.transpose(0, 2, 1) - np.eye(3)) / 2
    deviator = strain - np.trace(strain, axis1=1, axis2=2)[:, None, None] / 3 * np.eye(3)
    return np.column_stack([np.sqrt((deviator**2).sum(axis=(1, 2)) / 2), np.abs(np.linalg.det(deformations)) - 1])
