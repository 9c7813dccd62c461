"""Each test of a claim is given a false one, planted in a true report, and must weaken it."""

from dataclasses import replace

import pytest
from ase import Atoms
from ase.build import fcc111, mx2
from ase.spacegroup import crystal

from cloud_comp import analyze
from cloud_comp.analysis.assembly import assemble
from cloud_comp.result import GuestGroup, PointDefect
from tests.structures import cubic, jittered, laid_on, si_gaas


@pytest.fixture
def planted(monkeypatch):
    """Return a function that analyses atoms, with the first material's draft changed as `changes(draft)` says."""

    def analyse(atoms, changes):
        describe = assemble.describe_components

        def falsified(findings):
            first, *others = describe(findings)
            return (replace(first, **changes(first)), *others)

        monkeypatch.setattr(assemble, "describe_components", falsified)
        return analyze(atoms)

    return analyse


def magnesia():
    return jittered(cubic("MgO", "rocksalt", 4.21, 3), 0.05)


def doubted(analysis):
    return [each.kind for each in analysis.summary.doubts]


def test_true_claims_raise_no_doubt():
    assert [doubted(analyze(each)) for each in (magnesia(), si_gaas((2, 2, 3)), mx2(size=(3, 3, 1), vacuum=8))] == [
        []
    ] * 3


def test_a_formula_that_does_not_give_the_counts_becomes_the_counts(planted):
    found = planted(magnesia(), lambda _: {"formula": "MgO2", "name": "rocksalt MgO2"})
    assert (found.summary.sentence, doubted(found)) == ("Bulk crystalline MgO.", ["formula"])
    assert (found.materials[0].phase.name, found.materials[0].lattice) == ("unlisted_crystal", None)


def test_a_vacancy_whose_neighbours_have_all_their_bonds_is_removed(planted):
    vacancy = PointDefect("vacancy", (1.0, 1.0, 1.0), (0, 1, 2), "O", None, group=0)
    found = planted(magnesia(), lambda _: {"point_defects": (vacancy,)})
    assert (found.summary.sentence, found.summary.point_defects, doubted(found)) == (
        "Bulk rocksalt MgO.",
        {},
        ["point_defect"],
    )
    assert not any(found.labels.defect)


def test_an_element_that_repeats_with_the_lattice_is_not_mobile(planted):
    found = planted(magnesia(), lambda _: {"mobile": ("O",), "all_accounted": False})
    assert (found.materials[0].mobile, doubted(found)) == ((), ["mobility"])


def test_a_counter_ion_is_no_dopant(planted):
    salt = cubic("NaCl", "rocksalt", 5.64, 2)
    salt.symbols[[0, 2, 4, 6]] = "K"
    potassium = GuestGroup("dopant", "K", 4, (0, 2, 4, 6))
    found = planted(
        salt, lambda _: {"guests": (potassium,), "point_defects": (), "formula": "NaCl", "name": "rocksalt NaCl"}
    )
    assert (found.materials[0].formula, found.materials[0].guests, doubted(found)) == ("Na7KCl8", (), ["formula"])


def test_a_size_is_no_larger_than_the_body(planted):
    found = planted(fcc111("Pt", (2, 2, 4), vacuum=10), lambda _: {"thickness": 30.0})
    assert (found.materials[0].thickness, doubted(found)) == (pytest.approx(9.5, abs=0.2), ["size"])


def test_a_layer_must_fill_its_thickness(planted):
    found = planted(si_gaas((2, 2, 4)), lambda draft: {"thickness": 45.0, "extents": (*draft.extents[:2], 45.0)})
    assert (found.materials[0].thickness, doubted(found)) == (pytest.approx(22, abs=2), ["size"])


def test_a_space_group_that_the_atoms_do_not_show_is_withheld(planted):
    unlisted = crystal(
        ["Ba", "Pd"], [(0.11, 0.37, 0.2), (0.31, 0.08, 0.43)], spacegroup=77, cellpar=[7.9, 7.9, 6.1, 90, 90, 90]
    )
    assert analyze(unlisted).materials[0].name == "intermetallic BaPd (P4_2)"
    found = planted(unlisted, lambda draft: {"lattice": replace(draft.lattice, space_group_number=84)})
    assert (found.materials[0].name, found.materials[0].phase.space_group) == ("intermetallic BaPd", None)
    assert doubted(found) == ["space_group"]


def test_hexagonal_sheets_have_no_twist_beyond_60_degrees(planted):
    stack = laid_on(mx2("MoS2", size=(2, 2, 1), vacuum=0), mx2("WSe2", size=(2, 2, 1), vacuum=0), 3.2)
    found = planted(stack, lambda draft: {"interfaces": (replace(draft.interfaces[0], twist=86.5),)})
    assert (found.materials[0].interfaces[0].twist, doubted(found)) == (None, ["twist"])


def test_two_interstitials_that_touch_are_no_molecule():
    iron = cubic("Fe", "bcc", 2.87, 3)
    iron += Atoms(
        "C6", [(1.43, 1.43, 0), (1.43, 0, 0), (4.3, 4.3, 2.87), (7.2, 1.43, 5.74), (1.43, 7.2, 2.87), (4.3, 1.43, 5.74)]
    )
    found = analyze(iron)
    assert (found.materials[0].molecules, any(found.labels.molecule)) == ((), False)
