"""Find the flat faces of a particle, wire, pore or channel, from the positions of its exposed atoms alone.

Trial planes come from the convex hull and from single atoms. Each is fitted to the layer of atoms beneath it, and
the largest are accepted first. A surface that they leave mostly uncovered is round or rough, and keeps only its large
faces.
"""

import numpy as np
from scipy.spatial import ConvexHull, QhullError, cKDTree

from cloud_comp.analysis.surfaces.facets.exposed import ExposedSurface, Face
from cloud_comp.analysis.surfaces.facets.layer import MAX_FACE_ATOM_SPACING, MIN_PATTERN_ATOMS, FaceLayer, measure_layer
from cloud_comp.core.arrays import Bools, Floats, unit

MAX_PLANE_DISTANCE = 0.5  # Å from a face's plane: over three thermal displacements, under the spacing of most layers
MAX_OVERHANG = 0.95  # Å; an atom that touches another this far above it is not in the top layer
MAX_FACE_THICKNESS = 3.5  # Å; a parallel layer this close is a step, an island or the troughs of the same face
MIN_SAME_FACE_COSINE = float(np.cos(np.radians(21)))  # between normals; low-index faces meet at 25 degrees or more
MIN_TROUGH_COSINE = 0.7  # between a face's normal and the outward direction of an atom that joins it
MIN_MAIN_FACE_FRACTION = 0.03  # of the surface; the terraces of a round body are mostly smaller
MAX_DENSE_FACE_MESH = 0.8  # area of a triangle of atoms in squared bond lengths: up to fcc (110)
MAX_FACE_RUMPLING = 0.19  # Å rms by which a relaxed face may be less flat than the body's best; more is two layers
MIN_FACETED_FRACTION = 0.7  # of the surface that the main faces of a polyhedron cover
MIN_FACETED_PORE_FRACTION = 0.5  # less, since the atoms along concave edges are hidden
MIN_LONE_FACE_FRACTION = 0.08  # of the surface: a face too large to be a terrace of a round body
MIN_HOLLOW_FACE_FRACTION = 0.25  # of the surface: the side of a flake, and not a ring of a cage or a strip of a tube
MIN_LONE_FACE_WIDTH = 2.0  # bond lengths; a narrower strip lies flat on any wire or tube
MAX_BALL_ROUGHNESS = 1.9  # Å from the faces out to the corners: less than one layer of atoms
MAX_BALL_RADIUS_RATIO = 1.17  # at the corners over at the faces: 1.25 for an icosahedron or a truncated octahedron
MAX_SINGLE_SHELL_ATOMS = 14  # around one atom; every face of so small a cluster is tiny
N_CORNER_ATOMS = 12  # outermost atoms that give the radius at the corners, as many as an icosahedron has
MIN_PLANE_SPREAD = 0.2  # bond lengths rms; atoms that spread less are one row, which fixes no plane
_N_TRIAL_PLANES = 128  # from the hull, and as many from atoms
_FIT_RADII = (
    MAX_FACE_ATOM_SPACING,
    18.0,
    np.inf,
)  # Å; a plane is fitted near its start first, while its normal is still rough


def flat_faces(surface: ExposedSurface, *, hollow: bool) -> list[Face]:
    """Return the flat faces of one connected surface; a ball has none.

    A `hollow` body, such as a cage, a tube or a flake, is one net of atoms with nothing behind it.
    """
    axes = np.linalg.eigh(surface.positions.T @ surface.positions + _period_penalty(surface))[1].T
    frame = axes if surface.period is None else axes[:2]
    try:
        hull = ConvexHull(surface.positions @ frame.T, qhull_options="QJ")  # joggled, so that a flat flake has one too
    except QhullError:  # too few rows of atoms to enclose anything
        return []
    if surface.period is None and _is_ball(hull):
        return []
    normals, centres, total_area = _trial_planes(surface, hull, frame)
    normals, centres, top_atoms = _fit_planes(surface, normals, centres)
    layers = _distinct_layers(surface, normals, centres, top_atoms)
    if hollow or not _is_polyhedron(surface, layers, total_area):
        min_area = total_area * (MIN_HOLLOW_FACE_FRACTION if hollow else MIN_LONE_FACE_FRACTION)
        min_width = MIN_LONE_FACE_WIDTH * surface.bond
        layers = [layer for layer in layers if layer.area > min_area and layer.width > min_width]
    return _faces_with_troughs(surface, layers)


