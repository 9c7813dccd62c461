"""A material's name as a phrase, and the forms that the name takes in a sentence.

The report holds a name as one string. This is the only part of the sentence that looks inside it.
"""

import re
from collections.abc import Iterable

from cloud_comp.report.phrase import Phrase, bracketed, formula, phrase, refer, spaced
from cloud_comp.report.words import GRAPHENE_OXIDE
from cloud_comp.result import Material

_POLYTYPES = ("2H", "3R")
_AS_FEW_SHEETS = dict.fromkeys(("graphite", "rhombohedral graphite", "buckled graphite"), "graphene")
_AS_MANY_SHEETS = {"graphene": "graphite", GRAPHENE_OXIDE: "graphite oxide"}


def split_name(name: str, formulas: Iterable[str], phase_words: str, space_group: str | None) -> Phrase:
    """Split a name such as "MOF VC8H4O5 (Pnma)" into plain words, formulas and a space group.

    `formulas` are those of the material and of its molecules. A formula that follows the phase's words may be written
    otherwise, as in "brucite Mg(OH)2".
    """
    stem = name.removesuffix(f" ({space_group})")
    written = stem.partition(f"{phase_words} ")[2] if phase_words else ""
    is_formula = re.fullmatch(r"\(?[A-Z]\S*", written)
    known = sorted(filter(None, {*formulas, written if is_formula else ""}), key=len, reverse=True)
    pieces = re.split(rf"(?<![\w·])({'|'.join(map(re.escape, known)) or '(?!)'})(?![\w·])", stem)
    words = sum((formula(piece) if place % 2 else piece for place, piece in enumerate(pieces)), Phrase())
    return spaced(words, bracketed(phrase(space_group, "space_group")) if space_group and stem != name else "")


def name_of(material: Material, variant: str | None = None) -> Phrase:
    """Return the material's name, or a `variant` of it, as words that refer to the material."""
    formulas = [material.formula, *(each.formula for each in material.molecules)]
    words = split_name(variant or material.name, formulas, material.phase.words, material.phase.space_group)
    return refer(words, "component")


def short_name(material: Material) -> Phrase:
    """Return the formula alone if the name ends in it, as "rocksalt MgO" does, and otherwise the name.

    A space group after the formula is dropped with the rest.
    """
    stem = material.name.removesuffix(f" ({material.phase.space_group})")
    return name_of(material, material.formula if stem.endswith(f" {material.formula}") else None)


def gas_name(material: Material) -> Phrase:
    """Return "CO2 gas", or "water vapour"."""
    return spaced(name_of(material), "vapour" if material.name.endswith("water") else "gas")


def chain_name(material: Material) -> Phrase:
    """Return the name of one whole chain of a polymer: "C100H202 polyethylene"."""
    return refer(spaced(formula(material.molecules[0].formula), material.name.rpartition(" ")[2]), "component")


def polytype(material: Material) -> str | None:
    """Return the stacking that the material's name already states, such as 2H."""
    return next((word for word in material.phase.words.split() if word in _POLYTYPES), None)


def stack_name(material: Material, *, is_thin: bool, is_restacked: bool, is_counted: bool) -> Phrase:
    """Return the name of a material of sheets, changed to agree with what else is said of them.

    A thin stack of graphite is graphene, and a thick one of graphene is graphite. Restacked sheets lose the polytype's
    label, which would name another stacking. Counted sheets are "crystalline", as "bilayer layered" says it twice.
    """
    name = material.name
    if is_thin:
        name = _AS_FEW_SHEETS.get(name, name)
    elif material.layers and material.layers.count > 1:
        name = _AS_MANY_SHEETS.get(name, name)
    if is_restacked and (label := polytype(material)):
        name = name.removeprefix(f"{label} ")
    if is_counted and name.startswith("layered "):
        name = "crystalline " + name.removeprefix("layered ")
    return name_of(material, name)


def is_graphene_oxide(material: Material) -> bool:
    return material.name == GRAPHENE_OXIDE
