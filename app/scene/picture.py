"""What the Crystal Toolkit scene draws. A picture is the JSON that `assets/viewer.js` hands to it."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cloud_comp.arrays import Bools, Floats, Ints
from cloud_comp.elements import COVALENT_RADII, SYMBOLS
from cloud_comp.figures.field import AXES, Mesh
from cloud_comp.figures.lines import Family
from cloud_comp.figures.palette import NEUTRAL, VACANCY, element_colours
from cloud_comp.figures.placement import Placement, place
from cloud_comp.structure import AtomicStructure

from .chips import Chip

Picture = dict[str, Any]

MAX_ATOMS = 10_000  # each sphere is a mesh of its own, and more would freeze the page
SAMPLE = 4_000  # atoms that stand for the rest of a larger structure
MAX_STICKS = 4_000  # more bonds than this are drawn as lines
FADED, FADED_RADIUS = "#C9CFD8", 0.26  # the scene ignores a sphere's opacity, so unselected atoms shrink instead
SMALL_CELL = 20.0  # Å across; such a cell stays in view, and so does a repeated one of twice the size
_BALL = 0.5  # of an atom's radius, where bonds or a small cell must show between the atoms
_LEGEND_ENTRIES = 12


@dataclass(frozen=True)
class View:
    """The user's choices. `cut` keeps the atoms between two fractions of the structure along an axis."""

    selected: Bools | None = None
    hide_unselected: bool = False
    bonds: bool = False
    cell: bool = True
    cut: tuple[str, float, float] = ("c", 0.0, 1.0)


class Stage:
    """The scene's own frame: centred on the structure, with a to the right and the normal of the ab plane up."""

    def __init__(self, placement: Placement) -> None:
        self.placement = placement
        a, b, c = placement.cell.matrix
        up = np.cross(a, b) * np.sign(np.cross(a, b) @ c)
        axes = np.array([a, up, np.cross(a, up)])
        self.turn = (axes / np.linalg.norm(axes, axis=1, keepdims=True)).T
        turned = placement.positions @ self.turn
        self.size, corners = np.ptp(turned, axis=0), placement.edges.reshape(-1, 3) @ self.turn
        across = np.ptp(corners, axis=0).max()
        self.small_cell = bool(across < SMALL_CELL * (2 if len(placement.shifts) > 1 else 1))
        if self.small_cell or across < 1.5 * self.size.max():  # a roomier cell would push the atoms aside
            turned = np.vstack([turned, corners])
        self.centre = (turned.min(axis=0) + turned.max(axis=0)) / 2

    def __call__(self, points: Floats) -> Floats:
        return (points @ self.turn - self.centre).round(2)

    def within(self, points: Floats, cut: tuple[str, float, float]) -> Bools:
        axis, low, high = cut
        normal = np.linalg.inv(self.placement.cell.matrix)[:, AXES.index(axis)]
        atoms = self.placement.positions @ normal
        along = (points @ normal - atoms.min()) / max(np.ptp(atoms), 1e-9)
        return ((along >= low) | (low <= 0)) & ((along <= high) | (high >= 1))


def structure_picture(structure: AtomicStructure) -> Picture:
    """A plain structure, coloured by element."""
    symbols = np.array(SYMBOLS)[structure.numbers]
    colours = element_colours(symbols.tolist())
    chips = [Chip(symbol, symbol, np.flatnonzero(symbols == symbol), colour) for symbol, colour in colours.items()]
    placement = place(structure)
    view = View(bonds=suits_sticks(placement))
    return picture(secrets.token_hex(8), placement, structure.numbers, chips, view)


def suits_sticks(placement: Placement) -> bool:
    """Balls and sticks read well for a small, open structure, and turn a metal or a large one into a thicket."""
    n_atoms = len(placement.positions)
    return n_atoms <= 400 and 0 < len(placement.bonds) <= 2.5 * n_atoms


