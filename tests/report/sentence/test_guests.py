"""The words for adsorbates, dopants and other guests, and for their sites."""

import pytest
from ase import Atom
from ase.build import add_adsorbate, fcc111, mx2

from cloud_comp import analyze
from tests.samples.crystals import templated_zeolite
from tests.samples.fluids import water_box
from tests.samples.slabs import (
    graphene_oxide,
    hydrogen_on_a_cluster,
    magnesia,
    platinum,
    single_atom_site,
    top_replaced,
    with_upright_adsorbate,
)
from tests.structures import liquid


def platinum_on_molybdenum_disulfide():
    """Return a Pt atom over a Mo atom. By custom, "hollow" is kept for the threefold site with no atom beneath."""
    sheet = mx2("MoS2", size=(4, 4, 1), vacuum=8)
    return sheet + Atom("Pt", sheet.positions[0] + [0, 0, 2.9])


def hovering_hydrogen():
    """Return H too far above Pt (111) to be bonded."""
    slab = fcc111("Pt", (3, 3, 3), vacuum=8, periodic=True)
    add_adsorbate(slab, "H", 1.7, "fcc")
    return slab


GUESTS = {
    "site and coverage": (
        lambda: platinum("C", -1.13, "fcc"),
        "A 0.9 nm (4-layer) slab of fcc Pt (111), with one C adsorbate on a subsurface site (0.25 ML).",
    ),
    "threefold site": (
        platinum_on_molybdenum_disulfide,
        "A monolayer of 2H MoS2, with one Pt adsorbate on a threefold site.",
    ),
    "radical not yet bound": (
        hovering_hydrogen,
        "A 0.6 nm (3-layer) slab of fcc Pt (111), with one H adsorbate (0.11 ML).",
    ),
    "on a dopant": (
        lambda: with_upright_adsorbate(top_replaced(magnesia(), "Mg", "Fe"), "OH", [1.85, 2.82], "Fe"),
        "A 0.8 nm (4-layer) slab of rocksalt MgO (100), "
        "with one OH adsorbate on the Fe and one Fe dopant in place of Mg.",
    ),
    "on a cluster": (
        hydrogen_on_a_cluster,
        "A 0.8 nm (4-layer) slab of rocksalt MgO (100), with one adsorbed Ni4 cluster and one H adsorbate on the Ni4.",
    ),
    "on a single-atom site": (
        lambda: with_upright_adsorbate(single_atom_site("Fe", "N", 0.3), "O", [1.65]),
        "A monolayer of graphene, with one FeN4 site and one O adsorbate on the Fe.",
    ),
    "graphene oxide": (graphene_oxide, "A monolayer of graphene oxide, with the formula CO0.25H0.08."),
    "in a pore": (
        templated_zeolite,
        "Bulk CHA zeolite SiO2, with channels in three directions, the widest of which pass a sphere of 3.3 Å "
        "and one C4H9 molecule inside.",
    ),
    "solute": (lambda: water_box() + Atom("Cl", [6.2, 6.2, 6.2]), "Bulk water, with one Cl solute."),
}


@pytest.mark.parametrize("case", GUESTS)
def test_guests_are_described_with_their_places(case):
    build, sentence = GUESTS[case]
    assert analyze(build()).summary.sentence == sentence


def broken_methanol():
    """Return liquid methanol with one hydroxyl hydrogen moved away from its molecule."""
    fluid = liquid("CH3OH", [16.4] * 3, 4.1)
    fluid.positions[3] = 4.1
    return fluid


@pytest.mark.parametrize(
    ("build", "sentence"),
    [
        (broken_methanol, "Bulk methanol."),
        (lambda: water_box() + Atom("N", [6.2, 6.2, 6.2]), "Bulk water, with one foreign N atom."),
    ],
)
def test_fragments_of_molecules_in_a_liquid_are_no_solutes(build, sentence):
    assert analyze(build()).summary.sentence == sentence
