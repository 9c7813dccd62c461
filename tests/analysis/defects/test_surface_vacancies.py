"""Vacancies in the outermost layer of a slab."""

import numpy as np
import pytest
from ase.build import bulk, fcc110, fcc111, surface

from cloud_comp import analyze
from tests.structures import jittered, scrambled


def topmost(atoms, symbol):
    return max(np.flatnonzero(atoms.symbols == symbol), key=lambda atom: atoms.positions[atom, 2])


@pytest.mark.parametrize(
    ("slab", "symbol", "neighbours"),
    [
        (fcc111("Cu", (4, 4, 4), vacuum=8), "Cu", 9),
        (surface(bulk("MgO", "rocksalt", a=4.21, cubic=True), (1, 0, 0), 3, vacuum=8).repeat((2, 2, 1)), "O", 5),
    ],
    ids=["Cu(111)", "MgO(100)"],
)
def test_a_missing_surface_atom_is_one_vacancy(slab, symbol, neighbours):
    assert analyze(jittered(slab, 0.08)).summary.point_defects == {}
    damaged = slab.copy()
    del damaged[topmost(slab, symbol)]
    analysis = analyze(scrambled(jittered(damaged, 0.05), 1)[0])
    (vacancy,) = analysis.materials[0].point_defects
    assert (vacancy.kind, vacancy.element, len(vacancy.atoms)) == ("vacancy", symbol, neighbours)
    assert set(analysis.labels.defect[list(vacancy.atoms)]) == {"low_cn"}


def test_a_missing_row_is_no_vacancy():
    slab = fcc110("Au", (4, 4, 8), vacuum=8)
    row = (slab.get_tags() == 1) & (np.rint(slab.positions[:, 0] / 4.08 - 0.25) % 2 == 0)
    assert row.sum() == 8 and analyze(slab[~row]).summary.point_defects == {}
