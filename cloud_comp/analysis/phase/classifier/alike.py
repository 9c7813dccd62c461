"""Classifying only a few of the many atoms of a large crystal that have the same surroundings.

Atoms are of one sort if their neighbours lie at the same distances, however they are turned. Some atoms of each common
sort are classified. If they all name one crystal, their answer goes to every atom that is enclosed by such sorts.
Atoms at surfaces, boundaries and defects, and all those of a glass, are classified one by one.
"""

import numpy as np

from cloud_comp.analysis.phase.classifier.classes import AMORPHOUS
from cloud_comp.analysis.phase.classifier.interface import N_ANSWERS, Classifier, Predictions
from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Bools, Floats, Ints, even_sample
from cloud_comp.runtime.kernels import kernel
from cloud_comp.runtime.threads import run_in_threads

FEWEST_ATOMS = 2000  # in a smaller material, too many atoms are at a boundary for sharing to pay
SAME_DISTANCE = 0.06  # of the distance to the twelfth neighbour; the third shells of fcc and hcp differ by 0.18
SAME_ROLES = 0.25  # of that distance, in the summed depth of like neighbours: half of what one antisite changes
N_ENCLOSING = 14  # neighbours, over which the classifier averages
SURE = 0.9  # probability that each classified atom of a sort must give to the one answer
_N_SAMPLED, _FEWEST_SAMPLED = 160, 4  # atoms among which sorts are sought, and those of a common sort among them
_N_ASKED = 16  # atoms of each sort that are classified


def predict_sharing(classifier: Classifier, windows: Windows, roles: Ints, order: Ints) -> Predictions:
    """The answers of all atoms. Those that are classified are taken in `order`."""
    label, probability = np.empty((len(order), N_ANSWERS), np.int16), np.empty((len(order), N_ANSWERS), np.float32)
    if len(order) >= FEWEST_ATOMS:
        shared, answers = _shared_answers(classifier, windows, roles)
        label[shared], probability[shared], order = answers.label, answers.probability, order[~shared[order]]
    answers = classifier.predict(windows, roles, order)
    label[order], probability[order] = answers.label, answers.probability
    return Predictions(label, probability)


def _shared_answers(classifier: Classifier, windows: Windows, roles: Ints) -> tuple[Bools, Predictions]:
    """Which atoms need not be classified, and their answers."""
    sort = _sorts(windows, roles)
    inner = np.where(_enclosed(windows.index, np.minimum(sort, 0)), sort, -1)
    samples = [even_sample(np.flatnonzero(inner == each), _N_ASKED) for each in range(sort.max() + 1)]
    asked = np.concatenate([np.zeros(0, int), *samples])
    answers = classifier.predict(windows, roles, asked)
    names, sureness = answers.label[:, 0], answers.probability[:, 0]
    verdict = np.array([*(np.bincount(names[sort[asked] == k], minlength=1).argmax() for k in range(len(samples))), -1])
    # An atom beside another phase sees that too, and says nothing of the rest of its sort.
    telling, typical = _enclosed(windows.index, verdict[sort])[asked], np.zeros(len(samples), int)
    for each, name in enumerate(verdict[:-1]):
        rows = np.flatnonzero(telling & (sort[asked] == each))
        if 2 * len(rows) >= _N_ASKED and name < AMORPHOUS and ((names == name) & (sureness >= SURE))[rows].all():
            typical[each] = rows[np.argsort(sureness[rows])[len(rows) // 2]]
        else:
            verdict[each] = -1
    shared = _enclosed(windows.index, verdict[sort])
    return shared, answers.take(typical[sort[shared]])


def _sorts(windows: Windows, roles: Ints) -> Ints:
    """Each atom's sort, or -1 if it is of no common one."""
    roles, depth = roles.astype(np.int64), np.empty(len(roles))
    run_in_threads(_sum_depths, len(roles), windows.index, windows.distance, roles, depth)
    whole = np.flatnonzero(np.isfinite(windows.distance[:, -1]))
    sample = even_sample(whole[np.argsort(windows.distance[whole, 5], kind="stable")], _N_SAMPLED)
    distance, own = windows.distance[sample], depth[sample]
    alike = np.abs(distance[:, None] - distance).max(axis=2) < SAME_DISTANCE * distance[:, 11]
    alike &= (roles[sample, None] == roles[sample]) & (np.abs(own[:, None] - own) < SAME_ROLES * distance[:, 11])
    members = []
    while len(sample) and (commonest := alike[alike.sum(axis=1).argmax()].copy()).sum() >= _FEWEST_SAMPLED:
        members.append(sample[commonest])
        alike[commonest] = alike[:, commonest] = False
    sort = np.full(len(roles), -1)
    for each, atoms in enumerate(members):
        typical = windows.distance[atoms].mean(axis=0), depth[atoms].mean(), roles[atoms[0]]
        run_in_threads(_claim, len(roles), windows.distance, depth, roles, *typical, each, sort)
    return sort


@kernel
def _sum_depths(start: int, stop: int, index: Ints, distance: Floats, roles: Ints, depth: Floats) -> None:
    """Over the neighbours of an atom's own role, how far each lies within the mean distance."""
    for i in range(start, stop):
        total, mean = 0.0, 0.0
        for slot in range(index.shape[1]):
            mean += distance[i, slot] / index.shape[1]
        for slot in range(index.shape[1]):
            total += (roles[index[i, slot]] == roles[i]) * max(mean - distance[i, slot], 0.0)
        depth[i] = total


@kernel
def _claim(
    start: int,
    stop: int,
    distance: Floats,
    depth: Floats,
    roles: Ints,
    usual: Floats,
    usual_depth: float,
    role: int,
    label: int,
    sort: Ints,
) -> None:
    for i in range(start, stop):
        if sort[i] < 0 and roles[i] == role and abs(depth[i] - usual_depth) < SAME_ROLES * usual[11]:
            misses = 0
            for slot in range(len(usual)):
                misses += not abs(distance[i, slot] - usual[slot]) < SAME_DISTANCE * usual[11]
            sort[i] = -1 if misses else label


def _enclosed(index: Ints, classes: Ints) -> Bools:
    """Two shells deep in one class, which is as far as the classifier sees a fault."""
    return _surrounded(index, np.where(_surrounded(index, classes), classes, -1))


@kernel
def _surrounded(index: Ints, classes: Ints) -> Bools:
    """Atoms of a class from 0 up, whose near neighbours are all of the same."""
    found = classes >= 0
    for i in range(len(classes)):
        for slot in range(N_ENCLOSING if found[i] else 0):
            found[i] &= classes[index[i, slot]] == classes[i]
    return found
