"""Faults of the input are found first, and cost only the findings that they touch."""

import numpy as np
import pytest
from ase import Atoms
from ase.io import write

from cloud_comp import analyze
from tests.facts import point_defects
from tests.structures import cubic, laid_on, liquid, scrambled, sphere


def doubts(analysis):
    return [each.kind for each in analysis.summary.doubts]


def ball_in_its_bounding_box():
    ball = sphere(cubic("Cu", "fcc", 3.61, 8), 11.0)
    ball.positions -= ball.positions.min(axis=0)
    ball.cell, ball.pbc = np.ptp(ball.positions, axis=0), True
    return ball


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_a_box_that_only_bounds_its_atoms_is_opened(seed):
    ball = ball_in_its_bounding_box()
    found = analyze(ball if seed is None else scrambled(ball, seed)[0])
    assert (found.model.pbc, doubts(found)) == ((False, False, False), ["bounding_box"])
    assert [(each.name, each.dimensionality, each.point_defects) for each in found.materials] == [("fcc Cu", 0, ())]


def test_a_correction_keeps_such_a_box_periodic():
    found = analyze(ball_in_its_bounding_box(), corrections={"pbc": [True] * 3})
    assert found.model.pbc == (True, True, True)
    assert "bounding_box" not in doubts(found)


def test_atoms_listed_on_both_faces_of_a_cell_count_once():
    copper = cubic("Cu", "fcc", 3.61, 4)
    del copper[30]
    copies = copper[copper.positions[:, 0] < 0.1]
    copies.translate(copper.cell[0])
    found = analyze(copies + copper)
    assert found.summary.sentence == f"Bulk fcc Cu, with one Cu vacancy. {len(copies)} doubled atoms are left out."
    (vacancy,) = found.materials[0].point_defects
    gaps = found.model.positions[list(vacancy.atoms)] - vacancy.position
    assert np.linalg.norm((gaps + 7.22) % 14.44 - 7.22, axis=1) == pytest.approx([2.55] * 12, abs=0.01)


def test_a_distant_overlap_hides_no_vacancy():
    copper = cubic("Cu", "fcc", 3.61, 6)
    far = np.linalg.norm(copper.positions - 10.83, axis=1).argmin()
    copper.positions[far] = copper.positions[far + 1] + (0.5, 0, 0)
    found = analyze(copper[1:])
    assert [each.kind for each in found.materials[0].point_defects if np.abs(each.position).sum() % 21.66 < 1] == [
        "vacancy"
    ]
    assert point_defects(found)["vacancy", "Cu"] == 1


def test_a_crowded_support_leaves_the_crystal_on_it_described():
    gold = cubic("Au", "fcc", 4.08, (4, 4, 3))
    support = Atoms("C400", np.random.default_rng(0).uniform(0, (16.32, 16.32, 10), (400, 3)), cell=(16.32, 16.32, 10))
    found = analyze(laid_on(support, gold, 2.5))
    assert {each.name: each.phase.name for each in found.materials} == {"fcc Au": "A1_Cu_fcc", "C": "unknown"}
    assert {"overlap", "crowded"} <= set(doubts(found))


def test_lengths_in_bohr_leave_no_claim_in_the_report():
    found = analyze(cubic("Si", "diamond", 10.26, 2))
    assert doubts(found) == ["units"]
    assert {(each.phase.name, each.lattice, each.molecules) for each in found.materials} == {("unknown", None, ())}


def crowded_methane():
    """Return methane in which two molecules are packed so close that their carbon atoms seem bonded."""
    fluid = liquid("CH4", [20] * 3, 4.0)
    away = fluid.positions[0] - fluid.positions[1:5].mean(axis=0) + (1.45, 0.3, 0.2)
    fluid.positions[5:10] += fluid.positions[0] + away - fluid.positions[5]
    return fluid


@pytest.mark.parametrize("source", ["molecule ids", "bonds", "residues"])
def test_the_molecules_that_a_file_states_stay_apart(source, tmp_path):
    fluid, path = crowded_methane(), tmp_path / "fluid"
    assert analyze(fluid).materials[0].molecules[0].count < 125
    molecule = np.arange(len(fluid)) // 5 + 1
    if source == "residues":
        fluid.arrays["residuenumbers"], fluid.arrays["residuenames"] = molecule, np.full(len(fluid), "MET")
        write(path, fluid, format="gromacs")
    else:
        bonds = [(atom - atom % 5, atom) for atom in range(len(fluid)) if atom % 5] if source == "bonds" else []
        ids = np.ones_like(molecule) if bonds else molecule
        rows = [f"{n + 1} {ids[n]} {1 + (n % 5 > 0)} 0 {x} {y} {z}" for n, (x, y, z) in enumerate(fluid.positions)]
        lines = ["methane", "", f"{len(fluid)} atoms", f"{len(bonds)} bonds", "2 atom types", "1 bond types", ""]
        lines += [*(f"0 20 {axis}lo {axis}hi" for axis in "xyz"), "", "Masses", "", "1 12.011", "2 1.008", ""]
        lines += ["Atoms # full", "", *rows, ""]
        lines += ["Bonds", "", *(f"{n + 1} 1 {a + 1} {b + 1}" for n, (a, b) in enumerate(bonds)), ""] if bonds else []
        path.write_text("\n".join(lines))
    (material,) = analyze(path).materials
    assert ([(each.formula, each.count) for each in material.molecules], material.guests) == ([("CH4", 125)], ())


def test_a_label_is_hydrogen_where_its_one_short_bond_shows_it(tmp_path):
    fluid = liquid("CH4", [12] * 3, 4.0)
    rows = [f"{'CH21' if n % 5 else 'CT1'} {x} {y} {z}" for n, (x, y, z) in enumerate(fluid.positions)]
    (tmp_path / "methane.xyz").write_text("\n".join([str(len(rows)), "", *rows, ""]))
    assert analyze(tmp_path / "methane.xyz").model.formula == "C27H108"


def test_a_plane_of_overlaps_inside_a_slab_opens_no_box():
    slab = cubic("Cu", "fcc", 3.61, (3, 3, 5))
    slab.positions[slab.positions[:, 2] > 8] += 1.805, 0, -1.3
    slab.center(vacuum=8, axis=2)
    found = analyze(slab)
    assert found.model.pbc == (True, True, True) and doubts(found)[0] == "overlap"
