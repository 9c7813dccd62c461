"""Tessellate the good crystal around the cores, and find the triangles that a dislocation passes through.

The edges of each triangle are a Burgers circuit. Each edge has one ideal vector, so what enters a tetrahedron leaves
it: Burgers vectors are conserved by construction (Stukowski, J. Mech. Phys. Solids 70, 314, 2014).
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay, QhullError

from cloud_comp.analysis.defects.lines.axes import TWINNED_DENOMINATOR, SharedAxes
from cloud_comp.analysis.defects.lines.bonds import MAX_VECTOR_MISMATCH, IdealBonds
from cloud_comp.analysis.defects.lines.circuits import walk_edges
from cloud_comp.analysis.geometry.connectivity import link_points
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.core.tree import PeriodicTree

# A lattice has many points on one sphere. Jitter (Å) and shear break the ties, and do so alike in every image.
_DELAUNAY_JITTER, _DELAUNAY_SHEAR = 0.02, np.eye(3) + 1e-3 * np.array([(0, 1.0, 2.3), (0, 0, 3.7), (0, 0, 0)])
_MAX_FACE_CENTRE_GAP = 1e-6  # Å between the centres of one face, as its two tetrahedra give them
_TETRAHEDRON_EDGES = np.array([(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)])
_TETRAHEDRON_FACES = np.array([(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)])  # anticlockwise from outside
# For each face, the sign with which each edge enters its circuit.
_FACE_CIRCUITS = np.array([(0, 0, 0, 1, -1, 1), (0, -1, 1, 0, 0, -1), (1, 0, -1, 0, 1, 0), (-1, 1, 0, -1, 0, 0)])
_IMAGE_REACH_FACTOR = 1.02  # a margin on the periodic images, so that jitter loses no corner at the rim


@dataclass(frozen=True)
class Crossings:
    """Short segments of dislocation, each from the centre of a tetrahedron to the centre of one of its faces."""

    nodes: Ints  # (n, 2) the tetrahedron and the face, in one numbering
    points: Floats  # (n, 2, 3)
    burgers: Floats  # (n, 3) as indices on the shared axes
    domains: Ints  # (n, 3) at the face's corners


def find_crossings(
    system: System, rows: Ints, bonds: IdealBonds, axes: SharedAxes, *, piece: Ints, radius: float
) -> Crossings:
    """Return a segment for each face of a Delaunay tetrahedron whose Burgers circuit fails to close.

    The corners are the atoms in `rows` of `bonds`, and no circumsphere is larger than `radius` Å. `piece` is from
    `find_dislocated_pieces`.
    """
    box = system.box
    jitter = np.random.default_rng(0).uniform(-_DELAUNAY_JITTER, _DELAUNAY_JITTER, (len(rows), 3))
    positions = system.positions[bonds.atom[rows]] + jitter
    tree = PeriodicTree(box, positions, _IMAGE_REACH_FACTOR * radius)
    corners = _tetrahedra(box, tree.images, radius)
    owner = rows[tree.owners]
    closure = _FACE_CIRCUITS @ _ideal_edges(box, corners, tree.images, owner=owner, piece=piece, bonds=bonds, axes=axes)
    is_crossed = (np.abs(closure) > 0.5 / TWINNED_DENOMINATOR).any(axis=(1, 2))
    corners, closure = corners[is_crossed], closure[is_crossed]
    domain = bonds.domain[owner[corners[:, 0]]]
    twinning, divisions = axes.twinning[domain], axes.divisions[domain, None, None]
    rounded = np.rint(np.nan_to_num(closure) @ twinning * divisions) / divisions @ twinning.mT
    size, error = (np.linalg.norm(each @ axes.cell[domain], axis=2) for each in (rounded, closure - rounded))
    tetrahedron, side = np.nonzero((size > MAX_VECTOR_MISMATCH) & (error < MAX_VECTOR_MISMATCH))
    face = corners[tetrahedron[:, None], _TETRAHEDRON_FACES[side]]
    points = np.stack([tree.images[corners[tetrahedron]].mean(axis=1), tree.images[face].mean(axis=1)], axis=1)
    shared = link_points(box, points[:, 1], _MAX_FACE_CENTRE_GAP) if len(face) else side
    nodes = np.column_stack([tetrahedron, len(corners) + shared])
    # The displacement gained on a right-handed circuit is what the ideal vectors lack.
    return Crossings(nodes, points, -rounded[tetrahedron, side], bonds.domain[owner[face]])


def _tetrahedra(box: Box, points: Floats, radius: float) -> Ints:
    """Return the corners, (n, 4) and right-handed, of the Delaunay tetrahedra with a circumradius under `radius`.

    Of the periodic images of each, the one whose circumsphere is centred in the box is kept.
    """
    sheared = points @ _DELAUNAY_SHEAR
    try:
        corners = Delaunay(sheared).simplices
    except QhullError:  # too few points to span a volume
        return np.zeros((0, 4), int)
    sides = sheared[corners[:, 1:]] - sheared[corners[:, :1]]
    normals = np.cross(sides[:, [1, 2, 0]], sides[:, [2, 0, 1]])
    volume = np.einsum("ij,ij->i", sides[:, 0], normals[:, 0])
    with np.errstate(divide="ignore", invalid="ignore"):
        centre = np.einsum("ij,ijk->ik", (sides**2).sum(axis=2), normals) / (2 * volume[:, None])
        unsheared = (sheared[corners[:, 0]] + centre) @ np.linalg.inv(_DELAUNAY_SHEAR)
        scaled = (unsheared - box.origin) @ np.linalg.inv(box.matrix)
        kept = (np.linalg.norm(centre, axis=1) < radius) & ((scaled >= 0) & (scaled < 1)).all(axis=1)
    return np.where(volume[kept, None] > 0, corners[kept], corners[kept][:, [1, 0, 2, 3]])


def _ideal_edges(
    box: Box, corners: Ints, points: Floats, *, owner: Ints, piece: Ints, bonds: IdealBonds, axes: SharedAxes
) -> Floats:
    """Return the ideal vectors of the six edges of each tetrahedron, (n, 6, 3).

    `owner` is the row of `bonds` for each of `points`. All images of an edge, in either direction, share one walk.
    """
    cells = np.floor((points - box.origin) @ np.linalg.inv(box.matrix)).astype(np.int64)
    base = 2 * int(np.ptp(cells)) + 1
    image = cells @ [base**2, base, 1]
    start, end = corners[:, _TETRAHEDRON_EDGES[:, 0]].ravel(), corners[:, _TETRAHEDRON_EDGES[:, 1]].ravel()
    forward = np.where(owner[start] == owner[end], image[start] < image[end], owner[start] < owner[end])
    start, end = np.where(forward, start, end), np.where(forward, end, start)
    keys = (owner[start] * len(piece) + owner[end]) * base**3 + image[end] - image[start]
    _, first, edge = np.unique(keys, return_index=True, return_inverse=True)
    start, end = start[first], end[first]
    ideal = walk_edges(owner[start], owner[end], points[end] - points[start], piece, bonds, axes)
    return (ideal[edge] * np.where(forward, 1, -1)[:, None]).reshape(-1, 6, 3)
