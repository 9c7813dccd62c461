"""Which material lies where along a profile."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.figures.field import Axis, DensityField

VACUUM, MIXED = -1, -2
MAX_BANDS = 24  # materials marked on a profile: the largest
VACUUM_SHARE = 0.25  # of a material's densest plane; a plane with less than this counts as vacuum
MAIN_SHARE = 0.01  # of the atoms; a smaller material may be lost in its neighbour's band
_GRAZED = 0.1  # of the highest density on a line; a material that stays below this lies beside the line


@dataclass(frozen=True)
class Bands:
    distance: Floats  # (n,)
    owner: Ints  # (n,) a material's id, VACUUM or MIXED
    through: Floats | None = None  # a point of the line that the profile follows; None for whole planes
    core: int | None = None  # the material whose centre that point is


def find_bands(cloud: DensityField, axis: Axis) -> Bands:
    """Whole planes where the materials are layers along `axis`. Otherwise a line through the innermost one."""
    sizes = np.bincount(cloud.component)
    ids = np.argsort(-sizes, kind="stable")[: min(MAX_BANDS, np.count_nonzero(sizes))]
    groups = [np.flatnonzero(cloud.component == number) for number in ids]
    main = np.flatnonzero(sizes[ids] >= min(MAIN_SHARE * sizes.sum(), sizes.max()))

    distance, curves = cloud.profiles(axis, groups)
    owner = _owners(ids, curves)
    if all(curves[place, owner == ids[place]].sum() > curves[place].sum() / 2 for place in main):
        return Bands(distance, owner)

    core = min(main, key=lambda place: cloud.placement.positions[groups[place]].var(axis=0).sum())
    centre = cloud.placement.positions[groups[core]].mean(axis=0)
    on_line = cloud.profiles(axis, groups, centre)[1]
    met = on_line.max(axis=1) > _GRAZED * on_line.max()
    if met.sum() > 1:
        return Bands(distance, _owners(ids[met], on_line[met]), centre, int(ids[core]))
    # The materials run side by side along this axis.
    alone = curves.max(axis=0) > 0.9 * curves.sum(axis=0)
    return Bands(distance, np.where(alone | (owner == VACUUM), owner, MIXED))


def _owners(ids: Ints, curves: Floats) -> Ints:
    filled = (curves / curves.max(axis=1, keepdims=True)).sum(axis=0) > VACUUM_SHARE
    return np.where(filled, ids[curves.argmax(axis=0)], VACUUM)
