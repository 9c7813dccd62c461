"""Chips, pictures and wording, without a browser."""

import json
import re
from dataclasses import fields, replace
from functools import cache
from itertools import groupby

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, graphene, mx2

from cloud_comp import analyze_to_dict
from cloud_comp.app.analyse.analysis import result_of
from cloud_comp.app.analyse.cards import atom_card, cards
from cloud_comp.app.analyse.examples import example_source
from cloud_comp.app.analyse.links import linked_sentence
from cloud_comp.app.analyse.saved import analyse_again
from cloud_comp.app.jobs.files import file_stem
from cloud_comp.app.markup import text
from cloud_comp.app.scene import chips, model
from cloud_comp.app.scene.packing import pack
from cloud_comp.io import read_bytes, read_structure
from cloud_comp.report.referents import referred_atoms
from cloud_comp.result import Labels
from tests.structures import cubic, laid_on, liquid, of_type, si_gaas, stacked


def analysed(atoms, **options):
    return result_of("test", analyze_to_dict(atoms), **options)


@pytest.fixture(scope="module")
def junction():
    return analysed(si_gaas((2, 2, 3)))


@cache
def example(key):
    source = example_source(key)
    return analysed(read_bytes(source.data, source.name))


def selected(result, *keys):
    return chips.select(result.categories, keys, len(result.bodies))


def wording(component):
    if isinstance(component, list | tuple):
        return "".join(map(wording, component))
    return component if isinstance(component, str) else wording(getattr(component, "children", None) or "")


def links(result, markup):
    """The atoms that each piece of text selects."""
    if hasattr(markup, "data-chips"):
        return {wording(markup): np.flatnonzero(selected(result, *json.loads(getattr(markup, "data-chips")))).tolist()}
    parts = markup if isinstance(markup, list) else [markup.children] if hasattr(markup, "children") else []
    return {words: atoms for part in parts for words, atoms in links(result, part).items()}


def test_or_within_a_category_and_across_categories(junction):
    element, role = (np.array(junction.report["labels"][name]) for name in ("element", "role"))
    expected = ((element == "Ga") | (element == "Si")) & (role == "interface")
    assert expected.any()
    assert (selected(junction, "element:Ga", "role:interface", "element:Si") == expected).all()
    assert selected(junction) is None
    assert not selected(junction, "element:Xe", "role:interface").any()


def test_every_label_has_chips(junction):
    labels = junction.report["labels"]
    report = junction.report | {"labels": labels | {"planar_defect": ["twin"] * 192, "defect": ["low_cn"] * 192}}
    report["labels"]["molecule"] = ["H2O"] * 192
    guest = {"kind": "dopant", "formula": "P", "count": 1, "atoms": [0], "sites": [], "coverage": None}
    report["components"] = [part | {"guests": [guest]} for part in report["components"]]
    assert set(chips.categories_of(report)) >= {entry.name for entry in fields(Labels)} | {"formula", "amorphous"}


def test_a_crowded_category_still_covers_every_atom(junction):
    report = junction.report | {"labels": junction.report["labels"] | {"grain": list(range(192))}}
    grains = chips.categories_of(report)["grain"].listed
    assert len(grains) == chips.MAX_CHIPS + 1
    assert sorted(np.concatenate([chip.atoms for chip in grains])) == list(range(192))


def test_only_chips_that_tell_atoms_apart_come_first(junction):
    assert chips.telling(junction.categories, 192) == ["component", "role", "element", "facet", "coordination"]
    assert chips.telling(analysed(bulk("Cu")).categories, 1) == ["element"]


def test_a_defect_cell_shows_its_defect_once_in_the_middle_and_agrees_with_itself():
    atoms = bulk("GaN", "wurtzite", a=3.189, c=5.185).repeat((2, 3, 2))
    del atoms[1]
    result = analysed(atoms)
    [mark], around = result.atoms()["marks"], selected(result, "point_defect:N vacancy")
    assert mark["position"] == pytest.approx([0, 0, 0], abs=0.5)
    distances = np.linalg.norm(result.atoms()["positions"][around] - mark["position"], axis=1)
    assert distances == pytest.approx([1.95] * 4, abs=0.05)
    assert np.array_equal(selected(result, "coordination:3"), around)
    assert (np.ptp(atoms.numbers[result.bonds()["pairs"]], axis=1) > 0).all()
    assert chips.telling(result.categories, len(atoms))[:2] == ["point_defect", "element"]
    for markup, words in ((linked_sentence(result), "N vacancy"), (cards(result), "1 × N vacancy")):
        assert links(result, markup)[words] == np.flatnonzero(around).tolist()
    assert len(result_of("frame", result.report, moving=True).atoms()["marks"]) == 2


