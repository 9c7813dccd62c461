import io

import ase.io
import numpy as np
import pandas as pd
import pytest
from ase.build import fcc111, molecule, nanotube
from pymatgen.core import Molecule

from cloud_comp import analyze

FILM = "formula == GaAs"


def test_ase_atoms_hold_the_selection_with_its_cell_and_labels(result, junction):
    film, chosen = result.to_ase(FILM), junction.numbers != 14
    assert film == junction[chosen]
    assert set(film.arrays) == {"numbers", "positions", *vars(result.labels)} - {"element"}
    for name in ("role", "component", "coordination", "phase", "phase_trusted", "d0"):
        assert film.arrays[name].tolist() == getattr(result.labels, name)[chosen].tolist()
    assert analyze(film).summary.n_materials == 1


def test_ase_can_write_its_atoms_with_their_labels(result):
    atoms, text = result.to_ase(), io.StringIO()
    atoms.write(text, format="extxyz")
    again = ase.io.read(io.StringIO(text.getvalue()), format="extxyz")
    for name in ("role", "partners", "grain", "guest", "phase_trusted"):
        assert again.arrays[name].tolist() == atoms.arrays[name].tolist()


@pytest.mark.filterwarnings("error:Not all sites")
def test_a_pymatgen_structure_holds_the_selection_with_its_cell_and_labels(result, junction):
    film, chosen = result.to_pymatgen(FILM), junction.numbers != 14
    assert film.atomic_numbers == tuple(junction.numbers[chosen])
    assert np.allclose(film.cart_coords, junction.positions[chosen]) and np.allclose(film.lattice.matrix, junction.cell)
    assert film.site_properties["role"] == result.labels.role[chosen].tolist()
    assert type(film).from_dict(film.as_dict()) == film


def test_what_is_not_periodic_becomes_a_molecule():
    radical = molecule("CH3")
    sites = analyze(radical).to_pymatgen()
    assert isinstance(sites, Molecule) and np.allclose(sites.cart_coords, radical.positions)


@pytest.mark.parametrize("atoms", [fcc111("Pt", (2, 2, 3)), nanotube(5, 5, length=2)], ids=["slab", "tube"])
def test_an_open_axis_without_a_vector_gets_one_with_vacuum(atoms):
    sites = analyze(atoms).to_pymatgen()
    assert sites.pbc == tuple(atoms.pbc) and np.allclose(sites.cart_coords, atoms.positions)
    assert np.allclose(sites.lattice.matrix[atoms.pbc], atoms.cell[atoms.pbc])
    assert np.linalg.det(sites.lattice.matrix) > 0 and min(np.array(sites.lattice.abc)[~atoms.pbc]) > 30


def test_a_data_frame_keeps_each_atoms_index(result, junction):
    table, chosen = result.to_dataframe("role == surface"), result.labels.role == "surface"
    assert table.index.tolist() == np.flatnonzero(chosen).tolist()
    assert list(table) == ["x", "y", "z", *vars(result.labels), "formula"]
    assert np.allclose(table[["x", "y", "z"]], junction.positions[chosen])
    assert table.coordination.tolist() == result.labels.coordination[chosen].tolist()
    assert pd.api.types.is_integer_dtype(table.grain) and table.guest.isna().all()


def test_an_empty_selection_gives_empty_objects(result):
    assert [len(take("z < -1")) for take in (result.to_ase, result.to_pymatgen, result.to_dataframe)] == [0, 0, 0]


def test_changing_what_was_taken_leaves_the_result_alone(result):
    before = result.to_json()
    result.to_ase().positions += 1
    table = result.to_dataframe()
    table.loc[0, ["x", "coordination"]] = 99
    assert result.to_json() == before
