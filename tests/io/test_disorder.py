"""Partly occupied and shared sites become whole atoms in their stated proportions."""

import numpy as np
import pytest
from pymatgen.core import Lattice, Structure

from cloud_comp import analyze, orthogonal_cell
from cloud_comp.io import read_structure
from cloud_comp.io.crystal.occupancy import close_pairs
from tests.io.samples import CIF, NAME, cif, composition, edited, read


def per(structure, element):
    counts = composition(structure)
    return {symbol: count / counts[element] for symbol, count in counts.items()}


@pytest.mark.parametrize(
    ("sites", "expected"),
    [
        (["Na 0 0 0 .75", "K 0 0 0 .25"], {"Na": 0.75, "K": 0.25}),
        (["Na 0 0 0 .34", "K 0 0 0 .33", "Rb 0 0 0 .33"], {"Na": 0.34, "K": 0.33, "Rb": 0.33}),
        (["Na 0 0 0 .995", "K 0 0 0 .005"], {"Na": 0.995, "K": 0.005}),
        (["Na 0 0 0 1", "K 0 0 0 .02"], {"Na": 0.98, "K": 0.02}),
        (["Na 0 0 0 .9"], {"Na": 0.9}),
        (["Na 0 0 0 .5"], {"Na": 0.5}),
        (["Na .06 0 0 .1667"], {"Na": 1}),
        (["Na 0 0 0 .5", "K .07 .07 .07 .0625"], {"Na": 0.5, "K": 0.5}),
    ],
)
def test_every_element_has_its_share_and_no_atoms_overlap(sites, expected):
    text = cif([6.0] * 3, f"{NAME} Fm-3m", *sites, "Cl .5 .5 .5 1")
    structure = read(text)
    assert per(structure, "Cl") == pytest.approx({**expected, "Cl": 1}, rel=0.02)
    assert len(close_pairs(structure, 2.2, 1)[0]) == 0 and len(structure.numbers) <= 2000
    assert "partial occupancy" in structure.warnings[0]
    np.testing.assert_array_equal(structure.positions, read(text).positions)


def test_split_sites_that_one_cell_can_hold_stay_in_it():
    assert composition(read(cif([6.0] * 3, f"{NAME} Fm-3m", "Na .06 0 0 .1667", "Cl .5 .5 .5 1"))) == {"Na": 4, "Cl": 4}


def test_split_sites_are_filled_alike_in_every_cell_of_a_solid_solution():
    structure = read(cif([6.0] * 3, f"{NAME} Fm-3m", "Na .06 0 0 .1667", "Cl .5 .5 .5 .5", "Br .5 .5 .5 .5"))
    places = np.round(structure.positions[structure.numbers == 11], 3) % 6
    assert len(np.unique(places.round(2), axis=0)) == 4 and per(structure, "Na") == {"Na": 1, "Cl": 0.5, "Br": 0.5}


def test_a_mixture_in_the_type_symbol():
    structure = read(edited(CIF, " Si ", " '0.52(4)Mn + 0.48(4)Fe' "))
    assert per(structure, "O") == pytest.approx({"Mn": 0.52, "Fe": 0.48, "O": 1}, rel=0.01)


def test_a_cell_whose_sites_are_all_listed_is_mixed_at_random():
    structure = read_structure(Structure.from_spacegroup(225, Lattice.cubic(3.6), [{"Cu": 0.5, "Ni": 0.5}], [[0] * 3]))
    first, second, _ = close_pairs(structure, 2.7, 12)
    assert np.mean(structure.numbers[first] == structure.numbers[second]) == pytest.approx(0.5, abs=0.03)


def test_the_builder_takes_one_cell(tmp_path):
    (tmp_path / "alloy.cif").write_text(cif([3.75] * 3, f"{NAME} Fm-3m", "Cu 0 0 0 .75", "Au 0 0 0 .25"))
    assert orthogonal_cell(tmp_path / "alloy.cif").composition.as_dict() == {"Cu": 3, "Au": 1}


def test_a_solid_solution_is_one_material_of_its_parent_phase():
    analysis = analyze(read(cif([3.2] * 3, f"{NAME} Im-3m", "Mo 0 0 0 .5", "W 0 0 0 .3", "Nb 0 0 0 .2")))
    (material,) = analysis.materials
    assert (material.phase.name, len(material.point_defects)) == ("A2_W_bcc", 0)
    assert "supercell" in analysis.summary.warnings[0]
