"""Molecules, chains and networks, found once from the graph of bonds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.connectivity import Pieces, connect_atoms, flood
from cloud_comp.analysis.geometry.neighbours import MAX_BOND_RATIO
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import CARBON, COVALENT_RADII, HYDROGEN, IS_METAL, NUMBERS, OXYGEN, SYMBOLS
from cloud_comp.core.formulas import ALKALI

MAX_SMALL_MOLECULE_ATOMS = (
    30  # atoms; a larger group of non-metals is a molecule only if it is organic, a chain or a cage
)
LARGEST_FULLERENE = 100  # atoms in a closed cage
MAX_MOLECULE_ATOMS = 120  # atoms, about 5 nm of chain; a larger molecule is a polymer, and a body by itself
ORGANIC_ENDS = 0.25  # least share of H, F or other end atoms in a large molecule; a capped graphene flake has less
ORGANIC_CARBON = 0.1  # least share of carbon in it; a silicone has 0.2
MANY_OLIGOMERS = 8  # so many small pieces of carbon with hydrogen are molecules, however fused their rings
FUSED_SHARE = 0.4  # of its atoms with three heavy neighbours, in a ribbon or a flake; a polyimide has 0.3
CHAIN_BONDS = 2.25  # mean bonds of an atom in a chain without hydrogen: 2 unbranched, 2.5 and more in a flake
MIN_BODY_ATOMS = 20  # atoms; a finite cluster below this has no inside
OCTAHEDRON = 7  # atoms in SiF6, the largest fluoride that is a mere ion of its salts
SHARED_PROTONS = 0.1  # share of the hydrogen bonded to two oxygens, from which dense water has no molecules
TRUE_BOND = 1.22  # over the sum of covalent radii; the Te on either side of a van der Waals gap are at 1.3
SHEET_BOND_SPREAD = 1.25  # a bond this much longer than an atom's others leads out of its sheet
LAST_LIGHT = 10  # atomic number; C, N and O make true molecules even on their own compounds
HOLE_RIM = 0.3  # most two-fold atoms in a sheet whose holes are defects; C2N and C3N4, which are all holes, have more
CHELATE = 4  # bonds by which one molecule holds a metal as its own, as a porphyrin does
HALF_H2 = 0.37  # Å; the covalent radius of hydrogen is too small for H2, which a metal stretches further
LATTICE_SHARE = 0.75  # of a group's heavy atoms, above which it is lattice, as the As5 around an antisite is
CHANCE_BOND = 0.02  # share of the atoms of each of two elements, below which a bond between them is an accident
SAME_COPY = 1.0  # Å between two estimates of a metal's place; those from different images are a cell apart
FLAKE_RIM = 0.2  # most hydrogen in a flake, as in C96H24; a piece with more is a molecule, though it be bonded on
SHEET_SHARE = 0.55  # of three-fold atoms in a honeycomb, which leaves room for edges, caps and holes
_IS_ANION = np.isin(SYMBOLS, ("N", "O", "F", "S", "Cl", "Br", "I"))
_IS_SEMICONDUCTOR = np.isin(SYMBOLS, ("Si", "Ge"))


@dataclass(frozen=True)
class Bonding:
    """Each array has one entry an atom."""

    molecule: Ints  # its finite group of bonded non-metals or its endless chain, or -1. Ions and linkers count.
    network: Ints  # its extended bonded body, or -1 for loose molecules and atoms
    network_rank: Ints  # dimensionality of its bonded body
    honeycomb: Bools  # part of a sheet such as graphene, or of a group on it
    anchor: Ints  # the atom of a network on which its group (H, OH, COOH) hangs, or else the atom itself
    links: Bools  # like the neighbour list: the bonds, less those that tie a honeycomb sheet to its substrate
    whole: Floats  # (n_atoms, 3) positions at which no molecule is cut by the cell

    def whole_molecules(self, marked: Bools) -> Bools:
        """The marked atoms, and the rest of their molecules. A polymer is marked only where it is."""
        return marked | (self.compact & np.isin(self.molecule, self.molecule[marked]))

    @cached_property
    def molecule_sizes(self) -> Ints:
        """The atoms in each atom's molecule; 1 outside molecules."""
        return np.where(self.molecule >= 0, np.bincount(self.molecule + 1)[self.molecule + 1], 1)

    @cached_property
    def compact(self) -> Bools:
        """In a molecule that is no polymer."""
        return (self.molecule >= 0) & (self.molecule_sizes <= MAX_MOLECULE_ATOMS)


