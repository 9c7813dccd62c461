"""Cut a patch, a ball of connected atoms unwrapped across the cell boundary, from the most regular part of a body."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, subsample
from cloud_comp.core.elements import N_SPECIES
from cloud_comp.runtime.kernels import kernel

# How far an atom may be from its site, in local spacings: three times the thermal scatter of a pair near
# melting, and well below the 0.58 by which a wrongly stacked layer is shifted.
RELATIVE_SITE_TOLERANCE = 0.35
MAX_SITE_TOLERANCE = 1.4  # Å; an atom in an open cage has distant neighbours, but no looser a site
MIN_MAJOR_ELEMENT_FRACTION = 0.06  # of the atoms; rarer elements may be dopants, so they need not repeat
# Penalties in a seed's rank, in which neighbours 1% further off cost 0.01: for neighbours outside the body, and for
# neighbours whose surroundings differ from the seed's.
OUTSIDE_PENALTY, IRREGULARITY_PENALTY = 0.5, 5
_MAX_TOLERANCE_IN_BONDS = 0.5  # of the shortest bond, so that the two atoms of N2 or OH keep a site each
_RIM_WIDTH = 2.5  # Å beyond the ball through which its atoms may be connected
_MIN_CUT_DEPTH = 0.5  # Å; a plane that cuts less off the ball is only its own rim
_CAPACITY_FACTOR = 5  # times a patch's atoms, for its rim and for a body that is denser than at its seed
_N_TOLERANCE_ATOMS = 2000  # from which tolerances are measured
_N_SEED_CANDIDATES = 200  # atoms
_THERMAL_CONTRAST = 0.05  # between the distances of two like atoms in a warm crystal; stands in where none is near
_MAX_PATH_ERROR = 0.1  # Å; rounding along a path adds up to less, and no cell is so short
# Å. Added to a hull's points, it gives even a flat sheet a volume.
_TINY_TETRAHEDRON = 0.01 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


@dataclass(frozen=True)
class Patch:
    """Atoms and their periodic images, ordered by distance from the seed atom, which is at the origin."""

    atoms: Ints  # (m,) indices in the system; in a small cell one atom appears several times
    numbers: Ints  # (m,)
    points: Floats  # (m, 3)
    tolerance: Floats  # (m,) Å by which each may be off its site
    radius: float
    coverage: float  # fraction of the ball's atoms that were kept
    faces: Floats  # (n_faces, 4) outward normal and offset of the planes where the body ends inside the ball

    def depth(self, points: Floats) -> Floats:
        """Return how far (Å) points lie inside the body; negative outside."""
        if not len(self.faces):
            return np.full(len(points), np.inf)
        return -(self.faces[:, :3] @ points.T + self.faces[:, 3:]).max(axis=0)

    def major_elements(self) -> Ints:
        """Return the atomic numbers of the elements that are too common to be dopants."""
        return np.flatnonzero(np.bincount(self.numbers) >= MIN_MAJOR_ELEMENT_FRACTION * len(self.numbers))

    def count_distinct_atoms(self) -> int:
        """Return the number of atoms, not counting periodic images."""
        return len(np.unique(self.atoms))


def site_tolerances(system: System, atoms: Ints) -> Floats:
    """Return how far (Å) an atom of each element may lie from its site, (N_SPECIES,).

    It scales with the mean of the four shortest distances, which is steady in a hot crystal.
    """
    atoms = subsample(atoms, _N_TOLERANCE_ATOMS)
    nearest, numbers = system.neighbours.distance[atoms, :4], system.numbers[atoms]
    tolerance = np.minimum(RELATIVE_SITE_TOLERANCE * nearest.mean(axis=1), _MAX_TOLERANCE_IN_BONDS * nearest[:, 0])
    table = np.full(N_SPECIES, np.median(tolerance), float)
    for number in np.unique(numbers):
        table[number] = np.median(tolerance[numbers == number])
    return np.minimum(table, MAX_SITE_TOLERANCE)


def rank_seeds(system: System, atoms: Ints, in_body: Bools) -> Ints:
    """Return a sample of `atoms` as centres for patches, first those that lie deep and resemble their neighbours."""
    if len(atoms) > _N_SEED_CANDIDATES:
        atoms = np.random.default_rng(0).choice(atoms, _N_SEED_CANDIDATES, replace=False)
    index, distance = system.neighbours.index[atoms], system.neighbours.distance
    inside = in_body[index] & (index >= 0)
    reach = np.minimum(distance[index, -1], system.tree.reach).mean(axis=1)
    sparseness = reach / max(np.median(reach), 1e-6) + OUTSIDE_PENALTY * (1 - inside.mean(axis=1))
    alike = inside & (system.numbers[index] == system.numbers[atoms, None])
    contrast = _distance_contrast(distance, atoms.astype(np.int64), index, system.tree.reach)
    irregularity = ((contrast * alike).sum(axis=1) + _THERMAL_CONTRAST) / (alike.sum(axis=1) + 1)
    return atoms[np.argsort(sparseness + IRREGULARITY_PENALTY * irregularity, kind="stable")]


@kernel
def _distance_contrast(distance: Floats, atoms: Ints, index: Ints, reach: float) -> Floats:
    """Return, for each neighbour of each atom, the mean relative difference between the two's lists of distances."""
    contrast = np.zeros(index.shape)
    for row in range(len(atoms)):
        for n in range(index.shape[1]):
            scale = 1 / max(min(distance[atoms[row], n], reach), 1e-6)
            for slot in range(index.shape[1]):
                contrast[row, slot] += abs(min(distance[index[row, slot], n], reach) * scale - 1)
    return contrast / index.shape[1]


