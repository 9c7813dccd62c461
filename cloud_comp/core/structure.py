"""The structure as it was read."""

from dataclasses import dataclass, replace

from cloud_comp.core.arrays import Floats, Ints


@dataclass(frozen=True)
class AtomicStructure:
    """Atoms in the order and the Cartesian frame of the input. Lengths are in Å."""

    numbers: Ints  # (n_atoms,) atomic numbers
    positions: Floats  # (n_atoms, 3) float64, not wrapped
    lattice: Floats | None  # (3, 3), one vector a row; rows of non-periodic axes may be zero
    pbc: tuple[bool, bool, bool]
    warnings: tuple[str, ...] = ()  # every assumption made while reading
    ids: Ints | None = None  # (n_atoms,) distinct, where the file numbers its atoms
    one_cell: "AtomicStructure | None" = None  # of a solid solution's supercell: the stated cell, with whole atoms
    placed_at_random: tuple[str, ...] = ()  # the elements of partly filled sites
    molecules: Ints | None = None  # (n_atoms,) the molecule or residue that the file puts each atom in, or -1

    def take(self, atoms: Ints) -> "AtomicStructure":
        """Return the structure of only these atoms."""
        ids, molecules = (None if each is None else each[atoms] for each in (self.ids, self.molecules))
        return replace(
            self,
            numbers=self.numbers[atoms],
            positions=self.positions[atoms],
            ids=ids,
            molecules=molecules,
            one_cell=None,
        )
