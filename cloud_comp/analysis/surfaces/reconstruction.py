"""A face that repeats less often than the bulk beneath it, and its name in Wood's notation."""

from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.miller import bearings
from cloud_comp.analysis.surfaces.facets.layer import SITE_TOLERANCE
from cloud_comp.core.arrays import Floats, Ints, find_in
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import HYDROGEN
from cloud_comp.result import Reconstruction

PLAIN = 0.6  # share of a face's atoms that the bulk's translations must carry onto others; defects and steps lose some
REPEATS = 0.9  # the same for a translation of the reconstruction
LONGEST = 8  # surface cells in the longest repeat that is sought
SMALL_CELL = 8  # surface cells; a larger pattern that is seen only once must show its order by symmetry
EXACT = 0.3  # Å by which that symmetry may miss an atom
HEXAGONAL = 0.8  # sixfold order around an atom of a close-packed layer
OVERLAYER = 0.4  # share of a face's atoms in such a layer, if it has grown over a net of another shape
ONCE = 1.5  # repeats in the cell: midway between one and two
IN_LAYER = 1 / 3  # bonds by which a neighbour in the same layer may lie higher or lower; the next layer is 0.7 away
_ALIKE = 0.03  # relative difference between lengths, or cosines, that count as equal
_SAMPLE = 100  # atoms on which a translation is tried
_MOST_TURNED = 200  # atoms in a face whose symmetry is sought; the time grows with their square
_STEPS = np.array([step for step in product(range(LONGEST + 1), range(-LONGEST, LONGEST + 1)) if step > (0, 0)])


def find_reconstruction(
    system: System, host: Body, plane: Ints, exposed: Ints, net: Floats, normal: Floats
) -> Reconstruction | None:
    """`plane` holds the outermost of the face's `exposed` atoms, and `net` the bulk's translations within it."""
    net = np.array(sorted(net, key=lambda vector: round(float(vector @ vector), 1)))
    net[1] *= np.copysign(1, net[0] @ net[1])
    if _kept(system, host, plane, net).min() >= PLAIN and _kept(system, host, exposed, net).min() >= PLAIN:
        return None
    steps = _STEPS[np.argsort(np.linalg.norm(_STEPS @ net, axis=1), kind="stable")]
    for atoms, times in ((plane, 1), (exposed, 1), (plane, 2), (plane, 5)):  # a small misfit shows as it adds up
        steps = steps[_kept(system, host, atoms, times * steps @ net) >= REPEATS]
    others = [step for step in steps if step[0] * steps[0, 1] != step[1] * steps[0, 0]]
    if others:
        cell = np.array([steps[0], others[0]])
        size, whole = abs(round(np.linalg.det(cell))), np.linalg.norm(np.cross(*host.periods))
        is_seen_once = whole < ONCE * size * np.linalg.norm(np.cross(*net))
        held = _held_elements(system, host, exposed)  # they draw a pattern of their own, or hide the crystal's like
        if (is_seen_once and len(held)) or np.isin(held, system.numbers[host.atoms]).any():
            return None
        if is_seen_once and size > 2 and _lacks_one(system, host, exposed, net):
            return None
        if size <= SMALL_CELL or not is_seen_once or _is_symmetric(system, exposed, normal):
            return wood_notation(cell, net)
    if not _is_hexagonal(net) and _close_packed_share(system, exposed, normal) > OVERLAYER:
        return Reconstruction(None, "incommensurate hexagonal")
    return None


def _kept(system: System, host: Body, atoms: Ints, translations: Floats) -> Floats:
    """For each translation, the share of the atoms that it carries onto one of the host's."""
    atoms = np.random.default_rng(0).permutation(atoms)[:_SAMPLE]
    found, _, distance = system.tree.nearest((system.positions[atoms] + translations[:, None]).reshape(-1, 3))
    return ((distance < SITE_TOLERANCE) & find_in(host.atoms, found)[1]).reshape(-1, len(atoms)).mean(axis=1)


