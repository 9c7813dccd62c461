import numpy as np
import pytest
from ase import Atoms
from ase.spacegroup import crystal

from cloud_comp import InputError
from tests.io.samples import CIF, NAME, POSITIONS, assert_is_sample, cif, composition, edited, read

OPERATIONS = "loop_\n_symmetry_equiv_pos_as_xyz\n'x, y, z'\n"


def distances(structure):
    atoms = Atoms(structure.numbers, structure.positions, cell=structure.lattice, pbc=True)
    return np.sort(atoms.get_all_distances(mic=True)[np.triu_indices(len(atoms), 1)])


@pytest.mark.parametrize(
    "changes",
    [
        ("0.25", "0.25(3)", "_a 5.0", "_a 5.(1)"),
        (" Si ", " Si4+ ", " O ", " O2- "),
        ("_atom_site_type_symbol\n", "", " Si ", " ", " O ", " ", "O1", "O(1)", "Si2", "SiT2"),
        (" Si ", " ? ", " O ", " o_2 "),
        ("0.0 0.0 0.0 1", ". . . ."),
        ("0.25", "1/4"),
        (OPERATIONS, ""),
        (OPERATIONS, "_symmetry_equiv_pos_as_xyz x,y,z\n"),
        ("_cell_", "_cell.", "_atom_site_", "_atom_site."),
        ("data_sample", "data_global\n_journal_year 1999\ndata_sample"),
        ("data_sample\n", ""),
        ("data_sample", "data_my sample\n_title it's not 'quoted\nover two lines'\nloop_\n_a\n_b\n1 2 3"),
        ("'x, y, z'", "x, y, z", "'P 1'", "P 1"),
        ("data_sample", "data_sample\n_title\n;\nloop_\n_cell_length_a 9\n;\n_a b c", "0.6 1\n", "0.6 1\n_eof\n"),
    ],
)
def test_dialects(changes):
    structure = read(edited(CIF, *changes))
    assert_is_sample(structure)
    assert structure.warnings == ()


def test_a_missing_angle_is_a_right_angle_with_a_warning():
    structure = read(edited(CIF, "_cell_angle_gamma", "_other"))
    assert structure.lattice[0] @ structure.lattice[1] == 0
    assert "90°" in structure.warnings[0]


def test_cartesian_coordinates():
    head = CIF.split("Si1")[0].replace("fract", "Cartn")
    rows = (f"{s} {s} {x} {y} {z} 1\n" for s, (x, y, z) in zip(["Si", "Si", "O", "O"], POSITIONS, strict=True))
    assert_is_sample(read(head + "".join(rows)))


def test_atoms_keep_the_files_order():
    text = cif([9, 9, 9], f"{NAME} 'P -1'", "O1 .1 .1 .1 1", "Si1 0 0 0 1", "O2 .3 .1 .1 1")
    assert read(text).numbers.tolist() == [8, 8, 14, 8, 8]


@pytest.mark.parametrize(
    "symmetry",
    [
        f"{NAME} 'P 63/m m c'",
        f"{NAME} P6_3/mmc",
        "_space_group_name_H-M_alt P6(3)/MMC",
        "_space_group_name_Hall '-P 6c 2c'",
        f"{NAME} ?\n_symmetry_Int_Tables_number 194",
        "loop_\n_space_group_symop_id\n_space_group_symop_operation_xyz\n1 +X,+Y,+Z\n2 'x-y, x, 0.5+z'\n3 -y,x-y,z",
    ],
)
def test_symmetry_from_a_name_a_number_or_operations(symmetry):
    structure = read(cif([3.21, 3.21, 5.21, 90, 90, 120], symmetry, "Mg 0.333 0.667 0.25 1"))
    np.testing.assert_allclose(distances(structure), [3.197], atol=0.01)


@pytest.mark.parametrize(("setting", "shift"), [(1, 0.125), (2, 0.0)])
@pytest.mark.parametrize("formula", ["", "\n_chemical_formula_sum 'Al2 Mg O4'"])
def test_an_unstated_origin_is_the_one_that_fits(setting, shift, formula):
    sites = np.array([[0.125] * 3, [0.5] * 3, [0.2624] * 3]) + shift
    rows = [f"{symbol} {x} {y} {z} 1" for symbol, (x, y, z) in zip(["Mg", "Al", "O"], sites, strict=True)]
    structure = read(cif([8.08] * 3, f"{NAME} 'F d -3 m'{formula}", *rows))
    assert composition(structure) == {"Mg": 8, "Al": 16, "O": 32}
    assert distances(structure)[0] > 1.8
    assert f"F d -3 m:{setting}" in structure.warnings[0]


