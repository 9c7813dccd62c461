"""A slab cut from a bulk crystal along a plane of its conventional cell."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from pymatgen.core import Lattice

from cloud_comp.build.cell import MAX_INPUT_ATOMS, SYMMETRY_TOLERANCE, Cell, check_size
from cloud_comp.build.faces import PLANE_DEPTH, facing_atoms
from cloud_comp.build.sheets import laid_flat, primitive_sheet
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.box import reduce_basis
from cloud_comp.core.elements import ELECTRONEGATIVITY
from cloud_comp.core.formulas import count_formula
from cloud_comp.errors import InputError

BOND_REACH = 1.2  # longest bond, over the distance to the nearest neighbour: holds all 14 in bcc
_NEIGHBOUR_RADIUS = 6.5  # Å; BOND_REACH times the longest nearest distance, that of caesium
LAST_ORTHORHOMBIC, _FIRST_HEXAGONAL, _FIRST_CUBIC = 74, 168, 195  # space groups


@dataclass(frozen=True)
class Stacking:
    """A bulk seen as a stack of planes normal to z."""

    cell: Cell  # its first two vectors are the plane's primitive ones
    repeat: float  # Å along z after which the sequence of planes starts again
    cuts: Floats  # heights between planes, one for each termination; the first breaks the fewest bonds
    plane_depth: float  # Å; atoms closer than this in z share a plane

    def slab(self, cut: float, thickness: float) -> Cell:
        """Whole repeats above `cut`, so the slab keeps the formula of the bulk."""
        step = self.cell.lattice[2]
        height = math.ceil(thickness / self.repeat - 1e-6) * self.repeat
        check_size(round(len(self.cell) * height / step[2]))
        start = self.cell.positions - np.outer(np.floor((self.cell.positions[:, 2] - cut) / step[2]), step)
        copies = np.arange(math.ceil(height / step[2]))
        positions = (start + copies[:, None, None] * step).reshape(-1, 3) - (0, 0, cut)
        inside = positions[:, 2] < height
        lattice = np.array([*self.cell.lattice[:2], (0, 0, height + 10)])
        return Cell(lattice, positions[inside], np.tile(self.cell.numbers, len(copies))[inside])

    def face(self, cut: float, side: str) -> Ints:
        """The elements of the plane that a `bottom` or `top` layer with this cut turns to the other."""
        slab = self.slab(cut, self.repeat)
        return slab.numbers[facing_atoms(slab, side, self.plane_depth)]

    def terminations(self, side: str) -> list[str]:
        return [count_formula(self.face(cut, side), reduced=True) for cut in self.cuts]


def conventional_cell(bulk: Cell) -> tuple[Cell, int]:
    """The conventional cell and its space group. A bulk that comes in such a cell keeps its own axes."""
    space_group, standard = bulk.space_group(), bulk.standard()
    given, usual = Lattice(bulk.lattice), Lattice(standard.lattice)
    if space_group <= LAST_ORTHORHOMBIC:  # several settings are in use, such as Pnma and Pbnm
        same = np.allclose(sorted(given.abc), sorted(usual.abc), atol=SYMMETRY_TOLERANCE)
    else:
        same = np.allclose(given.abc, usual.abc, atol=SYMMETRY_TOLERANCE) and np.allclose(
            given.angles, usual.angles, atol=1.0
        )
    return _with_usual_polarity(bulk if same and len(bulk) == len(standard) else standard, space_group), space_group


def stack_planes(conventional: Cell, hkl: tuple[int, int, int]) -> Stacking:
    """z is the normal of (hkl), and x the shortest vector of the conventional lattice in that plane."""
    from pymatgen.core.surface import SlabGenerator  # slow to import, and sheets do without it

    if len(conventional) * max(map(abs, hkl)) ** 2 > MAX_INPUT_ATOMS:  # bounds the size of the oriented cell
        raise InputError(f"A conventional cell of {len(conventional):,} atoms is too large to cut along {hkl}.")
    oriented = SlabGenerator(conventional.to_structure(), hkl, 1, 1).oriented_unit_cell
    normal = np.linalg.inv(conventional.lattice) @ hkl
    normal /= np.linalg.norm(normal)
    first, second, step = oriented.lattice.matrix
    step = step * np.sign(step @ normal)
    period = float(step @ normal)
    middles, gaps = _gaps(oriented.cart_coords @ normal, period)
    floor = middles[gaps.argmax()]
    positions = oriented.cart_coords - np.outer(np.floor((oriented.cart_coords @ normal - floor) / period), step)
    plane = reduce_basis(np.array([first, second]))
    block = primitive_sheet(Cell(np.array([*plane, normal * period]), positions, np.array(oriented.atomic_numbers)))
    flat = laid_flat(block, _shortest_direction(block.lattice[:2], conventional.lattice))
    turn = np.linalg.solve(block.lattice, flat.lattice)
    cell = Cell(np.array([*flat.lattice[:2], step @ turn]), flat.positions, flat.numbers)

    repeat = period * len(conventional.primitive()) / len(cell)
    middles, gaps = _gaps(cell.positions[:, 2], repeat)
    depth = min(PLANE_DEPTH, gaps.max() / 2)
    cuts, gaps = middles[gaps > depth], gaps[gaps > depth]
    unranked = Stacking(cell, repeat, cuts, depth)
    # Among equals, cations lie below the cut: two such slabs continue each other.
    below = [ELECTRONEGATIVITY[unranked.face(cut, "bottom")].mean() for cut in cuts]
    return Stacking(cell, repeat, cuts[np.lexsort((below, -gaps.round(2), _broken_bonds(cell, cuts)))], depth)


def _gaps(heights: Floats, period: float) -> tuple[Floats, Floats]:
    """The middle and the width of the gap above each atom."""
    levels = np.sort(heights % period)
    gaps = np.diff(levels, append=levels[0] + period)
    return levels + gaps / 2, gaps


def _shortest_direction(plane: Floats, conventional: Floats) -> Floats:
    """The shortest [uvw] with whole indices in the plane; among equals, the one with the highest indices."""
    vectors = np.array([row for row in product(range(-3, 4), repeat=2) if any(row)]) @ plane
    uvw = vectors @ np.linalg.inv(conventional)
    centring = np.abs(uvw - np.round(uvw)).max(axis=1) > 0.05
    lengths = np.linalg.norm(vectors, axis=1)
    longer = lengths > lengths[~centring].min() + SYMMETRY_TOLERANCE / 5
    return vectors[np.lexsort((*-np.round(uvw).T[::-1], longer, centring))[0]]


def _bonds(cell: Cell) -> tuple[Ints, Ints, Floats]:
    """Both atoms and the vector of each bond, listed from either end."""
    structure = cell.to_structure()
    first, second, image, length = structure.get_neighbor_list(_NEIGHBOUR_RADIUS)
    nearest = np.full(len(cell), np.inf)
    np.minimum.at(nearest, first, length)
    bonded = length <= BOND_REACH * np.maximum(nearest[first], nearest[second])
    vectors = structure.cart_coords[second] + image @ cell.lattice - structure.cart_coords[first]
    return first[bonded], second[bonded], vectors[bonded]


def _broken_bonds(cell: Cell, cuts: Floats) -> Floats:
    first, _, vectors = _bonds(cell)
    start, period = cell.positions[first, 2] - cuts[:, None], cell.lattice[2, 2]
    return np.abs(np.floor((start + vectors[:, 2]) / period) - np.floor(start / period)).sum(axis=1)


def _with_usual_polarity(standard: Cell, space_group: int) -> Cell:
    """A polar crystal has two settings. In the usual one, [111] or [0001] leads from cation to anion."""
    if space_group < _FIRST_HEXAGONAL:
        return standard
    first, second, vectors = _bonds(standard)
    axes = standard.lattice / np.linalg.norm(standard.lattice, axis=1)[:, None]
    x, y, z = axes @ (vectors / np.linalg.norm(vectors, axis=1)[:, None]).T
    toward_anion = ELECTRONEGATIVITY[standard.numbers[second]] - ELECTRONEGATIVITY[standard.numbers[first]]
    if toward_anion @ (x * y * z if space_group >= _FIRST_CUBIC else z**3) > -1e-3:
        return standard
    a, b, c = standard.lattice
    return Cell(np.array([b, a, -c]), standard.positions, standard.numbers)
