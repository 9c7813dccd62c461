"""Where each adsorbate sits, and how much of the surface they cover."""

from collections.abc import Sequence

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.surfaces.terminations import Faces
from cloud_comp.core.arrays import Floats, Ints, find_in, unit
from cloud_comp.core.elements import COVALENT_RADII, HYDROGEN, IS_METAL, NOBLE_GASES
from cloud_comp.result import AdsorptionSite

# A bond's stretch is its length over the sum of the covalent radii.
CHEMISORBED = 1.3  # stretch of the longest bond to a surface; water on Pt has 1.16, and benzene on Au 1.5
SURELY_HOLDS, MAY_HOLD = 1.08, 1.3  # times the stretch of the anchor's shortest bond
BENEATH = 0.8  # Å below the other holders, for the atom at the bottom of a hollow
UNDER_SITE, BESIDE_SITE = 0.2, 0.4  # sides of a hollow, from its middle to the next layer's atom: 0 in hcp, 0.58 in fcc
ENCLOSED = 0.13  # length of the mean direction of an atom's bonds; at the bottom of a fourfold hollow it is 0.2
FACING = 0.5  # cosine between a face's normal and the way out from an adsorbate on it
SECOND_LAYER = 0.8  # sides from the place under a hollow to that layer's atoms: 0 at an hcp site, 0.58 at an fcc one
SOLID_CAGE = 1 / 6  # least mean square of its bonds' directions along any axis: a third in a hole, none in a plane
IN_LAYER = 0.25  # sides by which an atom of that layer may lie off its height; the next layer is 0.82 away


def place_adsorbates(
    system: System, host: Body, faces: Faces, copies: Sequence[Sequence[int]], metals: Ints
) -> tuple[tuple[AdsorptionSite, ...], float | None]:
    """The site of each of these adsorbates, and their coverage if all of them lie on faces.

    `metals` are the adsorbed metal atoms, which may hold the others in turn.
    """
    own, normals = np.zeros(len(system) + 1, bool), np.reshape([facet.normal for facet in faces.facets], (-1, 3))
    own[host.atoms] = True
    own[metals] = not IS_METAL[system.numbers[list(copies[0])]].any()
    on_face = np.zeros((len(system), len(normals)), bool)
    for number, facet in enumerate(faces.facets):
        on_face[[*facet.atoms, *facet.adatoms], number] = True
    sites, held = [], set()
    for atoms in map(np.array, copies):
        index, stretch = system.neighbours.index[atoms], _stretches(system, atoms)
        stretch[~own[index]] = np.inf
        if np.isinf(stretch).all():  # it lies on other adsorbates, far from the host
            return (), None
        row, slot = np.unravel_index(stretch.argmin(), stretch.shape)
        vectors = system.neighbours.vector[atoms[row]][own[index[row]]]
        outward = unit(-unit(vectors).sum(axis=0).astype(float))
        facing = np.where(on_face[index[row, slot]], normals @ outward, -1)
        face = int(facing.argmax()) if (facing > FACING).any() else None
        held.add(face)
        sites.append(_site(system, host, atoms, stretch, outward if face is None else normals[face]))
    # The outermost plane of a stepped face is only the edges of its steps.
    if any(face is None or max(map(abs, faces.facets[face].family or (1,))) > 1 for face in held):
        return tuple(sites), None
    room = len(np.unique(np.concatenate([faces.outermost[face] for face in held if face is not None])))
    return tuple(sites), len(copies) / room if room else None


def _stretches(system: System, atoms: Ints) -> Floats:
    """The hydrogen of a molecule is not what holds it."""
    numbers, neighbours = system.numbers[atoms], system.neighbours
    sums = COVALENT_RADII[numbers, None] + COVALENT_RADII[system.numbers[neighbours.index[atoms]]]
    is_passive = (numbers == HYDROGEN) & (numbers != HYDROGEN).any()
    return np.where(is_passive[:, None], np.inf, neighbours.distance[atoms] / sums)


