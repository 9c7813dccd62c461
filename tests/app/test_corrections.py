"""Selecting by expression, cut and click, and correcting the answer, on the page."""

import json

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc100
from playwright.sync_api import expect

from cloud_comp import InputError, analyze, analyze_to_dict
from cloud_comp.app.analyse.analysis import Result, result_of, run_analysis
from cloud_comp.app.analyse.corrections import corrections_after, with_atoms_as
from cloud_comp.app.analyse.readings import correction_words
from cloud_comp.app.analyse.saved import analyse_again
from cloud_comp.app.jobs.store import Source, Store
from cloud_comp.app.jobs.task import Task
from cloud_comp.app.scene.selection import selected_atoms
from cloud_comp.cli import main
from tests.app.browser import bright, download, drawn, drawn_anew, eventually, show, upload, xyz
from tests.app.test_viewer import chip, click_atom, on_screen
from tests.structures import cubic

CRYSTAL = cubic("Cu", "fcc", 3.61, (3, 3, 6))
LOWER_HALF = np.flatnonzero(CRYSTAL.positions[:, 2] < 10).tolist()


def oxidised_copper():
    """Two layers of Cu (100) under 1 ML of O, which come close to being a sheet of Cu2O."""
    slab = fcc100("Cu", (3, 3, 2), vacuum=8, periodic=True)
    slab.info.clear()
    return slab + Atoms("O9", slab.positions[-9:] + np.array([1.27, 1.27, 0.8]))


def where(page, expression):
    page.fill("#expression", expression)
    page.press("#expression", "Enter")


def has_selected(page, count):
    expect(page.locator("#selection-count")).to_have_text(f"{count} atom{'' if count == 1 else 's'} selected")


def analysed_anew(page, action):
    """Do something, and wait until the result that it leads to is drawn."""
    token = "cloudComp.get('result', 'data')"
    before = page.evaluate(token)
    action()
    page.wait_for_function(f"before => {token} && {token} !== before", arg=before)
    drawn_anew(page, page.text_content("#file-name"))


def press(page, words):
    analysed_anew(page, page.get_by_role("button", name=words, exact=True).click)


def report_on(page):
    return json.loads(download(page, "#download-json"))


