"""Recover a crystal from atom positions alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.crystal import Crystal, Motif
from cloud_comp.analysis.lattice.recovery.motif import fold
from cloud_comp.analysis.lattice.recovery.patch import (
    MINOR_SHARE,
    SITE_TOLERANCE,
    Patch,
    cut_patch,
    rank_seeds,
    site_tolerances,
)
from cloud_comp.analysis.lattice.recovery.translations import Candidate, cell_size, find_translations, span_lattices
from cloud_comp.analysis.lattice.symmetry import MAX_STRAIN, classify
from cloud_comp.core.arrays import Bools, Ints, subsample
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import IS_CATION_ANION_PAIR, IS_METAL, N_SPECIES

SMALL_PATCH, LARGE_PATCH = 500, 8000  # atoms: enough for primitive cells of about 30 and about 300
TINY_PATCH, SIMPLE_SITES = 70, 4  # atoms: five close-packed layers, which show a cell of up to four sites
MIN_CENTRES, MIN_CENTRE_SHARE = 5, 0.04  # of atoms with an fcc shell; a melt has far fewer
N_SEEDS = 4  # patches that are tried, as one may lie on a defect
MIN_ATOMS = 19  # the smallest cluster in which an atom has two shells
CLEAN = 0.08  # share of faults above which a lattice may be only the parent of a larger cell
FEWEST_IN_SUPERCELL = 15  # atoms: 2 × 2 × 2 cells of bcc, less one
DEFECT_FAULTS = 0.19  # share of a supercell that one defect and its relaxation spoil, at most
REPEATED_SUPERCELL = 24  # sites; a smaller cell that a file repeats is meant as an ordering
MAX_ASYMMETRIC_SITES = 16  # a cell with more sites and no symmetry is a box of glass or of hot atoms
MANY_UNITS = 4  # formula units in a cell, which a site too many or too few spoils
HALF_FILLED = (0.1, 0.9)  # least and most occupancy that a ball finds for a site which one cell in two fills
SURFACE_RELAXATION = 0.45  # Å by which two relaxed surfaces may change a slab's thickness
MAX_SLAB_STRAIN = 0.15  # under half the strain that turns fcc into bcc
_LAYER = 0.5  # Å; an atom this far below both surfaces is in a layer of its own
# In a slab this thin (Å), sites for less than this share of the atoms mean that the cell is too small.
_THIN_SLAB, _THIN_SLAB_SHARE = 8.0, 0.7
_SHEET_PLANES = 9  # of the thickest monolayer, Ti4C3O2
ORDERED_BY_CHANCE = 100  # atoms: a larger random alloy never passes for a superstructure
FEWEST_ECHOES = 14  # atoms that repeat a flawed pattern, as in 16 of B2; a random alloy gives fewer by chance
LEAST_FRAMEWORK = 0.15  # share of the atoms; the lead and iodine of MAPbI3 are a third
SHELL_GAP = 1.2  # thirteenth distance over the twelfth: 1.41 in fcc, and 1 in a melt
NOT_FLAT = 0.3  # volume of three bonds, in cubed spacings: 0.71 for a primitive cell of fcc
MUCH_CLEANER = 0.5  # of the faults of a simpler lattice, below which a larger cell or a sheet is the better account
MOST_MENDED = 2  # sites that the defects of one cell add or take away
_LITHIUM = 3
_LAST_LIGHT_ELEMENT = 9  # fluorine; up to it, atoms make the molecules that tumble in a crystal
_CENTRE = 100  # atoms about a seed, which span a thin slab
_SAMPLE = 2000  # atoms whose shells are looked at


@dataclass(frozen=True)
class _Found:
    crystal: Crystal
    faults: float
    is_box: bool


def recover_crystal(system: System, atoms: Ints) -> Crystal | None:
    """The crystal that the most regular part of `atoms` sits on, or None if they show no lattice."""
    if not len(atoms):
        return None
    member = np.zeros(len(system), bool)
    member[atoms] = True
    tolerances = site_tolerances(system, atoms)
    for framework in _frameworks(system.numbers, atoms):
        kept = np.zeros(len(system), bool)
        kept[framework] = True
        cut = partial(cut_patch, system, member, kept, tolerances)
        seeds = rank_seeds(system, framework, member).tolist()
        crystal = _search(cut, seeds[:N_SEEDS])
        if framework is atoms and crystal is None:
            crystal = _search_between_faults(cut, seeds[: 2 * N_SEEDS], system.numbers[atoms])
        if crystal is not None:
            left_out = np.unique(system.numbers[atoms[~kept[atoms]]])
            return replace(crystal, mobile=(*crystal.mobile, *left_out.tolist()))
    return _read_from_shells(system, atoms, member)


def _frameworks(numbers: Ints, atoms: Ints) -> Iterator[Ints]:
    """All atoms; then without the lightest, which are the ones that melt or tumble inside a crystal."""
    yield atoms
    present = np.unique(numbers[atoms])
    for lightest in sorted({int(present[0]), max(int(present[0]), _LAST_LIGHT_ELEMENT)}):
        heavy = atoms[numbers[atoms] > lightest]
        if len(heavy) >= LEAST_FRAMEWORK * len(atoms):
            yield heavy


def _search(cut: Callable[[int, int], Patch], seeds: list[int]) -> Crystal | None:
    """Try seed after seed. The first also gets a large patch, unless a small one explains its atoms."""
    for seed in seeds:
        patch = cut(seed, SMALL_PATCH)
        best = _examine(patch)
        if seed == seeds[0] and len(patch.atoms) >= MIN_ATOMS and (best is None or best.faults > CLEAN):
            wide = _examine(cut(seed, LARGE_PATCH))
            if best is None or (wide and _shows_more(wide, best, patch)):
                best = wide
        if (best is None or best.faults > DEFECT_FAULTS) and _is_small_alloy(patch):
            best = _examine_as_one_metal(patch) or best
        if best is not None:
            return best.crystal
    return None


def _search_between_faults(cut: Callable[[int, int], Patch], seeds: list[int], numbers: Ints) -> Crystal | None:
    """A simple crystal of all the main elements, seen in patches that fit between twin planes or stacking faults."""
    seen: dict[int, list[Crystal]] = {}
    for seed in seeds:
        patch = cut(seed, TINY_PATCH)
        found = _examine(patch) if len(patch.atoms) >= TINY_PATCH // 2 else None
        crystal = found.crystal if found and found.faults <= DEFECT_FAULTS else None
        if crystal and len(crystal.sites) <= SIMPLE_SITES and crystal.crystal_system in ("cubic", "hexagonal"):
            present = np.isin(numbers, patch.numbers).mean() > 1 - MINOR_SHARE
            if present and not crystal.is_sheet and not crystal.mobile:
                seen.setdefault(crystal.space_group_number, []).append(crystal)
    return max(seen.values(), key=len)[0] if seen else None  # a patch on a fault shows the fault's own stacking


def _read_from_shells(system: System, atoms: Ints, member: Bools) -> Crystal | None:
    """The lattice of a particle whose twins are each too small for a patch, from its centrosymmetric shells."""
    neighbours, atoms = system.neighbours, subsample(atoms, _SAMPLE)
    shells, spacing = neighbours.vector[atoms, :12].astype(float), np.maximum(neighbours.distance[atoms, 11], 1e-6)
    unpaired = np.linalg.norm(shells[:, :, None] + shells[:, None], axis=3).min(axis=2).max(axis=1) / spacing
    closed = member[neighbours.index[atoms, :12]].all(axis=1) & (neighbours.distance[atoms, 12] > SHELL_GAP * spacing)
    centres = np.flatnonzero(closed & (unpaired < SITE_TOLERANCE))
    if len(centres) < max(MIN_CENTRES, MIN_CENTRE_SHARE * len(atoms)):
        return None
    for centre in centres[np.argsort(unpaired[centres], kind="stable")][:N_SEEDS]:
        triples = shells[centre][list(combinations(range(12), 3))]
        volumes = np.linalg.det(triples) / spacing[centre] ** 3
        cell = reduce_basis(triples[np.where(volumes > NOT_FLAT, volumes, np.inf).argmin()])
        cell = np.linalg.lstsq(np.rint(shells[centre] @ np.linalg.inv(cell)), shells[centre])[0]
        anchor = int(atoms[centre])
        motif = Motif(cell, np.zeros((1, 3)), system.numbers[[anchor]], 0.0, 0.0, False, anchor, ())
        crystal = classify(motif, MAX_SLAB_STRAIN)
        if crystal is not None and crystal.space_group == "Fm-3m":
            return crystal
    return None


def _examine(patch: Patch) -> _Found | None:
    """A solid's lattice if the patch has one, else a sheet's."""
    if len(patch.atoms) < MIN_ATOMS:
        return None
    translations, tolerance = find_translations(patch), float(np.median(patch.tolerance))
    widths = np.ptp(patch.points @ patch.faces[:, :3].T, axis=0)
    thickness, found = float(widths.min(initial=np.inf)), None
    if (patch.depth(patch.points[:_CENTRE]) > _LAYER).any():  # two layers do not show how they stack
        found = _choose(patch, span_lattices(translations, tolerance), thickness)
    if thickness < patch.radius and (found is None or (thickness < _THIN_SLAB and found.faults > CLEAN)):
        sheet = _choose(patch, span_lattices(translations, tolerance, patch.faces[widths.argmin(), :3]), thickness)
        # The planes of an MXene stack as in rocksalt, but each has its own element.
        if found is None or (
            sheet and sheet.faults < MUCH_CLEANER * found.faults and len(sheet.crystal.sites) <= _SHEET_PLANES
        ):
            found = sheet
    return found


def _choose(patch: Patch, nested: list[Candidate], thickness: float) -> _Found | None:
    """The first lattice whose ordering is real."""
    slab_strain = float(np.clip(SURFACE_RELAXATION / max(thickness, 1.0), MAX_STRAIN, MAX_SLAB_STRAIN))
    supercell = len(nested) > 1 and _is_supercell(nested[0], nested[1], patch)
    for lattice in [*nested[1:], nested[0]] if supercell else nested:
        if (motif := fold(patch, lattice.basis)) is None or _is_chance(motif, patch):
            continue
        is_real = 0 < lattice.faults <= CLEAN and not motif.is_sheet  # a mere box repeats with no fault at all
        mended = _less_defects(patch, motif) if is_real and len(motif.sites) > MAX_ASYMMETRIC_SITES else None
        motif = mended or motif
        explained = patch.coverage * (1 - motif.misfit if motif.mobile else 1)
        if thickness < _THIN_SLAB and explained < _THIN_SLAB_SHARE:
            continue
        crystal = classify(motif, MAX_STRAIN if motif.is_sheet else slab_strain)
        parent_cells = round(cell_size(lattice.basis) / cell_size(nested[-1].basis))
        if crystal and (mended or _is_ordered(crystal, parent_cells)):
            return _Found(crystal, max(lattice.faults, motif.misfit), lattice.is_box)
    return None


def _is_chance(motif: Motif, patch: Patch) -> bool:
    """A pattern of an alloy's elements that has flaws, and that too few of their atoms repeat."""
    if len(motif.sites) < SIMPLE_SITES or motif.is_sheet or not motif.misfit:
        return False
    held = np.bincount(patch.numbers[np.unique(patch.atoms, return_index=True)[1]], minlength=N_SPECIES)
    sites = np.bincount(motif.numbers, minlength=N_SPECIES)
    odd = held * sites.sum() != sites * held.sum()
    mixed = odd if odd.any() else held > 0
    is_alloy = sites[mixed].all() and not IS_CATION_ANION_PAIR[np.ix_(mixed, mixed)].any()
    return bool(is_alloy and (held - sites)[mixed].sum() < FEWEST_ECHOES)


