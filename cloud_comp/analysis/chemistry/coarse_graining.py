"""Collapses freely rotating molecules to points, so that each occupies one lattice site whatever its orientation."""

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

FIRST_MOLECULAR_SPECIES = len(SYMBOLS)  # a species is an atomic number, or this plus a molecular species' index
MAX_IONIC_METAL_ELECTRONEGATIVITY = 1.05  # Pauling units; bonds to such a metal are not directional
IS_IONIC_METAL = IS_METAL & (ELECTRONEGATIVITY <= MAX_IONIC_METAL_ELECTRONEGATIVITY)
MOLECULE_RADIUS_MARGIN = 0.8  # Å by which a molecule reaches beyond its outermost atom


@dataclass(frozen=True)
class CoarseSystem:
    """The structure as points: each free molecule of a crystal is one point, and so is every other atom."""

    system: System  # its `numbers` are species
    of_atom: Ints  # (n_atoms,) each atom's point
    first_atom: Ints  # (n_points,) each point's first atom, ascending
    molecular_species: tuple[MolecularSpecies, ...]

    def atoms_of(self, points: Ints) -> Ints:
        """Return the atoms that make up `points`, in ascending order."""
        return np.flatnonzero(np.isin(self.of_atom, points)) if self.molecular_species else np.unique(points)

    def points_of(self, atoms: Ints) -> Ints:
        """Return the points that `atoms` belong to."""
        return np.unique(self.of_atom[atoms]) if self.molecular_species else atoms

    def symbol(self, species: int) -> str:
        """Return the element symbol or molecular formula of a species."""
        if species < FIRST_MOLECULAR_SPECIES:
            return SYMBOLS[species]
        return self.molecular_species[species - FIRST_MOLECULAR_SPECIES].formula


def find_free_molecules(system: System, bonding: Bonding, atoms: Ints) -> tuple[list[MolecularSpecies], Ints]:
    """Return the molecular species among `atoms` that can rotate on their sites, and each atom's index there or -1.

    They contain hydrogen, or have only molecules around them, and most have no covalent bond to a metal. So
    methylammonium and the water of a clathrate are free, but a linker, sulfate and hydroxide are not.
    """
    free_species_of, rows = np.full(len(atoms), -1), np.flatnonzero(bonding.in_compact_molecule[atoms])
    molecular_species, species_of = classify_groups(system, atoms[rows], bonding.molecule[atoms[rows]])
    index = system.neighbours.index[atoms[rows]]
    is_covalent_metal = IS_METAL & (ELECTRONEGATIVITY > MAX_IONIC_METAL_ELECTRONEGATIVITY)
    to_metal = system.neighbours.bonded[atoms[rows]] & is_covalent_metal[system.numbers[index]]
    is_bound = to_metal.any(axis=1) & (system.numbers[atoms[rows]] != HYDROGEN)
    free: list[MolecularSpecies] = []
    for kind in np.argsort(-np.bincount(species_of), kind="stable")[: N_SPECIES - FIRST_MOLECULAR_SPECIES]:
        own, species = species_of == kind, molecular_species[kind]
        elements = dict(species.counts)
        rotates = HYDROGEN in elements and (not species.is_ion or CARBON in elements or NUMBERS["N"] in elements)
        if (rotates or len(rows) == len(atoms)) and 2 * species.size * is_bound[own].sum() < own.sum():
            free_species_of[rows[own]] = len(free)
            free.append(species)
    return free, free_species_of


def collapse_molecules(bonding: Bonding, atoms: Ints, in_molecule: Bools) -> tuple[Ints, Ints, Floats]:
    """Return the point of each of the ascending `atoms`, and each point's first row in `atoms` and its centre.

    Each molecule that `in_molecule` marks becomes one point, and so does every other atom.
    """
    labels = np.where(in_molecule, -1 - bonding.molecule[atoms], atoms)
    _, first, point = np.unique(labels, return_index=True, return_inverse=True)
    point = np.argsort(np.argsort(first))[point]
    return point, np.sort(first), means_by(point, bonding.unwrapped[atoms])


def coarse_grain(system: System, bonding: Bonding, crystals: list[Ints], gap: float) -> CoarseSystem:
    """Return the system with the free molecules of `crystals` collapsed to points.

    `crystals` holds the atoms of each body that may be a crystal. `gap` is the widest gap, in Å, across which points
    touch.
    """
    everything, species = np.arange(len(system)), system.numbers.astype(np.int64)
    molecular_species: list[MolecularSpecies] = []
    for atoms in crystals:
        free, free_species_of = find_free_molecules(system, bonding, atoms)
        molecular_species += [each for each in free if each not in molecular_species]
        del molecular_species[N_SPECIES - FIRST_MOLECULAR_SPECIES :]
        for kind, each in enumerate(free):
            if each in molecular_species:
                species[atoms[free_species_of == kind]] = FIRST_MOLECULAR_SPECIES + molecular_species.index(each)
    if not molecular_species:
        return CoarseSystem(system, everything, everything, ())
    point, first, centres = collapse_molecules(bonding, everything, species >= FIRST_MOLECULAR_SPECIES)
    species, radii = species[first], np.zeros(len(first))
    np.maximum.at(radii, point, np.linalg.norm(bonding.unwrapped - centres[point], axis=1) + MOLECULE_RADIUS_MARGIN)
    radii = np.where(species >= FIRST_MOLECULAR_SPECIES, radii, COVALENT_RADII[system.numbers[first]])
    positions = system.box.wrap(centres)
    tree = PeriodicTree(system.box, positions, system.tree.reach)
    neighbours = find_neighbours(tree, positions, radii, IS_METAL[system.numbers[first]], gap)
    return CoarseSystem(
        System(species, positions, system.box, tree, neighbours), point, first, tuple(molecular_species)
    )
