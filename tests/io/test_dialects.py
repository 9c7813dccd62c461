"""Legal ways to write a structure that a format's usual writer does not use, and whole files that are not read."""

import gzip
import re

import numpy as np
import pytest
from ase.geometry import cell_to_cellpar

from cloud_comp import InputError
from cloud_comp.io import stream_frames
from cloud_comp.io.formats import is_structure_file
from cloud_comp.io.quantities import value_of
from tests.io.other_samples import BOHR, MOVED, SYMBOLS, outcar_step, rows
from tests.io.samples import (
    CIF,
    DATA,
    DUMP,
    LATTICE,
    NUMBERS,
    POSITIONS,
    SCALED,
    XYZ,
    assert_is_sample,
    composition,
    edited,
    read,
)
from tests.io.test_other_formats import pdb_atom, text

RULE = "-" * 60 + "\n"


def frames(data):
    return [snapshot.structure for snapshot in stream_frames(data.encode())]


def assert_frames(data, positions, lattices=LATTICE):
    found = frames(data)
    np.testing.assert_allclose([each.positions for each in found], positions, atol=1e-4)
    np.testing.assert_allclose(
        [each.lattice for each in found], np.broadcast_to(lattices, (len(found), 3, 3)), atol=1e-4
    )
    assert all(each.numbers.tolist() == NUMBERS and each.pbc == (True,) * 3 for each in found)


@pytest.mark.parametrize(
    ("word", "value"),
    [("1-1/3", 2 / 3), ("-1/04", -0.25), ("3^0.5/2", 0.75**0.5), ("SQRT(3)/2", 0.75**0.5), ("1d-1*(2+3)", 0.5)],
)
def test_arithmetic(word, value):
    assert value_of(word) == pytest.approx(value)


@pytest.mark.parametrize("word", ["1/0", "9^9^9^9", "(-1)^0.5", "sqrt(-1)", "1+", "e", "d", "exit()", "2(3)", "()"])
def test_what_is_no_arithmetic_on_real_numbers_is_named(word):
    with pytest.raises(InputError, match="where a number should be"):
        value_of(word)


def pw(system, species="Zn 65.38 Zn.upf", sites="Zn 1/3 1-1/3 1/4\nZn 2/3 1/3 1-0.25d0"):
    return f"&control\n outdir='./a/b'\n/\n{system}\nATOMIC_SPECIES\n{species}\nATOMIC_POSITIONS crystal\n{sites}\n"


def cp2k(cell, sites="SCALED\nZn 1/3 2/3 1/4\nZn 2/3 1/3 3/4"):
    return f"&CELL\n{cell}\n&END CELL\n&COORD\n{sites}\n&END COORD\n"


SYSTEM = "&system\n ibrav=4, A=2.5, C=5, nat=2, ntyp=1\n/"
ZINC = {
    "blanks between keys": pw("&SYSTEM\n ibrav = 4  A = 2.5 C=5\n nat=2  ntyp=1 input_dft='a/b'\n/"),
    "keys on the heading": pw("&system ibrav=4, A=2.5, C=5,\n nat=2, ntyp=1 /"),
    "&end": pw("&system\n ibrav=4, A=2.5, C=5, nat=2, ntyp=1\n&END\n&electrons\n&end"),
    "an array": pw(f"&system\n ibrav=4, celldm={2.5 / BOHR}, 0, 2.d0, 3*0, nat=2, ntyp=1\n/"),
    "an array with a gap": pw(f"&system\n ibrav=4, celldm(3)=2, celldm( 1 )={2.5 / BOHR}, nat=2, ntyp=1\n/"),
    "other arrays": pw(SYSTEM.replace("nat", "starting_ns_eigenvalue(3,2,1)=1.0, Hubbard_U(2)=4, nosym=.true., nat")),
    "a spin label": pw(SYSTEM, "Znu 1.0 zn_pbe_v1.uspp.F.UPF", "Znu 1/3 2/3 1/4\nZnu 2/3 1/3 3/4"),
    "a spin label and a mass": pw(SYSTEM, "Znd 65.38 30.upf", "Znd 1/3 2/3 1/4\nZnd 2/3 1/3 3/4"),
    "a continued line": cp2k("ABC 2.5 \\\n 2.5 5\nALPHA_BETA_GAMMA 90 90 \\ ! gamma\n 120"),
    "a unit for each value": cp2k("ABC [nm] 0.25 0.25 [angstrom] 2*2.5\nANGLES 90 90 [rad] 2.0943951"),
    "symmetry": "&FORCE_EVAL\n&SUBSYS\n" + cp2k("ABC 2.4 2.6 5\nSYMMETRY HEXAGONAL_GAMMA_120") + "&END\n&END\n",
    "atomic numbers": "%block lattice_abc\n2.5 2.5 5\n90 90 120\n%endblock\n"
    "%block positions_frac\n30 1/3 2/3 1/4\n30 2/3 1/3 3/4\n%endblock\n",
    "d exponents": "lattice_vector 2.5d0 0 0\nlattice_vector -1.25D0 2.1650635 0\nlattice_vector 0 0 0.5d1\n"
    "atom_frac 3.333333d-1 0.6666667 0.25 Zn\natom_frac 0.6666667 0.3333333 0.75 Zn\n",
}


