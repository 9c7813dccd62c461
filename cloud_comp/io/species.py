"""Which element an atom is: from its label, its mass, or the user's `type_map`."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from cloud_comp.core.arrays import Ints
from cloud_comp.core.elements import CARBON, HYDROGEN_ISOTOPES, MASSES, NUMBERS, OXYGEN, SYMBOLS, symbol_number
from cloud_comp.errors import InputError

TypeMap = Mapping[Any, int]  # type number or label -> atomic number, or LEFT_OUT
LEFT_OUT = -1
LEAVE_OUT_WORDS = ("none", "-")  # stand for None where a type_map is typed

MASS_TOLERANCE = 1e-3  # relative: covers old tables of atomic weights, yet tells N (14.007) from a united CH2 (14.027)
MASS_SHIFT = 3.5  # u; isotopes, mass repartitioning and shells move a named atom's mass this far at most
# Po weighs the same as Bi, and nobody simulates the elements beyond Cm without naming them.
_WEIGHTS = [(number, float(MASSES[number])) for number in range(1, NUMBERS["Cm"] + 1) if SYMBOLS[number] != "Po"]
_WEIGHTS += [(1, mass) for mass in HYDROGEN_ISOTOPES.values()]
_UNITED_CARBONS = (13.019, 14.027, 15.035, 16.043)  # u: CH to CH4, each one site of a united-atom model
_UNITED_FIT = 0.01  # u; an NH, at 15.015, lies twice as far from a CH3
# Force-field names that do not start with their element, or would pass for another's.
_FORCE_FIELD_NAMES = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "CES": "Cs", "LIT": "Li", "SD": "S", "SG": "S"}
# Clay force fields add an atom's place to its element: Mgo is octahedral, and Osih an oxygen between Si and H.
_CLAY_NAME = re.compile(r"(Al|Mg|Fe|Li|Si)[oteh]|(O)(?:h|al|si|mg|fe|li)+")
_LEADING_LETTERS = re.compile(r"\d*([A-Za-z]+)")
_MOST_LISTED = 12


class MissingElementsError(InputError):
    """The file does not name its atoms' elements. `types` are the numbers or labels that need a name."""

    def __init__(self, types: Iterable[Any]) -> None:
        self.types = tuple(sorted(kind if isinstance(kind, str) else int(kind) for kind in types))
        example = '{1: "Si", 2: "O"} in Python or --type-map 1=Si,2=O'
        if isinstance(label := self.types[0], str):
            example = f'{{"{label}": "Si"}} in Python or --type-map {label}=Si'
        super().__init__(
            f"The file does not name the element of atom type{'s' * (len(self.types) > 1)} {listed(self.types)}: "
            f"give a type_map, such as {example} on the command line."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.types,)


def listed(items: Collection[object]) -> str:
    shown = ", ".join(map(str, list(items)[:_MOST_LISTED]))
    return shown if len(items) <= _MOST_LISTED else f"{shown} and {len(items) - _MOST_LISTED} more"


def label_letters(label: str) -> str:
    match = _LEADING_LETTERS.match(label.strip("'\""))
    return match[1] if match else ""


def label_element(label: str, expected: Collection[int] = ()) -> tuple[int, bool]:
    """The atomic number (0 if none) of a label such as SI, C1, Fe3+ or Mg_pv, and whether that is a guess.

    `expected` holds the elements known to be present; it settles labels such as CA or HO1.
    """
    letters = label_letters(label)
    if letters in _FORCE_FIELD_NAMES:
        return NUMBERS[_FORCE_FIELD_NAMES[letters]], True
    whole, first = symbol_number(letters), symbol_number(letters[:1])
    if letters[:1] in ("T", "t") and first == 1 and label.upper() != "T":  # T1 is a tetrahedral site, not tritium
        first, whole = 0, whole if len(letters) > 1 else 0
    if whole and (whole in expected or first not in expected):
        return whole, False
    pair = symbol_number(letters[:2])
    if pair and (pair in expected or (letters[1:2].islower() and letters[2:3].isupper())):  # SiT, FeM1
        return pair, False
    if clay := _CLAY_NAME.fullmatch(letters):
        return NUMBERS[clay[1] or clay[2]], True
    if letters.lower().startswith("wat"):  # the mineralogists' water oxygen
        return OXYGEN, True
    if first in expected:
        return first, bool(whole)
    if first and letters[0] in "HCNO" and (len(letters) == 2 or letters.isupper()) and len(letters) <= 3:
        return first, True  # force-field names: OW, Hw, CT
    return 0, False


