"""Groups the atoms of molecules and adsorbates by their bonds, and names the groups."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cloud_comp.analysis.chemistry.species import identify_species
from cloud_comp.analysis.geometry.connectivity import connect
from cloud_comp.analysis.geometry.neighbours import MAX_BOND_RATIO
from cloud_comp.comparison.state import Contacts
from cloud_comp.core.arrays import Bools, Ints, group_indices
from cloud_comp.core.elements import HYDROGEN, IS_METAL

_HASH_ROUNDS = 3  # bonds over which an atom's place in its molecule is told
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Molecules:
    """The molecules of one structure. A lone atom counts as one."""

    contacts: Contacts
    is_bond: Bools  # for each contact
    is_member: Bools  # (n_atoms,) it belongs to a molecule, and not to a host
    is_substrate: Bools  # (n_atoms,) a molecule can adsorb on it

    @classmethod
    def of(cls, contacts: Contacts, is_bond: Bools | None = None) -> "Molecules":
        """Return the molecules of one structure. Its bonds are by default the pairs within the cut-off."""
        is_bond = contacts.stretch <= MAX_BOND_RATIO if is_bond is None else is_bond
        return cls(contacts, is_bond, contacts.is_molecular, contacts.is_substrate)

    @cached_property
    def links(self) -> tuple[Ints, Ints]:
        """The two atoms of each bond within a molecule, in both orders."""
        first, second = self.contacts.first, self.contacts.second
        can_link = self.is_member & self.contacts.is_ligated
        is_link = self.is_bond & can_link[first] & can_link[second]
        return first[is_link], second[is_link]

    @cached_property
    def label(self) -> Ints:
        """Each atom's molecule, from 0; -1 in a host."""
        label = np.full(len(self.is_member), -1)
        label[self.is_member] = np.unique(connect(len(label), *self.links).label[self.is_member], return_inverse=True)[
            1
        ]
        return label

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.label[self.is_member])

    @cached_property
    def members(self) -> list[Ints]:
        return group_indices(self.label, len(self.sizes))

    @cached_property
    def atom_codes(self) -> Ints:
        """A number for each atom, shared by those with the same place in a molecule (Weisfeiler-Lehman hashing)."""
        codes, (first, second) = _scrambled(self.contacts.numbers.astype(np.uint64)), self.links
        for _ in range(_HASH_ROUNDS):
            sums = codes * _HASH_MULTIPLIER
            np.add.at(sums, first, codes[second])
            codes = _scrambled(sums)
        return codes

    @cached_property
    def species(self) -> Ints:
        """A number for each molecule, shared by those with the same atoms and bonds, in any structure."""
        sums = np.zeros(len(self.sizes), np.uint64)
        np.add.at(sums, self.label[self.is_member], self.atom_codes[self.is_member])
        return sums

    @cached_property
    def to_substrate(self) -> Bools:
        """Which contacts lead from an atom that can bind a molecule to a surface, to that surface.

        Hydrogen binds only if there is no heavier atom, and an adsorbed metal atom is a surface to non-metals.
        """
        contacts, metal = self.contacts, IS_METAL[self.contacts.numbers]
        first, second, heavy = contacts.first, contacts.second, self.is_member & (contacts.numbers != HYDROGEN)
        has_heavy = np.bincount(self.label[heavy], minlength=len(self.sizes) + 1) > 0
        can_bind = heavy | (self.is_member & ~has_heavy[self.label])
        is_adatom = metal[second] & ~contacts.is_ligated[second] & ~metal[first]
        return can_bind[first] & self.is_substrate[second] & (~self.is_member[second] | is_adatom)

    @cached_property
    def is_adsorbed(self) -> Bools:
        """Whether each molecule has a bond to a surface."""
        bound = self.contacts.first[self.to_substrate & self.is_bond]
        return np.bincount(self.label[bound], minlength=len(self.sizes)) > 0

    @cached_property
    def _hydrogen_partner(self) -> Ints:
        """The heavier atom that each hydrogen is bonded to, or -1."""
        (first, second), is_hydrogen = self.links, self.contacts.numbers == HYDROGEN
        chosen, partner = is_hydrogen[first] & ~is_hydrogen[second], np.full(len(is_hydrogen), -1)
        partner[first[chosen][::-1]] = second[chosen][::-1]  # the nearest is listed first, and so is written last
        return partner

    def formula(self, atoms: Ints) -> str:
        """Return the formula of a molecule or a part of one, as chemists write it: OH, CH3OH."""
        hydrogens = (self._hydrogen_partner[atoms] == atoms[:, None]).sum(axis=1)
        return identify_species(self.contacts.numbers[atoms], hydrogens, False).formula


def _scrambled(codes: Ints) -> Ints:
    """Return a hash of each 64-bit number."""
    mixed = codes * _HASH_MULTIPLIER
    return (mixed ^ (mixed >> np.uint64(29))) * _HASH_MULTIPLIER
