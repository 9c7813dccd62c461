"""The scene in a real browser, on both renderers."""

import io
import re

import numpy as np
import pytest
import skimage.io
from ase.build import bulk
from playwright.sync_api import expect

from cloud_comp.figures.lines import COLOURS
from cloud_comp.figures.palette import VACANCY, colour, element_colours
from tests.app.browser import bright, camera, download, drawn, eventually, pixels, primitives, share, show
from tests.app.conftest import WINDOW
from tests.dislocated import fault_tetrahedron
from tests.structures import cubic, stacked

A = 3.6  # Å


def chip(page, key):
    return page.locator(f'.label-chip[data-chip="{key}"]')


def on_screen(page, index):
    """Where the camera has a position, in the viewer."""
    script = """at => {
        const {camera, drawing} = cloudComp.viewer("main");
        return camera.onScreen(cloudComp.pointAt(drawing.model.positions, at));
    }"""
    return dict(zip("xy", page.evaluate(script, int(index)), strict=True))


def click_atom(page, index):
    page.click("#main-viewer .viewer-overlay", position=on_screen(page, index))


@pytest.mark.parametrize(("renderer", "cells"), [("toolkit", (3, 3, 3)), ("impostors", (9, 9, 7))])
def test_chips_picking_and_the_cut(page, renderer, cells):
    atoms = stacked(cubic("Cu", "fcc", A, cells), cubic("Ni", "fcc", A, cells), vacuum=12)
    show(page, atoms, f"{renderer}.xyz")
    expect(page.locator("#main-viewer")).to_have_attribute("data-renderer", renderer)
    nickel, height = atoms.numbers == 28, atoms.positions[:, 2]
    outermost = (height == height.min()) | (height == height.max())
    [below], [above] = (set(drawn(page)[layer]) for layer in (~nickel, nickel))
    assert {below, above} == {colour(0), colour(1)}

    def shares():
        image = pixels(page)
        return np.array([share(image, below), share(image, above)])

    box, home = page.locator("#main-viewer").bounding_box(), camera(page)
    page.mouse.move(box["x"] + 200, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 240, box["y"] + 190)
    page.mouse.up()
    page.mouse.wheel(0, 60)
    view = eventually(lambda: camera(page)[-1] < 1 and camera(page), page)
    assert view[:3] != home[:3]
    expect(page.locator("#atom-card")).to_be_hidden()  # a drag picks nothing
    eventually(lambda: shares().min() > 0.03, page)

    requests = []
    page.on("request", note := lambda request: requests.append(request.url))
    chip(page, "role:surface").click()
    expect(page.locator("#selection-count")).to_have_text(re.compile(r"^[1-9]"))
    surface = bright(page)
    assert surface[outermost].all() and set(drawn(page)[np.abs(height - height.mean()) < 5]) == {"grey"}
    page.locator("#chips .label-chip", has_text=re.compile("^Ni [0-9]")).press("Enter")
    expect(page.locator("#selection-count")).to_have_text(f"{(surface & nickel).sum()} atoms selected")
    eventually(lambda: (shares() > 0.002).tolist() == [False, True], page)
    chip(page, "role:bulk").press("Space")
    eventually(lambda: bright(page).sum() > (surface & nickel).sum(), page)
    page.remove_listener("request", note)
    assert requests == [] and camera(page) == view
    assert list(map(int, download(page, "#download-indices").split())) == np.flatnonzero(bright(page)).tolist()
    page.click("#clear-selection")

    page.click("#main-view-c")
    slider, handle = page.locator("#cut-range"), page.locator("#cut-range [role=slider]").last
    handle.drag_to(slider, target_position={"x": slider.bounding_box()["width"] * 0.4, "y": 7})
    kept = int(handle.get_attribute("aria-valuenow")) / 100
    inside = height <= kept * height.max()
    assert not (inside & nickel).any()
    eventually(lambda: np.array_equal(drawn(page) != "", inside), page)
    eventually(lambda: (shares() > 0.002).tolist() == [True, False], page)

    top = np.flatnonzero(height == height[inside].max())
    corner = top[np.linalg.norm(atoms.positions[top] - atoms.positions[top].mean(axis=0), axis=1).argmin()]
    first, last = (
        np.linalg.norm(atoms.positions - atoms.positions[corner] - step, axis=1).argmin()
        for step in ((A / 2, A / 2, 0), (-A, 0, 0))
    )
    for atom in (first, corner, last):
        click_atom(page, atom)
        expect(page.locator("#atom-card")).to_contain_text(f"Cu, atom {atom}")
    expect(page.locator("#main-measure")).to_have_text("Cu–Cu 2.546 Å · Cu–Cu 3.600 Å · ∠ Cu–Cu–Cu 135.0°")
    page.keyboard.press("Escape")
    expect(page.locator("#main-measure")).to_be_empty()

    saved = skimage.io.imread(io.BytesIO(download(page, "#main-view-png")))
    assert share(saved[..., :3].astype(int), below) > 0.1 and saved[0, 0, 3] == 0
    page.select_option("#colour-by", "coordination")
    expect(page.locator("#main-legend .colour-bar")).to_have_text(re.compile(r"^Coordination8.*12$"))
    page.click("#main-view-home")
    assert camera(page) == home


