"""The misorientation between two grains of one crystal, and the nearest coincidence site lattice (CSL)."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.spatial.transform import Rotation

from cloud_comp.analysis.lattice.crystal import Crystal
from cloud_comp.analysis.lattice.miller import coprime
from cloud_comp.core.arrays import Floats, Ints, unit
from cloud_comp.result import Miller

MAX_SIGMA = 49  # the usual end of the tables; a higher Σ shares too few sites to matter
BRANDON_ANGLE = np.radians(15.0)  # divided by √Σ, the largest deviation from a CSL misorientation
MAX_AXIS_ERROR = np.radians(2.5)  # how well the orientations of two warm grains fix their rotation axis
_MAX_AXIS_INDEX = 20  # some [uvw] with indices up to this lies within that error of any axis


def _cubic_csl_rotations() -> tuple[Floats, Ints]:
    """Return the unit quaternions, (n, 4), and the Σ of the cubic CSL rotations up to `MAX_SIGMA`.

    They are the quaternions of coprime integers, and Σ is the odd part of the sum of their squares (Grimmer, Acta
    Cryst. A 30, 685, 1974).
    """
    integers = np.array(list(combinations_with_replacement(range(15), 4))[1:])
    integers = integers[np.gcd.reduce(integers, axis=1) == 1]
    squares = (integers**2).sum(axis=1)
    sigma = squares // (squares & -squares)
    return unit(integers[sigma <= MAX_SIGMA].astype(float)), sigma[sigma <= MAX_SIGMA]


_QUATERNIONS, _SIGMAS = _cubic_csl_rotations()


def rotations_between(first: Crystal, second: Crystal) -> Floats:
    """Return all symmetry-equivalent rotations from one grain to the other, the smallest first.

    They are rotation vectors, (n, 3): axis times angle in radians, in the input's frame.
    """
    vectors = Rotation.from_matrix((first.proper_rotations @ first.orientation.T @ second.orientation).mT).as_rotvec()
    return vectors[np.argsort(np.linalg.norm(vectors, axis=1), kind="stable")]


def find_coincidence(crystal: Crystal, rotation: Floats) -> tuple[int, float] | tuple[None, None]:
    """Return the Σ that best meets Brandon's criterion, and the deviation from it in degrees.

    Both are None if no Σ meets it, or the crystal is not cubic. `rotation` is a rotation vector in the input's frame.
    The criterion allows 15°/√Σ (Brandon, Acta Metall. 14, 1479, 1966).
    """
    if crystal.crystal_system != "cubic":
        return None, None
    quaternion = np.sort(np.abs(Rotation.from_rotvec(crystal.orientation @ rotation).as_quat()))
    deviations = 2 * np.arccos(np.minimum(_QUATERNIONS @ quaternion, 1))
    relative = deviations * np.sqrt(_SIGMAS) / BRANDON_ANGLE
    best = relative.argmin()
    return (int(_SIGMAS[best]), float(np.degrees(deviations[best]))) if relative[best] <= 1 else (None, None)


def index_axis(crystal: Crystal, axis: Floats) -> Miller:
    """Return the simplest [uvw] within `MAX_AXIS_ERROR` of a Cartesian direction."""
    indices = axis @ np.linalg.inv(crystal.conventional)
    trials = np.rint(np.outer(np.arange(1, _MAX_AXIS_INDEX + 1), indices / np.abs(indices).max())).astype(int)
    cosines = unit(trials @ crystal.conventional) @ unit(axis)
    return coprime(trials[np.minimum(cosines, np.cos(MAX_AXIS_ERROR)).argmax()])
