"""Merges proposed regions until only stable, distinct materials are left."""

from collections.abc import Iterable

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect, flood
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.borders import keep_molecules_whole, redraw_borders
from cloud_comp.analysis.materials.splitting.evidence import Evidence
from cloud_comp.analysis.materials.splitting.region_table import RegionTable, tabulate_regions
from cloud_comp.analysis.materials.splitting.stability import MAX_THICK_FOREIGN, MIN_BULK_THICKNESS, Stability, is_shell
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.parameters import Parameters

MAX_CLEANING_ROUNDS = 40  # each round about halves the unstable regions
# A decision is a close call if this factor on the parameter reverses it.
CLOSE_CALL_FACTORS = {"stable_thickness": 1.15, "split_evidence": 1.3}

CloseCall = tuple[str, float]  # a parameter, and a factor on it that would have changed a decision


def clean_regions(sample: CloudSample, classes: Ints, parameters: Parameters) -> tuple[RegionTable, set[CloseCall]]:
    """Turn the proposed per-atom `classes` into stable regions. Return their table, and the close calls met.

    Each round absorbs shells, redraws the borders, and merges regions that are alike or too thin.
    """
    table, close_calls = tabulate_regions(sample, keep_molecules_whole(sample, classes)), set()
    for _ in range(MAX_CLEANING_ROUNDS):
        table = _absorb_shells(table)
        if not len(table.pairs):
            break
        redrawn = redraw_borders(table)
        if not np.array_equal(redrawn, table.labels):
            table = _absorb_shells(tabulate_regions(sample, redrawn))
        if not len(table.pairs):
            break
        stability = Stability(table, Evidence(table), parameters.stable_thickness)
        evidence = stability.evidence.strength / parameters.split_evidence
        merged = _merge_unstable(stability, evidence)
        close_calls |= _find_close_calls(stability, evidence, final=merged is None)
        if merged is None:
            break
        table = tabulate_regions(sample, merged)
    return table, close_calls


def _absorb_shells(table: RegionTable) -> RegionTable:
    """Merge each region without an interior into its closest neighbour, until none is left."""
    while (shells := is_shell(table) & (table.closest_pair >= 0)).any():
        table = tabulate_regions(table.sample, _absorb(table, shells, -table.mean(table.foreign)))
    return table


def _merge_unstable(stability: Stability, evidence: Floats) -> Ints | None:
    """Return new region labels (n_atoms,) from the first merging rule that applies; None if all are stable.

    `evidence` (n_pairs,) is below 1 where two regions do not differ.
    """
    table = stability.table
    if (alike := np.flatnonzero(evidence < 1)).size:
        pairs = table.pairs[alike[np.argsort(table.contrast[alike], kind="stable")]]
        smaller_first = table.sizes[pairs[:, 0]] <= table.sizes[pairs[:, 1]]
        return _merge(table, pairs[smaller_first] if smaller_first.any() else pairs)
    if stability.compound_pairs.any():
        first, second = table.pairs[stability.compound_pairs].T
        return connect(len(table), first, second).label[table.labels]
    if (blends := stability.graded_interfaces()).any():
        neighbours = table.sample.system.neighbours
        return flood(np.where(blends[table.labels], -1, table.labels), neighbours.index, neighbours.touching)
    if (thin := stability.too_thin & (table.closest_pair >= 0)).any():
        return _absorb(table, thin, stability.thickness)
    return None


def _find_close_calls(stability: Stability, evidence: Floats, final: bool) -> set[CloseCall]:
    """Return the close calls of one round: regions that only just stand if it is `final`, or else only just merge."""
    table, found = stability.table, set()
    compact = table.mean(table.foreign)[table.pairs].max(axis=1) < MAX_THICK_FOREIGN
    margins = {"split_evidence": evidence[compact]}
    if evidence.min() >= 1:
        needs = np.concatenate(
            [stability.required_thickness, np.full(len(table), MIN_BULK_THICKNESS * stability.stable_thickness)]
        )
        margins["stable_thickness"] = np.tile(stability.thickness, 2) / np.maximum(needs, 1e-9)
    for name, ratios in margins.items():
        factor = CLOSE_CALL_FACTORS[name]
        if final and ((ratios >= 1) & (ratios < factor)).any():
            found.add((name, factor))
        if not final and ((ratios < 1) & (ratios >= 1 / factor)).any():
            found.add((name, 1 / factor))
    return found


def _absorb(table: RegionTable, weak: Bools, strength: Floats) -> Ints:
    """Return labels in which each `weak` region has joined its closest neighbour, in rising order of `strength`."""
    regions = np.flatnonzero(weak)
    return _merge(table, table.pairs[table.closest_pair[regions[np.argsort(strength[regions], kind="stable")]]])


def _merge(table: RegionTable, moves: Iterable[Ints]) -> Ints:
    """Return labels after the (source, target) merges, in order. A region that just grew waits to be judged again."""
    merged_into, grown = list(range(len(table))), set()
    for source, target in np.asarray(moves).tolist():
        if source not in grown and merged_into[source] == source and merged_into[target] == target:
            merged_into[source] = target
            grown.add(target)
    return np.array(merged_into)[table.labels]
