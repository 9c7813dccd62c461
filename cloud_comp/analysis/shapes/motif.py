"""A particle's motif: five-fold twins from their axes, and the polyhedra of a cubic crystal from its sites."""

from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, unit
from cloud_comp.core.elements import IS_METAL
from cloud_comp.result import Lattice

SMALLEST = 13  # atoms: one with its shell
FIRST_SHELL = 1.22  # bond lengths, midway to the second shell of a close packing
ON_AXIS = 0.6  # share of the five-fold bonds that lie on the motif's axes, and share of those axes that they fill
FEWEST_RAYS = 10  # of the twelve that run from an icosahedron's centre to its corners
ALIGNED = float(np.cos(np.radians(20)))  # between a warm bond and its axis
FILLED = 0.93  # share of a polyhedron's sites that hold atoms; a sphere fills about 0.8
EVEN = 1.25  # ratio between the distances of faces that the motif has equal
METAL_CORE = 0.15  # share of the atoms from which the metal's own outline is the particle's
ON_LATTICE = 0.2  # mean miss of whole coordinates; chance gives 0.25
ONE_RAY = float(np.cos(np.radians(35)))  # about midway to the next axis of an icosahedron, at 63°
STRAY_SITE = 0.2  # of the atoms on the fullest sublattice; one with fewer holds only adatoms
A_LAYER = 1 / 3  # share of an outermost plane's sites that must be filled; fewer atoms only lie on the face
TETRAHEDRAL = 2.0  # depth of one set of {111} faces over the other's: 1 in an octahedron, and 3 in a tetrahedron
# By the depth of the {111} faces along the axes, over that of the {100} faces: 1 where those vanish, 3 where these do.
_POLYHEDRA = {1.1: "octahedron", 1.85: "truncated_octahedron", 2.2: "cuboctahedron", 2.55: None, np.inf: "cube"}
_CORNERS = np.array(sorted(product((1, -1), repeat=3), key=np.prod))  # one tetrahedron's, then the other's
_FACES = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int), _CORNERS])
_CHUNK = 20_000  # atoms at a time, which bounds the scratch arrays
_N_SHELL, _N_BONDS = 14, 8  # neighbours: all that a first shell can hold, and those that are surely in it
_FIRST_FIT = 20  # atoms about the middle, which fix the cell before strain has added up


def find_motif(system: System, host: Body, lattice: Lattice | None, n_grains: int) -> str | None:
    """`host` is a particle less its guests."""
    if len(host.atoms) < SMALLEST:
        return None
    metal = IS_METAL[system.numbers[host.atoms]]
    if (metal.all() or np.ptp(system.numbers[host.atoms]) == 0) and (twinned := _five_fold_motif(system, host)):
        return twinned
    if lattice is None or lattice.crystal_system != "cubic" or n_grains > 1:
        return None
    # Anions need not sit on quarters of the cell, and the cations alone have the same outline.
    return _polyhedron(
        host.positions[metal if metal.mean() > METAL_CORE else slice(None)], np.array(lattice.conventional)
    )


def _five_fold_motif(system: System, host: Body) -> str | None:
    own = find_in(host.atoms, system.neighbours.index[host.atoms, :_N_SHELL])[1]
    lengths = system.neighbours.distance[host.atoms, :_N_BONDS][own[:, :_N_BONDS]]
    if not len(lengths):
        return None
    bond = float(np.median(lengths))
    ringed = np.vstack(
        [
            _is_ringed(system, host.atoms[start : start + _CHUNK], own[start : start + _CHUNK], FIRST_SHELL * bond)
            for start in range(0, len(own), _CHUNK)
        ]
    )
    row, slot = np.nonzero(ringed)  # each bond from both of its ends
    if len(row) < 4:
        return None
    vectors = system.neighbours.vector[host.atoms[row], slot].astype(float)
    positions = host.positions - host.positions.mean(axis=0)
    middles, directions = positions[row] + vectors / 2, unit(vectors)
    if _is_icosahedron(middles, directions, len(positions)):
        return "icosahedron"
    return "decahedron" if _is_decahedron(middles, directions, positions, bond) else None


def _is_ringed(system: System, atoms: Ints, own: Bools, reach: float) -> Bools:
    """Which bonds have a closed ring of five common neighbours, as along a five-fold axis."""
    vector = system.neighbours.vector[atoms, : own.shape[1]]
    near = own & (system.neighbours.distance[atoms, : own.shape[1]] < reach)
    squares = (vector**2).sum(axis=2)
    apart = squares[:, :, None] + squares[:, None] - 2 * vector @ vector.transpose(0, 2, 1)
    joined = ((apart < reach**2) & near[:, :, None] & near[:, None] & ~np.eye(own.shape[1], dtype=bool)).astype("f4")
    return (joined.sum(axis=2) == 5) & ((joined @ joined * joined).sum(axis=2) == 10)


