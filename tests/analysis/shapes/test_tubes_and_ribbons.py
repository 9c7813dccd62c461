"""The chiral indices of nanotubes, and the edges of ribbons."""

import numpy as np
import pytest
from ase.build import graphene_nanoribbon, mx2, nanotube

from cloud_comp import analyze
from tests.facts import facts, graphene_facts
from tests.structures import rattled_and_scrambled


@pytest.mark.parametrize(("n", "m", "length"), [(7, 0, 4), (4, 4, 6), (8, 2, 2), (12, 6, 1), (7, 4, 1), (30, 30, 4)])
def test_a_tube_keeps_its_indices_under_strain(n, m, length):
    tube = nanotube(n, m, length, vacuum=8)
    tube.set_cell(tube.cell * [1.03, 1.03, 0.98], scale_atoms=True)
    analysis = analyze(rattled_and_scrambled(tube, seed=n))
    (wall,) = analysis.materials[0].tubes
    assert wall.indices == (n, m)
    assert wall.diameter == pytest.approx(1.03 * 2.46 / np.pi * np.sqrt(n * n + n * m + m * m), abs=0.1)
    assert analysis.summary.sentence == f"{'An' if n == 8 else 'A'} ({n},{m}) carbon nanotube."


def test_a_boron_nitride_tube_has_its_indices():
    tube = nanotube(9, 0, 4, bond=1.45, vacuum=8)
    tube.symbols[:] = np.where(np.rint(tube.positions[:, 2] / 0.725 - tube.positions[0, 2] / 0.725) % 3 == 0, "B", "N")
    analysis = analyze(rattled_and_scrambled(tube))
    assert facts(analysis) == {
        "1D hBN": {"formula": "BN", "shape": "hollow_wire", "tubes": [(9, 0)]},
        "voids": {"channel": 1},
    }
    assert analysis.summary.sentence == "A (9,0) boron nitride nanotube."


def test_tubes_in_a_bundle_are_no_grains():
    tube = nanotube(6, 6, length=4)
    other = tube.copy()
    other.rotate(11, "z", center="COP")
    other.translate((11.4, 0, 0.4))
    bundle = tube + other
    bundle.center(vacuum=8, axis=(0, 1))
    assert analyze(bundle).summary.sentence == "A bundle of (6,6) carbon nanotubes."


@pytest.mark.parametrize(("edges", "n_edge_atoms"), [("zigzag", 10), ("armchair", 20)])
@pytest.mark.parametrize("capped", [False, True])
def test_a_ribbon_has_the_edges_that_it_was_cut_with(edges, n_edge_atoms, capped):
    ribbon = graphene_nanoribbon(6, 5, type=edges, saturated=capped, vacuum=8)
    expected = graphene_facts(shape="ribbon", edges=edges) | ({"cap": {"H": n_edge_atoms}} if capped else {})
    assert facts(analyze(rattled_and_scrambled(ribbon))) == {"1D graphene": expected}


def test_a_ribbon_of_a_thick_sheet_has_edges_too():
    ribbon = mx2(size=(5, 8, 1), vacuum=8)
    ribbon.cell[1] *= 2
    assert analyze(rattled_and_scrambled(ribbon)).materials[0].edges == "zigzag"


def rippled_ribbon():
    ribbon = graphene_nanoribbon(5, 40, "zigzag", vacuum=10)
    ribbon.positions[:, 1] += 2.5 * np.sin(2 * np.pi * ribbon.positions[:, 2] / ribbon.cell[2, 2])
    return ribbon


def test_a_rippled_ribbon_is_still_a_ribbon():
    assert analyze(rippled_ribbon()).summary.sentence == "A 1.1 nm wide ribbon of graphene."
