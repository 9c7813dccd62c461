"""The last guard against a misread: what was read is held against the figures that the file itself states."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import HYDROGEN, MASSES, SYMBOLS
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.io.species import elements_weighing, listed

SHARE_FIT = 0.02  # largest difference in an element's share of the atoms that still agrees with a formula
_AMOUNT_FIT = 0.05  # relative; rounded occupancies and unplaced hydrogen change a cell's mass by less
_ISOTOPE = 0.035  # relative; the commonest isotope of a heavy element lies closer to its mean mass
_GRAMS_PER_CM3 = 1.66054  # in 1 u/Å³


@dataclass(frozen=True)
class Stated:
    """Each is empty or NaN where the file is silent."""

    formula: str = ""
    formula_units: float = np.nan  # Z, in the cell
    formula_weight: float = np.nan  # u
    density: float = np.nan  # g/cm³


def content_of(numbers: Ints, occupancies: Floats | None = None) -> Floats:
    """How many atoms there are of each element, by atomic number."""
    return np.bincount(numbers, occupancies, len(SYMBOLS)).astype(float)


def formula_content(formula: str) -> Floats:
    amounts = formula_amounts(formula)
    return content_of(np.array(list(amounts), dtype=int), np.array(list(amounts.values())))


def share_misfit(content: Floats, formula: str) -> float:
    """The largest difference in an element's share, among the elements that were placed; 0 without a formula."""
    wanted = formula_content(formula) * (content > 0)
    return float(np.abs(content / content.sum() - wanted / wanted.sum()).max()) if wanted.any() else 0.0


def disagreements(content: Floats, stated: Stated, volume: float = np.nan) -> list[str]:
    """Warnings about a cell of `volume` (Å³) that holds `content`."""
    wanted = formula_content(stated.formula)
    found = []
    if share_misfit(content, stated.formula) > SHARE_FIT or (wanted.any() and not (wanted * content).any()):
        found.append(f"the formula {stated.formula}")
    # X-rays often leave hydrogen unplaced, so the other elements are counted.
    heavy = (np.arange(len(content)) != HYDROGEN) & (content > 0) & (wanted > 0)
    mass = float(content @ MASSES) + (content[heavy].sum() / wanted[heavy].sum() if heavy.any() else 0) * (
        wanted[HYDROGEN] * MASSES[HYDROGEN] * (content[HYDROGEN] == 0)
    )
    # pymatgen states the formula of the whole cell, beside the Z of the reduced formula.
    is_whole_cell = (
        np.allclose(content, wanted, atol=0.01) and not (wanted.round() % (stated.formula_units or 1) > 0).any()
    )
    if heavy.any() and not is_whole_cell and _differ(content[heavy].sum(), stated.formula_units * wanted[heavy].sum()):
        found.append(f"Z = {stated.formula_units:g}")
    elif _differ(mass, stated.formula_units * stated.formula_weight):
        found.append(f"a formula weight of {stated.formula_weight:g} with Z = {stated.formula_units:g}")
    if _differ(density := _GRAMS_PER_CM3 * mass / volume, stated.density):
        found.append(f"a density of {stated.density:g} g/cm³, not {density:.3g}")
    warnings = []
    if absent := [SYMBOLS[number] for number in np.flatnonzero((wanted > 0) & (content == 0))]:
        warnings.append(f"The file's formula includes {listed(absent)}, for which it lists no sites.")
    if found:
        read = " ".join(f"{SYMBOLS[number]}{round(content[number], 2):g}" for number in np.flatnonzero(content))
        warnings.append(f"The atoms that were read, {read}, disagree with what the file states: {'; '.join(found)}.")
    return warnings


def _differ(read: float, stated: float) -> bool:
    return bool(stated > 0 and abs(read - stated) > _AMOUNT_FIT * stated)


def mass_disagreements(numbers: Ints, masses: Floats) -> list[str]:
    """A warning about elements whose first atom has the mass of another element."""
    clashes = []
    for number, atom in zip(*np.unique(numbers, return_index=True), strict=True):
        mass = float(masses[atom])
        # Whole numbers are placeholders or isotopes, and hydrogen is often made heavier for a longer time step.
        others = elements_weighing(mass) if number > HYDROGEN and np.isfinite(mass) and mass != round(mass) else set()
        if others and number not in others and abs(mass / MASSES[number] - 1) > _ISOTOPE:
            clashes.append(f"{SYMBOLS[number]} has {mass:g}, the mass of {SYMBOLS[min(others)]}")
    return [f"The elements that were read disagree with the file's masses: {listed(clashes)}."] * bool(clashes)
