"""What the page says, draws and gives is the same thing."""

import csv
import io
import json
import re

import numpy as np
import skimage.io
from ase import Atoms
from ase.build import bulk, fcc111
from playwright.sync_api import expect

from cloud_comp import analyze_to_dict
from tests.app.browser import bright, download, drawn, drawn_anew, eventually, share, show, upload, xyz
from tests.structures import cubic, jittered, si_gaas

DEFICIENT_OXIDE = b"""data_oxide
_cell_length_a 4.3
_cell_length_b 4.3
_cell_length_c 4.3
_cell_angle_alpha 90
_cell_angle_beta 90
_cell_angle_gamma 90
_symmetry_space_group_name_H-M 'F m -3 m'
loop_
_atom_site_label
_atom_site_fract_x
_atom_site_fract_y
_atom_site_fract_z
_atom_site_occupancy
Fe 0 0 0 0.97
O 0.5 0.5 0.5 1
"""


def test_a_saved_report_is_run_again_with_its_parameters_and_its_readers_warning(page, tmp_path):
    (tmp_path / "oxide.cif").write_bytes(DEFICIENT_OXIDE)
    saved = analyze_to_dict(tmp_path / "oxide.cif", classify_radius=2.5, sigma=0.9, spacing=0.5)
    assert len(saved["summary"]["warnings"]) == 2  # of the occupancies, and of the spacing
    upload(page, "氧化铁-report.json", json.dumps(saved).encode())
    drawn_anew(page, "氧化铁-report.json")
    page.click("#parameters summary")
    expect(page.locator("#parameter-classify_radius")).to_have_value("2.5")
    page.fill("#parameter-sigma", "1.4")
    page.click("#run-again")
    expect(page.locator("#whole-model")).to_contain_text(re.compile("sigma = 1.4 Å.*classify_radius = 2.5 Å"))
    with page.expect_download() as started:
        page.click("#download-json")
    assert started.value.suggested_filename == "氧化铁-report.json"
    again = json.loads(started.value.path().read_bytes())["summary"]
    direct = analyze_to_dict(tmp_path / "oxide.cif", classify_radius=2.5, sigma=1.4, spacing=0.5)["summary"]
    assert (again["sentence"], again["warnings"]) == (direct["sentence"], saved["summary"]["warnings"][:1])
    page.click("#parameters summary")
    page.click("#reset-parameters")
    page.click("#export summary")
    expect(page.locator("#download-csv")).to_be_visible()
    expect(page.locator("#download-vtk")).to_be_hidden()
    page.keyboard.press("Escape")


def test_two_files_are_both_opened(page):
    files = [{"name": f"{name}.xyz", "mimeType": "text/plain", "buffer": xyz(bulk(name))} for name in ("Cu", "Fe")]
    page.set_input_files("#upload input", files)
    expect(page.locator("#files button")).to_have_text(["Cu.xyz", "Fe.xyz"])
    expect(page.locator("#sentence")).to_contain_text("fcc Cu")
    page.click("#files >> text=Fe.xyz")
    expect(page.locator("#sentence")).to_contain_text("bcc Fe")
    expect(page.locator('#files [aria-current="true"]')).to_have_text("Fe.xyz")


def test_a_line_of_a_card_selects_its_own_adsorbate(page):
    atoms = fcc111("Pt", (4, 4, 3), vacuum=9, periodic=True)
    for site, height in ((-1, 1.85), (-11, 3.9)):
        atoms += Atoms("CO", atoms.positions[:48][site] + [(0, 0, height), (0, 0, height + 1.15)])
    show(page, atoms, "two ways.xyz")
    for words, own in (("1 × CO top", [48, 49]), ("1 × CO physisorbed", [50, 51])):
        page.locator(".material .selects", has_text=words).click()
        eventually(lambda own=own: np.flatnonzero(bright(page)).tolist() == own, page)


def test_a_saved_picture_has_its_legend_and_a_saved_page_the_tab_on_show(page, browser):
    show(page, si_gaas((2, 2, 3)), "pictures.xyz")
    for colouring, key in (("component", ".swatch"), ("local_density", ".colour-bar > i")):
        page.select_option("#colour-by", colouring)
        mark = page.locator(f"#main-legend {key}").first
        box, origin = mark.bounding_box(), page.locator("#main-viewer").bounding_box()
        x, y = (round(2 * (box[axis] - origin[axis]) + 10) for axis in "xy")
        picture = skimage.io.imread(io.BytesIO(download(page, "#main-view-png")))[..., :3].astype(int)
        colour = page.evaluate("cloudComp.viewer('main').drawing.colours[0]")
        assert share(picture[y - 1 : y + 1, x - 2 : x], colour) == 1

    page.get_by_label("Slice").click()
    page.select_option("#figure-element", "Si")
    expect(page.locator("#figure-pane .cbtitle")).to_contain_text("per nm³")
    page.get_by_label("Profile").click()
    expect(page.locator("#figure-pane .xtitle")).to_contain_text("Distance along")
    with browser.new_page(offline=True) as saved:
        saved.set_content(download(page, "#save-page").decode())
        expect(saved.locator("figure > *")).to_have_count(2)  # the picture and its caption, and no scene's legend
        assert saved.locator('img[alt="Profile"]').evaluate("image => image.naturalWidth") > 500
    page.get_by_label("Structure", exact=True).click()


def test_a_frame_without_a_chosen_chip_has_no_selected_atoms_and_a_grain_has_one_number(page):
    def particles(*symbols):
        blocks = [cubic("Cu", "fcc", 3.6, 4), cubic("Ni", "fcc", 3.6, 4)]
        blocks[1].translate((25, 0, 0))
        both = jittered(Atoms((blocks[0] + blocks[1]).symbols, (blocks[0] + blocks[1]).positions), 0.02)
        both.new_array("id", np.arange(1, len(both) + 1))
        return both[np.isin(both.symbols, symbols)]

    upload(page, "two.xyz", xyz([particles("Ni", "Cu")] * 2 + [particles("Ni")] * 2))
    expect(page.locator("#story-sentence")).to_contain_text("4 frames")
    drawn_anew(page, "two.xyz")
    page.evaluate("cloudComp.set('selection', {data: ['element:Cu', 'role:surface']})")
    expect(page.locator("#selection-count")).to_have_text(re.compile("^[1-9]"))
    page.fill("#frame", "3")
    page.keyboard.press("Enter")
    eventually(lambda: len(drawn(page)) == 256, page)
    expect(page.locator("#selection-count")).to_have_text("0 atoms selected")
    absent = page.locator('.label-chip[data-chip="element:Cu"][aria-pressed="true"]')
    expect(absent).to_have_text("Cu 0")
    absent.click()
    expect(page.locator("#selection-count")).to_have_text(re.compile("^[1-9]"))

    # The particle that is left was the second, so its grain's track is not the id that this frame alone would give it.
    [grain] = json.loads(download(page, "#download-story-json"))["frames"][3]["grains"]
    assert grain["track"] == 1
    expect(page.locator('[data-category="grain"] .label-chip span:not(.swatch)')).to_have_text("#1")
    page.evaluate("cloudComp.viewer('main').choose([0])")
    expect(page.locator("#atom-card dt:text-is('Grain') + dd")).to_have_text("#1")
    assert {row["grain"] for row in csv.DictReader(io.StringIO(download(page, "#download-csv").decode()))} <= {"1", ""}
    assert json.loads(download(page, "#download-json"))["components"][0]["grains"][0]["id"] == 1
