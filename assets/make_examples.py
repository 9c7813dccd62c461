"""Write the page's built-in examples to data/. The glasses and the trajectory need LAMMPS (`lmp`) and its potentials.

python -m cloud_comp.assets.make_examples [--potentials FOLDER]
"""

import argparse
import gzip
import io
import subprocess
import tempfile
from pathlib import Path

import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.cluster import Octahedron
from ase.neighborlist import neighbor_list
from ase.spacegroup import crystal
from scipy.spatial.transform import Rotation
from skimage.draw import disk
from skimage.io import imsave
from skimage.transform import downscale_local_mean

from cloud_comp.core.elements import COVALENT_RADII
from cloud_comp.figures.palette import VACANCY, element_colours, rgb

DATA = Path(__file__).parent / "data"
PICTURE = (280, 200)  # pixels, at most
TURNS = {  # degrees about y and then x, for each picture
    "si-gaas": (75, 14),
    "si-silica": (75, 14),
    "si-amorphous": (90, 45),
    "gate-all-around": (12, -12),
    "vacancy": (45, 0),
    "porous": (-8, 8),
    "particle": (25, 18),
    "sintering": (10, 12),
}

SILICON = 5.431  # Å, lattice constant
SIDE = 4 * SILICON  # the footprint that every stack shares
VACUUM = 15.0  # Å
CLOSEST = {("Si", "Si"): 2.0, ("Si", "O"): 1.4, ("O", "O"): 1.9, ("Hf", "O"): 1.8, ("Hf", "Si"): 2.4}  # Å

MELT_AND_QUENCH = """
velocity all create {hot} 1
timestep 0.0015
fix melt all nvt temp {hot} {hot} 0.1
run 2000
unfix melt
fix quench all nvt temp {hot} 1000 0.1
run 16000
unfix quench
"""


SINTER_AND_MELT = """units metal
read_data in.data
pair_style eam
pair_coeff * * {potential}
timestep 0.005
group first id <= {n_first}
group second subtract all first
velocity first create 600 1 mom yes rot yes
velocity second create 600 2 mom yes rot yes
velocity first set 0.3 0 0 sum yes
velocity second set -0.3 0 0 sum yes
dump frames all custom 500 out.dump id type x y z
fix move all nve
run 5000
fix heat all langevin 400 1300 1 3 zero yes
run 6500
"""


def relaxed(atoms: Atoms, potentials: Path, dynamics: str = "") -> Atoms:
    """The nearest energy minimum of Si and O atoms, after `dynamics`, with Munetoh's Tersoff potential."""
    with tempfile.TemporaryDirectory() as folder:
        ase.io.write(Path(folder, "in.data"), atoms, format="lammps-data", specorder=["Si", "O"], masses=True)
        script = f"""units metal
read_data in.data
pair_style tersoff
pair_coeff * * {potentials / "SiO.tersoff"} Si O
minimize 0 0.1 100 200
{dynamics}
minimize 0 0.01 400 800
write_dump all custom out.dump id x y z modify sort id
"""
        subprocess.run(["lmp", "-screen", "none"], input=script, text=True, cwd=folder, check=True)
        positions = np.loadtxt(Path(folder, "out.dump"), skiprows=9)[:, 1:]
    return Atoms(atoms.numbers, positions, cell=atoms.cell, pbc=True)


def silicon(*repeats: int) -> Atoms:
    return bulk("Si", "diamond", a=SILICON, cubic=True).repeat(repeats)


def silica(potentials: Path) -> Atoms:
    """Cristobalite, melted and quenched at the density of fused silica."""
    start = crystal(["Si", "O"], [(0, 0, 0), (1 / 8, 1 / 8, 1 / 8)], spacegroup=227, cellpar=7.16).repeat(3)
    start.set_cell([SIDE, SIDE, 20.8], scale_atoms=True)
    return relaxed(start, potentials, MELT_AND_QUENCH.format(hot=6000))


def stack(bottom: Atoms, top: Atoms, gap: float = 0.0) -> Atoms:
    top = top.copy()
    top.wrap()
    top.positions[:, 2] += bottom.cell[2, 2] + gap
    both = bottom + top
    both.cell[2, 2] += top.cell[2, 2] + gap + VACUUM
    both.center(axis=2)
    return both


def si_gaas() -> Atoms:
    arsenide = bulk("GaAs", "zincblende", a=5.653, cubic=True).repeat((4, 4, 6))
    arsenide.set_cell([SIDE, SIDE, arsenide.cell[2, 2]], scale_atoms=True)
    return stack(silicon(4, 4, 6), arsenide)


def tube(block: Atoms, inner: float, outer: float) -> Atoms:
    """The atoms between two radii of the z axis, with the block stretched to the wire's period along z."""
    block = block.copy()
    block.positions[:, 2] *= SIDE / block.cell[2, 2]
    block.positions[:, :2] -= block.positions[:, :2].mean(axis=0)
    radius = np.hypot(*block.positions[:, :2].T)
    return block[(radius >= inner) & (radius < outer)]


