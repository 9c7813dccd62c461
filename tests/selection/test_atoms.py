import re

import numpy as np
import pytest

from cloud_comp import InputError, analyze
from cloud_comp.selection.atoms import select_atoms
from tests.structures import si_gaas

ATOMS = si_gaas((2, 2, 3))
SILICON, Z = ATOMS.symbols == "Si", ATOMS.positions[:, 2]


@pytest.fixture(scope="module")
def result():
    return analyze(ATOMS)


def test_an_analysis_and_its_report_give_the_same_atoms(result):
    at_interface = result.labels.role == "interface"
    wanted = {
        "role == interface and element in (Ga, As, In)": at_interface & ~SILICON,
        "formula == GaAs": ~SILICON,
        "component == 0": SILICON,
        "phase == A4_C_diamond or phase == A1_Cu_fcc": SILICON,
        "1 in partners": at_interface & SILICON,
        "partner_phases == none": ~at_interface,
        "5 <= z < 20 and index != 40": (Z >= 5) & (Z < 20) & (np.arange(len(Z)) != 40),
        "not phase_trusted": ~result.labels.phase_trusted,
        "guest == adsorbate or defect != none": np.zeros(len(Z), bool),
    }
    for expression, mask in wanted.items():
        assert result.select(expression).tolist() == mask.tolist(), expression
        assert select_atoms(result.to_dict(), expression).tolist() == mask.tolist(), expression


def test_further_columns_count_as_labels(result):
    chosen = select_atoms(result, "volume > 20 and element == Si", {"volume": 10 + Z})
    assert chosen.tolist() == (SILICON & (Z > 10)).tolist()


def test_masks_and_indices_become_masks(result):
    indices = np.flatnonzero(SILICON)
    for where in (SILICON, SILICON.tolist(), indices, indices[::-1].tolist(), set(indices), range(96)):
        assert result.select(where).tolist() == SILICON.tolist()
    assert not result.select([]).any() and result.select(None).all()


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("rol == surface", "the nearest is 'role'"),
        ("role == surfaces", "the nearest is 'surface'"),
        ("element == ga", "the nearest is 'Ga'"),
        ("guest == adsorbates", "the nearest is 'adsorbate'"),
        ("phase == diamond", "the nearest is 'A4_C_diamond'"),
        ("__import__('os')", "in place of '\\('"),
        ([192], "no atom 192"),
        ([-1], "no atom -1"),
        ([True, False], "2 entries, but there are 192"),
        (SILICON.astype(int), "must hold booleans"),
        *((where, "where must be") for where in (3, [1.5], [[1], [2, 3]], [[1]], ["Si"], b"z > 1")),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_selection_is_refused(result, where, cause):
    with pytest.raises(InputError, match=cause):
        result.select(where)


@pytest.mark.parametrize("label", ["role", "guest", "defect", "planar_defect"])
def test_every_documented_value_may_be_asked_for(result, pytestconfig, label):
    section = (pytestconfig.rootpath / "docs/report.md").read_text().partition("## `labels`")[2]
    values = re.findall(r"`(\w+)`", re.search(rf"^\| `{label}` \|(.*)", section, re.M)[1])
    assert result.select(f"{label} in ({', '.join(values)})").all()
