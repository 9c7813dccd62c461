"""The facets and vertices of slabs, wires, particles and pores."""

from collections import Counter
from itertools import permutations, product

import numpy as np
import pytest
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc110, fcc111, graphene, molecule, mx2, nanotube, surface
from ase.cluster import Decahedron, Icosahedron, Octahedron
from ase.spacegroup import crystal

from cloud_comp import analyze
from tests.structures import cubic, jittered, scrambled, stacked

CRYSTALS = {
    "fcc": bulk("Pt", cubic=True),
    "bcc": bulk("Fe", cubic=True),
    "hcp": bulk("Ti"),
    "diamond": bulk("Ge", cubic=True),
    "rocksalt": bulk("MgO", "rocksalt", a=4.21, cubic=True),
    "rutile": crystal("TiO", [(0, 0, 0), (0.305, 0.305, 0)], spacegroup=136, cellpar=[4.59, 4.59, 2.96, 90, 90, 90]),
    "wurtzite": bulk("ZnO", "wurtzite", a=3.25, c=5.21, u=0.382),
}


def family(hkl, kind="fcc"):
    """Return a key that symmetry-equivalent planes share."""
    if hkl is None:
        return None
    if kind in ("hcp", "wurtzite"):
        return (*sorted(map(abs, (hkl[0], hkl[1], hkl[0] + hkl[1]))), abs(hkl[2]))
    if kind == "rutile":
        return (*sorted(map(abs, hkl[:2])), abs(hkl[2]))
    return tuple(sorted(map(abs, hkl), reverse=True))


def planes_up_to_two(kind):
    return list({family(hkl, kind): hkl for hkl in product(range(3), repeat=3) if np.gcd.reduce(hkl) == 1}.values())


def slab(kind, hkl, thickness=13.0):
    unit = CRYSTALS[kind]
    spacing = 1 / np.linalg.norm(hkl @ unit.cell.reciprocal())
    return surface(unit, hkl, int(np.ceil(thickness / spacing)), vacuum=7, periodic=True)


