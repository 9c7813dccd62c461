"""Molecules that a builder has laid on a grid are not taken for a crystal."""

import numpy as np
from ase import Atoms
from ase.build import fcc111, molecule

from cloud_comp import analyze
from tests.facts import facts, molecular_facts
from tests.structures import jittered, liquid


def aligned_water():
    return Atoms("OH2", [(0, 0, 0), (0.76, 0.59, 0), (-0.76, 0.59, 0)], cell=[3.06, 3.08, 3.0], pbc=True).repeat(5)


def test_identically_oriented_water_on_a_grid_is_not_ice():
    assert facts(analyze(aligned_water())) == {"3D water": molecular_facts("H2O", 125)}


def test_twelve_molecules_on_a_grid_are_not_a_crystal():
    water = jittered(jittered(liquid("H2O", [9.3, 6.2, 6.2], 3.1), 0.04), 0.01)
    assert facts(analyze(water)) == {"3D H2O": molecular_facts("H2O", 12)}


def test_a_few_molecules_in_a_small_box_are_no_crystal():
    water = liquid("H2O", [6.2, 6.2, 9.3], 3.1)
    water.positions += np.repeat(np.random.default_rng(0).normal(0, 0.35, (len(water) // 3, 3)), 3, axis=0)
    assert analyze(water).materials[0].lattice is None


def test_water_laid_on_a_slab_in_regular_layers_is_not_ice():
    slab, rng = fcc111("Pt", (3, 3, 4), vacuum=8, periodic=True), np.random.default_rng(0)
    for step in np.ndindex(3, 3, 3):
        water = molecule("H2O")
        water.euler_rotate(*rng.uniform(0, 360, 3))
        water.translate((np.array(step[:2]) + step[2] / 2) / 3 @ slab.cell[:2] + [0, 0, 17.6 + 2.7 * step[2]])
        slab += water
    slab.center(vacuum=8, axis=2)
    assert {material.name for material in analyze(slab).materials} == {"fcc Pt", "water"}
