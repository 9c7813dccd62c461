"""What `compare` reports, and that it reports nothing else."""

import json

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, graphene, molecule, nanotube
from ase.cluster import Icosahedron

from cloud_comp import InputError, analyze, compare
from tests.comparison.samples import platinum, with_co, with_split_co
from tests.structures import cubic, jittered, liquid, perovskite, scrambled, sphere, stretched

COPPER = cubic("Cu", "fcc", 3.61, 3)
SALT = cubic("MgO", "rocksalt", 4.21, 2)
UNCHANGED = {
    "metal": lambda: COPPER,
    "vacancies": lambda: cubic("Si", "diamond", 5.43, 3)[[*range(1, 77), *range(78, 216)]],
    "perovskite": lambda: perovskite("Sr", "Ti", 3.905, 3),
    "adsorbate": lambda: with_co("ontop"),
    "sheet": lambda: graphene(size=(4, 4, 1), vacuum=8),
    "tube": lambda: nanotube(6, 0, length=3, vacuum=8),
    "particle": lambda: Icosahedron("Au", 3),
    "molecule": lambda: molecule("CH3CH2OH"),
    "water": lambda: liquid("H2O", (10, 10, 10), 3.1),
}


def told(before, after):
    return [(change.kind, change.atoms) for change in compare(before, after).changes]


def disguised(atoms, seed):
    return scrambled(atoms, seed)[0]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", UNCHANGED)
def test_a_structure_is_itself_when_rotated_shifted_shuffled_and_warmed(name, seed):
    atoms = UNCHANGED[name]()
    found = compare(atoms, disguised(jittered(atoms, 0.05, seed), seed))
    assert found.changes == ()
    assert sorted(found.mapping) == list(range(len(atoms)))
    assert found.max_displacement < 0.35


@pytest.mark.parametrize("noise", [0.1, 0.2])
def test_heat_breaks_no_bond(noise):
    atoms = cubic("Cu", "fcc", 3.61, 5)
    assert told(jittered(atoms, noise / 2, 1), jittered(atoms, noise, 2)) == []


@pytest.mark.parametrize(
    ("before", "after", "kind", "clause"),
    [
        (with_co("ontop"), with_co("fcc"), "changes_site", "CO moved from a top to an fcc site"),
        (with_co("fcc"), with_co("hcp"), "changes_site", "CO moved from an fcc to an hcp site"),
        (with_co("ontop"), with_co("ontop", 5.0), "desorbs", "CO desorbed from a top site"),
        (with_co("ontop", 5.0), with_co("bridge"), "adsorbs", "CO adsorbed on a bridge site"),
        (with_co("fcc"), with_split_co(), "dissociates", "CO dissociated into C and O"),
        (with_split_co(), with_co("fcc"), "associates", "C and O joined into CO"),
        (platinum(), with_co("ontop"), "added", "One CO molecule was added"),
    ],
)
def test_what_an_adsorbate_does_is_told_in_any_order_of_atoms(before, after, kind, clause):
    found = compare(before, after)
    assert [(change.kind, change.atoms) for change in found.changes] == [(kind, (27, 28))]
    assert found.sentence == f"{clause}; the slab did not move."
    other = disguised(jittered(after, 0.02), 3)
    assert told(before, other) == [(kind, tuple(np.flatnonzero(other.numbers < 78)))]


def test_an_equivalent_site_and_a_bond_at_the_cut_off_are_no_change():
    assert told(with_co("ontop"), with_co("ontop", offsets=[(1, 0)])) == []
    assert told(with_co("ontop", 2.65), with_co("ontop", 2.9)) == []
    assert told(with_co("ontop", 2.9), with_co("ontop", 2.65)) == []


def test_like_reactions_are_told_as_one():
    offsets = [(0, 0), (2, 0), (0, 2)]
    found = compare(with_co("ontop", None, offsets, 4), with_co("fcc", None, offsets, 4))
    assert [change.sentence for change in found.changes] == ["CO moved from a top to an fcc site three times."]


def test_atoms_that_are_added_removed_and_substituted_are_found_among_shuffled_ones():
    changed = SALT + Atoms("H", [(1.05, 1.05, 1.05)])
    changed.symbols[40] = "Ca"
    del changed[63]
    order = np.random.default_rng(0).permutation(len(changed))
    found = compare(SALT, changed[order])
    places = np.argsort(order)
    expected = [("added", (places[63],)), ("removed", (63,)), ("substituted", (places[40],))]
    assert [(change.kind, change.atoms) for change in found.changes] == expected
    assert found.to_dict()["mapping"] == [None if atom == 63 else atom for atom in order]


def test_two_atoms_that_trade_places_are_a_change_only_if_their_elements_differ():
    like, unlike = SALT.copy(), SALT.copy()
    like.positions[[0, 20]] = SALT.positions[[20, 0]]
    unlike.positions[[0, 21]] = SALT.positions[[21, 0]]
    assert compare(SALT, like).sentence == "Nothing changed: the two structures are the same."
    assert told(SALT, unlike) == [("substituted", (0,)), ("substituted", (21,))]


def test_a_defect_cell_is_compared_with_the_primitive_cell_of_its_host():
    host, defective = bulk("Si"), disguised(cubic("Si", "diamond", 5.43, 2)[1:], 0)
    found = compare(host, defective)
    assert found.sentence == "One Si atom was removed; the rest did not move."
    assert set(found.mapping) == {0, 1}
    assert found.warnings == ("The first structure was repeated 32 times to fill the other's cell.",)
    assert [change.kind for change in compare(defective, host).changes] == ["added"]


