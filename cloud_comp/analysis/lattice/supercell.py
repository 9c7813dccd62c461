"""Tell a supercell of a simple crystal with point defects from an ordered compound with a large cell.

Both repeat exactly, so the verdict rests on how dilute the defects would be and on how large the cell is. The evidence
grows as the analysis goes on: first only translations, then atoms mapped to sites, and last the structure type.
"""

from collections.abc import Sequence

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import N_SPECIES

MIN_SUPERCELL_SITES = 15  # 2 × 2 × 2 cells of bcc, less one atom
MIN_TILED_SUPERCELL_SITES = 24  # a smaller cell that a file repeats is meant as an ordering
MAX_DEFECT_FREE_SITES = 10  # nobody puts a point defect in so small a cell
# Fractions of atoms that a lattice's translations do not map onto their own element:
MAX_CLEAN_MISMATCH = 0.08  # with more, the lattice may be only the parent of a larger cell
MAX_DEFECT_MISMATCH = 0.19  # what one defect and its relaxation spoil in a supercell
# Defects per atom: one vacancy in the 16-site cell of bcc is a defect, and two are an ordering.
MAX_DILUTE_FRACTION = 1 / 15
# A cell of more sites than this that is mostly one simple crystal is a supercell of it, with up to so many defects.
MAX_SUPERSTRUCTURE_SITES, MAX_LARGE_CELL_DEFECT_FRACTION = 100, 0.2


def is_supercell_by_translations(parent_mismatch: float, n_atoms: int) -> bool:
    """Return whether a periodic box of `n_atoms` holds only a smaller parent lattice and a defect.

    `parent_mismatch` is the fraction of atoms that the parent's translations do not map onto their own element.
    """
    return parent_mismatch < (MAX_DEFECT_MISMATCH if n_atoms >= MIN_SUPERCELL_SITES else MAX_CLEAN_MISMATCH)


def is_supercell_by_composition(
    cell: Crystal, parent: Crystal, numbers: Ints, *, n_parent_cells: float, is_mostly_parent: bool
) -> bool:
    """Return whether `cell` is only `parent` with point defects, judged by the atoms beyond the parent's formula.

    `numbers` are the atomic numbers in a bulk with the volume of `n_parent_cells`. `is_mostly_parent` says that most of
    those atoms lie on the parent's sites.
    """
    expected = n_parent_cells * np.bincount(parent.site_numbers, minlength=N_SPECIES)
    surplus = np.bincount(numbers, minlength=N_SPECIES) - expected
    defect_fraction = max(surplus[surplus > 0].sum(), -surplus[surplus < 0].sum()) / len(numbers)
    if len(cell.sites) > MAX_SUPERSTRUCTURE_SITES and is_mostly_parent:
        return bool(defect_fraction <= MAX_LARGE_CELL_DEFECT_FRACTION)
    n_sites = round(len(cell.sites) * max(n_parent_cells * len(parent.sites) / len(numbers), 1))  # with vacant ones
    is_compound = np.ptp(parent.site_numbers) > 0
    if is_compound and not is_mostly_parent:  # a polytype, of which the parent is one block
        return False
    return bool(defect_fraction <= MAX_DILUTE_FRACTION + 1e-3 and (n_sites >= MIN_SUPERCELL_SITES or not is_compound))


def may_hide_defects(crystal: Crystal, type_counts: Sequence[int], *, has_planes: bool) -> bool:
    """Return whether a cell that was accepted as the crystal may be a supercell, in which a defect passes for a site.

    `type_counts` are the sites on each sublattice of its structure type, and empty if it has none. A sheet with no type
    that has no indexed planes (`has_planes`) is a cut of an unknown bulk.
    """
    if not type_counts and crystal.is_sheet and not has_planes:
        return True
    if type_counts and len(np.unique(crystal.site_numbers)) > len(type_counts):
        return True
    n_sites = sum(type_counts)
    return len(crystal.sites) > (n_sites if n_sites and not crystal.is_sheet else max(n_sites, MAX_DEFECT_FREE_SITES))
