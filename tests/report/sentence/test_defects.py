"""The words for defects, disorder and their absence."""

import numpy as np
import pytest
from ase import Atom
from ase.build import add_adsorbate, fcc111, graphene

from cloud_comp import analyze
from cloud_comp.report.words import boundary_text
from tests.samples.crystals import partly_disordered_silicon, superionic_ice
from tests.samples.slabs import rutile_110
from tests.structures import cubic


def rotated_bond():
    """Return graphene with one bond rotated by 90° in its plane."""
    sheet = graphene(size=(7, 7, 1), vacuum=8)
    middle, half = sheet.positions[:2].mean(axis=0), np.cross((0, 0, 1), sheet.positions[1] - sheet.positions[0]) / 2
    sheet.positions[:2] = middle + half, middle - half
    return sheet


def dumbbell():
    copper = cubic("Cu", "fcc", 3.61, 4) + Atom("Cu", (1.05, 0, 0))
    copper.positions[0] = -1.05, 0, 0
    return copper


DEFECTS = {
    "dumbbell": (dumbbell, "Bulk fcc Cu, with one dumbbell Cu interstitial."),
    "Stone-Wales": (rotated_bond, "A monolayer of graphene, with one Stone-Wales defect."),
    "surface vacancy": (
        lambda: rutile_110()[:-1],
        "A 1.3 nm (12-atomic-layer) slab of rutile TiO2 (110) terminated by O, with one O vacancy.",
    ),
    "mobile element": (superionic_ice, "Bulk crystalline ice (Im-3m), with H on no fixed sites. 10 atoms overlap."),
    "much disorder": (
        partly_disordered_silicon,
        "A 2.2 nm slab of diamond-cubic Si (100), with 37% of its atoms in unexplained regions. 18 atoms overlap.",
    ),
}


@pytest.mark.parametrize("case", DEFECTS)
def test_defects_are_described(case):
    build, sentence = DEFECTS[case]
    assert analyze(build()).summary.sentence == sentence


def test_no_point_defects_is_said_only_of_a_surface_without_adatoms():
    slab = fcc111("Ag", (3, 3, 5), vacuum=8)
    assert analyze(slab).summary.sentence == "A 1.2 nm (5-layer) slab of fcc Ag (111), with no point defects."
    add_adsorbate(slab, "Ag", 2.3, "fcc")
    assert analyze(slab).summary.sentence == "A 1.2 nm (5-layer) slab of fcc Ag (111), with one Ag adatom."


def test_the_noisy_axis_of_a_warm_twin_is_not_mentioned():
    twin = {
        "sigma": 3,
        "deviation": 1.5,
        "planes": [],
        "kind": "twist",
        "axis": (4, 3, 3),
        "angle": 59.8,
        "area": 100.0,
    }
    assert boundary_text(twin, "cubic") == "Σ3 twin boundary (59.8°)"
