"""Finds molecules, polymer chains, extended networks and honeycomb sheets in the graph of bonds."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.geometry.connectivity import Pieces, connect_atoms, flood
from cloud_comp.analysis.geometry.neighbours import MAX_BOND_RATIO
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import CARBON, COVALENT_RADII, HYDROGEN, IS_METAL, NUMBERS, OXYGEN, SYMBOLS
from cloud_comp.core.formulas import ALKALI

MAX_SMALL_MOLECULE_ATOMS = 30  # a larger group of non-metals is a molecule only if it is organic, a chain or a cage
MAX_FULLERENE_ATOMS = 100  # in a closed cage that counts as a molecule
MAX_MOLECULE_ATOMS = 120  # about 5 nm of chain; a larger molecule is a polymer, and a body by itself
MIN_ORGANIC_TERMINAL_FRACTION = 0.25  # of H, F or other terminal atoms; a capped graphene flake has less
MIN_ORGANIC_CARBON_FRACTION = 0.1  # of the atoms of a large organic molecule; a silicone has 0.2
MIN_OLIGOMERS = 8  # this many small pieces with C and H are molecules, however fused their rings
MIN_FUSED_RING_FRACTION = 0.4  # of atoms with three heavy neighbours, in a ribbon or flake; a polyimide has 0.3
MAX_CHAIN_COORDINATION = 2.25  # mean bonds per atom: 2 in an unbranched chain, 2.5 and more in a flake
MIN_BODY_ATOMS = 20  # a smaller finite cluster has no interior
MAX_FLUORIDE_ION_ATOMS = 7  # as in SiF6, the largest fluoride that is only an ion of its salts
MAX_SHARED_PROTON_FRACTION = 0.1  # of the H, bonded to two O; with more, dense water has no molecules
MAX_SHEET_BOND_RATIO = 1.22  # length over summed covalent radii; Te-Te across a van der Waals gap is at 1.3
MAX_SHEET_BOND_SPREAD = 1.25  # a bond this many times longer than an atom's others leads out of its sheet
MAX_LIGHT_ELEMENT = 10  # atomic number; C, N and O form true molecules even on their own compounds
MAX_HOLE_RIM_FRACTION = 0.3  # of two-coordinated atoms, if a sheet's holes are defects; C2N and C3N4 have more
MIN_CHELATE_BONDS = 4  # from one molecule to a metal atom that is part of it, as in a porphyrin
HALF_H2_BOND = 0.37  # Å; the covalent radius of hydrogen is too small for H2, which a metal stretches further
MAX_LATTICE_ANION_FRACTION = 0.75  # of a molecule's heavy atoms; the As5 around an antisite has more
MIN_BONDS_PER_ANION = 0.02  # between two elements, per atom of the rarer; fewer are accidents of packing
MAX_METAL_POSITION_SPREAD = 1.0  # Å between estimates from its ligands; those from two images are a cell apart
MAX_FLAKE_HYDROGEN = 0.2  # fraction of H, as in C96H24; a piece with more is a molecule, even if bonded on
MAX_OUTWARD_BONDS = 0.6  # covalent, for each atom of a sheet; the buffer layer of graphene on SiC has 0.3
MIN_THREEFOLD_FRACTION = 0.55  # of a honeycomb's atoms, which leaves room for edges, caps and holes
_IS_ANION = np.isin(SYMBOLS, ("N", "O", "F", "S", "Cl", "Br", "I"))
_IS_SEMICONDUCTOR = np.isin(SYMBOLS, ("Si", "Ge"))


@dataclass(frozen=True)
class Bonding:
    """The molecule, network and sheet that each atom belongs to. Arrays are (n_atoms,) unless they say otherwise."""

    molecule: Ints  # its finite group of bonded non-metals or its endless chain, or -1; ions and linkers count
    network: Ints  # its extended bonded solid, or -1 for loose molecules and atoms
    network_rank: Ints  # the dimensionality, 0 to 3, of all that it is bonded to
    honeycomb: Bools  # part of a sheet such as graphene, or of a group on it
    anchor: Ints  # the network atom to which its side group (H, OH, COOH) is attached, or else the atom itself
    links: Bools  # (n_atoms, n_neighbours) the bonds, less those between a honeycomb sheet and its substrate
    unwrapped: Floats  # (n_atoms, 3) positions, unwrapped so that the cell cuts no molecule

    def whole_molecules(self, marked: Bools) -> Bools:
        """Return the mask `marked`, extended to whole molecules. It is not extended along polymers."""
        return marked | (self.in_compact_molecule & np.isin(self.molecule, self.molecule[marked]))

    @cached_property
    def molecule_sizes(self) -> Ints:
        """The number of atoms in each atom's molecule; 1 outside molecules."""
        return np.where(self.molecule >= 0, np.bincount(self.molecule + 1)[self.molecule + 1], 1)

    @cached_property
    def in_compact_molecule(self) -> Bools:
        """Whether each atom is in a molecule that is too small to be a polymer."""
        return (self.molecule >= 0) & (self.molecule_sizes <= MAX_MOLECULE_ATOMS)

    @cached_property
    def is_fluid(self) -> Bools:
        """Whether each atom is in a loose molecule or is a lone atom, and so is part of no bonded solid.

        Only bonds are judged, so ice and polymers count as fluids, and a molten metal does not.
        """
        return self.network < 0


