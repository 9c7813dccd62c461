"""The number, spacing, twist and stacking of layered sheets."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import diamond111, graphene
from scipy.spatial.transform import Rotation

from cloud_comp import analyze
from tests.facts import facts, graphene_facts, sheet_facts
from tests.structures import SHEETS, laid_on, piled, rattled_and_scrambled, twisted


def layers_of(atoms, noise=0.04, seed=0):
    return analyze(rattled_and_scrambled(atoms, noise, seed)).materials[0].layers


def stacked_sheets(name, letters, periodic=False):
    """Stack sheets by a sequence: a capital is a sheet on that site, and a small letter one rotated by 180°."""
    make, spacing = SHEETS[name]
    sheets = []
    for letter in letters:
        sheet = make()
        sheet.positions[:, :2] -= sheet.positions[0, :2]
        sheet.positions[:, :2] *= 1 if letter.isupper() else -1
        sheet.positions += "ABC".index(letter.upper()) * np.array([2 / 3, 1 / 3, 0]) @ sheet.cell
        sheets.append(sheet)
    return piled(sheets, spacing, periodic).repeat((4, 4, 1))


BILAYERS = {
    "C": {"2D graphene": graphene_facts(sheets=2, twisted=True)},
    "BN": {"2D hBN": sheet_facts(formula="BN", terminations="BN", sheets=2, twisted=True)},
    "WS2": {"2D 2H WS2": sheet_facts(terminations="S", sheets=2, twisted=True)},
}


@pytest.mark.parametrize(("name", "m", "n"), [("C", 5, 3), ("C", 9, 8), ("BN", 4, 3), ("WS2", 3, 1), ("WS2", 5, 4)])
def test_a_twist_is_measured_to_a_tenth_of_a_degree(name, m, n):
    atoms, twist = twisted(name, m, n)
    analysis = analyze(rattled_and_scrambled(atoms, seed=m))
    assert facts(analysis) == BILAYERS[name]
    layers = analysis.materials[0].layers
    assert layers.twists == pytest.approx([min(twist, 60 - twist) if name == "C" else twist], abs=0.1)
    assert layers.spacing == pytest.approx(SHEETS[name][1], abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_an_incommensurate_twist_between_flakes_is_measured(seed):
    sheet, twist = graphene(size=(20, 20, 1), vacuum=0), np.random.default_rng(seed).uniform(1, 30)
    sheet.positions -= sheet.positions.mean(axis=0)
    lower = sheet[np.linalg.norm(sheet.positions, axis=1) < 15]
    upper = Atoms(
        lower.numbers, Rotation.from_euler("z", twist, degrees=True).apply(lower.positions) + np.array([0, 0, 3.4])
    )
    layers = layers_of(Atoms(lower.numbers, lower.positions) + upper, 0.03, seed)
    assert layers.twists == pytest.approx([twist], abs=0.1)


@pytest.mark.parametrize(
    ("name", "letters", "periodic", "stacking"),
    [
        ("C", "AA", False, "AA"),
        ("C", "AB", False, "AB"),
        ("C", "ABCA", False, "ABC"),
        ("C", "ABCB", False, "ABCB"),
        ("C", "AB", True, "AB"),
        ("C", "ABC", True, "ABC"),
        ("BN", "AB", False, "AB"),
        ("WS2", "Ab", False, "2H"),
        ("WS2", "Ab", True, "2H"),
        ("WS2", "ABC", False, "3R"),
        ("WS2", "A", False, None),
    ],
)
def test_a_stacking_sequence_gets_its_customary_name(name, letters, periodic, stacking):
    layers = layers_of(stacked_sheets(name, letters, periodic), 0 if periodic else 0.04)
    assert (layers.count, layers.stacking, set(layers.twists) - {0}) == (len(letters), stacking, set())


def test_two_slabs_that_face_each_other_are_no_bilayer():
    slab = diamond111("Si", (3, 3, 6), vacuum=8, periodic=True)
    assert analyze(laid_on(slab, slab, 3.6)).materials[0].layers is None


def test_strain_is_no_twist():
    atoms = stacked_sheets("C", "ABABA")
    atoms.set_cell(atoms.cell * [1.015, 0.995, 1], scale_atoms=True)
    assert layers_of(atoms).twists == (0, 0, 0, 0)


def test_sheets_that_have_slid_have_no_stacking():
    atoms = stacked_sheets("C", "AA")
    atoms.positions[atoms.positions[:, 2] > 2, 0] += 0.7
    assert facts(analyze(rattled_and_scrambled(atoms))) == {"2D graphene": graphene_facts(sheets=2)}
