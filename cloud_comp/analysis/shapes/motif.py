"""Name a particle's structural motif.

Icosahedra and decahedra are found from their fivefold twin axes, and the polyhedra of a cubic single crystal from the
lattice sites that it fills.
"""

from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, unit
from cloud_comp.core.elements import IS_METAL
from cloud_comp.result import Lattice

MIN_MOTIF_ATOMS = 13  # one atom with its shell
FIRST_SHELL_CUTOFF = 1.22  # bond lengths, midway to the second shell of a close packing
MIN_ON_AXIS_FRACTION = 0.6  # of the fivefold bonds that lie on the motif's axes, and of those axes that they fill
MIN_ICOSAHEDRAL_AXES = 10  # of the twelve that run from an icosahedron's centre to its corners
MIN_ON_AXIS_COSINE = float(np.cos(np.radians(20)))  # between a thermally displaced bond and its axis
MIN_SAME_AXIS_COSINE = float(np.cos(np.radians(35)))  # about midway to the next axis of an icosahedron, at 63°
MIN_POLYHEDRON_FILLING = 0.93  # fraction of a polyhedron's sites that hold atoms; a sphere fills about 0.8
MAX_EQUAL_FACE_RATIO = 1.25  # between the distances from the centre of faces that the motif has equal
MIN_METAL_CORE_FRACTION = 0.15  # of the atoms; with so much metal, the metal's own outline is the particle's
MAX_QUARTER_CELL_ERROR = 0.2  # mean distance of coordinates in quarter cells from whole numbers; chance gives 0.25
MIN_RELATIVE_SUBLATTICE_SIZE = 0.2  # of the atoms on the fullest sublattice; one with fewer holds only adatoms
MIN_OUTER_PLANE_FILLING = 1 / 3  # fraction of an outermost plane's sites; fewer atoms only lie on the face
MIN_TETRAHEDRON_RATIO = (
    2.0  # distance of four {111} faces over the other four's: 1 in an octahedron, 3 in a tetrahedron
)
# Each polyhedron after its largest ratio of the {111} faces' intercept on the axes to that of the {100} faces. The
# ratio is 1 where the {100} faces vanish, and 3 where the {111} faces do.
_MIN_CUBE_RATIO = 2.55
_POLYHEDRA = {1.1: "octahedron", 1.85: "truncated_octahedron", 2.2: "cuboctahedron", _MIN_CUBE_RATIO: None}
_NORMALS_111 = np.array(sorted(product((1, -1), repeat=3), key=np.prod))  # one tetrahedron's, then the other's
_FACE_NORMALS = np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int), _NORMALS_111])  # six {100}, eight {111}
_ATOMS_PER_BATCH = 20_000  # bounds the scratch arrays
_MAX_SHELL_ATOMS, _MIN_SHELL_ATOMS = 14, 8  # all that a first shell can hold, and those that are surely in it
_N_FIRST_FIT_ATOMS = 20  # about the centre, which fix the cell before strain has added up


def find_motif(system: System, host: Body, lattice: Lattice | None, n_grains: int) -> str | None:
    """Return a particle's motif, such as "icosahedron" or "cube", or None. `host` is the particle without guests."""
    if len(host.atoms) < MIN_MOTIF_ATOMS:
        return None
    numbers = system.numbers[host.atoms]
    is_metal = IS_METAL[numbers]
    if (is_metal.all() or np.ptp(numbers) == 0) and (twinned := _fivefold_motif(system, host)):
        return twinned
    if lattice is None or lattice.crystal_system != "cubic" or n_grains > 1:
        return None
    # Anions need not lie on quarters of the cell, and the cations alone have the same outline.
    positions = host.positions[is_metal] if is_metal.mean() > MIN_METAL_CORE_FRACTION else host.positions
    return _cubic_polyhedron(positions, np.array(lattice.conventional))


