"""Symmetry operations, and the images that they make of a site."""

import re
from fractions import Fraction

import gemmi
import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.errors import InputError
from cloud_comp.io.limits import MAX_ATOMS
from cloud_comp.io.text.table import quoted

Operations = Floats  # (n_operations, 3, 4): a rotation and a translation, in fractional coordinates

IDENTITY: Operations = np.eye(3, 4)[None]
_TERM = re.compile(r"([+-]?)(\d{1,9}/[1-9]\d{0,8}|\d{1,9}\.?\d{0,20}|\.\d{1,20})?\*?([xyz]?)")
_MOST_OPERATIONS = 4096  # a space group has at most 192, and a supercell's some multiple
_MOST_COMPARISONS = 192 * MAX_ATOMS  # of one image with another


def centred(operations: Operations, translations: Floats) -> Operations:
    """Every operation, followed by each of the (n, 3) translations."""
    if len(operations) * len(translations) > _MOST_OPERATIONS:
        raise InputError(f"The file lists more than {_MOST_OPERATIONS:,} symmetry operations.")
    return np.concatenate([operations + np.outer(translation, [0, 0, 0, 1]) for translation in translations])


def expand(scaled: Floats, operations: Operations, lattice: Floats, same: Floats) -> tuple[Floats, Ints, Ints]:
    """Every distinct image of each site, site by site: its coordinates, its site and its operation.

    Images of a site that lie within its `same` (Å) of each other are one atom.
    """
    n_images = len(scaled) * len(operations)
    if n_images > MAX_ATOMS or n_images * len(operations) > _MOST_COMPARISONS:
        raise InputError(f"The file's {len(scaled):,} sites and {len(operations):,} operations are beyond the limit.")
    images = np.einsum("oij,sj->soi", operations[:, :, :3], scaled) + operations[:, :, 3]
    new = np.ones(images.shape[:2], bool)
    for operation in range(1, len(operations)):
        apart = images[:, :operation] - images[:, operation, None]
        distances = np.linalg.norm((apart - np.round(apart)) @ lattice, axis=2)
        new[:, operation] = ~((distances < same[:, None]) & new[:, :operation]).any(axis=1)
    site, copy = np.nonzero(new)
    return (images[new] if len(operations) == 1 else images[new] % 1.0), site, copy


def parse_operation(text: str) -> Floats:
    matrix = np.zeros((3, 4))
    parts = re.sub(r"\s", "", text.lower()).split(",")[:3]  # a magnetic operation has a fourth part
    for row, part in enumerate(parts):
        if _TERM.sub("", part):
            break
        for sign, factor, axis in _TERM.findall(part):
            if factor or axis:
                matrix[row, "xyz".index(axis) if axis else 3] += float(Fraction(sign + (factor or "1")))
    if abs(abs(np.linalg.det(matrix[:, :3])) - 1) > 1e-3:
        raise InputError(f"The symmetry operation {quoted(text)} is not valid.")
    return matrix


def matrices(group: gemmi.GroupOps) -> Operations:
    return np.array([operation.float_seitz() for operation in group])[:, :3]
