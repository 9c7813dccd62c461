"""Find the adsorption site of each adsorbate (top, bridge, hollow, fcc, hcp, subsurface), and their coverage.

A bond's "stretch" is its length over the sum of the two covalent radii. An adsorbate's "anchor" is its atom with the
least stretched bond to the surface.
"""

from collections.abc import Sequence

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.surfaces.terminations import Faces
from cloud_comp.core.arrays import Floats, Ints, find_in, unit
from cloud_comp.core.elements import COVALENT_RADII, HYDROGEN, IS_METAL, NOBLE_GASES
from cloud_comp.result import AdsorptionSite

MAX_CHEMISORBED_STRETCH = 1.3  # of a bond to a surface; water on Pt has 1.16, and benzene on Au 1.5
MAX_CERTAIN_BOND_RATIO = 1.08  # to the anchor's shortest bond; a surface atom so near is surely part of the site
MAX_FULL_BOND_RATIO, MAX_FULL_BOND_STRETCH = 1.15, 1.12  # so is one within both of these, as on an alloy or a step
MAX_POSSIBLE_BOND_RATIO = 1.3  # to that bond; one that is further away is surely not
MIN_HOLLOW_FLOOR_DEPTH = 0.8  # Å below the other atoms of a hollow, for the atom at its bottom
MAX_HOLLOW_FLOOR_OFFSET = 0.8  # Å sideways from the adsorbate, for that atom
MAX_ENCLOSED_ASYMMETRY = 0.13  # length of the mean direction of an atom's bonds; deep in a fourfold hollow it is 0.2
MIN_ENCLOSED_SPREAD = 1 / 6  # mean square of those directions along any axis: a third in a hole, zero in a plane
MIN_ON_FACET_COSINE = 0.5  # between a facet's normal and the outward direction at an adsorbate on it
# These are in side lengths of a threefold hollow. From the point under its centre, the second layer's nearest atoms are
# 0 away at an hcp site, and 0.58 at an fcc site.
MAX_HCP_OFFSET, MIN_FCC_OFFSET = 0.2, 0.4
MAX_SECOND_LAYER_DISTANCE = 0.8  # from that point to the atoms that are looked at
MAX_SECOND_LAYER_RUMPLING = 0.25  # by which one of them may lie off the layer's height; the next layer is 0.82 away


def place_adsorbates(
    system: System, host: Body, faces: Faces, copies: Sequence[Sequence[int]], metals: Ints
) -> tuple[tuple[AdsorptionSite, ...], float | None]:
    """Return the site of each adsorbate of one species, and their coverage in monolayers.

    `copies` holds the atoms of each adsorbate. `metals` are the adsorbed metal atoms, which may bind the others in
    turn. The coverage is None unless all lie on low-index facets.
    """
    normals = np.reshape([facet.normal for facet in faces.facets], (-1, 3))
    is_substrate = np.zeros(len(system) + 1, bool)
    is_substrate[host.atoms] = True
    is_substrate[metals] = not IS_METAL[system.numbers[list(copies[0])]].any()
    on_facet = np.zeros((len(system), len(normals)), bool)
    for number, facet in enumerate(faces.facets):
        on_facet[[*facet.atoms, *facet.adatoms], number] = True
    sites, covered = [], set()
    for atoms in map(np.array, copies):
        index, stretch = system.neighbours.index[atoms], _bond_stretches(system, atoms)
        stretch[~is_substrate[index]] = np.inf
        if np.isinf(stretch).all():  # it lies on other adsorbates, far from the host
            return (), None
        row, slot = np.unravel_index(stretch.argmin(), stretch.shape)
        to_substrate = system.neighbours.vector[atoms[row]][is_substrate[index[row]]]
        outward = unit(-unit(to_substrate).sum(axis=0).astype(float))
        cosines = np.where(on_facet[index[row, slot]], normals @ outward, -1)
        face = int(cosines.argmax()) if (cosines > MIN_ON_FACET_COSINE).any() else None
        covered.add(face)
        sites.append(_adsorption_site(system, host, atoms, stretch, outward if face is None else normals[face]))
    # The outermost plane of a stepped facet is only the edges of its steps, and so defines no monolayer.
    if any(face is None or max(map(abs, faces.facets[face].family or (1,))) > 1 for face in covered):
        return tuple(sites), None
    n_surface_atoms = len(np.unique(np.concatenate([faces.outermost[face] for face in covered if face is not None])))
    return tuple(sites), len(copies) / n_surface_atoms if n_surface_atoms else None


def _bond_stretches(system: System, atoms: Ints) -> Floats:
    """Return (len(atoms), n_neighbours): the distances from an adsorbate's atoms over the sums of covalent radii.

    They are infinite for the hydrogen of a molecule with heavier atoms, since that is not what binds it.
    """
    numbers, neighbours = system.numbers[atoms], system.neighbours
    radius_sums = COVALENT_RADII[numbers, None] + COVALENT_RADII[system.numbers[neighbours.index[atoms]]]
    is_passive = (numbers == HYDROGEN) & (numbers != HYDROGEN).any()
    return np.where(is_passive[:, None], np.inf, neighbours.distance[atoms] / radius_sums)


