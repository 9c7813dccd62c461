import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from PIL import Image

from cloud_comp import analyze_to_dict
from cloud_comp.figures.colouring import MAX_LEGEND_ENTRIES, colour_atoms
from cloud_comp.figures.drawing import drawing_of
from cloud_comp.figures.picture import picture
from cloud_comp.figures.rendering import render
from cloud_comp.figures.spheres import Spheres, draw_spheres
from cloud_comp.figures.view import view_axes
from cloud_comp.selection.atoms import atom_columns, select_atoms
from tests.dislocated import straight
from tests.structures import cubic, scrambled, si_gaas

RED, BLUE = np.eye(3)[[0, 2]]
EVERY_ATOM = np.ones(192, bool)


@pytest.fixture(scope="module")
def junction():
    return analyze_to_dict(si_gaas((2, 2, 3)))


def drawn(report, **options):
    return ElementTree.fromstring(picture(report, "svg", dots_per_inch=40, **options))


def texts(report, **options):
    return sorted(element.text for element in drawn(report, **options).findall(".//{*}text"))


def is_mostly(pixels, channel):
    return pixels[..., channel] - np.delete(pixels, channel, axis=-1).max(axis=-1) > 0.2


def test_each_pixel_shows_the_nearest_sphere():
    rng = np.random.default_rng(0)
    centres, radii = rng.integers(15, 45, (30, 3)).astype(float), rng.choice([3.5, 6.5, 9.5], 30)
    layer = draw_spheres(Spheres(centres, radii, rng.random((30, 3))), np.zeros(3), 1.0, (60, 70))
    y, x = np.mgrid[:60, :70]
    squared = radii**2 - (x[..., None] - centres[:, 0]) ** 2 - (y[..., None] - centres[:, 1]) ** 2
    fronts = np.where(squared >= 0, centres[:, 2] + np.sqrt(np.abs(squared)), -np.inf).max(axis=2)
    assert np.allclose(layer.depth, fronts, atol=0.15)
    assert (layer.colours[np.isinf(fronts)] == 1).all()


def test_a_view_is_never_a_mirror_image_and_its_axis_points_at_the_viewer():
    atoms = scrambled(bulk("Mg").repeat(3), 0)[0]
    atoms.cell = atoms.cell[[1, 0, 2]]  # left-handed
    drawing = drawing_of(analyze_to_dict(atoms))
    wanted = dict(zip("abcxyz", [*atoms.cell, *np.eye(3)], strict=True)) | {(1, -1, 0): np.array([1, -1, 0])}
    for axis in (None, *wanted):
        view = view_axes(drawing, axis)
        assert np.allclose(view.T @ view, np.eye(3)) and np.linalg.det(view) == pytest.approx(1)
        assert axis is None or np.allclose(view[:, 2], wanted[axis] / np.linalg.norm(wanted[axis]))


def test_atoms_are_drawn_where_they_are_and_a_selection_shows_through(junction):
    drawing, is_film = drawing_of(junction), select_atoms(junction, "formula == GaAs")
    colours, z = np.where(is_film[:, None], RED, BLUE), drawing.placement.positions[:, 2]
    side = render(drawing, view_axes(drawing, "a"), colours, EVERY_ATOM, 200)
    heights = np.linspace(*side.extent[2:], len(side.pixels))
    for channel, atoms in ((0, is_film), (2, ~is_film)):
        seen = heights[is_mostly(side.pixels, channel).any(axis=1)]
        assert (seen.min(), seen.max()) == pytest.approx((z[atoms].min() - 0.5, z[atoms].max() + 0.5), abs=0.3)
    above = view_axes(drawing, "c")
    whole, buried = (render(drawing, above, colours, atoms, 100).pixels for atoms in (EVERY_ATOM, ~is_film))
    assert not is_mostly(whole, 2).any() and not is_mostly(buried, 0).any()  # the film's rows lie over the silicon's
    assert is_mostly(buried, 2).mean() == pytest.approx(is_mostly(whole, 0).mean(), rel=0.2)
    assert is_mostly(buried, 2).any()


