"""Find a face that repeats less often than the bulk beneath it, and name it in Wood's notation.

The notation is that of E. A. Wood, J. Appl. Phys. 35, 1306 (1964).
"""

from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.geometry.translation import matched_fraction
from cloud_comp.analysis.lattice.miller import azimuths
from cloud_comp.analysis.surfaces.facets.layer import MAX_SURFACE_RESIDUAL
from cloud_comp.core.arrays import Floats, Ints, find_in
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import HYDROGEN
from cloud_comp.result import Reconstruction

# Fractions of a face's atoms that a translation must map onto others:
MIN_UNRECONSTRUCTED_MATCH = 0.6  # one of the bulk, on a (1×1) face; defects and steps lose some
MIN_RECONSTRUCTED_MATCH = 0.9  # one of the reconstruction
MAX_REPEAT_STEPS = 8  # (1×1) cells along the longest repeat that is sought
MAX_UNCONFIRMED_CELLS = 8  # (1×1) cells; a larger pattern that is seen only once must show its order by symmetry
MAX_ROTATION_RESIDUAL = 0.3  # Å by which that symmetry may miss an atom
MIN_SEEN_TWICE = 1.5  # repeats in the periodic cell: midway between one and two
MIN_SIXFOLD_ORDER = 0.8  # |ψ6| around an atom of a close-packed layer
MIN_CLOSE_PACKED_FRACTION = 0.4  # of a face's atoms in such a layer, if it has grown over a net of another shape
MAX_IN_LAYER_RISE = 1 / 3  # bonds by which a neighbour in the same layer lies higher or lower; the next is 0.7 away
_MAX_NET_DIFFERENCE = 0.03  # between relative lengths, or cosines, that count as equal
_N_TRANSLATED_ATOMS = 100  # on which a translation is tried
_MAX_ROTATED_ATOMS = 200  # in a face whose symmetry is sought; the time grows with their square
_NET_STEPS = np.array(
    [
        step
        for step in product(range(MAX_REPEAT_STEPS + 1), range(-MAX_REPEAT_STEPS, MAX_REPEAT_STEPS + 1))
        if step > (0, 0)
    ]
)


def find_reconstruction(
    system: System, host: Body, plane: Ints, exposed: Ints, *, net: Floats, normal: Floats
) -> Reconstruction | None:
    """Return the reconstruction of one face of the slab `host`, or None if it is (1×1) or shows no pattern.

    `plane` holds the outermost of the face's `exposed` atoms, and `net` (2, 3) the bulk's translations within it.
    """
    net = np.array(sorted(net, key=lambda vector: round(float(vector @ vector), 1)))
    net[1] *= np.copysign(1, net[0] @ net[1])
    if all(_match(system, host, atoms, net).min() >= MIN_UNRECONSTRUCTED_MATCH for atoms in (plane, exposed)):
        return None
    steps = _NET_STEPS[np.argsort(np.linalg.norm(_NET_STEPS @ net, axis=1), kind="stable")]
    for atoms, times in ((plane, 1), (exposed, 1), (plane, 2), (plane, 5)):  # a small misfit shows as it adds up
        steps = steps[_match(system, host, atoms, times * steps @ net) >= MIN_RECONSTRUCTED_MATCH]
    independent = [step for step in steps if step[0] * steps[0, 1] != step[1] * steps[0, 0]]
    if independent:
        cell = np.array([steps[0], independent[0]])
        n_cells = abs(round(np.linalg.det(cell)))
        is_seen_once = _mesh_area(host.periods) < MIN_SEEN_TWICE * n_cells * _mesh_area(net)
        # Adsorbates draw a pattern of their own, or hide atoms of the crystal's elements.
        anchors = _anchor_elements(system, host, exposed)
        if (is_seen_once and len(anchors)) or np.isin(anchors, system.numbers[host.atoms]).any():
            return None
        if is_seen_once and n_cells > 2 and _has_single_defect(system, host, exposed, net):
            return None
        if n_cells <= MAX_UNCONFIRMED_CELLS or not is_seen_once or _has_rotation_axis(system, exposed, normal):
            return wood_notation(cell, net)
    if not _is_hexagonal(net) and _close_packed_fraction(system, exposed, normal) > MIN_CLOSE_PACKED_FRACTION:
        return Reconstruction(None, "incommensurate hexagonal")
    return None


def _match(system: System, host: Body, atoms: Ints, translations: Floats) -> Floats:
    """Return, for each translation, the fraction of a sample of `atoms` that it maps onto atoms of the host."""
    sample = np.random.default_rng(0).permutation(atoms)[:_N_TRANSLATED_ATOMS]
    return matched_fraction(system, sample, translations, among=host.atoms, tolerance=MAX_SURFACE_RESIDUAL)