def block(unit, repeats):
    atoms = unit.repeat(repeats)
    atoms.positions -= (np.ones(3) * repeats // 2) @ unit.cell.array
    return atoms


def within(atoms, distances):
    """Return which atoms lie inside the cubic families of planes, each at its distance from the origin."""
    inside = np.ones(len(atoms), bool)
    for hkl, distance in distances.items():
        normals = np.array([np.multiply(p, s) for p in permutations(hkl) for s in product((1, -1), repeat=3)])
        inside &= (atoms.positions @ normals.T < distance * np.linalg.norm(hkl)).all(axis=1)
    return inside


def particle(kind, distances):
    atoms = block(CRYSTALS[kind], 12)
    return isolated(atoms[within(atoms, distances)])


def isolated(atoms):
    return Atoms(atoms.numbers, atoms.positions)


def families(material, kind="fcc"):
    return Counter(family(facet.hkl, kind) for facet in material.facets)


def n_vertices(analysis):
    return int(np.sum(analysis.labels.role == "vertex"))


@pytest.mark.parametrize(("kind", "hkl"), [(kind, hkl) for kind in CRYSTALS for hkl in planes_up_to_two(kind)], ids=str)
def test_a_slab_cut_on_any_plane_gives_its_family_back(kind, hkl):
    atoms = scrambled(slab(kind, hkl), seed=int(np.dot(hkl, (9, 3, 1))))[0]
    analysis = analyze(atoms)
    (material,) = analysis.materials
    span = np.cross(*atoms.cell[:2])
    assert families(material, kind) == {family(hkl, kind): 2}
    assert sorted(np.dot(facet.normal, span) / facet.area for facet in material.facets) == pytest.approx([-1, 1])
    assert all((facet.hkil is not None) == (kind in ("hcp", "wurtzite")) for facet in material.facets)
    assert n_vertices(analysis) == 0


def test_normals_point_away_from_the_slab_and_agree_with_the_reported_cell():
    atoms = slab("hcp", (1, 0, 1))
    (material,) = analyze(atoms).materials
    for facet in material.facets:
        assert (atoms.positions[list(facet.atoms)] - atoms.positions.mean(axis=0)).mean(axis=0) @ facet.normal > 4
        normal = np.linalg.solve(material.lattice.conventional, facet.hkl)
        assert normal / np.linalg.norm(normal) == pytest.approx(facet.normal, abs=0.01)
        assert facet.hkil == (*facet.hkl[:2], -sum(facet.hkl[:2]), facet.hkl[2])


def missing_row():
    atoms = fcc110("Au", (4, 3, 9), vacuum=8)
    return atoms[(atoms.get_tags() > 1) | (np.rint(atoms.positions[:, 0] / 4.08) % 2 == 0)]


def covered():
    atoms = fcc111("Pd", (3, 3, 5), vacuum=9)
    for offset in (0, 0), (1, 1), (2, 2):
        add_adsorbate(atoms, "O", 1.2, "fcc", offset=offset)
    return atoms


@pytest.mark.parametrize(
    ("atoms", "kind", "hkl"),
    [
        (missing_row(), "fcc", (1, 1, 0)),
        (covered(), "fcc", (1, 1, 1)),
        (slab("fcc", (5, 5, 3)), "fcc", (5, 5, 3)),
        (jittered(slab("fcc", (2, 1, 1)).repeat((2, 3, 1)), 0.12), "fcc", (2, 1, 1)),
        (graphene(size=(3, 3, 1), vacuum=8), "hcp", (0, 0, 1)),
        (mx2(vacuum=8), "hcp", (0, 0, 1)),
    ],
    ids=["missing row", "adsorbates", "vicinal", "hot steps", "graphene", "MoS2"],
)
def test_each_side_of_a_slab_is_one_facet(atoms, kind, hkl):
    (material,) = analyze(scrambled(atoms, 4)[0]).materials
    assert families(material, kind) == {family(hkl, kind): 2}


def test_a_side_that_lies_on_another_material_is_no_facet():
    atoms = stacked(cubic("Au", "fcc", 4.08, (3, 3, 4)), cubic("Al", "fcc", 4.05, (3, 3, 4)), vacuum=14)
    normals = {part.formula: [facet.normal[2] for facet in part.facets] for part in analyze(atoms).materials}
    assert normals == {"Au": pytest.approx([-1]), "Al": pytest.approx([1])}


@pytest.mark.parametrize("jitter", [0.0, 0.1])
@pytest.mark.parametrize(
    ("atoms", "faces", "vertices"),
    [
        (particle("rocksalt", {(1, 0, 0): 7}), {(1, 0, 0): 6}, 8),
        (Octahedron("Ag", 6), {(1, 1, 1): 8}, 6),
        (Octahedron("Pd", 7, 3), {(1, 1, 1): 8, (1, 0, 0): 6}, 12),
        (Octahedron("Cu", 7, 2), {(1, 1, 1): 8, (1, 0, 0): 6}, 24),
        (particle("bcc", {(1, 1, 0): 10.5}), {(1, 1, 0): 12}, 14),
        (
            particle("fcc", {(1, 1, 1): 18.2, (1, 0, 0): 20.2, (1, 1, 0): 19.7}),
            {(1, 1, 1): 8, (1, 0, 0): 6, (1, 1, 0): 12},
            48,
        ),
        (Icosahedron("Ni", 5), {(1, 1, 1): 20}, 12),
        (Decahedron("Au", 5, 3, 0), {(1, 1, 1): 10, (1, 0, 0): 5}, 12),
    ],
    ids=["cube", "octahedron", "cuboctahedron", "truncated", "dodecahedron", "Wulff", "icosahedron", "decahedron"],
)
def test_every_face_and_corner_of_a_particle_is_found(atoms, faces, vertices, jitter):
    analysis = analyze(scrambled(jittered(isolated(atoms), jitter), 5)[0])
    (material,) = analysis.materials
    assert families(material) == faces
    assert n_vertices(analysis) == vertices
    areas = [facet.area for facet in material.facets]
    assert areas == sorted(areas, reverse=True)


@pytest.mark.parametrize(
    ("atoms", "vertices"),
    [(Icosahedron("Pt", 2), 12), (Icosahedron("Pt", 3), 12), (Octahedron("Pt", 4, 1), 24)],
    ids=str,
)
def test_the_smallest_clusters_have_their_corners(atoms, vertices):
    assert n_vertices(analyze(scrambled(jittered(isolated(atoms), 0.05), 1)[0])) == vertices


def test_a_cube_face_has_the_area_between_its_corner_atoms():
    (material,) = analyze(particle("rocksalt", {(1, 0, 0): 7})).materials
    assert [facet.area for facet in material.facets] == pytest.approx([(3 * 4.21) ** 2] * 6)
    assert [len(facet.atoms) for facet in material.facets] == [49] * 6


def test_faces_inside_a_notch_are_found():
    atoms = particle("rocksalt", {(1, 0, 0): 13})
    (material,) = analyze(atoms[(atoms.positions[:, :2] < 1).any(axis=1)]).materials
    assert families(material) == {(1, 0, 0): 8}


@pytest.mark.parametrize("repeats", [1, 3])
def test_a_wire_has_faces_and_no_corners(repeats):
    atoms = block(CRYSTALS["fcc"], (10, 10, repeats))
    analysis = analyze(scrambled(atoms[(np.abs(atoms.positions[:, :2]) < 8).all(axis=1)], 2)[0])
    (material,) = analysis.materials
    assert families(material) == {(1, 0, 0): 4}
    assert [facet.area for facet in material.facets] == pytest.approx([4 * repeats * 3.92**2] * 4)
    assert n_vertices(analysis) == 0


def test_the_normals_of_a_pores_faces_point_into_it():
    atoms = block(CRYSTALS["fcc"], 8)
    atoms = atoms[~within(atoms, {(1, 0, 0): 9})]
    analysis = analyze(atoms)
    (material,) = analysis.materials
    assert families(material) == {(1, 0, 0): 6}
    assert all(atoms.positions[list(facet.atoms)].mean(axis=0) @ facet.normal < -9 for facet in material.facets)
    assert n_vertices(analysis) == 0


def rounded(axes, jitter=0.0):
    atoms = jittered(block(CRYSTALS["fcc"], 14), jitter)
    return isolated(atoms[np.linalg.norm(atoms.positions / axes, axis=1) < 1])


@pytest.mark.parametrize(
    "atoms",
    [
        rounded(12),
        rounded(19),
        rounded([14.5, 14.5, 24]),
        rounded([8, 11, 14], 0.5),
        molecule("C60"),
        nanotube(8, 0, 4),
    ],
    ids=["small ball", "ball", "ellipsoid", "melt", "cage", "tube"],
)
def test_round_and_rough_bodies_have_no_facets(atoms):
    analysis = analyze(scrambled(atoms, 6)[0])
    assert [facet for material in analysis.materials for facet in material.facets] == []
    assert n_vertices(analysis) == 0


def test_a_molten_wire_has_no_facets():
    atoms = jittered(block(CRYSTALS["fcc"], (10, 10, 5)), 0.6)
    analysis = analyze(atoms[np.linalg.norm(atoms.positions[:, :2], axis=1) < 11])
    assert [facet for material in analysis.materials for facet in material.facets] == []


def test_a_flake_has_a_facet_only_on_its_free_side():
    support, flake = fcc111("Au", (10, 10, 4), vacuum=9), graphene(size=(6, 6, 1), vacuum=1)
    flake.positions += [12, 5, support.positions[:, 2].max() + 3.3 - 1]
    (carbon,) = (material for material in analyze(support + flake).materials if material.formula == "C")
    assert [facet.normal for facet in carbon.facets] == [pytest.approx((0, 0, 1), abs=1e-3)]
