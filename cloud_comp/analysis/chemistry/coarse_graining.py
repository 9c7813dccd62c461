"""What takes up a site of a crystal: an atom, or a whole molecule however it is turned."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.chemistry.species import MolecularSpecies, classify_groups
from cloud_comp.analysis.geometry.neighbours import find_neighbours
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints, means_by
from cloud_comp.core.elements import (
    CARBON,
    COVALENT_RADII,
    ELECTRONEGATIVITY,
    HYDROGEN,
    IS_METAL,
    N_SPECIES,
    NUMBERS,
    SYMBOLS,
)
from cloud_comp.core.tree import PeriodicTree

FIRST_MOLECULAR_SPECIES = len(SYMBOLS)  # a species is an atomic number, or this plus the place of a sort of molecule
IONIC_METAL = 1.05  # Pauling units; a bond to a less electronegative metal fixes no direction
IS_IONIC_METAL = IS_METAL & (ELECTRONEGATIVITY <= IONIC_METAL)
MOLECULE_SKIN = 0.8  # Å by which a molecule reaches beyond its outermost atom


@dataclass(frozen=True)
class CoarseSystem:
    """The structure with each free molecule of a crystal drawn together into one point."""

    system: System  # its `numbers` are species
    of_atom: Ints  # (n_atoms,) each atom's occupant
    first_atom: Ints  # (n_occupants,) ascending
    molecular_species: tuple[MolecularSpecies, ...]

    def atoms_of(self, points: Ints) -> Ints:
        """The ascending atoms of some occupants."""
        return np.flatnonzero(np.isin(self.of_atom, points)) if self.molecular_species else np.unique(points)

    def among(self, atoms: Ints) -> Ints:
        return np.unique(self.of_atom[atoms]) if self.molecular_species else atoms

    def symbol(self, species: int) -> str:
        return (
            SYMBOLS[species]
            if species < FIRST_MOLECULAR_SPECIES
            else self.molecular_species[species - FIRST_MOLECULAR_SPECIES].formula
        )


def find_free_molecules(system: System, bonding: Bonding, atoms: Ints) -> tuple[list[MolecularSpecies], Ints]:
    """The sorts of molecule that can turn on their sites, and each atom's sort or -1.

    They hold hydrogen, or have only molecules around them, and no covalent bond ties most of them to a metal.
    So methylammonium and the water of a clathrate are free, but a linker, sulfate and hydroxide are not.
    """
    sort, rows = np.full(len(atoms), -1), np.flatnonzero(bonding.compact[atoms])
    molecular_species, found = classify_groups(system, atoms[rows], bonding.molecule[atoms[rows]])
    index = system.neighbours.index[atoms[rows]]
    holds = (
        system.neighbours.bonded[atoms[rows]] & (IS_METAL & (ELECTRONEGATIVITY > IONIC_METAL))[system.numbers[index]]
    )
    tied = holds.any(axis=1) & (system.numbers[atoms[rows]] != HYDROGEN)
    free: list[MolecularSpecies] = []
    for place in np.argsort(-np.bincount(found), kind="stable")[: N_SPECIES - FIRST_MOLECULAR_SPECIES]:
        own, each = found == place, molecular_species[place]
        elements = dict(each.counts)
        turns = HYDROGEN in elements and (not each.is_ion or CARBON in elements or NUMBERS["N"] in elements)
        if (turns or len(rows) == len(atoms)) and 2 * each.size * tied[own].sum() < own.sum():
            sort[rows[own]] = len(free)
            free.append(each)
    return free, sort


def collapse_molecules(bonding: Bonding, atoms: Ints, in_molecule: Bools) -> tuple[Ints, Ints, Floats]:
    """Among the ascending `atoms`: each one's occupant, the first of each occupant, and the occupants' centres."""
    labels = np.where(in_molecule, -1 - bonding.molecule[atoms], atoms)
    _, first, occupant = np.unique(labels, return_index=True, return_inverse=True)
    occupant = np.argsort(np.argsort(first))[occupant]
    return occupant, np.sort(first), means_by(occupant, bonding.whole[atoms])


def coarse_grain(system: System, bonding: Bonding, crystals: list[Ints], gap: float) -> CoarseSystem:
    """`crystals` holds the atoms of each body that may be a crystal."""
    everything, species = np.arange(len(system)), system.numbers.astype(np.int64)
    molecular_species: list[MolecularSpecies] = []
    for atoms in crystals:
        free, sort = find_free_molecules(system, bonding, atoms)
        molecular_species = [*molecular_species, *(each for each in free if each not in molecular_species)][
            : N_SPECIES - FIRST_MOLECULAR_SPECIES
        ]
        for place, each in enumerate(free):
            if each in molecular_species:
                species[atoms[sort == place]] = FIRST_MOLECULAR_SPECIES + molecular_species.index(each)
    if not molecular_species:
        return CoarseSystem(system, everything, everything, ())
    occupant, first, centres = collapse_molecules(bonding, everything, species >= FIRST_MOLECULAR_SPECIES)
    species, radii = species[first], np.zeros(len(first))
    np.maximum.at(radii, occupant, np.linalg.norm(bonding.whole - centres[occupant], axis=1) + MOLECULE_SKIN)
    radii = np.where(species >= FIRST_MOLECULAR_SPECIES, radii, COVALENT_RADII[system.numbers[first]])
    positions = system.box.wrap(centres)
    tree = PeriodicTree(system.box, positions, system.tree.reach)
    neighbours = find_neighbours(tree, positions, radii, IS_METAL[system.numbers[first]], gap)
    return CoarseSystem(
        System(species, positions, system.box, tree, neighbours), occupant, first, tuple(molecular_species)
    )
