"""A box that was built around one dislocation does not repeat, and its faces meet in lines that nobody meant."""

from dataclasses import replace

import numpy as np

from cloud_comp.core.arrays import Floats
from cloud_comp.result import Material, Model

SEAM_DEPTH = 4.0  # Å from the file's outermost atoms; the core of a line is about as wide


def without_seams(material: Material, model: Model) -> Material:
    """Less the lines and disorder that lie in the box's faces, where both do and another line runs within."""
    if model.lattice is None or not all(model.pbc) or len(material.dislocations) < 2:
        return material
    inverse = np.linalg.inv(model.lattice)
    scaled, reach = model.positions @ inverse, SEAM_DEPTH * np.linalg.norm(inverse, axis=0)
    faces = (scaled.min(axis=0) + scaled.max(axis=0) - 1) / 2

    def is_within(points: Floats) -> bool:
        gaps = points @ inverse - faces
        return not (np.abs(gaps - np.rint(gaps)) < reach).all(axis=0).any()

    lines = tuple(line for line in material.dislocations if is_within(np.array(line.points)))
    regions = tuple(each for each in material.unexplained if is_within(model.positions[list(each.atoms)]))
    is_seamed = 0 < len(lines) < len(material.dislocations) and len(regions) < len(material.unexplained)
    return replace(material, dislocations=lines, unexplained=regions) if is_seamed else material