def _site(system: System, host: Body, atoms: Ints, stretch: Floats, normal: Floats) -> AdsorptionSite:
    shortest, neighbours = stretch.min(axis=1), system.neighbours
    row = int(shortest.argmin())
    anchor = int(atoms[row])
    if shortest[row] > CHEMISORBED or system.numbers[anchor] in NOBLE_GASES:
        nearest = np.flatnonzero(np.isfinite(stretch[row]))[:3]
        return AdsorptionSite("physisorbed", anchor, (), float((-neighbours.vector[anchor, nearest] @ normal).min()))
    if len(atoms) == 1 and _is_enclosed(cage := neighbours.vector[anchor, stretch[0] <= CHEMISORBED]):
        holders = np.unique(neighbours.index[anchor, stretch[0] <= CHEMISORBED])
        return AdsorptionSite("subsurface", anchor, tuple(holders.tolist()), float(-(cage @ normal).max()))
    binding = np.flatnonzero(shortest <= min(SURELY_HOLDS * shortest[row], CHEMISORBED))
    slots = {each: _holders(neighbours.vector[atoms[each]], stretch[each], normal) for each in binding.tolist()}
    holders = np.unique(np.concatenate([neighbours.index[atoms[each], slot] for each, slot in slots.items()]))
    bonds = neighbours.vector[anchor, slots[row]].astype(float)
    count = max(len(bonds), len(holders))  # in a small cell, the images of one atom make a whole hollow
    kind = {1: "top", 2: "bridge"}.get(count, "hollow")
    if count == len(bonds) == 3 and IS_METAL[system.numbers[holders]].all():
        kind = _threefold_hollow(system, host, system.positions[anchor] + bonds, normal)
    return AdsorptionSite(kind, anchor, tuple(holders.tolist()), float(-bonds.mean(axis=0) @ normal))


def _is_enclosed(bonds: Floats) -> bool:
    """Whether the bonds point all ways, as in a tetrahedral or an octahedral hole."""
    ways = unit(bonds.astype(float))
    if len(ways) < 4 or np.linalg.norm(ways.mean(axis=0)) > ENCLOSED:
        return False
    return bool(np.linalg.eigvalsh(ways.T @ ways)[0] > SOLID_CAGE * len(ways))


def _holders(vectors: Floats, stretch: Floats, normal: Floats) -> Ints:
    """The neighbours in whose middle an atom sits. Length alone misleads: a large atom is about as near to many."""
    slots = np.flatnonzero(stretch <= MAY_HOLD * stretch.min())
    lengths = np.linalg.norm(vectors[slots], axis=1)  # a cation is far smaller than its covalent radius
    slots = slots[lengths <= MAY_HOLD * lengths.min()]
    slots = slots[np.argsort(stretch[slots], kind="stable")]
    rise = vectors[slots] @ normal
    aside = vectors[slots] - np.outer(rise, normal)
    buried = (rise < np.median(rise) - BENEATH) & (np.linalg.norm(aside, axis=1) < BENEATH) & (len(slots) > 2)
    slots, aside = slots[~buried], aside[~buried]
    sure = int(np.count_nonzero(stretch[slots] <= SURELY_HOLDS * stretch[slots[0]]))
    misfits = [
        np.linalg.norm(aside[:count].mean(axis=0)) + np.ptp(np.linalg.norm(aside[:count], axis=1))
        for count in range(sure, len(slots) + 1)
    ]
    return slots[: sure + int(np.argmin(misfits))]


def _threefold_hollow(system: System, host: Body, corners: Floats, normal: Floats) -> str:
    """By what lies in the layer beneath."""
    side = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).mean()
    below = corners.mean(axis=0) - np.sqrt(2 / 3) * side * normal
    index, vector, distance = (part[0] for part in system.tree.nearest(below[None], 8))
    level = (
        find_in(host.atoms, index)[1] & (np.abs(vector @ normal) < IN_LAYER * side) & (distance < SECOND_LAYER * side)
    )
    aside = np.linalg.norm(np.cross(vector[level], normal), axis=1) / side
    if not IS_METAL[system.numbers[index[level]]].all():  # a compound's planes are no close packing
        return "hollow"
    if len(aside) == 1 and aside[0] < UNDER_SITE:
        return "hcp"
    return "fcc" if len(aside) == 3 and aside.min() > BESIDE_SITE else "hollow"
