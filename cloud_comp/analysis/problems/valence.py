"""Finds covalent atoms with too few or too many bonds."""

from collections.abc import Iterator

import numpy as np

from cloud_comp.analysis.hosts.gaps import BOND_SOFTNESS
from cloud_comp.analysis.problems.substance import Shells, Substance, place_of, problem
from cloud_comp.analysis.problems.usual_lengths import SINGLE_BOND_LENGTH, UNIT_VALENCE_LENGTH
from cloud_comp.analysis.validation.draft import Atoms
from cloud_comp.core.arrays import Bools, Floats, Ints, unit
from cloud_comp.core.elements import CARBON, HYDROGEN, IS_METAL, NUMBERS, SYMBOLS
from cloud_comp.report.words import counted, listed
from cloud_comp.result import Problem

MAX_FULL_BOND_RATIO = 1.2  # over a single bond; a longer one is being made or broken
MAX_METAL_BOND_RATIO = 1.35  # over a single bond, within which a metal may take up a carbon's spare valence
MAX_DOUBLE_BOND_LENGTH = 1.33  # Å; a carbon with one such bond is that of CO, a cyanide or an acetylide
MAX_UNSATURATED_VALENCE = 3.5  # the sum of a carbon's bond valences, if it lacks a bond
MAX_CARBON_VALENCE = 4.75  # that sum; hydrogen added to an aromatic carbon without relaxing gives 5
MAX_LINEAR_LEAN, MAX_PLANAR_LEAN = (
    0.5,
    0.7,
)  # length of the summed bond directions: 1 where an sp2 or sp3 bond is missing
MIN_MISSING_BONDS = 3  # in all; one or two make a radical or a carbene
MIN_BARE_FRACTION = 0.1  # of the organic carbons, that lack a bond where there is no hydrogen on any
MIN_LACKING_FRACTION = 0.5  # the same where some have hydrogen
MAX_BARE_CLUSTER = 9  # atoms; a larger piece of pure carbon is a flake, a cage or a network, and may have free edges
MIN_TETRAHEDRAL_FRACTION = 0.75  # of the buried Si and Ge with four bonds; a melt has fewer
_MOST_BONDS = np.zeros(len(SYMBOLS), int)
_MOST_BONDS[[NUMBERS[symbol] for symbol in ("C", "N", "O")]] = 4, 4, 3
_IS_ORGANIC = np.isin(SYMBOLS, ("H", "C", "N", "O", "F", "P", "S", "Cl", "Br", "I"))
_TETRAHEDRAL = [NUMBERS["Si"], NUMBERS["Ge"]]


def organic_problems(atoms: Atoms) -> Iterator[Problem]:
    """Yield problems for C, N and O with too many bonds, and for organic carbon with too few."""
    numbers, neighbours = atoms.system.numbers, atoms.system.neighbours
    if not ((numbers == CARBON) | (numbers == HYDROGEN)).any():
        return
    shells = Shells.of(atoms, np.flatnonzero((_MOST_BONDS[numbers] > 0) & np.isfinite(neighbours.distance[:, 0])))
    ratio = shells.distance / shells.look_up(SINGLE_BOND_LENGTH)
    is_organic = _IS_ORGANIC[shells.partners]
    bonds = (ratio < MAX_FULL_BOND_RATIO) & is_organic
    yield from _too_many(atoms, shells, bonds)
    is_free = ~((ratio < MAX_METAL_BOND_RATIO) & ~is_organic).any(axis=1)
    yield from _too_few(atoms, shells, bonds & (is_free & (shells.numbers == CARBON))[:, None])


def _too_many(atoms: Atoms, shells: Shells, bonds: Bools) -> Iterator[Problem]:
    excess = bonds.sum(axis=1) - _MOST_BONDS[shells.numbers]
    saturated = np.flatnonzero(
        (excess == 0) & (shells.numbers == CARBON) & (bonds & (shells.partners == HYDROGEN)).any(axis=1)
    )
    excess[saturated] = _valences(Shells.of(atoms, shells.atoms[saturated]), bonds[saturated]) > MAX_CARBON_VALENCE
    rows = np.flatnonzero((excess > 0) & ~atoms.overlapping[shells.atoms])
    if len(rows):
        worst = rows[excess[rows].argmax()]
        number = shells.numbers[worst]
        sentence = (
            f"{_have(len(rows), 'atom')} too many bonds; the {SYMBOLS[number]} at "
            f"{place_of(atoms, shells.atoms[worst])} has a valence of {_MOST_BONDS[number] + excess[worst]}, "
            f"where {_MOST_BONDS[number]} is the most."
        )
        # One bond too many is a transition state, or a passing contact in a melt.
        is_error = excess[worst] > 1 or (len(rows) > 1 and len(rows) > MIN_BARE_FRACTION * len(excess))
        yield problem("valence", sentence, shells.atoms[rows], is_error=bool(is_error))


