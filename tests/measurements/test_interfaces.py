"""Profiles, widths, roughness and broken bonds of interfaces that were built to have them."""

import numpy as np
import pytest
from ase import Atoms
from scipy.special import ndtr

from cloud_comp import measure
from tests.structures import alloyed, cubic, perovskite, scrambled, sphere, stacked

EDGE = 3.57  # Å
TEN_TO_NINETY = 2.563  # standard deviations


def copper_on_nickel(sigma, amplitude):
    """Return a slab whose composition steps as an error function, about a surface that is a sine wave."""
    atoms = cubic("Ni", "fcc", EDGE, (14, 5, 14))
    x, _, z = atoms.positions.T
    height = z - 6.75 * EDGE - amplitude * np.sin(2 * np.pi * x / atoms.cell[0, 0])
    atoms.cell[2, 2] += 15
    return alloyed(atoms, "Ni", "Cu", ndtr(height / max(sigma, 1e-9)))


@pytest.mark.parametrize(("sigma", "amplitude"), [(0, 0), (1.5, 0), (3, 0), (0, 2), (0, 5), (2, 4)])
def test_grading_and_roughness_are_told_apart(sigma, amplitude):
    (found,) = measure(scrambled(copper_on_nickel(sigma, amplitude), 0)[0]).interfaces
    assert (found.is_flat, found.area) == (True, pytest.approx(70 * EDGE**2))
    assert found.width == pytest.approx(TEN_TO_NINETY * sigma, abs=1.0)
    assert found.roughness == pytest.approx(amplitude / 2**0.5, abs=0.5)
    assert (found.suboxides, found.dangling_bonds) == (None, None)


def test_the_profile_runs_from_the_first_material_to_the_second():
    found = measure(copper_on_nickel(3, 0))
    (interface,) = found.interfaces
    profile, second = interface.profile, found.materials[interface.between[1]].formula
    np.testing.assert_allclose(profile.fractions[second], ndtr(profile.z / 3.1), atol=0.06)
    np.testing.assert_allclose(profile.fractions["Cu"] + profile.fractions["Ni"], 1)


@pytest.mark.parametrize("sigma", [0, 2])
@pytest.mark.parametrize("n_axes", [2, 3], ids=["wire", "particle"])
def test_a_curved_interface_is_profiled_along_the_distance_from_it(n_axes, sigma):
    atoms = sphere(cubic("Ni", "fcc", EDGE, 14), 24) if n_axes == 3 else cubic("Ni", "fcc", EDGE, (14, 14, 6))
    radius = np.linalg.norm((atoms.positions - 7 * EDGE)[:, :n_axes], axis=1)
    found = measure(alloyed(atoms, "Ni", "Cu", ndtr((radius - 14) / max(sigma, 1e-9))))
    (interface,) = found.interfaces
    assert not interface.is_flat and interface.roughness < 0.7
    assert interface.width == pytest.approx(TEN_TO_NINETY * sigma, abs=0.6)
    profile, second = interface.profile, found.materials[interface.between[1]].formula
    np.testing.assert_allclose(profile.fractions[second], ndtr(profile.z / np.hypot(sigma, 0.9)), atol=0.1)


def test_both_faces_of_a_superlattice_count_and_a_shared_sublattice_adds_no_width():
    (found,) = measure(
        stacked(perovskite("Sr", "Ti", 3.9, (2, 2, 5)), perovskite("Ba", "Ti", 3.9, (2, 2, 5)))
    ).interfaces
    assert (found.area, found.width, found.roughness) == pytest.approx((2 * 7.8**2, 0, 0), abs=0.1)


def test_two_phases_of_one_composition_have_no_width():
    lower, upper = cubic("Fe", "bcc", 2.87, (5, 5, 8)), cubic("Fe", "fcc", 3.5875, (4, 4, 6))
    (found,) = measure(stacked(lower, upper, vacuum=15)).interfaces
    assert found.width is None and found.roughness < 1
    assert (found.profile.second_material[0], found.profile.second_material[-1]) == (0, 1)


def silicon_and_oxide():
    """Return Si (100) under an oxide, made by stretching the upper bonds of the same net around an O atom each.

    The silicon plane between the two has two bonds to oxygen. Also returns that plane's atoms.
    """
    atoms, boundary = cubic("Si", "diamond", 5.43, (3, 3, 7)), 4 * 5.43
    plane = np.flatnonzero(np.abs(atoms.positions[:, 2] - boundary) < 0.1)
    atoms.positions[:, 2] += 0.75 * np.maximum(atoms.positions[:, 2] - boundary, 0)
    atoms.cell[2, 2] = 70
    oxygen = [
        atoms.positions[atom] + vector / 2
        for atom in np.flatnonzero(atoms.positions[:, 2] > boundary - 0.1)
        for vector in atoms.get_distances(atom, range(len(atoms)), mic=True, vector=True)
        if vector[2] > 1 and np.linalg.norm(vector) < 3.2
    ]
    return atoms + Atoms(["O"] * len(oxygen), oxygen), plane


def test_suboxides_and_dangling_bonds_are_counted_at_the_interface_alone():
    atoms, plane = silicon_and_oxide()
    per_cm2 = 1e16 / (3 * 5.43) ** 2
    (whole,) = measure(atoms).interfaces
    assert whole.suboxides == pytest.approx({1: 0, 2: 18 * per_cm2, 3: 0})
    assert whole.dangling_bonds == 0  # though both free surfaces have many
    distances = atoms.get_distances(plane[0], range(len(atoms)), mic=True)
    del atoms[int(np.where(atoms.symbols == "O", distances, np.inf).argmin())]
    (broken,) = measure(atoms).interfaces
    assert broken.suboxides == pytest.approx({1: per_cm2, 2: 17 * per_cm2, 3: per_cm2})
    assert broken.dangling_bonds == pytest.approx(2 * per_cm2)
