"""The trusted-interior test: an atom's window of 3 d0 lies inside its component and holds no short contact."""

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

WINDOW_IN_D0 = 3.0  # bond lengths; the paper's window, which holds all that the classifier sees
SHORT_CONTACT = 0.6  # in d0 of the neighbours, and in covalent radii, so that an O-H bond beside longer ones is none
FIRST_SHELL = 1.25  # over the nearest distance: holds a hot first shell


def bond_lengths(system: System) -> Floats:
    """d0, as the mean over the first shell: the nearest distance alone shrinks with heat. 0 for a lone atom."""
    distance = system.neighbours.distance[:, :12]
    shell = np.isfinite(distance) & (distance <= FIRST_SHELL * distance[:, :2].mean(axis=1, keepdims=True))
    return np.where(shell, distance, 0).sum(axis=1) / np.maximum(shell.sum(axis=1), 1)


def trusted_atoms(system: System, component: Ints, exposed: Bools, d0: Floats) -> Bools:
    index, distance = system.neighbours.index, system.neighbours.distance
    radii = COVALENT_RADII[system.numbers]
    crowded = distance[:, 0] < SHORT_CONTACT * np.minimum(d0[index[:, :4]].max(axis=1), radii + radii[index[:, 0]])
    # A material ends half a bond beyond its outermost atoms.
    depth = np.select([crowded, exposed], [0.0, d0 / 2], np.inf).astype(np.float32)
    if component.any() or np.isfinite(depth).any():
        for _ in range(2):  # 48 neighbours reach at least 1.7 d0
            depth, before = depth.copy(), depth
            run_in_threads(_deepen, len(system), index, distance, component.astype(np.int32), d0, before, depth)
    return (depth >= WINDOW_IN_D0 * d0) & (d0 > 0)


@kernel
def _deepen(
    start: int, stop: int, index: Ints, distance: Floats, component: Ints, d0: Floats, before: Floats, depth: Floats
) -> None:
    for i in range(start, stop):
        for a in range(index.shape[1]):
            j = index[i, a]
            if j >= 0:
                beyond = before[j] if component[j] == component[i] else -d0[i] / 2
                depth[i] = min(depth[i], distance[i, a] + beyond)
