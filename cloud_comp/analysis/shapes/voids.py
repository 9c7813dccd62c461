"""The cavities and tunnels of each material, and what kind of space each vacuum region is."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cloud_comp.analysis.cloud.grid import Grid
from cloud_comp.analysis.cloud.vacuum import Vacuum
from cloud_comp.analysis.cloud.voxels import label_periodic
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.core.arrays import Ints

OWN_WALL = 0.9  # share of a channel's wall that belongs to the slab that it lies in


@dataclass(frozen=True)
class Voids:
    """The vacuum that one material borders."""

    surface_area: float
    cavities: tuple[float, ...]  # volumes
    tunnels: tuple[float, ...]
    tunnel_directions: int  # the highest dimensionality among the tunnels
    outer_area: float  # the part of the surface that is no cavity's wall
    n_gaps: int  # flat ones that it alone walls; a free slab has one, between its two faces


def wall_areas(vacuum: Vacuum, component: Ints, n_materials: int) -> csr_array:
    """(n_materials, n_vacuum_regions)"""
    places = component[vacuum.patch_atom], vacuum.patch_region
    return csr_array((vacuum.patch_area, places), shape=(n_materials, len(vacuum)))


def find_voids(body: Body, walls: csr_array, vacuum: Vacuum, grid: Grid) -> Voids:
    row = slice(walls.indptr[body.id], walls.indptr[body.id + 1])
    regions, areas = walls.indices[row], walls.data[row]
    ranks, volumes = vacuum.dimensionality[regions], vacuum.volumes[regions]
    through = (ranks > 0) if body.dimensionality == 3 else (ranks == 1) & (body.dimensionality > 0)
    n_gaps = 0
    if body.dimensionality == 2:  # a gap along an interface runs through neither side
        own = areas > OWN_WALL * walls.sum(axis=0)[regions]
        through, n_gaps = through & own, int(np.count_nonzero(own & (ranks == 2)))
    tunnels = volumes[through].tolist()
    if body.dimensionality == 2 and (ranks == 3).any():
        tunnels += _perforations(body, vacuum, grid)
    cavities = tuple(volumes[ranks == 0].tolist())
    directions = int(ranks[through].max(initial=0))
    return Voids(float(areas.sum()), cavities, tuple(tunnels), directions, float(areas[ranks > 0].sum()), n_gaps)


def _perforations(body: Body, vacuum: Vacuum, grid: Grid) -> list[float]:
    """Volumes of the holes that lead from one face of a slab to the other."""
    normal = body.open_axes()[0]
    heights = body.positions @ normal
    rises = grid.steps @ normal
    pitch = float(np.abs(rises).max())
    repeats = np.abs(grid.box.matrix @ normal)
    repeat, half = float(repeats[repeats > pitch / 2].min()), float(np.ptp(heights)) / 2 + pitch
    x, y, z = (np.float32(rise) * planes.astype(np.float32) for rise, planes in zip(rises, grid.planes, strict=True))
    offset = float(grid.box.origin @ normal - (heights.min() + heights.max()) / 2 + repeat / 2)
    level = (x[:, None, None] + y[:, None] + z + offset) % repeat - repeat / 2
    holes, ranks = label_periodic((vacuum.labels >= 0) & (np.abs(level) <= half))
    inside = holes >= 0
    holes, level = holes[inside], level[inside]
    through = np.intersect1d(holes[level > half - pitch], holes[level < pitch - half])
    return (np.bincount(holes, minlength=len(ranks))[through] * grid.voxel_volume).tolist()


def vacuum_shape(dimensionality: int, inside_a_network: bool) -> str:
    """The paper's label, from periodicity rather than from the cell faces that the region happens to touch."""
    if dimensionality < 2:
        return ("pore", "channel")[dimensionality]
    return "bicontinuous" if inside_a_network else "surface_vacuum"
