"""Space groups agree with spglib."""

import numpy as np
import pytest
from ase.build import bulk
from ase.spacegroup import crystal

from cloud_comp.analysis.geometry.space_group import operations, point_group, symmetry_dataset

CRYSTALS = {
    "fcc": bulk("Au"),
    "bcc": bulk("Fe"),
    "diamond": bulk("Si"),
    "zincblende": bulk("GaAs", "zincblende", a=5.65),
    "perovskite": crystal("SrTiO", [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0)], spacegroup=221, cellpar=3.9),
    "hcp": bulk("Mg"),
}


@pytest.mark.parametrize("name", CRYSTALS)
@pytest.mark.parametrize(("strain", "jitter"), [(0, 0), (0.002, 0.003), (0.05, 0), (0, 0.1)])
def test_the_shortcut_for_ideal_cubic_crystals_agrees_with_spglib(name, strain, jitter):
    atoms = CRYSTALS[name].copy()
    atoms.set_cell(atoms.cell[:] * [1, 1, 1 + strain], scale_atoms=True)
    atoms.rattle(jitter, seed=1)
    atoms.rotate(37, (1, 2, 3), rotate_cell=True)
    cell = atoms.cell[:], atoms.get_scaled_positions(), atoms.numbers
    quick, full = operations(*cell, 0.05), symmetry_dataset(*cell, 0.05)
    assert quick.number == full.number
    assert np.array_equal(point_group(quick), point_group(full))
