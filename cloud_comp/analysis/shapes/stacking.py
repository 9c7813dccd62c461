"""The stacking of untwisted hexagonal sheets, from which atoms lie over which."""

from collections.abc import Sequence

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.mapping.template import MIN_SHELL
from cloud_comp.analysis.lattice.miller import bearings
from cloud_comp.analysis.shapes.bonds import Bonds
from cloud_comp.core.arrays import Floats, Ints

HANDED = 0.5  # threefold order of the bonds, from 0 to 1, above which a sheet points somewhere
IN_REGISTER = 0.15  # of the step between two stacking sites, by which a sheet may have slid
LEVEL = 1.0  # Å; atoms this close in height are in one plane
COVERED = 1.5  # steps between stacking sites; an atom with no partner so near has no sheet over it
SLIPPED, FEW = 0.5, 0.25  # steps, midway to the next site; and the share of atoms that may be there in an AA pair
TOP_PLANE = 0.85  # the quantile of a sheet's heights that lies in its uppermost plane
_SAMPLE = 200  # atoms of a sheet that are compared with the next


def hands(system: System, bonding: Bonding, atoms: Ints, normal: Floats) -> complex:
    """Which way the triangles of a sheet such as hBN or 2H MoS2 point, as a phase that a sixth of a turn reverses.

    It is zero for a sheet without them, such as graphene or 1T TiS2.
    """
    bonds, numbers = Bonds.among(system, bonding, atoms), system.numbers[atoms]
    rising = numbers[bonds.second] > numbers[bonds.first]
    phases = np.exp(3j * bearings(bonds.vector[rising], normal))
    mean = complex(2 * phases.sum() / max(len(rising), 1))
    return mean if abs(mean) > HANDED else 0j


def name_stacking(
    system: System, sheets: Sequence[Body], hand: Sequence[complex], gaps: Floats, normal: Floats
) -> str | None:
    """`gaps` lead from each sheet to the next; in a periodic stack the last leads to the first."""
    count, is_periodic = len(sheets), len(gaps) == len(sheets)
    is_thick = bool(np.std(sheets[0].positions @ normal) > LEVEL / 2 and np.ptp(system.numbers[sheets[0].atoms]) > 0)
    letters = "A"
    for step in range(count + 2 if is_periodic else count - 1):
        over = _is_eclipsed(system, sheets[step % count], gaps[step % count], normal, is_thick)
        if over is None:
            return None
        if over or len(set(letters[-2:])) == 1:
            letters += letters[-1] if over else "BA"[letters[-1] != "A"]
            continue
        rise = gaps[(step - 1) % count] + gaps[step % count]
        returns = _is_eclipsed(system, sheets[(step - 1) % count], rise, normal, is_thick)
        if returns is None:
            return None
        letters += letters[-2] if returns else ({*"ABC"} - {*letters[-2:]}).pop()
    name = next((word for word in ("AA", "AB", "ABC") if (word * len(letters)).startswith(letters)), None)
    opposed = [(hand[step] * hand[(step + 1) % count].conjugate()).real < 0 for step in range(len(gaps))]
    if all(opposed) and name == "AA":
        return "2H" if is_thick else "AA'"
    if all(opposed) and name == "AB" and is_thick and _interlocks(system, sheets[0], gaps[0], normal):
        return "2H"
    if any(opposed):
        return None
    if is_thick and hand[0] and (name == "ABC" or letters == "AB"):
        return "3R"
    return name or letters[:count]


def _slips(system: System, sheet: Body, rise: float, normal: Floats, is_thick: bool) -> Floats:
    """How far to the side of atoms in a sheet's middle plane the nearest atom lies, `rise` higher up."""
    heights = sheet.positions @ normal
    middle = np.abs(heights - heights.mean()) < (LEVEL if is_thick else np.inf)
    atoms = np.random.default_rng(0).permutation(sheet.atoms[middle])[:_SAMPLE]
    _, vector, distance = system.tree.nearest(system.positions[atoms] + rise * normal, MIN_SHELL)
    up = vector @ normal
    return np.where(np.abs(up) < LEVEL, np.sqrt(np.abs(distance**2 - up**2)), np.inf).min(axis=1)


def _site_step(system: System, sheet: Body, normal: Floats) -> float:
    """Between stacking sites: a bond, seen from above."""
    bonds = system.neighbours.vector[sheet.atoms, :3]
    return float(np.median(np.linalg.norm(np.cross(bonds, normal), axis=2)))


def _is_eclipsed(system: System, sheet: Body, rise: float, normal: Floats, is_thick: bool) -> bool | None:
    """Whether the sheet `rise` higher lies straight above, or on the next stacking site; None if on neither."""
    slips = _slips(system, sheet, rise, normal, is_thick) / _site_step(system, sheet, normal)
    slips = slips[slips < COVERED]
    if not len(slips) or np.median(np.abs(slips - np.rint(slips))) > IN_REGISTER:
        return None
    return bool(np.mean(slips > SLIPPED) < FEW)


def _interlocks(system: System, sheet: Body, gap: float, normal: Floats) -> bool:
    """Whether the next sheet's nearest anions lie over this one's metal atoms, as in 2H MoS2."""
    heights = sheet.positions @ normal
    rise = gap - np.quantile(heights - heights.mean(), TOP_PLANE)
    return _is_eclipsed(system, sheet, rise, normal, True) is True