def _less_defects(patch: Patch, motif: Motif) -> Motif | None:
    """Folded from two cells, a motif may lack a vacancy's site or hold a dopant's. Whole formula units tell which."""
    if _formula_units(motif) >= (2 if np.isin(motif.numbers, patch.major_elements()).all() else MANY_UNITS):
        return None
    for other in filter(None, (fold(patch, motif.cell, least) for least in HALF_FILLED)):
        kept = np.isin(other.numbers, patch.major_elements()) | (_formula_units(other) >= MANY_UNITS)
        other = replace(other, sites=other.sites[kept], numbers=other.numbers[kept])
        if _formula_units(other) >= MANY_UNITS and abs(len(other.sites) - len(motif.sites)) <= MOST_MENDED:
            return other
    # Or its lithium has sites to spare, and only happens to lie alike in both.
    kept = motif.numbers != _LITHIUM
    frame = replace(motif, sites=motif.sites[kept], numbers=motif.numbers[kept], mobile=(*motif.mobile, _LITHIUM))
    return frame if kept.any() and _formula_units(frame) >= MANY_UNITS else None


def _formula_units(motif: Motif) -> int:
    counts = np.bincount(motif.numbers)
    return int(np.gcd.reduce(counts)) if np.count_nonzero(counts) > 1 else 1


