"""Whether the exposed atoms in one plane make a face, and how large it is."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, QhullError

from cloud_comp.analysis.surfaces.facets.skin import Skin
from cloud_comp.core.arrays import Bools, Floats, Ints, unit

RIM_TOLERANCE = 0.75  # Å from the plane: relaxation pulls edges and corners in
RIM_FACING = 0.3  # least cosine between the normal and a rim atom's own outward direction
WIDEST_MESH = 8.0  # Å between neighbouring atoms of a face; anything wider is a hole
WIDEST_BEVEL = 1.75  # bonds across a face of two rows: 1.41 on fcc (110); a wider one only bridges a notch
CLOSE_MESH = 0.65  # squared bonds a triangle of touching atoms: 0.43 on fcc (111), 0.5 on (100)
BEVEL_MESH = 0.85  # the same between two rows: 0.71 on fcc (110)
BEVEL_FACING = float(np.cos(np.radians(10)))  # between a narrow face's normal and its atoms' mean outward direction
FEWEST_IN_PATTERN = 6  # atoms; fewer show no pattern, and make a face only if they touch
SITE_TOLERANCE = 0.7  # Å between an atom and the place where a translation expects it
BURIED_SHARE = 0.15  # atoms over a face, for each one in it: a few are adatoms, more are the real surface
BURIED_DEPTH = 3.5  # Å; atoms further above belong to another part of the body
PATTERN_SHARE = 0.66  # of a face's atoms that its translations carry onto others; about 0.4 by chance
TWO_DIRECTIONS = 0.4  # least sine between two translations; those of one row have none
NARROWEST_BEVEL = 0.5  # bonds across a face of two rows; less is one crooked row
ONE_ROW = 0.25  # bonds by which heat sets the atoms of one row apart, seen along it
MIDDLE = 2.0  # squared standard deviations from the centre of a face; the rim of a disc is at 4
_PATTERN_WINDOW, _N_TRIALS = 36, 12  # atoms about the middle of a face, and the nearest, which give translations
_ROW_VARIANCE = 0.01  # Å², which gives a single row a width


@dataclass(frozen=True)
class Layer:
    normal: Floats
    members: Bools  # over the skin
    area: float  # out to the centres of the rim atoms
    width: float
    mesh: float  # area of a triangle of its atoms, in squared bonds


class _Outline(NamedTuple):
    rows: Ints
    area: float
    width: float
    triangle: float  # the usual area between three atoms
    is_broad: bool  # has atoms away from its rim


def measure_layer(skin: Skin, normal: Floats, centre: Floats, top: Bools) -> Layer | None:
    """The face around the atoms `top`, which have nothing above them; None if they are coplanar only by chance."""
    if top.sum() < 2:
        return None
    heights = (skin.positions - centre) @ normal
    rows = np.flatnonzero((np.abs(heights) < RIM_TOLERANCE) & (top | (skin.outward @ normal > RIM_FACING)))
    points = skin.positions[rows] - centre
    if _is_buried(points, skin.positions[(heights > RIM_TOLERANCE) & (heights < BURIED_DEPTH)] - centre, normal):
        return None
    if skin.period is None:
        outline = _polygon(points - np.outer(points @ normal, normal), top[rows], skin.bond)
    else:
        across, length = points @ np.cross(normal, unit(skin.period)), float(np.linalg.norm(skin.period))
        outline = _strip(across, skin.along[rows], length, skin.bond)
    if outline is None:
        return None
    members = np.zeros(len(top), bool)
    members[rows[outline.rows]] = True
    layer = Layer(normal, members, outline.area, outline.width, outline.triangle / skin.bond**2)
    return layer if outline.is_broad or _is_bevel(skin, layer) else None


def _is_bevel(skin: Skin, layer: Layer) -> bool:
    """Any two rows, or any three atoms, are coplanar. They make a face if they are close, and face its way."""
    is_close = layer.mesh < (
        CLOSE_MESH if skin.period is None and layer.members.sum() < FEWEST_IN_PATTERN else BEVEL_MESH
    )
    faces_out = unit(skin.outward[layer.members].sum(axis=0)) @ layer.normal > BEVEL_FACING
    return bool(is_close and faces_out and NARROWEST_BEVEL < layer.width / skin.bond < WIDEST_BEVEL)


def _is_buried(points: Floats, higher: Floats, normal: Floats) -> bool:
    """Whether `higher` atoms stand over the middle of a layer, as over a plane that cuts under an edge."""
    if not len(higher):
        return False
    across = np.eye(3) - np.outer(normal, normal)
    scatter = across @ points.T @ points @ across / len(points) + _ROW_VARIANCE * np.eye(3)
    deviations = np.sum(higher @ across @ np.linalg.inv(scatter) * (higher @ across), axis=1)
    return bool(np.sum(deviations < MIDDLE) > BURIED_SHARE * len(points))


def _strip(across: Floats, along: Floats, length: float, bond: float) -> _Outline | None:
    """A wire's face, in which atoms line up in rows along the axis."""
    gaps = np.diff(np.sort(across))
    gaps = gaps[gaps < WIDEST_MESH]
    width, n_gaps = float(gaps.sum()), int(np.sum(gaps > ONE_ROW * bond))
    copies = int(np.ceil(2 * WIDEST_MESH / length))
    images = np.arange(-copies, copies)
    tiled = np.column_stack([np.tile(across, len(images)), length * (along + images[:, None]).ravel()])
    if not n_gaps or not _has_pattern(tiled):
        return None
    triangle = width * length / (2 * len(across) * n_gaps / (n_gaps + 1))
    return _Outline(np.arange(len(across)), width * length, width, triangle, n_gaps > 1)


def _polygon(points: Floats, top: Bools, bond: float) -> _Outline | None:
    """A finite face, which need not be convex."""
    flat = points @ np.linalg.svd(points, full_matrices=False)[2][:2].T
    if not _has_pattern(flat):
        return None
    try:
        triangles = Delaunay(flat).simplices
    except (QhullError, ValueError):  # a single row
        return None
    sides = flat[triangles] - flat[triangles[:, [1, 2, 0]]]
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2
    kept = ((sides**2).sum(axis=2).max(axis=1) < WIDEST_MESH**2) & top[triangles].any(axis=1)
    if not kept.any():
        return None
    used = np.unique(triangles[kept])
    area, across = float(areas[kept].sum()), flat[used, 1]
    width = float(np.ptp(across))
    has_middle_row = np.any(np.abs(across - across.min() - width / 2) < width / 2 - ONE_ROW * bond)
    is_broad = len(used) >= FEWEST_IN_PATTERN and bool(has_middle_row)
    return _Outline(used, area, width, float(areas[kept] @ areas[kept]) / max(area, 1e-9), is_broad)


def _has_pattern(flat: Floats) -> bool:
    """Whether points in a plane repeat along two directions, as on a crystal and not on a glass."""
    if len(flat) < FEWEST_IN_PATTERN:
        return True
    points = flat[:, 0] + 1j * flat[:, 1]
    middle = points[np.abs(points).argmin()]
    points = points[np.argsort(np.abs(points - middle))[:_PATTERN_WINDOW]]
    trials, pairs = points[1 : _N_TRIALS + 1] - middle, points[:, None] - points
    lands = np.abs(pairs - trials[:, None, None]) < SITE_TOLERANCE
    repeats = trials[(lands.any(axis=1) | lands.any(axis=2)).mean(axis=1) >= PATTERN_SHARE]
    return bool(np.any(np.abs(np.sin(np.angle(repeats[:, None] * repeats.conj()))) > TWO_DIRECTIONS))
