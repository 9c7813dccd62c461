"""A crystal structure as it is published: space group, cell and asymmetric unit."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import gemmi
import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import NUMBERS

_MAX_IMAGE_OFFSET = 2e-3  # in fractional coordinates, between images that are one point: published values are rounded


def cell_vectors(parameters: Sequence[float]) -> Floats:
    """Return the cell's rows (3, 3) for a, b, c in Å and alpha, beta, gamma in degrees, with a along x."""
    a, b, c, alpha, beta, gamma = parameters
    return np.array(gemmi.UnitCell(a, b, c, alpha, beta, gamma).orth.mat.tolist()).T


def distinct_points(images: Floats) -> Floats:
    """Return the distinct points among one site's symmetry images (n, 3), wrapped into the cell.

    Images that nearly coincide are averaged, which makes a rounded special position exact.
    """
    offsets = images - images[:, None]
    offsets -= offsets.round()
    same = np.abs(offsets).max(axis=2) < _MAX_IMAGE_OFFSET
    first = np.unique(same.argmax(axis=1))
    return (images[first] + (offsets[first] * same[first, :, None]).sum(axis=1) / same[0].sum()).round(12) % 1.0


@dataclass(frozen=True)
class UnitCell:
    """One published structure, given by its space group and asymmetric unit."""

    group: str  # Hermann-Mauguin symbol, with the setting
    cell: list[float]  # a, b, c in Å; alpha, beta, gamma in degrees
    sites: str  # "element x y z [occupancy]; ..."
    source: str
    apart: float = 0.0  # Å; least distance between two atoms on partly occupied sites

    @property
    def matrix(self) -> Floats:
        return cell_vectors(self.cell)

    @cached_property
    def operations(self) -> tuple[Floats, Floats]:
        """Rotations (n, 3, 3) and translations (n, 3) that act on fractional columns."""
        operations = list(gemmi.SpaceGroup(self.group).operations())
        rotations, translations = np.array([o.rot for o in operations]), np.array([o.tran for o in operations])
        return rotations / gemmi.Op.DEN, translations / gemmi.Op.DEN

    @cached_property
    def atoms(self) -> tuple[Ints, Floats, Floats, Ints]:
        """For each atom of the cell: atomic number, fractional coordinates, occupancy, and the site that it copies."""
        rotations, translations = self.operations
        rows = []
        for site, text in enumerate(self.sites.split(";")):
            symbol, x, y, z, *occupancy = text.split()
            images = distinct_points(rotations @ np.array([x, y, z], float) + translations)
            share = float(occupancy[0]) if occupancy else 1.0
            rows += [(NUMBERS[symbol], *point, share, site) for point in images]
        table = np.array(rows)
        return table[:, 0].astype(int), table[:, 1:4], table[:, 4], table[:, 5].astype(int)

    @property
    def shares(self) -> dict[int, float]:
        """The fraction of the atoms that each element makes up."""
        numbers, _, occupancy, _ = self.atoms
        return {int(number): occupancy[numbers == number].sum() / occupancy.sum() for number in Counter(numbers)}
