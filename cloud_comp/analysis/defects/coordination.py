"""Bonds, once the vacancies are known."""

from collections.abc import Iterable, Sequence

import numpy as np

from cloud_comp.analysis.geometry.neighbours import SCREENING_COSINE
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.core.elements import IS_METAL, NUMBERS

_MOST_CATIONS = 12  # around one anion


def bonds_around(system: System, vacancies: Iterable[tuple[Sequence[float] | Floats, str | None]]) -> Bools:
    """`neighbours.bonded`, without the pairs of cations that only a missing anion lets see each other.

    Each vacancy is a position and the missing element. Cations that share an anion are not bonded, however large their
    radii; without this, a Ga beside a nitrogen vacancy would lose one bond and gain three.
    """
    neighbours = system.neighbours
    sites = np.array([site for site, element in vacancies if element in NUMBERS and not IS_METAL[NUMBERS[element]]])
    if not len(sites):
        return neighbours.bonded
    index, outward, _ = system.tree.nearest(sites, _MOST_CATIONS)
    atoms, near = index[index >= 0], outward[index >= 0][:, None]  # from the empty site to one end of each bond
    far = near + neighbours.vector[atoms]
    to_near, to_far = np.linalg.norm(near, axis=2), np.linalg.norm(far, axis=2)
    across = (near * far).sum(axis=2) < SCREENING_COSINE * to_near * to_far
    across &= np.maximum(to_near, to_far) < neighbours.distance[atoms]
    metal = IS_METAL[system.numbers]
    row, slot = np.nonzero(across & metal[atoms, None] & metal[neighbours.index[atoms]])
    bonded = neighbours.bonded.copy()
    bonded[atoms[row], slot] = False
    return bonded
