"""Faulty structures get the problem that they have, and unusual sound ones get none."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc111, molecule, surface
from ase.cluster import Icosahedron
from ase.spacegroup import crystal

from cloud_comp import analyze
from tests.structures import cubic, jittered, of_type, perovskite, scrambled


def problems(atoms):
    return [(each.kind, each.severity) for each in analyze(atoms).summary.problems]


def peroxide(metal, a, c):
    return crystal([metal, "O"], [(0, 0, 0), (0, 0, 0.5 - 0.745 / c)], spacegroup=139, cellpar=[a, a, c, 90, 90, 90])


def magnetite():
    sites = [(0.125,) * 3, (0.5,) * 3, (0.255,) * 3]
    return crystal(
        ["Fe", "Fe", "O"], sites, spacegroup=227, setting=2, cellpar=[8.39] * 3 + [90] * 3, primitive_cell=True
    )


def with_gap(slab, gap):
    slab.center(vacuum=gap / 2, axis=2)
    slab.pbc = True
    return slab


def cut_box(unit, cells):
    """A crystal in a box that is no whole number of cells long."""
    atoms = unit.repeat((2, 2, int(cells) + 1))
    atoms.cell[2] = cells * unit.cell[2]
    return atoms[atoms.positions[:, 2] < atoms.cell[2, 2] - 1e-6]


def test_a_squeezed_crystal_is_told_what_is_usual():
    summary = analyze(cubic("Si", "diamond", 4.7, 2)).summary
    (problem,) = summary.problems
    assert (problem.kind, problem.severity, problem.atoms) == ("bond_length", "error", tuple(range(64)))
    assert problem.sentence == "In Si, Si-Si bonds are 2.04 Å, 13% under the usual 2.35 Å."
    assert summary.sentence.endswith("Some distances are far from those of real bonds.")
    assert summary.warnings == ()


@pytest.mark.parametrize(
    ("formula", "kind", "a"),
    [
        ("Ni", "fcc", 3.52),
        ("W", "bcc", 3.16),
        ("Ge", "diamond", 5.66),
        ("MgO", "rocksalt", 4.21),
        ("InP", "zincblende", 5.87),
    ],
)
def test_a_lattice_constant_is_an_error_only_when_far_off(formula, kind, a):
    found = [problems(bulk(formula, kind, a=a * scale)) for scale in (0.85, 0.97, 1.03, 1.17)]
    assert found == [[("bond_length", "error")], [], [], [("bond_length", "error")]]


@pytest.mark.parametrize(
    ("atoms", "states"),
    [
        (perovskite("Sr", "Ti", 3.905, 1), {"Sr": 2, "Ti": 4, "O": -2}),
        (peroxide("Ba", 3.81, 6.84), {"Ba": 2, "O": -1}),
        (magnetite(), {"Fe": 2.67, "O": -2}),
        (bulk("SiMg2", "fluorite", a=6.35), {"Mg": 2, "Si": -4}),
        (bulk("NiAl", "cesiumchloride", a=2.89), None),
        (bulk("LaS", "rocksalt", a=5.79), None),
        (jittered(cubic("Cu", "fcc", 3.68, 3), 0.15), None),
        (molecule("H2O"), {"H": 1, "O": -2}),
        (bulk("Si"), {"Si": 0}),
    ],
)
def test_sound_materials_get_their_oxidation_states_and_no_problem(atoms, states):
    analysis = analyze(atoms)
    assert (analysis.materials[0].oxidation_states, analysis.summary.problems) == (states, ())


@pytest.mark.parametrize(("formula", "a", "net"), [("NaO", 4.8, "-1"), ("CaCl", 5.6, "+1")])
def test_a_salt_that_cannot_be_neutral(formula, a, net):
    analysis = analyze(bulk(formula, "rocksalt", a=a))
    (problem,) = analysis.summary.problems
    assert (problem.kind, problem.severity, analysis.materials[0].oxidation_states) == ("charge", "error", None)
    assert f"a charge of {net} " in problem.sentence


def test_the_bonded_layer_of_a_compound_is_no_seam():
    assert problems(of_type("hP12_BiSe_nevskite", "Bi", "Se")) == []


def test_a_charged_vacancy_is_sound():
    assert problems(cubic("MgO", "rocksalt", 4.21, 2)[1:]) == []


def test_swapped_cations_do_not_fit_their_sites():
    atoms = perovskite("Ti", "Sr", 3.905, 1)
    found = [(each.kind, each.severity, *atoms.symbols[list(each.atoms)]) for each in analyze(atoms).summary.problems]
    assert found == [("bond_valence", "error", "Sr"), ("bond_valence", "warning", "Ti")]


def test_an_overlap_is_a_problem_and_a_warning_but_is_printed_once():
    analysis = analyze(cubic("Cu", "fcc", 3.61, 3) + Atoms("Cu", [(0.3, 0, 0)]))
    (problem,), (warning,) = analysis.summary.problems, analysis.summary.warnings
    assert (problem.kind, problem.severity, problem.atoms) == ("overlap", "error", (0, 108))
    assert problem.sentence.startswith(warning) and str(analysis).count("overlap another") == 1


def test_atoms_count_as_given_where_some_are_doubled():
    silicon = cubic("Si", "diamond", 4.7, 1)
    found = analyze(silicon[:1] + silicon).summary.problems
    assert [(each.kind, each.atoms) for each in found] == [("overlap", (1,)), ("bond_length", (0, *range(2, 9)))]


@pytest.mark.parametrize("name", ["C6H6", "CH3CH2OH", "CH3CN", "trans-butane"])
def test_a_molecule_needs_its_hydrogen(name):
    whole = molecule(name)
    assert (problems(whole), problems(whole[whole.numbers > 1])) == ([], [("valence", "error")])


def test_a_radical_may_be_meant_and_an_adsorbate_is_sound():
    slab = fcc111("Pt", (3, 3, 3), vacuum=10)
    add_adsorbate(slab, molecule("CH3"), 2.05, "ontop")
    assert (problems(molecule("CH2_s1A1d")), problems(slab), problems(molecule("C60"))) == (
        [("valence", "warning")],
        [],
        [],
    )


@pytest.mark.parametrize(
    ("plane", "found"), [((1, 0, 0), []), ((1, 1, 0), []), ((1, 1, 1), [("polar_slab", "warning")])]
)
def test_only_a_polar_face_gives_a_dipole(plane, found):
    slab = surface(bulk("MgO", "rocksalt", a=4.21, cubic=plane != (1, 1, 1)), plane, 5, vacuum=8, periodic=True)
    slab = slab.repeat((2, 2, 1))
    assert problems(slab) == problems(scrambled(slab, 1)[0]) == found


@pytest.mark.parametrize(
    ("gap", "found"), [(3.8, [("thin_vacuum", "warning")]), (5.5, [("thin_vacuum", "warning")]), (10, [])]
)
def test_thin_vacuum(gap, found):
    assert problems(with_gap(fcc111("Ag", (2, 2, 4)), gap)) == found


def test_a_particle_near_its_images():
    particle = Icosahedron("Au", 3)
    particle.pbc, found = True, []
    for gap in (5, 12):
        particle.cell = np.diag(np.ptp(particle.positions, axis=0) + gap)
        found.append(problems(particle))
    assert found == [[("thin_vacuum", "warning")], []]


@pytest.mark.parametrize(
    ("unit", "cells"), [(bulk("Ni", cubic=True), 3.7), (bulk("NaCl", "rocksalt", a=5.64, cubic=True), 2.5)]
)
def test_a_seam_is_found_wherever_it_lies(unit, cells):
    atoms = cut_box(unit, cells)
    assert problems(atoms) == problems(scrambled(atoms, 2)[0]) == [("seam", "error")]
    assert problems(cut_box(unit, 3)) == []


def test_the_faces_of_a_thin_slab_are_no_standard_for_its_middle():
    ceria = bulk("CeO2", "fluorite", a=5.41).repeat((4, 4, 1))
    ceria.rotate(np.cross(*ceria.cell[:2]), "z", rotate_cell=True)
    ceria.positions[2::3] -= ceria.cell[2]  # whole O-Ce-O layers
    slab = ceria.repeat((1, 1, 2))
    slab.cell[2] = 0, 0, 20
    assert problems(slab) == []


def test_the_atoms_that_an_interstitial_pushes_together_are_no_seam():
    beryllium = bulk("Be", orthorhombic=True).repeat((6, 3, 4))
    site = beryllium.positions[140] + (0, 2.29 / 3**0.5, 0)
    offsets = beryllium.positions - site
    beside = np.linalg.norm(offsets, axis=1) < 1.4
    beryllium.positions[beside] += 0.42 * offsets[beside]
    found = analyze(beryllium + Atoms("Be", [site]))
    assert [each.kind for each in found.materials[0].point_defects] == ["interstitial"]
    assert found.summary.problems == ()
