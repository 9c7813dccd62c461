"""Whether atoms that fit no prototype are ordered all the same, judged by how their windows repeat.

Repetition alone proves nothing: a glass in a periodic cell repeats with the cell, and users tile such cells.
A crystal has a small repeat unit, or has symmetry within it.
"""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.lattice.recovery.whole import FEWEST_IN_GLASS
from cloud_comp.analysis.phase.classifier.descriptors import describe_alone
from cloud_comp.analysis.phase.material import Material
from cloud_comp.core.arrays import Floats, Ints, even_sample
from cloud_comp.runtime.kernels import kernel

N_PROBES, N_CANDIDATES = 48, 2000  # atoms whose copies are sought, and those among which they are
N_MATCHED = 20  # neighbours that a translation must carry onto neighbours
TRANSLATED = 0.18  # root-mean-square miss over the mean neighbour distance: above thermal motion, below chance
# Distances between descriptors. An atom of a glass is 2 to 3.8 from the most similar other one.
SAME_SITE, LOST_IN_NOISE = 1.3, 2.0
AS_CLOSE = 1.05  # ratio of two such distances that sampling alone gives
_HEAD_START = 4  # neighbours' worth of miss that the first few may use up, before a candidate is given up


@dataclass(frozen=True)
class Repetition:
    unit: float  # atoms in the repeat unit; all of them where no translation is found
    translated: bool  # most windows recur, turned the same way
    symmetric: bool  # most windows recur turned another way

    @property
    def proves_order(self) -> bool:
        return self.symmetric or self.unit < FEWEST_IN_GLASS


def find_repetition(material: Material, rows: Ints) -> Repetition:
    windows, roles = material.windows, material.roles
    # Sorting by a property of the window makes the sample independent of the order of the atoms.
    rows = rows[np.argsort(windows.distance[rows, 5], kind="stable")]
    candidates = even_sample(rows, N_CANDIDATES)
    probes = even_sample(np.arange(len(candidates)), N_PROBES)
    comparable = roles[candidates[probes], None] == roles[candidates]
    comparable &= np.isfinite(windows.distance[candidates, N_MATCHED])
    translated = _translations(windows.vector[candidates], probes, comparable)

    own = describe_alone(windows, roles, candidates)[0]
    lengths = (own**2).sum(axis=1)
    apart = np.sqrt(np.maximum(lengths[probes, None] + lengths - 2 * own[probes] @ own.T, 0))
    copies = max(float(np.median(translated.sum(axis=1))), 1.0)
    apart[np.arange(len(probes)), probes] = np.inf
    turned, shifted = (
        np.median(np.where(kind, apart, np.inf).min(1)) for kind in (comparable & ~translated, translated)
    )
    # Translated copies show how far heat alone moves a window; a turned window as close as that is the same site.
    symmetric = turned < SAME_SITE or turned < AS_CLOSE * shifted < LOST_IN_NOISE
    unit = len(candidates if copies > 1 else rows) / copies
    return Repetition(unit, copies > 1, bool(symmetric))


@kernel
def _translations(vector: Floats, probes: Ints, comparable: Ints) -> Ints:
    """For each probe and candidate, whether the probe's neighbours lie where the candidate has neighbours."""
    found = comparable.copy()
    for row in range(len(probes)):
        own, spacing = vector[probes[row]], 0.0
        for a in range(N_MATCHED):
            spacing += np.sqrt(own[a, 0] ** 2 + own[a, 1] ** 2 + own[a, 2] ** 2) / N_MATCHED
        for column in range(len(vector)):
            other, missed, a = vector[column], 0.0, 0
            while found[row, column] and a < N_MATCHED:
                least = np.inf
                for b in range(2 * N_MATCHED):
                    x, y, z = own[a, 0] - other[b, 0], own[a, 1] - other[b, 1], own[a, 2] - other[b, 2]
                    least = min(least, x * x + y * y + z * z)
                missed += least
                a += 1
                found[row, column] = missed < min(a + _HEAD_START, N_MATCHED) * (TRANSLATED * spacing) ** 2
    return found
