"""Recognises defects that are only the seams of a periodic box.

A box that was built around one dislocation does not truly repeat, so false dislocations and disorder appear in its
faces.
"""

from dataclasses import replace

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.result import Material, Model

MAX_SEAM_DEPTH = 4.0  # Å from the file's outermost atoms; a dislocation's core is about as wide


def without_seams(material: Material, model: Model) -> Material:
    """Return the material without the dislocations and unexplained regions that lie in the faces of the box.

    It is unchanged unless the faces hold some of each, and another dislocation runs through the interior.
    """
    if model.lattice is None or not all(model.pbc) or len(material.dislocations) < 2:
        return material
    inverse = np.linalg.inv(model.lattice)
    fractional, reach = model.positions @ inverse, MAX_SEAM_DEPTH * np.linalg.norm(inverse, axis=0)
    faces = (fractional.min(axis=0) + fractional.max(axis=0) - 1) / 2

    def is_interior(points: Floats) -> bool:
        gaps = points @ inverse - faces
        return not (np.abs(gaps - np.rint(gaps)) < reach).all(axis=0).any()

    lines = tuple(line for line in material.dislocations if is_interior(np.array(line.points)))
    regions = tuple(each for each in material.unexplained if is_interior(model.positions[list(each.atoms)]))
    is_seamed = 0 < len(lines) < len(material.dislocations) and len(regions) < len(material.unexplained)
    return replace(material, dislocations=lines, unexplained=regions) if is_seamed else material
