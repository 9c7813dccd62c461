"""Find space groups: of a motif, forgiving elastic strain, and of a whole cell as it stands."""

from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.space_group import Symmetry, operations, point_group, symmetry_dataset
from cloud_comp.analysis.geometry.translation import remove_repeats
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.structure import AtomicStructure

# Largest relative difference between directions that count as equal. A film strained by 4.5% in its plane
# answers with as much the other way along its normal.
MAX_ELASTIC_STRAIN = 0.095
SITE_PRECISION = 0.25  # Å by which a symmetry operation may miss a site: rumpling, the polar shift of BaTiO3
EXACT_CELL_PRECISION = 0.01  # Å; what files with four decimals and converged relaxations keep to
MAX_SPGLIB_ATOMS = 300  # spglib's time grows with the square of the atoms that do not repeat
# The worst site of a cell is off by this many standard errors, and by as much again, up to this many Å, for strain.
MAX_STANDARD_ERRORS, MAX_STRAIN_ERROR = 6, 0.1
_MAX_SITE_PRECISION = 0.7  # Å; with more, one site could pass for its neighbour
_HOLOHEDRY_ORDERS = (48, 24, 16, 12, 8, 4)  # of the lattices' point groups, from cubic to monoclinic
_LATTICE_STEPS = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])


def find_crystal_symmetry(
    motif: Motif, max_strain: float = MAX_ELASTIC_STRAIN, precision: float = SITE_PRECISION
) -> Crystal | None:
    """Return the most symmetric crystal that the motif matches, or None if spglib finds no space group.

    The cell may be strained by `max_strain`, and the sites off by `precision` (Å) or by their own noise.
    """
    precision = max(precision, symmetry_noise(motif.uncertainty))
    best, best_order = None, 0
    for holohedry_order, cell in _idealised_cells(motif.cell, max_strain) if max_strain else [(48, motif.cell)]:
        if holohedry_order <= best_order:
            break
        symmetry = operations(cell, motif.sites, motif.numbers, precision)
        if symmetry is not None and (order := len(point_group(symmetry))) > best_order:
            best, best_order = symmetry, order
    return None if best is None else with_symmetry(motif, best)


def with_symmetry(motif: Motif, symmetry: Symmetry) -> Crystal:
    """Return the motif as a crystal with a given space group, and with that group's conventional cell."""
    change = np.array(symmetry.transformation_matrix)
    rotations = np.unique(np.rint(change @ symmetry.rotations @ np.linalg.inv(change)).astype(int), axis=0)
    conventional = np.linalg.inv(change).T @ motif.cell
    if motif.is_sheet:  # the normal is c, whatever the standard setting says
        axes = np.roll(np.arange(3), 2 - np.abs(conventional @ motif.cell[2]).argmax())
        conventional, rotations = conventional[axes], rotations[:, axes][:, :, axes]
    conventional = nearest_cartesian_setting(conventional, rotations)
    return _crystal_of(motif, conventional, str(symmetry.international), int(symmetry.number), rotations)


def without_symmetry(motif: Motif) -> Crystal:
    """Return the motif as a crystal in P1."""
    return _crystal_of(motif, motif.cell, "P1", 1, np.eye(3, dtype=int)[None])


def _crystal_of(motif: Motif, conventional: Floats, symbol: str, number: int, rotations: Ints) -> Crystal:
    return Crystal(
        primitive=motif.cell,
        conventional=conventional,
        space_group=symbol,
        space_group_number=number,
        rotations=rotations,
        is_sheet=motif.is_sheet,
        sites=motif.sites,
        site_numbers=motif.numbers,
        anchor=motif.anchor,
        mobile=motif.mobile,
        uncertainty=motif.uncertainty,
    )


def symmetry_noise(uncertainty: float) -> float:
    """Return how far (Å) noise alone makes a symmetry operation miss some site, given the standard error of one."""
    worst = MAX_STANDARD_ERRORS * uncertainty
    return min(worst + min(MAX_STRAIN_ERROR, worst), _MAX_SITE_PRECISION)


def nearest_cartesian_setting(conventional: Floats, rotations: Ints) -> Floats:
    """Return, of the right-handed cells that the point group makes equivalent, the one nearest the Cartesian axes."""
    cells = rotations.transpose(0, 2, 1) @ conventional
    cells *= np.sign(np.linalg.det(cells))[:, None, None]
    return cells[np.trace(cells / np.linalg.norm(cells, axis=2, keepdims=True), axis1=1, axis2=2).round(6).argmax()]


def cell_space_group(structure: AtomicStructure) -> str | None:
    """Return the space group of the cell as given, or None if it is not periodic or too large to tell quickly."""
    if structure.lattice is None or not all(structure.pbc):
        return None
    cell = reduce_basis(structure.lattice)
    scaled = structure.positions @ np.linalg.inv(cell)
    cell, scaled, numbers = remove_repeats(cell, scaled, structure.numbers, EXACT_CELL_PRECISION)
    dataset = (
        symmetry_dataset(cell, scaled, numbers, EXACT_CELL_PRECISION) if len(numbers) <= MAX_SPGLIB_ATOMS else None
    )
    return None if dataset is None else str(dataset.international)


def _idealised_cells(cell: Floats, max_strain: float) -> list[tuple[int, Floats]]:
    """Strain a reduced cell into each lattice symmetry within `max_strain`, and return (order, cell), highest first."""
    # Find the changes of basis that nearly keep the metric, the least strained first.
    lengths = np.linalg.norm(_LATTICE_STEPS @ cell, axis=1)
    mismatch = np.abs(np.log(lengths / np.linalg.norm(cell, axis=1)[:, None]))
    images = [_LATTICE_STEPS[row <= max_strain] for row in mismatch]
    choice = np.indices([len(rows) for rows in images]).reshape(3, -1)
    maps = np.stack([rows[pick] for rows, pick in zip(images, choice, strict=True)], axis=1)
    maps = maps[np.abs(np.rint(np.linalg.det(maps))) == 1]
    stretch = np.linalg.inv(cell) @ maps @ cell
    strain = np.abs(np.log(np.linalg.eigvalsh(stretch @ stretch.transpose(0, 2, 1)))).max(axis=1) / 2
    maps = maps[np.argsort(strain, kind="stable")][: np.count_nonzero(strain <= max_strain)]
    # If the first few form a group, they leave the metric that is averaged over them unchanged.
    cells = []
    for order in _HOLOHEDRY_ORDERS:
        group = maps[:order]
        metric = (group @ cell @ cell.T @ group.transpose(0, 2, 1)).mean(axis=0)
        if len(maps) >= order and np.allclose(group @ metric @ group.transpose(0, 2, 1), metric):
            cells.append((order, np.linalg.cholesky(metric)))
    return [*cells, (2, cell)]
