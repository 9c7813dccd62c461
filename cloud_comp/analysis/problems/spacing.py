"""Tests the lengths of a material's bonds: by bond valences in a salt or a network, and by radii in a metal."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.molecules import MAX_LIGHT_ELEMENT
from cloud_comp.analysis.hosts.gaps import BOND_SOFTNESS
from cloud_comp.analysis.problems.oxidation import IS_HARD_ANION, IS_SALT_ANION, MAIN_GROUP, S_BLOCK, Ions
from cloud_comp.analysis.problems.substance import Shells, Substance, against_usual, pair_name, problem
from cloud_comp.analysis.problems.usual_lengths import (
    LONG_METALLIC_LENGTH,
    SHORT_METALLIC_LENGTH,
    SINGLE_BOND_LENGTH,
    UNIT_VALENCE_LENGTH,
)
from cloud_comp.core.arrays import Bools, Floats
from cloud_comp.core.elements import CARBON, HYDROGEN, IS_METAL, NOBLE_GASES, NUMBERS, SYMBOLS
from cloud_comp.result import Problem

N_METAL_BONDS = 4  # the shortest of an atom, whose mean is its spacing; even a corner has as many
MIN_NETWORK_BONDS = 3  # of an atom whose valence is judged; one with fewer is at a surface or in a small molecule
HEAVY_BOND_RANGE = 0.93, 1.05  # over a single bond, between non-metals past neon, whose multiple bonds are weak
_NETWORK_FORMERS = [CARBON, NUMBERS["Si"], NUMBERS["Ge"]]
_MOLECULAR = (HYDROGEN, NUMBERS["N"])  # as cations, their bonds do not follow the parameters
_LONE_PAIR = [NUMBERS[symbol] for symbol in ("Ge", "Sn", "Pb", "As", "Sb", "Bi", "In", "Tl")]  # in their lower state
_COPPER = NUMBERS["Cu"]  # its published parameters are those of Cu(I), and give about 1 in every state


@dataclass(frozen=True)
class Limits:
    """The strains of all a material's bonds, beyond which they get a warning and an error."""

    warning: tuple[float, float]
    error: tuple[float, float]


ELEMENT = Limits((-0.08, 0.07), (-0.115, 0.11))  # heat and a functional give 3%, and bcc another -3%
ALLOY = Limits((-0.11, 0.08), (-0.145, 0.11))  # a large atom gives way to small ones, as in a Laves phase
MELT = Limits((-0.16, 0.08), (-0.2, 0.11))  # heat shortens each atom's shortest bonds
SALT = Limits((-0.07, 0.07), (-0.095, 0.095))
SOFT_SALT = Limits((-0.14, 0.08), (-0.17, 0.11))  # low spin and bonds between metals shorten a sulfide's bonds
LOOSE_SALT = Limits((-0.1, 0.14), (-0.13, 0.17))  # a Zintl anion or a lone pair takes more room than the tables say
# The sum of one cation's bond valences over its charge. A large cage may leave it loose, but nothing can squeeze it.
MIN_VALENCE_RATIO, MAX_VALENCE_RATIO, MAX_POSSIBLE_VALENCE_RATIO = 0.4, 2.0, 2.6


@dataclass(frozen=True)
class Bonds:
    """The typical bonds of one element."""

    number: int
    partner: int
    length: float
    usual: float

    @property
    def strain(self) -> float:
        return self.length / self.usual - 1

    @property
    def valence_ratio(self) -> float:
        return float(np.exp((self.usual - self.length) / BOND_SOFTNESS))

    def __str__(self) -> str:
        return f"{pair_name(self.number, self.partner)} bonds are {against_usual(self.length, self.usual)}"


