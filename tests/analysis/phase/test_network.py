"""Descriptors, inference and training."""

import os
import subprocess
import sys

import numpy as np
from scipy.special import eval_legendre

from cloud_comp.analysis.phase.classifier import network
from cloud_comp.analysis.phase.classifier.descriptors import L_MAX, N_HARMONICS, compute_descriptors, fill_harmonics
from cloud_comp.analysis.phase.classifier.windows import own_windows
from cloud_comp.analysis.phase.training import scenes
from cloud_comp.analysis.phase.training.dataset import Dataset, SceneMaker
from cloud_comp.analysis.phase.training.fit import fit
from cloud_comp.analysis.phase.training.glasses import Glass
from tests.structures import cubic, jittered, scrambled, system_of


def features_of(atoms):
    rows = np.arange(len(atoms))
    return compute_descriptors(own_windows(system_of(atoms), rows), atoms.numbers, rows)


def test_spherical_harmonics_obey_the_addition_theorem():
    unit = np.random.default_rng(0).normal(size=(3, 2)).astype(np.float32)
    unit /= np.linalg.norm(unit, axis=0)
    harmonics = np.zeros((N_HARMONICS, 2), np.float32)
    fill_harmonics(unit, harmonics)
    degrees = np.arange(L_MAX + 1)
    sums = np.add.reduceat(harmonics.prod(axis=1), degrees**2)
    np.testing.assert_allclose(sums, eval_legendre(degrees, float(unit.prod(axis=1).sum())), atol=1e-5)


def test_descriptors_ignore_rotation_order_and_ties():
    for jitter in (0, 0.1):
        atoms = jittered(cubic("NaCl", "rocksalt", 5.64, 2), jitter)
        moved, order = scrambled(atoms, 5)
        np.testing.assert_allclose(features_of(moved), features_of(atoms)[order], atol=2e-3)


def test_training_and_inference_see_the_same_features():
    atoms = jittered(cubic("GaAs", "zincblende", 5.65, 6), 0.1)
    atoms.center(about=0)
    features, rows = scenes.describe_middle(atoms.positions, atoms.numbers, np.random.default_rng(0))
    np.testing.assert_allclose(features, features_of(atoms)[rows], atol=2e-3)


def test_chunks_and_threads_change_nothing(identify, melt, monkeypatch):
    atoms = melt("Ni", [26] * 3, 2.5)
    whole = identify(atoms)
    monkeypatch.setattr(network, "_CHUNK", 1100)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    np.testing.assert_allclose(identify(atoms).confidence, whole.confidence, atol=1e-4)


def test_training_learns_from_drawn_scenes(melt, names):
    atoms, rng = melt("Ni", [20] * 3, 2.5), np.random.default_rng(0)
    maker = SceneMaker([Glass("metallic", np.zeros(len(atoms), int), atoms.positions[None], 20.0)])
    rarer = maker.shares < np.sort(maker.shares)[-4]
    maker.shares = ~rarer / (~rarer).sum()
    parts = [maker.draw(rng) for _ in range(200)]
    data = Dataset(*(np.concatenate([vars(part)[field] for part in parts]) for field in vars(parts[0])))
    trained = network.NeuralClassifier(fit(data, epochs=6, seed=0))
    assert names(cubic("Cu", "fcc", 3.6, 2), classifier=trained) == ["A1_Cu_fcc"]
    assert names(atoms, classifier=trained) == ["amorphous"]


FORKED = """
import os, signal, sys
from cloud_comp import analyze
from tests.structures import cubic
run = lambda: analyze(cubic("Cu", "fcc", 3.61, 7)).materials[0].phase.name
run()
if os.fork() == 0:
    signal.alarm(120)
    os._exit(run() != "A1_Cu_fcc")
sys.exit(os.wait()[1] != 0)
"""


def test_the_network_survives_a_fork(pytestconfig):
    environment = {**os.environ, "OMP_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", FORKED], cwd=pytestconfig.rootpath, env=environment, check=True)
