"""Chips, pictures and wording, without a browser."""

from dataclasses import fields

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, graphene, mx2

from cloud_comp import InputError, analyze_to_dict
from cloud_comp.app.analyse.analysis import parse_form, result_of
from cloud_comp.app.analyse.cards import atom_card, cards
from cloud_comp.app.analyse.downloads import file_stem
from cloud_comp.app.analyse.examples import EXAMPLES, example_source
from cloud_comp.app.analyse.explore import result_picture
from cloud_comp.app.markup import text
from cloud_comp.app.scene import chips
from cloud_comp.app.scene import picture as scene
from cloud_comp.io import read_bytes
from cloud_comp.parameters import SPECS
from cloud_comp.result import Labels
from tests.structures import cubic, si_gaas, stacked


@pytest.fixture(scope="module")
def junction():
    return result_of("junction", analyze_to_dict(si_gaas((2, 2, 3))))


def selected(result, *keys):
    return chips.select(result.categories, keys, len(result.numbers))


def drawn(picture, faded=False):
    spheres = [item for item in picture["contents"] if item["type"] == "spheres"]
    return {atom for item in spheres if (item["color"] == scene.FADED) == faded for atom in item["atoms"]}


def wording(component):
    if isinstance(component, list | tuple):
        return "".join(map(wording, component))
    return component if isinstance(component, str) else wording(getattr(component, "children", None) or "")


def test_or_within_a_category_and_across_categories(junction):
    element, role = (np.array(junction.report["labels"][name]) for name in ("element", "role"))
    expected = ((element == "Ga") | (element == "Si")) & (role == "interface")
    assert expected.any()
    assert (selected(junction, "element:Ga", "role:interface", "element:Si") == expected).all()
    assert selected(junction) is None


def test_every_label_has_chips(junction):
    labels = junction.report["labels"]
    report = junction.report | {"labels": labels | {"planar_defect": ["twin"] * 192, "defect": ["low_cn"] * 192}}
    report["labels"]["molecule"] = ["H2O"] * 192
    guest = {"kind": "dopant", "formula": "P", "count": 1, "atoms": [0], "sites": [], "coverage": None}
    report["components"] = [part | {"guests": [guest]} for part in report["components"]]
    assert set(chips.categories_of(report)) >= {entry.name for entry in fields(Labels)} | {"formula", "amorphous"}


def test_a_crowded_category_still_covers_every_atom(junction):
    report = junction.report | {"labels": junction.report["labels"] | {"grain": list(range(192))}}
    grains = chips.categories_of(report)["grain"].chips
    assert len(grains) == chips.MAX_CHIPS + 1
    assert sorted(np.concatenate([chip.atoms for chip in grains])) == list(range(192))


def test_past_the_limit_selected_atoms_come_first(junction, monkeypatch):
    monkeypatch.setattr(scene, "MAX_ATOMS", 60)
    gallium = selected(junction, "element:Ga")
    picture = result_picture("key", junction, "element", scene.View(gallium))
    assert drawn(picture) == set(np.flatnonzero(gallium))
    assert len(drawn(picture, faded=True)) == 60 - 48
    assert "60 of 192" in picture["note"]


def test_a_cut_keeps_one_side(junction):
    picture = result_picture("key", junction, "element", scene.View(cut=("c", 0.0, 0.45)))
    assert {junction.report["labels"]["element"][atom] for atom in drawn(picture)} == {"Si"}


def test_a_vacancy_is_marked_among_its_neighbours():
    atoms = cubic("Si", "diamond", 5.43, 3)
    site = atoms.positions[100].copy()
    del atoms[100]
    result = result_of("vacancy", analyze_to_dict(atoms))
    [marker] = [item for item in result_picture("k", result, "role", scene.View())["contents"] if "width" in item]
    assert np.allclose(marker["positions"], [scene.Stage(result.placement)(site)], atol=0.1)
    assert selected(result, "point_defect:Si vacancy").sum() == 4
    assert result.categories["point_defect"].chips[0].label == "Si vacancy neighbours"
    assert "1 × Si vacancy" in wording(cards(result.report))


@pytest.mark.parametrize(
    "atoms",
    [
        Atoms("He"),
        Atoms("CO", [(0, 0, 0), (0, 0, 1.13)]),
        Atoms("Ar2", [(0, 0, 0), (4000, 3000, 10)], cell=[1e4] * 3, pbc=True),
        Atoms("C2", [(0, 0, 0), (0, 1.42, 0)], cell=[(2.46, 0, 0), (1.23, 2.13, 0), (0, 0, 0)], pbc=(1, 1, 0)),
    ],
    ids=["atom", "molecule", "huge box", "sheet"],
)
def test_degenerate_structures_are_drawn_and_described(atoms):
    result = result_of("odd", analyze_to_dict(atoms))
    assert drawn(result_picture("key", result, "grain", scene.View(bonds=True))) == set(range(len(atoms)))
    assert all(len(mesh.faces) for mesh in result.surfaces.values())
    assert "Whole model" in wording(cards(result.report))
    assert f"{atoms[0].symbol}, atom 0" in wording(atom_card(result.report, 0))


