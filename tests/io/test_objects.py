"""Objects in, files out, and warnings about geometry."""

import io

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, molecule
from pymatgen.core import Molecule, Structure

from cloud_comp import InputError, analyze
from cloud_comp.io import read_structure
from cloud_comp.io.write import format_for_name, structure_text
from tests.io.samples import LATTICE, NUMBERS, POSITIONS, SCALED, XYZ, assert_is_sample, read


def test_objects():
    assert_is_sample(read_structure(Atoms(NUMBERS, POSITIONS, cell=LATTICE, pbc=[1, 1, 0])), pbc=(True, True, False))
    assert_is_sample(read_structure(Structure(LATTICE, ["Si4+", "Si4+", "O2-", "O2-"], SCALED)))
    assert_is_sample(read_structure(read(XYZ)))
    for isolated in (Molecule(NUMBERS, POSITIONS), Atoms(NUMBERS, POSITIONS)):
        structure = read_structure(isolated)
        assert (structure.lattice, structure.pbc, structure.numbers.tolist()) == (None, (False,) * 3, NUMBERS)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (Atoms(), "no atoms"),
        (Atoms("X"), "unknown element"),
        (Atoms("H2", [[0, 0, 0], [np.nan, 0, 0]]), "Atom 2 has NaN"),
        (Atoms("H", cell=[[1, 0, 0], [2, 0, 0], [0, 0, 1]], pbc=True), "flat"),
        (Structure(LATTICE, ["X"], [[0, 0, 0]]), "unknown element"),
    ],
)
def test_bad_objects_are_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        read_structure(source)


@pytest.mark.parametrize(("name", "ase_format"), [("POSCAR", "vasp"), ("a.CIF", "cif"), ("a.xyz", "extxyz")])
def test_written_files_are_read_back_by_us_and_by_ase(name, ase_format):
    text = structure_text(read(XYZ), format_for_name(name))
    assert_is_sample(read(text))
    assert_is_sample(read_structure(ase.io.read(io.StringIO(text), format=ase_format)))


@pytest.mark.parametrize("format", ["poscar", "cif"])
@pytest.mark.parametrize("atoms", [molecule("CH4"), fcc111("Cu", (2, 2, 3))], ids=["molecule", "slab"])
def test_an_open_axis_is_written_with_vacuum(format, atoms):
    back = read(structure_text(read_structure(atoms), format))
    written = Atoms(back.numbers, back.positions, cell=back.lattice, pbc=True)
    np.testing.assert_allclose(written.get_all_distances(mic=True), atoms.get_all_distances(mic=True), atol=1e-6)


def test_a_left_handed_cell_is_not_mirrored_in_a_cif():
    chiral = Atoms("CHFCl", np.eye(4)[:, 1:] * 1.5, cell=np.diag([30, 30, -30]), pbc=True)
    back = read(structure_text(read_structure(chiral), "cif"))
    written = Atoms(back.numbers, back.positions, cell=back.lattice, pbc=True)
    assert np.linalg.det(written.get_distances(0, [1, 2, 3], mic=True, vector=True)) == pytest.approx(1.5**3)


def warnings_of(atoms, scale=1.0):
    atoms = atoms.copy()
    atoms.set_cell(atoms.cell * scale, scale_atoms=True)
    return " ".join(analyze(atoms).summary.warnings)


@pytest.mark.parametrize(
    "atoms", [bulk("Si"), bulk("Cu"), bulk("Cs"), bulk("MgO", "rocksalt", a=4.2), bulk("Hg", "fcc", a=4.5)]
)
def test_wrong_units_are_suspected(atoms):
    assert warnings_of(atoms) == ""
    assert "nm" in warnings_of(atoms, 0.1)
    assert "bohr" in warnings_of(atoms, 1.8897)


def test_overlaps_are_named_and_loose_matter_is_left_alone():
    crystal = bulk("Si").repeat(2)
    assert "Si 3 and Si 16" in warnings_of(crystal + Atoms("Si", [crystal.positions[3] + 0.1]))
    assert "overlap" in warnings_of(crystal + crystal)
    assert warnings_of(bulk("Ar")) == warnings_of(Atoms("Au", cell=[30] * 3, pbc=True)) == ""
