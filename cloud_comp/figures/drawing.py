"""What a 3D picture of a structure holds, for the page and for `visualize` alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.figures.bonding import DrawnBonds, find_drawn_bonds
from cloud_comp.figures.channels import widest_opening
from cloud_comp.figures.lines import Family, line_families
from cloud_comp.figures.placement import Placement, place_report, tiled
from cloud_comp.report.exports import Report, numbers_of, structure_of

RADII = 0.35 + 0.62 * COVALENT_RADII  # Å, by atomic number: the atoms of a solid nearly touch
BALL = 0.5  # of that radius, where bonds or a small cell must show between the atoms
MOST_CENTRED = 1500  # atoms; a cell of up to this many is about one thing, its defect or its channel
MOST_WITH_STICKS = 400  # atoms; more make a thicket


@dataclass(frozen=True)
class Defect:
    kind: str
    element: str | None
    position: Floats  # as drawn


@dataclass(frozen=True)
class Drawing:
    placement: Placement
    numbers: Ints  # (n_atoms,) of the input's atoms, without their images
    defects: Sequence[Defect] = ()
    families: Sequence[Family] = ()
    channel: Floats | None = None  # of a porous framework, the direction in which to look through it

    @cached_property
    def bonding(self) -> DrawnBonds:
        vacancies = [(defect.position, defect.element) for defect in self.defects if defect.kind == "vacancy"]
        return find_drawn_bonds(self.placement, self.numbers[self.placement.originals], vacancies)

    @property
    def suits_sticks(self) -> bool:
        """Balls and sticks read well for a small, open structure, and not for a metal or a large one."""
        n_atoms = len(self.placement.positions)
        return n_atoms <= MOST_WITH_STICKS and 0 < len(self.bonding.pairs) <= 2.5 * n_atoms


def drawing_of(report: Report, moving: bool = False) -> Drawing:
    """A small cell is drawn once around its first defect; or else among its images, and a framework around a channel.

    A frame of a trajectory is `moving`: there the crystal stays put, and the defect hops.
    """
    numbers, summary = numbers_of(report), report["summary"]
    defects = [defect for part in report["components"] for defect in part.get("point_defects", ())]
    is_centred = len(numbers) <= MOST_CENTRED and not moving
    is_framework = summary["porosity"] and summary["n_materials"] == 1 and report["components"][0]["lattice"]
    channel = middle = None
    if is_centred and defects:
        middle = np.array(defects[0]["position"])
    elif is_centred and is_framework and summary["roles"].get("bulk", 0) < len(numbers) / 2:
        channel, middle = widest_opening(structure_of(report))
    alone = place_report(report, middle)
    placement = alone if is_centred and defects else tiled(alone)
    drawn = [
        Defect(defect["kind"], defect["element"], _as_drawn(defect, alone) + shift)
        for defect in defects
        for shift in placement.shifts
    ]
    return Drawing(placement, numbers, drawn, line_families(report, alone, placement.shifts), channel)


def _as_drawn(defect: Mapping[str, Any], placement: Placement) -> Floats:
    """The periodic image that is nearest to most of its atoms."""
    site = np.array(defect["position"])
    atoms = placement.positions[defect["atoms"]] if defect["atoms"] else placement.cell.wrap(site)[None]
    shifts, votes = np.unique(
        placement.cell.cells_in(atoms - site) * placement.cell.periodic, axis=0, return_counts=True
    )
    return site + shifts[votes.argmax()] @ placement.cell.matrix
