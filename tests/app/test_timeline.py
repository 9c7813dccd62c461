"""A trajectory on the page."""

import json

import numpy as np
from playwright.sync_api import expect

from tests.app.browser import bright, camera, download, drawn, eventually, pixels, share, upload, xyz
from tests.structures import cubic, jittered, laid_on


def test_a_click_on_an_event_shows_its_frame_and_the_report_opens_again(page):
    nickel = cubic("Ni", "fcc", 3.52, (3, 3, 3))
    covered = laid_on(nickel, cubic("Cu", "fcc", 3.52, (3, 3, 4)), 1.8)
    covered.positions[:, 2] += 1
    run = [jittered(atoms, 0.03, seed) for seed, atoms in enumerate([covered[: len(nickel)]] * 2 + [covered] * 3)]
    upload(page, "film.xyz", xyz(run))
    expect(page.locator("#story-sentence")).to_have_text("Over 5 frames, fcc Cu appears (frame 2).")
    expect(page.locator("#sentence")).not_to_contain_text("Cu")

    page.select_option("#colour-by", "component")
    page.click(".material .card-head")
    expect(page.locator("#selection-count")).to_have_text("108 atoms selected")
    page.click("#main-view-c")
    view, [colour] = camera(page), set(drawn(page))

    page.click('.timeline-event[data-kind="appears"]')
    expect(page.locator("#frame")).to_have_value("2")
    expect(page.locator("#sentence")).to_contain_text("fcc Cu")
    eventually(lambda: len(drawn(page)) == len(covered), page)
    assert set(drawn(page)[bright(page)]) == {colour} and np.array_equal(bright(page), covered.numbers == 28)
    expect(page.locator('.label-chip[aria-pressed="true"]')).to_contain_text("Ni")
    assert camera(page) == view

    plot = page.locator(".timeline-plot .timeline-axis").first
    plot.click(position={"x": plot.bounding_box()["width"] / 4, "y": 10})
    expect(page.locator("#frame")).to_have_value("1")
    page.click("#timeline-play")
    expect(page.locator("#frame")).to_have_value("4")
    page.click("#timeline-back")
    expect(page.locator("#frame")).to_have_value("3")
    page.click("#go-build")
    page.reload()
    page.click("#go-analyse")
    expect(page.locator("#timeline-clock")).to_have_text("Frame 3")
    eventually(lambda: share(pixels(page), colour) > 0.01, page)

    assert len(download(page, "#download-story-csv").splitlines()) == 1 + len(run)
    saved = json.loads(download(page, "#download-story-json"))
    upload(page, "film.json", json.dumps(saved | {"sentence": "<b>Saved</b> (I4_1/amd)"}).encode())
    expect(page.locator("#story-sentence")).to_have_text("<b>Saved</b> (I4₁/amd)")
    expect(page.locator("#sentence")).to_have_text(saved["frames"][0]["sentence"])
    page.click(".timeline-event")
    expect(page.locator("#sentence")).to_have_text(saved["frames"][2]["sentence"])

    upload(page, "nickel.xyz", xyz(nickel))
    expect(page.locator("#sentence")).to_contain_text("Bulk fcc Ni")
    expect(page.locator("#timeline")).to_be_hidden()
