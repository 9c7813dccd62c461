"""The flat faces of a particle, wire, pore or channel, from its exposed atoms alone.

Planes are proposed by the convex hull and by single atoms, settle on the layer of atoms beneath them, and are
kept largest first. A surface that they leave mostly uncovered is round or rough, and keeps only its big faces.
"""

import numpy as np
from scipy.spatial import ConvexHull, QhullError, cKDTree

from cloud_comp.analysis.surfaces.facets.layer import FEWEST_IN_PATTERN, WIDEST_MESH, Layer, measure_layer
from cloud_comp.analysis.surfaces.facets.skin import Face, Skin
from cloud_comp.core.arrays import Bools, Floats, unit

LAYER_TOLERANCE = 0.5  # Å from a face's plane: over three thermal displacements, under the spacing of most layers
OVERHANG = 0.95  # Å; an atom with a contact this far above it is not in the top layer
FACE_THICKNESS = 3.5  # Å; a parallel layer this close is a step, an island or the troughs of the same face
EDGE_COSINE = float(np.cos(np.radians(21)))  # low-index faces meet at 25 degrees or more
TROUGH_FACING = 0.7  # least cosine between a face's normal and the outward direction of an atom that joins it
MAIN_FACE_SHARE = 0.03  # of the surface; the terraces of a round body are mostly smaller
DENSE_MESH = 0.8  # squared bonds a triangle of atoms: up to fcc (110)
RUMPLING = 0.19  # Å rms by which a relaxed face may be less flat than the body's best; more is two layers mixed
FACETED_SHARE = 0.7  # of the surface that the main faces of a polyhedron cover
FACETED_PORE_SHARE = 0.5  # less, since the atoms along concave edges are hidden
LONE_FACE_SHARE = 0.08  # of the surface: a face too large to be a terrace of a round body
HOLLOW_FACE_SHARE = 0.25  # of the surface: the side of a flake, and no ring of a cage or strip of a tube
BALL_ROUGHNESS = 1.9  # Å from the faces out to the corners: less than one layer of atoms
BALL_RATIO = 1.17  # radius at the corners over that at the faces: 1.25 for an icosahedron or truncated octahedron
SINGLE_SHELL = 14  # atoms around one atom: every face of so small a cluster is tiny
LONE_FACE_WIDTH = 2.0  # bonds; a narrower strip lies flat on any wire or tube
N_CORNERS = 12  # outermost atoms that give the radius at the corners, as many as an icosahedron has
ROW_SPREAD = 0.2  # bonds, root mean square; atoms that spread less are one row, which fixes no plane
_PROPOSALS = 128  # from the hull, and as many from atoms
_FIT_REACHES = (WIDEST_MESH, 18.0, np.inf)  # Å; a plane is fitted near its start first, while its normal is still rough


def flat_faces(skin: Skin, *, hollow: bool) -> list[Face]:
    """`hollow` bodies, such as cages, tubes and flakes, are one net of atoms with nothing behind it."""
    axes = np.linalg.eigh(skin.positions.T @ skin.positions + _along_period(skin))[1].T
    frame = axes if skin.period is None else axes[:2]
    try:
        hull = ConvexHull(skin.positions @ frame.T, qhull_options="QJ")  # joggled, so that a flat flake has one too
    except QhullError:  # too few rows of atoms to enclose anything
        return []
    if skin.period is None and _is_ball(hull):
        return []
    normals, centres, total = _propose(skin, hull, frame)
    layers = _select(skin, *_settle(skin, normals, centres))
    if hollow or not _is_polyhedron(skin, layers, total):
        least = total * (HOLLOW_FACE_SHARE if hollow else LONE_FACE_SHARE)
        layers = [layer for layer in layers if layer.area > least and layer.width > LONE_FACE_WIDTH * skin.bond]
    return _with_troughs(skin, layers)


def _is_polyhedron(skin: Skin, layers: list[Layer], total: float) -> bool:
    """Whether large or densely packed faces cover the surface. The largest has no say: a dome has a base too."""
    fewest = FEWEST_IN_PATTERN if skin.period is None and len(skin.atoms) > SINGLE_SHELL else 0
    areas = sorted(
        layer.area
        for layer in layers
        if layer.members.sum() >= fewest and (layer.area > MAIN_FACE_SHARE * total or layer.mesh < DENSE_MESH)
    )
    needed = FACETED_PORE_SHARE if skin.is_pore else FACETED_SHARE
    return bool(areas) and sum(areas[:-1]) > needed * (total - areas[-1])


def _is_ball(hull: ConvexHull) -> bool:
    """A ball cut from a crystal has small terraces all over, which nobody means as facets."""
    corners = np.sort(np.linalg.norm(hull.points[hull.vertices], axis=1))[-N_CORNERS:].mean()
    faces = 3 * hull.volume / hull.area
    return bool(corners < min(BALL_RATIO * faces, faces + BALL_ROUGHNESS))


