from cloud_comp import analyze, api
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.catalogue.types import shipped_types
from tests.structures import close_packed, jittered, of_type


def test_an_unlisted_puckered_sheet_is_not_squashed_onto_one_plane_of_a_bulk(monkeypatch):
    name = "mP6_PdSe2_pentagonal_monolayer"
    others = Catalogue([entry for entry in shipped_types() if entry.name != name], (), "")
    monkeypatch.setattr(api, "load_catalogue", lambda _: others)
    (sheet,) = analyze(of_type(name).repeat((3, 3, 1))).materials
    assert (sheet.formula, sheet.phase.match) == ("PdSe2", "derivative")


def test_a_metal_keeps_a_thin_band_of_a_long_stacking():
    atoms = jittered(close_packed("ABC" * 4 + "ABCBCACAB"), 0.03)
    assert {each.phase.name for each in analyze(atoms).materials} == {"A1_Cu_fcc", "C19_Sm_alpha"}
