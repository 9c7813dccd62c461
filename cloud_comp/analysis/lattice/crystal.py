"""The crystal recovered from a body's atoms: its cell, sites and symmetry."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cloud_comp.core.arrays import Floats, Ints

_CRYSTAL_SYSTEMS = {
    2: "triclinic",
    15: "monoclinic",
    74: "orthorhombic",
    142: "tetragonal",
    167: "trigonal",
    194: "hexagonal",
    230: "cubic",
}  # by their last space group


@dataclass(frozen=True)
class Motif:
    """The cell and sites into which atoms were folded, before their symmetry is known."""

    cell: Floats  # (3, 3) right-handed; a sheet's third vector is along its normal
    sites: Floats  # (n_sites, 3) fractional
    numbers: Ints  # (n_sites,) as `Crystal.site_numbers`
    uncertainty: float  # Å, standard error of a site's position
    misfit: float  # share of the atoms that are off their sites or on another element's
    is_sheet: bool  # only two translations were seen
    anchor: int  # the atom at the origin
    mobile: tuple[int, ...]  # as `Crystal.mobile`


@dataclass(frozen=True)
class Crystal:
    """The ideal crystal that one grain's atoms sit on. Cells are row vectors in the input's Cartesian frame."""

    primitive: Floats  # (3, 3); a sheet's third vector is along its normal
    conventional: Floats  # (3, 3), the standard setting, in which Miller indices are given
    space_group: str
    space_group_number: int
    rotations: Ints  # (n, 3, 3) the point group, acting on fractional column vectors of the conventional cell
    is_sheet: bool  # only two translations were seen
    sites: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # (n_sites, 3) in the primitive cell's fractions
    # (n_sites,) the commonest atomic number on each site; elements that share sites go by one of their numbers
    site_numbers: Ints = field(default_factory=lambda: np.zeros(0, int))
    anchor: int = -1  # the atom from whose position `sites` are measured
    mobile: tuple[int, ...] = ()  # atomic numbers of the elements that keep to no sites
    uncertainty: float = 0.0  # Å, standard error of a site's position

    @property
    def crystal_system(self) -> str:
        return next(name for last, name in _CRYSTAL_SYSTEMS.items() if self.space_group_number <= last)

    @property
    def thickness(self) -> float:
        """The distance in Å between the outermost sites of a sheet; 0 for a three-dimensional crystal."""
        return float(np.ptp(self.sites[:, 2]) * np.linalg.norm(self.primitive[2])) if self.is_sheet else 0.0

    @property
    def orientation(self) -> Floats:
        """The crystal's own Cartesian axes as rows (3, 3), with x along a and y in the ab plane."""
        axes, triangle = np.linalg.qr(self.conventional.T)
        return (axes * np.sign(np.diag(triangle))).T

    @cached_property
    def proper_rotations(self) -> Floats:
        """The proper rotations (n, 3, 3) of the Laue group, acting on Cartesian row vectors."""
        matrices = np.linalg.inv(self.conventional) @ self.rotations.transpose(0, 2, 1) @ self.conventional
        return nearest_rotation(matrices * np.sign(np.linalg.det(matrices))[:, None, None])

    def deformed(self, matrix: Floats) -> "Crystal":
        """Return the same crystal with every row vector v rotated or strained into `v @ matrix`."""
        return replace(self, primitive=self.primitive @ matrix, conventional=self.conventional @ matrix)


def nearest_rotation(matrices: Floats) -> Floats:
    """Return the rotation in the polar decomposition of a deformation (3, 3), or of each in a stack."""
    left, _, right = np.linalg.svd(matrices)
    return left @ right