def find_bonding(system: System) -> Bonding:
    """Assign the atoms to molecules, extended networks and honeycomb sheets, from their bonds."""
    index, bonded = system.neighbours.index, system.neighbours.bonded
    metal = IS_METAL[system.numbers]
    covalent = covalent_bonds(system)
    groups = connect_atoms(system, covalent)
    is_molecule, is_discrete = _find_molecules(system, covalent, groups)
    in_molecule = is_molecule[groups.label]
    sheet = _honeycomb_sheets(system, covalent & ~in_molecule[:, None])
    sheet |= _metals_in_sheet_holes(system, covalent, sheet)
    links = bonded & (sheet[:, None] == sheet[index]) if sheet.any() else bonded
    bodies = connect_atoms(system, links) if metal.any() or sheet.any() else groups
    # An OH that bridges two metals of an extended solid is part of that hydroxide.
    is_diatomic = (np.bincount(groups.label) == 2)[groups.label]
    oxygens = np.flatnonzero(is_diatomic & (system.numbers == OXYGEN) & (bodies.rank[bodies.label] > 0))
    is_bridging = (bonded[oxygens] & (metal & ~np.isin(system.numbers, list(ALKALI)))[index[oxygens]]).sum(axis=1) >= 2
    is_discrete[groups.label[oxygens[is_bridging]]] = False
    loose = in_molecule & (is_discrete[groups.label] | ~metal.any())
    extended = ((bodies.rank > 0) | (np.bincount(bodies.label, ~loose) >= MIN_BODY_ATOMS))[bodies.label]
    molecule = np.where(in_molecule, groups.label, -1)
    unwrapped = system.positions + groups.image @ system.box.matrix if is_molecule.any() else system.positions
    if metal.any() and is_molecule.any():
        molecule, unwrapped = _with_central_metals(system, molecule, unwrapped, bodies)
        loose |= metal & (molecule >= 0)
    network = np.where(extended & ~loose, bodies.label, -1)
    anchor = _anchors(system, covalent & links & (molecule < 0)[:, None], sheet)
    return Bonding(molecule, network, bodies.rank[bodies.label], sheet, anchor, links, unwrapped)


