"""The shipped structure types, the type of any cell, and zeolites by their nets."""

import re
from collections import defaultdict

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, make_supercell, mx2

from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.phase.catalogue.build.collect import pearson
from cloud_comp.analysis.phase.catalogue.build.geometry import has_sound_bonds
from cloud_comp.analysis.phase.catalogue.standard import type_of_cell
from cloud_comp.analysis.phase.catalogue.types import DATA, catalogue_version, shipped_types
from cloud_comp.analysis.phase.catalogue.zeolites import find_framework, framework_code
from cloud_comp.analysis.phase.classifier.classes import PROTOTYPES
from cloud_comp.core.elements import NUMBERS, SYMBOLS
from cloud_comp.core.formulas import formula_shares
from cloud_comp.errors import InputError
from tests.structures import system_of


def named(word):
    return next(kind for kind in shipped_types() if f"_{word}_" in f"_{kind.name}_")


def atoms_of(kind):
    return Atoms(np.array(kind.elements)[kind.sublattice], scaled_positions=kind.sites, cell=kind.primitive, pbc=True)


def arrays(atoms):
    return atoms.cell.array, atoms.get_scaled_positions(), atoms.numbers


def test_the_catalogue_is_large_and_has_its_notice():
    assert len({kind.name for kind in shipped_types()}) >= 1500
    assert re.fullmatch("[0-9a-f]{10}", catalogue_version())
    assert all(word in DATA.joinpath("NOTICE").read_text() for word in ("AFLOW", "AMCSD", "IZA"))


def test_the_classifier_names_are_all_there():
    names = {(kind.name, kind.aflow) for kind in shipped_types()}
    assert {(entry.name, entry.aflow) for entry in PROTOTYPES} <= names


