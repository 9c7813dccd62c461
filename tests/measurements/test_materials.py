"""Bonds, angles, g(r), Qn and rings, on structures whose values are known."""

from collections import Counter
from functools import cache
from importlib.resources import files
from itertools import combinations

import ase.io
import networkx
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, graphene, molecule
from ase.cluster import Icosahedron
from ase.neighborlist import neighbor_list

from cloud_comp import analyze, measure
from cloud_comp.measurements.rings import MAX_RING_SIZE, _count_rings
from tests.structures import cubic, liquid, of_type, perovskite, scrambled, sphere


def only(atoms, **options):
    (material,) = measure(atoms, **options).materials
    return material


def figures(statistics):
    return {key: (round(each.mean, 2), round(each.std, 2), each.count) for key, each in statistics.items()}


@cache
def dense_liquid():
    """Return 1,000 spheres of copper's size and density, pushed apart from random places."""
    atoms = Atoms("Cu1000", np.random.default_rng(0).uniform(0, 23.5, (1000, 3)), cell=[23.5] * 3, pbc=True)
    for _ in range(40):
        first, length, vector = neighbor_list("idD", atoms, 2.5)
        np.add.at(atoms.positions, first, -0.3 * ((2.5 - length) / length)[:, None] * vector)
    atoms.wrap()
    return atoms


def test_bonds_angles_and_coordination_of_a_perovskite():
    found = only(perovskite("Sr", "Ti", 3.9, 2))
    assert figures(found.bonds) == {"O-Sr": (2.76, 0, 96), "O-Ti": (1.95, 0, 48)}
    assert figures(found.angles)["O-Ti-O"] == (108, 36, 8 * 15)  # twelve of 90° and three of 180°
    assert figures(found.angles)["Sr-O-Ti"] == (90, 0, 24 * 8)
    assert found.coordination == {"O": {"Sr": 4, "Ti": 2}, "Sr": {"O": 12}, "Ti": {"O": 6}}
    curve, angle = found.angle_distribution.triples["O-Ti-O"], found.angle_distribution.angle
    assert dict(zip(angle[curve > 0], 2 * curve[curve > 0], strict=True)) == {90: 0.8, 180: 0.2}
    assert (found.qn, found.rings) == (None, None)


def test_a_slab_is_measured_in_its_interior():
    slab = fcc111("Al", (3, 3, 7), a=4.05, vacuum=8)
    slab.positions[slab.get_tags() == 7, 2] += 0.2
    found = only(slab)
    assert (found.region, found.n_atoms) == ("interior", 45)
    assert (found.coordination, found.coordination_std) == ({"Al": {"Al": 12}}, {"Al": {"Al": 0}})


@pytest.mark.parametrize("shape", ["bulk", "slab", "particle"])
def test_g_of_r_is_the_bulks_whatever_the_shape(shape):
    whole = dense_liquid()
    atoms = sphere(whole.repeat(2), 16) if shape == "particle" else whole.copy()
    if shape == "slab":
        atoms.cell[2, 2] += 15
    rdf, distances = only(atoms).rdf, neighbor_list("d", whole, 9.0)
    for low, high in ((0, 2), (2, 3.3), (3.3, 6), (6, 9)):
        inside = (rdf.r > low) & (rdf.r < high)
        ideal = len(whole) ** 2 / whole.get_volume() * 4 / 3 * np.pi * (high**3 - low**3)
        expected = np.count_nonzero((distances > low) & (distances < high)) / ideal
        found = np.average(rdf.pairs["Cu-Cu"][inside], weights=rdf.r[inside] ** 2)
        assert found == pytest.approx(expected, abs=1e-3 if shape == "bulk" else 0.04)


def test_partial_g_of_r_counts_the_neighbours_of_each_kind():
    atoms = bulk("CaF2", "fluorite", 5.46)
    rdf = only(atoms).rdf
    shells = 4 * np.pi * rdf.r**2 * 0.05 / atoms.get_volume()
    counts = {pair: (g * shells)[rdf.r < 3.0].sum() for pair, g in rdf.pairs.items()}
    assert counts == pytest.approx({"Ca-Ca": 0, "Ca-F": 8 / 2, "F-F": 6 / 2}, abs=1e-3)


