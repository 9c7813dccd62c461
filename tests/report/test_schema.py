import json
from pathlib import Path

import jsonschema
import pytest
from ase.build import add_adsorbate, bulk, hcp0001, molecule
from ase.cluster import Octahedron

from cloud_comp import InputError, analyze_to_json
from cloud_comp.report.load import load_report
from cloud_comp.report.schema import SCHEMA_FILE, schema_text
from tests.structures import cubic, si_gaas


def with_adsorbate():
    slab = hcp0001("Ru", (3, 3, 5), vacuum=7, periodic=True)
    add_adsorbate(slab, "O", 1.2, "hcp")
    return slab


def with_pore():
    crystal = cubic("Cu", "fcc", 3.61, 4)
    return crystal[crystal.get_distances(0, range(len(crystal)), mic=True) > 4.5]


STRUCTURES = {
    "junction": lambda: si_gaas((2, 2, 3)),
    "vacancy": lambda: cubic("Si", "diamond", 5.43, 3)[1:],
    "adsorbate": with_adsorbate,
    "pore": with_pore,
    "particle": lambda: Octahedron("Au", 5),
    "molecule": lambda: molecule("H2O"),
    "one atom": lambda: bulk("Fe"),
}


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.fixture(scope="module")
def junction():
    return analyze_to_json(STRUCTURES["junction"]())


def test_the_shipped_schema_is_current():
    assert SCHEMA_FILE.read_text(encoding="utf-8") == schema_text(), "run: python -m cloud_comp.report.schema"


@pytest.mark.parametrize("make", STRUCTURES.values(), ids=STRUCTURES)
def test_reports_follow_the_schema_and_load(make, validator):
    text = analyze_to_json(make())
    validator.validate(json.loads(text))
    assert load_report(text) == load_report(text.encode("utf-8-sig")) == json.loads(text)


@pytest.mark.parametrize("file", sorted(Path(__file__).parent.glob("saved/*.json")), ids=lambda file: file.stem)
def test_reports_that_users_have_saved_still_load(file, validator):
    """These files never change. If one fails, raise SCHEMA_VERSION and add a migration to report/migrations.py."""
    report = load_report(file.read_bytes())
    validator.validate(report)
    assert [entry.get("formula") for entry in report["components"]] == ["Si", "GaAs", None]


def damaged(text, path, value):
    report = part = json.loads(text)
    for key in path[:-1]:
        part = part[key]
    if value is ...:
        del part[path[-1]]
    else:
        part[path[-1]] = value
    return report


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["schema_version"], 99, "newer cloud_comp"),
        (["schema_version"], ..., "not a cloud_comp report"),
        (["summary"], ..., "summary is missing"),
        (["labels", "role", 3], "edge", "labels.role is not one of"),
        (["labels", "coordination", 3], True, "labels.coordination is not of type integer"),
        (["model", "positions", 3], [0, 0], "model.positions has not 3 entries"),
        (["components", 0, "formula"], ..., "components.formula is missing"),
        (["components", 0, "composition", "Si"], "many", "components.composition"),
        (["components", 0, "lattice"], [], "components.lattice is not of type object"),
    ],
)
def test_the_schema_and_the_loader_agree_on_damage(junction, validator, path, value, cause):
    report = damaged(junction, path, value)
    assert not validator.is_valid(report)
    with pytest.raises(InputError, match=cause):
        load_report(json.dumps(report))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (["labels", "phase", 0], ..., "labels.phase has not one entry for each atom"),
        (["labels", "element", 0], "Qq", "unknown element"),
        (["labels", "component", 0], 2, "labels.component"),
        (["model", "positions", 0, 0], float("nan"), "NaN"),
        (["model", "lattice"], None, "flat"),
        (["components", 1, "id"], 0, "not in order"),
        (["components", 0, "interfaces", 0, "with"], 7, "an interface"),
        (["components", 0, "facets", 0, "atoms"], [10**6], "names an atom"),
    ],
)
def test_the_loader_checks_what_a_schema_cannot(junction, path, value, cause):
    with pytest.raises(InputError, match=cause):
        load_report(json.dumps(damaged(junction, path, value)))


@pytest.mark.parametrize("text", ['{"schema_version": 1, "mod', b"\xff\xfe\xff", "[" * 100_000, "[]"], ids=range(4))
def test_what_is_no_report_is_refused(text):
    with pytest.raises(InputError, match="JSON"):
        load_report(text)
