"""Strain, Voronoi volumes and generalised coordination numbers."""

import numpy as np
import pytest
from ase.build import add_adsorbate, bulk, fcc100, fcc111, graphene
from ase.cluster import Icosahedron
from scipy.spatial import ConvexHull, Voronoi
from scipy.spatial.transform import Rotation

from cloud_comp import InputError, analyze, measure
from tests.dislocated import POISSON, straight
from tests.structures import cubic, jittered, of_type, polycrystal, si_gaas

STRAIN = np.array([[0.02, 0.005, 0], [0.005, -0.01, 0.008], [0, 0.008, 0.012]])
TURN = Rotation.random(random_state=3).as_matrix()


def deformed(atoms, matrix):
    atoms = atoms.copy()
    atoms.set_cell(atoms.cell.array @ matrix, scale_atoms=True)
    return atoms


def von_mises(strain):
    green = strain + strain @ strain / 2
    return np.sqrt(((green - np.trace(green) / 3 * np.eye(3)) ** 2).sum() / 2)


@pytest.mark.parametrize(
    ("crystal", "constants"),
    [
        (lambda: cubic("Cu", "fcc", 3.61, 4), 3.61),
        (lambda: bulk("Fe", "bcc", 2.87).repeat(5), [2.87]),
        (lambda: bulk("GaN", "wurtzite", 3.19, c=5.19, u=0.377).repeat((4, 4, 3)), (3.19, 5.19)),
        (lambda: of_type("hP9_SiO2_quartz_alpha").repeat(3), None),
    ],
    ids=["fcc", "bcc", "wurtzite", "quartz, by a source"],
)
def test_a_uniform_strain_is_found_in_any_lattice_and_orientation(crystal, constants):
    atoms = crystal()
    reference = {atoms.get_chemical_formula(empirical=True): constants} if constants else atoms
    found = measure(deformed(atoms, TURN @ (np.eye(3) + STRAIN)), reference=reference)
    np.testing.assert_allclose(found.materials[0].strain, STRAIN, atol=2e-4)
    np.testing.assert_allclose(found.atoms.shear_strain, von_mises(STRAIN), atol=2e-4)
    np.testing.assert_allclose(found.atoms.volumetric_strain, np.linalg.det(np.eye(3) + STRAIN) - 1, atol=2e-4)


def test_a_sheet_is_strained_in_its_plane():
    sheet = deformed(graphene(a=2.46, size=(6, 6, 1), vacuum=8), np.diag([1.03, 0.99, 1]))
    found = measure(sheet, reference={"C": 2.46})
    np.testing.assert_allclose(found.materials[0].strain, np.diag([0.03, -0.01, 0]), atol=1e-4)
    np.testing.assert_allclose(found.atoms.volumetric_strain, 1.03 * 0.99 - 1, atol=1e-4)


def test_without_a_reference_only_a_cubic_crystal_has_a_tensor():
    stretch = np.diag([1.02, 1.02, 0.97])
    (copper,) = measure(deformed(cubic("Cu", "fcc", 3.61, 3), stretch)).materials
    np.testing.assert_allclose(copper.strain, stretch / np.cbrt(np.linalg.det(stretch)) - np.eye(3), atol=1e-5)
    magnesium = measure(bulk("Mg").repeat(4))
    assert magnesium.materials[0].strain is None
    np.testing.assert_allclose(magnesium.atoms.shear_strain, 0, atol=1e-5)


def test_each_grain_is_compared_with_the_same_unstrained_crystal():
    atoms, _ = polycrystal(bulk("Cu", a=3.61, cubic=True), 30.0, 2, seed=0)
    shear = measure(deformed(atoms, np.eye(3) + STRAIN), reference={"Cu": 3.61}).atoms.shear_strain
    assert 0.4 < np.isfinite(shear).mean() < 1  # the boundaries have none
    assert np.nanpercentile(shear, [20, 80]) == pytest.approx(von_mises(STRAIN), abs=1e-4)


