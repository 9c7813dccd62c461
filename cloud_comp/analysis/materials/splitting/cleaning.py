"""Proposed regions merge until only stable, distinct materials are left."""

from collections.abc import Iterable

import numpy as np

from cloud_comp.analysis.geometry.connectivity import connect, flood
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.borders import keep_molecules_whole, redraw_borders
from cloud_comp.analysis.materials.splitting.evidence import Evidence
from cloud_comp.analysis.materials.splitting.region_table import RegionTable, tabulate_regions
from cloud_comp.analysis.materials.splitting.stability import THICK, THICK_FOREIGN, Stability, is_shell
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.parameters import Parameters

MAX_ROUNDS = 40  # each round about halves the unstable regions
TIPPING_FACTORS = {"stable_thickness": 1.15, "split_evidence": 1.3}  # a call is close if this much change tips it

Tipping = tuple[str, float]  # a parameter, and a factor on it that would have changed a verdict


def clean(sample: CloudSample, classes: Ints, parameters: Parameters) -> tuple[RegionTable, set[Tipping]]:
    table, tippings = tabulate_regions(sample, keep_molecules_whole(sample, classes)), set()
    for _ in range(MAX_ROUNDS):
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
        tippings |= _tippings(stability, evidence, final=merged is None)
        if merged is None:
            break
        table = tabulate_regions(sample, merged)
    return table, tippings


def _absorb_shells(table: RegionTable) -> RegionTable:
    while (shells := is_shell(table) & (table.closest_pair >= 0)).any():
        table = tabulate_regions(table.sample, _absorb(table, shells, -table.mean(table.foreign)))
    return table


def _merge_unstable(stability: Stability, evidence: Floats) -> Ints | None:
    """New labels from the first rule that applies, or None when every region stands."""
    table = stability.table
    if (alike := np.flatnonzero(evidence < 1)).size:
        pairs = table.pairs[alike[np.argsort(table.contrast[alike], kind="stable")]]
        smaller_first = table.sizes[pairs[:, 0]] <= table.sizes[pairs[:, 1]]
        return _merge(table, pairs[smaller_first] if smaller_first.any() else pairs)
    if stability.compound_pairs.any():
        first, second = table.pairs[stability.compound_pairs].T
        return connect(len(table), first, second).label[table.labels]
    if (blends := stability.transitions()).any():
        neighbours = table.sample.system.neighbours
        return flood(np.where(blends[table.labels], -1, table.labels), neighbours.index, neighbours.touching)
    if (thin := stability.too_thin & (table.closest_pair >= 0)).any():
        return _absorb(table, thin, stability.thickness)
    return None


def _tippings(stability: Stability, evidence: Floats, final: bool) -> set[Tipping]:
    """Regions that only just stand in the end, or that only just fell on the way."""
    table, found = stability.table, set()
    compact = table.mean(table.foreign)[table.pairs].max(axis=1) < THICK_FOREIGN
    margins = {"split_evidence": evidence[compact]}
    if evidence.min() >= 1:
        needs = np.concatenate([stability.least_thickness, np.full(len(table), THICK * stability.unit)])
        margins["stable_thickness"] = np.tile(stability.thickness, 2) / np.maximum(needs, 1e-9)
    for name, ratios in margins.items():
        factor = TIPPING_FACTORS[name]
        if final and ((ratios >= 1) & (ratios < factor)).any():
            found.add((name, factor))
        if not final and ((ratios < 1) & (ratios >= 1 / factor)).any():
            found.add((name, 1 / factor))
    return found


def _absorb(table: RegionTable, weak: Bools, strength: Floats) -> Ints:
    """Weak regions join their closest neighbour, the weakest first."""
    regions = np.flatnonzero(weak)
    return _merge(table, table.pairs[table.closest_pair[regions[np.argsort(strength[regions], kind="stable")]]])


def _merge(table: RegionTable, moves: Iterable[Ints]) -> Ints:
    """Carry out (source, target) moves in order. A region that has just grown stays, to be judged again."""
    home, grown = list(range(len(table))), set()
    for source, target in np.asarray(moves).tolist():
        if source not in grown and home[source] == source and home[target] == target:
            home[source] = target
            grown.add(target)
    return np.array(home)[table.labels]
