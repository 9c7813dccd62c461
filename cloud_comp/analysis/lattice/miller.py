"""Miller indices of planes and directions, in a crystal's conventional cell.

With cell vectors as the rows of C, the plane (hkl) has the normal `hkl @ inv(C).T`, and a normal n has hkl ∝ `C @ n`.
"""

from itertools import product

import numpy as np

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.core.arrays import Floats, Ints, unit
from cloud_comp.core.box import reduce_basis
from cloud_comp.result import Miller

MAX_MEASURED_INDEX = 4  # above this, planes lie too close together for a measured normal to tell them apart
MAX_PERIOD_ERROR = 0.1  # lattice steps by which a period of the body may miss a translation of its crystal
MAX_STRAIN_TILT = np.radians(1.5)  # a few per cent of strain tilts a plane this far from its ideal normal
_HEXAGONAL_GROUPS = range(143, 195)  # trigonal and hexagonal, all given on hexagonal axes
_CENTRING = 6  # every centring vector is a multiple of 1/2 or 1/3 of the conventional axes

_LOW_INDEX_PLANES = np.array(list(product(range(-MAX_MEASURED_INDEX, MAX_MEASURED_INDEX + 1), repeat=3)))
_LOW_INDEX_PLANES = _LOW_INDEX_PLANES[np.gcd.reduce(_LOW_INDEX_PLANES, axis=1) == 1]


def azimuths(vectors: Floats, normal: Floats) -> Floats:
    """Return the azimuth of each vector about a unit normal, in radians from a zero that the normal alone fixes."""
    zero = np.cross(normal, [1, 2**0.5, np.pi])  # no lattice direction is parallel to this
    return np.arctan2(vectors @ np.cross(normal, zero), vectors @ zero)


def coprime(indices: Ints) -> Miller:
    """Return three indices divided by their greatest common divisor."""
    first, second, third = (indices // np.gcd.reduce(indices)).tolist()
    return first, second, third


def plane_normal(crystal: Crystal, hkl: Miller) -> Floats:
    """Return the Cartesian unit normal of the plane (hkl)."""
    return unit(np.linalg.solve(crystal.conventional, np.array(hkl, float)))


def index_normal(crystal: Crystal, normal: Floats, tolerance: float) -> Miller | None:
    """Return (hkl) of the most widely spaced plane within `tolerance` radians of a measured unit normal, if any."""
    reciprocal = _LOW_INDEX_PLANES @ np.linalg.inv(crystal.conventional).T
    lengths = np.linalg.norm(reciprocal, axis=1)
    close = np.flatnonzero(reciprocal @ normal > lengths * np.cos(tolerance))
    return coprime(_LOW_INDEX_PLANES[close[lengths[close].argmin()]]) if len(close) else None


def index_periods(crystal: Crystal, periods: Floats, normal: Floats) -> Miller | None:
    """Return (hkl) of the plane that holds two `periods` (2, 3) of a body, signed to face along `normal`.

    If the periods are lattice translations, the indices are exact however high. Otherwise only a low-index plane close
    to `normal` is returned, or None.
    """
    steps = periods @ np.linalg.inv(crystal.primitive)
    if np.abs(steps - np.rint(steps)).max() > MAX_PERIOD_ERROR:  # a polycrystal, or a layer with misfit dislocations
        hkl = index_normal(crystal, normal, MAX_STRAIN_TILT)
        return hkl if hkl and max(map(abs, hkl)) < MAX_MEASURED_INDEX else None
    first, second = np.rint(steps).astype(int) @ _primitive_in_sixths(crystal)
    plane = np.cross(first, second)
    return coprime(plane if plane_normal(crystal, coprime(plane)) @ normal > 0 else -plane)


def index_direction(crystal: Crystal, translation: Floats) -> Miller:
    """Return [uvw] of a Cartesian lattice translation."""
    steps = np.rint(translation @ np.linalg.inv(crystal.primitive)).astype(int)
    return coprime(steps @ _primitive_in_sixths(crystal))


def plane_net(crystal: Crystal, hkl: Miller) -> Floats:
    """Return the two shortest lattice translations (2, 3) within the plane (hkl)."""
    heights, basis = _primitive_in_sixths(crystal) @ hkl, np.array(crystal.primitive)
    while np.count_nonzero(heights) > 1:  # Euclid's algorithm, until one vector alone leaves the plane
        low, high = np.argsort(np.abs(heights))[1:]
        times = heights[high] // heights[low]
        heights[high] -= times * heights[low]
        basis[high] -= times * basis[low]
    return reduce_basis(basis[heights == 0])


def four_indices(crystal: Crystal, hkl: Miller) -> tuple[int, int, int, int] | None:
    """Return the Miller-Bravais indices (hkil), or None if the crystal is not on hexagonal axes."""
    if crystal.space_group_number not in _HEXAGONAL_GROUPS:
        return None
    return hkl[0], hkl[1], -hkl[0] - hkl[1], hkl[2]


def customary_indices(
    crystal: Crystal, hkl: Miller | None, directions: list[Miller]
) -> tuple[Miller | None, list[Miller]]:
    """Return the symmetry-equivalent indices that people write for a plane and some directions.

    Those have the fewest minus signs and the largest index first: (211) rather than (1 -2 1). One operation of the Laue
    group is applied to all, so directions that lie in the plane stay in it.
    """
    rotations = np.concatenate([crystal.rotations, -crystal.rotations])
    rows = [rotations @ direction for direction in directions]
    if hkl is not None:
        rows.insert(0, np.rint(hkl @ np.linalg.inv(rotations)).astype(int))
    keys = [key for row in rows for key in ((row < 0).sum(axis=1), *-row.T)]
    best = np.lexsort(keys[::-1])[0]
    equivalent = [coprime(row[best]) for row in rows]
    return (None, equivalent) if hkl is None else (equivalent[0], equivalent[1:])


def _primitive_in_sixths(crystal: Crystal) -> Ints:
    """Return the primitive vectors (3, 3) in sixths of the conventional axes, which makes them whole numbers."""
    return np.rint(_CENTRING * crystal.primitive @ np.linalg.inv(crystal.conventional)).astype(int)
