"""Label the atoms of grain boundaries, twin boundaries and stacking faults."""

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain
from cloud_comp.analysis.lattice.mapping.grains import links_among, misorientation
from cloud_comp.analysis.lattice.mapping.growth import surroundings
from cloud_comp.analysis.lattice.mapping.site_map import SiteMap
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Surroundings, best_sites, restacked
from cloud_comp.analysis.lattice.model import CrystalModel
from cloud_comp.core.arrays import Bools, Floats, Ints, unit

_TWIN_PLANES = {
    "cubic": [(1, 1, 1)],
    "hexagonal": [(1, 0, 1), (1, 0, 2), (1, 0, 3), (1, 1, 1), (1, 1, 2)],
    "tetragonal": [(1, 0, 1)],
}

PLANAR_DEFECTS = (None, "grain_boundary", "twin", "stacking_fault")
GRAIN_BOUNDARY, TWIN, STACKING_FAULT = 1, 2, 3
MAX_TWIN_DEVIATION = np.radians(6.0)  # from the exact twin misorientation
MIN_FAULT_ATOMS = 38  # two layers, each of two rings around one atom
MIN_FAULTED_NEIGHBOURS = 4  # of an atom's six in the plane; heat makes single atoms fit a fault by chance


def label_planar(system: System, model: CrystalModel, site_map: SiteMap) -> Ints:
    """Return the index in `PLANAR_DEFECTS` of each of the model's atoms."""
    atoms, grain, on_site = model.atoms, model.grains.grain, model.grains.on_site
    near = surroundings(system, np.concatenate([part.atoms for part in model.parts]))
    off_site = ~on_site & near.member[atoms] & (grain >= 0)
    if not off_site.any() and len(model.grains.main_domains) == 1:
        return np.zeros(len(atoms), int)
    links = links_among(near.neighbour, atoms)
    abutting = (on_site[links] & (grain[links] != grain[:, None])).any(axis=1)  # as across a twin plane in bcc
    planar = _label_boundaries(
        model.grains.main_domains, grain, off_site, on_site & (abutting | (site_map.missing[atoms] > 0)), links
    )
    faulted = _find_faults(model, off_site & (planar == 0), near, links)
    planar[faulted] = STACKING_FAULT
    return planar


def count_faults(system: System, atoms: Ints) -> int:
    """Count the separate stacking faults that `atoms` form. A periodic one counts however few its atoms."""
    pieces = connect_among(system, atoms, system.neighbours.bonded[atoms])
    return int(np.count_nonzero((pieces.rank > 0) | (np.bincount(pieces.label) >= MIN_FAULT_ATOMS)))


def _plane_normals(crystal: Crystal, planes: list[tuple[int, int, int]]) -> Floats:
    """Return the unit normals, (n, 3), of the families {hkl} of `planes`, one of each opposite pair."""
    family = (np.array(planes) @ crystal.rotations).reshape(-1, 3)
    family = np.unique(family * np.sign(family @ [100, 10, 1])[:, None], axis=0)
    return unit(family @ np.linalg.inv(crystal.conventional).T)


def _are_twins(first: Domain, second: Domain) -> bool:
    """Return whether two domains are related by a 180° rotation about the normal of a common twin plane."""
    planes = _TWIN_PLANES.get(first.crystal.crystal_system)
    if planes is None or first.crystal is not second.crystal or first.crystal.is_sheet:
        return False
    normals = _plane_normals(first.crystal, planes)
    return misorientation(first, second, 2 * normals[:, :, None] * normals[:, None] - np.eye(3)) < MAX_TWIN_DEVIATION


def _label_boundaries(main_domains: tuple[Domain, ...], grain: Ints, off_site: Bools, rim: Bools, links: Ints) -> Ints:
    """Return `TWIN`, `GRAIN_BOUNDARY` or 0 for each atom.

    Boundary atoms are those that touch another grain and are off-site or on a domain's `rim`, and the off-site atoms
    next to those. `links` holds each atom's neighbours, as indices into these arrays.
    """
    planar, atoms = np.zeros(len(grain), int), np.flatnonzero(off_site | rim)
    around = grain[links[atoms]]
    row, slot = np.nonzero((around != grain[atoms, None]) & (around >= 0))
    own, other = grain[atoms[row]], around[row, slot]
    keys, pair = np.unique(np.minimum(own, other) * len(main_domains) + np.maximum(own, other), return_inverse=True)
    twins = np.array(
        [_are_twins(main_domains[key // len(main_domains)], main_domains[key % len(main_domains)]) for key in keys],
        bool,
    )
    planar[atoms[row[twins[pair]]]] = TWIN
    planar[atoms[row[~twins[pair]]]] = GRAIN_BOUNDARY
    atoms = np.flatnonzero(off_site)
    beside = planar[links[atoms]]
    kind = np.where((beside == GRAIN_BOUNDARY).any(axis=1), GRAIN_BOUNDARY, beside.max(axis=1, initial=0))
    planar[atoms] = np.where(planar[atoms] > 0, planar[atoms], kind)
    return planar


def _find_faults(model: CrystalModel, candidates: Bools, near: Surroundings, links: Ints) -> Bools:
    """Mark the `candidates` that lie in a stacking fault. Both masks cover the model's atoms.

    Such atoms form a patch that fits its grain only if neighbours may be rotated by 180° about a threefold axis.
    """
    domains, nearest, atoms = model.domains, model.grains.nearest, model.atoms
    faulted = np.zeros(len(atoms), bool)
    if not candidates.any():
        return faulted
    inverse_frames = np.linalg.inv([domain.frame for domain in domains])
    for domain in {id(each.crystal): each for each in domains}.values():
        crystal = domain.crystal
        face_centred = crystal.crystal_system == "cubic" and crystal.space_group.startswith("F")
        if crystal.is_sheet or not (face_centred or crystal.crystal_system in ("hexagonal", "trigonal")):
            continue
        own = np.flatnonzero(candidates & np.array([each.crystal is crystal for each in domains])[nearest])
        own = own[best_sites(atoms[own], inverse_frames[nearest[own]], domain.template, near) < 0]
        for axis in _plane_normals(crystal, [(1, 1, 1) if crystal.crystal_system == "cubic" else (0, 0, 1)]):
            fits = np.zeros(len(atoms), bool)
            fits[own] = (
                best_sites(atoms[own], inverse_frames[nearest[own]], restacked(domain.template, axis), near) >= 0
            )
            faulted_neighbours = fits[index := links[own, :MIN_SHELL]] & (index != own[:, None])
            faulted[own] |= fits[own] & (faulted_neighbours.sum(axis=1) >= MIN_FAULTED_NEIGHBOURS)
    return faulted
