"""The smooth surface that runs through an interface, and each atom's distance from it."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import Pieces, connect
from cloud_comp.core.arrays import Bools, Floats, Ints, means_by, unit
from cloud_comp.core.box import Box, open_directions
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.measurements.specimen import Specimen

SMOOTHING_LENGTH = 4.0  # Å; on a curved interface, wider undulations are its shape and narrower ones its roughness
FACE_LINK = 5.5  # Å between contacts of one face, which spans the rings of an oxide
MIN_FACE_SHARE = 0.1  # of the largest face's contacts; less is an island of mixed atoms
MIN_FLAT_ALIGNMENT = 0.95  # length of the mean of a finite face's normals, from which it is a plane
MAX_SIDEWAYS = 4.0  # Å from the nearest contact along the surface; an atom further off lies beyond its rim
MAX_OVERHANG = 3.0  # Å beyond the last contact; an atom further into the other side is there by a periodic image
_N_SMOOTHING_POINTS, _MAX_PASSES = 64, 50


@dataclass(frozen=True)
class MeanSurface:
    """Points on the mean surface of an interface, one for each contact atom of its first material."""

    points: Floats  # (n, 3)
    normals: Floats  # (n, 3) unit vectors towards the second material
    face: Ints  # (n,) separate contacts, such as the two of a superlattice, are numbered from 0
    max_height: float  # Å from the surface to the furthest contact
    is_flat: bool
    cross_section: float | None  # Å², the exact area if every face is a plane through the whole box


@dataclass(frozen=True)
class Zone:
    """The atoms around an interface, and where each lies relative to its mean surface."""

    atoms: Ints
    depth: Floats  # Å, positive on the second material's side
    foot: Floats  # (n, 3) the atom's projection on the surface
    face: Ints
    in_second: Bools  # which belong to the second material

    def only(self, rows: Bools) -> "Zone":
        return Zone(self.atoms[rows], self.depth[rows], self.foot[rows], self.face[rows], self.in_second[rows])


def find_mean_surface(specimen: Specimen, first: int, second: int, smoothing: float = 0.0) -> MeanSurface | None:
    """Return the mean surface between two materials, or None if their own atoms do not touch.

    A curved one is smoothed over `smoothing` Å, or at least over `SMOOTHING_LENGTH`.
    """
    box = specimen.system.box
    points, across = _contacts(specimen, first, second)
    if not len(points):
        return None
    index, offsets, distance = PeriodicTree(box, points, 2.5 * SMOOTHING_LENGTH).nearest(points, _N_SMOOTHING_POINTS)
    faces = _link_faces(box, points, across, np.where(distance <= FACE_LINK, index, -1), offsets)
    weights = np.exp(-0.5 * (distance / SMOOTHING_LENGTH) ** 2) * (faces.label[index] == faces.label[:, None])
    weights /= weights.sum(axis=1, keepdims=True)
    n_passes = int(np.clip((smoothing / SMOOTHING_LENGTH) ** 2, 1, _MAX_PASSES))
    normals, moves = _smoothed(across, index, offsets, weights, n_passes)
    sizes, whole = np.bincount(faces.label), points + faces.image @ box.matrix
    kept, is_flat, areas = np.flatnonzero(sizes >= MIN_FACE_SHARE * sizes.max()), True, []
    for face in kept.tolist():
        members, periods = faces.label == face, faces.translations(face, box.matrix)
        if (plane := _plane_normal(periods, whole[members], normals[members])) is None:
            is_flat = False
            continue
        heights = (whole[members] - whole[members].mean(axis=0)) @ plane
        normals[members], moves[members] = plane, -np.outer(heights, plane)
        if len(periods) == 2:
            areas.append(float(np.linalg.norm(np.cross(*periods))))
    rows = np.isin(faces.label, kept)
    return MeanSurface(
        points=(points + moves)[rows],
        normals=normals[rows],
        face=np.searchsorted(kept, faces.label[rows]),
        max_height=float(np.linalg.norm(moves[rows], axis=1).max()),
        is_flat=is_flat,
        cross_section=sum(areas) if len(areas) == len(kept) else None,
    )


def _smoothed(across: Floats, index: Ints, offsets: Floats, weights: Floats, n_passes: int) -> tuple[Floats, Floats]:
    """Return the normals of contact points, and the moves that put the points on a smooth surface.

    Each pass averages a point with its neighbours `index` (n, k), which lie at `offsets` and have `weights`.
    """
    normals, moves = across, np.zeros_like(across)
    for _ in range(n_passes):
        normals = unit(np.einsum("nk,nkj->nj", weights, normals[index]))
        # A circle's chord is perpendicular to the sum of the normals at its ends, so this shrinks no wire.
        chords, between = offsets + moves[index] - moves[:, None], unit(normals[index] + normals[:, None])
        moves = moves + np.einsum("nk,nkj,nkj->n", weights, chords, between)[:, None] * normals
    return normals, moves


def _contacts(specimen: Specimen, first: int, second: int) -> tuple[Floats, Floats]:
    """Return a point halfway across, and the way across, for each atom of `first` that touches `second`."""
    system, neighbours, atoms = specimen.system, specimen.system.neighbours, specimen.regions[first].atoms
    atoms, in_second = atoms[specimen.role[atoms] == "interface"], specimen.mask(specimen.regions[second].atoms)
    row, slot = np.nonzero(neighbours.touching[atoms] & in_second[neighbours.index[atoms]])
    rows, group = np.unique(row, return_inverse=True)
    across = means_by(group, neighbours.vector[atoms[row], slot])
    return system.box.wrap(system.positions[atoms[rows]] + across / 2), across


def _link_faces(box: Box, points: Floats, normals: Floats, index: Ints, offsets: Floats) -> Pieces:
    """Group contact points into faces. `offsets` (n, k, 3) lead to the near points `index`, or to none where it is -1.

    Points that look opposite ways are not linked, so the two faces of a thin layer stay apart.
    """
    row, slot = np.nonzero((index >= 0) & (np.einsum("nj,nkj->nk", normals, normals[index]) > 0))
    shifts = box.cells_in(points[row] + offsets[row, slot] - points[index[row, slot]])
    return connect(len(points), row, index[row, slot], shifts)


def _plane_normal(periods: Floats, points: Floats, normals: Floats) -> Floats | None:
    """Return the normal of a face, on the side of its points' `normals`, or None if it is curved."""
    mean = normals.mean(axis=0)
    if len(periods) == 2 and np.linalg.norm(mean) > 0.5:
        normal = unit(np.cross(*periods))
    elif len(periods) < 2 and np.linalg.norm(mean) >= MIN_FLAT_ALIGNMENT:
        normal = open_directions(periods, points)[-1]
        normal = normal if abs(normal @ mean) > MIN_FLAT_ALIGNMENT**2 else unit(mean)  # a row of points fixes no plane
    else:
        return None
    return normal * np.sign(normal @ mean)


def find_zone(specimen: Specimen, surface: MeanSurface, between: tuple[int, int], reach: float) -> Zone:
    """Return the atoms of two materials that lie over the mean surface, within `reach` Å of it."""
    atoms = np.concatenate([specimen.regions[each].atoms for each in between])
    tree = PeriodicTree(specimen.system.box, surface.points, reach + MAX_SIDEWAYS)
    index, offsets, distance = tree.nearest(specimen.system.positions[atoms])
    index, offsets, distance = index[:, 0], offsets[:, 0], distance[:, 0]
    normals, in_second = surface.normals[index], specimen.component[atoms] == between[1]
    depth = -np.einsum("nj,nj->n", offsets, normals)
    # Around a convex surface, the points' normals fan out.
    max_sideways = MAX_SIDEWAYS + (0 if surface.is_flat else np.abs(depth) / 2)
    is_over = (distance**2 - depth**2 <= max_sideways**2) & (np.abs(depth) <= reach)
    is_on_own_side = np.where(in_second, -depth, depth) <= surface.max_height + MAX_OVERHANG
    foot = specimen.system.positions[atoms] - depth[:, None] * normals
    return Zone(atoms, depth, foot, surface.face[index], in_second).only(is_over & is_on_own_side)
