"""The classifier's classes and the shipped weights."""

import numpy as np
import spglib

from cloud_comp.analysis.phase.classifier.classes import FAMILY, LABELS, NAMES, PROTOTYPES, UNKNOWN
from cloud_comp.analysis.phase.classifier.network import WEIGHTS
from cloud_comp.core.elements import COVALENT_RADII
from tests.structures import system_of


def test_the_weights_cover_every_prototype():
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