def picture(
    key: str,
    placement: Placement,
    numbers: Ints,
    colouring: Sequence[Chip],
    view: View,
    vacancies: Floats | None = None,
    families: Sequence[Family] = (),
) -> Picture:
    """The camera stays put for as long as `key` does. A periodic image looks like its atom, and stands for it."""
    stage, originals = Stage(placement), placement.originals
    numbers, n_atoms = numbers[originals], len(originals)
    selected = np.ones(n_atoms, bool) if view.selected is None else view.selected[originals]
    visible = stage.within(placement.positions, view.cut) & (selected | (not view.hide_unselected))
    drawn = _bounded(visible, None if view.selected is None else selected)
    points, bright = stage(placement.positions), drawn & selected

    shade = np.full(n_atoms, len(colouring))
    for index, chip in enumerate(colouring):
        shade[chip.atoms] = index
    shade = shade[originals]
    colours = [chip.colour for chip in colouring] + [NEUTRAL]
    radii = (0.35 + 0.62 * COVALENT_RADII) * (_BALL if view.bonds or len(placement.shifts) > 1 else 1)
    contents = []
    for index, number in np.unique(np.column_stack([shade, numbers])[bright], axis=0):
        alike = bright & (shade == index) & (numbers == number)
        contents.append(_spheres(points[alike], originals[alike], colours[index], radii[number]))
    if (faded := drawn & ~selected).any():
        radius = max(FADED_RADIUS * (0.7 if view.bonds else 1), min(stage.size.max() / 350, 0.6))  # about a pixel
        contents.append(_spheres(points[faded], originals[faded], FADED, radius))
    if view.bonds:
        contents.append(_sticks(points[placement.bonds[bright[placement.bonds].all(axis=1)]]))
    edges = stage(placement.edges)
    if view.cell and any(placement.cell.periodic):
        contents.append({"type": "lines", "positions": edges.reshape(-1, 3).tolist(), "color": "#7C8798"})
        if len(placement.shifts) > 1:  # among the images, a hairline alone would be lost
            contents.append({"type": "cylinders", "positionPairs": edges.tolist(), "radius": 0.04, "color": "#1C2533"})

    legend: list[dict[str, Any]] = [
        {"label": chip.label, "colour": chip.colour} for chip in colouring[:_LEGEND_ENTRIES]
    ]
    if len(colouring) > _LEGEND_ENTRIES:
        legend.append({"label": f"and {len(colouring) - _LEGEND_ENTRIES} more"})
    if (shade == len(colouring)).any():
        legend.append({"label": "none", "colour": NEUTRAL})
    if vacancies is not None and len(vacancies):
        marked = stage(vacancies[stage.within(vacancies, view.cut)][:MAX_ATOMS])
        contents.append({"type": "cubes", "positions": marked.tolist(), "width": 1.3, "color": VACANCY})
        legend.append({"label": "vacancy", "colour": VACANCY, "square": True})
    lines = []
    for family in families:
        pairs = stage(family.steps[stage.within(family.steps.mean(axis=1), view.cut)]).tolist()
        lines.append({"color": family.colour, "pairs": pairs})
        legend.append({"label": family.label, "colour": family.colour, "square": True})
        if len(pairs) <= MAX_STICKS:  # the overlay is no part of a saved picture
            contents.append({"type": "cylinders", "positionPairs": pairs, "radius": 0.4, "color": family.colour})

    directions = placement.cell.matrix @ stage.turn
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return {
        "key": key,
        "contents": [item for item in contents if item.get("positions") or item.get("positionPairs")],
        "n_atoms": min(n_atoms, MAX_ATOMS),
        "reach": float(max(np.abs(edges).max(), np.abs(points).max())) + 8,
        "elevation": 50 if stage.size[1] < 0.7 * stage.size.max() else 18,  # look down on what is flat
        "small_cell": stage.small_cell,
        "axes": dict(zip(AXES, directions.tolist(), strict=True)),
        "legend": legend,
        "dislocations": lines,
        "note": _note(placement, drawn, visible),
    }


def skins(key: str, placement: Placement, meshes: Mapping[str, Mesh], view: View) -> Picture:
    """The component surfaces. They travel apart from the atoms, since a chip does not change them."""
    stage, parts = Stage(placement), []
    for colour, mesh in meshes.items():
        faces = mesh.faces[stage.within(mesh.vertices, view.cut)[mesh.faces].all(axis=1)]
        parts.append({"color": colour, "vertices": stage(mesh.vertices).tolist(), "corners": faces.ravel().tolist()})
    return {"key": key, "meshes": parts}


def _note(placement: Placement, drawn: Bools, visible: Bools) -> str:
    if drawn.sum() < visible.sum():
        limited = f"Drawing {drawn.sum():,} of {visible.sum():,} atoms, selected ones first."
        return f"{limited} Counts and downloads are complete."
    if len(placement.shifts) > 1:
        cells = " × ".join(map(str, placement.repeats))
        return f"{cells} cells drawn. Clicks, selections and counts refer to the atoms of the one outlined."
    return ""


def _bounded(visible: Bools, selected: Bools | None) -> Bools:
    """Past the limit, the selected atoms and then an even sample of the rest, the same on every click."""
    if visible.sum() <= MAX_ATOMS:
        return visible
    first = visible & (False if selected is None else selected)
    count = min(MAX_ATOMS, int(first.sum()) + SAMPLE)
    rank = np.random.default_rng(0).random(len(visible)) + visible + first
    drawn = np.zeros(len(visible), bool)
    drawn[np.argpartition(-rank, count)[:count]] = True
    return drawn


def _spheres(points: Floats, atoms: Ints, colour: str, radius: float) -> dict[str, Any]:
    shape = {"type": "spheres", "color": colour, "radius": round(float(radius), 2)}
    return shape | {"positions": points.tolist(), "atoms": atoms.tolist()}


def _sticks(pairs: Floats) -> dict[str, Any]:
    if len(pairs) > MAX_STICKS:
        return {"type": "lines", "positions": pairs.reshape(-1, 3).tolist(), "color": "#7C8798"}
    return {"type": "cylinders", "positionPairs": pairs.tolist(), "radius": 0.14, "color": "#AEB6C2"}
