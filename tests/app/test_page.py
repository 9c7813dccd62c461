"""The page in a real browser: what a visitor sees and can take away."""

import csv
import io
import json
import re

import ase.io
import numpy as np
import pytest
import skimage.io
from ase.build import bulk
from playwright.sync_api import expect

from cloud_comp import analyze_to_dict
from cloud_comp.app.analyse.examples import EXAMPLES
from cloud_comp.app.scene.picture import FADED, MAX_ATOMS, SAMPLE
from cloud_comp.figures.palette import VACANCY, colour
from tests.app.browser import eventually, pixels, primitives, share, upload, xyz
from tests.dislocated import fault_tetrahedron
from tests.structures import cubic, si_gaas

JUNCTION = si_gaas((3, 3, 3))
ROLE = np.array(analyze_to_dict(JUNCTION)["labels"]["role"])


def show(page, atoms=JUNCTION, name="junction.xyz"):
    upload(page, name, xyz(atoms))
    expect(page.locator("#file-name")).to_have_text(name)
    eventually(lambda: primitives(page, "spheres"), page)
    return page


def chip(page, key):
    return page.locator(f'.label-chip[data-chip="{key}"]')


def bright_atoms(page):
    return {atom for item in primitives(page, "spheres") if item["color"] != FADED for atom in item["atoms"]}


def expect_bright(page, mask):
    expect(page.locator("#selection-count")).to_have_text(re.compile(rf"^{mask.sum()} "))
    eventually(lambda: bright_atoms(page) == set(np.flatnonzero(mask)), page)


def camera(page):
    return page.evaluate("window.cloudComp.viewer('main').camera")


def download(page, selector):
    if not page.locator(selector).is_visible():
        page.click("#export summary")
    with page.expect_download() as started:
        page.click(selector)
    return started.value.path().read_bytes()


def test_dislocations_show_through_the_atoms_and_download(page):
    show(page, fault_tetrahedron(cubic("Cu", "fcc", 3.615, 8), 3.615, 6))
    expect(page.locator("#main-legend")).to_contain_text("1/6<110>")
    expect(page.locator(".viewer-marks svg path")).to_have_count(2)
    expect(chip(page, "dislocation:core")).to_be_attached()
    assert b"\nLINES 6 " in download(page, "#download-vtk")


def test_the_answer_comes_first_and_fits_the_window(page):
    expect(page.locator("#welcome .example")).to_have_count(len(EXAMPLES))
    expect(page.locator("#welcome .example").last).to_be_in_viewport(ratio=1)
    page.click('#welcome [data-example="si-silica"]')
    expect(page.locator("#sentence")).to_contain_text("amorphous SiO2")
    expect(page.locator("#sentence sub")).to_have_text("2")
    expect(page.locator(".material")).to_have_count(2)
    for part in (page.locator("#sentence"), *page.locator(".material").all(), page.locator("#download-json")):
        expect(part).to_be_in_viewport(ratio=1)
    report = json.loads(download(page, "#download-json"))
    expect(page.locator("#sentence")).to_have_text(report["summary"]["sentence"])
    page.locator(".material .facts").first.click()
    expect_bright(page, np.array(report["labels"]["component"]) == 0)


def test_chips_change_what_is_drawn_and_keep_the_camera(page):
    show(page)
    symbols = np.array(JUNCTION.get_chemical_symbols())
    box = page.locator("#main-viewer").bounding_box()
    first_view = camera(page)
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 260, box["y"] + 215)
    page.mouse.up()
    eventually(lambda: camera(page) != first_view, page)
    view, before = camera(page), pixels(page)
    expect(page.locator("#atom-card")).to_be_hidden()  # a drag picks nothing
    requests = []
    page.on("request", lambda request: requests.append(request))

    expect(chip(page, "role:interface")).to_have_text(f"interface {(ROLE == 'interface').sum()}")
    chip(page, "role:interface").click()
    expect_bright(page, ROLE == "interface")
    lit = pixels(page)
    assert all(0 < share(lit, colour(n)) < 0.7 * share(before, colour(n)) for n in (0, 1))

    chip(page, "element:Si").press("Enter")
    expect_bright(page, (ROLE == "interface") & (symbols == "Si"))
    assert sorted(share(pixels(page), colour(n)) > 0.001 for n in (0, 1)) == [False, True]
    chip(page, "role:surface").press("Space")
    expect_bright(page, (ROLE != "bulk") & (symbols == "Si"))
    expect(page.locator('.label-chip[aria-pressed="true"]')).to_have_count(3)

    page.click("#clear-selection")
    eventually(lambda: len(bright_atoms(page)) == len(JUNCTION), page)
    assert np.allclose(camera(page)["position"], view["position"])
    assert np.abs(pixels(page) - before).mean() < 0.5
    assert not [request for request in requests if "job=" in request.url]
    assert max(len(request.post_data or "") for request in requests) < 3000


