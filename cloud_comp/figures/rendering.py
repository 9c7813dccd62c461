"""Render a drawing's atoms, bonds and cell as an image, in parallel projection."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.figures.drawing import BALL, RADII, Drawing
from cloud_comp.figures.spheres import Spheres, draw_spheres, rods, together

FADED = (0.9, 0.91, 0.92)  # about the colour that atoms outside a selection come out in
_FADED_CONTRAST = 0.3  # the share of their shading that they keep
_VEIL = 0.22  # how much they cover a selected atom behind them
_BOND_RADIUS = 0.13  # Å
_EDGE_RADIUS, _EDGE_COLOUR = 0.0007, (0.3, 0.32, 0.36)  # the radius is a share of the picture's size
_MAX_CELL_SIZE = 3.0  # over that of the atoms; a roomier cell would leave them too small to see, and is left out
_MIN_SIZE = 10.0  # Å across the picture's longer side, so that one atom does not fill it
_OVERSAMPLING = 2  # pixels are drawn this much finer along each side and then averaged, which smooths the edges


@dataclass(frozen=True)
class Image:
    pixels: Floats  # (height, width, 3), the lowest row first
    extent: tuple[float, float, float, float]  # Å: left, right, bottom and top, along the view's axes


def render(drawing: Drawing, view: Floats, colours: Floats, selected: Bools, n_pixels: int) -> Image:
    """Return an image whose longer side has about `n_pixels`. Atoms that are not selected are pale and translucent.

    `view` is a rotation from `view_axes`. `colours` and `selected` have an entry for each of the input's atoms.
    """
    placement, has_sticks = drawing.placement, drawing.suits_sticks
    centres, selected = placement.positions @ view, selected[placement.originals]
    colours = np.where(selected[:, None], colours[placement.originals], 0.8)
    radii = RADII[drawing.numbers[placement.originals]] * (BALL if has_sticks or len(placement.shifts) > 1 else 1)
    edges = placement.edges @ view
    atoms_size = max(np.ptp(centres, axis=0).max() + 2 * radii.max(), _MIN_SIZE)
    if not any(placement.cell.periodic) or np.ptp(edges, axis=(0, 1))[:2].max() > _MAX_CELL_SIZE * atoms_size:
        edges = edges[:0]
    points = np.vstack([centres - radii[:, None], centres + radii[:, None], edges.reshape(-1, 3)])
    size = max(np.ptp(points, axis=0)[:2].max(), _MIN_SIZE)
    pixel, margin = size / (n_pixels * _OVERSAMPLING), 0.02 * size
    corner = points.min(axis=0) - margin
    width, height = _OVERSAMPLING * np.ceil((points.max(axis=0) + margin - corner)[:2] / pixel / _OVERSAMPLING)
    shape = int(height), int(width)

    def balls_and_sticks(atoms: Bools) -> list[Spheres]:
        """Each atom has the half of a bond that is nearer to it."""
        pairs = drawing.bonding.pairs if has_sticks else np.zeros((0, 2), int)
        both_ways = np.vstack([pairs, pairs[:, ::-1]])
        own, other = both_ways[atoms[both_ways[:, 0]]].T
        halves = np.stack([centres[own], (centres[own] + centres[other]) / 2], axis=1)
        sticks = rods(halves, _BOND_RADIUS, colours[own], step=max(pixel, _BOND_RADIUS / 12))
        return [Spheres(centres[atoms], radii[atoms], colours[atoms]), sticks]

    cell = rods(edges, _EDGE_RADIUS * size, np.array(_EDGE_COLOUR), step=pixel)
    layer = draw_spheres(together([*balls_and_sticks(selected), cell]), corner, pixel, shape)
    pixels = layer.colours
    if not selected.all():
        rest = draw_spheres(together(balls_and_sticks(~selected)), corner, pixel, shape)
        cover = np.select([np.isinf(layer.depth), rest.depth > layer.depth], [1, _VEIL]).astype(np.float32)
        pixels += cover[..., None] * (1 - _FADED_CONTRAST * (1 - rest.colours) - pixels)
    fine = range(_OVERSAMPLING)
    smooth = sum(pixels[i::_OVERSAMPLING, j::_OVERSAMPLING] for i in fine for j in fine) / _OVERSAMPLING**2
    left, bottom = corner[:2]
    return Image(np.clip(smooth, 0, 1), (left, left + width * pixel, bottom, bottom + height * pixel))
