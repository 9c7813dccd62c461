"""The page in a real browser: what a visitor sees and can take away."""

import csv
import io
import json
import re

import ase.io
import numpy as np
from ase.build import bulk
from playwright.sync_api import expect

from cloud_comp.app.analyse.examples import EXAMPLES
from tests.app.browser import bright, download, eventually, show, upload, xyz
from tests.structures import cubic, si_gaas

JUNCTION = si_gaas((2, 2, 3))


def test_the_answer_comes_first_and_its_words_select_their_atoms(page):
    expect(page.locator("#welcome .example")).to_have_count(len(EXAMPLES))
    page.locator('[data-example="si-silica"]').last.dispatch_event("click")
    expect(page.locator("#sentence")).to_contain_text("amorphous SiO2")
    expect(page.locator("#sentence sub")).to_have_text("2")
    expect(page.locator(".material")).to_have_count(2)
    for part in (page.locator("#sentence"), *page.locator(".material").all(), page.locator("#download-json")):
        expect(part).to_be_in_viewport(ratio=1)
    report = json.loads(download(page, "#download-json"))
    expect(page.locator("#sentence")).to_have_text(report["summary"]["sentence"])

    labels = {name: np.array(report["labels"][name]) for name in ("component", "phase", "role")}
    for words, atoms in (
        (page.locator(".material dt").first, labels["component"] == 0),
        (page.locator("#sentence .selects", has_text="amorphous SiO2"), labels["phase"] == "amorphous"),
        (page.locator(".interface dt").first, labels["role"] == "interface"),
    ):
        words.click()
        expect(page.locator("#selection-count")).to_have_text(f"{atoms.sum()} atoms selected")
        assert (bright(page) == atoms).all()
    page.locator('.interface [aria-pressed="true"]').press("Enter")
    expect(page.locator("#selection-count")).to_have_text("0 atoms selected")

    folded = page.locator('[data-chip="amorphous:amorphous"]')
    expect(folded).to_be_hidden()
    page.click("#others > summary")
    folded.click()
    expect(page.locator("#selection-count")).to_have_text(re.compile(f"^{sum(labels['phase'] == 'amorphous')} "))
    page.click("#others > summary")


def test_the_cloud_has_three_figures(page):
    show(page, JUNCTION, "figures.xyz")
    traces = "document.querySelector('#figure-pane .js-plotly-plot')?.data?.map(trace => trace.type) ?? []"
    page.get_by_label("Profile").click()
    expect(page.locator("#figure-pane .annotation")).to_contain_text(["Si", "GaAs"])
    page.get_by_label("Slice").click()
    position = page.locator("#figure-pane .slider-group > text.slider-label")
    before, picture = position.text_content(), page.get_attribute("#figure-pane .im image", "href")
    page.locator("#figure-pane .slider-rail-touch-rect").click(position={"x": 60, "y": 10}, force=True)
    expect(position).not_to_have_text(before)
    expect(page.locator("#figure-pane .im image")).not_to_have_attribute("href", picture)
    page.get_by_label("Isosurfaces").click()
    eventually(lambda: page.evaluate(traces).count("mesh3d") == 3, page)
    expect(page.locator("#level-value")).to_have_text("50% of the peak")
    page.locator("#figure-level [role=slider]").press("ArrowRight")
    expect(page.locator("#level-value")).to_have_text("55% of the peak")
    page.get_by_label("Structure", exact=True).click()


def test_parameters_and_types_of_ones_own_are_checked_used_and_reset(page):
    show(page, bulk("Al"), "aluminium.xyz")
    file = {"name": "<b>close packed.xyz", "mimeType": "text/plain", "buffer": xyz(bulk("Cu"))}
    page.set_input_files("#add-own-type input", file)
    expect(page.locator("#own-type-names")).to_have_text("<b>close packed")
    sigma = page.locator('input[name="sigma"]')
    page.click("#parameters summary")
    for value, place, answer in (("7", "#notice", "between 0.5 and 3 Å"), ("1.3", "#whole-model", "sigma = 1.3 Å")):
        sigma.fill(value)
        page.click("#run-again")
        expect(page.locator(place)).to_contain_text(answer)
    expect(page.locator("#notice")).to_be_empty()
    expect(page.locator("#sentence")).to_contain_text("Bulk <b>close packed-type Al")
    page.click("#parameters summary")
    expect(page.locator("#parameters-changed")).to_have_text("1")
    page.click("#reset-parameters")
    expect(sigma).to_have_value("")
    page.click("#clear-own-types")
    expect(page.locator("#own-type-names")).to_be_empty()
    page.keyboard.press("Escape")