def test_a_zeolite_is_seen_down_its_channel_as_tetrahedra_and_none_of_it_is_amorphous():
    result = analysed(of_type("oP288_SiO2_zeolite_MFI"))
    atoms = result.atoms()
    assert "polyhedra" in result.switches and np.diff(result.polyhedra()["starts"]).tolist() == [4] * 96
    assert np.linalg.norm(np.cross(atoms["positions"], atoms["home"]), axis=1).min() > 3
    assert "amorphous" in result.report["labels"]["prototype"]  # which is the classifier's word for one atom alone
    said = [chip.label for category in result.categories.values() for chip in category.chips]
    assert [label for label in said if "amorphous" in label] == ["not amorphous"]
    assert "amorphous" not in wording(atom_card(result, result.report["labels"]["prototype"].index("amorphous")))


def test_the_room_between_the_molecules_of_a_liquid_is_no_empty_space():
    metal = cubic("Pt", "fcc", 3.92, 3)
    result = analysed(laid_on(metal, liquid("H2O", np.array([11.76, 11.76, 14]), 3.4), 2.6, vacuum=2.6))
    assert result.report["summary"]["porosity"] is None
    measured = result.report["summary"] | {"porosity": example("porous").report["summary"]["porosity"]}
    assert "Empty space" not in wording(cards(replace(result, report=result.report | {"summary": measured})))


def test_the_sentence_keeps_its_words_and_each_part_selects_its_own_atoms():
    atoms = fcc111("Pt", (3, 3, 4), vacuum=8, periodic=True)
    atoms += Atoms("CO", atoms.positions[-1] + [(0, 0, 1.85), (0, 0, 3.0)])
    result = analysed(atoms)
    assert wording(linked_sentence(result)) == result.report["summary"]["sentence"]
    found = links(result, linked_sentence(result))
    assert (found["CO adsorbate"], found["top site"], len(found["fcc Pt"])) == ([36, 37], [35, 36], 38)
    assert set(found["(111)"]) == {*range(9), *range(27, 36)}


def test_a_colour_bar_spans_its_label(junction):
    values, colouring = np.array(junction.report["labels"]["local_density"]), junction.colourings()["local_density"]
    assert colouring["bar"]["ticks"][::2] == [str(values.min()), str(values.max())]
    assert colouring["shade"][[values.argmin(), values.argmax()]].tolist() == [0, len(colouring["colours"]) - 1]


def test_too_many_atoms_for_bonds_get_a_note(junction, monkeypatch):
    monkeypatch.setattr(model, "MOST_BONDED", 100)
    assert not junction.bonds()["pairs"] and "up to" in junction.polyhedra()["note"]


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
    result = analysed(atoms)
    assert not any(b"NaN" in pack(getattr(result, part)()) for part in model.PARTS)
    assert np.isfinite(result.atoms()["positions"]).all()
    assert all(len(mesh["corners"]) for mesh in result.surfaces()["meshes"])
    assert "Whole model" in wording(cards(result))
    assert f"{atoms[0].symbol}, atom 0" in wording(atom_card(result, 0))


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
    parts = example(key).report["components"]
    assert sorted(part["formula"] for part in parts if part["kind"] == "material") == materials
    assert mentions in wording(cards(example(key)))


def card_text(atoms):
    return wording(cards(analysed(atoms))).replace("\N{NBSP}", " ")


@pytest.mark.parametrize("sheet", [graphene(), graphene(vacuum=6), mx2(vacuum=7)])
def test_a_sheet_has_no_third_axis_and_no_volume_of_open_space(sheet):
    shown = card_text(sheet)
    assert "γ = 120.0°" in shown and "c = " not in shown
    assert "open space" in shown and "open space," not in shown


