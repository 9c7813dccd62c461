"""Group the atoms of a body that face vacuum into connected surfaces, with each atom's outward direction."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, group_indices, unit
from cloud_comp.core.elements import N_SPECIES

N_SURFACE_CONTACTS = 14  # nearest neighbours that can touch an atom: both shells of bcc
N_SURFACE_LINKS = 24  # nearest neighbours that hold one surface together, even across the troughs of an open face


@dataclass(frozen=True)
class Face:
    """A flat part of a surface, which becomes a `Facet` once it is indexed."""

    normal: Floats  # (3,) outward, unit length
    area: float  # Å²
    atoms: Ints  # indices into the system
    width: float  # Å across its narrowest direction; infinite for the side of a slab


@dataclass(frozen=True)
class ExposedSurface:
    """One connected surface: the outside of a particle or wire, or the wall of a pore or channel."""

    atoms: Ints  # (m,) indices into the system
    positions: Floats  # (m, 3) unwrapped, and about their mean; with a `period`, projected along it
    period: Floats | None  # (3,) of a wire or channel
    along: Floats  # (m,) what that projection took away: each atom's fractional coordinate along the period
    outward: Floats  # (m, 3) unit vectors away from each atom's neighbours
    contacts: Floats  # (m, N_SURFACE_CONTACTS, 3) vectors to the atoms that each touches; zero for the body's guests
    bond: float  # Å, the bond length: the mean distance to the nearest three of them

    @property
    def is_pore(self) -> bool:
        """Whether the surface faces its own centre."""
        return bool(np.sum(self.outward * self.positions) < 0)


def of_host_elements(system: System, atoms: Ints, exposed: Ints) -> Bools:
    """Return which `atoms` are of an element found among the `exposed` host atoms, unlike most adsorbates and caps."""
    return np.bincount(system.numbers[exposed], minlength=N_SPECIES)[system.numbers[atoms]] > 0


def outward_vectors(system: System, atoms: Ints, counted: Bools) -> Floats:
    """Return (m, 3) vectors away from each atom's neighbours: zero in the bulk, and outward on a surface.

    Each is minus the mean direction to the `counted` (m, n_neighbours) ones, whose weights fade with distance.
    """
    distance = np.minimum(system.neighbours.distance[atoms], system.tree.reach)
    weight = counted * (1 - (distance / distance[:, -1:]) ** 2)
    inward = np.einsum("ik,ikx->ix", weight / np.maximum(distance, 1e-6), system.neighbours.vector[atoms])
    return -inward / np.maximum(weight.sum(axis=1, keepdims=True), 1e-6)


def find_surfaces(system: System, body: Body, exposed: Ints, min_atoms: int) -> list[ExposedSurface]:
    """Return the connected surfaces of `exposed` atoms: finite ones of `min_atoms` or more, and 1D periodic ones."""
    index, vector = system.neighbours.index[exposed], system.neighbours.vector[exposed]
    in_body = find_in(body.atoms, index)[1]
    in_host = in_body & of_host_elements(system, index, exposed)
    nearest_foreign = ~in_body & (np.cumsum(~in_body, axis=1) == 1)  # across a van der Waals gap, it may not touch
    touching = ((in_host | ~in_body) & system.neighbours.touching[exposed]) | nearest_foreign
    contacts = vector[:, :N_SURFACE_CONTACTS] * touching[:, :N_SURFACE_CONTACTS, None]
    pieces = connect_nearest(system, exposed, N_SURFACE_LINKS)
    positions = system.positions[exposed] + pieces.image @ system.box.matrix
    outward = unit(outward_vectors(system, exposed, in_host))
    surfaces = []
    for piece, rows in enumerate(group_indices(pieces.label)):
        dimensionality, lengths = pieces.rank[piece], np.linalg.norm(contacts[rows, :3], axis=2)
        if dimensionality > 1 or (dimensionality == 0 and len(rows) < min_atoms) or not lengths.any():
            continue
        points, directions, period = positions[rows] - positions[rows].mean(axis=0), outward[rows], None
        along = np.zeros(len(rows))
        if dimensionality == 1:
            period = pieces.translations(piece, system.box.matrix)[0]
            along = points @ period / (period @ period) % 1
            projection = np.eye(3) - np.outer(unit(period), unit(period))
            points, directions = points @ projection, unit(directions @ projection)
        bond_length = float(lengths[lengths > 0].mean())
        surfaces.append(ExposedSurface(exposed[rows], points, period, along, directions, contacts[rows], bond_length))
    return surfaces
