"""Finding segregation in an alloy, where the enriched parts are too thin to be materials of their own."""

from collections.abc import Iterator

import numpy as np

from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import IS_METAL, SYMBOLS
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.result import Segregation

MIN_SEGREGATED_PURITY = 0.9  # fraction of one element in a layer or a core, for it to be that element's own
MAX_ATOMIC_PLANE_THICKNESS = 0.8  # Å; a warm plane of atoms is thinner, and two planes lie further apart
MAX_RANDOM_ALLOY_PROBABILITY = 1e-3  # of the same arrangement, for segregation to be reported
MIN_GRADED_THICKNESS = 10.0  # Å; a thinner slab has too few planes to show a steady change
MIN_ENRICHMENT = 0.1  # change in an element's share, across a gradient or into a surface
MIN_SIGNIFICANCE = 4.0  # standard errors of a random alloy, for that change


def find_segregation(
    system: System, host: Body, formula: str, inside: Bools, exposed: Bools
) -> tuple[Segregation, ...]:
    """Find the elements of a slab, wire or particle that keep to layers, to the inside or to the outside.

    `inside` marks the system's bulk atoms, and `exposed` its outermost.
    Only metals, and elements that share their sites, are compared.
    """
    if host.dimensionality == 3 or host.scattered or not np.ptp(system.numbers[host.atoms]):
        return ()
    amounts = formula_amounts(formula)
    mixing = [number for number, amount in amounts.items() if amount % 1 or IS_METAL[list(amounts)].all()]
    if len(mixing) < 2:
        return ()
    alloy = host.only(np.isin(system.numbers[host.atoms], mixing))
    numbers = system.numbers[alloy.atoms]
    if host.dimensionality == 2:
        found = tuple(_layer_segregation(numbers, alloy.positions @ host.open_axes()[0]))
        if found or "." not in formula:  # an ordered compound's outer plane is a termination, not segregation
            return found
        if found := tuple(_gradient(numbers, alloy.positions @ host.open_axes()[0])):
            return found
    found = tuple(_core_shell_segregation(numbers, inside[alloy.atoms]))
    is_ordered = "." not in formula
    return (
        tuple(each for each in found if each.place == "core")
        or found
        or (() if is_ordered else tuple(_enriched_surface(numbers, exposed[alloy.atoms])))
    )


def _layer_segregation(numbers: Ints, heights: Floats) -> Iterator[Segregation]:
    """Yield each minority element that fills whole, adjacent atomic planes of a slab."""
    for number in np.setdiff1d(numbers, np.bincount(numbers).argmax()):
        element_heights = np.sort(heights[numbers == number])
        layers = np.split(element_heights, np.flatnonzero(np.diff(element_heights) > MAX_ATOMIC_PLANE_THICKNESS) + 1)
        band = (heights > element_heights[0] - MAX_ATOMIC_PLANE_THICKNESS) & (
            heights < element_heights[-1] + MAX_ATOMIC_PLANE_THICKNESS
        )
        if len(element_heights) >= MIN_SEGREGATED_PURITY * band.sum() and all(
            np.ptp(layer) < MAX_ATOMIC_PLANE_THICKNESS for layer in layers
        ):
            yield Segregation(SYMBOLS[number], "layers", len(layers))


def _core_shell_segregation(numbers: Ints, inside: Bools) -> Iterator[Segregation]:
    """Yield each element whose atoms are all inside, or all at the surface, beyond chance."""
    for number in np.unique(numbers):
        is_inside = inside[numbers == number]
        if is_inside.all() and inside.mean() ** len(is_inside) < MAX_RANDOM_ALLOY_PROBABILITY:
            yield Segregation(
                SYMBOLS[number], "core" if len(is_inside) >= MIN_SEGREGATED_PURITY * inside.sum() else "inside", None
            )
        elif not is_inside.any() and (1 - inside.mean()) ** len(is_inside) < MAX_RANDOM_ALLOY_PROBABILITY:
            yield Segregation(SYMBOLS[number], "outside", None)


def _gradient(numbers: Ints, heights: Floats) -> Iterator[Segregation]:
    """Yield each minority element whose share changes steadily across a slab, with its shares at the two faces."""
    centred = heights - heights.mean()
    if np.ptp(heights) < MIN_GRADED_THICKNESS:
        return
    for number in np.setdiff1d(numbers, np.bincount(numbers).argmax()):
        own = numbers == number
        slope, error = own @ centred / (centred @ centred), own.std() / np.sqrt(centred @ centred)
        low, high = np.sort(np.clip(own.mean() + slope * np.array([centred.min(), centred.max()]), 0, 1)).round(2)
        # A skin on one face tilts the line too, but leaves the rest of the slab level.
        middle = np.abs(centred) < np.ptp(centred) / 3
        inner = np.cov(own[middle], centred[middle])[0, 1] / np.var(centred[middle]) if middle.sum() > 2 else 0.0
        if abs(slope) > MIN_SIGNIFICANCE * error and high - low >= MIN_ENRICHMENT and inner / slope > 0.5:
            yield Segregation(SYMBOLS[number], "gradient", None, (float(low), float(high)))


def _enriched_surface(numbers: Ints, exposed: Bools) -> Iterator[Segregation]:
    """Yield each element that is commoner among the outermost atoms than below them, beyond chance."""
    if exposed.all() or not exposed.any():
        return
    for number in np.unique(numbers):
        own = numbers == number
        outer, inner = own[exposed].mean(), own[~exposed].mean()
        error = own.std() * np.sqrt(1 / exposed.sum() + 1 / (~exposed).sum())
        if outer - inner > max(MIN_ENRICHMENT, MIN_SIGNIFICANCE * error):
            yield Segregation(SYMBOLS[number], "surface", None, (round(float(outer), 2), round(float(inner), 2)))
