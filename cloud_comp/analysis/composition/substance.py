"""What a material is: its formula, its molecules, and the name by which the sentence calls it."""

from dataclasses import dataclass

import numpy as np

from cloud_comp.analysis.chemistry.coarse_graining import CoarseSystem
from cloud_comp.analysis.chemistry.molecules import MAX_MOLECULE_ATOMS, MAX_SMALL_MOLECULE_ATOMS, Bonding
from cloud_comp.analysis.chemistry.polymers import polymer_name
from cloud_comp.analysis.chemistry.species import MolecularSpecies, classify_molecules
from cloud_comp.analysis.composition.formula import (
    Formula,
    cation_formula,
    formula_of,
    hydroxide_formula,
    terms_from_counts,
)
from cloud_comp.analysis.geometry.partition import Body
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.lattice.recovery.whole import FEWEST_IN_GLASS
from cloud_comp.analysis.materials.guests.molecules import SOLUTE_RATIO
from cloud_comp.analysis.phase.naming import Identity
from cloud_comp.analysis.phase.verdict import LARGEST_MOLECULE
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import CARBON, HYDROGEN, IS_METAL, NUMBERS, OXYGEN
from cloud_comp.core.formulas import ALKALI, Terms, amount_text, count_formula
from cloud_comp.report.words import listed
from cloud_comp.result import Molecules

ONE_SORT = 0.85  # share of the atoms in one sort of molecule, if the material is that substance
SMALL_CELL = 500  # atoms; the nearest simple ratio of several elements in so few would be another compound
MOST_MIXED = 3  # sorts that are named in a mixture
LARGEST_REPEAT = 50  # atoms; a lipid or a protein has no ratio as simple, and goes by its own formula
SWELLING = 0.05  # share of a polymer's atoms from which a small molecule is named with it
SINGLE_BOND = 1.37  # Å; a carbon's double and triple bonds are shorter
FOURFOLD = 0.65  # share of the atoms with four bonds: over 0.8 in amorphous Si, and a third in its melt
OXIDISED = 0.05  # oxygens for each carbon of graphene oxide: about 0.4 as made, and 0.1 once reduced
FEWEST_GROUPS = 10  # of graphene oxide; fewer were placed one by one
GRAPHENE_OXIDE = "graphene oxide"
_NO_NETWORK = [NUMBERS[symbol] for symbol in ("He", "Ne", "Ar", "Kr", "Xe", "F", "Cl", "Br", "I")]
_TETRAHEDRAL = [NUMBERS["Si"], NUMBERS["Ge"]]


@dataclass(frozen=True)
class Substance:
    formula: str
    name: str
    molecules: tuple[Molecules, ...]
    is_polymer: bool = False


