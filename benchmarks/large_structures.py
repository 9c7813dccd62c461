"""The structures that the speed benchmark times."""

from importlib.resources import as_file, files

import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.cluster import Octahedron
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation


def si_gaas(width: int, height: int) -> Atoms:
    """Two (100) slabs of `width` x `width` x `height` cubic cells under 15 Å of vacuum, with 0.05 Å of jitter."""
    silicon = bulk("Si", "diamond", a=5.43, cubic=True).repeat((width, width, height))
    film = bulk("GaAs", "zincblende", a=5.43, cubic=True).repeat((width, width, height))
    film.positions[:, 2] = film.positions[:, 2] * 5.65 / 5.43 + silicon.cell[2, 2]
    stack = silicon + film
    stack.cell[2, 2] = stack.positions[:, 2].max() + 15
    stack.rattle(0.05, seed=0)
    return stack


def gold(repeats: int) -> Atoms:
    atoms = bulk("Au", cubic=True).repeat(repeats)
    atoms.rattle(0.05, seed=0)
    return atoms


def particles() -> Atoms:
    """512 gold cuboctahedra of 55 atoms, 8 Å apart and each turned its own way."""
    particle, rng = Octahedron("Au", 5, cutoff=2), np.random.default_rng(0)
    offsets, pitch = particle.positions - particle.positions.mean(axis=0), 20.0
    parts = [Rotation.random(random_state=rng).apply(offsets) + pitch * np.add(at, 0.5) for at in np.ndindex(8, 8, 8)]
    atoms = Atoms(numbers=[79] * 512 * len(offsets), positions=np.vstack(parts), cell=[8 * pitch] * 3, pbc=True)
    atoms.rattle(0.05, seed=0)
    return atoms


def gate_all_around() -> Atoms:
    with as_file(files("cloud_comp.assets") / "data/gate-all-around.xyz.gz") as path:
        return ase.io.read(path, format="extxyz")


def polycrystal(side: float = 107.0, grains: int = 12) -> Atoms:
    """Voronoi grains of copper, without the atoms that their boundaries would make overlap."""
    rng = np.random.default_rng(0)
    seeds = rng.uniform(0, side, (grains, 3))
    block = bulk("Cu", cubic=True).repeat(int(1.75 * side / 3.61)).positions
    block, cells = block - block.mean(axis=0), cKDTree(seeds, boxsize=side)
    parts = []
    for grain, seed in enumerate(seeds):
        offsets = Rotation.random(random_state=rng).apply(block)
        points = (offsets[(np.abs(offsets) < side / 2).all(axis=1)] + seed) % side
        parts.append(points[cells.query(points)[1] == grain])
    positions = np.concatenate(parts)
    crowded = cKDTree(positions, boxsize=side).query_pairs(2.0, output_type="ndarray")[:, 1]
    positions = np.delete(positions, crowded, axis=0)
    atoms = Atoms(numbers=[29] * len(positions), positions=positions, cell=[side] * 3, pbc=True)
    atoms.rattle(0.05, seed=0)
    return atoms


def glass(count: int = 100_000) -> Atoms:
    """CuZr as a random packing of soft spheres."""
    rng, side = np.random.default_rng(0), (count * 17.3) ** (1 / 3)
    numbers, positions = rng.choice([29, 40], count), rng.uniform(0, side, (count, 3))
    radii = np.where(numbers == 29, 1.33, 1.63)
    for _ in range(60):
        first, second = cKDTree(positions, boxsize=side).query_pairs(2 * radii.max(), output_type="ndarray").T
        apart = (positions[second] - positions[first] + side / 2) % side - side / 2
        distance = np.linalg.norm(apart, axis=1)
        push = apart * (0.35 * np.maximum(radii[first] + radii[second] - distance, 0) / distance)[:, None]
        for axis in range(3):
            positions[:, axis] += np.bincount(second, push[:, axis], count) - np.bincount(first, push[:, axis], count)
        positions = positions % side % side
    return Atoms(numbers=numbers, positions=positions, cell=[side] * 3, pbc=True)
