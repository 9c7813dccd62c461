"""Recover a crystal from atom positions alone, by searching patches for a lattice."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.analysis.lattice.recovery.motif import fold_patch
from cloud_comp.analysis.lattice.recovery.patch import (
    MIN_MAJOR_ELEMENT_FRACTION,
    RELATIVE_SITE_TOLERANCE,
    Patch,
    cut_patch,
    rank_seeds,
    site_tolerances,
)
from cloud_comp.analysis.lattice.recovery.translations import (
    CandidateLattice,
    cell_size,
    find_translations,
    span_lattices,
)
from cloud_comp.analysis.lattice.supercell import (
    MAX_CLEAN_MISMATCH,
    MAX_DEFECT_MISMATCH,
    MIN_TILED_SUPERCELL_SITES,
    is_supercell_by_translations,
)
from cloud_comp.analysis.lattice.symmetry import MAX_ELASTIC_STRAIN, find_crystal_symmetry
from cloud_comp.core.arrays import Bools, Ints, subsample
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import IS_CATION_ANION_PAIR, IS_METAL, N_SPECIES

# Patches.
SMALL_PATCH_ATOMS, LARGE_PATCH_ATOMS = 500, 8000  # enough for primitive cells of about 30 and about 300 sites
TINY_PATCH_ATOMS, MAX_SIMPLE_SITES = 70, 4  # five close-packed layers, which show a cell of up to four sites
MIN_LATTICE_ATOMS = 19  # the smallest cluster in which an atom has two shells
N_PATCH_SEEDS = 4  # patches that are tried, as one may lie on a defect
MIN_HEAVY_ATOM_FRACTION = 0.15  # for a lattice without the light atoms; the lead and iodine of MAPbI3 are a third

# Choosing among lattices.
MAX_MISMATCH_RATIO = 0.5  # to that of a simpler lattice, below which a larger cell or a sheet is the better one
MAX_ASYMMETRIC_SITES = 16  # a cell with more sites and no symmetry is a box of glass or of hot atoms
MIN_FORMULA_UNITS = 4  # in a large cell; a site too many or too few spoils so high a common divisor
HALF_OCCUPANCY_RANGE = (0.1, 0.9)  # the occupancy that a ball may find for a site which one cell in two fills
MAX_CORRECTED_SITES = 2  # that the defects of one cell add or take away
MAX_CHANCE_ORDER_ATOMS = 100  # a larger random alloy never passes for a superstructure
MIN_REPEATED_ATOMS = 14  # that repeat a flawed pattern, as in 16 of B2; a random alloy gives fewer by chance

# Slabs and sheets.
MAX_THICKNESS_RELAXATION = 0.45  # Å by which two relaxed surfaces may change a slab's thickness
MAX_SLAB_STRAIN = 0.15  # under half the strain that turns fcc into bcc
# In a slab this thin (Å), sites for less than this fraction of the atoms mean that the cell is too small.
MAX_THIN_SLAB_THICKNESS, MIN_THIN_SLAB_COVERAGE = 8.0, 0.7
MIN_INNER_LAYER_DEPTH = 0.5  # Å; an atom this far below both surfaces is in a layer of its own
MAX_MONOLAYER_PLANES = 9  # those of the thickest monolayer, Ti4C3O2

# Neighbour shells of fcc.
MIN_FCC_ATOMS, MIN_FCC_FRACTION = 5, 0.04  # with such a shell; a melt has far fewer
MIN_FCC_SHELL_GAP = 1.2  # thirteenth distance over the twelfth: 1.41 in fcc, and 1 in a melt
MIN_PRIMITIVE_VOLUME = 0.3  # of three bonds that are not coplanar, in cubed spacings: 0.71 in fcc

_LITHIUM = 3
_LAST_LIGHT_ELEMENT = 9  # fluorine; up to it, atoms make the molecules that tumble in a crystal
_N_CENTRAL_ATOMS = 100  # about a seed, which span a thin slab
_N_SHELL_ATOMS = 2000  # whose shells are looked at

_PatchCutter = Callable[[int, int], Patch]  # from a seed atom and a number of atoms


@dataclass(frozen=True)
class _PatchCrystal:
    """The crystal that one patch shows."""

    crystal: Crystal
    mismatch: float  # fraction of atoms that its translations or its sites do not account for
    is_box: bool  # its lattice is only that of the simulation cell


def recover_crystal(system: System, atoms: Ints) -> Crystal | None:
    """Return the crystal of the most regular part of `atoms`, or None if they show no lattice."""
    if not len(atoms):
        return None
    in_body = np.zeros(len(system), bool)
    in_body[atoms] = True
    tolerances = site_tolerances(system, atoms)
    for subset in _without_light_elements(system.numbers, atoms):
        kept = np.zeros(len(system), bool)
        kept[subset] = True
        cut = partial(cut_patch, system, in_body=in_body, kept=kept, tolerances=tolerances)
        seeds = rank_seeds(system, subset, in_body).tolist()
        crystal = _search_patches(cut, seeds[:N_PATCH_SEEDS])
        if subset is atoms and crystal is None:
            crystal = _search_between_faults(cut, seeds[: 2 * N_PATCH_SEEDS], system.numbers[atoms])
        if crystal is not None:
            left_out = np.unique(system.numbers[atoms[~kept[atoms]]])
            return replace(crystal, mobile=(*crystal.mobile, *left_out.tolist()))
    return _fcc_from_shells(system, atoms, in_body)


def _without_light_elements(numbers: Ints, atoms: Ints) -> Iterator[Ints]:
    """Yield all atoms, and then subsets without the lightest elements, which melt or tumble inside a crystal."""
    yield atoms
    lightest = int(numbers[atoms].min())
    for last_dropped in sorted({lightest, max(lightest, _LAST_LIGHT_ELEMENT)}):
        heavy = atoms[numbers[atoms] > last_dropped]
        if len(heavy) >= MIN_HEAVY_ATOM_FRACTION * len(atoms):
            yield heavy


def _search_patches(cut: _PatchCutter, seeds: list[int]) -> Crystal | None:
    """Return the crystal about the first seed that shows one.

    The first seed also gets a large patch, unless a small one explains its atoms.
    """
    for seed in seeds:
        patch = cut(seed, SMALL_PATCH_ATOMS)
        best = _examine_patch(patch)
        if (
            seed == seeds[0]
            and len(patch.atoms) >= MIN_LATTICE_ATOMS
            and (best is None or best.mismatch > MAX_CLEAN_MISMATCH)
        ):
            large = _examine_patch(cut(seed, LARGE_PATCH_ATOMS))
            if best is None or (large and _is_superstructure(large, best, patch)):
                best = large
        if (best is None or best.mismatch > MAX_DEFECT_MISMATCH) and _is_small_alloy(patch):
            best = _examine_as_one_metal(patch) or best
        if best is not None:
            return best.crystal
    return None


def _search_between_faults(cut: _PatchCutter, seeds: list[int], numbers: Ints) -> Crystal | None:
    """Find a simple crystal of all the main elements, in patches that fit between twin planes or stacking faults."""
    by_space_group: dict[int, list[Crystal]] = {}
    for seed in seeds:
        patch = cut(seed, TINY_PATCH_ATOMS)
        found = _examine_patch(patch) if len(patch.atoms) >= TINY_PATCH_ATOMS // 2 else None
        crystal = found.crystal if found and found.mismatch <= MAX_DEFECT_MISMATCH else None
        if crystal and len(crystal.sites) <= MAX_SIMPLE_SITES and crystal.crystal_system in ("cubic", "hexagonal"):
            has_main_elements = np.isin(numbers, patch.numbers).mean() > 1 - MIN_MAJOR_ELEMENT_FRACTION
            if has_main_elements and not crystal.is_sheet and not crystal.mobile:
                by_space_group.setdefault(crystal.space_group_number, []).append(crystal)
    # The commonest wins, since a patch on a fault shows the fault's own stacking.
    return max(by_space_group.values(), key=len)[0] if by_space_group else None


def _fcc_from_shells(system: System, atoms: Ints, in_body: Bools) -> Crystal | None:
    """Read an fcc lattice from centrosymmetric shells of twelve, where the twins are each too small for a patch."""
    neighbours, atoms = system.neighbours, subsample(atoms, _N_SHELL_ATOMS)
    shells, spacing = neighbours.vector[atoms, :12].astype(float), np.maximum(neighbours.distance[atoms, 11], 1e-6)
    asymmetry = np.linalg.norm(shells[:, :, None] + shells[:, None], axis=3).min(axis=2).max(axis=1) / spacing
    is_inside = in_body[neighbours.index[atoms, :12]].all(axis=1)
    is_closed = neighbours.distance[atoms, 12] > MIN_FCC_SHELL_GAP * spacing
    centres = np.flatnonzero(is_inside & is_closed & (asymmetry < RELATIVE_SITE_TOLERANCE))
    if len(centres) < max(MIN_FCC_ATOMS, MIN_FCC_FRACTION * len(atoms)):
        return None
    for centre in centres[np.argsort(asymmetry[centres], kind="stable")][:N_PATCH_SEEDS]:
        triples = shells[centre][list(combinations(range(12), 3))]
        volumes = np.linalg.det(triples) / spacing[centre] ** 3
        cell = reduce_basis(triples[np.where(volumes > MIN_PRIMITIVE_VOLUME, volumes, np.inf).argmin()])
        cell = np.linalg.lstsq(np.rint(shells[centre] @ np.linalg.inv(cell)), shells[centre])[0]
        anchor = int(atoms[centre])
        sites, numbers = np.zeros((1, 3)), system.numbers[[anchor]]
        motif = Motif(cell, sites, numbers, uncertainty=0.0, misfit=0.0, is_sheet=False, anchor=anchor, mobile=())
        crystal = find_crystal_symmetry(motif, MAX_SLAB_STRAIN)
        if crystal is not None and crystal.space_group == "Fm-3m":
            return crystal
    return None


def _examine_patch(patch: Patch) -> _PatchCrystal | None:
    """Return the patch's three-dimensional crystal, or a sheet if it has none or is thin and that fits far better."""
    if len(patch.atoms) < MIN_LATTICE_ATOMS:
        return None
    translations, tolerance = find_translations(patch), float(np.median(patch.tolerance))
    widths = np.ptp(patch.points @ patch.faces[:, :3].T, axis=0)
    thickness, solid = float(widths.min(initial=np.inf)), None
    # Two layers do not show how they stack.
    if (patch.depth(patch.points[:_N_CENTRAL_ATOMS]) > MIN_INNER_LAYER_DEPTH).any():
        solid = _choose_among_nested(patch, span_lattices(translations, tolerance), thickness)
    is_doubtful = solid is None or (thickness < MAX_THIN_SLAB_THICKNESS and solid.mismatch > MAX_CLEAN_MISMATCH)
    if thickness >= patch.radius or not is_doubtful:
        return solid
    normal = patch.faces[widths.argmin(), :3]
    sheet = _choose_among_nested(patch, span_lattices(translations, tolerance, normal), thickness)
    if solid is None or sheet is None:
        return solid or sheet
    # The planes of an MXene stack as in rocksalt, but each has its own element.
    fits_better = sheet.mismatch < MAX_MISMATCH_RATIO * solid.mismatch
    return sheet if fits_better and len(sheet.crystal.sites) <= MAX_MONOLAYER_PLANES else solid


