"""The direction from which a picture shows a structure."""

import numpy as np

from cloud_comp.core.arrays import Floats, unit
from cloud_comp.errors import InputError
from cloud_comp.figures.drawing import Drawing
from cloud_comp.figures.field import AXES, unit_direction
from cloud_comp.result import Axis

CARTESIAN_AXES = ("x", "y", "z")
# In degrees. The usual view keeps clear of the rows of cubic and hexagonal cells, and is higher for what is flat.
_AZIMUTH, _ELEVATION, _ELEVATION_IF_FLAT = 19.0, 18.0, 35.0
_MAX_FLAT_ASPECT = 0.5  # height over width
_MAX_UPRIGHT_COSINE = 0.99  # in a view from nearer to straight above or below, c cannot point up


def view_axes(drawing: Drawing, axis: Axis | None) -> Floats:
    """Return the picture's right, up and towards the viewer, as the columns of a rotation.

    `axis` points at the viewer. With none, the view is through a framework's channel, or else from a little aside
    and above. The normal of the ab plane is up; seen along that normal, a points to the right.
    """
    a, b, c = unit(drawing.placement.cell.matrix)
    normal = unit(np.cross(a, b) * np.sign(np.cross(a, b) @ c))
    if axis is None and drawing.channel is not None:
        towards = unit(drawing.channel)
    elif axis is None:
        towards = _oblique(drawing.placement.positions, a, normal)
    elif isinstance(axis, str):
        named = dict(zip((*AXES, *CARTESIAN_AXES), (a, b, c, *np.eye(3)), strict=True))
        if axis not in named:
            raise InputError(f"axis must be one of {', '.join(named)}, or three numbers, not {axis!r}.")
        towards = named[axis]
    else:
        towards = unit_direction(axis)
    is_from_above = abs(towards @ normal) > _MAX_UPRIGHT_COSINE
    right = unit(a - (a @ towards) * towards if is_from_above else np.cross(normal, towards))
    return np.column_stack([right, np.cross(towards, right), towards])


def _oblique(positions: Floats, a: Floats, normal: Floats) -> Floats:
    frame = np.array([np.cross(a, normal), a, normal])  # ahead, right and up
    extents = np.ptp(positions @ frame.T, axis=0)
    is_flat = extents[2] < _MAX_FLAT_ASPECT * extents.max()
    azimuth, elevation = np.radians([_AZIMUTH, _ELEVATION_IF_FLAT if is_flat else _ELEVATION])
    return np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation) @ frame
