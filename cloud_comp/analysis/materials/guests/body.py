"""One body's atoms with their bonds, and the geometric questions that tell a host from its guests."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.connectivity import Pieces, connect_among
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Floats, Ints, find_in, unit
from cloud_comp.core.elements import ELECTRONEGATIVITY, HYDROGEN, IS_METAL

MIN_LINKER_FRACTION = 0.4  # of the atoms in molecules, that bridge nodes in a framework whose pores are full
MIN_CORE_ATOMS = 7  # bonded to each other; a framework's node has up to six
MAX_LEVEL_HEIGHT = 0.6  # Å; a large dopant stands less far out of its layer, and an adatom further
MAX_LAYER_SPACING = 4.2  # Å between neighbours in one layer
MAX_ADATOM_BONDS = 4  # as in a fourfold hollow
MAX_CAVITY_RADIUS = 4.5  # Å; reaches past the cavity that the hydroxyl of a clay points into
MIN_ONE_SIDEDNESS = 0.17  # length of the mean unit vector to the solid, from a molecule on or in a surface
_IS_HARD_ANION = ELECTRONEGATIVITY >= 3.0  # N, O, F and Cl


@dataclass(frozen=True)
class BondedBody:
    """A body with its bond graph. Every mask has one entry for each of the body's atoms."""

    sample: CloudSample
    body: Body
    outside: Bools  # facing vacuum or a liquid

    def __len__(self) -> int:
        return len(self.body.atoms)

    @cached_property
    def numbers(self) -> Ints:
        return self.sample.system.numbers[self.body.atoms]

    @cached_property
    def molecule(self) -> Ints:
        return self.sample.bonding.molecule[self.body.atoms]

    @cached_property
    def heavy(self) -> Bools:
        """The atoms that can hold a network together, which hydrogen cannot."""
        return self.numbers != HYDROGEN

    @cached_property
    def metal(self) -> Bools:
        return IS_METAL[self.numbers]

    @cached_property
    def solid(self) -> Bools:
        """The heavy atoms outside molecules, if they make a solid. A liquid or a molecular crystal has none."""
        free, bonding = self.heavy & (self.molecule < 0), self.sample.bonding
        in_network = free | (self.heavy & ~bonding.is_fluid[self.body.atoms])  # with its hydroxyls and oxyanions
        if not free.any() or 2 * in_network.sum() > self.heavy.sum():
            return free
        # The core of a ligand shell is outnumbered, but it holds together. So does a framework, by its linkers.
        endless = bonding.network_rank[self.body.atoms] == 3
        linkers = (self.molecule >= 0) & (endless | (endless[free].mean() <= 0.5))
        is_linked = linkers.any() and (self.ties(self.molecule < 0)[linkers] >= 2).mean() > MIN_LINKER_FRACTION
        return free & (is_linked or self.holds_together(free))

    @property
    def is_framework(self) -> bool:
        """Whether this is a bulk that is all surface, and so has no outside for anything to lie on."""
        return bool(self.body.dimensionality == 3 and self.outside.mean() > 0.5)

    def around(self, rows: Bools, marked: Bools) -> Bools:
        """Return (n_rows, n_neighbours): which neighbours of the atoms in `rows` are `marked` atoms of this body."""
        places, in_body = find_in(self.body.atoms, self.sample.system.neighbours.index[self.body.atoms[rows]])
        return in_body & marked[places]

    def count_bonds(self, rows: Bools, marked: Bools) -> Ints:
        """Return each atom's number of bonds to `marked` atoms; 0 outside `rows`."""
        counts = np.zeros(len(self), int)
        counts[rows] = (self.sample.system.neighbours.bonded[self.body.atoms[rows]] & self.around(rows, marked)).sum(1)
        return counts

    def touching(self, marked: Bools) -> Bools:
        """Mark the atoms that touch a `marked` one."""
        neighbours, atoms = self.sample.system.neighbours, self.body.atoms[marked]
        return np.isin(self.body.atoms, neighbours.index[atoms][neighbours.touching[atoms]])

    def sum_by_molecule(self, values: Floats | Ints | Bools) -> Floats:
        """Return, for each atom of a molecule, the sum of `values` over that molecule."""
        which = np.unique(self.molecule, return_inverse=True)[1]
        return np.bincount(which, values).astype(float)[which]

    def ties(self, solid: Bools) -> Floats:
        """Return, for each atom of a molecule, the number of bonds between that molecule and `solid`."""
        return self.sum_by_molecule(self.count_bonds(self.heavy & (self.molecule >= 0), solid))

    def pieces(self, marked: Bools) -> Pieces:
        """Return the pieces into which bonds join the `marked` atoms alone."""
        system, atoms = self.sample.system, self.body.atoms[marked]
        return connect_among(system, atoms, system.neighbours.bonded[atoms])

    def holds_together(self, marked: Bools) -> bool:
        """Return whether most `marked` atoms are in bonded networks of their own, that reach as far as the body."""
        if marked.sum() < 1:
            return False
        pieces = self.pieces(marked)
        sizes = np.bincount(pieces.label)
        is_network = pieces.rank >= min(self.body.dimensionality, 2) if self.body.dimensionality else sizes > 2
        is_network &= (pieces.rank > 0) | (np.arange(len(sizes)) == sizes.argmax())
        is_core = sizes.max() >= MIN_CORE_ATOMS and self.metal[marked].all()  # as of a particle among its ligands
        return bool(2 * max(sizes[is_network].sum(), sizes.max() * is_core) > marked.sum())

    def level_with(self, rows: Bools, core: Bools, *, is_dopant: bool) -> Bools:
        """Mark the atoms in `rows` that lie level with, or below, a `core` atom whose kind of site they could take.

        A non-metal takes only the site of a non-metal. A metal only nestles among the outer O of an oxide,
        unless it `is_dopant` and has many bonds or lies under them. An atom with a single bond only ends that bond.
        """
        neighbours, atoms, found = self.sample.system.neighbours, self.body.atoms[rows], np.zeros(len(self), bool)
        vector, distance, in_core = neighbours.vector[atoms], neighbours.distance[atoms], self.around(rows, core)
        inward = unit(np.einsum("ik,ikx->ix", in_core / np.maximum(distance, 1e-6), vector))
        depth = np.einsum("ikx,ix->ik", vector, inward)
        is_level = (depth < MAX_LEVEL_HEIGHT) & (distance < MAX_LAYER_SPACING)
        n_bonds = neighbours.bonded[atoms].sum(axis=1, keepdims=True)
        is_held = is_dopant & ((n_bonds > MAX_ADATOM_BONDS) | (depth < -MAX_LEVEL_HEIGHT / 2))
        only_nestles = self.around(rows, _IS_HARD_ANION[self.numbers]) & ~is_held
        takes_site = np.where(self.metal[rows, None], ~only_nestles, self.around(rows, ~self.metal))
        found[rows] = (in_core & is_level & takes_site & (n_bonds > 1)).any(axis=1)
        return found

    @cached_property
    def is_one_sided(self) -> Bools:
        """For each atom of a molecule, whether the solid lies to one side of that molecule and does not enclose it."""
        rows, neighbours = self.heavy & (self.molecule >= 0), self.sample.system.neighbours
        atoms, sums = self.body.atoms[rows], np.zeros((len(self), 4))
        bonding, index = self.sample.bonding, neighbours.index[atoms]
        in_solid = (bonding.molecule[index] < 0) | (
            ~bonding.is_fluid[index]
            & (bonding.molecule[index] != self.molecule[rows, None])
            & bonding.is_fluid[atoms, None]
        )
        near = (neighbours.distance[atoms] < MAX_CAVITY_RADIUS) & in_solid
        weights = near / np.maximum(neighbours.distance[atoms], 1e-6)
        sums[rows] = np.column_stack([np.einsum("ik,ikx->ix", weights, neighbours.vector[atoms]), near.sum(axis=1)])
        *direction, count = (self.sum_by_molecule(column) for column in sums.T)
        return np.linalg.norm(direction, axis=0) >= MIN_ONE_SIDEDNESS * count
