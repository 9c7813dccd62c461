import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cloud_comp import analyze, analyze_to_dict
from cloud_comp.cli import main
from cloud_comp.result import Alternative
from tests.structures import cubic

CRYSTAL = cubic("Cu", "fcc", 3.61, (3, 3, 6))
IS_LOW = CRYSTAL.positions[:, 2] < 10
HALVES = {"materials": [np.flatnonzero(IS_LOW).tolist(), np.flatnonzero(~IS_LOW).tolist()]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CRYSTAL.write("in.xyz")
    Path("halves.json").write_text(json.dumps(HALVES), encoding="utf-8-sig")


def test_corrections_come_from_their_own_file_or_from_a_report(capsys):
    wanted = analyze_to_dict("in.xyz", corrections=HALVES)
    assert wanted["summary"]["n_materials"] == 2
    assert main(["analyze", "in.xyz", "--corrections", "halves.json", "-o", "report.json"]) == 0
    assert ["Corrected", "materials"] in [line.split() for line in capsys.readouterr().out.splitlines()]
    assert main(["analyze", "in.xyz", "--corrections", "report.json", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(Path("report.json").read_text()) == wanted


def test_check_judges_the_corrected_answer():
    words = ["check", "in.xyz", "--expect", "Cu | Cu"]
    assert (main(words), main([*words, "--corrections", "halves.json"])) == (1, 0)


def test_a_batch_keeps_no_report_that_was_made_under_other_corrections():
    counts = []
    for flags in ([], ["--corrections", "halves.json"]):
        assert main(["batch", "in.xyz", "-j", "1", "-q", *flags]) == 0
        (row,) = csv.DictReader(Path("reports/summary.csv").read_text().splitlines())
        counts.append(int(row["n_materials"]))
    assert counts == [1, 2]


def test_the_summary_offers_each_alternative():
    result, offers = analyze(CRYSTAL), (Alternative("Two slabs.", HALVES), Alternative("A cube.", {"pbc": [False] * 3}))
    text = str(replace(result, summary=replace(result.summary, alternatives=offers)))
    assert [line.split() for line in text.splitlines()[-2:]] == [["Or", "else", "Two", "slabs."], ["A", "cube."]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "cannot be read: no such file"),
        (b'{\n"host": [1,', "not valid JSON, at line 2"),
        (b"\x89PNG\xff", "not valid JSON"),
        (b"[1, 2]", "must be a JSON object"),
        (b'{"hosts": [1]}', "no correction 'hosts'"),
        (b'{"host": [216]}', "names atom 216"),
    ],
)
def test_bad_corrections_are_one_line(capsys, content, cause):
    if content:
        Path("bad.json").write_bytes(content)
    assert main(["analyze", "in.xyz", "--corrections", "bad.json"]) == 2
    error = capsys.readouterr().err
    assert cause in error and error.count("\n") == 1
