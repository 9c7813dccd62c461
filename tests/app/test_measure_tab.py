"""The Measure tab, and the measured values in the scene, in expressions and in downloads."""

import csv
import json

import numpy as np
import pytest
from ase.build import fcc111
from playwright.sync_api import expect

from cloud_comp import measure
from cloud_comp.app.scene.colourings import LEVELS, by_measured_value
from cloud_comp.figures.palette import NEUTRAL
from tests.app.browser import download, drawn, drawn_anew, show


def rows(page, selector):
    return list(csv.DictReader(download(page, selector).decode().splitlines()))


def test_a_result_is_measured_when_asked_and_keeps_that_through_a_reload(page):
    asked, sheet = [], page.locator("#measure-sheet")

    def hold_back(route):
        """Stand for a long job: the server starts it, and the page is told only that it is under way."""
        asked.append(route.request.url.partition("?")[0])
        route.fetch()
        route.fulfill(json={"version": -1, "progress": {"stage": "Finding bonds…", "fraction": 0}})

    page.route("**/_jobs/measure/*", hold_back)
    page.evaluate("cloudComp.analysis.openFiles([{example: 'si-silica', name: 'si-silica.xyz'}])")
    drawn_anew(page, "si-silica.xyz")
    found = measure(json.loads(download(page, "#download-json")))
    for card, material in zip(page.locator(".card.material").all(), found.materials, strict=True):
        expect(card).to_contain_text(f"Density{material.density:.2f} g/cm³")
    assert not asked

    page.check('#tab input[value="measure"]')
    expect(page.locator("#measure-progress-stage")).to_have_text("Finding bonds…")
    page.reload()
    expect(page.locator("#cancel-measure")).to_be_visible()
    page.unroute_all(behavior="ignoreErrors")
    expect(sheet).to_contain_text(f"Si-Si {found.materials[0].bonds['Si-Si'].mean:.3f} ±")
    assert len(set(asked)) == 1

    page.select_option("#measure-subject", "1")
    expect(sheet.locator("h3")).to_have_text(
        ["Pair distribution", "Primitive rings", "Bond angles", "Tetrahedra by Qn"]
    )
    g = [float(row["O-Si"]) for row in rows(page, '#measure-sheet a[href$="rdf-1.csv"]')]
    assert g == pytest.approx(found.materials[1].rdf.pairs["O-Si"], rel=1e-5)
    page.select_option("#measure-subject", "0-1")
    expect(sheet).to_contain_text(f"{found.interfaces[0].width:.1f} Å from 10 to 90%")
    expect(sheet.locator(".scatterlayer .trace")).to_have_count(2)
    saved = download(page, "#save-page").decode()
    assert 'alt="Composition profile"' in saved and "from 10 to 90%" in saved and "_measured/" not in saved

    # Another file is measured for an expression, and again for a reference.
    slab = fcc111("Al", (4, 4, 7), a=4.05, vacuum=8)
    slab.info.clear()
    is_outer = np.isin(slab.get_tags(), (1, 7))
    show(page, slab, "slab.xyz")
    assert "volume" not in rows(page, "#download-csv")[0]
    page.fill("#expression", "generalised_coordination == 7.5")
    page.press("#expression", "Enter")
    expect(page.locator("#expression-problem")).to_contain_text("the nearest is 'generalized_coordination'")
    page.fill("#expression", "generalized_coordination == 7.5")
    page.press("#expression", "Enter")
    expect(page.locator("#selection-count")).to_have_text("32 atoms selected")
    assert list(map(int, download(page, "#download-indices").split())) == np.flatnonzero(is_outer).tolist()
    page.click("#clear-selection")
    expect(page.locator("#selection-count")).to_have_text("0 atoms selected")
    page.select_option("#colour-by", "volume")
    expect(page.locator("#main-legend")).to_have_text("Voronoi volume (Å³): 16.61no value")
    assert (drawn(page) == NEUTRAL).tolist() == is_outer.tolist()
    page.check('#tab input[value="measure"]')
    page.fill("#measure-reference", "Al=POSCAR")
    page.press("#measure-reference", "Enter")
    expect(page.locator("#measure-reference-problem")).to_contain_text("a formula and its lattice constants")
    expect(sheet).to_contain_text("xx 0.000%")
    page.fill("#measure-reference", "Al = 4")
    page.click("#measure-again")
    expect(sheet).to_contain_text("xx 1.250%")
    strains = [float(row["volumetric_strain"]) for row in rows(page, "#download-csv")]
    assert strains == pytest.approx([1.0125**3 - 1] * len(slab), abs=1e-4)

    # A correction takes the same atoms from the expression.
    page.fill("#expression", "volumetric_strain > 0.03 and generalized_coordination < 8")
    page.press("#expression", "Enter")
    expect(page.locator("#selection-count")).to_have_text("32 atoms selected")
    page.click("#say-host")
    expect(page.locator("#readings")).to_contain_text("Corrected")
    corrections = json.loads(download(page, "#download-json"))["model"]["corrections"]
    assert corrections["host"] == np.flatnonzero(is_outer).tolist()
    expect(sheet).to_contain_text("xx 1.250%")


def test_a_few_extremes_do_not_take_up_the_colour_bar():
    field = by_measured_value("Strain", np.array([-0.1, *[-0.02] * 100, *[0.01] * 100, 0.1, np.nan]))
    assert field["bar"]["ticks"] == ["≤-0.02", "0", "≥0.02"]
    assert field["shade"][[0, 1, -2, -1]].tolist() == [0, 0, LEVELS - 1, LEVELS]
    lone_defect = by_measured_value("Strain", np.array([0.0] * 999 + [0.2]))
    assert lone_defect["bar"]["ticks"] == ["0", "0.01", "≥0.02"]
    assert by_measured_value("Strain", np.full(3, np.nan))["legend"] == [{"label": "Strain: no value", "shade": 0}]