def test_downloads_a_saved_report_and_a_saved_page(page, browser):
    show(page, JUNCTION, "junction.xyz")
    report = json.loads(download(page, "#download-json"))
    labelled = ase.io.read(io.StringIO(download(page, "#download-xyz").decode()), format="extxyz")
    assert labelled.arrays["role"].tolist() == report["labels"]["role"]
    assert len(list(csv.DictReader(io.StringIO(download(page, "#download-csv").decode())))) == len(JUNCTION)
    expect(page.locator("#download-cif[href]")).to_have_count(0)
    page.click('[data-chip="role:interface"]')
    expect(page.locator("#download-cif[href]")).to_have_count(1)
    chosen = np.flatnonzero(labelled.arrays["role"] == "interface")
    assert list(map(int, download(page, "#download-indices").split())) == chosen.tolist()
    for kind, name in (("poscar", "vasp"), ("cif", "cif")):
        part = ase.io.read(io.StringIO(download(page, f"#download-{kind}").decode()), format=name)
        assert sorted(part.numbers) == sorted(JUNCTION.numbers[chosen])

    # No analysis would write these words, so the page shows the report as it is, and as text.
    report["summary"] |= {"sentence": "<b>Saved</b> yesterday.", "warnings": ["Mind the <i>gap</i>."]}
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "<img src=x>.json"));
        document.getElementById("cards").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.evaluate(drop, json.dumps(report))
    expect(page.locator("#sentence")).to_have_text("<b>Saved</b> yesterday.")
    expect(page.get_by_text("Mind the <i>gap</i>.")).to_be_in_viewport()
    expect(page.locator('[aria-pressed="true"]')).to_have_count(0)

    eventually(lambda: bright(page).all(), page)
    with browser.new_page(offline=True) as saved:
        saved.set_content(download(page, "#save-page").decode())
        assert saved.title() == saved.inner_text(".source") == "<img src=x>.json"
        assert saved.inner_text("h1") == "<b>Saved</b> yesterday."
        assert saved.text_content("#cards") == page.text_content("#cards")
        [picture] = saved.locator("img, script, link").all()
        assert picture.evaluate("image => image.naturalWidth") > 500


def test_the_page_asks_for_elements_and_offers_frames(page):
    def frame(atoms):
        rows = [f"{index + 1} 1 {x} {y} {z}" for index, (x, y, z) in enumerate(atoms.positions)]
        box = ["ITEM: BOX BOUNDS pp pp pp", *(f"0 {length}" for length in atoms.cell.lengths())]
        return [
            "ITEM: TIMESTEP",
            "0",
            "ITEM: NUMBER OF ATOMS",
            str(len(rows)),
            *box,
            "ITEM: ATOMS id type x y z",
            *rows,
        ]

    upload(page, "run.dump", "\n".join(frame(cubic("Fe", "fcc", 3.6, 3)) + frame(cubic("Fe", "bcc", 2.87, 4))).encode())
    for symbol, place, answer in (("Qq", "#element-problem", "not an element"), ("fe", "#sentence", "fcc Fe")):
        page.get_by_label("Type 1").fill(symbol)
        page.keyboard.press("Enter")
        expect(page.locator(place)).to_contain_text(answer)
    page.click("#change-elements")
    expect(page.get_by_label("Type 1")).to_have_value("Fe")
    for symbol, place, answer in (("", "#element-problem", "needs an element"), ("Co", "#sentence", "fcc Co")):
        page.get_by_label("Type 1").fill(symbol)
        page.click("#use-elements")
        expect(page.locator(place)).to_contain_text(answer)
    page.fill("#frame", "1")
    page.keyboard.press("Enter")
    expect(page.locator("#sentence")).to_contain_text("bcc Co")
    expect(page.locator("#story-sentence")).to_contain_text("2 frames")
