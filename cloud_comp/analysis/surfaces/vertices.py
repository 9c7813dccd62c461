"""Find the vertices of a body: the atoms at corners where three or more facets meet."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.result import Facet

MIN_CORNER_SPREAD = 0.15  # smallest singular value of the normals that meet: 0.95 at an icosahedron's tip, 0 on an edge
CORNER_RADIUS = 6.0  # Å; a corner stands out from all atoms this near
MAX_TROUGH_DEPTH = 1.8  # Å below the ridges of an open facet, whose corner may lie in a trough
RIDGE_QUANTILE = 0.75  # of the heights of a facet's atoms; it lies on the ridges


def find_vertices(body: Body, facets: Sequence[Facet]) -> Ints:
    """Return one atom for each convex corner, as ascending indices into the system."""
    if len(facets) < 3 or body.dimensionality > 1:  # in a slab or a bulk only pores have corners, and those are concave
        return np.empty(0, int)
    atoms = np.unique(np.concatenate([facet.atoms for facet in facets]))
    positions = body.positions[np.searchsorted(body.atoms, atoms)]
    normals = np.array([facet.normal for facet in facets])
    in_facet = np.zeros((len(atoms), len(facets)), bool)
    near_facet = in_facet.copy()  # also the atoms in a facet's troughs
    for column, facet in enumerate(facets):
        rows = np.searchsorted(atoms, facet.atoms)
        in_facet[rows, column] = True
        heights = positions @ normals[column]
        ridge_height = np.sort(heights[rows])[int(RIDGE_QUANTILE * len(rows))]
        near_plane = np.flatnonzero(np.abs(heights - ridge_height) < MAX_TROUGH_DEPTH)
        near_facet[near_plane, column] = cKDTree(positions[rows]).query(positions[near_plane])[0] < CORNER_RADIUS
    corners = _corner_atoms(positions, normals, in_facet)
    for candidate in _corner_atoms(positions, normals, near_facet):
        if np.linalg.norm(positions[corners] - positions[candidate], axis=1).min(initial=np.inf) > CORNER_RADIUS:
            corners.append(candidate)
    return np.sort(atoms[corners])


def _corner_atoms(positions: Floats, normals: Floats, in_facet: Bools) -> list[int]:
    """Return the rows of the atoms that lie in three or more facets and stand furthest out along their mean normal.

    `normals` is (n_facets, 3), and `in_facet` is (n_atoms, n_facets).
    """
    rows = np.flatnonzero(in_facet.sum(axis=1) >= 3)
    spread = np.linalg.svd(in_facet[rows, :, None] * normals, compute_uv=False)[:, 2]
    rows = rows[spread > MIN_CORNER_SPREAD]
    neighbourhoods = cKDTree(positions).query_ball_point(positions[rows], CORNER_RADIUS)
    return [
        row
        for row, near, outward in zip(rows.tolist(), neighbourhoods, in_facet[rows] @ normals, strict=True)
        if near[(positions[near] @ outward).argmax()] == row
    ]
