"""When a body has no lattice, though translations can be found in it."""

from collections.abc import Callable

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import FIRST_MOLECULAR_SPECIES, CoarseSystem
from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.choice import MOSTLY, THICKEST_SHEET
from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.domains import Domain
from cloud_comp.analysis.lattice.mapping.growth import count_seated
from cloud_comp.analysis.lattice.recovery.search import MIN_ATOMS
from cloud_comp.core.arrays import Ints, group_indices, unit
from cloud_comp.core.elements import HYDROGEN, OXYGEN

MIN_SEATED, MIN_SEATED_SHARE = 200, 0.1  # fewer atoms on sites, by both measures, are chance order in a melt
FEWEST_UNLISTED = 55  # atoms, two shells round one; in a smaller cluster an unheard-of lattice is chance
MOST_UNRELATED = 4  # molecules in a crystal's cell that no symmetry relates
MOST_ON_SITES = 100  # molecules in a primitive cell; that of a type-II clathrate has 34
ROLLED = 0.6  # mean square of its normals along their main direction: 1 for a flat sheet, and 0.5 for a tube
_RECTANGULAR = ("orthorhombic", "tetragonal", "cubic")


def may_have_lattice(coarse: CoarseSystem, bonding: Bonding, body: Body, atoms: Ints) -> bool:
    """Whether one is worth seeking among the body's occupants, `atoms`."""
    if body.scattered or (body.dimensionality == 0 and len(atoms) < MIN_ATOMS):
        return False
    first = coarse.first_atom
    return not _is_rolled(coarse.system, bonding, first, atoms) and not _has_chain_ends(bonding, first[atoms])


def is_borne_out(
    domains: list[Domain],
    coarse: CoarseSystem,
    bonding: Bonding,
    body: Body,
    n_atoms: int,
    is_listed: Callable[[Crystal], bool],
) -> bool:
    """Whether the seating is more than chance, or than the way in which a liquid was laid out."""
    crystal, on_site = domains[0].crystal, count_seated(domains)
    if len(domains) > 1 and crystal.thickness > THICKEST_SHEET:  # stretches of one odd stacking
        return False
    # A cell with no symmetry predicts little, and so must seat more.
    enough = (
        on_site > MOSTLY * n_atoms
        if len(crystal.rotations) == 1
        else on_site >= min(MIN_SEATED, MIN_SEATED_SHARE * n_atoms)
    )
    is_water = all(coarse.symbol(species) == "H2O" for species in crystal.site_numbers.tolist())
    # Tiny clusters and films of water show lattices by chance, so theirs must be known ones.
    is_doubtful = (body.dimensionality == 0 and n_atoms < FEWEST_UNLISTED) or (body.dimensionality == 2 and is_water)
    is_laid = _is_grid(crystal, bonding, body, is_water) or _repeats_with_its_box(crystal)
    return enough and not is_laid and (not is_doubtful or is_listed(crystal))


def _is_grid(crystal: Crystal, bonding: Bonding, body: Body, is_water: bool) -> bool:
    """One molecule to a cell, as a builder lays a liquid out. If all are turned alike, each atom has a site."""
    species = sorted(crystal.site_numbers.tolist())
    if len(species) == 1:
        is_one_molecule = species[0] >= FIRST_MOLECULAR_SPECIES
    else:
        is_one_molecule = (bonding.compact[body.atoms] & (bonding.molecule_sizes[body.atoms] == len(species))).all()
    # No substance packs on a plain grid, and the net of ice needs two molecules.
    is_plain = crystal.space_group.startswith("P") and crystal.crystal_system in _RECTANGULAR
    return bool(is_one_molecule) and (is_plain or is_water or species == [HYDROGEN, HYDROGEN, OXYGEN])


def _repeats_with_its_box(crystal: Crystal) -> bool:
    """So many molecules in one cell are a liquid's box that was copied."""
    molecules = int(np.count_nonzero(crystal.site_numbers >= FIRST_MOLECULAR_SPECIES))
    is_asymmetric = len(crystal.rotations) == 1 and molecules > MOST_UNRELATED
    return is_asymmetric or molecules == len(crystal.sites) > MOST_ON_SITES


def _has_chain_ends(bonding: Bonding, atoms: Ints) -> bool:
    """A polymer of finite chains, whose every end would pass for a cluster of point defects."""
    return bool(
        np.mean((bonding.molecule[atoms] >= 0) & ~bonding.compact[atoms] & (bonding.network_rank[atoms] == 0)) > 0.5
    )


def _is_rolled(system: System, bonding: Bonding, first: Ints, atoms: Ints) -> bool:
    """Tubes, alone or in a bundle, in which each slides and turns as it likes."""
    wall = atoms[bonding.honeycomb[first[atoms]] & (bonding.network_rank[first[atoms]] < 2)]
    if len(wall) <= len(atoms) / 2:
        return False
    normals = unit(np.cross(*np.diff(system.neighbours.vector[wall, :3], axis=1).swapaxes(0, 1)))
    network = np.unique(bonding.network[first[wall]], return_inverse=True)[1]
    facing = sum(np.linalg.eigvalsh(normals[rows].T @ normals[rows])[-1] for rows in group_indices(network))
    return bool(facing < ROLLED * len(wall))
