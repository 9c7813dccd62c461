"""A ball of connected atoms, unwrapped, cut from the most regular part of a body."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, subsample
from cloud_comp.core.elements import N_SPECIES
from cloud_comp.runtime.kernels import kernel

# How far an atom may be from its site, in local spacings: three times the thermal scatter of a pair near
# melting, and well below the 0.58 by which a wrongly stacked layer is shifted.
SITE_TOLERANCE = 0.35
MAX_TOLERANCE = 1.4  # Å; an atom in an open cage has distant neighbours, but no looser a site
MINOR_SHARE = 0.06  # elements rarer than this may be dopants, so nothing is asked of them
FOREIGN_COST, IRREGULAR_COST = 0.5, 5  # to a seed's rank, in which neighbours 1% further off cost 0.01
_BOND_TOLERANCE = 0.5  # of the shortest bond, so that the two atoms of N2 or OH keep a site each
_RAGGED_RIM = 2.5  # Å beyond the ball through which its atoms may be connected
_GRAZING = 0.5  # Å; a plane that cuts less off the ball is only its own rim
_ROOM = 5  # times a patch's atoms, for its rim and for a body that is denser than its seed
_SAMPLE = 2000  # atoms from which tolerances are measured
_SEED_SAMPLE = 200  # atoms that compete to be a seed
_USUAL_CONTRAST = 0.05  # between the distances of two like atoms in a warm crystal; stands in where none is near
_SAME_IMAGE = 0.1  # Å; rounding along a path adds up to less, and no cell is so short
_SPECK = 0.01 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])  # Å; gives even a flat sheet a volume


@dataclass(frozen=True)
class Patch:
    """Atoms and their images, ordered by distance from the seed, which is at the origin."""

    atoms: Ints  # (m,) indices in the system; in a small cell one atom appears several times
    numbers: Ints  # (m,)
    points: Floats  # (m, 3)
    tolerance: Floats  # (m,) Å
    radius: float
    coverage: float  # share of the ball's atoms that were kept
    faces: Floats  # (n_faces, 4) outward normal and offset of the planes where the body ends inside the ball

    def depth(self, points: Floats) -> Floats:
        """How far points lie inside the body; negative outside."""
        if not len(self.faces):
            return np.full(len(points), np.inf)
        return -(self.faces[:, :3] @ points.T + self.faces[:, 3:]).max(axis=0)

    def major_elements(self) -> Ints:
        counts = np.bincount(self.numbers)
        return np.flatnonzero(counts >= MINOR_SHARE * len(self.numbers))


def site_tolerances(system: System, atoms: Ints) -> Floats:
    """By atomic number: how far an atom may lie from its site. The mean of four distances is steady when hot."""
    atoms = subsample(atoms, _SAMPLE)
    nearest, numbers = system.neighbours.distance[atoms, :4], system.numbers[atoms]
    tolerance = np.minimum(SITE_TOLERANCE * nearest.mean(axis=1), _BOND_TOLERANCE * nearest[:, 0])
    table = np.full(N_SPECIES, np.median(tolerance), float)
    for number in np.unique(numbers):
        table[number] = np.median(tolerance[numbers == number])
    return np.minimum(table, MAX_TOLERANCE)


def rank_seeds(system: System, atoms: Ints, member: Bools) -> Ints:
    """A sample of `atoms`, those first that lie deep in the body and resemble their neighbours."""
    if len(atoms) > _SEED_SAMPLE:
        atoms = np.random.default_rng(0).choice(atoms, _SEED_SAMPLE, replace=False)
    index, distance = system.neighbours.index[atoms], system.neighbours.distance
    own = member[index] & (index >= 0)
    reach = np.minimum(distance[index, -1], system.tree.reach).mean(axis=1)
    sparseness = reach / max(np.median(reach), 1e-6) + FOREIGN_COST * (1 - own.mean(axis=1))
    alike = own & (system.numbers[index] == system.numbers[atoms, None])
    contrast = _contrast(distance, atoms.astype(np.int64), index, system.tree.reach)
    irregularity = ((contrast * alike).sum(axis=1) + _USUAL_CONTRAST) / (alike.sum(axis=1) + 1)
    return atoms[np.argsort(sparseness + IRREGULAR_COST * irregularity, kind="stable")]


@kernel
def _contrast(distance: Floats, atoms: Ints, index: Ints, reach: float) -> Floats:
    """For each neighbour of each atom, the mean relative difference between the two's lists of distances."""
    contrast = np.zeros(index.shape)
    for row in range(len(atoms)):
        for n in range(index.shape[1]):
            scale = 1 / max(min(distance[atoms[row], n], reach), 1e-6)
            for slot in range(index.shape[1]):
                contrast[row, slot] += abs(min(distance[index[row, slot], n], reach) * scale - 1)
    return contrast / index.shape[1]


def cut_patch(system: System, member: Bools, kept: Bools, tolerances: Floats, seed: int, size: int) -> Patch:
    """The `kept` atoms that members connect to `seed`, within the radius that holds `size` atoms in bulk."""
    neighbours = system.neighbours
    shell = min(float(neighbours.distance[seed, -1]), system.tree.reach)
    radius = shell * (size / neighbours.index.shape[1]) ** (1 / 3)
    links = (neighbours.index, neighbours.vector, neighbours.touching)
    atoms, points = _flood(seed, radius + _RAGGED_RIM, _ROOM * size, member, *links)
    distance = np.linalg.norm(points, axis=1)
    order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= radius)]
    coverage, order = float(kept[atoms[order]].mean()), order[kept[atoms[order]]]
    numbers = system.numbers[atoms[order]]
    return Patch(atoms[order], numbers, points[order], tolerances[numbers], radius, coverage, _faces(points, radius))


def _faces(points: Floats, radius: float) -> Floats:
    """The planes of the convex hull that cut the ball."""
    planes = ConvexHull(np.vstack([points, _SPECK]), qhull_options="QJ").equations
    planes = planes[-planes[:, 3] < radius - _GRAZING]
    return planes[np.unique(planes.round(2), axis=0, return_index=True)[1]]


@kernel
def _flood(
    seed: int, radius: float, capacity: int, member: Bools, index: Ints, vector: Floats, touching: Bools
) -> tuple[Ints, Floats]:
    """Walk from contact to contact, so that images beyond a gap or another material are never reached."""
    atoms, points = np.empty(capacity, np.int64), np.zeros((capacity, 3))
    # Images of one atom are chained in a hash bucket, which keeps the cost free of the system's size.
    last, previous = np.full(capacity, -1), np.full(capacity, -1)
    atoms[0], last[seed % capacity] = seed, 0
    done, count = 0, 1
    while done < count:
        i = atoms[done]
        for slot in range(index.shape[1]):
            j = index[i, slot]
            if not touching[i, slot] or not member[j] or count == capacity:
                continue
            x = points[done, 0] + vector[i, slot, 0]
            y = points[done, 1] + vector[i, slot, 1]
            z = points[done, 2] + vector[i, slot, 2]
            if x * x + y * y + z * z > radius * radius:
                continue
            seen = last[j % capacity]
            while seen >= 0 and (
                atoms[seen] != j
                or abs(points[seen, 0] - x) + abs(points[seen, 1] - y) + abs(points[seen, 2] - z) > _SAME_IMAGE
            ):
                seen = previous[seen]
            if seen < 0:
                atoms[count], points[count, 0], points[count, 1], points[count, 2] = j, x, y, z
                previous[count], last[j % capacity] = last[j % capacity], count
                count += 1
        done += 1
    return atoms[:count], points[:count]
