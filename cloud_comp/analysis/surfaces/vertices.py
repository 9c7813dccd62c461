"""The corners of a body: atoms where three or more facets meet."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.result import Facet

CORNER_SPREAD = 0.15  # least singular value of the normals that meet: 0.95 at an icosahedron's tip, 0 along an edge
CORNER_REACH = 6.0  # Å; a corner stands out from all atoms this near
TROUGH_DEPTH = 1.8  # Å below the ridges of an open facet, whose corner may lie in a trough
RIDGE = 0.75  # the quantile of a facet's heights that lies on its ridges


def find_vertices(body: Body, facets: Sequence[Facet]) -> Ints:
    """One atom for each convex corner, as ascending indices into the system."""
    if len(facets) < 3 or body.dimensionality > 1:  # there, only pores have three facets, and theirs are concave
        return np.empty(0, int)
    atoms = np.unique(np.concatenate([facet.atoms for facet in facets]))
    positions = body.positions[np.searchsorted(body.atoms, atoms)]
    normals = np.array([facet.normal for facet in facets])
    members = np.zeros((len(atoms), len(facets)), bool)
    beneath = members.copy()
    for column, facet in enumerate(facets):
        rows = np.searchsorted(atoms, facet.atoms)
        members[rows, column] = True
        heights = positions @ normals[column]
        ridge = np.sort(heights[rows])[int(RIDGE * len(rows))]
        level = np.flatnonzero(np.abs(heights - ridge) < TROUGH_DEPTH)
        beneath[level, column] = cKDTree(positions[rows]).query(positions[level])[0] < CORNER_REACH
    corners = _tips(positions, normals, members)
    for tip in _tips(positions, normals, beneath):
        if np.linalg.norm(positions[corners] - positions[tip], axis=1).min(initial=np.inf) > CORNER_REACH:
            corners.append(tip)
    return np.sort(atoms[corners])


def _tips(positions: Floats, normals: Floats, meeting: Bools) -> list[int]:
    """The atoms in three or more facets (`meeting` is atoms by facets) that stand furthest out between them."""
    rows = np.flatnonzero(meeting.sum(axis=1) >= 3)
    spread = np.linalg.svd(meeting[rows, :, None] * normals, compute_uv=False)[:, 2]
    rows = rows[spread > CORNER_SPREAD]
    around = cKDTree(positions).query_ball_point(positions[rows], CORNER_REACH)
    return [
        row
        for row, near, outward in zip(rows.tolist(), around, meeting[rows] @ normals, strict=True)
        if near[(positions[near] @ outward).argmax()] == row
    ]
