"""What the browser gets of a structure. `assets/scene/compose.js` selects, colours and cuts it there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import SYMBOLS
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.figures.drawing import BALL, RADII, Drawing
from cloud_comp.figures.palette import VACANCY
from cloud_comp.figures.placement import place
from cloud_comp.figures.skins import component_surfaces
from cloud_comp.report.details import defect_noun

from .chips import Category, element_chips
from .colourings import BY_CHIP, Colouring, by_chip
from .stage import Stage

MOST_MESHES = 4_000  # atoms in Crystal Toolkit's scene, where each is a mesh; more are drawn as impostors
MOST_BONDED = 200_000  # atoms; the bonds of more are finer than a pixel, and take gigabytes to find
MOST_RINGS = 20  # around the atoms of point defects; more are an alloy, and their chip shows them better
PARTS = ("atoms", "bonds", "polyhedra", "surfaces")  # methods of a model, which the browser asks for one by one
_UNBONDED = f"Bonds and polyhedra are drawn for up to {MOST_BONDED:,} atoms."

Part = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Model:
    key: str  # the camera stays put for as long as this does
    drawing: Drawing
    categories: dict[str, Category]
    bodies: Ints  # (n_atoms,) which surface each atom lies under, by the number of its colour
    switches: tuple[str, ...]  # those that are on at first
    note: str = ""

    @cached_property
    def stage(self) -> Stage:
        return Stage(self.drawing.placement)

    def colourings(self) -> dict[str, Colouring]:
        return {name: by_chip(name, self.categories.get(name), len(self.bodies)) for name in BY_CHIP}

    def atoms(self) -> Part:
        drawing, stage = self.drawing, self.stage
        numbers, species = np.unique(drawing.numbers, return_inverse=True)
        return stage.geometry(drawing.channel) | {
            "key": self.key,
            "renderer": "toolkit" if len(drawing.placement.positions) <= MOST_MESHES else "impostors",
            "elements": [{"symbol": SYMBOLS[number], "radius": RADII[number]} for number in numbers],
            "species": species.astype(np.uint8),
            "ball": BALL,
            "chips": {
                f"{name}:{chip.value}": np.packbits(chip.mask(len(species)), bitorder="little")
                for name, category in self.categories.items()
                for chip in category.listed
            },
            "colourings": self.colourings(),
            "marks": self._marks(),
            "families": [{"label": f.label, "colour": f.colour, "steps": stage(f.steps)} for f in drawing.families],
            "switches": self.switches,
            "note": self.note,
        }

    def bonds(self) -> Part:
        if len(self.bodies) > MOST_BONDED:
            return {"pairs": [], "note": _UNBONDED}
        return {"pairs": self.drawing.bonding.pairs}

    def polyhedra(self) -> Part:
        if len(self.bodies) > MOST_BONDED:
            return {"centres": [], "note": _UNBONDED}
        bonding = self.drawing.bonding
        note = "" if len(bonding.centres) else "No atom lies inside a polyhedron of anions."
        corners = self.stage(bonding.corners)
        return {"centres": bonding.centres, "starts": bonding.starts, "corners": corners, "note": note}

    def surfaces(self) -> Part:
        placement, meshes = self.drawing.placement, []
        for colour, mesh in component_surfaces(placement.positions, self.bodies[placement.originals]).items():
            corners = self.stage(mesh.vertices)[mesh.faces]
            normals = np.zeros(mesh.vertices.shape)  # summed over the faces at a vertex, which makes the skin smooth
            face_normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            np.add.at(normals, mesh.faces, face_normals[:, None])
            meshes.append({"colour": colour, "corners": corners, "normals": normals[mesh.faces]})
        return {"meshes": meshes}

    def _marks(self) -> list[dict[str, Any]]:
        defects = self.drawing.defects
        vacancies = [defect for defect in defects if defect.kind == "vacancy"]
        return [
            {
                "position": self.stage(defect.position).tolist(),
                "label": defect_noun(defect.kind),
                "colour": VACANCY,
                "shape": "square" if defect.kind == "vacancy" else "ring",
            }
            for defect in (defects if len(defects) - len(vacancies) <= MOST_RINGS else vacancies)
        ]


def plain_model(key: str, structure: AtomicStructure, note: str) -> Model:
    """Of a structure that has not been analysed."""
    drawing = Drawing(place(structure), structure.numbers)
    return Model(
        key=key,
        drawing=drawing,
        categories={"element": element_chips([SYMBOLS[number] for number in structure.numbers])},
        bodies=np.zeros(len(structure.numbers), int),
        switches=("cell", "bonds") if drawing.suits_sticks else ("cell",),
        note=note,
    )
