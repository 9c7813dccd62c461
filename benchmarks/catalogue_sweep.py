"""Counts how often a structure type comes back by name, formula and plane, with other elements, strain and heat."""

import argparse
from collections import Counter
from dataclasses import dataclass
from unittest.mock import patch

import numpy as np
from ase import Atoms
from ase.build import make_supercell, surface

from benchmarks.sweep import matches
from cloud_comp import analyze, api
from cloud_comp.analysis.phase.catalogue.matching import Catalogue
from cloud_comp.analysis.phase.catalogue.types import StructureType, shipped_types
from cloud_comp.core.elements import COVALENT_RADII, ELECTRONEGATIVITY, IS_METAL, NUMBERS, SYMBOLS
from cloud_comp.result import Material

STRAIN, JITTER = 0.02, 0.03  # largest principal strain; root mean square displacement over the mean bond
WIDTH, THICKNESS = 12.0, 18.0  # Å, at least; and two repeats each way
MOST_ATOMS = 2500
PLANES = [(0, 0, 1), (0, 1, 0), (1, 0, 0), (1, 1, 0), (1, 0, 1), (1, 1, 1)]
_CANDIDATES = np.setdiff1d(np.arange(3, 84), [NUMBERS[symbol] for symbol in ("Ne", "Ar", "Kr", "Xe")])


@dataclass(frozen=True)
class Case:
    entry: StructureType
    atoms: Atoms
    fractions: dict[str, float]
    plane: tuple[int, int, int] | None


def other_elements(entry: StructureType, rng: np.random.Generator) -> np.ndarray:
    """For each role an element of much the same size and electronegativity, which may be the model's own."""
    chosen: list[int] = []
    for number in entry.elements:
        alike = IS_METAL[_CANDIDATES] == IS_METAL[number]
        alike &= np.abs(np.log(COVALENT_RADII[_CANDIDATES] / COVALENT_RADII[number])) < 0.08
        alike &= np.abs(ELECTRONEGATIVITY[_CANDIDATES] - ELECTRONEGATIVITY[number]) < 0.3
        options = np.setdiff1d(_CANDIDATES[alike], [*chosen, *(set(entry.elements) - {number})])
        chosen.append(int(rng.choice(options)) if len(options) else number)
    return np.array(chosen)


def random_case(entry: StructureType, rng: np.random.Generator) -> Case:
    numbers = other_elements(entry, rng)
    unit = Atoms(numbers[entry.sublattice], scaled_positions=entry.sites, cell=entry.primitive, pbc=True)
    plane = PLANES[rng.integers(len(PLANES))] if rng.random() < 0.5 and not entry.sheet else None
    if plane:
        atoms = _slab(entry, unit, plane)
    else:
        shear = np.eye(3, dtype=int)
        shear[0, 1] = rng.integers(-1, 2)
        atoms = make_supercell(unit, shear * _repeats(unit.cell.lengths(), 3 - entry.sheet, rng)[:, None])
    if plane and len(atoms) > MOST_ATOMS:
        return random_case(entry, rng)
    strain = rng.normal(size=(3, 3))
    strain += strain.T
    atoms.set_cell(atoms.cell @ (np.eye(3) + STRAIN * strain / np.abs(np.linalg.eigvalsh(strain)).max()), True)
    bond = 2 * COVALENT_RADII[atoms.numbers].mean()
    atoms.positions += rng.normal(0, JITTER * bond / np.sqrt(3), atoms.positions.shape)
    fractions = {
        SYMBOLS[number]: count / sum(entry.counts) for number, count in zip(numbers, entry.counts, strict=True)
    }
    return Case(entry, atoms, fractions, plane)


def _repeats(lengths: np.ndarray, rank: int, rng: np.random.Generator | None = None) -> np.ndarray:
    repeats = np.ceil(WIDTH / lengths).astype(int) + (rng.integers(0, 2, 3) * (lengths < WIDTH) if rng else 0)
    return np.where(np.arange(3) < rank, repeats, 1)


def _slab(entry: StructureType, unit: Atoms, plane: tuple[int, int, int]) -> Atoms:
    steps = np.rint(6 * entry.primitive @ np.linalg.inv(entry.indexing) @ plane).astype(int)
    steps //= np.gcd.reduce(steps)
    spacing = 1 / np.linalg.norm(steps @ unit.cell.reciprocal())
    slab = surface(unit, tuple(steps), max(int(np.ceil(THICKNESS / spacing)), 2), vacuum=8, periodic=True)
    return slab.repeat(_repeats(slab.cell.lengths(), 2))


def faults(case: Case, materials: tuple[Material, ...]) -> list[str]:
    if len(materials) != 1:
        return ["count"]
    (found,), entry, wrong = materials, case.entry, []
    kin = [other for other in shipped_types() if other.name == found.phase.name]
    if found.phase.name != entry.name and not (kin and entry.family and kin[0].family == entry.family):
        wrong.append("wrong exact" if found.phase.match == "exact" else "name")
    if not matches(found.formula, case.fractions, 1e-6):
        wrong.append("formula")
    if case.plane and not wrong:
        turned = np.rint(case.plane @ np.linalg.inv(entry.rotations)).astype(int)
        family = {tuple(row) for row in np.vstack([turned, -turned]).tolist()}
        if not found.facets or found.facets[0].hkl not in family:
            wrong.append("plane")
    return wrong


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--only", type=int, nargs="*", help="run just these cases")
    parser.add_argument("--left-out", action="store_true", help="take the drawn types out of the catalogue")
    arguments = parser.parse_args()
    types = list({entry.name: entry for entry in reversed(shipped_types())}.values())
    drawn = [types[place] for place in np.random.default_rng(arguments.seed).permutation(len(types))[: arguments.cases]]
    names = {entry.name for entry in drawn} if arguments.left_out else set()
    catalogue, tally = (
        Catalogue([entry for entry in shipped_types() if entry.name not in names], (), ""),
        Counter[str](),
    )
    for number in arguments.only or range(len(drawn)):
        case = random_case(drawn[number], np.random.default_rng([arguments.seed, number]))
        with patch.object(api, "load_catalogue", lambda _: catalogue):
            analysis = analyze(case.atoms)
        wrong = faults(case, analysis.materials)
        wrong = [fault for fault in wrong if fault == "wrong exact"] if arguments.left_out else wrong
        tally.update(wrong or ["right"])
        if wrong:
            title = f"{case.entry.name} {case.entry.symbol} {case.plane or 'bulk'}, {len(case.atoms)} atoms"
            print(f"miss {number} {wrong}: {title}: {analysis.summary.sentence[:150]}", flush=True)
    print(f"Of {len(arguments.only or drawn)} types: {dict(tally)}")


if __name__ == "__main__":
    main()
