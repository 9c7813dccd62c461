"""Measure the size and proportions of a material, and choose its shape label."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.shapes.voids import Voids
from cloud_comp.core.arrays import Bools, Floats, counts_within
from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.result import Lattice

MIN_ELONGATION = 3.0  # widest over thinnest open extent, for a rod, a disk or a ribbon
MAX_CAGE_ASPECT = 1.4  # a closed honeycomb that is no longer than this is a fullerene, and no capped tube
MAX_MONOLAYER_SPAN = 4.0  # Å; the atoms of a monolayer such as MoS2 lie closer in height
MIN_BORE_RADIUS = 1.5  # Å of empty radius, as in a (4, 0) tube
MIN_BORE_RATIO = 1 / 6  # a tube's empty radius over its outer radius
MAX_BORE_FILLING = 0.1  # fraction of a tube's atoms that may lie in its bore
OUTER_WALL_DEPTH = 1.7  # Å, half the distance between two walls of a tube
MIN_FOAM_POROSITY = 0.5  # fraction of a bulk's volume in cavities
# A cuboctahedron has a sphericity of 0.9, a cube 0.81 and a tetrahedron 0.67.
MIN_SPHERE_SPHERICITY, MIN_HOLLOW_SPHERE_SPHERICITY, MIN_SPHEROID_SPHERICITY = 0.9, 0.8, 0.7
MAX_BRIDGE_SECTION = 0.4  # cross-section of a bridge over that of its slabs; channels take less from a framework
_N_WIDTH_DIRECTIONS = 48  # over which a width is averaged


@dataclass(frozen=True)
class ShapeMeasures:
    """A material's shape label, size and proportions."""

    label: str
    extents: Floats  # (3,) Å: one repeat along each period, and then the widths along the open axes
    thickness: float | None  # Å: a slab's thickness, a tube's diameter, or the mean width of a wire or a particle
    aspect_ratios: tuple[float, float]  # the first extent over the second and over the third
    compactness: float  # the volume over the product of the extents
    sphericity: float
    inertia_ratios: tuple[float, float]  # the two smaller principal second moments over the largest


def measure_shape(
    system: System,
    bonding: Bonding,
    body: Body,
    *,
    volume: float,
    contact_area: float,
    voids: Voids,
    lattice: Lattice | None,
) -> ShapeMeasures:
    """Return a material's shape label, size and proportions. `contact_area` is that of all its interfaces, in Å²."""
    atomic_radius = COVALENT_RADII[system.numbers[body.atoms]].mean()
    coordinates = body.positions @ body.open_axes().T  # (n_atoms, 3 - dimensionality), the widest axis first
    widths = np.ptp(coordinates, axis=0) + 2 * atomic_radius
    # A periodic body is measured over one repeat, made rectangular.
    repeats = np.abs(np.diag(np.linalg.qr(body.periods.T)[1])) if body.dimensionality else np.zeros(0)
    extents = np.concatenate([repeats, widths])
    moments = np.sort(np.concatenate([repeats**2 / 12, coordinates.var(axis=0) + atomic_radius**2 / 5]))[::-1]
    cut_area = float((2 * volume / repeats).sum())
    sphericity = _sphericity(volume, voids.surface_area + contact_area + cut_area)
    filled_sphericity = _sphericity(volume + sum(voids.cavities), voids.outer_area + contact_area)
    is_cage = body.dimensionality == 0 and bool(voids.cavities) and widths.max() < MAX_CAGE_ASPECT * widths.min()
    if body.scattered:
        label, thickness = "gas", None
    elif body.dimensionality == 3:
        is_layered = bool(np.median(bonding.network_rank[body.atoms]) == 2)
        label, thickness = _bulk_label(voids, volume, is_layered), None
    elif body.dimensionality == 2 and voids.n_gaps == 2 and _has_neck(coordinates[:, 0]):
        label, thickness = "bridged_slabs", float(widths[0])
    elif body.dimensionality == 2:
        label = "perforated_slab" if voids.tunnels else "flat_plate"
        # The spread ignores roughness and adatoms, but would make a sheet thinner than its atoms.
        thickness = float(widths[0] if np.ptp(coordinates) < MAX_MONOLAYER_SPAN else body.spreads()[0])
    elif (
        lattice is None
        and not is_cage
        and (diameter := _tube_diameter(coordinates[:, -2:], bonding.honeycomb[body.atoms]))
    ):
        label, thickness = "hollow_wire", diameter
    else:
        if body.dimensionality == 0:
            label = _particle_label(voids, widths, min(filled_sphericity, _hull_sphericity(coordinates)))
        else:  # one sheet is a ribbon, however it ripples
            is_sheet = lattice is not None and lattice.is_sheet and bonding.honeycomb[body.atoms].all()
            label = "ribbon" if is_sheet and not np.ptp(bonding.network[body.atoms]) else _wire_label(voids, widths)
        thickness = _mean_width(coordinates) + 2 * float(atomic_radius)
    return ShapeMeasures(
        label=label,
        extents=extents,
        thickness=thickness,
        aspect_ratios=(float(extents[0] / extents[1]), float(extents[0] / extents[2])),
        # The cloud reaches past the atoms that fix the extents, so a block can come out a little above 1.
        compactness=min(volume / float(extents.prod()), 1.0),
        sphericity=sphericity,
        inertia_ratios=(float(moments[1] / moments[0]), float(moments[2] / moments[0])),
    )


