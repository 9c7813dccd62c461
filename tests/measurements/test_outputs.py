"""What `measure` takes and gives: sources, progress, JSON, tables, plots and the command."""

import csv
import json
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

from cloud_comp import analyze, measure
from cloud_comp.cli import main
from cloud_comp.figures.measurements import material_figures, profile_figure
from cloud_comp.measurements.tables import material_tables, measurement_tables, profile_table

EXAMPLE = str(files("cloud_comp.assets").joinpath("data/si-silica.xyz.gz"))


@pytest.fixture(scope="module")
def analysis():
    return analyze(EXAMPLE)


@pytest.fixture(scope="module")
def found(analysis):
    return measure(analysis).to_dict()


def columns(text):
    header, *rows = csv.reader(text.splitlines())
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def test_a_file_its_analysis_and_its_report_give_the_same(analysis, found):
    steps = []
    assert json.loads(measure(EXAMPLE, progress=lambda *step: steps.append(step)).to_json()) == found
    assert measure(analysis.to_dict()).to_dict() == found
    fractions = [fraction for _, fraction in steps]
    assert fractions == sorted(set(fractions)) and (fractions[0], steps[-1]) == (0, ("Done", 1))
    with pytest.raises(TypeError, match="takes no options"):
        measure(analysis, sigma=1.2)


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_report_is_measured(version):
    report = json.loads((Path(__file__).parents[1] / f"report/saved/version-{version}.json").read_text())
    assert [each.rings for each in measure(report).materials] == [{6: pytest.approx(2, abs=0.2)}] * 2


def test_each_plot_has_a_table_of_the_same_data(found):
    glass = found["materials"][1]
    figures, tables = material_figures(glass), material_tables(glass)
    assert list(figures) == list(tables) == ["rdf", "angles", "rings", "qn"]
    (interface,) = found["interfaces"]
    pairs = [*zip(figures.values(), tables.values(), strict=True)]
    for figure, table in [*pairs, (profile_figure(interface, {0: "Si", 1: "SiO2"}), profile_table(interface))]:
        x, *_ = (data := columns(table)).values()
        for trace in figure.data:
            np.testing.assert_allclose(trace.x, np.array(x, float), rtol=1e-5)
            y = data["rings_per_former" if trace.name == "rings" else trace.name]
            np.testing.assert_allclose(trace.y, np.array(y, float), rtol=1e-5)


def test_a_formula_from_an_edited_report_stays_text_in_a_table(found):
    edited = found | {"materials": [found["materials"][0] | {"formula": "=1+1"}]}
    assert set(columns(measurement_tables(edited)["materials"])["formula"]) == {"'=1+1"}


def test_the_command_prints_a_summary_and_saves_tables_and_plots(found, tmp_path, capsys):
    assert main(["measure", EXAMPLE, "--output", str(tmp_path / "new")]) == 0
    text = capsys.readouterr().out
    assert f"density         {found['materials'][1]['density']:.3f} g/cm³" in text
    assert f"roughness       {found['interfaces'][0]['roughness']:.1f} Å rms" in text
    names = ["materials", "interfaces", "atoms", "profile-0-1", "qn-1"]
    names += [f"{name}-{material}" for name in ("rdf", "angles", "rings") for material in (0, 1)]
    assert {each.name for each in (tmp_path / "new").iterdir()} == {"plots.html", *(f"{name}.csv" for name in names)}
    volumes = columns((tmp_path / "new/atoms.csv").read_text())["volume"]
    expected = np.array(found["atoms"]["volume"], float)
    np.testing.assert_allclose([float(each or "nan") for each in volumes], expected, rtol=1e-5)


def test_the_command_takes_a_reference(capsys):
    assert main(["measure", EXAMPLE, "--json", "--reference", "Si=5.2"]) == 0
    assert json.loads(capsys.readouterr().out)["materials"][0]["strain"][0][0] == pytest.approx(
        5.43 / 5.2 - 1, abs=2e-3
    )


def test_the_command_names_a_folder_that_cannot_be_made(capsys):
    assert main(["measure", EXAMPLE, "--output", EXAMPLE]) == 2
    assert "cannot be made: file exists" in capsys.readouterr().err
