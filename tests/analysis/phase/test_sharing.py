"""Classifying one atom of each set of like environments changes no label."""

import numpy as np
import pytest

from cloud_comp.analysis.phase.classifier import sharing
from cloud_comp.analysis.phase.classifier.network import NeuralClassifier
from tests.structures import close_packed, cubic, jittered


def with_antisite_and_vacancy():
    atoms = jittered(cubic("GaAs", "zincblende", 5.65, 7), 0.05)
    atoms.numbers[1000] = 31 + 33 - atoms.numbers[1000]
    return atoms[1:]


@pytest.mark.parametrize(
    ("build", "least", "most"),
    [
        (lambda: jittered(close_packed("ABC" * 7 + "AB" + "ABC" * 7, width=8), 0.05), 0.1, 0.6),
        (with_antisite_and_vacancy, 0.02, 0.3),
        (lambda: jittered(cubic("Ni", "fcc", 3.6, 8), 0.6), 1, 1.2),
    ],
    ids=["faults", "point defects", "disorder"],
)
def test_only_atoms_with_unusual_environments_are_classified_singly(build, least, most, identify, monkeypatch):
    atoms, asked, predict = build(), [], NeuralClassifier.predict
    monkeypatch.setattr(NeuralClassifier, "predict", lambda *given: asked.append(len(given[-1])) or predict(*given))
    shared = identify(atoms)
    assert least <= sum(asked) / len(atoms) <= most
    monkeypatch.setattr(sharing, "MIN_SHARING_ATOMS", len(atoms) + 1)
    each = identify(atoms)
    assert np.array_equal(shared.prototype, each.prototype)
    np.testing.assert_allclose(shared.confidence, each.confidence, atol=0.1)
