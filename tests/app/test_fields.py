"""Every field of both pages, with what cannot be read and with nothing."""

import pytest
from ase.build import bulk
from playwright.sync_api import expect

from cloud_comp.app.builder.form import NUMBERS
from cloud_comp.parameters import SPECS
from tests.app.browser import downloaded, drawn_anew, enter, eventually, give, upload, xyz
from tests.app.test_builder_page import LAMMPS_SHEET
from tests.structures import cubic


def test_no_parameter_that_cannot_be_read_is_taken_for_its_default(page):
    page.click("#parameters summary")
    for name in SPECS:
        page.fill(f"#parameter-{name}", "15-")
    for name in SPECS:
        expect(page.locator(f"#parameter-{name}-problem")).to_contain_text(f"{name} must be")
    page.keyboard.press("Escape")
    upload(page, "held.xyz", xyz(bulk("Al")))
    expect(page.locator("#notice")).to_contain_text("Could not analyse held.xyz. sigma must be a number between 0.5")
    expect(page.locator("#parameter-sigma")).to_be_focused()
    page.click("#reset-parameters")  # an empty field shows its default, in grey
    expect(page.locator(".parameter .problem:not(:empty)")).to_have_count(0)

    for name, entry, problem in (
        ("sigma", "nan", "not “nan”"),
        ("sigma", "1.2.3", "not “1.2.3”"),
        ("connectivity", "7", "one of 6, 18, 26"),
        ("min_region_voxels", "4,5", "a whole number"),
        ("min_component_volume", "1,250", "could be 1250 or 1.25"),
        ("min_component_volume", "1,25", ""),
        ("min_region_voxels", "1,000", ""),
        ("connectivity", " ", ""),
        ("sigma", "1,250", ""),
    ):
        page.fill(f"#parameter-{name}", entry)
        line = expect(page.locator(f"#parameter-{name}-problem"))
        line.to_contain_text(problem) if problem else line.to_be_empty()
    page.keyboard.press("Enter")
    drawn_anew(page, "held.xyz")
    for words in ("sigma = 1.25 Å", "min_component_volume = 1.25 Å³", "min_region_voxels = 1000"):
        expect(page.locator("#whole-model")).to_contain_text(words)
    page.click("#parameters summary")
    page.click("#reset-parameters")
    page.keyboard.press("Escape")


def test_the_frame_field_says_why_it_stays_with_the_frame_on_show(page):
    frame = xyz(cubic("Ni", "fcc", 3.52, 2))
    upload(page, "corrupt.xyz", frame * 2 + frame.replace(b"1.76000000", b"oops", 1) + frame)
    expect(page.locator("#timeline-notes")).to_contain_text("1 frame failed")
    for entry, problem in (
        ("99", "between 0 and 3, not “99”"),
        ("", "Frame needs a whole number"),
        ("1.5", "not “1.5”"),
        ("2", "Frame 2 cannot be shown."),
    ):
        page.fill("#frame", entry)
        page.keyboard.press("Enter")
        expect(page.locator("#frame-problem")).to_contain_text(problem)
        expect(page.locator("#frame")).to_have_value("0")
        expect(page.locator("#timeline-clock")).to_have_text("Frame 0")
    page.fill("#frame", "3")
    page.keyboard.press("Enter")
    expect(page.locator("#timeline-clock")).to_have_text("Frame 3")
    expect(page.locator("#frame-problem")).to_be_empty()


def test_the_builder_gives_nothing_while_a_field_cannot_be_read(page, tmp_path):
    page.click("#go-build")
    notices, result = page.locator("#builder-notices"), page.locator("#builder-result")
    page.locator(".builder-presets button", has_text="MgO(100) on Fe(100)").dispatch_event("click")
    expect(page.locator("#builder-headline")).to_contain_text("MgO(100) on Fe(100)")
    enter(page, "vacuum", 12)
    sound = {name: page.input_value(f"#builder-{name}") for name in NUMBERS}
    height = downloaded(page, "extxyz", tmp_path).cell[2, 2] - 12

    for entry, verb in (("15-", "must be"), ("", "needs")):
        for name, number in NUMBERS.items():
            page.fill(f"#builder-{name}", entry)
            line = expect(page.locator(f"#builder-{name}-problem"))
            line.to_be_empty() if (name, entry) == ("twist", "") else line.to_contain_text(f"{number.label} {verb} a")
        expect(notices).to_contain_text("Nothing is built until")
        expect(result).to_have_attribute("data-state", "stale")
    for name, value in (sound | {"vacuum": "15-"}).items():
        page.fill(f"#builder-{name}", value)
    expect(notices).to_have_text("Nothing is built until Vacuum can be read.")
    enter(page, "vacuum", "12,5")
    assert downloaded(page, "extxyz", tmp_path).cell[2, 2] == pytest.approx(height + 12.5)

    def says(name, entry, problem):
        enter(page, name, entry)
        expect(page.locator(f"#builder-{name}-problem")).to_contain_text(problem)
        expect(result).to_have_attribute("data-state", "stale")

    for side in ("top", "bottom"):
        says(f"{side}-miller", "1x0", "got '1x0'")
        says(f"{side}-miller", "", "got ''")
        enter(page, f"{side}-miller", "100")
    for side in ("top", "bottom"):
        give(page, side, "sheet.data", LAMMPS_SHEET)
        eventually(lambda side=side: page.is_visible(f"#builder-{side}-elements"), page)
        says(f"{side}-elements", "B, Qq", "Qq is not an element.")
        says(f"{side}-elements", "", "name the element of type 1, 2")
        enter(page, f"{side}-elements", "b n")
    expect(page.locator("#builder-headline")).to_contain_text("hBN on hBN")
    for side in ("top", "bottom"):
        enter(page, f"{side}-elements", "")
    enter(page, "vacuum", 12)
