"""Cavity and pore-limiting diameters, void fractions and channels."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, make_supercell
from ase.spacegroup import crystal

from cloud_comp.analysis.cloud.porosity.measure import measure_porosity
from tests.structures import cubic, jittered, scrambled, system_of

PROBE = 1.3
CARBON = 1.7


def sodalite():
    return crystal("SiO", [(0.25, 0.5, 0), (0.1467, 0.5, 0.1467)], spacegroup=229, cellpar=[8.965] * 3 + [90] * 3)


def zeolite_a():
    sites = [(0, 0.1823, 0.3684), (0, 0.2122, 0.5), (0.1103, 0.1103, 0.3384), (0, 0.2967, 0.2967)]
    return crystal("SiOOO", sites, spacegroup=221, cellpar=[11.919] * 3 + [90] * 3)


def chabazite():
    sites = [(0.9997, 0.2264, 0.1051), (0.902, 0.098, 0.1227), (0.9767, 0.3101, 0.1667), (0.1203, 0.2405, 0.1315)]
    cell = [13.675, 13.675, 14.767, 90, 90, 120]
    return crystal("SiOOOO", [*sites, (0, 0.2577, 0)], spacegroup=166, cellpar=cell, symprec=0.01)


def measure(atoms, probe=PROBE):
    return measure_porosity(system_of(atoms), probe)


def diameters(porosity):
    return porosity.largest_cavity_diameter, porosity.pore_limiting_diameter


@pytest.mark.parametrize(
    ("make", "zeo_plus_plus", "channels"),  # from pyzeo 0.2.0, with high accuracy and the default radii
    [(sodalite, (5.82, 2.13), 0), (zeolite_a, (10.23, 3.81), 3), (chabazite, (6.74, 3.32), 3)],
)
def test_zeolites_agree_with_zeo_plus_plus(make, zeo_plus_plus, channels):
    porosity = measure(make())
    assert diameters(porosity) == pytest.approx(zeo_plus_plus, abs=0.1)
    assert porosity.channel_dimensionality == channels


def test_the_answer_does_not_depend_on_the_cell():
    plain = measure(zeolite_a())
    other = measure(scrambled(make_supercell(zeolite_a(), [[1, 1, 0], [0, 1, 1], [1, 0, 1]]), 3)[0])
    assert diameters(other) == pytest.approx(diameters(plain), abs=0.1)
    assert other.void_fraction == pytest.approx(plain.void_fraction, abs=0.015)
    assert other.channel_dimensionality == 3


@pytest.mark.parametrize("edge", [6.5, 9.0, 30.0])
def test_one_atom_in_a_cube_gives_the_exact_diameters(edge):
    porosity = measure(Atoms("C", cell=[edge] * 3, pbc=True))
    assert diameters(porosity) == pytest.approx((edge * 3**0.5 - 2 * CARBON, edge * 2**0.5 - 2 * CARBON), abs=0.05)
    assert porosity.void_fraction == pytest.approx(1 - 4 / 3 * np.pi * CARBON**3 / edge**3, abs=0.02)


@pytest.mark.parametrize("free_axes", [0, 1, 2])
def test_a_cavity_a_channel_and_a_slit_have_their_dimensionality_and_width(free_axes):
    atoms = cubic("Au", "fcc", 4.08, 6)
    distance = np.linalg.norm((atoms.positions - 3 * 4.08)[:, free_axes:], axis=1)
    porosity = measure(scrambled(atoms[distance > 7], 1)[0])
    assert porosity.channel_dimensionality == free_axes
    assert -0.05 < porosity.largest_cavity_diameter - 2 * (distance[distance > 7].min() - 1.66) < 0.6
    assert (porosity.pore_limiting_diameter > 10) == (free_axes > 0)


def test_a_smaller_probe_passes_narrower_windows():
    assert measure(sodalite(), probe=0.9).channel_dimensionality == 3
    assert measure(sodalite(), probe=3.0) is None


@pytest.mark.parametrize(
    "atoms",
    [
        bulk("Si"),
        bulk("Cs", "bcc", a=6.14),
        jittered(cubic("Cu", "fcc", 3.61, 4), 0.15),
        cubic("Pb", "fcc", 4.95, 3)[1:],
        cubic("KI", "rocksalt", 7.07, 2)[1:],
    ],
    ids=["primitive cell", "open lattice", "hot metal", "vacancy in lead", "vacancy in a salt"],
)
def test_dense_solids_and_lone_vacancies_have_no_pores(atoms):
    assert measure(atoms) is None
