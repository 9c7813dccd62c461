from dataclasses import replace

import pytest
from ase.build import bulk, graphene, hcp0001, molecule
from ase.cluster import Octahedron

from cloud_comp import analyze
from cloud_comp.report.sentence.write import write_sentence
from tests.structures import cubic, liquid, stacked


def two_particles():
    second = Octahedron("Pt", 6)
    second.positions[:, 0] += 40
    return Octahedron("Pt", 6) + second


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
}


@pytest.mark.parametrize("sentence", SENTENCES)
def test_the_sentence_reads_plainly(sentence):
    assert analyze(SENTENCES[sentence]()).summary.sentence == sentence


@pytest.mark.parametrize(("count", "ending"), [(7, "the M6 has one Cu vacancy."), (8, "have guests or defects too.")])
def test_further_materials_are_counted_only_if_there_are_several(count, ending):
    analysis = analyze(cubic("Cu", "fcc", 3.61, 3)[1:])
    materials = [replace(analysis.materials[0], id=number, name=f"M{number}") for number in range(count)]
    elements = analysis.labels.element
    assert write_sentence(materials, elements, (0, 0, 1), None, elements == "none", False).endswith(ending)
