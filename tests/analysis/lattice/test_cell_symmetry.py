"""The space group of the cell as given."""

import pytest
from ase.build import bulk

from cloud_comp.analysis.lattice.symmetry import cell_space_group
from cloud_comp.core.structure import AtomicStructure
from tests.structures import cubic, jittered, scrambled


@pytest.mark.parametrize(
    ("atoms", "expected"),
    [
        (cubic("Si", "diamond", 5.43, (5, 6, 7)), "Fd-3m"),
        (bulk("GaN", "wurtzite", a=3.19, c=5.19).repeat((6, 6, 4)), "P6_3mc"),
        (cubic("Si", "diamond", 5.43, 2)[1:], "P-43m"),
        (jittered(cubic("Si", "diamond", 5.43, 2), 0.05), "P1"),
        (jittered(cubic("Si", "diamond", 5.43, 5), 0.05), None),
    ],
    ids=["repeated", "hexagonal", "vacancy", "hot", "too large to tell"],
)
def test_a_periodic_cell_has_its_space_group(atoms, expected):
    atoms = scrambled(atoms, 7)[0]
    assert cell_space_group(AtomicStructure(atoms.numbers, atoms.positions, atoms.cell.array, (True,) * 3)) == expected


def test_a_cell_that_is_not_periodic_has_none():
    atoms = bulk("Cu")
    assert cell_space_group(AtomicStructure(atoms.numbers, atoms.positions, None, (False,) * 3)) is None
