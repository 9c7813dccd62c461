"""Guess which elements form one sublattice, and so count as one element to the classifier.

No lattice is known yet, so elements are compared by their neighbours. Once there are sites, `lattice.site_sharing`
decides from the atoms on them.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Bools, Floats, Ints, subsample
from cloud_comp.core.elements import CARBON, ELECTRONEGATIVITY, HYDROGEN, IS_CATION_ANION_PAIR, IS_METAL

_N_GROUPS, _GROUP_SIZE = 6, 4  # the nearest 24 neighbours are compared in groups of four
# Two ordered elements differ in at least half of some group of neighbours; short-range order reaches about a quarter.
MAX_MIXED_DIFFERENCE = 0.4
GROUP_SAMPLING_NOISE = 0.25  # the spread of an element's fraction in one atom's group of four
MAX_SITE_SIZE_DIFFERENCE = 0.07  # relative, in the neighbour distances of two ions of unlike size on one kind of site
MAX_ANION_SPREAD = 0.9  # Pauling units below the most electronegative element: from O to S, from Cl to I
_N_SAMPLED_ATOMS = 2000  # of each element
_MISSING_DISTANCE = 99.0  # Å, for a neighbour that is missing


def guess_sublattices(windows: Windows, numbers: Ints, dopant: Bools) -> Iterator[Ints]:
    """Yield distinct guesses at every atom's sublattice, (n_atoms,) from 0, the most natural first.

    1. Elements that mix at random are one sublattice (SiGe, the cations of InGaAs).
    2. Each element is its own (a superstructure whose order shows only far out).
    3. Cations, or anions, on sites of one geometry are one (the parent of an ordered derivative).
    """
    dopant = dopant & ~dopant.all()
    elements = np.unique(numbers[~dopant])
    if len(elements) == 1:
        yield np.zeros(len(numbers), int)
        return
    element = np.where(dopant, -1, np.searchsorted(elements, numbers))
    samples: list[Ints] = [subsample(np.flatnonzero(element == k), _N_SAMPLED_ATOMS) for k in range(len(elements))]
    mixed = _group_by_neighbour_species(windows, elements, element, samples)
    seen: list[list[int]] = []
    for grouping in (mixed, np.arange(len(elements)), _group_by_site_geometry(windows, elements, samples, mixed)):
        if grouping.tolist() not in seen:
            seen.append(grouping.tolist())
            sublattice_of = np.unique(grouping, return_inverse=True)[1]
            yield _assign_dopants(windows, np.where(dopant, -1, sublattice_of[element]))


def _neighbour_fractions(windows: Windows, labels: Ints, atoms: Ints) -> Floats:
    """Return the fraction of every label in each group of each atom's neighbours, (len(atoms), n_groups, n_labels)."""
    seen = np.append(labels, -1)[windows.index[atoms, : _N_GROUPS * _GROUP_SIZE]].reshape(-1, _N_GROUPS, _GROUP_SIZE)
    return np.stack([(seen == k).mean(axis=2) for k in range(labels.max() + 1)], axis=2)


def _group_by_neighbour_species(windows: Windows, elements: Ints, element: Ints, samples: list[Ints]) -> Ints:
    """Return a group for each of `elements`, joining those that see the same neighbours, as in a random alloy.

    `element` is each atom's row in `elements`, and `samples` hold some atoms of each.
    """
    grouping = np.arange(len(samples))
    profile = np.array([_neighbour_fractions(windows, element, atoms).mean(axis=0) for atoms in samples])
    count = np.array([len(atoms) for atoms in samples])
    is_organic = np.isin(elements, (HYDROGEN, CARBON)) & (HYDROGEN in elements)
    cannot_mix = IS_CATION_ANION_PAIR[np.ix_(elements, elements)] | is_organic | is_organic[:, None]
    while len(groups := np.unique(grouping)) > 1:
        first, second = (groups[side] for side in np.triu_indices(len(groups), 1))
        difference = np.abs(profile[first][..., groups] - profile[second][..., groups]).sum(axis=2).max(axis=1) / 2
        excess = difference - GROUP_SAMPLING_NOISE / np.sqrt(np.minimum(count[first], count[second]))
        excess[cannot_mix[first, second]] = np.inf
        if excess.min() > MAX_MIXED_DIFFERENCE:
            break
        a, b = first[excess.argmin()], second[excess.argmin()]
        profile[a] = np.average(profile[[a, b]], axis=0, weights=count[[a, b]])
        profile[..., a] += profile[..., b]
        profile[..., b] = 0
        count[a] += count[b]
        grouping[grouping == b] = a
    return grouping


def _group_by_site_geometry(windows: Windows, elements: Ints, samples: list[Ints], start: Ints) -> Ints:
    """Return the grouping `start`, with cations (or anions) also joined where their neighbour distances are alike."""
    grouping = start.copy()
    electronegativity = ELECTRONEGATIVITY[elements]
    is_anion = ~IS_METAL[elements] & (electronegativity >= electronegativity.max() - MAX_ANION_SPREAD)
    radii = [np.median(np.minimum(windows.distance[atoms, :18], _MISSING_DISTANCE), axis=0) for atoms in samples]
    # The atoms of organic molecules have much the same distances around them, and are no ions.
    for a, b in combinations(np.flatnonzero(~np.isin(elements, (HYDROGEN, CARBON))), 2):
        difference = np.sqrt(np.mean(np.log((radii[a] + 1e-6) / (radii[b] + 1e-6)) ** 2))
        if difference < MAX_SITE_SIZE_DIFFERENCE and is_anion[a] == is_anion[b]:
            grouping[np.isin(grouping, grouping[[a, b]])] = grouping[[a, b]].min()
    return grouping


def _assign_dopants(windows: Windows, sublattice: Ints) -> Ints:
    """Give each dopant (-1) the sublattice whose atoms have neighbours most like its own, and return `sublattice`."""
    dopants = np.flatnonzero(sublattice < 0)
    if len(dopants):
        hosts = [np.flatnonzero(sublattice == k)[:_N_SAMPLED_ATOMS] for k in range(sublattice.max() + 1)]
        typical = np.array([_neighbour_fractions(windows, sublattice, atoms).mean(axis=0) for atoms in hosts])
        difference = np.abs(_neighbour_fractions(windows, sublattice, dopants)[:, None] - typical).sum(axis=(2, 3))
        sublattice[dopants] = difference.argmin(axis=1)
    return sublattice