def _find_molecules(system: System, covalent: Bools, groups: Pieces) -> tuple[Bools, Bools]:
    """Return which covalently bonded `groups` are molecules, and which would stay discrete when bound to a metal.

    Both are (n_groups,). Water on an oxide is still water, and TFSI on Li still TFSI, whereas a phosphate ion is part
    of its crystal.
    """
    numbers, index = system.numbers, system.neighbours.index
    n_bonds, size = covalent.sum(axis=1), np.bincount(groups.label)

    def mean(values: Bools | Ints) -> np.ndarray:
        return np.bincount(groups.label, values, len(groups)) / size

    hydrogen, carbon, fluorine = (mean(numbers == number) for number in (HYDROGEN, CARBON, NUMBERS["F"]))
    terminal, is_finite = np.maximum(hydrogen, mean(n_bonds == 1)), groups.rank == 0
    n_heavy_neighbours = (covalent[:, :4] & (numbers[index[:, :4]] != HYDROGEN)).sum(axis=1)
    is_flake = (mean(n_heavy_neighbours >= 3) > MIN_FUSED_RING_FRACTION) & (size > MAX_MOLECULE_ATOMS)
    has_carbon, has_hydrogen = carbon > MIN_ORGANIC_CARBON_FRACTION, hydrogen > MIN_ORGANIC_CARBON_FRACTION
    is_oligomer = is_finite & (size <= 2 * MAX_MOLECULE_ATOMS) & has_carbon & has_hydrogen
    is_one_of_many = is_oligomer & (is_oligomer.sum() >= MIN_OLIGOMERS)
    is_organic = ((terminal >= MIN_ORGANIC_TERMINAL_FRACTION) & has_carbon & ~is_flake) | is_one_of_many
    is_linear = mean(n_bonds) <= MAX_CHAIN_COORDINATION
    is_chain = (carbon > 0.5) & is_linear
    is_cage = (size <= MAX_FULLERENE_ATOMS) & (mean(n_bonds == 3) == 1)
    is_finite_molecule = is_finite & (size > 1) & ((size <= MAX_SMALL_MOLECULE_ATOMS) | is_organic | is_chain | is_cage)
    is_endless_polymer = (groups.rank == 1) & is_organic & is_linear
    candidate = (is_finite_molecule | is_endless_polymer) & (not _is_ionic_water(system))
    if IS_METAL[numbers].any() and candidate.any():
        lattice_anions = mean(_lattice_anions(system, candidate[groups.label]))
        candidate &= lattice_anions <= MAX_LATTICE_ANION_FRACTION * (1 - hydrogen)
    # The beads of a coarse-grained model touch, but are too far apart to make molecules.
    radii, atoms, slot = (
        np.maximum(COVALENT_RADII[numbers], HALF_H2_BOND),
        np.arange(len(system)),
        covalent.argmax(axis=1),
    )
    has_short_bond = system.neighbours.distance[atoms, slot] <= MAX_BOND_RATIO * (radii + radii[index[atoms, slot]])
    is_discrete = (hydrogen > 0) | (is_chain & (size > 3)) | ((fluorine > 0) & (size > MAX_FLUORIDE_ION_ATOMS))
    return candidate & (mean(has_short_bond) == 1), is_discrete


def _is_ionic_water(system: System) -> bool:
    """Return whether this is water so dense that oxygens share their protons, as in superionic ice and ice X."""
    hydrogen, oxygen = system.numbers == HYDROGEN, system.numbers == OXYGEN
    if not (hydrogen | oxygen).all() or not hydrogen.any():
        return False
    n_oxygens = (system.neighbours.bonded[hydrogen] & oxygen[system.neighbours.index[hydrogen]]).sum(axis=1)
    return bool(np.mean(n_oxygens > 1) > MAX_SHARED_PROTON_FRACTION)


def _lattice_anions(system: System, in_molecule: Bools) -> Bools:
    """Mark the heavy anions that belong to a lattice, though they may be in a candidate molecule.

    They are bonded to a metal, and most of their element is in no molecule. An example is an Sb of InSb that touches a
    cap, or another anion across an interface.
    """
    numbers, neighbours = system.numbers, system.neighbours
    mostly_alone = np.bincount(numbers, in_molecule) < np.bincount(numbers) / 2
    on_metal = (neighbours.bonded & IS_METAL[numbers][neighbours.index]).any(axis=1)
    return on_metal & mostly_alone[numbers] & (numbers > MAX_LIGHT_ELEMENT)


