"""Liquids and glasses for the `amorphous` class, melted and quenched with LAMMPS."""

import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from pathlib import Path

import numpy as np
from ase.build import molecule
from scipy.spatial.transform import Rotation

from cloud_comp.core.arrays import Floats, Ints
from cloud_comp.core.elements import MASSES, NUMBERS
from cloud_comp.errors import InputError

N_FRAMES = 10  # snapshots along each cooling run, from the liquid to the glass
_AMU_PER_CUBIC_ANGSTROM = 1.6605  # in g/cm³


@dataclass(frozen=True)
class Recipe:
    """The composition, potential and cooling run of one simulated glass."""

    family: str
    counts: dict[str, int]
    density: float  # g/cm³
    potential: str  # LAMMPS commands; {} stands for the folder of potentials
    hot: float  # K
    cold: float  # K
    steps: int
    timestep: float = 0.002  # ps
    molecule: str | None = None


@dataclass(frozen=True)
class Glass:
    """Snapshots of one cooling run."""

    family: str
    kinds: Ints  # (n_atoms,) element index
    frames: Floats  # (N_FRAMES, n_atoms, 3)
    edge: float  # of the cubic cell


def _from_file(style: str, file: str, elements: str) -> str:
    return f"pair_style {style}\npair_coeff * * {{}}/{file} {elements}"


def _ions(*ions: tuple[float, float]) -> str:
    """Born-Mayer ions, each given by its charge and radius: not a fitted model, but it packs as oxides do."""
    lines = ["pair_style born/coul/dsf 0.3 6.5"]
    for (i, (_, first)), (j, (_, second)) in combinations_with_replacement(enumerate(ions, 1), 2):
        lines.append(f"pair_coeff {i} {j} 0.3 0.2 {first + second} 0 0")
    return "\n".join(lines + [f"set type {i} charge {charge}" for i, (charge, _) in enumerate(ions, 1)])


def _molecules(name: str, n: int, density: float, charges: dict[str, float]) -> Recipe:
    """A liquid of one of ASE's molecules, held in shape by springs, with Lennard-Jones atoms."""
    symbols = molecule(name).get_chemical_symbols()
    counts = {symbol: n * symbols.count(symbol) for symbol in sorted(set(symbols))}
    lines = ["pair_style lj/cut/coul/dsf 0.25 6.5", "special_bonds lj 0 0 0 coul 1e-20 1e-20 1e-20"]
    for kind, symbol in enumerate(counts, 1):
        polar_hydrogen = symbol == "H" and name == "H2O"
        depth, size = (1e-5, 1.0) if polar_hydrogen else (0.0013, 2.4) if symbol == "H" else (0.0067, 3.17)
        lines += [f"pair_coeff {kind} {kind} {depth} {size}", f"set type {kind} charge {charges.get(symbol, 0)}"]
    return Recipe("molecular", counts, density, "\n".join(lines), 420, 260, 3000, 0.001, name)


# Stillinger-Weber with a stiffer angle, which quenches to the nearly four-coordinated network of real a-Si.
_STIFF_SILICON = """print "Si Si Si 1.64833 2.0951 1.8 31.5 1.2 -0.33333333 7.049556 0.6022246 4 0 0" file stiff.sw
pair_style sw
pair_coeff * * stiff.sw Si"""

