"""The atoms of a body that face vacuum, and what lies around each."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_nearest
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, group_indices, unit
from cloud_comp.core.elements import N_SPECIES

CONTACTS = 14  # nearest neighbours that can touch an atom: both shells of bcc
LINKS = 24  # nearest neighbours that hold one surface together, even across the troughs of an open face


@dataclass(frozen=True)
class Face:
    normal: Floats  # outward, unit length
    area: float
    atoms: Ints  # indices into the system
    width: float  # Å across its narrowest direction; infinite for the side of a slab


@dataclass(frozen=True)
class Skin:
    """One connected surface: the outside of a particle or wire, or the wall of a pore or channel."""

    atoms: Ints  # (m,) indices into the system
    positions: Floats  # (m, 3) whole, and about their mean; with a `period`, projected along it
    period: Floats | None  # (3,) of a wire or channel
    along: Floats  # (m,) what that projection took away: each atom's place along the period, in periods
    outward: Floats  # (m, 3) unit vectors away from each atom's neighbours
    contacts: Floats  # (m, CONTACTS, 3) vectors to the atoms that each touches; zero for the body's guests
    bond: float  # Å, the mean distance to the nearest few of them

    @property
    def is_pore(self) -> bool:
        """Whether the surface faces its own middle."""
        return bool(np.sum(self.outward * self.positions) < 0)


def of_host_elements(system: System, atoms: Ints, exposed: Ints) -> Bools:
    """Which atoms are of an element found among the exposed ones, unlike most adsorbates and caps."""
    return np.bincount(system.numbers[exposed], minlength=N_SPECIES)[system.numbers[atoms]] > 0


def lean(system: System, atoms: Ints, counted: Bools) -> Floats:
    """Minus the mean direction to the `counted` neighbours, fading with distance: zero in bulk, outward on a face."""
    distance = np.minimum(system.neighbours.distance[atoms], system.tree.reach)
    weight = counted * (1 - (distance / distance[:, -1:]) ** 2)
    pull = np.einsum("ik,ikx->ix", weight / np.maximum(distance, 1e-6), system.neighbours.vector[atoms])
    return -pull / np.maximum(weight.sum(axis=1, keepdims=True), 1e-6)


def find_skins(system: System, body: Body, exposed: Ints, fewest: int) -> list[Skin]:
    """The surfaces of at least `fewest` atoms that are finite, or periodic along one direction only."""
    index, vector = system.neighbours.index[exposed], system.neighbours.vector[exposed]
    own = find_in(body.atoms, index)[1]
    host = own & of_host_elements(system, index, exposed)
    nearest_foreign = ~own & (np.cumsum(~own, axis=1) == 1)  # across a van der Waals gap, it may not touch
    touching = (((host | ~own) & system.neighbours.touching[exposed]) | nearest_foreign)[:, :CONTACTS]
    pieces = connect_nearest(system, exposed, LINKS)
    positions = system.positions[exposed] + pieces.image @ system.box.matrix
    outward, contacts = unit(lean(system, exposed, host)), vector[:, :CONTACTS] * touching[..., None]
    skins = []
    for piece, rows in enumerate(group_indices(pieces.label)):
        rank, lengths = pieces.rank[piece], np.linalg.norm(contacts[rows, :3], axis=2)
        if rank > 1 or (rank == 0 and len(rows) < fewest) or not lengths.any():
            continue
        points, away, period = positions[rows] - positions[rows].mean(axis=0), outward[rows], None
        along = np.zeros(len(rows))
        if rank == 1:
            period = pieces.translations(piece, system.box.matrix)[0]
            along = points @ period / (period @ period) % 1
            across = np.eye(3) - np.outer(unit(period), unit(period))
            points, away = points @ across, unit(away @ across)
        skins.append(
            Skin(exposed[rows], points, period, along, away, contacts[rows], float(lengths[lengths > 0].mean()))
        )
    return skins