def label_elements(labels: Iterable[str], expected: Collection[int] = ()) -> tuple[dict[str, int], list[str]]:
    """The atomic number (0 if none) of each distinct label, and warnings about those that took an assumption."""
    found = {label: label_element(label, expected) for label in dict.fromkeys(labels)}
    warnings = []
    if guesses := [f"{label} as {SYMBOLS[number]}" for label, (number, guessed) in found.items() if guessed]:
        warnings.append(f"Some labels were read by their first letters: {listed(guesses)}.")
    if any(number == 1 and label.lstrip("0123456789'\"")[0] in "DdTt" for label, (number, _) in found.items()):
        warnings.append("Deuterium and tritium are reported as hydrogen.")
    return {label: number for label, (number, _) in found.items()}, warnings


def mass_elements(masses: Mapping[int, float], labels: Mapping[int, str]) -> dict[int, int]:
    """The element of each type whose mass or label leaves no doubt."""
    reduced_units = all(mass in (1, 2, 3, 4) for mass in masses.values())
    elements = {}
    for kind in masses.keys() | labels.keys():
        mass, label = masses.get(kind), labels.get(kind, "")
        fitting = set() if mass is None or reduced_units else elements_weighing(mass)
        # A mass of exactly 1 is what programs write when they have none.
        weightless = mass is None or reduced_units or (mass == 1 and label[:1] not in "Hh")
        named, guessed = label_element(label, () if weightless else fitting)
        near = mass is not None and mass >= 1 and abs(mass - MASSES[named]) <= MASS_SHIFT
        if named and not guessed and (weightless or near):
            elements[kind] = named
        elif len(fitting) == 1:
            elements[kind] = fitting.pop()
    return elements


def elements_weighing(mass: float) -> set[int]:
    rounding = next((0.5 * 10.0**-digits for digits in range(4) if round(mass, digits) == mass), 0.0)
    misses = {(number, abs(mass - weight)) for number, weight in _WEIGHTS}
    fitting = {(number, miss) for number, miss in misses if miss <= rounding + MASS_TOLERANCE * max(mass, 10)}
    united = min(abs(mass - weight) for weight in _UNITED_CARBONS)
    if united < min((miss for _, miss in fitting), default=np.inf) and united < _UNITED_FIT:
        return {CARBON}
    return {number for number, _ in fitting}


def name_types(
    types: Ints, type_map: TypeMap, inferred: TypeMap, evidence: str | None, labels: Mapping[int, str] | None = None
) -> tuple[Ints, list[str]]:
    """Atomic numbers for numbered atoms. `type_map` goes before what was `inferred` from the file's `evidence`.

    The map may name a type by its number, or by its entry in `labels`.
    """
    kinds, inverse = np.unique(types, return_inverse=True)
    present = kinds.tolist()
    type_map = {**{kind: type_map[label] for kind, label in (labels or {}).items() if label in type_map}, **type_map}
    elements = {**inferred, **type_map}
    if missing := [kind for kind in present if kind not in elements]:
        raise MissingElementsError(missing)
    assumed = [f"{kind} is {SYMBOLS[inferred[kind]]}" for kind in present if kind not in type_map]
    overruled = [
        f"{kind} is {SYMBOLS[elements[kind]]}, not {SYMBOLS[inferred[kind]]}"
        for kind in present
        if elements[kind] not in (inferred.get(kind, elements[kind]), LEFT_OUT)
    ]
    warnings = []
    if assumed and evidence:
        warnings.append(f"Elements were taken from {evidence}: type {listed(assumed)}.")
    if overruled:
        warnings.append(f"The type_map was followed where the file suggests otherwise: type {listed(overruled)}.")
    return np.array([elements[kind] for kind in present])[inverse], warnings


def checked_type_map(type_map: Mapping[Any, str | None] | None) -> TypeMap:
    if type_map is None:
        return {}
    if not isinstance(type_map, Mapping):
        raise InputError('type_map must map type numbers or labels to elements, such as {1: "Si", 2: "O"}.')
    checked = {}
    for kind, symbol in type_map.items():
        key = str(kind).strip()
        is_number = re.fullmatch(r"[0-9]{1,9}", key)
        if not is_number and not (isinstance(kind, str) and re.fullmatch(r"\S+", key) and not re.match(r"-\d", key)):
            raise InputError(f"The keys of type_map must be type numbers or labels, not {kind!r}.")
        word = "none" if symbol is None else symbol.strip() if isinstance(symbol, str) else ""
        if not (number := LEFT_OUT if word.lower() in LEAVE_OUT_WORDS else symbol_number(word)):
            raise InputError(f"type_map gives the unknown element {symbol!r} for type {kind}.")
        checked[int(key) if is_number else key] = number
    return checked
