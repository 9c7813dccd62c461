"""The sentence's spans: their styles, their atoms, and those of reports that were saved without them."""

import json
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import pytest
from ase import Atoms
from ase.build import fcc111

from cloud_comp import InputError, analyze_to_dict
from cloud_comp.report.details import defect_name
from cloud_comp.report.load import load_report
from cloud_comp.report.referents import referred_atoms
from cloud_comp.report.sentence.names import split_name
from tests.structures import cubic, stacked

SAVED = Path(__file__).parent / "saved"


def links(report):
    """Each expression that refers to atoms, and those atoms."""
    return [
        ("".join(span["text"] for span in spans), referred_atoms(report, referent).tolist())
        for referent, spans in groupby(report["summary"]["spans"], itemgetter("refers_to"))
        if referent
    ]


def styled(report):
    return [(span["text"], span["style"]) for span in report["summary"]["spans"] if span["style"] != "plain"]


@pytest.fixture(scope="module")
def covered_slab():
    atoms = fcc111("Pt", (3, 3, 4), vacuum=8, periodic=True)
    return analyze_to_dict(atoms + Atoms("CO", atoms.positions[-1] + [(0, 0, 1.85), (0, 0, 3.0)]))


def test_each_expression_knows_its_style_and_its_atoms(covered_slab):
    assert styled(covered_slab) == [("Pt", "formula"), ("(111)", "indices"), ("CO", "formula")]
    assert links(covered_slab) == [
        ("fcc Pt", list(range(38))),
        ("(111)", [*range(9), *range(27, 36)]),
        ("CO adsorbate", [36, 37]),
        ("top site", [35, 36]),
    ]


def test_a_layer_of_a_superlattice_stands_for_all_its_repeats():
    atoms = stacked(cubic("Au", "fcc", 4.06, (2, 2, 4)), cubic("Al", "fcc", 4.06, (2, 2, 3))).repeat((1, 1, 2))
    assert dict(links(analyze_to_dict(atoms))) == {
        f"fcc {symbol}": atoms.symbols.search(symbol).tolist() for symbol in ("Au", "Al")
    }


@pytest.mark.parametrize(
    ("name", "formulas", "words", "group", "expected"),
    [
        ("B2 NiAl", ["NiAl"], "B2", "Pm-3m", {"NiAl": "formula"}),
        ("C15 C", ["C"], "C15", None, {"C": "formula"}),
        ("beta-Ga2O3", ["Ga2O3"], "beta-Ga2O3-type", "C2/m", {"Ga2O3": "formula"}),
        ("brucite Mg(OH)2", ["MgH2O2", "OH"], "brucite", "P-3m1", {"Mg(OH)2": "formula"}),
        ("amorphous CaCO3·1.5H2O", ["CaCH3O4", "H2O"], "amorphous", None, {"CaCO3·1.5H2O": "formula"}),
        ("MOF VC8H4O5 (Pnma)", ["VC8H4O5"], "MOF", "Pnma", {"VC8H4O5": "formula", "Pnma": "space_group"}),
        ("crystalline urea (P-42_1m)", ["CH4N2O"], "molecular crystal", "P-42_1m", {"P-42_1m": "space_group"}),
        ("mixed C15H8N2 and benzene", ["C7H5N", "C15H8N2", "C6H6"], "amorphous", None, {"C15H8N2": "formula"}),
        ("type-II clathrate hydrate", ["H2O"], "type-II clathrate", None, {}),
    ],
)
def test_a_name_is_split_into_words_formulas_and_a_space_group(name, formulas, words, group, expected):
    phrase = split_name(name, formulas, words, group)
    assert str(phrase) == name
    assert {span.text: span.style for span in phrase.spans if span.style != "plain"} == expected


@pytest.mark.parametrize(
    ("name", "kind", "element", "replaces", "site"),
    [
        ("O vacancy", "vacancy", "O", None, None),
        ("vacancy", "vacancy", None, None, None),
        ("Ga-on-As antisite", "antisite", "Ga", "As", None),
        ("octahedral He interstitial", "interstitial", "He", None, "octahedral"),
        ("He interstitial", "interstitial", "He", None, "other"),
        ("Stone-Wales defect", "stone_wales", "C", None, None),
    ],
)
def test_a_defect_has_one_name(name, kind, element, replaces, site):
    assert defect_name({"kind": kind, "element": element, "replaces": replaces, "site": site}) == name


@pytest.mark.parametrize(("version", "linked"), [(1, []), (2, ["zincblende GaAs", "diamond-cubic Si"])])
def test_an_older_report_keeps_its_sentence_and_gains_spans(version, linked):
    text = (SAVED / f"version-{version}.json").read_bytes()
    report = load_report(text)
    sentence = json.loads(text)["summary"]["sentence"]
    assert report["summary"]["sentence"] == "".join(span["text"] for span in report["summary"]["spans"]) == sentence
    assert styled(report) == [("GaAs", "formula"), ("Si", "formula")]
    assert [(words, len(atoms)) for words, atoms in links(report)] == [(words, 24) for words in linked]


def test_an_edited_sentence_overrules_its_spans(covered_slab):
    summary = covered_slab["summary"] | {"sentence": "Fcc Pt with CO adsorbates."}
    report = load_report(json.dumps(covered_slab | {"summary": summary}))
    assert links(report) == [("Fcc Pt", list(range(38))), ("CO adsorbates", [36, 37])]


def test_a_span_cannot_refer_to_a_missing_material(covered_slab):
    report = json.loads(json.dumps(covered_slab))
    next(span for span in report["summary"]["spans"] if span["refers_to"])["refers_to"]["materials"] = [7]
    with pytest.raises(InputError, match="a span names a material"):
        load_report(json.dumps(report))
