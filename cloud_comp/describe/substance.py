"""What a material is: its formula, its molecules, and the name by which the sentence calls it."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.arrays import Bools, Ints
from cloud_comp.chemistry.molecules import SMALL_MOLECULE, Units
from cloud_comp.chemistry.notation import count_formula
from cloud_comp.chemistry.occupants import Occupants
from cloud_comp.chemistry.sorts import Sort, sort_molecules
from cloud_comp.describe.formula import Formula, formula_from_counts, formula_of, hydroxide_formula
from cloud_comp.elements import HYDROGEN, IS_METAL, OXYGEN
from cloud_comp.geometry.partition import Body
from cloud_comp.geometry.system import System
from cloud_comp.phase.naming import Identity
from cloud_comp.result import Molecules
from cloud_comp.words import listed

ONE_SORT = 0.85  # share of the atoms in one sort of molecule, if the material is that substance
MOST_MIXED = 3  # sorts that are named in a mixture


@dataclass(frozen=True)
class Substance:
    formula: str
    name: str
    molecules: tuple[Molecules, ...]


def describe_substance(
    system: System, units: Units, occupants: Occupants, host: Body, identity: Identity, inside: Bools
) -> Substance:
    """`host` is the material less its guests and dopants, and `inside` marks the atoms of the bulk."""
    atoms = host.atoms[units.molecule[host.atoms] >= 0]
    sorts, sort = sort_molecules(system, atoms, units.molecule[atoms])
    held = np.bincount(sort, minlength=len(sorts))
    ranked = [(sorts[place], int(held[place])) for place in np.argsort(-held, kind="stable")]
    molecules = tuple(Molecules(each.formula, count // each.size, each.name) for each, count in ranked)
    if identity.terms is not None:
        hydroxyls = sum(each.count for each in molecules if each.formula == "OH")
        all_hydroxyl = 0 < hydroxyls == np.count_nonzero(system.numbers[host.atoms] == HYDROGEN)
        is_hydroxide = all_hydroxyl and {HYDROGEN, OXYGEN} <= dict(identity.terms).keys()
        formula = (hydroxide_formula if is_hydroxide else formula_of)(identity.terms, occupants.sorts)
        if len(ranked) == 1 and len(atoms) == len(host.atoms) and units.compact[atoms].all():
            formula = Formula(ranked[0][0].formula, _called(ranked[0][0]))
    elif len(atoms) > ONE_SORT * len(host.atoms) and (units.network[np.setdiff1d(host.atoms, atoms)] < 0).all():
        return Substance(*_of_molecules(system, units, host.atoms, ranked, inside), molecules)
    elif host.dimensionality == 0 and len(host.atoms) < SMALL_MOLECULE and not host.scattered:
        formula = Formula(*[count_formula(system.numbers[host.atoms])] * 2)
    else:
        formula = formula_from_counts(system, host.atoms, inside)
    is_metal = bool(IS_METAL[system.numbers[host.atoms]].all())
    return Substance(formula.plain, _name(identity, formula, is_metal), molecules)


def _of_molecules(
    system: System, units: Units, atoms: Ints, ranked: list[tuple[Sort, int]], inside: Bools
) -> tuple[str, str]:
    """The formula and name of a fluid, a polymer or a single molecule."""
    main, held = ranked[0]
    if units.compact[atoms].mean() < 0.5:
        formula = formula_from_counts(system, atoms, np.ones_like(inside)).plain
        return formula, f"{formula} polymer"
    if held >= ONE_SORT * len(atoms):
        return main.formula, _called(main)
    formula = formula_from_counts(system, atoms, np.ones_like(inside)).plain
    if len(ranked) > MOST_MIXED:
        return formula, f"mixed molecules ({formula} overall)"
    return formula, f"mixed {listed([_called(each) for each, _ in ranked])}"


def _called(sort: Sort) -> str:
    return sort.name or sort.formula


def _name(identity: Identity, formula: Formula, is_metal: bool) -> str:
    phase, entry = identity.phase, identity.type
    words, group = phase.words, f" ({phase.space_group})" if phase.space_group else ""
    if entry is not None and formula.plain == entry.model and words == entry.words:
        if entry.own:
            return entry.own
        if words.endswith(f"{entry.model}-type"):
            return (
                words.removesuffix("-type") if words != f"{entry.model}-type" else f"crystalline {entry.model}{group}"
            )
    if phase.name == "unlisted_crystal":
        is_sheet = identity.reference is not None and identity.reference.is_sheet
        words = "crystalline" if words == "molecular crystal" else words
        return f"{words} {formula.written}{'' if is_sheet else group}"
    if phase.name == "amorphous" and is_metal:  # one frame cannot tell a melt from a glass
        words = "liquid or amorphous"
    return words if words.startswith("ice ") else f"{words} {formula.written}".strip()
