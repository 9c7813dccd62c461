"""Point defects are named without a reference structure, and nothing else is taken for one."""

from collections import Counter

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc110, fcc111, graphene, mx2
from ase.geometry import get_distances
from ase.lattice.cubic import BodyCenteredCubic
from ase.spacegroup import crystal

from cloud_comp import analyze
from tests.facts import point_defects
from tests.structures import cubic, jittered, scrambled, si_gaas

PEROVSKITE = crystal(["Sr", "Ti", "O"], [(0, 0, 0), (0.5,) * 3, (0.5, 0.5, 0)], spacegroup=221, cellpar=3.9)
HOSTS = {
    "fcc": cubic("Al", "fcc", 4.05, 2),
    "bcc": cubic("W", "bcc", 3.17, 3),
    "wurtzite": bulk("GaN", "wurtzite", a=3.19, c=5.19).repeat(2),
    "zincblende": cubic("CdTe", "zincblende", 6.5, 2),
    "perovskite": PEROVSKITE.repeat(2),
    "graphene": graphene(size=(5, 5, 1), vacuum=8),
    "MoS2": mx2(size=(4, 4, 1), vacuum=8),
}


def relaxed(atoms, centre, shift):
    """Move the nearest neighbours of `centre` outwards by `shift`, and further atoms by less."""
    vectors, distances = (part[0] for part in get_distances(centre, atoms.positions, atoms.cell, atoms.pbc))
    around = distances > 1.3
    decay = (distances[around].min() / distances[around]) ** 3 / distances[around]
    atoms.positions[around] += shift * vectors[around] * decay[:, None]
    return jittered(atoms, 0.02)


def flags(found):
    """Count the atoms by their defect label."""
    return Counter(flag for flag in found.labels.defect if flag)


@pytest.mark.parametrize("name", HOSTS)
def test_a_relaxed_vacancy_is_found_at_its_site(name):
    host = scrambled(HOSTS[name], 5)[0]
    atoms = relaxed(host[1:], host.positions[0], -0.15)
    found = analyze(atoms)
    assert point_defects(found) == {("vacancy", host.symbols[0]): 1}
    (vacancy,) = found.materials[0].point_defects
    assert get_distances(vacancy.position, host.positions[0], host.cell, host.pbc)[1] < 0.25
    assert set(found.labels.defect[list(vacancy.atoms)]) == {"low_cn"}


@pytest.mark.parametrize("name", ["fcc", "bcc", "wurtzite", "zincblende", "perovskite"])
def test_a_dumbbell_is_one_interstitial(name):
    host = HOSTS[name]
    atoms = host + host[-1:]
    atoms.positions[-2:] += [[0.6, 0.6, 0.1], [-0.6, -0.6, -0.1]]
    found = analyze(scrambled(relaxed(atoms, host.positions[-1], 0.25), 6)[0])
    assert point_defects(found) == {("interstitial", host.symbols[-1]): 1}
    assert flags(found)["interstitial"] == 1
    assert flags(found)["high_cn"] > 0


@pytest.mark.parametrize("name", HOSTS)
def test_a_dopant_on_a_site_is_a_substitution(name):
    atoms = HOSTS[name].copy()
    usual, atoms.symbols[1] = atoms.symbols[1], "Mg"
    (defect,) = analyze(relaxed(atoms, atoms.positions[1], 0.1)).materials[0].point_defects
    assert (defect.kind, defect.atoms, defect.element, defect.replaces) == ("substitution", (1,), "Mg", usual)


def test_a_dopant_between_sites_is_an_interstitial():
    found = analyze(cubic("Pd", "fcc", 3.9, 2) + Atoms("H", [(1.95, 0, 0)]))
    assert point_defects(found) == {("interstitial", "H"): 1}
    assert flags(found) == {"interstitial": 1, "high_cn": 6}


