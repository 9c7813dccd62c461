"""Describing what a material is: its formula, its molecules, and the name by which the sentence calls it."""

from dataclasses import dataclass, replace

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
from cloud_comp.analysis.lattice.recovery.whole import MIN_GLASS_CELL_ATOMS
from cloud_comp.analysis.materials.guests.dissolved import MAX_SOLUTE_RATIO
from cloud_comp.analysis.phase.catalogue.types import StructureType
from cloud_comp.analysis.phase.naming import Identity
from cloud_comp.analysis.phase.verdict import MAX_MOLECULE_LIKE_ATOMS
from cloud_comp.core.arrays import Bools, Ints
from cloud_comp.core.elements import CARBON, HYDROGEN, IS_METAL, NUMBERS, OXYGEN
from cloud_comp.core.formulas import ALKALI, Terms, amount_text, count_formula
from cloud_comp.report.words import listed
from cloud_comp.result import Molecules

MIN_MAIN_SPECIES_FRACTION = 0.85  # of the atoms in one molecular species, for the material to be that substance
MAX_UNROUNDED_CELL_ATOMS = 500  # with several elements in so few, the nearest simple ratio is another compound
MAX_NAMED_MIXTURE_SPECIES = 3  # a mixture of more goes by its overall formula
MAX_POLYMER_REPEAT_ATOMS = 50  # a lipid or a protein has no ratio as simple, and goes by its own formula
MIN_POLYMER_ADDITIVE_FRACTION = 0.05  # of the atoms, for a small molecule to be named with a polymer
MIN_CARBON_SINGLE_BOND = 1.37  # Å; a carbon's double and triple bonds are shorter
MIN_GLASS_FOURFOLD_FRACTION = 0.65  # of atoms with four bonds: over 0.8 in amorphous Si, and a third in its melt
MIN_GRAPHENE_OXIDE_RATIO = 0.05  # O per C: about 0.4 as made, and 0.1 once reduced
MIN_GRAPHENE_OXIDE_OXYGENS = 10  # fewer were placed one by one
_NON_NETWORK_ELEMENTS = [NUMBERS[symbol] for symbol in ("He", "Ne", "Ar", "Kr", "Xe", "F", "Cl", "Br", "I")]
_TETRAHEDRAL = [NUMBERS["Si"], NUMBERS["Ge"]]


@dataclass(frozen=True)
class Substance:
    """The chemical identity of one material."""

    formula: str
    name: str  # as the sentence calls it
    molecules: tuple[Molecules, ...] = ()
    is_polymer: bool = False
    is_graphitic: bool = False  # plain graphene or graphite
    is_water: bool = False  # water molecules on no lattice


