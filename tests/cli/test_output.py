import json

import ase.io
import pytest
from PIL import Image

from cloud_comp import analyze
from cloud_comp.cli import main
from cloud_comp.parameters import SPECS
from tests.structures import si_gaas


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    si_gaas((2, 2, 3)).write("in.xyz")
    return tmp_path


def test_a_result_prints_as_the_commands_summary(folder, capsys):
    assert main(["analyze", "in.xyz"]) == 0
    assert capsys.readouterr().out == f"{analyze('in.xyz')}\n"


def test_one_run_writes_a_selection_and_its_picture(folder, capsys):
    view = ["--color-by", "role", "--axis", "1,1,0"]
    assert main(["analyze", "in.xyz", "-o", "a.xyz", "--output", "a.png", "--where", "formula == GaAs", *view]) == 0
    assert capsys.readouterr().out.endswith("\nSelected 96 of 192 atoms. Wrote a.xyz, a.png.\n")
    assert ase.io.read("a.xyz").get_chemical_formula() == "As48Ga48"
    analyze("in.xyz").write("b.png", "formula == GaAs", colour_by="role", axis=(1, 1, 0))
    assert (folder / "a.png").read_bytes() == (folder / "b.png").read_bytes()
    assert Image.open("a.png").info["dpi"] == pytest.approx((300, 300), abs=0.1)


def test_json_stays_json_beside_an_output(folder, capsys):
    assert main(["analyze", "in.xyz", "--json", "-o", "a.json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads((folder / "a.json").read_text())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--where", "z > 1"], "--where needs --output"),
        (["-o", "a.xyz", "--where", "z >"], "needs a value after '>'"),
        (["-o", "a.xyz", "--axis", "c"], "need a picture"),
        (["-o", "a.doc"], "does not say which format"),
        (["-o", "no/a.xyz"], "folder does not exist"),
        (["-o", "./in.xyz"], "would replace the file"),
    ],
)
def test_a_bad_output_is_refused_before_the_analysis(folder, capsys, monkeypatch, flags, cause):
    monkeypatch.setattr("cloud_comp.api.analyze", None)
    assert main(["analyze", "in.xyz", *flags]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["in.xyz"]


@pytest.mark.parametrize("command", ["analyze", "check", "batch", "track"])
def test_help_points_to_the_parameters_and_leaves_them_out(capsys, command):
    texts = []
    for flag in ("--help", "--help-parameters"):
        with pytest.raises(SystemExit, match="0"):
            main([command, flag])
        texts.append(capsys.readouterr().out)
    flags = [f"--{name.replace('_', '-')} " for name in (*SPECS, "prototype")]
    assert "--help-parameters" in texts[0]
    assert [[flag for flag in flags if flag in text] for text in texts] == [[], flags]
