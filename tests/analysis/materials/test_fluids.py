"""Liquids and gases: alone, around other bodies, and on or between solids."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import fcc111, make_supercell, molecule
from ase.geometry import get_distances

from cloud_comp import analyze
from tests.facts import facts, graphene_facts, guests, molecular_facts, slab_facts
from tests.samples.fluids import (
    bubble,
    bundle_in_water,
    confined_water,
    fullerene_in_water,
    loose_chains,
    slit_membrane,
    spread_chains,
)
from tests.samples.slabs import single_atom_site, with_upright_adsorbate
from tests.structures import cubic, jittered, laid_on, liquid, of_type


def under_water():
    """Return CO on Pt (111) under 63 water molecules."""
    slab, rng = (
        with_upright_adsorbate(fcc111("Pt", (4, 4, 3), vacuum=8, periodic=True), "CO", [1.85, 3.0]),
        np.random.default_rng(0),
    )
    for step in list(np.ndindex(4, 4, 4))[1:]:
        water = molecule("H2O")
        water.euler_rotate(*rng.uniform(0, 360, 3))
        water.translate((np.array(step[:2]) + step[2] / 2) / 4 @ slab.cell[:2] + [0, 0, 15.6 + 2.9 * step[2]])
        slab += water
    slab.center(vacuum=8, axis=2)
    return slab


def flooded_site():
    """Return N2H on a RuN4 site of graphene, under water."""
    sheet, rng = (
        with_upright_adsorbate(single_atom_site("Ru", "N", 0.3), "NNH", [1.8, 3, 4.05]),
        np.random.default_rng(0),
    )
    ligand = sheet.positions[-3:].copy()
    for step in np.ndindex(4, 4, 4):
        water = molecule("H2O")
        water.euler_rotate(*rng.uniform(0, 360, 3))
        water.translate((np.array(step[:2]) + step[2] / 2) / 4 @ sheet.cell[:2] + [0, 0, 11.2 + 2.9 * step[2]])
        if get_distances(water.positions[0], ligand, sheet.cell, True)[1].min() > 2.8:
            sheet += water
    sheet.center(vacuum=8, axis=2)
    return sheet


def water_on_a_hydroxide():
    sheet = of_type("hP5_MgO2H2_brucite")
    sheet.wrap(center=sheet.get_scaled_positions()[sheet.numbers == 12][0])
    sheet.center(vacuum=8, axis=2)
    sheet = make_supercell(sheet, [[4, 0, 0], [2, 4, 0], [0, 0, 1]])
    return laid_on(sheet, liquid("H2O", [12.6, 10.9, 12.4], 3.1), 1.9)


FLUIDS = {
    "separate chains": (spread_chains, {"0D C12H24": molecular_facts("C12H24", 16, shape="gas")}),
    "loosely packed chains": (loose_chains, {"0D C7H14": molecular_facts("C7H14", 64)}),
}


@pytest.mark.parametrize("case", FLUIDS)
def test_like_molecules_in_vacuum_are_one_material(case):
    build, expected = FLUIDS[case]
    assert facts(analyze(build())) == expected


@pytest.mark.parametrize(
    ("build", "formula", "count"), [(bubble, "N2", 27), (fullerene_in_water, "C60", 1), (bundle_in_water, "C8H16", 9)]
)
def test_a_compact_body_in_water_is_a_second_material(build, formula, count):
    atoms = build()
    assert facts(analyze(atoms)) == {
        "3D water": molecular_facts("H2O", atoms.symbols.count("O"), touches=formula),
        f"0D {formula}": molecular_facts(formula, count, touches="water"),
    }


def test_an_adsorbate_under_water_belongs_to_the_metal():
    assert facts(analyze(jittered(under_water(), 0.01))) == {
        "2D fcc Pt": slab_facts("111", 3, adsorbate={"CO": 1}, sites="top", touches="water"),
        "2D water": molecular_facts("H2O", 63, touches="fcc Pt"),
    }


def test_a_single_atom_site_under_water_keeps_its_adsorbate():
    atoms = jittered(flooded_site(), 0.01)
    assert facts(analyze(atoms)) == {
        "2D graphene": graphene_facts(
            dopant={"Ru": 1, "N": 4},
            defects={"Ru on C": 1, "N on C": 4, "C vacancy": 1},
            complexes={"RuN4 site": 1},
            adsorbate={"N2H": 1},
            sites="top on Ru",
            touches="water",
        ),
        "2D water": molecular_facts("H2O", atoms.symbols.count("O"), touches="graphene"),
    }


def test_water_on_a_hydroxide_is_no_part_of_it():
    brucite = slab_facts("001", 5, formula="MgH2O2", molecules={"OH": 32}, terminations="H", touches="water")
    assert facts(analyze(water_on_a_hydroxide())) == {
        "2D brucite Mg(OH)2": brucite,
        "2D water": molecular_facts("H2O", 64, touches="brucite Mg(OH)2"),
    }


def test_two_layers_of_water_between_sheets_are_a_material():
    assert facts(analyze(jittered(confined_water(), 0.01))) == {
        "2D graphene": graphene_facts(bodies=2, sheets=2, touches="water"),
        "2D water": molecular_facts("H2O", 32, touches="graphene"),
    }


def test_a_membrane_with_an_empty_slit_is_a_ribbon_between_two_liquids():
    assert facts(analyze(slit_membrane())) == {
        "2D graphene": graphene_facts(touches="water"),
        "1D graphene": {"formula": "C", "shape": "ribbon", "sheets": 1, "touches": "water"},
        "2D water": molecular_facts("H2O", 256, bodies=2, touches="graphene"),
        "voids": {"channel": 1},
    }


def test_an_ion_that_has_left_its_solution_is_no_material():
    water = liquid("H2O", [15.5] * 3, 3.1)
    water.pbc = False
    brine = water[np.arange(len(water)) // 3 != 62] + Atoms("Cl2", [(7.75, 7.75, 7.75), (7.75, 7.75, 22)])
    assert len(analyze(brine).materials) == 1


def test_the_hydroxyl_of_split_water_lies_on_the_oxide():
    slab = cubic("MgO", "rocksalt", 4.21, (3, 3, 2))
    top = slab[slab.positions[:, 2] > 6]
    site = top.positions[top.numbers == 12][0]
    wet = laid_on(slab, liquid("H2O", [12.63, 12.63, 12.4], 3.1), 3.2)
    wet += Atoms("OH", site + np.array([(0, 0, 1.95), (0.8, 0, 2.5)]))
    assert {each.formula: guests(each) for each in analyze(wet).materials} == {
        "MgO": {("adsorbate", "OH"): 1},
        "H2O": {},
    }