def gate_all_around(glass: Atoms) -> Atoms:
    sites = [(0.2755, 0.0397, 0.2080), (0.0739, 0.3318, 0.3467), (0.4489, 0.7582, 0.4800)]
    cell = [5.117, 5.175, 5.291, 90, 99.22, 90]
    hafnia = crystal(["Hf", "O", "O"], sites, spacegroup=14, cellpar=cell).repeat((11, 11, 4))
    hafnia.rotate(hafnia.cell[2], "z", rotate_cell=True)
    wire = tube(silicon(5, 5, 4), 0, 9) + tube(glass.repeat((2, 2, 1)), 9.8, 17) + tube(hafnia, 17.8, 25)
    wire.cell = [50 + VACUUM, 50 + VACUUM, SIDE]
    wire.center(axis=(0, 1))
    wire.wrap()
    first, second = neighbor_list("ij", wire, CLOSEST)  # atoms that overlap where two layers were cut
    del wire[np.unique(np.maximum(first, second))]
    return wire


def vacancy() -> Atoms:
    atoms = silicon(3, 3, 3)
    del atoms[int(np.linalg.norm(atoms.positions - atoms.cell.lengths() / 2, axis=1).argmin())]
    return atoms


def porous() -> Atoms:
    """Silicon with a channel along c and, beside it, a closed cavity."""
    atoms = silicon(8, 5, 4)
    channel = np.hypot(*(atoms.positions[:, :2] - [31, 13]).T) < 7.5
    cavity = np.linalg.norm(atoms.positions - [9.5, 13, 10.2], axis=1) < 6.5
    return atoms[~channel & ~cavity]


def sintering(potentials: Path) -> list[Atoms]:
    """Two silver particles that drift together, and are heated until they melt."""
    first, second = Octahedron("Ag", 7, cutoff=2), Octahedron("Ag", 7, cutoff=2)
    second.rotate(25, (1, 2, 3), center="COP")
    second.translate((24.5, 0, 0))
    pair = first + second
    pair.center(vacuum=VACUUM)
    with tempfile.TemporaryDirectory() as folder:
        ase.io.write(Path(folder, "in.data"), pair, format="lammps-data", masses=True)
        script = SINTER_AND_MELT.format(potential=potentials / "Ag_u3.eam", n_first=len(first))
        subprocess.run(["lmp", "-screen", "none"], input=script, text=True, cwd=folder, check=True)
        frames = ase.io.read(Path(folder, "out.dump"), ":", format="lammps-dump-text")
    return [Atoms(pair.numbers, frame.positions, info={"step": frame.info["timestep"]}) for frame in frames]


def draw(name: str, atoms: Atoms) -> None:
    """A small picture of shaded spheres, painted from back to front."""
    points = Rotation.from_euler("yx", TURNS[name], degrees=True).apply(atoms.positions)
    points -= points.min(axis=0) - 2
    scale = (np.array(PICTURE) * 2 / (points.max(axis=0)[:2] + 2)).min()  # twice the size, for smooth edges
    width, height = np.ceil((points.max(axis=0)[:2] + 2) * scale).astype(int)
    image, colours = np.zeros((height, width, 4)), element_colours(atoms.symbols)
    for atom in np.argsort(points[:, 2]):
        centre, radius = points[atom, 1::-1] * scale, (0.45 + 0.62 * COVALENT_RADII[atoms.numbers[atom]]) * scale
        rows, columns = disk(centre, radius, shape=image.shape)
        down, right = (rows - centre[0]) / radius, (columns - centre[1]) / radius
        light = (0.85 * np.sqrt(1 - down**2 - right**2) - 0.4 * down - 0.34 * right).clip(0)[:, None]
        shaded = np.array(rgb(colours[atoms.symbols[atom]])) * (0.5 + 0.55 * light) + 0.4 * light**16
        image[rows, columns] = np.column_stack([shaded.clip(0, 1), np.ones(len(rows))])
    if name == "vacancy":
        image[height // 2 - 22 : height // 2 + 22, width // 2 - 22 : width // 2 + 22] = [*rgb(VACANCY), 1]
    image = downscale_local_mean(image, (2, 2, 1))
    image[..., :3] /= np.maximum(image[..., 3:], 1e-6)
    imsave(DATA / f"{name}.png", (51 * image).round().astype(np.uint8) * 5)  # fewer levels compress better


def save(name: str, *frames: Atoms) -> None:
    text = io.StringIO()
    plain = [
        Atoms(each.numbers, each.positions.round(3), cell=each.cell.array.round(4), pbc=each.pbc) for each in frames
    ]
    for each, frame in zip(plain, frames, strict=True):
        each.info = {"step": frame.info["step"]} if "step" in frame.info else {}
    ase.io.write(text, plain, format="extxyz")
    (DATA / f"{name}.xyz.gz").write_bytes(gzip.compress(text.getvalue().encode(), mtime=0))
    draw(name, plain[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--potentials", type=Path, default=Path("/usr/share/lammps/potentials"))
    potentials = parser.parse_args().potentials
    save("si-gaas", si_gaas())
    save("vacancy", vacancy())
    save("porous", porous())
    save("particle", Octahedron("Au", 11, cutoff=3))
    save("sintering", *sintering(potentials))
    glass = silica(potentials)
    save("si-silica", relaxed(stack(silicon(4, 4, 5), glass, gap=-1.0), potentials))
    save("gate-all-around", gate_all_around(glass))
    amorphous = relaxed(silicon(4, 4, 4), potentials, MELT_AND_QUENCH.format(hot=4500))
    save("si-amorphous", relaxed(stack(silicon(4, 4, 5), amorphous, gap=0.5), potentials))


if __name__ == "__main__":
    main()
