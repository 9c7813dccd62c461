import numpy as np
import pytest
from ase import Atom
from ase.build import graphene, nanotube

from cloud_comp import analyze
from tests.structures import cubic, jittered, scrambled


def read(atoms):
    analysis = analyze(scrambled(jittered(atoms, 0.04), 2)[0])
    return analysis.materials[0].point_defects, analysis.summary.sentence


def nearest(atoms, count):
    return np.argsort(atoms.get_distances(0, range(len(atoms)), mic=True), kind="stable")[:count]


@pytest.mark.parametrize(
    ("host", "swapped", "removed", "words"),
    [
        (("C", "diamond", 3.57, 3), "Si", [1], "one SiV centre"),
        (("Al", "fcc", 4.05, 4), "Sn", [1], "one Sn–vacancy pair"),
        (("W", "bcc", 3.16, 5), None, [0, 1, 2], "one trivacancy"),
        (("Ni", "fcc", 3.52, 5), None, [0, 1, 2, 3, 4], "one 5-vacancy cluster"),
        (("MgO", "rocksalt", 4.21, 3), None, [0, 1], "one divacancy"),
    ],
)
def test_a_complex_goes_by_its_name(host, swapped, removed, words):
    atoms = cubic(*host)
    atoms[0].symbol = swapped or atoms[0].symbol
    del atoms[nearest(atoms, 5)[removed]]
    defects, sentence = read(atoms)
    assert [defect.group for defect in defects] == [0] * (len(removed) + bool(swapped))
    assert sentence.endswith(f", with {words}.")


@pytest.mark.parametrize(("place", "groups"), [((0.5, 1, 1), 1), ((2.5, 2, 2), 2)])
def test_a_frenkel_pair_is_a_close_one(place, groups):
    atoms = cubic("Cu", "fcc", 3.61, 5)
    atoms.positions[0] = 3.61 * np.array(place)
    defects, sentence = read(atoms)
    assert len({defect.group for defect in defects}) == groups
    assert ("one Cu Frenkel pair" in sentence) == (groups == 1)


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
def test_the_hole_that_an_interstitial_takes(host, element, place, site):
    atoms = cubic(*host) + Atom(element, host[2] * np.array(place))
    assert [defect.site for defect in read(atoms)[0]] == [site]


@pytest.mark.parametrize(
    ("host", "half"), [(("Cu", "fcc", 3.61, 4), (1.05, 0, 0)), (("Fe", "bcc", 2.87, 5), (0.7, 0.7, 0))]
)
def test_a_dumbbell(host, half):
    atoms = cubic(*host) + Atom(host[0], half)
    atoms.positions[0] -= half
    assert read(atoms)[1].endswith(f"with one dumbbell {host[0]} interstitial.")


def test_a_crowdion():
    atoms, step = cubic("W", "bcc", 3.16, 6), np.full(3, 1.58)
    for place, push in ((1, 0.33), (2, 0.15), (3, 0.05)):
        for site, sign in ((place, 1), (1 - place, -1)):
            atoms.positions[np.linalg.norm(atoms.positions - (site + 5) * step, axis=1).argmin()] += sign * push * step
    assert [defect.site for defect in read(atoms + Atom("W", 5.5 * step))[0]] == ["crowdion"]


@pytest.mark.parametrize("atoms", [graphene(size=(7, 7, 1), vacuum=8), nanotube(8, 8, 8, vacuum=8)])
def test_a_turned_bond_is_a_stone_wales_defect(atoms):
    atoms = atoms.copy()
    pair = nearest(atoms, 2)
    bond = atoms.get_distance(*pair, mic=True, vector=True)
    middle = atoms.positions[0] + bond / 2
    normal = np.array([0, 0, 1]) if atoms.pbc[0] else (middle - atoms.positions.mean(axis=0)) * [1, 1, 0]
    turned = np.cross(normal / np.linalg.norm(normal), bond) / 2
    atoms.positions[pair] = middle + turned, middle - turned
    defects, sentence = read(atoms)
    assert [defect.kind for defect in defects] == ["stone_wales"]
    assert sentence.endswith("with one Stone-Wales defect.")
