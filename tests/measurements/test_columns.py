"""Each atom's measured values in expressions, objects, files and pictures."""

import csv

import ase.io
import numpy as np
import pytest
from ase.build import fcc111

from cloud_comp import InputError, analyze, measure
from cloud_comp.cli import main
from cloud_comp.figures.colouring import colour_atoms
from cloud_comp.figures.palette import NEUTRAL, rgb
from cloud_comp.measurements import run
from cloud_comp.measurements.columns import COLUMN_TITLES, labelled_report

LATTICE_CONSTANT = 4.05  # Å
SLAB = fcc111("Al", (3, 3, 7), a=LATTICE_CONSTANT, vacuum=8)
SLAB.info.clear()
IS_OUTER = np.isin(SLAB.get_tags(), (1, 7))
EXPANSION = (LATTICE_CONSTANT / 4) ** 3 - 1  # against a reference of 4 Å


@pytest.fixture(scope="module")
def result():
    return analyze(SLAB)


def test_atoms_are_measured_once_and_only_when_a_value_is_named(monkeypatch, tmp_path):
    result, calls, measure_atoms = analyze(SLAB), [], run.measure_atoms
    monkeypatch.setattr(run, "measure_atoms", lambda analysis: calls.append(1) or measure_atoms(analysis))
    result.write(tmp_path / "plain.csv", "role == surface")
    assert not set(COLUMN_TITLES) & {*result.to_dataframe(), *result.to_ase().arrays}
    with pytest.raises(InputError, match="the nearest is 'shear_strain'"):
        result.select("shear_strian > 0")
    assert not calls
    assert result.select("generalized_coordination == 7.5").tolist() == IS_OUTER.tolist()
    assert result.select("volume == none").tolist() == IS_OUTER.tolist()
    assert result.select("16.6 < volume < 16.7 and shear_strain == 0").tolist() == (~IS_OUTER).tolist()
    assert len(calls) == 1


def test_objects_and_files_hold_the_values_of_measure(result, tmp_path):
    found = measure(result)
    result.write(tmp_path / "all.xyz", measured=True)
    tables = (
        result.to_dataframe(measured=True),
        result.to_ase(measured=True).arrays,
        result.to_pymatgen(measured=True).site_properties,
        ase.io.read(tmp_path / "all.xyz").arrays,
    )
    for table in tables:
        for name in COLUMN_TITLES:
            np.testing.assert_allclose(table[name], getattr(found.atoms, name), rtol=1e-5, atol=1e-6)
    result.write(tmp_path / "report.json", measured=True)
    assert (tmp_path / "report.json").read_text() == result.to_json()


def test_a_measurement_with_a_reference_gives_the_values(result):
    found = measure(result, reference={"Al": 4.0})
    assert not result.select("volumetric_strain > 0.03").any()
    table = result.to_dataframe("volumetric_strain > 0.03", measured=found)
    assert table.volumetric_strain.tolist() == pytest.approx([EXPANSION] * len(SLAB), abs=1e-4)
    with pytest.raises(InputError, match="are of 63 atoms, but this structure has 126"):
        analyze(SLAB.repeat((2, 1, 1))).to_ase(measured=found)
    with pytest.raises(InputError, match="measured must be"):
        result.to_ase(measured="volume")


def test_a_picture_greys_the_atoms_that_have_no_value(result):
    report, everything = labelled_report(result, True), np.ones(len(SLAB), bool)
    colouring = colour_atoms(report, "volume", everything)
    assert (colouring.colours == rgb(NEUTRAL)).all(axis=1).tolist() == IS_OUTER.tolist()
    assert [words for words, _ in colouring.legend] == ["16.61", "no value"]
    assert colour_atoms(report, "volume", IS_OUTER).legend == [("no value", NEUTRAL)]
    assert colour_atoms(report, "generalized_coordination", everything).limits == (7.5, 12)


def test_the_command_selects_writes_and_draws_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    SLAB.write("slab.xyz")
    where = ["--where", "generalized_coordination < 8"]
    assert (
        main(["analyze", "slab.xyz", *where, "--measured", "-o", "a.csv", "-o", "a.svg", "--colour-by", "volume"]) == 0
    )
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(row["volume"], row["generalized_coordination"]) for row in rows] == [("", "7.5")] * 18
    assert "Voronoi volume" in (tmp_path / "a.svg").read_text()
    assert (
        main(["analyze", "slab.xyz", "--reference", "Al=4", "--where", "volumetric_strain > 0.03", "-o", "b.xyz"]) == 0
    )
    assert ase.io.read("b.xyz").arrays["volumetric_strain"] == pytest.approx([EXPANSION] * len(SLAB), abs=1e-4)
    for flags in (["--measured", "-o", "a.cif"], ["--reference", "Al=4"]):
        assert main(["analyze", "slab.xyz", *flags]) == 2
        assert f"{flags[0]} needs" in capsys.readouterr().err
