"""The interface that the neural classifier and its fallback share."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS, FAMILY, NAMES
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Floats, Ints

N_ANSWERS = 5  # labels kept for each atom: the rest of its probability is negligible


@dataclass(frozen=True)
class Predictions:
    """Each atom's likeliest labels with their probabilities, best first."""

    label: Ints  # (m, N_ANSWERS) indices into NAMES
    probability: Floats  # (m, N_ANSWERS)

    def __len__(self) -> int:
        return len(self.label)

    def take(self, rows: Ints) -> "Predictions":
        return Predictions(self.label[rows], self.probability[rows])

    def of_family(self, family: int) -> Floats:
        """Return each atom's probability (m,) of belonging to one family."""
        return np.where(FAMILY[self.label] == family, self.probability, 0).sum(axis=1)

    @property
    def lead(self) -> Floats:
        """Each atom's probability (m,) of its likeliest label, less that of the next."""
        return self.probability[:, 0] - self.probability[:, 1:].max(axis=1, initial=0)

    @property
    def amorphous(self) -> Floats:
        return self.of_family(AMORPHOUS)

    def shares(self) -> Floats:
        """Return each label's share of the votes: its mean probability over the atoms."""
        return np.bincount(self.label.ravel(), self.probability.ravel(), len(NAMES)) / len(self)

    def family_shares(self) -> Floats:
        """Return the vote shares with each distorted prototype's added to its parent's."""
        return np.bincount(FAMILY, self.shares()).astype(float)


class Classifier(Protocol):
    """Anything that labels atoms' local environments."""

    method: str

    def predict(self, windows: Windows, sublattice: Ints, rows: Ints) -> Predictions:
        """Classify the atoms `rows`.

        `sublattice` has an entry for every window, and atoms of one sublattice count as one element.
        """
        ...