def test_names_labels_and_formulas_agree_with_the_counts():
    words = defaultdict(set)
    for kind in shipped_types():
        words[kind.name].add(kind.words)
        assert re.fullmatch(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)+", kind.name)
        assert kind.source and kind.sheet == bool(re.search("_monolayer$|_graphene$", kind.name)), kind.name
        if re.match(r"[amothc][PCIFR]\d", kind.name):
            assert kind.name.split("_")[0] == pearson(kind), kind.name
        shares = formula_shares(kind.model)
        assert tuple(shares) == kind.elements, kind.name
        assert list(shares.values()) == pytest.approx(np.divide(kind.counts, sum(kind.counts))), kind.name
        for element, allowed in kind.only.items():
            assert NUMBERS[element] in kind.elements and element in allowed and set(allowed) <= set(SYMBOLS), kind.name
        if kind.aflow:
            letters, symbol, number = kind.aflow.split("_")[:3]
            assert (symbol, int(number)) == (pearson(kind), kind.space_group), kind.name
            proportions = sorted(int(n or 1) for n in re.findall(r"[A-Z](\d*)", letters))
            assert proportions == sorted(kind.counts // np.gcd.reduce(kind.counts)), kind.name
    assert [name for name, found in words.items() if len(found) > 1] == []


def test_sites_agree_with_the_counts_the_symmetry_and_the_bonds():
    small = [kind for kind in shipped_types() if sum(kind.counts) <= 100]
    for kind in {*small[::10], *(kind for kind in small if kind.sheet or kind.family)}:
        assert tuple(np.bincount(kind.sublattice)) == kind.counts, kind.name
        found = symmetry_dataset(kind.primitive, kind.sites, kind.sublattice, 1e-3)
        assert (found.number, found.international) == (kind.space_group, kind.symbol), kind.name
        assert len(found.rotations) == len(kind.rotations), kind.name
        metric = kind.conventional @ kind.conventional.T
        assert np.allclose(kind.rotations.transpose(0, 2, 1) @ metric @ kind.rotations, metric, atol=1e-3), kind.name
        assert np.linalg.det(kind.primitive) > 0
        if kind.sheet:
            assert np.allclose(kind.primitive[2, :2], 0) and np.allclose(kind.primitive[:2, 2], 0), kind.name
            assert np.ptp(kind.sites[:, 2]) < 0.3, kind.name
        assert has_sound_bonds(kind), kind.name


@pytest.mark.parametrize(
    ("word", "words", "model", "symbol"),
    [
        ("kesterite", "kesterite", "Cu2ZnSnS4", "I-4"),
        ("inverse_Heusler", "inverse Heusler", "Hg2CuTi", "F-43m"),
        ("quaternary_Heusler", "quaternary Heusler", "LiMgAuSn", "F-43m"),
        ("Ti3SiC2_MAX", "MAX phase", "Ti3SiC2", "P6_3/mmc"),
        ("Ti3C2O2_MXene", "MXene", "Ti3C2O2", "P-3m1"),
        ("Sr4Ti3O10", "Ruddlesden-Popper", "Sr4Ti3O10", "I4/mmm"),
        ("CsLaNb2O7", "Dion-Jacobson", "CsLaNb2O7", "P4/mmm"),
        ("SrBi2Nb2O9", "Aurivillius", "SrBi2Nb2O9", "I4/mmm"),
        ("ThCr2Si2", "ThCr2Si2-type", "ThCr2Si2", "I4/mmm"),
        ("NASICON", "NASICON", "NaZr2(PO4)3", "R-3c"),
        ("argyrodite", "argyrodite", "Li6PS5Cl", "F-43m"),
        ("LGPS", "LGPS-type", "Li10GeP2S12", "P4_2mc"),
        ("Li2MnO3", "Li2MnO3-type", "Li2MnO3", "C2/m"),
        ("P2_layered", "P2 layered", "NaCoO2", "P6_3/mmc"),
        ("P3_layered", "P3 layered", "NaCoO2", "R3m"),
        ("1Tprime_monolayer", "1T'", "WTe2", "P2_1/m"),
        ("phosphorene", "puckered", "P", "Pmna"),
        ("CrI3_monolayer", "CrI3-type", "CrI3", "P-31m"),
        ("zeolite_MFI", "MFI zeolite", "SiO2", "Pnma"),
    ],
)
def test_well_known_families_have_their_customary_names(word, words, model, symbol):
    kind = named(word)
    assert (kind.words, kind.model, kind.symbol) == (words, model, symbol)


def test_customary_cells_are_kept():
    assert np.linalg.norm(named("Ga2O3_beta").conventional, axis=1) == pytest.approx([12.21, 3.04, 5.80], abs=0.01)
    assert np.linalg.norm(named("LiFePO4").conventional, axis=1) == pytest.approx([10.3, 6.0, 4.7], abs=0.05)


def test_a_skewed_noisy_supercell_reduces_to_its_type():
    atoms = make_supercell(bulk("ZnO", "wurtzite", 3.25, c=5.2, u=0.38), [[2, 1, 0], [0, 1, 1], [1, 0, 2]])
    atoms.rattle(0.001, seed=0)
    atoms.rotate(37, (1, 2, 3), rotate_cell=True)
    kind = type_of_cell("mine", *arrays(atoms))
    assert (kind.words, kind.model, kind.counts, kind.symbol) == ("mine-type", "ZnO", (2, 2), "P6_3mc")
    assert np.linalg.norm(kind.conventional, axis=1) == pytest.approx([3.25, 3.25, 5.2])


def test_a_sheet_that_crosses_the_cell_edge_reduces_to_its_type():
    atoms = mx2(vacuum=4.0) * (2, 3, 1)
    atoms.positions[:, 2] -= atoms.positions[0, 2]
    atoms.pbc = True
    kind = type_of_cell("mine", *arrays(atoms), sheet=True)
    assert (kind.counts, kind.symbol) == ((1, 2), "P-6m2")
    assert np.ptp(kind.sites @ kind.primitive, axis=0)[2] == pytest.approx(3.19, abs=1e-3)


@pytest.mark.parametrize(
    ("cell", "scaled"),
    [(np.eye(3) * 3, np.zeros((2, 3))), (np.eye(3), np.zeros((0, 3))), (np.zeros((3, 3)), [[0] * 3])],
)
@pytest.mark.parametrize("sheet", [False, True])
def test_what_is_no_crystal_is_refused(cell, scaled, sheet):
    with pytest.raises(InputError, match="no crystal"):
        type_of_cell("mine", cell, scaled, [29] * len(scaled), sheet=sheet)


# LTA and RHO have the same coordination sequences, and so have ABW and ATN.
@pytest.mark.parametrize("code", ["SOD", "LTA", "RHO", "ABW", "ATN", "CHA", "MOR", "FAU", "MFI"])
def test_a_zeolite_is_identified_by_its_net(code):
    rng = np.random.default_rng(0)
    atoms = make_supercell(atoms_of(named(f"zeolite_{code}")), [[1, 1, 0], [-1, 1, 0], [2, 0, 1]])
    atoms.set_cell(atoms.cell.array @ (np.eye(3) + rng.uniform(-0.02, 0.02, (3, 3))), scale_atoms=True)
    atoms.rattle(0.06, seed=0)
    atoms.numbers[(atoms.numbers == NUMBERS["Si"]) & (rng.random(len(atoms)) < 0.3)] = NUMBERS["Al"]
    atoms.numbers[np.argmax(atoms.numbers == NUMBERS["Si"])] = NUMBERS["Ti"]
    while True:  # a sodium ion and the oxygen of a water, in a pore
        filled = atoms + Atoms("NaO", rng.random(3) @ atoms.cell.array + np.array([[0, 0, 0], [0, 0, 2.3]]))
        if min(filled.get_distances(guest, range(len(atoms)), mic=True).min() for guest in (-1, -2)) > 2.4:
            break
    assert framework_code(find_framework(*arrays(filled[rng.permutation(len(filled))]))) == code


@pytest.mark.parametrize(
    "word", ["quartz", "cristobalite", "tridymite", "keatite", "coesite", "feldspar", "olivine", "FePO4", "spinel"]
)
def test_dense_crystals_are_no_zeolites(word):
    assert find_framework(*arrays(atoms_of(named(word)))) is None


@pytest.mark.parametrize("word", ["quartz", "cristobalite", "tridymite", "keatite", "coesite"])
def test_silica_is_made_of_tetrahedra(word):
    atoms = atoms_of(named(word))
    bonds = system_of(atoms).neighbours.distance[atoms.symbols == "Si", :4]
    assert 1.5 < bonds.min() <= bonds.max() < 1.7