RECIPES = {
    "Si": Recipe("covalent", {"Si": 512}, 2.2, _from_file("sw", "Si.sw", "Si"), 2200, 700, 5000, 0.003),
    "Si-liquid": Recipe("covalent", {"Si": 512}, 2.55, _from_file("sw", "Si.sw", "Si"), 2800, 1400, 2000),
    "Si-annealed": Recipe("covalent", {"Si": 512}, 2.28, _STIFF_SILICON, 3300, 1200, 12000, 0.003),
    "C": Recipe("covalent", {"C": 343}, 2.6, _from_file("tersoff", "SiC.tersoff", "C"), 7000, 1500, 5000, 0.001),
    "SiC": Recipe(
        "covalent", {"Si": 170, "C": 170}, 3.0, _from_file("tersoff", "SiC.tersoff", "Si C"), 5500, 1500, 5000
    ),
    "CdTe": Recipe(
        "covalent", {"Cd": 170, "Te": 170}, 5.5, _from_file("sw", "CdTe.sw", "Cd Te"), 2000, 500, 5000, 0.005
    ),
    "SiO2": Recipe(
        "oxide", {"Si": 160, "O": 320}, 2.2, _from_file("vashishta", "SiO.1990.vashishta", "Si O"), 4200, 600, 7000
    ),
    "Al2O3": Recipe("oxide", {"Al": 160, "O": 240}, 3.1, _ions((1.8, 0.78), (-1.2, 1.37)), 4500, 500, 2500),
    "HfO2": Recipe("oxide", {"Hf": 130, "O": 260}, 8.8, _ions((2.4, 1.13), (-1.2, 1.37)), 5000, 500, 2500),
    "silicate": Recipe(
        "oxide",
        {"Na": 80, "Ca": 20, "Si": 90, "O": 240},
        2.5,
        _ions((0.6, 1.1), (1.2, 1.2), (2.4, 0.63), (-1.2, 1.37)),
        4500,
        500,
        2500,
    ),
    "NaCl": Recipe("salt", {"Na": 170, "Cl": 170}, 1.6, _ions((1.0, 1.15), (-1.0, 1.6)), 1800, 1000, 2000, 0.005),
    "Cu": Recipe(
        "metallic", {"Cu": 729}, 8.0, _from_file("eam/alloy", "Cu_mishin1.eam.alloy", "Cu"), 1900, 700, 2500, 0.004
    ),
    "Fe": Recipe("metallic", {"Fe": 729}, 7.2, _from_file("eam/fs", "Fe_mm.eam.fs", "Fe"), 2400, 600, 2500, 0.004),
    "CuZr": Recipe(
        "metallic", {"Cu": 320, "Zr": 180}, 7.6, _from_file("eam/fs", "CuZr_mm.eam.fs", "Cu Zr"), 1600, 400, 4000, 0.005
    ),
    "FeP": Recipe(
        "metallic", {"Fe": 400, "P": 100}, 7.0, _from_file("eam/fs", "FeP_mm.eam.fs", "Fe P"), 1800, 400, 2500, 0.004
    ),
    "water": _molecules("H2O", 216, 1.0, {"O": -0.82, "H": 0.41}),
    "ethanol": _molecules("CH3CH2OH", 60, 0.82, {}),
    "benzene": _molecules("C6H6", 48, 0.9, {}),
    "CO2": _molecules("CO2", 125, 1.15, {"C": 0.65, "O": -0.325}),
    "steam": _molecules("H2O", 216, 0.08, {"O": -0.82, "H": 0.41}),
    "ideal-gas": Recipe("fluid", {"Ar": 700}, 1.0, "pair_style soft 4\npair_coeff * * 0", 300, 300, 2000, 0.02),
    "soft-beads": Recipe("fluid", {"Ar": 700}, 1.4, "pair_style soft 5\npair_coeff * * 0.1", 2500, 60, 3000, 0.01),
    "argon": Recipe("fluid", {"Ar": 700}, 0.7, "pair_style lj/cut 7\npair_coeff * * 0.0104 3.4", 900, 130, 3000, 0.01),
    "C-light": Recipe("covalent", {"C": 343}, 1.9, _from_file("rebo", "CH.rebo", "C"), 6000, 2000, 8000, 0.001),
    "GaN": Recipe("covalent", {"Ga": 170, "N": 170}, 5.5, _from_file("sw", "GaN.sw", "Ga N"), 5000, 1500, 5000),
    "Si3N4": Recipe("covalent", {"Si": 150, "N": 200}, 2.9, _ions((2.0, 0.62), (-1.5, 1.35)), 5000, 700, 2500),
    "TiO2": Recipe("oxide", {"Ti": 120, "O": 240}, 3.8, _ions((2.2, 0.82), (-1.1, 1.35)), 4000, 400, 2500),
    "Li3PS4": Recipe(
        "salt", {"Li": 135, "P": 45, "S": 180}, 1.85, _ions((0.7, 0.8), (2.7, 0.68), (-1.2, 1.7)), 2500, 400, 2500
    ),
    "hydrocarbon": Recipe(
        "molecular", {"C": 180, "H": 320}, 1.1, _from_file("rebo", "CH.rebo", "C H"), 4000, 400, 5000, 0.0004
    ),
}


def load_glasses(cache: Path, seed: int) -> list[Glass]:
    """Run each recipe, unless its snapshots are in the cache already."""
    cache.mkdir(parents=True, exist_ok=True)
    glasses = []
    for name, recipe in RECIPES.items():
        path = cache / f"glass-{name}-{seed}.npz"
        if not path.exists():
            glass = _quench(recipe, seed)
            np.savez(path, kinds=glass.kinds, frames=glass.frames, edge=glass.edge)
        with np.load(path) as saved:
            glasses.append(Glass(recipe.family, saved["kinds"], saved["frames"], float(saved["edge"])))
    return glasses


