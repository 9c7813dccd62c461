"""One set of crystal axes for all domains that continue each other's lattice, in one material or in several."""

from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.defects.lines.hosts import HostCrystal, Hosts
from cloud_comp.analysis.lattice.crystal import Crystal, nearest_rotation
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

LOW_ANGLE = np.radians(12.5)  # the cores in a boundary lie apart at 10 degrees, and have merged at 15
MAX_MISFIT = 0.15  # likewise between two lattices: a core every seven planes
_LEAST_TRACE = float(1 + 2 * np.cos(LOW_ANGLE))
SIXTHS = 6  # centring vectors and the shifts of faults are all multiples of a sixth of the axes
FINEST = 9 * SIXTHS  # and each twinning parts those in three; a circuit may pass two


class Axes(NamedTuple):
    """One entry a domain. Within a family, the same indices mean the same lattice vector."""

    family: Ints
    cell: Floats  # (n_domains, 3, 3) the family's conventional cell, as it lies in the domain
    grain_cell: Floats  # and as it lies in the domain's grain
    attitude: Floats  # (n_domains, 3, 3) the rotation in `grain_cell`
    twinning: Floats  # (n_domains, 3, 3) takes the family's indices to the domain's own; orthogonal
    divisions: Ints  # of its own axes, in which a Burgers vector there is whole


def align_axes(hosts: Hosts, atoms: Ints) -> Axes:
    """Hand the axes on from domain to domain, wherever two meet among `atoms`."""
    count = len(hosts.frames)
    cell = np.array([hosts.crystal_of(each).crystal.conventional for each in range(count)]) @ hosts.frames
    own, other = hosts.domain[atoms, None], hosts.domain[hosts.system.neighbours.index[atoms, :MIN_SHELL]]
    touching: list[set[int]] = [set() for _ in range(count)]
    for key in np.unique((own * count + other)[(other >= 0) & (other != own)]).tolist():
        touching[key // count].add(key % count)
        touching[key % count].add(key // count)
    family, twinning = np.full(count, -1), np.tile(np.eye(3), (count, 1, 1))
    for root in range(count):
        reached = [root] if family[root] < 0 else []
        family[reached] = root
        for first in reached:
            for second in sorted(touching[first]):
                if family[second] < 0 and (turn := _continuation(hosts, first, second, cell[first])) is not None:
                    cell[second] = _nearest_setting(cell[second], hosts.grains[second].rotations, turn @ cell[first])
                    family[second], twinning[second] = root, twinning[first] @ turn
                    reached.append(second)
    in_grain = twinning @ np.array([_in_grain(grain, each) for grain, each in zip(hosts.grains, cell, strict=True)])
    has_twins = np.isin(family, family[~np.isclose(twinning, np.eye(3)).all(axis=(1, 2))])
    divisions = np.where(has_twins, FINEST, SIXTHS)
    return Axes(family, twinning @ cell, in_grain, nearest_rotation(in_grain), twinning, divisions)


@kernel
def are_joined(axes: Axes, first: int, second: int) -> bool:
    """Whether a circuit may pass between two domains.

    A chain of low angles can add up to a high one, and five twins around an axis come back with other indices.
    """
    if first == second:
        return True
    trace = 0.0
    for row in range(3):
        for column in range(3):
            trace += axes.attitude[first, row, column] * axes.attitude[second, row, column]
            ninths = 0.0
            for k in range(3):
                ninths += 9 * axes.twinning[first, k, row] * axes.twinning[second, k, column]
            if abs(ninths - np.rint(ninths)) > 1e-6:
                return False
    return bool(axes.family[first] == axes.family[second] and trace > _LEAST_TRACE)


def _continuation(hosts: Hosts, first: int, second: int, cell: Floats) -> Floats | None:
    """What turns the first domain's `cell` into one of the second: nothing, or a half turn into its twin."""
    host, other = hosts.crystal_of(first), hosts.grains[second]
    if hosts.grains[first] is other:
        return np.eye(3)
    if _kind(host) != _kind(hosts.crystal_of(second)):
        return None
    one = _in_grain(hosts.grains[first], cell)
    twin_axes = np.array(host.fault_planes if host.crystal.crystal_system == "cubic" else [])
    for turn in (np.eye(3), *(2 / 3 * np.outer(axis, axis) - np.eye(3) for axis in twin_axes)):
        change = np.linalg.solve(turn @ one, _in_grain(other, turn @ one))
        stretch = np.abs(np.log(np.linalg.svd(change, compute_uv=False))).max()
        if stretch < MAX_MISFIT and np.trace(nearest_rotation(change)) > _LEAST_TRACE:
            return turn
    return None


def _in_grain(grain: Crystal, cell: Floats) -> Floats:
    return _nearest_setting(grain.conventional, grain.rotations, cell)


def _kind(host: HostCrystal) -> tuple[str, int]:
    """What like lattices share, whichever elements sit on them: the system, and the sites in a conventional cell."""
    sites = abs(np.linalg.det(host.crystal.conventional)) * np.sqrt(2) / host.spacing**3
    return host.crystal.crystal_system, round(sites)


def _nearest_setting(cell: Floats, rotations: Ints, target: Floats) -> Floats:
    """Of the cells that symmetry makes equivalent, the one most like `target`."""
    settings = np.concatenate([rotations, -rotations]).transpose(0, 2, 1) @ cell
    return settings[np.einsum("nii->n", np.linalg.inv(target) @ settings).argmax()]