def _fivefold_motif(system: System, host: Body) -> str | None:
    """Return "icosahedron" or "decahedron" if a particle's fivefold bonds lie along that motif's twin axes."""
    in_host = find_in(host.atoms, system.neighbours.index[host.atoms, :_MAX_SHELL_ATOMS])[1]
    lengths = system.neighbours.distance[host.atoms, :_MIN_SHELL_ATOMS][in_host[:, :_MIN_SHELL_ATOMS]]
    if not len(lengths):
        return None
    bond_length = float(np.median(lengths))
    cutoff = FIRST_SHELL_CUTOFF * bond_length
    batches = [slice(start, start + _ATOMS_PER_BATCH) for start in range(0, len(in_host), _ATOMS_PER_BATCH)]
    is_fivefold = np.vstack([_fivefold_bonds(system, host.atoms[batch], in_host[batch], cutoff) for batch in batches])
    row, slot = np.nonzero(is_fivefold)  # each bond from both of its ends
    if len(row) < 4:
        return None
    vectors = system.neighbours.vector[host.atoms[row], slot].astype(float)
    positions = host.positions - host.positions.mean(axis=0)
    midpoints, directions = positions[row] + vectors / 2, unit(vectors)
    if _is_icosahedron(midpoints, directions, len(positions)):
        return "icosahedron"
    return "decahedron" if _is_decahedron(midpoints, directions, positions, bond_length) else None


def _fivefold_bonds(system: System, atoms: Ints, in_host: Bools, cutoff: float) -> Bools:
    """Return which of the `in_host` (len(atoms), k) neighbours share a closed ring of five neighbours with the atom.

    Such bonds lie along a fivefold axis. They are the 555 pairs of common neighbour analysis (Honeycutt and Andersen,
    J. Phys. Chem. 91, 4950, 1987).
    """
    k = in_host.shape[1]
    vector = system.neighbours.vector[atoms, :k]
    in_shell = in_host & (system.neighbours.distance[atoms, :k] < cutoff)
    squares = (vector**2).sum(axis=2)
    squared_distances = squares[:, :, None] + squares[:, None] - 2 * vector @ vector.transpose(0, 2, 1)
    is_pair = in_shell[:, :, None] & in_shell[:, None] & ~np.eye(k, dtype=bool)
    bonded = (is_pair & (squared_distances < cutoff**2)).astype("f4")
    # Five common neighbours, with five bonds among them that are each counted twice.
    return (bonded.sum(axis=2) == 5) & ((bonded @ bonded * bonded).sum(axis=2) == 10)


def _is_icosahedron(midpoints: Floats, directions: Floats, n_atoms: int) -> bool:
    """Return whether fivefold bonds, given by `midpoints` and `directions` (n, 3), radiate along 10 to 12 axes."""
    projections, is_radial = np.eye(3) - directions[:, :, None] * directions[:, None], np.ones(len(midpoints), bool)
    for _ in range(3):  # fit the point where the axes meet, without the bonds that miss it
        fitted = projections[is_radial]
        centre = np.linalg.pinv(fitted.sum(axis=0)) @ np.einsum("nij,nj->i", fitted, midpoints[is_radial])
        rays = unit(midpoints - centre)
        is_radial = np.abs((rays * directions).sum(axis=1)) > MIN_ON_AXIS_COSINE
    n_shells = np.cbrt(3 * n_atoms / 10) - 0.5  # of a Mackay icosahedron of this size
    if is_radial.mean() < MIN_ON_AXIS_FRACTION or is_radial.sum() < MIN_ON_AXIS_FRACTION * 2 * 12 * n_shells:
        return False
    rays, n_axes = rays[is_radial], 0
    while len(rays):
        rays, n_axes = rays[rays @ rays[0] < MIN_SAME_AXIS_COSINE], n_axes + 1
    return MIN_ICOSAHEDRAL_AXES <= n_axes <= 12


def _is_decahedron(midpoints: Floats, directions: Floats, positions: Floats, bond_length: float) -> bool:
    """Return whether fivefold bonds line up on one axis that runs through the particle, near its centre.

    The bonds' `midpoints` and the atoms' `positions` are measured from that centre.
    """
    axis = np.linalg.eigh(directions.T @ directions)[1][:, -1]
    lateral = np.cross(midpoints, axis)
    axis_offset = np.median(lateral, axis=0)
    is_parallel = np.abs(directions @ axis) > MIN_ON_AXIS_COSINE
    on_axis = is_parallel & (np.linalg.norm(lateral - axis_offset, axis=1) < bond_length / 2)
    radius = np.linalg.norm(np.cross(positions, axis), axis=1).max()
    spans_particle = on_axis.sum() / 2 * bond_length >= MIN_ON_AXIS_FRACTION * np.ptp(positions @ axis)
    return bool(on_axis.mean() >= MIN_ON_AXIS_FRACTION and spans_particle and np.linalg.norm(axis_offset) < radius / 2)