def test_one_more_vacancy_is_found_among_many():
    crystal = cubic("Cu", "fcc", 3.61, 7)
    before = crystal[np.sort(np.random.default_rng(0).permutation(len(crystal))[12:])]
    assert told(before, disguised(jittered(before[1:], 0.05), 0)) == [("removed", (0,))]


def test_a_molecule_is_matched_by_its_bonds_however_far_its_parts_move():
    before, split, twisted = molecule("H2O2"), molecule("H2O2"), molecule("trans-butane")
    split.positions[[0, 2], 1] += 3
    twisted.rotate_dihedral(0, 1, 2, 3, 120, indices=[2, 3, 5, 8, 9, 12, 13])
    assert compare(before, disguised(split, 1)).changes[0].sentence == "H2O2 dissociated into two OH."
    assert told(molecule("trans-butane"), disguised(twisted, 1)) == []


def test_a_gap_in_the_order_of_atoms_moves_none():
    before, after = (COPPER[np.arange(len(COPPER)) != gap] for gap in (50, 58))
    assert compare(before, after).sentence == "Nothing changed: the two structures are the same."


def test_an_atom_that_is_pushed_off_its_site_is_not_new():
    after = COPPER + Atoms("Ni", [(0, 0, 0)])
    after.positions[0] = 1.805
    assert [change for change in told(COPPER, after) if "bond" not in change[0]] == [("added", (108,))]


def test_a_dimer_at_a_vacancy_is_a_bond_made():
    before = cubic("CdTe", "zincblende", 6.48, 2)[1:]
    site = before.cell.cartesian_positions((before.get_scaled_positions() + 0.5) % 1 - 0.5)
    pair = np.sort(np.argsort(np.linalg.norm(site, axis=1))[:2])
    after, apart = before.copy(), site[pair[1]] - site[pair[0]]
    after.positions[pair] += np.outer([1, -1], apart) * (1 - 2.78 / np.linalg.norm(apart)) / 2
    made = compare(before, after).changes[0]
    assert (made.kind, made.sentence, made.atoms) == ("bond_made", "One Te-Te bond formed (2.78 Å).", tuple(pair))


def test_an_atom_that_is_pulled_out_of_a_surface_reconstructs_it():
    lifted = platinum(4)
    add_adsorbate(lifted, "Pt", 2.1, "fcc", offset=(1, 1))
    lifted.positions[47] = lifted.positions[48]
    [(kind, atoms)] = told(platinum(4), lifted[:48])
    assert kind == "reconstructs"
    assert 47 in atoms


@pytest.mark.parametrize(
    ("factors", "sentence"),
    [
        ((1.009, 1.009, 1.009), "Nothing changed: the two structures are the same."),
        ((1.02, 1.02, 1), "The cell was stretched by 2.0% in a plane."),
        ((1, 1, 0.985), "The cell was compressed by 1.5% along one axis."),
    ],
)
def test_strain_counts_from_one_percent_and_is_no_displacement(factors, sentence):
    found = compare(COPPER, disguised(stretched(COPPER.copy(), *factors), 2))
    assert found.sentence == sentence
    assert found.max_displacement < 1e-4


def test_a_particle_can_be_strained_but_vacuum_cannot():
    particle, roomy = sphere(cubic("Cu", "fcc", 3.61, 5), 8), platinum()
    swollen = particle.copy()
    swollen.positions *= 1.04
    roomy.cell[2, 2] += 10
    assert [kind for kind, _ in told(particle, swollen)] == ["strained"]
    assert told(platinum(), roomy) == told(platinum(), disguised(roomy, 1)) == []


def test_a_change_of_phase_is_found_with_and_without_matching_atoms():
    iron = cubic("Fe", "bcc", 2.87, 3)
    assert [kind for kind, _ in told(iron, stretched(iron.copy(), 0.885, 0.885, 1.25))] == ["transforms", "strained"]
    found = compare(iron, cubic("Fe", "fcc", 3.6, 2))
    assert (found.sentence, found.matched_by) == ("bcc Fe turned into fcc Fe; their atoms could not be matched.", None)


def test_unrelated_structures_have_nothing_in_common():
    found = compare(COPPER, SALT)
    expected = "The two structures have nothing in common: the first is fcc Cu, and the second rocksalt MgO."
    assert (found.sentence, [change.kind for change in found.changes]) == (expected, ["removed", "added"])
    assert json.loads(found.to_json())["displacements"] == [None] * len(SALT)


def test_the_result_lays_the_first_structure_over_the_second():
    before, moved = with_co("ontop"), with_co("fcc")
    after, stages = disguised(moved, 5), []
    found = compare(analyze(before), after, progress=lambda stage, fraction: stages.append(fraction))
    assert found.aligned_before[found.mapping] + found.vectors == pytest.approx(after.positions)
    assert found.displacements[after.numbers == 78] == pytest.approx(0, abs=1e-4)
    assert found.displacements[after.numbers == 6] == pytest.approx(np.hypot(1.6, 0.55), abs=0.01)
    assert stages == sorted(stages)
    assert stages[-1] == 1


def test_the_smallest_structures_are_compared():
    assert told(Atoms("Ar"), Atoms("Ar", [(1, 2, 3)])) == told(bulk("Cu"), disguised(bulk("Cu"), 0)) == []
    assert told(molecule("H2"), Atoms("H2", [(0, 0, 0), (4, 0, 0)])) == [("dissociates", (0, 1))]


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ([COPPER], {}, "nothing to be compared with"),
        ([COPPER, "missing.xyz"], {}, "second structure: There is no file"),
        ([COPPER, COPPER], {"frames": 3}, "two whole numbers"),
        ([COPPER, {}], {}, "not a cloud_comp report"),
    ],
)
def test_bad_input_is_named(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(*arguments, **options)
