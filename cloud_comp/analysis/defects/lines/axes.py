"""Give one set of crystal axes to all domains that continue each other's lattice, in one material or in several.

A Burgers circuit can then cross low-angle boundaries, semicoherent interfaces and cubic {111} twins.
"""

from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.defects.lines.hosts import LineHost, LineHosts
from cloud_comp.analysis.lattice.crystal import Crystal, nearest_rotation
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

MAX_LOW_ANGLE = np.radians(12.5)  # the cores in a boundary lie apart at 10°, and have merged at 15°
MAX_SEMICOHERENT_MISFIT = 0.15  # likewise between two lattices: a core every seven planes
_MIN_ROTATION_TRACE = float(1 + 2 * np.cos(MAX_LOW_ANGLE))  # of a rotation matrix within that angle
BURGERS_DENOMINATOR = 6  # centring vectors and the shifts of faults are all multiples of a sixth of the axes
TWINNED_DENOMINATOR = 9 * BURGERS_DENOMINATOR  # each twinning divides those by three; a circuit may pass two


class SharedAxes(NamedTuple):
    """The shared axes, with one entry a domain. Within a group, the same indices mean the same lattice vector."""

    group: Ints  # (n_domains,) equal for domains that share their axes
    cell: Floats  # (n_domains, 3, 3) the group's conventional cell, as it lies in the domain
    grain_cell: Floats  # and as it lies in the domain's grain
    orientation: Floats  # (n_domains, 3, 3) the rotation in `grain_cell`
    twinning: Floats  # (n_domains, 3, 3) takes the group's indices to the domain's own; orthogonal
    divisions: Ints  # (n_domains,) the denominator of a Burgers vector's indices on the domain's own axes


def align_axes(hosts: LineHosts, atoms: Ints) -> SharedAxes:
    """Return the shared axes, propagated from domain to domain wherever two meet among `atoms`."""
    count = len(hosts.frames)
    cell = np.array([hosts.crystal_of(each).crystal.conventional for each in range(count)]) @ hosts.frames
    own, other = hosts.domain[atoms, None], hosts.domain[hosts.system.neighbours.index[atoms, :MIN_SHELL]]
    touching: list[set[int]] = [set() for _ in range(count)]
    for key in np.unique((own * count + other)[(other >= 0) & (other != own)]).tolist():
        touching[key // count].add(key % count)
        touching[key % count].add(key // count)
    group, twinning = np.full(count, -1), np.tile(np.eye(3), (count, 1, 1))
    for root in range(count):
        reached = [root] if group[root] < 0 else []
        group[reached] = root
        for first in reached:
            for second in sorted(touching[first]):
                if (
                    group[second] < 0
                    and (rotation := _continuing_rotation(hosts, first, second, cell[first])) is not None
                ):
                    cell[second] = _nearest_setting(
                        cell[second], hosts.grains[second].rotations, rotation @ cell[first]
                    )
                    group[second], twinning[second] = root, twinning[first] @ rotation
                    reached.append(second)
    in_grain = twinning @ np.array(
        [_setting_in_grain(grain, each) for grain, each in zip(hosts.grains, cell, strict=True)]
    )
    has_twins = np.isin(group, group[~np.isclose(twinning, np.eye(3)).all(axis=(1, 2))])
    divisions = np.where(has_twins, TWINNED_DENOMINATOR, BURGERS_DENOMINATOR)
    return SharedAxes(group, twinning @ cell, in_grain, nearest_rotation(in_grain), twinning, divisions)


@kernel
def are_joined(axes: SharedAxes, first: int, second: int) -> bool:
    """Return whether a Burgers circuit may pass between two domains.

    A chain of low angles can add up to a high one, and five twins around an axis come back with other indices.
    """
    if first == second:
        return True
    trace = 0.0
    for row in range(3):
        for column in range(3):
            trace += axes.orientation[first, row, column] * axes.orientation[second, row, column]
            ninths = 0.0
            for k in range(3):
                ninths += 9 * axes.twinning[first, k, row] * axes.twinning[second, k, column]
            if abs(ninths - np.rint(ninths)) > 1e-6:
                return False
    return bool(axes.group[first] == axes.group[second] and trace > _MIN_ROTATION_TRACE)


def _continuing_rotation(hosts: LineHosts, first: int, second: int, cell: Floats) -> Floats | None:
    """Return the rotation that takes the first domain's `cell` to the second's: the identity, or a 180° twinning.

    Return None if the second domain does not continue the first one's lattice.
    """
    host, other = hosts.crystal_of(first), hosts.grains[second]
    if hosts.grains[first] is other:
        return np.eye(3)
    if _lattice_signature(host) != _lattice_signature(hosts.crystal_of(second)):
        return None
    one = _setting_in_grain(hosts.grains[first], cell)
    twin_axes = np.array(host.fault_planes if host.crystal.crystal_system == "cubic" else [])
    for rotation in (np.eye(3), *(2 / 3 * np.outer(axis, axis) - np.eye(3) for axis in twin_axes)):
        change = np.linalg.solve(rotation @ one, _setting_in_grain(other, rotation @ one))
        stretch = np.abs(np.log(np.linalg.svd(change, compute_uv=False))).max()
        if stretch < MAX_SEMICOHERENT_MISFIT and np.trace(nearest_rotation(change)) > _MIN_ROTATION_TRACE:
            return rotation
    return None


def _setting_in_grain(grain: Crystal, cell: Floats) -> Floats:
    """Return the setting of the grain's conventional cell that is nearest to `cell`."""
    return _nearest_setting(grain.conventional, grain.rotations, cell)


def _lattice_signature(host: LineHost) -> tuple[str, int]:
    """Return what like lattices share whatever their elements: the crystal system, and the sites in the cell."""
    sites = abs(np.linalg.det(host.crystal.conventional)) * np.sqrt(2) / host.spacing**3
    return host.crystal.crystal_system, round(sites)


def _nearest_setting(cell: Floats, rotations: Ints, target: Floats) -> Floats:
    """Return the symmetry-equivalent setting of `cell` that is most like `target`."""
    settings = np.concatenate([rotations, -rotations]).transpose(0, 2, 1) @ cell
    return settings[np.einsum("nii->n", np.linalg.inv(target) @ settings).argmax()]
