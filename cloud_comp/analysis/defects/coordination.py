"""Correct the bonds around anion vacancies, for coordination numbers."""

from collections.abc import Iterable, Sequence

import numpy as np

from cloud_comp.analysis.geometry.neighbours import SCREENING_COSINE
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.core.elements import IS_METAL, NUMBERS

_MAX_CATIONS_AROUND_ANION = 12  # the highest coordination number that is examined


def bonds_around(system: System, vacancies: Iterable[tuple[Sequence[float] | Floats, str | None]]) -> Bools:
    """Return `neighbours.bonded`, without the cation-cation bonds that a missing anion would have screened.

    Each vacancy is a position and the missing element. Cations that share an anion are not bonded, however large their
    radii; without this, a Ga beside a nitrogen vacancy would lose one bond and gain three.
    """
    neighbours = system.neighbours
    sites = np.array([site for site, element in vacancies if element in NUMBERS and not IS_METAL[NUMBERS[element]]])
    if not len(sites):
        return neighbours.bonded
    index, outward, _ = system.tree.nearest(sites, _MAX_CATIONS_AROUND_ANION)
    atoms, near = index[index >= 0], outward[index >= 0][:, None]  # from the empty site to one end of each bond
    far = near + neighbours.vector[atoms]
    to_near, to_far = np.linalg.norm(near, axis=2), np.linalg.norm(far, axis=2)
    spans_site = (near * far).sum(axis=2) < SCREENING_COSINE * to_near * to_far
    site_is_nearer = np.maximum(to_near, to_far) < neighbours.distance[atoms]
    metal = IS_METAL[system.numbers]
    row, slot = np.nonzero(spans_site & site_is_nearer & metal[atoms, None] & metal[neighbours.index[atoms]])
    bonded = neighbours.bonded.copy()
    bonded[atoms[row], slot] = False
    return bonded
