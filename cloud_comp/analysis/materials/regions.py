"""Splits a structure into connected regions, each of one composition, and marks their guests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from cloud_comp.analysis.chemistry.molecules import MIN_BODY_ATOMS
from cloud_comp.analysis.geometry.connectivity import connect, flood
from cloud_comp.analysis.geometry.partition import Guest, Partition
from cloud_comp.analysis.materials.dopants import find_scarce
from cloud_comp.analysis.materials.guests.find import find_guests
from cloud_comp.analysis.materials.membership import settle_molecules
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.splitting.cleaning import CloseCall, clean_regions
from cloud_comp.analysis.materials.splitting.evidence import BORDER_COST, MAX_CLUSTER_CONTRAST, Evidence
from cloud_comp.analysis.materials.splitting.formula_map import formula_classes, fraction_splits
from cloud_comp.analysis.materials.splitting.profiles import join_gradient, planar_splits
from cloud_comp.analysis.materials.splitting.region_table import RegionTable, tabulate_regions
from cloud_comp.analysis.materials.splitting.stability import segregated_domains
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.parameters import SPECS, Parameters

MAX_SPLIT_PASSES = 6  # each pass can double the number of materials
FREE_BORDER_COST = 0.5  # nats per atom of overlap; a border that winds round an alloy's chance clusters gains less


@dataclass(frozen=True)
class Regions:
    """Each atom's material, and any warnings about the split."""

    partition: Partition
    warnings: tuple[str, ...]


def find_regions(sample: CloudSample, parameters: Parameters) -> Regions:
    """Split the atoms into materials by composition, and mark each material's guests and scarce elements."""
    table, close_calls = _decompose(sample, parameters)
    joined, warnings = _join_domains(table)
    warnings = warnings or tuple(_close_call_warnings(table, close_calls, parameters))
    none = np.zeros(len(sample.system), bool)
    return Regions(partition_of(sample, settle_molecules(joined), host=none, adsorbed=none), warnings)


def partition_of(sample: CloudSample, labels: Ints, *, host: Bools, adsorbed: Bools) -> Partition:
    """Return the materials `labels`, with their guests and scarce elements. `host` and `adsorbed` are known."""
    guest = find_guests(sample, labels, host=host, adsorbed=adsorbed)
    return Partition(labels, guest, find_scarce(sample.system, sample.bonding, labels, guest == Guest.NONE) & ~host)


def _decompose(sample: CloudSample, parameters: Parameters) -> tuple[RegionTable, set[CloseCall]]:
    """Return the stable regions, and the close calls that were met on the way.

    The formula map proposes the first regions. Each is then cut in two, for as long as that finds more materials.
    """
    best, close_calls = clean_regions(sample, formula_classes(sample, parameters.element_threshold), parameters)
    for _ in range(MAX_SPLIT_PASSES):
        before = len(best)
        for classes in fraction_splits(sample, best.labels):
            trial, close = clean_regions(sample, classes, parameters)
            close_calls |= close
            if (len(trial), -_cost(trial)) > (len(best), -_cost(best)):
                best = trial
        if len(best) == before:
            break
    best = min(best, _with_sharp_borders(best), key=lambda each: _cost(each, FREE_BORDER_COST))
    return _with_flat_borders(best, parameters), close_calls


def _with_sharp_borders(table: RegionTable) -> RegionTable:
    """Return the regions with each border atom on the side that its element dominates, if that leaves them all whole.

    A thin shell has no interior to show that such atoms are not its own.
    """
    sample, neighbours, labels = table.sample, table.sample.system.neighbours, table.labels.copy()
    rows = np.flatnonzero(table.on_border & (sample.bonding.molecule < 0))
    across, species = labels[neighbours.index[rows]], sample.species[rows]
    shares = np.where(neighbours.bonded[rows], table.fractions[across, species[:, None]], 0)
    moves = shares.max(axis=1, initial=0) > table.fractions[labels[rows], species] + MAX_CLUSTER_CONTRAST
    if not moves.any():
        return table
    labels[rows[moves]] = across[moves, shares[moves].argmax(axis=1)]
    sharp = tabulate_regions(sample, labels)
    if (specks := sharp.sizes < min(MIN_BODY_ATOMS, table.sizes.min())).any():
        sharp = tabulate_regions(sample, flood(np.where(specks[sharp.labels], -1, sharp.labels), neighbours.index) + 1)
    return sharp if len(sharp) == len(table) else table


def _with_flat_borders(table: RegionTable, parameters: Parameters) -> RegionTable:
    """Return the regions as a stack with flat borders between its alloys and glasses, if those explain it as well."""
    sample = table.sample
    is_one_body = not len(table.pairs)
    if is_one_body and (sample.n_species < 2 or planar_splits(sample, table.labels, ~sample.bonding.is_fluid) is None):
        return table
    is_mixed = Evidence(table).disordered & ~table.is_fluid
    if not is_mixed.any():
        return table
    are_solid = ~table.is_fluid[table.pairs].any(axis=1)
    a, b = table.pairs[is_mixed[table.pairs].any(axis=1) & are_solid & (table.contrast < MAX_CLUSTER_CONTRAST)].T
    related = connect(len(table), a, b).label
    flat = tabulate_regions(sample, related[table.labels])
    is_open = (np.bincount(related, is_mixed) > 0)[related][table.labels]
    other_overlap = flat.overlap.sum()
    for _ in range(MAX_SPLIT_PASSES):
        classes = planar_splits(sample, flat.labels, is_open)
        if classes is None or len(trial := clean_regions(sample, classes, parameters)[0]) <= len(flat):
            break
        flat = cut if len(cut := tabulate_regions(sample, classes)) == len(trial) else trial  # keep the planes flat
    # A plane takes nothing to state, so only the borders that were drawn atom by atom are paid for.
    if _cost(flat, 0) + FREE_BORDER_COST * other_overlap > _cost(table, FREE_BORDER_COST):
        return table
    while (labels := join_gradient(flat)) is not None:
        flat = tabulate_regions(sample, labels)
    return flat


def _join_domains(table: RegionTable) -> tuple[RegionTable, tuple[str, ...]]:
    """Merge the domains of a segregated alloy into one region. Return the table, and a warning if there were any."""
    target = segregated_domains(table)
    if not (n_domains := np.count_nonzero(np.bincount(target)[target] > 1)):
        return table, ()
    warning = (
        f"The alloy is strongly segregated: {n_domains} small domains of unlike composition count as one material."
    )
    return tabulate_regions(table.sample, target[table.labels]), (warning,)


def _close_call_warnings(table: RegionTable, close_calls: set[CloseCall], parameters: Parameters) -> Iterator[str]:
    """Yield a warning for each close call that changes the number of materials when the split is run again."""
    for name, factor in sorted(close_calls):
        value = float(np.clip(round(getattr(parameters, name) * factor, 2), SPECS[name].low, SPECS[name].high))
        count = len(_decompose(table.sample, replace(parameters, **{name: value}))[0])  # type: ignore[arg-type]
        if count != len(table):
            yield (
                f"The split into materials is a close call: with {name}={value:g} there would be "
                f"{abs(count - len(table))} {'more' if count > len(table) else 'fewer'}."
            )


def _cost(table: RegionTable, border_cost: float = BORDER_COST) -> float:
    """Return the regions' cost in nats: the mixing entropy of their elements, plus a price for their borders."""
    entropy = -xlogy(table.counts, table.counts / table.sizes[:, None]).sum()
    return float(entropy + border_cost * table.overlap.sum())
