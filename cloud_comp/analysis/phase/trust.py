"""The trusted-interior test of Pai Li's method, with d0 as each atom's local bond length."""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

WINDOW_IN_D0 = 3.0  # bond lengths; the paper's window, which holds all that the classifier sees
MIN_CONTACT_RATIO = 0.6  # to the neighbours' d0, and to the covalent radii, so that an O-H bond passes
MAX_D0_SHELL_RATIO = 1.25  # to the nearest distance: wide enough for a hot first shell


def bond_lengths(system: System) -> Floats:
    """Return each atom's d0 in Å: the mean distance to its first shell, or 0 for a lone atom.

    The nearest distance alone would shrink with heat.
    """
    distance = system.neighbours.distance[:, :12]
    shell = np.isfinite(distance) & (distance <= MAX_D0_SHELL_RATIO * distance[:, :2].mean(axis=1, keepdims=True))
    return np.where(shell, distance, 0).sum(axis=1) / np.maximum(shell.sum(axis=1), 1)


def trusted_atoms(system: System, component: Ints, exposed: Bools, d0: Floats) -> Bools:
    """Mark the atoms that lie at least 3 d0 from any surface, other component or too short a contact."""
    index, distance = system.neighbours.index, system.neighbours.distance
    radii = COVALENT_RADII[system.numbers]
    crowded = distance[:, 0] < MIN_CONTACT_RATIO * np.minimum(d0[index[:, :4]].max(axis=1), radii + radii[index[:, 0]])
    # A material ends half a bond beyond its outermost atoms.
    depth = np.select([crowded, exposed], [0.0, d0 / 2], np.inf).astype(np.float32)
    if component.any() or np.isfinite(depth).any():
        for _ in range(2):  # 48 neighbours reach at least 1.7 d0
            depth, before = depth.copy(), depth
            run_in_threads(
                _propagate_depth, len(system), index, distance, component.astype(np.int32), d0, before, depth
            )
    return (depth >= WINDOW_IN_D0 * d0) & (d0 > 0)


@kernel
def _propagate_depth(
    start: int, stop: int, index: Ints, distance: Floats, component: Ints, d0: Floats, before: Floats, depth: Floats
) -> None:
    """Lower each atom's `depth` to the shortest way out through a neighbour, whose depth is read from `before`."""
    for i in range(start, stop):
        for a in range(index.shape[1]):
            j = index[i, a]
            if j >= 0:
                beyond = before[j] if component[j] == component[i] else -d0[i] / 2
                depth[i] = min(depth[i], distance[i, a] + beyond)
