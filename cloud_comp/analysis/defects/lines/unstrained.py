"""Recover the cubic axes of a strained or heavily faulted metal, in which to index its Burgers vectors.

Under load a metal loses its cubic symmetry, or fills with stacking faults, and still slips as fcc or bcc does.
"""

from dataclasses import replace
from itertools import combinations, permutations, product

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL, Template
from cloud_comp.core.arrays import Floats

MAX_CUBIC_AXIAL_RATIO = 1.19  # longest axis over shortest: halfway along the Bain path from fcc to bcc
# Space group symbol and number, sites in the cell, and the first template slot of the six neighbours along <100>.
_CUBIC_LATTICES = (("Fm-3m", 225, 4, 12), ("Im-3m", 229, 2, 8))
_CUBIC_POINT_GROUP = np.array(
    [np.diag(signs)[[*order]] for order in permutations(range(3)) for signs in product((1, -1), repeat=3)]
)


def on_cubic_axes(crystal: Crystal, template: Template, frame: Floats) -> Crystal | None:
    """Return the crystal in an fcc or bcc cell if it is a strained form of one, and otherwise None.

    The template has the strain of one small patch, and `frame` corrects it to that of a whole domain.
    """
    if len(template.number) > 1 or crystal.crystal_system == "cubic":
        return None
    for symbol, number, n_sites, first in _CUBIC_LATTICES:
        cell = max(
            map(np.array, combinations(template.vector[0, first : first + 6], 3)),
            key=lambda axes: abs(np.linalg.det(axes)),
        )
        cell *= np.sign(np.linalg.det(cell))
        if (
            round(np.linalg.det(cell) / abs(np.linalg.det(crystal.primitive))) == n_sites
            and np.linalg.cond(cell @ frame) < MAX_CUBIC_AXIAL_RATIO
        ):
            return replace(
                crystal, conventional=cell, space_group=symbol, space_group_number=number, rotations=_CUBIC_POINT_GROUP
            )
    return None


def as_faulted_fcc(crystal: Crystal, template: Template) -> Crystal | None:
    """Return the fcc crystal that continues two layers of a close-packed stacking; None if not close-packed."""
    if (template.n_first != MIN_SHELL).any():
        return None
    triples = template.vector[0, np.array(list(combinations(range(MIN_SHELL), 3)))]
    primitive = triples[np.linalg.norm(triples - np.roll(triples, 1, axis=1), axis=2).sum(axis=1).argmin()]
    primitive *= np.sign(np.linalg.det(primitive))
    cell = (1 - 2 * np.eye(3)) @ primitive
    if np.linalg.cond(cell) > MAX_CUBIC_AXIAL_RATIO:
        return None
    symbol, number, *_ = _CUBIC_LATTICES[0]
    return Crystal(
        primitive, cell, symbol, number, _CUBIC_POINT_GROUP, False, np.zeros((1, 3)), crystal.site_numbers[:1]
    )
