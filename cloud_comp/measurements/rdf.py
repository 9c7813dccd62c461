"""Partial radial distribution functions, normalised for the shape of the region."""

from itertools import combinations_with_replacement

import numpy as np

from cloud_comp.core.arrays import Floats, Ints, unit
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.measurements.results import PairDistribution
from cloud_comp.measurements.specimen import MIN_HOST_SHARE, Region, Specimen, alphabetical

MAX_DISTANCE, BIN_WIDTH = 10.0, 0.05  # Å
MIN_ATOMS = 30  # in a region that has a boundary; fewer show its shape, and not its structure
MIN_SHELL_SHARE = 0.1  # of a spherical shell that lies in the region; g(r) ends where less does
_PROBE_STEP = 1.0  # Å between the radii at which that share is sampled
_PROBES_PER_ATOM, _MIN_PROBES, _MAX_PROBES = 8, 2000, 20_000  # at each radius


def pair_distribution(specimen: Specimen, region: Region) -> PairDistribution | None:
    """Return g(r) for each pair of elements in a material's interior; None if it has no volume or too few atoms.

    The interior is the union of its atoms' Voronoi cells. Only pairs within it are counted, and each spherical shell
    is reduced to its share inside, so g tends to 1 in a slab or a particle as it does in the bulk.
    """
    system, atoms = specimen.system, region.centres
    edges = np.arange(0, min(MAX_DISTANCE, system.tree.reach) + BIN_WIDTH / 2, BIN_WIDTH)
    r = (edges[1:] + edges[:-1]) / 2
    inside: Floats
    is_everywhere = region.material["dimensionality"] == 3 or region.material["shape"] == "gas"
    if is_everywhere and len(atoms) == len(system) and all(system.box.periodic):
        volume, inside = system.box.volume, np.ones(len(r))
    else:
        atoms = atoms[np.isfinite(specimen.volumes[atoms])]
        if not region.is_interior or len(atoms) < MIN_ATOMS:
            return None
        volume, inside = specimen.volumes[atoms].sum(), _share_inside(specimen, atoms, r)
    if not len(r):
        return None
    symbols, places = alphabetical(system.numbers[atoms])
    kinds, positions = places[system.numbers[atoms]], system.positions[atoms]
    counts = PeriodicTree(system.box, positions, edges[-1]).pair_histogram(positions, kinds, len(r))
    kept = np.minimum.accumulate(inside) >= MIN_SHELL_SHARE
    shells, sizes = (4 / 3 * np.pi * np.diff(edges**3) * inside)[kept], np.bincount(kinds)
    is_common = (sizes >= MIN_ATOMS) | (sizes >= MIN_HOST_SHARE * len(atoms))  # a few dopants make too few pairs
    pairs = {
        f"{symbols[a]}-{symbols[b]}": counts[a, b, kept] * volume / (sizes[a] * sizes[b] * shells)
        for a, b in combinations_with_replacement(range(len(symbols)), 2)
        if is_common[a] or is_common[b]
    }
    return PairDistribution(r[kept].round(6), pairs) if pairs else None


def _share_inside(specimen: Specimen, atoms: Ints, r: Floats) -> Floats:
    """Return the mean share of a sphere of each radius `r` around `atoms` that lies in their Voronoi cells."""
    system, is_inside = specimen.system, specimen.mask(atoms)
    n_probes = int(np.clip(_PROBES_PER_ATOM * len(atoms), _MIN_PROBES, _MAX_PROBES))
    rng, radii = np.random.default_rng(0), np.arange(0, MAX_DISTANCE + _PROBE_STEP, _PROBE_STEP)
    origins = system.positions[atoms[np.sort(np.resize(rng.permutation(len(atoms)), n_probes))]]
    directions, shares = unit(rng.normal(size=(n_probes, 3))), []
    for radius in radii:
        nearest = system.tree.nearest(origins + radius * directions)[0][:, 0]
        shares.append(np.mean(is_inside[nearest] & (nearest >= 0)))
    return np.interp(r, radii, shares)