def _anchor_elements(system: System, host: Body, atoms: Ints) -> Ints:
    """Return the elements, other than hydrogen, by which adsorbates are bonded to these atoms."""
    bonded = system.neighbours.index[atoms][system.neighbours.bonded[atoms]]
    return np.setdiff1d(system.numbers[bonded[~find_in(host.atoms, bonded)[1]]], HYDROGEN)


def _has_single_defect(system: System, host: Body, atoms: Ints, net: Floats) -> bool:
    """Return whether one vacancy or adatom is all that breaks the bulk's translations, which is no pattern."""
    return bool(np.rint((1 - _match(system, host, atoms, net)) * len(atoms)).max() <= 1)


def _has_rotation_axis(system: System, atoms: Ints, normal: Floats) -> bool:
    """Return whether the atoms have a twofold or threefold axis along the normal."""
    if len(atoms) > _MAX_ROTATED_ATOMS:
        return False
    offsets = system.positions[atoms] - system.positions[atoms[0]]
    vertical = np.outer(offsets @ normal, normal)
    # The rotation takes the first atom to one at the same height.
    starts = system.positions[atoms[np.abs(offsets @ normal) < MAX_ROTATION_RESIDUAL]]
    for angle in (np.pi, 2 * np.pi / 3):
        rotated = vertical + np.cos(angle) * (offsets - vertical) + np.sin(angle) * np.cross(normal, offsets)
        distance = system.tree.nearest((starts[:, None] + rotated).reshape(-1, 3))[2]
        if (distance.reshape(len(starts), -1).max(axis=1) < MAX_ROTATION_RESIDUAL).any():
            return True
    return False


def _close_packed_fraction(system: System, atoms: Ints, normal: Floats) -> float:
    """Return the fraction of atoms whose six nearest neighbours in their own layer form a hexagon."""
    vector = system.neighbours.vector[atoms, :12]
    in_layer = np.abs(vector @ normal) < MAX_IN_LAYER_RISE * system.neighbours.distance[atoms, :1]
    nearest_six = in_layer & (np.cumsum(in_layer, axis=1) <= 6)
    psi_6 = np.abs((np.exp(6j * azimuths(vector, normal)) * nearest_six).sum(axis=1)) / 6
    return float(np.mean(psi_6 > MIN_SIXFOLD_ORDER))


def _mesh_area(pair: Floats) -> float:
    return float(np.linalg.norm(np.cross(pair[0], pair[1])))


def _cosine(pair: Floats) -> float:
    return float(pair[0] @ pair[1] / np.linalg.norm(pair, axis=1).prod())


def _is_rhombic(net: Floats) -> bool:
    return bool(abs(np.linalg.norm(net[0]) / np.linalg.norm(net[1]) - 1) < _MAX_NET_DIFFERENCE)


def _is_hexagonal(net: Floats) -> bool:
    return _is_rhombic(net) and abs(_cosine(net) - 0.5) < _MAX_NET_DIFFERENCE


def wood_notation(cell: Ints, net: Floats) -> Reconstruction:
    """Name a surface cell as (2×1), c(4×2) or (√3×√3)R30°, or by its matrix where Wood's notation has no name for it.

    `cell` (2, 2) is in steps of `net` (2, 3), whose shorter vector comes first and whose angle is not obtuse.
    """
    n_cells, inverse = abs(round(np.linalg.det(cell))), np.linalg.inv(cell)

    def is_translation(step: Floats) -> bool:
        return bool(np.allclose(step @ inverse, np.rint(step @ inverse)))

    axes = np.array([[1, 0], [0, 1], [1, -1]])
    pairs = [axes[[0, 1]], axes[[0, 2]], axes[[1, 2]]] if _is_hexagonal(net) else [axes[:2]]
    for prefix, n_lattice_points in (("", 1), ("c", 2)):
        for pair in pairs:
            p, q = (next(n for n in range(1, n_cells + 1) if is_translation(n * axis)) for axis in pair)
            if p * q == n_lattice_points * n_cells:
                p, q = (max(p, q), min(p, q)) if _is_rhombic(net) else (p, q)
                return Reconstruction((p, q), f"{prefix}({p}×{q})")
    vectors = reduce_basis(cell @ net)
    first, second = (np.linalg.norm(vectors, axis=1) / np.linalg.norm(net[0])).tolist()
    if _is_rhombic(net) and _is_rhombic(vectors) and abs(abs(_cosine(vectors)) - _cosine(net)) < _MAX_NET_DIFFERENCE:
        period = 60 if _is_hexagonal(net) else 90
        angle = np.degrees(np.arccos(np.clip(_cosine(np.array([vectors[0], net[0]])), -1, 1)))
        rotation, root = abs((angle + period / 2) % period - period / 2), round(n_cells**0.5, 3)
        return Reconstruction((root, root), f"(√{n_cells}×√{n_cells})R{round(float(rotation), 1):g}°")
    (a, b), (c, d) = cell.tolist()
    return Reconstruction((round(first, 3), round(second, 3)), f"({a} {b}, {c} {d})")
