"""Tests of what a material is said to be: its formula, its molecules, its guests and its mobile elements."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from cloud_comp.analysis.chemistry.charges import is_better_balanced
from cloud_comp.analysis.chemistry.species import classify_molecules
from cloud_comp.analysis.validation.draft import Atoms, Verdict, as_counted, atoms_of, element_counts, without_guests
from cloud_comp.core.arrays import Ints, subsample
from cloud_comp.core.elements import COVALENT_RADII, IS_METAL, NUMBERS, SYMBOLS
from cloud_comp.core.formulas import formula_amounts
from cloud_comp.core.tree import PeriodicTree
from cloud_comp.report.sentence.bodies import is_fluid
from cloud_comp.report.words import listed
from cloud_comp.result import Doubt, GuestGroup, Material

MAX_FORMULA_MISFIT = 0.04  # of the atoms, that would have to change to turn the counts into the formula
MAX_TERMINATION_EXCESS = 0.35  # of the atoms at faces; a polar slab has one plane in three too many at most
MIN_INTERIOR_FRACTION = 0.2  # of the atoms, for a cell of no listed type to be seen apart from its terminations
# Overlapping atoms for each guest, above which the overlap made that species. Packing squeezes any solute now and then.
MAX_OVERLAPS_PER_GUEST = {"adsorbate": 0.1, "cap": 0.1, "gas": 0.1, "solute": 0.5}
MIN_MOLECULE_BOND_RATIO = 0.74  # over the sum of covalent radii; the triple bond of N2 has 0.77
MIN_SATURATED_FRACTION = 0.85  # of an element's atoms with one number of covalent bonds, if these hold them
MAX_HOST_SPECIES = 4  # of a fluid's molecules, whose fragments and pairs are looked for
MAX_THERMAL_MISS = 0.7  # Å by which a lattice step misses the like atom, for three in four of a warm sublattice
MAX_MISS_RATIO = 1.3  # of one element's miss over that of the others
_NEVER_BARE = ("H", "C", "N", "O")  # among molecules, unless crowding has torn one


def check_formula(material: Material, atoms: Atoms) -> Verdict:
    """With its defects and terminations, the formula must give the host's atom counts."""
    if is_fluid(material) or material.is_polymer or material.shape == "gas":  # a mixture goes by its main molecule
        return None
    host, amounts, defects = atoms.host(material), formula_amounts(material.formula), material.point_defects
    counts = np.bincount(atoms.system.numbers[host], minlength=len(SYMBOLS))
    ideal = counts + element_counts(each.element if each.kind == "vacancy" else each.replaces for each in defects)
    ideal -= element_counts(each.element for each in defects if each.kind != "vacancy")
    claimed = np.zeros(len(SYMBOLS))
    claimed[list(amounts)] = list(amounts.values())
    ideal = np.maximum(ideal, 0) * (claimed > 0) + counts * (claimed == 0)
    misfit = np.abs(ideal / max(ideal.sum(), 1) - claimed / claimed.sum()).sum() / 2
    interior = atoms.bulk[host].mean()
    has_faces = material.phase.match is not None or interior > MIN_INTERIOR_FRACTION or material.lattice is None
    allowed = MAX_FORMULA_MISFIT + MAX_TERMINATION_EXCESS * (1 - interior) * has_faces
    counted = {int(number): float(counts[number]) for number in np.flatnonzero(counts)}
    is_neutral_sheet = material.dimensionality == 2 and not material.interfaces and is_better_balanced(counted, amounts)
    # Defects that turn an unknown compound into a simpler one were made by a wrong cell.
    is_contrived = (
        bool(defects) and material.phase.match is None and counts.sum() / np.gcd.reduce(counts) < claimed.sum()
    )
    fits = counted.keys() <= amounts.keys() and misfit <= (MAX_FORMULA_MISFIT if is_neutral_sheet else allowed)
    if fits and not is_contrived:
        return None
    weaker = as_counted(material, atoms)
    reason = f"With its defects and terminations it does not give the atom counts, {weaker.formula}."
    return weaker, Doubt("formula", material.name, reason, tuple(host.tolist()))


