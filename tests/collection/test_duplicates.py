import ase
import numpy as np
import pytest
from ase.build import bulk, fcc111, graphene, make_supercell, molecule, nanotube
from ase.cluster import Icosahedron
from scipy.spatial.transform import Rotation

from cloud_comp.collection import duplicates
from cloud_comp.collection.fingerprint import environments, fingerprint
from cloud_comp.collection.superposition import distance_mismatch
from cloud_comp.io import read_structure
from tests.structures import jittered


def found(frames):
    structures = list(map(read_structure, frames))
    return duplicates.find_duplicates(list(map(fingerprint, structures)), structures.__getitem__)


def disguised(atoms, seed, noise=0.0005):
    """In another cell, rotated, shifted and shuffled, with no distance changed by more than twice the noise."""
    random, atoms = np.random.default_rng(seed), atoms.copy()
    if atoms.pbc[:2].all():
        atoms.set_cell(np.array([[1, 2, 0], [1, 3, 0], [atoms.pbc[2], 0, 1]]) @ atoms.cell.array)
    steps = random.normal(size=(len(atoms), 3))
    atoms.positions += noise * steps / np.linalg.norm(steps, axis=1)[:, None] + random.uniform(-9, 9, 3)
    atoms.wrap()
    rotation = Rotation.random(random_state=seed).as_matrix()
    atoms.positions, atoms.cell = atoms.positions @ rotation, atoms.cell.array @ rotation
    return atoms[random.permutation(len(atoms))]


def alloy(seed, repeats=3):
    atoms = bulk("Cu", cubic=True).repeat(repeats)
    atoms.symbols[np.random.default_rng(seed).permutation(len(atoms))[: len(atoms) // 2]] = "Ni"
    return atoms


def boxed(atoms):
    return ase.Atoms(atoms, cell=[14, 15, 16], pbc=True)


STRUCTURES = {
    "one atom a cell": bulk("Cu"),
    "wurtzite": bulk("ZnO", "wurtzite", a=3.25, c=5.2, u=0.38),
    "crystal": bulk("Fe", cubic=True).repeat(4),
    "vacancy": bulk("Si", cubic=True).repeat(2)[1:],
    "warm": jittered(bulk("Al", cubic=True).repeat(3), 0.2, 1),
    "alloy": alloy(0),
    "open slab": fcc111("Pt", (2, 2, 4), vacuum=6),
    "sheet": graphene(size=(3, 3, 1), vacuum=8),
    "tube": nanotube(6, 2),
    "chain": ase.Atoms("CN", [(0, 0, 0), (0, 0, 1.2)], cell=[0, 0, 2.6], pbc=[0, 0, 1]),
    "particle": Icosahedron("Au", 4),
    "molecule": molecule("CH3CH2OH"),
    "linear molecule": molecule("CO2"),
    "linear molecule in a box": boxed(molecule("HCN")),
}


@pytest.mark.parametrize("name", STRUCTURES)
def test_a_disguised_copy_is_a_duplicate_and_a_slightly_changed_one_is_not(name):
    atoms = STRUCTURES[name]
    changed = atoms.copy()
    if len(atoms) > 1:  # one bond grows by 0.02 Å
        bonds = atoms.get_distances(0, range(1, len(atoms)), mic=True, vector=True)
        bond = bonds[np.linalg.norm(bonds, axis=1).argmin()]
        changed.positions[0] -= 0.02 * bond / np.linalg.norm(bond)
    else:
        changed.set_cell(atoms.cell * (1 + 0.02 / 2.55))
    copies = [disguised(atoms, seed) for seed in range(4)]
    assert found([atoms, changed, *copies, disguised(changed, 9)]) == {2: 0, 3: 0, 4: 0, 5: 0, 6: 1}


def test_supercells_are_duplicates_even_where_neither_holds_the_other():
    salt = bulk("NaCl", "rocksalt", a=5.64)
    skewed = make_supercell(salt, [[2, 1, 0], [0, 1, 3], [1, 0, 1]])
    frames = [salt.repeat(3), disguised(salt.repeat(2), 0), salt, disguised(skewed, 1), salt.repeat(3)[2:]]
    assert found(frames) == {1: 0, 2: 0, 3: 0}


def test_a_strain_that_moves_no_bond_by_a_thousandth_of_an_angstrom_adds_up_to_nothing():
    atoms = bulk("Cu", cubic=True).repeat((30, 2, 2))[1:]
    strained = atoms.copy()
    strained.set_cell(atoms.cell * (1 + 0.001 / 2.55), scale_atoms=True)
    assert found([atoms, disguised(strained, 0, noise=0)]) == {1: 0}


def without(*atoms):
    crystal = bulk("Cu", cubic=True).repeat((8, 3, 3))
    del crystal[list(atoms)]
    return crystal


def mirrored(atoms):
    return ase.Atoms(atoms.numbers, -atoms.positions, cell=atoms.cell, pbc=atoms.pbc)


@pytest.mark.parametrize(
    "pair",
    [(without(0, 108), without(0, 144)), (nanotube(6, 2), mirrored(nanotube(6, 2)))],
    ids=["two vacancies at another long distance", "a chiral tube and its mirror image"],
)
def test_the_exact_test_tells_apart_what_the_fingerprint_cannot(pair):
    first, second = (fingerprint(read_structure(atoms)) for atoms in pair)
    assert first.group == second.group and np.allclose(first.lengths, second.lengths, atol=1e-4)
    assert found(pair) == found(pair[::-1]) == {}


def test_the_exact_test_needs_no_fingerprint_to_refuse_a_supercell_with_a_vacancy():
    perfect, flawed = (environments(read_structure(atoms)) for atoms in (bulk("Cu"), without(150)))
    assert distance_mismatch(perfect, flawed) is None and distance_mismatch(flawed, perfect) is None


def test_elements_boxes_and_lone_atoms():
    atom = ase.Atoms("Ar")
    slabs = [fcc111("Pt", (1, 1, 3), vacuum=vacuum, periodic=True) for vacuum in (6, 7)]
    frames = [atom, ase.Atoms("Kr"), boxed(atom), disguised(atom, 0), disguised(boxed(atom), 1), *slabs]
    assert found(frames) == {3: 0, 4: 2}


def test_no_step_of_a_slow_relaxation_is_missed():
    frames = [ase.Atoms("N2", [(0, 0, 0), (0, 0, 1.1 + 0.0009 * step)]) for step in range(40)]
    originals = found(frames)
    assert list(originals) == list(range(1, 40))
    assert all(0 < 0.0009 * (row - original) < 0.01 for row, original in originals.items())


def test_exact_tests_grow_with_the_duplicates_and_not_with_the_pairs(monkeypatch):
    tests = []
    monkeypatch.setattr(duplicates, "distance_mismatch", lambda *pair: tests.append(1) or distance_mismatch(*pair))
    warm = [jittered(bulk("Cu", cubic=True).repeat(2), 0.05, seed) for seed in range(100)]
    frames = [*map(alloy, range(100)), *warm, *[bulk("Cu")] * 50]
    assert found(frames) == dict.fromkeys(range(201, 250), 200)
    assert len(tests) < 60