def _is_polyhedron(surface: ExposedSurface, layers: list[FaceLayer], total_area: float) -> bool:
    """Return whether large or densely packed faces cover the surface. The largest is ignored: a dome has a base too."""
    min_atoms = MIN_PATTERN_ATOMS if surface.period is None and len(surface.atoms) > MAX_SINGLE_SHELL_ATOMS else 0
    min_area = MIN_MAIN_FACE_FRACTION * total_area
    areas = sorted(
        layer.area
        for layer in layers
        if layer.members.sum() >= min_atoms and (layer.area > min_area or layer.triangle_area < MAX_DENSE_FACE_MESH)
    )
    min_fraction = MIN_FACETED_PORE_FRACTION if surface.is_pore else MIN_FACETED_FRACTION
    return bool(areas) and sum(areas[:-1]) > min_fraction * (total_area - areas[-1])


def _is_ball(hull: ConvexHull) -> bool:
    """Return whether a hull about the origin is a sphere: its corners lie hardly further out than its faces.

    A ball cut from a crystal has small terraces all over, which are not reported as facets.
    """
    corner_radius = np.sort(np.linalg.norm(hull.points[hull.vertices], axis=1))[-N_CORNER_ATOMS:].mean()
    face_radius = 3 * hull.volume / hull.area
    return bool(corner_radius < min(MAX_BALL_RADIUS_RATIO * face_radius, face_radius + MAX_BALL_ROUGHNESS))


def _trial_planes(surface: ExposedSurface, hull: ConvexHull, frame: Floats) -> tuple[Floats, Floats, float]:
    """Return the normals and points (n_planes, 3) of trial planes, and the hull's area where it lies on exposed atoms.

    The rows of `frame` are the axes in which the hull is given: three for a particle, and two for a wire.
    """
    corners = surface.positions[hull.simplices]
    edges = corners[:, 1:] - corners[:, :1]
    area_vectors = np.cross(edges[:, 0], edges[:, 1] / 2 if surface.period is None else surface.period)
    areas, centres = np.linalg.norm(area_vectors, axis=1), corners.mean(axis=1)
    total_area = areas[cKDTree(surface.positions).query(centres)[0] < MAX_FACE_ATOM_SPACING / 2].sum()
    normals = hull.equations[:, :-1] @ frame
    if surface.is_pore:
        normals = -normals
    order = np.argsort(-areas)
    first_of_direction = np.unique(normals[order].round(1) @ [1, 32, 1024], return_index=True)[1]
    largest = order[np.sort(first_of_direction)[:_N_TRIAL_PLANES]]
    seeds = np.unique(np.linspace(0, len(surface.atoms) - 1, _N_TRIAL_PLANES).astype(int))
    normals = np.concatenate([normals[largest], surface.outward[seeds]])
    return normals, np.concatenate([centres[largest], surface.positions[seeds]]), float(total_area)


def _period_penalty(surface: ExposedSurface) -> Floats:
    """Return a (3, 3) term for a scatter matrix, which keeps the fitted normal perpendicular to a wire's period."""
    return np.zeros((3, 3)) if surface.period is None else 1e9 * np.outer(unit(surface.period), unit(surface.period))