@pytest.mark.parametrize(
    ("make", "rings"),
    [
        (lambda: bulk("Si"), {6: 2}),
        (lambda: scrambled(cubic("GaAs", "zincblende", 5.65, 2), 0)[0], {6: 2}),
        (lambda: graphene(vacuum=8), {6: 0.5}),
        (lambda: molecule("C60"), {5: 12 / 60, 6: 20 / 60}),
        (lambda: of_type("hP9_SiO2_quartz_alpha"), {6: 1, 8: 5}),  # its vertex symbol is 6.6.6(2).6(2).8(7).8(7)
        (lambda: bulk("Cu"), None),
        (lambda: bulk("NaCl", "rocksalt", 5.64), None),
        (lambda: liquid("H2O", (9.3, 9.3, 9.3), 3.1), None),
    ],
    ids=["Si", "GaAs", "graphene", "C60", "quartz", "Cu", "NaCl", "water"],
)
def test_rings_of_known_nets(make, rings):
    assert only(make()).rings == (rings and pytest.approx(rings))


def test_rings_of_a_random_network_are_those_that_have_no_shortcut():
    graph = networkx.random_regular_graph(3, 60, seed=1)
    apart, expected = dict(networkx.all_pairs_shortest_path_length(graph)), Counter()
    for ring in networkx.simple_cycles(graph, MAX_RING_SIZE):
        pairs = combinations(range(len(ring)), 2)
        if all(apart[ring[a]][ring[b]] == min(b - a, len(ring) - b + a) for a, b in pairs):
            expected[len(ring)] += len(ring)
    links, counts = networkx.to_scipy_sparse_array(graph), np.zeros((60, MAX_RING_SIZE + 1), np.int64)
    _count_rings(0, 60, np.arange(60), links.indptr.astype(np.int64), links.indices.astype(np.int64), counts)
    assert len(expected) > 5 and Counter(dict(enumerate(counts.sum(axis=0).tolist()))) == expected


def test_qn_counts_the_corners_that_bridge():
    quartz = of_type("hP9_SiO2_quartz_alpha").repeat(3)
    assert only(quartz).qn == {"Si": {0: 0, 1: 0, 2: 0, 3: 0, 4: 1}}
    del quartz[int(np.flatnonzero(quartz.symbols == "Si")[0])]  # four tetrahedra each lose a neighbour
    assert only(quartz).qn == {"Si": {0: 0, 1: 0, 2: 0, 3: 4 / 80, 4: 76 / 80}}


def test_a_glass_gives_the_same_figures_in_any_orientation():
    atoms = ase.io.read(str(files("cloud_comp.assets").joinpath("data/si-silica.xyz.gz")))
    first, second = (measure(each) for each in (atoms, scrambled(atoms, 1)[0]))
    glass, again = (next(each for each in found.materials if each.formula == "SiO2") for found in (first, second))
    assert again.density == pytest.approx(glass.density, rel=0.01)
    assert again.bonds["O-Si"].mean == pytest.approx(glass.bonds["O-Si"].mean, abs=0.002)
    assert again.rings == pytest.approx(glass.rings, abs=0.03)
    assert np.mean([g[again.rdf.r > 7].mean() for g in again.rdf.pairs.values()]) == pytest.approx(1, abs=0.04)
    assert second.interfaces[0].dangling_bonds == pytest.approx(first.interfaces[0].dangling_bonds, rel=0.1)
    assert second.interfaces[0].width == pytest.approx(first.interfaces[0].width, abs=1.0)


@pytest.mark.parametrize(
    ("make", "bonds"),
    [
        (lambda: molecule("H2O"), {"H-O": (0.97, 0, 2)}),
        (lambda: graphene(vacuum=8), {"C-C": (1.42, 0, 3)}),
        (lambda: Atoms("Ar"), {}),
    ],
    ids=["molecule", "sheet", "atom"],
)
def test_what_has_no_volume_still_has_bonds(make, bonds):
    found = only(make())
    assert (found.region, found.density, found.rdf, figures(found.bonds)) == ("whole", None, None, bonds)


def test_a_lone_dopant_has_a_g_of_r_with_its_host_but_not_with_itself():
    atoms = cubic("Si", "diamond", 5.43, 2)
    atoms.symbols[0] = "P"
    assert list(only(atoms).rdf.pairs) == ["P-Si", "Si-Si"]


def test_a_small_cluster_has_no_g_of_r():
    assert only(Icosahedron("Au", 3)).rdf is None


def test_foreign_atoms_are_no_part_of_the_interior():
    slab = fcc111("Al", (4, 4, 7), a=4.05, vacuum=8)
    guest = int(np.flatnonzero(slab.get_tags() == 4)[0])
    slab.symbols[guest] = "Mg"
    report = analyze(slab).to_dict()
    for kind, n_atoms, bonds in (("dopant", 80, {"Al-Al", "Al-Mg"}), ("foreign", 79, {"Al-Al"})):
        report["labels"]["guest"][guest] = kind
        found = only(report)
        assert (found.n_atoms, set(found.bonds)) == (n_atoms, bonds)
    assert list(found.coordination) == ["Al"]