def cut_patch(system: System, seed: int, size: int, *, in_body: Bools, kept: Bools, tolerances: Floats) -> Patch:
    """Return the patch about the atom `seed`, with the radius that holds `size` atoms in bulk.

    It has the `kept` atoms that are connected to the seed through atoms `in_body`. Both masks cover the whole system,
    and `tolerances` are those of `site_tolerances`.
    """
    neighbours = system.neighbours
    shell = min(float(neighbours.distance[seed, -1]), system.tree.reach)
    radius = shell * (size / neighbours.index.shape[1]) ** (1 / 3)
    reach, capacity = radius + _RIM_WIDTH, _CAPACITY_FACTOR * size
    atoms, points = _unwrap(seed, reach, capacity, in_body, neighbours.index, neighbours.vector, neighbours.touching)
    distance = np.linalg.norm(points, axis=1)
    order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= radius)]
    coverage, order = float(kept[atoms[order]].mean()), order[kept[atoms[order]]]
    numbers, faces = system.numbers[atoms[order]], _bounding_planes(points, radius)
    return Patch(atoms[order], numbers, points[order], tolerances[numbers], radius, coverage, faces)


def _bounding_planes(points: Floats, radius: float) -> Floats:
    """Return the planes of the points' convex hull that cut the ball, as in `Patch.faces`."""
    planes = ConvexHull(np.vstack([points, _TINY_TETRAHEDRON]), qhull_options="QJ").equations
    planes = planes[-planes[:, 3] < radius - _MIN_CUT_DEPTH]
    return planes[np.unique(planes.round(2), axis=0, return_index=True)[1]]


@kernel
def _unwrap(
    seed: int, radius: float, capacity: int, in_body: Bools, index: Ints, vector: Floats, touching: Bools
) -> tuple[Ints, Floats]:
    """Return the atoms and images within `radius` of `seed`, and their positions relative to it.

    The walk goes from contact to contact, so that images beyond a gap or another material are never reached.
    """
    atoms, points = np.empty(capacity, np.int64), np.zeros((capacity, 3))
    # Images of one atom are chained in a hash bucket, which keeps the cost free of the system's size.
    last, previous = np.full(capacity, -1), np.full(capacity, -1)
    atoms[0], last[seed % capacity] = seed, 0
    done, count = 0, 1
    while done < count:
        i = atoms[done]
        for slot in range(index.shape[1]):
            j = index[i, slot]
            if not touching[i, slot] or not in_body[j] or count == capacity:
                continue
            x = points[done, 0] + vector[i, slot, 0]
            y = points[done, 1] + vector[i, slot, 1]
            z = points[done, 2] + vector[i, slot, 2]
            if x * x + y * y + z * z > radius * radius:
                continue
            seen = last[j % capacity]
            while seen >= 0 and (
                atoms[seen] != j
                or abs(points[seen, 0] - x) + abs(points[seen, 1] - y) + abs(points[seen, 2] - z) > _MAX_PATH_ERROR
            ):
                seen = previous[seen]
            if seen < 0:
                atoms[count], points[count, 0], points[count, 1], points[count, 2] = j, x, y, z
                previous[count], last[j % capacity] = last[j % capacity], count
                count += 1
        done += 1
    return atoms[:count], points[:count]
