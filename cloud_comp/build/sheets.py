"""Sheets and slabs: finding their plane, and reducing them to their primitive in-plane cell."""

from itertools import product

import numpy as np

from cloud_comp.build.cell import Cell
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.structure import AtomicStructure

MIN_VACUUM = 5.0  # Å between atomic planes; van der Waals gaps and the planes of caesium stay below it
DEFAULT_VACUUM = 12.0  # Å, for a sheet that comes with no box along its normal
# In a reduced cell, the planes that lie furthest apart have these indices.
_PLANES = np.array([hkl for hkl in product((0, 1, -1), repeat=3) if hkl > (0, 0, 0)])


def as_sheet(structure: AtomicStructure) -> Cell | None:
    """The sheet or slab in one piece, or None for anything else.

    The frame is the input's. The first two vectors span the plane and the third is the box height along the
    normal, on the side to which the input's own axis points. The three are right-handed.
    """
    assert structure.lattice is not None
    lattice, positions, periodic = structure.lattice, structure.positions, np.array(structure.pbc)
    if periodic.all():
        found = _across_vacuum(lattice, positions)
        if found is None:
            return None
        plane, step, positions = found
    else:
        open_axis = int(np.argmin(periodic))
        plane, step = lattice[[(open_axis + 1) % 3, (open_axis + 2) % 3]], lattice[open_axis]
    normal = np.cross(plane[0], plane[1])
    normal *= (-1 if normal @ step < 0 else 1) / np.linalg.norm(normal)
    heights, box_height = positions @ normal, float(step @ normal)
    if box_height < np.ptp(heights) + MIN_VACUUM:
        box_height = float(np.ptp(heights)) + DEFAULT_VACUUM
    if heights.min() < -1e-9 or heights.max() >= box_height:
        positions = positions + ((box_height - np.ptp(heights)) / 2 - heights.min()) * normal
    return Cell(_right_handed(reduce_basis(plane), normal * box_height), positions, structure.numbers)


def plane_gaps(lattice: Floats, positions: Floats) -> Floats:
    """Return the widest empty layer, in Å, across each of the most widely spaced families of planes."""
    normals, _, gaps = _gaps_across_planes(reduce_basis(lattice), positions)
    return gaps.max(axis=0) / np.linalg.norm(normals, axis=1)


def primitive_sheet(sheet: Cell) -> Cell:
    """The smallest in-plane cell of a sheet. Its atoms keep their heights."""
    normal = sheet.lattice[2] / np.linalg.norm(sheet.lattice[2])
    heights = sheet.positions @ normal
    # In a box over twice as tall as the sheet, every translation lies in the plane.
    tall = Cell(np.array([*sheet.lattice[:2], normal * (2 * np.ptp(heights) + 10)]), sheet.positions, sheet.numbers)
    small = tall.primitive()
    if len(small) == len(sheet):
        plane, positions = reduce_basis(sheet.lattice[:2]), sheet.positions
    else:
        plane = small.lattice[np.sort(np.argsort(np.abs(small.lattice @ normal))[:2])]
        boxes = (small.positions @ normal - heights.mean()) / (tall.lattice[2] @ normal)
        positions = small.positions - np.outer(np.round(boxes), tall.lattice[2])
    return Cell(_right_handed(plane, sheet.lattice[2]), positions, small.numbers)


def laid_flat(sheet: Cell, along: Floats) -> Cell:
    """The sheet turned so that its normal is z and the in-plane direction `along` is x."""
    x, z = along / np.linalg.norm(along), sheet.lattice[2] / np.linalg.norm(sheet.lattice[2])
    return sheet.transformed(np.array([x, np.cross(z, x), z]).T)


def turned_over(flat: Cell) -> Cell:
    """A flat sheet after half a turn about x."""
    turned = flat.transformed(np.diag([1.0, -1.0, -1.0]))
    return Cell(turned.lattice * [[1], [-1], [-1]], turned.positions, turned.numbers)


def plane_rotations(sheet: Cell) -> Ints:
    """The (n, 2, 2) rotations and mirrors of a sheet that keep each face on its side."""
    thickness = np.ptp(sheet.fractional[:, 2]) * sheet.lattice[2]
    tall = Cell(np.array([*sheet.lattice[:2], sheet.lattice[2] + 2 * thickness]), sheet.positions, sheet.numbers)
    rotations = tall.rotations()
    return rotations[(rotations[:, 2] == (0, 0, 1)).all(axis=1)][:, :2, :2]


def _right_handed(plane: Floats, height: Floats) -> Floats:
    first, second = plane
    return np.array([first, second if np.cross(first, second) @ height > 0 else -second, height])


def _gaps_across_planes(reduced: Floats, positions: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each plane's reciprocal vector, the atoms' sorted fractional heights over it, and the gap above each."""
    normals = _PLANES @ np.linalg.inv(reduced).T
    phases = np.sort(positions @ normals.T % 1.0, axis=0)
    return normals, phases, np.diff(phases, axis=0, append=phases[:1] + 1)


def _across_vacuum(lattice: Floats, positions: Floats) -> tuple[Floats, Floats, Floats] | None:
    """Two vectors in the plane of the vacuum gap, one that crosses it, and the atoms gathered on one side."""
    reduced = reduce_basis(lattice)
    normals, phases, gaps = _gaps_across_planes(reduced, positions)
    empty = np.flatnonzero(gaps.max(axis=0) / np.linalg.norm(normals, axis=1) >= MIN_VACUUM)
    if len(empty) != 1:  # vacuum across several planes surrounds a wire or a molecule
        return None
    index = empty[0]
    hkl, widest = _PLANES[index], gaps[:, index].argmax()
    axis = int(np.flatnonzero(hkl)[0])  # its index is +1
    step = reduced[axis]
    plane = np.array([reduced[other] - hkl[other] * step for other in range(3) if other != axis])
    floor = phases[widest, index] + gaps[widest, index] / 2
    boxes = np.floor(positions @ normals[index] - floor)
    whole = positions - np.outer(boxes - boxes[0], step)
    crossings = np.round(lattice @ normals[index])
    return plane, step * np.sign(crossings[np.flatnonzero(crossings)[-1]]), whole
