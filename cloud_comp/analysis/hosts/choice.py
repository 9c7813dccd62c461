"""Keeps the cheapest of the rival readings, and measures how far it leads.

Confidence is always that lead: the probability of the answer less that of the runner-up.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cloud_comp.analysis.hosts import cost
from cloud_comp.analysis.hosts.corrections import Corrections
from cloud_comp.analysis.hosts.reading import Reader, Reading
from cloud_comp.analysis.hosts.rivals import absorbed_rivals, deposit_rivals, joined_rivals, split_rivals
from cloud_comp.analysis.materials.splitting.evidence import Evidence
from cloud_comp.analysis.materials.splitting.profiles import planar_splits
from cloud_comp.analysis.materials.splitting.region_table import tabulate_regions
from cloud_comp.core.arrays import Ints, group_indices

MAX_ALTERNATIVE_MARGIN = 0.6  # of cost; a runner-up that is closer is offered to the user
MAX_DECISIONS = 6  # of each kind, which bounds the time on a structure of many parts
COST_SCALE = 0.5  # the margin at which the confidence is tanh(1), or 0.76

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunnerUp:
    """A reading that lost, the atoms that it reads differently, and its cost above the winner's."""

    corrections: Corrections
    atoms: Ints
    margin: float


def choose_reading(reader: Reader, corrections: Corrections) -> tuple[Reading, list[RunnerUp]]:
    """Return the best reading under the corrections, with its confidences, and the close runners-up, best first."""
    best, runners_up = reader.read(corrections), list[RunnerUp]()
    for find_rivals in (joined_rivals, absorbed_rivals, deposit_rivals, split_rivals):
        waiting = list(find_rivals(reader, best))
        for _ in range(MAX_DECISIONS):
            if not waiting:
                break
            rival = waiting.pop(0)
            reading = reader.read(rival.corrections)
            gain = cost.reading_cost(reader.sample, best) - cost.reading_cost(reader.sample, reading) - rival.price
            logger.info("%s against %s (%s): it leads by %.2f", _title(reading), _title(best), rival.title, gain)
            if gain > 0:  # what lost to the old reading of these atoms trails the new one by more
                runners_up = [
                    replace(each, margin=each.margin + gain * np.isin(each.atoms, rival.atoms).any())
                    for each in runners_up
                ]
                best, waiting = reading, list(find_rivals(reader, reading))
            runners_up.append(RunnerUp(rival.incumbent if gain > 0 else rival.corrections, rival.atoms, abs(gain)))
    runners_up += _alloy_runners_up(reader, best)
    identities = tuple(
        replace(each, phase=replace(each.phase, confidence=_confidence(best, material, runners_up)))
        for material, each in enumerate(best.identities)
    )
    close = sorted((each for each in runners_up if each.margin < MAX_ALTERNATIVE_MARGIN), key=lambda each: each.margin)
    return replace(best, identities=identities), close


def _alloy_runners_up(reader: Reader, reading: Reading) -> Iterator[RunnerUp]:
    """Yield the readings in which two touching alloys are one, or in which one alloy is two layers.

    A step in composition is established by the number of atoms that show it, so its margin is that of the evidence.
    """
    sample, given, labels = reader.sample, reading.corrections, reading.partition.component
    mixed = [{species for species, amount in each.terms or () if amount % 1} for each in reading.identities]
    is_alloy = np.array([len(each) > 1 for each in mixed])[labels] & (given.material < 0)
    if not is_alloy.any():
        return
    layers = planar_splits(sample, labels, is_alloy)
    if layers is None and len(np.unique(labels[is_alloy])) < 2:
        return
    table = tabulate_regions(sample, labels if layers is None else layers)
    if len(table) > len(mixed) + 1:  # the planes of a layered compound, and no step
        return
    members = group_indices(table.labels)
    for (a, b), strength in zip(table.pairs, Evidence(table).strength / reader.parameters.split_evidence, strict=True):
        first, second = labels[members[a][0]], labels[members[b][0]]
        if a < b and is_alloy[[members[a][0], members[b][0]]].all() and mixed[first] == mixed[second] and strength > 0:
            atoms, margin = np.flatnonzero(np.isin(labels, (first, second))), abs(float(np.log(strength))) / 2
            logger.info("An alloy as %s leads by %.2f", "one material" if first == second else "two materials", margin)
            parts = [members[a], members[b]] if first == second else [atoms]
            yield RunnerUp(given.with_materials(parts), atoms, margin)


def _confidence(reading: Reading, material: int, runners_up: list[RunnerUp]) -> float:
    """Return a material's lead over the nearest other answer: a rival reading, or the next weaker name."""
    identity, model = reading.identities[material], reading.crystals.models[material]
    margins = [each.margin for each in runners_up if (reading.partition.component[each.atoms] == material).any()]
    if model is None:  # a zeolite's net is certain, and any other name rests on the classifier's votes
        proposal = reading.phases.proposals[material]
        lead = proposal.lead if identity.phase.name == proposal.name else identity.phase.confidence
    else:
        weaker = cost.NO_LATTICE - cost.misfit_cost(reading, material)
        if identity.phase.match:
            weaker = min(weaker, cost.UNLISTED_CELL + cost.unlisted_cost(len(model.parts[0].sites)))
        lead = np.tanh(max(weaker - cost.cell_cost(reading, material), 0.0) / COST_SCALE)
    confidence = round(float(min(lead, np.tanh(min(margins, default=np.inf) / COST_SCALE))), 3)
    logger.info("Material %d is %s, with confidence %.2f", material, identity.phase.name, confidence)
    return confidence


def _title(reading: Reading) -> str:
    return " + ".join(each.phase.name for each in reading.identities)
