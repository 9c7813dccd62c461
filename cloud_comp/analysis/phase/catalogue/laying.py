"""Lay points on the sites of a type, map by map and anchor by anchor, and price the best."""

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

SITE_REACH = 0.45  # bond lengths from a site; beyond it, an atom is as near to the next
# What a fit costs. Each of these is one unit.
SHIFT_UNIT = 0.1  # bonds, root mean square
STRAIN_UNIT, MIXING_UNIT, STRAY_UNIT = 0.15, 0.25, 0.06  # strain; nats of mixing a site; share of sites left out
NARROWING = (1.4, 1.2, 1.0)  # of the reach, round by round: the anchor may itself be off its site
LEAST_KEPT = 0.7  # share of a shift that is left after further refinement, at best
BUCKLING = 0.25  # Å², the variance in height up to which a sheet is buckled, and cannot be stretched


@kernel
def lay(
    maps: Floats,
    strain_costs: Floats,
    points: Floats,
    heights: Floats,
    kind: Ints,
    costs: Floats,
    most_strays: int,
    cell: Floats,
    inverse: Floats,
    scaled: Floats,
    role: Ints,
    bond: float,
    best_site: Ints,
    best_tilt: Floats,
) -> tuple[int, float, float]:
    """The cheapest map, its cost and its shift. Fills in each point's site, and the stretch of a sheet's normal."""
    best, least, best_shift = -1, np.inf, 0.0
    site, gaps, fix = np.empty(len(points), np.int64), np.empty((len(points), 3)), np.empty((2, 3))
    table = np.empty(costs.shape)
    for m in range(len(maps)):
        if strain_costs[m] >= least:
            break
        mapped = points @ maps[m]
        for anchor in range(len(scaled)):
            for axis in range(3):
                fix[0, axis] = (
                    scaled[anchor, 0] * cell[0, axis]
                    + scaled[anchor, 1] * cell[1, axis]
                    + scaled[anchor, 2] * cell[2, axis]
                )
                fix[1, axis] = 0.0
            shift = 0.0
            for reach in NARROWING:
                limit = (reach * SITE_REACH * bond) ** 2
                if not _place(mapped, heights, fix, cell, inverse, scaled, limit, most_strays, site, gaps):
                    shift = np.inf
                    break
                shift = _recentre(gaps, heights, site, fix) / bond
                if strain_costs[m] + LEAST_KEPT * shift / SHIFT_UNIT >= least:
                    break
            # A tilt would otherwise lay any two layers on any others for nothing.
            tilt = np.sqrt(fix[1, 0] ** 2 + fix[1, 1] ** 2 + fix[1, 2] ** 2)
            cost = strain_costs[m] + tilt / STRAIN_UNIT + shift / SHIFT_UNIT
            if cost < least:
                cost += _chemistry(kind, site, role, costs, table)
            if cost < least - 1e-9:
                best, least, best_shift = m, cost, shift
                for n in range(len(site)):
                    best_site[n] = site[n]
                for axis in range(3):
                    best_tilt[axis] = fix[1, axis]
    return best, least, best_shift


@kernel
def _place(
    mapped: Floats,
    heights: Floats,
    fix: Floats,
    cell: Floats,
    inverse: Floats,
    scaled: Floats,
    limit: float,
    most_strays: int,
    site: Ints,
    gaps: Floats,
) -> bool:
    """Give each point its nearest site, after adding `fix[0] + height * fix[1]`. False if too many have none."""
    strays = 0
    for n in range(len(mapped)):
        x = mapped[n, 0] + fix[0, 0] + heights[n] * fix[1, 0]
        y = mapped[n, 1] + fix[0, 1] + heights[n] * fix[1, 1]
        z = mapped[n, 2] + fix[0, 2] + heights[n] * fix[1, 2]
        u = x * inverse[0, 0] + y * inverse[1, 0] + z * inverse[2, 0]
        v = x * inverse[0, 1] + y * inverse[1, 1] + z * inverse[2, 1]
        w = x * inverse[0, 2] + y * inverse[1, 2] + z * inverse[2, 2]
        site[n], nearest = -1, limit
        for s in range(len(scaled)):
            a, b, c = scaled[s, 0] - u, scaled[s, 1] - v, scaled[s, 2] - w
            a, b, c = a - np.rint(a), b - np.rint(b), c - np.rint(c)
            x = a * cell[0, 0] + b * cell[1, 0] + c * cell[2, 0]
            y = a * cell[0, 1] + b * cell[1, 1] + c * cell[2, 1]
            z = a * cell[0, 2] + b * cell[1, 2] + c * cell[2, 2]
            if x * x + y * y + z * z < nearest:
                site[n], nearest, gaps[n, 0], gaps[n, 1], gaps[n, 2] = s, x * x + y * y + z * z, x, y, z
        strays += site[n] < 0
        if strays > most_strays:
            return False
    return True


@kernel
def _recentre(gaps: Floats, heights: Floats, site: Ints, fix: Floats) -> float:
    """Add to `fix` the straight line through the gaps against height, and return the root mean square that is left."""
    count = mean = spread = left = 0.0
    for n in range(len(site)):
        if site[n] >= 0:
            count, mean, spread = count + 1, mean + heights[n], spread + heights[n] ** 2
    mean /= count
    spread -= count * mean * mean
    for axis in range(3):
        total = moment = squares = 0.0
        for n in range(len(site)):
            if site[n] >= 0:
                total, squares = total + gaps[n, axis], squares + gaps[n, axis] ** 2
                moment += gaps[n, axis] * (heights[n] - mean)
        slope = moment / spread if spread > BUCKLING * count else 0.0
        fix[0, axis] += total / count - slope * mean
        fix[1, axis] += slope
        left += squares - total * total / count - slope * moment
    return np.sqrt(max(left, 0.0) / count)


@kernel
def _chemistry(kind: Ints, site: Ints, role: Ints, costs: Floats, table: Floats) -> float:
    """The cost of kinds that share a role or are spread over several, of unlike elements, and of strays."""
    table[:] = 0.0
    cost = 0.0
    for n in range(len(site)):
        if site[n] < 0:
            cost += 1 / STRAY_UNIT
        else:
            table[kind[n], role[site[n]]] += 1
            cost += costs[kind[n], role[site[n]]]
    for k in range(table.shape[0]):
        for r in range(table.shape[1]):
            if table[k, r] > 0:
                cost += table[k, r] * np.log(table[k].sum() * table[:, r].sum() / table[k, r] ** 2) / MIXING_UNIT
    return cost / len(site)
