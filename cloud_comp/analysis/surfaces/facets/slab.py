"""Find the two sides of a slab or sheet. Each is one face, whatever its steps or reconstruction."""

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.surfaces.facets.exposed import Face, of_host_elements, outward_vectors
from cloud_comp.core.arrays import Ints, find_in, unit

MIN_COLUMN_WIDTH = 7.0  # Å; every column this wide holds an exposed atom, even on an open or stepped face
MAX_FACE_DEPTH = 7.0  # Å below the top of its column; a deeper atom lines a pore
MAX_TWO_SIDED_THICKNESS = 0.6  # Å; the atoms of a thinner column belong to both sides
# An atom's outward vector along a side's normal. It is lower in a sheet on the side where another material lies.
MIN_BARE_OUTWARD_COMPONENT = -0.03
BARE_QUANTILE = 0.75  # of those components: a side is a face if a quarter of it is bare


def slab_faces(system: System, body: Body, exposed: Ints) -> list[Face]:
    """Return the sides of a slab that face vacuum, given its `exposed` atoms.

    The slab is divided into columns along its normal. A side's area is that of the periods, less the columns where it
    has a hole or another material covers it.
    """
    area_vector = np.cross(body.periods[0], body.periods[1])
    normal = unit(area_vector)
    divisions = np.maximum(np.linalg.norm(body.periods, axis=1) // MIN_COLUMN_WIDTH, 1).astype(int)
    cells = np.floor(body.positions @ np.linalg.pinv(body.periods) * divisions + 1e-6).astype(int) % divisions
    column, height = cells[:, 0] * divisions[1] + cells[:, 1], body.positions @ normal
    is_host, rows = of_host_elements(system, body.atoms, exposed), find_in(body.atoms, exposed)[0]
    depths = {}
    for side in (1, -1):
        top = np.full(divisions.prod(), -np.inf)
        np.maximum.at(top, column[is_host], side * height[is_host])
        depths[side] = top[column[rows]] - side * height[rows]

    index = system.neighbours.index[exposed]
    host_or_foreign = of_host_elements(system, index, exposed) | ~find_in(body.atoms, index)[1]
    outward = outward_vectors(system, exposed, host_or_foreign) @ normal
    faces = []
    for side, depth in depths.items():
        on_side = (depth < MAX_FACE_DEPTH) & (depth < depths[-side] + MAX_TWO_SIDED_THICKNESS)
        if on_side.any() and np.quantile(side * outward[on_side], BARE_QUANTILE) > MIN_BARE_OUTWARD_COMPONENT:
            bare_fraction = len(np.unique(column[rows[on_side]])) / divisions.prod()
            area = float(bare_fraction * np.linalg.norm(area_vector))
            faces.append(Face(side * normal, area, exposed[on_side], np.inf))
    return faces
