"""cloud-comp compare."""

import csv
import json
from pathlib import Path

import pytest
from ase.io import write

from cloud_comp.cli import main
from tests.comparison.samples import with_co

MOVED = "CO moved from a top to an fcc site; the slab did not move."


@pytest.fixture(autouse=True)
def campaign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, site in {"=moved": "fcc", "deep/same": "ontop", "empty": None, "waiting": None}.items():
        Path(name).mkdir(parents=True)
        write(f"{name}/POSCAR", with_co("ontop"))
        if site:
            write(f"{name}/CONTCAR", with_co(site))
    Path("empty/CONTCAR").touch()


def test_two_files_give_a_summary_and_json(capsys):
    assert main(["compare", "=moved/POSCAR", "=moved/CONTCAR", "--output", "out.json"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert (lines[0], lines[-1]) == (MOVED, "changes_site  CO moved from a top to an fcc site.  atoms 27, 28")
    assert json.loads(Path("out.json").read_text())["mapping"] == list(range(29))


def test_one_file_gives_its_first_and_its_last_whole_frame(capsys):
    write("run.xyz", [with_co(site) for site in ("ontop", "bridge", "fcc", "hcp")])
    Path("run.xyz").write_text(Path("run.xyz").read_text()[:-500])
    assert main(["compare", "run.xyz", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["sentence"] == MOVED
    assert found["warnings"][0].startswith("The last frame, 3, was left out.")


def test_a_file_without_elements_asks_for_them(capsys):
    Path("types.data").write_text(
        "\n\n1 atoms\n1 atom types\n0 3 xlo xhi\n0 3 ylo yhi\n0 3 zlo zhi\n\nAtoms # atomic\n\n1 1 0 0 0\n"
    )
    assert main(["compare", "empty/POSCAR", "types.data"]) == 2
    assert "In the second structure: The file does not name the element of atom type 1:" in capsys.readouterr().err


def test_pairs_give_one_row_for_each_folder_that_holds_both(capsys):
    assert main(["compare", "--pairs", "POSCAR", "CONTCAR", ".", "deep", "-o", "table.csv", "-j", "1", "-q"]) == 1
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    expected = [("'=moved", "changes_site", "ok"), ("deep/same", "none", "ok"), ("empty", "", "failed")]
    assert [(row["folder"], row["changes"], row["status"]) for row in rows] == expected
    assert rows[0]["sentence"] == MOVED
    out, err = capsys.readouterr()
    assert out == "1 changed, 1 unchanged, 1 failed. The table is table.csv.\n"
    assert "only one of the two files: waiting." in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["empty/POSCAR"], "compared with itself"),
        (["empty", "deep"], "add --pairs"),
        (["empty/POSCAR", "empty/CONTCAR"], "In the second structure"),
        (["empty/POSCAR", "waiting/POSCAR", "-o", "empty/POSCAR"], "would overwrite"),
        (["--pairs", "POSCAR", "CONTCAR", "waiting"], "holds both"),
        (["--pairs", "POSCAR", "CONTCAR", "nowhere"], "no folder 'nowhere'"),
        (["--pairs", "POSCAR", "CONTCAR", ".", "--sigma", "-1"], "sigma"),
    ],
)
def test_bad_arguments_are_named(words, cause, capsys):
    assert main(["compare", *words]) == 2
    assert cause in capsys.readouterr().err
