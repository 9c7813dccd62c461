"""The one neighbour search that every stage shares, and which neighbours touch or bond."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

N_NEIGHBOURS = 48
# A third atom that sees a pair under more than 80 degrees stands between the two. That is midway between
# the second shells of bcc (70.5 degrees, touching) and of fcc (90 degrees, screened).
SCREENING_COSINE = float(np.cos(np.radians(80)))
MAX_BOND_RATIO = 1.3  # longest bond, over the sum of covalent radii
MAX_CONTACT_OVER_GAP = 1.2  # atoms that face each other across a gap are seldom straight opposite
MAX_SPACING_RATIO = 2.2  # spacing over the sum of covalent radii; solid argon has 1.8
MAX_SCREENING_RATIO = 1.02  # a third atom's distance over the neighbour's; one that ties with it may screen it too
MAX_BRIDGE_RATIO = 0.92  # of two cations' distance: an anion nearer to both bridges them, as at an angle over 66°
N_METAL_SHELL = 18  # neighbours, which hold a metal's first shell and the adsorbates nearer than that
MAX_METALLIC_RATIO = 1.24  # over the covalent radii: Al and Li have 1.19, and the Ga around a vacancy in GaN 1.3
MIN_METAL_BONDS = 3  # of an atom in a close-packed surface, to the layer under it
MIN_SURFACE_LEAN = 0.15  # length of the mean direction to its non-metals; deep in fourfold hollows they give 0.2
MAX_SURFACE_STRETCH = 1.15  # of a bond in the surface, over the atom's shortest to a metal


@dataclass(frozen=True)
class Neighbours:
    """Each atom's nearest images, nearest first. Empty slots have index -1, vector 0 and infinite distance."""

    index: Ints  # (n_atoms, N_NEIGHBOURS) int32; in a small cell one atom appears several times
    vector: Floats  # (n_atoms, N_NEIGHBOURS, 3) float32, from the atom to the neighbour
    distance: Floats  # (n_atoms, N_NEIGHBOURS) float32
    touching: Bools  # no atom stands between the two: bonds, hydrogen bonds and van der Waals contacts
    bonded: Bools  # touching, at chemical bonding distance: 4 in diamond, 12 in fcc, 14 in bcc


def find_neighbours(tree: PeriodicTree, positions: Floats, radii: Floats, metal: Bools, gap: float) -> Neighbours:
    """Find each atom's nearest neighbours, and which of them it touches and is bonded to.

    `radii` (n_atoms,) are covalent, and `gap` is the widest empty gap, in Å, across which atoms still touch.
    """
    index, vector, distance = tree.around(positions, np.arange(len(positions)), N_NEIGHBOURS)
    # Noble-gas solids and model crystals sit far outside their covalent radii: their own spacing sets the scale.
    expansion = np.clip(distance[:, 0] / (radii + radii[index[:, 0]]), 1.0, MAX_SPACING_RATIO)
    expansion = np.minimum(expansion, expansion[index[:, 0]])  # an ion among tight molecules is only unbonded
    touching, bonded = np.zeros(index.shape, bool), np.zeros(index.shape, bool)
    contact_limit = gap * MAX_CONTACT_OVER_GAP
    run_in_threads(
        _mark_contacts,
        len(positions),
        index,
        vector,
        distance,
        radii,
        expansion,
        metal,
        contact_limit,
        touching,
        bonded,
    )
    neighbours = Neighbours(index, vector, distance, touching, bonded)
    if metal.any() and not metal.all():
        _restore_surface_bonds(neighbours, radii, metal)
    return neighbours


def _restore_surface_bonds(neighbours: Neighbours, radii: Floats, metal: Bools) -> None:
    """Put back, in place, the bonds in a metal's surface that an adsorbate in a hollow or on a bridge has screened.

    An atom of such a surface is still held by the metal under it, and has its non-metals on one side. A cation has not.
    """
    index, bonded = neighbours.index[:, :N_METAL_SHELL], neighbours.bonded[:, :N_METAL_SHELL]
    distance = neighbours.distance[:, :N_METAL_SHELL]
    to_metal = bonded & metal[index] & (distance < MAX_METALLIC_RATIO * (radii[:, None] + radii[index]))
    n_metal = to_metal.sum(axis=1)
    n_other = (bonded & ~metal[index]).sum(axis=1)
    rows = np.flatnonzero(metal & (n_other > 0) & (n_metal >= np.maximum(n_other, MIN_METAL_BONDS)))
    weights = (bonded[rows] & ~metal[index[rows]]) / np.maximum(distance[rows], 1e-6)
    lean = np.linalg.norm(np.einsum("ik,ikx->ix", weights, neighbours.vector[rows, :N_METAL_SHELL]), axis=1)
    rows = rows[lean > MIN_SURFACE_LEAN * n_other[rows]]
    reach = np.zeros(len(metal))
    reach[rows] = MAX_SURFACE_STRETCH * distance[rows, to_metal[rows].argmax(axis=1)]
    restored = distance[rows] < np.minimum(reach[rows, None], reach[index[rows]])
    neighbours.bonded[rows, :N_METAL_SHELL] |= restored
    neighbours.touching[rows, :N_METAL_SHELL] |= restored


@kernel
def _mark_contacts(
    start: int,
    stop: int,
    index: Ints,
    vector: Floats,
    distance: Floats,
    radii: Floats,
    expansion: Floats,
    metal: Bools,
    contact_limit: float,
    touching: Bools,
    bonded: Bools,
) -> None:
    """Fill `touching` and `bonded` for the atoms from `start` to `stop`. `expansion` scales each atom's bond limit."""
    for i in range(start, stop):
        for a in range(index.shape[1]):
            j, length = index[i, a], distance[i, a]
            if j < 0:
                break
            bond_limit = MAX_BOND_RATIO * (radii[i] + radii[j]) * min(expansion[i], expansion[j])
            if length > max(bond_limit, contact_limit):
                continue
            screened = bridged = False
            for b in range(index.shape[1]):
                near = distance[i, b]
                if near > MAX_SCREENING_RATIO * length or screened:
                    break
                if b == a:
                    continue
                far_squared = 0.0
                for axis in range(3):
                    far_squared += (vector[i, a, axis] - vector[i, b, axis]) ** 2
                far = np.sqrt(far_squared)
                screened = near * near + far_squared - length * length < 2 * SCREENING_COSINE * near * far
                # Two cations that share an anion are not bonded to each other, however large their radii.
                bridged |= (
                    metal[i] and metal[j] and not metal[index[i, b]] and max(near, far) < MAX_BRIDGE_RATIO * length
                )
            touching[i, a] = not screened
            bonded[i, a] = not screened and not bridged and length <= bond_limit