def test_the_scene_controls(page):
    straddling = JUNCTION.copy()
    straddling.positions[:, 2] -= 10
    straddling.wrap()
    show(page, straddling)
    heights = [point[1] for item in primitives(page, "spheres") for point in item["positions"]]
    assert np.ptp(heights) == pytest.approx(np.ptp(JUNCTION.positions[:, 2]), abs=0.05)

    page.select_option("#colour-by", "element")
    expect(page.locator("#main-legend .legend-entry")).to_have_text(["Si", "Ga", "As"])
    for label, kind, count in (("Cell", "lines", 0), ("Bonds", "cylinders", 1), ("Surfaces", "surface", 2)):
        page.get_by_label(label, exact=True).click()
        eventually(lambda kind=kind, count=count: len(primitives(page, kind)) == count, page)
    for label in ("Bonds", "Surfaces", "Hide unselected"):
        page.get_by_label(label, exact=True).click()
    chip(page, "role:interface").click()
    eventually(
        lambda: sum(len(item["atoms"]) for item in primitives(page, "spheres")) == sum(ROLE == "interface"), page
    )
    page.click("#clear-selection")

    page.click("#main-view-c")
    eventually(lambda: np.allclose(camera(page)["back"], [0, 1, 0], atol=1e-3), page)
    page.locator("#cut-range").click(position={"x": page.locator("#cut-range").bounding_box()["width"] * 0.7, "y": 7})
    eventually(lambda: 0.6 < len(bright_atoms(page)) / len(JUNCTION) < 0.8, page)
    saved = skimage.io.imread(io.BytesIO(download(page, "#main-view-png")))[..., :3].astype(int)
    assert sum(share(saved, item["color"]) for item in primitives(page, "spheres")) > 0.05
    page.click("#main-view-home")
    eventually(lambda: camera(page)["back"][1] < 0.5 and page.locator("#main-viewer canvas").is_visible(), page)


def test_a_click_on_an_atom_shows_its_labels_and_a_vacancy_is_marked(page):
    page.click('#welcome [data-example="vacancy"]')
    chip(page, "point_defect:Si vacancy").click()
    page.get_by_label("Hide unselected").click()
    eventually(lambda: [len(item["atoms"]) for item in primitives(page, "spheres")] == [4], page)
    image, box = pixels(page), page.locator("#main-viewer").bounding_box()
    assert share(image, VACANCY) > 0
    y, x = np.nonzero(image[..., 2] - image[..., 0] > 60)  # silicon's blue
    top = y < y.min() + 6
    page.mouse.click(box["x"] + np.median(x[top]), box["y"] + y.min() + 4)
    expect(page.locator("#atom-card")).to_contain_text("low coordination")
    assert int(re.search(r"atom (\d+)", page.inner_text("#atom-card"))[1]) in bright_atoms(page)


def is_framed(image):
    """Something large is drawn, and it touches no edge."""
    y, x = np.nonzero(image[2:-2, 2:-2].min(axis=2) < 230)
    height, width = image[2:-2, 2:-2].shape[:2]
    if not len(x) or min(x.min(), y.min(), width - 1 - x.max(), height - 1 - y.max()) == 0:
        return False
    return max(np.ptp(x) / width, np.ptp(y) / height) > 0.6


def test_a_primitive_cell_is_framed_among_its_images(page):
    show(page, bulk("Cu"))
    expect(page.locator("#main-note")).to_contain_text("4 × 4 × 4 cells")
    eventually(lambda: is_framed(pixels(page)), page)
    image, box = pixels(page), page.locator("#main-viewer").bounding_box()
    y, x = np.nonzero(image[..., 0] - image[..., 2] > 100)  # copper's orange
    page.mouse.click(box["x"] + int(x.min()) + 5, box["y"] + np.median(y[x == x.min()]))  # the furthest image
    expect(page.locator("#atom-card")).to_contain_text("Cu, atom 0")