def _choose_among_nested(patch: Patch, nested: list[CandidateLattice], thickness: float) -> _PatchCrystal | None:
    """Return the crystal of the largest of the `nested` lattices whose ordering is real.

    A supercell with a defect is tried last. The thinner the body (`thickness`, Å), the more strain is forgiven.
    """
    slab_strain = float(np.clip(MAX_THICKNESS_RELAXATION / max(thickness, 1.0), MAX_ELASTIC_STRAIN, MAX_SLAB_STRAIN))
    has_box = len(nested) > 1 and nested[0].is_box
    is_supercell = has_box and is_supercell_by_translations(nested[1].mismatch, patch.count_distinct_atoms())
    for lattice in [*nested[1:], nested[0]] if is_supercell else nested:
        if (motif := fold_patch(patch, lattice.basis)) is None or _is_chance_ordering(motif, patch):
            continue
        # A mere box repeats with no mismatch at all.
        may_have_defects = 0 < lattice.mismatch <= MAX_CLEAN_MISMATCH and not motif.is_sheet
        is_large = len(motif.sites) > MAX_ASYMMETRIC_SITES
        corrected = _without_defects(patch, motif) if may_have_defects and is_large else None
        motif = corrected or motif
        coverage = patch.coverage * (1 - motif.misfit if motif.mobile else 1)
        if thickness < MAX_THIN_SLAB_THICKNESS and coverage < MIN_THIN_SLAB_COVERAGE:
            continue
        crystal = find_crystal_symmetry(motif, MAX_ELASTIC_STRAIN if motif.is_sheet else slab_strain)
        n_parent_cells = round(cell_size(lattice.basis) / cell_size(nested[-1].basis))
        if crystal and (corrected or _is_ordered(crystal, n_parent_cells)):
            return _PatchCrystal(crystal, max(lattice.mismatch, motif.misfit), lattice.is_box)
    return None


