"""The prototypes, the shipped weights and the choice among twins."""

import numpy as np
import pytest
import spglib

from cloud_comp.elements import COVALENT_RADII
from cloud_comp.phase.classifier.classes import FAMILY, LABELS, NAMES, PROTOTYPES, UNKNOWN
from cloud_comp.phase.classifier.network import WEIGHTS
from cloud_comp.phase.twins import settle_twins
from cloud_comp.result import Phase
from tests.structures import system_of


def test_weights_know_every_prototype():
    with WEIGHTS.open("rb") as stream:
        assert tuple(np.load(stream)["names"]) == NAMES[:UNKNOWN]
    assert len(set(NAMES)) == len(NAMES) > 271
    assert len(WEIGHTS.read_bytes()) < 10e6
    assert (FAMILY[FAMILY] == FAMILY).all()


def test_every_prototype_is_sound_and_recognised(names, prototype):
    for entry in PROTOTYPES:
        atoms = prototype(entry.name)
        found = spglib.get_symmetry_dataset((atoms.cell.array, atoms.get_scaled_positions(), atoms.numbers), 2e-3)
        assert found.number == entry.space_group_number, entry.name
        neighbours, radii = system_of(atoms).neighbours, COVALENT_RADII[atoms.numbers]
        bonds = (neighbours.distance / (radii[:, None] + radii[neighbours.index])).min(axis=1)
        assert 0.6 < bonds.min() <= bonds.max() < 1.5, entry.name
        assert [FAMILY[LABELS[name]] for name in names(atoms)] == [FAMILY[LABELS[entry.name]]], entry.name


@pytest.mark.parametrize(
    ("name", "confidence", "space_group", "settled"),
    [
        ("C1_CaF2_fluorite", 0.55, 137, "tP6_ZrO2_tetragonal"),
        ("oP20_CaTiO3_perovskite_Pnma", 0.55, 221, "E21_CaTiO3_perovskite"),
        ("tP6_ZrO2_tetragonal", 0.99, 225, "tP6_ZrO2_tetragonal"),  # a loose tolerance hid the distortion
        ("A1_Cu_fcc", 0.55, 139, "A1_Cu_fcc"),  # strain
        ("A1_Cu_fcc", 0.55, 229, "A1_Cu_fcc"),  # bcc is no twin
        ("amorphous", 0.55, 1, "amorphous"),
    ],
)
def test_twins(name, confidence, space_group, settled):
    assert settle_twins(Phase(name, None, confidence, "neural"), space_group).name == settled
