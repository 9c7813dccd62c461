"""Where a line could be. A perfect crystal is looked at once here, and costs nothing more."""

import numpy as np

from cloud_comp.analysis.defects.lines.hosts import Hosts
from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL, Surroundings, Template
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

# Of the seating's tolerance. Three bonds around a line share its Burgers vector, so one of them is off by this much.
STRAINED = 0.85
FEWEST_IN_CORE = 8  # disturbed atoms; a smaller cluster is heat or a point defect, unless it joins its own image


def find_disturbed(hosts: Hosts) -> Ints:
    """The atoms that have no seat or a bond far from its ideal vector, where enough of them lie together."""
    system, site_map = hosts.system, hosts.site_map
    disturbed = hosts.member & (site_map.domain < 0)
    near = hosts.surroundings
    for host in hosts.crystals:
        on_site = host.atoms[~disturbed[host.atoms]]
        seats = hosts.domain, hosts.frames, site_map.site, site_map.slot
        disturbed[on_site] = _is_strained(on_site, *seats, host.seated_on, near)
    atoms = np.flatnonzero(disturbed)
    if not len(atoms):
        return atoms
    pieces = connect_nearest(system, atoms, MAX_SHELL)
    return atoms[((np.bincount(pieces.label) >= FEWEST_IN_CORE) | (pieces.rank > 0))[pieces.label]]


def widened(hosts: Hosts, atoms: Ints, shells: int = 1) -> Ints:
    """The atoms, and the shells around them."""
    marked = np.zeros(len(hosts.member) + 1, bool)
    for _ in range(shells):
        marked[atoms] = marked[hosts.system.neighbours.index[atoms, : MIN_SHELL + 2]] = True
        atoms = np.flatnonzero(marked[:-1] & hosts.member)
    return atoms


@kernel
def _is_strained(
    atoms: Ints, domain: Ints, frames: Floats, sites: Ints, slots: Ints, template: Template, near: Surroundings
) -> Bools:
    strained = np.zeros(len(atoms), np.bool_)
    for row, atom in enumerate(atoms):
        site, own = sites[atom], domain[atom]
        for n in range(template.n_shell[site]):
            if near.distance[atom, n] > template.reach[site]:
                break
            if not near.member[near.neighbour[atom, n]]:
                continue
            slot, gap = slots[atom, n], 0.0
            x, y, z = template.vector[site, slot, 0], template.vector[site, slot, 1], template.vector[site, slot, 2]
            for axis in range(3):
                ideal = x * frames[own, 0, axis] + y * frames[own, 1, axis] + z * frames[own, 2, axis]
                gap += (near.vector[atom, n, axis] - ideal) ** 2
            if slot < 0 or gap > (STRAINED * template.tolerance[site]) ** 2:
                strained[row] = True
    return strained