def check_dopants(material: Material, atoms: Atoms) -> Verdict:
    """An element that a compound needs in order to be neutral is no dopant, though no site was found for it."""
    placed, numbers = set(atoms_of(material.point_defects)), atoms.system.numbers
    unplaced = [each for each in material.guests if each.kind == "dopant" and placed.isdisjoint(each.atoms)]
    if not unplaced or material.lattice is None:
        return None
    with_them = np.concatenate([atoms.host(material), atoms_of(unplaced)])
    if not is_better_balanced(Counter(numbers[with_them].tolist()), Counter(numbers[atoms.host(material)].tolist())):
        return None
    weaker = as_counted(
        replace(material, guests=tuple(each for each in material.guests if each not in unplaced)), atoms
    )
    reason = f"It is not neutral without the {listed([each.formula for each in unplaced])}."
    return weaker, Doubt("formula", material.name, reason, atoms_of(unplaced))


def check_molecules(material: Material, atoms: Atoms) -> Verdict:
    """A molecule of a solid must be a known one, stand free, or be a regular part of that solid."""
    if not material.molecules or is_fluid(material):
        return None
    system, bonding, host = atoms.system, atoms.bonding, atoms.host(material)
    rows = host[bonding.molecule[host] >= 0]
    species, of_atom = classify_molecules(system, bonding, rows)
    ties = system.neighbours.bonded[rows] & (bonding.molecule[system.neighbours.index[rows]] < 0)
    is_element = len(formula_amounts(material.formula)) == 1
    is_tied, copies = (np.bincount(of_atom, ties.any(axis=1)) > 0) | is_element, np.bincount(of_atom)
    in_molecules, total = (np.bincount(system.numbers[each], minlength=len(SYMBOLS)) for each in (rows, host))
    doubted = {
        each.formula
        for each, tied, n_atoms in zip(species, is_tied, copies, strict=True)
        if tied
        and not each.name
        and each.size > 1
        and (
            _is_chance_bond(each.counts, in_molecules, total)
            or (not material.phase.is_crystalline and n_atoms <= 2 * each.size)
        )
    }
    if not doubted:
        return None
    kept = tuple(each for each in material.molecules if each.formula not in doubted)
    members = rows[np.array([each.formula in doubted for each in species])[of_atom]]
    reason = "These atoms are bonded into the solid, and only happen to touch each other."
    return replace(material, molecules=kept), Doubt(
        "molecule", f"{listed(sorted(doubted))} molecules", reason, tuple(members.tolist())
    )


def _is_chance_bond(counts: tuple[tuple[int, int], ...], in_molecules: Ints, total: Ints) -> bool:
    """Return whether a group is of one element, most of whose atoms are in no molecule."""
    return len(counts) == 1 and 2 * in_molecules[counts[0][0]] < total[counts[0][0]]


def check_guests(material: Material, atoms: Atoms) -> Verdict:
    """A guest must be a species of its own, and no piece, pair or clash of other molecules."""
    is_dense_gas = material.dimensionality == 3 and is_fluid(material)
    doubted = [
        group
        for group in material.guests
        if (group.kind == "gas" and is_dense_gas)
        or (group.kind == "solute" and (_is_debris(group, material) or _is_squeezed(group, atoms)))
        or atoms.overlapping[list(group.atoms)].sum() >= MAX_OVERLAPS_PER_GUEST.get(group.kind, np.inf) * group.count
    ]
    if not doubted:
        return None
    claim = listed([f"{each.formula} {each.kind}" for each in doubted[:6]])
    reason = "These atoms are part of the host, or were torn or fused by packing too closely."
    return without_guests(material, doubted, atoms), Doubt("guest", claim, reason, atoms_of(doubted))


