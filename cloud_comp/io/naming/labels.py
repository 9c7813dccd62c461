"""The elements of atoms that a file gives by label."""

import re
from collections.abc import Collection, Sequence
from string import ascii_lowercase

import numpy as np
from scipy.spatial import cKDTree

from cloud_comp.core.arrays import Bools, Floats, Ints
from cloud_comp.core.box import enclose
from cloud_comp.core.elements import COVALENT_RADII, HYDROGEN, IS_METAL, NUMBERS, OXYGEN, SYMBOLS, symbol_number
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.errors import InputError
from cloud_comp.io.frame import make_structure
from cloud_comp.io.species import LEFT_OUT, MissingElementsError, TypeMap, label_elements, label_letters, listed
from cloud_comp.io.text.table import Table, quoted

LIGHT_BOND = (0.7, 1.65)  # Å; the shortest and the longest bond among H, C, N, O and P
_TOO_CLOSE = 0.75  # of the sum of covalent radii: closer than a metal comes to a ligand, short of multiple bonds
# Force fields' names for the atoms of anions, and their longest bonds in Å. Clay's ST, at 1.6 from oxygen, is silicon.
_ANION_NAME, _TERMINAL_BOND = re.compile(r"[FS][A-Z]{1,2}\d*"), {"F": 1.64, "S": 1.52}
_LIGHT_HYDRIDE = 1.2  # Å; only H, C, N and O have a bond this short, as even HCl has 1.27
_CARBON_HYDRIDE, _GEMINAL = 1.14, 1.5  # Å; C-H is shorter, and C=O longer; two H on one atom lie further apart
_NOBLE_RADIUS = 1.4  # Å; helium and neon make no bonds, so their covalent radii say nothing
_ORGANIC = "HCNOP"  # the elements whose force-field names spell others: HO, CA, NE, OS, PB
_VIRTUAL_SITE = 0.8  # Å; the lone pairs of TIP5P are at 0.7, and the shortest bond to a heavy atom is 0.92
_CHARGE_SITE = 0.3  # Å from a water's oxygen; four-site models put it at 0.1 to 0.25
_SAMPLE = 200  # atoms of a label whose neighbours are looked at


def label_numbers(
    labels: list[str],
    which: Ints,
    type_map: TypeMap,
    positions: Floats,
    lattice: Floats | None = None,
    *,
    expected: Collection[int] = (),
) -> tuple[Ints, list[str]]:
    """Each atom's atomic number (0 if none), and warnings. Atom `i` has `labels[which[i]]`.

    `type_map` goes first. A label such as CA is carbon where its atoms are bonded as calcium never is.
    """
    type_map = {str(key): number for key, number in type_map.items()}  # a label may be a number
    counted = _counted_labels([label for label in labels if label not in type_map])
    elements, warnings = label_elements((label for label in labels if label not in type_map | counted), expected)
    doubtful = {label: light for label, number in elements.items() if (light := _light_reading(label, number))}
    doubtful = {label: light for label, light in doubtful.items() if elements[label] not in expected}
    doubtful |= {label: NUMBERS[label[0]] for label in elements if not elements[label] and _ANION_NAME.fullmatch(label)}
    named = {**elements, **counted, **type_map}
    if counted:
        warnings.append(f"Labels that only count atoms were read by their first letter: {listed(sorted(counted))}.")
    if doubtful:
        lightest = np.array([max(doubtful.get(label, named[label]), 1) for label in labels])[which]
        structure = make_structure(lightest, positions, lattice, [lattice is not None] * 3)
        tree = PeriodicTree(enclose(structure), positions, LIGHT_BOND[1])
        bonded = {}
        for label, light in doubtful.items():
            partners, _, distances = tree.nearest(positions[which == labels.index(label)][:_SAMPLE], 2)
            partner, distance = partners[:, 1], distances[:, 1]
            reach = _TOO_CLOSE * (_radius(elements[label]) + COVALENT_RADII[lightest[partner]])
            reach = reach if elements[label] else _TERMINAL_BOND[SYMBOLS[light]]
            is_light = (distance > LIGHT_BOND[0]) & (distance < np.maximum(reach, _LIGHT_HYDRIDE))
            if elements[label] > NUMBERS["Cm"] or 2 * is_light.sum() > len(is_light):
                bonded[label] = light
        if bonded:
            named |= bonded
            readings = [f"{label} as {SYMBOLS[light]}" for label, light in bonded.items()]
            warnings.append(f"Some labels were read as force-field names, which fits their bonds: {listed(readings)}.")
    open_labels = [label for label in elements if len(label) > 2 and 0 < elements[label] == named[label] <= OXYGEN]
    if hydrogens := _labels_of_hydrogen(
        [each for each in open_labels if named[each] != HYDROGEN], labels, which, positions
    ):
        named |= dict.fromkeys(hydrogens, HYDROGEN)
        warnings.append(f"Some labels were read as hydrogen, which their one short bond shows: {listed(hydrogens)}.")
    return np.array([named[label] for label in labels], dtype=int)[which], warnings


