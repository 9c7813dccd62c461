"""One point defect in a cell of the size that DFT papers use."""

import pytest
from ase import Atom
from ase.build import bulk, make_supercell
from pymatgen.core import Lattice, Structure

from cloud_comp import analyze
from tests.facts import facts
from tests.structures import jittered, of_type


def indium_oxide():
    cell = of_type("D53_Mn2O3_bixbyite", "In", "In", "O", scale=1.08)
    return make_supercell(cell, [[0, 1, 1], [1, 0, 1], [1, 1, 0]])


def iron():
    return bulk("Fe", cubic=True).repeat(2)


TETRAHEDRAL_HYDROGEN = {"dopant": {"H": 1}, "defects": {"tetrahedral H interstitial": 1}}
DEFECTS = {
    "vacancy in Fe": (lambda: iron()[1:], {"3D bcc Fe": {"defects": {"Fe vacancy": 1}}}),
    "vacancy in Li2O": (
        lambda: bulk("OLi2", "fluorite", 4.62).repeat(2)[:-1],
        {"3D antifluorite Li2O": {"defects": {"Li vacancy": 1}}},
    ),
    "vacancy in In2O3": (lambda: indium_oxide()[:-1], {"3D bixbyite In2O3": {"defects": {"O vacancy": 1}}}),
    "vacancy in warm Bi2Te3": (
        lambda: jittered(of_type("C33_Bi2Te3_tetradymite").repeat(3), 0.05)[:-1],
        {"3D tetradymite Bi2Te3": {"defects": {"Te vacancy": 1}}},
    ),
    "vacancy in a pyrochlore": (
        lambda: of_type("E81_Y2Ti2O7_pyrochlore").repeat((2, 2, 1))[:-1],
        {"3D pyrochlore Eu2Ir2O7": {"defects": {"O vacancy": 1}}},
    ),
    "H in Fe": (lambda: iron() + Atom("H", [1.43, 0.72, 0]), {"3D bcc Fe": TETRAHEDRAL_HYDROGEN}),
    "H in NiAl": (
        lambda: bulk("NiAl", "cesiumchloride", 2.88).repeat(2) + Atom("H", [1.4, 0.7, 0]),
        {"3D B2 NiAl": TETRAHEDRAL_HYDROGEN},
    ),
}


@pytest.mark.parametrize("case", DEFECTS)
def test_the_defect_is_found_and_the_host_keeps_its_formula(case):
    build, expected = DEFECTS[case]
    assert facts(analyze(jittered(build(), 0.01))) == expected


def test_partly_filled_sites_are_no_vacancies():
    oxide = Structure.from_spacegroup("Fm-3m", Lattice.cubic(4.3), [{"Fe": 0.94}, "O"], [[0, 0, 0], [0.5, 0.5, 0.5]])
    (material,) = analyze(oxide).materials
    assert material.point_defects == () and not material.all_accounted
