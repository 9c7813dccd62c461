"""Bond lengths, bond angles and coordination numbers."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import IS_METAL
from cloud_comp.measurements.results import AngleDistribution, Statistic
from cloud_comp.measurements.specimen import Region, Specimen, alphabetical
from cloud_comp.runtime.kernels import kernel

ANGLE_BIN = 2.0  # degrees; bins are centred on its multiples, so that rounding splits no peak at 60°, 90° or 120°
CLOSE_PACKED_COORDINATION = 12  # taken as the bulk's for a metal cluster that has no interior

Table = dict[str, dict[str, float]]


@dataclass(frozen=True)
class Bonds:
    """The bonds from a region's centres to the atoms of the same material."""

    symbols: list[str]  # alphabetical
    centres: Ints
    kinds: Ints  # (n_atoms,) each atom's place in `symbols`
    mask: Bools  # (len(centres), n_neighbours)
    row: Ints  # (n_bonds,) in `centres`
    slot: Ints  # (n_bonds,) in the neighbour list
    end: Ints  # (n_bonds,) the bonded atom

    @classmethod
    def of(cls, specimen: Specimen, region: Region) -> "Bonds":
        system, mask = specimen.system, specimen.bonds_to(region.centres, specimen.mask(region.atoms))
        symbols, places = alphabetical(system.numbers[region.atoms])
        row, slot = np.nonzero(mask)
        end = system.neighbours.index[region.centres[row], slot]
        return cls(symbols, region.centres, places[system.numbers], mask, row, slot, end)


def bond_lengths(specimen: Specimen, bonds: Bonds) -> dict[str, Statistic]:
    """Return the lengths in Å by pair of elements. A bond between two centres counts once."""
    start, n_kinds = bonds.centres[bonds.row], len(bonds.symbols)
    first, second = bonds.kinds[start], bonds.kinds[bonds.end]
    pair = np.minimum(first, second) * n_kinds + np.maximum(first, second)
    lengths = specimen.system.neighbours.distance[start, bonds.slot].astype(float)
    weights = np.where(specimen.mask(bonds.centres)[bonds.end], 0.5, 1.0)
    moments = np.column_stack([np.bincount(pair, weights * lengths**power, n_kinds**2) for power in range(3)])
    return {
        f"{bonds.symbols[key // n_kinds]}-{bonds.symbols[key % n_kinds]}": _statistic(moments[key])
        for key in np.flatnonzero(moments[:, 0]).tolist()
    }


def _statistic(moments: Floats) -> Statistic:
    """Return the mean and standard deviation of values, from their count, sum and sum of squares."""
    count, total, squares = moments.tolist()
    return Statistic(total / count, max(squares / count - (total / count) ** 2, 0.0) ** 0.5, int(np.ceil(count)))


def coordination_numbers(bonds: Bonds) -> tuple[Table, Table]:
    """Return the mean number of bonded neighbours of each element around each element, and its standard deviation."""
    n_kinds, own = len(bonds.symbols), bonds.kinds[bonds.centres]
    counts = np.bincount(bonds.row * n_kinds + bonds.kinds[bonds.end], minlength=len(own) * n_kinds)
    means: Table = {}
    spreads: Table = {}
    for kind in np.unique(own):
        around = counts.reshape(-1, n_kinds)[own == kind]
        for table, values in ((means, around.mean(axis=0)), (spreads, around.std(axis=0))):
            present = np.flatnonzero(around.any(axis=0))
            table[bonds.symbols[kind]] = {bonds.symbols[other]: float(values[other]) for other in present}
    return means, spreads


