"""The physical check, and the expectations of layers, adsorbates, point defects and the width of vacuum."""

import csv
import json

import ase.io
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc111

from cloud_comp import InputError, analyze, check
from cloud_comp.cli import main
from tests.structures import cubic

SOUND, SQUEEZED = bulk("Si", cubic=True), bulk("Si", a=4.7, cubic=True)


def test_only_a_physical_check_fails_on_an_error():
    analysis = analyze(SQUEEZED)
    assert check(analysis, "Si:diamond") and check(SOUND, physical=True) and not check(SOUND, "Ge", physical=True)
    for verdict in (check(analysis, physical=True), check(analysis, "Si:diamond", physical=True)):
        assert [each.subject for each in verdict.findings if not each.passed] == ["physical"]
        assert verdict.problems == analysis.summary.problems


def test_a_warning_is_printed_and_passes():
    verdict = check(fcc111("Cu", (2, 2, 4), vacuum=2.5, periodic=True), physical=True)
    assert verdict and "Warning: The slab is only 5.0 Å from its periodic image" in str(verdict)


def test_a_report_from_before_the_check_does_not_pass_it():
    report = analyze(SOUND).to_dict()
    del report["summary"]["problems"]
    with pytest.raises(InputError, match="older than the physical check"):
        check(report, physical=True)


def test_the_commands(tmp_path, capsys):
    ase.io.write(file := str(tmp_path / "two.xyz"), [SOUND, SQUEEZED])
    assert main(["check", file, "--frame", "1", "--physical", "--json"]) == 1
    assert [each["kind"] for each in json.loads(capsys.readouterr().out)["problems"]] == ["bond_length"]
    assert (main(["check", file, "--frame", "0", "--physical"]), main(["check", file])) == (0, 2)
    assert main(["batch", file, "--physical", "-q", "-j", "1", "-o", str(tmp_path / "out")]) == 1
    rows = csv.DictReader((tmp_path / "out/summary.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["status"] for row in rows] == ["ok", "mismatch"]


def test_layers_adsorbates_and_vacuum():
    slab = fcc111("Pt", (3, 3, 4))
    for offset in ((0, 0), (1, 1)):
        add_adsorbate(slab, Atoms("CO", [(0, 0, 0), (0, 0, 1.15)]), 1.85, "ontop", offset=offset)
    slab.center(vacuum=7, axis=2)
    analysis = analyze(slab)
    parts = ("layers=4", "adsorbate=CO", "adsorbate=2xOC", "layers=3", "adsorbate=1xCO", "adsorbate=Co", "vacancy=Pt")
    assert [bool(check(analysis, f"Pt:{part}")) for part in parts] == [True] * 3 + [False] * 4
    widths = (">12A", "1.3-1.5nm", "14A", ">15A", "<10A")
    assert [bool(check(analysis, "Pt", vacuum=width)) for width in widths] == [True] * 3 + [False] * 2
    assert not check(SOUND, "Si", vacuum=">1A") and check(Atoms("N2", [(0, 0, 0), (0, 0, 1.1)]), "N", vacuum=">12A")


def test_point_defects():
    atoms = cubic("MgO", "rocksalt", 4.21, 4)
    atoms.symbols[256] = "Ni"
    analysis = analyze(atoms[[each for each in range(len(atoms)) if each not in (1, 171)]])
    parts = ("vacancy=O", "vacancy=2xO", "dopant=1xNi", "vacancy=1xO", "vacancy=Mg", "dopant=Co", "interstitial=Ni")
    assert [bool(check(analysis, f"MgO:{part}")) for part in parts] == [True] * 3 + [False] * 4
    assert check(cubic("Pd", "fcc", 3.89, 3) + Atoms("H", [(1.945, 0, 0)]), "Pd:interstitial=1xH")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "nothing to check"),
        ({"expect": "Si:layers=many"}, "not a number of layers"),
        ({"expect": "Si:adsorbate=Qq"}, "not an adsorbate"),
        ({"expect": "Si:vacancy=0xSi"}, "not a vacancy"),
        ({"expect": "Si", "vacuum": "wide"}, "a width such as"),
        ({"physical": True, "touching": "1-2"}, "needs an expectation"),
        ({"physical": "no"}, "true or false"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        check(SOUND, **options)
