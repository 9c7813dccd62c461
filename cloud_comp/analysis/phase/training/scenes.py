"""Training scenes: a ball of crystal or glass that is cut, joined to another, strained and heated."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from ase.cluster import Decahedron, Icosahedron
from numpy.random import Generator
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from cloud_comp.analysis.geometry.neighbours import N_NEIGHBOURS
from cloud_comp.analysis.phase.classifier.descriptors import N_SCALE, NEARBY, compute_descriptors
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.analysis.phase.training.crystals import N_BALL_ATOMS, Ball
from cloud_comp.analysis.phase.training.glasses import Glass
from cloud_comp.core.arrays import Bools, Floats, Ints

N_CENTRES = 16  # atoms described in each scene, drawn from the N_CENTRAL nearest to its middle
N_CENTRAL, N_KEPT = 24, 700
MAX_SCENE_STRAIN = 0.055
_COMMON_PLANES = np.array(
    [[0, 0, 1]] * 3 + [[1, 1, 1]] * 3 + [[1, 1, 0]] * 2 + [[1, 0, 0], [0, 1, 0], [1, 0, 1], [0, 1, 1]]
)


def glass_ball(glass: Glass, rng: Generator) -> Ball:
    """Cut a ball from a random place in a random frame of a glass."""
    positions = (glass.frames[rng.integers(len(glass.frames))] + rng.uniform(0, glass.edge, 3)) % glass.edge
    positions = (positions + glass.edge * (np.indices((2, 2, 2)).reshape(3, -1, 1).T.swapaxes(0, 1) - 1)).reshape(-1, 3)
    inside = np.argsort(np.einsum("ij,ij->i", positions, positions))[: min(N_BALL_ATOMS, 4 * len(glass.kinds))]
    spacing = glass.edge / len(glass.kinds) ** (1 / 3)
    bond = float(cKDTree(positions[inside[:200]]).query(positions[inside[:50]], 2)[0][:, 1].mean())
    return Ball(positions[inside], glass.kinds[inside % len(glass.kinds)], bond, spacing, rng.normal(size=(3, 3)))


def keep(ball: Ball, atoms: Bools | Ints) -> Ball:
    return replace(ball, positions=ball.positions[atoms], kinds=ball.kinds[atoms])


def plane_normal(ball: Ball, rng: Generator) -> Floats:
    """Draw the unit normal of a random plane, mostly one of low index."""
    hkl = _COMMON_PLANES[rng.integers(len(_COMMON_PLANES))] * rng.choice([-1, 1])
    if rng.random() < 0.2:
        hkl = rng.integers(-2, 4, 3) + 1e-3
    normal = np.linalg.inv(ball.cell) @ hkl
    return normal / np.linalg.norm(normal)


def cut(ball: Ball, rng: Generator, thinnest: float = 1.9) -> Ball:
    """A surface, a thin slab or a small particle, whose outer atoms may have relaxed or reconstructed.

    `thinnest` is in atomic spacings; 1.9 holds two or three layers.
    """
    shape, normal = rng.random(), plane_normal(ball, rng)
    height = ball.positions @ normal / ball.spacing
    if shape < 0.2:
        depth = rng.uniform(0, 1.2) - height
    elif shape < 0.78:
        thickness = thinnest + 3.6 * rng.random() ** 1.5
        depth = thickness / 2 - np.abs(height + rng.uniform(-0.5, 0.5) * (thickness - 1))
    else:
        radius = rng.uniform(2.1, 4.5) + (thinnest - 1.9) / 2
        positions = ball.positions / ball.spacing + normal * rng.uniform(0, radius - 0.8)
        faces = rng.integers(-1, 2, (6, 3)) @ np.linalg.inv(ball.cell).T
        faces /= np.linalg.norm(faces, axis=1, keepdims=True) + 1e-9
        depth = radius - np.maximum(np.linalg.norm(positions, axis=1) / 1.1, np.abs(positions @ faces.T).max(axis=1))
    ball, depth = keep(ball, depth > 0), depth[depth > 0]
    looseness = (
        np.exp(-((depth - depth.min(initial=9)) ** 2) / 0.5)[:, None] * ball.bond * rng.choice([0, 0, 0.04, 0.08, 0.13])
    )
    shifts = (
        rng.normal(size=ball.positions.shape)
        + normal * rng.normal(size=ball.kinds.max(initial=0) + 1)[ball.kinds, None]
    )
    return replace(ball, positions=ball.positions + looseness * shifts)


def join(ball: Ball, other: Floats, kinds: Ints, height: Callable[[Floats], Floats]) -> tuple[Ball, Bools]:
    """`ball` below a surface and the other atoms above it, without overlaps. Also, which atoms are the others."""
    ball, above = keep(ball, height(ball.positions) < 0), height(other) >= 0
    other, kinds = other[above], kinds[above]
    seam = np.flatnonzero(height(other) < ball.bond)
    close = seam[np.isfinite(cKDTree(ball.positions).query(other[seam], distance_upper_bound=0.75 * ball.bond)[0])]
    other, kinds = np.delete(other, close, axis=0), np.delete(kinds, close)
    joined = replace(ball, positions=np.vstack([ball.positions, other]), kinds=np.r_[ball.kinds, kinds])
    return joined, np.arange(len(joined.kinds)) >= len(ball.kinds)


def grain_boundary(ball: Ball, rng: Generator) -> Ball:
    """A mirror twin, a twist or a general boundary: its atoms still belong to the crystal."""
    kind, normal = rng.integers(3), plane_normal(ball, rng)
    if kind == 0:
        level = float(ball.positions[np.argsort(np.linalg.norm(ball.positions, axis=1))[rng.integers(8)]] @ normal)
        other = ball.positions - 2 * np.outer(ball.positions @ normal - level, normal)
    else:
        level = rng.uniform(-0.7, 0.7) * ball.spacing
        rotation = Rotation.from_rotvec(normal * rng.uniform(0, np.pi)) if kind == 1 else Rotation.random(rng=rng)
        other = rotation.apply(ball.positions)
    ball = join(ball, other, ball.kinds, lambda at: at @ normal - level - 1e-3)[0]
    disorder = np.exp(-(((ball.positions @ normal - level) / ball.spacing) ** 2))[:, None] * rng.uniform(0, 0.12)
    return replace(ball, positions=ball.positions + disorder * rng.normal(0, ball.bond, ball.positions.shape))


def twinned_particle(rng: Generator) -> Ball:
    """An icosahedron or decahedron, which is fcc in twenty or five twins."""
    positions = _twinned_particles()[rng.integers(len(_twinned_particles()))]
    positions = positions - positions[rng.integers(len(positions))] * rng.random()
    return Ball(positions, np.zeros(len(positions), int), 1.0, 2 ** (-1 / 6), np.eye(3))


@cache
def _twinned_particles() -> list[Floats]:
    particles = [Icosahedron("Au", shells, 2**0.5) for shells in (3, 4, 5, 6, 7)]
    particles += [Decahedron("Au", p, q, r, 2**0.5) for p, q, r in ((2, 1, 1), (3, 2, 1), (5, 3, 1))]
    return [particle.positions - particle.positions.mean(axis=0) for particle in particles]


def flex(ball: Ball, rng: Generator) -> Ball:
    """Large displacements that keep the bond lengths, as when polyhedra tilt."""
    first, second = cKDTree(ball.positions).query_pairs(1.15 * ball.bond, output_type="ndarray").T
    lengths = np.linalg.norm(ball.positions[second] - ball.positions[first], axis=1, keepdims=True)
    positions = ball.positions + rng.normal(0, rng.uniform(0.05, 0.14) * ball.bond, ball.positions.shape)
    for _ in range(4):
        bonds = positions[second] - positions[first]
        correction = 0.3 * bonds * (1 - lengths / np.linalg.norm(bonds, axis=1, keepdims=True))
        np.add.at(positions, first, correction)
        np.add.at(positions, second, -correction)
    return replace(ball, positions=positions)


def melt_front(ball: Ball, glass: Ball, rng: Generator) -> tuple[Ball, Bools]:
    """A flat face against the melt, or a nucleus in it. Also, which atoms are molten."""
    other, normal = glass.positions * ball.spacing / glass.spacing * rng.uniform(0.99, 1.04), plane_normal(ball, rng)
    level, radius = rng.uniform(-1, 1) * ball.spacing, rng.choice([2.4, 3.0, 4.0, 100.0]) * ball.spacing
    return join(ball, other, glass.kinds, lambda at: np.linalg.norm(at - normal * (level - radius), axis=1) - radius)


def bend(ball: Ball, rng: Generator) -> Ball:
    """A sheet rolled up, as far as a narrow nanotube for a flat one."""
    x, y, z = Rotation.from_rotvec([0, 0, rng.uniform(0, np.pi)]).apply(ball.positions).T
    radius = ball.bond * (2.3 + 2.5 * np.ptp(z) / ball.bond) / rng.uniform(0.05, 1)
    z = z - z.mean() + radius
    rolled = np.c_[z * np.sin(x / radius), y, z * np.cos(x / radius) - radius]
    return keep(replace(ball, positions=rolled), np.abs(x) < np.pi * radius - ball.bond / 2)


def disturb(ball: Ball, rng: Generator, jitter: Floats, strain: float) -> Floats:
    """Positions after strain and heat. Part of the heat is in long waves, and some elements move more than others."""
    stretch = rng.normal(size=(3, 3))
    stretch += stretch.T
    if rng.random() < 0.4:  # epitaxial: along a simple direction
        normal = plane_normal(ball, rng)
        stretch = rng.choice([-1, 1]) * (np.eye(3) - 2 * np.outer(normal, normal))
    positions = ball.positions @ (np.eye(3) + strain * stretch / np.abs(np.linalg.eigvalsh(stretch)).max())
    mobility = rng.uniform(0.7, 1.25, ball.kinds.max(initial=0) + 1)
    if len(mobility) > 1 and rng.random() < 0.12:
        mobility[rng.integers(len(mobility))] = rng.uniform(1.25, 2)
    amplitude = jitter[:, None] * ball.bond * mobility[ball.kinds, None]
    waves = rng.normal(0, 0.7 / ball.spacing, (3, 8))
    ripple = np.cos((positions @ waves + rng.uniform(0, 7, 8)).astype(np.float32)) @ rng.normal(0, 0.5, (8, 3))
    return positions + amplitude * (rng.normal(size=positions.shape) + rng.uniform(0, 0.9) * ripple)


def describe_middle(positions: Floats, sublattice: Ints, rng: Generator) -> tuple[Floats, Ints]:
    """Return the features of some atoms near the origin, and their indices."""
    order = np.argsort(np.einsum("ij,ij->i", positions, positions))[:N_KEPT]
    positions = positions[order].astype(np.float32)
    centres = rng.permutation(min(N_CENTRAL, len(order)))[:N_CENTRES]
    shape = (len(order), N_NEIGHBOURS)
    windows = Windows(np.zeros(shape, np.int32), np.zeros((*shape, 3), np.float32), np.zeros(shape, np.float32))

    def search(rows: Ints) -> None:
        squares = (positions**2).sum(axis=1) - 2 * positions[rows] @ positions.T
        index = np.argpartition(squares, N_NEIGHBOURS, axis=1)[:, : N_NEIGHBOURS + 1]
        index = np.take_along_axis(index, np.take_along_axis(squares, index, axis=1).argsort(axis=1), axis=1)[:, 1:]
        vector = positions.take(index, axis=0) - positions[rows, None]
        windows.index[rows], windows.vector[rows] = index, vector
        windows.distance[rows] = np.sqrt(np.einsum("ijk,ijk->ij", vector, vector))

    search(centres)
    distance = windows.distance[centres]
    nearby = distance < 1.001 * NEARBY * distance[:, :N_SCALE].mean(axis=1, keepdims=True)
    search(np.setdiff1d(windows.index[centres][nearby], centres))
    return compute_descriptors(windows, sublattice[order], centres), order[centres]
