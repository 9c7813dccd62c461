"""Adsorbates, their sites and their coverage."""

from itertools import combinations

import numpy as np
import pytest
from ase import Atoms
from ase.build import (
    add_adsorbate,
    bcc100,
    bcc110,
    diamond111,
    fcc100,
    fcc110,
    fcc111,
    fcc211,
    graphene,
    hcp0001,
    molecule,
    mx2,
    surface,
)
from ase.cluster import Icosahedron, Octahedron

from cloud_comp import analyze
from tests.facts import facts, graphene_facts, sheet_facts, slab_facts
from tests.samples.slabs import (
    hydrogen_on_a_cluster,
    magnesia,
    platinum,
    top_replaced,
    warm_slab,
    with_upright_adsorbate,
)
from tests.structures import cubic, jittered, of_type


@pytest.mark.parametrize(
    ("face", "metal", "adsorbate", "height", "position", "kind", "holders"),
    [
        (fcc111, "Rh", "O", 1.2, "fcc", "fcc", 3),
        (fcc111, "Ir", "N", 1.2, "hcp", "hcp", 3),
        (fcc111, "Cu", "K", 2.7, "bridge", "bridge", 2),
        (fcc111, "Cu", "Cs", 3.0, "ontop", "top", 1),
        (fcc111, "Pt", "Xe", 3.3, "ontop", "physisorbed", 0),
        (hcp0001, "Ru", "O", 1.2, "hcp", "hcp", 3),
        (hcp0001, "Co", "H", 1.0, "fcc", "fcc", 3),
        (fcc100, "Ni", "C", 0.3, "hollow", "hollow", 4),
        (fcc100, "Ag", "Cl", 2.0, "bridge", "bridge", 2),
        (fcc110, "Pd", "H", 1.0, "shortbridge", "bridge", 2),
        (bcc100, "Fe", "S", 1.1, "hollow", "hollow", 4),
        (bcc110, "W", "O", 1.2, "hollow", "hollow", 3),
    ],
)
def test_an_adatom_has_the_site_and_height_that_it_was_placed_at(
    *, face, metal, adsorbate, height, position, kind, holders
):
    slab = face(metal, (3, 3, 5), vacuum=9)
    add_adsorbate(slab, adsorbate, height, position)
    atoms, order = warm_slab(slab)
    (material,) = analyze(atoms).materials
    ((site,),) = [guest.sites for guest in material.guests]
    assert (site.kind, len(site.bonded_to), order[site.anchor]) == (kind, holders, len(slab) - 1)
    assert site.height == pytest.approx(height, abs=0.15)
    assert material.guests[0].coverage == pytest.approx(1 / 9)
    assert material.atomic_layers == 5


def test_periodic_images_of_one_atom_make_a_hollow_site():
    slab = fcc111("Pd", (1, 1, 5), vacuum=9)
    add_adsorbate(slab, "H", 0.9, "fcc")
    analysis = analyze(warm_slab(slab, 0)[0])
    assert facts(analysis) == {"2D fcc Pd": slab_facts("111", 5, adsorbate={"H": 1}, sites="fcc")}
    assert analysis.materials[0].guests[0].coverage == pytest.approx(1)


def test_a_molecule_binds_through_its_anchor_on_a_particle():
    particle = Octahedron("Pt", 7, 2)
    particle.positions -= particle.positions.mean(axis=0)
    holder = np.argmax(particle.positions[:, 2] - 0.01 * np.linalg.norm(particle.positions, axis=1))
    gas = molecule("CO")
    gas.positions += particle.positions[holder] + (0, 0, 1.85) - gas.positions[1]
    atoms, order = warm_slab(particle + gas)
    (material,) = analyze(atoms).materials
    (site,) = material.guests[0].sites
    assert (site.kind, order[site.anchor], order[site.bonded_to[0]]) == ("top", len(particle) + 1, holder)
    assert material.guests[0].coverage == pytest.approx(1 / 9)


def platinum_monolayer_on_nickel():
    """Return four layers of Ni (111) under a monolayer of Pt."""
    slab = fcc111("Ni", (2, 2, 5), vacuum=8, periodic=True)
    slab.symbols[16:] = "Pt"
    return slab


def stretched_hydrogen():
    slab = platinum()
    return slab + Atoms("H2", slab.positions[-1] + [(0.43, 0, 1.75), (-0.43, 0, 1.75)])


def crowded_cluster():
    """Return Pd13 with six bridging CO, in a cell so short that a CO touches that of the next image."""
    cluster = Icosahedron("Pd", 2)
    cluster.positions -= cluster.positions.mean(axis=0)
    edges = [pair for pair in combinations(cluster.positions[1:], 2) if np.linalg.norm(pair[0] - pair[1]) < 3]
    ways = np.array([sum(pair) / np.linalg.norm(sum(pair)) for pair in edges])
    for way in ways[np.abs(ways).max(axis=1) > 0.99]:
        cluster += Atoms("CO", [3.7 * way, 4.87 * way])
    return Atoms(cluster.numbers, cluster.positions, cell=[12.9, 25, 25], pbc=True)