def _metals_in_sheet_holes(system: System, covalent: Bools, sheet: Bools) -> Bools:
    """Mark the metal atoms that bond to three or more rim atoms of a hole in a honeycomb `sheet`, as in FeN4."""
    index, bonded, metal = system.neighbours.index, system.neighbours.bonded, IS_METAL[system.numbers]
    if not sheet.any() or not metal.any():
        return np.zeros(len(system), bool)
    rim = sheet & (covalent.sum(axis=1) == 2)
    in_substrate = (bonded & metal[index]).sum(axis=1) >= 3
    between_sheets = (bonded & sheet[index]).sum(axis=1) > 6
    in_hole = (bonded & rim[index]).sum(axis=1) >= 3
    return metal & in_hole & ~in_substrate & ~between_sheets & (rim.sum() < MAX_HOLE_RIM_FRACTION * sheet.sum())


def _with_central_metals(system: System, molecule: Ints, unwrapped: Floats, bodies: Pieces) -> tuple[Ints, Floats]:
    """Add each chelated metal atom to its molecule, and return the new molecule labels and unwrapped positions.

    A finite complex with one metal atom that is the whole structure becomes one molecule too.
    """
    neighbours, metal = system.neighbours, IS_METAL[system.numbers]
    if len(bodies) == 1 and not bodies.rank[0] and metal.sum() == 1:
        return np.zeros_like(molecule), system.positions + bodies.image @ system.box.matrix
    atoms = np.flatnonzero(metal & ~np.isin(system.numbers, list(ALKALI)))  # alkalis hop between ethers
    nearest = neighbours.index[atoms, 0]
    to_ligand = neighbours.bonded[atoms] & (molecule[neighbours.index[atoms]] == molecule[nearest, None])
    is_organic = np.isin(molecule[nearest], molecule[(system.numbers == CARBON) & (molecule >= 0)])
    n_donors = (to_ligand & ~np.isin(system.numbers, (HYDROGEN, CARBON))[neighbours.index[atoms]]).sum(axis=1)
    atoms, nearest, to_ligand = (
        each[is_organic & (n_donors >= MIN_CHELATE_BONDS)] for each in (atoms, nearest, to_ligand)
    )
    # A small cell may show one linker on several sides of a metal, whereas a chelate's bonds all reach the same copy.
    centres = unwrapped[neighbours.index[atoms]] - neighbours.vector[atoms]
    chelated = ~(to_ligand & (np.linalg.norm(centres - centres[:, :1], axis=2) > MAX_METAL_POSITION_SPREAD)).any(axis=1)
    molecule, unwrapped = molecule.copy(), unwrapped.copy()
    molecule[atoms[chelated]], unwrapped[atoms[chelated]] = molecule[nearest[chelated]], centres[chelated, 0]
    return molecule, unwrapped


def hydrogen_partners(system: System) -> Ints:
    """Return the index of the one atom that each hydrogen is bonded to; -1 for other atoms and unbonded hydrogen.

    It is the nearest heavy non-metal if there is one, so that a short hydrogen bond never joins two molecules.
    """
    atoms, partner = np.flatnonzero(system.numbers == HYDROGEN), np.full(len(system), -1)
    index, bonded = system.neighbours.index[atoms, :4], system.neighbours.bonded[atoms, :4]
    heavy = bonded & (system.numbers[index] != HYDROGEN) & ~IS_METAL[system.numbers[index]]
    slot = np.where(heavy.any(axis=1), heavy.argmax(axis=1), 0)
    partner[atoms] = np.where(bonded.any(axis=1), index[np.arange(len(atoms)), slot], -1)
    return partner


