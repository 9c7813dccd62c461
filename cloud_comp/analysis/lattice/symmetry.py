"""Space groups: of a motif, forgiving elastic strain, and of a whole cell as it stands."""

from itertools import product

import numpy as np

from cloud_comp.analysis.geometry.space_group import Symmetry, operations, point_group, symmetry_dataset
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.structure import AtomicStructure

# Largest relative difference between directions that count as equal. A film strained by 4.5% in its plane
# answers with as much the other way along its normal.
MAX_STRAIN = 0.095
SITE_PRECISION = 0.25  # Å by which a symmetry may miss a site: surface rumpling, the polar shift of BaTiO3
_MAX_SITE_PRECISION = 0.7  # Å; with more, one site could pass for its neighbour
CELL_PRECISION = 0.01  # Å; what files with four decimals and converged relaxations keep to
MAX_CELL_ATOMS = 300  # spglib's time grows with the square of the atoms that do not repeat
# The worst site of a cell misses by this many standard errors, and by as much again, up to this many Å, for strain.
WORST_MISS, STRAIN_MISS = 6, 0.1
_HOLOHEDRIES = (48, 24, 16, 12, 8, 4)  # orders of the lattices' point groups
_STEPS = np.array([step for step in product((-1, 0, 1), repeat=3) if any(step)])
_BIN, _ODD_OFFSET = 0.3, 0.2371  # Å, too small for two atoms; and bins, which keeps special positions off the edges


def classify(motif: Motif, max_strain: float = MAX_STRAIN, precision: float = SITE_PRECISION) -> Crystal | None:
    """The most symmetric crystal that the motif is a copy of, but for this strain and this miss (Å) of its sites."""
    precision = max(precision, noise_level(motif.uncertainty))
    best, order = None, 0
    for holohedry, cell in _ideal_cells(motif.cell, max_strain) if max_strain else [(48, motif.cell)]:
        if holohedry <= order:
            break
        found = operations(cell, motif.sites, motif.numbers, precision)
        if found is not None and (size := len(point_group(found))) > order:
            best, order = found, size
    return None if best is None else with_symmetry(motif, best)


def with_symmetry(motif: Motif, found: Symmetry) -> Crystal:
    change = np.array(found.transformation_matrix)
    rotations = np.unique(np.rint(change @ found.rotations @ np.linalg.inv(change)).astype(int), axis=0)
    conventional = np.linalg.inv(change).T @ motif.cell
    if motif.is_sheet:  # the normal is c, whatever the standard setting says
        axes = np.roll(np.arange(3), 2 - np.abs(conventional @ motif.cell[2]).argmax())
        conventional, rotations = conventional[axes], rotations[:, axes][:, :, axes]
    conventional = upright(conventional, rotations)
    symbol, number = str(found.international), int(found.number)
    basis = (motif.sites, motif.numbers, motif.anchor, motif.mobile, motif.uncertainty)
    return Crystal(motif.cell, conventional, symbol, number, rotations, motif.is_sheet, *basis)


def noise_level(uncertainty: float) -> float:
    """Å by which noise alone makes a symmetry miss some site, given the standard error of one."""
    return min(WORST_MISS * uncertainty + min(STRAIN_MISS, WORST_MISS * uncertainty), _MAX_SITE_PRECISION)


def upright(conventional: Floats, rotations: Ints) -> Floats:
    """Of the equivalent right-handed cells, the one that lies closest to the Cartesian axes."""
    cells = rotations.transpose(0, 2, 1) @ conventional
    cells *= np.sign(np.linalg.det(cells))[:, None, None]
    return cells[np.trace(cells / np.linalg.norm(cells, axis=2, keepdims=True), axis1=1, axis2=2).round(6).argmax()]


def cell_space_group(structure: AtomicStructure) -> str | None:
    """The space group of the cell as given. None if it is not periodic, or too large to tell quickly."""
    if structure.lattice is None or not all(structure.pbc):
        return None
    cell = reduce_basis(structure.lattice)
    cell, scaled, numbers = unrepeat(cell, structure.positions @ np.linalg.inv(cell), structure.numbers)
    found = symmetry_dataset(cell, scaled, numbers, CELL_PRECISION) if len(numbers) <= MAX_CELL_ATOMS else None
    return None if found is None else str(found.international)


def unrepeat(cell: Floats, scaled: Floats, numbers: Ints) -> tuple[Floats, Floats, Ints]:
    """Divide the cell along its axes for as long as its parts are copies of each other."""
    cell, scaled = cell.copy(), scaled % 1.0
    for axis in range(3):
        for parts in (2, 3, 5, 7, 11, 13, 17, 19, 23):
            while not (np.bincount(numbers) % parts).any() and (part := _part(cell, scaled, numbers, axis, parts)):
                cell[axis] /= parts
                scaled, numbers = part
    return cell, scaled, numbers


def _part(cell: Floats, scaled: Floats, numbers: Ints, axis: int, parts: int) -> tuple[Floats, Ints] | None:
    """One of `parts` equal slices along an axis, if all of them hold the same atoms."""
    folded, small = scaled.copy(), cell.copy()
    folded[:, axis] = folded[:, axis] * parts % 1.0
    small[axis] /= parts
    gaps = folded - folded[0]
    if np.count_nonzero(np.linalg.norm((gaps - np.rint(gaps)) @ small, axis=1) < CELL_PRECISION) != parts:
        return None
    # Copies sort next to each other by bin.
    bins = np.maximum(np.linalg.norm(small, axis=1) // _BIN, 1).astype(int)
    key = np.ravel_multi_index(((folded * bins + _ODD_OFFSET).astype(int) % bins).T, bins)
    copies = np.argsort(key, kind="stable").reshape(-1, parts)
    gaps = folded[copies] - folded[copies[:, :1]]
    if np.abs((gaps - np.rint(gaps)) @ small).max() > CELL_PRECISION or np.ptp(numbers[copies], axis=1).any():
        return None
    return folded[copies[:, 0]], numbers[copies[:, 0]]


def _ideal_cells(cell: Floats, max_strain: float) -> list[tuple[int, Floats]]:
    """The cell strained into each lattice symmetry that is within reach, the highest first, with its order."""
    mismatch = np.abs(np.log(np.linalg.norm(_STEPS @ cell, axis=1) / np.linalg.norm(cell, axis=1)[:, None]))
    images = [_STEPS[row <= max_strain] for row in mismatch]
    choice = np.indices([len(rows) for rows in images]).reshape(3, -1)
    maps = np.stack([rows[pick] for rows, pick in zip(images, choice, strict=True)], axis=1)
    maps = maps[np.abs(np.rint(np.linalg.det(maps))) == 1]
    stretch = np.linalg.inv(cell) @ maps @ cell
    strain = np.abs(np.log(np.linalg.eigvalsh(stretch @ stretch.transpose(0, 2, 1)))).max(axis=1) / 2
    maps = maps[np.argsort(strain, kind="stable")][: np.count_nonzero(strain <= max_strain)]
    cells = []
    for order in _HOLOHEDRIES:
        metrics = maps[:order] @ cell @ cell.T @ maps[:order].transpose(0, 2, 1)
        metric = metrics.mean(axis=0)
        if len(maps) >= order and np.allclose(maps[:order] @ metric @ maps[:order].transpose(0, 2, 1), metric):
            cells.append((order, np.linalg.cholesky(metric)))
    return [*cells, (2, cell)]
