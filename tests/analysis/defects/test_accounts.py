"""Every missing, extra or displaced atom is a named defect, part of a pore, or unexplained."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import graphene, mx2

from cloud_comp import analyze, check
from tests.facts import OVERLAP, facts, point_defects
from tests.samples.crystals import partly_disordered_silicon
from tests.structures import cubic, jittered


@pytest.mark.parametrize("missing", [2, 6, 13, 19, 43, 79])
def test_a_hole_of_any_size_is_its_vacancies_or_a_pore(missing):
    atoms = cubic("Al", "fcc", 4.05, 5)
    del atoms[np.argsort(atoms.get_distances(0, range(len(atoms)), mic=True), kind="stable")[:missing]]
    found = analyze(jittered(atoms, 0.03))
    cluster = "divacancy" if missing == 2 else f"{missing}-vacancy cluster"
    as_vacancies = {"3D fcc Al": {"defects": {"Al vacancy": missing}, "complexes": {cluster: 1}}}
    assert facts(found) in [as_vacancies, {"3D fcc Al": {}, "voids": {"pore": 1}}]
    assert found.summary.sentence == f"Bulk fcc Al, with one {cluster if point_defects(found) else 'pore'}."


@pytest.mark.parametrize("repeats", [1, 2])
def test_a_repeated_cell_holds_its_defect_as_often(repeats):
    atoms = cubic("Ni", "fcc", 3.52, 2) + Atoms("Ni", [(-1.05, 0, 0)])
    atoms.positions[0] = 1.05, 0, 0
    assert point_defects(analyze(atoms.repeat(repeats))) == {("interstitial", "Ni"): repeats**3}


def test_a_damaged_zone_is_unexplained_and_fails_the_check():
    atoms = cubic("W", "bcc", 3.17, 7)
    zone = atoms.get_distances(0, range(len(atoms)), mic=True) < 5.6
    atoms.positions[zone] += np.random.default_rng(0).normal(0, 0.8, (zone.sum(), 3))
    found = analyze(atoms)
    (region,) = found.materials[0].unexplained
    assert zone[list(region.atoms)].sum() > zone.sum() / 2
    assert facts(found) == {"3D bcc W": {"unexplained": 1}, "warnings": OVERLAP}
    assert not check(found, "W:bcc", defects="forbidden")


def test_a_hole_in_a_sheet_is_always_reported():
    sheet = graphene(size=(8, 8, 1), vacuum=8)
    for missing in (2, 4, 6, 13):
        found = analyze(sheet[np.argsort(sheet.get_distances(0, range(len(sheet)), mic=True))[missing:]])
        (material,) = found.materials
        assert len(material.point_defects) == missing or material.unexplained or material.tunnels


@pytest.mark.parametrize("gone", [[], [64]])
def test_the_edge_of_a_ribbon_is_no_row_of_vacancies(gone):
    ribbon = mx2(size=(6, 6, 1), vacuum=8)
    ribbon.cell[1] *= 2
    del ribbon[gone]
    assert len(analyze(ribbon).materials[0].point_defects) == len(gone)


def test_the_disordered_top_of_a_slab_is_an_unexplained_region():
    assert facts(analyze(partly_disordered_silicon())) == {
        "2D diamond-cubic Si": {"planes": "100", "unexplained": 1},
        "warnings": OVERLAP,
    }