def covalent_bonds(system: System) -> Bools:
    """Mark the bonds between non-metals that hold molecules and networks together, (n_atoms, n_neighbours).

    A hydrogen keeps one bond. Contacts that only crowding made, and bonds that graft a molecule to silicon, are left
    out.
    """
    index, bonded, metal = system.neighbours.index, system.neighbours.bonded, IS_METAL[system.numbers]
    covalent = bonded & ~metal[:, None] & ~metal[index] if metal.any() and not metal.all() else bonded & ~metal[0]
    if (hydrogen := system.numbers == HYDROGEN).any():
        partner = hydrogen_partners(system)
        covalent &= ~hydrogen[:, None] | (partner[:, None] == index)
        covalent &= ~hydrogen[index] | (partner[index] == np.arange(len(index))[:, None])
        # An unrelaxed packing may push water, a hydroxyl or an ether within a bond's length of another anion.
        n_carbon_or_hydrogen = (covalent[:, :6] & np.isin(system.numbers, (HYDROGEN, CARBON))[index[:, :6]]).sum(axis=1)
        saturated, anion = (system.numbers == OXYGEN) & (n_carbon_or_hydrogen >= 2), _IS_ANION[system.numbers]
        covalent &= ~((saturated[:, None] & anion[index]) | (anion[:, None] & saturated[index]))
    return _without_grafting_bonds(system, _without_chance_contacts(system, covalent))


def _without_grafting_bonds(system: System, covalent: Bools) -> Bools:
    """Return `covalent` without the bonds between organic molecules and a silicon or germanium solid.

    A molecule that is chemisorbed there then stays a molecule, as it would on a metal.
    """
    numbers, index = system.numbers, system.neighbours.index
    semiconductor = _IS_SEMICONDUCTOR[numbers]
    if not semiconductor.any() or CARBON not in numbers or HYDROGEN not in numbers:
        return covalent
    pieces = connect_atoms(system, covalent, semiconductor.astype(int))
    carbons, hydrogens = (np.bincount(pieces.label, numbers == each) for each in (CARBON, HYDROGEN))
    organic = ((pieces.rank == 0) & (carbons > 1) & (2 * hydrogens >= carbons))[pieces.label]
    solid = semiconductor & (pieces.rank >= 2)[pieces.label]
    return covalent & ~(organic[:, None] & solid[index]) & ~(solid[:, None] & organic[index])


def _without_chance_contacts(system: System, covalent: Bools) -> Bools:
    """Clear the bonds between two electronegative elements that hardly bond anywhere else, and return `covalent`.

    Such atoms were only packed too close.
    """
    numbers = system.numbers
    counts = np.bincount(numbers) * _IS_ANION[: numbers.max() + 1]
    if np.count_nonzero(counts) < 2:
        return covalent
    atom, slot = np.nonzero(covalent & _IS_ANION[numbers, None])
    first, second = numbers[atom], numbers[system.neighbours.index[atom, slot]]
    pair = first * len(counts) + second
    rare = (first != second) & (
        np.bincount(pair)[pair] < MIN_BONDS_PER_ANION * np.minimum(counts[first], counts[second])
    )
    covalent[atom[rare], slot[rare]] = False
    return covalent


def _anchors(system: System, covalent: Bools, sheet: Bools) -> Ints:
    """Return, for each atom of a side group, the network atom that carries the group; for any other, its own index.

    Side groups are found by pruning terminal atoms until none is left.
    """
    index, atoms = system.neighbours.index, np.arange(len(system))
    n_bonds, in_group = covalent.sum(axis=1), np.zeros(len(system), bool)
    # A terminal atom that is also bonded to a metal is an oxide's own.
    off_metal = ~(system.neighbours.bonded[:, :6] & IS_METAL[system.numbers][index[:, :6]]).any(axis=1)
    while len(ends := np.flatnonzero(~in_group & (n_bonds == 1) & off_metal)):
        in_group[ends] = True
        np.subtract.at(n_bonds, index[ends][covalent[ends]], 1)
    bridges = np.flatnonzero((n_bonds == 2) & ~in_group & (system.numbers[index[:, :2]] == CARBON).all(axis=1))
    first, second = index[bridges, :2].T
    in_group[bridges[((index[first] == second[:, None]) & covalent[first]).any(axis=1)]] = True  # an epoxide's oxygen
    in_group |= _side_groups(system, covalent, sheet)
    anchor = flood(np.where(in_group, -1, atoms), index, covalent) if in_group.any() else atoms
    return np.where(anchor >= 0, anchor, atoms)


