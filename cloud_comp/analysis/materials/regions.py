"""From the cloud to connected materials, each of one formula."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from cloud_comp.analysis.geometry.partition import Guest, Partition, find_bodies
from cloud_comp.analysis.materials.guests.find import find_guests
from cloud_comp.analysis.materials.merging import segregated_domains
from cloud_comp.analysis.materials.sampling import CloudSample
from cloud_comp.analysis.materials.scarcity import find_scarce
from cloud_comp.analysis.materials.splitting.cleaning import Tipping, clean
from cloud_comp.analysis.materials.splitting.evidence import BORDER_COST
from cloud_comp.analysis.materials.splitting.formula_map import formula_classes, fraction_splits
from cloud_comp.analysis.materials.splitting.region_table import RegionTable, tabulate_regions
from cloud_comp.analysis.materials.strays import rehome_strays
from cloud_comp.parameters import SPECS, Parameters

MAX_SPLITS = 6  # each pass can double the materials


@dataclass(frozen=True)
class Regions:
    partition: Partition
    warnings: tuple[str, ...]


def find_regions(sample: CloudSample, parameters: Parameters) -> Regions:
    table, tippings = _decompose(sample, parameters)
    joined, warnings = _join_domains(table)
    labels = rehome_strays(joined)
    warnings = warnings or tuple(_close_calls(table, tippings, parameters))
    guest = find_guests(sample, find_bodies(sample.system, labels), labels)
    return Regions(
        Partition(labels, guest, find_scarce(sample.system, sample.bonding, labels, guest == Guest.NONE)), warnings
    )


def _decompose(sample: CloudSample, parameters: Parameters) -> tuple[RegionTable, set[Tipping]]:
    """Clean the formula map, then try to cut each region in two for as long as that finds more materials."""
    best, tippings = clean(sample, formula_classes(sample, parameters.element_threshold), parameters)
    for _ in range(MAX_SPLITS):
        before = len(best)
        for classes in fraction_splits(sample, best.labels):
            trial, close = clean(sample, classes, parameters)
            tippings |= close
            if (len(trial), -_cost(trial)) > (len(best), -_cost(best)):
                best = trial
        if len(best) == before:
            break
    return best, tippings


def _join_domains(table: RegionTable) -> tuple[RegionTable, tuple[str, ...]]:
    """With the domains of a segregated alloy as one region, and a warning if there are any."""
    home = segregated_domains(table)
    if not (domains := np.count_nonzero(np.bincount(home)[home] > 1)):
        return table, ()
    warning = f"The alloy is strongly segregated: {domains} small domains of unlike composition count as one material."
    return tabulate_regions(table.sample, home[table.labels]), (warning,)


def _close_calls(table: RegionTable, tippings: set[Tipping], parameters: Parameters) -> Iterator[str]:
    """Each is tried, so that a warning names a value that really changes the answer."""
    for name, factor in sorted(tippings):
        value = float(np.clip(round(getattr(parameters, name) * factor, 2), SPECS[name].low, SPECS[name].high))
        count = len(_decompose(table.sample, replace(parameters, **{name: value}))[0])  # type: ignore[arg-type]
        if count != len(table):
            yield (
                f"The split into materials is a close call: with {name}={value:g} there would be "
                f"{abs(count - len(table))} {'more' if count > len(table) else 'fewer'}."
            )


def _cost(table: RegionTable) -> float:
    """How badly the regions explain the elements, plus the price of their borders, in nats."""
    misfit = -xlogy(table.counts, table.counts / table.sizes[:, None]).sum()
    return float(misfit + BORDER_COST * table.overlap.sum())
