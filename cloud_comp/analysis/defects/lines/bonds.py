"""Assign an ideal lattice vector to every bond around the disturbed parts of a crystal.

Site mapping stops where the lattice rotates by a few degrees or is faulted. Here each atom is matched again, with no
limit on the rotation and with the stackings of a fault allowed. A bond counts if its two atoms agree on it.
"""

from typing import NamedTuple

import numpy as np

from cloud_comp.analysis.defects.lines.axes import SharedAxes, are_joined
from cloud_comp.analysis.defects.lines.hosts import LineHost, LineHosts
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL, Surroundings, Template
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

MIN_CIRCUIT_SHELL_FILL = 0.8  # fraction of an atom's shell, and never under twelve: surfaces carry no circuit
# In site tolerances, for an off-site atom's neighbours: more than heat gives, less than a chance fit.
MAX_OFF_SITE_SCATTER = 0.45
MIN_IDEAL_BONDS = 6  # half a shell; a lone atom that fits amid disorder would split one core into several lines
MAX_VECTOR_MISMATCH = 0.3  # Å between equal vectors; half of the shortest Burgers vector, a stair-rod's
_MAX_IN_PLANE_HEIGHT = 0.1  # Å; a site this near a plane lies in it, and the next layer is 2 Å off


class IdealBonds(NamedTuple):
    """The actual and ideal vectors of the bonds, with one row for each atom of the zone that is searched."""

    atom: Ints  # (n,) ascending
    domain: Ints  # (n,)
    other: Ints  # (n, MAX_SHELL) the row at the bond's far end, or -1
    actual: Floats  # (n, MAX_SHELL, 3) Å
    ideal: Floats  # (n, MAX_SHELL, 3) as indices on the shared axes


def find_ideal_bonds(hosts: LineHosts, axes: SharedAxes, zone: Ints) -> IdealBonds:
    """Return the ideal bonds among the ascending atoms of `zone`. An atom that has any is "good" crystal."""
    shape, near = (len(zone), MAX_SHELL), hosts.surroundings
    actual, ideal = np.zeros((*shape, 3), np.float32), np.zeros((*shape, 3), np.float32)
    bonds = IdealBonds(zone, hosts.domain[zone], np.full(shape, -1, np.int32), actual, ideal)
    row = np.full(len(hosts.member), -1)
    row[zone] = np.arange(len(zone))
    inverse_frames, to_indices = np.linalg.inv(hosts.frames), hosts.frames @ np.linalg.inv(axes.cell)
    limits = np.where(hosts.site_map.domain[zone] < 0, MAX_OFF_SITE_SCATTER**2, np.inf)
    for number, host in enumerate(hosts.crystals):
        rows = np.flatnonzero(hosts.crystal[bonds.domain] == number)
        _match_neighbours(
            rows,
            row,
            limits,
            hosts.domain,
            inverse_frames,
            to_indices,
            _stackings(host),
            host.template,
            near,
            axes,
            bonds,
        )
    bonds.other[~_are_mutual(bonds, axes.cell)] = -1
    around = near.neighbour[zone, :MIN_SHELL]
    beyond = (row[around] < 0) & near.member[around]  # the crystal outside the zone is good
    isolated = (bonds.other >= 0).sum(axis=1) + beyond.sum(axis=1) < MIN_IDEAL_BONDS
    bonds.other[isolated[:, None] | isolated[bonds.other]] = -1
    return bonds


def _stackings(host: LineHost) -> Floats:
    """Return the neighbour vectors of each allowed stacking, (n_stackings, n_sites, n_slots, 3).

    The first is the perfect crystal's. For each fault plane, three follow: with the neighbours above it, below it, and
    on both sides rotated by 180° about its normal.
    """
    vector, cell = _without_layer_shifts(host), host.crystal.conventional
    stackings = [vector]
    for plane in np.array(host.fault_planes, float):
        axis, normal = plane @ cell, np.linalg.solve(cell, plane)
        along = (vector @ normal / (axis @ normal))[..., None]
        height, rotated = along * np.linalg.norm(axis), 2 * along * axis - vector
        stackings += [
            np.where(side > _MAX_IN_PLANE_HEIGHT, rotated, vector) for side in (height, -height, np.abs(height))
        ]
    return np.array(stackings)


def _without_layer_shifts(host: LineHost) -> Floats:
    """Return the template's vectors without the small shifts between layers that strain brings.

    These would add to a stacking fault's own shift.
    """
    vector, cell = host.template.vector, host.crystal.conventional
    indices = vector @ np.linalg.inv(cell)
    if host.crystal.crystal_system == "cubic":
        indices = np.rint(4 * indices) / 4
    else:
        indices[..., :2] = np.rint(3 * indices[..., :2]) / 3
    is_near = np.linalg.norm(indices @ cell - vector, axis=2).max() < MAX_VECTOR_MISMATCH
    return indices @ cell if host.fault_planes and is_near else vector


