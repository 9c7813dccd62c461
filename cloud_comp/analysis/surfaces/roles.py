"""Assign each atom its role: bulk, surface, interface or vertex."""

from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.geometry.connectivity import borders_other_label
from cloud_comp.analysis.geometry.partition import Body, Guest, Partition
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.surfaces.vertices import find_vertices
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.result import Facet

ROLES = np.array(["bulk", "surface", "interface", "vertex"], dtype=object)
BULK, SURFACE, INTERFACE, VERTEX = range(4)


@dataclass(frozen=True)
class Roles:
    """Each atom's role, and the pairs of neighbours that cross from one material to another."""

    role: Ints  # (n_atoms,) index into ROLES
    outermost: Bools  # (n_atoms,) a material's own atoms that face vacuum, or would without their adsorbates
    crossing_atom: Ints  # (n_crossings,) an atom with a neighbour in another material
    crossing_slot: Ints  # (n_crossings,) that neighbour's column in the neighbour table

    @property
    def bulk(self) -> Bools:
        return self.role == BULK


def assign_roles(system: System, partition: Partition, exposed: Bools, radius: float) -> Roles:
    """Label each atom as bulk, surface or interface. `exposed` (n_atoms,) marks those that face vacuum.

    An interface atom touches another material or lies within `radius` Å of it, whether or not it is exposed.
    """
    neighbours, component = system.neighbours, partition.component
    is_outer_guest = np.isin(partition.guest, (Guest.ADSORBATE, Guest.CAP, Guest.GAS))
    on_surface = exposed.copy()
    if is_outer_guest.any() and exposed.any():
        # What lies under a film of adsorbates is still the solid's surface.
        on_surface[neighbours.index[is_outer_guest][neighbours.bonded[is_outer_guest]]] = True
        on_surface |= is_outer_guest
    atom = slot = np.zeros(0, int)
    if len(partition) > 1:
        near = neighbours.touching | (neighbours.distance <= radius)
        border = np.flatnonzero(borders_other_label(neighbours.index, component, near))
        row, slot = np.nonzero(near[border] & (component[neighbours.index[border]] != component[border, None]))
        atom = border[row]
    role = np.where(on_surface, SURFACE, BULK).astype(np.int8)
    role[atom] = INTERFACE
    return Roles(role, on_surface & ~is_outer_guest, atom, slot)


def with_vertices(roles: Roles, bodies: list[Body], facets: list[tuple[Facet, ...]]) -> Roles:
    """Return the roles with the surface atoms at the corners of each body's `facets` relabelled as vertices.

    An interface atom stays one.
    """
    role = roles.role.copy()
    for body, body_facets in zip(bodies, facets, strict=True):
        corners = find_vertices(body, body_facets)
        role[corners[role[corners] == SURFACE]] = VERTEX
    return replace(roles, role=role)
