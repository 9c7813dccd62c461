"""Finds a material's oxidation states from its formula and its bonds, or says why it cannot be neutral."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.charges import MAX_CHARGE_IMBALANCE, StateOptions, cation_options, neutral_states
from cloud_comp.analysis.geometry.neighbours import MAX_BOND_RATIO
from cloud_comp.analysis.problems.substance import Substance, problem
from cloud_comp.analysis.problems.usual_lengths import SINGLE_BOND_LENGTH
from cloud_comp.core.elements import (
    ANION_CHARGES,
    CARBON,
    CATION_CHARGES,
    ELECTRONEGATIVITY,
    HYDROGEN,
    IS_METAL,
    NUMBERS,
    OXYGEN,
    SYMBOLS,
)
from cloud_comp.core.formulas import ALKALI, ALKALINE_EARTH, P_BLOCK_METALS, formula_amounts
from cloud_comp.report.words import listed
from cloud_comp.result import Problem

MAX_DOPED_IMBALANCE = 0.12  # of the anions' charge; doping, or a vacancy in a small cell, leaves less
MIN_ROLE_FRACTION = 0.1  # of an element's atoms; fewer with some kind of bond are defects
MAX_ANION_BOND_RATIO = 1.18  # over a single bond: 1.14 in a peroxide, and 1.25 for the mere contacts of a telluride
MIN_USUAL_SHARE = 0.8  # of known crystals in which a metal has one state, for that to go without saying
_ANION_BOND_COST, _ORGANIC_CARBON_COST = 1.0, 0.0  # of taking the charge that is left; a metal's mixed valence has 2


def _marked(symbols: str) -> np.ndarray:
    return np.isin(SYMBOLS, symbols.split())


IS_HARD_ANION = _marked("O F Cl Br I")  # their compounds are ionic with every metal
IS_SALT_ANION = IS_HARD_ANION | _marked("N S Se Te")  # the others make alloys with transition metals
S_BLOCK = ALKALI | ALKALINE_EARTH | {NUMBERS["Be"]}
_CLOSED_SHELL = S_BLOCK | {NUMBERS[symbol] for symbol in ("Al", "Zn", "Cd")}  # have no band for spare electrons
MAIN_GROUP = _CLOSED_SHELL | P_BLOCK_METALS
_METAL_ANIONS = {NUMBERS[symbol]: q for symbol, q in (("Au", -1), ("Pt", -2), ("Bi", -3), ("Sn", -4), ("Pb", -4))}
_SUBOXIDE_METALS = {NUMBERS["Rb"], NUMBERS["Cs"]}
# Of two bonded non-metals, the higher takes the electrons. Pauling's scale has Te just under P and As, its cations.
_RANK = np.where(np.array(SYMBOLS) == "Te", ELECTRONEGATIVITY[HYDROGEN] + 0.01, ELECTRONEGATIVITY)
_RANK[[NUMBERS["Ge"], NUMBERS["Si"]]] = ELECTRONEGATIVITY[NUMBERS["Si"]]  # these two make an alloy
_LONGEST_COVALENT = np.where(IS_METAL[:, None] | IS_METAL, 0.0, MAX_BOND_RATIO * SINGLE_BOND_LENGTH)


@dataclass(frozen=True)
class Ions:
    """A material read as cations and anions. Elements go by atomic number."""

    amounts: dict[int, float]  # in its formula
    options: dict[int, StateOptions]
    states: dict[int, float] | None  # None if none make it neutral

    @property
    def anions(self) -> list[int]:
        return [number for number, each in self.options.items() if each.lowest < 0 and each.highest <= 0]

    @property
    def cations(self) -> list[int]:
        return [number for number, each in self.options.items() if each.lowest > 0]


def read_ions(substance: Substance) -> Ions | None:
    """Return a material's ions, or None for a metal and where an element has no known state."""
    formula = formula_amounts(substance.name)
    amounts = {number: amount for number, amount in formula.items() if number in substance.elements}
    non_metals = [number for number in amounts if not IS_METAL[number]]
    if not non_metals or not all(ANION_CHARGES[each] or CATION_CHARGES[each, 1] for each in amounts):
        return None
    metals = amounts.keys() - set(non_metals)
    if metals - MAIN_GROUP and not IS_SALT_ANION[non_metals].any():
        return None
    options = {number: cation_options(number) for number in sorted(metals)} | _non_metal_options(substance, non_metals)
    if not metals and len({_RANK[each] for each in non_metals}) == 1:
        return Ions(amounts, options, dict.fromkeys(amounts, 0.0))
    if (states := neutral_states(amounts, options)) is None and metals & S_BLOCK:
        for number in sorted(metals & _METAL_ANIONS.keys()):
            charge = _METAL_ANIONS[number]
            other = options | {number: StateOptions({charge: 0.0}, charge, charge)}
            if states := neutral_states(amounts, other):
                return Ions(amounts, other, states)
    return Ions(amounts, options, states)


