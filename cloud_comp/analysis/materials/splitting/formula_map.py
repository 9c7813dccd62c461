"""The cloud proposes regions, first by the elements present and then by their fractions."""

from collections.abc import Iterator

import numpy as np

from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Floats, Ints, group_indices

BLUR_PASSES = (2, 6, 18)  # widths of about 2, 4 and 7 Å: thin layers need the first, dilute alloys the last
FLAT = 0.03  # a composition that varies less than this holds no boundary


def formula_classes(sample: CloudSample, element_threshold: float) -> Ints:
    """One class for each set of elements whose density passes the threshold, in each bonded network."""
    network = sample.bonding.network
    density, _ = sample.gather(sample.one_hot(), network, 1.0)
    present = (density > element_threshold) @ (1 << np.arange(sample.n_species))
    return np.unique(present + ((network.astype(np.int64) + 1) << sample.n_species), return_inverse=True)[1]


def fraction_splits(sample: CloudSample, labels: Ints) -> Iterator[Ints]:
    """For each blur width, the regions cut in two where their composition changes most."""
    field = sample.one_hot()
    regions = group_indices(labels)
    for passes in range(1, BLUR_PASSES[-1] + 1):
        field = sample.smooth(field, labels)
        if passes not in BLUR_PASSES:
            continue
        upper = np.zeros(len(labels), bool)
        for atoms in regions:
            upper[atoms] = _upper_half(field[atoms])
        if not upper.any():
            return
        yield 2 * labels + upper


def _upper_half(field: Floats) -> np.ndarray:
    """The best cut into two groups (Otsu's) along the direction of largest variance; all False if it is flat."""
    centred = field - field.mean(axis=0, dtype=float)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    score = centred @ direction
    if np.ptp(score) < FLAT:
        return np.zeros(len(field), bool)
    ordered = np.sort(score)
    below, sums = np.arange(1, len(score)), np.cumsum(ordered)[:-1]
    cut = int(np.argmax(sums**2 / (below * (len(score) - below))))
    upper = score > (ordered[cut] + ordered[cut + 1]) / 2
    return upper & (np.abs(centred[upper].mean(axis=0) - centred[~upper].mean(axis=0)).sum() / 2 >= FLAT)
