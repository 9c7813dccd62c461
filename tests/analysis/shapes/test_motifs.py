"""The polyhedral motifs of particles."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from ase.cluster import Decahedron, Icosahedron, Octahedron

from cloud_comp import analyze
from tests.structures import cubic, rattled_and_scrambled, sphere


def cut(atoms, normals, depth):
    """Return the atoms within `depth` of the cell's middle along each of the normals."""
    points = atoms.positions - atoms.cell.lengths() / 2
    return Atoms(atoms.numbers, points)[(points @ np.transpose(normals) <= depth).all(axis=1)]


BLOCK = cubic("Pd", "fcc", 3.89, 12)


PARTICLES = [
    ("icosahedron", Icosahedron("Ni", 2), "A 0.7 nm icosahedron of Ni13."),
    ("icosahedron", Icosahedron("Ag", 3), "A 1.3 nm icosahedron of Ag, with 20 twinned segments."),
    ("icosahedron", Icosahedron("Cu", 5), "A 2.1 nm icosahedron of Cu, with 20 twinned segments."),
    ("decahedron", Decahedron("Au", 2, 2, 1), "A 1.4 nm decahedron of Au, with five twinned segments."),
    ("decahedron", Decahedron("Pd", 5, 1, 0), "A 1.7 nm decahedron of Pd, with five twinned segments."),
    ("octahedron", Octahedron("Al", 7), "A 2.2 nm octahedron of fcc Al."),
    ("truncated_octahedron", Octahedron("Au", 4, 1), "A 1.1 nm truncated octahedron of fcc Au."),
    ("truncated_octahedron", Octahedron("Rh", 9, 3), "A 2.4 nm truncated octahedron of fcc Rh."),
    ("cuboctahedron", Octahedron("Ag", 5, 2), "A 1.3 nm cuboctahedron of fcc Ag."),
    ("cuboctahedron", Octahedron("Pt", 9, 4), "A 2.3 nm cuboctahedron of fcc Pt."),
    ("cube", cut(BLOCK, [*np.eye(3), *-np.eye(3)], 8), "A 1.7 nm cube of fcc Pd."),
    ("cube", cut(cubic("MgO", "rocksalt", 4.21, 8), [*np.eye(3), *-np.eye(3)], 7), "A 1.4 nm cube of rocksalt MgO."),
    (
        "tetrahedron",
        cut(BLOCK, [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], 8),
        "A 2.2 nm tetrahedron of fcc Pd.",
    ),
    (None, sphere(BLOCK, 14), "A 3.0 nm particle of fcc Pd."),
    (None, cut(BLOCK, [*np.diag([1, 1, 0.5]), *-np.eye(3)], 8), "A 3.0 nm particle of fcc Pd, with one Pd vacancy."),
    (None, sphere(bulk("Co", orthorhombic=True).repeat((10, 6, 6)), 9), "A 1.9 nm particle of hcp Co."),
]


@pytest.mark.parametrize(("motif", "atoms", "sentence"), PARTICLES, ids=[row[2] for row in PARTICLES])
def test_a_warm_particle_that_lacks_a_few_atoms_keeps_its_motif(motif, atoms, sentence):
    outermost = np.argsort(-np.linalg.norm(atoms.positions - atoms.positions.mean(axis=0), axis=1))[:30]
    lost = np.random.default_rng(0).permutation(outermost)[: len(atoms) // 100]
    analysis = analyze(rattled_and_scrambled(atoms[np.setdiff1d(range(len(atoms)), lost)], 0.1))
    assert (analysis.materials[0].motif, analysis.summary.sentence) == (motif, sentence)


def test_a_molten_particle_has_no_motif():
    assert analyze(rattled_and_scrambled(Icosahedron("Cu", 4), 0.45)).materials[0].motif is None
