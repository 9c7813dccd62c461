import ase
import numpy as np
import pytest
from ase.build import add_adsorbate, bulk, fcc111, graphene, molecule, mx2, nanotube, stack
from ase.cluster import Icosahedron

from cloud_comp import InputError, analyze_to_dict
from cloud_comp.collection.census import Group, census, census_line
from cloud_comp.collection.query import matching_rows
from cloud_comp.collection.row import COLUMNS, own_columns, report_cells
from tests.dislocated import straight
from tests.structures import jittered


def covered():
    slab = fcc111("Pt", (3, 3, 4), vacuum=10)
    add_adsorbate(slab, ase.Atoms("CO", [(0, 0, 0), (0, 0, 1.15)]), 1.85, "ontop")
    return slab


def bicrystal():
    """Two grains of copper, twisted by 36.9° about [001]."""
    grains = [bulk("Cu", cubic=True).repeat((12, 12, 4)) for _ in range(2)]
    side, height = 5 * 3.61, 4 * 3.61
    for grain in grains:
        grain.translate((-6 * 3.61, -4 * 3.61, 0))
    grains[1].rotate(np.degrees(np.arctan2(3, 4)), "z")
    grains[1].translate((0, 0, height))
    both = grains[0] + grains[1]
    inside = ((both.positions[:, :2] > -0.01) & (both.positions[:, :2] < side - 0.01)).all(axis=1)
    return ase.Atoms(both[inside], cell=[side, side, 2 * height], pbc=True)


def melt():
    """Copper atoms that have been pushed apart from random places."""
    positions, side = np.random.default_rng(0).uniform(0, 12, (120, 3)), 12
    for _ in range(150):
        vectors = (positions[:, None] - positions + side / 2) % side - side / 2
        lengths = np.linalg.norm(vectors, axis=2, keepdims=True) + 1e-9
        positions += 0.2 * (vectors / lengths * np.maximum(2.5 - lengths, 0)).sum(axis=1)
    return ase.Atoms("Cu120", positions, cell=[side] * 3, pbc=True)


@pytest.mark.parametrize(
    ("kind", "build", "details"),
    [
        ("molecule", lambda: molecule("C6H6"), {}),
        ("molecule", lambda: ase.Atoms("Cu", cell=[15] * 3, pbc=True), {}),
        ("particle", lambda: Icosahedron("Cu", 2), {}),
        ("wire", lambda: nanotube(6, 6, length=3), {}),
        ("interface", lambda: stack(*(bulk(each, cubic=True).repeat((3, 3, 4)) for each in ("Au", "Al"))), {}),
        ("adsorbate", covered, {"facet": "{111}", "adsorbates": "CO", "sites": "top"}),
        ("sheet", lambda: graphene(size=(4, 4, 1), vacuum=8), {}),
        ("sheet", lambda: mx2(size=(3, 3, 1), vacuum=8), {}),
        ("slab", lambda: fcc111("Pt", (3, 3, 5), vacuum=8), {"facet": "{111}"}),
        ("grain_boundary", bicrystal, {}),
        ("point_defect", lambda: bulk("Cu", cubic=True).repeat(3)[1:], {}),
        ("disordered", melt, {}),
        ("bulk", lambda: jittered(bulk("Cu", cubic=True).repeat(3), 0.05, 0), {}),
    ],
)
def test_the_kind_and_details_of_a_row(kind, build, details):
    cells = report_cells(analyze_to_dict(build()))
    wanted = {"kind": kind, "facet": "", "adsorbates": "", "sites": ""} | details
    assert {column: cells[column] for column in wanted} == wanted
    assert set(cells) <= set(COLUMNS)


def test_a_dislocation_yields_to_the_shape_of_its_body():
    report = analyze_to_dict(straight(bulk("Fe", cubic=True), (0.5, 0.5, 0.5), (2, 2, 2)))
    assert report_cells(report)["kind"] == "wire"
    report["components"][0]["dimensionality"] = 3
    assert report_cells(report)["kind"] == "dislocation"