def _is_icosahedron(middles: Floats, directions: Floats, n_atoms: int) -> bool:
    across, radial = np.eye(3) - directions[:, :, None] * directions[:, None], np.ones(len(middles), bool)
    for _ in range(3):  # the point where the axes meet, without the bonds that miss it
        centre = np.linalg.pinv(across[radial].sum(axis=0)) @ np.einsum("nij,nj->i", across[radial], middles[radial])
        rays = unit(middles - centre)
        radial = np.abs((rays * directions).sum(axis=1)) > ALIGNED
    shells = np.cbrt(3 * n_atoms / 10) - 0.5
    if radial.mean() < ON_AXIS or radial.sum() < ON_AXIS * 2 * 12 * shells:
        return False
    rays, count = rays[radial], 0
    while len(rays):
        rays, count = rays[rays @ rays[0] < ONE_RAY], count + 1
    return FEWEST_RAYS <= count <= 12


def _is_decahedron(middles: Floats, directions: Floats, positions: Floats, bond: float) -> bool:
    axis = np.linalg.eigh(directions.T @ directions)[1][:, -1]
    aside = np.cross(middles, axis)
    centre = np.median(aside, axis=0)
    on_axis = (np.abs(directions @ axis) > ALIGNED) & (np.linalg.norm(aside - centre, axis=1) < bond / 2)
    radius = np.linalg.norm(np.cross(positions, axis), axis=1).max()
    spans = on_axis.sum() / 2 * bond >= ON_AXIS * np.ptp(positions @ axis)
    return bool(on_axis.mean() >= ON_AXIS and spans and np.linalg.norm(centre) < radius / 2)


def _polyhedron(positions: Floats, cell: Floats) -> str | None:
    """Which of the shapes that {100} and {111} planes bound the atoms fill, but for a few adatoms and gaps."""
    points = _on_quarters(positions, cell)
    if points is None:
        return None
    residues, counts = np.unique(points % 4, axis=0, return_counts=True)
    low, high = points.min(axis=0) // 4, points.max(axis=0) // 4
    cells = np.indices(tuple(high - low + 1)).reshape(3, -1).T + low
    sites = (4 * cells[:, None] + residues[counts > STRAY_SITE * counts.max()]).reshape(-1, 3) @ _FACES.T
    heights = points @ _FACES.T
    tops = heights.max(axis=0)
    for face in [*range(len(_FACES))] * 2:  # an outermost layer that is mostly empty lies on the face
        held, room = (((each <= tops).all(axis=1) & (each[:, face] == tops[face])).sum() for each in (heights, sites))
        lower = heights[heights[:, face] < tops[face], face]
        if (held < A_LAYER * room or not held) and len(lower):
            tops[face] = lower.max()
    inside = (heights <= tops).all(axis=1)
    if inside.mean() < FILLED or inside.sum() < FILLED * (sites <= tops).all(axis=1).sum():
        return None
    depths = tops - heights[inside].mean(axis=0)
    axial, (near, far) = depths[:3] + depths[3:6], sorted([depths[6:10], depths[10:]], key=np.mean)
    if axial.min() <= 0 or max(axial.max() / axial.min(), near.max() / near.min(), far.max() / far.min()) > EVEN:
        return None
    if far.mean() > TETRAHEDRAL * near.mean():
        return "tetrahedron"
    name = next(name for limit, name in _POLYHEDRA.items() if 2 * depths[6:].mean() / axial.mean() < limit)
    return name if name == "cube" or far.mean() < EVEN * near.mean() else None


def _on_quarters(positions: Floats, cell: Floats) -> Ints | None:
    """Each atom's site in quarters of the cell, fitted from the middle outwards; None if they keep to none."""
    outwards = positions[np.argsort(np.linalg.norm(positions - positions.mean(axis=0), axis=1))]
    steps, origin, count = cell / 4, outwards[0], _FIRST_FIT
    while True:
        points = np.rint((outwards[:count] - origin) @ np.linalg.inv(steps))
        design = np.column_stack([points, np.ones(len(points))])
        if np.linalg.matrix_rank(design) == 4:
            *rows, origin = np.linalg.lstsq(design, outwards[:count], rcond=None)[0]
            steps = np.array(rows)
        if count >= len(outwards):
            misses = np.abs((outwards - origin) @ np.linalg.inv(steps) - points)
            return points.astype(int) if misses.mean() < ON_LATTICE else None
        count *= 3