def describe_substance(
    system: System, bonding: Bonding, coarse: CoarseSystem, host: Body, identity: Identity, inside: Bools
) -> Substance:
    """`host` is the material less its guests and dopants, and `inside` marks the atoms of the bulk."""
    numbers, atoms = system.numbers[host.atoms], host.atoms[bonding.molecule[host.atoms] >= 0]
    counts, ranked = np.unique(numbers, return_counts=True)[1], _ranked_sorts(system, bonding, atoms)
    repeats = np.gcd.reduce(counts) if host.dimensionality == 3 else 1  # faces change the counts
    molecules = tuple(Molecules(each.formula, count // each.size, each.name) for each, count in ranked)
    hydroxyls = sum(each.count for each in molecules if each.formula == "OH")
    all_hydroxyl = 0 < hydroxyls == np.count_nonzero(numbers == HYDROGEN)
    is_endless = len(atoms) == len(host.atoms) and bool((bonding.network_rank[atoms] == 1).all())
    if is_endless:
        repeat = count_formula(numbers, reduced=True)
        formula = Formula(repeat, polymer_name(system, atoms) or f"{repeat} polymer")
    elif identity.terms is not None:
        formula = _written(identity.terms, coarse, all_hydroxyl, _organic_cation(ranked, numbers))
        if len(ranked) == 1 and len(atoms) == len(host.atoms) and bonding.compact[atoms].all():
            formula = Formula(ranked[0][0].formula, _called(ranked[0][0]))
    elif len(atoms) > ONE_SORT * len(host.atoms) and _are_loose(
        system, bonding, np.setdiff1d(host.atoms, atoms), identity
    ):
        plain, name, is_polymer = _of_molecules(system, bonding, host.atoms, inside)
        if identity.phase.is_crystalline and host.dimensionality == 3:
            name = f"crystalline {name}"
        elif name == "water" and identity.phase.is_crystalline:
            name = "ordered water"
        elif name == "water" and host.dimensionality == 3 and molecules[0].count < FEWEST_IN_GLASS:
            name = plain  # so few molecules are as likely an ice
        return Substance(plain, "united-atom " * _lacks_hydrogen(system, atoms) + name, molecules, is_polymer)
    elif host.dimensionality == 0 and len(host.atoms) < MAX_SMALL_MOLECULE_ATOMS and not host.scattered:
        formula = Formula(*[count_formula(numbers)] * 2)
    elif identity.phase.name != "amorphous" and len(counts) > 2 and len(numbers) <= SMALL_CELL * repeats:
        is_cluster = host.dimensionality == 0 and not identity.phase.is_crystalline and not host.scattered
        formula = Formula(*[count_formula(numbers, reduced=not is_cluster)] * 2)
    else:
        formula = _as_hydrate(system, bonding, host.atoms, inside) or _written(
            terms_from_counts(system, host.atoms, inside), coarse, all_hydroxyl
        )
    may_be_liquid = identity.phase.name == "amorphous" and _has_no_network(system, host.atoms, inside)
    return Substance(formula.plain, _name(identity, formula, may_be_liquid), molecules, is_endless)


def is_graphene_oxide(system: System, substance: Substance, host: Body) -> bool:
    """Whether so much oxygen is bound to sheets of carbon that its groups are no longer counted one by one."""
    if not substance.name.endswith(("graphene", "graphite")):
        return False
    bound = np.unique(system.neighbours.index[host.atoms][system.neighbours.bonded[host.atoms]])
    return bool(np.count_nonzero(system.numbers[bound] == OXYGEN) >= max(FEWEST_GROUPS, OXIDISED * len(host.atoms)))


def _ranked_sorts(system: System, bonding: Bonding, atoms: Ints) -> list[tuple[MolecularSpecies, int]]:
    """With the atoms that each sort holds, most first."""
    molecular_species, sort = classify_molecules(system, bonding, atoms)
    held = np.bincount(sort, minlength=len(molecular_species))
    return [(molecular_species[place], int(held[place])) for place in np.argsort(-held, kind="stable")]


def _are_loose(system: System, bonding: Bonding, atoms: Ints, identity: Identity) -> bool:
    """Outside a crystal, alkali ions make no network, however many chains and anions each holds."""
    is_ion = np.isin(system.numbers[atoms], list(ALKALI)) & (not identity.phase.is_crystalline)
    return bool(((bonding.network[atoms] < 0) | is_ion).all())


def _written(terms: Terms, coarse: CoarseSystem, all_hydroxyl: bool, cation: MolecularSpecies | None = None) -> Formula:
    if cation and dict(cation.counts).keys() <= dict(terms).keys():
        return cation_formula(terms, cation)
    is_hydroxide = all_hydroxyl and {HYDROGEN, OXYGEN} <= dict(terms).keys()
    return (hydroxide_formula if is_hydroxide else formula_of)(terms, coarse.molecular_species)


def _as_hydrate(system: System, bonding: Bonding, atoms: Ints, inside: Bools) -> Formula | None:
    """CaCO3·H2O, where most of the hydrogen is in whole waters."""
    hydrogens = np.count_nonzero(system.numbers[atoms] == HYDROGEN)
    if not hydrogens:
        return None
    molecular_species, sort = classify_molecules(system, bonding, atoms)
    water = np.array([each.formula == "H2O" for each in molecular_species])[sort]
    n_waters, dry = np.count_nonzero(water) / 3, atoms[~water]
    if 2 * n_waters <= hydrogens / 2 or not len(dry):
        return None
    terms = terms_from_counts(system, dry, inside)
    amount = round(n_waters * sum(amount for _, amount in terms) / len(dry), 1)
    plain = formula_of(terms_from_counts(system, atoms, inside), ()).plain
    return Formula(plain, f"{formula_of(terms, ()).plain}·{amount_text(amount)}H2O") if amount else None


def _organic_cation(ranked: list[tuple[MolecularSpecies, int]], numbers: Ints) -> MolecularSpecies | None:
    """The one molecule of a hybrid crystal, if it is a known cation that holds all the atoms of its elements."""
    if len(ranked) != 1 or not IS_METAL[numbers].any():
        return None
    sort, held = ranked[0]
    own = dict(sort.counts)
    is_cation = sort.is_ion and sort.name and HYDROGEN in own and OXYGEN not in own
    return sort if is_cation and np.isin(numbers, list(own)).sum() == held else None


def _of_molecules(system: System, bonding: Bonding, atoms: Ints, inside: Bools) -> tuple[str, str, bool]:
    """The formula and name of a fluid, a polymer or a single molecule, and whether it is a polymer."""
    ranked = _ranked_sorts(system, bonding, atoms)
    formula = formula_of(terms_from_counts(system, atoms, np.ones_like(inside)), ()).plain
    if bonding.compact[atoms].mean() < 0.5 and not len(atoms) == ranked[0][0].size <= LARGEST_MOLECULE:
        long = atoms[~bonding.compact[atoms] & (bonding.molecule[atoms] >= 0)]
        repeat = terms_from_counts(system, long, np.ones_like(inside))
        chains = [each for each, _ in ranked if each.size > MAX_MOLECULE_ATOMS]
        if len(chains) != 1 or sum(amount for _, amount in repeat) <= LARGEST_REPEAT:
            name = polymer_name(system, long) or f"{formula_of(repeat, ()).plain or formula} polymer"
            others = [(each, held) for each, held in ranked if dict(each.counts).keys() != dict(repeat).keys()]
            named = [
                each
                for each, held in others
                if held > SWELLING * len(atoms) or (each.size == 1 and each.formula != "H")
            ]
            small = [_called(each) for each in named if each not in chains]
            return formula, f"mixed {listed([name, *small])}" if small else name, True
    (main, held), copies = ranked[0], [count / each.size for each, count in ranked]
    if held >= ONE_SORT * len(atoms) and copies[0] > (1 - SOLUTE_RATIO) * sum(copies):
        return main.formula, _called(main), False
    if len(ranked) > MOST_MIXED:
        return formula, f"mixed molecules ({formula} overall)", False
    return formula, f"mixed {listed([_called(each) for each, _ in ranked])}", False


def _called(sort: MolecularSpecies) -> str:
    return sort.name or sort.formula


def _lacks_hydrogen(system: System, atoms: Ints) -> bool:
    """Whether most carbons have only one or two single bonds, and so stand for CH2 or CH3."""
    neighbours, carbons = system.neighbours, atoms[system.numbers[atoms] == CARBON]
    single = (neighbours.distance[carbons, 0] > SINGLE_BOND) & (system.numbers[neighbours.index[carbons, 0]] <= OXYGEN)
    return bool(2 * np.count_nonzero(single & (neighbours.bonded[carbons].sum(axis=1) <= 2)) > len(carbons))


def _has_no_network(system: System, atoms: Ints, inside: Bools) -> bool:
    """Without directed bonds, one frame cannot tell a melt from a glass. Silicon loses its four on melting."""
    numbers, inner = system.numbers[atoms], atoms[inside[atoms]]
    if (IS_METAL[numbers] | np.isin(numbers, _NO_NETWORK)).all() or np.isin(numbers, (HYDROGEN, OXYGEN)).all():
        return True
    bonds = system.neighbours.bonded[inner].sum(axis=1)
    return bool(np.isin(numbers, _TETRAHEDRAL).all() and len(inner) and np.mean(bonds == 4) < FOURFOLD)


def _name(identity: Identity, formula: Formula, may_be_liquid: bool) -> str:
    phase, entry = identity.phase, identity.type
    words, group = phase.words, f" ({phase.space_group})" if phase.space_group else ""
    if entry is not None and formula.plain == entry.model and words == entry.words:
        if entry.own:
            return entry.own
        if words.endswith(f"{entry.model}-type"):
            return (
                words.removesuffix("-type") if words != f"{entry.model}-type" else f"crystalline {entry.model}{group}"
            )
    if formula.plain == "H2O" and phase.is_crystalline and not words.startswith("ice "):
        return f"{words} hydrate" if "clathrate" in words else f"crystalline ice{group}"
    if phase.name == "unlisted_crystal":
        is_sheet = identity.reference is not None and identity.reference.is_sheet
        words = "crystalline" if words == "molecular crystal" else words
        return f"{words} {formula.written}{'' if is_sheet else group}".strip()
    if may_be_liquid:
        words = "liquid or amorphous"
    return words if words.startswith("ice ") else f"{words} {formula.written}".strip()
