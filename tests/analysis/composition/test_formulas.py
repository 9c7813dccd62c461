"""Which elements belong in the formula, and the names of hydrates and graphene oxide."""

from itertools import cycle

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, graphene

from cloud_comp import analyze
from tests.facts import facts, graphene_facts
from tests.samples.slabs import graphene_oxide
from tests.structures import alloyed, cubic, jittered, liquid


def test_a_small_random_alloy_has_its_own_fractions():
    alloy = alloyed(bulk("Cu", cubic=True).repeat(3), "Cu", "Ni", 0.25)
    nickel = alloy.symbols.count("Ni") / len(alloy)
    assert facts(analyze(jittered(alloy, 0.01))) == {f"3D fcc Cu{1 - nickel:.2f}Ni{nickel:.2f}": {}}


def carburised(host, lattice, a, count):
    """Return a warm metal with carbon on up to `count` random octahedral sites."""
    metal, rng = cubic(host, lattice, a, 4), np.random.default_rng(0)
    holes = metal.positions[rng.permutation(len(metal))[:count]] + a / 2 * np.eye(3)[np.arange(count) % 3]
    apart = np.unique((holes / a * 2).round() % 8, axis=0) * a / 2
    return jittered(metal + Atoms(f"C{len(apart)}", apart), 0.04)


@pytest.mark.parametrize(
    ("metal", "lattice", "a", "count", "sentence"),
    [
        ("Ni", "fcc", 3.6, 22, "Bulk fcc Ni, with 21 C dopants on octahedral sites."),
        ("Fe", "bcc", 2.9, 20, "Bulk bcc FeC0.16."),
    ],
    ids=["8 per 100", "16 per 100"],
)
def test_interstitial_carbon_enters_the_formula_only_when_plentiful(metal, lattice, a, count, sentence):
    assert analyze(carburised(metal, lattice, a, count)).summary.sentence == sentence


def glass():
    """Return a soda-lime silicate with its atoms scattered at random about a grid."""
    grid = np.indices((7, 7, 7)).reshape(3, -1).T * 2.4
    symbols = np.random.default_rng(0).permutation(["O"] * 210 + ["Si"] * 90 + ["Na"] * 33 + ["Ca"] * 10)
    return jittered(Atoms(symbols.tolist(), grid, cell=[16.8] * 3, pbc=True), 0.55)


def test_a_minor_oxide_is_a_part_of_its_glass():
    (material,) = analyze(glass()).materials
    assert "Ca" in material.formula and "dopant" not in {group.kind for group in material.guests}


def test_a_glass_that_holds_whole_waters_is_a_hydrate():
    rng, waters = np.random.default_rng(0), liquid("H2O", [19.2] * 3, 3.2)
    waters.positions += rng.normal(0, 0.45, (216, 3)).repeat(3, axis=0)
    places = rng.permutation(216)
    salt = Atoms("Li54F54", waters.positions[3 * places[:108]])
    brine = waters[np.isin(np.arange(648) // 3, places[108:])] + salt
    assert analyze(brine).materials[0].name.endswith("LiF·2H2O")


def hydroxylated_graphene():
    """Return graphene with OH on every third carbon, on alternate sides."""
    sheet = graphene(size=(4, 4, 1), vacuum=8)
    for carbon, side in zip(sheet.positions[::3], cycle((1, -1)), strict=False):
        sheet += Atoms("OH", carbon + side * np.array([(0, 0, 1.42), (0.5, 0, 2.25)]))
    return sheet


def graphene_with_two_hydroxyls():
    sheet = graphene(size=(5, 5, 1), vacuum=8)
    for carbon in sheet.positions[[24, 25]]:
        sheet += Atoms("OH", carbon + np.array([(0, 0, 1.42), (0, 0, 2.38)]))
    return sheet


OXIDISED = {
    "two hydroxyls": (graphene_with_two_hydroxyls, {"2D graphene": graphene_facts(adsorbate={"OH": 2}, sites="top")}),
    "many hydroxyls": (hydroxylated_graphene, {"2D graphene oxide": graphene_facts(adsorbate={"OH": 11}, sites="top")}),
    "epoxides and hydroxyls": (
        graphene_oxide,
        {"2D graphene oxide": graphene_facts(adsorbate={"O": 20, "OH": 10}, sites={"bridge", "top"})},
    ),
}


@pytest.mark.parametrize("case", OXIDISED)
def test_only_many_oxygen_groups_make_graphene_oxide(case):
    build, expected = OXIDISED[case]
    assert facts(analyze(build())) == expected
