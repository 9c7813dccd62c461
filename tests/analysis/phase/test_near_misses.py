"""Structures that are close to a listed type without being it."""

from cloud_comp import analyze, api
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.catalogue.types import shipped_types
from tests.structures import close_packed, jittered, of_type


def test_an_unlisted_puckered_sheet_is_not_matched_to_one_flat_plane_of_a_bulk_type(monkeypatch):
    name = "mP6_PdSe2_pentagonal_monolayer"
    others = Catalogue([entry for entry in shipped_types() if entry.name != name], (), "")
    monkeypatch.setattr(api, "load_catalogue", lambda _: others)
    (sheet,) = analyze(of_type(name).repeat((3, 3, 1))).materials
    assert (sheet.formula, sheet.phase.match) == ("PdSe2", "derivative")


def test_a_thin_band_of_9r_stacking_is_a_phase_of_its_own():
    atoms = jittered(close_packed("ABC" * 4 + "ABCBCACAB"), 0.03)
    assert {each.phase.name for each in analyze(atoms).materials} == {"A1_Cu_fcc", "C19_Sm_alpha"}
