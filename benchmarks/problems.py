"""Plants faults in the catalogue's model compounds, and counts those that are caught and the false alarms."""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np
from ase import Atoms

from cloud_comp import analyze
from cloud_comp.analysis.phase.catalogue.types import shipped_types
from cloud_comp.core.elements import CARBON, HYDROGEN, NUMBERS, OXYGEN
from cloud_comp.core.formulas import ALKALI, ALKALINE_EARTH
from cloud_comp.io.frame import BOHR

MOST_CELL_ATOMS = 40
STRAIN, JITTER = 0.02, 0.03  # largest linear strain of a sound crystal; Å along each axis
Rng = np.random.Generator


def scaled(atoms: Atoms, factor: float) -> Atoms:
    atoms = atoms.copy()
    atoms.set_cell(atoms.cell * factor, scale_atoms=True)
    return atoms


def with_added_atom(atoms: Atoms, rng: Rng) -> Atoms:
    """Put a copy of an atom other than H 0.3 to 0.7 Å from it."""
    chosen, direction = int(rng.choice(np.flatnonzero(atoms.numbers != HYDROGEN))), rng.normal(size=3)
    extra = atoms[[chosen]]
    extra.positions += rng.uniform(0.3, 0.7) * direction / np.linalg.norm(direction)
    return atoms + extra


def with_wrong_anion(atoms: Atoms, _: Rng) -> Atoms | None:
    """Put O for all the F or Cl of a salt of alkali and alkaline-earth metals, which cannot then be neutral."""
    halide = np.isin(atoms.numbers, (NUMBERS["F"], NUMBERS["Cl"]))
    if not halide.any() or halide.all() or not set(atoms.numbers[~halide]) <= ALKALI | ALKALINE_EARTH:
        return None
    atoms = atoms.copy()
    atoms.numbers[halide] = OXYGEN
    return atoms


def with_swapped_cations(atoms: Atoms, _: Rng) -> Atoms | None:
    """Exchange a large cation of an oxide with a small one."""
    large = [NUMBERS[each] for each in ("K", "Rb", "Cs", "Ca", "Sr", "Ba", "La") if each in atoms.symbols]
    small = [NUMBERS[each] for each in ("Al", "Si", "P", "Ti", "V", "Ge", "Nb", "Mo", "W") if each in atoms.symbols]
    if not (large and small and OXYGEN in atoms.numbers):
        return None
    swapped = atoms.copy()
    swapped.numbers[atoms.numbers == large[0]], swapped.numbers[atoms.numbers == small[0]] = small[0], large[0]
    return swapped


def without_hydrogen(atoms: Atoms, _: Rng) -> Atoms | None:
    return atoms[atoms.numbers != HYDROGEN] if {CARBON, HYDROGEN} <= set(atoms.numbers) else None


# Each crystal gets one of these, and each of the chemical faults that applies to it.
GEOMETRIC: dict[str, Callable[[Atoms, Rng], Atoms | None]] = {
    "shrunk by 15 to 25%": lambda atoms, rng: scaled(atoms, rng.uniform(0.75, 0.85)),
    "stretched by 15 to 25%": lambda atoms, rng: scaled(atoms, rng.uniform(1.15, 1.25)),
    "wrong unit": lambda atoms, rng: scaled(atoms, rng.choice([0.1, BOHR, 1 / BOHR])),
    "added atom": with_added_atom,
}
CHEMICAL = {"wrong anion": with_wrong_anion, "swapped cations": with_swapped_cations, "no H": without_hydrogen}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=200)
    arguments = parser.parse_args()
    types = {each.name: each for each in reversed(shipped_types()) if sum(each.counts) <= MOST_CELL_ATOMS}
    names = np.random.default_rng(arguments.seed).permutation([name for name in types if not types[name].sheet])
    tried, errors, warned = Counter[str](), Counter[str](), Counter[str]()
    for number, entry in enumerate(types[name] for name in names[: arguments.cases]):
        rng = np.random.default_rng([arguments.seed, number])
        numbers = np.array(entry.elements)[entry.sublattice]
        unit = Atoms(numbers, scaled_positions=entry.sites, cell=entry.primitive, pbc=True)
        sound = scaled(unit, 1 + rng.uniform(-STRAIN, STRAIN))
        sound.positions += rng.normal(0, JITTER, sound.positions.shape)
        name, plant = list(GEOMETRIC.items())[number % len(GEOMETRIC)]
        cases = {"sound": sound, name: plant(unit, rng)} | {key: each(unit, rng) for key, each in CHEMICAL.items()}
        for fault, atoms in cases.items():
            if atoms is None:
                continue
            tried[fault] += 1
            try:
                problems = analyze(atoms).summary.problems
            except Exception as error:  # a miss, which must not end the sweep
                print(f"raised {number}, {fault}: {entry.name}: {error!r}", flush=True)
                continue
            has_error = any(each.severity == "error" for each in problems)
            errors[fault] += has_error
            warned[fault] += bool(problems) and not has_error
            if has_error == (fault == "sound"):
                print(f"miss {number}, {fault}: {entry.name}: {problems[0].sentence if problems else ''}", flush=True)
    for fault, count in tried.items():
        print(f"{fault}: of {count}, {errors[fault]} get an error and {warned[fault]} only a warning")


if __name__ == "__main__":
    main()
