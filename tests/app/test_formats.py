"""The page takes the other formats too."""

import json

from playwright.sync_api import expect
from pymatgen.io.ase import AseAtomsAdaptor

from tests.app.browser import upload
from tests.structures import cubic

COPPER = cubic("Cu", "fcc", 3.61, 3)


def test_a_structures_json_is_not_taken_for_a_report_and_a_type_can_be_left_out(page):
    upload(page, "copper.json", json.dumps(AseAtomsAdaptor.get_structure(COPPER).as_dict()).encode())
    expect(page.locator("#file-name")).to_have_text("copper.json")
    expect(page.locator("#sentence")).to_contain_text("fcc Cu")
    sites = [("Ni", place) for place in COPPER.positions / 10] + [("MW", (0.05, 0, 0))]
    rows = "".join(f"    1MET  {name:>5}    1{x:8.3f}{y:8.3f}{z:8.3f}\n" for name, (x, y, z) in sites)
    upload(page, "nickel.gro", f"nickel\n{len(sites)}\n{rows}1.083 1.083 1.083\n".encode())
    page.get_by_label("Type MW").fill("none")
    page.click("#use-elements")
    expect(page.locator("#sentence")).to_contain_text("fcc Ni, with no point defects")
