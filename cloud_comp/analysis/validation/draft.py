"""The atoms that claims are tested against, and the steps by which a material's claims are weakened."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cloud_comp.analysis.chemistry.molecules import Bonding
from cloud_comp.analysis.geometry.system import System
from cloud_comp.analysis.inputs.distances import overlapping_atoms
from cloud_comp.core.arrays import Bools, Ints, group_indices
from cloud_comp.core.elements import NUMBERS, SYMBOLS
from cloud_comp.core.formulas import count_formula, formula_amounts
from cloud_comp.core.structure import AtomicStructure
from cloud_comp.result import Doubt, GuestGroup, Material, Phase, PointDefect

Verdict = tuple[Material, Doubt] | None  # the weakened material and why, or None if the claim holds


@dataclass(frozen=True)
class Atoms:
    """What a test may look at: positions and bonds, but none of the lattices from which the claims came."""

    structure: AtomicStructure
    system: System
    bonding: Bonding
    component: Ints  # each atom's material
    bulk: Bools  # at no surface or interface

    @cached_property
    def members(self) -> list[Ints]:
        """The atoms of each material."""
        return group_indices(self.component)

    @cached_property
    def overlapping(self) -> Bools:
        return overlapping_atoms(self.system)

    def host(self, material: Material) -> Ints:
        """Return a material's atoms that are no guests."""
        return np.setdiff1d(self.members[material.id], atoms_of(material.guests), assume_unique=True)


def atoms_of(parts: Iterable[GuestGroup | PointDefect]) -> tuple[int, ...]:
    return tuple(sorted({atom for part in parts for atom in part.atoms}))


def without_lattice(material: Material) -> Material:
    """Return a material without all that was read from its crystal."""
    return replace(
        material,
        lattice=None,
        n_grains=0,
        grains=(),
        grain_boundaries=(),
        facets=tuple(
            replace(each, hkl=None, hkil=None, family=None, reconstruction=None, adatoms=()) for each in material.facets
        ),
        point_defects=(),
        dislocations=(),
        n_stacking_faults=0,
        unexplained=(),
        mobile=(),
        all_accounted=False,
    )


def as_counted(material: Material, atoms: Atoms) -> Material:
    """Return a material under the formula of its host's atoms, as no more than crystalline or amorphous."""
    formula, phase = count_formula(atoms.system.numbers[atoms.host(material)], reduced=True), material.phase
    if phase.name == "unlisted_crystal":  # its class, such as MOF, rests on its bonds
        phase = replace(phase, space_group=None)
    elif phase.is_crystalline:
        phase = replace(phase, name="unlisted_crystal", aflow=None, match=None, words="crystalline", space_group=None)
    return replace(without_lattice(material), formula=formula, phase=phase, name=f"{phase.words} {formula}".strip())


def as_composition(material: Material, atoms: Atoms) -> Material:
    """Return a material of which nothing is claimed but its atoms and its outline."""
    bare = replace(material, guests=(), phase=Phase("unknown", None, 0.0, material.phase.method, None, "", None))
    return replace(
        as_counted(bare, atoms),
        facets=(),
        molecules=(),
        is_polymer=False,
        segregation=(),
        layers=None,
        atomic_layers=None,
        tubes=(),
        edges=None,
        motif=None,
    )


def without_guests(material: Material, doubted: Sequence[GuestGroup], atoms: Atoms) -> Material:
    """Return a material in which the `doubted` guests are just atoms: the host's own, or foreign to it."""
    foreign = [each for each in material.guests if each.kind == "foreign"]
    loose = np.array(atoms_of([*doubted, *foreign]), int)
    numbers, own = atoms.system.numbers[loose], formula_amounts(material.formula)
    groups = [
        GuestGroup("foreign", SYMBOLS[number], count, tuple(loose[numbers == number].tolist()))
        for number, count in sorted(Counter(numbers.tolist()).items())
        if number not in own
    ]
    kept = [each for each in material.guests if each not in doubted and each not in foreign]
    return replace(material, guests=(*kept, *groups))


def with_defects(material: Material, kept: Sequence[PointDefect]) -> Material:
    """Return a material with only these point defects. A complex stands or falls as a whole."""
    sizes, before = Counter(each.group for each in kept), Counter(each.group for each in material.point_defects)
    whole = [each for each in kept if sizes[each.group] == before[each.group]]
    return replace(material, point_defects=tuple(whole), all_accounted=False)


def element_counts(symbols: Iterable[str | None]) -> Ints:
    """Return (n_elements,): how often each element is named."""
    return np.bincount([NUMBERS[each] for each in symbols if each in NUMBERS], minlength=len(SYMBOLS))
