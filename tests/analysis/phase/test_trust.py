"""An atom's own label is trusted only where its whole environment is bulk."""

import numpy as np
import pytest
from ase.build import graphene

from tests.structures import cubic, si_gaas


def test_every_atom_of_a_bulk_crystal_is_trusted_even_beside_a_vacancy(identify):
    result = identify(cubic("Si", "diamond", 5.43, 3)[1:])
    assert result.trusted.all()
    assert np.median(result.d0) == pytest.approx(2.351, abs=1e-3)


def test_trust_starts_three_bonds_from_surfaces_and_interfaces(identify):
    atoms = si_gaas((2, 2, 4))
    upper = atoms.numbers != 14
    result, z = identify(atoms, upper), atoms.positions[:, 2]
    depth = np.where(upper, np.minimum(z - z[upper].min(), z.max() - z), np.minimum(z, z[~upper].max() - z))
    assert not result.trusted[depth < 5].any()
    assert result.trusted[depth > 8].all()


def test_atoms_near_an_overlap_are_not_trusted(identify):
    atoms = cubic("Cu", "fcc", 3.61, 6)
    atoms.append(atoms[0])
    atoms.positions[-1, 0] += 0.8
    distance, trusted = atoms.get_distances(0, range(len(atoms)), mic=True), identify(atoms).trusted
    assert not trusted[(distance > 1) & (distance < 6)].any()
    assert trusted[distance > 9].all()


def test_monolayer_is_named_though_no_atom_is_trusted(identify):
    result = identify(graphene(size=(4, 4, 1), vacuum=10))
    assert not result.trusted.any()
    assert result.proposals[0].name == "hP2_C_graphene"