def _has_neck(heights: Floats) -> bool:
    """Return whether a slab holds far fewer atoms at some height than at one above it and one below it."""
    counts = counts_within(np.sort(heights), MAX_MONOLAYER_SPAN)
    below, above = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
    return bool((counts < MAX_BRIDGE_SECTION * np.minimum(below, above)).any())


def _mean_width(coordinates: Floats) -> float:
    """Return the caliper width of points (n, 2) or (n, 3), averaged over directions on a Fibonacci spiral.

    The principal axes would not do, since those of a round body may point anywhere.
    """
    steps, n_axes = np.arange(_N_WIDTH_DIRECTIONS), coordinates.shape[1]
    azimuths, heights = steps * np.pi * (3 - np.sqrt(5)), (steps + 0.5) / _N_WIDTH_DIRECTIONS
    radii = np.sqrt(1 - heights**2) if n_axes == 3 else 1.0
    directions = np.array([radii * np.cos(azimuths), radii * np.sin(azimuths), heights])[:n_axes]
    return float(np.mean([np.ptp(batch @ coordinates.T, axis=1).mean() for batch in np.split(directions.T, 4)]))


def _tube_diameter(section: Floats, honeycomb: Bools) -> float | None:
    """Return the diameter of a nanotube's outer wall, through its atoms; None if the body is no rolled-up honeycomb.

    `section` (n, 2) holds the positions across the axis. The bore is found from them: the thinnest holds no vacuum.
    """
    section = section - section.mean(axis=0)
    radii = np.linalg.norm(section, axis=1)
    sectors = (np.arctan2(section[:, 0], section[:, 1]) % (2 * np.pi) * 3 / np.pi).astype(int) % 6
    is_hollow = np.quantile(radii, MAX_BORE_FILLING) >= max(MIN_BORE_RADIUS, MIN_BORE_RATIO * radii.max())
    if honeycomb.mean() < 0.5 or not is_hollow or len(np.unique(sectors)) < 6:
        return None
    return 2 * float(radii[radii > radii.max() - OUTER_WALL_DEPTH].mean())


def _sphericity(volume: float, area: float) -> float:
    """Return the area of a sphere of this `volume` over `area` (Wadell, J. Geol. 43, 250, 1935)."""
    return min((36 * np.pi * volume**2) ** (1 / 3) / area, 1.0) if area > 0 else 0.0


def _hull_sphericity(positions: Floats) -> float:
    """Return the sphericity of the atoms' convex hull. The cloud would round the corners of a small cube."""
    try:
        hull = ConvexHull(positions)
    except QhullError:  # flat, or under four atoms
        return 0.0
    return _sphericity(hull.volume, hull.area)


def _bulk_label(voids: Voids, volume: float, is_layered: bool) -> str:
    """Return the shape label of a body that is periodic in three directions."""
    if voids.tunnels:
        return "bicontinuous" if voids.tunnel_directions > 1 else "tunneled_bulk"
    if sum(voids.cavities) > MIN_FOAM_POROSITY * (volume + sum(voids.cavities)):
        return "foam"
    if voids.cavities:
        return "porous_bulk"
    return "layered_bulk" if is_layered else "compact_bulk"


def _wire_label(voids: Voids, widths: Floats) -> str:
    """Return the shape label of a body that is periodic in one direction."""
    if widths.max() > MIN_ELONGATION * widths.min():  # a channel along its edge is no bore
        return "ribbon"
    return "hollow_wire" if voids.tunnels or voids.cavities else "nanowire"


def _particle_label(voids: Voids, widths: Floats, sphericity: float) -> str:
    """Return the shape label of a finite body. `sphericity` is measured with its cavities filled."""
    if voids.cavities:
        is_shell = sphericity > MIN_HOLLOW_SPHERE_SPHERICITY and len(voids.cavities) == 1
        return "hollow_sphere" if is_shell else "porous_particle"
    thinnest, middle, longest = np.sort(widths)
    if longest > MIN_ELONGATION * thinnest:
        if middle > MIN_ELONGATION * thinnest and longest > MIN_ELONGATION * middle:
            return "ribbon"
        return "nanorod" if longest / middle > middle / thinnest else "disk"
    if sphericity > MIN_SPHERE_SPHERICITY:
        return "sphere"
    return "spheroid" if sphericity > MIN_SPHEROID_SPHERICITY else "nanoparticle"