def check_mobility(material: Material, atoms: Atoms) -> Verdict:
    """An element with no fixed sites must be free to move, and fold onto the lattice worse than the others do."""
    held = [each for each in material.mobile if each in NUMBERS and _has_sites(NUMBERS[each], material, atoms)]
    # An ion conductor has one mobile sublattice. Anions beside mobile cations are a framework that was not resolved.
    if any(IS_METAL[NUMBERS.get(each, 0)] for each in material.mobile):
        held += [
            each
            for each in material.mobile
            if not IS_METAL[NUMBERS.get(each, 0)] and each in NUMBERS and each not in held
        ]
    if not held:
        return None
    members = atoms.members[material.id]
    members = members[np.isin(atoms.system.numbers[members], [NUMBERS[each] for each in held])]
    kept = tuple(each for each in material.mobile if each not in held)
    doubt = Doubt(
        "mobility", f"{listed(held)} on no fixed sites", "Its atoms keep their places.", tuple(members.tolist())
    )
    return replace(material, mobile=kept), doubt


def _has_sites(element: int, material: Material, atoms: Atoms) -> bool:
    """Return whether an element's atoms keep their covalent bonds, or repeat as well as the others do."""
    system, bonding, host = atoms.system, atoms.bonding, atoms.host(material)
    is_own = system.numbers[host] == element
    own = host[is_own]
    valences = (system.neighbours.bonded[own] & ~IS_METAL[system.numbers[system.neighbours.index[own]]]).sum(axis=1)
    is_saturated = np.bincount(valences)[1:].max(initial=0) >= MIN_SATURATED_FRACTION * len(own)
    if (not IS_METAL[element] and (is_saturated or np.median(valences) >= 2)) or np.mean(
        bonding.molecule[own] >= 0
    ) > 0.5:
        return True
    if material.lattice is None or material.n_grains > 1:
        return False
    steps = np.array(material.lattice.primitive)
    steps = steps[np.linalg.norm(system.box.shortest(steps), axis=1) > MAX_THERMAL_MISS]  # the box repeats anything
    if not len(steps) or is_own.all():
        return False

    def miss(members: Ints) -> float:
        tree = PeriodicTree(system.box, system.positions[members], 3 * MAX_THERMAL_MISS)
        points = (system.positions[subsample(members, 500), None] + steps).reshape(-1, 3)
        return float(np.quantile(np.minimum(tree.nearest(points, 1)[2], 3 * MAX_THERMAL_MISS), 0.75))

    others = [miss(host[system.numbers[host] == each]) for each in np.unique(system.numbers[host[~is_own]])]
    return miss(own) < max(MAX_THERMAL_MISS, MAX_MISS_RATIO * min(max(others), MAX_THERMAL_MISS))


def _is_squeezed(group: GuestGroup, atoms: Atoms) -> bool:
    """Return whether the bonds of a species are shorter than those of any molecule, so that its elements are wrong."""
    rows, neighbours = list(group.atoms), atoms.system.neighbours
    radii = COVALENT_RADII[atoms.system.numbers[rows]] + COVALENT_RADII[atoms.system.numbers[neighbours.index[rows, 0]]]
    return bool(np.median(neighbours.distance[rows, 0] / radii) < MIN_MOLECULE_BOND_RATIO)


def _is_debris(group: GuestGroup, material: Material) -> bool:
    """Return whether a solute is one of two fragments of the fluid's molecule, or two of them packed too close."""
    own = _atom_counts(group.formula)
    hosts = [_atom_counts(each.formula) for each in material.molecules[:MAX_HOST_SPECIES]]
    is_fragment = any(own + _atom_counts(other.formula) in hosts for other in material.guests)
    is_pair = any(own == first + second for first, second in combinations_with_replacement(hosts, 2))
    return group.formula in _NEVER_BARE or is_fragment or is_pair


def _atom_counts(formula: str) -> Counter[int]:
    return Counter({number: round(amount) for number, amount in formula_amounts(formula).items()})