def test_a_long_axis_of_a_real_crystal_is_shown():
    assert "c = 5.21 Å" in card_text(bulk("Mg"))


def test_only_a_periodic_stack_has_two_contacts(junction):
    copper, nickel = (cubic(symbol, "fcc", 3.6, (3, 3, 4)) for symbol in ("Cu", "Ni"))
    assert "both contacts" in card_text(stacked(copper, nickel))
    assert "both contacts" not in wording(cards(junction))


def test_a_count_stands_apart_from_a_volume(junction):
    parts = [part | {"cavities": 1, "cavity_volumes": [484.0]} for part in junction.report["components"]]
    assert "Cavities1 (484" in wording(cards(replace(junction, report=junction.report | {"components": parts})))


def test_a_glass_has_no_facets():
    assert [chip.label for chip in example("si-silica").categories["facet"].chips] == ["Si {100}"]
    assert "unindexed" not in wording(cards(example("si-silica")))


def test_a_coverage_reads_the_same_in_the_sentence_and_on_the_card():
    atoms = fcc111("Pt", (4, 4, 3), vacuum=8, periodic=True)
    result = analysed(atoms + Atoms("CO", atoms.positions[-1] + [(0, 0, 1.85), (0, 0, 3.0)]))
    assert len(set(re.findall(r"[\d.]+ ML", wording(linked_sentence(result) + cards(result))))) == 1


def test_a_saved_report_is_run_again_under_its_corrections():
    corrections = {"pbc": [True, True, False]}
    saved = analyze_to_dict(cubic("Cu", "fcc", 3.61, 3), corrections=corrections)
    again = analyse_again(saved, {"sigma": 1.4}, analyze_to_dict)
    assert (again["model"]["corrections"], again["summary"]["sentence"]) == (corrections, saved["summary"]["sentence"])


def test_a_screw_axis_is_lowered_where_markup_cannot_go():
    words = "{} (I4{}/amd) and P2{}2{}2{} melt"
    assert text.plain_screw_axes(words.format("A1_2", *["_1"] * 4)) == words.format("A1_2", *"₁₁₁₁")


@pytest.mark.parametrize(
    ("words", "style", "marked"),
    [
        ("B2 ", "plain", []),
        ("Si0.8Ge0.2", "formula", ["0.8", "0.2"]),
        ("Ca(OH)2·2H2O", "formula", ["2", "2"]),
        ("P-42_1m", "space_group", ["-4", "1"]),
        ("(10-10)", "indices", ["-1"]),
        ("(1 -10 2)", "indices", ["-10"]),
    ],
)
def test_a_span_is_typeset_in_its_style(words, style, marked):
    assert [wording(part) for part in text.typeset(words, style) if not isinstance(part, str)] == marked


@pytest.mark.parametrize("key", ["si-gaas", "gate-all-around", "vacancy", "sintering"])
def test_the_links_select_the_atoms_that_the_spans_refer_to(key):
    result = example(key)
    referents = [each for each, _ in groupby(span["refers_to"] for span in result.report["summary"]["spans"]) if each]
    found = [atoms for part in linked_sentence(result) for atoms in links(result, part).values()]
    assert found == [referred_atoms(result.report, referent).tolist() for referent in referents] != []


@pytest.mark.parametrize(("value", "shown"), [(0, "0"), (0.04567, "0.0457"), (9.996, "10.0"), (123456, "123,000")])
def test_numbers_have_three_digits(value, shown):
    assert text.number(value) == shown


@pytest.mark.parametrize(
    ("name", "stem"),
    [
        ("slab.cif.gz", "slab"),
        ("slab-report.json", "slab"),
        ('../a"\r\nb.xyz', "a_b"),
        ("硅.xyz", "硅"),
        ("?.xyz", "structure"),
    ],
)
def test_file_names_are_plain(name, stem):
    assert file_stem(name) == stem


def test_a_structure_that_the_page_has_read_keeps_what_its_file_said():
    read = replace(read_structure(bulk("NaCl", "rocksalt", 5.64)), placed_at_random=("Na",), molecules=np.array([0, 0]))
    again = read_structure(read)
    assert (again.placed_at_random, again.molecules.tolist()) == (("Na",), [0, 0])
