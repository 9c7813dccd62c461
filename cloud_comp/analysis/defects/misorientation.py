"""The rotation between two grains of one crystal, and the coincidence lattice that it lies near."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial.transform import Rotation

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.miller import coprime
from cloud_comp.core.arrays import Floats, Ints, unit
from cloud_comp.result import Miller

MAX_SIGMA = 49  # the usual end of the tables; a higher Σ shares too few sites to matter
BRANDON = np.radians(15.0)  # over the root of Σ, the furthest that a boundary may lie from the coincidence
AXIS_TOLERANCE = np.radians(2.5)  # how well the orientations of two warm grains fix their axis
_HIGHEST_INDEX = 20  # some direction of indices up to this lies within the tolerance of any axis


def _coincidences() -> tuple[Floats, Ints]:
    """Cubic coincidence rotations are the quaternions of whole numbers, and Σ is the odd part of their square."""
    whole = np.array(list(combinations_with_replacement(range(15), 4))[1:])
    whole = whole[np.gcd.reduce(whole, axis=1) == 1]
    squares = (whole**2).sum(axis=1)
    sigma = squares // (squares & -squares)
    return unit(whole[sigma <= MAX_SIGMA].astype(float)), sigma[sigma <= MAX_SIGMA]


_QUATERNIONS, _SIGMAS = _coincidences()


def rotations_between(first: Crystal, second: Crystal) -> Floats:
    """Every rotation that turns one into the other, the smallest first, as axis times angle in the input's frame."""
    vectors = Rotation.from_matrix((first.turns @ first.orientation.T @ second.orientation).mT).as_rotvec()
    return vectors[np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")]


def coincidence(crystal: Crystal, rotation: Floats) -> tuple[int, float] | tuple[None, None]:
    """The Σ that best meets Brandon's criterion, and the degrees by which it is missed."""
    if crystal.crystal_system != "cubic":
        return None, None
    quaternion = np.sort(np.abs(Rotation.from_rotvec(crystal.orientation @ rotation).as_quat()))
    misses = 2 * np.arccos(np.minimum(_QUATERNIONS @ quaternion, 1))
    shares = misses * np.sqrt(_SIGMAS) / BRANDON
    best = shares.argmin()
    return (int(_SIGMAS[best]), float(np.degrees(misses[best]))) if shares[best] <= 1 else (None, None)


def index_axis(crystal: Crystal, axis: Floats) -> Miller:
    """The simplest [uvw] along a measured direction."""
    indices = axis @ np.linalg.inv(crystal.conventional)
    trials = np.rint(np.outer(np.arange(1, _HIGHEST_INDEX + 1), indices / np.abs(indices).max())).astype(int)
    cosines = unit(trials @ crystal.conventional) @ unit(axis)
    return coprime(trials[np.minimum(cosines, np.cos(AXIS_TOLERANCE)).argmax()])
