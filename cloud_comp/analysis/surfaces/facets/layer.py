"""Decide whether the exposed atoms in one plane make a face, and measure it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, QhullError

from cloud_comp.analysis.geometry.translation import matched_fraction_in_plane
from cloud_comp.analysis.surfaces.facets.exposed import ExposedSurface
from cloud_comp.core.arrays import Bools, Floats, Ints, unit

MAX_RIM_OFFSET = 0.75  # Å from the plane: relaxation draws edges and corners in
MIN_RIM_COSINE = 0.3  # between the normal and a rim atom's own outward direction
MAX_FACE_ATOM_SPACING = 8.0  # Å between neighbouring atoms of a face; anything wider is a hole

# A bevel is a face of only two rows of atoms.
MIN_BEVEL_WIDTH = 0.5  # bonds; less is one crooked row
MAX_BEVEL_WIDTH = 1.75  # bonds: 1.41 on fcc (110); a wider one only bridges a notch
MAX_TOUCHING_TRIANGLE_AREA = 0.65  # squared bonds, between touching atoms: 0.43 on fcc (111), 0.5 on (100)
MAX_BEVEL_TRIANGLE_AREA = 0.85  # the same between two rows: 0.71 on fcc (110)
MIN_BEVEL_COSINE = float(np.cos(np.radians(10)))  # between its normal and its atoms' mean outward direction
MAX_ROW_WIDTH = 0.25  # bonds by which heat sets the atoms of one row apart, seen along it

# A crystal's face is periodic.
MIN_PATTERN_ATOMS = 6  # atoms; fewer show no pattern, and make a face only if they touch
MAX_SURFACE_RESIDUAL = 0.7  # Å between a surface atom and the place where a translation expects it
MIN_PATTERN_MATCH = 0.66  # fraction of a face's atoms that its translations map onto others; about 0.4 by chance
MIN_TRANSLATION_SINE = 0.4  # between two translations; those of one row have none
_N_PATTERN_ATOMS, _N_TRIAL_VECTORS = 36, 12  # atoms about the middle of a face, and the nearest, which give vectors

# A face has nothing above it.
MAX_COVERING_RATIO = 0.15  # atoms over a face, for each one in it: a few are adatoms, more are the real surface
MAX_COVERING_HEIGHT = 3.5  # Å; atoms further above belong to another part of the body
MAX_CENTRAL_DEVIATION = 2.0  # squared standard deviations from the centre of a face; the rim of a disc is at 4
_ROW_VARIANCE = 0.01  # Å², which gives a single row a width


@dataclass(frozen=True)
class FaceLayer:
    """The atoms of a surface that make one flat face."""

    normal: Floats
    members: Bools  # over the surface's atoms
    area: float  # Å², out to the centres of the rim atoms
    width: float  # Å across its narrowest direction
    triangle_area: float  # area of a triangle of its atoms, in squared bonds


class _Outline(NamedTuple):
    """The extent of some coplanar points."""

    rows: Ints  # the points that it takes in
    area: float
    width: float
    triangle_area: float  # the usual one between three atoms
    is_broad: bool  # it has atoms away from its rim


def measure_layer(surface: ExposedSurface, normal: Floats, centre: Floats, top: Bools) -> FaceLayer | None:
    """Return the face in the plane through `centre`, or None if its atoms are coplanar only by chance.

    `top` marks the surface's atoms in that plane that have nothing above them. The face also takes in its rim.
    """
    if top.sum() < 2:
        return None
    heights = (surface.positions - centre) @ normal
    rows = np.flatnonzero((np.abs(heights) < MAX_RIM_OFFSET) & (top | (surface.outward @ normal > MIN_RIM_COSINE)))
    points = surface.positions[rows] - centre
    higher = surface.positions[(heights > MAX_RIM_OFFSET) & (heights < MAX_COVERING_HEIGHT)] - centre
    if _is_buried(points, higher, normal):
        return None
    if surface.period is None:
        outline = _polygon_outline(points - np.outer(points @ normal, normal), top[rows], surface.bond)
    else:
        across, length = points @ np.cross(normal, unit(surface.period)), float(np.linalg.norm(surface.period))
        outline = _strip_outline(across, surface.along[rows], length, surface.bond)
    if outline is None:
        return None
    members = np.zeros(len(top), bool)
    members[rows[outline.rows]] = True
    layer = FaceLayer(normal, members, outline.area, outline.width, outline.triangle_area / surface.bond**2)
    return layer if outline.is_broad or _is_bevel(surface, layer) else None


def _is_bevel(surface: ExposedSurface, layer: FaceLayer) -> bool:
    """Return whether two rows or a few atoms, which are always coplanar, lie close enough and face the same way."""
    is_tiny = surface.period is None and layer.members.sum() < MIN_PATTERN_ATOMS
    is_close = layer.triangle_area < (MAX_TOUCHING_TRIANGLE_AREA if is_tiny else MAX_BEVEL_TRIANGLE_AREA)
    faces_out = unit(surface.outward[layer.members].sum(axis=0)) @ layer.normal > MIN_BEVEL_COSINE
    return bool(is_close and faces_out and MIN_BEVEL_WIDTH < layer.width / surface.bond < MAX_BEVEL_WIDTH)


def _is_buried(points: Floats, higher: Floats, normal: Floats) -> bool:
    """Return whether `higher` atoms stand over the middle of a layer, as over a plane that cuts under an edge."""
    if not len(higher):
        return False
    onto_plane = np.eye(3) - np.outer(normal, normal)
    covariance = onto_plane @ points.T @ points @ onto_plane / len(points) + _ROW_VARIANCE * np.eye(3)
    deviations = np.sum(higher @ onto_plane @ np.linalg.inv(covariance) * (higher @ onto_plane), axis=1)
    return bool(np.sum(deviations < MAX_CENTRAL_DEVIATION) > MAX_COVERING_RATIO * len(points))


def _strip_outline(across: Floats, along: Floats, length: float, bond: float) -> _Outline | None:
    """Measure a wire's face, in which atoms line up in rows along the axis. Returns None if it is not periodic.

    Each atom lies `across` the face (Å) and `along` the axis (in periods of `length` Å).
    """
    gaps = np.diff(np.sort(across))
    gaps = gaps[gaps < MAX_FACE_ATOM_SPACING]
    width, n_gaps = float(gaps.sum()), int(np.sum(gaps > MAX_ROW_WIDTH * bond))
    n_copies = int(np.ceil(2 * MAX_FACE_ATOM_SPACING / length))
    images = np.arange(-n_copies, n_copies)
    tiled = np.column_stack([np.tile(across, len(images)), length * (along + images[:, None]).ravel()])
    if not n_gaps or not _is_periodic(tiled):
        return None
    triangle_area = width * length / (2 * len(across) * n_gaps / (n_gaps + 1))
    return _Outline(np.arange(len(across)), width * length, width, triangle_area, n_gaps > 1)


def _polygon_outline(points: Floats, top: Bools, bond: float) -> _Outline | None:
    """Measure a finite face, which need not be convex, by triangulation. Returns None if it is not periodic."""
    flat = points @ np.linalg.svd(points, full_matrices=False)[2][:2].T
    if not _is_periodic(flat):
        return None
    try:
        triangles = Delaunay(flat).simplices
    except (QhullError, ValueError):  # a single row
        return None
    sides = flat[triangles] - flat[triangles[:, [1, 2, 0]]]
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    kept = ((sides**2).sum(axis=2).max(axis=1) < MAX_FACE_ATOM_SPACING**2) & top[triangles].any(axis=1)
    if not kept.any():
        return None
    used = np.unique(triangles[kept])
    area, across = float(areas[kept].sum()), flat[used, 1]
    width = float(np.ptp(across))
    has_middle_row = np.any(np.abs(across - across.min() - width / 2) < width / 2 - MAX_ROW_WIDTH * bond)
    is_broad = len(used) >= MIN_PATTERN_ATOMS and bool(has_middle_row)
    return _Outline(used, area, width, float(areas[kept] @ areas[kept]) / max(area, 1e-9), is_broad)


def _is_periodic(flat: Floats) -> bool:
    """Return whether points in a plane, (n, 2), repeat along two directions, as on a crystal and not on a glass.

    Points that are too few to tell pass.
    """
    if len(flat) < MIN_PATTERN_ATOMS:
        return True
    points = flat[:, 0] + 1j * flat[:, 1]
    middle = points[np.abs(points).argmin()]
    points = points[np.argsort(np.abs(points - middle))[:_N_PATTERN_ATOMS]]
    trials = points[1 : _N_TRIAL_VECTORS + 1] - middle
    translations = trials[matched_fraction_in_plane(points, trials, MAX_SURFACE_RESIDUAL) >= MIN_PATTERN_MATCH]
    return bool(np.any(np.abs(np.sin(np.angle(translations[:, None] * translations.conj()))) > MIN_TRANSLATION_SINE))