def describe_substance(
    system: System, bonding: Bonding, coarse: CoarseSystem, host: Body, *, identity: Identity, inside: Bools
) -> Substance:
    """Return a material's formula, name and molecules.

    The formula is that of a polymer's repeat, of the crystal's sites or of the main molecule, or else comes from the
    atom counts. `host` is the material less its guests and dopants, and `inside` marks the system's bulk atoms.
    """
    numbers, in_molecules = system.numbers[host.atoms], host.atoms[bonding.molecule[host.atoms] >= 0]
    counts, ranked = np.unique(numbers, return_counts=True)[1], _species_by_abundance(system, bonding, in_molecules)
    repeats = np.gcd.reduce(counts) if host.dimensionality == 3 else 1  # faces change the counts
    molecules = tuple(Molecules(each.formula, count // each.size, each.name) for each, count in ranked if each.size > 1)
    hydroxyls = sum(each.count for each in molecules if each.formula == "OH")
    all_hydroxyl = 0 < hydroxyls == np.count_nonzero(numbers == HYDROGEN)
    is_endless_chain = len(in_molecules) == len(host.atoms) and bool((bonding.network_rank[in_molecules] == 1).all())
    if is_endless_chain:
        repeat = count_formula(numbers, reduced=True)
        formula = Formula(repeat, polymer_name(system, in_molecules) or f"{repeat} polymer")
    elif identity.terms is not None:
        formula = _grouped_formula(identity.terms, coarse, all_hydroxyl, _organic_cation(ranked, numbers))
        if (
            len(ranked) == 1
            and len(in_molecules) == len(host.atoms)
            and bonding.in_compact_molecule[in_molecules].all()
        ):
            formula = Formula(ranked[0][0].formula, _species_name(ranked[0][0]))
    elif len(in_molecules) > MIN_MAIN_SPECIES_FRACTION * len(host.atoms) and _are_outside_networks(
        system, bonding, np.setdiff1d(host.atoms, in_molecules), identity
    ):
        substance = _molecular_substance(system, bonding, host.atoms, inside)
        name = substance.name
        if identity.phase.is_crystalline and host.dimensionality == 3:
            name = f"crystalline {name}"
        elif substance.is_water and identity.phase.is_crystalline:
            name = "ordered water"
        elif substance.is_water and host.dimensionality == 3 and molecules[0].count < MIN_GLASS_CELL_ATOMS:
            name = substance.formula  # so few molecules are as likely an ice
        name = f"united-atom {name}" if _is_united_atom(system, in_molecules) else name
        return replace(substance, name=name, molecules=molecules)
    elif host.dimensionality == 0 and len(host.atoms) < MAX_SMALL_MOLECULE_ATOMS and not host.scattered:
        counted = count_formula(numbers)
        formula = Formula(counted, counted)
    elif identity.phase.name != "amorphous" and len(counts) > 2 and len(numbers) <= MAX_UNROUNDED_CELL_ATOMS * repeats:
        is_cluster = host.dimensionality == 0 and not identity.phase.is_crystalline and not host.scattered
        counted = count_formula(numbers, reduced=not is_cluster)
        formula = Formula(counted, counted)
    else:
        formula = _hydrate_formula(system, bonding, host.atoms, inside) or _grouped_formula(
            terms_from_counts(system, host.atoms, inside, is_glass=not identity.phase.is_crystalline),
            coarse,
            all_hydroxyl,
        )
    may_be_liquid = identity.phase.name == "amorphous" and _has_no_network(system, host.atoms, inside)
    entry = _type_of_model_compound(identity, formula)
    is_graphitic = entry is not None and entry.is_graphitic
    name = _material_name(identity, formula, may_be_liquid)
    return Substance(formula.plain, name, molecules, is_polymer=is_endless_chain, is_graphitic=is_graphitic)


def is_graphene_oxide(system: System, substance: Substance, host: Body) -> bool:
    """Return whether graphene or graphite binds so much oxygen that its groups are not counted one by one."""
    if not substance.is_graphitic:
        return False
    bound = np.unique(system.neighbours.index[host.atoms][system.neighbours.bonded[host.atoms]])
    return bool(
        np.count_nonzero(system.numbers[bound] == OXYGEN)
        >= max(MIN_GRAPHENE_OXIDE_OXYGENS, MIN_GRAPHENE_OXIDE_RATIO * len(host.atoms))
    )


def _species_by_abundance(system: System, bonding: Bonding, atoms: Ints) -> list[tuple[MolecularSpecies, int]]:
    """Return each molecular species among `atoms` with its number of atoms, the most abundant first."""
    molecular_species, species_of_atom = classify_molecules(system, bonding, atoms)
    n_atoms = np.bincount(species_of_atom, minlength=len(molecular_species))
    return [(molecular_species[place], int(n_atoms[place])) for place in np.argsort(-n_atoms, kind="stable")]


def _are_outside_networks(system: System, bonding: Bonding, atoms: Ints, identity: Identity) -> bool:
    """Return whether none of `atoms` belongs to a bonded network.

    Outside a crystal, alkali ions form no network, however many chains and anions each binds.
    """
    is_ion = np.isin(system.numbers[atoms], list(ALKALI)) & (not identity.phase.is_crystalline)
    return bool(((bonding.network[atoms] < 0) | is_ion).all())


def _grouped_formula(
    terms: Terms, coarse: CoarseSystem, all_hydroxyl: bool, cation: MolecularSpecies | None = None
) -> Formula:
    """Write a formula, gathering the atoms of an organic cation or of hydroxyls where there are any."""
    if cation and dict(cation.counts).keys() <= dict(terms).keys():
        return cation_formula(terms, cation)
    is_hydroxide = all_hydroxyl and {HYDROGEN, OXYGEN} <= dict(terms).keys()
    return (hydroxide_formula if is_hydroxide else formula_of)(terms, coarse.molecular_species)


def _hydrate_formula(system: System, bonding: Bonding, atoms: Ints, inside: Bools) -> Formula | None:
    """Return a formula such as CaCO3·H2O if most of the hydrogen is in water molecules, and otherwise None."""
    hydrogens = np.count_nonzero(system.numbers[atoms] == HYDROGEN)
    if not hydrogens:
        return None
    molecular_species, species_of_atom = classify_molecules(system, bonding, atoms)
    in_water = np.array([each.formula == "H2O" for each in molecular_species])[species_of_atom]
    n_waters, dry = np.count_nonzero(in_water) / 3, atoms[~in_water]
    if 2 * n_waters <= hydrogens / 2 or not len(dry):
        return None
    terms = terms_from_counts(system, dry, inside)
    amount = round(n_waters * sum(amount for _, amount in terms) / len(dry), 1)
    plain = formula_of(terms_from_counts(system, atoms, inside), ()).plain
    return Formula(plain, f"{formula_of(terms, ()).plain}·{amount_text(amount)}H2O") if amount else None


def _organic_cation(ranked: list[tuple[MolecularSpecies, int]], numbers: Ints) -> MolecularSpecies | None:
    """Return a hybrid crystal's one molecular species, if it is a known cation with all the atoms of its elements."""
    if len(ranked) != 1 or not IS_METAL[numbers].any():
        return None
    species, n_atoms = ranked[0]
    counts = dict(species.counts)
    is_cation = species.is_ion and species.name and HYDROGEN in counts and OXYGEN not in counts
    return species if is_cation and np.isin(numbers, list(counts)).sum() == n_atoms else None


def _molecular_substance(system: System, bonding: Bonding, atoms: Ints, inside: Bools) -> Substance:
    """Return the formula and name of a molecular fluid, a mixture, a polymer or a single molecule."""
    ranked = _species_by_abundance(system, bonding, atoms)
    formula = formula_of(terms_from_counts(system, atoms, np.ones_like(inside)), ()).plain
    if (
        bonding.in_compact_molecule[atoms].mean() < 0.5
        and not len(atoms) == ranked[0][0].size <= MAX_MOLECULE_LIKE_ATOMS
    ):
        in_chains = atoms[~bonding.in_compact_molecule[atoms] & (bonding.molecule[atoms] >= 0)]
        repeat = terms_from_counts(system, in_chains, np.ones_like(inside))
        chains = [each for each, _ in ranked if each.size > MAX_MOLECULE_ATOMS]
        if len(chains) != 1 or sum(amount for _, amount in repeat) <= MAX_POLYMER_REPEAT_ATOMS:
            name = polymer_name(system, in_chains) or f"{formula_of(repeat, ()).plain or formula} polymer"
            others = [(each, n_atoms) for each, n_atoms in ranked if dict(each.counts).keys() != dict(repeat).keys()]
            named = [
                each
                for each, n_atoms in others
                if n_atoms > MIN_POLYMER_ADDITIVE_FRACTION * len(atoms) or (each.size == 1 and each.formula != "H")
            ]
            additives = [_species_name(each) for each in named if each not in chains]
            return Substance(formula, f"mixed {listed([name, *additives])}" if additives else name, is_polymer=True)
    (main, n_atoms), copies = ranked[0], [count / each.size for each, count in ranked]
    if n_atoms >= MIN_MAIN_SPECIES_FRACTION * len(atoms) and copies[0] > (1 - MAX_SOLUTE_RATIO) * sum(copies):
        return Substance(main.formula, _species_name(main), is_water=main.formula == "H2O" and main.name is not None)
    if len(ranked) > MAX_NAMED_MIXTURE_SPECIES:
        return Substance(formula, f"mixed molecules ({formula} overall)")
    return Substance(formula, f"mixed {listed([_species_name(each) for each, _ in ranked])}")


def _species_name(species: MolecularSpecies) -> str:
    return species.name or species.formula


def _is_united_atom(system: System, atoms: Ints) -> bool:
    """Return whether most carbons have only one or two single bonds, and so stand for CH2 or CH3."""
    neighbours, carbons = system.neighbours, atoms[system.numbers[atoms] == CARBON]
    single = (neighbours.distance[carbons, 0] > MIN_CARBON_SINGLE_BOND) & (
        system.numbers[neighbours.index[carbons, 0]] <= OXYGEN
    )
    return bool(2 * np.count_nonzero(single & (neighbours.bonded[carbons].sum(axis=1) <= 2)) > len(carbons))


def _has_no_network(system: System, atoms: Ints, inside: Bools) -> bool:
    """Return whether the atoms lack a network of directed bonds, so that one frame cannot tell melt from glass.

    That holds for metals, their halides, noble gases and water, and for Si or Ge that has lost its four bonds.
    """
    numbers, inner = system.numbers[atoms], atoms[inside[atoms]]
    if (IS_METAL[numbers] | np.isin(numbers, _NON_NETWORK_ELEMENTS)).all() or np.isin(
        numbers, (HYDROGEN, OXYGEN)
    ).all():
        return True
    bonds = system.neighbours.bonded[inner].sum(axis=1)
    return bool(
        np.isin(numbers, _TETRAHEDRAL).all() and len(inner) and np.mean(bonds == 4) < MIN_GLASS_FOURFOLD_FRACTION
    )


def _type_of_model_compound(identity: Identity, formula: Formula) -> StructureType | None:
    """Return the structure type, if the material is the very compound after which that type is modelled."""
    entry = identity.type
    return entry if entry is not None and identity.is_plain_type and formula.plain == entry.model else None


def _material_name(identity: Identity, formula: Formula, may_be_liquid: bool) -> str:
    """Join a phase and a formula into the material's name: "rocksalt MgO", "graphene", "ice Ih"."""
    phase = identity.phase
    words, group = phase.words, f" ({phase.space_group})" if phase.space_group else ""
    if entry := _type_of_model_compound(identity, formula):
        if entry.own:
            return entry.own
        if compound := entry.namesake:  # not "X-type X"
            return f"crystalline {compound}{group}" if compound == entry.model else compound
    if identity.is_ice_polymorph:
        return words
    if formula.plain == "H2O" and phase.is_crystalline:
        return f"{words} hydrate" if identity.type and identity.type.is_clathrate else f"crystalline ice{group}"
    if phase.name == "unlisted_crystal":
        is_sheet = identity.reference is not None and identity.reference.is_sheet
        words = "crystalline" if identity.is_molecular_crystal else words
        return f"{words} {formula.written}{'' if is_sheet else group}".strip()
    return f"{'liquid or amorphous' if may_be_liquid else words} {formula.written}".strip()
