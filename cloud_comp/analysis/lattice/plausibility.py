"""Rule out lattices that are implausible: chance order, tubes, polymers, and liquids that a builder laid on a grid."""

from collections.abc import Callable

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import FIRST_MOLECULAR_SPECIES, CoarseSystem
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.choice import MAX_LISTED_SHEET_THICKNESS, MIN_MAPPED_FRACTION
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain
from cloud_comp.analysis.lattice.mapping.growth import count_on_site
from cloud_comp.analysis.lattice.recovery.search import MIN_LATTICE_ATOMS
from cloud_comp.core.arrays import Ints, group_indices, unit
from cloud_comp.core.elements import HYDROGEN, OXYGEN

MIN_MAPPED_ATOMS, MIN_MAPPED_SHARE = 200, 0.1  # fewer atoms on sites, by both measures, are chance order in a melt
MIN_UNLISTED_CLUSTER_ATOMS = 55  # two shells round one atom; in a smaller cluster an unlisted lattice is chance
MAX_INDEPENDENT_MOLECULES = 4  # in a crystal's cell, that no symmetry relates
MAX_CELL_MOLECULES = 100  # in a primitive cell; that of a type-II clathrate has 34
MIN_SHEET_FLATNESS = 0.6  # mean square of the normals along their main direction: 1 if flat, and 0.5 for a tube
_RECTANGULAR = ("orthorhombic", "tetragonal", "cubic")


def may_have_lattice(coarse: CoarseSystem, bonding: Bonding, body: Body, atoms: Ints) -> bool:
    """Return whether a body is worth searching for a lattice: it is no gas, tiny cluster, tube or finite polymer.

    `atoms` are the body's indices in the coarse system.
    """
    if body.scattered or (body.dimensionality == 0 and len(atoms) < MIN_LATTICE_ATOMS):
        return False
    is_tubular = _is_tubular(coarse.system, bonding, coarse.first_atom, atoms)
    return not is_tubular and not _is_finite_polymer(bonding, coarse.first_atom[atoms])


def is_plausible_lattice(
    domains: list[Domain],
    coarse: CoarseSystem,
    bonding: Bonding,
    body: Body,
    *,
    n_atoms: int,
    is_listed: Callable[[Crystal], bool],
) -> bool:
    """Return whether the domains show a real crystal, and not chance order or the way a liquid was laid out.

    `n_atoms` counts the body in the coarse system, and `is_listed` says whether a crystal is of a catalogued type.
    """
    crystal, n_mapped = domains[0].crystal, count_on_site(domains)
    if len(domains) > 1 and crystal.thickness > MAX_LISTED_SHEET_THICKNESS:  # stretches of one odd stacking
        return False
    # A cell with no symmetry predicts little, and so must map more atoms.
    maps_enough = (
        n_mapped > MIN_MAPPED_FRACTION * n_atoms
        if len(crystal.rotations) == 1
        else n_mapped >= min(MIN_MAPPED_ATOMS, MIN_MAPPED_SHARE * n_atoms)
    )
    is_water = all(coarse.symbol(species) == "H2O" for species in crystal.site_numbers.tolist())
    # Tiny clusters and films of water show lattices by chance, so theirs must be known ones.
    is_tiny_cluster = body.dimensionality == 0 and n_atoms < MIN_UNLISTED_CLUSTER_ATOMS
    must_be_listed = is_tiny_cluster or (body.dimensionality == 2 and is_water)
    is_artificial = _is_builder_grid(crystal, bonding, body, is_water=is_water) or _is_replicated_liquid(crystal)
    return maps_enough and not is_artificial and (not must_be_listed or is_listed(crystal))


def _is_builder_grid(crystal: Crystal, bonding: Bonding, body: Body, *, is_water: bool) -> bool:
    """Return whether the crystal is a grid of one molecule to a cell, on which a builder lays out a liquid.

    The cell has one site for the molecule or, if all molecules are oriented alike, one for each of its atoms.
    """
    species = sorted(crystal.site_numbers.tolist())
    if len(species) == 1:
        is_one_molecule = species[0] >= FIRST_MOLECULAR_SPECIES
    else:
        is_one_molecule = (
            bonding.in_compact_molecule[body.atoms] & (bonding.molecule_sizes[body.atoms] == len(species))
        ).all()
    # No substance packs on a plain grid, and the net of ice needs two molecules.
    is_plain = crystal.space_group.startswith("P") and crystal.crystal_system in _RECTANGULAR
    return bool(is_one_molecule) and (is_plain or is_water or species == [HYDROGEN, HYDROGEN, OXYGEN])


def _is_replicated_liquid(crystal: Crystal) -> bool:
    """Return whether the cell holds too many molecules for a crystal, and so is a liquid's box that was copied."""
    molecules = int(np.count_nonzero(crystal.site_numbers >= FIRST_MOLECULAR_SPECIES))
    is_asymmetric = len(crystal.rotations) == 1 and molecules > MAX_INDEPENDENT_MOLECULES
    return is_asymmetric or molecules == len(crystal.sites) > MAX_CELL_MOLECULES


def _is_finite_polymer(bonding: Bonding, atoms: Ints) -> bool:
    """Return whether most atoms are in finite chains, whose every end would pass for a cluster of point defects."""
    return bool(
        np.mean(
            (bonding.molecule[atoms] >= 0) & ~bonding.in_compact_molecule[atoms] & (bonding.network_rank[atoms] == 0)
        )
        > 0.5
    )


def _is_tubular(system: System, bonding: Bonding, first_atom: Ints, atoms: Ints) -> bool:
    """Return whether most atoms are in honeycomb tubes. These share no lattice, as each slides and rotates freely."""
    wall = atoms[bonding.honeycomb[first_atom[atoms]] & (bonding.network_rank[first_atom[atoms]] < 2)]
    if len(wall) <= len(atoms) / 2:
        return False
    sides = np.diff(system.neighbours.vector[wall, :3], axis=1)  # of the triangle of each atom's three neighbours
    normals = unit(np.cross(sides[:, 0], sides[:, 1]))
    network = np.unique(bonding.network[first_atom[wall]], return_inverse=True)[1]
    flatness = sum(np.linalg.eigvalsh(normals[rows].T @ normals[rows])[-1] for rows in group_indices(network))
    return bool(flatness < MIN_SHEET_FLATNESS * len(wall))