def find_bonding(system: System) -> Bonding:
    index, bonded = system.neighbours.index, system.neighbours.bonded
    metal = IS_METAL[system.numbers]
    covalent = covalent_bonds(system)
    groups, bonds = connect_atoms(system, covalent), covalent.sum(axis=1)
    size = np.bincount(groups.label)

    def mean(values: Bools | Ints) -> np.ndarray:
        return np.bincount(groups.label, values, len(groups)) / size

    hydrogen, carbon = mean(system.numbers == HYDROGEN), mean(system.numbers == CARBON)
    fused = mean((covalent[:, :4] & (system.numbers[index[:, :4]] != HYDROGEN)).sum(axis=1) >= 3) > FUSED_SHARE
    ends = np.maximum(hydrogen, mean(bonds == 1))
    organic = (ends >= ORGANIC_ENDS) & (carbon > ORGANIC_CARBON) & ~(fused & (size > MAX_MOLECULE_ATOMS))
    oligomer = (groups.rank == 0) & (size <= 2 * MAX_MOLECULE_ATOMS) & (np.minimum(hydrogen, carbon) > ORGANIC_CARBON)
    organic |= oligomer & (oligomer.sum() >= MANY_OLIGOMERS)
    chain = (carbon > 0.5) & (mean(bonds) <= CHAIN_BONDS)
    cage = (size <= LARGEST_FULLERENE) & (mean(bonds == 3) == 1)
    is_molecule = (groups.rank == 0) & (size > 1) & ((size <= MAX_SMALL_MOLECULE_ATOMS) | organic | chain | cage)
    is_molecule |= (groups.rank == 1) & organic & (mean(bonds) <= CHAIN_BONDS)
    is_molecule &= not _is_ionic_water(system)
    if metal.any() and is_molecule.any():
        is_molecule &= mean(_of_the_lattice(system, is_molecule[groups.label])) <= LATTICE_SHARE * (1 - hydrogen)
    # The beads of a coarse-grained model touch, but make no molecules.
    radii = np.maximum(COVALENT_RADII[system.numbers], HALF_H2)
    atoms, first = np.arange(len(system)), covalent.argmax(axis=1)
    is_molecule &= (
        mean(system.neighbours.distance[atoms, first] <= MAX_BOND_RATIO * (radii + radii[index[atoms, first]])) == 1
    )
    sheet = _honeycomb_sheets(system, covalent & ~is_molecule[groups.label, None])
    sheet |= _embedded(system, covalent, sheet)
    links = bonded & (sheet[:, None] == sheet[index]) if sheet.any() else bonded
    bodies = connect_atoms(system, links) if metal.any() or sheet.any() else groups
    # Water bound to an oxide is still water, and TFSI on Li still TFSI, whereas a phosphate ion is part of its crystal.
    capped = (hydrogen > 0) | (chain & (size > 3)) | ((mean(system.numbers == NUMBERS["F"]) > 0) & (size > OCTAHEDRON))
    pairs = np.flatnonzero((size == 2)[groups.label] & (system.numbers == OXYGEN) & (bodies.rank[bodies.label] > 0))
    bridging = (bonded[pairs] & (metal & ~np.isin(system.numbers, list(ALKALI)))[index[pairs]]).sum(axis=1) >= 2
    capped[groups.label[pairs[bridging]]] = False  # the OH of a hydroxide
    loose = is_molecule[groups.label] & (capped[groups.label] | ~metal.any())
    extended = ((bodies.rank > 0) | (np.bincount(bodies.label, ~loose) >= MIN_BODY_ATOMS))[bodies.label]
    molecule = np.where(is_molecule[groups.label], groups.label, -1)
    whole = system.positions + groups.image @ system.box.matrix if is_molecule.any() else system.positions
    if metal.any() and is_molecule.any():
        molecule, whole = _with_central_metals(system, molecule, whole, bodies)
        loose |= metal & (molecule >= 0)
    network = np.where(extended & ~loose, bodies.label, -1)
    anchor = _anchors(system, covalent & links & (molecule < 0)[:, None], sheet)
    return Bonding(molecule, network, bodies.rank[bodies.label], sheet, anchor, links, whole)