def test_an_edge_dislocation_has_the_dilatation_of_elasticity():
    burgers, unit = 2.87 * 3**0.5 / 2, bulk("Fe", "bcc", 2.87, cubic=True)
    atoms = straight(unit, (0.5, 0.5, 0.5), (1, 1, -2), radius=24.0)
    x, y, _ = ((atoms.positions - atoms.cell[:2].sum(axis=0) / 2) @ atoms.cell.array.T / atoms.cell.lengths()).T
    ring = (np.hypot(x, y) > 10) & (np.hypot(x, y) < 19)
    expected = -burgers / (2 * np.pi) * (1 - 2 * POISSON) / (1 - POISSON) * y / (x**2 + y**2)
    found = measure(atoms, reference={"Fe": 2.87}).atoms.volumetric_strain
    assert np.abs(expected[ring]).max() > 0.02
    assert np.sqrt(np.mean((found - expected)[ring] ** 2)) < 0.003


@pytest.fixture(scope="module")
def junction():
    return analyze(si_gaas((2, 2, 3)))


@pytest.mark.parametrize(
    ("reference", "cause"),
    [
        ({"Ge": 5.658}, "names Ge, but the structure's crystals are: Si, GaAs"),
        ({"Si": 0.543}, r"does not fit its cubic cell of 5.430 × 5.430 × 5.430 Å. Give a,"),
        ({"Si": -5.4}, "must be positive numbers"),
        ({"Si": [5.4, "x"]}, "must be positive numbers"),
        ({"Si": float("nan")}, "must be positive numbers"),
        ({"silicon": 5.43}, "must be a formula"),
        ({"Si": "no/such.cif"}, "no file"),
        (5.43, "whose lattice constant"),
        (bulk("Cu"), "No crystal of the reference"),
    ],
)
def test_a_reference_that_cannot_be_used_is_refused(junction, reference, cause):
    with pytest.raises(InputError, match=cause):
        measure(junction, reference=reference)


@pytest.mark.parametrize("make", [lambda: cubic("Cu", "fcc", 3.61, 2), lambda: of_type("hP9_SiO2_quartz_alpha") * 2])
def test_voronoi_volumes_are_qhulls(make):
    atoms = jittered(make(), 0.15)
    cells = Voronoi(atoms.repeat(3).positions)
    middle = cells.point_region[13 * len(atoms) : 14 * len(atoms)]
    expected = [ConvexHull(cells.vertices[cells.regions[each]]).volume for each in middle]
    np.testing.assert_allclose(measure(atoms).atoms.volume, expected, rtol=1e-5)


def test_two_atoms_in_one_place_have_no_volume_and_change_no_other():
    atoms = cubic("Cu", "fcc", 3.61, 3)
    volumes = measure(atoms + atoms[:1]).atoms.volume
    np.testing.assert_allclose(volumes, [np.nan, *[3.61**3 / 4] * 107, np.nan], rtol=1e-5)


@pytest.mark.parametrize(("cut", "top"), [(fcc111, 7.5), (fcc100, 20 / 3)])
def test_a_surface_has_a_generalised_coordination_but_no_volume(cut, top):
    slab = cut("Pt", (3, 3, 7), a=3.92, vacuum=8)
    add_adsorbate(slab, "O", 1.9, "ontop")
    found, layer = measure(slab).atoms, slab.get_tags()
    assert np.isnan(found.generalized_coordination[-1])
    np.testing.assert_allclose(found.generalized_coordination[np.isin(layer, (1, 7))], top)
    np.testing.assert_allclose(found.generalized_coordination[layer == 4], 12)
    assert np.isnan(found.volume[layer == 7]).all()
    np.testing.assert_allclose(found.volume[(layer > 1) & (layer < 7)], 3.92**3 / 4, rtol=1e-5)


def test_a_cluster_without_an_interior_is_compared_with_close_packing():
    found = measure(Icosahedron("Au", 2)).atoms.generalized_coordination
    np.testing.assert_allclose(found, [6, *[(12 + 5 * 6) / 12] * 12])
