from functools import cache

import pytest
from ase.build import add_adsorbate, fcc111, nanotube
from ase.cluster import Icosahedron

from cloud_comp import InputError, analyze, check, visualize
from cloud_comp.app.analyse.analysis import result_of
from cloud_comp.app.analyse.cards import cards
from cloud_comp.app.scene.chips import categories_of
from cloud_comp.report.summary import summary_text
from tests.structures import close_packed, perovskite, twisted


def oxygen_on_platinum():
    slab = fcc111("Pt", (2, 2, 4), vacuum=8)
    add_adsorbate(slab, "O", 1.2, "hcp")
    return slab


def titanate():
    slab = perovskite("Sr", "Ti", 3.905, (2, 2, 4))
    slab.center(vacuum=8, axis=2)
    return slab


# How to build it, what holds, what does not, and what the summary and the cards say.
CASES = {
    "site": (oxygen_on_platinum, "Pt:site=hcp", "Pt:site=fcc", "1 × O hcp, 1.20 Å high, 0.25 ML"),
    "termination": (titanate, "SrTiO3:termination=O2Ti:termination=SrO", "SrTiO3:termination=TiO", "ends in TiO2"),
    "twist": (lambda: twisted("C", 2, 1)[0], "C:twist=21.8°", "C:twist=22", "twisted by 21.79°"),
    "tube": (lambda: nanotube(8, 2, 2, vacuum=8), "C:wire:tube=(8, 2)", "C:tube=8,3", "(8,2), 7.2 Å wide"),
    "sigma": (lambda: close_packed("ABCABCACBACB", width=4), "Cu:Sigma=3", "Cu:sigma=5", "Σ3 (111) twin boundary"),
    "motif": (lambda: Icosahedron("Au", 3), "Au:motif=icosahedron", "Au:motif=cube", "icosahedron"),
}


@cache
def result(key):
    return analyze(CASES[key][0]())


@pytest.mark.parametrize("key", CASES)
def test_a_detail_can_be_asked_for_and_is_shown(key):
    _, right, wrong, line = CASES[key]
    assert check(result(key), right)
    assert [finding.subject.split()[1] for finding in check(result(key), wrong).findings if not finding.passed] == [key]
    assert line in summary_text(result(key)).partition("\n\n")[2]
    assert line in str(cards(result_of(key, result(key).to_dict())))


@pytest.mark.parametrize(
    "text", ["site=atop", "site=", "termination=Qq", "twist=1.2.3", "tube=6", "sigma=4", "motif=x"]
)
def test_a_slip_is_refused(text):
    with pytest.raises(InputError, match=text.partition("=")[0]):
        check(result("site"), f"Pt:{text}")


def test_a_sites_chip_marks_the_anchor_and_what_holds_it():
    (chip,) = categories_of(result("site").to_dict())["site"].chips
    assert (chip.label, len(chip.atoms), chip.atoms[-1]) == ("hcp", 4, 16)


def test_only_a_polycrystal_has_grains_to_plot():
    sizes, angles = visualize(result("sigma"), "grains").data
    assert (len(sizes.x), angles.x) == (2, pytest.approx([60], abs=0.1))
    with pytest.raises(InputError, match="more than one grain"):
        visualize(result("site"), "grains")
