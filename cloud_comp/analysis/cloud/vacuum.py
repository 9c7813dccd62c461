"""Find the connected regions of vacuum, their surface, and the atoms that face them."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.cloud.areas import at_ends, boundary_edges, edge_areas
from cloud_comp.analysis.cloud.density import Cloud
from cloud_comp.analysis.cloud.voxels import label_periodic, relabel, sum_by_label, volumes_and_centroids
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.parameters import Parameters

ONE_LAYER_RADIUS = 2.0  # Å: the classify radius at which only the atom nearest to the vacuum is on the surface
MAX_PORE_CENTRE_DENSITY = 0.14  # of the vacuum level; the free volume of a glass stays above it
_PROBES_PER_CHUNK = 200_000


@dataclass(frozen=True)
class Vacuum:
    """The connected regions of vacuum, the largest first, and their surface."""

    labels: Ints  # grid-shaped: each voxel's vacuum region, or -1 in material
    dimensionality: Ints  # (n_regions,)
    volumes: Floats  # (n_regions,)
    centroids: Floats  # (n_regions, 3)
    patch_region: Ints  # (n_patches,) the surface, in voxel-sized patches
    patch_atom: Ints  # the atom nearest to each patch
    patch_area: Floats  # Å²
    exposed: Bools  # (n_atoms,) on a surface

    def __len__(self) -> int:
        return len(self.volumes)


def find_vacuum(system: System, cloud: Cloud, parameters: Parameters) -> Vacuum:
    """Find the regions where the total density is below the vacuum level, and the atoms on their surface.

    A closed region counts only if it is large enough and nearly empty at its centre, which a vacancy is not.
    """
    grid, density, level = cloud.grid, cloud.total(), 1 - parameters.vacuum_threshold
    empty = density < level
    if not empty.any():
        none = np.zeros(0, int)
        solid = np.full(grid.shape, -1, np.int32)
        return Vacuum(solid, none, np.zeros(0), np.zeros((0, 3)), none, none, np.zeros(0), np.zeros(len(system), bool))
    labels, ranks = label_periodic(empty, parameters.connectivity)
    volumes, centroids = volumes_and_centroids(grid, labels, len(ranks))
    min_volume = max(parameters.min_component_volume, parameters.min_region_voxels * grid.voxel_volume)
    has_empty_centre = sum_by_label(labels, density < MAX_PORE_CENTRE_DENSITY * level, len(ranks)) > 0
    kept = np.flatnonzero((has_empty_centre & (volumes >= min_volume)) | (ranks > 0))
    kept = kept[np.argsort(-volumes[kept], kind="stable")]
    table = np.full(len(ranks) + 1, -1, np.int32)
    table[kept] = np.arange(len(kept))
    relabel(labels, table)

    edges = boundary_edges(labels, -1)
    near, far = at_ends(density, edges)
    points = edges[:, :3].astype(float)
    points[np.arange(len(edges)), edges[:, 3]] += (level - near) / (far - near)
    patch_atom, exposed = _facing_atoms(system, grid.points(points), parameters.classify_radius - ONE_LAYER_RADIUS)
    region, areas = at_ends(labels, edges).max(axis=0), edge_areas(grid, labels, edges)
    return Vacuum(labels, ranks[kept], volumes[kept], centroids[kept], region, patch_atom, areas, exposed)


def _facing_atoms(system: System, points: Floats, slack: float) -> tuple[Ints, Bools]:
    """Return the atom nearest to each surface point, and a mask of all atoms at most `slack` Å further from one."""
    nearest, exposed = np.zeros(len(points), np.int32), np.zeros(len(system), bool)
    for start in range(0, len(points), _PROBES_PER_CHUNK):
        rows = slice(start, start + _PROBES_PER_CHUNK)
        index, _, distance = system.tree.nearest(points[rows], 6 if slack <= 1 else 24)
        nearest[rows] = np.maximum(index[:, 0], 0)
        exposed[index[(distance <= distance[:, :1] + slack) & (index >= 0)]] = True
    return nearest, exposed