def _propose(skin: Skin, hull: ConvexHull, frame: Floats) -> tuple[Floats, Floats, float]:
    """Normals and points of trial planes, and the area of the hull where it lies on exposed atoms."""
    corners = skin.positions[hull.simplices]
    sides = corners[:, 1:] - corners[:, :1]
    spans = np.cross(sides[:, 0], sides[:, 1] / 2 if skin.period is None else skin.period)
    areas, centres = np.linalg.norm(spans, axis=1), corners.mean(axis=1)
    total = areas[cKDTree(skin.positions).query(centres)[0] < WIDEST_MESH / 2].sum()
    normals = hull.equations[:, :-1] @ frame
    if skin.is_pore:
        normals = -normals
    order = np.argsort(-areas)
    first_of_direction = np.unique(normals[order].round(1) @ [1, 32, 1024], return_index=True)[1]
    largest = order[np.sort(first_of_direction)[:_PROPOSALS]]
    seeds = np.unique(np.linspace(0, len(skin.atoms) - 1, _PROPOSALS).astype(int))
    normals = np.concatenate([normals[largest], skin.outward[seeds]])
    return normals, np.concatenate([centres[largest], skin.positions[seeds]]), float(total)


def _along_period(skin: Skin) -> Floats:
    """Added to a scatter matrix, this keeps the direction of least scatter perpendicular to the period."""
    return np.zeros((3, 3)) if skin.period is None else 1e9 * np.outer(unit(skin.period), unit(skin.period))


def _settle(skin: Skin, normals: Floats, centres: Floats) -> tuple[Floats, Floats, Bools]:
    """Fit each plane to the top-layer atoms near it.

    Returns normals, centres and those atoms (planes, atoms), the broadest, fullest and flattest planes first.
    """
    points = skin.positions
    moments = np.column_stack([np.ones(len(points)), points, (points[:, :, None] * points[:, None]).reshape(-1, 9)])
    for reach in _FIT_REACHES:
        sums = _top_layer(skin, normals, centres, reach).astype(float) @ moments
        kept = sums[:, 0] >= (3 if skin.period is None else 2)
        sums, normals = sums[kept] / sums[kept, :1], normals[kept]
        centres = sums[:, 1:4]
        scatter = sums[:, 4:].reshape(-1, 3, 3) - centres[:, :, None] * centres[:, None]
        spread, axes = np.linalg.eigh(scatter + _along_period(skin))
        fitted = axes[:, :, 0] * np.sign(np.einsum("px,px->p", axes[:, :, 0], normals))[:, None]
        kept = spread[:, 1] > (ROW_SPREAD * skin.bond) ** 2
        normals, centres, spread = fitted[kept], centres[kept], spread[kept]
        distinct = np.unique(np.column_stack([normals, centres]).round(3), axis=0, return_index=True)[1]
        normals, centres, spread = normals[distinct], centres[distinct], spread[distinct]
    tops = _top_layer(skin, normals, centres, np.inf)
    merit = tops.sum(axis=1) * np.sqrt(spread[:, 1]) * np.exp(-spread[:, 0] / RUMPLING**2)
    order = np.argsort(-merit, kind="stable")
    order = order[spread[order, 0] < RUMPLING**2 + 2 * spread[order[:1], 0]]
    return normals[order], centres[order], tops[order]


def _top_layer(skin: Skin, normals: Floats, centres: Floats, reach: float) -> Bools:
    heights = normals @ skin.positions.T
    heights -= np.einsum("px,px->p", normals, centres)[:, None]
    layer = np.abs(heights, out=heights) < LAYER_TOLERANCE
    plane, atom = np.nonzero(layer)
    near = np.linalg.norm(skin.positions[atom] - centres[plane], axis=1) < reach
    layer[plane[~near], atom[~near]] = False
    plane, atom = plane[near], atom[near]
    layer[plane, atom] = (skin.contacts[atom] @ normals[plane, :, None].astype(np.float32)).max(axis=(1, 2)) < OVERHANG
    return layer


def _select(skin: Skin, normals: Floats, centres: Floats, tops: Bools) -> list[Layer]:
    """The planes that make faces, each ruling out the later ones that are the same face again."""
    layers, ruled_out = [], np.zeros(len(normals), bool)
    for plane in range(len(normals)):
        if ruled_out[plane]:
            continue
        normal, centre, parallel = normals[plane], centres[plane], normals @ normals[plane] > EDGE_COSINE
        layer = measure_layer(skin, normal, centre, tops[plane])
        if layer is None:
            ruled_out |= parallel & (np.linalg.norm(centres - centre, axis=1) < LAYER_TOLERANCE)
        else:
            layers.append(layer)
            close = np.abs((centres - centre) @ normal) < FACE_THICKNESS
            ruled_out |= parallel & (close | tops[:, layer.members].any(axis=1))
    return layers


def _with_troughs(skin: Skin, layers: list[Layer]) -> list[Face]:
    """Exposed atoms in no top layer (troughs, adatoms, islands) join the face that they lie on."""
    if not layers:
        return []
    members = np.array([layer.members for layer in layers])
    loose = np.flatnonzero(~members.any(axis=0))
    if len(loose):
        face, atom = np.nonzero(members)
        distance, nearest = cKDTree(skin.positions[atom]).query(skin.positions[loose], 4)
        choices = face.take(nearest, mode="clip")
        normals = np.array([layer.normal for layer in layers])[choices]
        facing = np.einsum("ikx,ix->ik", normals, skin.outward[loose]) * (distance < FACE_THICKNESS)
        joins = facing.max(axis=1) > TROUGH_FACING
        members[choices[joins, facing[joins].argmax(axis=1)], loose[joins]] = True
    return [
        Face(layer.normal, layer.area, skin.atoms[row], layer.width) for layer, row in zip(layers, members, strict=True)
    ]
