"""Neighbour lists, coordination numbers and the dimensionality of bonded networks."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, graphene
from ase.neighborlist import neighbor_list
from scipy.spatial import cKDTree

from cloud_comp.analysis.geometry.connectivity import connect, connect_atoms
from tests.structures import jittered, perovskite, system_of


@pytest.mark.parametrize("pbc", [(True, True, True), (True, False, True), (False, False, False)])
@pytest.mark.parametrize("seed", range(3))
def test_distances_agree_with_ase(seed, pbc):
    rng = np.random.default_rng(seed)
    cell = np.diag([4.0, 6.0, 9.0]) + np.tril(rng.uniform(-9, 9, (3, 3)), -1)
    atoms = Atoms("Si12", scaled_positions=rng.random((12, 3)), cell=cell, pbc=pbc)
    centre, distance = neighbor_list("id", atoms, 4.5)
    for i, row in enumerate(system_of(atoms).neighbours.distance):
        assert row[row < 4.5] == pytest.approx(np.sort(distance[centre == i]), abs=1e-4)


@pytest.mark.parametrize(
    ("atoms", "expected"),
    [
        (bulk("Si"), {4}),
        (bulk("Cu"), {12}),
        (bulk("Mg"), {12}),
        (bulk("Cs"), {14}),
        (bulk("Ar"), {12}),
        (bulk("CsCl", "cesiumchloride", a=4.12), {8}),
        (perovskite("Sr", "Ti", 3.905, 1), {6, 12}),
        (graphene(vacuum=1.7), {3}),
    ],
    ids=lambda value: value.get_chemical_formula() if isinstance(value, Atoms) else "",
)
def test_coordination_numbers_have_their_textbook_values(atoms, expected):
    assert set(system_of(jittered(atoms.repeat(2), 0.02)).neighbours.bonded.sum(axis=1)) == expected


def test_atoms_on_one_spot_are_each_others_nearest():
    atoms = bulk("Si").repeat(3)
    assert system_of(atoms + atoms[7:8]).neighbours.index[[7, 54], 0].tolist() == [54, 7]


def test_a_dense_cluster_among_distant_atoms_has_its_nearest_neighbours():
    rng = np.random.default_rng(0)
    positions = rng.permutation(np.vstack([rng.uniform(0, 9, (400, 3)), rng.uniform(-300, 300, (100, 3))]))
    expected = cKDTree(positions).query(positions, 49, distance_upper_bound=14)[0][:, 1:]
    assert system_of(Atoms("H500", positions)).neighbours.distance == pytest.approx(expected, abs=1e-4)


def test_graphite_is_bonded_in_two_dimensions_and_touches_in_three():
    atoms = graphene(vacuum=1.7)
    atoms.pbc = True
    system = system_of(atoms)
    assert connect_atoms(system, system.neighbours.bonded).rank.tolist() == [2]
    assert connect_atoms(system, system.neighbours.touching).rank.tolist() == [3]


def test_a_diagonal_chain_is_one_dimensional():
    pieces = connect(3, np.array([0, 1]), np.array([1, 0]), np.array([[1, 0, 0], [0, 1, 0]]))
    assert pieces.label.tolist() == [0, 0, 1] and pieces.rank.tolist() == [1, 0]
    assert np.abs(pieces.translations(0, np.eye(3))).tolist() == [[1, 1, 0]]