def spacing_problems(substance: Substance, ions: Ions | None) -> Iterator[Problem]:
    """Yield a problem if all of a material's bonds are too long or too short, or else for each ion in a wrong site."""
    is_crystalline = substance.materials[0].phase.is_crystalline
    if ions and ions.states and (bonds := _ionic_bonds(substance, ions)):
        limits = _salt_limits(ions)
        is_most = 2 * sum(ions.amounts[each.number] for each in bonds) >= sum(
            ions.amounts[each] for each in ions.cations if each != HYDROGEN
        )
        whole = list(_as_a_whole(substance, bonds, limits)) if is_most else []
        yield from whole or _wrong_sites(substance, bonds, ions.states, is_hard=limits is SALT)
    elif not substance.has_metal:
        yield from _as_a_whole(substance, _network_bonds(substance) or _heavy_bonds(substance), ELEMENT)
    elif not (ions and IS_HARD_ANION[ions.anions].any()):
        limits = MELT if not is_crystalline else ELEMENT if len(substance.elements) == 1 else ALLOY
        yield from _as_a_whole(substance, _metallic_bonds(substance), limits)


def _salt_limits(ions: Ions) -> Limits:
    """Return the limits for a kind of salt. Bond valences are best for hard anions and for closed shells."""
    if IS_HARD_ANION[ions.anions].all():
        return SALT
    if not IS_SALT_ANION[ions.anions].all() and S_BLOCK.intersection(ions.cations):
        return LOOSE_SALT
    if any(each in _LONE_PAIR and (ions.states or {})[each] < ions.options[each].highest for each in ions.cations):
        return LOOSE_SALT
    return SOFT_SALT if any(IS_METAL[each] and each not in MAIN_GROUP for each in ions.cations) else SALT


def _as_a_whole(substance: Substance, bonds: list[Bonds], limits: Limits) -> Iterator[Problem]:
    """Yield a problem if the bonds of every element are strained the same way, and on average too far."""
    strains = [each.strain for each in bonds]
    if not bonds or min(strains) * max(strains) <= 0:
        return
    strain, least = float(np.mean(strains)), min(strains, key=abs)
    if limits.warning[0] < strain < limits.warning[1] or limits.warning[0] < 2 * least < limits.warning[1]:
        return
    sentence = f"In {substance.name}, {'; '.join(map(str, bonds))}."
    yield problem("bond_length", sentence, substance.host, is_error=not limits.error[0] < strain < limits.error[1])


def _wrong_sites(
    substance: Substance, bonds: list[Bonds], states: dict[int, float], *, is_hard: bool
) -> Iterator[Problem]:
    """Yield a problem for each cation whose bond valences are far from its charge."""
    has_loose_ion = any(each.valence_ratio < MIN_VALENCE_RATIO for each in bonds)
    for each in bonds:
        ratio, state = each.valence_ratio, states[each.number]
        is_swapped = ratio > MAX_VALENCE_RATIO and has_loose_ion
        if is_swapped or (is_hard and not MIN_VALENCE_RATIO < ratio < MAX_VALENCE_RATIO):
            sentence = (
                f"In {substance.name}, {SYMBOLS[each.number]} sits in sites that are too "
                f"{'small' if ratio > 1 else 'large'}: its bond valences add up to {ratio * state:.1f} for a charge of "
                f"{state:+.3g}, and {each}."
            )
            is_error = is_swapped or ratio > MAX_POSSIBLE_VALENCE_RATIO
            yield problem("bond_valence", sentence, substance.host[substance.numbers == each.number], is_error=is_error)


def _ionic_bonds(substance: Substance, ions: Ions) -> list[Bonds]:
    """Return each cation's bonds, beside the length at which their valences would add up to its charge."""
    shells, states = substance.sample, ions.states or {}
    ligands = [number for number, state in states.items() if state < 0 or number not in ions.cations]
    is_ligand = np.isin(shells.partners, ligands) & (shells.partners != HYDROGEN if HYDROGEN in ions.cations else True)
    charges = {each: 1.0 if each == _COPPER else states[each] for each in ions.cations if each not in _MOLECULAR}
    found = (_by_valence(shells, number, is_ligand, charge) for number, charge in charges.items())
    return [each for each in found if each]


