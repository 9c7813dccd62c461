"""An alloy whose elements lie in separate layers or shells is not reported as a plain mixture."""

import numpy as np
import pytest
from ase.build import fcc111
from ase.cluster import Icosahedron

from cloud_comp import analyze
from tests.facts import facts, slab_facts
from tests.structures import alloyed, cubic, jittered, scrambled


def layered(*elements):
    """Return a warm fcc (111) slab with one layer of each element given."""
    slab = fcc111("Pt", (3, 3, len(elements)), a=3.85, vacuum=10, periodic=True)
    slab.symbols = [element for element in elements for _ in range(9)]
    return scrambled(jittered(slab, 0.05), 1)[0]


def gold_with(places):
    """Return a 55-atom gold icosahedron with Pd at these indices."""
    particle = Icosahedron("Au", 3)  # its atoms run from the middle outwards
    particle.symbols[places] = "Pd"
    return particle


SEGREGATED = {
    "two buried layers": (
        lambda: layered(*["Pt"] * 4, "Co", "Co", *["Pt"] * 4),
        {"2D fcc Pt0.8Co0.2": slab_facts("111", 10, terminations="Pt", segregation={"Co": "layers"})},
        "A 2.2 nm (10-layer) slab of fcc Pt0.8Co0.2 (111), with all its Co in two adjacent layers.",
    ),
    "subsurface layer": (
        lambda: layered("Pt", "Pt", "Pt", "Ni", "Pt"),
        {"2D fcc Pt0.8Ni0.2": slab_facts("111", 5, terminations="Pt", segregation={"Ni": "layers"})},
        "A 1.1 nm (5-layer) slab of fcc Pt0.8Ni0.2 (111), with all its Ni in one layer.",
    ),
    "full core": (
        lambda: gold_with(slice(13)),
        {"0D fcc Au0.76Pd0.24": {"motif": "icosahedron", "terminations": "Au", "segregation": {"Pd": "core"}}},
        "A 1.3 nm icosahedron of Au0.76Pd0.24, with a core of Pd and 20 twinned segments.",
    ),
    "part of the core": (
        lambda: gold_with(slice(7)),
        {"0D fcc Au0.87Pd0.13": {"motif": "icosahedron", "terminations": "Au", "segregation": {"Pd": "inside"}}},
        "A 1.3 nm icosahedron of Au0.87Pd0.13, with all its Pd inside and 20 twinned segments.",
    ),
}


@pytest.mark.parametrize("case", SEGREGATED)
def test_a_segregated_element_is_located(case):
    build, expected, sentence = SEGREGATED[case]
    analysis = analyze(build())
    assert facts(analysis) == expected
    assert analysis.summary.sentence == sentence


@pytest.mark.parametrize(
    "atoms", [alloyed(layered(*["Pt"] * 5), "Pt", "Ni", 0.3), layered(*["Pt", "Co"] * 3), gold_with([1, 2, 3])]
)
def test_a_random_alloy_an_ordered_alloy_and_a_few_dopants_are_not_segregated(atoms):
    assert analyze(atoms).materials[0].segregation == ()


def test_the_domains_of_a_segregated_alloy_are_one_material():
    alloy, rng = cubic("Ni", "fcc", 3.6, (8, 8, 2)), np.random.default_rng(0)
    x, y, _ = alloy.positions.T
    domain = x // 14.39 * 2 + (y + 7.2 * (x > 14.39)) // 14.39 % 2
    mixed = np.where(rng.random(len(alloy)) < 0.2, rng.integers(4, size=len(alloy)), domain.astype(int))
    alloy.symbols = np.array(["Ni", "Cu", "Fe", "Co"])[mixed]
    found = analyze(jittered(alloy, 0.03))
    assert len(found.materials) == 1 and "segregated" in found.summary.warnings[0]
