"""Finds the plane at which a thin stack is held together only weakly."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.materials.guests.body import BondedBody
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.evidence import MIN_MATERIAL_DIFFERENCE
from cloud_comp.core.arrays import Bools
from cloud_comp.core.elements import COVALENT_RADII

MIN_GAP_HEIGHT = 1.2  # Å with no atom; the planes within one sheet mostly lie closer
MAX_FACE_DEPTH = 1.0  # Å from a gap, within which atoms face it
MAX_GAP_BOND_FRACTION = 0.24  # of the bonding of a face; a close-packed plane has a quarter or more across any gap
MAX_OWN_BOND_RATIO = 1.12  # over the sum of covalent radii; a full layer of S on Ni (111) has 1.19
BOND_SOFTNESS = 0.37  # Å over which a bond's order falls by a factor e (Brown and Altermatt, Acta Cryst. B, 1985)


@dataclass(frozen=True)
class Gap:
    above: Bools  # for each of the body's atoms
    bond_fraction: float  # of the bond order of the atoms that face the gap, which crosses it


def find_parting(sample: CloudSample, body: Body, is_adsorbed: Bools) -> Gap | None:
    """Return where a layer would part into two: at its weakest gap, or under adsorbates that make a sheet."""
    gap, sheet = _weakest_gap(sample, body), _adsorbed_sheet(sample, body, is_adsorbed)
    if gap is None or sheet is None:
        return gap or sheet
    return Gap(gap.above, sheet.bond_fraction)  # the gap is exact, where the peeling may have left an atom behind


def _weakest_gap(sample: CloudSample, body: Body) -> Gap | None:
    """Return the weakest empty gap in a layer that has unlike networks on its two sides, if there is one."""
    numbers, neighbours = sample.system.numbers[body.atoms], sample.system.neighbours
    if not np.ptp(numbers):
        return None
    normal = body.open_axes()[0]
    heights, gaps = body.positions @ normal, []
    levels = np.sort(heights)
    for place in np.flatnonzero(np.diff(levels) > MIN_GAP_HEIGHT):
        above = heights > levels[place]
        shares = [np.bincount(numbers, side) / side.sum() for side in (above, ~above)]
        if np.abs(shares[0] - shares[1]).sum() / 2 < MIN_MATERIAL_DIFFERENCE:
            continue
        fractions = []
        for edge, side in ((levels[place + 1], above), (levels[place], ~above)):
            face = side & (np.abs(heights - edge) < MAX_FACE_DEPTH)
            atoms = body.atoms[face]
            radii = COVALENT_RADII[numbers[face], None] + COVALENT_RADII[sample.system.numbers[neighbours.index[atoms]]]
            order = np.exp((radii - neighbours.distance[atoms]) / BOND_SOFTNESS) * neighbours.touching[atoms]
            ends_above = heights[face, None] + neighbours.vector[atoms] @ normal > levels[place : place + 2].mean()
            fractions.append(order[ends_above != above[face, None]].sum() / max(order.sum(), 1e-9))
        gaps.append(Gap(above, float(max(fractions))))
    bonded = BondedBody(sample, body, sample.outside[body.atoms])
    solid = ~sample.bonding.is_fluid[body.atoms]
    for gap in sorted(gaps, key=lambda gap: gap.bond_fraction):
        if gap.bond_fraction < MAX_GAP_BOND_FRACTION and all(
            bonded.holds_together(side & solid) for side in (gap.above, ~gap.above)
        ):
            return gap
    return None


def _adsorbed_sheet(sample: CloudSample, body: Body, is_adsorbed: Bools) -> Gap | None:
    """Return the parting between a host and adsorbed atoms that are bonded into a sheet of their own, if they are.

    A metal on a metal is no such sheet, since it only continues the crystal.
    """
    bonded, neighbours = BondedBody(sample, body, sample.outside[body.atoms]), sample.system.neighbours
    sheet = is_adsorbed & (bonded.molecule < 0)
    if not sheet.any() or bonded.metal.all() or bonded.pieces(sheet).rank.tolist() != [2]:
        return None
    lengths = np.where(bonded.around(sheet, sheet), neighbours.distance[body.atoms[sheet]], np.inf).min(axis=1)
    is_bonded = np.median(lengths / COVALENT_RADII[bonded.numbers[sheet]]) / 2 < MAX_OWN_BOND_RATIO
    return Gap(sheet, 0.0) if is_bonded else None
