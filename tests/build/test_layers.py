"""However a layer arrives, the same one comes out."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc100, fcc111, make_supercell, molecule, mx2, surface
from pymatgen.analysis.structure_matcher import StructureMatcher
from pymatgen.io.ase import AseAtomsAdaptor

from cloud_comp import build_heterostructure
from cloud_comp.build.layers import prepare_layer
from cloud_comp.build.options import miller_indices
from tests.build.materials import magnesia, perovskite, planes, rutile, sheet
from tests.structures import jittered, scrambled

MATCHER = StructureMatcher(ltol=0.005, stol=0.02, angle_tol=0.2, primitive_cell=False, scale=False)
SKEWED = [[2, 1, 0], [-1, 3, 0], [0, 0, 1]]


def disguises(atoms):
    yield atoms.repeat((3, 2, 1))
    yield scrambled(make_supercell(atoms, SKEWED), 1)[0]
    yield make_supercell(atoms, [[1, 0, 0], [0, 1, 1], [1, 0, 1]])
    sideways = atoms.copy()
    sideways.cell = atoms.cell[[2, 0, 1]]
    sideways.positions -= atoms.positions.mean(axis=0)
    sideways.wrap()
    yield sideways
    bare = atoms.copy()
    bare.cell[2], bare.pbc = 0, (True, True, False)
    yield bare
    yield AseAtomsAdaptor.get_structure(jittered(atoms.repeat((2, 2, 1)), 0.002))


def periodic(atoms):
    atoms.pbc = True
    return atoms


def summary(built):
    return [(round(entry.strain, 5), entry.n_atoms, round(abs(entry.twist), 2)) for entry in built.candidates]


@pytest.mark.parametrize(
    ("bottom", "top"),
    [
        (periodic(sheet("MoS2")), mx2("WS2", a=3.18, vacuum=8)),
        (periodic(fcc111("Au", (1, 1, 4), vacuum=6)), fcc111("Ag", (1, 1, 3), vacuum=6)),
    ],
    ids=["sheet", "slab"],
)
def test_the_cell_and_orientation_of_a_layer_do_not_matter(bottom, top):
    plain = build_heterostructure(bottom, top)
    for disguised in disguises(bottom):
        built = build_heterostructure(disguised, top)
        assert summary(built) == summary(plain)
        assert MATCHER.fit(built.structure, plain.structure)


@pytest.mark.parametrize("hkl", [(1, 0, 0), (1, 1, 0), (1, 1, 1), (2, 1, 1)])
def test_miller_indices_mean_the_conventional_cell(hkl):
    primitive, cubic = bulk("GaAs", "zincblende", a=5.653), bulk("GaAs", "zincblende", a=5.653, cubic=True)
    top = bulk("AlAs", "zincblende", a=5.661)
    plain = build_heterostructure(cubic, top, **planes(hkl))
    for source in (primitive, scrambled(primitive.repeat((2, 1, 3)), 2)[0], scrambled(cubic.repeat(2), 3)[0]):
        assert MATCHER.fit(build_heterostructure(source, top, **planes(hkl)).structure, plain.structure)


@pytest.mark.parametrize(
    ("crystal", "hkl", "sides"),
    [
        (bulk("Cu", a=3.6), "110", (3.6 / 2**0.5, 3.6)),
        (bulk("Fe", a=2.87), "110", (2.87 * 0.75**0.5,) * 2),
        (bulk("Cu", a=3.6), "211", (3.6 / 2**0.5, 3.6 * 3**0.5)),
        (bulk("Mg", a=3.2, c=5.2), "10-10", (3.2, 5.2)),
        (bulk("Mg", a=3.2, c=5.2, orthorhombic=True), "0001", (3.2, 3.2)),
        (rutile(), "110", (2.959, 4.594 * 2**0.5)),
        (magnesia(), "111", (4.212 / 2**0.5,) * 2),
    ],
)
def test_a_cut_has_the_primitive_surface_cell_and_the_density_of_the_bulk(crystal, hkl, sides):
    cell = prepare_layer(crystal, "bottom", hkl, thickness=20).cell
    assert np.linalg.norm(cell.lattice[:2], axis=1) == pytest.approx(sides)
    thickness = len(cell) * crystal.get_volume() / len(crystal) / np.linalg.det(cell.lattice[:2, :2])
    assert 20 <= thickness < 24
    assert 0 < thickness - np.ptp(cell.positions[:, 2]) < 3
    assert cell.to_structure().get_neighbor_list(3.3)[3].min() == pytest.approx(
        AseAtomsAdaptor.get_structure(crystal).get_neighbor_list(3.3)[3].min()
    )


def outer_plane(layer, side):
    heights = layer.cell.positions[:, 2] * (1 if side == "bottom" else -1)
    return sorted(layer.cell.numbers[heights > heights.max() - 0.1])


@pytest.mark.parametrize("side", ["bottom", "top"])
def test_a_termination_is_the_plane_that_faces_the_other_layer(side):
    assert outer_plane(prepare_layer(perovskite(), side, "001", termination="TiO2"), side) == [8, 8, 22]
    assert outer_plane(prepare_layer(perovskite(), side, "001", termination="OSr"), side) == [8, 38]
    janus = sheet("MoS2")
    janus.numbers[1] = 34
    assert outer_plane(prepare_layer(janus, side, termination="Se"), side) == [34]
    assert outer_plane(prepare_layer(janus, side, termination="S"), side) == [16]


def test_the_default_cut_breaks_the_fewest_bonds():
    heights = np.sort(prepare_layer(bulk("Si", a=5.43), "bottom", "111").cell.positions[:, 2])
    assert heights[-1] - heights[-2] == pytest.approx(5.43 / 48**0.5)  # a whole bilayer
    oxide = prepare_layer(rutile(), "bottom", "110")
    assert outer_plane(oxide, "bottom") == outer_plane(oxide, "top") == [8]  # bridging oxygen on both faces


def test_the_sign_of_the_indices_sets_the_polarity():
    nitride = bulk("GaN", "wurtzite", a=3.19, c=5.19, u=0.377)
    for source in (scrambled(nitride.repeat((2, 1, 1)), seed)[0] for seed in range(3)):
        assert prepare_layer(source, "bottom", "0001").termination == "Ga"
        assert prepare_layer(source, "bottom", "000-1").termination == "N"


def test_a_crystal_stacked_on_itself_at_zero_twist_continues():
    crystal = bulk("Si", a=5.43)
    built = build_heterostructure(
        crystal,
        crystal,
        distance=5.43 * 3**0.5 / 4,
        vacuum=0,
        **planes("111") | {"bottom_thickness": 9, "top_thickness": 9},
    )
    assert built.structure.get_space_group_info()[1] == 227


def test_noise_in_the_lattices_does_not_promote_a_twisted_match():
    rng = np.random.default_rng(0)
    for _ in range(5):
        layers = sheet("graphene"), sheet("hBN")
        for layer in layers:
            layer.set_cell(layer.cell + rng.normal(0, 3e-4, (3, 3)), scale_atoms=True)
        built = build_heterostructure(*layers)
        assert (len(built.structure), built.structure.lattice.gamma) == (8, 90)


def test_a_defect_keeps_its_supercell():
    doped = sheet("graphene").repeat((2, 2, 1))
    doped.numbers[0] = 7
    assert build_heterostructure(doped, sheet("hBN")).structure.composition.as_dict() == {"C": 14, "B": 8, "N": 10}


def test_slabs_cut_by_ase_match():
    iron = surface(bulk("Fe", cubic=True), (1, 0, 0), 3, vacuum=8)
    oxide = surface(bulk("MgO", "rocksalt", a=4.212, cubic=True), (1, 0, 0), 2, vacuum=8)
    assert build_heterostructure(iron, oxide, 0.05).structure.formula == "Mg4 Fe6 O4"


@pytest.mark.parametrize("text", ["1-10", "(1 -1 0)", "2,-2,0", "1-100", [1, -1, 0], np.array([1, -1, 0])])
def test_ways_to_write_indices(text):
    assert miller_indices(text) == (1, -1, 0)


@pytest.mark.parametrize(
    ("atoms", "miller", "name", "note"),
    [
        (bulk("GaN", "wurtzite", a=3.189, c=5.185), "001", "GaN(0001)", None),
        (bulk("Mg"), "10-10", "Mg(10-10)", None),
        (bulk("Cs"), "110", "Cs(110)", None),
        (fcc100("Cu", (1, 1, 3), vacuum=2.2, periodic=True), "001", "Cu(001)", "gap of 4.4 Å"),
        (molecule("C2H2", vacuum=4, pbc=True), "001", "CH(001)", "like a molecule"),
        (sheet("graphene"), None, "graphene", None),
        (sheet("hBN"), None, "hBN", None),
        (Atoms("C2", [(0, 0, 0), (1.3, 0, 0)], cell=[2.6, 4, 0], pbc=(1, 1, 0)), None, "C", None),
    ],
)
def test_a_layer_is_named_as_people_do_and_an_unlikely_bulk_gets_a_warning(atoms, miller, name, note):
    layer = prepare_layer(atoms, "top", miller)
    assert layer.name == name
    assert [note in warning for warning in layer.warnings if "as a bulk" in warning] == ([True] if note else [])
