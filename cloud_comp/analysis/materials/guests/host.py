"""A solid body as the host of guests. Every mask has one entry for each of the body's atoms."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect_among
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import HYDROGEN, IS_METAL
from cloud_comp.core.formulas import ALKALI

LINKER_SHARE = 0.4  # of the atoms in molecules that belong to bridging ones, in a framework with its pores full
METAL_CLUSTER = 7  # atoms bonded to each other; a framework's node has up to six
SHEET_THICKNESS = 9.5  # Å; up to this, what covers both sides of a layer is its own, as in MoS2 and Ti4C3O2
LEAST_SKIN = 1 / 4  # of the core's atoms
EVEN_SIDES = 1 / 3  # of a skin's atoms, on the side with fewer


@dataclass(frozen=True)
class Host:
    sample: CloudSample
    body: Body
    outside: Bools  # facing vacuum or a liquid

    @cached_property
    def numbers(self) -> Ints:
        return self.sample.system.numbers[self.body.atoms]

    @cached_property
    def molecule(self) -> Ints:
        return self.sample.bonding.molecule[self.body.atoms]

    @cached_property
    def solid(self) -> Bools:
        """The atoms outside molecules, if they make a solid; none in a liquid, a polymer or a molecular crystal."""
        free = (self.molecule < 0) & (self.numbers != HYDROGEN)
        is_hydride = (self.molecule < 0).mean() > 0.5 and IS_METAL[self.numbers[free]].all()
        hydroxide = (self.sample.bonding.molecule_sizes == 2) & (self.sample.bonding.network >= 0)
        if (free | hydroxide[self.body.atoms]).mean() > 0.5 or is_hydride or self.molecule.max() < 0 or not free.any():
            return free
        # The core of a ligand shell is outnumbered, but it holds together. So does a framework, by its linkers.
        endless = self.sample.bonding.network_rank[self.body.atoms] == 3
        # What fills its pores has no say. Alkali ions join up a strong brine too, which is no framework.
        has_nodes = (endless & ~np.isin(self.numbers, list(ALKALI)))[free].mean() > 0.5
        rows = np.flatnonzero((self.molecule >= 0) & (endless | ~has_nodes))
        linking = len(rows) > 0 and self.bridges(rows).mean() > LINKER_SHARE
        return free & (linking or self.is_one_piece(free))

    @property
    def is_framework(self) -> bool:
        """A bulk that is all surface."""
        return bool(self.body.dimensionality == 3 and self.outside.mean() > 0.5)

    def bridges(self, rows: Ints) -> Bools:
        """For atoms of molecules: whether the whole molecule has two bonds or more to atoms that are in none."""
        neighbours, atoms = self.sample.system.neighbours, self.body.atoms[rows]
        ties = (neighbours.bonded[atoms] & (self.sample.bonding.molecule[neighbours.index[atoms]] < 0)).sum(axis=1)
        return sum_by_molecule(self.molecule[rows], ties * (self.numbers[rows] != HYDROGEN)) >= 2

    def is_one_piece(self, chosen: Bools) -> bool:
        """Whether bonds among these atoms alone join most of them, as far as the body extends."""
        system, atoms = self.sample.system, self.body.atoms[chosen]
        pieces = connect_among(system, atoms, system.neighbours.bonded[atoms])
        sizes = np.bincount(pieces.label)
        extends = pieces.rank[sizes.argmax()] >= min(self.body.dimensionality, 2)
        is_metal = sizes.max() >= METAL_CLUSTER and IS_METAL[system.numbers[atoms]].all()
        return bool(sizes.max() > max(len(atoms) / 2, 2) and (extends or is_metal))

    def clusters(self, marked: Bools) -> Ints:
        """A label for each bonded cluster of the marked atoms, and -1 elsewhere."""
        system, atoms, labels = self.sample.system, self.body.atoms[marked], np.full(len(marked), -1)
        if len(atoms):
            labels[marked] = connect_among(system, atoms, system.neighbours.bonded[atoms]).label
        return labels

    def is_own_skin(self, core: Bools, skin: Bools) -> bool:
        """Whether `skin` covers a thin `core` from both sides, and is a large part of the whole."""
        if skin.sum() < LEAST_SKIN * core.sum() or self.body.spreads(core).min() > SHEET_THICKNESS:
            return False
        heights = self.body.positions @ self.body.open_axes(core)[-1]
        above = (heights[skin] > heights[core].mean()).mean()
        return bool(min(above, 1 - above) > EVEN_SIDES)


def sum_by_molecule(molecule: Ints, values: Floats | Ints | Bools) -> Floats:
    """For each atom, the sum of `values` over its molecule."""
    which = np.unique(molecule, return_inverse=True)[1]
    return np.bincount(which, values).astype(float)[which]