def bond_angles(specimen: Specimen, bonds: Bonds) -> tuple[dict[str, Statistic], AngleDistribution | None]:
    """Return the angles between each two bonds of an atom, by triple of elements, and their distributions."""
    neighbours, n_kinds = specimen.system.neighbours, len(bonds.symbols)
    angle, own = np.arange(0, 180 + ANGLE_BIN / 2, ANGLE_BIN), bonds.kinds[bonds.centres]
    statistics, curves = {}, {}
    for kind in np.unique(own):
        atoms = bonds.centres[own == kind]
        ends = np.where(bonds.mask[own == kind], bonds.kinds[neighbours.index[atoms]], -1).astype(np.int8)
        moments, counts = np.zeros((n_kinds, n_kinds, 3)), np.zeros((n_kinds, n_kinds, len(angle)))
        _add_angles(atoms, ends, neighbours.vector, moments, counts)
        for a, b in combinations_with_replacement(range(n_kinds), 2):
            if moments[a, b, 0]:
                key = "-".join(bonds.symbols[each] for each in (a, kind, b))
                statistics[key], curves[key] = _statistic(moments[a, b]), counts[a, b] / (moments[a, b, 0] * ANGLE_BIN)
    return statistics, AngleDistribution(angle, curves) if curves else None


@kernel
def _add_angles(atoms: Ints, ends: Ints, vectors: Floats, moments: Floats, counts: Floats) -> None:
    """Add the angles at `atoms` to `moments` and to the histograms `counts`, under the kinds of their two ends.

    `ends` (len(atoms), n_neighbours) holds the kind of each bonded neighbour, and -1 for the others.
    """
    directions, kinds = np.empty((ends.shape[1], 3)), np.empty(ends.shape[1], np.int64)
    for row in range(len(atoms)):
        n_bonds = 0
        for slot in range(ends.shape[1]):
            if ends[row, slot] < 0:
                continue
            x, y, z = vectors[atoms[row], slot, 0], vectors[atoms[row], slot, 1], vectors[atoms[row], slot, 2]
            length = np.sqrt(np.float64(x) ** 2 + np.float64(y) ** 2 + np.float64(z) ** 2)
            if length > 0:
                directions[n_bonds, 0], directions[n_bonds, 1] = x / length, y / length
                directions[n_bonds, 2], kinds[n_bonds] = z / length, ends[row, slot]
                n_bonds += 1
        for a in range(n_bonds):
            for b in range(a):
                cosine = 0.0
                for axis in range(3):
                    cosine += directions[a, axis] * directions[b, axis]
                angle = np.degrees(np.arccos(min(max(cosine, -1.0), 1.0)))
                low, high = min(kinds[a], kinds[b]), max(kinds[a], kinds[b])
                moments[low, high, 0] += 1
                moments[low, high, 1] += angle
                moments[low, high, 2] += angle * angle
                counts[low, high, int(angle / ANGLE_BIN + 0.5)] += 1


def bulk_coordination(specimen: Specimen, counts: Ints) -> Floats:
    """Return for each atom the median of `counts` (n_atoms,) over its element in its material's interior, or NaN.

    A sheet or a framework is its own interior.
    """
    numbers, usual = specimen.system.numbers, np.full(len(counts), np.nan)
    for region in specimen.regions:
        material = region.material
        if region.is_interior or material["dimensionality"] == 3 or material["layers"] or material["tubes"]:
            for number in np.unique(numbers[region.centres]):
                median = np.percentile(counts[region.centres[numbers[region.centres] == number]], 50, method="higher")
                usual[region.atoms[numbers[region.atoms] == number]] = median
    return usual


def generalized_coordination(specimen: Specimen) -> Floats:
    """Return for each atom the sum over its neighbours of their coordination as a share of the bulk's, or NaN.

    It is that of Calle-Vallejo and others, Angew. Chem. Int. Ed. 53, 8316 (2014). Adsorbates are no neighbours.
    """
    system = specimen.system
    bonds = specimen.bonds_to(np.arange(len(system)), specimen.is_own)
    counts = bonds.sum(axis=1)
    usual = bulk_coordination(specimen, counts)
    for region in specimen.regions:
        if region.is_molecular:
            usual[region.atoms] = np.nan
        elif IS_METAL[region.hosts].all():
            usual[region.atoms[np.isnan(usual[region.atoms])]] = CLOSE_PACKED_COORDINATION
    has_bulk = usual > 0
    shares = np.divide(counts, usual, out=np.ones(len(system)), where=has_bulk)
    atom, slot = np.nonzero(bonds)
    sums = np.bincount(atom, shares[system.neighbours.index[atom, slot]], len(system))
    return np.where(has_bulk, sums, np.nan)
