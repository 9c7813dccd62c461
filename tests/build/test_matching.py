"""The list of candidates: complete, free of duplicates, ranked and bounded."""

import re

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from pymatgen.analysis.interfaces.zsl import ZSLGenerator

from cloud_comp import InputError, analyze, build_heterostructure
from cloud_comp.build.layers import prepare_layer
from tests.build.materials import PAIRS, rutile, sheet

pytestmark = pytest.mark.filterwarnings("ignore:No orthogonal box")


def net(first, second):
    return Atoms("Cu", cell=[[*first, 0], [*second, 0], [0, 0, 15]], pbc=True)


MORE_PAIRS = {
    "rutile(110)|Pt(111)": (rutile(), bulk("Pt"), {"bottom_miller": "110", "top_miller": "111"}),
    "Fe(110)|Cu(100)": (bulk("Fe"), bulk("Cu"), {"bottom_miller": "110", "top_miller": "100"}),
    "oblique|oblique": (net((2.5, 0), (0.7, 3.1)), net((2.9, 0), (1.1, 3.6)), {}),
}


def plane_of(source, side, options):
    return prepare_layer(source, side, options.get(f"{side}_miller")).cell.lattice[:2]


def fingerprint(bottom, top):
    """The principal stretches between two cells. They are the same for all multiples of a match."""
    return np.linalg.svd(np.linalg.solve(top[:, :2], bottom[:, :2]), compute_uv=False)


@pytest.mark.parametrize("name", [*PAIRS, *MORE_PAIRS])
def test_no_match_of_pymatgen_is_missing(name):
    bottom, top, options = {**PAIRS, **MORE_PAIRS}[name]
    mismatch, limit = 0.05, 14
    lower, upper = plane_of(bottom, "bottom", options), plane_of(top, "top", options)
    areas = np.array([np.linalg.det(plane[:, :2]) for plane in (lower, upper)])
    options = {**options, "mismatch": mismatch, "max_determinant": limit}
    ours = build_heterostructure(bottom, top, **options).candidates
    known = [(np.array(c.bottom_matrix) @ lower, np.array(c.top_matrix) @ upper) for c in ours]
    if name == "oblique|oblique":  # pymatgen also matches mirror images, which means turning one layer over
        turned = prepare_layer(top, "top", termination=1).cell.lattice[:2]
        ours = build_heterostructure(bottom, top, top_termination=1, **options).candidates
        known += [(np.array(c.bottom_matrix) @ lower, np.array(c.top_matrix) @ turned) for c in ours]
    stretches = np.array([fingerprint(*cells) for cells in known])
    sizes = np.array([[np.linalg.det(cell[:, :2]) for cell in cells] for cells in known]) / areas

    # Its tolerances are on lengths and angles. These are loose enough to let through all that our measure allows.
    generator = ZSLGenerator(0.3, (limit + 0.5) * areas.max(), 0.06, 0.08, bidirectional=True)
    checked = 0
    for match in generator(upper, lower):
        cells = np.array([match.substrate_sl_vectors, match.film_sl_vectors])
        size, stretch = np.round(np.abs(np.linalg.det(cells[:, :, :2])) / areas), fingerprint(*cells)
        if size.max() <= limit and np.abs(stretch - 1).max() <= mismatch:
            repeats = size / sizes
            same = np.isclose(stretches, stretch).all(axis=1) & np.isclose(repeats, repeats[:, :1].round()).all(axis=1)
            assert same.any(), (size, stretch)
            checked += 1
    assert checked > 0


def test_symmetry_leaves_one_candidate_for_each_twisted_bilayer():
    def twists(name):
        built = build_heterostructure(sheet(name), sheet(name), mismatch=0, max_determinant=19)
        return sorted(round(abs(candidate.twist), 1) for candidate in built.candidates)

    assert twists("graphene") == [0, 13.2, 21.8, 27.8]
    assert twists("hBN") == [0, 13.2, 21.8, 27.8, 32.2, 38.2, 46.8, 60]