def _adsorption_site(system: System, host: Body, atoms: Ints, stretch: Floats, normal: Floats) -> AdsorptionSite:
    """Return one adsorbate's site: its kind, its anchor, the surface atoms that bind it, and its height over them.

    `stretch` is from `_bond_stretches`, and infinite for the neighbours that are not in the substrate.
    """
    shortest, neighbours = stretch.min(axis=1), system.neighbours
    row = int(shortest.argmin())
    anchor = int(atoms[row])
    if shortest[row] > MAX_CHEMISORBED_STRETCH or system.numbers[anchor] in NOBLE_GASES:
        nearest = np.flatnonzero(np.isfinite(stretch[row]))[:3]
        return AdsorptionSite("physisorbed", anchor, (), float((-neighbours.vector[anchor, nearest] @ normal).min()))
    is_bond = stretch[row] <= MAX_CHEMISORBED_STRETCH
    if len(atoms) == 1 and _is_enclosed(cage := neighbours.vector[anchor, is_bond]):
        site_atoms = np.unique(neighbours.index[anchor, is_bond])
        return AdsorptionSite("subsurface", anchor, tuple(site_atoms.tolist()), float(-(cage @ normal).max()))
    binding = np.flatnonzero(shortest <= min(MAX_CERTAIN_BOND_RATIO * shortest[row], MAX_CHEMISORBED_STRETCH))
    slots = {each: _site_neighbours(neighbours.vector[atoms[each]], stretch[each], normal) for each in binding.tolist()}
    site_atoms = np.unique(np.concatenate([neighbours.index[atoms[each], slot] for each, slot in slots.items()]))
    bonds = neighbours.vector[anchor, slots[row]].astype(float)
    coordination = max(len(bonds), len(site_atoms))  # in a small cell, the images of one atom make a whole hollow
    kind = {1: "top", 2: "bridge"}.get(coordination, "hollow")
    if coordination == len(bonds) == 3 and IS_METAL[system.numbers[site_atoms]].all():
        kind = _threefold_hollow_kind(system, host, system.positions[anchor] + bonds, normal)
    return AdsorptionSite(kind, anchor, tuple(site_atoms.tolist()), float(-bonds.mean(axis=0) @ normal))


def _is_enclosed(bonds: Floats) -> bool:
    """Return whether an atom's bond vectors (n, 3) point all ways, as in a tetrahedral or an octahedral hole."""
    directions = unit(bonds.astype(float))
    if len(directions) < 4 or np.linalg.norm(directions.mean(axis=0)) > MAX_ENCLOSED_ASYMMETRY:
        return False
    return bool(np.linalg.eigvalsh(directions.T @ directions)[0] > MIN_ENCLOSED_SPREAD * len(directions))


def _site_neighbours(vectors: Floats, stretch: Floats, normal: Floats) -> Ints:
    """Return the neighbours that make an adsorbed atom's site, as indices into its neighbour `vectors` (n, 3).

    They are the nearest few over whose centre it lies. Length alone misleads: a large atom is about as near to many.
    """
    slots = np.flatnonzero(stretch <= min(MAX_POSSIBLE_BOND_RATIO * stretch.min(), MAX_CHEMISORBED_STRETCH))
    lengths = np.linalg.norm(vectors[slots], axis=1)  # a cation is far smaller than its covalent radius
    slots = slots[lengths <= MAX_POSSIBLE_BOND_RATIO * lengths.min()]
    slots = slots[np.argsort(stretch[slots], kind="stable")]
    heights = vectors[slots] @ normal
    lateral = vectors[slots] - np.outer(heights, normal)
    is_deep = heights < np.median(heights) - MIN_HOLLOW_FLOOR_DEPTH
    is_floor = is_deep & (np.linalg.norm(lateral, axis=1) < MAX_HOLLOW_FLOOR_OFFSET) & (len(slots) > 2)
    slots, lateral = slots[~is_floor], lateral[~is_floor]
    shortest = stretch[slots[0]]
    limit = max(MAX_CERTAIN_BOND_RATIO * shortest, min(MAX_FULL_BOND_RATIO * shortest, MAX_FULL_BOND_STRETCH))
    n_certain = int(np.count_nonzero(stretch[slots] <= limit))
    misfits = [
        np.linalg.norm(lateral[:count].mean(axis=0)) + np.ptp(np.linalg.norm(lateral[:count], axis=1))
        for count in range(n_certain, len(slots) + 1)
    ]
    return slots[: n_certain + int(np.argmin(misfits))]


def _threefold_hollow_kind(system: System, host: Body, corners: Floats, normal: Floats) -> str:
    """Return "hcp" if a second-layer atom lies under the hollow between three `corners`, and "fcc" if a hole does.

    Where the second layer is no close-packed metal, it is just "hollow".
    """
    side = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).mean()
    below = corners.mean(axis=0) - np.sqrt(2 / 3) * side * normal
    index, vector, distance = (part[0] for part in system.tree.nearest(below[None], 8))
    is_level = np.abs(vector @ normal) < MAX_SECOND_LAYER_RUMPLING * side
    in_second_layer = find_in(host.atoms, index)[1] & is_level & (distance < MAX_SECOND_LAYER_DISTANCE * side)
    offsets = np.linalg.norm(np.cross(vector[in_second_layer], normal), axis=1) / side
    if not IS_METAL[system.numbers[index[in_second_layer]]].all():  # a compound's planes are no close packing
        return "hollow"
    if len(offsets) == 1 and offsets[0] < MAX_HCP_OFFSET:
        return "hcp"
    return "fcc" if len(offsets) == 3 and offsets.min() > MIN_FCC_OFFSET else "hollow"
