"""Lattices are recovered from atoms alone, whatever the cut, the orientation and the temperature."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bcc110, bulk, fcc110, fcc111, graphene, hcp0001, mx2, nanotube, surface
from ase.cluster import Octahedron
from ase.spacegroup import crystal

from cloud_comp.analysis.lattice.recovery.search import recover_crystal
from tests.structures import alloyed, close_packed, cubic, jittered, scrambled, stacked, system_of

RUTILE = crystal("TiO", [(0, 0, 0), (0.305, 0.305, 0)], spacegroup=136, cellpar=[4.59, 4.59, 2.96, 90, 90, 90])
CORUNDUM = crystal(
    ["Al", "O"], [(0, 0, 0.352), (0.306, 0, 0.25)], spacegroup=167, cellpar=[4.76, 4.76, 13, 90, 90, 120]
)
SPINEL = crystal(["Mg", "Al", "O"], [(0.125,) * 3, (0.5,) * 3, (0.263,) * 3], spacegroup=227, setting=2, cellpar=8.08)
GARNET_SITES = [(0.125, 0, 0.25), (0, 0, 0), (0.375, 0, 0.25), (-0.031, 0.051, 0.149)]
GARNET = crystal(["Y", "Al", "Al", "O"], GARNET_SITES, spacegroup=230, cellpar=12.0)
GRAPHITE = crystal("CC", [(0, 0, 0.25), (1 / 3, 2 / 3, 0.25)], spacegroup=194, cellpar=[2.46, 2.46, 6.7, 90, 90, 120])
NI3AL = crystal(["Al", "Ni"], [(0, 0, 0), (0.5, 0.5, 0)], spacegroup=221, cellpar=3.57)


def recover(atoms, subset=None):
    return recover_crystal(system_of(atoms), np.arange(len(atoms)) if subset is None else np.flatnonzero(subset))


def lengths(found):
    return np.linalg.norm(found.conventional, axis=1)


@pytest.mark.parametrize(
    ("atoms", "space_group", "expected"),
    [
        (bulk("Si", a=5.43), "Fd-3m", [5.43] * 3),
        (bulk("Fe", a=2.87), "Im-3m", [2.87] * 3),
        (bulk("GaN", "wurtzite", a=3.19, c=5.19), "P6_3mc", [3.19, 3.19, 5.19]),
        (NI3AL, "Pm-3m", [3.57] * 3),
        (CORUNDUM, "R-3c", [4.76, 4.76, 13]),
        (SPINEL, "Fd-3m", [8.08] * 3),
        (GARNET, "Ia-3d", [12] * 3),
        (GRAPHITE, "P6_3/mmc", [2.46, 2.46, 6.7]),
        (close_packed("ABCACB", width=1), "P6_3/mmc", [2.55, 2.55, 12.49]),
        (surface(RUTILE, (1, 1, 0), 4, vacuum=8), "P4_2/mnm", [4.59, 4.59, 2.96]),
        (hcp0001("Ru", (1, 1, 3), a=2.7, c=4.28, vacuum=8), "P6_3/mmc", [2.7, 2.7, 4.28]),
        (Octahedron("Pt", 4, 1, latticeconstant=3.92), "Fm-3m", [3.92] * 3),
        (jittered(cubic("Cu", "fcc", 3.7, 5), 0.22), "Fm-3m", [3.7] * 3),
        (jittered(RUTILE.repeat((3, 3, 5)), 0.12), "P4_2/mnm", [4.59, 4.59, 2.96]),
        (alloyed(cubic("GaAs", "zincblende", 5.8, 2), "Ga", "In", 0.5), "F-43m", [5.8] * 3),
        (alloyed(cubic("AgTe", "rocksalt", 6.1, 2), "Ag", "Sb", 0.5), "Fm-3m", [6.1] * 3),
    ],
    ids=lambda value: value.get_chemical_formula() if isinstance(value, Atoms) else "",
)
def test_the_space_group_and_conventional_cell_are_recovered(atoms, space_group, expected):
    found = recover(scrambled(atoms, 1)[0])
    assert (found.space_group, found.is_sheet) == (space_group, False)
    assert lengths(found) == pytest.approx(expected, rel=0.02)
    assert np.linalg.det(found.conventional) > 0
    metric = found.conventional @ found.conventional.T
    assert np.abs(found.rotations.transpose(0, 2, 1) @ metric @ found.rotations - metric).max() < 0.05 * metric.max()


@pytest.mark.parametrize(("cut", "symbol", "group"), [(fcc111, "Pt", 225), (fcc110, "Al", 225), (bcc110, "W", 229)])
def test_three_relaxed_layers_keep_the_cubic_cell(cut, symbol, group):
    slab = cut(symbol, (1, 1, 3), vacuum=8)
    slab.positions[[0, 2], 2] += [0.13, -0.13]
    assert recover(scrambled(slab, 2)[0]).space_group_number == group


def test_a_strained_film_keeps_its_parent_cell_and_its_measured_vectors():
    junction = stacked(cubic("Si", "diamond", 5.43, (1, 1, 2)), cubic("GaAs", "zincblende", 5.87, (1, 1, 2)))
    found = recover(junction, junction.numbers != 14)
    assert found.space_group == "F-43m"
    assert found.conventional == pytest.approx(np.diag([5.43, 5.43, 5.87]), abs=0.01)


def test_a_distortion_that_stands_above_the_noise_is_kept():
    sites = [(0, 0, 0), (0, 0.5, 0.195)]
    zirconia = crystal(["Zr", "O"], sites, spacegroup=137, setting=1, cellpar=[3.6, 3.6, 5.2, 90, 90, 90])
    assert recover(jittered(zirconia.repeat((4, 4, 3)), 0.03)).space_group == "P4_2/nmc"


@pytest.mark.parametrize(
    ("atoms", "space_group"),
    [(graphene(vacuum=8), "P6/mmm"), (mx2(vacuum=8), "P-6m2"), (fcc111("Cu", (2, 2, 2), vacuum=8), "P-3m1")],
)
def test_fewer_than_three_like_layers_are_a_sheet(atoms, space_group):
    found = recover(atoms)
    assert (found.space_group, found.is_sheet) == (space_group, True)
    assert found.conventional[2, :2] == pytest.approx([0, 0], abs=1e-6)


def test_the_lattice_is_recovered_from_an_alloy_in_which_no_element_is_common():
    atoms = cubic("Cu", "fcc", 3.8, 4)
    atoms.numbers = np.random.default_rng(0).integers(21, 80, len(atoms))
    assert recover(atoms).space_group == "Fm-3m"


def test_a_molten_sublattice_leaves_the_framework():
    atoms = cubic("IAg", "rocksalt", 6.4, 4)
    atoms.symbols[atoms.symbols == "Ag"] = "Li"
    atoms.positions[atoms.numbers == 3] += np.random.default_rng(0).uniform(-1.2, 1.2, (256, 3))
    found = recover(atoms)
    assert (found.space_group, found.mobile, found.site_numbers.tolist()) == ("Fm-3m", (3,), [53])


@pytest.mark.parametrize(
    "atoms",
    [
        jittered(cubic("Cu", "fcc", 3.7, 5), 0.7),
        jittered(cubic("Si", "diamond", 5.43, 2), 0.7),
        nanotube(6, 6, length=4, vacuum=8),
        Atoms("Ar", cell=[30, 30, 30], pbc=True),
        Atoms("N2", [(0, 0, 0), (0, 0, 1.1)]),
    ],
    ids=["melt", "small melt", "nanotube", "atom", "molecule"],
)
def test_a_structure_without_a_lattice_is_given_none(atoms):
    assert recover(atoms) is None