def is_framed(image):
    """Something large is drawn, and it touches no edge."""
    y, x = np.nonzero(image[2:-2, 2:-2].min(axis=2) < 230)
    height, width = image[2:-2, 2:-2].shape[:2]
    if not len(x) or min(x.min(), y.min(), width - 1 - x.max(), height - 1 - y.max()) == 0:
        return False
    return max(np.ptp(x) / width, np.ptp(y) / height) > 0.6


def test_the_switches_and_the_element_colours_on_a_primitive_cell(page):
    show(page, bulk("NaCl", "rocksalt", 5.64), "salt.xyz")
    expect(page.locator("#main-note")).to_contain_text("3 × 3 × 3 cells")
    eventually(lambda: is_framed(pixels(page)), page)
    for scheme in ("jmol", "colour-blind", "vesta"):
        page.select_option("#scheme", scheme)
        colours = list(element_colours(["Na", "Cl"], scheme).values())
        eventually(lambda colours=colours: drawn(page).tolist() == colours * 27, page)
    for label, kind, count in (("Cell", "cylinders", 1), ("Polyhedra", "convex", 27), ("Surfaces", "surface", 1)):
        page.get_by_label(label, exact=True).click()
        eventually(lambda kind=kind, count=count: primitives(page, kind) == count, page)
    chip(page, "element:Cl").click()
    page.get_by_label("Hide unselected").click()
    eventually(lambda: drawn(page).tolist() == ["", colours[1]] * 27, page)
    click_atom(page, 53)  # an image stands for its atom
    expect(page.locator("#atom-card")).to_contain_text("Cl, atom 1")


def test_a_vacancy_is_marked_among_its_neighbours_in_any_window(page):
    show(page, cubic("Si", "diamond", 5.43, 2)[1:], "vacancy.xyz")
    page.click("#sentence >> text=Si vacancy")
    eventually(lambda: bright(page).sum() == 4, page)
    silicon = element_colours(["Si"], "vesta")["Si"]

    def in_place():
        image = pixels(page)
        spots = [on_screen(page, atom) for atom in np.flatnonzero(bright(page))]
        on_atoms = np.array([[image[int(spot["y"]), int(spot["x"])] for spot in spots]])
        return is_framed(image) and share(image, VACANCY) > 0 and share(on_atoms, silicon) >= 0.5

    for window in ({"width": 1300, "height": 600}, WINDOW):
        page.set_viewport_size(window)
        eventually(in_place, page)


def test_dislocations_show_through_the_atoms_and_download(page):
    show(page, fault_tetrahedron(cubic("Cu", "fcc", 3.615, 8), 3.615, 6), "tetrahedron.xyz")
    expect(page.locator("#main-legend")).to_contain_text("1/6<110>")
    eventually(lambda: share(pixels(page), COLOURS[0]) > 0.001, page)
    expect(page.locator(".material dt:text-is('Burgers vectors') + dd > div")).to_have_text([re.compile(r"^1/6\[")] * 6)
    assert b"\nLINES 6 " in download(page, "#download-vtk")
