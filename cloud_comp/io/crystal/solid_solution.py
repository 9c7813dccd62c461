"""A supercell in which whole atoms can stand in the proportions that partly occupied sites state."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.io.crystal.occupancy import FULL, SAME_SITE, close_pairs, kept_atoms
from cloud_comp.io.naming.stated import content_of
from cloud_comp.io.species import listed

FEWEST_ATOMS = 500  # in fewer, a random arrangement can pass for an ordered one
MOST_ATOMS = 2000  # a larger supercell only takes longer
_ONE_CELL_FIT = 0.02  # relative error in an element's amount up to which one cell stands for sites that are not shared
_SUPERCELL_FIT = 0.01  # the same for a supercell, which grows until it is met
_ALMOST_FULL = 0.9999  # a host that is stated as full still gives way to the dopant on its site
_SPLIT_REACH = 2.2  # Å; partly occupied sites this close are places of one atom, or parts of one molecule
_NEIGHBOURS = 8  # examined for each site


def whole_atoms(structure: AtomicStructure, occupancies: Floats, copies: Ints | None = None) -> AtomicStructure:
    """One seeded random arrangement. `copies` says which symmetry operation made each atom."""
    if (occupancies >= 1).all():
        return structure
    copies = np.zeros(len(occupancies), int) if copies is None else copies
    first, second, distance = close_pairs(structure, _SPLIT_REACH, _NEIGHBOURS)
    shared = np.zeros(len(occupancies), bool)
    unlike = (structure.numbers[first] != structure.numbers[second]) & (distance < SAME_SITE)
    shared[first[unlike & (occupancies[first] + occupancies[second] < 2)]] = True
    occupancies = np.where(shared, occupancies.clip(max=_ALMOST_FULL), np.where(occupancies >= FULL, 1.0, occupancies))
    if (occupancies == 1).all():
        return structure
    content = content_of(structure.numbers, occupancies)
    one_cell, keep = _filled(structure, occupancies, copies, np.ones(3, int), occupancies)
    if not shared.any() and _rounding_error(content) <= _ONE_CELL_FIT:
        return one_cell
    # Split sites and disordered molecules say how atoms move, not how they mix, so every cell takes the same.
    apart = ~shared[first] & ~shared[second] & (occupancies[first] < 1) & (occupancies[second] < 1)
    split = np.isin(np.arange(len(copies)), first[apart & (distance > SAME_SITE)])
    is_held = split.any() and _rounding_error(content_of(structure.numbers, occupancies * split)) <= _ONE_CELL_FIT
    chosen = np.where(split & is_held, keep, occupancies)
    copies = np.where(split, copies, copies.max() + 1 + np.arange(len(copies)))  # every other site is filled by itself
    return replace(_filled(structure, chosen, copies, _repeats(structure, content), occupancies)[0], one_cell=one_cell)


def _filled(
    structure: AtomicStructure, occupancies: Floats, copies: Ints, repeats: Ints, stated: Floats
) -> tuple[AtomicStructure, Bools]:
    """A supercell of whole atoms, and which of its sites they are. The warning holds them against `stated`."""
    cells = int(repeats.prod())
    supercell = _repeated(structure, repeats)
    keep = kept_atoms(supercell, occupancies.repeat(cells), (copies[:, None] * cells + np.arange(cells)).ravel())
    elements, content = np.unique(structure.numbers[stated < 1]), content_of(structure.numbers, stated) * cells
    warnings = (*structure.warnings, _warning(elements, content, supercell.numbers[keep], repeats))
    numbers, positions = supercell.numbers[keep], supercell.positions[keep]
    symbols = tuple(SYMBOLS[number] for number in elements)
    return replace(supercell, numbers=numbers, positions=positions, warnings=warnings, placed_at_random=symbols), keep


def _rounding_error(content: Floats) -> float:
    present = content[content > 0]
    return float((np.abs(np.round(present) - present) / present).max())


def _repeats(structure: AtomicStructure, content: Floats) -> Ints:
    """The smallest supercell that is large enough and holds the proportions, or else the one that holds them best."""
    options = list(_compact_supercells(structure, MOST_ATOMS / max(content.sum(), 1)))
    large = [repeats for repeats in options if repeats.prod() * content.sum() >= FEWEST_ATOMS] or options[-1:]
    return min(large, key=lambda repeats: max(_rounding_error(content * repeats.prod()), _SUPERCELL_FIT))


def _compact_supercells(structure: AtomicStructure, most_cells: float) -> Iterator[Ints]:
    """Each is the last with its shortest periodic side made longer."""
    repeats = np.ones(3, int)
    yield repeats
    if structure.lattice is None or not any(structure.pbc):
        return
    lengths = np.where(structure.pbc, np.linalg.norm(structure.lattice, axis=1).round(3), np.inf)
    while (repeats := repeats + (np.arange(3) == (lengths * repeats).argmin())).prod() <= most_cells:
        yield repeats


def _repeated(structure: AtomicStructure, repeats: Ints) -> AtomicStructure:
    lattice = structure.lattice
    shifts = np.indices(tuple(repeats)).reshape(3, -1).T @ (np.eye(3) if lattice is None else lattice)
    numbers, positions = structure.numbers.repeat(len(shifts)), structure.positions[:, None] + shifts
    lattice = None if lattice is None else lattice * repeats[:, None]
    return AtomicStructure(numbers, positions.reshape(-1, 3), lattice, structure.pbc)


def _warning(elements: Ints, stated: Floats, placed: Ints, repeats: Ints) -> str:
    counts = content_of(placed)
    outcomes = [f"{counts[number]:g} {SYMBOLS[number]} for {round(stated[number], 2):g}" for number in elements]
    cell = "the cell" if repeats.prod() == 1 else f"a {'×'.join(map(str, repeats))} supercell"
    return (
        "Sites with partial occupancy were filled with whole atoms at random, without overlaps "
        f"({listed(outcomes)} in {cell}), so defects and symmetry describe this one arrangement."
    )
