"""The inner loop of a fit: assigning points to a type's sites under each lattice map, and costing the result."""

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.runtime.kernels import kernel

MAX_TYPE_SITE_DISTANCE = 0.45  # bond lengths; further from its site, an atom is as near to the next
# Each of these adds 1 to the cost of a fit.
SHIFT_COST_UNIT = 0.1  # bonds, root mean square
STRAIN_COST_UNIT = 0.15
MIXING_COST_UNIT = 0.25  # nats for each site, of the entropy of mixing kinds and sublattices
OFF_SITE_COST_UNIT = 0.06  # fraction of the points that find no site
DISTANCE_FACTORS = (1.4, 1.2, 1.0)  # on that distance, round by round: the anchor may itself be off its site
MIN_REFINED_SHIFT_RATIO = 0.7  # further refinement leaves at least this fraction of a shift
MAX_BUCKLING_VARIANCE = 0.25  # Å², of the heights; a flatter sheet is only buckled, and its normal is not fitted


@kernel
def assign_sites(
    maps: Floats,
    strain_costs: Floats,
    points: Floats,
    heights: Floats,
    kind: Ints,
    costs: Floats,
    max_off_site: int,
    cell: Floats,
    inverse: Floats,
    scaled: Floats,
    sublattice: Ints,
    bond: float,
    best_site: Ints,
    best_tilt: Floats,
) -> tuple[int, float, float]:
    """Return the index, cost and r.m.s. shift of the cheapest map; the index is -1 if none fits.

    `maps` (k, 3, 3), by ascending `strain_costs`, take the `points` (n, 3) into the type's frame, and the origin is
    tried on each of the type's sites `scaled`. `costs` (n_kinds, n_sublattices) prices each kind on each sublattice.
    Fills `best_site` with each point's site, or -1, and `best_tilt` with the change to a sheet's normal.
    """
    best, best_cost, best_shift = -1, np.inf, 0.0
    site, offsets, correction = np.empty(len(points), np.int64), np.empty((len(points), 3)), np.empty((2, 3))
    table = np.empty(costs.shape)
    for m in range(len(maps)):
        if strain_costs[m] >= best_cost:
            break
        mapped = points @ maps[m]
        for anchor in range(len(scaled)):
            for axis in range(3):
                correction[0, axis] = (
                    scaled[anchor, 0] * cell[0, axis]
                    + scaled[anchor, 1] * cell[1, axis]
                    + scaled[anchor, 2] * cell[2, axis]
                )
                correction[1, axis] = 0.0
            shift = 0.0
            for factor in DISTANCE_FACTORS:
                max_square = (factor * MAX_TYPE_SITE_DISTANCE * bond) ** 2
                if not _find_nearest_sites(
                    mapped, heights, correction, cell, inverse, scaled, max_square, max_off_site, site, offsets
                ):
                    shift = np.inf
                    break
                shift = _recentre(offsets, heights, site, correction) / bond
                if strain_costs[m] + MIN_REFINED_SHIFT_RATIO * shift / SHIFT_COST_UNIT >= best_cost:
                    break
            # A tilt must cost something, or any two layers would fit any others.
            tilt = np.sqrt(correction[1, 0] ** 2 + correction[1, 1] ** 2 + correction[1, 2] ** 2)
            cost = strain_costs[m] + tilt / STRAIN_COST_UNIT + shift / SHIFT_COST_UNIT
            if cost < best_cost:
                cost += _chemical_cost(kind, site, sublattice, costs, table)
            if cost < best_cost - 1e-9:
                best, best_cost, best_shift = m, cost, shift
                for n in range(len(site)):
                    best_site[n] = site[n]
                for axis in range(3):
                    best_tilt[axis] = correction[1, axis]
    return best, best_cost, best_shift


@kernel
def _find_nearest_sites(
    mapped: Floats,
    heights: Floats,
    correction: Floats,
    cell: Floats,
    inverse: Floats,
    scaled: Floats,
    max_square: float,
    max_off_site: int,
    site: Ints,
    offsets: Floats,
) -> bool:
    """Fill `site` and `offsets` with each point's nearest site, and return False if too many points have none.

    Each point is first moved by `correction[0] + height * correction[1]`.
    """
    n_off_site = 0
    for n in range(len(mapped)):
        x = mapped[n, 0] + correction[0, 0] + heights[n] * correction[1, 0]
        y = mapped[n, 1] + correction[0, 1] + heights[n] * correction[1, 1]
        z = mapped[n, 2] + correction[0, 2] + heights[n] * correction[1, 2]
        u = x * inverse[0, 0] + y * inverse[1, 0] + z * inverse[2, 0]
        v = x * inverse[0, 1] + y * inverse[1, 1] + z * inverse[2, 1]
        w = x * inverse[0, 2] + y * inverse[1, 2] + z * inverse[2, 2]
        site[n], nearest = -1, max_square
        for s in range(len(scaled)):
            a, b, c = scaled[s, 0] - u, scaled[s, 1] - v, scaled[s, 2] - w
            a, b, c = a - np.rint(a), b - np.rint(b), c - np.rint(c)
            x = a * cell[0, 0] + b * cell[1, 0] + c * cell[2, 0]
            y = a * cell[0, 1] + b * cell[1, 1] + c * cell[2, 1]
            z = a * cell[0, 2] + b * cell[1, 2] + c * cell[2, 2]
            if x * x + y * y + z * z < nearest:
                site[n], nearest, offsets[n, 0], offsets[n, 1], offsets[n, 2] = s, x * x + y * y + z * z, x, y, z
        n_off_site += site[n] < 0
        if n_off_site > max_off_site:
            return False
    return True


@kernel
def _recentre(offsets: Floats, heights: Floats, site: Ints, correction: Floats) -> float:
    """Add to `correction` the least-squares line of the offsets against height, and return the r.m.s. residual."""
    count = mean = spread = residual = 0.0
    for n in range(len(site)):
        if site[n] >= 0:
            count, mean, spread = count + 1, mean + heights[n], spread + heights[n] ** 2
    mean /= count
    spread -= count * mean * mean
    for axis in range(3):
        total = moment = squares = 0.0
        for n in range(len(site)):
            if site[n] >= 0:
                total, squares = total + offsets[n, axis], squares + offsets[n, axis] ** 2
                moment += offsets[n, axis] * (heights[n] - mean)
        slope = moment / spread if spread > MAX_BUCKLING_VARIANCE * count else 0.0
        correction[0, axis] += total / count - slope * mean
        correction[1, axis] += slope
        residual += squares - total * total / count - slope * moment
    return np.sqrt(max(residual, 0.0) / count)


@kernel
def _chemical_cost(kind: Ints, site: Ints, sublattice: Ints, costs: Floats, table: Floats) -> float:
    """Return the cost per point of mixing kinds and sublattices, of unlike elements, and of off-site points.

    `table` is scratch space of the shape of `costs`.
    """
    table[:] = 0.0
    cost = 0.0
    for n in range(len(site)):
        if site[n] < 0:
            cost += 1 / OFF_SITE_COST_UNIT
        else:
            table[kind[n], sublattice[site[n]]] += 1
            cost += costs[kind[n], sublattice[site[n]]]
    for k in range(table.shape[0]):
        for r in range(table.shape[1]):
            if table[k, r] > 0:
                cost += table[k, r] * np.log(table[k].sum() * table[:, r].sum() / table[k, r] ** 2) / MIXING_COST_UNIT
    return cost / len(site)
