"""Which atoms form a molecule, and what molecules and polymers are called."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk

from cloud_comp import analyze
from tests.facts import facts, molecular_facts
from tests.samples.crystals import carbonyl
from tests.samples.fluids import alkane, water_box
from tests.samples.slabs import top_replaced
from tests.structures import jittered, liquid


def test_a_metal_carbonyl_is_one_molecule():
    assert facts(analyze(jittered(carbonyl(), 0.01))) == {"0D NiC4O4": molecular_facts("NiC4O4", 1)}


@pytest.mark.parametrize(
    ("n_carbons", "expected"),
    [
        (45, {"0D C45H90": molecular_facts("C45H90", 1)}),
        (101, {"0D polyethylene": molecular_facts("C101H202", 1, formula="CH2")}),
    ],
)
def test_only_a_long_chain_is_a_polymer(n_carbons, expected):
    assert facts(analyze(alkane(n_carbons))) == expected


def test_an_antisite_and_its_neighbours_are_no_molecule():
    atoms = top_replaced(bulk("GaAs", "zincblende", 5.65, cubic=True).repeat(2), "Ga", "As")
    assert facts(analyze(atoms)) == {"3D zincblende GaAs": {"defects": {"As on Ga": 1}}}


def test_a_model_without_hydrogen_is_called_united_atom():
    methanol = liquid("CH3OH", [16.4] * 3, 4.1)
    united = methanol[np.isin(np.arange(len(methanol)) % 6, (0, 1, 3))]
    assert facts(analyze(united)) == {"3D united-atom COH": molecular_facts("COH", 64)}


def test_a_halide_packed_against_water_makes_no_new_molecule():
    water = water_box()
    away = 2 * water.positions[0] - water.positions[1:3].sum(axis=0)
    water += Atoms("Cl", [water.positions[0] + 1.8 * away / np.linalg.norm(away)])
    assert facts(analyze(water)) == {"3D water": molecular_facts("H2O", 64, solute={"Cl": 1})}


def packed_chains(sides, repeats):
    """Return packed, endless chains whose successive carbons hold these pairs of atoms."""
    chain, lengths = Atoms(cell=[6.0, 6.2, 1.27 * len(sides)], pbc=True), {"H": 1.09, "F": 1.35, "Cl": 1.78}
    for step, pair in enumerate(sides):
        carbon, out = np.array([0.42 * (-1) ** step, 0, 1.27 * step]), 0.58 * (-1) ** step
        held = [carbon + lengths[each] * np.array([out, y, 0]) for each, y in zip(pair, (0.81, -0.81), strict=True)]
        chain += Atoms(["C", *pair], [carbon, *held])
    return chain.repeat((2, 2, repeats))


@pytest.mark.parametrize(
    ("sides", "sentence"),
    [
        (
            ["HH", "HH"],
            "Bulk crystalline polyethylene (Pmma), with channels in two directions, "
            "the widest of which pass a sphere of 3.9 Å.",
        ),
        (
            ["HH", ("H", "Cl"), "HH", ("Cl", "H")],
            "Bulk crystalline PVC (Pma2), with channels in one direction that pass a sphere of 2.7 Å.",
        ),
        (["HH", "FF"], "Bulk crystalline PVDF (Pmm2), with channels in one direction that pass a sphere of 3.3 Å."),
        (["HH", "HH", "FF", "FF"], "Bulk crystalline CHF polymer (P2/m)."),  # the groups of PVDF, in another order
    ],
    ids=["polyethylene", "PVC", "PVDF", "unnamed"],
)
def test_endless_chains_are_named_by_their_repeat_unit(sides, sentence):
    assert analyze(packed_chains(sides, 4)).summary.sentence == sentence


def test_the_ends_of_packed_chains_are_no_point_defects():
    chains = packed_chains(["HH", "HH"], 23)
    (material,) = analyze(chains[chains.positions[:, 2] < 55]).materials
    assert (material.name.endswith("polyethylene"), material.point_defects) == (True, ())
