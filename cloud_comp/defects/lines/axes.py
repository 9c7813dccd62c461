"""One set of crystal axes for all domains that continue each other's lattice, in one material or in several."""

from typing import NamedTuple

import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.defects.lines.hosts import HostCrystal, Hosts
from cloud_comp.kernels import kernel
from cloud_comp.lattice.crystal import nearest_rotation
from cloud_comp.lattice.seating.template import MIN_SHELL

LOW_ANGLE = np.radians(12.5)  # the cores in a boundary lie apart at 10 degrees, and have merged at 15
MAX_MISFIT = 0.15  # likewise between two lattices: a core every seven planes
_LEAST_TRACE = float(1 + 2 * np.cos(LOW_ANGLE))


class Axes(NamedTuple):
    """One entry a domain. Within a family, the same indices mean the same lattice vector."""

    family: Ints
    cell: Floats  # (n_domains, 3, 3) the conventional cell, as it lies in the domain
    grain_cell: Floats  # and as it lies in the domain's grain
    attitude: Floats  # (n_domains, 3, 3) the rotation in `grain_cell`


def align_axes(hosts: Hosts, atoms: Ints) -> Axes:
    """Hand the axes on from domain to domain, wherever two meet among `atoms`."""
    count = len(hosts.frames)
    cell = np.array([hosts.crystal_of(each).crystal.conventional for each in range(count)]) @ hosts.frames
    own, other = hosts.domain[atoms, None], hosts.domain[hosts.system.neighbours.index[atoms, :MIN_SHELL]]
    touching: list[set[int]] = [set() for _ in range(count)]
    for key in np.unique((own * count + other)[(other >= 0) & (other != own)]).tolist():
        touching[key // count].add(key % count)
        touching[key % count].add(key // count)
    family = np.full(count, -1)
    for root in range(count):
        reached = [root] if family[root] < 0 else []
        family[reached] = root
        for first in reached:
            for second in sorted(touching[first]):
                if family[second] < 0 and _continues(hosts, first, second):
                    cell[second] = _nearest_setting(cell[second], hosts.grains[second].rotations, cell[first])
                    family[second] = root
                    reached.append(second)
    in_grain = np.array(
        [
            _nearest_setting(grain.conventional, grain.rotations, each)
            for grain, each in zip(hosts.grains, cell, strict=True)
        ]
    )
    return Axes(family, cell, in_grain, nearest_rotation(in_grain))


@kernel
def are_joined(axes: Axes, first: int, second: int) -> bool:
    """Whether a circuit may pass between two domains. A chain of low angles can add up to a high one."""
    if first == second:
        return True
    trace = 0.0
    for row in range(3):
        for column in range(3):
            trace += axes.attitude[first, row, column] * axes.attitude[second, row, column]
    return bool(axes.family[first] == axes.family[second] and trace > _LEAST_TRACE)


def _continues(hosts: Hosts, first: int, second: int) -> bool:
    one, other = hosts.grains[first], hosts.grains[second]
    if one is other:
        return True
    if _kind(hosts.crystal_of(first)) != _kind(hosts.crystal_of(second)):
        return False
    change = np.linalg.solve(one.conventional, _nearest_setting(other.conventional, other.rotations, one.conventional))
    stretch = np.abs(np.log(np.linalg.svd(change, compute_uv=False))).max()
    return bool(stretch < MAX_MISFIT and np.trace(nearest_rotation(change)) > _LEAST_TRACE)


def _kind(host: HostCrystal) -> tuple[str, int]:
    """What like lattices share, whichever elements sit on them: the system, and the sites in a conventional cell."""
    sites = abs(np.linalg.det(host.crystal.conventional)) * np.sqrt(2) / host.spacing**3
    return host.crystal.crystal_system, round(sites)


def _nearest_setting(cell: Floats, rotations: Ints, target: Floats) -> Floats:
    """Of the cells that symmetry makes equivalent, the one most like `target`."""
    settings = np.concatenate([rotations, -rotations]).transpose(0, 2, 1) @ cell
    return settings[np.einsum("nii->n", np.linalg.inv(target) @ settings).argmax()]
