"""Dislocated metals, relaxed or heated with LAMMPS."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from ase import Atoms
from ase.build import bulk

from tests.dislocated import fault_tetrahedron, prismatic_loop, straight

METALS = {
    "Cu": ("fcc", 3.615, "Cu_mishin1.eam.alloy"),
    "Al": ("fcc", 4.045, "Al_mm.eam.fs"),
    "Fe": ("bcc", 2.855, "Fe_mm.eam.fs"),
    "W": ("bcc", 3.165, "W_zhou.eam.alloy"),
    "Mg": ("hcp", 3.184, "Mg_mm.eam.fs"),
    "Zr": ("hcp", 3.234, "Zr_mm.eam.fs"),
}
HELD_SKIN = 5.0  # Å of a cylinder that keep their elastic displacement


@dataclass(frozen=True)
class Case:
    kind: str  # line, loop or tangle
    metal: str
    build: Callable[[Atoms], Atoms]
    kelvin: float = 0.0
    steps: int = 200


def _line(burgers: tuple[float, ...], period: tuple[float, ...]) -> Callable[[Atoms], Atoms]:
    return partial(straight, burgers=burgers, period=period, radius=32.0, centre=(0.4, 0.7))


def _loop(size: int, share: float, radius: float, extra: bool) -> Callable[[Atoms], Atoms]:
    return lambda unit: prismatic_loop(unit.repeat(size), share * unit.cell.sum(axis=0), radius, extra)


def _strained_voids(size: tuple[int, int, int], strain: tuple[float, float, float]) -> Callable[[Atoms], Atoms]:
    """Two voids throw out dislocations under a sudden strain."""

    def build(unit: Atoms) -> Atoms:
        block = unit.repeat(size)
        for centre in np.array([(0.3, 0.3, 0.3), (0.7, 0.65, 0.75)]) @ block.cell:
            block = block[np.linalg.norm(block.positions - centre, axis=1) > 6.0]
        block.set_cell(block.cell * (1 + np.array(strain)), scale_atoms=True)
        return block

    return build


def _stretched_wire(unit: Atoms) -> Atoms:
    block = unit.repeat((9, 9, 18))
    wire = block[np.linalg.norm(block.positions[:, :2] - block.cell.lengths()[:2] / 2, axis=1) < 15.0]
    wire.set_cell(wire.cell * np.array([0.97, 0.97, 1.13]), scale_atoms=True)
    wire.center(vacuum=10.0, axis=(0, 1))
    return wire


CASES = {
    "Cu edge": Case("line", "Cu", _line((0.5, -0.5, 0), (1.5, 1.5, -3))),
    "Cu edge, 700 K": Case("line", "Cu", _line((0.5, -0.5, 0), (1.5, 1.5, -3)), 700),
    "Al 60 degrees, 300 K": Case("line", "Al", _line((0.5, 0, -0.5), (2.5, -2.5, 0)), 300),
    "Fe edge, 600 K": Case("line", "Fe", _line((0.5, 0.5, 0.5), (2, 2, -4)), 600),
    "W screw, 1500 K": Case("line", "W", _line((0.5, 0.5, 0.5), (2.5, 2.5, 2.5)), 1500),
    "Mg basal edge": Case("line", "Mg", _line((1, 0, 0), (3, 6, 0))),
    "Zr prismatic edge, 500 K": Case("line", "Zr", _line((1, 0, 0), (0, 0, 3)), 500),
    "Fe interstitial loop": Case("loop", "Fe", _loop(14, 1 / 2, 10.0, True)),
    "W vacancy loop, 900 K": Case("loop", "W", _loop(14, 1 / 2, 13.0, False), 900),
    "Al Frank loop": Case("loop", "Al", _loop(11, 1 / 3, 12.0, False)),
    "Cu tetrahedron, 500 K": Case("loop", "Cu", lambda unit: fault_tetrahedron(unit.repeat(11), 3.615, 8), 500),
    "Cu voids, 300 K": Case("tangle", "Cu", _strained_voids((13, 13, 13), (0.035, 0.035, -0.075)), 300, 1000),
    "Al voids, 500 K": Case("tangle", "Al", _strained_voids((12, 12, 12), (-0.04, -0.04, 0.1)), 500, 1000),
    "Fe voids, 300 K": Case("tangle", "Fe", _strained_voids((16, 16, 16), (0.05, 0.05, -0.1)), 300, 1000),
    "Cu wire, 300 K": Case("tangle", "Cu", _stretched_wire, 300, 1500),
}


def simulate(case: Case, potentials: Path) -> Atoms:
    from lammps import lammps

    lattice, a, potential = METALS[case.metal]
    atoms = case.build(bulk(case.metal, lattice, a=a, cubic=lattice != "hcp"))
    lengths = atoms.cell.lengths()
    atoms = Atoms(atoms.numbers, atoms.get_scaled_positions() * lengths, cell=lengths, pbc=True)
    run = lammps(cmdargs=["-screen", "none", "-log", "none"])
    run.commands_list(["units metal", "atom_modify map yes", "region box block 0 {} 0 {} 0 {}".format(*lengths)])
    run.command("create_box 1 box")
    run.create_atoms(len(atoms), None, [1] * len(atoms), atoms.positions.ravel().tolist())
    style = potential.partition(".")[2].replace(".", "/")
    script = [f"pair_style {style}", f'pair_coeff * * "{potentials / potential}" {case.metal}', "neighbor 1.0 bin"]
    if case.kind == "line":
        inner = lengths[0] / 2 - 10.0 - HELD_SKIN
        script += [f"region in cylinder z {lengths[0] / 2} {lengths[1] / 2} {inner} INF INF", "group free region in"]
        script += ["group held subtract all free", "fix hold held setforce 0 0 0"]
    else:
        script.append("group free union all")
    if case.kind != "tangle":
        script.append("minimize 0 1e-3 150 300")
    if case.kelvin:
        script += [f"velocity free create {2 * case.kelvin} 1", "timestep 0.004", "fix move free nve"]
        script += [f"fix heat free langevin {case.kelvin} {case.kelvin} 1.0 1", f"run {case.steps}"]
    run.commands_list(script)
    atoms.positions = np.array(run.gather_atoms("x", 1, 3)).reshape(-1, 3)
    run.close()
    return atoms
