"""The ideal vector of every bond around the disturbed parts.

The seating stops where the lattice turns by a few degrees or is faulted. Here each atom is matched again, with no
limit on the turn and with the stackings of a fault allowed, and a bond counts if its two atoms agree on it.
"""

from typing import NamedTuple

import numpy as np

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.defects.lines.axes import Axes, are_joined
from cloud_comp.defects.lines.hosts import HostCrystal, Hosts
from cloud_comp.kernels import kernel
from cloud_comp.lattice.seating.template import MAX_SHELL, MIN_SHELL, Surroundings, Template

ENCLOSED = 0.8  # share of its shell that an atom must find, and never under twelve: surfaces carry no circuit
MAX_SCATTER = 0.5  # in tolerances, of an unseated atom's neighbours: more than heat gives, less than a chance fit
FEWEST_BONDS = 7  # a lone atom that fits amid disorder would part one core into several lines
SAME_VECTOR = 0.3  # Å; half of the shortest Burgers vector, a stair-rod's
_IN_PLANE = 0.1  # Å
_CLOSE_PACKED = {"cubic": [(1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1)], "hexagonal": [(0, 0, 1)]}


class Bonds(NamedTuple):
    """One row for each atom of the zone."""

    atom: Ints  # (n,) ascending
    domain: Ints  # (n,)
    other: Ints  # (n, MAX_SHELL) the row at the bond's far end, or -1
    actual: Floats  # (n, MAX_SHELL, 3) Å
    ideal: Floats  # (n, MAX_SHELL, 3) in the family's indices


def find_bonds(hosts: Hosts, axes: Axes, zone: Ints) -> Bonds:
    shape, near = (len(zone), MAX_SHELL), hosts.surroundings
    vectors = np.zeros((*shape, 3), np.float32), np.zeros((*shape, 3), np.float32)
    bonds = Bonds(zone, hosts.domain[zone], np.full(shape, -1, np.int32), *vectors)
    row = np.full(len(hosts.member), -1)
    row[zone] = np.arange(len(zone))
    backs, indices = np.linalg.inv(hosts.frames), hosts.frames @ np.linalg.inv(axes.cell)
    limits = np.where(hosts.seating.domain[zone] < 0, MAX_SCATTER**2, np.inf)
    for number, host in enumerate(hosts.crystals):
        rows = np.flatnonzero(hosts.crystal[bonds.domain] == number)
        _match(rows, row, limits, hosts.domain, backs, indices, _stackings(host), host.template, near, axes, bonds)
    bonds.other[~_are_mutual(bonds, axes.cell)] = -1
    around = near.neighbour[zone, :MIN_SHELL]
    beyond = (row[around] < 0) & near.member[around]  # the crystal outside the zone is sound
    lonely = (bonds.other >= 0).sum(axis=1) + beyond.sum(axis=1) < FEWEST_BONDS
    bonds.other[lonely[:, None] | lonely[bonds.other]] = -1
    return bonds


def fault_planes(host: HostCrystal) -> list[tuple[int, int, int]]:
    """The planes on which a close-packed or tetrahedral crystal can change its stacking."""
    is_stacked = np.isin(host.template.n_first, (4, 12)).all()
    return _CLOSE_PACKED.get(host.crystal.crystal_system, []) if is_stacked else []


def _stackings(host: HostCrystal) -> Floats:
    """(n_stackings, n_sites, n_slots, 3): the template, and then with all that lies to one side of a plane turned."""
    vector, cell = host.template.vector, host.crystal.conventional
    stackings = [vector]
    for plane in np.array(fault_planes(host), float):
        axis, normal = plane @ cell, np.linalg.solve(cell, plane)
        along = (vector @ normal / (axis @ normal))[..., None]
        for side in (1, -1):
            stackings.append(
                np.where(side * along * np.linalg.norm(axis) > _IN_PLANE, 2 * along * axis - vector, vector)
            )
    return np.array(stackings)


@kernel
def _match(
    rows: Ints,
    row_of: Ints,
    limits: Floats,
    domain: Ints,
    backs: Floats,
    indices: Floats,
    stackings: Floats,
    template: Template,
    near: Surroundings,
    axes: Axes,
    bonds: Bonds,
) -> None:
    """Fill in the bonds of each atom whose neighbours all take a slot, on the site and stacking that fit best."""
    local, columns = np.empty((MAX_SHELL, 3)), np.empty(MAX_SHELL, np.int64)
    slots, best = np.empty(MAX_SHELL, np.int64), np.empty((MAX_SHELL, 3))
    for row in rows:
        atom, own, seen = bonds.atom[row], bonds.domain[row], 0
        for n in range(near.neighbour.shape[1]):
            other = near.neighbour[atom, n]
            if seen < MAX_SHELL and other >= 0 and near.member[other] and are_joined(axes, own, domain[other]):
                x, y, z = near.vector[atom, n, 0], near.vector[atom, n, 1], near.vector[atom, n, 2]
                for axis in range(3):
                    local[seen, axis] = x * backs[own, 0, axis] + y * backs[own, 1, axis] + z * backs[own, 2, axis]
                columns[seen], seen = n, seen + 1
        least, matched = limits[row], 0
        for site in range(len(template.number)):
            count = min(seen, template.n_shell[site])
            while count and near.distance[atom, columns[count - 1]] > template.reach[site]:
                count -= 1
            if count < max(ENCLOSED * template.n_shell[site], MIN_SHELL):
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
                    x * indices[own, 0, axis] + y * indices[own, 1, axis] + z * indices[own, 2, axis]
                )


@kernel
def _scatter(local: Floats, count: int, ideal: Floats, tolerance: float, slots: Ints) -> float:
    """The variance of neighbours about their nearest `slots`, in tolerances squared; infinite if one strays."""
    total, taken, x, y, z = 0.0, 0, 0.0, 0.0, 0.0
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
        x, y, z = x + local[n, 0] - ideal[slot, 0], y + local[n, 1] - ideal[slot, 1], z + local[n, 2] - ideal[slot, 2]
    return (total - (x * x + y * y + z * z) / count) / count / tolerance**2


@kernel
def _are_mutual(bonds: Bonds, cells: Floats) -> Bools:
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
                mutual[row, n] |= max(actual, ideal) < SAME_VECTOR**2
    return mutual