@pytest.mark.parametrize(
    ("key", "materials", "mentions"),
    [
        ("si-gaas", ["GaAs", "Si"], "per nm²"),
        ("si-silica", ["Si", "SiO2"], "amorphous"),
        ("si-amorphous", ["Si", "Si"], "amorphous"),
        ("gate-all-around", ["HfO2", "Si", "SiO2"], "wire"),
        ("vacancy", ["Si"], "Si vacancy"),
        ("porous", ["Si"], "Void fraction"),
        ("particle", ["Au"], "{111}"),
        ("particle", ["Au"], "faceted particle"),
        ("sintering", ["Ag", "Ag"], "faceted particle"),
    ],
)
def test_each_example_shows_what_it_promises(key, materials, mentions):
    assert key in EXAMPLES
    source = example_source(key)
    report = analyze_to_dict(read_bytes(source.data, source.name))
    assert sorted(part["formula"] for part in report["components"] if part["kind"] == "material") == materials
    assert mentions in wording(cards(report))


def card_text(atoms):
    return wording(cards(analyze_to_dict(atoms))).replace("\N{NBSP}", " ")


@pytest.mark.parametrize("sheet", [graphene(), graphene(vacuum=6), mx2(vacuum=7)])
def test_a_sheet_has_no_third_axis_and_no_volume_of_open_space(sheet):
    shown = card_text(sheet)
    assert "γ = 120.0°" in shown and "c = " not in shown
    assert "open space" in shown and "open space," not in shown


def test_a_long_axis_of_a_real_crystal_is_shown():
    assert "c = 5.21 Å" in card_text(bulk("Mg"))


def test_only_a_periodic_stack_has_two_contacts(junction):
    layers = (cubic(symbol, "fcc", 3.6, (3, 3, 4)) for symbol in ("Cu", "Ni"))
    assert "both contacts" in card_text(stacked(*layers))
    assert "both contacts" not in wording(cards(junction.report))


def test_a_count_stands_apart_from_a_volume(junction):
    parts = [part | {"cavities": 1, "cavity_volumes": [484.0]} for part in junction.report["components"]]
    assert "Cavities1 (484" in wording(cards(junction.report | {"components": parts}))


def test_a_glass_has_no_facets():
    source = example_source("si-silica")
    report = analyze_to_dict(read_bytes(source.data, source.name))
    assert [chip.label for chip in chips.categories_of(report)["facet"].chips] == ["Si {100}"]
    assert "unindexed" not in wording(cards(report))


def test_periodic_images_stand_for_their_atoms():
    result = result_of("salt", analyze_to_dict(bulk("NaCl", "rocksalt", 5.64)))
    picture = result_picture("key", result, "element", scene.View(selected(result, "element:Cl")))
    assert [item["atoms"] for item in picture["contents"] if "atoms" in item] == [[1] * 27, [0] * 27]
    assert picture["note"].startswith("3 × 3 × 3 cells")


def test_the_form_is_checked():
    def form(**entries):
        return [entries.get(name, "") for name in SPECS]

    assert parse_form(form(sigma=" 1.2 ")) == {"sigma": 1.2}
    for entry, message in (("wide", "must be a number"), ("9", "between 0.5 and 3"), ("nan", "between")):
        with pytest.raises(InputError, match=message):
            parse_form(form(sigma=entry))


def test_only_formulas_get_subscripts():
    markup = text.with_formulas("B2 NiAl on SiO2 and Si0.8Ge0.2 (100).", ["SiO2", "NiAl", "Si", "Si0.8Ge0.2"])
    assert [part.children for part in markup if not isinstance(part, str)] == ["2", "0.8", "0.2"]
    assert wording(markup) == "B2 NiAl on SiO2 and Si0.8Ge0.2 (100)."


@pytest.mark.parametrize(("value", "shown"), [(0, "0"), (0.04567, "0.0457"), (9.996, "10.0"), (123456, "123,000")])
def test_numbers_have_three_digits(value, shown):
    assert text.number(value) == shown


@pytest.mark.parametrize(
    ("name", "stem"),
    [("slab.cif.gz", "slab"), ("slab-report.json", "slab"), ('../a"\r\nb.xyz', "a_b"), ("硅.xyz", "structure")],
)
def test_file_names_are_plain(name, stem):
    assert file_stem(name) == stem
