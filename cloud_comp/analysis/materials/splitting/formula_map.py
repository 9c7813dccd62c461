"""Proposes regions from the cloud: first by the elements present, and then by their fractions."""

from collections.abc import Iterator

import numpy as np

from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.core.arrays import Floats, Ints, group_indices

BLUR_PASSES = (2, 6, 18)  # widths of about 2, 4 and 7 Å: thin layers need the first, dilute alloys the last
MIN_COMPOSITION_STEP = 0.03  # in atomic fraction; a composition that varies less holds no boundary


def formula_classes(sample: CloudSample, element_threshold: float) -> Ints:
    """Label each atom by its bonded network and the set of elements whose density there passes the threshold."""
    network = sample.bonding.network
    density, _ = sample.sum_neighbours(sample.one_hot(), network, 1.0)
    present = (density > element_threshold) @ (1 << np.arange(sample.n_species))
    return np.unique(present + ((network.astype(np.int64) + 1) << sample.n_species), return_inverse=True)[1]


def fraction_splits(sample: CloudSample, labels: Ints) -> Iterator[Ints]:
    """Yield, for each width of blur, new labels that cut each region in two where its composition changes most."""
    field = sample.one_hot()
    regions = group_indices(labels)
    for passes in range(1, BLUR_PASSES[-1] + 1):
        field = sample.smooth(field, labels)
        if passes not in BLUR_PASSES:
            continue
        upper = np.zeros(len(labels), bool)
        for atoms in regions:
            upper[atoms] = _otsu_split(field[atoms])
        if not upper.any():
            return
        yield 2 * labels + upper


def _otsu_split(field: Floats) -> np.ndarray:
    """Mark one side of the best cut of the compositions `field` (n_atoms, n_species); none if they hardly vary.

    The cut is Otsu's threshold (IEEE Trans. Syst. Man Cybern., 1979) on the first principal component.
    """
    centred = field - field.mean(axis=0, dtype=float)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    score = centred @ direction
    if np.ptp(score) < MIN_COMPOSITION_STEP:
        return np.zeros(len(field), bool)
    ordered = np.sort(score)
    below, sums = np.arange(1, len(score)), np.cumsum(ordered)[:-1]
    cut = int(np.argmax(sums**2 / (below * (len(score) - below))))
    upper = score > (ordered[cut] + ordered[cut + 1]) / 2
    return upper & (
        np.abs(centred[upper].mean(axis=0) - centred[~upper].mean(axis=0)).sum() / 2 >= MIN_COMPOSITION_STEP
    )
