"""A translucent skin around each component."""

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import Box
from cloud_comp.figures.field import Mesh, density, isosurface
from cloud_comp.figures.palette import PALETTE, colour

VOXELS = 80_000  # keeps the mesh to some tens of thousands of triangles
SIGMA = 1.6  # Å; wide enough that single atoms do not show as bumps
LEVEL = 0.35  # of the density inside the material: just clear of the outermost atoms


def component_surfaces(positions: Floats, component: Ints) -> dict[str, Mesh]:
    """One mesh a colour: components that share a colour share a mesh, which bounds the work."""
    margin = 3 * max(SIGMA, float(np.prod(np.ptp(positions, axis=0)) / VOXELS) ** (1 / 3))
    meshes = {}
    for shade in np.unique(component % len(PALETTE)):
        own = positions[component % len(PALETTE) == shade]
        box = Box(np.diag(np.ptp(own, axis=0) + 2 * margin), own.min(axis=0) - margin, (False, False, False))
        values = density(box, own, SIGMA, VOXELS * len(own) // len(positions) + VOXELS // 8)
        at_atoms = values[tuple((box.fractional(own) * values.shape).astype(int).T)]
        meshes[colour(shade)] = isosurface(box, values, LEVEL * float(np.median(at_atoms)))
    return meshes