def _network_bonds(substance: Substance) -> list[Bonds]:
    """Return the bonds of four-valent C, Si and Ge. A bond to H counts as one, since X-rays make it too short."""
    shells = substance.sample
    to_hydrogen = shells.bonded & (shells.partners == HYDROGEN)
    heavy = shells.bonded & ~to_hydrogen & (shells.bonded.sum(axis=1) >= MIN_NETWORK_BONDS)[:, None]
    valences = np.maximum(4.0 - to_hydrogen.sum(axis=1), 1.0)
    is_whole = (shells.numbers == CARBON) | (shells.bonded.sum(axis=1) > MIN_NETWORK_BONDS)  # Si makes no double bonds
    formers = [number for number in _NETWORK_FORMERS if number in substance.elements]
    found = (_by_valence(shells, number, heavy & is_whole[:, None], valences) for number in formers)
    return [each for each in found if each]


def _by_valence(shells: Shells, number: int, counted: Bools, valence: float | Floats) -> Bonds | None:
    """Return an element's median bonds, or None if most of its atoms have none that the tables know."""
    own = shells.numbers == number
    excess = np.where(counted[own], UNIT_VALENCE_LENGTH[number, shells.partners[own]] - shells.distance[own], -np.inf)
    valences = np.exp(excess / BOND_SOFTNESS)
    sums = valences.sum(axis=1)
    if np.mean(known := sums > 0) <= 0.5:
        return None
    valences, partners = valences[known], shells.partners[own][known]
    partner = int(np.bincount(partners.ravel(), valences.ravel()).argmax())
    weights = valences * (partners == partner)
    length = float(np.sum(weights * np.where(weights > 0, shells.distance[own][known], 0)) / weights.sum())
    ratio = np.median(sums[known] / np.broadcast_to(valence, own.shape)[own][known])
    return Bonds(number, partner, length, length + BOND_SOFTNESS * float(np.log(ratio)))


def _metallic_bonds(substance: Substance) -> list[Bonds]:
    """Return each metal's shortest bonds, beside the sum of the radii."""
    shells, nearest = substance.sample, np.s_[:, :N_METAL_BONDS]
    short, long = (shells.look_up(each)[nearest].mean(axis=1) for each in (SHORT_METALLIC_LENGTH, LONG_METALLIC_LENGTH))
    lengths = shells.distance[nearest].mean(axis=1)
    is_held = substance.atoms.system.neighbours.touching[shells.atoms, :N_METAL_BONDS].all(axis=1)
    return _by_radii(substance, is_held & IS_METAL[shells.numbers], lengths, np.clip(lengths, short, long))


def _heavy_bonds(substance: Substance) -> list[Bonds]:
    """Return the shortest bonds between heavy non-metals, such as P, Se or Sb, beside the sum of the radii."""
    shells = substance.sample
    is_heavy = (np.minimum(shells.numbers, shells.partners[:, 0]) > MAX_LIGHT_ELEMENT) & shells.bonded[:, 0]
    single, lengths = SINGLE_BOND_LENGTH[shells.numbers, shells.partners[:, 0]], shells.distance[:, 0]
    usual = np.clip(lengths, HEAVY_BOND_RANGE[0] * single, HEAVY_BOND_RANGE[1] * single)
    is_solid = substance.materials[0].shape != "gas"
    return _by_radii(substance, is_solid & is_heavy & ~np.isin(shells.numbers, NOBLE_GASES), lengths, usual)


def _by_radii(substance: Substance, judged: Bools, lengths: Floats, usual: Floats) -> list[Bonds]:
    """Return the median bonds of each element of which most sampled atoms can be `judged`."""
    shells, found = substance.sample, []
    for number in substance.elements:
        own = shells.numbers == number
        if judged[own].mean() > 0.5:
            rows = np.flatnonzero(own & judged)
            median = rows[np.argsort(lengths[rows] / usual[rows])[len(rows) // 2]]
            found.append(Bonds(number, int(shells.partners[median, 0]), float(lengths[median]), float(usual[median])))
    return found
