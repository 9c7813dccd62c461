"""Moves each atom near a border into the region that its element, its bonds and its neighbours fit best."""

import numpy as np

from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.region_table import RegionTable
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.runtime.kernels import kernel

SURFACE_TENSION = 4.0  # nats gained by a wholly surrounded atom; keeps borders smooth where chemistry is undecided
MIN_PROBABILITY = 0.002  # granted to an element or a bond that a region lacks
MAX_BORDER_SWEEPS = 4  # each moves a border by one layer, and the next round of cleaning carries on
BORDER_ATOM_WEIGHT = 0.1  # in a region's composition; an element found only there is likely on the wrong side
MIN_MOVE_GAIN = 0.05  # nats; a smaller gain leaves an atom where it is


def redraw_borders(table: RegionTable) -> Ints:
    """Return new region labels (n_atoms,), in which border atoms have moved to the region that they fit best."""
    sample = table.sample
    neighbours, bonding = sample.system.neighbours, sample.bonding
    weights = table.core_weights * np.where(table.on_border, BORDER_ATOM_WEIGHT, 1.0)
    counts, bond_counts = table.tally(weights), table.tally_bonds(weights)[0]
    bond_log_p = np.log(bond_counts / np.maximum(bond_counts.sum(axis=2, keepdims=True), 1e-30) + MIN_PROBABILITY)
    element_log_p = np.log(counts / counts.sum(axis=1, keepdims=True) + MIN_PROBABILITY)
    labels = table.labels
    for _ in range(MAX_BORDER_SWEEPS):
        best = _best_regions(
            labels,
            sample.species,
            element_log_p=element_log_p,
            bond_log_p=bond_log_p,
            index=neighbours.index,
            weights=sample.weights,
            totals=sample.totals,
            touching=neighbours.touching,
            links=bonding.links,
            network=bonding.network,
        )
        moved = keep_molecules_whole(sample, best)
        if np.array_equal(moved, labels):
            break
        labels = moved
    return labels


def keep_molecules_whole(sample: CloudSample, labels: Ints) -> Ints:
    """Return `labels` changed so that no molecule is split, and each side group has the label of its anchor.

    A molecule takes the label of most of its atoms; heavy atoms break a tie.
    """
    labels = labels[sample.bonding.anchor]
    atoms = np.flatnonzero(sample.bonding.molecule >= 0)
    if not len(atoms):
        return labels
    molecule, span = sample.bonding.molecule[atoms].astype(np.int64), int(labels.max()) + 1
    keys, which = np.unique(molecule * span + labels[atoms], return_inverse=True)
    keys = keys[np.argsort(np.bincount(which, 1 + 1e-3 * sample.system.numbers[atoms]), kind="stable")]
    winner = np.zeros(molecule.max() + 1, labels.dtype)
    winner[keys // span] = keys % span
    relabelled = labels.copy()
    relabelled[atoms] = winner[molecule]
    return relabelled


@kernel
def _best_regions(
    labels: Ints,
    species: Ints,
    element_log_p: Floats,
    bond_log_p: Floats,
    index: Ints,
    weights: Floats,
    totals: Floats,
    touching: Bools,
    links: Bools,
    network: Ints,
) -> Ints:
    """Return each atom's best region, among its own and its neighbours'.

    The score adds the log-probabilities of its element and of its bonds in a region, and a surface tension.
    """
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
        best_score = -np.inf
        for option in range(n_options):
            region, around, fit, n_bonds = options[option], 0.0, 0.0, 0
            for slot in range(index.shape[1]):
                j = index[i, slot]
                if j >= 0 and labels[j] == region:
                    around += weights[i, slot]
                if links[i, slot]:
                    fit += bond_log_p[region, species[i], species[j]]
                    n_bonds += 1
            score = element_log_p[region, species[i]] + fit / max(n_bonds, 1) + SURFACE_TENSION * around / totals[i]
            if score > best_score + MIN_MOVE_GAIN:
                best_score, best[i] = score, region
    return best
