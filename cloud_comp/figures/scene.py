"""A structure as a scene of Crystal Toolkit. That package takes seconds to import, so nothing else imports this."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from crystal_toolkit.core.scene import Convex, Cubes, Cylinders, Lines, Scene, Spheres

from cloud_comp.core.elements import NUMBERS, SYMBOLS
from cloud_comp.figures.drawing import BALL, RADII, drawing_of
from cloud_comp.figures.palette import VACANCY
from cloud_comp.report.exports import Report

MOST_BONDED = 10_000  # atoms; the scene makes a mesh of each shape, and is slow enough with this many spheres


def toolkit_scene(report: Report, colours: Mapping[str, str]) -> Scene:
    """In the input's Cartesian frame. Each part is a scene with a name, by which a viewer can hide it."""
    drawing = drawing_of(report)
    placement, sticks = drawing.placement, drawing.suits_sticks
    positions, symbols = placement.positions, np.array(SYMBOLS)[drawing.numbers[placement.originals]]
    radii = RADII * (BALL if sticks or len(placement.shifts) > 1 else 1)
    vacancies = [defect.position.tolist() for defect in drawing.defects if defect.kind == "vacancy"]
    parts = {
        "atoms": [
            Spheres(positions[symbols == name].tolist(), color=code, radius=float(radii[NUMBERS[name]]), tooltip=name)
            for name, code in colours.items()
        ],
        "unit_cell": [Lines(placement.edges.reshape(-1, 3).tolist())] * any(placement.cell.periodic),
        "vacancies": [Cubes(vacancies, color=VACANCY, width=1.3)] * bool(vacancies),
        "dislocations": [Cylinders(each.steps.tolist(), color=each.colour, radius=0.4) for each in drawing.families],
    }
    if sticks:
        parts["bonds"] = [Cylinders(positions[drawing.bonding.pairs].tolist(), color="#AEB6C2", radius=0.13)]
    if len(positions) <= MOST_BONDED:
        bonding = drawing.bonding
        parts["polyhedra"] = [
            Convex(bonding.corners[start:stop].tolist(), color=colours[symbols[centre]])
            for centre, (start, stop) in zip(bonding.centres, pairwise(bonding.starts), strict=True)
        ]
    origin = (-(positions.min(axis=0) + positions.max(axis=0)) / 2).tolist()  # a viewer turns about zero
    scenes = [Scene(name, shapes, origin=origin) for name, shapes in parts.items() if shapes]
    return Scene(report["model"]["formula"], scenes)
