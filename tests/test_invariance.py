"""Rotation, translation, atom order, choice of cell and extra vacuum do not change the answer."""

from collections import Counter
from functools import cache

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc111, make_supercell, molecule, nanotube
from ase.cluster import Octahedron
from hypothesis import given, settings
from hypothesis import strategies as st

from cloud_comp import analyze
from tests.structures import close_packed, cubic, jittered, laid_on, liquid, scrambled, si_gaas, stacked


def pore():
    block = cubic("Ni", "fcc", 3.52, 6)
    return block[np.linalg.norm(block.positions - 10.56, axis=1) > 5.6]


def tube():
    atoms = nanotube(7, 7, length=4, vacuum=7)
    atoms.pbc = True
    return atoms


def vacancy():
    return cubic("MgO", "rocksalt", 4.21, 3)[1:]


def particle():
    atoms = Octahedron("Ag", 6)
    atoms.center(vacuum=7)
    atoms.pbc = True
    return atoms


def complexes():
    atoms = cubic("GaAs", "zincblende", 5.65, 3)
    atoms.symbols[[0, 101]] = ["As", "Te"]
    return atoms[:-1] + Atoms("Li", [(8.5, 2.8, 2.8)])


def adsorbates():
    slab = fcc111("Pt", (3, 3, 4), vacuum=9, periodic=True)
    add_adsorbate(slab, molecule("CO")[::-1], 1.85, "ontop")
    add_adsorbate(slab, "O", 1.2, "fcc", offset=(1, 1))
    return slab


def two_particles_and_a_free_atom():
    atoms = Octahedron("Pd", 5) + Atoms("Pd", [(-8, 6, 6)]) + moved(Octahedron("Pd", 4), (22, 1, 1))
    atoms.cell, atoms.pbc = [52, 24, 24], True
    return atoms


def water_on_gold():
    water = liquid("H2O", [12.24, 12.24, 12.4], 3.1)
    for row, shift in enumerate(np.random.default_rng(0).uniform(0, 12, 16)):  # off its grid
        water.positions[[3 * (16 * place + row) + atom for place in range(4) for atom in range(3)], 0] += shift
    return laid_on(cubic("Au", "fcc", 4.08, (3, 3, 2)), water, 2.4)


def moved(atoms, shift):
    atoms = atoms.copy()
    atoms.positions += shift
    atoms.wrap()
    return atoms


MAKERS = {
    "defects": complexes,
    "guests": adsorbates,
    "molecules": water_on_gold,
    "grains": lambda: close_packed("ABCABCABCBACBACB", width=4),
    "bodies": two_particles_and_a_free_atom,
    "junction": lambda: si_gaas((2, 2, 3)),
    "superlattice": lambda: stacked(cubic("Ag", "fcc", 4.08, (2, 2, 4)), cubic("Al", "fcc", 4.08, (2, 2, 4))),
    "slab": lambda: fcc111("Pd", (3, 3, 5), vacuum=7, periodic=True),
    "pore": pore,
    "tube": tube,
    "vacancy": vacancy,
    "particle": particle,
}
seeded = settings(max_examples=2, derandomize=True, deadline=None, database=None)


@cache
def original(name):
    atoms = jittered(MAKERS[name](), 0.02)
    return atoms, analyze(atoms)


def kinds(analysis, repeats=1):
    """Count the atoms of each kind of material, the finite bodies and the voids, as if repeated `repeats` times."""
    found = Counter()
    for m in analysis.materials:
        faces = frozenset(facet.family for facet in m.facets)
        found[m.formula, m.phase.name, m.shape, m.dimensionality, faces] += repeats * m.n_atoms
        if m.dimensionality == 0:
            found[m.formula, m.n_atoms, round(m.thickness)] += repeats
    for vacuum in analysis.components[len(analysis.materials) :]:
        found[vacuum.shape] = found[vacuum.shape] + repeats if vacuum.dimensionality == 0 else 1
    return found


def findings(analysis, repeats=1):
    """Count defects, guests and the atoms of planar defects, which scale exactly with the repeats."""
    found = Counter(filter(None, analysis.labels.planar_defect))
    for m in analysis.materials:
        found += Counter((defect.kind, defect.element, defect.replaces) for defect in m.point_defects)
        found += Counter({(guest.kind, guest.formula): guest.count for guest in m.guests})
    return Counter({key: repeats * count for key, count in found.items()})


def assert_alike(after, before):
    assert kinds(after) == kinds(before)
    assert findings(after) == findings(before)
    assert sorted(m.n_grains for m in after.materials) == sorted(m.n_grains for m in before.materials)
    assert len(after.components) == len(before.components)


def volume(analysis):
    return sum(material.volume for material in analysis.materials)


@pytest.mark.parametrize("name", MAKERS)
@seeded
@given(seed=st.integers(0, 2**31))
def test_rotation_shift_and_reordering_change_nothing(name, seed):
    atoms, before = original(name)
    rotated, order = scrambled(atoms, seed)
    after = analyze(rotated)
    assert_alike(after, before)
    assert np.mean(after.labels.role == before.labels.role[order]) >= 0.99
    assert after.labels.coordination.tolist() == before.labels.coordination[order].tolist()
    assert volume(after) == pytest.approx(volume(before), rel=0.03)


@pytest.mark.parametrize("name", MAKERS)
@seeded
@given(shears=st.tuples(*[st.integers(-2, 2)] * 3).filter(any))
def test_another_cell_of_the_same_lattice_changes_nothing(name, shears):
    atoms, before = original(name)
    sheared = atoms.copy()
    sheared.cell = np.array([[1, 0, 0], [shears[0], 1, 0], [shears[1], shears[2], 1]]) @ atoms.cell.array
    sheared.wrap()
    after = analyze(sheared)
    assert_alike(after, before)
    assert np.mean(after.labels.role == before.labels.role) >= 0.99


@pytest.mark.parametrize("name", MAKERS)
@seeded
@given(matrix=st.sampled_from([np.diag([2, 1, 1]), np.diag([1, 1, 2]), np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 1]])]))
def test_repeating_the_cell_doubles_the_counts(name, matrix):
    atoms, before = original(name)
    after = analyze(make_supercell(atoms, matrix))
    assert kinds(after) == kinds(before, 2)
    assert findings(after) == findings(before, 2)
    for role, count in before.summary.roles.items():
        assert after.summary.roles[role] == pytest.approx(2 * count, rel=0.05)


@pytest.mark.parametrize("name", MAKERS)
def test_a_cell_boundary_through_the_middle_changes_nothing(name):
    atoms, before = original(name)
    assert_alike(analyze(moved(atoms, -atoms.positions.mean(axis=0))), before)


@pytest.mark.parametrize("name", ["junction", "slab"])
@pytest.mark.parametrize("periodic", [True, False])
def test_more_vacuum_changes_nothing(name, periodic):
    atoms, before = original(name)
    roomy = atoms.copy()
    roomy.cell[2, 2] += 200
    roomy.pbc[2] = periodic
    after = analyze(roomy)
    assert_alike(after, before)
    assert after.summary.roles == before.summary.roles