@pytest.mark.parametrize(
    ("label", "where", "legend"),
    [
        (None, None, ["Element", "Si", "Ga", "As"]),
        ("component", None, ["Material", "Si", "GaAs"]),
        ("phase", None, ["Phase", "diamond-cubic", "zincblende"]),
        ("partners", None, ["Touches", "Si", "GaAs", "none"]),
        ("role", "role != bulk", ["Role", "surface", "interface", "not selected"]),
        ("z", "index == 0", ["z (Å)", "0", "not selected"]),
    ],
)
def test_the_legend_lists_what_is_shown(junction, label, where, legend):
    shown = texts(junction, colour_by=label, selected=select_atoms(junction, where), axis="a")
    assert shown == sorted([*legend, "b", "c", "1 nm"])


def test_every_label_can_colour_the_atoms(junction):
    for label, cells in atom_columns(junction).items():
        colouring = colour_atoms(junction, label, EVERY_ATOM)
        if colouring.limits:
            assert colouring.limits == (min(cells), max(cells))
        elif not isinstance(cells[0], float):
            pairs = {(str(cell), tuple(colour)) for cell, colour in zip(cells, colouring.colours, strict=True)}
            assert len(pairs) == len({colour for _, colour in pairs}) == len(colouring.legend), label


def test_a_long_legend_counts_the_rest(junction):
    grains = junction | {"labels": junction["labels"] | {"grain": [atom % 20 for atom in range(192)]}}
    legend = colour_atoms(grains, "grain", EVERY_ATOM).legend
    assert len(legend) == MAX_LEGEND_ENTRIES + 1 and legend[-1] == ("and 4 more", None)


def test_a_name_is_not_read_as_mathematics(junction):
    named = junction | {"labels": junction["labels"] | {"guest": [r"$\frac$ <b>"] * 192}}
    assert r"$\frac$ <b>" in texts(named, colour_by="guest")


def test_the_scale_bar_has_its_stated_length(junction):
    """The image is as high as the cell, with a margin of 2% at either end."""
    page = drawn(junction, axis="a")
    (bar,) = [path for path in page.findall(".//{*}path") if "stroke-width: 2" in path.get("style", "")]
    start, _, stop, _ = map(float, re.findall(r"[\d.]+", bar.get("d")))
    image = page.find(".//{*}image")
    image_height = float(image.get("height")) * abs(float(image.get("transform").split()[3]))
    angstroms = 1.04 * junction["model"]["lattice"][2][2]
    assert (stop - start) / image_height * angstroms == pytest.approx(10, rel=0.02)


def test_vacancies_and_dislocations_are_marked():
    assert "vacancy" in texts(analyze_to_dict(cubic("Cu", "fcc", 3.61, 3)[1:]))
    screw = straight(bulk("Fe", cubic=True), (0.5, 0.5, 0.5), (2, 2, 2))
    assert "1/2<111> dislocation" in texts(analyze_to_dict(screw))


@pytest.mark.parametrize(
    "atoms",
    [Atoms("Fe"), molecule("N2"), bulk("Cu"), Atoms("Ar2", [(0, 0, 0), (5e3, 3e3, 4e3)], cell=[1e4] * 3, pbc=True)],
    ids=str,
)
def test_the_smallest_and_emptiest_structures_are_shown_whole(atoms):
    report = analyze_to_dict(atoms)
    drawing, selected = drawing_of(report), np.ones(len(atoms), bool)
    pixels = render(drawing, view_axes(drawing, "z"), np.tile(RED, (len(atoms), 1)), selected, 200).pixels
    assert is_mostly(pixels, 0).any()
    page = np.array(Image.open(io.BytesIO(picture(report, "png", dots_per_inch=50))))
    assert max(page.shape) < 400
    assert (page[[0, -1]] == 255).all() and (page[:, [0, -1]] == 255).all()  # nothing is cut off at the border