def _fit_planes(surface: ExposedSurface, normals: Floats, centres: Floats) -> tuple[Floats, Floats, Bools]:
    """Fit each trial plane by least squares to the top-layer atoms near it, and drop duplicates and rough ones.

    Return the normals, the centres and those atoms (n_planes, n_atoms), the broadest, fullest and flattest first.
    """
    points = surface.positions
    moments = np.column_stack([np.ones(len(points)), points, (points[:, :, None] * points[:, None]).reshape(-1, 9)])
    for radius in _FIT_RADII:
        sums = _top_layer_atoms(surface, normals, centres, radius).astype(float) @ moments
        has_enough = sums[:, 0] >= (3 if surface.period is None else 2)
        means, normals = sums[has_enough] / sums[has_enough, :1], normals[has_enough]
        centres = means[:, 1:4]
        scatter = means[:, 4:].reshape(-1, 3, 3) - centres[:, :, None] * centres[:, None]
        variances, axes = np.linalg.eigh(scatter + _period_penalty(surface))  # the first is along the normal
        fitted = axes[:, :, 0] * np.sign(np.einsum("px,px->p", axes[:, :, 0], normals))[:, None]
        is_plane = variances[:, 1] > (MIN_PLANE_SPREAD * surface.bond) ** 2
        normals, centres, variances = fitted[is_plane], centres[is_plane], variances[is_plane]
        distinct = np.unique(np.column_stack([normals, centres]).round(3), axis=0, return_index=True)[1]
        normals, centres, variances = normals[distinct], centres[distinct], variances[distinct]
    top_atoms = _top_layer_atoms(surface, normals, centres, np.inf)
    score = top_atoms.sum(axis=1) * np.sqrt(variances[:, 1]) * np.exp(-variances[:, 0] / MAX_FACE_RUMPLING**2)
    order = np.argsort(-score, kind="stable")
    order = order[variances[order, 0] < MAX_FACE_RUMPLING**2 + 2 * variances[order[:1], 0]]
    return normals[order], centres[order], top_atoms[order]


def _top_layer_atoms(surface: ExposedSurface, normals: Floats, centres: Floats, radius: float) -> Bools:
    """Return (n_planes, n_atoms): which atoms lie in each plane, within `radius` of its centre, with none above."""
    heights = normals @ surface.positions.T
    heights -= np.einsum("px,px->p", normals, centres)[:, None]
    in_layer = np.abs(heights, out=heights) < MAX_PLANE_DISTANCE
    plane, atom = np.nonzero(in_layer)
    near = np.linalg.norm(surface.positions[atom] - centres[plane], axis=1) < radius
    in_layer[plane[~near], atom[~near]] = False
    plane, atom = plane[near], atom[near]
    overhang = (surface.contacts[atom] @ normals[plane, :, None].astype(np.float32)).max(axis=(1, 2))
    in_layer[plane, atom] = overhang < MAX_OVERHANG
    return in_layer


def _distinct_layers(surface: ExposedSurface, normals: Floats, centres: Floats, top_atoms: Bools) -> list[FaceLayer]:
    """Return the top layer of each fitted plane that makes a face, skipping planes that repeat an earlier face."""
    layers, ruled_out = [], np.zeros(len(normals), bool)
    for plane in range(len(normals)):
        if ruled_out[plane]:
            continue
        normal, centre, parallel = normals[plane], centres[plane], normals @ normals[plane] > MIN_SAME_FACE_COSINE
        layer = measure_layer(surface, normal, centre, top_atoms[plane])
        if layer is None:
            ruled_out |= parallel & (np.linalg.norm(centres - centre, axis=1) < MAX_PLANE_DISTANCE)
        else:
            layers.append(layer)
            close = np.abs((centres - centre) @ normal) < MAX_FACE_THICKNESS
            ruled_out |= parallel & (close | top_atoms[:, layer.members].any(axis=1))
    return layers


def _faces_with_troughs(surface: ExposedSurface, layers: list[FaceLayer]) -> list[Face]:
    """Return a face for each top layer, joined by the other exposed atoms that lie on it: troughs, adatoms, islands."""
    if not layers:
        return []
    in_face = np.array([layer.members for layer in layers])
    unassigned = np.flatnonzero(~in_face.any(axis=0))
    if len(unassigned):
        face, atom = np.nonzero(in_face)
        distance, nearest = cKDTree(surface.positions[atom]).query(surface.positions[unassigned], 4)
        candidates = face.take(nearest, mode="clip")
        normals = np.array([layer.normal for layer in layers])[candidates]
        cosines = np.einsum("ikx,ix->ik", normals, surface.outward[unassigned]) * (distance < MAX_FACE_THICKNESS)
        joins = cosines.max(axis=1) > MIN_TROUGH_COSINE
        in_face[candidates[joins, cosines[joins].argmax(axis=1)], unassigned[joins]] = True
    return [
        Face(layer.normal, layer.area, surface.atoms[row], layer.width)
        for layer, row in zip(layers, in_face, strict=True)
    ]