@pytest.mark.parametrize("dialect", ZINC)
def test_ways_to_state_hcp_zinc(dialect):
    structure = read(ZINC[dialect])
    assert composition(structure) == {"Zn": 2} and structure.warnings == ()
    np.testing.assert_allclose(cell_to_cellpar(structure.lattice), [2.5, 2.5, 5, 90, 90, 120], atol=1e-4)
    scaled = structure.positions @ np.linalg.inv(structure.lattice)
    np.testing.assert_allclose(scaled, [[1 / 3, 2 / 3, 1 / 4], [2 / 3, 1 / 3, 3 / 4]], atol=1e-5)


@pytest.mark.parametrize(
    ("species", "element"),
    [("Co 12.011 C.pbe.UPF", "C"), ("Co 58.93 C.pbe.UPF", "Co"), ("Co 1.0 C.UPF", "Co"), ("Q1 58.93 Co.UPF", "Co")],
)
def test_two_of_label_mass_and_pseudopotential_decide(species, element):
    label = species.split()[0]
    assert composition(read(pw(SYSTEM, species, f"{label} 0 0 0\n{label} .5 .5 .5"))) == {element: 2}


def test_spin_labels_in_espressos_output():
    table = "     atomic species   valence    mass     pseudopotential\n        Siu   4.00   28.08550   Si( 1.00)\n"
    data = edited(text("espresso-out"), "Si", "Siu", "     site n.", f"{table}     site n.")
    assert_frames(data, [POSITIONS, MOVED])


@pytest.mark.parametrize(
    ("symmetry", "parameters"),
    [
        ("NONE", [3, 4, 8, 90, 90, 90]),
        ("CUBIC", [5, 5, 5, 90, 90, 90]),
        ("TETRAGONAL_BC", [3, 6, 6, 90, 90, 90]),
        ("hexagonal", [3.5, 3.5, 8, 90, 90, 60]),
        ("RHOMBOHEDRAL\nANGLES 60 70 80", [5, 5, 5, 70, 70, 70]),
        ("MONOCLINIC\nANGLES 80 100 95", [3, 4, 8, 90, 100, 90]),
    ],
)
def test_cp2ks_cell_symmetries(symmetry, parameters):
    np.testing.assert_allclose(cell_to_cellpar(read(cp2k(f"ABC 3 4 8\nSYMMETRY {symmetry}")).lattice), parameters)


def aims_run(*steps):
    names = ["Si_up", "Si_dn", "O", "O"]
    start = f"  Input geometry:\n  | Unit cell:\n{rows('  | {}', LATTICE)}  | Atomic structure:\n"
    start += rows("  |    {n}: Species {name} {}", POSITIONS, names)
    body = "".join(
        f"  {heading}\n{''.join(rows('  lattice_vector {}', each) for each in cell)}\n"
        f"{rows('  atom {} {name}', positions, names)}{RULE}"
        for heading, positions, *cell in steps
    )
    return f"  Invoking FHI-aims ...\n{start}\n{body}  Have a nice day.\n"


