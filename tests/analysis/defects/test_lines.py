"""Dislocations: their Burgers vectors, character, loops and nodes."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.cluster import Decahedron

from cloud_comp import analyze, check
from cloud_comp.report.exports import lines_vtk
from cloud_comp.report.sentence.dislocations import dislocation_words
from tests.dislocated import fault_tetrahedron, prismatic_loop, straight
from tests.facts import facts
from tests.structures import alloyed, close_packed, cubic, jittered, laid_on, perovskite

COPPER, IRON = cubic("Cu", "fcc", 3.615, 1), cubic("Fe", "bcc", 2.87, 1)
HALF_110, HALF_111 = (0.5, 0.5, 0), (0.5, 0.5, 0.5)
GAN = bulk("GaN", "wurtzite", a=3.19, c=5.19, u=0.377)
# The crystal, the Burgers vector and the period along the line; then the family and the character.
LINES = {
    "bcc, one vector long": (IRON, HALF_111, HALF_111, "1/2<111>", "screw"),
    "fcc": (COPPER, HALF_110, (0, 0, 2), "1/2<110>", "edge"),
    "hcp": (bulk("Mg"), (1, 0, 0), (0, 0, 2), "1/3<11-20>", "edge"),
    "diamond": (cubic("Si", "diamond", 5.43, 1), HALF_110, (1, 0, 1), "1/2<110>", "mixed"),
    "rocksalt": (cubic("MgO", "rocksalt", 4.21, 1), HALF_110, (0, 0, 1), "1/2<110>", "edge"),
    "wurtzite": (GAN, (0, 0, 1), (0, 0, 1), "<0001>", "screw"),
    "fluorite": (cubic("CeO2", "fluorite", 5.41, 1), HALF_110, HALF_110, "1/2<110>", "screw"),
    "perovskite": (perovskite("Sr", "Ti", 3.905, 1), (1, 0, 0), (0, 0, 2), "<100>", "edge"),
    "ordered alloy": (bulk("NiAl", "cesiumchloride", a=2.88), (1, 0, 0), (0, 2, 2), "<100>", "edge"),
}


def lines_of(atoms):
    return [line for material in analyze(atoms).materials for line in material.dislocations]


def rotated(atoms, seed):
    """Return a rotated, shifted and shuffled copy, and the rotation, which acts on row vectors."""
    random = np.random.default_rng(seed)
    rotation = np.linalg.qr(random.normal(size=(3, 3)))[0]
    rotation *= np.linalg.det(rotation)
    positions = atoms.positions @ rotation + random.uniform(-9, 9, 3)
    moved = Atoms(atoms.numbers, positions, cell=atoms.cell @ rotation, pbc=atoms.pbc)
    return moved[random.permutation(len(atoms))], rotation


def along(line, direction):
    """Return the Burgers vector that the line has when its sense is `direction`."""
    return np.array(line.burgers) * np.sign(np.subtract(line.points[-1], line.points[0]) @ direction)


@pytest.mark.parametrize("name", LINES)
def test_the_burgers_vector_is_recovered_from_a_rotated_crystal(name):
    unit, burgers, period, family, character = LINES[name]
    atoms, rotation = rotated(jittered(straight(unit, burgers, period), 0.03), len(name))
    (material,) = analyze(atoms).materials
    (line,) = material.dislocations
    assert along(line, atoms.cell[2]) == pytest.approx(burgers @ unit.cell.array @ rotation, abs=0.15)
    assert (line.family, line.character, line.kind, line.closed) == (family, character, "perfect", False)
    assert line.length == pytest.approx(atoms.cell.lengths()[2], rel=0.05)
    assert (material.point_defects, material.unexplained, material.all_accounted) == ((), (), False)


def test_a_line_in_a_random_alloy_is_labelled_described_and_counted_as_a_defect():
    atoms = alloyed(straight(IRON, HALF_111, (2, 2, 2)), "Fe", "Cr", 0.4)
    found = analyze(atoms)
    assert found.summary.sentence == (
        "A 4.2 nm wide wire of bcc Fe0.62Cr0.38, with one 1/2<111> screw dislocation (1.0 nm of line, 7.1e16 per m²)."
    )
    assert found.summary.dislocation_density == pytest.approx(1 / (np.pi * 20**2), rel=0.2)
    offsets = (atoms.positions - atoms.positions.mean(axis=0))[found.labels.defect == "dislocation"]
    assert 0 < np.linalg.norm(np.cross(offsets, np.ones(3) / np.sqrt(3)), axis=1).max() < 6
    verdict = check(found.to_dict(), found.materials[0].formula, defects="forbidden")
    assert [finding.found for finding in verdict.findings if not finding.passed] == ["1 dislocation"]


def test_a_dissociated_line_is_two_partials_and_their_fault():
    partials = [(7.0, np.array([2, -1, -1]) / 6), (-7.0, np.array([1, -2, 1]) / 6)]
    atoms = straight(COPPER, (0.5, -0.5, 0), (1, 1, -2), radius=22.0, centre=(0.3, 1.0), lines=partials)
    found = analyze(atoms)
    lines = found.materials[0].dislocations
    assert [(line.kind, line.family) for line in lines] == [("shockley", "1/6<112>")] * 2
    assert sum(along(line, atoms.cell[2]) for line in lines) == pytest.approx((1.81, -1.81, 0), abs=0.1)
    assert "stacking_fault" in found.labels.planar_defect


@pytest.mark.parametrize(
    ("block", "step", "extra", "kind", "form"),
    [
        (IRON.repeat(12), 2.87 / 2, True, "perfect", "interstitial_loop"),
        (COPPER.repeat(9), 3.615 / 3, False, "frank", "vacancy_loop"),
    ],
)
def test_interstitial_and_vacancy_loops_are_distinguished(block, step, extra, kind, form):
    (line,) = lines_of(rotated(prismatic_loop(block, [step] * 3, 9.0, extra), 1)[0])
    assert (line.kind, line.form, line.closed) == (kind, form, True)
    assert line.length == pytest.approx(2 * np.pi * 9.0, rel=0.2)


def test_a_loop_that_has_split_into_partials_is_still_one_loop():
    """A Frank loop whose fault has begun to climb the faces of a tetrahedron."""
    found = analyze(rotated(fault_tetrahedron(COPPER.repeat(11), 3.615, 12, fade=4), 3)[0])
    assert facts(found) == {
        "3D fcc Cu": {"stacking_faults": 1, "dislocations": {"1/6<110> vacancy_loop": 3, "1/6<112> vacancy_loop": 3}}
    }
    assert found.summary.sentence == "Bulk fcc Cu, with one dissociated vacancy loop (18.5 nm of line, 2.9e17 per m²)."
    lines = found.materials[0].dislocations
    assert {(line.form, line.closed) for line in lines} == {("vacancy_loop", False)}
    assert {"shockley", "stair_rod"} <= {line.kind for line in lines}


def test_a_step_in_a_twin_plane_is_a_shockley_partial():
    shockley = np.array([1, 1, -2]) / 6
    atoms = straight(COPPER, shockley, (1, -1, 0), radius=22.0, centre=(0.3, 1.0), twinned=True)
    atoms, rotation = rotated(jittered(atoms, 0.03), 4)
    (material,) = analyze(atoms).materials
    (line,) = material.dislocations
    assert (len(material.grains), line.kind, line.family) == (2, "shockley", "1/6<112>")
    assert along(line, atoms.cell[2]) == pytest.approx(shockley @ COPPER.cell.array @ rotation, abs=0.15)


def test_the_stair_rods_of_a_tetrahedron_cancel_at_its_corners():
    found = analyze(rotated(fault_tetrahedron(COPPER.repeat(9), 3.615, 8), 2)[0])
    assert (
        found.summary.sentence == "Bulk fcc Cu, with one stacking-fault tetrahedron (11.4 nm of line, 3.3e17 per m²)."
    )
    corners = defaultdict(list)
    for line in found.materials[0].dislocations:
        corners[line.nodes[0]].append(np.array(line.burgers))
        corners[line.nodes[1]].append(-np.array(line.burgers))
    assert np.shape(list(corners.values())) == (4, 3, 3)
    assert np.abs(np.sum(list(corners.values()), axis=1)).max() < 1e-6


def test_lines_are_exported_as_vtk():
    report = analyze(straight(IRON, HALF_111, HALF_111)).to_dict()
    (line,), rows = report["components"][0]["dislocations"], lines_vtk(report).splitlines()
    count = len(line["points"])
    assert rows[4] == f"POINTS {count} double"
    assert np.loadtxt(rows[5 : 5 + count]).tolist() == line["points"]
    assert rows[5 + count : 7 + count] == [f"LINES 1 {count + 1}", " ".join(map(str, [count, *range(count)]))]
    assert np.loadtxt([rows[rows.index("VECTORS burgers double") + 1]]).tolist() == line["burgers"]


def test_a_pocket_of_damage_is_no_second_material_and_no_line():
    atoms = COPPER.repeat(9)
    pocket = np.linalg.norm(atoms.positions - 16, axis=1) < 10
    atoms.positions[pocket] += np.random.default_rng(0).uniform(-0.75, 0.75, (pocket.sum(), 3))
    (material,) = analyze(atoms).materials
    assert (material.phase.name, material.dislocations, len(material.unexplained)) == ("A1_Cu_fcc", (), 1)


def tilt_boundary(n):
    """Return a slab of two iron grains, 2 atan(1/n) apart about [001], with two [100] dislocations in each period."""
    period, halves = 2.87 * np.hypot(n, 1), []
    for side in (1, -1):
        grain = IRON.repeat((30, 30, 2))
        grain.positions -= (15 * 2.87, 15 * 2.87, 0)
        grain.rotate(side * np.degrees(np.arctan(1 / n)), "z")
        x, y, _ = grain.positions.T
        halves.append(
            grain[(side * x > 0.55 * (side < 0) - 0.5 * (side > 0)) & (abs(x) < 18) & (abs(y - 0.01) < period / 2)]
        )
    return Atoms(halves[0] + halves[1], cell=[56, period, 5.74], pbc=True)


def test_a_tangle_names_no_family_of_an_unknown_kind():
    (iron,) = analyze(tilt_boundary(13)).materials
    line = replace(iron.dislocations[0], nodes=(0, 1))
    tangle = replace(iron, dislocations=(line, replace(line, family="1/9<2 7 10>", kind="partial")))
    (words,) = map(str, dislocation_words([tangle]))
    assert words == "1.1 nm of dislocations (0.6 nm of <100>; 1.4e17 per m²)"


def test_a_low_angle_boundary_is_a_row_of_lines_and_a_high_angle_one_is_not():
    atoms = tilt_boundary(13)
    lines = lines_of(atoms)
    assert np.abs(sum(along(line, (0, 0, 1)) for line in lines)) == pytest.approx((2 * 2.87, 0, 0), abs=0.5)
    assert {line.character for line in lines} == {"edge"}
    assert not lines_of(tilt_boundary(7))


def test_misfit_dislocations_lie_between_like_lattices():
    below, above = cubic("Ni", "fcc", 3.52, (11, 2, 4)), cubic("Pd", "fcc", 3.872, (10, 2, 4))
    lines = lines_of(laid_on(below, above, 1.85))
    assert {line.form for line in lines} == {"misfit"}
    assert np.abs(sum(along(line, (0, 1, 0)) for line in lines)) == pytest.approx((3.7, 0, 0), abs=0.2)
    assert not lines_of(laid_on(below, cubic("Cu", "fcc", 3.615, (11, 2, 4)), 1.8))


def test_heat_voids_point_defects_faults_and_twins_give_no_line():
    block = COPPER.repeat(7)
    holed = block[np.linalg.norm(block.positions - 12, axis=1) > 6]
    damaged = holed[np.random.default_rng(0).random(len(holed)) > 0.02] + Atoms("Cu2", [(1.8, 1.8, 1.8), (9, 1.8, 1.8)])
    fivefold = Decahedron("Cu", 6, 2, 0)
    for atoms in (jittered(damaged, 0.17), jittered(close_packed("ABCABCBCABCABCBACB"), 0.1), jittered(fivefold, 0.05)):
        assert not lines_of(atoms)