@kernel
def _match_neighbours(
    rows: Ints,
    row_of: Ints,
    limits: Floats,
    domain: Ints,
    inverse_frames: Floats,
    to_indices: Floats,
    stackings: Floats,
    template: Template,
    near: Surroundings,
    axes: SharedAxes,
    bonds: IdealBonds,
) -> None:
    """Fill in `bonds` for each of `rows` whose neighbours all take a slot, on the site and stacking that fit best.

    `limits` is the largest scatter for each row. By domain, `inverse_frames` take Cartesian vectors to the template's
    frame, and `to_indices` take those to indices on the shared axes.
    """
    local, columns = np.empty((MAX_SHELL, 3)), np.empty(MAX_SHELL, np.int64)
    slots, best = np.empty(MAX_SHELL, np.int64), np.empty((MAX_SHELL, 3))
    for row in rows:
        atom, own, seen = bonds.atom[row], bonds.domain[row], 0
        for n in range(near.neighbour.shape[1]):
            other = near.neighbour[atom, n]
            if seen < MAX_SHELL and other >= 0 and near.member[other] and are_joined(axes, own, domain[other]):
                x, y, z = near.vector[atom, n, 0], near.vector[atom, n, 1], near.vector[atom, n, 2]
                for axis in range(3):
                    local[seen, axis] = (
                        x * inverse_frames[own, 0, axis]
                        + y * inverse_frames[own, 1, axis]
                        + z * inverse_frames[own, 2, axis]
                    )
                columns[seen], seen = n, seen + 1
        least, matched = limits[row], 0
        for site in range(len(template.number)):
            count = min(seen, template.n_shell[site])
            while count and near.distance[atom, columns[count - 1]] > template.reach[site]:
                count -= 1
            if count < max(MIN_CIRCUIT_SHELL_FILL * template.n_shell[site], MIN_SHELL):
                continue
            for stacking in range(len(stackings)):
                ideal = stackings[stacking, site, : template.n_slots[site]]
                scatter = _scatter(local, count, ideal, template.tolerance[site], slots)
                if scatter < least:
                    least, matched = scatter, count
                    for n in range(count):
                        for axis in range(3):
                            best[n, axis] = ideal[slots[n], axis]
        for n in range(matched):
            bonds.other[row, n] = row_of[near.neighbour[atom, columns[n]]]
            x, y, z = best[n, 0], best[n, 1], best[n, 2]
            for axis in range(3):
                bonds.actual[row, n, axis] = near.vector[atom, columns[n], axis]
                bonds.ideal[row, n, axis] = (
                    x * to_indices[own, 0, axis] + y * to_indices[own, 1, axis] + z * to_indices[own, 2, axis]
                )


@kernel
def _scatter(local: Floats, count: int, ideal: Floats, tolerance: float, slots: Ints) -> float:
    """Return the variance of the first `count` neighbours about their nearest `ideal` vectors, in tolerances².

    A rigid shift or small rotation does not count. It is infinite if a neighbour is beyond the tolerance, or two take
    one slot. Each neighbour's slot is written to `slots`.
    """
    total, taken, x, y, z, wx, wy, wz, inertia = 0.0, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for n in range(count):
        least = np.inf
        for slot in range(len(ideal)):
            gap = 0.0
            for axis in range(3):
                gap += (local[n, axis] - ideal[slot, axis]) ** 2
            if gap < least:
                least, slots[n] = gap, slot
        slot = slots[n]
        if least > tolerance**2 or taken >> slot & 1:
            return np.inf
        total, taken = total + least, taken | 1 << slot
        a, b, c = ideal[slot, 0], ideal[slot, 1], ideal[slot, 2]
        dx, dy, dz = local[n, 0] - a, local[n, 1] - b, local[n, 2] - c
        x, y, z, inertia = x + dx, y + dy, z + dz, inertia + (a * a + b * b + c * c) * 2 / 3
        wx, wy, wz = wx + b * dz - c * dy, wy + c * dx - a * dz, wz + a * dy - b * dx
    rigid = (x * x + y * y + z * z) / count + (wx * wx + wy * wy + wz * wz) / inertia
    return (total - rigid) / count / tolerance**2


@kernel
def _are_mutual(bonds: IdealBonds, cells: Floats) -> Bools:
    """Mark the bonds to which the atoms at both ends give opposite actual and ideal vectors."""
    mutual = np.zeros(bonds.other.shape, np.bool_)
    for row in range(len(bonds.atom)):
        for n in range(MAX_SHELL):
            other, own = bonds.other[row, n], bonds.domain[row]
            for back in range(MAX_SHELL if other >= 0 else 0):
                if bonds.other[other, back] != row:
                    continue
                actual, ideal = 0.0, 0.0
                for axis in range(3):
                    gap = 0.0
                    for k in range(3):
                        gap += (bonds.ideal[row, n, k] + bonds.ideal[other, back, k]) * cells[own, k, axis]
                    actual += (bonds.actual[row, n, axis] + bonds.actual[other, back, axis]) ** 2
                    ideal += gap**2
                mutual[row, n] |= max(actual, ideal) < MAX_VECTOR_MISMATCH**2
    return mutual