def _quench(recipe: Recipe, seed: int) -> Glass:
    """Melt and cool one recipe with LAMMPS."""
    if shutil.which("lmp") is None:
        raise InputError("Training needs the LAMMPS program lmp (Debian: lammps and lammps-data).")
    masses = [MASSES[NUMBERS[symbol]] for symbol in recipe.counts]
    edge = float((np.dot(masses, list(recipe.counts.values())) * _AMU_PER_CUBIC_ANGSTROM / recipe.density) ** (1 / 3))
    kinds, data = _start(recipe, edge, np.random.default_rng(seed))
    script = [
        "units metal\natom_style full\nbond_style harmonic\nread_data start.data",
        "neighbor 1.0 bin\nneigh_modify delay 0 every 2",
        *(f"mass {kind} {mass}" for kind, mass in enumerate(masses, 1)),
        recipe.potential.format(os.environ.get("LAMMPS_POTENTIALS", "/usr/share/lammps/potentials")),
        f"minimize 0 0 100 200\ntimestep {recipe.timestep}\nvelocity all create {recipe.hot} {seed + 1}",
        f"fix move all nve\nfix heat all temp/berendsen {1.4 * recipe.hot} {recipe.hot} 0.05\nrun 1000",
        f"reset_timestep 0\nfix heat all temp/berendsen {recipe.hot} {recipe.cold} 0.1",
        f"dump frames all custom {recipe.steps // N_FRAMES} frames.dump x y z\ndump_modify frames sort id",
        f"run {recipe.steps}\n",
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "start.data").write_text(data)
        Path(folder, "in.quench").write_text("\n".join(script))
        run = subprocess.run(["lmp", "-in", "in.quench"], cwd=folder, capture_output=True, text=True, check=False)
        if run.returncode:
            raise RuntimeError(f"LAMMPS failed on {recipe.counts}: {run.stdout[-400:]}")
        blocks = Path(folder, "frames.dump").read_text().split("ITEM: ATOMS x y z\n")[-N_FRAMES:]
    frames = np.array([np.loadtxt(block.splitlines()[: len(kinds)]) for block in blocks])
    return Glass(recipe.family, kinds, frames, edge)


def _start(recipe: Recipe, edge: float, rng: np.random.Generator) -> tuple[Ints, str]:
    """A data file with atoms, or molecules, at random points of a shaken grid."""
    kinds = np.repeat(np.arange(len(recipe.counts)), list(recipe.counts.values()))
    shape = np.zeros((1, 3))
    if recipe.molecule:
        template = molecule(recipe.molecule)
        shape = template.positions - template.positions.mean(axis=0)
        kinds = np.resize([list(recipe.counts).index(symbol) for symbol in template.symbols], len(kinds))
    n_points = len(kinds) // len(shape)
    side = int(np.ceil(n_points ** (1 / 3) - 1e-9))
    grid = rng.permutation(np.indices((side,) * 3).reshape(3, -1).T)[:n_points]
    centres = (grid + 0.5 + rng.uniform(-0.12, 0.12, grid.shape)) * edge / side
    points = (centres[:, None] + shape @ Rotation.random(n_points, rng).as_matrix()).reshape(-1, 3)

    springs = list(combinations(range(len(shape)), 2))
    lines = ["start\n", f"{len(kinds)} atoms", f"{len(recipe.counts)} atom types"]
    lines += [f"{n_points * len(springs)} bonds", f"{len(springs)} bond types"]
    lines += [f"0 {edge} {axis}lo {axis}hi" for axis in "xyz"]
    lines += ["\nAtoms # full\n", *(f"{i + 1} 1 {kinds[i] + 1} 0 {x} {y} {z}" for i, (x, y, z) in enumerate(points))]
    if springs:
        lengths = [np.linalg.norm(shape[a] - shape[b]) for a, b in springs]
        lines += ["\nBond Coeffs\n", *(f"{k} {18 / length**3} {length}" for k, length in enumerate(lengths, 1))]
        firsts = range(1, len(kinds), len(shape))
        bonds = [f"{k} {first + a} {first + b}" for first in firsts for k, (a, b) in enumerate(springs, 1)]
        lines += ["\nBonds\n", *(f"{row} {bond}" for row, bond in enumerate(bonds, 1))]
    return kinds, "\n".join([*lines, ""])
