"""Each atom near a border joins the region that its element, its bonds and its neighbours fit best."""

import numpy as np

from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

SURFACE_TENSION = 4.0  # nats for being wholly surrounded: keeps borders smooth where chemistry is undecided
RAREST = 0.002  # probability granted to an element or a bond that a region lacks
SWEEPS = 4  # each moves a border by one layer, and the cleaning asks again
BORDER_WEIGHT = 0.1  # in a region's composition: an element found only along the border is likely on the wrong side
TIE = 0.05  # nats; a smaller gain leaves an atom where it is


def redraw_borders(table: RegionTable) -> Ints:
    sample = table.sample
    neighbours, bonding = sample.system.neighbours, sample.bonding
    weights = table.core_weights * np.where(table.on_border, BORDER_WEIGHT, 1.0)
    counts, bond_counts = table.tally(weights), table.tally_bonds(weights)[0]
    bond_odds = np.log(bond_counts / np.maximum(bond_counts.sum(axis=2, keepdims=True), 1e-30) + RAREST)
    element_odds = np.log(counts / counts.sum(axis=1, keepdims=True) + RAREST)
    cloud = neighbours.index, sample.weights, sample.totals
    ties = neighbours.touching, bonding.links, bonding.network
    labels = table.labels
    for _ in range(SWEEPS):
        moved = keep_molecules_whole(
            sample, _best_regions(labels, sample.species, element_odds, bond_odds, *cloud, *ties)
        )
        if np.array_equal(moved, labels):
            break
        labels = moved
    return labels


def keep_molecules_whole(sample: CloudSample, labels: Ints) -> Ints:
    """A molecule goes with most of its atoms; heavy atoms break a tie. A group follows its holder."""
    labels = labels[sample.bonding.anchor]
    atoms = np.flatnonzero(sample.bonding.molecule >= 0)
    if not len(atoms):
        return labels
    molecule, span = sample.bonding.molecule[atoms].astype(np.int64), int(labels.max()) + 1
    keys, which = np.unique(molecule * span + labels[atoms], return_inverse=True)
    keys = keys[np.argsort(np.bincount(which, 1 + 1e-3 * sample.system.numbers[atoms]), kind="stable")]
    winner = np.zeros(molecule.max() + 1, labels.dtype)
    winner[keys // span] = keys % span
    whole = labels.copy()
    whole[atoms] = winner[molecule]
    return whole


@kernel
def _best_regions(
    labels: Ints,
    species: Ints,
    element_odds: Floats,
    bond_odds: Floats,
    index: Ints,
    weights: Floats,
    totals: Floats,
    touching: Bools,
    links: Bools,
    network: Ints,
) -> Ints:
    best = labels.copy()
    options = np.empty(index.shape[1] + 1, np.int64)
    for i in range(len(labels)):
        options[0], n_options = labels[i], 1
        for slot in range(index.shape[1]):
            # An atom of a network never leaves it for something that it only touches.
            if links[i, slot] or (network[i] < 0 and touching[i, slot]):
                region, known = labels[index[i, slot]], False
                for option in range(n_options):
                    known |= options[option] == region
                if not known:
                    options[n_options] = region
                    n_options += 1
        if n_options == 1:
            continue
        top = -np.inf
        for option in range(n_options):
            region, around, fit, n_bonds = options[option], 0.0, 0.0, 0
            for slot in range(index.shape[1]):
                j = index[i, slot]
                if j >= 0 and labels[j] == region:
                    around += weights[i, slot]
                if links[i, slot]:
                    fit += bond_odds[region, species[i], species[j]]
                    n_bonds += 1
            score = element_odds[region, species[i]] + fit / max(n_bonds, 1) + SURFACE_TENSION * around / totals[i]
            if score > top + TIE:
                top, best[i] = score, region
    return best
