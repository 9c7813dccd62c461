"""The planes, terminations and atomic layers of slabs, as built and as relaxed."""

import numpy as np
import pytest
from ase import Atom
from ase.build import bulk, surface

from cloud_comp import analyze
from tests.facts import facts, slab_facts
from tests.samples.slabs import rutile_110, warm_slab
from tests.structures import jittered, of_type, perovskite

ZINC_OXIDE = bulk("ZnO", "wurtzite", a=3.25, c=5.21, u=0.38)


def oxygen_rich_110():
    slab = surface(perovskite("Sr", "Ti", 3.9, 1), (1, 1, 0), 5, vacuum=8, periodic=True).repeat((2, 3, 1))
    levels = np.unique(slab.positions[slab.symbols == "Ti", 2].round(2))
    return slab[np.abs(slab.positions[:, 2] - levels[2]) < 4.3]


def double_layer():
    """Return SrTiO3 (100) with its top TiO2 plane doubled."""
    slab = perovskite("Sr", "Ti", 3.9, (2, 2, 3))
    top = slab[slab.positions[:, 2] > slab.positions[:, 2].max() - 0.1]
    top.positions += [1.95, 0, 1.95]
    slab += top
    slab.center(vacuum=8, axis=2)
    return slab


def oxidised_rutile():
    """Return TiO2 (110) with an extra oxygen on a five-coordinate titanium."""
    slab = rutile_110()
    titanium = np.flatnonzero(slab.symbols == "Ti")[-6:]
    bare = max(titanium, key=lambda atom: slab.get_distances(atom, [-1, -2, -3], mic=True).min())
    return slab + Atom("O", np.add(slab.positions[bare], [0, 0, 1.7]))


SLABS = {
    "SrTiO3 (110)": (oxygen_rich_110, {"2D cubic perovskite SrTiO3": slab_facts("110", 7, terminations="O")}),
    "SrTiO3 with a double layer": (
        double_layer,
        {"2D cubic perovskite SrTiO3": slab_facts("100", 7, terminations={"SrO", "TiO2"})},
    ),
    "PdH (111)": (
        lambda: surface(bulk("PdH", "rocksalt", 4.1), (1, 1, 1), 4, vacuum=8, periodic=True),
        {"2D rocksalt PdH": slab_facts("111", 8, terminations={"H", "Pd"})},
    ),
    "AuCu (111)": (
        lambda: surface(of_type("L10_CuAu"), (1, 0, 1), 5, vacuum=8, periodic=True),
        {"2D L10 AuCu": slab_facts("111", 5, terminations="AuCu")},
    ),
    "rutile with a bridging vacancy": (
        lambda: rutile_110()[:-1],
        {"2D rutile TiO2": slab_facts("110", 12, terminations="O", defects={"O vacancy": 1})},
    ),
    "rutile with an adatom": (
        oxidised_rutile,
        {"2D rutile TiO2": slab_facts("110", 12, terminations="O", adatoms={"O": 1})},
    ),
}


@pytest.mark.parametrize("case", SLABS)
def test_a_compound_slab_has_the_plane_and_terminations_that_it_was_cut_with(case):
    build, expected = SLABS[case]
    assert facts(analyze(jittered(build(), 0.01))) == expected


def feldspar_slab():
    slab = of_type("S68_NaAlSi3O8_albite_feldspar").repeat((2, 2, 3))
    slab.center(vacuum=8, axis=2)
    return slab


def test_a_slab_of_a_triclinic_framework_keeps_its_structure_type():
    assert facts(analyze(feldspar_slab())) == {"2D feldspar NaAlSi3O8": {"planes": "001", "terminations": "O"}}


def test_a_vacancy_does_not_change_a_termination():
    slab = perovskite("Ba", "Zr", 4.19, (4, 4, 4))
    slab.center(vacuum=8, axis=2)
    del slab[int(np.argmax(slab.positions[:, 2] + (slab.symbols == "O")))]
    expected = slab_facts("100", 8, terminations={"BaO", "ZrO2"}, defects={"O vacancy": 1})
    assert facts(analyze(warm_slab(slab)[0])) == {"2D cubic perovskite BaZrO3": expected}


def test_a_buckled_outer_plane_is_one_layer():
    slab = surface(ZINC_OXIDE, (1, 0, 0), 6, vacuum=8, periodic=True).repeat((2, 1, 1))
    flat = analyze(slab).materials[0].atomic_layers
    slab.positions[(slab.positions[:, 2] > slab.positions[:, 2].max() - 0.1) & (slab.symbols == "O"), 2] += 0.4
    assert analyze(slab).materials[0].atomic_layers == flat == 12


def test_a_plane_that_blurs_into_the_next_has_no_termination():
    slab = surface(ZINC_OXIDE, (0, 0, 1), 3, vacuum=8, periodic=True).repeat((4, 4, 1))
    levels = np.unique(slab.positions[:, 2].round(2))
    below = np.flatnonzero(np.abs(slab.positions[:, 2] - levels[-2]) < 0.05)
    slab.positions[below, 2] = levels[-1] - np.linspace(0.3, 0.7, len(below))
    (top,) = [facet for facet in analyze(slab).materials[0].facets if facet.normal[2] > 0.9]
    assert top.termination is None


def test_a_polar_face_that_relaxes_almost_flat_keeps_its_two_planes():
    slab = surface(ZINC_OXIDE, (0, 0, 1), 3, vacuum=8, periodic=True).repeat((3, 3, 1))
    heights = slab.positions[:, 2]
    slab.positions[heights > heights.max() - 0.1, 2] -= 0.3
    (oxide,) = analyze(slab).materials
    assert sorted(facet.termination for facet in oxide.facets) == ["O", "Zn"]
    assert oxide.atomic_layers == 12
