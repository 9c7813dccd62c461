"""Writing a material's formula, and estimating one from atom counts where there is no crystal to give it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.charges import charge_ranges
from cloud_comp.analysis.chemistry.coarse_graining import FIRST_MOLECULAR_SPECIES
from cloud_comp.analysis.chemistry.species import MolecularSpecies
from cloud_comp.analysis.geometry.system import System
from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.elements import HYDROGEN, IS_METAL, OXYGEN, SYMBOLS
from cloud_comp.core.formulas import Terms, amount_text, customary_order, write_formula

DEFECT_ERROR = 0.008  # fraction of the atoms by which defects typically shift a composition
BOUNDARY_ERROR = 0.03  # the same for terminations, if every atom is at a boundary
ALLOY_ERROR = DEFECT_ERROR / 2  # smaller, since an alloy lies near some simple ratio by chance
MAX_BINARY_UNIT_ATOMS = 7  # in the formula unit of a common binary compound, such as Si3N4
MAX_FORMULA_UNIT_ATOMS = 120  # the largest formula unit that is tried
ESTIMATE_COST = 0.5  # in the logarithm of a formula's size, so that the plain count wins a close call


@dataclass(frozen=True)
class Formula:
    """One formula in two spellings."""

    plain: str  # only elements and amounts, for programs: C8H24N2PbI4
    written: str  # with its molecules kept together: (C4H9NH3)2PbI4


def formula_of(terms: Terms, molecular_species: Sequence[MolecularSpecies]) -> Formula:
    """Write (species, amount) pairs as a formula, in the order given."""
    plain, written = "", ""
    for species, amount in terms:
        count = amount_text(amount)
        if species < FIRST_MOLECULAR_SPECIES:
            plain, written = plain + SYMBOLS[species] + count, written + SYMBOLS[species] + count
            continue
        molecule = molecular_species[species - FIRST_MOLECULAR_SPECIES]
        plain += write_formula({number: n * amount for number, n in molecule.counts}) if count else molecule.formula
        written += f"({molecule.formula}){count}" if count or written else molecule.formula
    return Formula(plain, written)


def hydroxide_formula(terms: Terms, molecular_species: Sequence[MolecularSpecies]) -> Formula:
    """Write the formula of a crystal whose hydrogen is all in hydroxyls: Mg3Si4O10(OH)2, AlOOH."""
    amounts = dict(terms)
    hydroxyls = amounts.pop(HYDROGEN)
    amounts[OXYGEN] -= hydroxyls
    rest = formula_of(
        [(species, amount) for species, amount in amounts.items() if amount > 1e-6], molecular_species
    ).written
    count = amount_text(hydroxyls)
    return Formula(formula_of(terms, molecular_species).plain, rest + (f"(OH){count}" if count else "OH"))


def cation_formula(terms: Terms, cation: MolecularSpecies) -> Formula:
    """Write the formula of a hybrid crystal, gathering its cation's elements into the molecule: CH3NH3PbI3."""
    in_cation = dict(cation.counts)
    rest = [(species, amount) for species, amount in terms if species not in in_cation]
    return formula_of([(FIRST_MOLECULAR_SPECIES, dict(terms)[HYDROGEN] / in_cation[HYDROGEN]), *rest], [cation])


def terms_from_counts(system: System, hosts: Ints, inside: Bools, *, is_glass: bool = False) -> Terms:
    """Return the simplest formula that defects and terminations could have turned into the counts of `hosts`.

    `hosts` holds atom indices, and `inside` marks the system's bulk atoms. A binary glass is rounded only to a
    compound whose cation is in its lowest or highest usual state.
    """
    elements, kind = np.unique(system.numbers[hosts], return_inverse=True)
    counts, at_boundary = np.bincount(kind), np.bincount(kind, ~inside[hosts])
    if IS_METAL[elements].all():  # metals mix in any proportion
        ratio = _simplest_ratio(counts[None] * 1.0, ALLOY_ERROR)
        ratio = ratio if ratio.sum() <= 2 * len(ratio) else counts / counts.sum()
    else:  # counting boundary atoms by half evens out the excess of whichever plane ends the compound
        estimates = np.array([counts, counts - at_boundary / 2], float)
        error = DEFECT_ERROR + BOUNDARY_ERROR * at_boundary.sum() / len(hosts)
        ratio = _simplest_ratio(estimates[(estimates > 0).all(axis=1)], error)
        # Write SiO1.75 and TaO2.28, and not the compounds Si4O7 and TaO2.
        ranges = charge_ranges(dict(zip(elements.tolist(), ratio.tolist(), strict=True))) if is_glass else []
        is_exact = np.allclose(ratio / ratio.sum(), counts / counts.sum(), atol=1e-9)
        is_usual = np.isclose(ranges, 1).any() or (is_exact and any(low < 1 < high for low, high in ranges))
        if (len(ratio) == 2 and ranges and not is_usual) or (len(ratio) == 2 and ratio.sum() > MAX_BINARY_UNIT_ATOMS):
            ratio = counts / counts.min()
    amounts = dict(zip(elements.tolist(), ratio.tolist(), strict=True))
    return [(number, amounts[number]) for number in customary_order(amounts)]


def _simplest_ratio(estimates: Floats, error: float) -> Floats:
    """Return the whole-number ratio that best trades its misfit, in units of `error`, against its size.

    `estimates` (k, n_elements) holds alternative counts, of which the first is preferred.
    """
    fractions = estimates / estimates.sum(axis=1, keepdims=True)
    ratio = np.maximum(np.rint(np.arange(1, MAX_FORMULA_UNIT_ATOMS + 1)[:, None, None] * fractions), 1)
    sizes = ratio.sum(axis=2)
    misfit = np.abs(ratio / sizes[..., None] - fractions).sum(axis=2) / 2
    cost = misfit / error + np.log(sizes) + ESTIMATE_COST * (np.arange(len(fractions)) > 0)
    best = np.unravel_index(cost.argmin(), cost.shape)
    return ratio[best]


def count_elements(numbers: Ints) -> dict[int, int]:
    """Return the number of atoms of each element, by ascending atomic number."""
    return dict(sorted(Counter(numbers.tolist()).items()))