def _too_few(atoms: Atoms, shells: Shells, bonds: Bools) -> Iterator[Problem]:
    """Yield a problem for carbon whose bonds are too long and too bent to be the multiple bonds that it would need."""
    n_bonds = bonds.sum(axis=1)
    rows = np.flatnonzero((n_bonds > 0) & (n_bonds < 4))
    if not len(rows):
        return
    missing = _missing_bonds(atoms, Shells.of(atoms, shells.atoms[rows]), bonds[rows])
    rows, missing = rows[missing > 0], missing[missing > 0]
    if not len(rows):
        return
    is_organic = _in_organic_matter(atoms, shells.atoms[rows])
    rows, missing = rows[is_organic], missing[is_organic]
    if not len(rows):
        return
    component = atoms.component[shells.atoms]
    carbons = (n_bonds > 0) & np.isin(component, component[rows])
    has_hydrogen = (bonds & (shells.partners == HYDROGEN))[carbons].any()
    is_common = len(rows) >= (MIN_LACKING_FRACTION if has_hydrogen else MIN_BARE_FRACTION) * carbons.sum()
    is_error = (
        is_common and (missing.sum() >= MIN_MISSING_BONDS or len(rows) > 1) and (len(rows) > 2 or not has_hydrogen)
    )
    sentence = (
        f"{_have(len(rows), 'C atom')} too few bonds, and about {counted(int(missing.sum()), 'H atom')} would "
        f"make up for it; the one at {place_of(atoms, shells.atoms[rows[0]])} has a valence of "
        f"{4 - missing[0]}, where 4 is usual."
    )
    yield problem("valence", sentence, shells.atoms[rows], is_error=bool(is_error))


def _valences(shells: Shells, bonds: Bools) -> Floats:
    """Return each atom's sum of bond valences. A bond to H counts as one, since X-rays make it too short."""
    orders = np.exp((shells.look_up(UNIT_VALENCE_LENGTH) - shells.distance) / BOND_SOFTNESS)
    return np.where(bonds, np.where(shells.partners == HYDROGEN, 1.0, orders), 0.0).sum(axis=1)


def _missing_bonds(atoms: Atoms, shells: Shells, bonds: Bools) -> Ints:
    """Return how many bonds each of these carbons lacks. It has from one to three."""
    n_bonds, width = bonds.sum(axis=1), bonds.shape[1]
    valence = _valences(shells, bonds)
    directions = unit(atoms.system.neighbours.vector[shells.atoms, :width]) * bonds[..., None]
    lean = np.linalg.norm(directions.sum(axis=1), axis=1)
    is_terminal = (shells.distance[:, 0] < MAX_DOUBLE_BOND_LENGTH) & (shells.partners[:, 0] != HYDROGEN)
    has_multiple_bond = np.choose(n_bonds - 1, [is_terminal, lean < MAX_LINEAR_LEAN, lean < MAX_PLANAR_LEAN])
    lacks = ~has_multiple_bond & (valence < MAX_UNSATURATED_VALENCE)
    return np.where(lacks, np.clip(np.rint(4 - valence), 1, 4 - n_bonds), 0).astype(int)


def _in_organic_matter(atoms: Atoms, carbons: Ints) -> Bools:
    """Return which carbons are in a molecule or a framework, and not in a body of carbon with free edges."""
    numbers, molecule = atoms.system.numbers, atoms.bonding.molecule
    other = (numbers != CARBON) & ~IS_METAL[numbers]
    is_mixed = np.bincount(molecule + 1, other)[molecule[carbons] + 1] > 0
    in_molecule = (molecule[carbons] >= 0) & (is_mixed | (atoms.bonding.molecule_sizes[carbons] <= MAX_BARE_CLUSTER))
    share = np.bincount(atoms.component, other) / np.bincount(atoms.component)
    in_framework = (molecule[carbons] < 0) & (share[atoms.component[carbons]] > MIN_BARE_FRACTION)
    return in_molecule | (in_framework & ~atoms.bonding.honeycomb[carbons])


def dangling_bond_problems(substance: Substance) -> Iterator[Problem]:
    """Yield a warning for buried Si or Ge with under four bonds, except around a vacancy that is reported."""
    formers = [number for number in _TETRAHEDRAL if number in substance.elements]
    if not formers or substance.has_metal:
        return
    atoms, neighbours = substance.atoms, substance.atoms.system.neighbours
    centres = substance.host[np.isin(substance.numbers, formers)]
    index = neighbours.index[centres]
    at_interface = (neighbours.touching[centres] & (atoms.component[index] != atoms.component[centres, None])).any(
        axis=1
    )
    buried = centres[atoms.bulk[centres] | at_interface]
    n_bonds = neighbours.bonded[buried, :8].sum(axis=1)
    dangling = np.setdiff1d(buried[n_bonds < 4], substance.defect_atoms)
    if len(dangling) and np.mean(n_bonds == 4) > MIN_TETRAHEDRAL_FRACTION:
        noun = listed([SYMBOLS[number] for number in np.unique(atoms.system.numbers[dangling])])
        sentence = (
            f"In {substance.name}, {_have(len(dangling), f'buried {noun} atom')} a dangling bond, with fewer than the "
            f"usual four neighbours; one is at {place_of(atoms, dangling[0])}."
        )
        yield problem("valence", sentence, dangling, is_error=False)


def _have(count: int, noun: str) -> str:
    return f"{counted(count, noun)} {'has' if count == 1 else 'have'}"
