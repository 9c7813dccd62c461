"""Choosing among near-twin prototypes with a space group that was found independently."""

from dataclasses import replace

import numpy as np

from cloud_comp.phase.classifier.classes import AMORPHOUS, FAMILY, LABELS, PROTOTYPES
from cloud_comp.result import Phase

DECIDED = 0.75  # above this confidence the classifier outranks a symmetry search, which noise can tip either way


def settle_twins(phase: Phase, space_group_number: int) -> Phase:
    """The near-twin of `phase` that has this space group, where the classifier left the choice open."""
    label = LABELS.get(phase.name, AMORPHOUS)
    if label >= AMORPHOUS or phase.confidence >= DECIDED or phase.method != "neural":
        return phase
    if PROTOTYPES[label].space_group_number == space_group_number:
        return phase
    family = [PROTOTYPES[member] for member in np.flatnonzero(FAMILY[label] == FAMILY)]
    # Strained copper has the space group of indium, and is fcc all the same.
    twins = [twin for twin in family if twin.space_group_number == space_group_number and not twin.strained_parent]
    return replace(phase, name=twins[0].name, aflow=twins[0].aflow) if len(twins) == 1 else phase
