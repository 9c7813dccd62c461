"""The shapes of bodies and of the vacuum around and inside them."""

import numpy as np
import pytest
from ase.build import fcc100, fcc111, graphene, nanotube

from cloud_comp import analyze
from tests.facts import facts
from tests.structures import cubic, laid_on, liquid, sphere, stacked

SIDE = 3.6 * 8


def carved(keep):
    """Return the atoms of a copper block for which `keep(x, y, z)`, measured from its middle, holds."""
    block = cubic("Cu", "fcc", 3.6, 8)
    return block[keep(*(block.positions - SIDE / 2).T)]


def holed_slab():
    slab = fcc100("Al", (9, 9, 5), vacuum=8, periodic=True)
    return slab[np.linalg.norm(slab.positions[:, :2] - 12, axis=1) > 6]


def spaces(analysis):
    """Return the dimensionality and shape of each vacuum region."""
    return sorted((c.dimensionality, c.shape) for c in analysis.components if c.kind == "vacuum")


OPEN, GAP = (3, "surface_vacuum"), (2, "surface_vacuum")
SHAPES = {
    "compact_bulk": (lambda: cubic("Cu", "fcc", 3.6, 2), []),
    "porous_bulk": (lambda: carved(lambda x, y, z: x**2 + y**2 + z**2 > 49), [(0, "pore")]),
    "tunneled_bulk": (lambda: carved(lambda x, y, z: x**2 + y**2 > 36), [(1, "channel")]),
    "bicontinuous": (lambda: carved(lambda x, y, z: np.minimum(x**2, z**2) + y**2 > 36), [(2, "bicontinuous")]),
    "flat_plate": (lambda: carved(lambda x, y, z: abs(z) < 6), [GAP]),
    "perforated_slab": (holed_slab, [OPEN]),
    "nanowire": (lambda: carved(lambda x, y, z: x**2 + y**2 < 49), [OPEN]),
    "hollow_wire": (lambda: nanotube(6, 6, length=3), [(1, "channel"), OPEN]),
    "sphere": (lambda: carved(lambda x, y, z: x**2 + y**2 + z**2 < 100), [OPEN]),
    "hollow_sphere": (lambda: sphere(carved(lambda x, y, z: x**2 + y**2 + z**2 > 42), 12), [(0, "pore"), OPEN]),
    "spheroid": (lambda: carved(lambda x, y, z: np.abs([x, y, z]).max(axis=0) < 6), [OPEN]),
    "disk": (lambda: carved(lambda x, y, z: (x**2 + y**2 < 110) & (abs(z) < 2)), [OPEN]),
    "nanorod": (lambda: carved(lambda x, y, z: (x**2 + y**2 < 7) & (abs(z) < 11)), [OPEN]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_body_and_its_vacuum_get_their_shape_labels(shape):
    make, vacuum = SHAPES[shape]
    analysis = analyze(make())
    assert [material.shape for material in analysis.materials] == [shape]
    assert spaces(analysis) == vacuum


def test_a_ball_has_the_area_and_inertia_of_a_sphere():
    (ball,) = analyze(sphere(cubic("Cu", "fcc", 3.6, 9), 14)).materials
    assert 0.97 < ball.sphericity <= 1
    assert ball.surface_area == pytest.approx((36 * np.pi * ball.volume**2) ** (1 / 3), rel=0.03)
    assert ball.inertia_ratios == pytest.approx((1, 1), abs=0.02)


def test_a_pore_across_the_boundary_is_one_cavity_at_its_place():
    atoms = carved(lambda x, y, z: x**2 + y**2 + z**2 > 49)
    atoms.positions += [SIDE / 2 + 1, 0, 0]
    solid, pore = analyze(atoms).components
    assert (solid.cavities, solid.cavity_volumes) == (1, (pore.volume,))
    assert pore.centroid == pytest.approx((1, SIDE / 2, SIDE / 2), abs=0.1)
    assert solid.volume + pore.volume == pytest.approx(SIDE**3)
    assert solid.surface_area == pytest.approx(pore.surface_area)


@pytest.mark.parametrize(("symbol", "kind", "a"), [("Si", "diamond", 5.43), ("Fe", "bcc", 2.87), ("K", "bcc", 5.3)])
def test_thirty_missing_atoms_are_a_pore_and_two_are_not(symbol, kind, a):
    block = cubic(symbol, kind, a, 4 if kind == "diamond" else 6)
    nearest_first = np.argsort(np.linalg.norm(block.positions - block.cell.lengths() / 2, axis=1), kind="stable")
    assert spaces(analyze(block[nearest_first[30:]])) == [(0, "pore")]
    assert spaces(analyze(block[nearest_first[2:]])) == []


def test_a_van_der_waals_gap_is_an_interface_with_no_bonds():
    sheets = [graphene(formula, a=2.48, size=(3, 3, 1), vacuum=5) for formula in ("C2", "BN")]
    analysis = analyze(laid_on(*sheets, 3.3))
    (interface,) = analysis.materials[0].interfaces
    assert interface.bonds_per_nm2 == {} and interface.width == pytest.approx(3.3, abs=0.5)
    assert spaces(analysis) == [GAP]


@pytest.mark.parametrize("spacing", [None, 0.15])
def test_the_density_integral_agrees_with_the_counts(spacing):
    oxide = analyze(stacked(cubic("CeO2", "fluorite", 5.41, (2, 2, 4)), vacuum=10), spacing=spacing).materials[0]
    assert oxide.density_stoichiometry == pytest.approx({"Ce": 1 / 3, "O": 2 / 3}, abs=0.01)


def test_a_liquid_has_no_pores_and_no_surface():
    analysis = analyze(liquid("H2O", [15.5] * 3, 3.1))
    assert spaces(analysis) == [] and set(analysis.labels.role) == {"bulk"}


def test_two_electrodes_and_the_wire_between_them_are_no_slab():
    junction = fcc111("Ag", (6, 6, 14), vacuum=8, periodic=True, orthogonal=True)
    off_axis = np.linalg.norm(junction.positions[:, :2] - junction.cell.sum(axis=0)[:2] / 2, axis=1)
    analysis = analyze(junction[(np.abs(junction.get_tags() - 7.5) > 3) | (off_axis < 4)])
    assert facts(analysis) == {"2D fcc Ag": {"shape": "bridged_slabs", "planes": "111"}}
    assert analysis.summary.sentence == "Two slabs of fcc Ag (111) that are bridged across a gap."