def _held_elements(system: System, host: Body, atoms: Ints) -> Ints:
    """The elements, other than hydrogen, by which adsorbates are bonded to these atoms."""
    held = system.neighbours.index[atoms][system.neighbours.bonded[atoms]]
    return np.setdiff1d(system.numbers[held[~find_in(host.atoms, held)[1]]], HYDROGEN)


def _lacks_one(system: System, host: Body, atoms: Ints, net: Floats) -> bool:
    """Whether a single vacancy or adatom is all that the bulk's translations miss, which is a defect and no pattern."""
    return bool(np.rint((1 - _kept(system, host, atoms, net)) * len(atoms)).max() <= 1)


def _is_symmetric(system: System, atoms: Ints, normal: Floats) -> bool:
    """Whether half or a third of a turn about the normal brings the atoms onto themselves."""
    if len(atoms) > _MOST_TURNED:
        return False
    offsets = system.positions[atoms] - system.positions[atoms[0]]
    up = np.outer(offsets @ normal, normal)
    starts = system.positions[atoms[np.abs(offsets @ normal) < EXACT]]
    for angle in (np.pi, 2 * np.pi / 3):
        turned = up + np.cos(angle) * (offsets - up) + np.sin(angle) * np.cross(normal, offsets)
        distance = system.tree.nearest((starts[:, None] + turned).reshape(-1, 3))[2]
        if (distance.reshape(len(starts), -1).max(axis=1) < EXACT).any():
            return True
    return False


def _close_packed_share(system: System, atoms: Ints, normal: Floats) -> float:
    vector = system.neighbours.vector[atoms, :12]
    rise = np.abs(vector @ normal)
    level = rise < IN_LAYER * system.neighbours.distance[atoms, :1]
    level &= np.cumsum(level, axis=1) <= 6
    order = np.abs((np.exp(6j * bearings(vector, normal)) * level).sum(axis=1)) / 6
    return float(np.mean(order > HEXAGONAL))


def _cosine(pair: Floats) -> float:
    return float(pair[0] @ pair[1] / np.linalg.norm(pair, axis=1).prod())


def _is_rhombic(net: Floats) -> bool:
    return bool(abs(np.linalg.norm(net[0]) / np.linalg.norm(net[1]) - 1) < _ALIKE)


def _is_hexagonal(net: Floats) -> bool:
    return _is_rhombic(net) and abs(_cosine(net) - 0.5) < _ALIKE


def wood_notation(cell: Ints, net: Floats) -> Reconstruction:
    """`cell` is in steps of `net`, whose shorter vector comes first and whose angle is not obtuse."""
    size, inverse = abs(round(np.linalg.det(cell))), np.linalg.inv(cell)

    def holds(step: Floats) -> bool:
        return bool(np.allclose(step @ inverse, np.rint(step @ inverse)))

    axes = np.array([[1, 0], [0, 1], [1, -1]])
    pairs = [axes[[0, 1]], axes[[0, 2]], axes[[1, 2]]] if _is_hexagonal(net) else [axes[:2]]
    for prefix, points in (("", 1), ("c", 2)):
        for pair in pairs:
            p, q = (next(n for n in range(1, size + 1) if holds(n * axis)) for axis in pair)
            if p * q == points * size:
                p, q = (max(p, q), min(p, q)) if _is_rhombic(net) else (p, q)
                return Reconstruction((p, q), f"{prefix}({p}×{q})")
    vectors = reduce_basis(cell @ net)
    first, second = (np.linalg.norm(vectors, axis=1) / np.linalg.norm(net[0])).tolist()
    if _is_rhombic(net) and _is_rhombic(vectors) and abs(abs(_cosine(vectors)) - _cosine(net)) < _ALIKE:
        step = 60 if _is_hexagonal(net) else 90
        angle = np.degrees(np.arccos(np.clip(_cosine(np.array([vectors[0], net[0]])), -1, 1)))
        turn, root = abs((angle + step / 2) % step - step / 2), round(size**0.5, 3)
        return Reconstruction((root, root), f"(√{size}×√{size})R{round(float(turn), 1):g}°")
    (a, b), (c, d) = cell.tolist()  # Wood's notation has no name for a cell of another angle
    return Reconstruction((round(first, 3), round(second, 3)), f"({a} {b}, {c} {d})")
