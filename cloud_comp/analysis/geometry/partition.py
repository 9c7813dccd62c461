"""Which material each atom belongs to, and each material as one whole body."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_atoms
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices
from cloud_comp.core.box import open_directions, reduce_basis


class Guest(IntEnum):
    """Why an atom of a material is no part of its solid or its liquid. A dopant is part of it, and is found later."""

    NONE = 0
    ADSORBATE = 1
    CAP = 2
    SOLUTE = 3
    GAS = 4


@dataclass(frozen=True)
class Partition:
    """The division of the atoms into components, with the guests of each marked."""

    component: Ints  # (n_atoms,) from 0 to len(self) - 1, each value in use
    guest: Ints  # (n_atoms,) a `Guest`
    scarce: Bools  # (n_atoms,) of an element that is rare in its material, or that only seeps in from the next
    undivided: frozenset[int] = frozenset()  # components that are known to be of one phase
    known_host: Bools | None = None  # (n_atoms,) the atoms that are known to be no guests

    def __len__(self) -> int:
        return int(self.component.max()) + 1


@dataclass(frozen=True)
class Body:
    """One component's atoms, unwrapped so that the cell boundary does not cut it."""

    id: int
    atoms: Ints  # (m,) ascending indices, guests included
    positions: Floats  # (m, 3) whole along open directions; any image along `periods`
    periods: Floats  # (dimensionality, 3) shortest Cartesian translations that map the body onto itself
    attached: Bools  # (m,) in the largest piece of touching atoms

    def only(self, rows: Bools) -> "Body":
        """Return the body with only the atoms in the mask `rows` (m,)."""
        return Body(self.id, self.atoms[rows], self.positions[rows], self.periods, self.attached[rows])

    @property
    def scattered(self) -> bool:
        """Whether at least half of its atoms lie outside its largest piece, as in a gas."""
        return bool(self.attached.mean() <= 0.5)

    @property
    def dimensionality(self) -> int:
        """The number of directions in which it repeats: 0 for a particle, 1 a wire, 2 a slab and 3 bulk."""
        return len(self.periods)

    def open_axes(self, among: Bools | slice = slice(None)) -> Floats:
        """Return unit vectors along the atoms' principal axes in the non-periodic directions, widest first."""
        return open_directions(self.periods, self.positions[among])

    def spreads(self, among: Bools | slice = slice(None)) -> Floats:
        """Return the width in Å along each of `open_axes`: that of a uniform slab with the atoms' variance."""
        positions = self.positions[among]
        return np.sqrt(12) * (positions @ self.open_axes(among).T).std(axis=0)


def find_bodies(system: System, labels: Ints, guest: Ints | None = None) -> list[Body]:
    """Return the unwrapped body of each component. `labels` (n_atoms,) number the components from 0.

    With `guest`, adsorbates that merely touch each other do not join a body to its periodic image.
    """
    neighbours, links = system.neighbours, system.neighbours.touching
    if guest is not None and (adsorbed := guest == Guest.ADSORBATE).any():
        links = links & (neighbours.bonded | ~(adsorbed[:, None] & adsorbed[neighbours.index]))
    pieces = connect_atoms(system, links, labels)
    whole = system.positions + pieces.image @ system.box.matrix
    bodies = []
    for component, atoms in enumerate(group_indices(labels, int(labels.max()) + 1)):
        main = int(np.bincount(pieces.label[atoms]).argmax())
        positions, detached = whole[atoms], pieces.label[atoms] != main
        if detached.any():  # atoms that touch none of the rest take the image nearest to it
            centre = positions[~detached].mean(axis=0)
            positions[detached] = centre + system.box.shortest(positions[detached] - centre)
        periods = reduce_basis(pieces.translations(main, system.box.matrix))
        if len(periods):
            positions -= np.floor((positions - system.box.origin) @ np.linalg.pinv(periods)) @ periods
        bodies.append(Body(component, atoms, positions, periods, ~detached))
    return bodies
