"""Molecules are distinguished from materials, and hosts from their guests."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, fcc100, fcc111, graphene, molecule, surface
from ase.cluster import Octahedron
from ase.spacegroup import crystal

from benchmarks.random_guests import random_guests
from cloud_comp import analyze
from tests.facts import facts, guests, molecular_facts, point_defects, slab_facts
from tests.structures import cubic, jittered, laid_on, liquid, methylammonium_lead_iodide


def molecules(material):
    return {(each.formula, each.name): each.count for each in material.molecules}


def test_a_tumbling_cation_occupies_one_site():
    atoms = jittered(methylammonium_lead_iodide(2), 0.03)
    found = analyze(atoms)
    assert found.summary.sentence == "Bulk cubic perovskite CH3NH3PbI3, with no point defects."
    assert molecules(found.materials[0]) == {("CH3NH3", "methylammonium"): 8}
    assert (found.labels.molecule == "CH3NH3").sum() == 64
    assert point_defects(analyze(atoms[:-8])) == {("vacancy", "CH3NH3"): 1}


def dry_ice():
    return crystal("CO", [(0, 0, 0), (0.1185,) * 3], spacegroup=205, cellpar=5.62)


def test_a_molecular_crystal_keeps_its_space_group_and_a_rotated_molecule_is_no_defect():
    (material,) = analyze(dry_ice()).materials
    assert (material.formula, material.lattice.space_group, molecules(material)) == ("CO2", "Pa-3", {("CO2", None): 4})
    atoms = dry_ice().repeat(3)
    vectors = atoms.get_distances(0, range(len(atoms)), mic=True, vector=True)
    own = np.linalg.norm(vectors, axis=1) < 1.3
    atoms.positions[own] = vectors[own] @ [(0, 1, 0), (-1, 0, 0), (0, 0, 1)] * (1, 1, 0) * 1.22
    (material,) = analyze(jittered(atoms, 0.02)).materials
    assert (material.formula, material.n_grains, material.point_defects, material.unexplained) == ("CO2", 1, (), ())


def test_the_ions_of_a_hydrate_are_no_solutes():
    atoms = Atoms("MgCl2", [(0, 0, 0), (3.9, 3.9, 0.5), (3.9, 3.9, 4.4)], cell=[7.8] * 3, pbc=True)
    for way in np.vstack([np.eye(3), -np.eye(3)]):
        atoms += Atoms("OH2", [2.06 * way, *(2.65 * way + side * np.roll(np.abs(way), 1) for side in (0.76, -0.76))])
    (material,) = analyze(atoms).materials
    assert (material.guests, material.lattice is not None) == ((), True)
    assert "Mg" in material.formula


def test_dissociated_water_on_an_oxide_is_adsorbed_hydroxyls_and_hydrogen_caps():
    slab = surface(cubic("MgO", "rocksalt", 4.21, 1), (0, 0, 1), 3, vacuum=9).repeat((2, 2, 1))
    top = slab[slab.positions[:, 2] > slab.positions[:, 2].max() - 0.1]
    for atom in top:
        heights = [2.0, 2.97] if atom.symbol == "Mg" else [0.97]
        slab += Atoms("OH"[-len(heights) :], [atom.position + np.array([0, 0, height]) for height in heights])
    (material,) = analyze(slab).materials
    assert (material.formula, guests(material)) == ("MgO", {("adsorbate", "OH"): 8, ("cap", "H"): 8})


def test_a_full_layer_of_upright_molecules_is_no_material():
    slab = fcc100("Ni", (3, 3, 4), vacuum=10)
    for site in slab.positions[-9:]:
        slab += Atoms("OCO", [site + np.array([0, 0, height]) for height in (2.0, 3.17, 4.34)])
    (material,) = analyze(slab).materials
    assert (material.formula, guests(material)) == ("Ni", {("adsorbate", "CO2"): 9})


def test_atoms_and_molecules_far_above_a_slab_are_not_adsorbates():
    slab = fcc111("Cu", (4, 4, 4), vacuum=15)
    add_adsorbate(slab, "Cu", 10, "ontop")
    add_adsorbate(slab, molecule("N2"), 11, "ontop", offset=(2, 2))
    assert facts(analyze(slab)) == {"2D fcc Cu": slab_facts("111", 4, gas={"Cu": 1}), "0D N2": molecular_facts("N2", 1)}


def test_an_atom_in_the_lattice_is_no_adsorbate_though_one_is_bound_to_it():
    sheet = graphene(size=(5, 5, 1), vacuum=9)
    sheet.symbols[24] = "Co"
    sheet += Atoms("CO", [sheet.positions[24] + (0, 0, height) for height in (1.8, 2.95)])
    found = analyze(sheet)
    assert guests(found.materials[0]) == {("adsorbate", "CO"): 1, ("dopant", "Co"): 1}
    assert point_defects(found) == {("substitution", "Co"): 1}


def test_a_segregated_element_stays_in_the_formula():
    slab = fcc111("Ni", (4, 4, 4), vacuum=8)
    slab.symbols[[48, 49, 50, 53, 55, 56, 58, 60, 62, 63]] = "Pt"
    (material,) = analyze(slab).materials
    assert (material.formula, material.guests) == ("Ni0.84Pt0.16", ())


def test_united_atom_ligands_are_guests_of_their_core():
    atoms = Octahedron("Au", 5)
    centre = atoms.positions.mean(axis=0)
    for tip in atoms.positions[np.argsort(np.linalg.norm(atoms.positions - centre, axis=1))[-6:]]:
        way = (tip - centre) / np.linalg.norm(tip - centre)
        bends = np.outer(np.arange(13) % 2, np.roll(way, 1)) * 0.85
        atoms += Atoms("SC12", tip + np.outer(2.35 + 1.3 * np.arange(13), way) + bends)
    (material,) = analyze(atoms).materials
    assert (material.formula, guests(material)) == ("Au", {("adsorbate", "C12S"): 6})


def test_the_oxygen_of_graphene_oxide_stays_with_the_sheet():
    sheet = graphene(size=(5, 6, 1), vacuum=5)
    sheet.set_cell([(12.3, 0, 0), (0, 12.78, 0), (0, 0, 10)])
    sheet.wrap()
    for carbon in sheet.positions[[0, 4, 24, 28, 48]]:
        sheet += Atoms("OH", [carbon + np.array([0, 0, 1.45]), carbon + np.array([0.9, 0, 1.8])])
    found = analyze(laid_on(sheet, liquid("H2O", [12.3, 12.78, 12.4], 3.1), 1.7))
    assert {m.formula: guests(m) for m in found.materials} == {"C": {("adsorbate", "OH"): 5}, "H2O": {}}


def test_ions_in_water_are_solutes_and_its_grid_is_no_crystal():
    water = liquid("H2O", [15.5] * 3, 3.1)
    water.symbols[[0, 150]] = ["K", "Br"]
    del water[[1, 2, 151, 152]]
    found = analyze(water)
    assert facts(found) == {"3D water": molecular_facts("H2O", 123, solute={"K": 1, "Br": 1})}
    assert found.materials[0].lattice is None


def test_a_dopant_at_a_kink_of_a_particle_is_no_adsorbate():
    block = cubic("Pd", "fcc", 3.89, 8)
    radii = np.linalg.norm(block.positions - block.positions[np.argmax(block.positions.sum(axis=1))] / 2, axis=1)
    ball = Atoms(block.symbols[radii < 13], block.positions[radii < 13])
    coordination = analyze(ball).labels.coordination
    ball.symbols[[*np.flatnonzero(coordination == 6)[::9][:3], *np.flatnonzero(coordination == 12)[::25]]] = "Ag"
    assert (coordination == 6).any()
    assert {guest.kind for guest in analyze(ball).materials[0].guests} == {"dopant"}


def talc_sheet():
    apical, basal = [(0, 1 / 3), (2 / 3, 2 / 3)], [(1 / 3, 1 / 2), (-1 / 6, 1 / 2), (-1 / 6, 0)]
    planes = [("O", [(1 / 3, 0), *apical], 1.03), ("H", [(1 / 3, 0)], 2.0), ("Si", apical, 2.66), ("O", basal, 3.25)]
    sites = [("Mg", (n / 3, 2 * n / 3, 0)) for n in range(3)]
    sites += [(e, side * np.array([*at, z / 25])) for e, places, z in planes for at in places for side in (1, -1)]
    symbols, scaled = zip(*sites, strict=True)
    return Atoms(symbols, scaled_positions=scaled, cell=[5.29, 5.29, 25, 90, 90, 120], pbc=True).repeat((3, 3, 1))


def test_the_hydroxyls_inside_a_clay_layer_belong_to_its_formula():
    (material,) = analyze(jittered(talc_sheet(), 0.03)).materials
    assert (material.name, material.guests) == ("crystalline Mg3Si4O10(OH)2", ())


def test_water_that_was_packed_too_close_to_an_oxide_is_still_water():
    sheet = talc_sheet()
    top = sheet.positions[sheet.positions[:, 2].argmax()]
    sheet += Atoms("OH2", top + np.array([(0, 0, 1.7), (0.76, 0, 2.3), (-0.76, 0, 2.3)]))
    assert guests(analyze(sheet).materials[0]) == {("adsorbate", "H2O"): 1}


@pytest.mark.parametrize("number", [0, 32], ids=["CO2 on gold", "NO on an alloy"])
def test_adsorbates_take_no_layer_of_their_host_with_them(number):
    case = random_guests(np.random.default_rng([2027, number]))
    (material,) = analyze(case.atoms).materials
    assert {group.formula: group.count for group in material.guests} == case.guests
