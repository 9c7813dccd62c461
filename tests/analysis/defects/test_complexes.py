"""Defect complexes, and the sites of interstitials."""

import numpy as np
import pytest
from ase import Atom
from ase.build import graphene, nanotube

from cloud_comp import analyze
from tests.facts import facts, graphene_facts
from tests.samples.slabs import single_atom_site, with_upright_adsorbate
from tests.structures import cubic, jittered, scrambled


def analyze_warm(atoms):
    """Analyse a jittered and scrambled copy."""
    return analyze(scrambled(jittered(atoms, 0.04), 2)[0])


def nearest(atoms, count):
    """Return the indices of atom 0 and its nearest neighbours, by distance."""
    return np.argsort(atoms.get_distances(0, range(len(atoms)), mic=True), kind="stable")[:count]


@pytest.mark.parametrize(
    ("host", "dopant", "removed", "name", "title", "members"),
    [
        (("C", "diamond", 3.57, 3), "Si", [1], "SiV centre", "diamond", {"Si on C": 1, "C vacancy": 1}),
        (("Al", "fcc", 4.05, 4), "Sn", [1], "Sn–vacancy pair", "fcc Al", {"Sn on Al": 1, "Al vacancy": 1}),
        (("W", "bcc", 3.16, 5), None, [0, 1, 2], "trivacancy", "bcc W", {"W vacancy": 3}),
        (("Ni", "fcc", 3.52, 5), None, [0, 1, 2, 3, 4], "5-vacancy cluster", "fcc Ni", {"Ni vacancy": 5}),
        (("MgO", "rocksalt", 4.21, 3), None, [0, 1], "divacancy", "rocksalt MgO", {"Mg vacancy": 1, "O vacancy": 1}),
    ],
)
def test_a_complex_has_its_customary_name(*, host, dopant, removed, name, title, members):
    atoms = cubic(*host)
    atoms[0].symbol = dopant or atoms[0].symbol
    del atoms[nearest(atoms, 5)[removed]]
    analysis = analyze_warm(atoms)
    expected = {"defects": members, "complexes": {name: 1}}
    expected |= {"dopant": {dopant: 1}} if dopant else {}
    expected |= {"formula": "C"} if title == "diamond" else {}
    assert facts(analysis) == {f"3D {title}": expected}
    assert {defect.group for defect in analysis.materials[0].point_defects} == {0}
    assert analysis.summary.sentence == f"Bulk {title}, with one {name}."


def test_a_metal_in_a_divacancy_of_graphene_is_named_by_its_ligands():
    expected = graphene_facts(dopant={"W": 1}, defects={"W on C": 1, "C vacancy": 1}, complexes={"WC4 site": 1})
    assert facts(analyze(jittered(single_atom_site("W", "C", 0.9), 0.01))) == {"2D graphene": expected}


def test_an_adsorbate_on_a_single_atom_site_is_no_part_of_the_complex():
    atoms = jittered(with_upright_adsorbate(single_atom_site("Fe", "N", 0.3), "O", [1.65]), 0.01)
    expected = graphene_facts(
        dopant={"Fe": 1, "N": 4},
        defects={"Fe on C": 1, "N on C": 4, "C vacancy": 1},
        complexes={"FeN4 site": 1},
        adsorbate={"O": 1},
        sites="top on Fe",
    )
    assert facts(analyze(atoms)) == {"2D graphene": expected}


@pytest.mark.parametrize(("place", "pair"), [((0.5, 1, 1), {"complexes": {"Cu Frenkel pair": 1}}), ((2.5, 2, 2), {})])
def test_a_vacancy_and_an_interstitial_are_a_frenkel_pair_only_if_close(place, pair):
    atoms = cubic("Cu", "fcc", 3.61, 5)
    atoms.positions[0] = 3.61 * np.array(place)
    members = {"defects": {"Cu vacancy": 1, "octahedral Cu interstitial": 1}}
    assert facts(analyze_warm(atoms)) == {"3D fcc Cu": members | pair}


@pytest.mark.parametrize(
    ("host", "element", "place", "site"),
    [
        (("Pd", "fcc", 3.89, 3), "H", (0.5, 0, 0), "octahedral"),
        (("Ni", "fcc", 3.52, 3), "He", (0.25, 0.25, 0.25), "tetrahedral"),
        (("Nb", "bcc", 3.3, 4), "O", (0.5, 0, 0), "octahedral"),
        (("Fe", "bcc", 2.87, 4), "H", (0.5, 0.25, 0), "tetrahedral"),
        (("Si", "diamond", 5.43, 3), "Li", (0.5, 0.5, 0.5), "tetrahedral"),
        (("Si", "diamond", 5.43, 3), "B", (0.625, 0.625, 0.625), "other"),
    ],
)
def test_the_site_of_an_interstitial_is_named(host, element, place, site):
    atoms = cubic(*host) + Atom(element, host[2] * np.array(place))
    assert [defect.site for defect in analyze_warm(atoms).materials[0].point_defects] == [site]


@pytest.mark.parametrize(
    ("host", "half"), [(("Cu", "fcc", 3.61, 4), (1.05, 0, 0)), (("Fe", "bcc", 2.87, 5), (0.7, 0.7, 0))]
)
def test_two_atoms_that_share_a_site_are_a_dumbbell(host, half):
    atoms = cubic(*host) + Atom(host[0], half)
    atoms.positions[0] -= half
    metal, lattice = host[:2]
    assert facts(analyze_warm(atoms)) == {f"3D {lattice} {metal}": {"defects": {f"dumbbell {metal} interstitial": 1}}}


def test_an_extra_atom_in_a_close_packed_row_is_a_crowdion():
    atoms, step = cubic("W", "bcc", 3.16, 6), np.full(3, 1.58)
    for place, push in ((1, 0.33), (2, 0.15), (3, 0.05)):
        for site, sign in ((place, 1), (1 - place, -1)):
            atoms.positions[np.linalg.norm(atoms.positions - (site + 5) * step, axis=1).argmin()] += sign * push * step
    assert facts(analyze_warm(atoms + Atom("W", 5.5 * step))) == {
        "3D bcc W": {"defects": {"crowdion W interstitial": 1}}
    }


STONE_WALES = {"defects": {"stone_wales": 1}}
ARMCHAIR_TUBE = {"formula": "C", "shape": "hollow_wire", "tubes": [(8, 8)]}


@pytest.mark.parametrize(
    ("atoms", "expected"),
    [
        (graphene(size=(7, 7, 1), vacuum=8), {"2D graphene": graphene_facts() | STONE_WALES}),
        (nanotube(8, 8, 8, vacuum=8), {"1D graphene": ARMCHAIR_TUBE | STONE_WALES, "voids": {"channel": 1}}),
    ],
    ids=["sheet", "tube"],
)
def test_a_rotated_bond_is_a_stone_wales_defect(atoms, expected):
    atoms = atoms.copy()
    pair = nearest(atoms, 2)
    bond = atoms.get_distance(*pair, mic=True, vector=True)
    middle = atoms.positions[0] + bond / 2
    normal = np.array([0, 0, 1]) if atoms.pbc[0] else (middle - atoms.positions.mean(axis=0)) * [1, 1, 0]
    rotated = np.cross(normal / np.linalg.norm(normal), bond) / 2
    atoms.positions[pair] = middle + rotated, middle - rotated
    assert facts(analyze_warm(atoms)) == expected
