"""Find the zone in which a dislocation could lie. A perfect crystal has none, and costs nothing more."""

import numpy as np

from cloud_comp.analysis.defects.lines.hosts import LineHosts
from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL, MIN_SHELL, Surroundings, Template
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

# In site tolerances. Three bonds around a line share its Burgers vector, so one of them is off by more than this.
MAX_UNDISTURBED_BOND_ERROR = 0.85
MIN_DISTURBED_ATOMS = 8  # a smaller cluster is heat or a point defect, unless it joins its own image


def find_disturbed(hosts: LineHosts) -> Ints:
    """Return the atoms that are off-site or have a bond far from its ideal vector, where enough lie together."""
    system, site_map = hosts.system, hosts.site_map
    disturbed = hosts.member & (site_map.domain < 0)
    near = hosts.surroundings
    for host in hosts.crystals:
        on_site = host.atoms[~disturbed[host.atoms]]
        disturbed[on_site] = _is_strained(
            on_site, hosts.domain, hosts.frames, site_map.site, site_map.slot, host.mapped_template, near
        )
    atoms = np.flatnonzero(disturbed)
    if not len(atoms):
        return atoms
    pieces = connect_nearest(system, atoms, MAX_SHELL)
    return atoms[((np.bincount(pieces.label) >= MIN_DISTURBED_ATOMS) | (pieces.rank > 0))[pieces.label]]


def with_neighbours(hosts: LineHosts, atoms: Ints, shells: int = 1) -> Ints:
    """Return `atoms` and that many `shells` of crystal atoms around them, ascending."""
    marked = np.zeros(len(hosts.member) + 1, bool)
    for _ in range(shells):
        marked[atoms] = marked[hosts.system.neighbours.index[atoms, : MIN_SHELL + 2]] = True
        atoms = np.flatnonzero(marked[:-1] & hosts.member)
    return atoms


@kernel
def _is_strained(
    atoms: Ints, domain: Ints, frames: Floats, sites: Ints, slots: Ints, template: Template, near: Surroundings
) -> Bools:
    """Mark the on-site `atoms` with a neighbour that fills no slot of the template, or lies far from its slot."""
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
            if slot < 0 or gap > (MAX_UNDISTURBED_BOND_ERROR * template.tolerance[site]) ** 2:
                strained[row] = True
    return strained
