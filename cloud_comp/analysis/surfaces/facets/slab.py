"""The two sides of a slab or sheet: each is one face, whatever its steps or reconstruction."""

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.surfaces.facets.skin import Face, lean, of_host_elements
from cloud_comp.core.arrays import Ints, find_in, unit

COLUMN_WIDTH = 7.0  # Å; every column this wide holds an exposed atom, even on an open or stepped face
FACE_DEPTH = 7.0  # Å below the top of its column; a deeper atom lines a pore
SHEET_THICKNESS = 0.6  # Å; the atoms of a thinner column lie on both sides
COVERED_LEAN = -0.03  # a sheet's atoms lean this far away from a side where another material lies
BARE_QUANTILE = 0.75  # of those leanings: a side is a face if a quarter of it is bare


def slab_faces(system: System, body: Body, exposed: Ints) -> list[Face]:
    """A side's area is that of the periods, less the columns where it has a hole or another material covers it."""
    span = np.cross(*body.periods)
    normal = unit(span)
    divisions = np.maximum(np.linalg.norm(body.periods, axis=1) // COLUMN_WIDTH, 1).astype(int)
    cells = np.floor(body.positions @ np.linalg.pinv(body.periods) * divisions + 1e-6).astype(int) % divisions
    column, height = cells[:, 0] * divisions[1] + cells[:, 1], body.positions @ normal
    host, rows = of_host_elements(system, body.atoms, exposed), find_in(body.atoms, exposed)[0]
    depths = {}
    for side in (1, -1):
        top = np.full(divisions.prod(), -np.inf)
        np.maximum.at(top, column[host], side * height[host])
        depths[side] = top[column[rows]] - side * height[rows]

    index = system.neighbours.index[exposed]
    leaning = lean(system, exposed, of_host_elements(system, index, exposed) | ~find_in(body.atoms, index)[1]) @ normal
    faces = []
    for side, depth in depths.items():
        on_side = (depth < FACE_DEPTH) & (depth < depths[-side] + SHEET_THICKNESS)
        if on_side.any() and np.quantile(side * leaning[on_side], BARE_QUANTILE) > COVERED_LEAN:
            share = len(np.unique(column[rows[on_side]])) / divisions.prod()
            faces.append(Face(side * normal, float(share * np.linalg.norm(span)), exposed[on_side], np.inf))
    return faces
