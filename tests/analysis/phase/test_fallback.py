"""The rule-based classifier, which answers when the weights cannot be loaded."""

import pytest
from ase.build import bulk, fcc111

from cloud_comp.analysis.phase.classifier import network
from cloud_comp.analysis.phase.classifier.fallback import RuleClassifier
from tests.structures import cubic, jittered

CRYSTALS = {
    "A1_Cu_fcc": bulk("Al"),
    "A2_W_bcc": bulk("Mo"),
    "A3_Mg_hcp": bulk("Ti"),
    "A4_C_diamond": bulk("Ge"),
    "B1_NaCl_rocksalt": bulk("MgO", "rocksalt", a=4.21),
    "B3_ZnS_zincblende": bulk("InP", "zincblende", a=5.87),
    "B4_ZnS_wurtzite": bulk("AlN", "wurtzite", a=3.11, c=4.98),
}


@pytest.mark.parametrize("jitter", [0, 0.1])
@pytest.mark.parametrize("name", CRYSTALS)
def test_the_rules_name_simple_crystals(name, jitter, names):
    assert names(jittered(CRYSTALS[name].repeat(5), jitter), classifier=RuleClassifier()) == [name]


def test_the_rules_handle_a_slab_a_glass_and_an_unlisted_crystal(names, melt, prototype):
    rules = RuleClassifier()
    assert names(fcc111("Au", (2, 2, 5), vacuum=8), classifier=rules) == ["A1_Cu_fcc"]
    assert names(melt("Ni", [16] * 3, 2.5), classifier=rules) == ["amorphous"]
    assert names(prototype("C4_TiO2_rutile"), classifier=rules) == ["unlisted_crystal"]


@pytest.mark.parametrize("fault", ["no weights", "empty weights", "truncated weights"])
def test_unreadable_weights_give_the_fallback_and_a_warning(fault, identify, monkeypatch, tmp_path):
    path, content = tmp_path / "weights.npz", network.WEIGHTS.read_bytes()
    if fault != "no weights":
        path.write_bytes({"empty weights": b"", "truncated weights": content[:5000]}.get(fault, content))
    monkeypatch.setattr(network, "WEIGHTS", path)
    network.shipped_network.cache_clear()
    result = identify(cubic("Cu", "fcc", 3.61, 2))
    assert [(phase.name, phase.method) for phase in result.proposals] == [("A1_Cu_fcc", "fallback")]
    assert "fallback" in result.warnings[0]
