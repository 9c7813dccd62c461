"""The whole sentence for one kind of body."""

from dataclasses import replace

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, graphene, graphene_nanoribbon, hcp0001, molecule
from ase.cluster import Octahedron

from cloud_comp import analyze
from cloud_comp.report.sentence.write import write_sentence
from tests.samples.crystals import carbonyl
from tests.samples.fluids import alkane, loose_chains, spread_chains, water_box
from tests.structures import cubic, liquid, stacked, twisted


def two_particles():
    second = Octahedron("Pt", 6)
    second.positions[:, 0] += 40
    return Octahedron("Pt", 6) + second


def thinned_water():
    """Return a box of water with 70% of its molecules removed at random."""
    water = water_box(24.8)
    return water[(np.random.default_rng(0).random(len(water) // 3) < 0.3).repeat(3)]


SENTENCES = {
    "Bulk B2 NiAl, with one Ni vacancy.": lambda: cubic("NiAl", "cesiumchloride", 2.88, 4)[1:],
    "Bulk fcc Cu, with no point defects.": lambda: bulk("Cu"),
    "A 1.5 nm (7-layer) slab of hcp Ru (0001), with no point defects.": lambda: hcp0001("Ru", (2, 2, 7), vacuum=8),
    "A monolayer of graphene, with no point defects.": lambda: graphene(vacuum=8),
    "Two 1.9 nm octahedra of fcc Pt.": two_particles,
    "One benzene molecule.": lambda: molecule("C6H6"),
    "A periodic stack of 1.6 nm of fcc Au (100) and 1.2 nm of fcc Al (100), with no point defects.": lambda: stacked(
        cubic("Au", "fcc", 4.06, (2, 2, 4)), cubic("Al", "fcc", 4.06, (2, 2, 3))
    ),
    "CO2 gas.": lambda: liquid("CO2", [40.0] * 3, 13.0),
    "One Li atom.": lambda: Atoms("Li", cell=[10, 10.5, 10.1], pbc=True),
    "One NiC4O4 molecule.": carbonyl,
    "One Pt2B2 cluster.": lambda: Atoms("B2Pt2", [(0, 0, 0), (1.6, 0, 0), (-1.9, 0.3, 0), (3.5, -0.3, 0)]),
    "One ammonia molecule and one H2 molecule.": lambda: molecule("NH3") + Atoms("H2", [(3, 0, 0), (3.74, 0, 0)]),
    "One C101H202 polyethylene chain.": lambda: alkane(101),
    "16 separate molecules of C12H24.": spread_chains,
    "64 loosely packed molecules of C7H14.": loose_chains,
    "Bulk water, with open space between its molecules.": thinned_water,
    "Bilayer graphene twisted by 16.4°, with no point defects.": lambda: twisted("C", 5, 3)[0],
    "A 1.3 nm wide zigzag ribbon of graphene.": lambda: graphene_nanoribbon(6, 5, type="zigzag", vacuum=8),
}


@pytest.mark.parametrize("sentence", SENTENCES)
def test_a_simple_structure_gets_a_plain_sentence(sentence):
    assert analyze(SENTENCES[sentence]()).summary.sentence == sentence


@pytest.mark.parametrize(
    ("count", "rest", "ending"),
    [
        (7, "one more body (M6)", "the M6 has one Cu vacancy"),
        (8, "two more bodies (M6 and M7)", "two further materials have guests or defects too"),
    ],
)
def test_further_materials_are_counted_only_if_there_are_several(count, rest, ending):
    analysis = analyze(cubic("Cu", "fcc", 3.61, 3)[1:])
    materials = [replace(analysis.materials[0], id=number, name=f"M{number}") for number in range(count)]
    sentence = write_sentence(replace(analysis, components=tuple(materials)))
    bodies = " and bulk ".join(f"M{number}" for number in range(6))
    clauses = "; the ".join(f"M{number} has one Cu vacancy" for number in range(6))
    assert str(sentence) == f"Bulk {bodies}, and {rest}. The {clauses}; {ending}."


def test_a_small_gap_in_a_liquid_is_not_described_as_a_pore():
    water = liquid("H2O", [18.6] * 3, 3.1)
    centres = water.positions[::3].repeat(3, axis=0)
    found = analyze(water[np.linalg.norm(centres - 9.3, axis=1) > 5.2])
    assert (found.summary.sentence, found.summary.n_vacuum_regions) == ("Bulk water.", 1)


def test_a_name_with_a_space_group_is_given_in_full_only_once():
    found = analyze(cubic("Cu", "fcc", 3.61, 3))
    (copper,) = found.materials
    phase = replace(copper.phase, words="crystalline", space_group="I4_1/amd", confidence=0.1)
    doubtful = replace(copper, name="crystalline Cu (I4_1/amd)", phase=phase)
    sentence = str(write_sentence(replace(found, components=(doubtful,))))
    assert sentence.count("I4_1/amd") == 1 and sentence.endswith("The reading of the Cu is a close call.")
