"""The builder's page, in a browser."""

import re

import pytest
from ase.build import bulk, fcc100, graphene, molecule
from playwright.sync_api import expect

from tests.app.browser import bright, downloaded, enter, eventually, give, xyz
from tests.app.conftest import WINDOW

LAMMPS_SHEET = b"""A sheet with numbered atoms

2 atoms
2 atom types

0 2.504 xlo xhi
0 2.168528 ylo yhi
0 16 zlo zhi
-1.252 0 0 xy xz yz

Atoms # atomic

1 1 0 0 8
2 2 1.252 0.722843 8
"""


@pytest.fixture
def builder(page):
    page.click("#go-build")
    return page


def atoms_drawn(page):
    return bright(page, "builder").sum()


def test_pick_view_download_and_analyse(builder, tmp_path):
    builder.locator(".builder-presets button", has_text="MgO(100) on Fe(100)").dispatch_event("click")
    headline, rows = builder.locator("#builder-headline"), builder.locator("#builder-choice label")
    expect(headline).to_contain_text("17 atoms")
    expect(rows).to_have_count(2)
    expect(rows.first).to_contain_text("45.0°")
    eventually(lambda: atoms_drawn(builder) == 17 * 4 * 4, builder)
    expect(builder.locator("#builder-note")).to_have_text("4 × 4 boxes drawn.")

    rows.nth(1).click()
    expect(headline).to_contain_text("85 atoms")
    eventually(lambda: atoms_drawn(builder) == 85 * 2 * 2, builder)
    for format in ("poscar", "cif", "extxyz"):
        assert downloaded(builder, format, tmp_path).get_chemical_formula() == "Fe35Mg25O25"

    for _ in range(2):  # the same point can be picked again
        rows.nth(1).click()
        expect(headline).to_contain_text("85 atoms")
        builder.locator("#builder-plot .point").first.click(force=True)
        expect(headline).to_contain_text("17 atoms")
        expect(builder.locator("#builder-choice input").first).to_be_checked()

    rows.nth(1).click()
    expect(headline).to_contain_text("85 atoms")
    builder.click("#builder-analyse")
    expect(builder.locator("#sentence")).to_contain_text("MgO")
    expect(builder.locator("#sentence")).to_contain_text("Fe")


def test_uploads_errors_and_their_remedies(builder, tmp_path):
    notices, headline = builder.locator("#builder-notices"), builder.locator("#builder-headline")
    give(builder, "bottom", "junk.cif", b"not a structure")
    expect(notices).to_contain_text("Bottom layer:")
    held = []  # the first file is still on its way when the second is sent
    builder.route("**/_upload?name=graphene.xyz", lambda route: held.append(route))
    give(builder, "bottom", "graphene.xyz", xyz(graphene(vacuum=8).repeat((3, 3, 1))))
    give(builder, "top", "sheet.data", LAMMPS_SHEET)
    expect(notices).to_contain_text("name the element of type 1, 2")
    held[0].continue_()
    enter(builder, "top-elements", "B, N")
    expect(headline).to_contain_text("hBN on graphene")

    enter(builder, "mismatch", 1)
    expect(notices).to_contain_text("raise Mismatch to 1.76% or Max determinant to")
    enter(builder, "mismatch", 1.76)
    enter(builder, "distance", 3.5)
    enter(builder, "vacuum", 0)
    expect(headline).to_contain_text("× 7.00 Å")
    assert downloaded(builder, "extxyz", tmp_path).cell.lengths() == pytest.approx([2.46, 2.46 * 3**0.5, 7])


def test_a_bulk_is_cut_with_the_chosen_plane_and_termination(builder, tmp_path):
    builder.select_option("#builder-bottom-source", "SrTiO3")
    give(builder, "top", "Pt.xyz", xyz(bulk("Pt")))
    for name, value in (("top-miller", "100"), ("bottom-miller", "001"), ("mismatch", 3), ("vacuum", 12)):
        enter(builder, name, value)
    headline = builder.locator("#builder-headline")
    expect(headline).to_contain_text("Pt(100) on SrTiO3(001)")
    for label, outermost in (("TiO₂", "Ti"), ("SrO", "Sr")):
        option = builder.locator("#builder-bottom-termination option", has_text=label)
        builder.select_option("#builder-bottom-termination", option.get_attribute("value"))
        expect(headline).to_contain_text(f"Pt facing {outermost}O")
        cations = [atom for atom in downloaded(builder, "extxyz", tmp_path) if atom.symbol in ("Sr", "Ti")]
        assert max(cations, key=lambda atom: atom.z).symbol == outermost


def test_the_chosen_match_stays_while_it_is_a_candidate(builder):
    builder.locator(".builder-presets button", has_text="Al(111) on Au(111)").dispatch_event("click")
    headline, result = builder.locator("#builder-headline"), builder.locator("#builder-result")
    expect(headline).to_contain_text("Al(111) on Au(111)")
    builder.locator("#builder-choice label", has_text="21.8°").first.click()
    expect(headline).to_contain_text("21.79°")
    twist, before = re.search(r"twist \S+", headline.inner_text())[0], headline.inner_text()
    for change in (
        lambda: enter(builder, "top-thickness", 5),
        lambda: builder.click("#builder-orthogonal"),
        lambda: builder.get_by_label("Both").click(),
    ):
        change()
        expect(headline).not_to_have_text(before, use_inner_text=True)
        expect(result).to_have_attribute("data-state", "current")
        before = headline.inner_text()
        assert twist in before
    enter(builder, "max_determinant", 3)
    expect(builder.locator("#builder-notices")).to_contain_text("not among these candidates")
    builder.click("#builder-orthogonal")
    builder.get_by_label("Top", exact=True).click()
    enter(builder, "top-thickness", 10)


def test_the_page_speaks_in_its_own_words_and_fits_a_phone(builder):
    notices = builder.locator("#builder-notices")
    builder.locator(".builder-presets button", has_text="graphene on hBN").dispatch_event("click")
    enter(builder, "max_determinant", 2000)
    expect(notices).to_have_text("A Max determinant of over 1,000 needs a twist to search near.")
    enter(builder, "max_determinant", 8)
    slab = fcc100("Cu", (1, 1, 3), vacuum=2.2, periodic=True)
    for atoms, note in ((molecule("C2H2", vacuum=4, pbc=True), "like a molecule"), (slab, "gap of 4.4 Å")):
        for side in ("top", "bottom"):
            give(builder, side, "layer.xyz", xyz(atoms))
        expect(notices).to_contain_text(note)
        expect(builder.locator("#builder-top-bulk")).to_contain_text("cut as a bulk")

    builder.set_viewport_size({"width": 390, "height": 800})
    for name in ("download-poscar", "analyse", "viewer", "choice", "vacuum", "top-source"):
        box = builder.locator(f"#builder-{name}").bounding_box()
        assert 0 <= box["x"] < box["x"] + 50 < box["x"] + box["width"] <= 390
    builder.set_viewport_size(WINDOW)
