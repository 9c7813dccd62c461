"""Take the periodic cell itself, less its repeats, as the crystal.

No patch shows so large a cell as a zeolite's, nor a very slight distortion.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.geometry.translation import remove_repeats
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.analysis.lattice.recovery.repeats import fold_repeats
from cloud_comp.analysis.lattice.symmetry import (
    EXACT_CELL_PRECISION,
    MAX_SPGLIB_ATOMS,
    find_crystal_symmetry,
    without_symmetry,
)
from cloud_comp.core.arrays import Floats, Ints, means_by, subsample
from cloud_comp.core.box import reduce_basis

# Å by which a symmetry operation may miss an atom: after a converged relaxation, and after a loose one.
RELAXED_PRECISIONS = (0.02, 0.1)
MAX_WHOLE_CELL_ATOMS = 3000  # atoms; the cell of the largest zeolites
MAX_THERMAL_CELL_ATOMS = 12_000  # a larger body is searched in patches alone, as it is seldom free of defects
MIN_GLASS_CELL_ATOMS = 24  # atoms in a cell: fewer cannot show the absence of order
_N_PROBES, _N_DISTANCES = 50, 16  # atoms for which an equivalent is sought, and the neighbours that are compared


@dataclass(frozen=True)
class WholeCell:
    """The repeat unit of a whole periodic body, as a crystal."""

    crystal: Crystal
    is_ordered: bool  # it has symmetry, or too few atoms to be a box of glass, of hot atoms or of a random alloy


def find_exact_cell(system: System, atoms: Ints, periods: Floats, max_atoms: int) -> WholeCell | None:
    """Return the primitive cell of a bulk whose atoms lie exactly on their sites, as after a relaxation.

    Returns None if more than `max_atoms` remain once the repeats along the three `periods` are taken out.
    """
    relative = (system.positions[atoms] - system.positions[atoms[0]]) @ np.linalg.inv(periods)
    cell, scaled, numbers = remove_repeats(periods, relative, system.numbers[atoms], EXACT_CELL_PRECISION)
    if len(numbers) > max_atoms or (len(numbers) > MAX_SPGLIB_ATOMS and not _has_equivalent_atoms(system, atoms)):
        return None
    for precision in RELAXED_PRECISIONS:
        dataset = symmetry_dataset(cell, scaled, numbers, precision)
        if dataset is None or len(dataset.rotations) > 1:
            break
    if dataset is None:
        return None
    primitive = reduce_basis(np.array(dataset.primitive_lattice))
    primitive *= np.sign(np.linalg.det(primitive))
    _, first, site = np.unique(dataset.mapping_to_primitive, return_index=True, return_inverse=True)
    points = scaled @ cell @ np.linalg.inv(primitive)
    offsets = points - points[first][site]
    sites = (points[first] + means_by(site, offsets - np.rint(offsets))) % 1.0
    motif = Motif(
        primitive, sites, numbers[first], uncertainty=0.0, misfit=0.0, is_sheet=False, anchor=int(atoms[0]), mobile=()
    )
    crystal = find_crystal_symmetry(motif, max_strain=0.0, precision=precision)
    return (
        None if crystal is None else WholeCell(crystal, len(dataset.rotations) > 1 or len(first) < MIN_GLASS_CELL_ATOMS)
    )


def find_thermal_cell(system: System, body: Body) -> WholeCell | None:
    """Return the thermally averaged repeat unit of a bulk or slab without defects, which may be strained, or None."""
    motif = fold_repeats(system, body) if len(body.atoms) <= MAX_THERMAL_CELL_ATOMS else None
    if motif is None or len(motif.sites) > MAX_WHOLE_CELL_ATOMS:
        return None
    is_repeated = len(motif.sites) < len(body.atoms)
    crystal = find_crystal_symmetry(motif) if is_repeated and len(motif.sites) <= MAX_SPGLIB_ATOMS else None
    crystal = crystal or without_symmetry(motif)
    return WholeCell(crystal, len(crystal.rotations) > 1)


def _has_equivalent_atoms(system: System, atoms: Ints) -> bool:
    """Return whether most atoms have the very same neighbour distances as some other atom.

    If not, there is no symmetry, which spglib takes a minute to find out in a melt.
    """
    shells = np.minimum(system.neighbours.distance[atoms, :_N_DISTANCES], system.tree.reach)
    return bool(np.median(cKDTree(shells).query(subsample(shells, _N_PROBES), 2)[0][:, 1]) < RELAXED_PRECISIONS[0])
