"""Saving time in a large crystal by classifying only a few of the atoms that have the same environment.

Atoms are in one group if their neighbours lie at the same distances, in whatever orientation. Some atoms of each common
group are classified. If they all name one crystal, that prediction goes to every atom that is enclosed by such groups.
Atoms at surfaces, boundaries and defects, and all those of a glass, are classified one by one.
"""

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS
from cloud_comp.analysis.phase.classifier.interface import N_ANSWERS, Classifier, Predictions
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Bools, Floats, Ints, even_sample
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

MIN_SHARING_ATOMS = 2000  # in a smaller material, too many atoms are at a boundary for sharing to pay
MAX_DISTANCE_DIFFERENCE = 0.06  # of the twelfth neighbour's distance; the third shells of fcc and hcp differ by 0.18
MAX_DEPTH_DIFFERENCE = 0.25  # in the same unit, between summed depths: half of what one antisite changes
N_ENCLOSING = 14  # neighbours, over which the classifier averages
MIN_SHARED_PROBABILITY = 0.9  # that each classified atom of a group must give to the group's label
_N_SAMPLED = 160  # atoms among which groups are sought
_MIN_GROUP_SAMPLES = 4  # of those atoms, for a group to be common
_N_CLASSIFIED = 16  # atoms of each group that are classified


def predict_sharing(classifier: Classifier, windows: Windows, sublattice: Ints, order: Ints) -> Predictions:
    """Return predictions for all atoms, shared among like atoms where possible. The rest are classified in `order`."""
    label, probability = np.empty((len(order), N_ANSWERS), np.int16), np.empty((len(order), N_ANSWERS), np.float32)
    if len(order) >= MIN_SHARING_ATOMS:
        shared, predictions = _shared_predictions(classifier, windows, sublattice)
        label[shared], probability[shared], order = predictions.label, predictions.probability, order[~shared[order]]
    predictions = classifier.predict(windows, sublattice, order)
    label[order], probability[order] = predictions.label, predictions.probability
    return Predictions(label, probability)


def _shared_predictions(classifier: Classifier, windows: Windows, sublattice: Ints) -> tuple[Bools, Predictions]:
    """Return a mask of the atoms that need not be classified, and the predictions that they share."""
    group = _environment_groups(windows, sublattice)
    inner = np.where(_enclosed(windows.index, np.minimum(group, 0)), group, -1)
    samples = [even_sample(np.flatnonzero(inner == each), _N_CLASSIFIED) for each in range(group.max() + 1)]
    classified = np.concatenate([np.zeros(0, int), *samples])
    predictions = classifier.predict(windows, sublattice, classified)
    labels, confidence = predictions.label[:, 0], predictions.probability[:, 0]
    group_label = np.array(
        [*(np.bincount(labels[group[classified] == k], minlength=1).argmax() for k in range(len(samples))), -1]
    )
    # An atom beside another phase sees that too, and says nothing of the rest of its group.
    is_representative, typical = _enclosed(windows.index, group_label[group])[classified], np.zeros(len(samples), int)
    for each, agreed in enumerate(group_label[:-1]):
        rows = np.flatnonzero(is_representative & (group[classified] == each))
        if (
            2 * len(rows) >= _N_CLASSIFIED
            and agreed < AMORPHOUS
            and ((labels == agreed) & (confidence >= MIN_SHARED_PROBABILITY))[rows].all()
        ):
            typical[each] = rows[np.argsort(confidence[rows])[len(rows) // 2]]
        else:
            group_label[each] = -1
    shared = _enclosed(windows.index, group_label[group])
    return shared, predictions.take(typical[group[shared]])


def _environment_groups(windows: Windows, sublattice: Ints) -> Ints:
    """Return each atom's group of like environments, or -1 if it is in no common one."""
    sublattice, depth = sublattice.astype(np.int64), np.empty(len(sublattice))
    run_in_threads(_sum_depths, len(sublattice), windows.index, windows.distance, sublattice, depth)
    complete = np.flatnonzero(np.isfinite(windows.distance[:, -1]))
    sample = even_sample(complete[np.argsort(windows.distance[complete, 5], kind="stable")], _N_SAMPLED)
    distance, sample_depth = windows.distance[sample], depth[sample]
    alike = np.abs(distance[:, None] - distance).max(axis=2) < MAX_DISTANCE_DIFFERENCE * distance[:, 11]
    alike &= (sublattice[sample, None] == sublattice[sample]) & (
        np.abs(sample_depth[:, None] - sample_depth) < MAX_DEPTH_DIFFERENCE * distance[:, 11]
    )
    members = []
    while len(sample) and (commonest := alike[alike.sum(axis=1).argmax()].copy()).sum() >= _MIN_GROUP_SAMPLES:
        members.append(sample[commonest])
        alike[commonest] = alike[:, commonest] = False
    group = np.full(len(sublattice), -1)
    for each, atoms in enumerate(members):
        group_distance, group_depth, group_sublattice = (
            windows.distance[atoms].mean(axis=0),
            depth[atoms].mean(),
            sublattice[atoms[0]],
        )
        run_in_threads(
            _assign_group,
            len(sublattice),
            windows.distance,
            depth,
            sublattice,
            group_distance,
            group_depth,
            group_sublattice,
            each,
            group,
        )
    return group


@kernel
def _sum_depths(start: int, stop: int, index: Ints, distance: Floats, sublattice: Ints, depth: Floats) -> None:
    """Fill `depth` with a fingerprint of each atom's chemical order.

    It sums, over the neighbours on the atom's own sublattice, how far each lies inside the mean neighbour distance.
    """
    for i in range(start, stop):
        total, mean = 0.0, 0.0
        for slot in range(index.shape[1]):
            mean += distance[i, slot] / index.shape[1]
        for slot in range(index.shape[1]):
            total += (sublattice[index[i, slot]] == sublattice[i]) * max(mean - distance[i, slot], 0.0)
        depth[i] = total


@kernel
def _assign_group(
    start: int,
    stop: int,
    distance: Floats,
    depth: Floats,
    sublattice: Ints,
    group_distance: Floats,
    group_depth: float,
    group_sublattice: int,
    label: int,
    group: Ints,
) -> None:
    """Set `group` to `label` for the ungrouped atoms that have the group's sublattice, distances and depth."""
    for i in range(start, stop):
        if (
            group[i] < 0
            and sublattice[i] == group_sublattice
            and abs(depth[i] - group_depth) < MAX_DEPTH_DIFFERENCE * group_distance[11]
        ):
            misses = 0
            for slot in range(len(group_distance)):
                misses += (
                    not abs(distance[i, slot] - group_distance[slot]) < MAX_DISTANCE_DIFFERENCE * group_distance[11]
                )
            group[i] = -1 if misses else label


def _enclosed(index: Ints, classes: Ints) -> Bools:
    """Mark the atoms that lie two shells deep in one class, which is as far as the classifier sees a fault."""
    return _surrounded(index, np.where(_surrounded(index, classes), classes, -1))


@kernel
def _surrounded(index: Ints, classes: Ints) -> Bools:
    """Mark the atoms whose near neighbours are all of their own class. Class -1 is never marked."""
    found = classes >= 0
    for i in range(len(classes)):
        for slot in range(N_ENCLOSING if found[i] else 0):
            found[i] &= classes[index[i, slot]] == classes[i]
    return found