def _shows_more(wide: _Found, narrow: _Found, patch: Patch) -> bool:
    """Whether a large patch's lattice is far cleaner, and is no supercell with a defect that the file repeats."""
    repeated = len(narrow.crystal.sites) <= SIMPLE_SITES and len(wide.crystal.sites) >= REPEATED_SUPERCELL
    is_supercell = _is_supercell(replace(wide, is_box=wide.is_box or repeated), narrow, patch)
    return wide.faults < MUCH_CLEANER * narrow.faults and not is_supercell


def _examine_as_one_metal(patch: Patch) -> _Found | None:
    """In a small random alloy, like atoms are too few to show the lattice."""
    found = _examine(replace(patch, numbers=np.full_like(patch.numbers, np.bincount(patch.numbers).argmax())))
    return found if found and len(found.crystal.sites) <= 2 and not found.crystal.is_sheet else None


def _is_small_alloy(patch: Patch) -> bool:
    is_alloy = np.ptp(patch.numbers) > 0 and IS_METAL.take(patch.numbers, mode="clip").all()
    return bool(is_alloy) and len(np.unique(patch.atoms)) < ORDERED_BY_CHANCE


def _is_supercell(large: Candidate | _Found, small: Candidate | _Found, patch: Patch) -> bool:
    """Whether `large` is only a simulation cell that holds the `small` lattice and a defect."""
    is_wide = len(np.unique(patch.atoms)) >= FEWEST_IN_SUPERCELL
    return large.is_box and small.faults < (DEFECT_FAULTS if is_wide else CLEAN)


def _is_ordered(crystal: Crystal, parent_cells: int) -> bool:
    return len(crystal.rotations) > 1 or (parent_cells == 1 and len(crystal.sites) <= MAX_ASYMMETRIC_SITES)