def _labels_of_hydrogen(doubtful: list[str], labels: list[str], which: Ints, positions: Floats) -> list[str]:
    """Return the `doubtful` labels whose atoms have one bond, as short as C-H, to an atom with several others."""
    if not doubtful or len(positions) < 4 or not np.isfinite(positions).all():
        return []
    tree, found = cKDTree(positions, balanced_tree=False), []
    for label in doubtful:
        distances, partners = tree.query(positions[which == labels.index(label)][:_SAMPLE], 3)
        is_end = (distances[:, 1] > LIGHT_BOND[0]) & (distances[:, 1] < _CARBON_HYDRIDE) & (distances[:, 2] > _GEMINAL)
        is_on_centre = tree.query(positions[partners[:, 1]], 4)[0][:, 3] < LIGHT_BOND[1]
        if 2 * np.count_nonzero(is_end & is_on_centre) > len(is_end):
            found.append(label)
    return found


def _counted_labels(labels: list[str]) -> dict[str, int]:
    """Names such as C9z, CA0 and Ca, in which a counter that runs through the alphabet follows one element."""
    found: dict[str, int] = {}
    for letter in _ORGANIC:
        own = [label for label in labels if label[:1] == letter]
        if {label[-1] for label in own} >= set(ascii_lowercase):
            found |= dict.fromkeys(own, NUMBERS[letter])
    return found


def _less_virtual_sites(labels: list[str], which: Ints, numbers: Ints, positions: Floats) -> tuple[Ints, list[str]]:
    """Leaves out the M of four-site water under any label, and nameless sites that lie within a non-metal's atom."""
    carriers = positions[(numbers > 0) & ~IS_METAL[numbers]]
    if not len(carriers) or not np.isfinite(positions).all():
        return numbers, []
    within = _are_charge_sites(numbers, positions)
    if not numbers.all():
        within[numbers == 0] = cKDTree(carriers).query(positions[numbers == 0])[0] < _VIRTUAL_SITE
    virtual = np.flatnonzero(2 * np.bincount(which, within) > np.bincount(which))
    warning = (
        f"Sites named {listed([labels[each] for each in virtual])} lie within other atoms, so are taken as virtual."
    )
    return np.where(np.isin(which, virtual), LEFT_OUT, numbers), [warning] * bool(len(virtual))


def _are_charge_sites(numbers: Ints, positions: Floats) -> Bools:
    """On an oxygen and a bond away from two hydrogens. In a file in nm, the hydrogens would be as close."""
    found, others = np.zeros(len(numbers), bool), np.flatnonzero((numbers > HYDROGEN) & (numbers != OXYGEN))
    if not len(others) or HYDROGEN not in numbers or OXYGEN not in numbers:
        return found
    oxygens = cKDTree(positions[numbers == OXYGEN], balanced_tree=False)
    close = others[np.isfinite(oxygens.query(positions[others], distance_upper_bound=_CHARGE_SITE)[0])]
    if len(close):
        first, second = cKDTree(positions[numbers == HYDROGEN]).query(positions[close], 2)[0].T
        found[close] = (first > LIGHT_BOND[0]) & (second < _LIGHT_HYDRIDE)
    return found


def _light_reading(label: str, number: int) -> int:
    """The element of a label's first letter, if its letter case leaves that open; else 0."""
    letters = label_letters(label)
    is_open = len(letters) == 2 and not letters.istitle() and letters[0].upper() in _ORGANIC
    return symbol_number(letters[0]) if is_open and number == symbol_number(letters) > 0 else 0


def _radius(number: int) -> float:
    return _NOBLE_RADIUS if SYMBOLS[number] in ("He", "Ne") else float(COVALENT_RADII[number])


def residue_label(name: str, residue: str) -> str:
    """An atom that is a whole residue, as CA in CA, is an ion and not part of a molecule."""
    letters = label_letters(name)
    return (
        letters.capitalize()
        if letters == label_letters(residue) and len(letters) == 2 and symbol_number(letters)
        else name
    )


def listed_elements(
    names: Sequence[str], type_map: TypeMap, positions: Floats, lattice: Floats | None = None
) -> tuple[Ints, list[str]]:
    """From one label for each atom. Labels that name no element are asked for."""
    distinct, which = np.unique(np.array(names, dtype=str), return_inverse=True)
    labels = distinct.tolist()
    if "" in labels:
        raise InputError(f"Atom {list(names).index('') + 1} has neither a name nor an element.")
    numbers, warnings = label_numbers(labels, which, type_map, positions, lattice)
    numbers, virtual = _less_virtual_sites(labels, which, numbers, positions)
    if not numbers.all():
        raise MissingElementsError(distinct[np.unique(which[numbers == 0])].tolist())
    return numbers, warnings + virtual


def table_elements(
    table: Table, column: int, type_map: TypeMap, positions: Floats, known: Ints | None = None
) -> tuple[Ints, list[str]]:
    """From a column of labels, except for the atoms whose entry in `known` is not 0."""
    labels, which = table.labels(column)
    numbers, warnings = label_numbers(labels, which, type_map, positions)
    numbers = numbers if known is None else np.where(known, known, numbers)
    numbers, virtual = _less_virtual_sites(labels, which, numbers, positions)
    if not numbers.all():
        row = int((numbers == 0).argmax())
        raise InputError(
            f"Line {table.line_number(row)} has the unknown element {quoted(labels[which[row]])}: "
            "a type_map can name it or leave it out."
        )
    return numbers, warnings + virtual
