"""Ways to map a material's elements to roles. Elements of one role count as one element to the classifier."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from cloud_comp.analysis.phase.classifier.windows import Windows
from cloud_comp.core.arrays import Bools, Floats, Ints, subsample
from cloud_comp.core.elements import CARBON, ELECTRONEGATIVITY, HYDROGEN, IS_CATION_ANION_PAIR, IS_METAL

N_GROUPS, GROUP = 6, 4  # the nearest 24 neighbours are compared in groups of four
# Two ordered elements differ in at least half of some group of neighbours; short-range order reaches about a quarter.
MIXED_BELOW = 0.4
SAMPLING_NOISE = 0.25  # the spread of a share in one atom's group of four
SAME_SITE = 0.07  # relative difference in neighbour distances between two ions of unlike size on one kind of site
ANION_MARGIN = 0.9  # Pauling units below the most electronegative element: from O to S, from Cl to I
MAX_SAMPLE = 2000  # atoms of each element that are looked at
_FAR = 99.0  # Å, for a neighbour that is missing


def role_maps(windows: Windows, numbers: Ints, dopant: Bools) -> Iterator[Ints]:
    """Distinct candidates for every atom's role, the most natural first.

    1. Elements that share sites at random are one role (SiGe, the cations of InGaAs).
    2. Each element is its own role (a superstructure whose order shows only far out).
    3. Cations, or anions, on sites of one geometry are one role (the parent of an ordered derivative).
    """
    dopant = dopant & ~dopant.all()
    elements = np.unique(numbers[~dopant])
    if len(elements) == 1:
        yield np.zeros(len(numbers), int)
        return
    kind = np.where(dopant, -1, np.searchsorted(elements, numbers))
    members: list[Ints] = [np.flatnonzero(kind == k) for k in range(len(elements))]
    members = [subsample(atoms, MAX_SAMPLE) for atoms in members]
    mixed = _merge_mixed(windows, elements, kind, members)
    seen: list[list[int]] = []
    for grouping in (mixed, np.arange(len(elements)), _merge_alike(windows, elements, members, mixed)):
        if grouping.tolist() not in seen:
            seen.append(grouping.tolist())
            role_of = np.unique(grouping, return_inverse=True)[1]
            yield _place_dopants(windows, np.where(dopant, -1, role_of[kind]))


def _profiles(windows: Windows, kind: Ints, atoms: Ints) -> Floats:
    """For each atom, the share of every kind in each group of neighbours: (len(atoms), N_GROUPS, n_kinds)."""
    seen = np.append(kind, -1)[windows.index[atoms, : N_GROUPS * GROUP]].reshape(-1, N_GROUPS, GROUP)
    return np.stack([(seen == k).mean(axis=2) for k in range(kind.max() + 1)], axis=2)


def _merge_mixed(windows: Windows, elements: Ints, kind: Ints, members: list[Ints]) -> Ints:
    """Elements that share a sublattice at random see the same neighbours."""
    grouping = np.arange(len(members))
    profile = np.array([_profiles(windows, kind, atoms).mean(axis=0) for atoms in members])
    count = np.array([len(atoms) for atoms in members])
    foreign = IS_CATION_ANION_PAIR[np.ix_(elements, elements)]
    organic = np.isin(elements, (HYDROGEN, CARBON)) & (HYDROGEN in elements)
    foreign[organic] = foreign[:, organic] = True
    while len(left := np.unique(grouping)) > 1:
        first, second = (left[side] for side in np.triu_indices(len(left), 1))
        difference = np.abs(profile[first][..., left] - profile[second][..., left]).sum(axis=2).max(axis=1) / 2
        excess = difference - SAMPLING_NOISE / np.sqrt(np.minimum(count[first], count[second]))
        excess[foreign[first, second]] = np.inf
        if excess.min() > MIXED_BELOW:
            break
        a, b = first[excess.argmin()], second[excess.argmin()]
        profile[a] = np.average(profile[[a, b]], axis=0, weights=count[[a, b]])
        profile[..., a] += profile[..., b]
        profile[..., b] = 0
        count[a] += count[b]
        grouping[grouping == b] = a
    return grouping


def _merge_alike(windows: Windows, elements: Ints, members: list[Ints], start: Ints) -> Ints:
    grouping = start.copy()
    pull = ELECTRONEGATIVITY[elements]
    anion = ~IS_METAL[elements] & (pull >= pull.max() - ANION_MARGIN)
    radii = [np.median(np.minimum(windows.distance[atoms, :18], _FAR), axis=0) for atoms in members]
    # The atoms of organic molecules have much the same distances around them, and are no ions.
    for a, b in combinations(np.flatnonzero(~np.isin(elements, (HYDROGEN, CARBON))), 2):
        alike = np.sqrt(np.mean(np.log((radii[a] + 1e-6) / (radii[b] + 1e-6)) ** 2)) < SAME_SITE
        if alike and anion[a] == anion[b]:
            grouping[np.isin(grouping, grouping[[a, b]])] = grouping[[a, b]].min()
    return grouping


def _place_dopants(windows: Windows, roles: Ints) -> Ints:
    """A dopant takes the role whose atoms have neighbours most like its own."""
    dopants = np.flatnonzero(roles < 0)
    if len(dopants):
        hosts = [np.flatnonzero(roles == role)[:MAX_SAMPLE] for role in range(roles.max() + 1)]
        typical = np.array([_profiles(windows, roles, atoms).mean(axis=0) for atoms in hosts])
        difference = np.abs(_profiles(windows, roles, dopants)[:, None] - typical).sum(axis=(2, 3))
        roles[dopants] = difference.argmin(axis=1)
    return roles
