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


def find_segregation(system: System, host: Body, formula: str, inside: Bools) -> tuple[Segregation, ...]:
    """Find the elements of a slab, wire or particle that keep to layers, to the inside or to the outside.

    `inside` marks the system's bulk atoms. Only metals, and elements that share their sites, are compared.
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
    found = tuple(_core_shell_segregation(numbers, inside[alloy.atoms]))
    return tuple(each for each in found if each.place == "core") or found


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
