"""List the bonds within a set of atoms, split it into bonded networks, and measure the bonds' sixfold order."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.mapping.template import MAX_SHELL
from cloud_comp.core.arrays import Floats, Ints, find_in, group_indices
from cloud_comp.core.box import reduce_basis


def bonded_networks(system: System, bonding: Bonding, atoms: Ints) -> list[Body]:
    """Return each connected network of bonds among the ascending `atoms`, unwrapped across the cell's faces."""
    pieces = connect_among(system, atoms, bonding.links[atoms, :MAX_SHELL])
    unwrapped = system.positions[atoms] + pieces.image @ system.box.matrix
    networks = []
    for piece, rows in enumerate(group_indices(pieces.label)):
        periods = reduce_basis(pieces.translations(piece, system.box.matrix))
        networks.append(Body(piece, atoms[rows], unwrapped[rows], periods, np.ones(len(rows), bool)))
    return networks


@dataclass(frozen=True)
class BondList:
    """The bonds within a set of atoms, each listed twice: once from either end."""

    first: Ints  # (n,) indices into that set
    second: Ints  # (n,)
    vector: Floats  # (n, 3) from the first atom to the second

    @classmethod
    def among(cls, system: System, bonding: Bonding, atoms: Ints) -> "BondList":
        """Return the bonds with both ends among the ascending `atoms`."""
        rows, is_among = find_in(atoms, system.neighbours.index[atoms, :MAX_SHELL])
        first, slot = np.nonzero(is_among & bonding.links[atoms, :MAX_SHELL])
        return cls(first, rows[first, slot], system.neighbours.vector[atoms[first], slot].astype(float))


def sixfold_order(angles: Floats) -> tuple[float, float]:
    """Return the bond-orientational order |ψ6| of directions in a plane, from 0 to 1, and their angle modulo 60°.

    Angles are in radians, and the one returned lies within ±π/6. See Nelson and Halperin, Phys. Rev. B 19, 2457 (1979).
    """
    psi6 = np.exp(6j * angles).sum() / max(len(angles), 1)
    return float(abs(psi6)), float(np.angle(psi6)) / 6