def test_candidates_are_ranked_and_the_best_5000_are_kept():
    bottom, top, _ = MORE_PAIRS["oblique|oblique"]
    many = build_heterostructure(bottom, top, mismatch=0.2, max_determinant=30).candidates
    ranks = [(candidate.strain, candidate.n_atoms) for candidate in many]
    assert len(many) == 5000
    assert ranks == sorted(ranks)
    few = build_heterostructure(bottom, top, mismatch=many[300].strain, max_determinant=30).candidates
    assert few[:300] == many[:300]


@pytest.mark.parametrize("strain_on", ["top", "bottom"])
def test_a_twist_only_filters_the_list(strain_on):
    bottom, top, _ = MORE_PAIRS["oblique|oblique"]
    options = {"mismatch": 0.1, "max_determinant": 15, "strain_on": strain_on}
    every = build_heterostructure(bottom, top, **options).candidates
    some = build_heterostructure(bottom, top, twist=40, twist_tolerance=5, **options).candidates
    assert some == [candidate for candidate in every if abs(candidate.twist - 40) <= 5]


def test_untwisted_graphene_on_molybdenum_sulfide_needs_16_cells():
    layers = sheet("MoS2"), sheet("graphene")
    with pytest.raises(InputError, match="max_determinant to 16"):
        build_heterostructure(*layers, mismatch=0.04, twist=0)
    best = build_heterostructure(*layers, mismatch=0.04, twist=0, max_determinant=16).candidate
    assert (best.bottom_matrix, best.top_matrix) == (((3, 0), (0, 3)), ((4, 0), (0, 4)))


def test_the_error_names_the_smallest_tolerance_and_limit_that_work():
    bottom, top, options = PAIRS["Si(111)|Ge(111)"]

    def build(**changes):
        return build_heterostructure(bottom, top, **{**options, "mismatch": 0.01, **changes})

    with pytest.raises(InputError) as caught:
        build()
    mismatch, limit = re.search(r"mismatch to ([\d.]+) .* max_determinant to (\d+)", str(caught.value)).groups()
    assert build(mismatch=float(mismatch)).candidates
    assert build(max_determinant=int(limit)).candidates
    for changes in ({"mismatch": float(mismatch) - 1e-4}, {"max_determinant": int(limit) - 1}):
        with pytest.raises(InputError, match="No supercells"):
            build(**changes)


@pytest.mark.parametrize(
    ("top", "mismatch", "twist"), [("graphene", 0.0, 13.0), ("hBN", 0.06, 5.0), ("MoS2", 0.04, 20.0)]
)
def test_the_search_for_large_cells_finds_what_the_full_search_does(top, mismatch, twist, monkeypatch):
    def found():
        options = {"mismatch": mismatch, "twist": twist, "twist_tolerance": 3, "max_determinant": 45}
        matches = build_heterostructure(sheet("graphene"), sheet(top), orthogonal=False, **options).candidates
        return [(each.strain, each.n_atoms, round(each.twist, 4)) for each in matches[:100]]

    full = found()
    monkeypatch.setattr("cloud_comp.build.matching.MAX_AT_ANY_TWIST", 10)
    assert found() == full


def test_magic_angle_graphene_is_built_and_read_back():
    options = {"twist_tolerance": 0.01, "max_determinant": 3000, "orthogonal": False}
    built = build_heterostructure(sheet("graphene"), sheet("graphene"), twist=1.085, **options)
    assert (len(built.structure), built.candidate.strain) == (11_164, 0)
    assert analyze(built.structure).summary.sentence.startswith("Bilayer graphene twisted by 1.08°")
    with pytest.raises(InputError, match="needs a twist"):
        build_heterostructure(sheet("graphene"), sheet("graphene"), **options)


def test_a_small_twist_is_advised_its_moire_cell_and_no_strained_strip():
    layers = sheet("graphene"), sheet("graphene")
    with pytest.raises(InputError, match="match graphene to graphene") as caught:
        build_heterostructure(*layers, twist=1.1)
    advice = re.search(r"; raise max_determinant to (\d+) and lower twist_tolerance to ([\d.]+),", str(caught.value))
    options = {"max_determinant": int(advice[1]), "twist_tolerance": float(advice[2]), "orthogonal": False}
    best = build_heterostructure(*layers, twist=1.1, **options).candidate
    assert best.strain == 0 and best.twist == pytest.approx(1.1, abs=0.02)
