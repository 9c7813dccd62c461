import ase.io
import numpy as np
import pytest
from ase.build import bulk, fcc111, graphene, molecule
from ase.cluster import Octahedron
from scipy.spatial.distance import pdist

from cloud_comp import InputError, analyze, visualize
from cloud_comp.figures import placement as placing
from cloud_comp.figures.palette import element_colours, phase_word
from cloud_comp.figures.placement import place, tiled
from cloud_comp.io import read_structure
from tests.structures import cubic, jittered, scrambled, si_gaas, sphere, stacked

LAYER = 3 * 5.43  # Å of silicon in the junction


@pytest.fixture(scope="module")
def junction():
    atoms = si_gaas((2, 2, 3))
    atoms.center(axis=2)
    return analyze(atoms)


def test_an_isosurface_encloses_its_element(junction):
    meshes = {trace.name: trace for trace in visualize(junction).data if trace.type == "mesh3d"}
    assert set(meshes) == {"Si", "Ga", "As"}
    heights = junction.model.positions[junction.labels.element == "Si", 2]
    assert (min(meshes["Si"].z), max(meshes["Si"].z)) == pytest.approx((heights.min(), heights.max()), abs=1.5)


def test_the_slider_moves_a_slice_through_the_stack(junction):
    figure = visualize(junction.to_dict(), "slice", axis="c", element="Si")
    steps = figure.layout.sliders[0].steps
    assert [step.args[0][0] for step in steps] == [frame.name for frame in figure.frames]
    filled = [float(frame.name) for frame in figure.frames if np.mean(frame.data[0].z) > 25]
    assert max(np.mean(frame.data[0].z) for frame in figure.frames) == pytest.approx(8000 / 5.43**3, rel=0.1)  # per nm³
    assert max(filled) - min(filled) == pytest.approx(LAYER, abs=2.5)


def test_a_profile_finds_the_stacking_axis_its_density_and_its_boundaries(junction):
    figure = visualize(junction, "profile")
    silicon = next(trace for trace in figure.data if trace.name == "Si")
    assert "along c" in figure.layout.xaxis.title.text
    assert max(silicon.y) == pytest.approx(8000 / 5.43**3, rel=0.02)
    assert [note.text for note in figure.layout.annotations] == ["vacuum", "Si", "GaAs", "vacuum"]
    boundaries = [shape.x0 for shape in figure.layout.shapes if shape.type == "line"]
    assert np.diff(boundaries) == pytest.approx([LAYER, 3 * 5.65], abs=1.2)


def test_a_profile_along_any_direction_counts_every_atom(junction):
    curves = visualize(junction, "profile", axis=(1, 1, 2)).data
    assert sum(np.trapezoid(curve.y, curve.x) for curve in curves) == pytest.approx(192, rel=0.01)


@pytest.mark.parametrize("kind", ["isosurface", "slice", "profile"])
@pytest.mark.parametrize("atoms", [molecule("H2O"), fcc111("Cu", (1, 1, 5), vacuum=8)], ids=["no cell", "skewed"])
def test_any_cell_has_figures(atoms, kind):
    assert set(atoms.symbols) <= {trace.name for trace in visualize(analyze(atoms), kind).data}


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "movie"},
        {"kind": "scene", "colours": "neon"},
        {"level": 1.5},
        {"level": "high"},
        {"kind": "profile", "axis": ("x", "y", "z")},
        {"element": "Au"},
        {"kind": "slice", "axis": "q"},
        {"kind": "profile", "axis": (0, 0, 0)},
    ],
)
def test_bad_options_are_refused(junction, options):
    with pytest.raises(InputError):
        visualize(junction, **options)


def test_any_source_has_a_figure(tmp_path):
    ase.io.write(tmp_path / "si.cif", bulk("Si"))
    for source in (bulk("Si"), tmp_path / "si.cif", str(tmp_path / "si.cif")):
        assert visualize(source).data[0].name == "Si"
    for source in ("missing.cif", None, 3, [], {"model": {}}):
        with pytest.raises(InputError):
            visualize(source)


def band_names(figure):
    return [note.text for note in figure.layout.annotations if note.text != "vacuum"]


