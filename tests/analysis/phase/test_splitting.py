"""Several phases of one composition are separated; faults and grain boundaries are not taken for phases."""

import numpy as np
from ase import Atoms
from ase.build import bulk, fcc111
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from tests.structures import cubic, jittered, scrambled


def nucleus(radius):
    atoms = jittered(cubic("Ni", "fcc", 3.6, 9), 0.14)
    return atoms[np.linalg.norm(atoms.positions - 16.2, axis=1) < radius]


def test_a_solid_is_separated_from_its_melt(identify, melt):
    solid = jittered(cubic("Ni", "fcc", 3.6, 5), 0.14)
    atoms, order = scrambled(melt("Ni", [18, 18, 40], 2.5, solid), 1)
    result = identify(atoms)
    assert sorted(phase.name for phase in result.proposals) == ["A1_Cu_fcc", "amorphous"]
    crystalline = np.array([phase.is_crystalline for phase in result.proposals])[result.partition.component]
    assert np.mean(crystalline == (order < len(solid))) > 0.9


def test_the_torn_tip_of_a_thin_wire_is_no_second_material(names, melt):
    atoms = melt("Ni", [18, 18, 50.4], 2.5, jittered(cubic("Ni", "fcc", 3.6, (5, 5, 9)), 0.08))
    wire = atoms[np.linalg.norm(atoms.positions[:, :2] - 9, axis=1) < 7.5]
    wire.center(vacuum=8.0)
    assert names(wire) == ["A1_Cu_fcc"]


def test_a_small_nucleus_is_separated_from_its_melt(identify, melt):
    result = identify(melt("Ni", [32.4] * 3, 2.5, nucleus(7.5)))
    sizes = dict(zip((phase.name for phase in result.proposals), np.bincount(result.partition.component), strict=True))
    assert sizes.keys() == {"A1_Cu_fcc", "amorphous"}
    assert 100 < sizes["A1_Cu_fcc"] < 260


def test_a_marginal_split_warns_of_the_parameter_that_decides_it(identify, melt):
    atoms = melt("Ni", [32.4] * 3, 2.5, nucleus(7.5))
    low, high = 10, 1000
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if len(identify(atoms, phase_split_min_votes=middle).proposals) == 2 else (low, middle)
        )
    (warning,) = identify(atoms, phase_split_min_votes=high).warnings
    assert "A1_Cu_fcc" in warning
    assert "phase_split_min_votes" in warning


def test_each_connected_region_of_each_allotrope_is_a_component(names):
    layers = [("fcc", 3.6), ("bcc", 2.87), ("fcc", 3.6), ("diamond", 5.6), ("sc", 2.5)]
    atoms = Atoms()
    for floor, (kind, edge) in enumerate(layers):
        block = bulk("Fe", kind, a=edge, cubic=True).repeat(9)
        block = block[(block.positions < 19.3).all(axis=1)]
        block.positions[:, 2] += 20.5 * floor
        atoms += block
    words = sorted(name.split("_")[-1] for name in names(jittered(atoms, 0.05)))
    assert words == sorted(kind for kind, _ in layers)


def test_grain_boundaries_split_nothing(names):
    rng, edge = np.random.default_rng(4), 36.0
    centres, block = rng.random((5, 3)) * edge, cubic("Cu", "fcc", 3.62, 16).positions - 29
    owner = cKDTree(centres, boxsize=edge)
    grains = []
    for grain, centre in enumerate(centres):
        offsets = Rotation.random(random_state=grain).apply(block)
        points = (centre + offsets[np.abs(offsets).max(axis=1) < edge / 2]) % edge
        grains.append(points[owner.query(points)[1] == grain])
    points = np.vstack(grains)
    points = np.delete(points, cKDTree(points, boxsize=edge).query_pairs(1.9, output_type="ndarray")[:, 0], axis=0)
    assert names(jittered(Atoms(["Cu"] * len(points), points, cell=[edge] * 3, pbc=True), 0.12)) == ["A1_Cu_fcc"]


def test_stacking_faults_split_nothing(names):
    atoms = fcc111("Cu", (6, 6, 15), vacuum=10)
    for fault in (5, 10):
        atoms.positions[atoms.get_tags() > fault] += (atoms.cell[0] + atoms.cell[1]) / 18
    assert names(atoms) == ["A1_Cu_fcc"]