def _is_chance_ordering(motif: Motif, patch: Patch) -> bool:
    """Return whether a motif is a flawed pattern of an alloy's elements that too few of their atoms repeat."""
    if len(motif.sites) < MAX_SIMPLE_SITES or motif.is_sheet or not motif.misfit:
        return False
    n_atoms = np.bincount(patch.numbers[np.unique(patch.atoms, return_index=True)[1]], minlength=N_SPECIES)
    n_sites = np.bincount(motif.numbers, minlength=N_SPECIES)
    off_ratio = n_atoms * n_sites.sum() != n_sites * n_atoms.sum()
    mixed = off_ratio if off_ratio.any() else n_atoms > 0
    is_alloy = n_sites[mixed].all() and not IS_CATION_ANION_PAIR[np.ix_(mixed, mixed)].any()
    return bool(is_alloy and (n_atoms - n_sites)[mixed].sum() < MIN_REPEATED_ATOMS)


def _without_defects(patch: Patch, motif: Motif) -> Motif | None:
    """Return a large motif corrected to whole formula units, or None if it needs no correction or none is found.

    Folded from only two cells, it may lack the site of a vacancy, or hold that of a dopant or an antisite.
    """
    has_dopant = not np.isin(motif.numbers, patch.major_elements()).all()
    if _count_formula_units(motif) >= (MIN_FORMULA_UNITS if has_dopant else 2):
        return None
    other = fold_patch(patch, motif.cell, favour_heavy=True)
    if other and _count_formula_units(other) > _count_formula_units(motif):
        return other
    for other in filter(None, (fold_patch(patch, motif.cell, occupancy) for occupancy in HALF_OCCUPANCY_RANGE)):
        kept = np.isin(other.numbers, patch.major_elements()) | (_count_formula_units(other) >= MIN_FORMULA_UNITS)
        other = replace(other, sites=other.sites[kept], numbers=other.numbers[kept])
        is_close = abs(len(other.sites) - len(motif.sites)) <= MAX_CORRECTED_SITES
        if _count_formula_units(other) >= MIN_FORMULA_UNITS and is_close:
            return other
    # Or its lithium has sites to spare, and only happens to lie alike in both cells.
    kept = motif.numbers != _LITHIUM
    host = replace(motif, sites=motif.sites[kept], numbers=motif.numbers[kept], mobile=(*motif.mobile, _LITHIUM))
    return host if kept.any() and _count_formula_units(host) >= MIN_FORMULA_UNITS else None