ON_METALS = {
    "stretched H2": (stretched_hydrogen, {"2D fcc Pt": slab_facts("111", 4, adsorbate={"H2": 1}, sites="top")}),
    "subsurface C": (
        lambda: platinum("C", -1.13, "fcc"),
        {"2D fcc Pt": slab_facts("111", 4, adsorbate={"C": 1}, sites="subsurface")},
    ),
    "CO on a step": (
        lambda: with_upright_adsorbate(fcc211("Pt", (3, 3, 4), vacuum=8), "CO", [1.85, 3.0]),
        {"2D fcc Pt": slab_facts("211", 12, adsorbate={"CO": 1}, sites="top")},
    ),
    "Pt monolayer": (
        platinum_monolayer_on_nickel,
        {"2D fcc Ni": slab_facts("111", 4, adsorbate={"Pt": 4}, sites="fcc")},
    ),
    "CO on a cluster": (
        crowded_cluster,
        {"0D Pd13": {"crystalline": False, "motif": "icosahedron", "adsorbate": {"CO": 6}, "sites": "bridge"}},
    ),
}


@pytest.mark.parametrize("case", ON_METALS)
def test_adsorbates_on_a_metal_are_found_with_their_sites(case):
    build, expected = ON_METALS[case]
    assert facts(analyze(jittered(build(), 0.01))) == expected


def on_magnesia(**claims):
    return {"2D rocksalt MgO": slab_facts("100", 4, terminations="MgO", **claims)}


def on_molybdenum_disulfide(**claims):
    return {"2D 2H MoS2": sheet_facts(terminations="S", **claims)}


def pyrite_100():
    cell = of_type("C2_FeS2_pyrite")
    cell.translate(cell.cell.sum(axis=0) / 4)
    return surface(cell, (1, 0, 0), 2, vacuum=8, periodic=True).repeat((2, 2, 1))


def gold_on_magnesia():
    """Return Au38 on MgO (100), with OH on a gold atom of the perimeter."""
    slab, gold = magnesia().repeat((2, 2, 1)), Octahedron("Au", 4, 1)
    gold.translate(slab.positions.max(axis=0) * [0.5, 0.5, 1] - gold.positions.min(axis=0) * [0, 0, 1] + [0, 0, 2.3])
    slab.cell[2, 2] += 10
    foot = gold.positions[gold.positions[:, 2].argsort()[:12]]
    return slab + gold + Atoms("OH", foot[foot[:, 0].argmax()] + [(2, 0, 0.6), (2.7, 0, 1.25)])


def lithiated():
    sheet = mx2(size=(2, 2, 1), vacuum=8)
    metals = sheet.positions[sheet.symbols == "Mo"]
    return sheet + Atoms("Li8", np.vstack([np.add(metals, [0, 0, side]) for side in (3.1, -3.1)]))


def anchored_sulfide():
    sheet = mx2(size=(4, 4, 1), vacuum=8)
    return sheet + Atoms("Li2S", sheet.positions[0] + [(0, 0, 3.2), (3.18, 0, 3.2), (1.59, 0, 4.6)])


def passivated():
    """Return InSb (100) with H on every atom of its top face."""
    slab = surface(cubic("InSb", "zincblende", 6.48, 1), (0, 0, 1), 3, vacuum=8, periodic=True).repeat((3, 3, 1))
    top = slab.positions[slab.positions[:, 2] > slab.positions[:, 2].max() - 0.1]
    return slab + Atoms(f"H{len(top)}", np.add(top, [0, 0, 1.7]))


def polysulfide_on_graphene():
    sheet = with_upright_adsorbate(graphene(size=(5, 5, 1), vacuum=8), "Li", [2.1])
    return sheet + Atoms("LiS2", [(3.2, 0, 10.1), (1.6, 1.05, 11.2), (1.6, -1.05, 11.2)])


ON_COMPOUNDS = {
    "CO on MgO": (
        lambda: with_upright_adsorbate(magnesia(), "CO", [2.3, 3.45], "Mg"),
        on_magnesia(adsorbate={"CO": 1}, sites="top"),
    ),
    "Au on MgO": (
        lambda: with_upright_adsorbate(magnesia(), "Au", [2.3], "O"),
        on_magnesia(adsorbate={"Au": 1}, sites="top"),
    ),
    "CO on an adsorbed Pt": (
        lambda: with_upright_adsorbate(magnesia(), "PtCO", [2.0, 3.85, 5.0], "O"),
        on_magnesia(adsorbate={"Pt": 1, "CO": 1}, sites={"top", "top on Pt"}),
    ),
    "OH on a dopant": (
        lambda: with_upright_adsorbate(top_replaced(magnesia(), "Mg", "Fe"), "OH", [1.85, 2.82], "Fe"),
        on_magnesia(dopant={"Fe": 1}, defects={"Fe on Mg": 1}, adsorbate={"OH": 1}, sites="top on Fe"),
    ),
    "OH on a supported particle": (
        gold_on_magnesia,
        on_magnesia(touches="fcc Au")
        | {
            "0D fcc Au": {
                "motif": "truncated_octahedron",
                "touches": "rocksalt MgO",
                "adsorbate": {"OH": 1},
                "sites": "top",
            }
        },
    ),
    "CO on pyrite": (
        lambda: with_upright_adsorbate(pyrite_100(), "CO", [1.9, 3.05], "S"),
        {
            "2D pyrite FeS2": slab_facts(
                "100", 12, terminations="S", molecules={"S2": 32}, adsorbate={"CO": 1}, sites="top"
            )
        },
    ),
    "H caps on InSb": (
        passivated,
        {"2D zincblende InSb": slab_facts("100", 12, terminations={"In", "Sb"}, cap={"H": 18})},
    ),
}