def test_the_scene_and_its_marks_follow_the_window(page):
    page.set_viewport_size({"width": 1440, "height": 900})
    page.click('#welcome [data-example="vacancy"]')
    chip(page, "point_defect:Si vacancy").click()
    eventually(lambda: len(bright_atoms(page)) == 4, page)

    def in_place():
        image, box = pixels(page), page.locator("#main-viewer").bounding_box()
        mark = page.locator("#main-viewer i.vacancy").bounding_box()
        y, x = np.nonzero((image[..., 0] - image[..., 1] > 80) & (image[..., 2] > image[..., 1]))  # magenta
        middle = (mark["x"] + mark["width"] / 2 - box["x"], mark["y"] + mark["height"] / 2 - box["y"])
        return is_framed(image) and len(x) and np.allclose((x.mean(), y.mean()), middle, atol=mark["width"] / 4)

    for width, height in ((1024, 768), (1440, 600)):
        page.set_viewport_size({"width": width, "height": height})
        eventually(in_place, page)


def test_the_cloud_has_three_figures(page):
    show(page)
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


def test_parameters_are_checked_used_and_reset(page):
    show(page)
    sigma = page.locator('input[name="sigma"]')
    for value, place, answer in (("7", "#notice", "between 0.5 and 3 Å"), ("1.3", "#whole-model", "sigma = 1.3 Å")):
        page.click("#parameters summary")
        sigma.fill(value)
        page.click("#run-again")
        expect(page.locator(place)).to_contain_text(answer)
    expect(page.locator("#notice")).to_be_empty()
    page.click("#parameters summary")
    expect(page.locator("#parameters-changed")).to_have_text("1")
    page.click("#reset-parameters")
    expect(sigma).to_have_value("")


def test_downloads_and_a_saved_report(page):
    show(page)
    report = json.loads(download(page, "#download-json"))
    labelled = ase.io.read(io.StringIO(download(page, "#download-xyz").decode()), format="extxyz")
    assert labelled.arrays["role"].tolist() == report["labels"]["role"] == ROLE.tolist()
    assert len(list(csv.DictReader(io.StringIO(download(page, "#download-csv").decode())))) == len(JUNCTION)
    expect(page.locator("#download-cif[href]")).to_have_count(0)
    chip(page, "role:interface").click()
    expect(page.locator("#download-cif[href]")).to_have_count(1)
    chosen = np.flatnonzero(ROLE == "interface")
    assert list(map(int, download(page, "#download-indices").split())) == chosen.tolist()
    for kind, name in (("poscar", "vasp"), ("cif", "cif")):
        part = ase.io.read(io.StringIO(download(page, f"#download-{kind}").decode()), format=name)
        assert sorted(part.numbers) == sorted(JUNCTION.numbers[chosen])

    # No analysis would write these words, so the page shows the report as it is, and as text.
    report["summary"] |= {"sentence": "<b>Saved</b> yesterday.", "warnings": ["Mind the <i>gap</i>."]}
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "saved.json"));
        document.getElementById("cards").dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
    }"""
    page.evaluate(drop, json.dumps(report))
    expect(page.locator("#sentence")).to_have_text("<b>Saved</b> yesterday.")
    expect(page.get_by_text("Mind the <i>gap</i>.")).to_be_in_viewport()
    expect(page.locator('[aria-pressed="true"]')).to_have_count(0)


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
    expect(page.locator("#warnings")).to_contain_text("2 frames")
    page.fill("#frame", "1")
    page.keyboard.press("Enter")
    expect(page.locator("#sentence")).to_contain_text("bcc Fe")


def test_a_large_structure_is_drawn_in_part_and_counted_in_full(page):
    atoms = cubic("Cu", "fcc", 3.61, 14)
    atoms.center(vacuum=8, axis=2)
    show(page, atoms)
    expect(page.locator("#main-note")).to_contain_text(f"{SAMPLE:,} of {len(atoms):,} atoms")
    eventually(lambda: primitives(page, "surface"), page)
    chip(page, "element:Cu").click()
    expect(page.locator("#selection-count")).to_have_text(re.compile(rf"^{len(atoms)} "))
    assert len(bright_atoms(page)) == MAX_ATOMS
    assert len(download(page, "#download-indices").split()) == len(atoms)


def test_a_structure_type_of_ones_own_names_the_crystal(page):
    show(page, bulk("Al"), "aluminium.xyz")
    page.click("#parameters summary")
    file = {"name": "<b>close packed.xyz", "mimeType": "text/plain", "buffer": xyz(bulk("Cu"))}
    page.set_input_files("#add-own-type input", file)
    expect(page.locator("#own-type-names")).to_have_text("<b>close packed")
    page.click("#run-again")
    expect(page.locator("body")).to_contain_text("Bulk <b>close packed-type Al")
