"""Pore sizes of a periodic solid, as a hard probe among van der Waals spheres finds them."""

import csv
from collections.abc import Sequence
from importlib.resources import files
from itertools import product

import numpy as np

from cloud_comp.analysis.cloud.grid import CORNERS, whole_grid
from cloud_comp.analysis.cloud.porosity.field import (
    ClearanceField,
    VoronoiNetwork,
    clearance_field,
    inside_spheres,
    voronoi_network,
)
from cloud_comp.analysis.cloud.vacuum import Vacuum
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Floats
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.result import Porosity

_TABLE = files("cloud_comp.core").joinpath("data/van_der_waals_radii.csv").read_text().splitlines()
VAN_DER_WAALS_RADII = np.array([float(row["radius"]) for row in csv.DictReader(_TABLE)])  # Å; Zeo++'s, from the CCDC

MAX_VACANCY_RADIUS = 1.2  # bond lengths: the neighbours of an empty site stay this close to it, hot or relaxed
MIN_PORE_GRID_SPACING, MAX_PORE_GRID_SPACING = 0.25, 0.7  # Å; even the coarsest grid puts several points on every atom
TARGET_GRID_POINTS = 200_000  # aimed for, within that range
RADIUS_PRECISION = 0.01  # Å, to which radii are searched
_SCREEN_SPACING = 0.35  # of the blocking radius: fine enough to rule out a close-packed solid in one pass
_SCREEN_BATCH = 2048  # places tried at a time, so that a porous solid stops at the first
_CAVITY_STARTS = 32  # widest places of the network, from which the largest cavity is sought
_STRIDES = 0.4 * 0.6 ** np.arange(7)  # voxels; they add up to one, and end at a fiftieth


def has_pores_to_measure(structure: AtomicStructure, bodies: Sequence[Body], vacuum: Vacuum) -> bool:
    """Return whether the structure is fully periodic, and is bulk or has only closed or one-dimensional vacuum.

    The space around a slab, a wire or a particle is no pore, and nor is that between the molecules of a film.
    """
    is_enclosed = len(vacuum) > 0 and bool((vacuum.dimensionality < 2).all())
    return all(structure.pbc) and (is_enclosed or any(body.dimensionality == 3 for body in bodies))


def measure_porosity(system: System, probe_radius: float) -> Porosity | None:
    """Measure the void fraction, pore diameters and channel dimensionality for a probe of `probe_radius` Å.

    Returns None where the probe fits nowhere, or only where a single atom is missing. The void fraction is the share of
    the cell that the probe's body can sweep, closed cavities included. The diameters are the largest included and free
    spheres of Zeo++ (Willems et al., Microporous Mesoporous Mater., 2012).
    """
    radii = VAN_DER_WAALS_RADII[system.numbers]
    if not _has_room(system, np.maximum(radii + probe_radius, _vacancy_radius(system))):
        return None
    spacing = np.clip((system.box.volume / TARGET_GRID_POINTS) ** (1 / 3), MIN_PORE_GRID_SPACING, MAX_PORE_GRID_SPACING)
    grid = whole_grid(system.box, float(spacing))
    field = clearance_field(grid, system.positions, radii)
    network = voronoi_network(field, probe_radius)
    rank = _channel_dimensionality(network)
    if rank == 0:  # the widest way through is then one that the probe cannot take
        network = voronoi_network(field, 0.0)
    limiting = _limiting_radius(network)
    return Porosity(
        void_fraction=round(_void_fraction(field, probe_radius), 4),
        largest_cavity_diameter=round(2 * max(_cavity_radius(field, network), limiting), 2),
        pore_limiting_diameter=round(2 * limiting, 2),
        channel_dimensionality=rank,
    )


def _vacancy_radius(system: System) -> float:
    """Return how far from every atom a vacancy's centre can be, in Å, from the element with the longest bonds."""
    bonded = system.neighbours.bonded[:, 0]
    numbers, lengths = system.numbers[bonded], system.neighbours.distance[bonded, 0]
    return MAX_VACANCY_RADIUS * max((float(np.median(lengths[numbers == z])) for z in np.unique(numbers)), default=0.0)