@pytest.mark.parametrize("case", ON_COMPOUNDS)
def test_adsorbates_on_a_compound_are_found_with_their_sites(case):
    build, expected = ON_COMPOUNDS[case]
    assert facts(analyze(jittered(build(), 0.01))) == expected


ON_SHEETS = {
    "Pt on MoS2": (
        lambda: with_upright_adsorbate(mx2(size=(2, 2, 1), vacuum=8), "Pt", [2.8], "Mo"),
        on_molybdenum_disulfide(adsorbate={"Pt": 1}, sites="hollow"),
    ),
    "Li on both sides of MoS2": (lithiated, on_molybdenum_disulfide(adsorbate={"Li": 8}, sites="hollow")),
    "Li2S on MoS2": (anchored_sulfide, on_molybdenum_disulfide(adsorbate={"Li2S": 1}, sites="hollow")),
    "Li2S2 on graphene": (
        polysulfide_on_graphene,
        {"2D graphene": graphene_facts(adsorbate={"Li2S2": 1}, sites="hollow")},
    ),
}


@pytest.mark.parametrize("case", ON_SHEETS)
def test_adsorbates_on_a_sheet_are_found_with_their_sites(case):
    build, expected = ON_SHEETS[case]
    assert facts(analyze(jittered(build(), 0.01))) == expected


def test_an_atom_on_an_adsorbed_cluster_is_a_separate_adsorbate():
    assert facts(analyze(hydrogen_on_a_cluster())) == on_magnesia(
        adsorbate={"Ni4": 1, "H": 1}, sites={"top", "top on Ni"}
    )


def potassium_on_an_oxide():
    """Return four sheets of MoO3 with K in a hollow of each face, hardly above the outermost oxygens."""
    slab = of_type("D08_MoO3_alpha")
    slab = surface(slab, tuple(np.eye(3, dtype=int)[slab.cell.lengths().argmax()]), 3, vacuum=8, periodic=True)
    metals = np.sort(slab.positions[slab.numbers == 42, 2])
    gaps = (metals[1:] + metals[:-1])[np.diff(metals) > 3.5] / 2
    slab = slab[(slab.positions[:, 2] > gaps[0]) & (slab.positions[:, 2] < gaps[4])]
    ends = slab.positions[np.argsort(slab.positions[:, 2])[[0, -1]]] + slab.cell[:2].sum(axis=0) / 2
    return slab + Atoms("K2", ends + np.outer([-0.3, 0.3], [0, 0, 1]))


def test_cations_sunk_into_the_hollows_of_an_oxide_are_adsorbates():
    expected = {
        "formula": "MoO3",
        "sheets": 4,
        "planes": "100",
        "terminations": "O",
        "adsorbate": {"K": 2},
        "sites": "hollow",
    }
    assert facts(analyze(potassium_on_an_oxide())) == {"2D alpha-MoO3": expected}


def test_a_ring_that_is_bonded_to_silicon_is_one_adsorbate():
    slab, ring = diamond111("Si", (3, 3, 6), vacuum=9, periodic=True), molecule("C6H6")
    ring.rotate(90, "x")
    del ring[int(ring.positions[:, 2].argmin())]
    add_adsorbate(slab, ring, 1.9, "ontop", mol_index=int(ring.positions[:, 2].argmin()))
    (silicon,) = analyze(slab).materials
    assert [(guest.kind, guest.formula) for guest in silicon.guests] == [("adsorbate", "C6H5")]


def test_hydrogen_under_a_layer_of_water_is_adsorbed():
    slab = fcc111("Cu", (4, 4, 4), vacuum=9, periodic=True)
    add_adsorbate(slab, "H", 0.9, "fcc")
    for offset in np.ndindex(2, 4):
        water = Atoms("OH2", molecule("H2O").positions[:, [1, 2, 0]])
        add_adsorbate(slab, water, 2.9, "fcc", offset=(2 * offset[0] + offset[1] % 2, offset[1]))
    assert {guest.kind for guest in analyze(slab).materials[0].guests} == {"adsorbate"}
