"""Models that have lost their cell, or that do not fit it."""

import numpy as np
from ase import Atoms
from ase.build import graphene

from cloud_comp import analyze
from tests.facts import facts, graphene_facts
from tests.samples.fluids import water_box
from tests.structures import cubic, jittered, liquid


def cut_framework():
    """Return benzene rings and six different diatomic fragments, with no cell."""
    atoms = liquid("C6H6", [16.5, 16.5, 11], 5.5)
    for place, name in enumerate(("CH", "OH", "CO", "CN", "NH", "SH")):
        atoms += Atoms(name, np.add([(0, 0, 0), (0, 0, 1.15)], [3 + 5 * (place % 3), 5 + 6 * (place // 3), 12.5]))
    return Atoms(atoms.numbers, atoms.positions)


def test_a_framework_without_its_cell_gets_no_description():
    assert analyze(jittered(cut_framework(), 0.01)).summary.sentence == (
        "C111H112N2O2S, with many odd pieces, as if a periodic model had lost its cell; "
        "until it has one, trust nothing else here."
    )


def test_a_liquid_without_its_cell_is_a_box_and_a_round_one_is_a_droplet():
    water = water_box(18.6)
    water.pbc = False
    assert analyze(water).summary.sentence == "A 1.7 × 1.7 × 1.7 nm box of water. The file gives no cell."
    centres = water.positions[::3].repeat(3, axis=0)
    droplet = water[np.linalg.norm(centres - 9.3, axis=1) < 9.3]
    assert analyze(droplet).summary.sentence == "A 2.0 nm droplet of water."


def test_two_liquids_without_their_cell_are_one_box():
    oil = liquid("CH4", [18.6] * 3, 3.72)
    oil.positions[:, 2] += 19
    both = water_box(18.6) + oil
    assert analyze(Atoms(both.numbers, both.positions)).summary.sentence == (
        "A 1.7 × 1.7 × 3.6 nm box of two regions: water; methane. The file gives no cell."
    )


def copper_with_a_seam():
    """Return copper in a cell 1.1 Å too long, with atoms missing from the plane at the seam."""
    copper = cubic("Cu", "fcc", 3.61, 5)
    copper.cell[2, 2] += 1.1
    return copper[(copper.positions[:, 2] > 0) | (np.arange(len(copper)) % 7 > 0)]


def test_the_seam_of_a_box_that_does_not_fit_is_no_row_of_vacancies():
    assert facts(analyze(copper_with_a_seam())) == {"3D fcc Cu": {}}


def short_sheet():
    """Return graphene that lacks its last row of cells."""
    sheet = graphene(size=(8, 10, 1), vacuum=8)
    return sheet[sheet.get_scaled_positions()[:, 0] < 0.86]


def test_a_sheet_that_falls_short_of_its_box_has_no_vacancies():
    assert facts(analyze(short_sheet())) == {"2D graphene": graphene_facts()}


def test_the_mismatch_of_box_faces_around_one_dislocation_is_not_described_as_a_second():
    box = cubic("W", "bcc", 3.16, (24, 24, 4))
    x, y = (box.positions - box.cell.sum(axis=0) / 2 - (0.7, 0.1, 0))[:, :2].T
    box.positions[:, 2] += 3.16 * np.arctan2(y, x) / (2 * np.pi)
    found = analyze(box)
    assert (len(found.materials[0].dislocations), found.materials[0].unexplained) == (1, ())
    assert found.summary.sentence == (
        "Bulk bcc W, with one <100> screw dislocation (1.3 nm of line, 1.7e16 per m²). "
        "The crystal does not fit across the box's faces."
    )