def test_each_step_of_an_aims_run_is_one_frame():
    heading = "tomic structure (and velocities) as used in the preceding time step:"
    dynamics = aims_run((f"A{heading}", POSITIONS), (f"A{heading}", MOVED), (f"Final a{heading}", MOVED + 1))
    assert_frames(dynamics, [POSITIONS, MOVED, MOVED + 1])
    assert_frames(edited(dynamics, "Final", "\x1b[1;32mFinal\x1b[0m"), [POSITIONS, MOVED, MOVED + 1])
    relaxation = aims_run(*((f"{word} atomic structure:", MOVED, 2 * LATTICE) for word in ("Updated", "Final")))
    assert_frames(aims_run() + relaxation, [POSITIONS, POSITIONS, MOVED], [LATTICE, LATTICE, 2 * LATTICE])
    *whole, end = frames(dynamics[:-150])
    assert len(whole) == 2 and "truncated" in str(end)


def castep_cell(lattice, unit="A"):
    return f"   Real Lattice({unit})    Reciprocal Lattice(1/{unit})\n{rows('{} 0.1 0.1 0.1', lattice)}\n"


def castep_table(heading, body):
    return f" {'x' * 60}\n x  {heading}  x\n x   u   v   w   x\n x{RULE[:-1]}x\n{body} {'x' * 60}\n"


def castep_atoms(scaled, label=""):
    body = rows(f" x  {{name}}  {{n}} {{}} {label} x", scaled)
    return castep_table("Element    Atom        Fractional coordinates of atoms", body) + "Final energy = -0.3E+01eV\n"


def castep_run(*parts):
    return " | Welcome to Academic Release CASTEP version 24.1 |\n" + "".join(parts) + "Finalisation time = 0.1 s\n"


def test_each_iteration_of_a_castep_run_is_one_frame():
    run = castep_run(
        castep_cell(LATTICE / BOHR, "Bohr") + castep_atoms(SCALED, "site1"),
        " BFGS: starting iteration 1\n" + castep_atoms(SCALED + 0.3),
        " BFGS: improving iteration 1 with line minimization\n" + castep_atoms(SCALED + 0.1),
        " BFGS: starting iteration 2\n" + castep_cell(2 * LATTICE),
        " BFGS: Final Configuration:\n" + castep_cell(2 * LATTICE) + castep_atoms(SCALED + 0.1),
    )
    moved = (SCALED + 0.1) @ LATTICE
    assert_frames(run, [POSITIONS, moved, 2 * moved], [LATTICE, LATTICE, 2 * LATTICE])
    *whole, end = frames(run[: run.index("iteration 2") + 100])
    assert len(whole) == 2 and "truncated" in str(end)


def test_casteps_mixed_sites_stand_beside_its_plain_ones():
    body = " x  1   0.500000  0.500000  0.500000  Si [A]  0.750000  x\n x          Ge:b  0.250000  x\n"
    mixture = castep_table("Mixture   Fractional coordinates of atoms  Components  Weights", body)
    (structure,) = frames(castep_run(castep_cell(LATTICE), castep_atoms(SCALED), mixture))
    shares = {element: count / len(structure.numbers) for element, count in composition(structure).items()}
    assert shares == pytest.approx({"Si": 1.75 / 4, "Ge": 0.25 / 4, "O": 0.5}, abs=0.002)


@pytest.mark.parametrize("name", ["outcar", "vasprun"])
def test_joined_vasp_runs_keep_their_own_species(name):
    found = frames(text(name) + text(name).replace("Si", "Ge"))
    assert list(map(composition, found)) == [{"Si": 2, "O": 2}] * 2 + [{"Ge": 2, "O": 2}] * 2


def outcar(counts, total, steps, species=("Si", "O")):
    potentials = "".join(f" POTCAR:    PAW_PBE {symbol} 05Jan2001\n" for symbol in species)
    header = f" vasp.6.4.2\n{potentials * 2} number of ions NIONS = {total}\n   ions per type =            {counts}\n"
    return f"{header}{steps} General timing and accounting\n"


def test_a_step_of_a_learning_force_field_is_one_frame():
    predicted = [outcar_step(each).replace("Angst)", "Angst) (ML)") for each in (POSITIONS, MOVED, MOVED + 1)]
    steps = predicted[0] + outcar_step(POSITIONS) + predicted[1] + predicted[2] + outcar_step(MOVED + 1)
    assert_frames(outcar("   2   2", 4, steps), [POSITIONS, MOVED, MOVED + 1])


