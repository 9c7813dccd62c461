"""The size, proportions and shape label of a material."""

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

ROD_RATIO = 3.0  # of the widest to the thinnest open extent
SHEET_SPAN = 4.0  # Å; the atoms of a monolayer such as MoS2 lie closer in height
LEAST_BORE, BORE_SHARE = 1.5, 1 / 6  # a tube's empty radius: in Å, as of a (4, 0) tube, and over its outer radius
WALL = 1.7  # Å, half the distance between two walls
FOAM_SHARE = 0.5  # of a bulk's volume in cavities
# Least sphericities. A cuboctahedron has 0.9, a cube 0.81 and a tetrahedron 0.67.
SPHERE, HOLLOW_SPHERE, SPHEROID = 0.9, 0.8, 0.7
FILLING = 0.1  # share of a tube's atoms that may lie in its bore
WAIST = 0.4  # section of a bridge over that of its slabs; channels take less from a framework
_DIRECTIONS = 48  # over which a width is averaged


@dataclass(frozen=True)
class Shape:
    label: str
    extents: Floats  # (3,)
    thickness: float | None
    aspect_ratios: tuple[float, float]
    compactness: float
    sphericity: float
    inertia_ratios: tuple[float, float]


def measure_shape(
    system: System,
    bonding: Bonding,
    body: Body,
    volume: float,
    contact_area: float,
    voids: Voids,
    lattice: Lattice | None,
) -> Shape:
    radii = COVALENT_RADII[system.numbers[body.atoms]]
    along = body.positions @ body.open_axes().T
    widths = np.ptp(along, axis=0) + 2 * radii.mean()
    # A periodic body is measured over one repeat, made rectangular.
    repeats = np.abs(np.diag(np.linalg.qr(body.periods.T)[1])) if body.dimensionality else np.zeros(0)
    extents = np.concatenate([repeats, widths])
    moments = np.sort(np.concatenate([repeats**2 / 12, along.var(axis=0) + radii.mean() ** 2 / 5]))[::-1]
    cut_faces = float((2 * volume / repeats).sum())
    sphericity = _sphericity(volume, voids.surface_area + contact_area + cut_faces)
    outline = _sphericity(volume + sum(voids.cavities), voids.outer_area + contact_area)
    if body.scattered:
        label, thickness = "gas", None
    elif body.dimensionality == 3:
        label, thickness = _bulk(voids, volume, bool(np.median(bonding.network_rank[body.atoms]) == 2)), None
    elif body.dimensionality == 2 and voids.n_gaps == 2 and _has_waist(along[:, 0]):
        label, thickness = "bridged_slabs", float(widths[0])
    elif body.dimensionality == 2:
        label = "perforated_slab" if voids.tunnels else "flat_plate"
        # The spread ignores roughness and adatoms, but would make a sheet thinner than its atoms.
        thickness = float(widths[0] if np.ptp(along) < SHEET_SPAN else body.spreads()[0])
    elif lattice is None and (diameter := _tube_diameter(along[:, -2:], bonding.honeycomb[body.atoms])):
        label, thickness = "hollow_wire", diameter
    else:
        if body.dimensionality == 0:
            label = _particle(voids, widths, min(outline, _hull_sphericity(along)))
        else:  # one sheet is a ribbon, however it ripples
            is_sheet = lattice is not None and lattice.is_sheet and bonding.honeycomb[body.atoms].all()
            label = "ribbon" if is_sheet and not np.ptp(bonding.network[body.atoms]) else _wire(voids, widths)
        thickness = _mean_width(along) + 2 * float(radii.mean())
    # The cloud reaches past the atoms that fix the box, so a block can come out a little above 1.
    compactness = min(volume / float(extents.prod()), 1.0)
    aspects = float(extents[0] / extents[1]), float(extents[0] / extents[2])
    inertia = float(moments[1] / moments[0]), float(moments[2] / moments[0])
    return Shape(label, extents, thickness, aspects, compactness, sphericity, inertia)


def _has_waist(heights: Floats) -> bool:
    """Whether some level holds far fewer atoms than one on either side."""
    counts = counts_within(np.sort(heights), SHEET_SPAN)
    below, above = np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1]
    return bool((counts < WAIST * np.minimum(below, above)).any())


def _mean_width(along: Floats) -> float:
    """Over all open directions, since the principal axes of a round body may point anywhere."""
    turns, heights = np.arange(_DIRECTIONS) * np.pi * (3 - np.sqrt(5)), (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS
    rims = np.sqrt(1 - heights**2) if along.shape[1] == 3 else 1.0
    directions = np.array([rims * np.cos(turns), rims * np.sin(turns), heights])[: along.shape[1]]
    return float(np.mean([np.ptp(some @ along.T, axis=1).mean() for some in np.split(directions.T, 4)]))


def _tube_diameter(across: Floats, honeycomb: Bools) -> float | None:
    """Of the outer wall, through its atoms, if a honeycomb is rolled up. The thinnest tubes hold no vacuum."""
    across = across - across.mean(axis=0)
    radii, sectors = np.linalg.norm(across, axis=1), (np.arctan2(*across.T) % (2 * np.pi) * 3 / np.pi).astype(int) % 6
    is_hollow = np.quantile(radii, FILLING) >= max(LEAST_BORE, BORE_SHARE * radii.max())
    if honeycomb.mean() < 0.5 or not is_hollow or len(np.unique(sectors)) < 6:
        return None
    return 2 * float(radii[radii > radii.max() - WALL].mean())


def _sphericity(volume: float, area: float) -> float:
    return min((36 * np.pi * volume**2) ** (1 / 3) / area, 1.0) if area > 0 else 0.0


def _hull_sphericity(positions: Floats) -> float:
    """The cloud rounds the corners of a small cube or octahedron; the hull of its atoms does not."""
    try:
        hull = ConvexHull(positions)
    except QhullError:  # flat, or under four atoms
        return 0.0
    return _sphericity(hull.volume, hull.area)


def _bulk(voids: Voids, volume: float, layered: bool) -> str:
    if voids.tunnels:
        return "bicontinuous" if voids.tunnel_directions > 1 else "tunneled_bulk"
    if sum(voids.cavities) > FOAM_SHARE * (volume + sum(voids.cavities)):
        return "foam"
    if voids.cavities:
        return "porous_bulk"
    return "layered_bulk" if layered else "compact_bulk"


def _wire(voids: Voids, widths: Floats) -> str:
    if widths.max() > ROD_RATIO * widths.min():  # a channel along its edge is no bore
        return "ribbon"
    return "hollow_wire" if voids.tunnels or voids.cavities else "nanowire"


def _particle(voids: Voids, widths: Floats, outline: float) -> str:
    """`outline` is the sphericity with the cavities filled."""
    if voids.cavities:
        return "hollow_sphere" if outline > HOLLOW_SPHERE and len(voids.cavities) == 1 else "porous_particle"
    thinnest, middle, longest = np.sort(widths)
    if longest > ROD_RATIO * thinnest:
        if middle > ROD_RATIO * thinnest and longest > ROD_RATIO * middle:
            return "ribbon"
        return "nanorod" if longest / middle > middle / thinnest else "disk"
    return "sphere" if outline > SPHERE else "spheroid" if outline > SPHEROID else "nanoparticle"