def _is_ionic_water(system: System) -> bool:
    """As in superionic ice and ice X."""
    hydrogen, oxygen = system.numbers == HYDROGEN, system.numbers == OXYGEN
    if not (hydrogen | oxygen).all() or not hydrogen.any():
        return False
    holders = (system.neighbours.bonded[hydrogen] & oxygen[system.neighbours.index[hydrogen]]).sum(axis=1)
    return bool(np.mean(holders > 1) > SHARED_PROTONS)


def _of_the_lattice(system: System, grouped: Bools) -> Bools:
    """Heavy anions, such as the Sb of InSb, that only happen to touch a cap or their like across an interface."""
    numbers, neighbours = system.numbers, system.neighbours
    mostly_alone = np.bincount(numbers, grouped) < np.bincount(numbers) / 2
    held = (neighbours.bonded & IS_METAL[numbers][neighbours.index]).any(axis=1)
    return held & mostly_alone[numbers] & (numbers > LAST_LIGHT)


def _embedded(system: System, covalent: Bools, sheet: Bools) -> Bools:
    """Metal atoms that take up three or more of the loose bonds around a hole in a honeycomb, as in FeN4."""
    index, bonded, metal = system.neighbours.index, system.neighbours.bonded, IS_METAL[system.numbers]
    if not sheet.any() or not metal.any():
        return np.zeros(len(system), bool)
    rim = sheet & (covalent.sum(axis=1) == 2)
    is_single = (bonded & metal[index]).sum(axis=1) < 3  # and no atom of a substrate
    is_single &= (bonded & sheet[index]).sum(axis=1) <= 6  # nor one that lies between two sheets
    return metal & is_single & ((bonded & rim[index]).sum(axis=1) >= 3) & (rim.sum() < HOLE_RIM * sheet.sum())


def _with_central_metals(system: System, molecule: Ints, whole: Floats, bodies: Pieces) -> tuple[Ints, Floats]:
    """The molecules and their positions, with the metal of a chelate, or of a complex that is the whole structure."""
    neighbours, metal = system.neighbours, IS_METAL[system.numbers]
    if len(bodies) == 1 and not bodies.rank[0] and metal.sum() == 1:
        return np.zeros_like(molecule), system.positions + bodies.image @ system.box.matrix
    atoms = np.flatnonzero(metal & ~np.isin(system.numbers, list(ALKALI)))  # these hop from one ether to the next
    nearest = neighbours.index[atoms, 0]
    own = neighbours.bonded[atoms] & (molecule[neighbours.index[atoms]] == molecule[nearest, None])
    is_organic = np.isin(molecule[nearest], molecule[(system.numbers == CARBON) & (molecule >= 0)])
    donors = (own & ~np.isin(system.numbers, (HYDROGEN, CARBON))[neighbours.index[atoms]]).sum(axis=1)
    atoms, nearest, own = (each[is_organic & (donors >= CHELATE)] for each in (atoms, nearest, own))
    # A small cell may show one linker on several sides; a chelate's bonds all reach the same copy.
    centres = whole[neighbours.index[atoms]] - neighbours.vector[atoms]
    held = ~(own & (np.linalg.norm(centres - centres[:, :1], axis=2) > SAME_COPY)).any(axis=1)
    molecule, whole = molecule.copy(), whole.copy()
    molecule[atoms[held]], whole[atoms[held]] = molecule[nearest[held]], centres[held, 0]
    return molecule, whole