@pytest.mark.parametrize(("counts", "oxygens"), [("  121000", 1000), ("  12****", 10_000), ("  12\n 30", 30)])
def test_counts_that_overflow_their_columns(counts, oxygens):
    step = outcar_step(POSITIONS[:1]).removesuffix(" ------\n") + "1.0 1.0 1.0 0 0 0\n" * (11 + oxygens) + RULE
    assert composition(read(outcar(counts, 12 + oxygens, step))) == {"Si": 12, "O": oxygens}


def test_a_cfgs_strain():
    stretch = np.array([[1.1, 0.05, 0], [0.05, 1, 0], [0, 0, 0.9]])
    eta = (stretch @ stretch - np.eye(3)) / 2
    stated = "".join(f"eta({i + 1},{j + 1}) = {eta[i, j]}\n" for i, j in zip(*np.triu_indices(3), strict=True))
    assert_frames(edited(text("cfg"), "H0(1,1)", f"{stated}H0(1,1)"), [POSITIONS @ stretch], LATTICE @ stretch)


def test_a_cubes_touching_values_are_counted():
    header = "".join(text("cube").splitlines(keepends=True)[:10])
    assert read(header + ("-0.12345E-002" * 4 + "\n") * 2).numbers.tolist() == NUMBERS
    with pytest.raises(InputError, match="truncated"):
        read(header + "-0.12345E-002" * 4 + "\n")


@pytest.mark.parametrize("form", ["10.3f", "12.7f", "9.4f"])
def test_gro_columns_of_any_width_keep_every_digit(form):
    places = np.array([[0.1234567, -1.7654321, 12.3456789]])
    data = f"title\n1\n    1CU      Cu    1{''.join(format(x, form) for x in places[0])}\n 20 20 20\n"
    np.testing.assert_allclose(read(data).positions, 10 * places.round(int(form[-2])), atol=1e-9)


@pytest.mark.parametrize("marks", ["ABAB", "ABCD", "1212", "abAB"])
def test_each_pdb_atom_keeps_its_first_location(marks):
    sites = [("O", 0, 1, marks[0]), ("O", 0.3, 1, marks[1]), ("N", 3, 2, marks[2]), ("N", 3.3, 2, marks[3])]
    only_in_the_second = pdb_atom("S", 6, 3, marks[1], 0.5)
    structure = read("".join(pdb_atom(*site, 0.5) for site in sites) + only_in_the_second + "END\n")
    assert structure.positions[:, 0].tolist() == [0, 3]


def test_the_end_of_a_long_pdb_name_is_no_location():
    assert len(read(pdb_atom("Cu10", 0, 1, "0", 0) + pdb_atom("Cu10", 2, 1, "1", 0) + "END\n").numbers) == 2


def test_remarks_among_a_dumps_atoms_keep_the_line_numbers_true():
    remarked = edited(DUMP, "\n3 2 O", "\n# a remark\n\n3 2 O")
    assert_frames(remarked * 2, [POSITIONS] * 2)
    with pytest.raises(InputError, match="Line 15 has 'x'"):
        read(edited(remarked, "3.8", "x"))


@pytest.mark.parametrize("own", ["lattice=fcc", 'lattice="face centred"', "properties=none PBC=no", "lattice=3.6"])
def test_a_users_own_key_yields_to_that_of_extended_xyz(own):
    assert_is_sample(read(edited(XYZ, "Lattice", f"{own} Lattice", "note=", f'pbc="T T T" {own} note=')))
    assert read(f"1\nProperties=species:S:1:pos:R:3 {own.partition(' PBC')[0]}\nCu 0 0 0\n").lattice is None


@pytest.mark.parametrize(
    "data",
    [
        rows("{name} {}", POSITIONS),
        "# from CP2K\n\n" + rows("  {name}{n} {} MOL ! a remark\n", POSITIONS),
        "SCALED F\n" + rows("{name} {}", POSITIONS / BOHR) + "UNIT bohr\n",
        f"&COORD\n{rows('{name} {}', POSITIONS)}&END COORD\n",
    ],
    ids=["plain", "remarks", "unit", "section"],
)
def test_a_list_of_atoms_needs_no_count(data):
    structure = read(data, "coords.xyz")
    assert (structure.numbers.tolist(), structure.lattice) == (NUMBERS, None)
    np.testing.assert_allclose(structure.positions, POSITIONS, atol=1e-5)


