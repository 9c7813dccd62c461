"""The classifier gives each material one structure type."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bcc110, bulk, fcc100, fcc111, graphene, hcp0001, molecule, mx2, nanotube, surface
from ase.cluster import Icosahedron, Octahedron
from ase.spacegroup import crystal
from scipy.spatial.transform import Rotation

from cloud_comp.analysis.geometry.partition import Guest
from tests.structures import cubic, jittered, methylammonium_lead_iodide, scrambled, stretched


def perovskite(a, b, x, edge):
    return crystal(
        [a, b, x], [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0)], spacegroup=221, cellpar=[edge] * 3 + [90] * 3
    )


def rutile(metal, a, c):
    return crystal([metal, "O"], [(0, 0, 0), (0.306, 0.306, 0)], spacegroup=136, cellpar=[a, a, c, 90, 90, 90])


def alloyed(atoms, host, others, seed=0):
    sites = np.flatnonzero(atoms.symbols == host)
    atoms.symbols[sites] = np.random.default_rng(seed).choice([host, *others], len(sites))
    return atoms


def sodalite():
    return crystal(["Si", "O"], [(0.25, 0.5, 0), (0.1474, 0.1474, 0.5)], spacegroup=229, cellpar=[8.965] * 3 + [90] * 3)


CASES = {
    "germanium, primitive cell": (lambda: bulk("Ge"), "diamond"),
    "ceria": (lambda: bulk("CeO2", "fluorite", a=5.41), "fluorite"),
    "antifluorite": (lambda: bulk("ONa2", "fluorite", a=5.55), "fluorite"),
    "zinc, far from the ideal axis ratio": (lambda: bulk("Zn"), "hcp"),
    "hot tungsten": (lambda: jittered(cubic("W", "bcc", 3.2, 6), 0.25), "bcc"),
    "hot gold": (lambda: jittered(cubic("Au", "fcc", 4.15, 5), 0.25), "fcc"),
    "hot zinc oxide": (lambda: jittered(bulk("ZnO", "wurtzite", a=3.25, c=5.21).repeat((5, 5, 3)), 0.14), "wurtzite"),
    "strained nickel": (lambda: stretched(cubic("Ni", "fcc", 3.52, 2), 0.97, 0.97, 1.05), "fcc"),
    "indium": (lambda: bulk("In"), "In"),
    "InGaAs": (lambda: alloyed(cubic("GaAs", "zincblende", 5.85, 3), "Ga", ["In"]), "zincblende"),
    "GeSn": (lambda: alloyed(cubic("Ge", "diamond", 5.9, 2), "Ge", ["Sn"]), "diamond"),
    "refractory alloy": (lambda: jittered(alloyed(cubic("W", "bcc", 3.2, 4), "W", ["Mo", "Nb", "Ta"]), 0.08), "bcc"),
    "mixed oxide": (lambda: alloyed(cubic("MgO", "rocksalt", 4.2, 3), "Mg", ["Co", "Ni", "Cu", "Zn"]), "rocksalt"),
    "mixed perovskite": (lambda: alloyed(perovskite("Pb", "Ti", "O", 4.05).repeat(4), "Ti", ["Zr"]), "perovskite"),
    "hot halide perovskite": (lambda: jittered(perovskite("Cs", "Pb", "I", 6.3).repeat(3), 0.28), "perovskite"),
    "three-layer slab": (lambda: fcc111("Pd", (3, 3, 3), vacuum=8), "fcc"),
    "four-layer slab": (lambda: fcc100("Ag", (1, 1, 4), vacuum=8), "fcc"),
    "iron slab": (lambda: bcc110("Fe", (2, 2, 4), vacuum=8), "bcc"),
    "titanium slab": (lambda: hcp0001("Ti", (2, 2, 4), vacuum=8), "hcp"),
    "oxide slab": (lambda: surface(rutile("Ru", 4.49, 3.11), (1, 1, 0), 3, vacuum=8), "rutile"),
    "small particle": (lambda: jittered(Octahedron("Pt", 6), 0.1), "fcc"),
    "icosahedron": (lambda: Icosahedron("Ag", 6), "fcc"),
    "graphene": (lambda: graphene(vacuum=8), "graphene"),
    "nanotube": (lambda: nanotube(8, 4, vacuum=8), "graphene"),
    "2H monolayer": (lambda: mx2("WSe2", "2H", 3.28, 3.34, vacuum=8), "2H"),
    "1T monolayer": (lambda: mx2("TiS2", "1T", 3.41, 2.85, vacuum=8), "1T"),
    "zeolite": (sodalite, "unlisted"),
    "warm zeolite with a vacancy": (lambda: jittered(sodalite().repeat(2), 0.07)[1:], "unlisted"),
    "molecule": (lambda: molecule("C6H6"), "unknown"),
    "fullerene": (lambda: molecule("C60"), "unknown"),
    "one atom": (lambda: Atoms("Ar"), "unknown"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_structure_type_is_found_in_any_orientation_and_atom_order(case, names):
    build, word = CASES[case]
    found = names(build())
    assert len(found) == 1
    assert word in found[0].split("_")
    assert names(scrambled(build(), 3)[0]) == found


def test_scale_does_not_matter(identify):
    atoms = jittered(cubic("Si", "diamond", 5.43, 2), 0.1)
    small, large = identify(atoms), identify(stretched(atoms.copy(), 1.6, 1.6, 1.6))
    assert small.proposals[0].name == large.proposals[0].name == "A4_C_diamond"
    np.testing.assert_allclose(small.confidence, large.confidence, atol=1e-3)
    np.testing.assert_allclose(1.6 * small.d0, large.d0, rtol=1e-4)


@pytest.mark.parametrize("repeats", [1, 2])
def test_glass_is_amorphous_even_when_tiled(repeats, identify, melt):
    result = identify(jittered(melt("Ni", [14] * 3, 2.5).repeat(repeats), 0.03))
    assert [phase.name for phase in result.proposals] == ["amorphous"]
    assert result.amorphous_probability.mean() > 0.8


def test_a_garnet_with_molten_lithium_is_still_a_garnet(names, prototype):
    from cloud_comp.analysis.phase.classifier.classes import LABELS, PROTOTYPES
    from cloud_comp.analysis.phase.training.evaluate import fresh_sample

    sample = fresh_sample(PROTOTYPES[LABELS["S14_Mg3Al2Si3O12_garnet"]].structures[-1], np.random.default_rng(1))
    atoms = Atoms(sample.numbers, sample.positions, cell=sample.lattice, pbc=True)
    atoms.positions[atoms.numbers == 3] += np.random.default_rng(2).normal(0, 0.25, ((atoms.numbers == 3).sum(), 3))
    assert names(atoms) == names(prototype("S14_Mg3Al2Si3O12_garnet")) == ["S14_Mg3Al2Si3O12_garnet"]


def test_tumbling_cations_count_as_atoms(names):
    (name,) = names(jittered(methylammonium_lead_iodide(2), 0.04))
    assert "perovskite" in name


def test_dopants_take_the_site_of_their_host(identify):
    atoms = cubic("GaAs", "zincblende", 5.65, 2)
    atoms.symbols[[0, 21]] = ["Zn", "Te"]
    result = identify(atoms, scarce=["Zn", "Te"])
    assert set(result.prototype) == {"B3_ZnS_zincblende"}


def test_adsorbates_are_ignored_but_keep_their_component(identify):
    atoms = fcc111("Pt", (2, 2, 4), vacuum=9)
    atoms += Atoms("O4", atoms.positions[-4:] + np.array([0, 0, 1.9]))
    result = identify(atoms, guest=(atoms.numbers == 8) * Guest.ADSORBATE)
    assert [phase.name for phase in result.proposals] == ["A1_Cu_fcc"]
    assert not result.partition.component.any()
    assert set(result.prototype[-4:]) == {"unknown"}


def test_each_side_of_a_narrow_junction_is_named_alone(names):
    atoms = cubic("Ge", "diamond", 5.65, (1, 1, 3))
    upper = atoms.positions[:, 2] > 8.4
    atoms.numbers[upper] = np.where(np.round(atoms.positions[upper, 2] / 1.4125) % 2, 34, 30)
    assert names(atoms, upper) == ["A4_C_diamond", "B3_ZnS_zincblende"]


def test_flat_molecules_in_layers_are_not_graphite(names, prototype):
    atoms = prototype("A9_C_graphite").repeat((3, 3, 1))
    atoms.numbers = np.resize([6, 6, 7, 1, 8, 1, 6, 7, 8], len(atoms))
    assert "graphite" not in names(jittered(atoms.repeat(2), 0.08))[0]


def test_a_few_water_molecules_in_a_cell_are_a_liquid(names, melt):
    atoms = Atoms(cell=[8.4] * 3, pbc=True)
    for seed, centre in enumerate(melt("O", [8.4] * 3, 3.3).positions):
        water = molecule("H2O")
        water.positions = Rotation.random(random_state=seed).apply(water.positions) + centre
        atoms += water
    assert names(atoms) == names(atoms.repeat((2, 1, 1))) == ["amorphous"]


@pytest.mark.parametrize("n_atoms", [200, 1000])
def test_a_gas_is_no_crystal(n_atoms, names):
    points = np.random.default_rng(n_atoms).random((n_atoms, 3))
    assert names(Atoms(["Xe"] * n_atoms, scaled_positions=points, cell=[30] * 3, pbc=True)) == ["amorphous"]


def test_small_ordered_precipitate_keeps_its_order(names):
    atoms = cubic("Ni", "fcc", 3.55, 8)
    atoms.numbers[::4] = 13
    inside = np.linalg.norm(atoms.positions - 14.2, axis=1) < 10.2
    assert names(atoms[inside | ((atoms.numbers == 13) & (np.linalg.norm(atoms.positions - 14.2, axis=1) < 12))]) == [
        "L12_Cu3Au"
    ]