@pytest.mark.parametrize("axis", [None, "b", (1, 2, 0)])
@pytest.mark.parametrize("free", [True, False], ids=["core and shell", "precipitate"])
def test_a_profile_goes_through_a_buried_core(free, axis):
    atoms = cubic("Cu", "fcc", 3.6, 9)
    atoms = sphere(atoms, 16) if free else atoms
    atoms.numbers[np.linalg.norm(atoms.positions - atoms.positions.mean(axis=0), axis=1) < 8.5] = 28
    figure = visualize(atoms, "profile", axis=axis)
    assert band_names(figure) == ["Cu", "Ni", "Cu"]
    assert "through the centre of Ni" in figure.layout.xaxis.title.text
    copper, nickel = (np.array(trace.y) for trace in figure.data)
    assert nickel.max() == pytest.approx(4000 / 3.6**3, rel=0.1)
    assert copper[nickel.argmax()] < 0.1 * nickel.max()


def test_a_profile_along_the_layers_names_no_single_one(junction):
    assert band_names(visualize(junction, "profile", axis="a")) == ["several materials"]


def test_a_slice_tells_materials_apart(junction):
    key = {trace.name: trace.marker.color for trace in visualize(junction, "slice").data[1:]}
    assert set(key) == {"Si", "GaAs"} and len(set(key.values())) == 2


@pytest.mark.parametrize(
    ("atoms", "repeats"),
    [
        (bulk("Cu"), (4, 4, 4)),
        (graphene(), (4, 4, 1)),
        (fcc111("Cu", (1, 1, 5), vacuum=8, periodic=True), (4, 4, 1)),
        (molecule("H2O", vacuum=3, pbc=True), (1, 1, 1)),
        (cubic("Si", "diamond", 5.43, 2), (1, 1, 1)),
    ],
)
def test_a_small_cell_is_repeated_but_not_across_vacuum(atoms, repeats):
    placement = tiled(place(read_structure(atoms)))
    assert placement.repeats == repeats
    assert np.bincount(placement.originals).tolist() == [np.prod(repeats)] * len(atoms)


@pytest.fixture(params=["by contacts", "by gaps"])
def either_way(request, monkeypatch):
    """A large structure is made whole in another way."""
    if request.param == "by gaps":
        monkeypatch.setattr(placing, "MOST_WALKED", 0)


@pytest.mark.parametrize("seed", range(4))
def test_a_slab_across_the_boundary_is_whole_and_inside_the_drawn_cell(seed, either_way):
    slab = si_gaas((2, 2, 3))
    atoms, _ = scrambled(slab, seed)
    placement = place(read_structure(atoms), (atoms.numbers != 14).tolist())
    normal = atoms.cell[2] / atoms.cell.lengths()[2]
    assert np.ptp(placement.positions @ normal) == pytest.approx(np.ptp(slab.positions[:, 2]))
    shifts = (placement.positions - atoms.positions) @ np.linalg.inv(atoms.cell)
    assert np.allclose(shifts, shifts.round(), atol=1e-6)
    scaled = (placement.positions - placement.cell.origin) @ np.linalg.inv(placement.cell.matrix)
    assert np.abs(scaled - 0.5).max() < 0.62


def test_a_particle_on_a_cell_corner_is_whole(either_way):
    particle = Octahedron("Au", 4)
    atoms = particle.copy()
    atoms.cell, atoms.pbc = [(25, 0, 0), (12, 25, 0), (0, 9, 25)], True
    atoms.positions -= atoms.positions.mean(axis=0)
    atoms.wrap()
    assert np.allclose(pdist(place(read_structure(atoms)).positions), pdist(particle.positions))


def test_each_layer_of_a_superlattice_is_whole(either_way):
    atoms = stacked(cubic("Cu", "fcc", 3.6, (2, 2, 4)), cubic("Ni", "fcc", 3.6, (2, 2, 4)))
    atoms.positions[:, 2] += 7
    heights = place(read_structure(atoms), (atoms.numbers == 28).tolist()).positions[:, 2]
    assert [np.ptp(heights[atoms.numbers == number]) for number in (28, 29)] == pytest.approx([12.6, 12.6])


def test_a_warm_layer_on_a_cell_face_stays_together(either_way):
    atoms = jittered(cubic("Cu", "fcc", 3.6, 3), 0.08)
    positions = atoms.positions.copy()
    atoms.wrap()
    assert np.allclose(place(read_structure(atoms)).positions, positions)


def test_elements_get_different_colours():
    assert len(set(element_colours(["H", "C", "N", "O", "Si", "Ga", "As", "Al", "Ti", "Sr", "La"]).values())) == 11


@pytest.mark.parametrize(
    ("name", "word"),
    [
        ("A1_Cu_fcc", "fcc"),
        ("B31_MnP", "MnP-type"),
        ("unlisted_crystal", "unlisted crystal"),
    ],
)
def test_phases_have_short_names(name, word):
    assert phase_word(name) == word
