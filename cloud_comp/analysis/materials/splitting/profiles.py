"""Finds flat borders and gradients in the composition profile across a stack.

A border that is drawn atom by atom follows the chance clusters of a random alloy or a glass. A plane has no such
freedom, so it lies where the composition really changes.
"""

import numpy as np
from scipy.special import xlogy

from cloud_comp.analysis.geometry.partition import find_bodies
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.evidence import MAX_CLUSTER_CONTRAST, REGION_COST
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Floats, Ints, group_indices

MIN_BIN_WIDTH, MAX_BINS = 0.5, 300  # Å, and along one axis
MIN_LAYER_THICKNESS = 5.0  # Å; thinner slices of a crystal differ by which of its planes they hold
MAX_PLANE_SPACING = 3.0  # Å
MIN_PROFILE_FRACTION = 0.002  # granted to an element where a fitted gradient has none


def planar_splits(sample: CloudSample, labels: Ints, chosen: Bools) -> Ints | None:
    """Return labels that cut each `chosen` region at the planes where its composition changes most, or None.

    The planes are parallel to a face of the box. This is circular binary segmentation (Olshen and others,
    Biostatistics, 2004).
    """
    box, inside = sample.system.box, np.zeros(len(labels), bool)
    scaled = box.fractional(sample.system.positions)
    for atoms in filter(len, group_indices(np.where(chosen, labels, -1))):
        cuts = [_best_slice(scaled[atoms, axis], sample.species[atoms], box.heights[axis]) for axis in range(3)]
        gain, chosen = max(cuts, key=lambda cut: cut[0])
        inside[atoms] = chosen & (gain > REGION_COST + 2 * np.log(len(atoms)))
    return 2 * labels + inside if inside.any() else None


def _best_slice(scaled: Floats, species: Ints, height: float) -> tuple[float, Bools]:
    """Return the gain in nats of the slice along one periodic axis that differs most from the rest, and its atoms."""
    n_bins = int(np.clip(height / MIN_BIN_WIDTH, 1, MAX_BINS))
    bins = (scaled * n_bins).astype(int)
    counts = np.bincount(bins * (species.max() + 1) + species, minlength=n_bins * (species.max() + 1)).reshape(
        n_bins, -1
    )
    filled = np.flatnonzero(counts.any(axis=1))
    sums = np.vstack([np.zeros(counts.shape[1]), np.cumsum(counts[filled], axis=0)])
    first, last = np.triu_indices(len(filled))
    # Empty bins count towards a thickness only if they are the spacing of planes, and not vacuum.
    widths = np.append(
        0, np.cumsum(np.minimum(np.diff(filled, append=filled[0] + n_bins) * height / n_bins, MAX_PLANE_SPACING))
    )
    thickness = widths[last + 1] - widths[first]
    is_thick = np.minimum(thickness, widths[-1] - thickness) >= MIN_LAYER_THICKNESS
    first, last = first[is_thick], last[is_thick]
    within = sums[last + 1] - sums[first]
    gains = _entropy(sums[-1]) - _entropy(within) - _entropy(sums[-1] - within)
    if not len(gains):
        return 0.0, np.zeros(len(bins), bool)
    best = gains.argmax()
    return float(gains[best]), (bins >= filled[first[best]]) & (bins <= filled[last[best]])


def _entropy(counts: Floats) -> Floats:
    """Return the mixing entropy in nats of each row of counts."""
    total = counts.sum(axis=-1)
    return xlogy(total, total) - xlogy(counts, counts).sum(axis=-1)


def join_gradient(table: RegionTable) -> Ints | None:
    """Return labels in which the first two layers that one straight gradient explains as well are one; or None."""
    sample = table.sample
    for (first, second), contrast in zip(table.pairs, table.contrast, strict=True):
        if first > second or contrast > MAX_CLUSTER_CONTRAST or table.is_fluid[[first, second]].any():
            continue
        labels = np.unique(np.where(table.labels == second, first, table.labels), return_inverse=True)[1]
        body = find_bodies(sample.system, labels)[labels[table.labels == first][0]]
        if body.dimensionality != 2:
            continue
        heights, present = body.positions @ body.open_axes()[0], sample.one_hot()[body.atoms]
        design = np.column_stack([np.ones(len(heights)), heights - heights.mean()])
        fitted = np.maximum(design @ np.linalg.lstsq(design, present, rcond=None)[0], MIN_PROFILE_FRACTION)
        gradient = -np.log((fitted * present).sum(axis=1) / fitted.sum(axis=1)).sum()
        if gradient < _entropy(table.counts[[first, second]]).sum():
            return labels
    return None
