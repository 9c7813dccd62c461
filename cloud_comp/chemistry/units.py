"""Molecules, sheets and other bonded networks: the units that a boundary does not cut at will."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.arrays import Bools, Ints
from cloud_comp.elements import CARBON, HYDROGEN, IS_METAL
from cloud_comp.geometry.connectivity import connect_atoms
from cloud_comp.geometry.system import System

SMALL_MOLECULE = 30  # atoms; a larger group of non-metals is a molecule only if it is organic
LARGEST_FULLERENE = 100  # atoms; or if it is a closed cage up to this size
ORGANIC_HYDROGEN = 0.25  # least share of hydrogen in a large molecule; a capped graphene flake has less
SMALLEST_BODY = 20  # atoms; a finite cluster below this has no inside
SHEET_BOND_SPREAD = 1.25  # a bond this much longer than an atom's shortest leads out of its sheet
SHEET_SHARE = 0.55  # of three-fold atoms in a honeycomb, which leaves room for edges, caps and holes


@dataclass(frozen=True)
class Units:
    molecule: Ints  # (n_atoms,) finite group of bonded non-metals, or -1. Sulfate ions and MOF linkers count.
    network: Ints  # (n_atoms,) the extended bonded body, or -1 for loose molecules and atoms
    network_rank: Ints  # (n_atoms,) dimensionality of the atom's bonded body
    honeycomb: Bools  # (n_atoms,) part of a sheet such as graphene
    links: Bools  # the bonds, less those that tie a honeycomb sheet to its substrate

    def whole_molecules(self, marked: Bools) -> Bools:
        """(n_atoms,) the marked atoms, and the rest of their molecules."""
        return marked | ((self.molecule >= 0) & np.isin(self.molecule, self.molecule[marked]))

    @property
    def molecule_sizes(self) -> Ints:
        """(n_atoms,) the atoms in each atom's molecule; 1 outside molecules."""
        return np.where(self.molecule >= 0, np.bincount(self.molecule + 1)[self.molecule + 1], 1)


def find_units(system: System) -> Units:
    index, bonded = system.neighbours.index, system.neighbours.bonded
    metal = IS_METAL[system.numbers]
    mixed = metal.any() and not metal.all()
    covalent = bonded & ~metal[:, None] & ~metal[index] if mixed else bonded & ~metal[0]
    groups = connect_atoms(system, covalent)
    size = np.bincount(groups.label)

    def share(mask: Bools) -> np.ndarray:
        return np.bincount(groups.label, mask, len(groups)) / size

    hydrogen = share(system.numbers == HYDROGEN)
    organic = (hydrogen >= ORGANIC_HYDROGEN) & (share(system.numbers == CARBON) > 0.1)
    cage = (size <= LARGEST_FULLERENE) & (share(covalent.sum(axis=1) == 3) == 1)
    is_molecule = (groups.rank == 0) & (size > 1) & ((size <= SMALL_MOLECULE) | organic | cage)
    sheet = _honeycomb_sheets(system, covalent & ~is_molecule[groups.label, None])
    links = bonded & (sheet[:, None] == sheet[index]) if sheet.any() else bonded
    bodies = connect_atoms(system, links) if metal.any() or sheet.any() else groups
    extended = ((bodies.rank > 0) | (np.bincount(bodies.label) >= SMALLEST_BODY))[bodies.label]
    # Water bound to an oxide is still water, whereas a phosphate ion is part of its crystal.
    loose = is_molecule[groups.label] & ((hydrogen > 0)[groups.label] | ~metal.any())
    molecule = np.where(is_molecule[groups.label], groups.label, -1)
    return Units(molecule, np.where(extended & ~loose, bodies.label, -1), bodies.rank[bodies.label], sheet, links)


def _honeycomb_sheets(system: System, covalent: Bools) -> Bools:
    """The atoms of graphene, hBN and their like, however closely they lie on a substrate."""
    index, distance = system.neighbours.index, system.neighbours.distance
    if not (covalent.sum(axis=1) == 3).any():
        return np.zeros(len(system), bool)
    to_heavy = np.where(system.numbers[index[:, :5]] == HYDROGEN, np.inf, distance[:, :5]).min(axis=1)
    limit = SHEET_BOND_SPREAD * to_heavy
    strong = covalent & (distance <= limit[:, None]) & (distance <= limit[index])
    pieces = connect_atoms(system, strong)
    size = np.bincount(pieces.label)
    threefold = np.bincount(pieces.label, strong.sum(axis=1) == 3) >= SHEET_SHARE * size
    return (threefold & (pieces.rank < 3) & ((pieces.rank > 0) | (size >= SMALLEST_BODY)))[pieces.label]