def test_the_density_is_a_number_or_empty():
    assert float(report_cells(analyze_to_dict(bulk("Cu")))["density"]) == pytest.approx(8.97, abs=0.01)
    assert report_cells(analyze_to_dict(molecule("H2O")))["density"] == ""


def test_problems_are_listed_by_kind_and_once():
    crystal = bulk("Cu", cubic=True).repeat(3)
    assert report_cells(analyze_to_dict(crystal))["problems"] == ""
    crystal += ase.Atoms("Cu2", crystal.positions[[0, 50]] + (0.4, 0, 0))
    assert report_cells(analyze_to_dict(crystal))["problems"] == "overlap"


def test_own_values_never_take_a_columns_name():
    names = own_columns(["kind", "energy", "info_kind", "frame"])
    assert names == {"kind": "info_info_kind", "energy": "energy", "info_kind": "info_kind", "frame": "info_frame"}


def row(kind, **cells):
    return {"frame": 0, "kind": kind, "materials": "Mo", "names": "bcc Mo", "defects": "", "facet": ""} | cells


def test_the_census():
    rows = [
        row("bulk", problems="overlap"),
        *[row("bulk")] * 3,
        row("bulk", duplicate_of=0),
        *(row("slab", facet=facet) for facet in ("{100}", "{110}", "{110}")),
        *[row("point_defect", defects="1 vacancy")] * 2,
        row("point_defect", defects="1 vacancy, 1 interstitial"),
        {"frame": 11, "status": "failed"},
        {"frame": None, "status": "failed"},
    ]
    assert census(rows) == [
        Group("bulk", "Mo", 5, 1, 1, example=1),
        Group("slab", "Mo", 3, 0, 0, example=5),
        Group("point_defect", "Mo", 3, 0, 0, example=8),
    ]
    assert census_line(rows) == (
        "12 frames: 5 bulk bcc Mo, 3 slabs in 2 planes, 2 with a vacancy, 1 with point defects, 1 failed, "
        "1 with problems, 1 duplicate"
    )


def test_the_census_of_many_materials_stays_short():
    rows = [row("bulk", names=name) for name in "AAAABBBCCDEFGH"]
    assert census_line(rows) == "14 frames: 4 bulk A, 3 bulk B, 2 bulk C, 5 other bulk"


TABLE = {
    "kind": ["slab", "bulk", ""],
    "materials": ["Si, SiO2", "F", ""],
    "facet": ["{111}, {100}", "{10-10}", ""],
    "defects": ["2 vacancies, 1 stone wales", "40 grain boundary atoms, 2 interstitials", ""],
    "problems": ["", "overlap, seam", ""],
    "duplicate_of": ["", "0", ""],
    "energy": ["-3.5", "1e-2", "None"],
    "converged": ["T", "False", ""],
    "label": ["7", "seven", ""],
}


@pytest.mark.parametrize(
    ("expression", "rows"),
    [
        ("kind == slab and problems == none", [0]),
        ("kind == none", [2]),
        ("kind == wire", []),
        ("materials == SiO2 and materials == 'Si, SiO2'", [0]),
        ("materials == F", [1]),
        ("facet == 100 and facet == {111}", [0]),
        ("facet == 10-10", [1]),
        ("defects == vacancy and defects == stone_wales", [0]),
        ("defects == grain_boundary and defects == interstitial", [1]),
        ("seam in problems", [1]),
        ("duplicate_of == none", [0, 2]),
        ("energy < 0", [0]),
        ("converged", [0]),
        ("label in (7, seven)", [0, 1]),
    ],
)
def test_expressions_on_the_table(expression, rows):
    assert np.flatnonzero(matching_rows(expression, TABLE)).tolist() == rows


@pytest.mark.parametrize(
    ("expression", "nearest"), [("kind == slabs", "slab"), ("enrgy < 0", "energy"), ("problems != overlaps", "overlap")]
)
def test_a_slip_is_an_error_and_not_an_empty_choice(expression, nearest):
    with pytest.raises(InputError, match=f"the nearest is '{nearest}'"):
        matching_rows(expression, TABLE)
