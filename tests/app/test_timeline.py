"""A trajectory on the page."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.app.browser import eventually, primitives, upload, xyz
from tests.structures import cubic, jittered, laid_on


def camera(page):
    state = page.evaluate("dash_component_api.getLayout('main-scene').props.currentCameraState")
    return [state["quaternion"].get(axis, state["quaternion"].get(f"_{axis}")) for axis in "xyzw"]


def colours_by_size(page):
    return {len(item["atoms"]): item["color"] for item in primitives(page, "spheres")}


def download(page, selector):
    with page.expect_download() as started:
        page.click(selector)
    return started.value.path().read_bytes()


def test_a_click_on_an_event_shows_its_frame_and_the_report_opens_again(page):
    nickel = cubic("Ni", "fcc", 3.52, (3, 3, 3))
    covered = laid_on(nickel, cubic("Cu", "fcc", 3.52, (3, 3, 4)), 1.8)
    covered.positions[:, 2] += 1
    run = [jittered(atoms, 0.03, seed) for seed, atoms in enumerate([covered[: len(nickel)]] * 2 + [covered] * 3)]
    upload(page, "film.xyz", xyz(run))
    expect(page.locator("#story-sentence")).to_have_text("Over 5 frames, fcc Cu appears (frame 2).")
    expect(page.locator("#sentence")).not_to_contain_text("Cu")

    page.select_option("#colour-by", "component")
    page.click('.label-chip[data-chip="component:0"]')
    expect(page.locator("#selection-count")).to_have_text("108 atoms selected")
    home = eventually(lambda: primitives(page, "spheres") and camera(page), page)
    page.click("#main-view-c")
    eventually(lambda: not np.allclose(camera(page), home), page)
    view, colour = camera(page), colours_by_size(page)[108]

    page.click('.timeline-event[data-kind="appears"]')
    expect(page.locator("#frame")).to_have_value("2")
    expect(page.locator("#sentence")).to_contain_text("fcc Cu")
    assert eventually(lambda: 144 in colours_by_size(page) and colours_by_size(page), page)[108] == colour
    expect(page.locator('.label-chip[aria-pressed="true"]')).to_contain_text("Ni")
    assert camera(page) == pytest.approx(view, abs=1e-3)

    plot = page.locator(".timeline-plot .timeline-axis").first
    plot.click(position={"x": plot.bounding_box()["width"] / 4, "y": 10})
    expect(page.locator("#frame")).to_have_value("1")
    page.click("#timeline-play")
    expect(page.locator("#frame")).to_have_value("4")
    page.click("#timeline-back")
    expect(page.locator("#frame")).to_have_value("3")
    page.reload()
    expect(page.locator("#timeline-clock")).to_have_text("Frame 3")

    assert len(download(page, "#download-story-csv").splitlines()) == 1 + len(run)
    saved = json.loads(download(page, "#download-story-json"))
    upload(page, "film.json", json.dumps(saved | {"sentence": "<b>Saved</b>"}).encode())
    expect(page.locator("#story-sentence")).to_have_text("<b>Saved</b>")
    expect(page.locator("#sentence")).to_have_text(saved["frames"][0]["sentence"])
    page.click(".timeline-event")
    expect(page.locator("#sentence")).to_have_text(saved["frames"][2]["sentence"])

    upload(page, "nickel.xyz", xyz(nickel))
    expect(page.locator("#sentence")).to_contain_text("Bulk fcc Ni")
    expect(page.locator("#timeline")).to_be_hidden()