def test_a_material_is_split_in_two_and_the_command_line_repeats_it(page, tmp_path, capsys):
    show(page, CRYSTAL, "copper.xyz")
    sentence, whole = page.locator("#sentence"), page.text_content("#sentence")
    expect(page.locator("#correct")).to_be_hidden()
    expect(page.locator("#readings")).to_be_hidden()
    where(page, "z < 10")
    has_selected(page, 108)
    press(page, "one material")
    report = report_on(page)
    assert report["model"]["corrections"] == {"materials": [LOWER_HALF]}
    assert report["summary"]["n_materials"] == len(set(drawn(page))) == 2
    assert sentence.text_content() == report["summary"]["sentence"] != whole
    expect(page.locator("#correct")).to_be_hidden()
    expect(page.locator("#expression")).to_have_value("")

    (source := tmp_path / "copper.xyz").write_bytes(xyz(CRYSTAL))
    (saved := tmp_path / "report.json").write_text(json.dumps(report))
    assert main(["analyze", str(source), "--corrections", str(saved), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == report

    page.reload()
    expect(page.locator(".corrected span")).to_have_text("Corrected: 108 atoms as one material.")
    page.click("#parameters summary")
    press(page, "Run again")
    assert report_on(page) == report
    kept = download(page, "#save-page").decode()
    assert "Corrected: 108 atoms as one material." in kept and "Undo" not in kept
    press(page, "Undo")
    expect(sentence).to_have_text(whole)
    expect(page.locator("#readings")).to_be_hidden()


def test_expressions_cuts_and_clicks_select_what_is_downloaded(page):
    show(page, CRYSTAL, "selected.xyz")
    x, _, z = CRYSTAL.positions.T
    where(page, "x < 5")
    has_selected(page, (x < 5).sum())
    where(page, 'molecule == "𝐀<b>" or rol == bulk')
    expect(page.locator("#expression-problem mark")).to_have_text("rol")
    expect(page.locator("#expression-problem")).to_contain_text('molecule == "𝐀<b>" or rol')
    expect(page.locator("#expression-problem")).to_contain_text("the nearest is 'role'")
    has_selected(page, (x < 5).sum())

    expect(page.locator("#select-cut")).to_be_hidden()
    page.evaluate("cloudComp.set('cut-range', {value: [50, 100]})")
    page.click("#select-cut")
    wanted = (x < 5) & (z > z.max() / 2)
    has_selected(page, wanted.sum())
    eventually(lambda: (drawn(page) != "").all(), page)

    page.click("#main-view-c")
    top = np.flatnonzero(z == z.max())
    inner, outer = top[wanted[top]][0], top[~wanted[top]][0]
    page.click("#main-viewer .viewer-overlay", position=on_screen(page, inner), modifiers=["Shift"])
    has_selected(page, wanted.sum() - 1)
    click_atom(page, outer)
    page.click("#atom-card .select-atom")
    wanted[[inner, outer]] = False, True
    eventually(lambda: np.array_equal(bright(page), wanted), page)
    assert list(map(int, download(page, "#download-indices").split())) == np.flatnonzero(wanted).tolist()
    chip(page, "where:x < 5").click()
    has_selected(page, 107)
    expect(page.locator("#expression")).to_have_value('molecule == "𝐀<b>" or rol == bulk')


def test_a_doubt_a_runner_up_and_an_axis_are_each_a_click_away(page):
    atoms = oxidised_copper()
    atoms += atoms[:1]
    [other] = analyze(atoms).summary.alternatives
    show(page, atoms, "oxide.xyz")
    expect(page.locator(".alternative")).to_contain_text("Cu₂O")
    press(page, "Use this reading")
    expect(page.locator("#sentence")).to_have_text(other.sentence)
    expect(page.locator(".doubts li")).to_be_hidden()
    page.get_by_text("1 doubt", exact=True).click()
    page.click(".doubts .selects")
    has_selected(page, 1)
    assert download(page, "#download-indices").split() == [b"27"]
    page.get_by_role("switch", name="Periodic along c").click()
    expect(page.locator(".corrected span")).to_have_text("Corrected: 9 atoms as part of the host; periodic along a, b.")


def test_a_saved_report_is_corrected_further_step_by_step(tmp_path):
    atoms, oxygen, store = oxidised_copper(), list(range(18, 27)), Store(tmp_path / "store")
    saved = analyze_to_dict(atoms, corrections={"host": oxygen})
    task = Task(store, {}, lambda _: None, tmp_path / "stop")
    source = store.put(Source("oxide.json", json.dumps(saved).encode()))
    outcome = run_analysis(task, {"source": source, "parameters": {}, "own_types": {}})
    for say, corrections, reading in (
        ("adsorbates", {"adsorbates": oxygen}, "nine O adsorbates"),
        ("host", {"host": oxygen}, "Cu2O"),
        ("nothing", None, "nine O adsorbates"),
    ):
        statement = {"say": say, "result": outcome["result"], "selection": ["element:O"]}
        outcome = run_analysis(task, outcome["request"] | {"statement": statement})
        report = store.get(outcome["result"], Result).report
        assert report["model"]["corrections"] == corrections and reading in report["summary"]["sentence"]
    assert len(outcome["request"]["corrected"]["0"]) == 3 and "statement" not in outcome["request"]
    statement = {"say": "adsorbates", "result": outcome["result"], "selection": ["where:index >= 0"]}
    with pytest.raises(InputError, match="no host to lie on"):
        run_analysis(task, outcome["request"] | {"statement": statement})


def test_a_physical_problem_is_shown_once_and_selects_its_atoms(page):
    crowded = CRYSTAL + Atoms("Cu", CRYSTAL.positions[100:101] + 0.2)
    show(page, crowded, "crowded.xyz")
    summary = report_on(page)["summary"]
    (problem,) = summary["problems"]
    assert len(summary["warnings"]) == 1
    expect(page.locator("#warnings li")).to_have_text([f"Error: {problem['sentence']}"])
    page.click("#warnings .error .selects")
    eventually(lambda: np.flatnonzero(bright(page)).tolist() == [100, 216], page)


def test_a_correction_stays_with_its_frame(page):
    analysed_anew(page, lambda: upload(page, "run.xyz", xyz(CRYSTAL) * 2))
    page.wait_for_function("document.getElementById('timeline').style.getPropertyValue('--done') === '1'")
    where(page, "z < 10")
    has_selected(page, 108)
    press(page, "one material")
    for move, corrections in (("next", None), ("back", {"materials": [LOWER_HALF]})):
        analysed_anew(page, page.locator(f"#timeline [data-move={move}]").click)
        assert report_on(page)["model"]["corrections"] == corrections
    expect(page.locator(".corrected")).to_contain_text("not for the timeline")


@pytest.mark.parametrize(
    ("earlier", "key", "later"),
    [
        ({"materials": [[0, 1, 2], [3]]}, "materials", {"materials": [[0, 1], [2, 3]]}),
        ({"adsorbates": [3]}, "materials", {"materials": [[2, 3]], "adsorbates": [3]}),
        ({"adsorbates": [2, 3, 4]}, "materials", {"materials": [[2, 3]], "adsorbates": [4]}),
        ({"materials": [[1, 2]], "adsorbates": [1]}, "materials", {"materials": [[2, 3]], "adsorbates": [1]}),
        ({"materials": [[2, 3]], "host": [1, 2]}, "adsorbates", {"adsorbates": [2, 3], "host": [1]}),
        ({"adsorbates": [3], "pbc": [False] * 3}, "host", {"host": [2, 3], "pbc": [False] * 3}),
    ],
)
def test_a_later_statement_overrules_an_earlier_one(earlier, key, later):
    assert with_atoms_as(earlier, key, {2, 3}) == later


def test_corrections_are_put_in_words():
    corrections = {"materials": [[0], [1, 2]], "adsorbates": [3], "pbc": [False] * 3}
    assert correction_words(corrections) == "3 atoms as 2 materials; 1 atom as adsorbates; not periodic"


def test_a_cut_selects_the_atom_that_an_image_stands_for():
    result = result_of("", analyze_to_dict(bulk("NaCl", "rocksalt", 5.64)))
    masks = [selected_atoms(result, result.report, [f"cut:c,{planes}"]).tolist() for planes in ("0,1", "99,100")]
    assert sorted(masks) == [[False, True], [True, False]]
    with pytest.raises(InputError, match="No atom is selected"):
        corrections_after({"say": "host", "selection": ["where:z > 99"]}, result, result.report)


def test_a_saved_report_keeps_its_corrected_periodicity_on_record():
    periodicity = {"pbc": [True, True, False]}
    saved = analyze_to_dict(CRYSTAL, corrections=periodicity | {"materials": [LOWER_HALF]})
    assert analyse_again(saved, {}, analyze_to_dict, {})["model"]["corrections"] == periodicity