def _cubic_polyhedron(positions: Floats, cell: Floats) -> str | None:
    """Return the name of the polyhedron of {100} and {111} faces that the atoms fill, but for a few adatoms and gaps.

    `cell` is the conventional cubic cell. The name is None if the atoms fill no regular polyhedron.
    """
    points = _quarter_cell_coordinates(positions, cell)
    if points is None:
        return None
    basis, counts = np.unique(points % 4, axis=0, return_counts=True)
    basis = basis[counts > MIN_RELATIVE_SUBLATTICE_SIZE * counts.max()]
    low, high = points.min(axis=0) // 4, points.max(axis=0) // 4
    cells = np.indices(tuple(high - low + 1)).reshape(3, -1).T + low
    site_heights = (4 * cells[:, None] + basis).reshape(-1, 3) @ _FACE_NORMALS.T
    heights = points @ _FACE_NORMALS.T
    tops = heights.max(axis=0)
    for face in [*range(len(_FACE_NORMALS))] * 2:  # move each face in past an outermost plane that is mostly empty
        n_atoms, n_sites = (
            ((each <= tops).all(axis=1) & (each[:, face] == tops[face])).sum() for each in (heights, site_heights)
        )
        lower = heights[heights[:, face] < tops[face], face]
        if (n_atoms < MIN_OUTER_PLANE_FILLING * n_sites or not n_atoms) and len(lower):
            tops[face] = lower.max()
    inside, n_sites_inside = (heights <= tops).all(axis=1), (site_heights <= tops).all(axis=1).sum()
    if inside.mean() < MIN_POLYHEDRON_FILLING or inside.sum() < MIN_POLYHEDRON_FILLING * n_sites_inside:
        return None
    return _name_polyhedron(tops - heights[inside].mean(axis=0))


def _name_polyhedron(intercepts: Floats) -> str | None:
    """Return the name of a polyhedron from where each of the 14 `_FACE_NORMALS` planes cuts the axes, or None."""
    widths = intercepts[:3] + intercepts[3:6]
    near, far = sorted([intercepts[6:10], intercepts[10:]], key=np.mean)  # the two tetrahedra of {111} faces
    if widths.min() <= 0 or max(each.max() / each.min() for each in (widths, near, far)) > MAX_EQUAL_FACE_RATIO:
        return None
    if far.mean() > MIN_TETRAHEDRON_RATIO * near.mean():
        return "tetrahedron"
    ratio = 2 * intercepts[6:].mean() / widths.mean()
    if ratio >= _MIN_CUBE_RATIO:
        return "cube"
    name = next(name for max_ratio, name in _POLYHEDRA.items() if ratio < max_ratio)
    return name if far.mean() < MAX_EQUAL_FACE_RATIO * near.mean() else None


def _quarter_cell_coordinates(positions: Floats, cell: Floats) -> Ints | None:
    """Return each atom's site (n, 3) in whole quarters of the cell, innermost first; None if the atoms are off them.

    The cell is refitted from the centre outwards, so that strain does not add up.
    """
    outwards = positions[np.argsort(np.linalg.norm(positions - positions.mean(axis=0), axis=1))]
    quarter_cell, origin, count = cell / 4, outwards[0], _N_FIRST_FIT_ATOMS
    while True:
        points = np.rint((outwards[:count] - origin) @ np.linalg.inv(quarter_cell))
        design = np.column_stack([points, np.ones(len(points))])
        if np.linalg.matrix_rank(design) == 4:
            *rows, origin = np.linalg.lstsq(design, outwards[:count], rcond=None)[0]
            quarter_cell = np.array(rows)
        if count >= len(outwards):
            errors = np.abs((outwards - origin) @ np.linalg.inv(quarter_cell) - points)
            return points.astype(int) if errors.mean() < MAX_QUARTER_CELL_ERROR else None
        count *= 3
