"""Find the cavities and tunnels of each material, and label the shape of each vacuum region."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from cloud_comp.analysis.cloud.grid import Grid
from cloud_comp.analysis.cloud.vacuum import Vacuum
from cloud_comp.analysis.cloud.voxels import label_periodic
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.core.arrays import Ints

MIN_OWN_WALL_FRACTION = 0.9  # of a channel's wall that belongs to a slab, if the channel lies in that slab


@dataclass(frozen=True)
class Voids:
    """The vacuum that one material borders."""

    surface_area: float  # Å²
    cavities: tuple[float, ...]  # volumes of its closed pores, in Å³
    tunnels: tuple[float, ...]  # volumes of the channels and holes through it
    tunnel_directions: int  # the highest dimensionality among the tunnels
    outer_area: float  # the part of the surface that is no cavity's wall
    n_gaps: int  # planar vacuum gaps that it alone borders; a free slab has one, between its two faces


def wall_areas(vacuum: Vacuum, component: Ints, n_materials: int) -> csr_array:
    """Return (n_materials, n_vacuum_regions): the area in Å² over which each material borders each vacuum region."""
    indices = component[vacuum.patch_atom], vacuum.patch_region
    return csr_array((vacuum.patch_area, indices), shape=(n_materials, len(vacuum)))


def find_voids(body: Body, walls: csr_array, vacuum: Vacuum, grid: Grid) -> Voids:
    """Return a material's surface area, cavities and tunnels. `walls` is from `wall_areas`."""
    row = slice(walls.indptr[body.id], walls.indptr[body.id + 1])
    regions, areas = walls.indices[row], walls.data[row]
    dimensionality, volumes = vacuum.dimensionality[regions], vacuum.volumes[regions]
    is_tunnel = (dimensionality > 0) if body.dimensionality == 3 else (dimensionality == 1) & (body.dimensionality > 0)
    n_gaps = 0
    if body.dimensionality == 2:  # a gap along an interface runs through neither side
        is_own = areas > MIN_OWN_WALL_FRACTION * walls.sum(axis=0)[regions]
        is_tunnel, n_gaps = is_tunnel & is_own, int(np.count_nonzero(is_own & (dimensionality == 2)))
    tunnels = volumes[is_tunnel].tolist()
    if body.dimensionality == 2 and (dimensionality == 3).any():
        tunnels += _perforations(body, vacuum, grid)
    return Voids(
        surface_area=float(areas.sum()),
        cavities=tuple(volumes[dimensionality == 0].tolist()),
        tunnels=tuple(tunnels),
        tunnel_directions=int(dimensionality[is_tunnel].max(initial=0)),
        outer_area=float(areas[dimensionality > 0].sum()),
        n_gaps=n_gaps,
    )


def _perforations(body: Body, vacuum: Vacuum, grid: Grid) -> list[float]:
    """Return the volumes of the holes that lead from one face of a slab to the other."""
    normal = body.open_axes()[0]
    heights = body.positions @ normal
    rises = grid.steps @ normal
    voxel_height = float(np.abs(rises).max())
    cell_rises = np.abs(grid.box.matrix @ normal)
    period = float(cell_rises[cell_rises > voxel_height / 2].min())
    half_thickness = float(np.ptp(heights)) / 2 + voxel_height
    x, y, z = (np.float32(rise) * planes.astype(np.float32) for rise, planes in zip(rises, grid.planes, strict=True))
    offset = float(grid.box.origin @ normal - (heights.min() + heights.max()) / 2 + period / 2)
    level = (x[:, None, None] + y[:, None] + z + offset) % period - period / 2  # of each voxel, over the slab's middle
    hole, dimensionality = label_periodic((vacuum.labels >= 0) & (np.abs(level) <= half_thickness))
    in_hole = hole >= 0
    hole, level = hole[in_hole], level[in_hole]
    at_top, at_bottom = level > half_thickness - voxel_height, level < voxel_height - half_thickness
    through = np.intersect1d(hole[at_top], hole[at_bottom])
    return (np.bincount(hole, minlength=len(dimensionality))[through] * grid.voxel_volume).tolist()


def vacuum_shape(dimensionality: int, inside_a_network: bool) -> str:
    """Return a vacuum region's shape label: pore, channel, bicontinuous or surface_vacuum.

    The labels are the paper's, but follow from periodicity, not from the cell faces that the region happens to touch.
    """
    if dimensionality < 2:
        return ("pore", "channel")[dimensionality]
    return "bicontinuous" if inside_a_network else "surface_vacuum"
