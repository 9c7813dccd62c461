"""The periodic cell itself as a crystal. No patch shows so large a cell as a zeolite's, nor so slight a distortion."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.analysis.lattice.recovery.repeats import fold_repeats
from cloud_comp.analysis.lattice.symmetry import MAX_CELL_ATOMS, classify, unrepeat
from cloud_comp.core.arrays import Floats, Ints, means_by, subsample
from cloud_comp.core.box import reduce_basis

PRECISIONS = (0.02, 0.1)  # Å by which a symmetry may miss an atom: of a converged relaxation, and of a loose one
LARGEST_CELL = 3000  # atoms; that of the largest zeolites
MOST_WARM_ATOMS = 12_000  # a larger body is searched in patches alone, as it is seldom flawless
FEWEST_IN_GLASS = 24  # atoms in a cell: fewer cannot show the absence of order
_N_PROBES, _N_DISTANCES = 50, 16  # atoms for which a twin is sought, and the neighbours of each that are compared


@dataclass(frozen=True)
class WholeCell:
    crystal: Crystal
    is_ordered: bool  # it has symmetry, or too few atoms to be a box of glass, of hot atoms or of a random alloy


def whole_cell(system: System, atoms: Ints, periods: Floats, most: int) -> WholeCell | None:
    """None if more than `most` of the `atoms` remain once the repeats along the three `periods` are taken out."""
    relative = (system.positions[atoms] - system.positions[atoms[0]]) @ np.linalg.inv(periods)
    cell, scaled, numbers = unrepeat(periods, relative, system.numbers[atoms])
    if len(numbers) > most or (len(numbers) > MAX_CELL_ATOMS and not _has_equal_atoms(system, atoms)):
        return None
    for precision in PRECISIONS:
        found = symmetry_dataset(cell, scaled, numbers, precision)
        if found is None or len(found.rotations) > 1:
            break
    if found is None:
        return None
    primitive = reduce_basis(np.array(found.primitive_lattice))
    primitive *= np.sign(np.linalg.det(primitive))
    _, first, site = np.unique(found.mapping_to_primitive, return_index=True, return_inverse=True)
    points = scaled @ cell @ np.linalg.inv(primitive)
    gaps = points - points[first][site]
    means = means_by(site, gaps - np.rint(gaps))
    motif = Motif(primitive, (points[first] + means) % 1.0, numbers[first], 0.0, 0.0, False, int(atoms[0]), ())
    crystal = classify(motif, 0.0, precision)
    return None if crystal is None else WholeCell(crystal, len(found.rotations) > 1 or len(first) < FEWEST_IN_GLASS)


def warm_cell(system: System, body: Body) -> WholeCell | None:
    """The same for a bulk or a slab whose atoms are off their sites, and which may be strained."""
    motif = fold_repeats(system, body) if len(body.atoms) <= MOST_WARM_ATOMS else None
    if motif is None or len(motif.sites) > LARGEST_CELL:
        return None
    repeats = len(motif.sites) < len(body.atoms)
    crystal = classify(motif) if repeats and len(motif.sites) <= MAX_CELL_ATOMS else None
    if crystal is None:
        basis = motif.sites, motif.numbers, motif.anchor, (), motif.uncertainty
        crystal = Crystal(motif.cell, motif.cell, "P1", 1, np.eye(3, dtype=int)[None], False, *basis)
    return WholeCell(crystal, len(crystal.rotations) > 1)


def _has_equal_atoms(system: System, atoms: Ints) -> bool:
    """Whether most atoms have a twin with the very same distances. spglib takes a minute to find none in a melt."""
    shells = np.minimum(system.neighbours.distance[atoms, :_N_DISTANCES], system.tree.reach)
    return bool(np.median(cKDTree(shells).query(subsample(shells, _N_PROBES), 2)[0][:, 1]) < PRECISIONS[0])
