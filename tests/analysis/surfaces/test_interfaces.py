"""The area, width and bonds of an interface."""

import numpy as np
import pytest

from cloud_comp import analyze
from tests.structures import alloyed, cubic, si_gaas


def test_a_flat_interface_has_the_area_of_the_cell_and_its_bonds():
    silicon, film = analyze(si_gaas((3, 3, 3))).materials
    (interface,) = silicon.interfaces
    area = (3 * 5.43) ** 2
    assert (interface.with_, film.interfaces[0].with_) == (1, 0)
    assert interface.area == pytest.approx(area, rel=0.02)
    assert silicon.surface_area == pytest.approx(area, rel=0.03)
    assert interface.bonds_per_nm2 == {"Ga-Si": pytest.approx(36 / area * 100, rel=0.02)}
    assert interface.width == pytest.approx(5.43 / 4, abs=0.4)


def test_a_spherical_interface_has_the_area_of_its_sphere():
    atoms = cubic("Al", "fcc", 4.05, 9)
    inside = np.linalg.norm(atoms.positions - 18.2, axis=1) < 11
    atoms.symbols[inside] = "Ag"
    radius = (inside.sum() * 4.05**3 / 4 * 3 / (4 * np.pi)) ** (1 / 3)
    assert analyze(atoms).materials[0].interfaces[0].area == pytest.approx(4 * np.pi * radius**2, rel=0.06)


def test_intermixing_widens_an_interface():
    def width(blend):
        atoms = cubic("Cu", "fcc", 3.56, (6, 6, 16))
        atoms.cell[2, 2] += 15
        atoms = alloyed(atoms, "Cu", "Ni", (atoms.positions[:, 2] - 27.6) / blend + 0.5)
        return analyze(atoms).materials[0].interfaces[0].width

    assert width(0.1) == pytest.approx(1.78, abs=0.3)
    assert width(8) == pytest.approx(8, rel=0.4)
    assert width(16) == pytest.approx(16, rel=0.4)
