"""Grains are counted and oriented, and grain boundaries, twins and stacking faults are distinguished."""

from collections import Counter

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, graphene
from ase.cluster import Decahedron, Icosahedron
from scipy.spatial import cKDTree

from cloud_comp import analyze
from tests.facts import facts, point_defects
from tests.structures import close_packed, cubic, jittered, polycrystal, scrambled, stacked


def planar(found):
    """Count the atoms by their planar-defect label."""
    return Counter(label for label in found.labels.planar_defect if label)


@pytest.mark.parametrize(
    ("unit", "edge"),
    [
        (bulk("Cu", cubic=True), 38),
        (bulk("Fe", cubic=True), 38),
        (bulk("Mg", orthorhombic=True), 46),
        (bulk("GaAs", "zincblende", a=5.65, cubic=True), 48),
    ],
    ids=["fcc", "bcc", "hcp", "zincblende"],
)
def test_the_grains_of_a_polycrystal_are_recovered(unit, edge):
    atoms, owner = polycrystal(unit, edge, 3, seed=3)
    found = analyze(jittered(atoms, 0.06))
    assert len(found.materials[0].grains) == 3
    assert [grain.n_atoms for grain in found.materials[0].grains] == np.bincount(
        found.labels.grain.astype(int)
    ).tolist()
    ids = np.array([np.bincount(found.labels.grain.astype(int)[owner == grain]).argmax() for grain in range(3)])
    assert np.mean(ids[owner] == found.labels.grain.astype(int)) > 0.93
    assert set(planar(found)) == {"grain_boundary"}
    assert not point_defects(found)


def bicrystal(unit, normal, along, axis, repeats):
    """Return a cubic crystal joined to its mirror image in the plane `normal`."""
    edges = unit.cell[0, 0] * np.array([normal, along, axis]) * np.array(repeats)[:, None]
    size = np.linalg.norm(edges, axis=1)
    reach = int(np.linalg.norm(size) / unit.cell[0, 0]) + 1
    points = (unit.repeat(2 * reach).positions - reach * unit.cell[0, 0]) @ (edges / size[:, None]).T + 1e-3
    points = points[((points > 0) & (points < size + np.array([0.01, 0, 0]))).all(axis=1)]
    size[0] *= 2
    points = np.vstack([points, points * [-1, 1, 1]]) % size
    crowded = cKDTree(points, boxsize=size).query_pairs(1.75, output_type="ndarray")[:, 1]
    points = np.delete(points, crowded, axis=0)
    return Atoms([unit.symbols[0]] * len(points), points, cell=size, pbc=True)


@pytest.mark.parametrize("symbol", ["Cu", "Fe"])
@pytest.mark.parametrize(
    ("edges", "repeats", "kind"),
    [
        (((3, 1, 0), (-1, 3, 0), (0, 0, 1)), (1.5, 1, 1), "grain_boundary"),
        (((1, 1, 2), (1, 1, -1), (1, -1, 0)), (2, 1, 2), "twin"),
        (((10, 1, 0), (-1, 10, 0), (0, 0, 1)), (0.5, 1, 2), "grain_boundary"),
    ],
    ids=["sigma 5", "sigma 3", "11 degrees"],
)
def test_a_bicrystal_has_two_grains_and_one_kind_of_boundary(symbol, edges, repeats, kind):
    found = analyze(jittered(bicrystal(bulk(symbol, cubic=True), *edges, repeats), 0.04))
    assert (len(found.materials[0].grains), set(planar(found)), point_defects(found)) == (2, {kind}, {})


def test_size_and_orientation_follow_the_atoms():
    atoms = cubic("Cu", "fcc", 3.6, 4)
    atoms.rotate(20, "z", rotate_cell=True)
    found = analyze(atoms)
    (grain,) = found.materials[0].grains
    assert np.array(grain.orientation) == pytest.approx(atoms.cell.array / 14.4, abs=1e-4)
    assert np.pi / 6 * grain.diameter**3 == pytest.approx(atoms.get_volume(), rel=1e-3)
    assert found.materials[0].lattice.crystal_system == "cubic"
    assert found.materials[0].lattice.lengths + found.materials[0].lattice.angles == pytest.approx(
        (3.6,) * 3 + (90,) * 3, abs=1e-3
    )


@pytest.mark.parametrize(
    ("stacking", "n_grains", "kind", "n_layers"),
    [
        ("ABCABCABCBACBACB", 2, "twin", 2),
        ("ABCABCABCAB", 1, "stacking_fault", 2),
        ("ABCABCABCABCB", 1, "stacking_fault", 3),
        ("ABABABABCACACACACB", 1, "stacking_fault", 4),
    ],
    ids=["twins", "intrinsic", "extrinsic", "in hcp"],
)
def test_stacking_errors_are_labelled_as_twins_or_faults(stacking, n_grains, kind, n_layers):
    found = analyze(scrambled(jittered(close_packed(stacking), 0.07), 4)[0])
    assert len(found.materials[0].grains) == n_grains
    assert planar(found) == {kind: 36 * n_layers}
    assert not any(found.labels.defect)


@pytest.mark.parametrize(("atoms", "n_grains"), [(Icosahedron("Au", 7), 20), (Decahedron("Au", 6, 2, 1), 5)])
def test_a_multiply_twinned_particle_has_a_grain_for_each_segment(atoms, n_grains):
    found = analyze(atoms)
    assert (len(found.materials[0].grains), found.materials[0].lattice.space_group) == (n_grains, "Fm-3m")
    assert planar(found)["twin"] > 0


def test_a_bent_wire_is_one_grain():
    wire = cubic("Au", "fcc", 4.08, (30, 3, 3))
    angle, radius = wire.positions[:, 0] / 200, wire.positions[:, 1] + 194
    wire.positions[:, :2] = radius[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
    wire.pbc = False
    found = analyze(jittered(wire, 0.05))
    assert (len(found.materials[0].grains), planar(found), point_defects(found)) == (1, {}, {})


def test_a_rippled_sheet_is_one_grain_without_defects():
    sheet = graphene(size=(30, 30, 1), vacuum=12)
    phase = 2 * np.pi * sheet.get_scaled_positions()
    sheet.positions[:, 2] += 2.5 * np.sin(phase[:, 0]) * np.cos(phase[:, 1])
    found = analyze(jittered(sheet, 0.05))
    assert (len(found.materials[0].grains), planar(found), point_defects(found)) == (1, {}, {})


def test_grain_ids_are_unique_across_components():
    atoms = stacked(cubic("Fe", "bcc", 2.87, (5, 5, 4)), cubic("Cu", "fcc", 3.59, (4, 4, 3)))
    found = analyze(atoms)
    assert [[grain.id for grain in material.grains] for material in found.materials] == [[0], [1]]
    assert found.labels.grain.tolist() == found.labels.component.tolist()
    assert {m.formula: m.lattice.space_group for m in found.materials} == {"Fe": "Im-3m", "Cu": "Fm-3m"}


def test_a_melt_has_no_grains():
    found = analyze(jittered(cubic("Cu", "fcc", 3.7, 5), 0.7))
    assert (found.materials[0].grains, found.materials[0].lattice, set(found.labels.grain)) == ((), None, {None})


def test_a_missing_close_packed_layer_is_one_stacking_fault():
    analysis = analyze(close_packed("ABCABCABCAB"))
    assert facts(analysis) == {"3D fcc Cu": {"stacking_faults": 1}}
    assert analysis.summary.sentence == "Bulk fcc Cu, with one stacking fault."
