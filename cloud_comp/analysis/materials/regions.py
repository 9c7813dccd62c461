"""Splits a structure into connected regions, each of one composition, and marks their guests."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from cloud_comp.analysis.geometry.partition import Guest, Partition, find_bodies
from cloud_comp.analysis.materials.guests.find import find_guests
from cloud_comp.analysis.materials.merging import segregated_domains
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.scarcity import find_scarce
from cloud_comp.analysis.materials.splitting.cleaning import CloseCall, clean_regions
from cloud_comp.analysis.materials.splitting.evidence import BORDER_COST
from cloud_comp.analysis.materials.splitting.formula_map import formula_classes, fraction_splits
from cloud_comp.analysis.materials.splitting.region_table import RegionTable, tabulate_regions
from cloud_comp.analysis.materials.strays import rehome_strays
from cloud_comp.parameters import SPECS, Parameters

MAX_SPLIT_PASSES = 6  # each pass can double the number of materials


@dataclass(frozen=True)
class Regions:
    """Each atom's material, and any warnings about the split."""

    partition: Partition
    warnings: tuple[str, ...]


def find_regions(sample: CloudSample, parameters: Parameters) -> Regions:
    """Split the atoms into materials by composition, and mark each material's guests and scarce elements."""
    table, close_calls = _decompose(sample, parameters)
    joined, warnings = _join_domains(table)
    labels = rehome_strays(joined)
    warnings = warnings or tuple(_close_call_warnings(table, close_calls, parameters))
    guest = find_guests(sample, find_bodies(sample.system, labels), labels)
    scarce = find_scarce(sample.system, sample.bonding, labels, guest == Guest.NONE)
    return Regions(Partition(labels, guest, scarce), warnings)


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
    return best, close_calls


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


def _cost(table: RegionTable) -> float:
    """Return the regions' cost in nats: the mixing entropy of their elements, plus a price for their borders."""
    entropy = -xlogy(table.counts, table.counts / table.sizes[:, None]).sum()
    return float(entropy + BORDER_COST * table.overlap.sum())
