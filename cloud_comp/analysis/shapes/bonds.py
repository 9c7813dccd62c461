"""The bonds within a set of atoms, and the separate networks that they make."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL
from cloud_comp.core.arrays import Floats, Ints, find_in, group_indices
from cloud_comp.core.box import reduce_basis


def networks(system: System, bonding: Bonding, atoms: Ints) -> list[Body]:
    """Each bonded piece of the ascending `atoms`, made whole."""
    pieces = connect_among(system, atoms, bonding.links[atoms, :MAX_SHELL])
    whole = system.positions[atoms] + pieces.image @ system.box.matrix
    return [
        Body(piece, atoms[rows], whole[rows], reduce_basis(pieces.translations(piece, system.box.matrix)), rows >= 0)
        for piece, rows in enumerate(group_indices(pieces.label))
    ]


@dataclass(frozen=True)
class Bonds:
    """Each bond twice, once from either end. The ends are places among the atoms."""

    first: Ints
    second: Ints
    vector: Floats

    @classmethod
    def among(cls, system: System, bonding: Bonding, atoms: Ints) -> "Bonds":
        places, among = find_in(atoms, system.neighbours.index[atoms, :MAX_SHELL])
        first, slot = np.nonzero(among & bonding.links[atoms, :MAX_SHELL])
        return cls(first, places[first, slot], system.neighbours.vector[atoms[first], slot].astype(float))


def sixfold(angles: Floats) -> tuple[float, float]:
    """How well directions in a plane keep to a six-pointed star, from 0 to 1, and the angle of one of its points."""
    mean = np.exp(6j * angles).sum() / max(len(angles), 1)
    return float(abs(mean)), float(np.angle(mean)) / 6
