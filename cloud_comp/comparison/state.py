"""One side of a comparison: an analysed structure, and the part that each atom plays in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cloud_comp.analysis.chemistry.molecules import HALF_H2_BOND, MAX_MOLECULE_ATOMS
from cloud_comp.analysis.geometry.system import System, prepare
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import COVALENT_RADII, HYDROGEN, IS_METAL
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.result import Analysis

MAX_CONTACT_STRETCH = 1.7  # of a pair that is listed; no bond is nearly so long
N_CONTACTS = 14  # nearest neighbours, among which are all of a molecule's bonds
N_COVERED = 8  # nearest neighbours of an adsorbate, which are in the surface even if it hides them
BOND_RADII = np.maximum(COVALENT_RADII, HALF_H2_BOND)
_LOOSE_GUESTS = ("adsorbate", "cap", "gas", "solute")


@dataclass(frozen=True)
class Contacts:
    """The little of a structure from which its chemistry is followed. A trajectory's workers send it back.

    A pair's "stretch" is its distance over the sum of the two covalent radii.
    """

    # One entry for each atom.
    numbers: Ints
    is_molecular: Bools  # in a molecule, or a lone atom on a surface, in a gas or in solution
    is_ligated: Bools  # a non-metal, or a metal that is part of a molecule
    is_substrate: Bools  # in a solid's surface, or a metal atom adsorbed on it
    is_listed: Bools  # its pairs are below
    sites: dict[int, str]  # the kind of each adsorption site, by the atom that binds there
    # One entry for each listed atom and each of its near neighbours.
    first: Ints
    second: Ints
    stretch: Floats


@dataclass(frozen=True)
class State:
    """An analysed structure, or a supercell of it. Arrays are (n_atoms,)."""

    structure: AtomicStructure
    system: System
    analysis: Analysis
    original: Ints  # the atom of the analysis that each one is, or repeats

    @classmethod
    def of(cls, structure: AtomicStructure, system: System, analysis: Analysis) -> "State":
        return cls(structure, system, analysis, np.arange(len(system)))

    def __len__(self) -> int:
        return len(self.system)

    def repeated(self, positions: Floats, lattice: Floats) -> "State":
        """Return a supercell, from the `positions` (n_copies, n_atoms, 3) of the copies."""
        atoms = np.tile(np.arange(len(self)), len(positions))
        pbc = self.system.box.periodic
        structure = AtomicStructure(self.system.numbers[atoms], positions.reshape(-1, 3), lattice, pbc)
        return replace(self, structure=structure, system=prepare(structure), original=self.original[atoms])

    @cached_property
    def material(self) -> Ints:
        return self.analysis.labels.component[self.original]

    @cached_property
    def is_surface(self) -> Bools:
        """Whether each atom is outermost in a body that has a free surface, as against a pore or a sheet."""
        has_surface = [
            each.dimensionality < 3 and not each.layers and not each.tubes for each in self.analysis.materials
        ]
        role = self.analysis.labels.role[self.original]
        return np.array(has_surface)[self.material] & ((role == "surface") | (role == "vertex"))

    @cached_property
    def contacts(self) -> Contacts:
        labels, materials, numbers = self.analysis.labels, self.analysis.materials, self.system.numbers
        guest, metal, in_molecule = labels.guest[self.original], IS_METAL[numbers], self._in_molecule()
        is_fluid = np.array([each.shape == "gas" or bool(each.molecules and not each.lattice) for each in materials])
        is_loose_guest = np.any([guest == kind for kind in _LOOSE_GUESTS], axis=0)
        is_molecular = in_molecule | is_loose_guest
        is_molecular |= np.array([each.shape == "gas" for each in materials])[self.material]
        is_outer = labels.role[self.original] != "bulk"
        is_outer[self.system.neighbours.index[is_loose_guest & (guest != "solute"), :N_COVERED]] = True
        is_substrate = (is_outer & ~is_fluid[self.material]) | (metal & (guest == "adsorbate"))
        is_listed = is_molecular | (is_outer & ~metal)

        atoms, neighbours = np.flatnonzero(is_listed), self.system.neighbours
        index, radii = neighbours.index[atoms, :N_CONTACTS], BOND_RADII[numbers].astype(np.float32)
        stretch = neighbours.distance[atoms, :N_CONTACTS] / (radii[atoms, None] + radii[index])
        row, slot = np.nonzero(stretch <= MAX_CONTACT_STRETCH)
        kinds = {site.anchor: site.kind for each in materials for group in each.guests for site in group.sites}
        anchors = np.flatnonzero(np.isin(self.original, list(kinds)))
        return Contacts(
            numbers=numbers,
            is_molecular=is_molecular,
            is_ligated=~metal | in_molecule,
            is_substrate=is_substrate,
            is_listed=is_listed,
            sites={int(atom): kinds[self.original[atom]] for atom in anchors},
            first=atoms[row].astype(np.int32),
            second=index[row, slot],
            stretch=stretch[row, slot],
        )

    def _in_molecule(self) -> Bools:
        """Return which atoms are in a molecule of several atoms that is too small to be a polymer.

        An anion of a metal's compound, such as PO4 or Sb2, is part of that host, even with an adsorbate on it. Water
        or an organic ion in such a compound is a molecule.
        """
        labels = self.analysis.labels
        has_metal = [IS_METAL[list(formula_amounts(each.formula))].any() for each in self.analysis.materials]
        is_guest = np.not_equal(labels.guest, np.array(None))
        in_compound = np.array(has_metal)[labels.component] & ~is_guest
        in_molecule = np.zeros(len(in_compound), bool)
        for formula in set(labels.molecule.tolist()) - {None}:
            amounts = formula_amounts(formula)
            if 1 < sum(amounts.values()) <= MAX_MOLECULE_ATOMS:
                atoms = labels.molecule == formula
                is_discrete = HYDROGEN in amounts and not (atoms & is_guest).any()
                in_molecule |= atoms & (~in_compound | is_discrete)
        return in_molecule[self.original]