def _has_room(system: System, blocking: Floats) -> bool:
    """Return whether any point lies outside all spheres of radii `blocking`, by halving the undecided cubes."""
    grid = whole_grid(system.box, _SCREEN_SPACING * float(blocking.min()))
    undecided = grid.points(np.argwhere(~inside_spheres(grid, system.positions, blocking - grid.slack)))
    pending = [(undecided, 1.0)]
    while pending:
        points, size = pending.pop()
        if len(points) > _SCREEN_BATCH:
            pending += [(points[1::2], size), (points[::2], size)]
        elif len(points):
            atoms, _, distances = system.tree.nearest(points, 1 if np.ptp(blocking) == 0 else 6)
            room = (distances - blocking[atoms]).min(axis=1)
            if room.max() > 0:
                return True
            if size * grid.slack > 4 * RADIUS_PRECISION:
                halves = points[room > -size * grid.slack, None] + CORNERS @ grid.steps * size / 4
                pending.append((halves.reshape(-1, 3), size / 2))
    return False


def _void_fraction(field: ClearanceField, probe_radius: float) -> float:
    """Return the fraction of the grid points that the probe's body can cover."""
    # Grid points miss the middle of a narrow passage, by about a quarter of the slack.
    centres = field.clearance >= max(probe_radius - field.grid.slack / 4, 0.0)
    rim = centres & (field.clearance < probe_radius + field.grid.slack)
    return float(
        np.mean(centres | inside_spheres(field.grid, field.grid.points(np.argwhere(rim)), field.clearance[rim]))
    )


def _cavity_radius(field: ClearanceField, network: VoronoiNetwork) -> float:
    """Return the radius of the largest sphere that fits among the atoms, by climbing from the widest edges."""
    shape, steps = field.grid.shape, field.grid.steps
    count = min(_CAVITY_STARTS, len(network.second))
    widest = network.second[np.argpartition(-network.clearance, count - 1)[:count]]
    around = np.array(list(product(range(-1, 3), repeat=3)))
    points = (np.column_stack(np.unravel_index(widest, shape))[:, None] + around) % shape
    spheres = field.sphere[points[..., 0], points[..., 1], points[..., 2]]
    centres, radii = spheres[..., :3] + (around - 0.5) @ steps, spheres[..., 3]
    moves = np.array(list(product((-1, 0, 1), repeat=3))) @ steps
    for stride in _STRIDES:
        squared = (centres**2).sum(axis=2)[..., None] - 2 * stride * centres @ moves.T + stride**2 * (moves**2).sum(1)
        gaps = (np.sqrt(np.abs(squared)) - radii[..., None]).min(axis=1)
        centres = centres - stride * moves[gaps.argmax(axis=1), None]
    return float(gaps.max(initial=field.clearance.max()))


def _renumbered(network: VoronoiNetwork) -> tuple[int, VoronoiNetwork]:
    """Return the number of nodes in use, and the same network with those numbered from zero."""
    used = np.zeros(max(network.first.max(initial=0), network.second.max(initial=0)) + 1, bool)
    used[network.first] = used[network.second] = True
    number = np.cumsum(used, dtype=np.int32) - 1
    return int(used.sum()), VoronoiNetwork(
        number[network.first], number[network.second], network.shift, network.clearance
    )


def _channel_dimensionality(network: VoronoiNetwork) -> int:
    """Return the most independent directions in which any channel of the network runs through the crystal."""
    count, network = _renumbered(network)
    return int(connect(count, network.first, network.second, network.shift).rank.max(initial=0))


def _limiting_radius(network: VoronoiNetwork) -> float:
    """Return the radius of the largest sphere that can travel to its own periodic image.

    It is found by bisection: each round drops or contracts half of the edges.
    """
    low = 0.0
    while len(network.clearance):
        radius = float(np.quantile(network.clearance, 0.5, method="higher"))
        count, network = _renumbered(network)
        is_wide = network.clearance >= radius
        wide = network.where(is_wide)
        pieces = connect(count, wide.first, wide.second, wide.shift)
        if pieces.rank.any():
            low, network = radius, network.where(network.clearance > radius + RADIUS_PRECISION / 2)
        else:
            rest = network.where(~is_wide)
            shift = pieces.image[rest.first] + rest.shift - pieces.image[rest.second]
            rest = VoronoiNetwork(pieces.label[rest.first], pieces.label[rest.second], shift, rest.clearance)
            network = rest.where((rest.first != rest.second) | shift.any(axis=1))
    return low
