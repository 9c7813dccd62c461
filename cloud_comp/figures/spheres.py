"""Draw shaded spheres into an array of pixels, with a depth buffer. It needs no browser and no graphics card."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Floats, Ints, unit

_LIGHT = unit(np.array([-0.35, 0.5, 0.8], np.float32))  # from the viewer's upper left
_HALFWAY = unit(_LIGHT + np.array([0, 0, 1], np.float32))  # between the light and the viewer: where the highlight is
_AMBIENT, _DIFFUSE, _HIGHLIGHT, _SHININESS = 0.52, 0.55, 0.28, 40  # of Blinn and Phong's model
_RIM, _RIM_SHADE = 0.3, 0.62  # a surface that faces the viewer less than this is darker, which outlines each sphere
_DEPTH_STEPS = 16  # in one pixel
_BATCH = 1 << 20  # pixels that are worked on at once


@dataclass(frozen=True)
class Spheres:
    centres: Floats  # (n, 3): to the right, up, and towards the viewer
    radii: Floats  # (n,)
    colours: Floats  # (n, 3): red, green and blue, from 0 to 1


@dataclass(frozen=True)
class Layer:
    """An image whose first row is the lowest."""

    colours: Floats  # (height, width, 3), white where there is no sphere
    depth: Floats  # (height, width) towards the viewer, and -inf there


def together(groups: Sequence[Spheres]) -> Spheres:
    return Spheres(
        *map(np.concatenate, zip(*((each.centres, each.radii, each.colours) for each in groups), strict=True))
    )


def rods(ends: Floats, radius: float, colours: Floats, step: float) -> Spheres:
    """Return rods between pairs of points, (n, 2, 3), as rows of spheres at most `step` apart."""
    counts = np.ceil(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / step).astype(int) + 2
    rod = np.repeat(np.arange(len(ends)), counts)
    share = ((np.arange(len(rod)) - (counts.cumsum() - counts)[rod]) / (counts[rod] - 1))[:, None]
    centres = (1 - share) * ends[rod, 0] + share * ends[rod, 1]
    return Spheres(centres, np.full(len(rod), radius), np.broadcast_to(colours, (len(ends), 3))[rod])


def draw_spheres(spheres: Spheres, corner: Floats, pixel: float, shape: tuple[int, int]) -> Layer:
    """Draw the spheres on an image of this (height, width), which must hold them all whole.

    `corner` is its lower left, at a depth behind every sphere. `pixel` is the size of one, in the spheres' units.
    """
    centres, radii = (spheres.centres - corner) / pixel, np.maximum(spheres.radii / pixel, 1.0)
    centres[:, :2] = centres[:, :2].round()
    nearest = _nearest_spheres(centres, radii, shape)
    colours, depth = np.ones((nearest.size, 3), np.float32), np.full(nearest.size, -np.inf, np.float32)
    covered = np.flatnonzero(nearest >= 0)
    for pixels in np.array_split(covered, len(covered) // _BATCH + 1):
        sphere, (row, column) = nearest[pixels], np.divmod(pixels, shape[1])
        radius = radii[sphere]
        x, y = (column - centres[sphere, 0]) / radius, (row - centres[sphere, 1]) / radius
        normals = np.column_stack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))]).astype(np.float32)
        colours[pixels] = _shaded(spheres.colours[sphere], normals)
        depth[pixels] = centres[sphere, 2] + radius * normals[:, 2]
    return Layer(colours.reshape(*shape, 3), depth.reshape(shape))


def _nearest_spheres(centres: Floats, radii: Floats, shape: tuple[int, int]) -> Ints:
    """Return for each pixel, row after row, the sphere that is seen there, or -1. All lengths are in pixels.

    The depth and the sphere's number share one integer, so that one maximum finds both.
    """
    number_bits = len(radii).bit_length()
    buffer = np.full(shape[0] * shape[1], -1, np.int64)
    middles = (centres[:, 1] * shape[1] + centres[:, 0]).astype(np.int64)
    keys = (centres[:, 2] * _DEPTH_STEPS).astype(np.int64) << number_bits | np.arange(len(radii))
    for radius in np.unique(radii):
        rows, columns = np.mgrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
        squared_heights = radius**2 - rows**2 - columns**2
        on_disc = squared_heights >= 0
        offsets = (rows * shape[1] + columns)[on_disc]
        heights = (np.sqrt(squared_heights[on_disc]) * _DEPTH_STEPS).astype(np.int64) << number_bits
        alike = np.flatnonzero(radii == radius)
        alike = alike[np.argsort(middles[alike])]  # neighbouring pixels are then in the processor's cache
        for batch in np.array_split(alike, len(alike) * len(offsets) // _BATCH + 1):
            np.maximum.at(buffer, (middles[batch, None] + offsets).ravel(), (keys[batch, None] + heights).ravel())
    return np.where(buffer < 0, -1, buffer & ((1 << number_bits) - 1))


def _shaded(colours: Floats, normals: Floats) -> Floats:
    light = _AMBIENT + _DIFFUSE * np.maximum(normals @ _LIGHT, 0)
    light[normals[:, 2] < _RIM] *= _RIM_SHADE
    highlight = _HIGHLIGHT * np.maximum(normals @ _HALFWAY, 0.5) ** _SHININESS
    return np.minimum(colours * light[:, None] + highlight[:, None], 1)
