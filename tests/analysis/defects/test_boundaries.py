"""The misorientation, coincidence (Σ), planes, area and solute excess of grain boundaries."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, make_supercell
from ase.neighborlist import neighbor_list

from cloud_comp import analyze
from tests.facts import facts
from tests.structures import jittered, polycrystal, scrambled

BCC_METALS = ("Fe", "Mo", "W")


def block(metal, rows):
    """Return a crystal whose x, y and z lie along these three perpendicular lattice vectors."""
    atoms = make_supercell(bulk(metal, cubic=True), rows)
    return Atoms(atoms.numbers, scaled_positions=atoms.get_scaled_positions().round(6) % 1, cell=atoms.cell.lengths())


def joined(lower, upper):
    """Stack two blocks in one periodic cell, and remove one atom of each pair that overlaps."""
    upper.positions[:, 2] += lower.cell[2, 2]
    both = lower + upper
    both.cell[2, 2] += upper.cell[2, 2]
    both.pbc = True
    first, second = neighbor_list("ij", both, 1.9)
    return both[np.setdiff1d(range(len(both)), second[first < second])]


def bicrystal(metal, axis, plane, depth, mirror=2):
    """Return a crystal and its mirror image: a symmetric tilt boundary if `mirror` is 2, and a twist one if 0."""
    across = np.cross(plane, axis)
    lower = block(metal, [axis, across // np.gcd.reduce(across), depth * np.array(plane)])
    upper = lower.copy()
    upper.positions[:, mirror] = (lower.cell[mirror, mirror] - upper.positions[:, mirror] + 1e-4) % lower.cell[
        mirror, mirror
    ]
    return joined(lower, upper)


@pytest.mark.parametrize(
    ("metal", "axis", "plane", "depth", "mirror", "sigma", "angle", "kind"),
    [
        ("Ni", (0, 0, 1), (2, 1, 0), 2, 2, 5, 36.87, "tilt"),
        ("W", (0, 0, 1), (5, 1, 0), 1, 2, 13, 22.62, "tilt"),
        ("Ag", (0, 0, 1), (4, 1, 0), 1, 2, 17, 28.07, "tilt"),
        ("Pt", (0, 0, 1), (6, 1, 0), 1, 2, 37, 18.92, "tilt"),
        ("Al", (1, -1, 0), (2, 2, 1), 2, 2, 9, 38.94, "tilt"),
        ("Mo", (1, -1, 0), (3, 3, 2), 1, 2, 11, 50.48, "tilt"),
        ("Cu", (1, 1, -1), (2, 1, 3), 1, 2, 7, 38.21, "tilt"),
        ("Au", (3, -2, -1), (1, 1, 1), 2, 0, 7, 38.21, "twist"),
        ("Fe", (3, 2, 0), (0, 0, 1), 5, 0, 13, 22.62, "twist"),
    ],
)
def test_a_coincidence_boundary_has_its_sigma_angle_planes_and_area(
    *, metal, axis, plane, depth, mirror, sigma, angle, kind
):
    atoms = bicrystal(metal, axis, plane, depth, mirror).repeat((2 if mirror == 2 else 1, 1, 1))
    analysis = analyze(scrambled(jittered(atoms, 0.05), sigma)[0])
    (boundary,) = analysis.materials[0].grain_boundaries
    assert (boundary.sigma, boundary.kind) == (sigma, kind)
    assert boundary.angle == pytest.approx(angle, abs=0.2)
    assert boundary.planes == (tuple(sorted(plane, reverse=True)),) * 2
    assert boundary.axis == tuple(sorted(map(abs, axis if kind == "tilt" else plane), reverse=True))
    assert boundary.area == pytest.approx(2 * atoms.cell.area(2))
    assert facts(analysis) == {
        f"3D {'bcc' if metal in BCC_METALS else 'fcc'} {metal}": {"grains": 2, "boundaries": {f"Σ{sigma} {kind}": 1}}
    }


def test_a_boundary_off_a_coincidence_is_only_near_it():
    sentence = analyze(bicrystal("Ni", (0, 0, 1), (7, 2, 0), 1).repeat((2, 1, 1))).summary.sentence
    assert sentence == "Bulk fcc Ni, with two grains that meet at a near-Σ5 (720) tilt boundary (31.9° about [100])."


def test_a_boundary_is_found_in_a_cell_of_sixty_atoms():
    atoms = bicrystal("Fe", (0, 0, 1), (2, 1, 0), 3)
    assert 50 < len(atoms) <= 60
    (boundary,) = analyze(atoms).materials[0].grain_boundaries
    assert (boundary.sigma, boundary.planes[0]) == (5, (2, 1, 0))


def test_a_bcc_twin_is_not_taken_for_a_rough_part_of_its_neighbour():
    atoms = bicrystal("Fe", (1, -1, 0), (1, 1, 1), 3).repeat((2, 2, 1))
    analysis = analyze(jittered(atoms, 0.01))
    assert facts(analysis) == {
        "3D bcc Fe": {"grains": 2, "boundaries": {"Σ3 twist": 1}}
    }  # 60° about the plane's normal
    assert (
        analysis.summary.sentence
        == "Bulk bcc Fe, with two grains that meet at a Σ3 (111) twin boundary (60.0° about [111])."
    )


def test_solutes_at_a_boundary_are_its_excess():
    atoms = bicrystal("Cu", (0, 0, 1), (2, 1, 0), 4).repeat((4, 2, 1))
    atoms.symbols[np.argsort(np.abs(atoms.positions[:, 2] - atoms.cell[2, 2] / 2))[:16:2]] = "Ag"
    (boundary,) = analyze(atoms).materials[0].grain_boundaries
    assert boundary.excess == pytest.approx({"Ag": 8 / (2 * atoms.cell.area(2) / 100)})


def test_the_boundaries_of_a_polycrystal_have_the_area_of_its_voronoi_faces():
    atoms, owners = polycrystal(bulk("Cu"), 48.0, 4, seed=1)
    boundaries = analyze(atoms).materials[0].grain_boundaries
    assert len(boundaries) == 6
    assert all(0 < boundary.angle < 62.9 for boundary in boundaries)
    # Random Voronoi cells have 2.91 n^(1/3) of face for each unit of volume.
    expected = 2.91 * (len(set(owners)) / 48.0**3) ** (1 / 3) * 48.0**3
    assert sum(boundary.area for boundary in boundaries) == pytest.approx(expected, rel=0.2)
