"""The prototypes that the classifier knows, read from data/prototypes.json, and their integer labels."""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import gemmi
import numpy as np

from cloud_comp.analysis.phase.unit_cell import UnitCell


@dataclass(frozen=True)
class Prototype:
    """A structure type on which the classifier is trained."""

    name: str
    aflow: str | None
    structures: tuple[UnitCell, ...]  # the first is the prototype itself; the others are compounds of its type
    weight: int = 1  # how much more often than a rare prototype it is drawn in training
    parent: str | None = None  # the prototype of which this is a slight distortion
    strained_parent: bool = False  # strain alone gives the parent this space group
    polytype: bool = False  # a stacking sequence that only a thick piece can distinguish from commoner ones
    sheet: bool = False  # a monolayer; the third cell vector is vacuum

    @property
    def space_group_number(self) -> int:
        return int(gemmi.SpaceGroup(self.structures[0].group).number)


def _prototype(entry: dict[str, Any]) -> Prototype:
    return Prototype(**{**entry, "structures": tuple(UnitCell(**cell) for cell in entry["structures"])})


DATA = files("cloud_comp.analysis.phase.classifier").joinpath("data")
PROTOTYPES = tuple(map(_prototype, json.loads(DATA.joinpath("prototypes.json").read_text(encoding="utf-8"))))

# A label is an index into NAMES.
NAMES = (*(prototype.name for prototype in PROTOTYPES), "amorphous", "unlisted_crystal", "unknown")
LABELS = {name: label for label, name in enumerate(NAMES)}
AMORPHOUS, UNLISTED, UNKNOWN = range(len(PROTOTYPES), len(NAMES))
# The family of each label: a parent prototype and its slight distortions, under the parent's label.
FAMILY = np.array([*(LABELS[entry.parent or entry.name] for entry in PROTOTYPES), AMORPHOUS, UNLISTED, UNKNOWN])
