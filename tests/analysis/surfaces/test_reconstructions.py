"""Surface reconstructions and adatoms."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc100, fcc110, fcc111, graphene

from cloud_comp import analyze
from tests.facts import facts, slab_facts
from tests.samples.slabs import warm_slab


@pytest.mark.parametrize(
    ("face", "missing", "name"),
    [
        (fcc110, lambda i, j: i % 3 == 0, "(1×3)"),
        (fcc100, lambda i, j: (i + j) % 2 == 0, "c(2×2)"),
        (fcc111, lambda i, j: (i - j) % 3 == 0, "(√3×√3)R30°"),
        (fcc111, lambda i, j: j % 2 == 0, "(2×1)"),
        (fcc100, lambda i, j: (i == 0) & (j == 0), None),
        (fcc111, lambda i, j: i < 3, None),
    ],
)
def test_a_periodic_reconstruction_is_named_in_woods_notation(face, missing, name):
    slab, (j, i) = face("Pt", (6, 6, 6), vacuum=8), np.divmod(np.arange(36), 6)
    del slab[180 + np.flatnonzero(missing(i, j))]
    (material,) = analyze(warm_slab(slab)[0]).materials
    assert [facet.reconstruction.name for facet in material.facets if facet.reconstruction] == ([name] if name else [])
    assert not any(facet.adatoms for facet in material.facets)


def test_adatoms_are_no_reconstruction_and_no_layer():
    slab = fcc100("Ag", (5, 5, 5), vacuum=8)
    for offset in ((0, 0), (1, 0), (3, 3)):
        add_adsorbate(slab, "Ag", 2.0, "hollow", offset=offset)
    atoms, order = warm_slab(slab, 0.08)
    analysis = analyze(atoms)
    assert facts(analysis) == {"2D fcc Ag": slab_facts("100", 5, adatoms={"Ag": 3})}
    assert sorted(order[atom] for facet in analysis.materials[0].facets for atom in facet.adatoms) == [125, 126, 127]


def test_an_adatom_on_a_monolayer_is_found():
    sheet = graphene(size=(4, 4, 1), vacuum=8)
    atoms, order = warm_slab(sheet + Atoms("C", [sheet.positions[:2].mean(axis=0) + np.array([0, 0, 1.4])]), 0.01)
    analysis = analyze(atoms)
    assert [order[atom] for facet in analysis.materials[0].facets for atom in facet.adatoms] == [32]
    assert analysis.summary.sentence == "A monolayer of graphene, with one C adatom."


def test_a_hexagonal_layer_on_a_square_face_is_incommensurate():
    slab = fcc100("Au", (13, 11, 6), vacuum=9)
    (width, depth, _), top = slab.cell.lengths(), slab.positions[:, 2].max()
    rows = [((i + j / 2) * width / 14, j * depth / 12, top + 2.3) for i in range(14) for j in range(12)]
    analysis = analyze(warm_slab(slab + Atoms("Au168", rows))[0])
    assert facts(analysis) == {"2D fcc Au": slab_facts("100", 7, reconstructions=["incommensurate hexagonal"])}
    assert analysis.summary.sentence == (
        "A 1.5 nm (7-layer) slab of fcc Au (100), with an incommensurate hexagonal reconstruction of one face."
    )


def test_a_hot_face_has_no_reconstruction_and_no_adatoms():
    (material,) = analyze(warm_slab(fcc110("Al", (5, 6, 8), vacuum=8), 0.2)[0]).materials
    assert [(facet.reconstruction, facet.adatoms) for facet in material.facets] == [(None, ())] * 2
