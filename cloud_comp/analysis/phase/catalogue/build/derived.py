"""The entries of derived.toml: published structures with other elements, single layers, and built models."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cloud_comp.analysis.geometry.space_group import symmetry_dataset
from cloud_comp.analysis.phase.catalogue.build.sources import Entry, atoms_of, model_in
from cloud_comp.analysis.phase.catalogue.standard import SHEET_VACUUM, TYPE_SYMMETRY_PRECISION
from cloud_comp.analysis.phase.unit_cell import UnitCell
from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import NUMBERS, SYMBOLS

_HOLLOWS = {"hcp": 1, "fcc": 2}  # how many planes below the surface lies the atom under the hollow


def derived(recipes: Mapping[str, dict[str, Any]], published: Mapping[str, Entry]) -> Iterator[Entry]:
    """Yield an entry for each recipe; the head of derived.toml explains them. One may start from an earlier one."""
    known = dict(published)
    for key, recipe in recipes.items():
        parent = known[recipe["from"]] if "from" in recipe else None
        cell, scaled, numbers = _start(recipe, parent)
        if "layer" in recipe:
            cell, scaled, numbers = _layer(cell, scaled, numbers)
        if "top" in recipe:
            numbers = np.where(scaled[:, 2] > scaled[:, 2].max() - 1e-3, NUMBERS[recipe["top"]], numbers)
        if "hollows" in recipe:
            scaled, numbers = _capped(cell, scaled, numbers, recipe["hollows"], recipe["caps"])
        source = "; ".join(filter(None, [parent.source if parent else None, recipe.get("how")]))
        sheet = "layer" in recipe or recipe.get("sheet", bool(parent and parent.sheet))
        relative = published.get(key, None if sheet or "sites" in recipe else parent)  # whose label may still hold
        aflow, precision = relative.aflow if relative else None, recipe.get("precision", TYPE_SYMMETRY_PRECISION)
        model = model_in(key, numbers)
        known[key] = Entry(key, cell, scaled, numbers, source, model, aflow, sheet=sheet, precision=precision)
        yield known[key]


def _start(recipe: dict[str, Any], parent: Entry | None) -> tuple[Floats, Floats, Ints]:
    """Return a recipe's starting cell, coordinates and elements: its own, or its parent's with substitutions."""
    if parent is None:
        return atoms_of(UnitCell(recipe["group"], recipe["cell"], recipe["sites"], ""))
    found = symmetry_dataset(parent.cell, parent.scaled, parent.numbers, TYPE_SYMMETRY_PRECISION)
    assert found is not None
    swap, symbols = recipe.get("swap", {}), [SYMBOLS[number] for number in parent.numbers]
    symbols = [
        swap.get(f"{old} {letter}", swap.get(old, old)) for old, letter in zip(symbols, found.wyckoffs, strict=True)
    ]
    scaled = parent.scaled[[symbol != "" for symbol in symbols]]
    numbers = np.array([NUMBERS[symbol] for symbol in symbols if symbol])
    if "sites" in recipe:
        added, places, _, _ = UnitCell(recipe["group"], [], recipe["sites"], "").atoms
        scaled, numbers = np.vstack([scaled, places]), np.r_[numbers, added]
    return parent.cell * recipe.get("scale", 1.0), scaled, numbers


def _layer(cell: Floats, scaled: Floats, numbers: Ints) -> tuple[Floats, Floats, Ints]:
    """Cut out one layer: the atoms between the widest gap across any axis and the next gap like it."""
    spacings = 1 / np.linalg.norm(np.linalg.inv(cell), axis=0)
    levels = np.sort(scaled, axis=0)
    gaps = np.diff(levels, axis=0, prepend=levels[-1:] - 1) * spacings
    bottom, axis = np.unravel_index(gaps.argmax(), gaps.shape)
    lifted = scaled.copy()
    lifted[:, axis] = levels[bottom, axis] + (scaled[:, axis] - levels[bottom, axis] + 1e-9) % 1.0
    starts = levels[gaps[:, axis] > 0.95 * gaps.max(), axis]
    thickness = 1 - ((levels[bottom, axis] - starts) % 1.0).max()
    inside = lifted[:, axis] < levels[bottom, axis] + thickness - 1e-6
    plane = np.delete(cell, axis, axis=0)
    normal = np.cross(plane[0], plane[1])
    normal = normal / np.linalg.norm(normal)
    sheet = np.vstack([plane, SHEET_VACUUM * normal])
    return sheet, lifted[inside] @ cell @ np.linalg.inv(sheet), numbers[inside]


def _capped(
    cell: Floats, scaled: Floats, numbers: Ints, hollows: list[str], caps: dict[str, float]
) -> tuple[Floats, Ints]:
    """Add a chain of atoms over a hollow of each face of a close-packed sheet that has one atom in each plane."""
    order, bonds = np.argsort(scaled[:, 2]), list(caps.values())
    heights = np.cumsum([np.sqrt(bonds[0] ** 2 - cell[0] @ cell[0] / 3), *bonds[1:]]) / np.linalg.norm(cell[2])
    places = [
        [*scaled[planes[_HOLLOWS[hollow]], :2], scaled[planes[0], 2] + side * height]
        for planes, side, hollow in zip((order, order[::-1]), (-1, 1), hollows, strict=True)
        for height in heights
    ]
    return np.vstack([scaled, places]), np.r_[numbers, [NUMBERS[symbol] for symbol in caps] * 2]