def _count_formula_units(motif: Motif) -> int:
    """Return Z, the formula units in the cell of a compound; 1 for an element."""
    counts = np.bincount(motif.numbers)
    return int(np.gcd.reduce(counts)) if np.count_nonzero(counts) > 1 else 1


def _is_superstructure(large: _PatchCrystal, small: _PatchCrystal, small_patch: Patch) -> bool:
    """Return whether a large patch's crystal fits far better than a small one's, and is no supercell with a defect."""
    is_tiled = len(small.crystal.sites) <= MAX_SIMPLE_SITES and len(large.crystal.sites) >= MIN_TILED_SUPERCELL_SITES
    if (large.is_box or is_tiled) and is_supercell_by_translations(small.mismatch, small_patch.count_distinct_atoms()):
        return False
    return large.mismatch < MAX_MISMATCH_RATIO * small.mismatch


def _examine_as_one_metal(patch: Patch) -> _PatchCrystal | None:
    """Return the simple crystal of a patch with its elements ignored: a small random alloy has too few like atoms."""
    found = _examine_patch(replace(patch, numbers=np.full_like(patch.numbers, np.bincount(patch.numbers).argmax())))
    return found if found and len(found.crystal.sites) <= 2 and not found.crystal.is_sheet else None


def _is_small_alloy(patch: Patch) -> bool:
    """Return whether a patch is of several metals, with so few atoms that they may look ordered by chance."""
    is_alloy = np.ptp(patch.numbers) > 0 and IS_METAL.take(patch.numbers, mode="clip").all()
    return bool(is_alloy) and patch.count_distinct_atoms() < MAX_CHANCE_ORDER_ATOMS


def _is_ordered(crystal: Crystal, n_parent_cells: int) -> bool:
    """Return whether a crystal has symmetry, or else a small cell that is no multiple of a parent lattice's."""
    return len(crystal.rotations) > 1 or (n_parent_cells == 1 and len(crystal.sites) <= MAX_ASYMMETRIC_SITES)