def config(form):
    sites = zip(SYMBOLS, POSITIONS + 10, strict=True)
    lines = [*map(form, LATTICE), *(f"{name}\n{form(row)}" for name, row in sites)]
    return "a title\n 0 3 4\n" + "\n".join(lines)


@pytest.mark.parametrize("form", ["20.10f", "20.10E"])
@pytest.mark.parametrize("lost", range(1, 12))
def test_a_dl_poly_file_cut_inside_its_last_number_is_never_read_in_silence(form, lost):
    whole = config(lambda row: "".join(format(x, form) for x in row))
    assert read(whole).warnings == ()
    if form.endswith("E") or lost > 7:
        with pytest.raises(InputError, match="inside the last number"):
            read(whole[:-lost])
    else:
        assert "last number may be cut" in read(whole[:-lost]).warnings[0]


@pytest.mark.parametrize(("header", "count"), [("6\n\n", 6), ("", 2)])
def test_atoms_cut_inside_their_last_exponent_are_refused(header, count):
    with pytest.raises(InputError, match="inside the last number"):
        read(header + "\n".join(["Cu 1.000e+01 2.000e+01 3.000e+01"] * count)[:-1])


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("data.csv", "element,x,y,z\nCu,0,0,0\nCu,1,1,1\n", "a table, such as a CSV"),
        ("data.txt", "element;x;y;z\nCu;0;0;0\n", "a table, such as a CSV"),
        ("data.txt", "step energy\n1 -3.5\n", "not LAMMPS data"),
        ("a", DATA.partition("Atoms #")[0], "no Atoms section"),
        ("a", DUMP.replace("ATOMS", "ENTRIES"), "other than atoms"),
        ("a", edited(XYZ, "O 1.3", "\nO 1.3"), "a line is missing"),
        ("a", edited(CIF, "0.1 1", "1") + "_cell_volume 210\n", "a value is missing"),
        ("a", CIF.partition("loop_\n_atom")[0], "no atom sites"),
        ("a", edited(text("json"), '"numbers":', '"numbers"'), "syntax is broken"),
        ("a", gzip.compress(XYZ.encode())[:-8] + bytes(8), "is damaged"),
        ("a", "BEGIN\nBEGIN_PATH_INPUT\n" + pw(SYSTEM), "neb.x"),
        ("a", pw(SYSTEM.replace("nat=2", "nat=3")) + "K_POINTS gamma\n", "has 2 lines, where 3"),
        ("a", pw(SYSTEM.replace("nat=2,", "")), "no whole number for nat"),
        ("a", pw(SYSTEM.replace("nat", "celldm(999999999)=1, nat")), "too long"),
        ("a", pw(SYSTEM[:-1], sites="Zn 0 0 0"), "not closed"),
        ("a", pw(SYSTEM.replace("nat", "input_dft='pbe, nat")), "a quote that is not closed"),
        ("a", pw(""), "no &SYSTEM"),
        ("a", outcar("   2   2", 5, outcar_step(POSITIONS), ["Si", "O", "H"]), "each of its 3 species"),
        ("a", "&GLOBAL\nPROJECT a\n&END GLOBAL\n", "no &SUBSYS"),
        ("a", cp2k("ABC 3 3 3\nSYMMETRY ROUND"), "unknown cell SYMMETRY"),
        ("a", "%block lattice_abc\n3 3 3\n90 90 90\n%endblock\n", "no POSITIONS block"),
        ("a", text("dftb") + "1 1 1\n", "lines after its species"),
        ("a", edited(text("cfg"), "H0(1,1) =", "H0(1,1) = x"), "as its format requires"),
        ("a", "SCALED\n" + rows("{name} {}", SCALED), "no cell"),
        ("a", rows("{name} 8.0 {}", POSITIONS), "four numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_a_whole_file_that_is_refused_is_not_called_truncated(name, data, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read(data, name)
    assert not re.search(r"truncated|\bcut\b", str(refusal.value))


def test_a_batch_takes_no_table_for_a_structure(tmp_path):
    (tmp_path / "data.csv").write_text("a,b\n1,2\n")
    (tmp_path / "results").write_text("run 1 2 3\ntest 4 5 6\nmean 7 8 9\n")
    assert not any(map(is_structure_file, tmp_path.iterdir()))