def _side_groups(system: System, covalent: Bools, sheet: Bools) -> Bools:
    """Mark the groups that are attached to a honeycomb by a single bond. Pruning misses those with rings."""
    index = system.neighbours.index
    if not (fourfold := sheet & (covalent.sum(axis=1) == 4)).any():
        return fourfold
    flat = connect_atoms(system, covalent, fourfold)
    core = sheet & ~fourfold & ((np.bincount(flat.label) > MAX_MOLECULE_ATOMS) | (flat.rank > 0))[flat.label]
    core |= fourfold & ((covalent & core[index]).sum(axis=1) >= 2)
    rest = connect_atoms(system, covalent, core).label
    bonds_to_core = np.bincount(rest, (covalent & core[index]).sum(axis=1))
    return sheet & ~core & ((bonds_to_core == 1) & (np.bincount(rest) <= MAX_MOLECULE_ATOMS))[rest]


def _honeycomb_sheets(system: System, covalent: Bools) -> Bools:
    """Mark the atoms of graphene, hBN and similar sheets, however closely they lie on a substrate."""
    index, distance = system.neighbours.index, system.neighbours.distance
    if not (covalent.sum(axis=1) == 3).any():
        return np.zeros(len(system), bool)
    # The shortest bond may be to a group on the sheet, so the second shortest to a heavy atom sets the scale.
    to_heavy = np.where(system.numbers[index[:, :5]] == HYDROGEN, np.inf, distance[:, :5])
    limit = MAX_SHEET_BOND_SPREAD * np.sort(to_heavy)[:, 1]
    in_plane = covalent & (distance <= limit[:, None]) & (distance <= limit[index])
    radii = COVALENT_RADII[system.numbers]
    atom, slot = np.nonzero(in_plane)
    in_plane[atom, slot] = distance[atom, slot] < MAX_SHEET_BOND_RATIO * (radii[atom] + radii[index[atom, slot]])
    pieces = connect_atoms(system, in_plane)
    size = np.bincount(pieces.label)
    threefold = np.bincount(pieces.label, in_plane.sum(axis=1) == 3) >= MIN_THREEFOLD_FRACTION * size
    if (oxygen := system.numbers == OXYGEN).any():  # graphene oxide counts, however many groups it carries
        backbone = ~oxygen & ~((system.numbers == HYDROGEN) & oxygen[index[:, 0]])
        sp2_carbon = (system.numbers == CARBON) & ((in_plane & backbone[index]).sum(axis=1) == 3)
        threefold |= np.bincount(pieces.label, sp2_carbon) > MIN_THREEFOLD_FRACTION * np.bincount(
            pieces.label, backbone
        )
    is_flake = (size >= MIN_BODY_ATOMS) & (
        np.bincount(pieces.label, system.numbers == HYDROGEN) <= MAX_FLAKE_HYDROGEN * size
    )
    # The planes of a compound such as GeSb2Te4 only look like sheets, and have many bonds out of them.
    leaves = covalent & (pieces.label[index] != pieces.label[:, None])
    threefold &= np.bincount(pieces.label, leaves.sum(axis=1)) < MAX_OUTWARD_BONDS * size
    return (threefold & (pieces.rank < 3) & ((pieces.rank > 0) | is_flake))[pieces.label]