def hydrogen_holders(system: System) -> Ints:
    """For each hydrogen, the one atom that it is bonded to, however close a hydrogen bond comes. Otherwise -1."""
    atoms, holder = np.flatnonzero(system.numbers == HYDROGEN), np.full(len(system), -1)
    index, bonded = system.neighbours.index[atoms, :4], system.neighbours.bonded[atoms, :4]
    heavy = bonded & (system.numbers[index] != HYDROGEN) & ~IS_METAL[system.numbers[index]]
    column = np.where(heavy.any(axis=1), heavy.argmax(axis=1), 0)
    holder[atoms] = np.where(bonded.any(axis=1), index[np.arange(len(atoms)), column], -1)
    return holder


def covalent_bonds(system: System) -> Bools:
    """Like the neighbour list: the bonds between non-metals, less those that only crowding made."""
    index, bonded, metal = system.neighbours.index, system.neighbours.bonded, IS_METAL[system.numbers]
    covalent = bonded & ~metal[:, None] & ~metal[index] if metal.any() and not metal.all() else bonded & ~metal[0]
    if (hydrogen := system.numbers == HYDROGEN).any():
        holder = hydrogen_holders(system)
        covalent &= ~hydrogen[:, None] | (holder[:, None] == index)
        covalent &= ~hydrogen[index] | (holder[index] == np.arange(len(index))[:, None])
        # An unrelaxed packing may push water, a hydroxyl or an ether within a bond's length of another anion.
        held = (covalent[:, :6] & np.isin(system.numbers, (HYDROGEN, CARBON))[index[:, :6]]).sum(axis=1)
        sated, anion = (system.numbers == OXYGEN) & (held >= 2), _IS_ANION[system.numbers]
        covalent &= ~((sated[:, None] & anion[index]) | (anion[:, None] & sated[index]))
    return _less_grafts(system, _less_chance_contacts(system, covalent))


def _less_grafts(system: System, covalent: Bools) -> Bools:
    """An organic molecule that is chemisorbed on silicon or germanium stays a molecule, as it would on a metal."""
    numbers, index = system.numbers, system.neighbours.index
    semiconductor = _IS_SEMICONDUCTOR[numbers]
    if not semiconductor.any() or CARBON not in numbers or HYDROGEN not in numbers:
        return covalent
    pieces = connect_atoms(system, covalent, semiconductor.astype(int))
    carbons, hydrogens = (np.bincount(pieces.label, numbers == each) for each in (CARBON, HYDROGEN))
    organic = ((pieces.rank == 0) & (carbons > 1) & (2 * hydrogens >= carbons))[pieces.label]
    solid = semiconductor & (pieces.rank >= 2)[pieces.label]
    return covalent & ~(organic[:, None] & solid[index]) & ~(solid[:, None] & organic[index])


def _less_chance_contacts(system: System, covalent: Bools) -> Bools:
    """Atoms of two electronegative elements that bond next to nowhere else were only packed too close."""
    numbers = system.numbers
    counts = np.bincount(numbers) * _IS_ANION[: numbers.max() + 1]
    if np.count_nonzero(counts) < 2:
        return covalent
    atom, slot = np.nonzero(covalent & _IS_ANION[numbers, None])
    first, second = numbers[atom], numbers[system.neighbours.index[atom, slot]]
    pair = first * len(counts) + second
    rare = (first != second) & (np.bincount(pair)[pair] < CHANCE_BOND * np.minimum(counts[first], counts[second]))
    covalent[atom[rare], slot[rare]] = False
    return covalent


