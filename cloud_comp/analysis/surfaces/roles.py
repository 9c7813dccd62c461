"""Which atoms are in the bulk, on a surface, at an interface or on a corner."""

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
    role: Ints  # (n_atoms,) index into ROLES
    outermost: Bools  # (n_atoms,) a material's own atoms that face vacuum, or would without their adsorbates
    crossing_atom: Ints  # (n_crossings,) an atom and the slot of a neighbour in another material
    crossing_slot: Ints

    @property
    def bulk(self) -> Bools:
        return self.role == BULK


def assign_roles(system: System, partition: Partition, exposed: Bools, radius: float) -> Roles:
    neighbours, component = system.neighbours, partition.component
    coating = np.isin(partition.guest, (Guest.ADSORBATE, Guest.CAP, Guest.GAS))
    surface = exposed.copy()
    if coating.any() and exposed.any():
        # What lies under a film of adsorbates is still the solid's surface.
        surface[neighbours.index[coating][neighbours.bonded[coating]]] = True
        surface |= coating
    atom = slot = np.zeros(0, int)
    if len(partition) > 1:
        near = neighbours.touching | (neighbours.distance <= radius)
        border = np.flatnonzero(borders_other_label(neighbours.index, component, near))
        row, slot = np.nonzero(near[border] & (component[neighbours.index[border]] != component[border, None]))
        atom = border[row]
    role = np.where(surface, SURFACE, BULK).astype(np.int8)
    role[atom] = INTERFACE
    return Roles(role, surface & ~coating, atom, slot)


def with_vertices(roles: Roles, bodies: list[Body], facets: list[tuple[Facet, ...]]) -> Roles:
    """Corners are known only once the facets are. An interface atom stays one."""
    role = roles.role.copy()
    for body, faces in zip(bodies, facets, strict=True):
        corners = find_vertices(body, faces)
        role[corners[role[corners] == SURFACE]] = VERTEX
    return replace(roles, role=role)
