"""The prototypes that can be named, read from data/prototypes.json, and the labels that stand for them."""

import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Any

import gemmi
import numpy as np

from cloud_comp.arrays import Floats, Ints
from cloud_comp.elements import NUMBERS

_SAME_POINT = 2e-3  # in fractional coordinates: published values are rounded


@dataclass(frozen=True)
class UnitCell:
    """One published structure, given by its space group and asymmetric unit."""

    group: str  # Hermann-Mauguin symbol, with the setting
    cell: list[float]  # a, b, c in Å; alpha, beta, gamma in degrees
    sites: str  # "element x y z [occupancy]; ..."
    source: str
    apart: float = 0.0  # Å; least distance between two atoms on partly occupied sites

    @property
    def matrix(self) -> Floats:
        return np.array(gemmi.UnitCell(*self.cell).orth.mat.tolist()).T

    @cached_property
    def operations(self) -> tuple[Floats, Floats]:
        """Rotations (n, 3, 3) and translations (n, 3) that act on fractional columns."""
        operations = list(gemmi.SpaceGroup(self.group).operations())
        rotations, translations = np.array([o.rot for o in operations]), np.array([o.tran for o in operations])
        return rotations / gemmi.Op.DEN, translations / gemmi.Op.DEN

    @cached_property
    def atoms(self) -> tuple[Ints, Floats, Floats, Ints]:
        """For each atom of the cell: atomic number, fractional coordinates, occupancy, and the site that it copies."""
        rotations, translations = self.operations
        rows = []
        for site, text in enumerate(self.sites.split(";")):
            symbol, x, y, z, *occupancy = text.split()
            images = (rotations @ np.array([x, y, z], float) + translations) % 1.0
            offsets = images[:, None] - images
            first = (np.abs(offsets - offsets.round()).max(axis=2) < _SAME_POINT).argmax(axis=1)
            share = float(occupancy[0]) if occupancy else 1.0
            rows += [(NUMBERS[symbol], *point, share, site) for point in images[np.unique(first)]]
        table = np.array(rows)
        return table[:, 0].astype(int), table[:, 1:4], table[:, 4], table[:, 5].astype(int)

    @property
    def shares(self) -> dict[int, float]:
        """The fraction of the atoms that each element makes up."""
        numbers, _, occupancy, _ = self.atoms
        return {int(number): occupancy[numbers == number].sum() / occupancy.sum() for number in Counter(numbers)}


@dataclass(frozen=True)
class Prototype:
    name: str
    aflow: str | None
    structures: tuple[UnitCell, ...]  # the first is the prototype itself; the others are compounds of its type
    weight: int = 1  # how much more often than a rare prototype it is drawn in training
    parent: str | None = None  # the prototype of which this is a slight distortion
    strained_parent: bool = False  # strain alone gives the parent this space group
    polytype: bool = False  # a stacking sequence that only a thick piece can tell from commoner ones
    sheet: bool = False  # a monolayer; the third cell vector is vacuum

    @property
    def space_group_number(self) -> int:
        return int(gemmi.SpaceGroup(self.structures[0].group).number)


def _prototype(entry: dict[str, Any]) -> Prototype:
    return Prototype(**{**entry, "structures": tuple(UnitCell(**cell) for cell in entry["structures"])})


DATA = files("cloud_comp.phase.classifier").joinpath("data")
PROTOTYPES = tuple(map(_prototype, json.loads(DATA.joinpath("prototypes.json").read_text(encoding="utf-8"))))

# A label is an index into NAMES.
NAMES = (*(prototype.name for prototype in PROTOTYPES), "amorphous", "unlisted_crystal", "unknown")
LABELS = {name: label for label, name in enumerate(NAMES)}
AMORPHOUS, UNLISTED, UNKNOWN = range(len(PROTOTYPES), len(NAMES))
# A family is a prototype with its near-twins. It goes by the label of the parent.
FAMILY = np.array([*(LABELS[entry.parent or entry.name] for entry in PROTOTYPES), AMORPHOUS, UNLISTED, UNKNOWN])