def _anchors(system: System, covalent: Bools, sheet: Bools) -> Ints:
    """For each atom of a group that hangs on a network, the atom that holds the group; any other holds itself."""
    index, atoms = system.neighbours.index, np.arange(len(system))
    bonds, held = covalent.sum(axis=1), np.zeros(len(system), bool)
    free = ~(system.neighbours.bonded[:, :6] & IS_METAL[system.numbers][index[:, :6]]).any(
        axis=1
    )  # or it is an oxide's
    while len(ends := np.flatnonzero(~held & (bonds == 1) & free)):
        held[ends] = True
        np.subtract.at(bonds, index[ends][covalent[ends]], 1)
    bridges = np.flatnonzero((bonds == 2) & ~held & (system.numbers[index[:, :2]] == CARBON).all(axis=1))
    first, second = index[bridges, :2].T
    held[bridges[((index[first] == second[:, None]) & covalent[first]).any(axis=1)]] = True  # an epoxide's oxygen
    held |= _side_groups(system, covalent, sheet)
    anchor = flood(np.where(held, -1, atoms), index, covalent) if held.any() else atoms
    return np.where(anchor >= 0, anchor, atoms)


def _side_groups(system: System, covalent: Bools, sheet: Bools) -> Bools:
    """What hangs on a honeycomb by a single bond, though it holds rings of its own."""
    index = system.neighbours.index
    if not (fourfold := sheet & (covalent.sum(axis=1) == 4)).any():
        return fourfold
    flat = connect_atoms(system, covalent, fourfold)
    core = sheet & ~fourfold & ((np.bincount(flat.label) > MAX_MOLECULE_ATOMS) | (flat.rank > 0))[flat.label]
    core |= fourfold & ((covalent & core[index]).sum(axis=1) >= 2)
    rest = connect_atoms(system, covalent, core).label
    ties = np.bincount(rest, (covalent & core[index]).sum(axis=1))
    return sheet & ~core & ((ties == 1) & (np.bincount(rest) <= MAX_MOLECULE_ATOMS))[rest]


def _honeycomb_sheets(system: System, covalent: Bools) -> Bools:
    """The atoms of graphene, hBN and their like, however closely they lie on a substrate."""
    index, distance = system.neighbours.index, system.neighbours.distance
    if not (covalent.sum(axis=1) == 3).any():
        return np.zeros(len(system), bool)
    # The shortest bond may be to a group on the sheet, and so is no yardstick.
    limit = (
        SHEET_BOND_SPREAD * np.sort(np.where(system.numbers[index[:, :5]] == HYDROGEN, np.inf, distance[:, :5]))[:, 1]
    )
    strong = covalent & (distance <= limit[:, None]) & (distance <= limit[index])
    radii = COVALENT_RADII[system.numbers]
    atom, slot = np.nonzero(strong)
    strong[atom, slot] = distance[atom, slot] < TRUE_BOND * (radii[atom] + radii[index[atom, slot]])
    pieces = connect_atoms(system, strong)
    size = np.bincount(pieces.label)
    threefold = np.bincount(pieces.label, strong.sum(axis=1) == 3) >= SHEET_SHARE * size
    if (oxygen := system.numbers == OXYGEN).any():  # graphene oxide is one too, under however many groups
        bare = ~oxygen & ~((system.numbers == HYDROGEN) & oxygen[index[:, 0]])
        within = (system.numbers == CARBON) & ((strong & bare[index]).sum(axis=1) == 3)
        threefold |= np.bincount(pieces.label, within) > SHEET_SHARE * np.bincount(pieces.label, bare)
    is_flake = (size >= MIN_BODY_ATOMS) & (np.bincount(pieces.label, system.numbers == HYDROGEN) <= FLAKE_RIM * size)
    return (threefold & (pieces.rank < 3) & ((pieces.rank > 0) | is_flake))[pieces.label]
