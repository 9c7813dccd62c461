"""Where the elements of an alloy keep apart, though in parts too thin to be materials of their own."""

from collections.abc import Iterator

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import IS_METAL, SYMBOLS
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.result import Segregation

PURE = 0.9  # share of one element in a layer or a core that is its own
LAYER_DEPTH = 0.8  # Å; a warm plane of atoms is thinner, and two planes lie further apart
CHANCE = 1e-3  # that a random alloy has the same, below which it is worth a word


def find_segregation(system: System, host: Body, formula: str, inside: Bools) -> tuple[Segregation, ...]:
    """`inside` marks the atoms of the bulk. Only metals, and elements that share their sites, are compared."""
    if host.dimensionality == 3 or host.scattered or not np.ptp(system.numbers[host.atoms]):
        return ()
    amounts = formula_amounts(formula)
    mixing = [number for number, amount in amounts.items() if amount % 1 or IS_METAL[list(amounts)].all()]
    if len(mixing) < 2:
        return ()
    alloy = host.only(np.isin(system.numbers[host.atoms], mixing))
    numbers = system.numbers[alloy.atoms]
    if host.dimensionality == 2:
        found = tuple(_in_layers(numbers, alloy.positions @ host.open_axes()[0]))
        if found or "." not in formula:  # what ends an ordered compound is its termination
            return found
    found = tuple(_in_shells(numbers, inside[alloy.atoms]))
    return tuple(each for each in found if each.place == "core") or found


def _in_layers(numbers: Ints, heights: Floats) -> Iterator[Segregation]:
    for number in np.setdiff1d(numbers, np.bincount(numbers).argmax()):
        own = np.sort(heights[numbers == number])
        layers = np.split(own, np.flatnonzero(np.diff(own) > LAYER_DEPTH) + 1)
        band = (heights > own[0] - LAYER_DEPTH) & (heights < own[-1] + LAYER_DEPTH)
        if len(own) >= PURE * band.sum() and all(np.ptp(layer) < LAYER_DEPTH for layer in layers):
            yield Segregation(SYMBOLS[number], "layers", len(layers))


def _in_shells(numbers: Ints, inside: Bools) -> Iterator[Segregation]:
    for number in np.unique(numbers):
        own = inside[numbers == number]
        if own.all() and inside.mean() ** len(own) < CHANCE:
            yield Segregation(SYMBOLS[number], "core" if len(own) >= PURE * inside.sum() else "inside", None)
        elif not own.any() and (1 - inside.mean()) ** len(own) < CHANCE:
            yield Segregation(SYMBOLS[number], "outside", None)
