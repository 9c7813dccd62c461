"""Rival readings, their margins, and the corrections that give them."""

import logging

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc111
from ase.spacegroup import crystal

from cloud_comp import InputError, analyze
from cloud_comp.analysis.chemistry.charges import is_unbalanced
from cloud_comp.core.formulas import formula_amounts
from tests.facts import facts, guests, slab_facts
from tests.structures import alloyed, cubic, laid_on, methylammonium_lead_iodide, of_type, sphere


def covered_platinum(element="O", height=1.2):
    slab = fcc111("Pt", (3, 3, 5), vacuum=10, periodic=True)
    for offset in np.ndindex(3, 3):
        add_adsorbate(slab, element, height, "fcc", offset=offset)
    return slab


def stepped_alloy():
    crystal = cubic("Cu", "fcc", 3.61, (4, 4, 8))
    return alloyed(crystal, "Cu", "Ni", np.where(crystal.positions[:, 2] < 14, 0.7, 0.3))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("Bi2Te3", False),
        ("BiTe", True),
        ("AsS", True),
        ("Fe3O4", False),
        ("PbI3", False),
        ("NaO", True),
        ("Ni3Al", False),
    ],
)
def test_a_formula_is_unbalanced_if_no_usual_states_make_it_neutral(formula, expected):
    assert is_unbalanced(formula_amounts(formula)) == expected


def test_a_metal_monolayer_does_not_split_its_substrate():
    assert facts(analyze(covered_platinum("Ag", 2.35))) == {
        "2D fcc Pt": slab_facts("111", 5, adsorbate={"Ag": 9}, sites="fcc")
    }


def test_the_atoms_under_an_adsorbate_keep_their_bonds_to_each_other():
    slab = fcc111("Pt", (3, 3, 4), vacuum=10, periodic=True)
    add_adsorbate(slab, "O", 1.2, "fcc")
    found = analyze(slab)
    assert found.labels.coordination[list(found.materials[0].guests[0].sites[0].bonded_to)].tolist() == [10] * 3


def test_an_uneven_bridge_is_a_bridge():
    slab = fcc111("Pt", (3, 3, 4), vacuum=10, periodic=True)
    spacing = slab.get_distance(-1, -2)
    along = (spacing**2 + 2.01**2 - 2.16**2) / (2 * spacing)
    slab += Atoms("C", [slab.positions[-2] + (along, 0, (2.01**2 - along**2) ** 0.5)])
    assert [site.kind for site in analyze(slab).materials[0].guests[0].sites] == ["bridge"]


def test_a_thin_hybrid_film_keeps_its_cations():
    film = methylammonium_lead_iodide(2)
    found = analyze(laid_on(cubic("MgO", "rocksalt", 4.21, (3, 3, 2)), film, 3.0))
    assert {each.name.split()[-1]: each.guests for each in found.materials} == {"MgO": (), "CH3NH3PbI3": ()}


def test_of_two_cells_the_one_with_the_antisite_is_not_the_host():
    crystal = of_type("H57_Ca5P3O12F_apatite").repeat((1, 1, 2))
    perfect = analyze(crystal).materials[0]
    crystal.symbols[np.flatnonzero(crystal.symbols == "Ca")[0]] = "O"
    (material,) = analyze(crystal).materials
    assert (material.formula, [(each.element, each.replaces) for each in material.point_defects]) == (
        perfect.formula,
        [("O", "Ca")],
    )


def test_an_enriched_surface_is_reported_with_its_composition():
    particle = sphere(cubic("Pd", "fcc", 3.95, 9), 14.0)
    is_outer = np.linalg.norm(particle.positions - particle.positions.mean(axis=0), axis=1) > 11.5
    (material,) = analyze(alloyed(particle, "Pd", "Ag", np.where(is_outer, 0.8, 0.25))).materials
    assert [(each.element, each.place, each.fractions) for each in material.segregation] == [
        ("Ag", "surface", pytest.approx((0.78, 0.27), abs=0.1))
    ]


def test_a_close_call_has_a_low_confidence_says_so_and_offers_the_runner_up():
    found = analyze(stepped_alloy())
    (alternative,) = found.summary.alternatives
    assert found.materials[0].phase.confidence < 0.3
    assert found.summary.sentence.endswith("is a close call.")
    other = analyze(stepped_alloy(), corrections=alternative.corrections)
    assert (other.summary.sentence, other.summary.n_materials + found.summary.n_materials) == (alternative.sentence, 3)


def test_a_clear_reading_has_a_high_confidence_and_logs_its_margin(caplog):
    with caplog.at_level(logging.INFO, "cloud_comp"):
        found = analyze(covered_platinum())
    assert (found.materials[0].phase.confidence > 0.9, found.summary.alternatives) == (True, ())
    assert [message.split(":")[0] for message in caplog.messages if "leads by -" in message] == [
        "unlisted_crystal against A1_Cu_fcc (with its outer atoms)"
    ]


def test_corrections_move_atoms_between_host_and_guests_and_are_recorded():
    slab, oxygen = covered_platinum(), list(range(45, 54))
    as_host = analyze(slab, corrections={"host": oxygen})
    assert (as_host.materials[0].formula, as_host.materials[0].guests) == ("Pt5O", ())
    assert as_host.model.corrections == {"host": oxygen}
    peeled = analyze(fcc111("Pt", (3, 3, 5), vacuum=10, periodic=True), corrections={"adsorbates": [44]})
    assert guests(peeled.materials[0]) == {("adsorbate", "Pt"): 1}


@pytest.mark.parametrize(
    ("corrections", "message"),
    [
        ({"materials": [[0, 1], [1, 2]]}, "atom 1 in two materials"),
        ({"host": [32]}, "names atom 32, but atoms count from 0 to 31"),
        ({"adsorbates": [-1]}, "names atom -1"),
        ({"host": [3], "adsorbates": [3]}, "both an adsorbate and a host atom"),
        ({"adsorbates": list(range(32))}, "no host to lie on"),
        ({"materials": [0, 1]}, "must hold lists of atom indices"),
        ({"pbc": [1, 0]}, "three booleans"),
        ({"guests": [0]}, "no correction 'guests'"),
        ([0], "must be a dictionary"),
    ],
)
def test_corrections_that_cannot_hold_are_refused(corrections, message):
    with pytest.raises(InputError, match=message):
        analyze(cubic("Cu", "fcc", 3.61, 2), corrections=corrections)


def test_a_metal_on_its_own_ion_conductor_is_not_taken_for_mobile_ions():
    sites = [(0.25, 0.25, 0.024), (0.5,) * 3, (0.25,) * 3, (0.619,) * 3, (0,) * 3]
    electrolyte = crystal(["Li", "P", "S", "S", "Cl"], sites, spacegroup=216, cellpar=[10.2] * 3 + [90] * 3)
    electrolyte = electrolyte.repeat((1, 1, 2))
    is_lithium = electrolyte.numbers == 3
    electrolyte.positions[is_lithium] += np.random.default_rng(0).normal(0, 0.45, (is_lithium.sum(), 3))
    metal = cubic("Li", "bcc", 3.4, (3, 3, 1))
    metal.positions[:, 2] += electrolyte.positions[:, 2].max() + 2.4
    stack = electrolyte + metal
    stack.center(vacuum=8, axis=2)
    assert sorted(each.formula for each in analyze(stack).materials) == ["Li", "Li6PS5Cl"]