def _non_metal_options(substance: Substance, non_metals: list[int]) -> dict[int, StateOptions]:
    """Return the states that each non-metal's bonds allow.

    It is a cation where it is bonded to a more electronegative one. Otherwise it is an anion, which by the 8 - N rule
    has one charge less for each bond to its like, as in a peroxide or a Zintl phase.
    """
    shells = substance.sample
    covalent = shells.bonded & (shells.distance < shells.look_up(_LONGEST_COVALENT))
    lead = _RANK[shells.partners] - _RANK[shells.numbers, None]
    covalent &= (lead != 0) | (shells.distance < MAX_ANION_BOND_RATIO * shells.look_up(SINGLE_BOND_LENGTH))
    covalent[:, 0] |= (lead[:, 0] > 0) & IS_HARD_ANION[shells.partners[:, 0]]  # a cation in too large a site
    gives, shares, takes = ((covalent & kind).sum(axis=1) for kind in (lead > 0, lead == 0, lead < 0))
    options = {}
    for number in non_metals:
        own, full = shells.numbers == number, -float(ANION_CHARGES[number])
        cationic, n_shared = float(np.mean(gives[own] > 0)), float(shares[own].mean())
        if cationic < MIN_ROLE_FRACTION:
            by_rule = min(full + n_shared, 0.0)
            is_free = n_shared < MIN_ROLE_FRACTION
            bonded = StateOptions({by_rule: 0.0, full: 2 * _ANION_BOND_COST}, full, 0.0, _ANION_BOND_COST)
            options[number] = StateOptions({full: 0.0}, full, full) if is_free else bonded
        elif cationic > 1 - MIN_ROLE_FRACTION and np.mean((shares + takes)[own] > 0) < MIN_ROLE_FRACTION:
            options[number] = cation_options(number) if CATION_CHARGES[number, 1] else StateOptions({}, full, -full)
        else:  # as the C of a linker, or the Si of a suboxide
            highest = float(CATION_CHARGES[number, 1]) or -full
            by_bonds = float((gives - takes)[own].mean())
            cost = _ORGANIC_CARBON_COST if number == CARBON else _ANION_BOND_COST
            costs = {} if number == CARBON else {by_bonds: _ANION_BOND_COST, full: _ANION_BOND_COST}
            options[number] = StateOptions(costs, full, highest, cost)
    return options


def reported_states(ions: Ions) -> dict[str, float] | None:
    """Return the oxidation states in the order of the formula, or None where they would only be a guess.

    That is so for a metal with several states beside organic carbon, which could balance any of them, and for a
    transition metal below its usual states, whose spare electrons make the compound a metal.
    """
    if ions.states is None:
        return None
    has_organic_carbon = any(not each.costs for each in ions.options.values())
    for number in filter(IS_METAL.__getitem__, ions.cations):
        usual_share = 1 / np.exp(-np.array(list(ions.options[number].costs.values()))).sum()
        is_metallic = number not in MAIN_GROUP and ions.states[number] < CATION_CHARGES[number, 0]
        if is_metallic or (has_organic_carbon and usual_share < MIN_USUAL_SHARE):
            return None
    return {SYMBOLS[number]: round(ions.states[number], 2) + 0.0 for number in ions.amounts}


def charge_problems(substance: Substance, ions: Ions) -> Iterator[Problem]:
    """Yield a problem if a salt's cations have too little charge for its anions, or more than they can keep."""
    material, anions = substance.materials[0], ions.anions
    is_crystal = material.lattice is not None and not material.lattice.is_sheet
    if ions.states is not None or not anions or not (material.dimensionality or is_crystal):  # a cluster may be an ion
        return
    metals = {number for number in ions.amounts if IS_METAL[number]}
    if not IS_HARD_ANION[anions].all() and not (IS_SALT_ANION[anions].all() and metals and metals <= S_BLOCK):
        return  # a soft anion holds holes, and a pnictide may be an electride
    lacks_cations = sum(each.highest * ions.amounts[number] for number, each in ions.options.items()) < 0
    states = {number: each.highest if lacks_cations else each.lowest for number, each in ions.options.items()}
    net = sum(states[number] * amount for number, amount in ions.amounts.items())
    imbalance = abs(net) / max(-sum(min(states[number], 0) * amount for number, amount in ions.amounts.items()), 1e-9)
    if imbalance <= MAX_CHARGE_IMBALANCE or (net < 0) != lacks_cations:
        return
    is_suboxide = anions == [OXYGEN] and bool(metals & _SUBOXIDE_METALS)
    holds_electrons = not metals <= _CLOSED_SHELL or is_suboxide or NUMBERS["N"] in anions
    is_whole = material.dimensionality == 3 or (is_crystal and not material.interfaces)
    is_error = imbalance > MAX_DOPED_IMBALANCE and is_whole and (lacks_cations or not holds_electrons)
    named = listed([f"{SYMBOLS[number]} {states[number]:+g}" for number in ions.amounts])
    sentence = (
        f"No usual oxidation states make {substance.name} neutral: the nearest, {named}, "
        f"leave a charge of {net:+.3g} for each formula unit."
    )
    yield problem("charge", sentence, substance.host, is_error=is_error)
