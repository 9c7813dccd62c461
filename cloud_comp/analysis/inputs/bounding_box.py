"""Recognises a cell that only bounds its atoms, so that their images clash across its faces."""

from dataclasses import replace

import numpy as np
from scipy.special import bdtrc

from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.inputs.distances import MAX_DUPLICATE_DISTANCE, overlapping_atoms
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.core.structure import AtomicStructure

MAX_FACE_DEPTH = 0.7  # Å from a face, within which its outermost atoms lie
MIN_CLASHING_FRACTION = 0.6  # of the atoms in a face; the seam of a badly packed liquid has far fewer
MAX_CLASH_RATIO = 0.72  # over the covalent radii; two (100) planes of fcc at one height give 0.7, and N2 has 0.77
SECTION_DEPTH = 2.5  # Å to either side of a plane, within which a section takes in several planes of atoms
MAX_TIP_SECTION = 0.7  # of the body's usual section, for a face that the body only just reaches
MIN_FACE_SHARE = 0.15  # of the atoms in its section, for a flat face; fewer have only strayed between two planes
MAX_CHANCE = 1e-3  # that a face clashes as it does only because the matter around it is crowded
MIN_BOX_WIDTH = 8.0  # Å; a narrower cell is meant to repeat


def open_bounding_faces(structure: AtomicStructure, system: System) -> AtomicStructure | None:
    """Return the structure with each bounding axis made non-periodic, or None if it has no such axis.

    Along such an axis, the clashes lie in one plane and take in most of its atoms. Where a whole section is only listed
    twice, the cell is periodic and has doubled atoms.
    """
    overlapping = clashing_atoms(system)
    if structure.lattice is None or not overlapping.any() or abs(np.linalg.det(structure.lattice)) < 1e-6:
        return None
    inverse, clashes = np.linalg.inv(structure.lattice), np.flatnonzero(overlapping)
    positions, pbc = structure.positions.copy(), list(structure.pbc)
    for axis in np.flatnonzero(structure.pbc):
        width = 1 / np.linalg.norm(inverse[:, axis])
        heights = structure.positions @ inverse[:, axis] * width
        middles = heights[clashes] + system.neighbours.vector[clashes, 0] @ inverse[:, axis] * width / 2
        face = _most_clashing_plane(middles, heights, width)
        offsets = (heights - face + width / 2) % width - width / 2
        in_face = np.abs(offsets) < MAX_FACE_DEPTH
        if width < MIN_BOX_WIDTH or overlapping[in_face].sum() < max(MIN_CLASHING_FRACTION * in_face.sum(), 2):
            continue
        sections = _count_near(np.append(heights, face), heights, width, SECTION_DEPTH)
        is_tip = sections[-1] - overlapping[in_face].sum() / 2 < MAX_TIP_SECTION * np.median(sections)
        is_doubled = np.median(system.neighbours.distance[in_face & overlapping, 0]) < MAX_DUPLICATE_DISTANCE
        is_flat_face = not is_doubled and in_face.sum() >= MIN_FACE_SHARE * sections[-1]
        if in_face.all() or not (is_tip or is_flat_face):
            continue
        is_beside = ~in_face & (np.abs(offsets) < 2 * SECTION_DEPTH)
        if _may_be_chance(overlapping[in_face], overlapping[is_beside]):
            continue
        is_wrapped = not in_face[[heights.argmin(), heights.argmax()]].all()  # since the box was drawn
        if is_wrapped and np.diff(np.sort(offsets), append=offsets.min() + width).max() > 2 * SECTION_DEPTH:
            continue  # the box has a vacuum, so the clashes lie inside the body
        pbc[axis] = False
        if is_wrapped:
            unwrapped = face + offsets + width * _belongs_to_top(system, offsets, in_face, overlapping)
            positions += np.outer(np.rint((unwrapped - heights) / width), structure.lattice[axis])
    if tuple(pbc) == structure.pbc:
        return None
    return replace(structure, positions=positions, pbc=(pbc[0], pbc[1], pbc[2]), one_cell=None)


def clashing_atoms(system: System) -> Bools:
    """Mark the atoms that overlap, or lie far closer to one of their own element than its solid ever has them."""
    is_alike = system.numbers[system.neighbours.index[:, 0]] == system.numbers
    is_close = system.neighbours.distance[:, 0] < MAX_CLASH_RATIO * 2 * COVALENT_RADII[system.numbers]
    return overlapping_atoms(system) | (is_alike & is_close)


def _may_be_chance(in_face: Bools, beside: Bools) -> bool:
    """Return whether a plane's clashes may be those of crowded matter. Both arrays mark the atoms that clash."""
    rate = float(beside.sum() / max(len(beside), 1))
    n_clashing, n_pairs = int(in_face.sum()) // 2, len(in_face) // 2
    return rate > MIN_CLASHING_FRACTION / 2 or bdtrc(n_clashing - 1, n_pairs, rate) > MAX_CHANCE


def _count_near(places: Floats, heights: Floats, width: float, depth: float) -> Ints:
    """Return how many of the periodic `heights` lie within `depth` of each of the `places`."""
    levels = np.sort(heights % width)
    ring = np.concatenate([levels - width, levels, levels + width])
    return np.searchsorted(ring, places % width + depth) - np.searchsorted(ring, places % width - depth)


def _most_clashing_plane(middles: Floats, heights: Floats, width: float) -> float:
    """Return the height of the plane in which most of the atoms clash, given the `middles` of the clashes."""
    clashes, atoms = (_count_near(middles, each, width, MAX_FACE_DEPTH) for each in (middles, heights))
    peak = middles[(clashes / (atoms + 1)).argmax()]
    offsets = (middles - peak + width / 2) % width - width / 2
    return float(peak + np.median(offsets[np.abs(offsets) < MAX_FACE_DEPTH]))


def _belongs_to_top(system: System, offsets: Floats, in_face: Bools, overlapping: Bools) -> Bools:
    """Mark the atoms that lie below the face, and so at the far end of the body. Of a clashing pair, one does."""
    atoms, partner = np.arange(len(offsets)), system.neighbours.index[:, 0]
    is_lower = (offsets < offsets[partner]) | ((offsets == offsets[partner]) & (atoms > partner))
    return np.where(in_face & overlapping & in_face[partner], is_lower, offsets < 0)
