"""The interface that the neural classifier and its fallback share."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, NAMES
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Floats, Ints

N_ANSWERS = 5  # kept for each atom: the rest of its probability is negligible


@dataclass(frozen=True)
class Predictions:
    """Each atom's likeliest answers, best first."""

    label: Ints  # (m, N_ANSWERS) indices into the catalogue's NAMES
    probability: Floats  # (m, N_ANSWERS)

    def __len__(self) -> int:
        return len(self.label)

    def take(self, rows: Ints) -> "Predictions":
        return Predictions(self.label[rows], self.probability[rows])

    def of_family(self, family: int) -> Floats:
        """Each atom's probability of belonging to one family."""
        return np.where(FAMILY[self.label] == family, self.probability, 0).sum(axis=1)

    @property
    def amorphous(self) -> Floats:
        return self.of_family(AMORPHOUS)

    def shares(self) -> Floats:
        """The mean probability of every label."""
        return np.bincount(self.label.ravel(), self.probability.ravel(), len(NAMES)) / len(self)

    def family_shares(self) -> Floats:
        """The same, with near-twins added to their parents."""
        return np.bincount(FAMILY, self.shares()).astype(float)


class Classifier(Protocol):
    method: str

    def predict(self, windows: Windows, roles: Ints, rows: Ints) -> Predictions:
        """Answers for the atoms `rows`. `roles` covers the whole set; atoms of one role count as one element."""
        ...
