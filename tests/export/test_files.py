import csv

import ase.io
import numpy as np
import pytest
from ase.build import fcc111, molecule

from cloud_comp import InputError, analyze
from cloud_comp.io import read_structure
from cloud_comp.report.load import load_report
from tests.structures import si_gaas

CONTACT = "role == interface"


@pytest.mark.parametrize("name", ["a.xyz", "a.extxyz", "A.CIF", "a.vasp", "POSCAR", "a.data", "a.lmp"])
def test_a_selection_reads_back(result, junction, tmp_path, name):
    result.write(tmp_path / name, CONTACT)
    read, wanted = read_structure(tmp_path / name), junction[result.labels.role == "interface"]
    assert read.numbers.tolist() == wanted.numbers.tolist()
    assert np.allclose(read.positions, wanted.positions, atol=1e-5) and np.allclose(read.lattice, wanted.cell)


def test_labels_and_indices_are_those_of_the_selected_atoms(result, tmp_path):
    chosen = [3, 100, 191]
    for name in ("a.xyz", "a.csv", "a.txt"):
        result.write(tmp_path / name, chosen)
    roles = result.labels.role[chosen].tolist()
    assert ase.io.read(tmp_path / "a.xyz").arrays["role"].tolist() == roles
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [(int(row["index"]), row["role"]) for row in rows] == list(zip(chosen, roles, strict=True))
    assert (tmp_path / "a.txt").read_text() == "3\n100\n191\n"


def test_a_written_report_opens(result, tmp_path):
    result.write(str(tmp_path / "a.json"))
    assert load_report((tmp_path / "a.json").read_text()) == result.to_dict()


def left_handed():
    atoms = si_gaas((1, 1, 2))
    atoms.cell = atoms.cell[[1, 0, 2]]
    return atoms


@pytest.mark.parametrize("atoms", [molecule("CH3OH"), fcc111("Pt", (2, 2, 3)), left_handed()], ids=len)
def test_a_lammps_box_holds_the_atoms_without_mirroring_them(atoms, tmp_path):
    analyze(atoms).write(tmp_path / "a.data")
    read = ase.io.read(tmp_path / "a.data", format="lammps-data")
    scaled = read.get_scaled_positions(wrap=False)
    assert scaled.min() > -1e-6 and scaled.max() < 1 + 1e-6
    assert np.allclose(read.get_all_distances(mic=True), atoms.get_all_distances(mic=True))
    arms = [each.get_distances(0, [1, 3, 4], mic=True, vector=True) for each in (read, atoms)]
    assert atoms.pbc.any() or np.linalg.det(arms[0]) == pytest.approx(np.linalg.det(arms[1]))


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.docx", {}, "does not say which format"),
        ("a.xyz.gz", {}, "does not say which format"),
        ("nowhere/a.xyz", {}, "folder does not exist"),
        ("a.xyz", {"where": "z < -1"}, "No atom is selected"),
        ("a.json", {"where": CONTACT}, "the whole structure"),
        ("a.xyz", {"axis": "a"}, "for a picture"),
        ("a.png", {"colour_by": "roles"}, "the nearest is 'role'"),
        ("a.png", {"axis": "d"}, "axis must be"),
        ("a.png", {"axis": (0, 0, 0)}, "not all zero"),
    ],
)
def test_what_cannot_be_written_leaves_no_file(result, tmp_path, name, options, cause):
    with pytest.raises(InputError, match=cause):
        result.write(tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
