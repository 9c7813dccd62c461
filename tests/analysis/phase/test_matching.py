"""The catalogue confirms a structure type, and the formula and planes come from the same crystal model."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc100, fcc111, graphene, surface
from ase.spacegroup import crystal

from benchmarks.sweep import random_junction
from cloud_comp import InputError, analyze, check
from cloud_comp.analysis.phase.catalogue.proportions import could_derive
from tests.structures import alloyed, cubic, jittered, of_type, perovskite, scrambled, stretched

LAYERED = "F51_NaCrS2_caswellsilverite_layered"


def tetrahedral(cations):
    """Return a selenide with these cations on the sites of two zincblende cells."""
    atoms = cubic("ZnSe", "zincblende", 5.7, (1, 1, 2))
    places = np.flatnonzero(atoms.numbers == 30)
    atoms.symbols[places[np.lexsort(atoms.positions[places].round(2).T)]] = cations.split()
    return atoms


def desodiated(share):
    """Return layered NaCrS2 with only this share of its sodium."""
    atoms = of_type(LAYERED, "Na", "Cr", "S").repeat((5, 5, 3))
    sodium = np.random.default_rng(0).permutation(np.flatnonzero(atoms.numbers == 11))
    del atoms[sodium[round(share * len(sodium)) :]]
    return atoms


def heusler(symbols):
    return Atoms(symbols, scaled_positions=np.outer(np.arange(4) / 4, [1, 1, 1]), cell=bulk("Cu", a=5.8).cell, pbc=True)


def ordered_rocksalt():
    atoms = cubic("MgO", "rocksalt", 4.2, (1, 1, 3))
    atoms.symbols[(atoms.numbers == 12) & (atoms.positions[:, 2] % 6.3 < 1)] = "Ni"
    return atoms


def sodalite():
    return crystal(["Si", "O"], [(0.25, 0.5, 0), (0.1474, 0.1474, 0.5)], spacegroup=229, cellpar=8.965)


NAMES = {
    "kesterite Cu2ZnSnSe4": (lambda: tetrahedral("Cu Sn Cu Zn Sn Cu Zn Cu"), "exact"),
    "stannite Cu2ZnSnSe4": (lambda: tetrahedral("Zn Sn Cu Cu Sn Zn Cu Cu"), "exact"),
    "full Heusler Co2MnSi": (lambda: heusler("CoMnCoSi"), "exact"),
    "inverse Heusler Mn2CoAl": (lambda: heusler("MnMnCoAl"), "exact"),
    "antifluorite Na2O": (lambda: bulk("ONa2", "fluorite", a=5.55), "exact"),
    "MAX phase V2GaC": (lambda: of_type("hP8_Cr2AlC_MAX", "V", "Ga", "C"), "exact"),
    "delafossite PdCrO2": (lambda: of_type("hR4_CuFeO2_delafossite", "Pd", "Cr", "O"), "exact"),
    "spinel CoAl2O4": (lambda: of_type("H11_MgAl2O4_spinel", "Co", "Al", "O"), "exact"),
    "orthorhombic perovskite LaFeO3": (
        lambda: jittered(of_type("oP20_CaTiO3_perovskite_Pnma", "La", "Fe", "O").repeat((3, 2, 3)), 0.05),
        "exact",
    ),
    "SOD zeolite SiO2": (sodalite, "exact"),
    "fcc Ni": (lambda: stretched(cubic("Ni", "fcc", 3.52, 1), 1, 1, 1.048), "derivative"),
    "strained fcc Ni": (lambda: stretched(cubic("Ni", "fcc", 3.52, 1), 0.97, 0.97, 1.05), "derivative"),
    "ordered rocksalt Mg2NiO3": (ordered_rocksalt, "derivative"),
    "half-filled O3 layered Na0.49CrS2": (lambda: desodiated(0.49), "derivative"),
    "partly filled O3 layered Na0.8CrS2": (lambda: desodiated(0.8), "derivative"),
    "partly filled O3 layered Na0.24CrS2": (lambda: desodiated(0.24), "derivative"),
}


@pytest.mark.parametrize("name", NAMES)
def test_a_crystal_gets_the_name_of_the_type_that_it_matches(name):
    build, match = NAMES[name]
    (material,) = analyze(scrambled(build(), 1)[0]).materials
    assert (material.name, material.phase.match) == (name, match)
    assert (material.point_defects, material.unexplained, material.guests) == ((), (), ())


def unlisted_type(first="Ba", second="Pd"):
    """Return a tetragonal crystal of a type that is not in the catalogue."""
    sites = [(0.11, 0.37, 0.2), (0.31, 0.08, 0.43)]
    return crystal([first, second], sites, spacegroup=77, cellpar=[7.9, 7.9, 6.1, 90, 90, 90])


def test_a_crystal_of_no_listed_type_gets_its_class_and_space_group():
    (material,) = analyze(unlisted_type()).materials
    assert (material.name, material.phase.name, material.phase.match) == (
        "intermetallic BaPd (P4_2)",
        "unlisted_crystal",
        None,
    )


def test_a_user_defined_type_names_its_compounds_and_changes_the_catalogue_version():
    found = analyze(jittered(unlisted_type("Sr", "Pt").repeat(2), 0.02), prototypes={"mine": unlisted_type()})
    assert (found.materials[0].name, found.materials[0].phase.name) == ("mine-type SrPt", "mine")
    assert found.model.catalogue.startswith(analyze(bulk("Cu")).model.catalogue + "+")
    assert check(unlisted_type(), "BaPd:mine", prototypes={"mine": unlisted_type()})


@pytest.mark.parametrize(
    ("prototypes", "cause"),
    [
        ({"melt": jittered(cubic("Cu", "fcc", 3.7, 3), 0.8)}, "'melt' holds no crystal"),
        ({"dimer": Atoms("N2", [(0, 0, 0), (0, 0, 1.1)])}, "'dimer' holds no crystal"),
        ({"lost": "no such file"}, "'lost' cannot be read"),
        ({"A1_Cu_fcc": bulk("Cu")}, "is taken"),
        ({"": bulk("Cu")}, "needs a name"),
        (["POSCAR"], "must map names"),
    ],
    ids=range(6),
)
def test_a_type_that_is_no_crystal_is_refused(prototypes, cause):
    with pytest.raises(InputError, match=cause):
        analyze(bulk("Cu"), prototypes=prototypes)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_alloy_slab_is_indexed_in_the_cubic_cell(seed):
    slab = fcc100("Pd", (2, 2, 5), vacuum=8)
    slab.symbols = np.random.default_rng(seed).choice(["Rh", "Pd", "Ir", "Pt", "Ag"], len(slab)).tolist()
    (material,) = analyze(jittered(slab, 0.04)).materials
    assert (material.phase.name, material.facets[0].family, material.point_defects) == ("A1_Cu_fcc", (1, 0, 0), ())


def test_a_slab_too_thin_to_repeat_is_matched_as_a_cut_of_its_bulk():
    slab = surface(perovskite("K", "Ta", 3.99, 1), (0, 0, 1), 2, vacuum=8)
    (material,) = analyze(slab[slab.positions[:, 2] < slab.positions[:, 2].max() - 1]).materials
    assert (material.formula, material.phase.name, material.facets[0].family) == (
        "KTaO3",
        "E21_CaTiO3_perovskite",
        (1, 0, 0),
    )


def test_two_close_packed_layers_are_neither_fcc_nor_hcp():
    (material,) = analyze(fcc111("Ru", (2, 2, 2), a=3.8, vacuum=8)).materials
    assert (material.phase.name, material.facets[0].hkl) == ("unlisted_crystal", None)


def test_a_sheet_is_its_basal_plane():
    assert {facet.hkil for facet in analyze(graphene(vacuum=8)).materials[0].facets} == {(0, 0, 0, 1), (0, 0, 0, -1)}


def test_a_shared_site_is_a_fraction_and_a_named_defect_is_not():
    mixed = analyze(alloyed(cubic("InP", "zincblende", 5.87, 3), "In", "Ga", 0.3)).materials[0]
    assert "." in mixed.formula
    atoms = cubic("InP", "zincblende", 5.87, (2, 2, 1))
    atoms.symbols[0] = "P"
    (material,) = analyze(atoms).materials
    assert (material.formula, [defect.kind for defect in material.point_defects]) == ("InP", ["antisite"])


@pytest.mark.parametrize(
    ("kinds", "sublattice", "loose", "expected"),
    [
        ((1, 1, 2), (2, 2), False, True),
        ((8, 16), (4, 4, 16), False, True),
        ((1, 2, 4), (2, 2, 4), False, True),
        ((1, 1, 5), (1, 1, 5, 6), True, True),
        ((1, 1, 5), (1, 1, 5, 6), False, False),
        ((3, 5), (4, 4), False, False),
    ],
)
def test_proportions_rule_types_out_before_geometry(kinds, sublattice, loose, expected):
    assert could_derive(kinds, sublattice, loose) == expected


@pytest.mark.parametrize("repeats", [(3, 3, 3), (2, 3, 4)])
def test_a_compound_of_thick_blocks_is_one_material(repeats):
    atoms = of_type("tI48_BaBi4Ti4O15_Aurivillius").repeat(repeats)
    (material,) = analyze(jittered(atoms, 0.03)).materials
    assert (material.phase.name, material.guests) == ("tI48_BaBi4Ti4O15_Aurivillius", ())


def test_the_metal_of_a_hydride_slab_is_no_solute():
    slab = surface(bulk("YH2", "fluorite", a=5.2, cubic=True), (1, 1, 0), 5, vacuum=8).repeat((2, 2, 1))
    (material,) = analyze(jittered(slab, 0.04)).materials
    assert (material.name, material.guests) == ("fluorite YH2", ())


def test_a_superhydride_is_not_taken_for_lengths_in_bohr():
    found = analyze(crystal(["Ca", "H"], [(0, 0, 0), (0.25, 0, 0.5)], spacegroup=229, cellpar=3.5))
    assert (found.materials[0].formula, found.summary.warnings) == ("CaH6", ())


@pytest.mark.parametrize(
    ("name", "symbols", "expected"),
    [
        ("hP7_Ti4C3_MXene_monolayer", "Nb C", "MXene Nb4C3"),
        ("hP9_Ti4C3O2_MXene_monolayer", "Ti N O", "MXene Ti4N3O2"),
        ("hP9_Ti3C2O2H2_MXene_monolayer", "", "MXene Ti3C2(OH)2"),
        ("hP7_Ti4C3_MXene_monolayer", "Ni O", "rocksalt NiO"),
        ("hP7_MnBi2Te4_monolayer", "", "crystalline MnBi2Te4 (P-3m1)"),
    ],
)
def test_a_thick_monolayer_is_distinguished_from_a_slab_of_a_bulk_crystal(name, symbols, expected):
    sheet = jittered(of_type(name, *symbols.split()).repeat((3, 3, 1)), 0.03)
    assert [material.name for material in analyze(sheet).materials] == [expected]


def test_oxygen_left_on_a_thin_neighbour_is_no_mobile_ion_of_it():
    junction = random_junction(np.random.default_rng([2027, 23])).atoms
    assert {each.name for each in analyze(junction).materials} == {"cubic perovskite BaTiO3", "zincblende ZnSe"}


def test_warm_graphite_is_no_monolayer():
    (material,) = analyze(jittered(of_type("A9_C_graphite").repeat((5, 5, 2)), 0.04)).materials
    assert (material.phase.name, material.lattice.is_sheet) == ("A9_C_graphite", False)