@pytest.mark.parametrize("name", ["wurtzite", "zincblende", "perovskite", "MoS2"])
def test_a_host_atom_on_the_other_sublattice_is_an_antisite(name):
    atoms = HOSTS[name].copy()
    usual, atoms.symbols[0] = atoms.symbols[0], atoms.symbols[1]
    (defect,) = analyze(relaxed(atoms, atoms.positions[0], 0.1)).materials[0].point_defects
    assert (defect.kind, defect.atoms, defect.replaces) == ("antisite", (0,), usual)


def test_a_split_vacancy_is_one_vacancy():
    atoms = cubic("Cu", "fcc", 3.6, 3)
    atoms.positions[1] /= 2
    assert point_defects(analyze(atoms[1:])) == {("vacancy", "Cu"): 1}


def test_a_silicon_vacancy_flags_its_four_neighbours():
    found = analyze(cubic("Si", "diamond", 5.43, 3)[1:])
    assert flags(found) == {"low_cn": 4}
    assert Counter(found.labels.local_density.tolist()) == {16: 199, 15: 16}
    assert flags(analyze(cubic("Si", "diamond", 5.43, 3)[1:], density_tolerance=0.05))["low_density"] == 12


def test_vacancies_are_found_in_a_hot_random_alloy():
    atoms = jittered(cubic("Ni", "fcc", 3.6, 5), 0.17)
    atoms.numbers = np.random.default_rng(0).choice([24, 27, 28], len(atoms))
    del atoms[[0, 1, 170, 333]]
    assert point_defects(analyze(atoms)) == {("vacancy", None): 4}


def test_vacancies_in_and_under_a_surface_are_named_and_an_adatom_is_not():
    slab = fcc111("Pt", (4, 4, 6), vacuum=8)
    del slab[[40, 95]]
    add_adsorbate(slab, "Pt", 2.2, "fcc", offset=(1, 1))
    assert point_defects(analyze(slab)) == {("vacancy", "Pt"): 2}


def porous():
    atoms = cubic("Cu", "fcc", 3.6, 6)
    return atoms[np.linalg.norm(atoms.positions - 10.8, axis=1) > 4.6]


def screw_dislocation():
    atoms = BodyCenteredCubic(directions=[[1, 1, -2], [-1, 1, 0], [1, 1, 1]], size=(7, 12, 2), symbol="Fe")
    x, y, _ = (atoms.positions - atoms.cell.sum(axis=0) / 2 + [0.6, 0.4, 0]).T
    atoms.positions[:, 2] += 2.485 * np.arctan2(y, x) / (2 * np.pi)
    atoms.pbc = (False, False, True)
    return atoms[np.hypot(x, y) < 21]


@pytest.mark.parametrize(
    "atoms",
    [
        jittered(cubic("Cu", "fcc", 3.7, 6), 0.22),
        jittered(cubic("Fe", "bcc", 2.9, 7), 0.2),
        jittered(cubic("GaAs", "zincblende", 5.65, 4), 0.15),
        jittered(PEROVSKITE.repeat(4), 0.12),
        fcc110("Au", (2, 2, 7), vacuum=8)[:-3],
        porous(),
    ],
    ids=["hot fcc", "hot bcc", "hot zincblende", "hot perovskite", "missing row", "pore"],
)
def test_heat_reconstructions_and_pores_give_no_point_defects(atoms):
    found = analyze(atoms)
    assert (len(found.materials[0].grains), point_defects(found), flags(found)) == (1, {}, {})


def test_a_dislocation_is_no_point_defect_and_only_its_core_is_flagged():
    atoms = screw_dislocation()
    found = analyze(atoms)
    assert (len(found.materials[0].grains), point_defects(found)) == (1, {})
    from_axis = np.linalg.norm((atoms.positions - atoms.cell.sum(axis=0) / 2)[:, :2], axis=1)
    assert from_axis[found.labels.defect.astype(bool)].max() < 4


def test_an_interface_gives_no_point_defects():
    atoms = jittered(si_gaas((3, 3, 3)), 0.05)
    found = analyze(atoms)
    assert ([m.n_grains for m in found.materials], point_defects(found), flags(found)) == ([1, 1], {}, {})