@pytest.mark.parametrize(("name", "count"), [("F d -3 m S", 8), ("F d -3 m :1", 8), ("F d -3 m Z", 16), ("Fd3m", 8)])
def test_a_stated_origin_is_obeyed(name, count):
    assert composition(read(cif([5.43] * 3, f"{NAME} '{name}'", "Si 0 0 0 1"))) == {"Si": count}


@pytest.mark.parametrize("symmetry", [f"{NAME} 'R -3 m'", "_space_group_IT_number 166"])
def test_the_cell_tells_rhombohedral_from_hexagonal_axes(symmetry):
    assert len(read(cif([4.75] * 3 + [57.2] * 3, symmetry, "Bi .234 .234 .234 1")).numbers) == 2
    assert len(read(cif([4.55, 4.55, 11.86, 90, 90, 120], symmetry, "Bi 0 0 .234 1")).numbers) == 6


@pytest.mark.parametrize(
    ("number", "cell"), [(14, [5, 6, 7, 90, 99, 90]), (152, [7, 7, 8, 90, 90, 120]), (230, [19] * 3 + [90] * 3)]
)
def test_expansion_agrees_with_ase(number, cell):
    structure = read(cif(cell, f"_space_group_IT_number {number}", "O 0.03 0.15 0.36 1"))
    atoms = crystal("O", [(0.03, 0.15, 0.36)], spacegroup=number, cellpar=cell)
    assert len(structure.numbers) == len(atoms)
    apart = atoms.get_scaled_positions()[:, None] - structure.positions @ np.linalg.inv(structure.lattice)
    assert np.abs(apart - apart.round()).sum(axis=2).min(axis=1).max() < 1e-6


def test_too_few_operations_get_a_warning():
    assert "fewer symmetry operations" in read(edited(CIF, "P 1", "P -1")).warnings[0]


def test_a_type_symbol_outweighs_an_incomplete_formula():
    text = edited(CIF, "data_sample", "data_sample\n_chemical_formula_sum 'S O'")
    assert_is_sample(read(text))


def test_a_tetrahedral_site_is_not_tritium():
    with pytest.raises(InputError, match="unknown element"):
        read(cif([9] * 3, "", "T1 0 0 0 1"))


def test_repeated_sites_count_once():
    structure = read(cif([3.6] * 3, f"{NAME} Fm-3m", "Cu1 0 0 0 1", "Cu2 .5 .5 0 1", "Cu3 1 1 1 1"))
    assert composition(structure) == {"Cu": 4}
    assert "counted once" in structure.warnings[0]


def test_the_formula_settles_labels_and_shows_missing_sites():
    sites = ["CA1 0 0 0 1", "HO1 .2 0 0 1", "Wat .4 0 0 1", "H9 ? ? ? 1", "O5 .7 0 0 0"]
    structure = read(cif([9] * 3, f"{NAME} P1\n_chemical_formula_sum 'C H3 N O'", *sites))
    assert structure.numbers.tolist() == [6, 1, 8]
    assert "left out: 2" in structure.warnings[1]
    assert "includes N" in structure.warnings[2]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (("0.6 0.6 1\n", ""), "loop at line 13 ends in an incomplete row"),
        (("0.25", "nan"), "Site 3 of the CIF, 'O1', has 'nan 0.1 0.1'"),
        (("0.25", "?"), "Site 3"),
        (("O1 O", "O1 Qq"), "unknown element 'Qq'"),
        (("_cell_length_b", "_other"), "no _cell_length_b"),
        (("_a 5.0", "_a five"), "_cell_length_a is 'five'"),
        (("_gamma 80", "_gamma 179"), "flat"),
        (("x, y, z", "x, y"), "operation 'x, y' is not valid"),
        ((OPERATIONS, "", "P 1", "Q 9"), "space group 'Q 9' is unknown"),
        ((CIF[CIF.index("Si1") :], ""), "truncated"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(InputError, match=cause):
        read(edited(CIF, *changes))
