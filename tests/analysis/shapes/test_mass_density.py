"""A material's density is that of its interior, whatever its shape."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, graphene, molecule, nanotube

from cloud_comp import analyze
from tests.samples.crystals import templated_zeolite
from tests.structures import cubic, jittered, liquid, perovskite, sphere, stacked

COPPER, TITANATE = cubic("Cu", "fcc", 3.61, 6), perovskite("Sr", "Ti", 3.9, (2, 2, 4))


def box_density(atoms):
    return atoms.get_masses().sum() / atoms.get_volume() * 1.66054


def under_vacuum(atoms):
    return stacked(atoms, vacuum=15)


def with_pore(atoms):
    return atoms[np.linalg.norm(atoms.positions - atoms.cell.lengths() / 2, axis=1) > 5.5]


def empty_zeolite():
    atoms = templated_zeolite()
    return atoms[np.isin(atoms.numbers, (8, 13, 14, 15))]


@pytest.mark.parametrize(
    ("make", "expected", "tolerance"),
    [
        (lambda: bulk("Fe"), bulk("Fe"), 1e-4),
        (lambda: COPPER[1:], COPPER[1:], 1e-4),
        (lambda: jittered(under_vacuum(COPPER), 0.08), COPPER, 3e-3),
        (lambda: sphere(COPPER, 10), COPPER, 1e-4),
        (lambda: with_pore(COPPER), COPPER, 3e-3),
        (lambda: under_vacuum(TITANATE[TITANATE.positions[:, 2] < 12]), TITANATE, 1e-3),  # SrO on both faces
        (lambda: under_vacuum(liquid("H2O", (15.5, 15.5, 24.8), 3.1)), liquid("H2O", (3.1, 3.1, 3.1), 3.1), 0.03),
        (empty_zeolite, empty_zeolite(), 1e-4),
    ],
    ids=["one atom", "vacancy", "warm slab", "particle", "pore", "symmetric slab", "water film", "zeolite"],
)
def test_density(make, expected, tolerance):
    (material,) = analyze(make()).materials
    assert material.density == pytest.approx(box_density(expected), rel=tolerance)


def test_each_layer_of_a_stack_has_its_own():
    layers = cubic("Al", "fcc", 4.06, (2, 2, 5)), cubic("Au", "fcc", 4.06, (2, 2, 5))
    found = {each.formula: each.density for each in analyze(stacked(*layers)).materials}
    assert found == pytest.approx({"Al": box_density(layers[0]), "Au": box_density(layers[1])}, rel=1e-4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: graphene(vacuum=8),
        lambda: nanotube(6, 6, length=2, vacuum=8),
        lambda: molecule("C60"),
        lambda: Atoms("Ar", cell=[9] * 3, pbc=True).repeat(3),
    ],
    ids=["sheet", "tube", "molecule", "gas"],
)
def test_what_has_no_interior_has_none(make):
    assert [each.density for each in analyze(make()).materials] == [None]
