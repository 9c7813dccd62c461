"""A metal under load loses its cubic symmetry, or fills with faults, and still slips as fcc or bcc does."""

from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Template
from cloud_comp.core.arrays import Floats

MAX_STRETCH = 1.19  # of the longest axis over the shortest: halfway from fcc to bcc
# The space group, the sites in its cell, and the first of the six neighbours that lie along its axes.
_CUBIC = (("Fm-3m", 225, 4, 12), ("Im-3m", 229, 2, 8))
_ROTATIONS = np.array(
    [np.diag(signs)[[*order]] for order in permutations(range(3)) for signs in product((1, -1), repeat=3)]
)


def on_cubic_axes(crystal: Crystal, template: Template, frame: Floats) -> Crystal | None:
    """The crystal in the cell of the cubic one that it is a strained form of, if it is.

    The template has the strain of one small patch, and `frame` corrects it to that of a whole domain.
    """
    if len(template.number) > 1 or crystal.crystal_system == "cubic":
        return None
    for symbol, number, n_sites, first in _CUBIC:
        cell = max(
            map(np.array, combinations(template.vector[0, first : first + 6], 3)),
            key=lambda axes: abs(np.linalg.det(axes)),
        )
        cell *= np.sign(np.linalg.det(cell))
        if (
            round(np.linalg.det(cell) / abs(np.linalg.det(crystal.primitive))) == n_sites
            and np.linalg.cond(cell @ frame) < MAX_STRETCH
        ):
            return replace(
                crystal, conventional=cell, space_group=symbol, space_group_number=number, rotations=_ROTATIONS
            )
    return None


def as_faulted_fcc(crystal: Crystal, template: Template) -> Crystal | None:
    """The fcc crystal that two layers of any close-packed stacking start."""
    if (template.n_first != MIN_SHELL).any():
        return None
    triples = template.vector[0, np.array(list(combinations(range(MIN_SHELL), 3)))]
    primitive = triples[np.linalg.norm(triples - np.roll(triples, 1, axis=1), axis=2).sum(axis=1).argmin()]
    primitive *= np.sign(np.linalg.det(primitive))
    cell = (1 - 2 * np.eye(3)) @ primitive
    if np.linalg.cond(cell) > MAX_STRETCH:
        return None
    symbol, number, *_ = _CUBIC[0]
    return Crystal(primitive, cell, symbol, number, _ROTATIONS, False, np.zeros((1, 3)), crystal.site_numbers[:1])
