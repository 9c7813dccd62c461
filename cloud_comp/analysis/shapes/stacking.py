"""Name the stacking of untwisted hexagonal sheets (AA, AA', AB, ABC, 2H, 3R), from which atoms lie over which."""

from collections.abc import Sequence

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.miller import azimuths
from cloud_comp.analysis.shapes.bonds import BondList
from cloud_comp.core.arrays import Floats, Ints

MIN_THREEFOLD_ORDER = 0.5  # of the bonds, from 0 to 1, above which a sheet's triangles point one way
MAX_SAME_PLANE_HEIGHT = 1.0  # Å; atoms this close in height are in one plane
# These three are lateral offsets, in units of the distance between two stacking sites such as A and B.
MAX_REGISTRY_ERROR = 0.15  # by which a sheet may have slid off a stacking site
MAX_COVERED_OFFSET = 1.5  # an atom with no partner so near has no sheet over it
MAX_ECLIPSED_OFFSET = 0.5  # midway to the next site
MAX_STAGGERED_FRACTION = 0.25  # of the atoms of an AA pair that may be offset by more
TOP_PLANE_QUANTILE = 0.85  # of the heights of a sheet's atoms; it lies in the uppermost plane
_N_COMPARED_ATOMS = 200  # of a sheet, which are compared with the next sheet


def threefold_orientation(system: System, bonding: Bonding, atoms: Ints, normal: Floats) -> complex:
    """Return which way the triangles of a sheet such as hBN or 2H MoS2 point, as a complex order parameter.

    It is the mean of exp(3iθ) over the bonds from lighter to heavier atoms, so a rotation by 60° changes its sign.
    It is zero for a sheet without such triangles, such as graphene or 1T TiS2.
    """
    bonds, numbers = BondList.among(system, bonding, atoms), system.numbers[atoms]
    to_heavier = numbers[bonds.second] > numbers[bonds.first]
    phases = np.exp(3j * azimuths(bonds.vector[to_heavier], normal))
    mean = complex(2 * phases.sum() / max(len(to_heavier), 1))
    return mean if abs(mean) > MIN_THREEFOLD_ORDER else 0j


def are_antiparallel(first: complex, second: complex) -> bool:
    """Return whether the triangles of two sheets point opposite ways, given each one's `threefold_orientation`."""
    return (first * second.conjugate()).real < 0


def name_stacking(
    system: System, sheets: Sequence[Body], orientations: Sequence[complex], gaps: Floats, normal: Floats
) -> str | None:
    """Return the name of a stacking, such as "AB" or "2H", or else its letters; None if the sheets are off registry.

    `sheets` are in order along `normal`, and `orientations` holds their `threefold_orientation`. `gaps` lead from each
    sheet to the next; in a periodic stack the last leads to the first.
    """
    count, is_periodic = len(sheets), len(gaps) == len(sheets)
    is_thick = np.std(sheets[0].positions @ normal) > MAX_SAME_PLANE_HEIGHT / 2
    is_sandwich = bool(is_thick and np.ptp(system.numbers[sheets[0].atoms]) > 0)  # as S-Mo-S is
    letters = "A"
    for step in range(count + 2 if is_periodic else count - 1):
        over_last = _is_eclipsed(system, sheets[step % count], gaps[step % count], normal, is_sandwich)
        if over_last is None:
            return None
        if over_last:
            letters += letters[-1]
        elif len(set(letters[-2:])) == 1:
            letters += "B" if letters[-1] == "A" else "A"
        else:
            rise = gaps[(step - 1) % count] + gaps[step % count]
            over_second_last = _is_eclipsed(system, sheets[(step - 1) % count], rise, normal, is_sandwich)
            if over_second_last is None:
                return None
            letters += letters[-2] if over_second_last else ({*"ABC"} - {*letters[-2:]}).pop()
    repeat = next((unit for unit in ("AA", "AB", "ABC") if (unit * len(letters)).startswith(letters)), None)
    antiparallel = [are_antiparallel(orientations[i], orientations[(i + 1) % count]) for i in range(len(gaps))]
    if all(antiparallel) and repeat == "AA":
        return "2H" if is_sandwich else "AA'"
    if (
        all(antiparallel)
        and repeat == "AB"
        and is_sandwich
        and _has_anions_over_metal(system, sheets[0], gaps[0], normal)
    ):
        return "2H"
    if any(antiparallel):
        return None
    if is_sandwich and orientations[0] and (repeat == "ABC" or letters == "AB"):
        return "3R"
    return repeat or letters[:count]


def _lateral_offsets(system: System, sheet: Body, rise: float, normal: Floats, is_sandwich: bool) -> Floats:
    """Return the lateral distance in Å from atoms of a sheet to the nearest atom in the plane `rise` Å higher.

    Of a sandwich such as MoS2, only the middle plane is sampled. The distance is infinite where no atom lies there.
    """
    heights = sheet.positions @ normal
    in_middle = np.abs(heights - heights.mean()) < (MAX_SAME_PLANE_HEIGHT if is_sandwich else np.inf)
    atoms = np.random.default_rng(0).permutation(sheet.atoms[in_middle])[:_N_COMPARED_ATOMS]
    _, vector, distance = system.tree.nearest(system.positions[atoms] + rise * normal, MIN_SHELL)
    vertical = vector @ normal
    lateral = np.sqrt(np.abs(distance**2 - vertical**2))
    return np.where(np.abs(vertical) < MAX_SAME_PLANE_HEIGHT, lateral, np.inf).min(axis=1)


def _stacking_site_distance(system: System, sheet: Body, normal: Floats) -> float:
    """Return the distance in Å between two stacking sites, which is a bond's length projected on the sheet."""
    bonds = system.neighbours.vector[sheet.atoms, :3]
    return float(np.median(np.linalg.norm(np.cross(bonds, normal), axis=2)))


def _is_eclipsed(system: System, sheet: Body, rise: float, normal: Floats, is_sandwich: bool) -> bool | None:
    """Return True if the plane `rise` Å higher lies straight above a sheet, and False if on the next stacking site.

    It is None if the plane lies on neither.
    """
    offsets = _lateral_offsets(system, sheet, rise, normal, is_sandwich) / _stacking_site_distance(
        system, sheet, normal
    )
    offsets = offsets[offsets < MAX_COVERED_OFFSET]
    if not len(offsets) or np.median(np.abs(offsets - np.rint(offsets))) > MAX_REGISTRY_ERROR:
        return None
    return bool(np.mean(offsets > MAX_ECLIPSED_OFFSET) < MAX_STAGGERED_FRACTION)


def _has_anions_over_metal(system: System, sheet: Body, gap: float, normal: Floats) -> bool:
    """Return whether the next sheet's nearest anions lie over this one's metal atoms, as in 2H MoS2."""
    heights = sheet.positions @ normal
    rise = gap - np.quantile(heights - heights.mean(), TOP_PLANE_QUANTILE)
    return _is_eclipsed(system, sheet, rise, normal, is_sandwich=True) is True
